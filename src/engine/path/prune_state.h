/* What the phases of a pruned search share with their inner loops. */
#pragma once

#include "engine/path/lanes.h"
#include "engine/path/scan.h"
#include "util/simd.h"

#include <pthread.h>

#define OFFERS_DUE 256 /* so many are relaxed together, and 64 more may have come by then */

/*
 * The first 16 bits of a row's last slot are its state: the lanes that have fallen since the
 * vertex was last scanned, and a lock.
 */
#define ROW_LOCKED 0x8000U

ALWAYS_INLINE uint16_t *row_state(struct lane_shape shape, char *row)
{
    return (uint16_t *)(void *)(row + (shape.slots - 1) * cost_size(shape.type));
}

/* Edges that have passed the test of their weights. */
struct offers {
    size_t count;
    vertex_id from[OFFERS_DUE + 64], to[OFFERS_DUE + 64];
    uint16_t lanes[OFFERS_DUE + 64];
    double weights[OFFERS_DUE + 64];
};

/* One thread's own. Costs here are as the table stores them. */
struct pruner {
    _Alignas(64) double floors[SLOTS_MAX]; /* of the nearest hub that it has seen */
    double bounds[SLOTS_MAX];              /* a cost below this is near */
    int32_t whole_floors[SLOTS_MAX], whole_bounds[SLOTS_MAX]; /* the same, for whole costs */
    struct offers offers;
    struct offers *links; /* the block that it is filling, or NULL */

    /* Pushed edges are only asked for, and read once many have been gathered. */
    const vertex_id *targets[OFFERS_DUE + 64]; /* of the offers */
    struct overlay_offer {
        vertex_id from;
        const struct overlay_edge *edge;
    } changing[OFFERS_DUE + 64];
    size_t changing_count;
    uint64_t scanned;
};

enum offer_kind {
    OFFER_PUSHED, /* a target that improves is queued */
    OFFER_SWEPT,  /* it is left at that */
    OFFER_LINKED, /* it is marked as fallen */
    OFFER_PULLED, /* it is left at that, and no other thread writes to it */
};

struct pruned_search;

/* The inner loops, compiled for one set of vector instructions. */
struct prune_kernel {
    /* A bit for each of up to 64 weights that is at most `limit` or, if `heavy`, at least that. */
    uint64_t (*sift)(const struct csr *csr, edge_position at, unsigned count, double limit,
                     bool heavy);

    /* Takes a vertex's fallen lanes, and gives the greatest step that can matter in any; or NaN. */
    double (*claim)(struct pruned_search *search, struct pruner *pruner, vertex_id vertex,
                    bool is_hub);

    /* Relaxes the offers and empties them. `queue` is for those that are pushed. */
    void (*relax)(struct pruned_search *search, struct offers *offers, enum offer_kind kind,
                  struct queue *queue);

    /* A bit for each of up to 64 vertices that is far in some lane. */
    uint64_t (*find_far)(const struct pruned_search *search, vertex_id begin, unsigned count);
};

/* A byte for each edge of the overlay, which never falls as its weight rises. */
struct overlay_grades {
    double least, scale;
    struct csr csr; /* with the bytes, which follow this, as its weights; and nothing else */
};

/* The edges between far vertices, in blocks. They fill a loan before they take memory of their own.
 */
struct link_list {
    pthread_mutex_t lock;
    struct offers *lent, *more;
    size_t lent_count, more_count, count;
    atomic_bool overflows;
};

struct pruned_search {
    struct path_run *run;
    const struct prune_kernel *kernel;
    struct lane_table table;
    int threads;
    double reach; /* the step that leads from a floor to its bound */
    struct pruner *pruners;
    const struct overlay_grades *grades;
    atomic_bool is_too_narrow;

    /* From the pull on. */
    double far_from[SLOTS_MAX]; /* NaN in a lane that met no hub, and so was never pruned */
    double spread;              /* see prune_far.c; infinite if costs are not sums */
    uint64_t *far;              /* a bit for each vertex */
    uint64_t *fallen;           /* for those of them that have yet to pass a cost on */

    struct link_list links;
};

/* Writes the next offer, and leaves it to the caller to count it. */
static inline void put_offer(struct offers *offers, vertex_id from, vertex_id to, unsigned lanes,
                             double weight)
{
    offers->from[offers->count] = from;
    offers->to[offers->count] = to;
    offers->lanes[offers->count] = (uint16_t)lanes;
    offers->weights[offers->count] = weight;
}

static inline unsigned all_lanes(const struct pruned_search *search)
{
    return (1U << search->table.width) - 1;
}

static inline int32_t whole_bound(double bound)
{
    return bound < INT32_MAX ? (int32_t)ceil(bound) : INT32_MAX;
}

const struct prune_kernel *prune_kernel_for(enum simd simd);

/*
 * Pulls, and follows the links. The vertices that it leaves in `fallen` have yet to be pushed from.
 * `loan` is a column that it may overwrite, or NULL.
 */
int settle_far_vertices(struct pruned_search *search, double *loan);
