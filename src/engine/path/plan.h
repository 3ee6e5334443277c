/* What the plans share. A plan solves one path query for every snapshot of one view. */
#pragma once

#include "engine/path/buckets.h"
#include "engine/series.h"

#define NARROW_ROWS_MIN 8192 /* a smaller step shares a block */

/* How wide a stored cost is; see lanes.h. */
enum cost_type {
    COST_U16,
    COST_U32,
    COST_F64,
};

/* See prune.c. */
struct pruning {
    uint64_t hub_degree; /* 0 where pruning would not pay */
    double reach;        /* beyond the nearest hub, in the units of the bucketing's marks */
};

struct path_run {
    struct task *task;
    enum algebra algebra;
    enum direction direction;
    vertex_id source; /* in every snapshot, as far as a plan knows */

    struct view *view;
    const struct adjacency *adjacency;
    struct bucketing bucketing;
    struct pruning pruning;
    enum cost_type cost_type; /* the narrowest that is worth trying */
    bool thin;        /* frontiers stay small, as on roads, so a team gains little on one solve */
    bool may_give_up; /* the plan was a guess, and another can take over */

    /*
     * A plan fills in the costs in the view's first and last snapshots, and the steps between. In
     * the place of the window's first costs, it may store a narrow step.
     */
    double *first, *last; /* `last` may be NULL: see try_plan() */
    struct series *series;
    uint32_t first_step; /* the step of the view's first snapshot, which is not the plan's */
    _Atomic uint64_t edges_scanned;

    /* For plan_lanes() alone: if set, it gives only the target's value at each moment. */
    vertex_id target;
    double *target_values;
};

/* Each returns 0, a negative errno, or GAVE_UP. */
#define GAVE_UP 1
int plan_recompute(struct path_run *run);
int plan_lcg(struct path_run *run);
int plan_two_stage(struct path_run *run);
int plan_bounds(struct path_run *run);
int plan_lanes(struct path_run *run);
int plan_bits(struct path_run *run);

/* The edges that are born by one moment and still alive at another. */
struct subgraph {
    int born_by, alive_at;
};

static inline struct subgraph common_graph(int first, int last)
{
    return (struct subgraph){first, last};
}

static inline struct subgraph union_graph(const struct view *view)
{
    return (struct subgraph){view->count - 1, 0};
}

static inline bool subgraph_has(struct subgraph subgraph, const struct overlay_edge *edge)
{
    return edge->birth <= subgraph.born_by && edge->death > subgraph.alive_at;
}

/* Whether the view's steps may be narrow ones, if their costs are whole. */
static inline bool may_store_narrow(const struct path_run *run)
{
    return run->view->vertices == run->series->rows && run->series->rows >= NARROW_ROWS_MIN;
}

/* A column of costs with nothing reached, or NULL. */
double *column_new(const struct path_run *run);
void column_fill(const struct task *task, double *costs, size_t count, double cost);
void column_copy(const struct path_run *run, double *to, const double *from);

/* Stores the step to the snapshot at `at`, from its costs and those of the one before. */
int emit_step(struct path_run *run, unsigned at, const double *before, const double *after);

/* Stores the step to the view's first snapshot. `before` has `count` costs; the rest are blank.
 * It may take `first` over, leaving NULL. */
int emit_first_step(struct path_run *run, const double *before, vertex_id count);
