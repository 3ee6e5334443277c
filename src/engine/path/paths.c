/*
 * The five single-source path queries. Each asks for the best path from a source to every vertex,
 * and they differ only in how weights combine along a path (engine/algebra.h).
 *
 * Neighbouring snapshots have nearly the same edges, and so nearly the same answers. A plan is a
 * way to profit from that within one view; each has a file, plan_*.c. This file walks the window
 * view by view, has a plan solve each, and joins their columns into one series. A plan that `auto`
 * chose may find that it does not pay and give up, and then the next best starts afresh.
 */
#include "engine/path/paths.h"

#include "engine/collect.h"
#include "engine/history/kernels.h"
#include "engine/path/choose.h"
#include "engine/path/lanes.h"
#include "engine/path/prune.h"
#include "engine/queries.h"
#include "util/search.h"
#include "util/simd.h"

static int (*const plans[PLAN_COUNT])(struct path_run *run) = {
    [PLAN_RECOMPUTE] = plan_recompute, [PLAN_LCG] = plan_lcg,     [PLAN_TWO_STAGE] = plan_two_stage,
    [PLAN_BOUNDS] = plan_bounds,       [PLAN_LANES] = plan_lanes, [PLAN_BITS] = plan_bits,
    [PLAN_PRUNED] = plan_pruned,
};

struct window_run {
    struct result *result;
    struct path_run run;
    double *previous; /* the costs in the snapshot before this view */
    vertex_id previous_count;
    bool *has_source;            /* for each snapshot */
    uint32_t solved[PLAN_COUNT]; /* snapshots */
    enum plan abandoned;         /* the last to give up, or PLAN_AUTO */
};

/* Learns what the plans go by, from samples of the view. */
static int survey(struct path_run *run)
{
    bucketing_init(&run->bucketing, run->algebra, run->view, run->adjacency);
    run->thin = run->view->vertices >= 4096 && looks_thin(run);
    pruning_init(run);
    int type = narrowest_cost_type(run);
    run->cost_type = (enum cost_type)GREATER(type, 0);
    return LESSER(type, 0);
}

/* The last column serves only the next view, unless the plan works in it. */
static int try_plan(struct path_run *run, enum plan plan)
{
    bool ends_window = run->first_step + run->view->count == run->series->length;
    bool spares_last = plan == PLAN_PRUNED || plan == PLAN_LANES || plan == PLAN_BITS ||
                       (plan == PLAN_RECOMPUTE && run->view->count == 1);
    mem_free(run->last);
    run->last = ends_window && spares_last ? NULL : column_new(run);
    return run->task->error ? run->task->error : plans[plan](run);
}

static int run_plan(struct window_run *window)
{
    struct path_run *run = &window->run;
    enum plan plan = window->result->query.plan;
    int status = survey(run);
    if (status)
        return status;
    run->may_give_up = plan == PLAN_AUTO;
    if (plan == PLAN_AUTO)
        plan = choose_plan(run, PLAN_AUTO);
    while ((status = try_plan(run, plan)) == GAVE_UP) {
        window->abandoned = plan;
        plan = choose_plan(run, plan);
    }
    window->solved[plan] += run->view->count;
    return status;
}

int solve_to_target(struct task *task, struct result *result, struct view *view, double *values)
{
    const struct query *query = &result->query;
    struct path_run run = {task,
                           query->algorithm->algebra,
                           query->reverse ? INWARD : OUTWARD,
                           query->source,
                           view,
                           .target = query->target,
                           .target_values = values};
    int status = view_adjacency(task, view, run.direction, &run.adjacency);
    if (!status)
        status = survey(&run);
    if (status || !run.thin || !lanes_fit(&run))
        return status ? status : WHOLE_TABLE_IS_QUICKER;
    status = plan_lanes(&run);
    result->plan = plan_name(PLAN_LANES);
    result->edges_scanned += run.edges_scanned;
    return status;
}

/* Before the source is named, nothing is reached and nothing changes. */
static int skip_view(struct path_run *run)
{
    column_fill(run->task, run->first, run->view->vertices, unreached_cost(run->algebra));
    if (!(run->last = column_new(run)))
        return -ENOMEM;
    for (uint32_t at = 1; at < run->view->count; at++) {
        if (!series_make_step(run->task, run->series, run->first_step + at, 0, false))
            return -ENOMEM;
    }
    return 0;
}

static int solve_view(struct window_run *window)
{
    struct path_run *run = &window->run;
    struct result *result = window->result;
    int status = check_domain(run->task, &result->history, run->view, result->query.algorithm);
    if (!status)
        status = view_adjacency(run->task, run->view, run->direction, &run->adjacency);
    if (status)
        return status;
    view_vertex_lifetime(run->view, run->source, window->has_source + run->first_step);
    run->first = mem_alloc(run->task, run->view->vertices, sizeof *run->first);
    run->last = NULL;
    status = !run->first                         ? -ENOMEM
             : run->source < run->view->vertices ? run_plan(window)
                                                 : skip_view(run);
    if (!status)
        status = emit_first_step(run, window->previous, window->previous_count);
    mem_free(run->first);
    mem_free(window->previous);
    window->previous = run->last;
    window->previous_count = run->view->vertices;
    return status;
}

/* Gives a sparse step a change for `row`, or none if `value` is NULL. */
static int set_change(struct task *task, struct series *series, uint32_t index, uint32_t row,
                      const double *value)
{
    struct series_step old = series->steps[index];
    size_t at = lower_bound32(old.rows, 0, old.count, row);
    size_t rest = at + (at < old.count && old.rows[at] == row), added = value != NULL;
    if (!value && rest == at)
        return 0;
    series->steps[index] = (struct series_step){0};
    struct series_step *step =
        series_make_step(task, series, index, (uint32_t)(at + added + old.count - rest), false);
    if (step) {
        memcpy(step->rows, old.rows, at * sizeof *old.rows);
        memcpy(step->values, old.values, at * sizeof *old.values);
        memcpy(step->rows + at + added, old.rows + rest, (old.count - rest) * sizeof *old.rows);
        memcpy(step->values + at + added, old.values + rest,
               (old.count - rest) * sizeof *old.values);
        if (value) {
            step->rows[at] = row;
            step->values[at] = *value;
        }
    }
    if (!old.shared)
        mem_free(old.values);
    return step ? 0 : -ENOMEM;
}

/* A source that is absent has no edges, so its own cell is all that the plans got wrong. */
static int blank_absent_source(struct window_run *window)
{
    struct path_run *run = &window->run;
    struct series *series = run->series;
    const bool *has_source = window->has_source;
    int status = 0;
    for (uint32_t index = 0; !status && index < series->length; index++) {
        double value = has_source[index] ? value_of_cost(run->algebra, source_cost(run->algebra))
                                         : series->blank;
        if (!series->steps[index].rows)
            step_put(&series->steps[index], run->source, value);
        else
            status = set_change(run->task, series, index, run->source,
                                has_source[index] != has_source[index - 1] ? &value : NULL);
    }
    return status;
}

static void explain(const struct window_run *window)
{
    struct result *result = window->result;
    enum plan most = PLAN_RECOMPUTE;
    for (enum plan plan = PLAN_RECOMPUTE; plan < PLAN_COUNT; plan++)
        most = window->solved[plan] > window->solved[most] ? plan : most;
    result->plan = plan_name(most);
    result->edges_scanned = window->run.edges_scanned;
    if (window->abandoned != PLAN_AUTO)
        result_note(result, "abandoned", "%s", plan_name(window->abandoned));
    if (window->solved[PLAN_BOUNDS] || window->solved[PLAN_LANES] || window->solved[PLAN_PRUNED])
        result_note(result, "simd", "%s", simd_name(simd_choose()));
}

int run_paths(struct task *task, struct result *result)
{
    const struct query *query = &result->query;
    const struct history *history = &result->history;
    enum algebra algebra = query->algorithm->algebra;
    uint32_t length = query->last - query->first + 1;
    int status = start_path_series(task, result);
    if (status)
        return status;
    struct window_run window = {result,
                                {task, algebra, query->reverse ? INWARD : OUTWARD, query->source,
                                 .series = &result->series},
                                .has_source = mem_alloc(task, length, sizeof(bool))};
    struct path_run *run = &window.run;
    task->total = length;
    status = window.has_source ? 0 : -ENOMEM;
    while (!status && run->first_step < length) {
        snapshot_id first = query->first + run->first_step;
        status = view_open(task, history, first, choose_view_end(history, first, query->last),
                           &run->view);
        if (status)
            break;
        status = solve_view(&window);
        task->done = run->first_step += run->view->count;
        result->views++;
        view_close(run->view);
    }
    /* A run of a window may end before the source has a name, and so a row. */
    if (!status && query->source < result->series.rows)
        status = blank_absent_source(&window);
    explain(&window);
    mem_free(window.previous);
    mem_free(window.has_source);
    return status;
}

#define PATH_PLANS \
    (RECOMPUTE_OR(PLAN_LCG) | 1U << PLAN_TWO_STAGE | 1U << PLAN_BOUNDS | 1U << PLAN_LANES)

static const struct presentation as_paths = {
    .forms = NUMERIC_FORMS,
    .chart = CHART_SPREAD,
    .title = "$U from $S",
    .reverse_title = "$U to $S",
    .counted = "vertices reached",
    .gap = "nothing reached",
};

const struct query_type bfs_query = {
    .name = "bfs",
    .meaning = "fewest hops",
    .unit = "hops",
    .operands = OPERANDS_SOURCE,
    .algebra = ALGEBRA_HOPS,
    .parameters = TAKES_PATH_OPTIONS,
    .plans = PATH_PLANS | 1U << PLAN_BITS,
    .presentation = &as_paths,
    .run = run_paths,
    .replay = replay_paths,
    .repair = &path_repair,
};

const struct query_type sssp_query = {
    .name = "sssp",
    .meaning = "least sum of weights (weights >= 0)",
    .unit = "distance",
    .operands = OPERANDS_SOURCE,
    .algebra = ALGEBRA_SUM,
    .parameters = TAKES_PATH_OPTIONS,
    .plans = PATH_PLANS | 1U << PLAN_PRUNED,
    .presentation = &as_paths,
    .run = run_paths,
    .replay = replay_paths,
    .repair = &path_repair,
};

const struct query_type sswp_query = {
    .name = "sswp",
    .meaning = "widest path: the greatest least weight",
    .unit = "width",
    .operands = OPERANDS_SOURCE,
    .algebra = ALGEBRA_WIDEST,
    .parameters = TAKES_PATH_OPTIONS,
    .plans = PATH_PLANS | 1U << PLAN_PRUNED,
    .presentation = &as_paths,
    .run = run_paths,
    .replay = replay_paths,
    .repair = &path_repair,
};

const struct query_type ssnp_query = {
    .name = "ssnp",
    .meaning = "narrowest path: the least greatest weight",
    .unit = "greatest weight",
    .operands = OPERANDS_SOURCE,
    .algebra = ALGEBRA_NARROWEST,
    .parameters = TAKES_PATH_OPTIONS,
    .plans = PATH_PLANS | 1U << PLAN_PRUNED,
    .presentation = &as_paths,
    .run = run_paths,
    .replay = replay_paths,
    .repair = &path_repair,
};

const struct query_type viterbi_query = {
    .name = "viterbi",
    .meaning = "greatest 1 / w1 / w2 ... (weights >= 1)",
    .unit = "likelihood",
    .operands = OPERANDS_SOURCE,
    .algebra = ALGEBRA_VITERBI,
    .parameters = TAKES_PATH_OPTIONS,
    .plans = PATH_PLANS | 1U << PLAN_PRUNED,
    .presentation = &as_paths,
    .run = run_paths,
    .replay = replay_paths,
    .repair = &path_repair,
};
