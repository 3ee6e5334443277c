#include "engine/path/plan.h"

void column_fill(const struct task *task, double *costs, size_t count, double cost)
{
#pragma omp parallel for simd num_threads(task_team(task, count / 8))
    for (size_t i = 0; i < count; i++)
        costs[i] = cost;
}

double *column_new(const struct path_run *run)
{
    double *costs = mem_alloc(run->task, run->view->vertices, sizeof *costs);
    if (costs)
        column_fill(run->task, costs, run->view->vertices, unreached_cost(run->algebra));
    return costs;
}

void column_copy(const struct path_run *run, double *to, const double *from)
{
    size_t count = run->view->vertices;
#pragma omp parallel for simd num_threads(task_team(run->task, count / 8))
    for (size_t i = 0; i < count; i++)
        to[i] = from[i];
}

#define PARTS_MAX 64
#define OWN_BLOCK_ROWS_MIN 4096 /* a smaller step shares a block */

/* Two columns of costs, each blank past its count. */
struct cost_columns {
    const double *before, *after;
    vertex_id before_count, after_count;
    double blank;
};

static double cost_after(const struct cost_columns *pair, size_t row)
{
    return row < pair->after_count ? pair->after[row] : pair->blank;
}

static bool differs(const struct cost_columns *pair, size_t row)
{
    return pair->after[row] != (row < pair->before_count ? pair->before[row] : pair->blank);
}

static int emit(struct path_run *run, uint32_t index, const struct cost_columns pair)
{
    enum algebra algebra = run->algebra;
    size_t rows = pair.after_count;
    int team = task_team(run->task, rows / 8);
    size_t parts = LESSER((size_t)team, PARTS_MAX);
    uint32_t starts[PARTS_MAX + 1] = {0};
#pragma omp parallel for num_threads(team)
    for (size_t part = 0; part < (index ? parts : 0); part++) {
        uint32_t count = 0;
        size_t end = share_start(rows, part + 1, parts);
        for (size_t row = share_start(rows, part, parts); row < end; row++)
            count += differs(&pair, row);
        starts[part + 1] = count;
    }
    for (size_t part = 0; part < parts; part++)
        starts[part + 1] += starts[part];

    bool dense = !index || series_prefers_dense(run->series, starts[parts]);
    const struct series_step *step =
        series_make_step(run->task, run->series, index, starts[parts], dense);
    if (!step)
        return -ENOMEM;
#pragma omp parallel num_threads(team)
    {
#pragma omp for nowait
        for (size_t row = 0; row < (dense ? step->count : 0); row++)
            step->values[row] = value_of_cost(algebra, cost_after(&pair, row));
#pragma omp for nowait
        for (size_t part = 0; part < (dense ? 0 : parts); part++) {
            uint32_t row = (uint32_t)share_start(rows, part, parts);
            for (uint32_t at = starts[part]; at < starts[part + 1]; row++) {
                step->rows[at] = row;
                step->values[at] = value_of_cost(algebra, pair.after[row]);
                at += differs(&pair, row);
            }
        }
    }
    return 0;
}

int emit_step(struct path_run *run, unsigned at, const double *before, const double *after)
{
    vertex_id count = run->view->vertices;
    return emit(run, run->first_step + at,
                (struct cost_columns){before, after, count, count, unreached_cost(run->algebra)});
}

int emit_first_step(struct path_run *run, const double *before, vertex_id count)
{
    size_t rows = run->series->rows;
    if (step_is_narrow(&run->series->steps[run->first_step]))
        return 0;
    if (!run->first_step && run->view->vertices == rows && rows >= OWN_BLOCK_ROWS_MIN) {
        double *values = run->first;
        enum algebra algebra = run->algebra;
#pragma omp parallel for simd num_threads(task_team(run->task, rows / 8))
        for (size_t row = 0; row < rows; row++)
            values[row] = value_of_cost(algebra, values[row]);
        run->series->steps[0] = (struct series_step){(uint32_t)rows, .values = values};
        run->first = NULL;
        return 0;
    }
    return emit(run, run->first_step,
                (struct cost_columns){before, run->first, count, run->view->vertices,
                                      unreached_cost(run->algebra)});
}
