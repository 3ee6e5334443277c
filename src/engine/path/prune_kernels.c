/*
 * The inner loops of prune.c, compiled for each shape of row and each set of vector instructions.
 *
 * No instruction lowers a vector atomically, so a thread takes the row's lock to write it. It reads
 * without one. Each lane only ever falls, so a stale one can cost a needless lock, and no more:
 * whoever lowered it has also marked it to be scanned again.
 */
#include "engine/path/prune_state.h"
#include "engine/path/relax.h"

#define LOOK_AHEAD 16

/* Those unlocked reads are races by the letter of C. */
#define READS_UNLOCKED __attribute__((no_sanitize("thread")))

ALWAYS_INLINE unsigned lock_row(uint16_t *state, bool shared, uint16_t keep, uint16_t set)
{
    uint16_t old = __atomic_load_n(state, __ATOMIC_RELAXED);
    if (!shared) {
        *state = old & keep;
        return old;
    }
    do
        old &= (uint16_t)~ROW_LOCKED;
    while (!__atomic_compare_exchange_n(state, &old, (old & keep) | set, true, __ATOMIC_ACQ_REL,
                                        __ATOMIC_RELAXED));
    return old;
}

ALWAYS_INLINE int32_t whole_cost(struct lane_shape shape, const void *row, unsigned lane)
{
    return shape.type == COST_U16 ? ((const int16_t *)row)[lane] : ((const int32_t *)row)[lane];
}

ALWAYS_INLINE unsigned lanes_in(struct lane_shape shape)
{
    return shape.slots == 2 ? 1 : shape.slots;
}

/* Whether a step on from the row might pass the top of its type. */
ALWAYS_INLINE bool nears_top(struct lane_shape shape, const struct lane_table *table,
                             const char *row)
{
    if (shape.type == COST_F64 || shape.op != LANE_ADD)
        return false;
    int32_t ceiling = (int32_t)table->ceiling, unreached = (int32_t)table->unreached, nears = 0;
    for (unsigned lane = 0; lane < lanes_in(shape); lane++) {
        int32_t cost = whole_cost(shape, row, lane);
        nears |= (cost >= ceiling) & (cost != unreached) & (lane < SLOTS_MAX - 1);
    }
    return nears;
}

ALWAYS_INLINE void relax_as(struct lane_shape shape, relax_function *relax,
                            struct pruned_search *search, struct offers *offers,
                            enum offer_kind kind, struct queue *queue)
{
    const struct lane_table table = search->table;
    const struct path_run *run = search->run;
    size_t count = offers->count, passed = 0;
    const vertex_id *scattered = kind == OFFER_PULLED ? offers->from : offers->to;
    const vertex_id *also = kind == OFFER_LINKED ? offers->from : scattered;
    for (size_t i = 0; i < LESSER(count, LOOK_AHEAD); i++) {
        __builtin_prefetch(lane_row(shape, &table, scattered[i]));
        __builtin_prefetch(lane_row(shape, &table, also[i]));
    }
    uint16_t winners[OFFERS_DUE + 64 + 1];
    double lowest;
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(lane_row(shape, &table, scattered[LESSER(i + LOOK_AHEAD, count - 1)]));
        if (kind == OFFER_LINKED)
            __builtin_prefetch(lane_row(shape, &table, also[LESSER(i + LOOK_AHEAD, count - 1)]));
        const char *from = lane_row(shape, &table, offers->from[i]);
        char *to = lane_row(shape, &table, offers->to[i]);
        double step = lane_step(&table, offers->weights[i]);
        if (kind == OFFER_PULLED) {
            relax(shape, RELAX_BLINDLY, from, step, offers->lanes[i], to, &lowest);
            continue;
        }
        if (kind == OFFER_LINKED && nears_top(shape, &table, from))
            search->is_too_narrow = true;
        winners[passed] = (uint16_t)i;
        passed += relax(shape, RELAX_TEST, from, step, offers->lanes[i], to, &lowest) != 0;
    }
    bool shared = search->threads > 1;
    for (size_t at = 0; shared && at < passed; at++)
        prefetch_to_write(lane_row(shape, &table, offers->to[winners[at]]));
    for (size_t at = 0; at < passed; at++) {
        size_t i = winners[at];
        vertex_id target = offers->to[i];
        char *to = lane_row(shape, &table, target);
        unsigned pending = shared ? lock_row(row_state(shape, to), true, UINT16_MAX, ROW_LOCKED)
                                  : *row_state(shape, to);
        unsigned falls =
            relax(shape, RELAX_IF_LESS, lane_row(shape, &table, offers->from[i]),
                  lane_step(&table, offers->weights[i]), offers->lanes[i], to, &lowest);
        __atomic_store_n(row_state(shape, to), (uint16_t)(pending | falls), __ATOMIC_RELEASE);
        if (kind == OFFER_LINKED && falls)
            bit_claim(search->fallen, target);
        if (kind == OFFER_PUSHED && falls)
            queue_push(queue,
                       (struct visit){.vertex = target,
                                      .bucket = bucket_of(run->algebra, &run->bucketing,
                                                          real_cost(shape, &table, lowest))});
    }
    offers->count = 0;
}

/* A hub's cost tells where the mass of the graph lies, in each lane that has come to it. */
static READS_UNLOCKED void lower_bounds(const struct pruned_search *search, struct pruner *pruner,
                                        const char *row)
{
    const struct lane_table *table = &search->table;
    for (unsigned lane = 0; lane < table->width; lane++) {
        double cost = lane_get(table->shape.type, row, lane);
        if (cost == table->unreached || cost >= pruner->floors[lane])
            continue;
        double bound = step_on(table->shape.op, cost, search->reach);
        pruner->floors[lane] = cost;
        pruner->bounds[lane] = table->shape.op == LANE_MAX ? nextafter(bound, INFINITY)
                               : bound < table->unreached  ? bound
                                                           : pruner->bounds[lane];
        if (table->shape.type == COST_F64)
            continue;
        pruner->whole_floors[lane] = (int32_t)cost;
        pruner->whole_bounds[lane] = whole_bound(pruner->bounds[lane]);
    }
}

/* What claim_as() does for sums of whole costs, in narrower lanes. */
ALWAYS_INLINE double whole_slack(struct lane_shape shape, struct pruned_search *search,
                                 const struct pruner *pruner, const char *row, uint32_t pending)
{
    int32_t limit = -1, highest = 0;
    for (uint32_t lane = 0; lane < lanes_in(shape); lane++) {
        int32_t is_pending = -(int32_t)(pending >> lane & 1),
                cost = whole_cost(shape, row, lane) & is_pending;
        int32_t bound = cost < pruner->whole_floors[lane] ? INT32_MAX : pruner->whole_bounds[lane];
        int32_t slack = (bound - cost) | ~is_pending;
        limit = GREATER(limit, slack);
        highest = GREATER(highest, cost);
    }
    if (highest >= search->table.ceiling)
        search->is_too_narrow = true;
    return search->far ? INFINITY : limit < 0 ? -INFINITY : (double)limit;
}

ALWAYS_INLINE double claim_as(struct lane_shape shape, struct pruned_search *search,
                              struct pruner *pruner, vertex_id vertex, bool is_hub)
{
    char *row = lane_row(shape, &search->table, vertex);
    if (!__atomic_load_n(row_state(shape, row), __ATOMIC_RELAXED))
        return NAN;
    uint64_t pending = lock_row(row_state(shape, row), search->threads > 1, 0, 0);
    if (!pending)
        return NAN;
    if (is_hub && !search->far)
        lower_bounds(search, pruner, row);
    if (shape.type != COST_F64 && shape.op == LANE_ADD)
        return whole_slack(shape, search, pruner, row, (uint32_t)pending);
    double limit = -INFINITY, highest = -INFINITY, reach = search->reach;
#pragma omp simd reduction(max : limit, highest)
    for (uint64_t lane = 0; lane < lanes_in(shape); lane++) {
        double cost = lane_get(shape.type, row, (unsigned)lane), bound = pruner->bounds[lane];
        double slack = shape.op == LANE_ADD ? bound - cost : cost / bound;
        if (shape.op == LANE_MAX)
            slack = cost < bound ? reach : -INFINITY;
        if (shape.op != LANE_DIVIDE)
            slack = cost < pruner->floors[lane] ? INFINITY : slack;
        slack = pending >> lane & 1 ? slack : -INFINITY;
        cost = pending >> lane & 1 ? cost : -INFINITY;
        limit = GREATER(limit, slack);
        highest = GREATER(highest, cost);
    }
    if (shape.type != COST_F64 && highest >= search->table.ceiling)
        search->is_too_narrow = true;
    return search->far ? INFINITY : limit;
}

ALWAYS_INLINE uint64_t find_far_as(struct lane_shape shape, const struct pruned_search *search,
                                   vertex_id begin, unsigned count)
{
    double far_from[SLOTS_MAX];
    int32_t whole_from[SLOTS_MAX];
    for (unsigned lane = 0; lane < SLOTS_MAX; lane++) {
        far_from[lane] = search->far_from[lane];
        whole_from[lane] = shape.type == COST_F64 ? 0 : whole_bound(far_from[lane]);
    }
    uint64_t bits = 0;
    for (unsigned i = 0; i < count; i++) {
        const char *row = lane_row(shape, &search->table, begin + i);
        uint32_t is_far = 0;
        for (unsigned lane = 0; lane < lanes_in(shape); lane++)
            is_far |= shape.type == COST_F64 ? lane_get(shape.type, row, lane) >= far_from[lane]
                                             : whole_cost(shape, row, lane) >= whole_from[lane];
        bits |= (uint64_t)is_far << i;
    }
    return bits;
}

/* ---- Testing weights ---- */

ALWAYS_INLINE uint64_t sift_as(enum weight_type type, const void *weights, edge_position at,
                               unsigned count, double limit, bool heavy)
{
    uint64_t bits = 0;
    for (unsigned i = 0; i < count; i++) {
        double weight = weight_at(weights, type, at + i);
        bits |= (uint64_t)(heavy ? weight >= limit : weight <= limit) << i;
    }
    return bits;
}

static uint64_t sift_portable(const struct csr *csr, edge_position at, unsigned count, double limit,
                              bool heavy)
{
    if (csr->weight_type == WEIGHT_U8)
        return sift_as(WEIGHT_U8, csr->weights, at, count, limit, heavy);
    if (csr->weight_type == WEIGHT_F64)
        return sift_as(WEIGHT_F64, csr->weights, at, count, limit, heavy);
    return sift_as(csr->weight_type, csr->weights, at, count, limit, heavy);
}

#ifdef HAS_X86_SIMD

/* How many of the whole numbers from 0 on are below the limit or, unless `heavy`, at it. */
ALWAYS_INLINE int64_t count_light(double limit, bool heavy)
{
    limit = LESSER(GREATER(limit, -1), 0x1p32);
    int64_t whole = (int64_t)(limit + 1) - 1;
    return GREATER(whole + (!heavy || (double)whole < limit), 0);
}

TARGET_AVX2 static uint64_t sift_avx2(const struct csr *csr, edge_position at, unsigned count,
                                      double limit, bool heavy)
{
    uint64_t bits = 0;
    unsigned done = 0;
    int64_t light = count_light(limit, heavy);
    /* A short row is read with the weights that follow it, where there are enough. */
    if (csr->weight_type == WEIGHT_U8 && at + 64 <= csr->edges) {
        for (unsigned half = 0; half < 64; half += 32) {
            __m256i weights =
                _mm256_loadu_si256((const void *)((const char *)csr->weights + at + half));
            __m256i raised = _mm256_max_epu8(weights, _mm256_set1_epi8((char)light));
            bits |= (uint64_t)(uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(raised, weights))
                    << half;
        }
        bits = light > UINT8_MAX ? 0 : bits;
        return _bzhi_u64(heavy ? bits : ~bits, count);
    }
    for (; csr->weight_type == WEIGHT_F64 && done + 4 <= count; done += 4) {
        __m256d weights = _mm256_loadu_pd((const double *)csr->weights + at + done);
        __m256d limits = _mm256_set1_pd(limit);
        bits |= (uint64_t)_mm256_movemask_pd(heavy ? _mm256_cmp_pd(weights, limits, _CMP_GE_OQ)
                                                   : _mm256_cmp_pd(weights, limits, _CMP_LE_OQ))
                << done;
    }
    return done < count ? bits | sift_portable(csr, at + done, count - done, limit, heavy) << done
                        : bits;
}

TARGET_AVX512 static uint64_t sift_avx512(const struct csr *csr, edge_position at, unsigned count,
                                          double limit, bool heavy)
{
    enum weight_type type = csr->weight_type;
    if (type == WEIGHT_ONE)
        return sift_portable(csr, at, count, limit, heavy);
    const char *weights = (const char *)csr->weights + at * weight_size(type);
    uint64_t all = _bzhi_u64(UINT64_MAX, count), bits = 0;
    if (type == WEIGHT_F64) {
        for (size_t done = 0; done < count; done += 8) {
            __m512d some = _mm512_maskz_loadu_pd((__mmask8)(all >> done), weights + 8 * done);
            __m512d limits = _mm512_set1_pd(limit);
            bits |= (uint64_t)(heavy ? _mm512_cmp_pd_mask(some, limits, _CMP_GE_OQ)
                                     : _mm512_cmp_pd_mask(some, limits, _CMP_LE_OQ))
                    << done;
        }
        return bits & all;
    }
    int64_t light = count_light(limit, heavy);
    if (light >> 8 * weight_size(type))
        bits = all;
    else if (type == WEIGHT_U8)
        bits = _mm512_cmplt_epu8_mask(_mm512_maskz_loadu_epi8(all, weights),
                                      _mm512_set1_epi8((char)light));
    else if (type == WEIGHT_U16)
        for (size_t done = 0; done < count; done += 32)
            bits |= (uint64_t)_mm512_cmplt_epu16_mask(
                        _mm512_maskz_loadu_epi16((__mmask32)(all >> done), weights + 2 * done),
                        _mm512_set1_epi16((int16_t)light))
                    << done;
    else
        for (size_t done = 0; done < count; done += 16)
            bits |= (uint64_t)_mm512_cmplt_epu32_mask(
                        _mm512_maskz_loadu_epi32((__mmask16)(all >> done), weights + 4 * done),
                        _mm512_set1_epi32((int32_t)light))
                    << done;
    return (heavy ? ~bits : bits) & all;
}

#endif

/* ---- One copy of each loop for each shape ---- */

#define SHAPE_NUMBER(type, slots, op) ((type)*8U + ((slots) > 2 ? 4U : 0U) + (op))

#define SHAPE_CASE(type, slots, op, statement)             \
    case SHAPE_NUMBER(type, slots, op): {                  \
        const struct lane_shape shape = {type, slots, op}; \
        (statement);                                       \
    } break

#define WITH_SHAPE(of, statement)                           \
    switch (SHAPE_NUMBER((of).type, (of).slots, (of).op)) { \
        SHAPE_CASE(COST_U16, 2, LANE_ADD, statement);       \
        SHAPE_CASE(COST_U16, 2, LANE_MAX, statement);       \
        SHAPE_CASE(COST_U16, 16, LANE_ADD, statement);      \
        SHAPE_CASE(COST_U16, 16, LANE_MAX, statement);      \
        SHAPE_CASE(COST_U32, 2, LANE_ADD, statement);       \
        SHAPE_CASE(COST_U32, 16, LANE_ADD, statement);      \
        SHAPE_CASE(COST_F64, 2, LANE_ADD, statement);       \
        SHAPE_CASE(COST_F64, 2, LANE_MAX, statement);       \
        SHAPE_CASE(COST_F64, 2, LANE_DIVIDE, statement);    \
        SHAPE_CASE(COST_F64, 8, LANE_ADD, statement);       \
        SHAPE_CASE(COST_F64, 8, LANE_MAX, statement);       \
        SHAPE_CASE(COST_F64, 8, LANE_DIVIDE, statement);    \
    }

#define KERNEL(name, target)                                                                      \
    target READS_UNLOCKED static double claim_##name(                                             \
        struct pruned_search *search, struct pruner *pruner, vertex_id vertex, bool is_hub)       \
    {                                                                                             \
        double limit = NAN;                                                                       \
        WITH_SHAPE(search->table.shape, limit = claim_as(shape, search, pruner, vertex, is_hub)); \
        return limit;                                                                             \
    }                                                                                             \
    target READS_UNLOCKED static void relax_offers_##name(                                        \
        struct pruned_search *search, struct offers *offers, enum offer_kind kind,                \
        struct queue *queue)                                                                      \
    {                                                                                             \
        WITH_SHAPE(search->table.shape,                                                           \
                   relax_as(shape, relax_##name, search, offers, kind, queue));                   \
    }                                                                                             \
    static target uint64_t find_far_##name(const struct pruned_search *search, vertex_id begin,   \
                                           unsigned count)                                        \
    {                                                                                             \
        uint64_t bits = 0;                                                                        \
        WITH_SHAPE(search->table.shape, bits = find_far_as(shape, search, begin, count));         \
        return bits;                                                                              \
    }                                                                                             \
    static const struct prune_kernel name##_kernel = {sift_##name, claim_##name,                  \
                                                      relax_offers_##name, find_far_##name}

KERNEL(portable, );
#ifdef HAS_X86_SIMD
KERNEL(avx2, TARGET_AVX2);
KERNEL(avx512, TARGET_AVX512);
#endif

const struct prune_kernel *prune_kernel_for(enum simd simd)
{
#ifdef HAS_X86_SIMD
    if (simd != SIMD_PORTABLE)
        return simd == SIMD_AVX512 ? &avx512_kernel : &avx2_kernel;
#endif
    (void)simd;
    return &portable_kernel;
}
