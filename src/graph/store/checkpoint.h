/*
 * A checkpoint: one whole snapshot, as a CSR in each direction. Targets and weights are read where
 * they lie. Offsets are packed in the pool, so that a row without edges costs about a bit, and are
 * unpacked into DRAM: all at once, or for a local query a block at a time.
 */
#pragma once

#include "graph/store/arcs.h"
#include "graph/store/packed.h"
#include "graph/store/unpacked.h"
#include "util/bitmap.h"

struct checkpoint {
    struct csr csr[2];       /* by direction; the same one twice in an undirected pool */
    const uint64_t *present; /* a bit for each row */
    double least_weight, greatest_weight;

    struct guard guard;
    struct unpacked *pin;         /* holds the offsets, unless they are plain */
    struct checkpoint_rows *rows; /* what is known of them; by direction, unless undirected */
    uint64_t *verified[2];        /* a bit for each row that may be read; NULL if all may */
};

/* Lets its memory go. Harmless on a zeroed or released one. */
void checkpoint_release(struct checkpoint *checkpoint);

/*
 * Of a checkpoint that was opened lazily, only what these three have given may be read. They are
 * thread-safe, and work on any checkpoint.
 */

/* The arcs of one vertex, with their targets and weights. The first call takes O(degree). */
static inline int checkpoint_row(struct task *task, const struct checkpoint *checkpoint,
                                 enum direction direction, vertex_id vertex,
                                 struct edge_range *out);

int checkpoint_has_vertex(struct task *task, const struct checkpoint *checkpoint, vertex_id vertex,
                          bool *out);

/* The arc at a position below the CSR's `edges`: pair_of() its row and target, and its weight. */
int checkpoint_arc(struct task *task, const struct checkpoint *checkpoint, enum direction direction,
                   edge_position position, struct keyed *out);

int checkpoint_verify_row(struct task *task, const struct checkpoint *checkpoint,
                          enum direction direction, vertex_id vertex);

static inline int checkpoint_row(struct task *task, const struct checkpoint *checkpoint,
                                 enum direction direction, vertex_id vertex, struct edge_range *out)
{
    const struct csr *csr = &checkpoint->csr[direction];
    const uint64_t *verified = checkpoint->verified[direction];
    int status = verified && vertex < csr->rows && UNLIKELY(!bit_acquire(verified, vertex))
                     ? checkpoint_verify_row(task, checkpoint, direction, vertex)
                     : 0;
    *out = status ? (struct edge_range){0, 0} : csr_row(csr, vertex);
    return status;
}

/* For one that is verified whole: unpacks a direction's offsets, unless they are there. */
int checkpoint_unpack(struct task *task, const struct checkpoint *checkpoint,
                      enum direction direction);

/* Or copies some of its packed offsets out, keeping none. A row past the last is empty. */
int checkpoint_read_offsets(struct task *task, const struct checkpoint *checkpoint,
                            enum direction direction, struct edge_range rows,
                            edge_position *offsets);

/* Likewise, writes out the source of each outward arc. */
int checkpoint_list_sources(struct task *task, const struct checkpoint *checkpoint,
                            vertex_id *sources);

/* The most bytes that checkpoint_write() needs. */
uint64_t checkpoint_size(vertex_id rows, uint64_t arcs, enum weight_type type, bool undirected);

/* Appends and seals a record from sorted arcs, which it spoils. */
int checkpoint_write(struct task *task, struct pool *pool, enum record_kind kind, vertex_id rows,
                     const uint64_t *present, struct arcs *arcs, const struct record **out);

/* The rest is for the store. */

static inline bool is_restatement(const struct record *record)
{
    return record_kind(record) == RECORD_RESTATEMENT ||
           record_kind(record) == RECORD_PLAIN_RESTATEMENT;
}

static inline bool checkpoint_is_plain(const struct record *record)
{
    return record_kind(record) == RECORD_PLAIN_CHECKPOINT ||
           record_kind(record) == RECORD_PLAIN_RESTATEMENT;
}

/*
 * Where the arrays of a checkpoint of `rows` vertices lie, in O(1). It has no offsets yet unless
 * they are plain; those that are packed are in `lists`.
 */
int checkpoint_locate(struct task *task, struct guard guard, bool undirected, vertex_id rows,
                      struct checkpoint *out, struct packed lists[static 2]);

/* Whether all but packed offsets is safe to read. O(size). */
bool checkpoint_is_sound(const struct task *task, const struct checkpoint *checkpoint);

/* The same for a range of one CSR's targets and weights, and for all of its offsets. */
bool csr_arcs_are_sound(const struct csr *csr, struct edge_range range, double least_weight);
bool csr_offsets_are_sound(const struct task *task, const struct csr *csr);

/* Gives a located checkpoint room for its offsets, in `pin`, which it takes over. */
int checkpoint_attach(struct task *task, struct checkpoint *checkpoint,
                      const struct packed lists[static 2], struct unpacked *pin);
