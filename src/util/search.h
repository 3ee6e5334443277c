/* Binary search: the first index in [begin, end) whose item is not below `value`, or `end`. */
#pragma once

#include "util/base.h"

static inline size_t lower_bound32(const uint32_t *items, size_t begin, size_t end, uint32_t value)
{
    size_t count = end - begin;
    for (; count > 1; count -= count / 2)
        begin += items[begin + count / 2 - 1] < value ? count / 2 : 0;
    return begin + (count && items[begin] < value);
}

static inline size_t lower_bound64(const uint64_t *items, size_t begin, size_t end, uint64_t value)
{
    size_t count = end - begin;
    for (; count > 1; count -= count / 2)
        begin += items[begin + count / 2 - 1] < value ? count / 2 : 0;
    return begin + (count && items[begin] < value);
}
