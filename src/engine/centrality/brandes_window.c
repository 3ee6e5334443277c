/*
 * Brandes' two sweeps (brandes.c) in up to sixteen snapshots at once, a lane of a vector each.
 *
 * One changed edge near the source changes the number of paths to most vertices, so no snapshot can
 * keep another's numbers. But it moves few depths. A level therefore lists the vertices that lie at
 * that depth in some snapshot, each with a mask of those lanes; most are listed once, and one walk
 * along a row serves every snapshot.
 *
 * A lane adds the same terms in the same order as brandes.c, with exact zeros between them, so the
 * bits are the same. Counts that would need a scale are left to brandes.c.
 */
#include "engine/centrality/brandes_window.h"

#include "util/simd.h"

#define QUADS (BRANDES_WINDOW_MAX / 4)
#define LISTINGS_PER_VERTEX 3 /* with more, the lanes have parted and share too little */
#define PICKS_MAX 64
#define FOUND_MAX 256

typedef uint16_t snapshot_mask;
typedef double quad __attribute__((vector_size(32), aligned(8), may_alias));
typedef uint64_t quad_bits __attribute__((vector_size(32), aligned(8), may_alias));

struct snapshot_amounts {
    double lanes[BRANDES_WINDOW_MAX];
};

struct vertex_lanes {
    vertex_id vertex;
    snapshot_mask lanes;
};

struct window_sweep {
    struct task *task;
    const struct brandes *graph;
    struct span span;
    snapshot_mask all;

    /* As in brandes.c. A lane is unset until the vertex is reached in it. */
    struct snapshot_amounts *amounts;
    snapshot_mask *counted;
    snapshot_mask *found; /* the lanes in which the next level may have a vertex */
    double *columns;

    struct vertex_lanes *queue;
    size_t *level_ends, capacity;
    size_t begin, end; /* the level at hand */
    bool has_given_up;
    uint64_t scanned;
};

#define KEEPS(n)                                                            \
    {                                                                       \
        -((n)&1UL), -((n) >> 1 & 1UL), -((n) >> 2 & 1UL), -((n) >> 3 & 1UL) \
    }
static const uint64_t quad_masks[16][4] = {
    KEEPS(0), KEEPS(1), KEEPS(2),  KEEPS(3),  KEEPS(4),  KEEPS(5),  KEEPS(6),  KEEPS(7),
    KEEPS(8), KEEPS(9), KEEPS(10), KEEPS(11), KEEPS(12), KEEPS(13), KEEPS(14), KEEPS(15),
};

/* Other lanes may be unset, or being written by another thread; their bits are masked off. */
ALWAYS_INLINE void add_lanes(quad *sums, const struct snapshot_amounts *terms, unsigned lanes,
                             const quad *factors)
{
#pragma GCC unroll 4
    for (size_t i = 0; i < QUADS; i++) {
        quad_bits kept = *(const quad_bits *)quad_masks[lanes >> 4 * i & 15];
        quad term = (quad)(((const quad_bits *)terms->lanes)[i] & kept);
        if (factors)
            term *= factors[i];
        sums[i] += term;
    }
}

ALWAYS_INLINE unsigned lanes_of_edge(const struct window_sweep *sweep,
                                     const struct overlay_edge *edge)
{
    return (unsigned)edge_lanes(edge, sweep->span.from, sweep->span.to - sweep->span.from);
}

/*
 * Adds up a vertex's parents or, given its own counts as `factors`, its children, in row order.
 * Returns the lanes that have any.
 */
ALWAYS_INLINE unsigned add_neighbours(const struct window_sweep *sweep,
                                      const struct adjacency *adjacency, struct vertex_lanes own,
                                      const quad *factors, quad *sums)
{
    const snapshot_mask *counted = sweep->counted;
    const struct snapshot_amounts *amounts = sweep->amounts;
    struct edge_range base = csr_row(&adjacency->base, own.vertex);
    struct edge_range overlay = overlay_row(adjacency, own.vertex);
    unsigned flip = factors ? sweep->all : 0, any = 0;
    do {
        /* Which neighbours are wanted cannot be predicted, so no branch asks. */
        struct vertex_lanes picks[PICKS_MAX + 1];
        unsigned count = 0;
        for (edge_position end = LESSER(base.end, base.begin + PICKS_MAX); base.begin < end;
             base.begin++) {
            vertex_id other = adjacency->base.targets[base.begin];
            unsigned lanes = (counted[other] ^ flip) & own.lanes;
            lanes &= (unsigned)bit_test(adjacency->masked, base.begin) - 1;
            picks[count] = (struct vertex_lanes){other, (snapshot_mask)lanes};
            count += lanes != 0;
        }
        for (unsigned i = 0; i < count; i++) {
            __builtin_prefetch(amounts[picks[i].vertex].lanes);
            __builtin_prefetch(amounts[picks[i].vertex].lanes + BRANDES_WINDOW_MAX / 2);
        }
        if (base.begin == base.end)
            picks[count++] = (struct vertex_lanes){NO_VERTEX, 0};
        for (unsigned i = 0; i < count; i++) {
            for (; overlay.begin < overlay.end; overlay.begin++) {
                const struct overlay_edge *edge = &adjacency->overlay[overlay.begin];
                if (edge->target > picks[i].vertex)
                    break;
                unsigned lanes =
                    (counted[edge->target] ^ flip) & own.lanes & lanes_of_edge(sweep, edge);
                if (lanes)
                    add_lanes(sums, &amounts[edge->target], lanes, factors);
                any |= lanes;
            }
            if (picks[i].lanes)
                add_lanes(sums, &amounts[picks[i].vertex], picks[i].lanes, factors);
            any |= picks[i].lanes;
        }
    } while (base.begin < base.end);
    return any;
}

/* Also narrows each listing to the lanes in which it has a parent. */
ALWAYS_INLINE void count_kernel(struct window_sweep *sweep)
{
    const struct adjacency *against = &sweep->graph->against;
    uint64_t scanned = 0;
#pragma omp for schedule(dynamic, 64) nowait
    for (size_t i = sweep->begin; i < sweep->end; i++) {
        struct vertex_lanes *own = &sweep->queue[i];
        quad sums[QUADS] = {0};
        own->lanes = (snapshot_mask)add_neighbours(sweep, against, *own, NULL, sums);
        struct snapshot_amounts paths;
        memcpy(&paths, sums, sizeof paths);
        for (unsigned rest = own->lanes; rest; rest &= rest - 1) {
            unsigned lane = lowest_bit(rest);
            sweep->amounts[own->vertex].lanes[lane] = paths.lanes[lane];
            if (paths.lanes[lane] >= SCALE_STEP)
                __atomic_store_n(&sweep->has_given_up, true, __ATOMIC_RELAXED);
        }
        scanned += row_size(against, own->vertex);
    }
    __atomic_fetch_add(&sweep->scanned, scanned, __ATOMIC_RELAXED);
}
SIMD_DISPATCH(count_level, count_kernel, struct window_sweep *)

ALWAYS_INLINE void collect_kernel(struct window_sweep *sweep)
{
    const struct adjacency *along = &sweep->graph->along;
    size_t vertices = sweep->graph->view->vertices;
    uint64_t scanned = 0;
#pragma omp for schedule(dynamic, 64) nowait
    for (size_t i = sweep->begin; i < sweep->end; i++) {
        struct vertex_lanes own = sweep->queue[i];
        struct snapshot_amounts *amounts = &sweep->amounts[own.vertex], dependencies;
        quad paths[QUADS] = {0}, sums[QUADS] = {0};
        add_lanes(paths, amounts, own.lanes, NULL);
        unsigned inner = add_neighbours(sweep, along, own, paths, sums);
        memcpy(&dependencies, sums, sizeof dependencies);
        for (unsigned rest = own.lanes; rest; rest &= rest - 1) {
            unsigned lane = lowest_bit(rest);
            amounts->lanes[lane] = (1 + dependencies.lanes[lane]) / amounts->lanes[lane];
        }
        for (; inner; inner &= inner - 1) {
            unsigned lane = lowest_bit(inner);
            sweep->columns[lane * vertices + own.vertex] = dependencies.lanes[lane];
        }
        scanned += row_size(along, own.vertex);
    }
    __atomic_fetch_add(&sweep->scanned, scanned, __ATOMIC_RELAXED);
}
SIMD_DISPATCH(collect_level, collect_kernel, struct window_sweep *)

static int level_team(const struct window_sweep *sweep)
{
    const struct view *view = sweep->graph->view;
    uint64_t mean_degree = view->arcs / view->vertices;
    return task_team(sweep->task, (sweep->end - sweep->begin) * (16 + 4 * mean_degree));
}

static void flip_listings(struct window_sweep *sweep)
{
    for (size_t i = sweep->begin; i < sweep->end; i++)
        sweep->counted[sweep->queue[i].vertex] ^= sweep->queue[i].lanes;
}

static void append(struct window_sweep *sweep, size_t *end, const struct vertex_lanes *found,
                   unsigned count)
{
    size_t at = __atomic_fetch_add(end, count, __ATOMIC_RELAXED);
    memcpy(sweep->queue + at, found, count * sizeof *found);
}

/* Lists the vertices that the level leads to in a lane that has not reached them. */
static size_t list_successors(struct window_sweep *sweep)
{
    size_t end = sweep->end;
#pragma omp parallel num_threads(level_team(sweep))
    {
        struct vertex_lanes found[FOUND_MAX];
        unsigned count = 0;
#pragma omp for schedule(dynamic, 16) nowait
        for (size_t i = sweep->begin; i < sweep->end; i++) {
            struct vertex_lanes own = sweep->queue[i];
            struct neighbours walk =
                neighbours_of(sweep->graph->view, &sweep->graph->along, own.vertex);
            for (struct overlay_edge edge; neighbours_next(&walk, &edge);) {
                snapshot_mask *known = &sweep->found[edge.target];
                unsigned lanes = own.lanes & ~sweep->counted[edge.target];
                if (!lanes)
                    continue;
                lanes &= lanes_of_edge(sweep, &edge) & ~__atomic_load_n(known, __ATOMIC_RELAXED);
                if (!lanes || __atomic_fetch_or(known, (snapshot_mask)lanes, __ATOMIC_RELAXED))
                    continue;
                found[count++] = (struct vertex_lanes){edge.target, 0};
                if (count == FOUND_MAX) {
                    append(sweep, &end, found, count);
                    count = 0;
                }
            }
        }
        append(sweep, &end, found, count);
    }
    for (size_t i = sweep->end; i < end; i++) {
        sweep->queue[i].lanes = sweep->found[sweep->queue[i].vertex];
        sweep->found[sweep->queue[i].vertex] = 0;
    }
    return end;
}

/* After a heavy level it is cheaper to let every vertex that is left look for parents. */
static size_t list_unreached(struct window_sweep *sweep)
{
    size_t end = sweep->end;
    for (vertex_id vertex = 0; vertex < sweep->graph->view->vertices; vertex++) {
        snapshot_mask lanes = sweep->all ^ sweep->counted[vertex];
        sweep->queue[end] = (struct vertex_lanes){vertex, lanes};
        end += (unsigned)(lanes != 0) & (unsigned)(row_size(&sweep->graph->against, vertex) != 0);
    }
    return end;
}

static void drop_empty_listings(struct window_sweep *sweep)
{
    size_t end = sweep->begin;
    for (size_t i = sweep->begin; i < sweep->end; i++) {
        sweep->queue[end] = sweep->queue[i];
        end += sweep->queue[end].lanes != 0;
    }
    sweep->end = end;
}

/* Returns the number of levels. */
static size_t sweep_outwards(struct window_sweep *sweep)
{
    const struct view *view = sweep->graph->view;
    uint64_t edges_left = view->arcs;
    size_t levels = 0;
    while (sweep->begin < sweep->end && !sweep->has_given_up && !task_check(sweep->task)) {
        sweep->level_ends[levels++] = sweep->end;
        flip_listings(sweep);
        uint64_t edges = 0;
        for (size_t i = sweep->begin; i < sweep->end; i++)
            edges += row_size(&sweep->graph->along, sweep->queue[i].vertex);
        edges_left -= LESSER(edges, edges_left);
        bool is_heavy = 8 * edges > edges_left + 4 * (uint64_t)view->vertices;
        size_t end = is_heavy ? list_unreached(sweep) : list_successors(sweep);
        sweep->scanned += is_heavy ? 0 : edges;
        sweep->begin = sweep->end;
        sweep->end = end;
#pragma omp parallel num_threads(level_team(sweep))
        count_level(sweep);
        drop_empty_listings(sweep);
        sweep->has_given_up |= sweep->end + view->vertices > sweep->capacity;
    }
    return levels;
}

static void sweep_back(struct window_sweep *sweep, size_t levels)
{
    while (levels-- > 1 && !task_check(sweep->task)) {
        sweep->begin = sweep->level_ends[levels - 1];
        sweep->end = sweep->level_ends[levels];
#pragma omp parallel num_threads(level_team(sweep))
        collect_level(sweep);
        flip_listings(sweep);
    }
}

static size_t queue_capacity(const struct view *view)
{
    return (LISTINGS_PER_VERTEX + 1) * (size_t)view->vertices;
}

bool brandes_window_fits(const struct task *task, const struct view *view, unsigned width)
{
    size_t each = sizeof(struct snapshot_amounts) + 2 * sizeof(snapshot_mask) + sizeof(size_t) +
                  width * sizeof(double);
    return budget_fits(task->budget,
                       each * view->vertices + queue_capacity(view) * sizeof(struct vertex_lanes));
}

static int solve(struct window_sweep *sweep, vertex_id source)
{
    unsigned width = sweep->span.to - sweep->span.from;
    sweep->all = (snapshot_mask)((1U << width) - 1);
    for (unsigned lane = 0; lane < width; lane++)
        sweep->amounts[source].lanes[lane] = 1;
    sweep->queue[sweep->end++] = (struct vertex_lanes){source, sweep->all};
    size_t levels = sweep_outwards(sweep);
    if (sweep->has_given_up)
        return task_check(sweep->task);
    sweep->columns =
        mem_zalloc(sweep->task, sweep->graph->view->vertices, width * sizeof *sweep->columns);
    if (!sweep->columns)
        return -ENOMEM;
    sweep_back(sweep, levels);
    return task_check(sweep->task);
}

int brandes_solve_window(struct task *task, struct brandes *brandes, vertex_id source,
                         struct span span, double **columns)
{
    vertex_id vertices = brandes->view->vertices;
    struct window_sweep sweep = {
        .task = task,
        .graph = brandes,
        .span = span,
        .amounts = mem_alloc(task, vertices, sizeof *sweep.amounts),
        .counted = mem_zalloc(task, vertices, sizeof *sweep.counted),
        .found = mem_zalloc(task, vertices, sizeof *sweep.found),
        .queue = mem_alloc(task, queue_capacity(brandes->view), sizeof *sweep.queue),
        .level_ends = mem_alloc(task, vertices, sizeof *sweep.level_ends),
        .capacity = queue_capacity(brandes->view),
    };
    int status = sweep.amounts && sweep.counted && sweep.found && sweep.queue && sweep.level_ends
                     ? solve(&sweep, source)
                     : -ENOMEM;
    *columns = sweep.columns;
    brandes->scanned += sweep.scanned;
    mem_free(sweep.amounts);
    mem_free(sweep.counted);
    mem_free(sweep.found);
    mem_free(sweep.queue);
    mem_free(sweep.level_ends);
    return status;
}
