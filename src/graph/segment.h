/*
 * A segment: what one snapshot changes. Its new arcs are a CSR over their own sources or, where
 * that would save little, a plain list, which reads as a CSR with one arc in each row.
 */
#pragma once

#include "graph/arcs.h"
#include "graph/format.h"
#include "pool/pool.h"

struct segment {
    struct segment_record count;
    const edge_position *deaths, *inward_deaths; /* each ascending */
    const vertex_id *sources;                    /* one for each row, in order */
    const uint32_t *offsets;                     /* NULL in a plain list */
    const vertex_id *targets;
    const void *weights;
    const vertex_id *flips; /* ascending */
};

static inline uint32_t segment_row_start(const struct segment *segment, size_t row)
{
    return segment->offsets ? segment->offsets[row] : (uint32_t)row;
}

static inline double segment_weight(const struct segment *segment, uint32_t birth)
{
    return weight_at(segment->weights, segment->count.weight_type, birth);
}

/* Whether the payload is safe to read as a segment over `names` vertices. O(size). */
bool segment_is_sound(const struct record *record, vertex_id names);

/* O(1), for a record that is sound. NULL reads as a segment that changes nothing. */
struct segment segment_read(const struct record *record);

/* Writes the new arcs to `out`, in order. */
void segment_list_births(const struct segment *segment, struct keyed *out);

/* What a segment is made from, each list sorted. A death has its position for a key. */
struct segment_parts {
    const struct arcs *births, *deaths, *inward_deaths;
    const struct arcs *flips; /* a vertex for a key */
};

/* Appends and seals a record. Each list must have fewer than 2^32 items. */
int segment_write(struct task *task, struct pool *pool, struct segment_parts parts,
                  const struct record **out);
