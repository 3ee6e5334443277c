/* What a lens holds: its options, and the snapshots behind each of its columns. */
#pragma once

#include "graph/lens/options.h"

/*
 * A column unites the snapshots [from, to), which may be none, and is named after to - 1. From one
 * column to the next `to` rises and `from` never falls.
 */
struct lens_column {
    snapshot_id from, to;
};

static inline bool column_is_empty(struct lens_column column)
{
    return column.from == column.to;
}

/* The last history to let go of it frees it. */
struct lens {
    atomic_uint references;
    struct lens_cache *cache;
    struct history base; /* held by way of the histories that hold the lens */
    snapshot_id first, last;
    struct lens_options options;
    struct lens_column *columns;
    uint32_t count;
    char text[];
};

static inline const struct lens_column *lens_column(const struct lens *lens, snapshot_id column)
{
    return &lens->columns[column - lens->first];
}

/* Whether the lens makes the arcs of a directed pool symmetric. */
static inline bool lens_mirrors(const struct lens *lens)
{
    return lens_has(&lens->options, LENS_DIRECTION) && !lens->base.undirected;
}

/* The first of `count` columns that is named after `snapshot` or a later one; at worst `count`. */
uint32_t columns_find(const struct lens_column *columns, uint32_t count, snapshot_id snapshot);

/*
 * For each of `size` snapshots from `begin` on, gives the first column that ends after it; and then
 * for each, the first that does not begin before it.
 */
void columns_locate(const struct lens_column *columns, uint32_t count, snapshot_id begin,
                    size_t size, uint32_t *out);
