/*
 * Delta-stepping for any algebra, straight on the mapped pool.
 *
 * Each thread queues the vertices that it improves. In each round the team agrees on the lowest
 * bucket; every thread scans its own share of it and then helps the others. What falls back into
 * the same bucket is scanned at once if it is little, which saves a round (Zhang et al.'s bucket
 * fusion). Scanning has two stages, so that cache misses overlap: a loop without branches sifts out
 * the few edges that would improve their targets, and only those have their bits and lifetimes
 * read.
 */
#include "engine/path/solver.h"

#include "engine/path/bits.h"
#include "engine/path/queue.h"

#include <omp.h>

#define CLAIM 64       /* visits that a thread takes at a time */
#define FUSED_MAX 1024 /* visits that a thread scans by itself */
#define SIEVE_RUN 128
#define LOOK_AHEAD 6 /* visits between the stages of prefetching */

/*
 * The visits being scanned, and the edges of theirs that passed the test: each as its position
 * times CLAIM, plus its visit's index.
 */
struct sieve {
    struct visit visits[CLAIM];
    bool seeding; /* the visits have their costs in the common graph */
    uint64_t base[2 * SIEVE_RUN], overlay[2 * SIEVE_RUN];
    size_t base_count, overlay_count;
};

struct worker {
    _Alignas(64) atomic_size_t claimed; /* of `shared` */
    struct visit *shared;               /* this round's frontier, which others read */
    size_t shared_count, shared_capacity;
    uint32_t next;
    bool stop;
    _Alignas(64) struct queue queue;
    struct sieve sieve;
    struct shortcuts shortcuts;
    uint64_t scanned;
};

struct search;

/* The inner loops, compiled for one algebra. */
struct kernel {
    void (*scan)(const struct search *, struct worker *, const struct visit *, size_t);
    void (*seed)(const struct search *, struct worker *, size_t, size_t);
    void (*follow)(const struct search *, struct worker *, struct sieve *);
};

/* One call's arguments. */
struct search {
    const struct path_run *run;
    const struct kernel *kernel;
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

static inline void prefetch_to_write(const void *address)
{
#ifdef __x86_64__
    /* The builtin asks only to read, unless the whole file is compiled for newer processors. */
    __asm__("prefetchw %0" : : "m"(*(const char *)address));
#else
    __builtin_prefetch(address, 1);
#endif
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

/* Follows the edges that passed, first asking for the cache lines that it will write. */
ALWAYS_INLINE void follow(enum algebra algebra, const struct search *search, struct worker *worker,
                          const struct sieve *sieve, bool in_base)
{
    const struct adjacency *adjacency = search->run->adjacency;
    const uint64_t *passed = in_base ? sieve->base : sieve->overlay;
    size_t count = in_base ? sieve->base_count : sieve->overlay_count;
    for (size_t i = 0; i < count; i++) {
        edge_position at = passed[i] / CLAIM;
        if (in_base)
            __builtin_prefetch(&adjacency->masked[at / 64]);
        prefetch_to_write(
            &search->costs[in_base ? adjacency->base.targets[at] : adjacency->overlay[at].target]);
    }
    for (size_t i = 0; i < count; i++) {
        edge_position at = passed[i] / CLAIM;
        struct visit visit = sieve->visits[passed[i] % CLAIM];
        struct overlay_edge edge = in_base ? (struct overlay_edge){adjacency->base.targets[at], 0,
                                                                   search->run->view->count,
                                                                   csr_weight(&adjacency->base, at)}
                                           : adjacency->overlay[at];
        if (in_base ? bit_test(adjacency->masked, at) : !subgraph_has(search->subgraph, &edge))
            continue;
        if (search->common)
            note_shortcut(worker, (struct shortcut){sieve->seeding ? NO_VERTEX : visit.vertex, edge,
                                                    visit.cost});
        improve(algebra, search, worker, edge.target, extend(algebra, visit.cost, edge.weight));
    }
}

ALWAYS_INLINE void follow_all(enum algebra algebra, const struct search *search,
                              struct worker *worker, struct sieve *sieve)
{
    follow(algebra, search, worker, sieve, true);
    follow(algebra, search, worker, sieve, false);
    sieve->base_count = sieve->overlay_count = 0;
}

/* Tests one row of the base or of the overlay. No branch depends on a cost, so none waits for one.
 */
ALWAYS_INLINE void sift(enum algebra algebra, enum weight_type type, const struct search *search,
                        struct worker *worker, struct sieve *sieve, size_t index, bool in_base)
{
    const struct adjacency *adjacency = search->run->adjacency;
    const vertex_id *targets = adjacency->base.targets;
    const void *weights = adjacency->base.weights;
    const struct overlay_edge *overlay = adjacency->overlay;
    const double *bars = search->common ? search->common : search->costs;
    struct visit visit = sieve->visits[index];
    struct edge_range row =
        in_base ? csr_row(&adjacency->base, visit.vertex) : overlay_row(adjacency, visit.vertex);
    worker->scanned += row.end - row.begin;
    size_t *count = in_base ? &sieve->base_count : &sieve->overlay_count;
    for (edge_position at = row.begin; at < row.end;) {
        uint64_t *start = in_base ? sieve->base : sieve->overlay, *next = start + *count;
        for (edge_position end = LESSER(row.end, at + SIEVE_RUN); at < end; at++) {
            double weight = in_base ? weight_at(weights, type, at) : overlay[at].weight;
            *next = at * CLAIM + index;
            next += extend(algebra, visit.cost, weight) <
                    load(&bars[in_base ? targets[at] : overlay[at].target]);
        }
        *count = (size_t)(next - start);
        if (UNLIKELY(*count > SIEVE_RUN))
            search->kernel->follow(search, worker, sieve);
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
    struct sieve *sieve = &worker->sieve;
    struct visit *live = sieve->visits;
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
        sift(algebra, type, search, worker, sieve, i, true);
        sift(algebra, type, search, worker, sieve, i, false);
    }
    search->kernel->follow(search, worker, sieve);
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
    struct sieve *sieve = &worker->sieve;
    sieve->seeding = true;
    for (size_t begin = share_start(vertices, part, parts); begin < end; begin += CLAIM) {
        for (size_t i = 0; i < LESSER(CLAIM, end - begin); i++) {
            sieve->visits[i] = (struct visit){(vertex_id)(begin + i), 0, search->common[begin + i]};
            sift(algebra, WEIGHT_F64, search, worker, sieve, i, false);
        }
        search->kernel->follow(search, worker, sieve);
    }
    sieve->seeding = false;
}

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
    }                                                                                        \
    static void follow_##name(const struct search *search, struct worker *worker,            \
                              struct sieve *sieve)                                           \
    {                                                                                        \
        follow_all(algebra, search, worker, sieve);                                          \
    }

KERNEL(hops, ALGEBRA_HOPS)
KERNEL(sum, ALGEBRA_SUM)
KERNEL(widest, ALGEBRA_WIDEST)
KERNEL(narrowest, ALGEBRA_NARROWEST)
KERNEL(viterbi, ALGEBRA_VITERBI)

static const struct kernel kernels[] = {
    [ALGEBRA_HOPS] = {scan_hops, seed_hops, follow_hops},
    [ALGEBRA_SUM] = {scan_sum, seed_sum, follow_sum},
    [ALGEBRA_WIDEST] = {scan_widest, seed_widest, follow_widest},
    [ALGEBRA_NARROWEST] = {scan_narrowest, seed_narrowest, follow_narrowest},
    [ALGEBRA_VITERBI] = {scan_viterbi, seed_viterbi, follow_viterbi},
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
    const struct kernel *kernel = search->kernel;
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
    search->kernel->seed(search, worker, (size_t)self, (size_t)team);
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
    search->kernel = &kernels[solver->run->algebra];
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
