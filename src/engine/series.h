/*
 * A series: a value for each row in each snapshot of a window, kept as the first column and what
 * changes after it. Its size follows the changes, not the window's length.
 */
#pragma once

#include "graph/types.h"
#include "util/task.h"

#include <math.h>
#include <string.h>

/* How one snapshot differs from the one before. */
struct series_step {
    uint32_t count;
    bool shared;    /* its arrays lie in one of the series' slabs */
    uint32_t *rows; /* ascending, and only rows that differ; NULL means a value for every row */
    double *values;

    /*
     * A step with every row may be narrow: it has no `values`, but whole numbers in one or both of
     * these. With both, a value is their sum modulo 2^32, and `wholes` belongs to the series. The
     * greatest number of the narrower array stands for infinity.
     */
    uint32_t *wholes;
    uint16_t *shorts;
};

static inline bool step_is_narrow(const struct series_step *step)
{
    return step->wholes || step->shorts;
}

/* Of a narrow step; UINT32_MAX for infinity. */
ALWAYS_INLINE uint32_t narrow_value(const uint32_t *wholes, const uint16_t *shorts, size_t row)
{
    uint32_t value = (wholes ? wholes[row] : 0) + (shorts ? shorts[row] : 0);
    return value | -(uint32_t)(shorts && shorts[row] == UINT16_MAX);
}

static inline double step_value(const struct series_step *step, size_t entry)
{
    if (step->values)
        return step->values[entry];
    uint32_t value = narrow_value(step->wholes, step->shorts, entry);
    return value == UINT32_MAX ? INFINITY : (double)value;
}

/* Gives the rows [begin, end) of a narrow step, as narrow_value() does. Each is below 2^31. */
void step_read_narrow(const struct series_step *step, uint32_t begin, uint32_t end, uint32_t *out);

/* Changes a row of a step that has them all. A narrow one must be able to hold the value. */
void step_put(struct series_step *step, uint32_t row, double value);

struct series;

/* Reads each step as it is added, the step `filled` - 1, and the series then drops that step. */
struct series_consumer {
    int (*take)(struct task *task, void *context, const struct series *series);
    void *context;
};

struct series {
    uint32_t rows;
    uint32_t length;           /* snapshots */
    struct series_step *steps; /* the first has a value for every row */
    vertex_id *vertices;       /* each row's, ascending; NULL where a row's number is its vertex */
    double blank;              /* unreached, or NaN for NA */
    bool shows_blank_rows;     /* else a row that is blank throughout is not part of the table */
    bool holds_vertices;       /* a value is a vertex_id, to be printed as a name */
    vertex_id source;          /* left out of summaries; or NO_VERTEX */

    struct series_consumer consumer; /* zero to keep every step */

    uint32_t filled; /* steps so far */
    double *latest;  /* while filling: the column as of the last step */
    char **slabs;
    size_t slab_count, slab_capacity, slab_used;
};

/* Values compare by their bits, so NA (always the macro NAN) equals itself. None is ever -0. */
static inline bool same_value(double a, double b)
{
    uint64_t x, y;
    memcpy(&x, &a, sizeof x);
    memcpy(&y, &b, sizeof y);
    return x == y;
}

static inline vertex_id series_vertex(const struct series *series, uint32_t row)
{
    return series->vertices ? series->vertices[row] : row;
}

/* Brings values[0 .. end - begin), the rows [begin, end) as of step - 1, up to `step`. */
void step_apply(const struct series_step *changes, uint32_t begin, uint32_t end, double *values);

static inline void series_apply(const struct series *series, uint32_t step, uint32_t begin,
                                uint32_t end, double *values)
{
    step_apply(&series->steps[step], begin, end, values);
}

int series_init(struct task *task, struct series *series, uint32_t rows, uint32_t length,
                double blank);
void series_destroy(struct series *series);
size_t series_bytes(const struct series *series);

/* Adds the next snapshot from values for the first `count` rows; the rest are blank. */
int series_add_column(struct task *task, struct series *series, const double *values,
                      uint32_t count);

/* The same from a value for every row, in a block from mem_alloc() that it keeps or frees. */
int series_take_column(struct task *task, struct series *series, double *values);

/* The reverse: takes the first column out of a series that is about to be destroyed. Or NULL. */
double *series_give_column(struct task *task, struct series *series);

/* Adds the next snapshot: as the last (or blank), but for these ascending rows, changed or not. */
int series_add_changes(struct task *task, struct series *series, const uint32_t *rows,
                       const double *values, uint32_t count);

/*
 * For filling steps in any order, or from several threads of a team, instead of adding them: gives
 * the step room for `count` changes or, if `dense`, for every row. NULL if memory runs out.
 */
struct series_step *series_make_step(struct task *task, struct series *series, uint32_t index,
                                     uint32_t count, bool dense);

/* The same for narrow steps. `floors` is NULL, or from series_make_floors(). */
struct series_step *series_make_wholes(struct task *task, struct series *series, uint32_t index);
struct series_step *series_make_shorts(struct task *task, struct series *series, uint32_t index,
                                       uint32_t *floors);

/* Room for a number for each row, which lives as long as the series; or NULL. */
uint32_t *series_make_floors(struct task *task, struct series *series);

/* Frees what the step owns, and zeroes it. */
void series_drop_step(struct series_step *step);

/* Whether that many changes take more room than a whole column. */
static inline bool series_prefers_dense(const struct series *series, uint32_t count)
{
    return count > series->rows / 3 * 2;
}
