/*
 * A line for each value that differs from the snapshot before. A series keeps only new values, so
 * one sweep finds the old ones; an item is then one entry of a step after the first.
 */
#include "render/layout.h"
#include "render/tables/sweep.h"

struct changes {
    const struct series *series;
    uint64_t *starts; /* length + 1: the first item of each step */
    double **olds; /* for each step, what its entries replace; NULL if the step before has them */
};

/* A whole column after a whole column needs no copy. */
static bool borrows_olds(const struct series *series, uint32_t step)
{
    return step_is_dense(&series->steps[step]) && step_is_dense(&series->steps[step - 1]);
}

static void find_olds(void *context, struct range rows, void *scratch)
{
    const struct changes *changes = context;
    const struct series *series = changes->series;
    double *current = scratch;
    series_apply(series, 0, rows.begin, rows.end, current);
    for (uint32_t at = 1; at < series->length; at++) {
        const struct series_step *step = &series->steps[at];
        struct range entries = step_entries(step, rows);
        bool borrows = borrows_olds(series, at);
        for (uint32_t i = entries.begin; i < entries.end; i++) {
            double *value = &current[step_row(step, i) - rows.begin];
            if (!borrows)
                changes->olds[at][i] = *value;
            *value = step_value(step, i);
        }
    }
}

static char *write_changes(const struct rendering *rendering, size_t begin, size_t end, char *out)
{
    const struct changes *changes = rendering->state;
    const struct series *series = changes->series;
    uint32_t at = (uint32_t)lower_bound64(changes->starts, 1, series->length, begin + 1) - 1;
    for (size_t item = begin; item < end; item++) {
        while (item == changes->starts[at + 1])
            at++;
        const struct series_step *step = &series->steps[at];
        uint32_t i = (uint32_t)(item - changes->starts[at]);
        double old = changes->olds[at] ? changes->olds[at][i] : step_value(step - 1, i);
        if (same_value(old, step_value(step, i)))
            continue;
        out = put_whole(out, number_of_step(rendering, at));
        out = put_vertex(put_char(out, '\t'), rendering, series_vertex(series, step_row(step, i)));
        out = put_value(put_char(out, '\t'), rendering, DIALECT_TSV, old);
        out = put_value(put_char(out, '\t'), rendering, DIALECT_TSV, step_value(step, i));
        out = put_char(out, '\n');
    }
    return out;
}

static int make_room(struct task *task, struct rendering *rendering, struct changes *changes)
{
    const struct series *series = changes->series;
    changes->starts = rendering_keep(task, rendering, (size_t)series->length + 1, sizeof(uint64_t));
    changes->olds = rendering_keep(task, rendering, series->length, sizeof(double *));
    if (!changes->starts || !changes->olds)
        return -ENOMEM;
    size_t copies = 0;
    for (uint32_t at = 1; at < series->length; at++) {
        changes->starts[at + 1] = changes->starts[at] + series->steps[at].count;
        copies += borrows_olds(series, at) ? 0 : series->steps[at].count;
    }
    double *room = rendering_keep(task, rendering, copies, sizeof *room);
    if (!room)
        return -ENOMEM;
    for (uint32_t at = 1; at < series->length; at++) {
        bool borrows = borrows_olds(series, at);
        changes->olds[at] = borrows ? NULL : room;
        room += borrows ? 0 : series->steps[at].count;
    }
    return 0;
}

int lay_out_changes(struct task *task, struct rendering *rendering)
{
    const struct series *series = rendering->series;
    struct changes *changes = rendering_keep(task, rendering, 1, sizeof *changes);
    if (!changes)
        return -ENOMEM;
    changes->series = series;
    rendering->state = changes;
    text_puts(&rendering->head, "snapshot\tvertex\told\tnew\n");
    int error = make_room(task, rendering, changes);
    if (error)
        return error;
    struct sweep sweep = sweep_plan(task, series, series->rows, 1);
    error = sweep_run(task, sweep, sweep.chunk_rows * sizeof(double), find_olds, changes);
    if (error)
        return error;
    return lay_out_lines(task, rendering, write_changes, changes->starts[series->length]);
}
