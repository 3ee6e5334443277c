#include "render/tables/wholes.h"

#include "util/simd.h"

#define RUN 32768 /* halves of so many add up within 32 bits */

struct whole_count {
    const uint32_t *wholes;
    size_t count;
    struct whole_totals totals;
};

/* A row without a number is -1 to one comparison and the greatest to the other, and loses both. */
ALWAYS_INLINE void count_kernel(struct whole_count *job)
{
    const uint32_t *wholes = job->wholes;
    uint32_t min = UINT32_MAX;
    int32_t max = -1;
    for (size_t begin = 0; begin < job->count; begin += RUN) {
        size_t end = LESSER(begin + RUN, job->count);
        uint32_t lacking = 0, lows = 0, highs = 0;
#pragma omp simd reduction(min : min) reduction(max : max) reduction(+ : lacking, lows, highs)
        for (size_t i = begin; i < end; i++) {
            uint32_t value = wholes[i];
            min = LESSER(min, value);
            max = GREATER(max, (int32_t)value);
            lacking += value >> 31;
            lows += value & UINT16_MAX;
            highs += value >> 16;
        }
        job->totals.sum += ((uint64_t)highs << 16) + lows - (uint64_t)lacking * UINT32_MAX;
        job->totals.reached += (uint32_t)(end - begin) - lacking;
    }
    job->totals.min = min;
    job->totals.max = (uint32_t)max;
}

SIMD_DISPATCH(count_wholes, count_kernel, struct whole_count *)

struct whole_totals wholes_total(const uint32_t *wholes, size_t count)
{
    struct whole_count job = {wholes, .count = count};
    count_wholes(&job);
    return job.totals;
}

bool wholes_change(uint32_t *wholes, uint32_t first, const struct series_step *step,
                   struct range entries)
{
    for (uint32_t i = entries.begin; i < entries.end; i++) {
        double value = step->values[i];
        uint32_t whole = value >= 0 && value < INT32_MAX ? (uint32_t)value : UINT32_MAX;
        if (value != (whole == UINT32_MAX ? INFINITY : (double)whole))
            return false;
        wholes[step->rows[i] - first] = whole;
    }
    return true;
}
