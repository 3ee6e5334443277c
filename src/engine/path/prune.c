/*
 * Best paths in a graph with hubs, without looking at most of its edges.
 *
 * Once a search meets a hub, nearly every vertex of high degree is only a few light edges further
 * on, and those vertices are where most edges lead. So choose a bound a little beyond the first
 * hub, and call a vertex near if its cost is below that. Only an edge that stays below the bound
 * can give a near vertex its cost, and its weight alone shows that, 64 weights to an instruction.
 *
 * 1. Push, by delta-stepping, just those edges. That settles every near vertex.
 * 2. Pull: each far vertex takes the best that its near neighbours offer. Far vertices have few
 *    edges, or one of them would have been light; and for sums, only their lightest can matter.
 * 3. Finish among the far vertices. The pull has listed the few edges between them, and some passes
 *    over that list mostly settle all. Delta-stepping does what is left.
 *
 * It is direction-optimising search for weights (Chakaravarthy et al., IPDPS 2014). The bound
 * affects speed alone. Up to 15 snapshots go through together, each with a lane and a bound of its
 * own, and the whole team works on them.
 */
#include "engine/path/prune.h"

#include "engine/path/prune_state.h"
#include "engine/timeline.h"

#include <omp.h>

#define LOOK_AHEAD 12
#define STAGE_GAP ((size_t)8)

/* ---- Grading the overlay's weights, so that they too can be tested 64 at a time ---- */

static uint8_t grade_of(const struct overlay_grades *grades, double weight)
{
    double grade = (weight - grades->least) * grades->scale;
    return grade > 0 ? (uint8_t)LESSER(grade, UINT8_MAX) : 0;
}

/* The grades span a sample's lighter weights, so that a few huge ones do not make all others 0. */
static void *grade_overlay(struct task *task, struct view *view, enum direction direction)
{
    const struct adjacency *adjacency;
    if (view_adjacency(task, view, direction, &adjacency))
        return NULL;
    edge_position count = adjacency->overlay_offsets[view->vertices];
    struct overlay_grades *grades = mem_alloc(task, sizeof *grades + count, 1);
    if (!grades)
        return NULL;
    uint8_t *bytes = (uint8_t *)(grades + 1);
    struct bucketing sample;
    bucketing_init(&sample, ALGEBRA_NARROWEST, view, adjacency);
    double least = sample.mark_count ? sample.marks[0] : 0;
    double range = sample.mark_count ? sample.marks[sample.mark_count / 2] - least : 0;
    const struct overlay_grades scale = {
        least, range > 0 ? 128 / range : 1, {.edges = count, .weights = bytes, WEIGHT_U8}};
    *grades = scale;
#pragma omp parallel for num_threads(task_team(task, count / 8))
    for (edge_position at = 0; at < count; at++)
        bytes[at] = grade_of(&scale, adjacency->overlay[at].weight);
    return grades;
}

static void *grade_outward(struct task *task, struct view *view)
{
    return grade_overlay(task, view, OUTWARD);
}

static void *grade_inward(struct task *task, struct view *view)
{
    return grade_overlay(task, view, INWARD);
}

/* ---- Pushing ---- */

static void push_offers(struct pruned_search *search, struct pruner *pruner, struct queue *queue)
{
    struct offers *offers = &pruner->offers;
    for (size_t i = 0; i < offers->count; i++)
        offers->to[i] = *pruner->targets[i];
    for (size_t i = 0; i < pruner->changing_count; i++, offers->count++) {
        const struct overlay_edge *edge = pruner->changing[i].edge;
        put_offer(offers, pruner->changing[i].from, edge->target,
                  table_lanes(&search->table, *edge), edge->weight);
    }
    size_t count = offers->count;
    pruner->changing_count = 0;
    pruner->scanned += count;
    if (search->far) {
        offers->count = 0;
        for (size_t i = 0; i < count; i++) {
            vertex_id to = offers->to[i];
            put_offer(offers, offers->from[i], to, offers->lanes[i], offers->weights[i]);
            offers->count += bit_test(search->far, to);
        }
    }
    search->kernel->relax(search, offers, OFFER_PUSHED, queue);
}

ALWAYS_INLINE void push_row(enum weight_type type, struct pruned_search *search,
                            struct pruner *pruner, struct queue *queue, vertex_id vertex,
                            double limit)
{
    const struct adjacency *adjacency = search->run->adjacency;
    const struct lane_table *table = &search->table;
    struct offers *offers = &pruner->offers;
    bool heavy = table->scale < 0;
    limit = heavy ? table->offset - limit : limit - table->offset;
    unsigned lanes = all_lanes(search);

    struct row_place place = place_of(adjacency, vertex);
    struct edge_range row = csr_row(&adjacency->base, vertex);
    for (edge_position at = row.begin; at < row.end; at += 64) {
        unsigned count = (unsigned)LESSER(row.end - at, 64);
        uint64_t bits = search->kernel->sift(place.csr, at - place.shift, count, limit, heavy) &
                        ~bits_from(adjacency->masked, at, count);
        for (; bits; bits &= bits - 1) {
            edge_position edge = at - place.shift + lowest_bit(bits);
            __builtin_prefetch(pruner->targets[offers->count] = &place.csr->targets[edge]);
            put_offer(offers, vertex, NO_VERTEX, lanes, weight_at(place.csr->weights, type, edge));
            offers->count++;
        }
        if (offers->count + pruner->changing_count >= OFFERS_DUE)
            push_offers(search, pruner, queue);
    }

    double grade = grade_of(search->grades, limit);
    for (row = overlay_row(adjacency, vertex); row.begin < row.end; row.begin += 64) {
        uint64_t bits =
            search->kernel->sift(&search->grades->csr, row.begin,
                                 (unsigned)LESSER(row.end - row.begin, 64), grade, heavy);
        for (; bits; bits &= bits - 1) {
            const struct overlay_edge *edge = &adjacency->overlay[row.begin + lowest_bit(bits)];
            __builtin_prefetch(edge);
            pruner->changing[pruner->changing_count++] = (struct overlay_offer){vertex, edge};
        }
        if (offers->count + pruner->changing_count >= OFFERS_DUE)
            push_offers(search, pruner, queue);
    }
}

/* Lists the visits that are not stale. */
static size_t list_fallen(const struct pruned_search *search, const struct visit *visits,
                          size_t count, vertex_id *out)
{
    const struct lane_table *table = &search->table;
    size_t kept = 0;
    for (size_t ahead = 0; ahead < count + LOOK_AHEAD; ahead++) {
        if (ahead < count)
            prefetch_to_write(lane_row(table->shape, table, visits[ahead].vertex));
        if (ahead < LOOK_AHEAD)
            continue;
        char *row = lane_row(table->shape, table, out[kept] = visits[ahead - LOOK_AHEAD].vertex);
        kept += __atomic_load_n(row_state(table->shape, row), __ATOMIC_RELAXED) != 0;
    }
    return kept;
}

ALWAYS_INLINE void prefetch_edges(enum weight_type type, const struct pruned_search *search,
                                  vertex_id vertex)
{
    const struct adjacency *adjacency = search->run->adjacency;
    struct row_place place = place_of(adjacency, vertex);
    struct edge_range row = csr_row(&adjacency->base, vertex);
    edge_position begin = row.begin;
    const char *weights =
        (const char *)place.csr->weights + (begin - place.shift) * weight_size(type);
    size_t bytes = (row.end - row.begin) * weight_size(type);
    for (size_t at = 0; at <= 192; at += 64)
        __builtin_prefetch(weights + LESSER(at, bytes + 63));
    __builtin_prefetch((const char *)search->grades->csr.weights +
                       adjacency->overlay_offsets[vertex]);
    __builtin_prefetch(&adjacency->masked[begin / 64]);
}

/*
 * Each stage asks for a visit's memory a few visits before it reads it. Asking for all at once
 * would overflow the processor's queue of misses.
 */
ALWAYS_INLINE void push_as(enum weight_type type, struct pruned_search *search,
                           struct pruner *pruner, struct queue *queue, const struct visit *visits,
                           size_t count)
{
    const struct adjacency *adjacency = search->run->adjacency;
    vertex_id live[CLAIM + 1];
    count = list_fallen(search, visits, count, live);
    for (size_t i = 0; i < count + 2 * STAGE_GAP; i++) {
        if (i < count) {
            __builtin_prefetch(&adjacency->base.offsets[LESSER(live[i], adjacency->base.rows)]);
            __builtin_prefetch(&adjacency->overlay_offsets[live[i]]);
        }
        if (i - STAGE_GAP < count)
            prefetch_edges(type, search, live[i - STAGE_GAP]);
        if (i < 2 * STAGE_GAP)
            continue;
        vertex_id vertex = live[i - 2 * STAGE_GAP];
        bool is_hub = row_size(adjacency, vertex) >= search->run->pruning.hub_degree;
        double limit = search->kernel->claim(search, pruner, vertex, is_hub);
        if (limit > -INFINITY)
            push_row(type, search, pruner, queue, vertex, limit);
    }
    push_offers(search, pruner, queue);
}

static void push(const struct delta_search *delta, struct worker *worker,
                 const struct visit *visits, size_t count)
{
    struct pruned_search *search = delta->context;
    struct pruner *pruner = &search->pruners[omp_get_thread_num()];
    enum weight_type type = search->run->adjacency->base.weight_type;
    if (search->is_too_narrow)
        return;
    if (type == WEIGHT_U8)
        push_as(WEIGHT_U8, search, pruner, &worker->queue, visits, count);
    else
        push_as(type, search, pruner, &worker->queue, visits, count);
}

/* Marks the lanes in which the vertex is reached as fallen, and queues it. */
ALWAYS_INLINE void awaken_as(enum cost_type type, const struct pruned_search *search,
                             struct queue *queue, vertex_id vertex)
{
    const struct lane_table *table = &search->table;
    char *row = lane_row(table->shape, table, vertex);
    double least = table->unreached;
    unsigned lanes = 0;
    for (unsigned lane = 0; lane < table->width; lane++) {
        double cost = lane_get(type, row, lane);
        lanes |= (unsigned)(cost != table->unreached) << lane;
        least = LESSER(least, cost);
    }
    *row_state(table->shape, row) = (uint16_t)lanes;
    if (lanes)
        queue_push(queue,
                   (struct visit){.vertex = vertex,
                                  .bucket = bucket_of(search->run->algebra, &search->run->bucketing,
                                                      real_cost(table->shape, table, least))});
}

static void awaken(const struct pruned_search *search, struct queue *queue, vertex_id vertex)
{
    if (search->table.shape.type == COST_U16)
        awaken_as(COST_U16, search, queue, vertex);
    else
        awaken_as(search->table.shape.type, search, queue, vertex);
}

static void seed(const struct delta_search *delta, struct worker *worker, size_t part, size_t parts)
{
    const struct pruned_search *search = delta->context;
    if (!search->far && !part)
        awaken(search, &worker->queue, search->run->source);
    size_t words = search->far ? bitmap_words(search->table.count) : 0;
    for (size_t word = share_start(words, part, parts); word < share_start(words, part + 1, parts);
         word++) {
        for (uint64_t bits = search->fallen[word + 1]; bits; bits &= bits - 1)
            prefetch_to_write(
                lane_row(search->table.shape, &search->table, word * 64 + 64 + lowest_bit(bits)));
        for (uint64_t bits = search->fallen[word]; bits; bits &= bits - 1)
            awaken(search, &worker->queue, (vertex_id)(word * 64 + lowest_bit(bits)));
    }
}

/* ---- The three phases ---- */

/* A bound that lets every edge pass. */
static double no_bound(const struct lane_table *table)
{
    return table->shape.op == LANE_DIVIDE ? -0.0 : INFINITY;
}

static void reset(struct pruned_search *search)
{
    const struct lane_table *table = &search->table;
    struct lane_shape shape = table->shape;
    _Alignas(double) char row[SLOTS_MAX * sizeof(double)];
    /* The state's slot holds a harmless number, as vectors take it along. */
    for (unsigned lane = 0; lane < shape.slots; lane++)
        lane_set(shape.type, row, lane,
                 lane < shape.slots - 1 ? table->unreached : shape.type == COST_F64);
    lane_table_fill(table, row, search->threads);
    for (unsigned lane = 0; lane < table->width; lane++)
        lane_set(shape.type, lane_row(shape, table, search->run->source), lane, table->start);
    for (int i = 0; i < search->threads; i++) {
        search->pruners[i].offers.count = search->pruners[i].changing_count = 0;
        search->pruners[i].scanned = 0;
        for (unsigned lane = 0; lane < SLOTS_MAX; lane++) {
            search->pruners[i].floors[lane] = INFINITY;
            search->pruners[i].bounds[lane] = no_bound(table);
            search->pruners[i].whole_floors[lane] = INT32_MAX;
            search->pruners[i].whole_bounds[lane] = INT32_MAX;
        }
    }
}

/* Every thread has pushed at least what the least of their bounds asks. False if none has one. */
static bool settle_bounds(struct pruned_search *search)
{
    bool has_bound = false;
    search->spread = search->table.shape.op == LANE_ADD ? 0 : INFINITY;
    for (unsigned lane = 0; lane < SLOTS_MAX; lane++) {
        double bound = no_bound(&search->table), floor = INFINITY;
        for (int i = 0; i < search->threads; i++) {
            bound = LESSER(search->pruners[i].bounds[lane], bound);
            floor = LESSER(search->pruners[i].floors[lane], floor);
        }
        bool is_set = bound < no_bound(&search->table);
        search->far_from[lane] = is_set ? bound : NAN;
        search->spread = is_set ? GREATER(bound - floor, search->spread) : search->spread;
        has_bound |= is_set;
    }
    return has_bound;
}

/* `loan` is a column that holds nothing yet, or NULL. The queues and the links use it in turn. */
static int converge(struct pruned_search *search, struct delta_stepper *stepper, double *loan)
{
    static const struct kernel kernel = {.scan = push, .seed = seed};
    struct path_run *run = search->run;
    reset(search);
    stepper_lend(stepper, loan);
    int status = stepper_run(stepper, &kernel, search);
    if (!status && !search->is_too_narrow && settle_bounds(search)) {
        size_t words = bitmap_words(search->table.count) + 1;
        uint64_t *bitmaps = mem_zalloc(run->task, 2 * words, sizeof *bitmaps);
        status = bitmaps ? 0 : -ENOMEM;
        if (!status) {
            search->far = bitmaps;
            search->fallen = bitmaps + words;
            status = settle_far_vertices(search, loan);
        }
        if (!status)
            status = stepper_run(stepper, &kernel, search);
        mem_free(bitmaps);
        search->far = search->fallen = NULL;
    }
    for (int i = 0; i < search->threads; i++)
        run->edges_scanned += search->pruners[i].scanned;
    return !status && search->is_too_narrow ? TOO_NARROW : status;
}

static unsigned slots_for(enum cost_type type)
{
    return type == COST_F64 ? 8 : SLOTS_MAX;
}

/* Solves the subgraph into `costs` or, if those are NULL, every snapshot of the view. */
static int solve_as(struct path_run *run, int threads, enum cost_type type,
                    struct subgraph subgraph, double *costs)
{
    struct task *task = run->task;
    struct delta_stepper *stepper = NULL;
    const void *grades;
    int status = view_derive(task, run->view,
                             run->direction == OUTWARD ? grade_outward : grade_inward, &grades);
    if (!status)
        status = stepper_new(run, threads, &stepper);
    if (status)
        return status;
    struct pruned_search search = {run, prune_kernel_for(simd_choose()),
                                   .threads = stepper_threads(stepper), .grades = grades};
    struct lane_table *table = &search.table;
    lane_table_init(table, run, type, costs ? 2 : slots_for(type));
    table->count = run->view->vertices;
    table->costs = mem_alloc(task, table->count, table->shape.slots * cost_size(type));
    search.pruners = mem_alloc(task, (size_t)search.threads, sizeof *search.pruners);
    search.reach = table->shape.op == LANE_DIVIDE ? exp2(run->pruning.reach)
                                                  : run->pruning.reach + table->offset;
    status = table->costs && search.pruners ? 0 : -ENOMEM;

    /* Blocks overlap by a lane, so that each one knows all of its own steps. */
    unsigned steps = costs ? 0 : run->view->count - 1U;
    unsigned blocks = GREATER((unsigned)divide_up(steps, slots_for(type) - 2), 1);
    for (unsigned i = 0; !status && i < blocks; i++) {
        table->from = costs ? (unsigned)subgraph.born_by : (unsigned)share_start(steps, i, blocks);
        table->span = (unsigned)(subgraph.alive_at - subgraph.born_by);
        table->width =
            (unsigned)(share_start(steps, i + 1, blocks) - share_start(steps, i, blocks)) + 1;
        status = converge(&search, stepper, costs || i ? NULL : run->first);
        if (!status && costs)
            lane_table_column(run, table, 0, NULL, search.threads, costs);
        else if (!status)
            status = lane_table_emit(run, table, NULL, search.threads);
    }
    stepper_free(stepper);
    mem_free(table->costs);
    mem_free(search.pruners);
    return status;
}

int prune_solve(struct path_run *run, int threads, struct subgraph subgraph, double *costs)
{
    int status = TOO_NARROW;
    for (enum cost_type type = run->cost_type; status == TOO_NARROW; type++)
        status = solve_as(run, threads, type, subgraph, costs);
    return status;
}

unsigned pruned_width(const struct path_run *run)
{
    return slots_for(run->cost_type) - 1;
}

int plan_pruned(struct path_run *run)
{
    /* Without a degree that makes a hub, it prunes nothing. */
    if (!run->pruning.hub_degree)
        run->pruning.hub_degree = UINT64_MAX;
    return prune_solve(run, run->task->threads, common_graph(0, 0), NULL);
}
