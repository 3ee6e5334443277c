/*
 * The commonest rows of all: two or three numbers of up to eight digits. fast_rows.c cannot begin a
 * cell before it has ended the last. Here one look finds the ends of them all, and one vector turns
 * their digits into numbers. SSE2 is enough for that, and every x86-64 processor has it.
 */
#pragma once

#include "ingest/parse/reader.h"

#ifdef __SSE2__

#include <emmintrin.h>

#define EIGHT_DIGITS_MAX 99999999

/* A bit for each of 16 bytes that is not a digit. */
ALWAYS_INLINE uint64_t find_breaks(const char *at)
{
    __m128i raised = _mm_sub_epi8(_mm_loadu_si128((const void *)at), _mm_set1_epi8('0' + INT8_MIN));
    return (unsigned)_mm_movemask_epi8(_mm_cmpgt_epi8(raised, _mm_set1_epi8(INT8_MIN + 9)));
}

/* So many digits, after as many zeros as make eight. */
ALWAYS_INLINE __m128i load_digits(const char *at, size_t count)
{
    return _mm_sll_epi64(_mm_loadl_epi64((const void *)at),
                         _mm_cvtsi32_si128((int)(64 - 8 * count)));
}

/* Joins neighbouring digits into pairs, and those into fours. */
ALWAYS_INLINE __m128i join_fours(__m128i digits)
{
    digits = _mm_and_si128(digits, _mm_set1_epi8(0x0f));
    digits = _mm_srli_epi16(_mm_mullo_epi16(digits, _mm_set1_epi16(1 + (10 << 8))), 8);
    return _mm_madd_epi16(digits, _mm_set1_epi32(100 + (1 << 16)));
}

/* Returns the start of the next line, or NULL for a row of another kind. */
ALWAYS_INLINE const char *take_numbers(const char *at, char separator, bool has_weight,
                                       struct keyed *out)
{
    uint64_t breaks = find_breaks(at) | find_breaks(at + 16) << 16 | UINT64_C(7) << 32;
    size_t source_end = (size_t)__builtin_ctzll(breaks);
    size_t target_end = (size_t)__builtin_ctzll(breaks &= breaks - 1);
    size_t end = has_weight ? (size_t)__builtin_ctzll(breaks & (breaks - 1)) : target_end;
    size_t target_size = target_end - source_end - 1,
           weight_size = has_weight ? end - target_end - 1 : 1;
    const char *target = at + source_end + 1;
    if (UNLIKELY(((source_end - 1) | (target_size - 1) | (weight_size - 1)) >= 8 ||
                 target[-1] != separator || (has_weight && at[target_end] != separator) ||
                 (*at == '0' && source_end > 1) || (*target == '0' && target_size > 1)))
        return NULL;
    if (UNLIKELY(at[end] != '\n') && (at[end] != '\r' || at[++end] != '\n'))
        return NULL;
    __m128i ends =
        _mm_unpacklo_epi64(load_digits(target, target_size), load_digits(at, source_end));
    __m128i weight = has_weight ? load_digits(at + target_end + 1, weight_size) : ends;
    __m128i numbers = _mm_madd_epi16(_mm_packs_epi32(join_fours(ends), join_fours(weight)),
                                     _mm_set1_epi32(10000 + (1 << 16)));
    _mm_storel_epi64((void *)&out->key, numbers);
    out->real =
        has_weight ? _mm_cvtsd_f64(_mm_cvtepi32_pd(_mm_unpackhi_epi64(numbers, numbers))) : 1;
    return at + end + 1;
}

ALWAYS_INLINE size_t read_numbers_as(const struct fast_rows fast, bool has_signs,
                                     const char **position, const char *end, size_t most,
                                     struct keyed *out)
{
    bool takes_two = fast.least_width <= 2 && fast.most_width >= 2;
    bool takes_three = fast.least_width <= 3 && fast.most_width >= 3 && fast.weight_place == 2;
    const char *at = *position;
    size_t count = 0;
    for (; count < most && at < end; count++) {
        bool is_sign = has_signs & (*at != 0) & (at[1] == fast.separator);
        bool deletes = is_sign & (*at == fast.deletes);
        const char *row = at + 2 * (size_t)(deletes | (is_sign & (*at == fast.adds))), *next = NULL;
        if (fast.needs_sign && row == at)
            break;
        if (LIKELY(takes_three))
            next = take_numbers(row, fast.separator, true, &out[count]);
        if (!next && takes_two)
            next = take_numbers(row, fast.separator, false, &out[count]);
        if (!next)
            break;
        out[count].word = deletes ? DELETE_EDGE : out[count].word;
        at = next;
    }
    *position = at;
    return count;
}

/* Reads at most `most` rows, and returns how many. */
static inline size_t number_rows_read(const struct fast_rows *fast, const char **at,
                                      const char *end, size_t most, struct keyed *out)
{
    if (fast->least || LESSER(fast->most[0], fast->most[1]) < EIGHT_DIGITS_MAX)
        return 0;
    size_t count = read_numbers_as(*fast, false, at, end, most, out);
    return count + read_numbers_as(*fast, true, at, end, most - count, out + count);
}

#else

static inline size_t number_rows_read(const struct fast_rows *fast, const char **at,
                                      const char *end, size_t most, struct keyed *out)
{
    (void)fast, (void)at, (void)end, (void)most, (void)out;
    return 0;
}

#endif
