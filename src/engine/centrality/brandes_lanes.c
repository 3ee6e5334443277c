/*
 * Brandes' two sweeps (brandes.c) from sixteen sources at once, a lane of a vector each.
 *
 * A level lists the nodes that some source reaches at that depth, each with a mask of those lanes.
 * In a small world a node lies on two or three levels in all, so sixteen searches cost about three.
 *
 * No edge needs a test. Outwards, a node adds up the vectors of all its in-neighbours: in a lane in
 * which the node is new, those that have a count so far are exactly its parents. On the way back it
 * adds up those of all its out-neighbours, and the ones that have been filled in are exactly its
 * children. Both hold because a level's results are published only once the level is complete.
 *
 * Each thread takes batches of its own. Rows are sorted and the totals are whole numbers, so no
 * rounding depends on the threads or on how the snapshot is stored.
 */
#include "engine/centrality/brandes_lanes.h"

#include "util/simd.h"

#include <pthread.h>

#define LANES 16
#define PATHS_MAX 0x1p900

typedef uint16_t lane_mask;

struct lane_vector {
    double lanes[LANES];
};

struct level_entry {
    vertex_id node;
    lane_mask mask;
};

/* One thread's state. The arrays by node are clear between batches. */
struct lane_search {
    struct task *task;
    struct compact_graph graph;
    const vertex_id *sources;
    size_t source_count;

    /* The paths to a node; on the way back, (1 + dependency) / paths, what each path brings. */
    struct lane_vector *own, *published;
    lane_mask *seen, *fresh;
    struct level_entry *entries;
    size_t *level_ends;
    dependency_sum *sums;
    bool has_overflowed;
    uint64_t scanned;
};

ALWAYS_INLINE void gather(struct lane_search *search, struct plain_rows rows, vertex_id node,
                          double *restrict sum)
{
    struct edge_range row = plain_row(rows, node);
    const struct lane_vector *published = search->published;
    memset(sum, 0, LANES * sizeof *sum);
    for (edge_position at = row.begin; at < row.end; at++) {
        const double *terms = published[rows.targets[at]].lanes;
#pragma omp simd
        for (size_t lane = 0; lane < LANES; lane++)
            sum[lane] += terms[lane];
    }
    search->scanned += row.end - row.begin;
}

/* 1 in the lanes of the mask and 0 in the others: to multiply by it selects without a branch. */
ALWAYS_INLINE void spread_mask(lane_mask mask, double *restrict out)
{
#pragma omp simd
    for (int lane = 0; lane < LANES; lane++)
        out[lane] = (mask >> lane) & 1;
}

/* Lists the level after the entries [begin, end), and returns where it ends. */
ALWAYS_INLINE size_t discover(struct lane_search *search, size_t begin, size_t end)
{
    struct level_entry *entries = search->entries;
    const vertex_id *targets = search->graph.along.targets;
    lane_mask *seen = search->seen, *fresh = search->fresh;
    size_t next = end;
    for (size_t i = begin; i < end; i++) {
        struct edge_range row = plain_row(search->graph.along, entries[i].node);
        unsigned mask = entries[i].mask;
        for (edge_position at = row.begin; at < row.end; at++) {
            vertex_id node = targets[at];
            unsigned arriving = mask & ~(unsigned)seen[node], before = fresh[node];
            entries[next].node = node;
            next += (arriving != 0) & (before == 0);
            fresh[node] = (lane_mask)(before | arriving);
        }
        search->scanned += row.end - row.begin;
    }
    for (size_t i = end; i < next; i++) {
        vertex_id node = entries[i].node;
        seen[node] |= entries[i].mask = fresh[node];
        fresh[node] = 0;
    }
    return next;
}

ALWAYS_INLINE void count_paths(struct lane_search *search, struct level_entry entry)
{
    double sum[LANES], is_new[LANES], *own = search->own[entry.node].lanes;
    gather(search, search->graph.against, entry.node, sum);
    spread_mask(entry.mask, is_new);
    int64_t too_many = 0;
#pragma omp simd reduction(| : too_many)
    for (size_t lane = 0; lane < LANES; lane++) {
        own[lane] += sum[lane] * is_new[lane];
        too_many |= own[lane] > PATHS_MAX;
    }
    search->has_overflowed |= too_many;
}

ALWAYS_INLINE void collect_dependencies(struct lane_search *search, struct level_entry entry,
                                        bool is_deepest)
{
    double sum[LANES] = {0}, is_here[LANES], *own = search->own[entry.node].lanes, total = 0;
    if (!is_deepest)
        gather(search, search->graph.along, entry.node, sum);
    spread_mask(entry.mask, is_here);
#pragma omp simd
    for (size_t lane = 0; lane < LANES; lane++) {
        double paths = own[lane] * is_here[lane], elsewhere = 1 - is_here[lane];
        sum[lane] *= paths;
        own[lane] = own[lane] * elsewhere + (is_here[lane] + sum[lane]) / (paths + elsewhere);
    }
    for (size_t lane = 0; lane < LANES / 2; lane++)
        total += sum[lane] + sum[lane + LANES / 2];
    search->sums[entry.node] += sum_of_dependency(total);
}

ALWAYS_INLINE void publish(struct lane_search *search, size_t begin, size_t end)
{
    for (const struct level_entry *entry = search->entries + begin; begin++ < end; entry++) {
        double is_here[LANES], *published = search->published[entry->node].lanes;
        const double *own = search->own[entry->node].lanes;
        spread_mask(entry->mask, is_here);
#pragma omp simd
        for (size_t lane = 0; lane < LANES; lane++)
            published[lane] += own[lane] * is_here[lane];
    }
}

/* Returns the number of levels. */
ALWAYS_INLINE size_t sweep_outwards(struct lane_search *search)
{
    for (size_t lane = 0; lane < search->source_count; lane++) {
        vertex_id source = search->sources[lane];
        search->seen[source] = (lane_mask)(1U << lane);
        search->entries[lane] = (struct level_entry){source, search->seen[source]};
        search->own[source].lanes[lane] = 1;
    }
    size_t levels = 0, begin = 0, end = search->source_count;
    while (begin < end && !search->has_overflowed && !task_check(search->task)) {
        publish(search, begin, end);
        search->level_ends[levels++] = end;
        size_t next = discover(search, begin, end);
        for (size_t i = end; i < next; i++)
            count_paths(search, search->entries[i]);
        begin = end;
        end = next;
    }
    return begin < end ? 0 : levels;
}

ALWAYS_INLINE void search_batch(struct lane_search *shared)
{
    struct lane_search search = *shared; /* which no store can then alias */
    size_t levels = sweep_outwards(&search), count = levels ? search.level_ends[levels - 1] : 0;
    for (size_t i = 0; i < count; i++)
        search.published[search.entries[i].node] = (struct lane_vector){0};
    for (size_t level = levels; level-- > 1 && !task_check(search.task);) {
        size_t begin = search.level_ends[level - 1], end = search.level_ends[level];
        for (size_t i = begin; i < end; i++)
            collect_dependencies(&search, search.entries[i], level == levels - 1);
        publish(&search, begin, end);
    }
    for (size_t i = 0; i < count; i++) {
        vertex_id node = search.entries[i].node;
        search.own[node] = search.published[node] = (struct lane_vector){0};
        search.seen[node] = 0;
    }
    *shared = search;
}

SIMD_DISPATCH(search_batch_widest, search_batch, struct lane_search *)

static struct lane_search search_new(struct task *task, const struct compact_graph *graph)
{
    size_t nodes = graph->nodes;
    return (struct lane_search){
        .task = task,
        .graph = *graph,
        .own = mem_zalloc(task, nodes, sizeof(struct lane_vector)),
        .published = mem_zalloc(task, nodes, sizeof(struct lane_vector)),
        .seen = mem_zalloc(task, nodes, sizeof(lane_mask)),
        .fresh = mem_zalloc(task, nodes, sizeof(lane_mask)),
        .entries = mem_alloc(task, LANES * nodes + 1, sizeof(struct level_entry)),
        .level_ends = mem_alloc(task, nodes, sizeof(size_t)),
        .sums = mem_zalloc(task, nodes, sizeof(dependency_sum)),
    };
}

/* Adds what it has found to `sums`. */
static void search_finish(struct lane_search *search, dependency_sum *sums)
{
    for (vertex_id node = 0; search->sums && node < search->graph.nodes; node++)
        sums[node] += search->sums[node];
    mem_free(search->own);
    mem_free(search->published);
    mem_free(search->seen);
    mem_free(search->fresh);
    mem_free(search->entries);
    mem_free(search->level_ends);
    mem_free(search->sums);
}

int sum_dependencies(struct snapshot_job *job, const struct compact_graph *graph,
                     vertex_id *sources, size_t count, dependency_sum *sums)
{
    if (batch_by_nearness(job->task, graph, sources, count, LANES))
        return -ENOMEM;
    size_t batches = divide_up(count, LANES);
    atomic_bool has_overflowed = false;
    uint64_t scanned = 0;
#pragma omp parallel num_threads(team_for_batches(job, graph, batches, BRANDES_NODE_BYTES)) reduction(+ : scanned)
    {
        struct lane_search search = search_new(job->task, graph);
#pragma omp for schedule(dynamic) nowait
        for (size_t batch = 0; batch < batches; batch++) {
            if (has_overflowed || task_check(job->task))
                continue;
            search.sources = sources + batch * LANES;
            search.source_count = LESSER(count - batch * LANES, LANES);
            search_batch_widest(&search);
            if (search.has_overflowed)
                has_overflowed = true;
            job_advance(job, batches);
        }
        scanned += search.scanned;
        static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
        pthread_mutex_lock(&turn);
        search_finish(&search, sums);
        pthread_mutex_unlock(&turn);
    }
    job->scanned += scanned;
    int status = task_check(job->task);
    return !status && has_overflowed ? TOO_MANY_PATHS : status;
}
