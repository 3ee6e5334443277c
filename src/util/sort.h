/* A stable, parallel radix sort of 16-byte items. */
#pragma once

#include "util/task.h"

#include <string.h>

struct keyed {
    uint64_t key;
    union {
        double real;
        uint64_t word;
    };
};

/*
 * Sorts by `key & mask`. Takes time O(count) and at most a second array of that size. A large sort
 * is a cancellation point, and one that fails leaves the items spoilt.
 */
int sort_keyed(struct task *task, struct keyed *items, size_t count, uint64_t mask);

/* Whether an array of this size may lie in a file, where scattered writes are dear. */
bool sort_may_spill(const struct task *task, size_t bytes);

/* A key that orders as the double does. */
static inline uint64_t key_of_real(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits >> 63 ? ~bits : bits | UINT64_C(1) << 63;
}
