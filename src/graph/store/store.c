/* The table of snapshots, and filling it from the pool. */
#include "graph/store/store.h"

#include <limits.h>

int store_new(struct task *task, struct pool *pool, struct store **out)
{
    struct store *store = NULL;
    int status = 0;
    if (pool_flags(pool) & ~FLAG_UNDIRECTED)
        status = fail(task, EINVAL, "the pool has a feature that needs a newer piefs");
    else if (!(store = mem_zalloc(task, 1, sizeof *store)))
        status = -ENOMEM;
    if (status) {
        pool_close(pool);
        return status;
    }
    store->references = 1;
    store->pool = pool;
    store->budget = task->budget;
    store->undirected = pool_flags(pool) & FLAG_UNDIRECTED;
    store->entries.item_size = sizeof(struct entry);
    names_init(&store->names);
    store->hot.lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    unpacked_cache_init(&store->unpacked, task->budget);
    *out = store;
    return 0;
}

void store_release(struct store *store)
{
    if (!store || atomic_fetch_sub(&store->references, 1) > 1)
        return;
    struct store_cache *views = store->views;
    if (views)
        views->destroy(views);
    hot_cache_destroy(&store->hot);
    unpacked_cache_destroy(&store->unpacked);
    names_destroy(&store->names);
    chunked_destroy(&store->entries);
    pool_close(store->pool);
    mem_free(store);
}

const struct snapshot_record *store_previous(const struct store *store, snapshot_id snapshot)
{
    static const struct snapshot_record empty = {.given_time = NO_TIME, .interval_end = NO_TIME};
    return snapshot > store->first ? store_snapshot(store, snapshot - 1) : &empty;
}

int store_add(struct task *task, struct store *store, const struct entry *entry)
{
    int status = chunked_reserve(task, &store->entries, store->end - store->first + 1);
    if (status)
        return status;
    /* Numbers outlive the snapshots that are forgotten, so a pool may begin with any. */
    if (store->end != entry->snapshot->number)
        store->first = store->end = entry->snapshot->number;
    snapshot_id number = store->end++;
    unpacked_cache_truncate(&store->unpacked, number);
    struct entry *added = memcpy(store_entry(store, number), entry, sizeof *entry);
    bool is_first = number == store->first;
    added->base = is_first ? number : store_last_checkpoint(store, number - 1);
    added->last_index = is_first ? NO_SNAPSHOT : store_entry(store, number - 1)->last_index;
    if (added->parts[PART_NAME_INDEX])
        added->last_index = number;
    return 0;
}

/* Readers size their arrays by these counts before they read the records that hold the edges. */
static bool counts_are_possible(const struct store *store, const struct entry *entry)
{
    const struct snapshot_record *snapshot = entry->snapshot;
    const struct record *checkpoint = entry->parts[PART_CHECKPOINT];
    const struct record *edges = checkpoint ? checkpoint : entry->parts[PART_SEGMENT];
    uint64_t most = edges ? record_size(edges) * CHAR_BIT : 0; /* a packed arc takes a bit */
    uint64_t before = store_previous(store, store->end)->edges;
    return snapshot->added <= most && (store->first == store->end || snapshot->removed <= before) &&
           snapshot->edges <= (checkpoint ? most : before + snapshot->added);
}

static bool follows_on(const struct store *store, const struct entry *entry, uint64_t size)
{
    const struct snapshot_record *snapshot = entry->snapshot;
    if (size < sizeof *snapshot || size != sizeof *snapshot + snapshot->label_size ||
        snapshot->label_size > LABEL_BYTES_MAX || snapshot->number >= SNAPSHOTS_MAX ||
        snapshot->names > VERTICES_MAX || snapshot->time == NO_TIME)
        return false;
    if (store->first == store->end ? !entry->parts[PART_CHECKPOINT]
                                   : snapshot->number != store->end)
        return false;
    vertex_id names_before = store_previous(store, store->end)->names;
    const struct record *names = entry->parts[PART_NAMES];
    return counts_are_possible(store, entry) && snapshot->names >= names_before &&
           snapshot->names - names_before <= (names ? record_size(names) / 2 : 0);
}

static int scan_snapshot(struct task *task, struct store *store, struct entry *entry,
                         const struct record *record)
{
    int status = pool_verify(task, record);
    if (status)
        return status;
    entry->snapshot = record_payload(record);
    if (!follows_on(store, entry, record_size(record)))
        return fail_inconsistent(task, store->end, "does not follow from the one before");
    return store_add(task, store, entry);
}

static enum part part_of(uint32_t kind)
{
    switch (kind) {
    case RECORD_NAMES:
        return PART_NAMES;
    case RECORD_PLAIN_SEGMENT:
    case RECORD_SEGMENT:
        return PART_SEGMENT;
    case RECORD_PLAIN_CHECKPOINT:
    case RECORD_CHECKPOINT:
        return PART_CHECKPOINT;
    case RECORD_PLAIN_EVENTS:
    case RECORD_EVENTS:
        return PART_EVENTS;
    case RECORD_NAME_INDEX:
        return PART_NAME_INDEX;
    default:
        return PART_COUNT;
    }
}

int store_scan(struct task *task, struct store *store)
{
    struct entry entry = {0};
    uint64_t cursor = store->cursor;
    bool within = false; /* a snapshot's records */
    const struct record *record;
    int status;
    while ((status = pool_next(task, store->pool, &cursor, &record)) > 0) {
        uint32_t kind = record_kind(record);
        enum part part = part_of(kind);
        if (kind == RECORD_SNAPSHOT) {
            status = scan_snapshot(task, store, &entry, record);
            if (status)
                return status;
            memset(&entry, 0, sizeof entry);
        } else if (is_restatement(record) && !within && store->first < store->end &&
                   !store_has_checkpoint(store, store->end - 1)) {
            store_entry(store, store->end - 1)->parts[PART_CHECKPOINT] = record;
        } else if (part != PART_COUNT && !entry.parts[part]) {
            atomic_init(&entry.parts[part], record);
        } else {
            return fail_inconsistent(task, store->end, "has a record out of place");
        }
        within = part != PART_COUNT;
        if (!within)
            store->cursor = cursor;
    }
    return !status && within ? fail_inconsistent(task, store->end, "is not complete") : status;
}

uint64_t store_births(const struct store *store, snapshot_id begin, snapshot_id end)
{
    uint64_t births = 0;
    for (snapshot_id snapshot = begin; snapshot < end; snapshot++)
        births += store_snapshot(store, snapshot)->added << store->undirected;
    return births;
}

bool store_needs_upgrade(const struct store *store)
{
    return !pool_is_current(store->pool) ||
           (store->first < store->end &&
            !record_is_current(store_entry(store, store->first)->parts[PART_CHECKPOINT]));
}

int write_record(struct task *task, struct pool *pool, enum record_kind kind, const void *bytes,
                 size_t size, const struct record **out)
{
    struct record *record;
    void *payload;
    int status = pool_append(task, pool, kind, size, &record, &payload);
    if (status)
        return status;
    mem_copy(task, payload, bytes, size);
    pool_seal(task, pool, record);
    *out = record;
    return 0;
}
