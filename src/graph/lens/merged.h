/*
 * The graph that `keep`, `merge` and `direction` make of a run of columns. It is built in three
 * steps, each in time proportional to what it reads and writes:
 *
 *   gather.c   one pass over the pool's views lists each arc with the snapshots that have it
 *   merge.c    each pair's lifetimes become lifetimes in columns, with their merged weights
 *   epochs.c   those are dealt out to *epochs*: runs of columns, laid out as views are
 *
 * It refers to nothing in the pool, and counts its columns from 0.
 */
#pragma once

#include "graph/lens/columns.h"
#include "graph/view/view.h"

#include <pthread.h>
#include <sys/queue.h>

/* An arc that has one weight in [birth, death): in snapshots when gathered, then in columns. */
struct timed_arc {
    vertex_id source, target;
    uint32_t birth, death;
    double weight;
};

struct timed_arcs {
    struct timed_arc *items;
    size_t count, capacity;
};

/* Turns snapshots into columns in constant time. */
struct column_map {
    const struct lens_column *columns;
    uint32_t count;
    snapshot_id begin, end; /* of all that the columns unite */
    uint32_t *entering;     /* for begin to end: the first column whose `to` is above it */
    uint32_t *leaving;      /* likewise, the first whose `from` is not below it */
    uint32_t *run_ends; /* for each column: the next that is empty if it is not, and the reverse */
};

static inline uint32_t column_entering(const struct column_map *map, snapshot_id birth)
{
    return map->entering[birth - map->begin];
}

static inline uint32_t column_leaving(const struct column_map *map, snapshot_id death)
{
    return map->leaving[death - map->begin];
}

/* Takes from [*from, to) the next run [*from, *end) that has no empty column, if there is one. */
static inline bool next_filled_run(const struct column_map *map, uint32_t *from, uint32_t to,
                                   uint32_t *end)
{
    if (*from < to && column_is_empty(map->columns[*from]))
        *from = map->run_ends[*from];
    *end = *from < to ? LESSER(map->run_ends[*from], to) : to;
    return *from < to;
}

/* Vertices that come or go, each as pair_of(column, vertex), in any order. Two equal ones cancel.
 */
struct toggles {
    struct keyed *items;
    size_t count, capacity;
};

static inline int toggles_add(struct task *task, struct toggles *list, uint64_t key)
{
    if (list->count == list->capacity &&
        mem_reserve(task, &list->items, &list->capacity, list->count + 1, sizeof *list->items))
        return -ENOMEM;
    list->items[list->count++] = (struct keyed){.key = key};
    return 0;
}

/* The vertices of `count` columns, in the form that a view has them. */
struct presence {
    uint64_t *present;
    vertex_id *flips;
    size_t *flip_offsets;
};

/* Applies the toggles of column 0 to `present`, which the caller has made, and lists the others. */
int presence_settle(struct task *task, struct toggles *toggles, uint32_t count,
                    struct presence *presence);
void presence_destroy(struct presence *presence);

/* What gather.c finds. A *run* is the arcs of one view in one direction, by ascending source. */
struct gathered {
    vertex_id vertices;
    unsigned directions;    /* with 2, every second run is of the arcs turned around */
    struct timed_arcs arcs; /* with gaps between the runs */
    struct edge_range *runs;
    size_t run_count, run_capacity;
    struct toggles toggles;
};

/* Destroy it even on failure. */
int gather(struct task *task, const struct lens *lens, const struct column_map *map,
           struct gathered *out);
void gathered_destroy(struct gathered *gathered);

/* One thread's part of the merged arcs: those from [begin, end), by source, target and birth. */
struct merged_share {
    vertex_id begin, end;
    struct timed_arcs arcs;
};

/* Fills in `count` zeroed shares. The caller frees their arcs, even on failure. */
int merge_arcs(struct task *task, const struct lens *lens, const struct column_map *map,
               const struct gathered *gathered, struct merged_share *shares, size_t count);

/* Fills in one arc of a CSR that is being built. The weight must fit its type. */
static inline void csr_store(const struct csr *csr, edge_position at, vertex_id target,
                             double weight)
{
    ((vertex_id *)csr->targets)[at] = target;
    weight_store((void *)csr->weights, csr->weight_type, at, weight);
}

struct epoch {
    struct view shape;
    struct adjacency ways[2]; /* INWARD is made on first use, and owns its arrays */
};

struct merged_graph {
    /* What it was made from. */
    uint64_t generation;
    enum merge merge;
    bool mirrored;
    struct lens_column *columns;
    uint32_t count;

    struct epoch *epochs;
    uint32_t epoch_count;
    void *blocks[10]; /* the arrays that the epochs share */
    size_t block_count;
    atomic_size_t bytes;
    pthread_mutex_t lock; /* held while an INWARD adjacency is made */

    /* Under the cache's lock. */
    struct lens_cache *cache;
    TAILQ_ENTRY(merged_graph) link;
    unsigned holders;
    bool is_ready;
};

/* Says what the graph of the lens's columns [first, last] is made from, and no more. Or NULL. */
struct merged_graph *merged_new(struct task *task, const struct lens *lens, snapshot_id first,
                                snapshot_id last);

/* -EDOM if a sum overflows. */
int merged_build(struct task *task, const struct lens *lens, struct merged_graph *graph);
void merged_free(struct merged_graph *graph);

/* Has the graph free a block, which may be NULL, and returns it. */
void *merged_keep(struct merged_graph *graph, void *block);

int epochs_build(struct task *task, const struct lens *lens, struct merged_graph *graph,
                 const struct merged_share *shares, size_t count, struct presence *presence);

int epoch_adjacency(struct task *task, struct merged_graph *graph, struct epoch *epoch,
                    enum direction direction, struct adjacency *out);
void epoch_destroy(struct epoch *epoch);
