/*
 * Picks a plan from the shape of the graph and the amount of change.
 *
 * In a small world most vertices have many good paths, so a change moves few costs and bounds
 * settle nearly everything. In a thin graph, such as roads, one change moves every cost behind it.
 * A short breadth-first probe from the source tells the two apart, by the levels that it needs to
 * reach a thousand vertices.
 */
#include "engine/path/choose.h"

#include "engine/path/plan_lanes.h"
#include "engine/path/prune.h"
#include "engine/timeline.h"

#include <stdlib.h>

#define PRUNED_ARCS_MIN 2048
#define SAMPLES 128
#define PUSHED_SHARE_MAX 0.45
#define SUM_SHARE \
    0.75 /* sums push this much less, as most of their pulled edges are only weighed */
#define PROBE_VERTICES 1024
#define THIN_LEVELS_MIN 12 /* a grid takes over 20 levels to reach that many; a small world, 5 */

snapshot_id choose_view_end(const struct history *history, snapshot_id first, snapshot_id last)
{
    /*
     * Each block of lanes passes over the changes of the whole view, while a new view costs a
     * solve of the whole graph. End the view where the first cost overtakes the second.
     */
    struct snapshot_info start = history_snapshot(history, first);
    uint64_t allowance = 4 * (start.edges + start.names + 4096), changes = 0;
    snapshot_id end = first;
    while (end < last && end - first < VIEW_SNAPSHOTS_MAX) {
        struct snapshot_info next = history_snapshot(history, end + 1);
        changes += next.added + next.removed;
        if (end - first >= 63 && (end - first) / LANES * changes > allowance)
            break;
        end++;
    }
    return end;
}

bool looks_thin(const struct path_run *run)
{
    vertex_id queue[PROBE_VERTICES] = {run->source}, seen[2 * PROBE_VERTICES] = {0};
    size_t count = 1, levels = 0, level_end = 0;
    for (size_t head = 0; head < count; head++) {
        if (head == level_end) {
            levels++;
            level_end = count;
        }
        struct neighbours walk = neighbours_of(run->view, run->adjacency, queue[head]);
        for (struct overlay_edge edge; neighbours_next(&walk, &edge);) {
            size_t at = mix64(edge.target) % COUNT_OF(seen);
            while (seen[at] && seen[at] != edge.target + 1)
                at = (at + 1) % COUNT_OF(seen);
            if (seen[at])
                continue;
            if (count == PROBE_VERTICES)
                return levels >= THIN_LEVELS_MIN;
            seen[at] = edge.target + 1;
            queue[count++] = edge.target;
        }
    }
    return false;
}

static int compare_degrees(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

/* The share of the sampled steps that is pushed, and of the edges that lead to far vertices. */
static double expected_work(const uint64_t *degrees, double share)
{
    double far = 0;
    for (size_t i = 0; i < SAMPLES; i++)
        far += exp(-share * (double)degrees[i] / 2);
    return share + far / SAMPLES;
}

void pruning_init(struct path_run *run)
{
    const struct bucketing *bucketing = &run->bucketing;
    run->pruning = (struct pruning){0};
    if (run->algebra == ALGEBRA_HOPS || run->thin || run->view->arcs < PRUNED_ARCS_MIN)
        return;
    uint64_t degrees[SAMPLES];
    for (uint32_t i = 0; i < SAMPLES; i++)
        degrees[i] = row_size(run->adjacency, sample_edge(run->view, run->adjacency, i).target);
    qsort(degrees, SAMPLES, sizeof *degrees, compare_degrees);
    double share = 1.0 / 32;
    while (share < PUSHED_SHARE_MAX &&
           expected_work(degrees, share * 1.25) < expected_work(degrees, share))
        share *= 1.25;
    uint64_t hub_degree = degrees[SAMPLES / 2];
    if (share > PUSHED_SHARE_MAX || (double)hub_degree * share < 4)
        return;

    /* Hubs are a few of their lightest edges apart. Where weights are alike, that spans them all.
     */
    const double *marks = bucketing->marks;
    size_t count = bucketing->mark_count;
    double light = is_bottleneck(run->algebra) ? 0 : marks[2 * count / hub_degree];
    share *= run->algebra == ALGEBRA_SUM ? SUM_SHARE : 1;
    double reach = marks[(size_t)((double)count * share)] + 2 * light;
    if (reach - light < marks[(size_t)((double)count * PUSHED_SHARE_MAX)])
        run->pruning = (struct pruning){hub_degree, reach};
}

static void *check_whole(struct task *task, struct view *view, enum direction direction)
{
    const struct adjacency *adjacency;
    bool *is_whole =
        view_adjacency(task, view, direction, &adjacency) ? NULL : mem_alloc(task, 1, sizeof(bool));
    if (!is_whole)
        return NULL;
    edge_position count = adjacency->overlay_offsets[view->vertices];
    bool has_fraction = false;
#pragma omp parallel for num_threads(task_team(task, count / 8)) reduction(| : has_fraction)
    for (edge_position at = 0; at < count; at++)
        has_fraction |=
            adjacency->overlay[at].weight + 0x1p52 - 0x1p52 != adjacency->overlay[at].weight;
    *is_whole = !has_fraction;
    return is_whole;
}

static void *check_outward(struct task *task, struct view *view)
{
    return check_whole(task, view, OUTWARD);
}

static void *check_inward(struct task *task, struct view *view)
{
    return check_whole(task, view, INWARD);
}

int narrowest_cost_type(struct path_run *run)
{
    struct view *view = run->view;
    double greatest = run->algebra == ALGEBRA_HOPS ? 1 : view->greatest_weight;
    if (run->algebra != ALGEBRA_HOPS) {
        const struct csr *base = &run->adjacency->base;
        if (run->algebra == ALGEBRA_VITERBI || view->least_weight < 0 ||
            greatest >= INT32_MAX / 4 || (base->edges && base->weight_type == WEIGHT_F64))
            return COST_F64;
        const void *is_whole;
        int status = view_derive(
            run->task, view, run->direction == OUTWARD ? check_outward : check_inward, &is_whole);
        if (status || !*(const bool *)is_whole)
            return status ? status : COST_F64;
    }
    if (is_bottleneck(run->algebra))
        return greatest < INT16_MAX - 2 ? COST_U16 : COST_F64;
    /* Best paths prefer light edges, so a guess at their edges may take the heaviest. */
    double farthest = greatest * (run->thin ? 4 * sqrt(view->vertices) : 16);
    return farthest < INT16_MAX ? COST_U16 : farthest < INT32_MAX / 2 ? COST_U32 : COST_F64;
}

bool lanes_fit(const struct path_run *run)
{
    size_t threads = (size_t)run->task->threads,
           slots = run->cost_type == COST_F64 ? LANES : SLOTS_MAX;
    size_t lanes = LESSER(threads * slots, round_up(run->view->count + threads, slots));
    return budget_fits(run->task->budget, lanes * run->view->vertices * cost_size(run->cost_type));
}

static enum plan choose_without_bounds(const struct path_run *run)
{
    if (run->algebra == ALGEBRA_HOPS && !run->thin)
        return PLAN_BITS;
    /* A few lanes do not pay for the width of all eight. */
    return run->view->count > 3 && lanes_fit(run) ? PLAN_LANES : PLAN_RECOMPUTE;
}

enum plan choose_plan(const struct path_run *run, enum plan abandoned)
{
    const struct view *view = run->view;
    if (view->count == 1 || abandoned == PLAN_LANES)
        return PLAN_RECOMPUTE;

    /*
     * A pruned pass costs under two solves. Bounds take about four for sums, however long the
     * window is, and two where many paths tie, as they do in the other algebras.
     */
    unsigned passes = run->algebra == ALGEBRA_SUM ? 3 : 1;
    bool prunes =
        run->pruning.hub_degree && budget_fits(run->task->budget, view->vertices * (size_t)64);
    if (prunes && (view->count <= passes * pruned_width(run) || abandoned == PLAN_BOUNDS))
        return PLAN_PRUNED;

    enum plan unbounded = choose_without_bounds(run);
    if (abandoned == PLAN_BOUNDS)
        return unbounded;

    /*
     * In a thin graph one change moves the costs of a whole stretch of road behind it, so a few
     * leave hardly any vertex certain. Bits need no bounds unless they take many waves.
     */
    bool hopeless = run->thin && (double)view->changing > sqrt(view->vertices);
    return hopeless || (unbounded == PLAN_BITS && view->count <= 256) ? unbounded : PLAN_BOUNDS;
}
