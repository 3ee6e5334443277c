/* The search that fills a table of lanes, by one thread or by a team. */
#pragma once

#include "engine/path/plan_lanes.h"
#include "engine/queue.h"
#include "util/barrier.h"

/* An edge to a vertex of another stripe, with the costs that it starts from. */
struct letter {
    vertex_id target;
    unsigned lanes;
    double step;
    double costs[LANES];
};

/* One thread's own. The others read only its first line, and its letters. */
struct lane_worker {
    _Alignas(64) uint32_t next; /* the lowest bucket of the stripes that it owns */
    uint32_t unsettled;         /* no cost that waits there belongs in a lower one */
    uint32_t target_bucket;     /* the highest of the target's, if it owns that; else 0 */
    bool stops;
    uint64_t told; /* `scanned`, as of the last meeting */
    struct letter *letters;
    size_t letter_count, letter_capacity;

    _Alignas(64) uint64_t scanned;
    struct task *task;
};

/* The vertices of a range of ids that wait to be scanned. */
struct lane_stripe {
    _Alignas(64) uint32_t next; /* its lowest bucket, as of the last meeting */
    uint32_t overdue; /* a letter's, which the queue had passed; NO_BUCKET once it has caught up */
    struct queue queue;
    struct queue behind; /* those that the front has passed, and a slower lane has reached */
};

struct striping {
    unsigned bits; /* a stripe has 2^bits vertices */
    unsigned band; /* buckets in a round */
};

#define ONE_STRIPE ((struct striping){31, 1})

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the barrier has a line to itself. */
struct lane_team {
    struct path_run *run;
    const struct lane_graph *graph;
    struct lane_table table;
    uint64_t *waiting; /* a bit for each vertex that has improved since its last scan */
    uint64_t *passed;  /* for a bottleneck, a bit for each that has been scanned */

    struct lane_worker *workers;
    struct striping striping;
    struct lane_stripe *stripes;
    size_t stripe_count;
    _Alignas(64) atomic_size_t claimed; /* stripes, in this round */
    _Alignas(64) struct barrier barrier;
};

/*
 * Each thread of the team calls it. All return false if the search has cost more than solving its
 * snapshots one by one. A table of doubles has LANES slots, and any other has that or SLOTS_MAX.
 */
bool lane_search_run(struct lane_team *search, unsigned self, unsigned team);
