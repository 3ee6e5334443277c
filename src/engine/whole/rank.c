/*
 * The PageRank iteration: each vertex pulls from its in-neighbours. A neighbour's lanes lie side by
 * side, so one pass over the edges and one cache miss an edge serve eight snapshots or sixteen.
 */
#include "engine/whole/rank.h"

#include "engine/simd.h"

#include <math.h>

#define PREFETCH_EDGES 56

/* Loaded at an offset, it masks the lanes from any one on. */
static const int64_t ramp[2 * RANK_LANES_MAX] = {
    [RANK_LANES_MAX] = -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1};

ALWAYS_INLINE const int64_t *lanes_since(unsigned at, unsigned from)
{
    unsigned lane = GREATER(at, from) - from;
    return ramp + RANK_LANES_MAX - LESSER(lane, RANK_LANES_MAX);
}

ALWAYS_INLINE void prefetch_shares(const int64_t *shares, unsigned lanes, vertex_id vertex)
{
    for (unsigned lane = 0; lane < lanes; lane += RANK_LANE_GROUP)
        __builtin_prefetch(shares + (size_t)vertex * lanes + lane);
}

/* Masked edges lie at random, so they are not skipped by a branch: they add zeros. */
ALWAYS_INLINE void gather_base(const struct rank_block *block, unsigned lanes, vertex_id vertex,
                               int64_t *restrict inflow)
{
    const struct adjacency *in = block->graph.against;
    const vertex_id *sources = in->base.targets;
    const int64_t *shares = block->shares;
    struct edge_range row = csr_row(&in->base, vertex);
    for (edge_position at = row.begin; at < row.end; at++) {
        if (at + PREFETCH_EDGES < in->base.edges)
            prefetch_shares(shares, lanes, sources[at + PREFETCH_EDGES]);
        int64_t kept = (int64_t)bit_test(in->masked, at) - 1;
        const int64_t *share = shares + (size_t)sources[at] * lanes;
#pragma omp simd
        for (unsigned lane = 0; lane < lanes; lane++)
            inflow[lane] += share[lane] & kept;
    }
}

ALWAYS_INLINE void gather_overlay(const struct rank_block *block, unsigned lanes, vertex_id vertex,
                                  int64_t *restrict inflow)
{
    const struct adjacency *in = block->graph.against;
    edge_position total = in->overlay_offsets[block->graph.view->vertices];
    struct edge_range row = overlay_row(in, vertex);
    for (edge_position at = row.begin; at < row.end; at++) {
        if (at + PREFETCH_EDGES < total)
            prefetch_shares(block->shares, lanes, in->overlay[at + PREFETCH_EDGES].target);
        const struct overlay_edge *edge = &in->overlay[at];
        const int64_t *share = block->shares + (size_t)edge->target * lanes;
        const int64_t *born = lanes_since(edge->birth, block->from);
        const int64_t *dead = lanes_since(edge->death, block->from);
#pragma omp simd
        for (unsigned lane = 0; lane < lanes; lane++)
            inflow[lane] += share[lane] & born[lane] & ~dead[lane];
    }
}

/* Free of branches, so that the lanes become vectors. */
ALWAYS_INLINE void update_vertex(const struct rank_block *block, unsigned lanes, vertex_id vertex,
                                 const int64_t *inflow, struct rank_sums *sums)
{
    const int32_t *degrees = block->degrees + (size_t)vertex * lanes;
    double *ranks = block->ranks + (size_t)vertex * lanes, damping = block->damping;
    int64_t *next = block->next + (size_t)vertex * lanes;
#pragma omp simd
    for (unsigned lane = 0; lane < lanes; lane++) {
        int64_t degree = degrees[lane], moves = block->moves[lane] & (degree != RANK_ABSENT);
        double old = ranks[lane], fresh = block->floor[lane] + damping * (double)inflow[lane];
        double rank = fresh * (double)moves + old * (double)(1 - moves);
        int64_t share = (int64_t)(rank / (double)(degree + 2 * (degree < 0) + (degree == 0)));
        ranks[lane] = rank;
        next[lane] = share;
        sums->change[lane] += (uint64_t)(int64_t)fabs(rank - old);
        sums->dangling[lane] += (uint64_t)(share & -(int64_t)(degree == 0));
    }
}

ALWAYS_INLINE void iterate_lanes(const struct rank_block *block, unsigned lanes, vertex_id begin,
                                 vertex_id end, struct rank_sums *sums)
{
    for (vertex_id vertex = begin; vertex < end; vertex++) {
        _Alignas(64) int64_t inflow[RANK_LANES_MAX];
        memset(inflow, 0, lanes * sizeof *inflow);
        if (block->gathers) {
            gather_base(block, lanes, vertex, inflow);
            gather_overlay(block, lanes, vertex, inflow);
        }
        update_vertex(block, lanes, vertex, inflow, sums);
    }
}

ALWAYS_INLINE void iterate(const struct rank_block *block, vertex_id begin, vertex_id end,
                           struct rank_sums *sums)
{
    if (block->lanes == RANK_LANES_MAX)
        iterate_lanes(block, RANK_LANES_MAX, begin, end, sums);
    else if (block->lanes == RANK_LANE_GROUP)
        iterate_lanes(block, RANK_LANE_GROUP, begin, end, sums);
    else
        iterate_lanes(block, 1, begin, end, sums);
}

static void iterate_portable(const struct rank_block *block, vertex_id begin, vertex_id end,
                             struct rank_sums *sums)
{
    iterate(block, begin, end, sums);
}

#ifdef HAS_X86_SIMD
TARGET_AVX2 static void iterate_avx2(const struct rank_block *block, vertex_id begin, vertex_id end,
                                     struct rank_sums *sums)
{
    iterate(block, begin, end, sums);
}

TARGET_AVX512 static void iterate_avx512(const struct rank_block *block, vertex_id begin,
                                         vertex_id end, struct rank_sums *sums)
{
    iterate(block, begin, end, sums);
}
#endif

rank_kernel *rank_kernel_choose(void)
{
#ifdef HAS_X86_SIMD
    enum simd simd = simd_choose();
    if (simd != SIMD_PORTABLE)
        return simd == SIMD_AVX512 ? iterate_avx512 : iterate_avx2;
#endif
    return iterate_portable;
}
