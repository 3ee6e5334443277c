/*
 * The second and third phases of a pruned search, as prune.c numbers them.
 *
 * Where costs are sums, weights rule out most of the pulled edges too. A vertex that costs less
 * than the first hub has pushed all of its edges, and every other near vertex costs at most
 * `spread` more than that hub. So once a far vertex has an edge from a near one, no edge that is
 * heavier by more than `spread` can do better.
 */
#include "engine/path/prune_state.h"

#include <omp.h>

#define PULL_WORDS 64 /* of the bitmap, that a thread takes at a time */
#define SWEEP_VERTICES 4096
#define LINK_PASSES_MAX 12
#define LINK_COLUMNS 4 /* more room for links, in columns of doubles */
#define LOOK_AHEAD 16
#define TRIED_EDGES 8
#define ROUNDING_MARGIN (1 + 0x1p-40)

/* ---- Pulling. An edge from another far vertex is a link, and is left to the last phase. ---- */

static struct offers *link_block(const struct pruned_search *search, size_t block)
{
    const struct link_list *links = &search->links;
    return block < links->lent_count ? &links->lent[block]
                                     : &links->more[block - links->lent_count];
}

/* The next block, or NULL if the links do not fit. */
static struct offers *open_link_block(struct pruned_search *search)
{
    struct link_list *links = &search->links;
    struct task aside; /* without the memory, delta-stepping will do */
    pthread_mutex_lock(&links->lock);
    if (links->count == links->lent_count && links->more_count) {
        task_init(&aside, search->run->task->budget, 1);
        links->more = mem_alloc(&aside, links->more_count, sizeof *links->more);
    }
    size_t block = links->count++, end = links->lent_count + (links->more ? links->more_count : 0);
    if (block >= end)
        links->overflows = true;
    pthread_mutex_unlock(&links->lock);
    return block < end ? link_block(search, block) : NULL;
}

static void keep_link(struct pruned_search *search, struct pruner *pruner)
{
    const struct offers *offers = &pruner->offers;
    size_t at = offers->count;
    if (!pruner->links || pruner->links->count == OFFERS_DUE + 64) {
        pruner->links = search->links.overflows ? NULL : open_link_block(search);
        if (!pruner->links)
            return;
        pruner->links->count = 0;
    }
    put_offer(pruner->links, offers->from[at], offers->to[at], offers->lanes[at],
              offers->weights[at]);
    pruner->links->count++;
}

ALWAYS_INLINE void take_offer(struct pruned_search *search, struct pruner *pruner)
{
    pruner->scanned++;
    if (bit_test(search->far, pruner->offers.from[pruner->offers.count]))
        keep_link(search, pruner);
    else
        pruner->offers.count++;
}

/*
 * No heavier edge of the row can matter. Looking at a fixed number of weights, some twice, spares a
 * branch that nobody could foresee.
 */
ALWAYS_INLINE double pull_limit(enum weight_type type, const struct pruned_search *search,
                                const struct adjacency *backward, struct edge_range row)
{
    const void *weights = backward->base.weights;
    uint64_t least = UINT64_MAX, last = row.end - row.begin - 1;
#pragma GCC unroll 8
    for (uint64_t i = 0; i < TRIED_EDGES; i++) {
        uint64_t tried = LESSER(i, last);
        uint64_t key = type == WEIGHT_U8
                           ? ((const uint8_t *)weights)[row.begin + tried] * (uint64_t)TRIED_EDGES
                           : key_of_real(weight_at(weights, type, row.begin + tried)) /
                                 TRIED_EDGES * TRIED_EDGES;
        least = LESSER(least, key + tried);
    }
    edge_position at = row.begin + least % TRIED_EDGES;
    static const double margins[2] = {0, INFINITY};
    bool is_far = bit_test(search->far, backward->base.targets[at]);
    bool is_useless = is_far | bit_test(backward->masked, at);
    return (weight_at(weights, type, at) + search->spread + margins[is_useless]) * ROUNDING_MARGIN;
}

/* `rows` lists the far vertices from `first` on, whose offsets `offsets` begins with. */
ALWAYS_INLINE void pull_rows(enum weight_type type, struct pruned_search *search,
                             struct pruner *pruner, const struct adjacency *backward,
                             vertex_id first, const uint16_t *rows, size_t count,
                             const edge_position *offsets)
{
    const struct csr *base = &backward->base;
    double limits[PULL_WORDS * 64];
    for (size_t i = 0; i < count; i++) {
        edge_position ahead = offsets[rows[LESSER(i + LOOK_AHEAD, count - 1)]];
        csr_prefetch(base, type, ahead);
        __builtin_prefetch(&backward->masked[ahead / 64]);
        limits[i] = pull_limit(type, search, backward,
                               (struct edge_range){offsets[rows[i]], offsets[rows[i] + 1]});
    }
    struct offers *offers = &pruner->offers;
    for (size_t i = 0; i < count; i++) {
        struct edge_range row = {offsets[rows[i]], offsets[rows[i] + 1]};
        for (; row.begin < row.end; row.begin += 64) {
            unsigned some = (unsigned)LESSER(row.end - row.begin, 64);
            uint64_t bits = search->kernel->sift(base, row.begin, some, limits[i], false) &
                            ~bits_from(backward->masked, row.begin, some);
            for (; bits; bits &= bits - 1) {
                edge_position at = row.begin + lowest_bit(bits);
                put_offer(offers, base->targets[at], first + rows[i], all_lanes(search),
                          weight_at(base->weights, type, at));
                take_offer(search, pruner);
            }
            if (offers->count >= OFFERS_DUE)
                search->kernel->relax(search, offers, OFFER_PULLED, NULL);
        }
    }
}

static enum direction against(enum direction direction)
{
    return direction == OUTWARD ? INWARD : OUTWARD;
}

static void pull_words(struct pruned_search *search, struct pruner *pruner,
                       const struct adjacency *backward, size_t begin, size_t end)
{
    const struct path_run *run = search->run;
    enum weight_type type = backward->base.weight_type;
    edge_position offsets[PULL_WORDS * 64 + 1];
    if (task_check(run->task) ||
        view_base_offsets(run->task, run->view, against(run->direction), &backward->base,
                          (struct edge_range){begin * 64, end * 64 + 1}, offsets))
        return;
    uint16_t rows[PULL_WORDS * 64] = {0};
    size_t count = 0;
    for (size_t word = begin; word < end; word++) {
        for (uint64_t bits = search->far[word]; bits; bits &= bits - 1) {
            size_t row = (word - begin) * 64 + lowest_bit(bits);
            rows[count] = (uint16_t)row;
            count += offsets[row] < offsets[row + 1];
        }
    }
    vertex_id first = (vertex_id)(begin * 64);
    if (type == WEIGHT_U8)
        pull_rows(WEIGHT_U8, search, pruner, backward, first, rows, count, offsets);
    else
        pull_rows(type, search, pruner, backward, first, rows, count, offsets);
}

/* The overlay is read from its sources, which spares building it a second time. */
static void sweep_overlay(struct pruned_search *search, struct pruner *pruner, vertex_id begin,
                          vertex_id end)
{
    const struct adjacency *adjacency = search->run->adjacency;
    const edge_position *offsets = adjacency->overlay_offsets;
    struct offers *offers = &pruner->offers;
    for (edge_position at = offsets[begin]; at < offsets[end]; at += 64) {
        const struct overlay_edge *edges = adjacency->overlay + at;
        uint64_t bits = 0;
        for (unsigned i = 0; i < LESSER(offsets[end] - at, 64); i++)
            bits |= (uint64_t)bit_test(search->far, edges[i].target) << i;
        for (; bits; bits &= bits - 1) {
            while (offsets[begin + 1] <= at + lowest_bit(bits))
                begin++;
            struct overlay_edge edge = edges[lowest_bit(bits)];
            put_offer(offers, begin, edge.target, table_lanes(&search->table, edge), edge.weight);
            take_offer(search, pruner);
        }
        if (offers->count >= OFFERS_DUE)
            search->kernel->relax(search, offers, OFFER_SWEPT, NULL);
    }
}

static void pull(struct pruned_search *search, const struct adjacency *backward)
{
    vertex_id count = search->table.count;
    size_t words = bitmap_words(count);
#pragma omp parallel num_threads(search->threads)
    {
        struct pruner *pruner = &search->pruners[omp_get_thread_num()];
#pragma omp for
        for (size_t word = 0; word < words; word++)
            search->far[word] = search->kernel->find_far(search, (vertex_id)(word * 64),
                                                         (unsigned)LESSER(count - word * 64, 64));
#pragma omp for schedule(dynamic) nowait
        for (size_t begin = 0; begin < words; begin += PULL_WORDS)
            pull_words(search, pruner, backward, begin, LESSER(begin + PULL_WORDS, words));
        search->kernel->relax(search, &pruner->offers, OFFER_PULLED, NULL);
#pragma omp barrier
#pragma omp for schedule(dynamic) nowait
        for (vertex_id begin = 0; begin < count; begin += SWEEP_VERTICES)
            sweep_overlay(search, pruner, begin, LESSER(begin + SWEEP_VERTICES, count));
        search->kernel->relax(search, &pruner->offers, OFFER_SWEPT, NULL);
    }
}

/* ---- Following the links ---- */

/* Relaxes the links from the vertices of `waiting`. */
static void follow_links(struct pruned_search *search, const uint64_t *waiting)
{
    size_t blocks = search->links.count;
#pragma omp parallel num_threads(search->threads)
    {
        struct pruner *pruner = &search->pruners[omp_get_thread_num()];
        struct offers *offers = &pruner->offers;
#pragma omp for schedule(dynamic, 16) nowait
        for (size_t block = 0; block < blocks; block++) {
            const struct offers *links = link_block(search, block);
            for (size_t i = 0; i < links->count; i++) {
                if (!bit_test(waiting, links->from[i]))
                    continue;
                put_offer(offers, links->from[i], links->to[i], links->lanes[i], links->weights[i]);
                if (++offers->count == OFFERS_DUE)
                    search->kernel->relax(search, offers, OFFER_LINKED, NULL);
                pruner->scanned++;
            }
        }
        search->kernel->relax(search, offers, OFFER_LINKED, NULL);
    }
}

int settle_far_vertices(struct pruned_search *search, double *loan)
{
    const struct path_run *run = search->run;
    struct adjacency backward;
    int status = view_base(run->task, run->view, against(run->direction), &backward);
    if (status)
        return status;
    size_t words = bitmap_words(search->table.count);
    uint64_t *waiting = mem_alloc(run->task, words, sizeof *waiting), any = 1;
    if (!waiting)
        return -ENOMEM;
    size_t column = search->table.count * sizeof *loan;
    bool has_room = budget_fits(run->task->budget, LINK_COLUMNS * column);
    search->links = (struct link_list){PTHREAD_MUTEX_INITIALIZER, (void *)loan,
                                       .lent_count = loan ? column / sizeof(struct offers) : 0,
                                       .more_count = (has_room ? LINK_COLUMNS : !loan) * column /
                                                     sizeof(struct offers)};
    for (int i = 0; i < search->threads; i++)
        search->pruners[i].links = NULL;
    pull(search, &backward);
    memcpy(search->fallen, search->far, words * sizeof *waiting);
    int passes = search->links.overflows ? 0 : LINK_PASSES_MAX;
    while (passes-- && any && !task_check(run->task)) {
        any = 0;
        for (size_t word = 0; word < words; word++) {
            any |= waiting[word] = search->fallen[word];
            search->fallen[word] = 0;
        }
        if (any)
            follow_links(search, waiting);
    }
    mem_free(waiting);
    mem_free(search->links.more);
    return task_check(run->task);
}
