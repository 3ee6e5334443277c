/*
 * One iteration of PageRank, for a block of snapshots.
 *
 * Each vertex pulls: it adds up the shares of its in-neighbours, and writes only its own cells, so
 * threads need no atomic operations. The time goes into fetching those shares, a cache miss an
 * edge. A neighbour's lanes therefore lie side by side, and one pass over the edges and one miss an
 * edge serve eight snapshots or sixteen. An edge that some snapshots lack is added under a mask of
 * its lanes.
 */
#include "engine/centrality/rank.h"

#include "util/simd.h"

#include <math.h>

#define PREFETCH_EDGES 64

/* Loaded at an offset, it masks the lanes from any one on. */
static const int64_t ramp[2 * RANK_LANES_MAX] = {
    [RANK_LANES_MAX] = -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1};

ALWAYS_INLINE const int64_t *lanes_since(unsigned at, unsigned from)
{
    unsigned lane = GREATER(at, from) - from;
    return ramp + RANK_LANES_MAX - LESSER(lane, RANK_LANES_MAX);
}

/* What a kernel is specialised over. */
struct kernel_shape {
    unsigned lanes;
    bool stepwise;
};

ALWAYS_INLINE void prefetch_source(const struct rank_flow *flow, struct kernel_shape shape,
                                   vertex_id source)
{
    size_t cell = (size_t)source * shape.lanes;
    if (shape.stepwise)
        __builtin_prefetch(flow->steps + cell, 0, 2); /* to L2, which measures faster */
    for (unsigned lane = 0; !shape.stepwise && lane < shape.lanes; lane += RANK_LANE_GROUP)
        __builtin_prefetch(flow->shares + cell + lane);
}

ALWAYS_INLINE int64_t passed_on(const struct rank_flow *flow, struct kernel_shape shape,
                                size_t cell)
{
    return shape.stepwise ? flow->steps[cell] : flow->shares[cell];
}

/* Masked edges lie at random, so they are not skipped by a branch: they add zeros. */
ALWAYS_INLINE void gather_base(const struct rank_flow *flow, struct kernel_shape shape,
                               vertex_id vertex, int64_t *restrict sum)
{
    const struct adjacency *in = flow->block.graph.against;
    const vertex_id *sources = in->base.targets;
    struct edge_range row = csr_row(&in->base, vertex);
    for (edge_position at = row.begin; at < row.end; at++) {
        if (at + PREFETCH_EDGES < in->base.edges)
            prefetch_source(flow, shape, sources[at + PREFETCH_EDGES]);
        int64_t kept = (int64_t)bit_test(in->masked, at) - 1;
        size_t first = (size_t)sources[at] * shape.lanes;
#pragma omp simd
        for (size_t lane = 0; lane < shape.lanes; lane++)
            sum[lane] += passed_on(flow, shape, first + lane) & kept;
    }
}

ALWAYS_INLINE void gather_overlay(const struct rank_flow *flow, struct kernel_shape shape,
                                  vertex_id vertex, int64_t *restrict sum)
{
    const struct adjacency *in = flow->block.graph.against;
    edge_position total = in->overlay_offsets[flow->block.graph.view->vertices];
    struct edge_range row = overlay_row(in, vertex);
    for (edge_position at = row.begin; at < row.end; at++) {
        if (at + PREFETCH_EDGES < total)
            prefetch_source(flow, shape, in->overlay[at + PREFETCH_EDGES].target);
        const struct overlay_edge *edge = &in->overlay[at];
        size_t first = (size_t)edge->target * shape.lanes;
        const int64_t *born = lanes_since(edge->birth, flow->block.from);
        const int64_t *dead = lanes_since(edge->death, flow->block.from);
#pragma omp simd
        for (size_t lane = 0; lane < shape.lanes; lane++)
            sum[lane] += passed_on(flow, shape, first + lane) & born[lane] & ~dead[lane];
    }
}

static void list_strides(struct rank_list *strides, size_t first, const int64_t *rests,
                         unsigned lanes)
{
    size_t count = 0;
    for (unsigned lane = 0; lane < lanes; lane++)
        count += rests[lane] != 0;
    size_t at = atomic_fetch_add_explicit(&strides->count, count, memory_order_relaxed);
    for (unsigned lane = 0; lane < lanes && at < strides->capacity; lane++) {
        if (rests[lane])
            strides->items[at++] = (struct keyed){first + lane, .word = (uint64_t)rests[lane]};
    }
}

ALWAYS_INLINE void update_vertex(const struct rank_flow *flow, struct kernel_shape shape,
                                 vertex_id vertex, const int64_t *sum, struct rank_sums *sums)
{
    const int32_t *degrees = flow->block.degrees + (size_t)vertex * shape.lanes;
    int64_t *inflows = flow->block.inflows + (size_t)vertex * shape.lanes;
    int32_t *next = shape.stepwise ? flow->next + (size_t)vertex * shape.lanes : NULL;
    int64_t rests[RANK_LANES_MAX] = {0};
#pragma omp simd
    for (size_t lane = 0; lane < shape.lanes; lane++) {
        int64_t degree = degrees[lane], inflow = inflows[lane];
        double old = rank_from(flow->last_floor[lane], flow->block.damping, inflow);
        inflow += (shape.stepwise ? sum[lane] : sum[lane] - inflow) & -flow->moves[lane];
        double rank = rank_from(flow->block.floor[lane], flow->block.damping, inflow);
        inflows[lane] = inflow;
        sums->change[lane] += (uint64_t)((int64_t)fabs(rank - old) & -(int64_t)(degree >= 0));
        if (!rank_has_steps(shape.lanes))
            continue;
        int64_t share = rank_share(rank, degree), step = share - rank_share(old, degree);
        sums->dangling[lane] += (uint64_t)(share & -(int64_t)(degree == 0));
        if (shape.stepwise)
            next[lane] = (int32_t)step;
        rests[lane] = (step - (int32_t)step) & -(int64_t)(degree > 0);
    }
    int64_t any = 0;
    for (size_t lane = 0; lane < shape.lanes; lane++)
        any |= rests[lane];
    if (any && flow->strides->count <= flow->strides->capacity)
        list_strides(flow->strides, (size_t)vertex * shape.lanes, rests, shape.lanes);
}

static size_t first_push(const struct rank_list *pushes, size_t cell)
{
    size_t begin = 0;
    for (size_t end = pushes->count; begin < end;) {
        size_t middle = begin + (end - begin) / 2;
        if (pushes->items[middle].key < cell)
            begin = middle + 1;
        else
            end = middle;
    }
    return begin;
}

ALWAYS_INLINE void iterate(const struct rank_flow *shared, struct kernel_shape shape,
                           vertex_id begin, vertex_id end, struct rank_sums *sums)
{
    const struct rank_flow flow = *shared; /* which no store can then alias */
    const struct keyed *pushes = flow.pushes->items;
    size_t push = shape.stepwise ? first_push(flow.pushes, (size_t)begin * shape.lanes) : 0;
    size_t push_count = shape.stepwise ? flow.pushes->count : 0;
    for (vertex_id vertex = begin; vertex < end; vertex++) {
        _Alignas(64) int64_t sum[RANK_LANES_MAX];
        memset(sum, 0, shape.lanes * sizeof *sum);
        gather_base(&flow, shape, vertex, sum);
        gather_overlay(&flow, shape, vertex, sum);
        for (; push < push_count && pushes[push].key / shape.lanes == vertex; push++)
            sum[pushes[push].key % shape.lanes] += (int64_t)pushes[push].word;
        update_vertex(&flow, shape, vertex, sum, sums);
    }
}

ALWAYS_INLINE void set_shares(const struct rank_flow *flow, unsigned lanes, vertex_id begin,
                              vertex_id end, struct rank_sums *sums)
{
    for (size_t first = (size_t)begin * lanes; first < (size_t)end * lanes; first += lanes) {
        const int32_t *degrees = flow->block.degrees + first;
        const int64_t *inflows = flow->block.inflows + first;
        int64_t *shares = flow->shares + first;
#pragma omp simd
        for (size_t lane = 0; lane < lanes; lane++) {
            int64_t degree = degrees[lane];
            shares[lane] = rank_share(
                rank_from(flow->block.floor[lane], flow->block.damping, inflows[lane]), degree);
            sums->dangling[lane] += (uint64_t)(shares[lane] & -(int64_t)(degree == 0));
        }
    }
}

/* `next` overlaps `shares`, so a vertex is read whole before it is written. */
ALWAYS_INLINE void set_steps(const struct rank_flow *flow, unsigned lanes, vertex_id begin,
                             vertex_id end)
{
    const struct rank_block *block = &flow->block;
    for (size_t first = (size_t)begin * lanes; first < (size_t)end * lanes; first += lanes) {
        int32_t steps[RANK_LANES_MAX];
#pragma omp simd
        for (size_t lane = 0; lane < lanes; lane++) {
            size_t cell = first + lane;
            double rank = rank_from(block->floor[lane], block->damping, block->inflows[cell]);
            steps[lane] = (int32_t)(rank_share(rank, block->degrees[cell]) - flow->shares[cell]);
        }
        memcpy(flow->next + first, steps, lanes * sizeof *steps);
    }
}

ALWAYS_INLINE void run_lanes(const struct rank_flow *flow, unsigned lanes, enum rank_pass pass,
                             vertex_id begin, vertex_id end, struct rank_sums *sums)
{
    if (pass == RANK_SHARE)
        set_shares(flow, lanes, begin, end, sums);
    else if (pass == RANK_SUM_SHARES)
        iterate(flow, (struct kernel_shape){lanes, false}, begin, end, sums);
    else if (rank_has_steps(lanes) && pass == RANK_STEP)
        set_steps(flow, lanes, begin, end);
    else if (rank_has_steps(lanes))
        iterate(flow, (struct kernel_shape){lanes, true}, begin, end, sums);
}

ALWAYS_INLINE void run(const struct rank_flow *flow, enum rank_pass pass, vertex_id begin,
                       vertex_id end, struct rank_sums *sums)
{
    if (flow->block.lanes == RANK_LANES_MAX)
        run_lanes(flow, RANK_LANES_MAX, pass, begin, end, sums);
    else if (flow->block.lanes == RANK_LANE_GROUP)
        run_lanes(flow, RANK_LANE_GROUP, pass, begin, end, sums);
    else
        run_lanes(flow, 1, pass, begin, end, sums);
}

static void run_portable(const struct rank_flow *flow, enum rank_pass pass, vertex_id begin,
                         vertex_id end, struct rank_sums *sums)
{
    run(flow, pass, begin, end, sums);
}

#ifdef HAS_X86_SIMD
TARGET_AVX2 static void run_avx2(const struct rank_flow *flow, enum rank_pass pass, vertex_id begin,
                                 vertex_id end, struct rank_sums *sums)
{
    run(flow, pass, begin, end, sums);
}

TARGET_AVX512 static void run_avx512(const struct rank_flow *flow, enum rank_pass pass,
                                     vertex_id begin, vertex_id end, struct rank_sums *sums)
{
    run(flow, pass, begin, end, sums);
}
#endif

rank_kernel *rank_kernel_choose(void)
{
#ifdef HAS_X86_SIMD
    enum simd simd = simd_choose();
    if (simd != SIMD_PORTABLE)
        return simd == SIMD_AVX512 ? run_avx512 : run_avx2;
#endif
    return run_portable;
}
