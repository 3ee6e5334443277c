/*
 * PageRank as LDBC Graphalytics defines it: every vertex starts at 1 / n, and the rank of those
 * without edges out is spread over all. Each snapshot stops by itself, and its lane then stands
 * still while the others go on.
 */
#include "engine/analyses.h"
#include "engine/collect.h"
#include "engine/whole/rank.h"

#include <math.h>

#define TOLERANCE 1e-9
#define CONVERGENCE_ITERATIONS_MAX 100000
#define CHUNK_VERTICES 2048
#define LANE_BYTES (sizeof(int32_t) + sizeof(double) + 2 * sizeof(int64_t))
#define SHARED_SNAPSHOTS_MIN 3 /* fewer are solved sooner one by one */

struct ranking {
    struct task *task;
    struct rank_block block;
    rank_kernel *kernel;
    uint64_t *present;
    uint32_t population[RANK_LANES_MAX];
    uint32_t most_iterations;
    uint64_t scanned;
};

static int ranking_open(struct task *task, struct view *view, unsigned lanes, struct ranking *out)
{
    size_t cells = (size_t)view->vertices * lanes;
    *out = (struct ranking){
        .task = task,
        .block.degrees = mem_alloc(task, cells, sizeof(int32_t)),
        .block.ranks = mem_alloc(task, cells, sizeof(double)),
        .block.shares = mem_alloc(task, cells, sizeof(int64_t)),
        .block.next = mem_alloc(task, cells, sizeof(int64_t)),
        .kernel = rank_kernel_choose(),
        .present = presence_new(task, view),
    };
    struct rank_block *block = &out->block;
    if (!block->degrees || !block->ranks || !block->shares || !block->next || !out->present)
        return -ENOMEM;
    return both_ways_open(task, view, false, &block->graph);
}

static void ranking_close(struct ranking *ranking)
{
    mem_free(ranking->block.degrees);
    mem_free(ranking->block.ranks);
    mem_free(ranking->block.shares);
    mem_free(ranking->block.next);
    mem_free(ranking->present);
}

/* Takes the vertex to be, in every lane, as present as it is in the first. */
static void start_vertex(const struct rank_block *block, vertex_id vertex, bool present)
{
    const struct adjacency *out = block->graph.along;
    int32_t steps[RANK_LANES_MAX + 1] = {0}, degree = (int32_t)base_degree(out, vertex);
    struct span moments = {(moment)block->from, (moment)(block->from + block->width)};
    struct edge_range row = overlay_row(out, vertex);
    for (edge_position at = row.begin; at < row.end; at++) {
        struct span life = span_meet(span_of_edge(&out->overlay[at]), moments);
        if (!span_is_empty(life)) {
            steps[life.from - block->from]++;
            steps[life.to - block->from]--;
        }
    }
    for (unsigned lane = 0; lane < block->lanes; lane++) {
        size_t cell = (size_t)vertex * block->lanes + lane;
        degree += steps[lane];
        block->degrees[cell] = lane < block->width && (present || degree) ? degree : RANK_ABSENT;
        block->ranks[cell] = 0;
    }
}

/* From `lane` on, a vertex that has no edges is there, or not. */
static void flip_vertex(const struct rank_block *block, vertex_id vertex, unsigned lane,
                        bool present)
{
    int32_t *degrees = block->degrees + (size_t)vertex * block->lanes;
    for (; lane < block->width; lane++) {
        if (degrees[lane] <= 0)
            degrees[lane] = present ? 0 : RANK_ABSENT;
    }
}

/* Blocks must follow one another from moment 0. */
static void start_block(struct ranking *ranking, unsigned from, unsigned lanes)
{
    struct rank_block *block = &ranking->block;
    const struct view *view = block->graph.view;
    block->from = from;
    block->lanes = lanes;
    block->width = LESSER(lanes, view->count - from);
    presence_advance(view, ranking->present, from);

    uint32_t population = 0;
#pragma omp parallel for num_threads(task_team(ranking->task, view->vertices)) \
    schedule(dynamic, CHUNK_VERTICES) reduction(+ : population)
    for (vertex_id vertex = 0; vertex < view->vertices; vertex++) {
        bool present = bit_test(ranking->present, vertex);
        start_vertex(block, vertex, present);
        population += present;
    }
    memset(ranking->population, 0, sizeof ranking->population);
    ranking->population[0] = population;
    for (unsigned lane = 1; lane < block->width; lane++) {
        const size_t *flips = &view->flip_offsets[from + lane];
        presence_advance(view, ranking->present, from + lane);
        for (size_t i = flips[0]; i < flips[1]; i++) {
            bool present = bit_test(ranking->present, view->flips[i]);
            flip_vertex(block, view->flips[i], lane, present);
            population = present ? population + 1 : population - 1;
        }
        ranking->population[lane] = population;
    }
}

static struct rank_sums iterate(struct ranking *ranking)
{
    struct rank_block *block = &ranking->block;
    const struct view *view = block->graph.view;
    struct rank_sums total = {0};
#pragma omp parallel num_threads(task_team(ranking->task, view->vertices + view->arcs))
    {
        struct rank_sums sums = {0};
#pragma omp for schedule(dynamic) nowait
        for (vertex_id begin = 0; begin < view->vertices; begin += CHUNK_VERTICES) {
            if (!task_check(ranking->task))
                ranking->kernel(block, begin, LESSER(begin + CHUNK_VERTICES, view->vertices),
                                &sums);
        }
        for (unsigned lane = 0; lane < block->width; lane++) {
            __atomic_fetch_add(&total.change[lane], sums.change[lane], __ATOMIC_RELAXED);
            __atomic_fetch_add(&total.dangling[lane], sums.dangling[lane], __ATOMIC_RELAXED);
        }
    }
    int64_t *shares = block->next;
    block->next = block->shares;
    block->shares = shares;
    ranking->scanned += block->gathers ? view->arcs : 0;
    return total;
}

/* Readies the next iteration, and tells whether any lane needs it. */
static bool steer_lanes(struct ranking *ranking, const struct rank_sums *sums, bool converging)
{
    struct rank_block *block = &ranking->block;
    bool any = false;
    for (unsigned lane = 0; lane < block->width; lane++) {
        if (converging && (double)sums->change[lane] < TOLERANCE * RANK_ONE)
            block->moves[lane] = false;
        if (block->moves[lane]) {
            double spread =
                (1 - block->damping) * RANK_ONE + block->damping * (double)sums->dangling[lane];
            block->floor[lane] = spread / ranking->population[lane];
            any = true;
        }
    }
    return any;
}

static int solve_block(struct ranking *ranking, double damping, uint32_t iterations)
{
    struct rank_block *block = &ranking->block;
    bool converging = iterations == UNTIL_CONVERGED;
    block->damping = damping;
    block->gathers = false;
    for (unsigned lane = 0; lane < RANK_LANES_MAX; lane++) {
        block->moves[lane] = ranking->population[lane] > 0;
        block->floor[lane] = RANK_ONE / GREATER(ranking->population[lane], 1);
    }
    struct rank_sums sums = iterate(ranking);
    block->gathers = true;
    uint32_t done = 0;
    for (;
         done < iterations && !task_check(ranking->task) && steer_lanes(ranking, &sums, converging);
         done++) {
        if (converging && done == CONVERGENCE_ITERATIONS_MAX)
            return fail(ranking->task, EINVAL,
                        "PageRank has not converged in %u iterations; lower damping=, or give "
                        "iterations=",
                        done);
        sums = iterate(ranking);
    }
    ranking->most_iterations = GREATER(ranking->most_iterations, done);
    return task_check(ranking->task);
}

/* Writes `width` columns of `vertices` values, one after another. */
static void take_columns(const struct ranking *ranking, double *columns)
{
    const struct rank_block *block = &ranking->block;
    vertex_id vertices = block->graph.view->vertices;
#pragma omp parallel for num_threads(task_team(ranking->task, vertices))
    for (vertex_id vertex = 0; vertex < vertices; vertex++) {
        for (unsigned lane = 0; lane < block->width; lane++) {
            size_t cell = (size_t)vertex * block->lanes + lane;
            columns[(size_t)lane * vertices + vertex] =
                block->degrees[cell] == RANK_ABSENT ? NAN : block->ranks[cell] / RANK_ONE;
        }
    }
}

int rank_first_snapshot(struct task *task, struct view *view, uint32_t iterations, double *ranks)
{
    struct ranking ranking;
    int status = ranking_open(task, view, 1, &ranking);
    if (!status) {
        start_block(&ranking, 0, 1);
        status = solve_block(&ranking, 0.85, iterations);
    }
    if (!status)
        take_columns(&ranking, ranks);
    ranking_close(&ranking);
    return status;
}

static unsigned lanes_for(unsigned snapshots)
{
    if (snapshots < SHARED_SNAPSHOTS_MIN)
        return 1;
    return snapshots <= RANK_LANE_GROUP ? RANK_LANE_GROUP : RANK_LANES_MAX;
}

/* Shares are read at random, so fewer lanes in memory beat more in a file. */
static unsigned affordable_lanes(const struct task *task, const struct view *view)
{
    unsigned lanes = lanes_for(view->count);
    while (lanes > 1 && !budget_fits(task->budget, LANE_BYTES * lanes * view->vertices))
        lanes = lanes > RANK_LANE_GROUP ? RANK_LANE_GROUP : 1;
    return lanes;
}

static int ranks_of_view(struct task *task, struct result *result, struct view *view, void *state)
{
    const struct query *query = &result->query;
    unsigned most_lanes = query->plan == PLAN_RECOMPUTE ? 1 : affordable_lanes(task, view);
    if (most_lanes > 1)
        result->plan = plan_name(PLAN_LANES);

    struct ranking ranking;
    const struct rank_block *block = &ranking.block;
    int status = ranking_open(task, view, most_lanes, &ranking);
    for (unsigned from = 0; !status && from < view->count; from += block->width) {
        start_block(&ranking, from, LESSER(most_lanes, lanes_for(view->count - from)));
        status = solve_block(&ranking, query->damping, query->iterations);
        double *columns = (double *)block->next; /* the shares are spent */
        take_columns(&ranking, columns);
        for (size_t lane = 0; !status && lane < block->width; lane++)
            status = series_add_column(task, &result->series, columns + lane * view->vertices,
                                       view->vertices);
        atomic_fetch_add(&task->done, block->width);
    }
    uint32_t *most_iterations = state;
    *most_iterations = GREATER(*most_iterations, ranking.most_iterations);
    result->edges_scanned += ranking.scanned;
    ranking_close(&ranking);
    return status;
}

int run_pagerank(struct task *task, struct result *result)
{
    uint32_t most_iterations = 0;
    result->plan = plan_name(PLAN_RECOMPUTE);
    int status = start_vertex_series(task, result);
    if (!status)
        status = visit_views(task, result, ranks_of_view, &most_iterations);
    result_note(result, "iterations", "%u", most_iterations);
    return status;
}
