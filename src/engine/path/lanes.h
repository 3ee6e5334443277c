/*
 * A table of costs with a row for each vertex and a lane for each of a few neighbouring snapshots.
 * Where the weights are whole numbers the costs are 16 or 32 bits wide, so that more of the table
 * stays in the cache. That is exact until a cost comes near the top, and the search then starts
 * again with a wider type.
 */
#pragma once

#include "engine/path/plan.h"

#define SLOTS_MAX 16
#define TOO_NARROW 2 /* a status beside GAVE_UP */

/* How a cost and an edge's step combine. */
enum lane_op {
    LANE_ADD,
    LANE_MAX,
    LANE_DIVIDE,
};

/* What kernels are specialised over. */
struct lane_shape {
    enum cost_type type;
    unsigned slots; /* in a row */
    enum lane_op op;
};

struct lane_table {
    struct lane_shape shape;
    char *costs;
    vertex_id count;
    unsigned from, span, width; /* lane i is the common graph of the moments from + i + [0, span] */

    double scale, offset; /* an edge's step is its weight times the one, plus the other */
    double start;         /* the source's cost, as it is stored */
    double unreached;     /* likewise; for whole costs half the range, so that a sum cannot wrap */
    double ceiling;       /* a cost from this one on might not survive another step */
};

ALWAYS_INLINE enum lane_op lane_op_of(enum algebra algebra)
{
    return is_bottleneck(algebra) ? LANE_MAX : algebra == ALGEBRA_VITERBI ? LANE_DIVIDE : LANE_ADD;
}

ALWAYS_INLINE size_t cost_size(enum cost_type type)
{
    return (size_t)2 << type;
}

ALWAYS_INLINE char *lane_row(struct lane_shape shape, const struct lane_table *table, size_t vertex)
{
    return table->costs + vertex * shape.slots * cost_size(shape.type);
}

ALWAYS_INLINE double lane_get(enum cost_type type, const void *row, unsigned lane)
{
    if (type == COST_F64)
        return ((const double *)row)[lane];
    return type == COST_U32 ? ((const int32_t *)row)[lane] : ((const int16_t *)row)[lane];
}

ALWAYS_INLINE void lane_set(enum cost_type type, void *row, unsigned lane, double cost)
{
    if (type == COST_F64)
        ((double *)row)[lane] = cost;
    else if (type == COST_U32)
        ((int32_t *)row)[lane] = (int32_t)cost;
    else
        ((int16_t *)row)[lane] = (int16_t)cost;
}

ALWAYS_INLINE double lane_step(const struct lane_table *table, double weight)
{
    return weight * table->scale + table->offset;
}

/* The cost of engine/algebra.h that a stored one stands for, unless it is unreached. */
ALWAYS_INLINE double real_cost(struct lane_shape shape, const struct lane_table *table,
                               double stored)
{
    if (shape.type == COST_F64 || shape.op != LANE_MAX)
        return stored;
    return stored == 0 ? -INFINITY : stored - table->offset;
}

/* The same for a cell of the table, or else `unreached`. */
ALWAYS_INLINE double cost_at(struct lane_shape shape, const struct lane_table *table,
                             double unreached, size_t row, unsigned lane)
{
    double stored = lane_get(shape.type, lane_row(shape, table, row), lane);
    return stored == table->unreached ? unreached : real_cost(shape, table, stored);
}

/* The table's lanes that have the edge. */
static inline unsigned table_lanes(const struct lane_table *table, struct overlay_edge edge)
{
    edge.death = (moment)(GREATER(edge.death, table->span) - table->span);
    return (unsigned)edge_lanes(&edge, table->from, table->width);
}

/* Sets all but `costs`, `count` and the moments. */
void lane_table_init(struct lane_table *table, const struct path_run *run, enum cost_type type,
                     unsigned slots);

/* Makes every row like `row`. */
void lane_table_fill(const struct lane_table *table, const void *row, int threads);

/* A sum that is too great for its type is never stored, and so never seen: it must be foreseen. */
bool lane_table_nears_top(const struct lane_table *table, int threads);

/* Stores one lane as costs, at these vertices or, if they are NULL, at each row's own. */
void lane_table_column(const struct path_run *run, const struct lane_table *table, unsigned lane,
                       const vertex_id *vertices, int threads, double *costs);

/*
 * Stores the steps between the lanes, and the view's first and last costs if they are among them.
 * A row has SLOTS_MAX whole costs, or else half as many of any type. Returns TOO_NARROW, having
 * stored no step, if the table nears its top.
 */
int lane_table_emit(struct path_run *run, const struct lane_table *table, const vertex_id *vertices,
                    int threads);
