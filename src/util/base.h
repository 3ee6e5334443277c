/* What every file needs: the fixed-width types and a few one-line helpers. */
#pragma once

#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/*
 * For a kernel that the compiler must specialise over its constant arguments. Also for a function
 * that only prefetches: GCC takes that to do nothing, and drops the calls that it has not inlined.
 */
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define PRINTF_LIKE(text, first) __attribute__((format(printf, text, first)))

#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* These evaluate an argument twice. */
#define LESSER(a, b) ((a) < (b) ? (a) : (b))
#define GREATER(a, b) ((a) > (b) ? (a) : (b))

static inline bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static inline uint64_t divide_up(uint64_t value, uint64_t unit)
{
    return (value + unit - 1) / unit;
}

static inline uint64_t round_up(uint64_t value, uint64_t unit)
{
    return divide_up(value, unit) * unit;
}

/* Where share `part` begins when `count` items are cut into `parts` even shares. */
static inline size_t share_start(size_t count, size_t part, size_t parts)
{
    return count / parts * part + LESSER(part, count % parts);
}

/* The SplitMix64 finaliser: every input bit affects every output bit. */
static inline uint64_t mix64(uint64_t x)
{
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9U;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebU;
    return x ^ (x >> 31);
}
