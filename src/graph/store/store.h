/*
 * A store: one pool file and the table of the snapshots in it.
 *
 * Opening reads record headers and the small snapshot records. Every other record is verified
 * when first used, whole or in the parts that are read, so a mount is quick and damage still never
 * reaches an answer.
 *
 * One thread adds entries. Others read only those that a history covers, which never change,
 * except that the last may gain a checkpoint.
 */
#pragma once

#include "graph/store/checkpoint.h"
#include "graph/store/hot_rows.h"
#include "graph/store/lazy_segment.h"
#include "graph/store/names.h"

enum part {
    PART_NAMES,
    PART_SEGMENT,
    PART_CHECKPOINT,
    PART_EVENTS,
    PART_NAME_INDEX,
    PART_COUNT,
};

struct entry {
    const struct snapshot_record *snapshot;
    const struct record *_Atomic parts[PART_COUNT]; /* NULL for those it lacks */
    atomic_uint verified;                           /* a bit for each part */

    /* Set by store_add(). */
    snapshot_id base;       /* the last before it that has a checkpoint; for the first, itself */
    snapshot_id last_index; /* the last up to it that has an index of names, or NO_SNAPSHOT */
};

#define ALL_VERIFIED ((1U << PART_COUNT) - 1)

/* What a higher folder derives from a store, and keeps for as long as the store lives. */
struct store_cache {
    void (*destroy)(struct store_cache *cache);
};

struct store {
    atomic_uint references;
    struct pool *pool;
    struct budget *budget;
    bool undirected;
    snapshot_id first, end; /* `end` is for the thread that adds: it counts uncommitted entries */
    struct chunked_array entries;
    uint64_t cursor; /* how far the pool has been scanned */
    struct names names;
    struct store_cache *_Atomic views; /* NULL until the first is opened */
    struct hot_cache hot;
    struct unpacked_cache unpacked;
};

/* Takes the pool over, even on failure. The store has one reference and no entries. */
int store_new(struct task *task, struct pool *pool, struct store **out);
void store_release(struct store *store);

/* Adds the entries committed since the last scan. On damage, those before it are still added. */
int store_scan(struct task *task, struct store *store);

int store_add(struct task *task, struct store *store, const struct entry *entry);

static inline struct entry *store_entry(const struct store *store, snapshot_id snapshot)
{
    return chunked_at(&store->entries, snapshot - store->first);
}

static inline const struct snapshot_record *store_snapshot(const struct store *store,
                                                           snapshot_id snapshot)
{
    return store_entry(store, snapshot)->snapshot;
}

/* The snapshot before `snapshot`, or one that stands for the empty graph. */
const struct snapshot_record *store_previous(const struct store *store, snapshot_id snapshot);

static inline bool store_has_checkpoint(const struct store *store, snapshot_id snapshot)
{
    return store_entry(store, snapshot)->parts[PART_CHECKPOINT] != NULL;
}

/* The most arcs that these snapshots can have added. */
uint64_t store_births(const struct store *store, snapshot_id begin, snapshot_id end);

/* Whether any of its records is of an older format. */
bool store_needs_upgrade(const struct store *store);

/* The last snapshot, up to this one, that has a checkpoint. The first always has. */
static inline snapshot_id store_last_checkpoint(const struct store *store, snapshot_id snapshot)
{
    return store_has_checkpoint(store, snapshot) ? snapshot : store_entry(store, snapshot)->base;
}

/*
 * Whether store_segment() tells what the snapshot changed. If it has a checkpoint as well, the
 * segment's positions go by the checkpoint before.
 */
static inline bool store_has_segment(const struct store *store, snapshot_id snapshot)
{
    const struct record *checkpoint = store_entry(store, snapshot)->parts[PART_CHECKPOINT];
    return !checkpoint || is_restatement(checkpoint);
}

/* These verify all that they give, once. Release a checkpoint or a segment when done with it. */
int store_part(struct task *task, struct store *store, snapshot_id snapshot, enum part part,
               const struct record **out);
int store_checkpoint(struct task *task, struct store *store, snapshot_id snapshot,
                     struct checkpoint *out);
int store_segment(struct task *task, struct store *store, snapshot_id snapshot,
                  struct segment *out);

/* As store_checkpoint(), but a direction has no offsets before checkpoint_unpack(). */
int store_checkpoint_packed(struct task *task, struct store *store, snapshot_id snapshot,
                            struct checkpoint *out);

/* As store_segment(), for one who passes by: as a rule, it is not cached. */
int store_segment_once(struct task *task, struct store *store, snapshot_id snapshot,
                       struct segment *out);

/* In order of time. Free the list, even on failure. */
int store_events(struct task *task, struct store *store, snapshot_id snapshot, struct arcs *out);

/*
 * These leave each part of a record to be verified when it is read, if the record has blocks.
 * Release the checkpoint when done with it.
 */
int store_guard(struct task *task, struct store *store, snapshot_id snapshot, enum part part,
                struct guard *out);
int store_checkpoint_lazily(struct task *task, struct store *store, snapshot_id snapshot,
                            struct checkpoint *out);
int store_segment_lazily(struct task *task, struct store *store, snapshot_id snapshot,
                         struct lazy_segment *out);

/* Returns `status`; if that is EIO, the task's reason now names the part. */
int store_blame(struct task *task, int status, snapshot_id snapshot, enum part part);

/* Appends and seals a record with these bytes. */
int write_record(struct task *task, struct pool *pool, enum record_kind kind, const void *bytes,
                 size_t size, const struct record **out);

/* Fails with EIO: the snapshot's records pass their checksums, but contradict each other. */
#define fail_inconsistent(task, snapshot, what) \
    fail(task, EIO, "the pool is damaged: snapshot %u %s; run piefs check", snapshot, what)
