/*
 * PageRank of a block of snapshots at once, a lane each.
 *
 * What a vertex passes along each edge is a fixed-point integer. Integer sums are exact, so no
 * rank depends on the order of edges, on the threads, or on which snapshots share its block.
 */
#pragma once

#include "engine/timeline.h"

#define RANK_LANES_MAX 16
#define RANK_LANE_GROUP 8 /* the lanes of one cache line */
#define RANK_ONE 0x1p62   /* the whole rank of a graph */
#define RANK_ABSENT (-1)  /* as a degree */

struct rank_block {
    struct both_ways graph;
    unsigned from, width; /* the moments; lanes past `width` have no vertices */
    unsigned lanes;       /* 1, RANK_LANE_GROUP or RANK_LANES_MAX */

    /* `lanes` of each for every vertex. */
    int32_t *degrees;
    double *ranks;          /* in units of 1 / RANK_ONE */
    int64_t *shares, *next; /* rank / degree, as of the last iteration and of this one */

    /* An iteration sets rank = floor + damping * the shares that come in, where `moves`. */
    bool gathers; /* false for the one that sets the starting ranks */
    double damping, floor[RANK_LANES_MAX];
    int64_t moves[RANK_LANES_MAX];
};

struct rank_sums {
    uint64_t change[RANK_LANES_MAX];   /* L1 */
    uint64_t dangling[RANK_LANES_MAX]; /* the new rank of the vertices without edges out */
};

/* One iteration over the vertices [begin, end). Adds to `sums`. */
typedef void rank_kernel(const struct rank_block *block, vertex_id begin, vertex_id end,
                         struct rank_sums *sums);

/* The widest that this processor runs. */
rank_kernel *rank_kernel_choose(void);

/* Sets ranks[v] for the view's first snapshot, NaN where v is absent. */
int rank_first_snapshot(struct task *task, struct view *view, uint32_t iterations, double *ranks);
