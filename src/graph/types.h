/* The identifiers of the graph layer. */
#pragma once

#include "util/base.h"

#include <string.h>

typedef uint32_t vertex_id;     /* dense; the order of ids is the order of rows */
typedef uint32_t snapshot_id;   /* as users number them */
typedef uint64_t edge_position; /* an index into a checkpoint's edges, or the segments after it */

#define NO_VERTEX UINT32_MAX

enum direction {
    OUTWARD,
    INWARD,
};

/* An ordered pair as one key, which sorts by source and then by target. */
static inline uint64_t pair_of(uint32_t source, uint32_t target)
{
    return (uint64_t)source << 32 | target;
}

static inline uint32_t pair_source(uint64_t pair)
{
    return (uint32_t)(pair >> 32);
}

static inline uint32_t pair_target(uint64_t pair)
{
    return (uint32_t)pair;
}

/* A vertex's name or a label: `size` bytes with no NUL after them. */
struct name {
    const char *bytes;
    size_t size;
};

static inline struct name text_of(const char *string)
{
    return (struct name){string, strlen(string)};
}

static inline bool texts_equal(struct name a, struct name b)
{
    return a.size == b.size && !memcmp(a.bytes, b.bytes, a.size);
}

static inline bool text_is(struct name text, const char *word)
{
    return texts_equal(text, text_of(word));
}
