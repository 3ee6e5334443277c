/*
 * One iteration of PageRank by weight, for a block of snapshots.
 *
 * As in rank.c each vertex pulls from its in-neighbours, and the time goes into fetching what they
 * pass on. Here that is a rank divided by a strength, to be multiplied by the edge's weight, and no
 * one fixed point suits all weights. So it is a floating-point number, and each product is rounded
 * to a whole number of units, which keeps the sums the same in any order.
 *
 * A vertex passes on only its step: what its rank has come to, less all that it has sent so far.
 * The step may then be rough, since whatever it leaves out is part of the next one. The upper half
 * of a double will do, and sixteen lanes fit one cache line. With a set number of iterations there
 * may be no next one, so then steps are whole doubles.
 */
#include "engine/centrality/walk.h"

#include "util/simd.h"

#include <math.h>

#define PREFETCH_EDGES 64
#define LINE_BYTES 64
#define HALF_UNIT UINT64_C(0x80000000)
#define UPPER_HALF UINT64_C(0xffffffff00000000)

/* What a kernel is specialised over. */
struct walk_shape {
    unsigned lanes;
    bool is_wide;
};

union double_bits {
    double real;
    uint64_t word;
};

ALWAYS_INLINE double real_of(uint64_t word)
{
    return (union double_bits){.word = word}.real;
}

ALWAYS_INLINE uint64_t word_of(double real)
{
    return (union double_bits){.real = real}.word;
}

ALWAYS_INLINE uint64_t step_at(const void *steps, struct walk_shape shape, size_t cell)
{
    return shape.is_wide ? ((const uint64_t *)steps)[cell]
                         : (uint64_t)((const uint32_t *)steps)[cell] << 32;
}

ALWAYS_INLINE void prefetch_steps(const void *steps, struct walk_shape shape, vertex_id source)
{
    size_t size = shape.lanes * (shape.is_wide ? sizeof(uint64_t) : sizeof(uint32_t));
    for (size_t at = 0; at < size; at += LINE_BYTES)
        __builtin_prefetch((const char *)steps + source * size + at, 0, 2);
}

/* Masked edges lie at random, so they are not skipped by a branch: they weigh nothing. */
ALWAYS_INLINE void gather_base(const struct walk_block *block, struct walk_shape shape,
                               const struct adjacency *in, vertex_id vertex, int64_t *restrict sum)
{
    struct edge_range row = csr_row(&in->base, vertex);
    for (edge_position at = row.begin; at < row.end; at++) {
        if (at + PREFETCH_EDGES < in->base.edges)
            prefetch_steps(block->steps, shape, in->base.targets[at + PREFETCH_EDGES]);
        uint64_t kept = (uint64_t)bit_test(in->masked, at) - 1;
        double weight = real_of(word_of(csr_weight(&in->base, at)) & kept);
        size_t first = (size_t)in->base.targets[at] * shape.lanes;
#pragma omp simd
        for (size_t lane = 0; lane < shape.lanes; lane++)
            sum[lane] += (int64_t)(real_of(step_at(block->steps, shape, first + lane)) * weight);
    }
}

ALWAYS_INLINE void gather_overlay(const struct walk_block *block, struct walk_shape shape,
                                  const struct adjacency *in, vertex_id vertex,
                                  int64_t *restrict sum)
{
    edge_position total = in->overlay_offsets[block->graph.view->vertices];
    struct edge_range row = overlay_row(in, vertex);
    for (edge_position at = row.begin; at < row.end; at++) {
        if (at + PREFETCH_EDGES < total)
            prefetch_steps(block->steps, shape, in->overlay[at + PREFETCH_EDGES].target);
        const struct overlay_edge *edge = &in->overlay[at];
        double weight = block->weighted ? edge->weight : 1;
        int64_t birth = edge->birth, death = edge->death;
        size_t first = (size_t)edge->target * shape.lanes;
#pragma omp simd
        for (size_t lane = 0; lane < shape.lanes; lane++) {
            int64_t now = block->moments[lane];
            uint64_t alive = (uint64_t)(((birth - 1 - now) & (now - death)) >> 63);
            uint64_t step = step_at(block->steps, shape, first + lane) & alive;
            sum[lane] += (int64_t)(real_of(step) * weight);
        }
    }
}

/* Free of branches, so that the lanes become vectors. */
ALWAYS_INLINE void update_vertex(const struct walk_block *block, struct walk_shape shape,
                                 vertex_id vertex, const int64_t *sum, struct rank_sums *sums)
{
    size_t first = (size_t)vertex * shape.lanes;
    const double *floors = block->floors.lanes[vertex == block->from];
    const double *last_floors = block->last_floors.lanes[vertex == block->from];
    const double *strengths = block->strengths + first;
    int64_t *inflows = block->inflows + first, *sent = block->sent + first;
    uint64_t *wide = (uint64_t *)block->next + (shape.is_wide ? first : 0);
    uint32_t *narrow = (uint32_t *)block->next + first;
#pragma omp simd
    for (size_t lane = 0; lane < shape.lanes; lane++) {
        int64_t strength = (int64_t)word_of(strengths[lane]), inflow = inflows[lane];
        uint64_t sends = -(uint64_t)(strength > 0);
        double old = rank_from(last_floors[lane], block->damping, inflow);
        inflows[lane] = inflow += sum[lane] & block->moves[lane];
        double rank = rank_from(floors[lane], block->damping, inflow);
        sums->change[lane] += (uint64_t)((int64_t)fabs(rank - old) & -(int64_t)(strength >= 0));

        double divisor = real_of(((uint64_t)strength & sends) | (word_of(1) & ~sends));
        uint64_t step = word_of((double)((int64_t)rank - sent[lane]) / divisor) & sends;
        step = shape.is_wide ? step : (step + HALF_UNIT) & UPPER_HALF;
        sent[lane] += (int64_t)(real_of(step) * divisor);
        sums->sent[lane] += (uint64_t)sent[lane];
        if (shape.is_wide)
            wide[lane] = step;
        else
            narrow[lane] = (uint32_t)(step >> 32);
    }
}

ALWAYS_INLINE void iterate_as(struct walk_pass *pass, struct walk_shape shape)
{
    /* Copies, which no store can alias. */
    const struct walk_block block = *pass->block;
    struct adjacency in = *block.graph.against;
    struct rank_sums sums = pass->sums;
    if (!block.weighted)
        in.base.weight_type = WEIGHT_ONE;
    for (vertex_id vertex = pass->begin, end = pass->end; vertex < end; vertex++) {
        _Alignas(64) int64_t sum[RANK_LANES_MAX];
        memset(sum, 0, shape.lanes * sizeof *sum);
        if (pass->gathers) {
            gather_base(&block, shape, &in, vertex, sum);
            gather_overlay(&block, shape, &in, vertex, sum);
        }
        update_vertex(&block, shape, vertex, sum, &sums);
    }
    pass->sums = sums;
}

ALWAYS_INLINE void iterate_lanes(struct walk_pass *pass, bool is_wide)
{
    if (pass->block->lanes == RANK_LANES_MAX)
        iterate_as(pass, (struct walk_shape){RANK_LANES_MAX, is_wide});
    else if (pass->block->lanes == RANK_LANE_GROUP)
        iterate_as(pass, (struct walk_shape){RANK_LANE_GROUP, is_wide});
    else
        iterate_as(pass, (struct walk_shape){1, is_wide});
}

ALWAYS_INLINE void iterate(struct walk_pass *pass)
{
    if (pass->block->is_wide)
        iterate_lanes(pass, true);
    else
        iterate_lanes(pass, false);
}

SIMD_DISPATCH(iterate_widest, iterate, struct walk_pass *)

void walk_iterate(struct walk_pass *pass)
{
    iterate_widest(pass);
}
