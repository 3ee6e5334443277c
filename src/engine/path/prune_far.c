/* The second and third phases of a pruned search, as prune.c numbers them. */
#include "engine/path/prune_state.h"

#include <omp.h>

#define PULL_WORDS 64 /* of the bitmap, that a thread takes at a time */
#define SWEEP_VERTICES 4096
#define LINK_PASSES_MAX 12
#define LOOK_AHEAD 16

/* ---- Pulling. An edge from another far vertex is a link, and is left to the last phase. ---- */

static void keep_link(struct pruned_search *search, struct pruner *pruner)
{
    const struct offers *offers = &pruner->offers;
    size_t at = offers->count;
    if (!pruner->links || pruner->links->count == OFFERS_DUE + 64) {
        size_t block = search->link_count > search->link_capacity ? SIZE_MAX : search->link_count++;
        pruner->links = block < search->link_capacity ? &search->links[block] : NULL;
        if (!pruner->links)
            return;
        pruner->links->count = 0;
    }
    put_offer(pruner->links, offers->from[at], offers->to[at], offers->lanes[at],
              offers->weights[at]);
    pruner->links->count++;
}

ALWAYS_INLINE void take_offer(struct pruned_search *search, struct pruner *pruner, bool exists)
{
    bool is_far = bit_test(search->far, pruner->offers.from[pruner->offers.count]);
    if (exists & is_far)
        keep_link(search, pruner);
    pruner->offers.count += exists & !is_far;
}

/* `rows` lists the far vertices from `first` on, whose offsets `offsets` begins with. */
ALWAYS_INLINE void pull_rows(enum weight_type type, struct pruned_search *search,
                             struct pruner *pruner, const struct adjacency *backward,
                             vertex_id first, const uint16_t *rows, size_t count,
                             const edge_position *offsets)
{
    const struct csr base = backward->base;
    const uint64_t *masked = backward->masked;
    struct offers *offers = &pruner->offers;
    unsigned lanes = all_lanes(search);
    for (size_t i = 0; i < count; i++) {
        edge_position ahead = offsets[rows[LESSER(i + LOOK_AHEAD, count - 1)]];
        csr_prefetch(&base, type, ahead);
        __builtin_prefetch(&masked[ahead / 64]);
        struct edge_range row = {offsets[rows[i]], offsets[rows[i] + 1]};
        pruner->scanned += row.end - row.begin;
        for (edge_position at = row.begin; at < row.end; at++) {
            put_offer(offers, base.targets[at], first + rows[i], lanes,
                      weight_at(base.weights, type, at));
            take_offer(search, pruner, !bit_test(masked, at));
            if (offers->count == OFFERS_DUE)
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
            take_offer(search, pruner, true);
            pruner->scanned++;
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
    size_t blocks = search->link_count;
#pragma omp parallel num_threads(search->threads)
    {
        struct pruner *pruner = &search->pruners[omp_get_thread_num()];
        struct offers *offers = &pruner->offers;
#pragma omp for schedule(dynamic, 16) nowait
        for (size_t block = 0; block < blocks; block++) {
            const struct offers *links = &search->links[block];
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

int settle_far_vertices(struct pruned_search *search)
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
    search->link_count = 0;
    for (int i = 0; i < search->threads; i++)
        search->pruners[i].links = NULL;
    pull(search, &backward);
    memcpy(search->fallen, search->far, words * sizeof *waiting);
    int passes = search->link_count <= search->link_capacity ? LINK_PASSES_MAX : 0;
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
    return task_check(run->task);
}
