/*
 * Best paths in several snapshots at once, a lane of a vector each.
 *
 * A search spends its time fetching the costs of neighbours, and neighbouring snapshots fetch
 * nearly the same ones. So a vertex holds its costs in eight or sixteen snapshots in one cache
 * line, and one instruction relaxes an edge in all those that have it.
 *
 * In a long window each thread takes a block of snapshots, and threads share nothing. A short one
 * has too few blocks for that. If most edges join vertices with close ids, as on roads, the threads
 * then divide the vertices between them instead. lane_search.c has the search itself.
 */
#include "engine/path/plan_lanes.h"

#include "engine/path/lane_search.h"

#include <omp.h>

#define STRIPES_A_THREAD 8 /* at least, so that a front has some of each thread's */
#define STRIPE_BITS_MIN 6  /* no two threads write to one word of a bitmap */
#define SAMPLES 256
#define ALIGNED_BYTES_MIN 4096 /* of a block that mem_alloc() aligns to a cache line */
#define CROSSING_SHARE_MAX 6   /* one edge in so many may leave its stripe */
#define BAND_MAX 32
#define BAND_SHARE                                                                \
    8 /* a band is this part of the edges within a stripe for each that leaves it \
       */

static bool search_open(struct lane_team *search, unsigned team)
{
    struct task *task = search->run->task;
    struct lane_table *table = &search->table;
    table->count = search->graph->count;
    table->costs = mem_alloc(task, table->count, table->shape.slots * cost_size(table->shape.type));
    search->waiting = bitmap_new(task, table->count);
    search->passed = bitmap_new(task, table->shape.op == LANE_MAX ? table->count : 0);
    search->workers =
        mem_zalloc(task, GREATER(team * sizeof *search->workers, ALIGNED_BYTES_MIN), 1);
    search->stripe_count = (table->count >> search->striping.bits) + (size_t)1;
    search->stripes = mem_zalloc(task, search->stripe_count, sizeof *search->stripes);
    for (unsigned i = 0; search->workers && i < team; i++)
        search->workers[i].task = task;
    for (size_t i = 0; search->stripes && i < search->stripe_count; i++)
        search->stripes[i].queue.task = search->stripes[i].behind.task = task;
    return table->costs && search->waiting && search->passed && search->workers && search->stripes;
}

static void search_close(struct lane_team *search, unsigned team)
{
    for (size_t i = 0; search->stripes && i < search->stripe_count; i++) {
        queue_destroy(&search->stripes[i].queue);
        queue_destroy(&search->stripes[i].behind);
    }
    mem_free(search->stripes);
    for (unsigned i = 0; search->workers && i < team; i++) {
        mem_free(search->workers[i].letters);
        search->run->edges_scanned += search->workers[i].scanned;
    }
    mem_free(search->workers);
    mem_free(search->table.costs);
    mem_free(search->waiting);
    mem_free(search->passed);
}

static void reset(struct lane_team *search, unsigned team)
{
    const struct lane_graph *graph = search->graph;
    const struct lane_table *table = &search->table;
    double row[LANES];
    for (unsigned lane = 0; lane < table->shape.slots; lane++)
        lane_set(table->shape.type, row, lane, table->unreached);
    if (!graph->ceilings)
        lane_table_fill(table, row, (int)team);
    for (size_t at = 0; graph->ceilings && at < (size_t)graph->count * LANES; at++)
        ((double *)(void *)table->costs)[at] = graph->ceilings[at / LANES];
    memset(search->waiting, 0, mem_size(search->waiting));
    memset(search->passed, 0, mem_size(search->passed));
    for (size_t i = 0; i < search->stripe_count; i++) {
        queue_reset(&search->stripes[i].queue);
        queue_reset(&search->stripes[i].behind);
        search->stripes[i].overdue = NO_BUCKET;
    }
    for (struct lane_worker *worker = search->workers; worker < search->workers + team; worker++) {
        search->run->edges_scanned += worker->scanned;
        worker->scanned = 0;
    }
    barrier_init(&search->barrier, (int)team);
}

static int emit_target(const struct lane_team *search, unsigned team)
{
    struct path_run *run = search->run;
    const struct lane_table *table = &search->table;
    double unreached = unreached_cost(run->algebra);
    bool is_in_doubt = false; /* a target that is reached is reached at its least cost */
    for (unsigned lane = 0; lane < table->width; lane++) {
        double cost = cost_at(table->shape, table, unreached, run->target, lane);
        is_in_doubt |= cost == unreached;
        if (lane || !table->from)
            run->target_values[table->from + lane] = value_of_cost(run->algebra, cost);
    }
    return is_in_doubt && lane_table_nears_top(table, (int)team) ? TOO_NARROW : 0;
}

/* Blocks overlap by a lane, so that each one knows all of its own steps. */
static unsigned count_blocks(const struct path_run *run, unsigned slots)
{
    return GREATER((unsigned)divide_up(run->view->count - 1U, slots - 1), 1);
}

/* Returns as a plan does, or TOO_NARROW. A failure of the search is left in the task. */
static int solve_block(struct lane_team *search, unsigned block, unsigned team)
{
    struct lane_table *table = &search->table;
    unsigned steps = search->run->view->count - 1U,
             blocks = count_blocks(search->run, table->shape.slots);
    table->from = (unsigned)share_start(steps, block, blocks);
    table->width = (unsigned)share_start(steps, block + 1, blocks) - table->from + 1;
    reset(search, team);
    bool pays = team > 1 || lane_search_run(search, 0, 1);
    if (team > 1) {
#pragma omp parallel num_threads(team) reduction(&& : pays)
        pays = lane_search_run(search, (unsigned)omp_get_thread_num(),
                               (unsigned)omp_get_num_threads());
    }
    if (!pays)
        return GAVE_UP;
    return search->run->target_values
               ? emit_target(search, team)
               : lane_table_emit(search->run, table, search->graph->vertices, (int)team);
}

/* Each thread takes a copy of `model`. */
static int solve_apart(const struct lane_team *model, unsigned team)
{
    struct path_run *run = model->run;
    unsigned blocks = count_blocks(run, model->table.shape.slots);
    atomic_int outcome = 0;
#pragma omp parallel num_threads(LESSER(blocks, team))
    {
        struct lane_team search = {run, model->graph, model->table, .striping = model->striping};
        bool is_open = search_open(&search, 1);
#pragma omp for schedule(dynamic) nowait
        for (unsigned i = 0; i < blocks; i++) {
            int status =
                is_open && !outcome && !task_check(run->task) ? solve_block(&search, i, 1) : 0;
            if (status)
                outcome = status;
        }
        search_close(&search, 1);
    }
    return outcome;
}

static int solve_together(struct lane_team *search, unsigned team)
{
    unsigned blocks =
        search_open(search, team) ? count_blocks(search->run, search->table.shape.slots) : 0;
    int outcome = 0;
    for (unsigned i = 0; !outcome && i < blocks && !task_check(search->run->task); i++)
        outcome = solve_block(search, i, team);
    search_close(search, team);
    return outcome;
}

/* The widest stripes that give each thread enough, unless too many edges would leave them. */
static struct striping choose_stripes(const struct path_run *run, unsigned team)
{
    unsigned bits = STRIPE_BITS_MIN;
    while (run->view->vertices >> (bits + 1) >= STRIPES_A_THREAD * team)
        bits++;
    uint64_t edges = 0, spans = 1; /* an edge that spans half a stripe leaves it half the time */
    for (uint64_t i = 0; i < SAMPLES; i++) {
        vertex_id vertex = (vertex_id)(mix64(i + 1) % run->view->vertices);
        struct neighbours walk = neighbours_of(run->view, run->adjacency, vertex);
        for (struct overlay_edge edge; neighbours_next(&walk, &edge); edges++) {
            vertex_id span = GREATER(vertex, edge.target) - LESSER(vertex, edge.target);
            spans += LESSER(span, 1U << bits);
        }
    }
    uint64_t staying = (edges << bits) / spans;
    return staying < CROSSING_SHARE_MAX
               ? ONE_STRIPE
               : (struct striping){bits,
                                   (unsigned)LESSER(divide_up(staying, BAND_SHARE), BAND_MAX)};
}

int solve_lanes(struct path_run *run, const struct lane_graph *graph, enum cost_type type)
{
    unsigned team = (unsigned)task_team(run->task, (uint64_t)run->view->count * graph->count);
    unsigned widest = type == COST_F64 || run->view->count <= LANES ? LANES : SLOTS_MAX;
    bool has_enough = count_blocks(run, widest) >= team;
    struct lane_team search = {run, .graph = graph};
    search.striping = graph->vertices ? ONE_STRIPE : choose_stripes(run, has_enough ? 1 : team);
    bool shares = !has_enough && search.striping.bits != ONE_STRIPE.bits;
    lane_table_init(&search.table, run, type, has_enough || shares ? widest : LANES);
    int outcome = shares ? solve_together(&search, team) : solve_apart(&search, team);
    int status = task_check(run->task);
    return status ? status : outcome;
}

int plan_lanes(struct path_run *run)
{
    struct overlay_edge start = {run->source, 0, run->view->count, source_cost(run->algebra)};
    struct lane_graph graph = {run->adjacency, run->view->vertices, .seeds = &start,
                               .seed_count = 1};
    int status = TOO_NARROW;
    for (enum cost_type type = run->cost_type; status == TOO_NARROW; type++)
        status = solve_lanes(run, &graph, type);
    return status;
}
