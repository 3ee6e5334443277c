/*
 * The names of a store's vertices. They stay in the pool; DRAM holds where each one is and a hash
 * index, both filled on first use so that opening a pool costs nothing for them.
 */
#pragma once

#include "graph/batch.h"
#include "pool/pool.h"
#include "util/shelf.h"

#include <pthread.h>

struct names {
    pthread_rwlock_t lock;
    struct shelf places;        /* for each vertex, its length byte in the pool */
    _Atomic uint32_t snapshots; /* the names of this many entries have places */
    vertex_id count, indexed;
    uint64_t *slots; /* tag << 32 | vertex + 1, where a plain number is its own tag */
    size_t capacity;
};

struct store;

void names_init(struct names *names);
void names_destroy(struct names *names);

/* Whether the payload holds exactly `count` names. */
bool names_are_sound(const struct record *record, vertex_id count);

/* Makes names_get() work for the store's snapshots below `end`; names_index(), the finds too. */
int names_load(struct task *task, struct store *store, snapshot_id end);
int names_index(struct task *task, struct store *store, snapshot_id end);

/* Forgets all but the first `count` names, which the first `snapshots` entries hold. */
void names_truncate(struct names *names, uint32_t snapshots, vertex_id count);

static inline struct name names_get(const struct names *names, vertex_id vertex)
{
    const char *place = *(const char *const *)shelf_at(&names->places, vertex);
    return (struct name){place + 1, (unsigned char)place[0]};
}

/* NO_VERTEX for a name that has not been indexed. `out` may be `tokens`. */
vertex_id names_find(struct names *names, struct name name);
void names_find_tokens(const struct task *task, struct names *names, const struct batch *batch,
                       const token *tokens, size_t count, vertex_id *out);
