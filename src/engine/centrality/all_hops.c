/*
 * Breadth-first search from 512 nodes at once, a bit for each (Then et al., VLDB 2014).
 *
 * In a small world, searches from different nodes cross the same edges at nearly the same level. So
 * a node holds the searches that have just arrived as a cache line of bits, and one OR carries them
 * all over an edge.
 *
 * The searches run backwards, from 512 targets. The bits that arrive at a node at level d are then
 * the targets that lie d hops from it, and to count them is all that its totals need. A forward
 * search would have to credit each bit to its own source.
 *
 * While few nodes have fresh bits, they push them. Otherwise every node pulls from its neighbours,
 * and stops once it has all that are still under way. Each thread takes batches of its own.
 */
#include "engine/centrality/all_hops.h"

#include "util/simd.h"

#include <pthread.h>

#define WORDS 8
#define BATCH_TARGETS ((size_t)64 * WORDS)
#define PULL_RATIO 4   /* to all edges, of those of a frontier that no longer pushes */
#define CHECK_EDGES 16 /* that a node pulls before it asks whether it has enough */

struct bit_line {
    uint64_t words[WORDS];
};

ALWAYS_INLINE void line_add(struct bit_line *restrict to, const struct bit_line *restrict from)
{
#pragma omp simd
    for (size_t word = 0; word < WORDS; word++)
        to->words[word] |= from->words[word];
}

/* Whether `a` has a bit that `b` lacks. */
ALWAYS_INLINE bool line_exceeds(const struct bit_line *a, const struct bit_line *b)
{
    uint64_t any = 0;
    for (size_t word = 0; word < WORDS; word++)
        any |= a->words[word] & ~b->words[word];
    return any;
}

/* The nodes that have fresh bits, and those bits. The other nodes' lines are clear. */
struct bit_frontier {
    struct bit_line *lines;
    vertex_id *nodes;
    size_t count;
    uint64_t edges;       /* into those nodes */
    struct bit_line live; /* the bits that any of them has */
};

/* One thread's state. */
struct hop_search {
    struct task *task;
    struct compact_graph graph;
    const vertex_id *targets;
    size_t target_count;
    struct bit_line *seen;
    struct bit_frontier now, next;
    bool *is_listed;
    struct hop_totals *totals;
    uint64_t scanned;
};

/* `known` has the bits that the node had seen, and those that now arrive. */
ALWAYS_INLINE void arrive(struct hop_search *search, vertex_id node, const struct bit_line *known,
                          uint32_t level)
{
    struct bit_line fresh;
    uint32_t count = 0;
#pragma omp simd
    for (size_t word = 0; word < WORDS; word++)
        fresh.words[word] = known->words[word] & ~search->seen[node].words[word];
    for (size_t word = 0; word < WORDS; word++)
        count += count_bits(fresh.words[word]);
    if (!count)
        return;
    struct bit_frontier *next = &search->next;
    search->seen[node] = *known;
    next->lines[node] = fresh;
    next->nodes[next->count++] = node;
    next->edges += plain_degree(search->graph.against, node);
    line_add(&next->live, &fresh);
    struct hop_totals *totals = &search->totals[node];
    totals->hops += (uint64_t)count * level;
    totals->reached += level ? count : 0;
    totals->farthest = GREATER(totals->farthest, level);
}

ALWAYS_INLINE void pull(struct hop_search *search, uint32_t level)
{
    const struct bit_line *lines = search->now.lines, live = search->now.live;
    const vertex_id *targets = search->graph.along.targets;
    for (vertex_id node = 0; node < search->graph.nodes; node++) {
        struct edge_range row = plain_row(search->graph.along, node);
        struct bit_line known = search->seen[node];
        edge_position at = row.begin;
        while (at < row.end && line_exceeds(&live, &known)) {
            for (edge_position end = LESSER(row.end, at + CHECK_EDGES); at < end; at++)
                line_add(&known, &lines[targets[at]]);
        }
        search->scanned += at - row.begin;
        if (at > row.begin)
            arrive(search, node, &known, level);
    }
}

ALWAYS_INLINE void push(struct hop_search *search, uint32_t level)
{
    struct bit_line *lines = search->next.lines;
    vertex_id *touched = search->next.nodes;
    const vertex_id *sources = search->graph.against.targets;
    bool *is_listed = search->is_listed;
    size_t count = 0;
    for (size_t i = 0; i < search->now.count; i++) {
        const struct bit_line fresh = search->now.lines[search->now.nodes[i]];
        struct edge_range row = plain_row(search->graph.against, search->now.nodes[i]);
        for (edge_position at = row.begin; at < row.end; at++) {
            vertex_id node = touched[count] = sources[at];
            count += !is_listed[node];
            is_listed[node] = true;
            line_add(&lines[node], &fresh);
        }
    }
    search->scanned += search->now.edges;
    for (size_t i = 0; i < count; i++) {
        vertex_id node = touched[i];
        struct bit_line known = lines[node];
        line_add(&known, &search->seen[node]);
        lines[node] = (struct bit_line){0};
        is_listed[node] = false;
        arrive(search, node, &known, level);
    }
}

ALWAYS_INLINE void advance(struct hop_search *search)
{
    struct bit_frontier spent = search->now;
    for (size_t i = 0; i < spent.count; i++)
        spent.lines[spent.nodes[i]] = (struct bit_line){0};
    search->now = search->next;
    search->next = (struct bit_frontier){.lines = spent.lines, .nodes = spent.nodes};
}

ALWAYS_INLINE void search_batch(struct hop_search *shared)
{
    struct hop_search search = *shared; /* which no store can then alias */
    memset(search.seen, 0, search.graph.nodes * sizeof *search.seen);
    for (size_t bit = 0; bit < search.target_count; bit++) {
        struct bit_line own = {0};
        bit_set(own.words, bit);
        arrive(&search, search.targets[bit], &own, 0);
    }
    advance(&search);
    for (uint32_t level = 1; search.now.count && !task_check(search.task); level++) {
        if (search.now.edges * PULL_RATIO > search.graph.edges + search.graph.nodes)
            pull(&search, level);
        else
            push(&search, level);
        advance(&search);
    }
    *shared = search;
}

SIMD_DISPATCH(search_batch_widest, search_batch, struct hop_search *)

static struct hop_search search_new(struct task *task, const struct compact_graph *graph)
{
    size_t nodes = graph->nodes;
    return (struct hop_search){
        .task = task,
        .graph = *graph,
        .seen = mem_alloc(task, nodes, sizeof(struct bit_line)),
        .now.lines = mem_zalloc(task, nodes, sizeof(struct bit_line)),
        .now.nodes = mem_alloc(task, nodes + 1, sizeof(vertex_id)),
        .next.lines = mem_zalloc(task, nodes, sizeof(struct bit_line)),
        .next.nodes = mem_alloc(task, nodes + 1, sizeof(vertex_id)),
        .is_listed = mem_zalloc(task, nodes, sizeof(bool)),
        .totals = mem_zalloc(task, nodes, sizeof(struct hop_totals)),
    };
}

/* Adds what it has found to `totals`. */
static void search_finish(struct hop_search *search, struct hop_totals *totals)
{
    for (vertex_id node = 0; search->totals && node < search->graph.nodes; node++) {
        totals[node].hops += search->totals[node].hops;
        totals[node].reached += search->totals[node].reached;
        totals[node].farthest = GREATER(totals[node].farthest, search->totals[node].farthest);
    }
    mem_free(search->seen);
    mem_free(search->now.lines);
    mem_free(search->now.nodes);
    mem_free(search->next.lines);
    mem_free(search->next.nodes);
    mem_free(search->is_listed);
    mem_free(search->totals);
}

int sum_all_hops(struct snapshot_job *job, const struct compact_graph *graph,
                 struct hop_totals *totals)
{
    vertex_id *targets = mem_alloc(job->task, graph->nodes, sizeof *targets);
    if (!targets)
        return -ENOMEM;
    size_t count = 0;
    for (vertex_id node = 0; node < graph->nodes; node++) {
        targets[count] = node;
        count += plain_degree(graph->against, node) > 0;
    }
    if (batch_by_nearness(job->task, graph, targets, count, BATCH_TARGETS)) {
        mem_free(targets);
        return -ENOMEM;
    }
    size_t batches = divide_up(count, BATCH_TARGETS);
    uint64_t scanned = 0;
#pragma omp parallel num_threads(team_for_batches(job, graph, batches, ALL_HOPS_NODE_BYTES)) reduction(+ : scanned)
    {
        struct hop_search search = search_new(job->task, graph);
#pragma omp for schedule(dynamic) nowait
        for (size_t batch = 0; batch < batches; batch++) {
            if (task_check(job->task))
                continue;
            search.targets = targets + batch * BATCH_TARGETS;
            search.target_count = LESSER(count - batch * BATCH_TARGETS, BATCH_TARGETS);
            search_batch_widest(&search);
            job_advance(job, batches);
        }
        scanned += search.scanned;
        static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
        pthread_mutex_lock(&turn);
        search_finish(&search, totals);
        pthread_mutex_unlock(&turn);
    }
    job->scanned += scanned;
    mem_free(targets);
    return task_check(job->task);
}
