/*
 * Delta-stepping with a vector of costs at each vertex, as plan_lanes.c describes.
 *
 * Lanes save work only while they travel together, so a vertex waits for its best lane's bucket,
 * and a correction to a slower lane is passed on at once to catch up with the front. One that comes
 * far behind the front, as over a long detour, waits for its own bucket instead. A bottleneck does
 * not grow along a path, so one bucket may flood most of the graph. There the front moves a step at
 * a time, and waits at each until the corrections behind it have caught up.
 *
 * The whole front of a large graph fits neither the cache nor the TLB. So where edges join close
 * ids, the vertices are cut into stripes, each with a queue. In a round, a thread takes a stripe
 * through a band of buckets, and then another stripe. An edge into another stripe becomes a letter,
 * which is delivered when the team next meets. It may come too late, and then the vertices near the
 * border are scanned again; a band is short enough that they are few.
 */
#include "engine/path/lane_scan.h"

#define TURNS_MAX 256 /* that a stripe takes before the team meets again */

/* ---- One copy of the inner loops for each shape, and each set of vector instructions ---- */

ALWAYS_INLINE void scan_as(enum algebra algebra, enum cost_type type, unsigned slots,
                           relax_function *relax, const struct lane_walk *any,
                           const struct queue *queue)
{
    struct lane_walk walk = *any;
    walk.algebra = algebra;
    walk.shape = (struct lane_shape){type, slots, lane_op_of(algebra)};
    scan_frontier(&walk, relax, queue);
}

typedef void frontier_scanner(const struct lane_walk *walk, const struct queue *queue);

/* The table turns a weight into a step, so both bottlenecks are one kernel. */
#define EACH_SHAPE(X, simd, target)            \
    X(simd, target, HOPS, U16, LANES)          \
    X(simd, target, HOPS, U16, SLOTS_MAX)      \
    X(simd, target, HOPS, U32, LANES)          \
    X(simd, target, HOPS, U32, SLOTS_MAX)      \
    X(simd, target, HOPS, F64, LANES)          \
    X(simd, target, SUM, U16, LANES)           \
    X(simd, target, SUM, U16, SLOTS_MAX)       \
    X(simd, target, SUM, U32, LANES)           \
    X(simd, target, SUM, U32, SLOTS_MAX)       \
    X(simd, target, SUM, F64, LANES)           \
    X(simd, target, NARROWEST, U16, LANES)     \
    X(simd, target, NARROWEST, U16, SLOTS_MAX) \
    X(simd, target, NARROWEST, F64, LANES)     \
    X(simd, target, VITERBI, F64, LANES)

/* A function for each, as one that held them all would take minutes to compile with sanitizers. */
#define SCANNER(simd, target, algebra, type, slots)                                             \
    target static void scan_##simd##_##algebra##_##type##_##slots(const struct lane_walk *walk, \
                                                                  const struct queue *queue)    \
    {                                                                                           \
        scan_as(ALGEBRA_##algebra, COST_##type, slots, relax_##simd, walk, queue);              \
    }

#define LISTED(simd, target, algebra, type, slots) \
    [ALGEBRA_##algebra][COST_##type][(slots) > LANES] = scan_##simd##_##algebra##_##type##_##slots,

typedef frontier_scanner *const scanner_table[ALGEBRA_VITERBI + 1][COST_F64 + 1][2];

#define SCANNERS(simd, target)        \
    EACH_SHAPE(SCANNER, simd, target) \
    static scanner_table simd##_scanners = {EACH_SHAPE(LISTED, simd, target)}

SCANNERS(portable, );
#ifdef HAS_X86_SIMD
SCANNERS(avx2, TARGET_AVX2);
SCANNERS(avx512, TARGET_AVX512);
#endif

static frontier_scanner *choose_scanner(const struct lane_walk *walk)
{
    scanner_table *table = &portable_scanners;
#ifdef HAS_X86_SIMD
    enum simd simd = simd_choose();
    if (simd != SIMD_PORTABLE)
        table = simd == SIMD_AVX512 ? &avx512_scanners : &avx2_scanners;
#endif
    enum algebra algebra = is_bottleneck(walk->algebra) ? ALGEBRA_NARROWEST : walk->algebra;
    return (*table)[algebra][walk->shape.type][walk->shape.slots > LANES];
}

/* ---- The rounds ---- */

/* While the team meets, each thread looks after some of the stripes. */
static bool owns(const struct lane_walk *walk, vertex_id vertex)
{
    return (vertex >> walk->stripe_bits) % walk->team == walk->self;
}

static struct lane_stripe *stripe_of(const struct lane_walk *walk, vertex_id vertex)
{
    return &walk->search->stripes[vertex >> walk->stripe_bits];
}

static void seed(const struct lane_walk *walk)
{
    const struct lane_graph *graph = walk->search->graph;
    const struct lane_table *table = &walk->table;
    for (const struct overlay_edge *edge = graph->seeds; edge < graph->seeds + graph->seed_count;
         edge++) {
        uint64_t lanes = owns(walk, edge->target) ? edge_lanes(edge, table->from, table->width) : 0;
        char *row = row_of(walk, edge->target);
        double offered = walk->shape.type == COST_F64 ? edge->weight : table->start;
        struct fall fall = {edge->target, 0};
        for (; lanes; lanes &= lanes - 1) {
            if (offered < lane_get(walk->shape.type, row, lowest_bit(lanes))) {
                lane_set(walk->shape.type, row, lowest_bit(lanes), offered);
                fall.lanes |= 1U << lowest_bit(lanes);
            }
        }
        if (fall.lanes)
            enqueue(walk, stripe_of(walk, fall.vertex), fall);
    }
}

static void deliver(const struct lane_walk *walk, const struct letter *letter)
{
    struct lane_stripe *stripe = stripe_of(walk, letter->target);
    double lowest;
    unsigned fell = relax_portable(walk->shape, RELAX_IF_LESS, letter->costs, letter->step,
                                   letter->lanes, row_of(walk, letter->target), &lowest);
    if (!fell)
        return;
    enqueue(walk, stripe, (struct fall){letter->target, fell});
    stripe->overdue = LESSER(stripe->overdue, bucket_for(walk, lowest));
}

static uint32_t stripe_next(const struct lane_stripe *stripe)
{
    return queue_next(&stripe->behind) == NO_BUCKET ? queue_next(&stripe->queue)
                                                    : stripe->queue.current;
}

/* Delivers the letters to this thread's stripes, and notes how far those have come. */
static void take_stock(const struct lane_walk *walk)
{
    const struct lane_team *search = walk->search;
    struct lane_worker *own = walk->worker;
    for (size_t i = walk->self; i < search->stripe_count; i += walk->team)
        if (stripe_next(&search->stripes[i]) > search->stripes[i].queue.current)
            search->stripes[i].overdue = NO_BUCKET;
    for (const struct lane_worker *from = search->workers; from < search->workers + walk->team;
         from++)
        for (size_t at = 0; at < from->letter_count; at++)
            if (owns(walk, from->letters[at].target))
                deliver(walk, &from->letters[at]);
    own->next = own->unsettled = NO_BUCKET;
    for (size_t i = walk->self; i < search->stripe_count; i += walk->team) {
        struct lane_stripe *stripe = &search->stripes[i];
        stripe->next = stripe_next(stripe);
        own->next = LESSER(own->next, stripe->next);
        own->unsettled = LESSER(own->unsettled, LESSER(stripe->next, stripe->overdue));
    }
}

static uint32_t bucket_of_target(const struct lane_walk *walk)
{
    const struct path_run *run = walk->search->run;
    if (!run->target_values)
        return NO_BUCKET;
    uint32_t highest = 0;
    for (unsigned lane = 0; owns(walk, run->target) && lane < walk->table.width; lane++) {
        double cost = lane_get(walk->shape.type, row_of(walk, run->target), lane);
        highest =
            GREATER(highest, cost == walk->table.unreached ? NO_BUCKET : bucket_for(walk, cost));
    }
    return highest;
}

struct agreement {
    uint32_t next; /* the bucket to take, or NO_BUCKET to end */
    bool gives_up;
};

/* Every thread gets the same answer. */
static struct agreement meet(const struct lane_walk *walk, struct lane_team *search)
{
    const struct path_run *run = search->run;
    struct lane_worker *own = walk->worker;
    if (walk->team > 1)
        barrier_wait(&search->barrier, (int)walk->team);
    take_stock(walk);
    own->target_bucket = bucket_of_target(walk);
    own->stops = task_check(run->task);
    own->told = own->scanned;
    if (!walk->self)
        search->claimed = 0;
    if (walk->team > 1)
        barrier_wait(&search->barrier, (int)walk->team);
    own->letter_count = 0;

    uint32_t next = NO_BUCKET, unsettled = NO_BUCKET, target_bucket = 0;
    uint64_t scanned = 0;
    bool stops = false;
    for (unsigned i = 0; i < walk->team; i++) {
        const struct lane_worker *worker = &search->workers[i];
        next = LESSER(next, worker->next);
        unsettled = LESSER(unsettled, worker->unsettled);
        target_bucket = GREATER(target_bucket, worker->target_bucket);
        scanned += worker->told;
        stops |= worker->stops;
    }
    bool gives_up = run->may_give_up && next != NO_BUCKET &&
                    scanned > walk->table.width * (run->view->arcs + 1024);
    return (struct agreement){stops || gives_up || target_bucket < unsettled ? NO_BUCKET : next,
                              gives_up};
}

/* Takes the walk's stripe through the buckets up to `last`. */
static void advance(const struct lane_walk *walk, frontier_scanner *scan_all, uint32_t last)
{
    struct lane_stripe *stripe = walk->stripe;
    bool floods = walk->shape.op == LANE_MAX, has_moved = false;
    for (unsigned turns = 0; turns < TURNS_MAX; turns++) {
        bool is_behind = floods && queue_next(&stripe->behind) != NO_BUCKET;
        uint32_t next = is_behind ? 0 : queue_next(&stripe->queue);
        if (!is_behind && (next > last || (floods && has_moved)))
            break;
        struct queue *queue = is_behind ? &stripe->behind : &stripe->queue;
        queue_take(queue, next);
        queue_order_frontier(queue, walk->table.count);
        has_moved |= !is_behind;
        scan_all(walk, queue);
    }
}

bool lane_search_run(struct lane_team *search, unsigned self, unsigned team)
{
    struct lane_walk walk = {search->run->algebra,
                             search->table.shape,
                             search->table,
                             *search->graph->adjacency,
                             search,
                             &search->workers[self],
                             .self = self,
                             .team = team,
                             .stripe_bits = search->striping.bits};
    frontier_scanner *scan_all = choose_scanner(&walk);
    unsigned band = walk.shape.op == LANE_MAX ? 1 : search->striping.band;
    seed(&walk);
    for (;;) {
        struct agreement agreed = meet(&walk, search);
        if (agreed.next == NO_BUCKET)
            return !agreed.gives_up;
        uint32_t last = (uint32_t)LESSER((uint64_t)agreed.next + band - 1, LAST_BUCKET);
        for (size_t i; (i = search->claimed++) < search->stripe_count;) {
            walk.stripe = &search->stripes[i];
            if (walk.stripe->next <= last)
                advance(&walk, scan_all, last);
        }
    }
}
