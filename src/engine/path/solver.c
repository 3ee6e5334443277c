/*
 * Delta-stepping for any algebra, straight on the mapped pool.
 *
 * Each thread queues the vertices that it improves. In each round the team agrees on the lowest
 * bucket; every thread scans its own share of it and then helps the others. What falls back into
 * the same bucket is scanned at once if it is little, which saves a round (Zhang et al.'s bucket
 * fusion). The loop over edges tests only the cost: an edge's bit or lifetime is read in the rare
 * case that it would improve its target.
 */
#include "engine/path/solver.h"

#include "engine/path/bits.h"
#include "engine/path/queue.h"

#include <omp.h>

#define CLAIM 64       /* visits that a thread takes at a time */
#define FUSED_MAX 1024 /* visits that a thread scans by itself */
#define LOOK_AHEAD 6   /* visits between the stages of prefetching */

struct worker {
    _Alignas(64) atomic_size_t claimed; /* of `shared` */
    struct visit *shared;               /* this round's frontier, which others read */
    size_t shared_count, shared_capacity;
    uint32_t next;
    bool stop;
    _Alignas(64) struct queue queue;
    struct shortcuts shortcuts;
    uint64_t scanned;
};

/* One call's arguments. */
struct search {
    const struct path_run *run;
    struct subgraph subgraph;
    double *costs;
    const double *common; /* set to list shortcuts */
    size_t shortcuts_max; /* for each thread */
    bool shared;          /* other threads write to `costs` too */

    struct subgraph known; /* whose edges the costs account for already */
    const struct arc_span *spans;
    size_t span_count;
};

struct solver {
    struct path_run *run;
    int threads;
    struct worker workers[];
};

int solver_new(struct path_run *run, int threads, struct solver **out)
{
    threads = LESSER(threads, task_team(run->task, run->view->arcs));
    struct solver *solver = *out =
        mem_zalloc(run->task, 1, sizeof *solver + (size_t)threads * sizeof *solver->workers);
    if (!solver)
        return -ENOMEM;
    solver->run = run;
    solver->threads = threads;
    for (int i = 0; i < threads; i++)
        solver->workers[i].queue.task = run->task;
    return 0;
}

void solver_free(struct solver *solver)
{
    for (int i = 0; solver && i < solver->threads; i++) {
        queue_destroy(&solver->workers[i].queue);
        mem_free(solver->workers[i].shared);
    }
    mem_free(solver);
}

static inline double load(const double *cost)
{
    union {
        uint64_t bits;
        double value;
    } cell = {__atomic_load_n((const uint64_t *)cost, __ATOMIC_RELAXED)};
    return cell.value;
}

ALWAYS_INLINE void improve(enum algebra algebra, const struct search *search, struct worker *worker,
                           vertex_id vertex, double cost)
{
    double *cell = &search->costs[vertex], old = load(cell);
    do {
        if (old <= cost)
            return;
    } while (search->shared && !__atomic_compare_exchange(cell, &old, &cost, true, __ATOMIC_RELAXED,
                                                          __ATOMIC_RELAXED));
    if (!search->shared)
        *cell = cost;
    queue_push(&worker->queue,
               (struct visit){vertex, bucket_of(algebra, &search->run->ruler, cost), cost});
}

static void note_shortcut(struct worker *worker, struct shortcut shortcut)
{
    struct shortcuts *list = &worker->shortcuts;
    if (list->count < list->capacity ||
        (!worker->queue.task->error &&
         !mem_reserve(worker->queue.task, &list->items, &list->capacity, list->count + 1,
                      sizeof shortcut)))
        list->items[list->count++] = shortcut;
}

ALWAYS_INLINE void scan_base(enum algebra algebra, enum weight_type type,
                             const struct search *search, struct worker *worker, struct visit visit)
{
    const struct adjacency *adjacency = search->run->adjacency;
    const vertex_id *targets = adjacency->base.targets;
    const void *weights = adjacency->base.weights;
    const double *bars = search->common ? search->common : search->costs;
    struct edge_range row = csr_row(&adjacency->base, visit.vertex);
    worker->scanned += row.end - row.begin;
    for (edge_position at = row.begin; at < row.end; at++) {
        double weight = weight_at(weights, type, at), cost = extend(algebra, visit.cost, weight);
        if (LIKELY(cost >= load(&bars[targets[at]])) || bit_test(adjacency->masked, at))
            continue;
        if (search->common)
            note_shortcut(worker,
                          (struct shortcut){visit.vertex,
                                            {targets[at], 0, search->run->view->count, weight},
                                            visit.cost});
        improve(algebra, search, worker, targets[at], cost);
    }
}

/* `noted_as` is the source to give a shortcut. */
ALWAYS_INLINE void scan_overlay(enum algebra algebra, const struct search *search,
                                struct worker *worker, struct visit visit, vertex_id noted_as)
{
    const struct adjacency *adjacency = search->run->adjacency;
    const double *bars = search->common ? search->common : search->costs;
    struct subgraph subgraph = search->subgraph;
    struct edge_range row = overlay_row(adjacency, visit.vertex);
    worker->scanned += row.end - row.begin;
    for (edge_position at = row.begin; at < row.end; at++) {
        const struct overlay_edge *edge = &adjacency->overlay[at];
        double cost = extend(algebra, visit.cost, edge->weight);
        if (LIKELY(cost >= load(&bars[edge->target])) || !subgraph_has(subgraph, edge))
            continue;
        if (search->common)
            note_shortcut(worker, (struct shortcut){noted_as, *edge, visit.cost});
        improve(algebra, search, worker, edge->target, cost);
    }
}

ALWAYS_INLINE void prefetch_row(enum weight_type type, const struct adjacency *adjacency,
                                vertex_id vertex)
{
    edge_position begin = csr_row(&adjacency->base, vertex).begin;
    __builtin_prefetch(&adjacency->base.targets[begin]);
    __builtin_prefetch(&adjacency->base.targets[begin] + 16);
    __builtin_prefetch((const char *)adjacency->base.weights + begin * weight_size(type));
    __builtin_prefetch(&adjacency->overlay[adjacency->overlay_offsets[vertex]]);
}

/* Scans at most CLAIM visits. Their cache misses overlap, since each stage is done for all. */
ALWAYS_INLINE void scan_as(enum algebra algebra, enum weight_type type, const struct search *search,
                           struct worker *worker, const struct visit *visits, size_t count)
{
    const struct adjacency *adjacency = search->run->adjacency;
    struct visit live[CLAIM];
    size_t live_count = 0;
    for (size_t i = 0; i < count; i++) {
        live[live_count] = visits[i];
        live_count += load(&search->costs[visits[i].vertex]) == visits[i].cost;
    }
    for (size_t i = 0; i < live_count; i++) {
        __builtin_prefetch(&adjacency->base.offsets[LESSER(live[i].vertex, adjacency->base.rows)]);
        __builtin_prefetch(&adjacency->overlay_offsets[live[i].vertex]);
    }
    for (size_t i = 0; i < LESSER(live_count, LOOK_AHEAD); i++)
        prefetch_row(type, adjacency, live[i].vertex);
    for (size_t i = 0; i < live_count; i++) {
        if (i + LOOK_AHEAD < live_count)
            prefetch_row(type, adjacency, live[i + LOOK_AHEAD].vertex);
        scan_base(algebra, type, search, worker, live[i]);
        scan_overlay(algebra, search, worker, live[i], live[i].vertex);
    }
}

ALWAYS_INLINE void scan(enum algebra algebra, const struct search *search, struct worker *worker,
                        const struct visit *visits, size_t count)
{
    switch (algebra == ALGEBRA_HOPS ? WEIGHT_ONE : search->run->adjacency->base.weight_type) {
    case WEIGHT_ONE:
        scan_as(algebra, WEIGHT_ONE, search, worker, visits, count);
        break;
    case WEIGHT_U8:
        scan_as(algebra, WEIGHT_U8, search, worker, visits, count);
        break;
    case WEIGHT_U16:
        scan_as(algebra, WEIGHT_U16, search, worker, visits, count);
        break;
    case WEIGHT_U32:
        scan_as(algebra, WEIGHT_U32, search, worker, visits, count);
        break;
    default:
        scan_as(algebra, WEIGHT_F64, search, worker, visits, count);
    }
}

/* Relaxes the edges that the costs do not account for yet. The whole team calls this. */
ALWAYS_INLINE void seed(enum algebra algebra, const struct search *search, struct worker *worker,
                        size_t part, size_t parts)
{
    for (size_t span = 0; span < search->span_count; span++) {
        const struct arc *arcs = search->spans[span].arcs;
        size_t end = share_start(search->spans[span].count, part + 1, parts);
        for (size_t i = share_start(search->spans[span].count, part, parts); i < end; i++) {
            const struct overlay_edge *edge = &arcs[i].edge;
            if (!subgraph_has(search->subgraph, edge) || subgraph_has(search->known, edge))
                continue;
            worker->scanned++;
            improve(algebra, search, worker, edge->target,
                    extend(algebra, load(&search->costs[arcs[i].source]), edge->weight));
        }
    }
    size_t vertices = search->common ? search->run->view->vertices : 0;
    size_t end = share_start(vertices, part + 1, parts);
    for (size_t vertex = share_start(vertices, part, parts); vertex < end; vertex++) {
        struct visit visit = {(vertex_id)vertex, 0, search->common[vertex]};
        if (visit.cost < unreached_cost(algebra))
            scan_overlay(algebra, search, worker, visit, NO_VERTEX);
    }
}

/* The two loops above, compiled for one algebra. */
struct kernel {
    void (*scan)(const struct search *, struct worker *, const struct visit *, size_t);
    void (*seed)(const struct search *, struct worker *, size_t, size_t);
};

#define KERNEL(name, algebra)                                                                \
    static void scan_##name(const struct search *search, struct worker *worker,              \
                            const struct visit *visits, size_t count)                        \
    {                                                                                        \
        scan(algebra, search, worker, visits, count);                                        \
    }                                                                                        \
    static void seed_##name(const struct search *search, struct worker *worker, size_t part, \
                            size_t parts)                                                    \
    {                                                                                        \
        seed(algebra, search, worker, part, parts);                                          \
    }

KERNEL(hops, ALGEBRA_HOPS)
KERNEL(sum, ALGEBRA_SUM)
KERNEL(widest, ALGEBRA_WIDEST)
KERNEL(narrowest, ALGEBRA_NARROWEST)
KERNEL(viterbi, ALGEBRA_VITERBI)

static const struct kernel kernels[] = {
    [ALGEBRA_HOPS] = {scan_hops, seed_hops},
    [ALGEBRA_SUM] = {scan_sum, seed_sum},
    [ALGEBRA_WIDEST] = {scan_widest, seed_widest},
    [ALGEBRA_NARROWEST] = {scan_narrowest, seed_narrowest},
    [ALGEBRA_VITERBI] = {scan_viterbi, seed_viterbi},
};

static bool must_stop(const struct search *search, const struct worker *worker)
{
    return task_check(search->run->task) || worker->shortcuts.count > search->shortcuts_max;
}

/* Puts the frontier where the team can reach it, so that the queue can take another. */
static void share_frontier(struct worker *worker)
{
    struct queue *queue = &worker->queue;
    struct visit *spare = worker->shared;
    size_t spare_capacity = worker->shared_capacity;
    worker->shared = queue->frontier;
    worker->shared_capacity = queue->frontier_capacity;
    worker->shared_count = queue->frontier_count;
    worker->claimed = 0;
    queue->frontier = spare;
    queue->frontier_capacity = spare_capacity;
}

static void run_round(const struct search *search, struct worker *workers, int self, int team)
{
    const struct kernel *kernel = &kernels[search->run->algebra];
    struct worker *worker = &workers[self];
    for (int i = 0; i < team; i++) {
        struct worker *owner = &workers[(self + i) % team];
        size_t at, count = owner->shared_count;
        while ((at = atomic_fetch_add(&owner->claimed, CLAIM)) < count)
            kernel->scan(search, worker, owner->shared + at, LESSER(CLAIM, count - at));
    }
    struct queue *queue = &worker->queue;
    while (queue_holds_few(queue, FUSED_MAX) && !must_stop(search, worker)) {
        queue_take(queue, queue->current);
        for (size_t at = 0; at < queue->frontier_count; at += CLAIM)
            kernel->scan(search, worker, queue->frontier + at,
                         LESSER(CLAIM, queue->frontier_count - at));
    }
}

/* The bucket that the team takes next. Every thread gets the same answer. */
static uint32_t agree(const struct worker *workers, int team)
{
    uint32_t next = NO_BUCKET;
    for (int i = 0; i < team; i++) {
        if (workers[i].stop)
            return NO_BUCKET;
        next = LESSER(next, workers[i].next);
    }
    return next;
}

static void work(const struct search *search, struct worker *workers, int self, int team)
{
    struct worker *worker = &workers[self];
    kernels[search->run->algebra].seed(search, worker, (size_t)self, (size_t)team);
    for (;;) {
        worker->next = queue_next(&worker->queue);
        worker->stop = must_stop(search, worker);
#pragma omp barrier
        uint32_t next = agree(workers, team);
        if (next == NO_BUCKET)
            return;
        queue_take(&worker->queue, next);
        share_frontier(worker);
#pragma omp barrier
        run_round(search, workers, self, team);
    }
}

static int search_from_queues(struct solver *solver, struct search *search)
{
    search->run = solver->run;
    search->shared = solver->threads > 1;
#pragma omp parallel num_threads(solver->threads)
    work(search, solver->workers, omp_get_thread_num(), omp_get_num_threads());

    bool stopped = false;
    for (int i = 0; i < solver->threads; i++) {
        struct worker *worker = &solver->workers[i];
        solver->run->edges_scanned += worker->scanned;
        stopped |= worker->stop;
        worker->scanned = 0;
        worker->stop = false;
        queue_reset(&worker->queue);
    }
    int status = task_check(solver->run->task);
    return status ? status : stopped ? GAVE_UP : 0;
}

int solver_solve(struct solver *solver, struct subgraph subgraph, double *costs)
{
    struct path_run *run = solver->run;
    column_fill(run->task, costs, run->view->vertices, unreached_cost(run->algebra));
    if (run->algebra == ALGEBRA_HOPS)
        return count_hops(run, solver->threads, subgraph, costs);
    costs[run->source] = source_cost(run->algebra);
    queue_push(&solver->workers[0].queue, (struct visit){run->source, 0, costs[run->source]});
    return search_from_queues(solver, &(struct search){.subgraph = subgraph, .costs = costs});
}

int solver_grow(struct solver *solver, struct subgraph from, struct subgraph to,
                const struct arc_span *spans, size_t span_count, double *costs)
{
    return search_from_queues(solver, &(struct search){.subgraph = to,
                                                       .costs = costs,
                                                       .known = from,
                                                       .spans = spans,
                                                       .span_count = span_count});
}

int solver_bound(struct solver *solver, const double *common, double *costs, size_t limit,
                 struct shortcuts *lists)
{
    int status = search_from_queues(
        solver, &(struct search){.subgraph = union_graph(solver->run->view),
                                 .costs = costs,
                                 .common = common,
                                 .shortcuts_max = limit / (size_t)solver->threads});
    for (int i = 0; i < solver->threads; i++) {
        lists[i] = solver->workers[i].shortcuts;
        solver->workers[i].shortcuts = (struct shortcuts){0};
    }
    return status;
}
