#include "graph/names.h"

#include "graph/store.h"

#include <xxhash.h>

/* Look-ups go in runs, so that their cache misses overlap. */
#define RUN 32

void names_init(struct names *names)
{
    *names = (struct names){.lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP,
                            .places.item_size = sizeof(const char *)};
}

void names_destroy(struct names *names)
{
    shelf_destroy(&names->places);
    mem_free(names->slots);
    pthread_rwlock_destroy(&names->lock);
}

bool names_are_sound(const struct record *record, vertex_id count)
{
    const unsigned char *bytes = record_payload(record);
    uint64_t size = record_size(record), at = 0;
    for (; count && at < size && bytes[at]; count--)
        at += 1U + bytes[at];
    return !count && at == size;
}

static uint32_t tag_of(struct name name)
{
    token number;
    if (name_is_number(name, &number))
        return number;
    return TOKEN_TEXT | (uint32_t)XXH3_64bits(name.bytes, name.size);
}

static size_t home_of(const struct names *names, uint32_t tag)
{
    return mix64(tag) & (names->capacity - 1);
}

static void insert(struct names *names, uint64_t slot)
{
    size_t at = home_of(names, (uint32_t)(slot >> 32));
    while (names->slots[at])
        at = (at + 1) & (names->capacity - 1);
    names->slots[at] = slot;
}

static int grow_index(struct task *task, struct names *names)
{
    size_t capacity = 16, old_capacity = names->capacity;
    while (capacity < (size_t)names->count / 2 * 3 + 3)
        capacity *= 2;
    if (capacity <= old_capacity)
        return 0;
    uint64_t *old = names->slots, *slots = mem_zalloc(task, capacity, sizeof *slots);
    if (!slots)
        return -ENOMEM;
    names->slots = slots;
    names->capacity = capacity;
    for (size_t i = 0; i < old_capacity; i++) {
        if (old[i])
            insert(names, old[i]);
    }
    mem_free(old);
    return 0;
}

static void index_the_rest(struct names *names)
{
    while (names->indexed < names->count) {
        uint32_t tags[RUN], run = LESSER(RUN, names->count - names->indexed);
        for (uint32_t i = 0; i < run; i++) {
            tags[i] = tag_of(names_get(names, names->indexed + i));
            __builtin_prefetch(&names->slots[home_of(names, tags[i])], 1);
        }
        for (uint32_t i = 0; i < run; i++)
            insert(names, (uint64_t)tags[i] << 32 | ++names->indexed);
    }
}

static int place_names(struct task *task, struct store *store, snapshot_id snapshot)
{
    struct names *names = &store->names;
    vertex_id end = store_snapshot(store, snapshot)->names;
    const struct record *record;
    int status = store_part(task, store, snapshot, PART_NAMES, &record);
    if (status || !record)
        return status;
    status = shelf_reserve(task, &names->places, end);
    if (status)
        return status;
    for (const char *place = record_payload(record); names->count < end; names->count++) {
        *(const char **)shelf_at(&names->places, names->count) = place;
        place += 1 + (unsigned char)place[0];
    }
    return 0;
}

int names_load(struct task *task, struct store *store, snapshot_id end)
{
    struct names *names = &store->names;
    uint32_t wanted = end - store->first;
    if (names->snapshots >= wanted)
        return 0;
    int status = 0;
    pthread_rwlock_wrlock(&names->lock);
    while (!status && names->snapshots < wanted) {
        status = place_names(task, store, store->first + names->snapshots);
        if (!status)
            names->snapshots++;
    }
    pthread_rwlock_unlock(&names->lock);
    return status;
}

int names_index(struct task *task, struct store *store, snapshot_id end)
{
    struct names *names = &store->names;
    int status = names_load(task, store, end);
    if (status)
        return status;
    pthread_rwlock_rdlock(&names->lock);
    bool complete = names->indexed == names->count;
    pthread_rwlock_unlock(&names->lock);
    if (complete)
        return 0;

    pthread_rwlock_wrlock(&names->lock);
    status = grow_index(task, names);
    if (!status)
        index_the_rest(names);
    pthread_rwlock_unlock(&names->lock);
    return status;
}

void names_truncate(struct names *names, uint32_t snapshots, vertex_id count)
{
    pthread_rwlock_wrlock(&names->lock);
    if (names->snapshots > snapshots) {
        names->snapshots = snapshots;
        names->count = count;
    }
    if (names->indexed > count) {
        /* A reader may be between names_index() and its find, so the index must stay whole. */
        memset(names->slots, 0, names->capacity * sizeof *names->slots);
        names->indexed = 0;
        index_the_rest(names);
    }
    pthread_rwlock_unlock(&names->lock);
}

/* `name` matters only if the tag is not a number. */
static vertex_id find(const struct names *names, uint32_t tag, struct name name)
{
    if (!names->indexed)
        return NO_VERTEX;
    for (size_t at = home_of(names, tag); names->slots[at]; at = (at + 1) & (names->capacity - 1)) {
        if (names->slots[at] >> 32 != tag)
            continue;
        vertex_id vertex = (uint32_t)names->slots[at] - 1;
        if (!(tag & TOKEN_TEXT))
            return vertex;
        struct name known = names_get(names, vertex);
        if (known.size == name.size && name.size && memcmp(known.bytes, name.bytes, name.size) == 0)
            return vertex;
    }
    return NO_VERTEX;
}

vertex_id names_find(struct names *names, struct name name)
{
    pthread_rwlock_rdlock(&names->lock);
    vertex_id vertex = find(names, tag_of(name), name);
    pthread_rwlock_unlock(&names->lock);
    return vertex;
}

void names_find_tokens(const struct task *task, struct names *names, const struct batch *batch,
                       const token *tokens, size_t count, vertex_id *out)
{
    pthread_rwlock_rdlock(&names->lock);
#pragma omp parallel for num_threads(task_team(task, count))
    for (size_t begin = 0; begin < count; begin += RUN) {
        size_t run = LESSER(RUN, count - begin);
        uint32_t tags[RUN];
        struct name texts[RUN];
        for (size_t i = 0; i < run; i++) {
            token wanted = tokens[begin + i];
            texts[i] = wanted & TOKEN_TEXT ? batch_text(batch, wanted) : (struct name){"", 0};
            tags[i] = wanted & TOKEN_TEXT ? tag_of(texts[i]) : wanted;
            if (names->indexed)
                __builtin_prefetch(&names->slots[home_of(names, tags[i])]);
        }
        for (size_t i = 0; i < run; i++)
            out[begin + i] = find(names, tags[i], texts[i]);
    }
    pthread_rwlock_unlock(&names->lock);
}
