/*
 * Best time-respecting paths from a source, in one pass over a window's changes (after Wu et al.,
 * "Path problems in temporal graphs", VLDB 2014).
 *
 * A path may wait at a vertex, so whatever has been reached stays reached, and an edge that leaves
 * the graph takes nothing back. Costs only fall. An edge that was there at the instant before has
 * been relaxed already, unless its source has improved since. So each instant relaxes only its new
 * edges and then, in order of cost as Dijkstra does, the edges of the vertices that improve.
 *
 * With `strict` a path takes one edge an instant. Then every relaxation starts from the costs of
 * the instant before, and a vertex that improves has its turn at the next.
 */
#include "engine/temporal/spread.h"

#include "engine/algebra.h"
#include "engine/heap.h"
#include "engine/queries.h"

struct spread {
    struct task *task;
    struct result *result;
    spread_visitor *visit;
    void *state;

    enum algebra algebra;
    bool strict;
    double *costs, *before;
    vertex_id *changed, *waiting; /* those that improved at this instant, and at the one before */
    uint32_t changed_count, waiting_count;
    struct heap heap;
};

ALWAYS_INLINE int relax(struct spread *spread, double from, vertex_id target, double weight)
{
    double cost = spread->algebra == ALGEBRA_NONE ? from : extend(spread->algebra, from, weight);
    if (LIKELY(cost >= spread->costs[target]))
        return 0;
    if (spread->costs[target] == spread->before[target])
        spread->changed[spread->changed_count++] = target;
    spread->costs[target] = cost;
    if (spread->strict)
        return 0;
    if (heap_reserve(spread->task, &spread->heap, 1))
        return -ENOMEM;
    heap_push(&spread->heap, (struct heap_entry){cost, .item = target});
    return 0;
}

ALWAYS_INLINE int relax_row(struct spread *spread, const struct instant *now, vertex_id vertex,
                            double cost)
{
    struct departures departures = departures_of(now, vertex);
    uint64_t scanned = 0;
    for (struct overlay_edge edge; departures_next(&departures, &edge); scanned++) {
        if (relax(spread, cost, edge.target, edge.weight))
            return -ENOMEM;
    }
    spread->result->edges_scanned += scanned;
    return 0;
}

/* Every relaxation that starts from a cost of the instant before. */
static int relax_news(struct spread *spread, const struct instant *now)
{
    const double *before = spread->before;
    double unreached = unreached_cost(spread->algebra);
    int status = 0;
    for (size_t i = 0; !status && i < now->fresh_row_count; i++) {
        vertex_id vertex = now->fresh_rows[i];
        if (before[vertex] < unreached)
            status = relax_row(spread, now, vertex, before[vertex]);
    }
    for (size_t i = 0; !status && i < now->fresh_count; i++) {
        const struct fresh_arc *arc = &now->fresh[i];
        status = relax(spread, before[arc->source], arc->target, arc->weight);
    }
    uint32_t waiting = spread->strict && !now->opens_view ? spread->waiting_count : 0;
    for (uint32_t i = 0; !status && i < waiting; i++)
        status = relax_row(spread, now, spread->waiting[i], before[spread->waiting[i]]);
    return status;
}

/* The first instant alone is a plain search, which the parallel kernels do sooner. */
static int solve_first(struct spread *spread, const struct instant *now)
{
    struct result *result = spread->result, *solved;
    struct query query;
    query_init(&query, spread->algebra == ALGEBRA_NONE ? &bfs_query : result->query.algorithm);
    query.first = query.last = now->snapshot;
    query.source = result->query.source;
    query.reverse = result->query.reverse;
    if (query.source >= history_snapshot(&result->history, now->snapshot).names)
        return 0;
    int status = query_run(spread->task, &result->history, &query, &solved);
    if (status)
        return status;
    const struct series *series = &solved->series;
    for (vertex_id vertex = 0; vertex < series->rows; vertex++) {
        double value = step_value(&series->steps[0], vertex);
        if (vertex == query.source || value == series->blank)
            continue;
        /* A cost and its value differ at most in sign, so one function turns either into the other.
         */
        spread->costs[vertex] =
            spread->algebra == ALGEBRA_NONE ? 0 : value_of_cost(spread->algebra, value);
        spread->changed[spread->changed_count++] = vertex;
    }
    result->edges_scanned += solved->edges_scanned;
    result_free(solved);
    return 0;
}

static int spread_at(void *state, const struct instant *now)
{
    struct spread *spread = state;
    int status = now->turn || spread->strict ? relax_news(spread, now) : solve_first(spread, now);
    while (!status && spread->heap.count) {
        struct heap_entry top = heap_pop(&spread->heap);
        if (top.cost == spread->costs[top.item])
            status = relax_row(spread, now, top.item, top.cost);
        if (!status)
            status = task_check(spread->task);
    }
    if (status)
        return status;

    vertex_id *changed = spread->changed;
    struct spread_front front = {now, spread->costs, spread->before, changed,
                                 spread->changed_count};
    status = spread->visit(spread->task, spread->result, &front, spread->state);
    for (uint32_t i = 0; i < spread->changed_count; i++)
        spread->before[changed[i]] = spread->costs[changed[i]];
    spread->changed = spread->waiting;
    spread->waiting = changed;
    spread->waiting_count = spread->changed_count;
    spread->changed_count = 0;
    return status;
}

int spread_run(struct task *task, struct result *result, spread_visitor *visit, void *state)
{
    const struct query *query = &result->query;
    vertex_id vertices = history_snapshot(&result->history, query->last).names;
    struct spread spread = {
        task,
        result,
        visit,
        state,
        query->algorithm->algebra,
        query->strict,
        .costs = mem_alloc(task, vertices, sizeof *spread.costs),
        .before = mem_alloc(task, vertices, sizeof *spread.before),
        .changed = mem_alloc(task, vertices, sizeof *spread.changed),
        .waiting = mem_alloc(task, vertices, sizeof *spread.waiting),
    };
    int status = -ENOMEM;
    if (spread.costs && spread.before && spread.changed && spread.waiting) {
        for (vertex_id vertex = 0; vertex < vertices; vertex++)
            spread.costs[vertex] = spread.before[vertex] = vertex == query->source
                                                               ? source_cost(spread.algebra)
                                                               : unreached_cost(spread.algebra);
        status = chronicle_run(task, result, query->algorithm, spread_at, &spread);
    }
    mem_free(spread.costs);
    mem_free(spread.before);
    mem_free(spread.changed);
    mem_free(spread.waiting);
    mem_free(spread.heap.entries);
    return status;
}
