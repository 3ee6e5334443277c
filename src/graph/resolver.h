/* Turns a batch's tokens into vertex ids, one snapshot's changes at a time. */
#pragma once

#include "graph/store.h"

struct resolver {
    struct batch *batch;
    uint32_t numbers;  /* slots for numbers; those for texts follow */
    token *sparse;     /* the number in each of those slots; NULL if it is the slot's own */
    uint32_t *slots;   /* zero between calls */
    vertex_id *known;  /* for an event log: each slot's vertex plus one, from earlier calls */
    uint32_t *visited; /* the slots in use */
    size_t visited_count, visited_capacity;
};

/* The changes of one snapshot, by vertex id. */
struct resolved {
    struct arcs changes;
    vertex_id names;                /* with the new ones; also the id of any that is unknown */
    const struct record *new_names; /* sealed, or NULL */
    vertex_id *named;               /* by additions, each once; the owner calls mem_free() */
    size_t named_count;
    bool changes_vertices;
};

/* Rewrites the batch's tokens, so that only this resolver can read them. */
int resolver_open(struct task *task, struct batch *batch, struct resolver *resolver);
void resolver_close(struct resolver *resolver);

/*
 * Resolves a run of the batch's changes in place, as the store's next snapshot, and appends a
 * record of its new names in natural order. That keeps the locality of a publisher's numbering.
 */
int resolver_run(struct task *task, struct resolver *resolver, struct store *store, size_t begin,
                 size_t end, struct resolved *out);
