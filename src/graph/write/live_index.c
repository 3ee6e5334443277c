#include "graph/write/live_index.h"

#include "util/bitmap.h"

/* A segment costs a view this much even if it holds one change. */
#define SEGMENT_DEBT 2

static int grow_bitmap(struct task *task, uint64_t **bitmap, uint64_t bits)
{
    size_t before = mem_size(*bitmap) / sizeof **bitmap, capacity = before;
    int status = mem_reserve(task, bitmap, &capacity, bitmap_words(bits) + 1, sizeof **bitmap);
    if (!status)
        memset(*bitmap + before, 0, (capacity - before) * sizeof **bitmap);
    return status;
}

int live_reserve_vertices(struct task *task, struct live_index *live, uint64_t count)
{
    return grow_bitmap(task, &live->present, count);
}

int live_apply(struct task *task, struct live_index *live, const struct snapshot_record *snapshot,
               const struct segment *segment)
{
    int status = live_reserve_vertices(task, live, snapshot->names);
    if (status)
        return status;
    for (uint32_t i = 0; i < segment->count.deaths; i++) {
        edge_position position = position_at(segment->deaths, i);
        if (position >= live_base_edges(live) + live->born.count || bit_test(live->dead, position))
            return fail_inconsistent(task, snapshot->number, "deletes an edge that is not there");
        bit_set(live->dead, position);
    }
    for (uint32_t i = 0; i < segment->count.flips; i++) {
        bit_flip(live->present, segment->flips[i]);
        live->vertices =
            bit_test(live->present, segment->flips[i]) ? live->vertices + 1 : live->vertices - 1;
    }
    live->arcs -= segment->count.deaths;
    live->debt += (uint64_t)SEGMENT_DEBT + segment->count.births + segment->count.deaths +
                  segment->count.flips;
    live->arcs += segment->count.births;
    if (live->born.count + segment->count.births > BIRTHS_MAX)
        return fail_inconsistent(task, snapshot->number, "is too far from a checkpoint");
    status = births_add(task, &live->born, segment);
    return status ? status
                  : grow_bitmap(task, &live->dead, live_base_edges(live) + live->born.count);
}

int live_advance(struct task *task, struct live_index *live, struct store *store,
                 snapshot_id snapshot)
{
    struct segment segment;
    int status = store_segment_once(task, store, snapshot, &segment);
    if (!status)
        status = live_apply(task, live, store_snapshot(store, snapshot), &segment);
    segment_release(&segment);
    return status;
}

int live_load(struct task *task, struct store *store, snapshot_id snapshot, struct live_index *live)
{
    *live = (struct live_index){0};
    snapshot_id start = store_last_checkpoint(store, snapshot);
    struct checkpoint *checkpoint = &live->checkpoint;
    int status = store_checkpoint(task, store, start, checkpoint);
    if (status)
        return status;
    const struct csr *outward = &checkpoint->csr[OUTWARD];
    live->base[INWARD].csr = checkpoint->csr[INWARD];
    if (chunk_index_build(task, outward, &live->base[OUTWARD]) ||
        (!store->undirected &&
         chunk_index_build(task, &checkpoint->csr[INWARD], &live->base[INWARD])) ||
        grow_bitmap(task, &live->dead, outward->edges) ||
        live_reserve_vertices(task, live, outward->rows))
        return -ENOMEM;
    memcpy(live->present, checkpoint->present, bitmap_words(outward->rows) * sizeof *live->present);
    for (size_t word = 0; word < bitmap_words(outward->rows); word++)
        live->vertices += count_bits(live->present[word]);
    live->arcs = outward->edges;
    /* Room for all at once, and for some more, spares rehashing them along the way. */
    uint64_t births = store_births(store, start + 1, snapshot + 1);
    status = births_reserve(task, &live->born, LESSER(births + births / 4, BIRTHS_MAX));
    while (!status && start < snapshot)
        status = live_advance(task, live, store, ++start);
    return status;
}

void live_destroy(struct live_index *live)
{
    mem_free(live->base[OUTWARD].pivots);
    mem_free(live->base[INWARD].pivots);
    checkpoint_release(&live->checkpoint);
    births_destroy(&live->born);
    mem_free(live->dead);
    mem_free(live->present);
    *live = (struct live_index){0};
}

void live_find(const struct live_index *live, const uint64_t *pairs, size_t count,
               edge_position *positions)
{
    for (size_t i = 0; i < count; i++)
        births_prefetch(&live->born, pairs[i]);
    chunk_index_find(&live->base[OUTWARD], pairs, count, positions);
    for (size_t i = 0; i < count; i++)
        __builtin_prefetch(live->dead + (positions[i] == NO_POSITION ? 0 : positions[i] / 64));
    for (size_t i = 0; i < count; i++) {
        if (positions[i] != NO_POSITION && !bit_test(live->dead, positions[i]))
            continue;
        uint32_t birth = births_find(&live->born, pairs[i]);
        edge_position position = live_base_edges(live) + birth;
        positions[i] = birth == NO_BIRTH || bit_test(live->dead, position) ? NO_POSITION : position;
    }
}

static void locate_run(const struct live_index *live, enum direction direction, struct arcs *arcs,
                       size_t begin)
{
    size_t run = LESSER(SEARCH_RUN, arcs->count - begin);
    uint64_t pairs[SEARCH_RUN] = {0};
    edge_position positions[SEARCH_RUN];
    for (size_t i = 0; i < run; i++)
        pairs[i] = arcs->items[begin + i].key;
    if (direction == OUTWARD)
        live_find(live, pairs, run, positions);
    else
        chunk_index_find(&live->base[INWARD], pairs, run, positions);
    for (size_t i = 0; i < run; i++)
        arcs->items[begin + i].word = positions[i];
}

void live_locate(const struct task *task, const struct live_index *live, enum direction direction,
                 struct arcs *arcs)
{
    if (arcs->count <= SEARCH_RUN) {
        locate_run(live, direction, arcs, 0);
        return;
    }
#pragma omp parallel for schedule(static) num_threads(task_team(task, arcs->count))
    for (size_t begin = 0; begin < arcs->count; begin += SEARCH_RUN)
        locate_run(live, direction, arcs, begin);
}

uint64_t live_pair(const struct live_index *live, edge_position position)
{
    const struct csr *base = &live->base[OUTWARD].csr;
    if (position >= base->edges)
        return live->born.arcs[position - base->edges].key;
    return pair_of(csr_row_at(base, position, 0), base->targets[position]);
}

double live_weight(const struct live_index *live, edge_position position)
{
    const struct csr *base = &live->base[OUTWARD].csr;
    return position < base->edges ? csr_weight(base, position)
                                  : live->born.arcs[position - base->edges].real;
}

int live_merge_arcs(struct task *task, const struct live_index *live, struct arcs *arcs)
{
    if (live->born.count) {
        struct arcs more;
        int status = arcs_new(task, arcs->count + live->born.count, &more);
        if (status)
            return status;
        for (size_t i = 0; i < arcs->count; i++)
            more.items[more.count++] = arcs->items[i];
        for (size_t i = 0; i < live->born.count; i++) {
            if (!bit_test(live->dead, live_base_edges(live) + i))
                more.items[more.count++] = live->born.arcs[i];
        }
        arcs_free(arcs);
        *arcs = more;
        status = arcs_sort(task, arcs);
        if (status)
            return status;
    }
    return arcs_merge(task, arcs, &live->base[OUTWARD].csr, live->dead);
}
