/* Relaxing one edge in all lanes at once, for each set of vector instructions. */
#pragma once

#include "engine/path/lanes.h"
#include "util/simd.h"

#include <limits.h>

#ifdef HAS_X86_SIMD
#include <immintrin.h>
#endif

enum relaxation {
    RELAX_TEST,    /* only tells what would fall */
    RELAX_IF_LESS, /* also lowers it, and sets `lowest` */
    RELAX_BLINDLY, /* lowers it with no branch, and need not set `lowest` */
    RELAX_WHOLLY,  /* the same, where it does no harm to relax the other slots too */
};

/*
 * Offers the row `to` the costs of `from`, one step on, in these lanes. Returns those that fall.
 * `lowest` is for the least of their new costs.
 */
typedef unsigned relax_function(struct lane_shape shape, enum relaxation how, const void *from,
                                double step, unsigned lanes, void *to, double *lowest);

#define ALL_SLOTS UINT_MAX

/* A table, as not every set of vector instructions can shift each lane by its own count. */
static const unsigned lane_bits[SLOTS_MAX] = {1,   2,   4,    8,    16,   32,   64,    128,
                                              256, 512, 1024, 2048, 4096, 8192, 16384, 32768};

ALWAYS_INLINE double step_on(enum lane_op op, double cost, double step)
{
    return op == LANE_ADD ? cost + step : op == LANE_MAX ? GREATER(cost, step) : cost / step;
}

ALWAYS_INLINE unsigned relax_whole(struct lane_shape shape, enum relaxation how, const void *from,
                                   int32_t step, unsigned lanes, void *to, double *lowest)
{
    int32_t merged[SLOTS_MAX], improved = INT32_MAX;
    unsigned falls = 0, slots = shape.slots == 2 ? 1 : shape.slots;
    bool narrow = shape.type == COST_U16;
#pragma omp simd reduction(| : falls)
    for (unsigned lane = 0; lane < slots; lane++) {
        int32_t cost = narrow ? ((const int16_t *)from)[lane] : ((const int32_t *)from)[lane];
        int32_t old = narrow ? ((int16_t *)to)[lane] : ((int32_t *)to)[lane];
        cost = shape.op == LANE_ADD ? cost + step : GREATER(cost, step);
        unsigned fell = lanes & lane_bits[lane] & -(unsigned)(cost < old);
        merged[lane] = fell ? cost : old;
        falls |= fell;
    }
    if (how == RELAX_TEST || (how == RELAX_IF_LESS && !falls))
        return falls;
#pragma omp simd reduction(min : improved)
    for (unsigned lane = 0; lane < slots; lane++) {
        if (narrow)
            ((int16_t *)to)[lane] = (int16_t)merged[lane];
        else
            ((int32_t *)to)[lane] = merged[lane];
        int32_t fallen = falls & lane_bits[lane] ? merged[lane] : INT32_MAX;
        improved = LESSER(improved, fallen);
    }
    *lowest = improved;
    return falls;
}

ALWAYS_INLINE unsigned relax_portable(struct lane_shape shape, enum relaxation how,
                                      const void *from, double step, unsigned lanes, void *to,
                                      double *lowest)
{
    if (shape.type != COST_F64)
        return relax_whole(shape, how, from, (int32_t)step, lanes, to, lowest);
    double *costs = to, improved = INFINITY;
    unsigned falls = 0;
    for (unsigned lane = 0; lane < (shape.slots == 2 ? 1 : shape.slots); lane++) {
        double cost = step_on(shape.op, ((const double *)from)[lane], step);
        bool fell = (lanes >> lane & 1) & (cost < costs[lane]);
        if (how != RELAX_TEST)
            costs[lane] = fell ? cost : costs[lane];
        improved = fell && cost < improved ? cost : improved;
        falls |= (unsigned)fell << lane;
    }
    *lowest = improved;
    return falls;
}

/* The least cost in some of a row's slots. Each type has its own loop, to fill the vectors. */
ALWAYS_INLINE double least_cost(struct lane_shape shape, const void *row, unsigned lanes)
{
    int16_t narrow = INT16_MAX;
    int32_t wide = INT32_MAX;
    double real = INFINITY;
    for (unsigned lane = 0; shape.type == COST_U16 && lane < shape.slots; lane++) {
        int16_t cost = (int16_t)(((const int16_t *)row)[lane] |
                                 (lanes == ALL_SLOTS || lanes & lane_bits[lane] ? 0 : INT16_MAX));
        narrow = (int16_t)LESSER(narrow, cost);
    }
    for (unsigned lane = 0; shape.type == COST_U32 && lane < shape.slots; lane++) {
        int32_t cost = ((const int32_t *)row)[lane] |
                       (lanes == ALL_SLOTS || lanes & lane_bits[lane] ? 0 : INT32_MAX);
        wide = LESSER(wide, cost);
    }
    for (unsigned lane = 0; shape.type == COST_F64 && lane < shape.slots; lane++) {
        double cost = lanes >> lane & 1 ? ((const double *)row)[lane] : INFINITY;
        real = LESSER(real, cost);
    }
    return shape.type == COST_U16 ? narrow : shape.type == COST_U32 ? wide : real;
}

#ifdef HAS_X86_SIMD

TARGET_AVX2 static inline double least_avx2(__m256d low, __m256d high)
{
    __m256d four = _mm256_min_pd(low, high);
    __m128d two = _mm_min_pd(_mm256_castpd256_pd128(four), _mm256_extractf128_pd(four, 1));
    return _mm_cvtsd_f64(_mm_min_sd(two, _mm_unpackhi_pd(two, two)));
}

TARGET_AVX2 ALWAYS_INLINE double least_of_16_bits(__m256i costs)
{
    __m128i eight =
        _mm_min_epu16(_mm256_castsi256_si128(costs), _mm256_extracti128_si256(costs, 1));
    return _mm_extract_epi16(_mm_minpos_epu16(eight), 0);
}

/* A row of eight is read twice over, which changes no least cost. */
TARGET_AVX2 ALWAYS_INLINE __m256i load_16_bits(unsigned slots, const void *row)
{
    return slots == 8 ? _mm256_broadcastsi128_si256(_mm_loadu_si128(row)) : _mm256_loadu_si256(row);
}

TARGET_AVX2 ALWAYS_INLINE void store_16_bits(unsigned slots, void *row, __m256i costs)
{
    if (slots == 8)
        _mm_storeu_si128(row, _mm256_castsi256_si128(costs));
    else
        _mm256_storeu_si256(row, costs);
}

TARGET_AVX2 ALWAYS_INLINE double least_of_32_bits(__m256i costs)
{
    __m128i four = _mm_min_epi32(_mm256_castsi256_si128(costs), _mm256_extracti128_si256(costs, 1));
    __m128i two = _mm_min_epi32(four, _mm_unpackhi_epi64(four, four));
    return _mm_cvtsi128_si32(_mm_min_epi32(two, _mm_srli_epi64(two, 32)));
}

/* All ones in each of the lanes. */
TARGET_AVX2 ALWAYS_INLINE __m256i mask_of_16_bits(unsigned lanes)
{
    const __m256i bits = _mm256_setr_epi16(1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096,
                                           8192, 16384, INT16_MIN);
    return _mm256_cmpeq_epi16(_mm256_and_si256(_mm256_set1_epi16((int16_t)lanes), bits), bits);
}

TARGET_AVX2 ALWAYS_INLINE unsigned lanes_of_16_bits(__m256i mask)
{
    return (unsigned)_mm_movemask_epi8(
        _mm_packs_epi16(_mm256_castsi256_si128(mask), _mm256_extracti128_si256(mask, 1)));
}

/* A sum that passes the top stays there, at the cost of the unreached. */
TARGET_AVX2 ALWAYS_INLINE unsigned relax_16_avx2(struct lane_shape shape, enum relaxation how,
                                                 const void *from, double step, unsigned lanes,
                                                 void *to, double *lowest)
{
    __m256i steps = _mm256_set1_epi16((int16_t)step), before = load_16_bits(shape.slots, from);
    __m256i costs =
        shape.op == LANE_ADD ? _mm256_adds_epi16(before, steps) : _mm256_max_epi16(before, steps);
    __m256i old = load_16_bits(shape.slots, to), lower = _mm256_cmpgt_epi16(old, costs);
    unsigned falls = lanes_of_16_bits(lower) & lanes;
    if (how == RELAX_TEST || (how == RELAX_IF_LESS && !falls))
        return falls;
    lower = _mm256_and_si256(lower, mask_of_16_bits(lanes));
    __m256i merged =
        how == RELAX_WHOLLY ? _mm256_min_epi16(old, costs) : _mm256_blendv_epi8(old, costs, lower);
    store_16_bits(shape.slots, to, merged);
    *lowest = least_of_16_bits(_mm256_blendv_epi8(_mm256_set1_epi16(-1), costs, lower));
    return falls;
}

TARGET_AVX2 ALWAYS_INLINE unsigned relax_32_avx2(struct lane_shape shape, enum relaxation how,
                                                 const void *from, double step, unsigned lanes,
                                                 void *to, double *lowest)
{
    __m256i steps = _mm256_set1_epi32((int32_t)step), costs[2], old[2];
    __m256 lower[2];
    unsigned falls = 0;
    size_t halves = shape.slots / 8;
    for (size_t half = 0; half < halves; half++) {
        __m256i alive = _mm256_sllv_epi32(_mm256_set1_epi32((int32_t)(lanes >> 8 * half)),
                                          _mm256_setr_epi32(31, 30, 29, 28, 27, 26, 25, 24));
        costs[half] = _mm256_add_epi32(_mm256_loadu_si256((const __m256i *)from + half), steps);
        old[half] = _mm256_loadu_si256((__m256i *)to + half);
        __m256i less = _mm256_cmpgt_epi32(old[half], costs[half]);
        lower[half] =
            _mm256_castsi256_ps(how == RELAX_WHOLLY ? less : _mm256_and_si256(less, alive));
        falls |= (unsigned)_mm256_movemask_ps(lower[half]) << 8 * half;
    }
    if (how == RELAX_TEST || (how == RELAX_IF_LESS && !falls))
        return falls;
    __m256i top = _mm256_set1_epi32(INT32_MAX), improved = top;
    for (size_t half = 0; half < halves; half++) {
        __m256i mask = _mm256_srai_epi32(_mm256_castps_si256(lower[half]), 31);
        __m256i merged = how == RELAX_WHOLLY ? _mm256_min_epi32(old[half], costs[half])
                                             : _mm256_blendv_epi8(old[half], costs[half], mask);
        _mm256_storeu_si256((__m256i *)to + half, merged);
        improved = _mm256_min_epi32(improved, _mm256_blendv_epi8(top, costs[half], mask));
    }
    *lowest = least_of_32_bits(improved);
    return falls;
}

TARGET_AVX2 ALWAYS_INLINE unsigned relax_avx2(struct lane_shape shape, enum relaxation how,
                                              const void *from, double step, unsigned lanes,
                                              void *to, double *lowest)
{
    if (shape.slots == 2)
        return relax_portable(shape, how, from, step, lanes, to, lowest);
    if (shape.type == COST_U16)
        return relax_16_avx2(shape, how, from, step, lanes, to, lowest);
    if (shape.type == COST_U32)
        return relax_32_avx2(shape, how, from, step, lanes, to, lowest);
    __m256d costs[2], old[2], falls[2], steps = _mm256_set1_pd(step);
    for (size_t half = 0; half < 2; half++) {
        /* Only the sign of each element of a mask counts, so each lane's bit is moved there. */
        __m256i alive = _mm256_sllv_epi64(_mm256_set1_epi64x(lanes >> 4 * half),
                                          _mm256_setr_epi64x(63, 62, 61, 60));
        __m256d before = _mm256_loadu_pd((const double *)from + 4 * half);
        costs[half] = shape.op == LANE_ADD   ? _mm256_add_pd(before, steps)
                      : shape.op == LANE_MAX ? _mm256_max_pd(before, steps)
                                             : _mm256_div_pd(before, steps);
        old[half] = _mm256_loadu_pd((double *)to + 4 * half);
        falls[half] = _mm256_and_pd(_mm256_cmp_pd(costs[half], old[half], _CMP_LT_OQ),
                                    _mm256_castsi256_pd(alive));
    }
    unsigned fell = (unsigned)(_mm256_movemask_pd(falls[0]) | _mm256_movemask_pd(falls[1]) << 4);
    if (how == RELAX_TEST || (how == RELAX_IF_LESS && !fell))
        return fell;
    for (size_t half = 0; half < 2; half++) {
        old[half] = _mm256_blendv_pd(old[half], costs[half], falls[half]);
        costs[half] = _mm256_blendv_pd(_mm256_set1_pd(INFINITY), costs[half], falls[half]);
        _mm256_storeu_pd((double *)to + 4 * half, old[half]);
    }
    *lowest = least_avx2(costs[0], costs[1]);
    return fell;
}

TARGET_AVX512 ALWAYS_INLINE unsigned relax_16_avx512(struct lane_shape shape, enum relaxation how,
                                                     const void *from, double step, unsigned lanes,
                                                     void *to, double *lowest)
{
    __m256i steps = _mm256_set1_epi16((int16_t)step), before = load_16_bits(shape.slots, from);
    __m256i costs =
        shape.op == LANE_ADD ? _mm256_add_epi16(before, steps) : _mm256_max_epu16(before, steps);
    __m256i old = load_16_bits(shape.slots, to);
    __mmask16 falls = _mm256_mask_cmplt_epu16_mask((__mmask16)lanes, costs, old);
    if (how == RELAX_TEST || (how == RELAX_IF_LESS && !falls))
        return falls;
    __m256i merged = _mm256_mask_mov_epi16(old, falls, costs);
    store_16_bits(shape.slots, to, merged);
    *lowest = least_of_16_bits(_mm256_mask_mov_epi16(_mm256_set1_epi16(-1), falls, costs));
    return falls;
}

TARGET_AVX512 ALWAYS_INLINE unsigned relax_32_avx512(struct lane_shape shape, enum relaxation how,
                                                     const void *from, double step, unsigned lanes,
                                                     void *to, double *lowest)
{
    __m256i steps = _mm256_set1_epi32((int32_t)step), costs[2], old[2];
    __mmask8 falls[2] = {0, 0};
    size_t halves = shape.slots / 8;
    for (size_t half = 0; half < halves; half++) {
        costs[half] = _mm256_add_epi32(_mm256_loadu_si256((const __m256i *)from + half), steps);
        old[half] = _mm256_loadu_si256((__m256i *)to + half);
        falls[half] =
            _mm256_mask_cmplt_epi32_mask((__mmask8)(lanes >> 8 * half), costs[half], old[half]);
    }
    unsigned fell = falls[0] | (unsigned)falls[1] << 8;
    if (how == RELAX_TEST || (how == RELAX_IF_LESS && !fell))
        return fell;
    __m256i improved = _mm256_set1_epi32(INT32_MAX);
    for (size_t half = 0; half < halves; half++) {
        __m256i merged = _mm256_mask_mov_epi32(old[half], falls[half], costs[half]);
        _mm256_storeu_si256((__m256i *)to + half, merged);
        improved = _mm256_mask_min_epi32(improved, falls[half], improved, costs[half]);
    }
    *lowest = least_of_32_bits(improved);
    return fell;
}

TARGET_AVX512 ALWAYS_INLINE unsigned relax_avx512(struct lane_shape shape, enum relaxation how,
                                                  const void *from, double step, unsigned lanes,
                                                  void *to, double *lowest)
{
    if (shape.slots == 2)
        return relax_portable(shape, how, from, step, lanes, to, lowest);
    if (shape.type == COST_U16)
        return relax_16_avx512(shape, how, from, step, lanes, to, lowest);
    if (shape.type == COST_U32)
        return relax_32_avx512(shape, how, from, step, lanes, to, lowest);
    __m512d before = _mm512_loadu_pd(from), steps = _mm512_set1_pd(step), old = _mm512_loadu_pd(to);
    __m512d costs = shape.op == LANE_ADD   ? _mm512_add_pd(before, steps)
                    : shape.op == LANE_MAX ? _mm512_max_pd(before, steps)
                                           : _mm512_div_pd(before, steps);
    __mmask8 falls = _mm512_mask_cmp_pd_mask((__mmask8)lanes, costs, old, _CMP_LT_OQ);
    if (how == RELAX_TEST || (how == RELAX_IF_LESS && !falls))
        return falls;
    __m512d merged = _mm512_mask_mov_pd(old, falls, costs);
    _mm512_storeu_pd(to, merged);
    *lowest = _mm512_mask_reduce_min_pd(falls, costs);
    return falls;
}

#endif
