/*
 * The inner loops of lane_search.c.
 *
 * On roads a row has two to four edges, and about one offer in four is taken. A processor can
 * foresee neither, and its wrong guesses would cost more than the work. So edges go four at a time,
 * each lowers its target with no branch, and the targets that have improved are queued afterwards.
 */
#pragma once

#include "engine/path/lane_search.h"
#include "engine/path/relax.h"

#define CATCH_UP_BUCKETS 16
#define VISITS_AT_ONCE 64
#define QUAD 4
#define QUADS_DUE 64

/* What the inner loops read, copied so that the compiler may keep it in registers. */
struct lane_walk {
    enum algebra algebra;
    struct lane_shape shape;
    struct lane_table table;
    struct adjacency adjacency;
    const struct lane_team *search;
    struct lane_worker *worker;
    struct lane_stripe *stripe;
    unsigned self, team, stripe_bits;
};

/* A vertex that has improved in these lanes. */
struct fall {
    vertex_id vertex;
    unsigned lanes;
};

typedef uint32_t quad_ids __attribute__((vector_size(QUAD * sizeof(uint32_t))));

/* Neighbouring edges of one vertex. A loop of weight 1 stands for each that is not there. */
struct quad {
    vertex_id targets[QUAD];
    union {
        uint32_t whole[QUAD];
        double real[QUAD];
    } weights;
    vertex_id source;
};

ALWAYS_INLINE char *row_of(const struct lane_walk *walk, vertex_id vertex)
{
    return lane_row(walk->shape, &walk->table, vertex);
}

ALWAYS_INLINE uint32_t bucket_for(const struct lane_walk *walk, double stored)
{
    if (walk->shape.type != COST_F64 && walk->algebra != ALGEBRA_SUM)
        return (uint32_t)stored;
    return bucket_of(walk->algebra, &walk->search->run->bucketing, stored);
}

ALWAYS_INLINE double step_of(const struct lane_walk *walk, double weight)
{
    if (walk->algebra == ALGEBRA_HOPS)
        return 1;
    return walk->shape.type != COST_F64 && walk->shape.op == LANE_ADD
               ? weight
               : lane_step(&walk->table, weight);
}

ALWAYS_INLINE void enqueue(const struct lane_walk *walk, struct lane_stripe *stripe,
                           struct fall fall)
{
    struct queue *queue = &stripe->queue;
    const char *row = row_of(walk, fall.vertex);
    bool floods = walk->shape.op == LANE_MAX;
    uint32_t bucket = floods ? 0 : bucket_for(walk, least_cost(walk->shape, row, ALL_SLOTS));
    if (floods || UNLIKELY(bucket + (uint64_t)CATCH_UP_BUCKETS < queue->current))
        bucket = bucket_for(walk, least_cost(walk->shape, row, fall.lanes));
    bit_set(walk->search->waiting, fall.vertex);
    if (floods && bucket <= queue->current && bit_test(walk->search->passed, fall.vertex))
        queue_push(&stripe->behind, (struct visit){.vertex = fall.vertex});
    else
        queue_push(queue, (struct visit){.vertex = fall.vertex, .bucket = bucket});
}

static void post(struct lane_worker *worker, const char *from, size_t size, vertex_id target,
                 unsigned lanes, double step)
{
    if (worker->letter_count == worker->letter_capacity &&
        mem_reserve(worker->task, &worker->letters, &worker->letter_capacity,
                    worker->letter_count + 1, sizeof *worker->letters))
        return;
    struct letter *letter = &worker->letters[worker->letter_count++];
    letter->target = target;
    letter->lanes = lanes;
    letter->step = step;
    memcpy(letter->costs, from, size);
}

ALWAYS_INLINE bool leaves_stripe(const struct lane_walk *walk, vertex_id source, vertex_id target)
{
    return (source ^ target) >> walk->stripe_bits;
}

/* Lowers the target's row with no branch. The caller queues it later if any lane has fallen. */
ALWAYS_INLINE struct fall lower(const struct lane_walk *walk, relax_function *relax,
                                enum relaxation how, vertex_id source, vertex_id target,
                                unsigned lanes, double weight)
{
    double unused;
    return (struct fall){target,
                         relax(walk->shape, how, row_of(walk, source), step_of(walk, weight), lanes,
                               row_of(walk, target), &unused)};
}

ALWAYS_INLINE unsigned all_lanes(const struct lane_walk *walk)
{
    return (1U << walk->table.width) - 1;
}

ALWAYS_INLINE quad_ids whole_weights(const struct csr *base, edge_position at)
{
    if (base->weight_type == WEIGHT_U8) {
        const uint8_t *w = (const uint8_t *)base->weights + at;
        return (quad_ids){w[0], w[1], w[2], w[3]};
    }
    quad_ids weights;
    for (unsigned i = 0; i < QUAD; i++)
        weights[i] = (uint32_t)csr_weight(base, at + i);
    return weights;
}

/* Takes the next edges of a row. The base must have QUAD edges from there on. */
ALWAYS_INLINE void gather_quad(const struct lane_walk *walk, vertex_id source,
                               struct edge_range row, struct quad *quad)
{
    const struct csr *base = &walk->adjacency.base;
    uint64_t bits = bits_from(walk->adjacency.masked, row.begin, QUAD);
    uint32_t absent = (uint32_t)bits | UINT32_MAX << LESSER(row.end - row.begin, QUAD);
    quad_ids is_there = (quad_ids)((absent & (quad_ids){1, 2, 4, 8}) == 0), targets;
    memcpy(&targets, &base->targets[row.begin], sizeof targets);
    quad_ids moves = (targets ^ source) & is_there;
    targets = moves ^ source;
    memcpy(quad->targets, &targets, sizeof targets);
    quad->source = source;
    if (walk->shape.type == COST_F64) {
        for (unsigned i = 0; i < QUAD; i++)
            quad->weights.real[i] = is_there[i] ? csr_weight(base, row.begin + i) : 1;
    } else if (walk->algebra != ALGEBRA_HOPS) {
        quad_ids weights = ((whole_weights(base, row.begin) - 1) & is_there) + 1;
        memcpy(quad->weights.whole, &weights, sizeof weights);
    }
}

ALWAYS_INLINE double quad_weight(const struct lane_walk *walk, const struct quad *quad, unsigned i)
{
    if (walk->shape.type == COST_F64)
        return quad->weights.real[i];
    return walk->algebra == ALGEBRA_HOPS ? 1 : (int32_t)quad->weights.whole[i];
}

ALWAYS_INLINE void send(const struct lane_walk *walk, vertex_id source, vertex_id target,
                        unsigned lanes, double weight)
{
    post(walk->worker, row_of(walk, source), walk->shape.slots * cost_size(walk->shape.type),
         target, lanes, step_of(walk, weight));
}

/* Asks for the targets' rows, and posts the edges to those of other stripes. */
ALWAYS_INLINE void prepare_quad(const struct lane_walk *walk, struct quad *quad, vertex_id source)
{
    vertex_id moves = 0;
#pragma GCC unroll 4
    for (unsigned i = 0; i < QUAD; i++) {
        moves |= quad->targets[i] ^ source;
        __builtin_prefetch(row_of(walk, quad->targets[i]));
    }
    if (LIKELY(!leaves_stripe(walk, 0, moves)))
        return;
    for (unsigned i = 0; i < QUAD; i++) {
        if (leaves_stripe(walk, source, quad->targets[i])) {
            send(walk, source, quad->targets[i], all_lanes(walk), quad_weight(walk, quad, i));
            quad->targets[i] = source;
        }
    }
}

ALWAYS_INLINE void follow_quads(const struct lane_walk *walk, relax_function *relax,
                                const struct quad *quads, size_t count)
{
    struct fall falls[QUAD * QUADS_DUE];
    size_t fallen = 0;
    for (const struct quad *quad = quads; quad < quads + count; quad++) {
        for (unsigned i = 0; i < QUAD; i++) {
            struct fall fall = lower(walk, relax, RELAX_WHOLLY, quad->source, quad->targets[i],
                                     all_lanes(walk), quad_weight(walk, quad, i));
            falls[fallen] = fall;
            fallen += fall.lanes != 0;
        }
    }
    for (size_t i = 0; i < fallen; i++)
        enqueue(walk, walk->stripe, falls[i]);
}

/* A vertex to scan, with its edges in the base or in the overlay. */
struct source_row {
    vertex_id source;
    struct edge_range edges;
};

/* Uses the rows up. The last few edges of the base make no quad, and go as letters. */
ALWAYS_INLINE void scan_base(const struct lane_walk *walk, relax_function *relax,
                             struct source_row *rows, size_t count)
{
    const struct csr *base = &walk->adjacency.base;
    struct quad quads[QUADS_DUE];
    for (struct source_row *row = rows, *end = rows + count; row < end;) {
        struct quad *next = quads;
        while (row < end && next < quads + QUADS_DUE) {
            struct edge_range edges = row->edges;
            bool has_quad = edges.begin < edges.end && edges.begin + QUAD <= base->edges;
            if (LIKELY(has_quad)) {
                gather_quad(walk, row->source, edges, next);
                prepare_quad(walk, next++, row->source);
            } else if (edges.begin < edges.end && !bit_test(walk->adjacency.masked, edges.begin)) {
                send(walk, row->source, base->targets[edges.begin], all_lanes(walk),
                     csr_weight(base, edges.begin));
            }
            edges.begin += has_quad ? QUAD : 1;
            if (LIKELY(edges.begin >= edges.end))
                row++;
            else
                row->edges.begin = edges.begin;
        }
        follow_quads(walk, relax, quads, (size_t)(next - quads));
    }
}

/* Takes an edge from each row in turn, until none has any left. */
ALWAYS_INLINE void scan_overlay(const struct lane_walk *walk, relax_function *relax,
                                struct source_row *rows, size_t count)
{
    struct fall falls[VISITS_AT_ONCE];
    while (count) {
        size_t fallen = 0, left = 0;
        for (size_t i = 0; i < count; i++) {
            struct source_row row = rows[i];
            const struct overlay_edge *edge = &walk->adjacency.overlay[row.edges.begin++];
            rows[left] = row;
            left += row.edges.begin < row.edges.end;
            unsigned lanes = (unsigned)edge_lanes(edge, walk->table.from, walk->table.width);
            if (UNLIKELY(leaves_stripe(walk, row.source, edge->target))) {
                send(walk, row.source, edge->target, lanes, edge->weight);
                continue;
            }
            struct fall fall =
                lower(walk, relax, RELAX_BLINDLY, row.source, edge->target, lanes, edge->weight);
            falls[fallen] = fall;
            fallen += fall.lanes != 0;
        }
        for (size_t i = 0; i < fallen; i++)
            enqueue(walk, walk->stripe, falls[i]);
        count = left;
    }
}

/* Each pass asks for what the next one reads. Returns the number of edges. */
ALWAYS_INLINE uint64_t scan_visits(const struct lane_walk *walk, relax_function *relax,
                                   const struct visit *visits, size_t count)
{
    const struct adjacency *adjacency = &walk->adjacency;
    const struct csr *base = &adjacency->base;
    struct source_row lasting[VISITS_AT_ONCE], changing[VISITS_AT_ONCE];
    size_t changing_count = 0;
    uint64_t scanned = 0;
    for (size_t i = 0; i < count; i++) {
        vertex_id vertex = visits[i].vertex;
        struct edge_range row = csr_row(base, vertex), overlay = overlay_row(adjacency, vertex);
        if (base->edges)
            csr_prefetch(base, walk->algebra == ALGEBRA_HOPS ? WEIGHT_ONE : base->weight_type,
                         row.begin);
        __builtin_prefetch(&adjacency->overlay[overlay.begin]);
        lasting[i] = (struct source_row){vertex, row};
        changing[changing_count] = (struct source_row){vertex, overlay};
        changing_count += overlay.begin < overlay.end;
        scanned += row.end - row.begin + overlay.end - overlay.begin;
    }
    scan_base(walk, relax, lasting, count);
    scan_overlay(walk, relax, changing, changing_count);
    return scanned;
}

ALWAYS_INLINE void scan_frontier(const struct lane_walk *walk, relax_function *relax,
                                 const struct queue *queue)
{
    uint64_t *waiting = walk->search->waiting, scanned = 0;
    struct visit *frontier = queue->frontier;
    size_t count = 0;
    for (size_t i = 0, end = queue->frontier_count; i < end; i++) {
        vertex_id vertex = frontier[count].vertex = frontier[i].vertex;
        bool waits = bit_test(waiting, vertex);
        __builtin_prefetch(&walk->adjacency.overlay_offsets[vertex]);
        if (vertex < walk->adjacency.base.rows)
            __builtin_prefetch(&walk->adjacency.base.offsets[vertex]);
        count += waits;
        bit_clear(waiting, vertex);
        if (walk->shape.op == LANE_MAX)
            walk->search->passed[vertex / 64] |= (uint64_t)waits << vertex % 64;
    }
    for (size_t i = 0; i < count; i += VISITS_AT_ONCE)
        scanned += scan_visits(walk, relax, frontier + i, LESSER(count - i, VISITS_AT_ONCE));
    walk->worker->scanned += scanned;
}
