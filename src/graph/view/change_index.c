#include "graph/view/change_index.h"

#include "util/bitmap.h"

#define LOOK_AHEAD 16

/* ---- Growing. Room is made first, so a failure leaves the index as it was. ---- */

static int reserve_deaths(struct task *task, struct change_side *side, edge_position base_arcs,
                          size_t more)
{
    if (!more)
        return 0;
    if (side->death_count + more >= UINT32_MAX)
        return fail(task, EFBIG, "2^32 edges have gone since the last checkpoint; make one");
    if (!side->newest_death)
        side->newest_death = mem_zalloc(task, bitmap_words(base_arcs), sizeof(uint32_t));
    if (side->newest_death && !side->dead)
        side->dead = bitmap_new(task, base_arcs);
    return side->dead ? mem_reserve(task, &side->deaths, &side->death_capacity,
                                    side->death_count + more + 1, sizeof *side->deaths)
                      : -ENOMEM;
}

static int reserve_births(struct task *task, struct change_side *side, vertex_id names, size_t more)
{
    if (!more)
        return 0;
    if (side->chain_count < names) {
        size_t count = names + (size_t)names / 8;
        struct birth_chain *chains = mem_zalloc(task, count, sizeof *chains);
        if (!chains)
            return -ENOMEM;
        if (side->chains)
            memcpy(chains, side->chains, side->chain_count * sizeof *chains);
        mem_free(side->chains);
        side->chains = chains;
        side->chain_count = count;
    }
    size_t count = side->birth_count + more + 1;
    int status =
        mem_reserve(task, &side->births, &side->birth_capacity, count, sizeof *side->births);
    return status ? status
                  : mem_reserve(task, &side->by_position, &side->position_capacity, count,
                                sizeof *side->by_position);
}

static int reserve_flips(struct task *task, struct change_index *index, size_t more)
{
    if (!more)
        return 0;
    int status = u64map_reserve(task, &index->newest_flip, more);
    return status ? status
                  : mem_reserve(task, &index->flips, &index->flip_capacity,
                                index->flip_count + more + 1, sizeof *index->flips);
}

static void link_deaths(struct change_side *side, struct positions deaths, size_t count,
                        snapshot_id snapshot)
{
    for (size_t i = 0; i < count; i++) {
        edge_position at = position_at(deaths, i);
        bit_set(side->dead, at);
        side->deaths[++side->death_count] =
            (struct death_link){side->newest_death[at / 64], snapshot, (uint8_t)(at % 64)};
        side->newest_death[at / 64] = (uint32_t)side->death_count;
    }
}

static uint32_t link_birth(struct change_side *side, vertex_id vertex, vertex_id other,
                           double weight, snapshot_id snapshot)
{
    struct birth_chain *chain = &side->chains[vertex];
    side->births[++side->birth_count] =
        (struct birth_link){other, chain->newest, snapshot, STILL_ALIVE, weight};
    chain->length++;
    return chain->newest = (uint32_t)side->birth_count;
}

static void link_outward(struct change_index *index, const struct segment *segment,
                         snapshot_id snapshot)
{
    struct change_side *side = &index->sides[OUTWARD];
    for (uint32_t row = 0, at = 0; row < segment->count.rows; row++) {
        for (uint32_t end = segment_row_start(segment, row + 1); at < end; at++) {
            double weight = segment_weight(segment, at);
            index->least_weight = LESSER(index->least_weight, weight);
            index->greatest_weight = GREATER(index->greatest_weight, weight);
            side->by_position[side->birth_count] = segment->sources[row];
            link_birth(side, segment->sources[row], segment->targets[at], weight, snapshot);
        }
    }
    for (uint32_t i = 0; i < segment->count.flips; i++) {
        uint64_t *newest = u64map_put(&index->newest_flip, segment->flips[i]);
        index->flips[++index->flip_count] = (struct keyed){snapshot, .word = *newest};
        *newest = index->flip_count;
    }
}

/* The segment's births by target: pair_of() source and target, and the place in the segment. */
static int sort_by_target(struct task *task, const struct segment *segment, struct keyed **out)
{
    struct keyed *order = *out = mem_alloc(task, segment->count.births, sizeof *order);
    if (!order)
        return -ENOMEM;
    for (uint32_t row = 0, at = 0; row < segment->count.rows; row++)
        for (uint32_t end = segment_row_start(segment, row + 1); at < end; at++)
            order[at] =
                (struct keyed){pair_of(segment->sources[row], segment->targets[at]), .word = at};
    return sort_keyed(task, order, segment->count.births, UINT32_MAX);
}

static void link_inward(struct change_side *side, const struct segment *segment,
                        const struct keyed *order, snapshot_id snapshot)
{
    size_t first = side->birth_count, count = segment->count.births;
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(
            &side->chains[pair_target(order[LESSER(i + LOOK_AHEAD, count - 1)].key)]);
        side->by_position[first + order[i].word] =
            link_birth(side, pair_target(order[i].key), pair_source(order[i].key),
                       segment_weight(segment, (uint32_t)order[i].word), snapshot);
    }
}

static int add_segment(struct task *task, struct change_index *index, enum direction direction,
                       struct segment segment, snapshot_id snapshot, vertex_id names)
{
    struct change_side *side = &index->sides[direction];
    edge_position base_arcs = index->checkpoint.csr[OUTWARD].edges;
    if (!positions_are_below(segment.deaths, base_arcs + side->birth_count) ||
        !positions_are_below(segment.inward_deaths, base_arcs))
        return fail_inconsistent(task, snapshot, "deletes an edge that was never added");

    bool outward = direction == OUTWARD;
    size_t in_base = positions_below(segment.deaths, base_arcs);
    struct positions deaths = outward ? segment.deaths : segment.inward_deaths;
    size_t death_count = outward ? in_base : deaths.count;
    struct keyed *order = NULL;
    int status = reserve_deaths(task, side, base_arcs, death_count);
    if (!status)
        status = reserve_births(task, side, names, segment.count.births);
    if (!status)
        status = outward ? reserve_flips(task, index, segment.count.flips)
                         : sort_by_target(task, &segment, &order);
    if (!status) {
        link_deaths(side, deaths, death_count, snapshot);
        for (size_t i = in_base; i < segment.deaths.count; i++) {
            edge_position birth = position_at(segment.deaths, i) - base_arcs;
            side->births[outward ? birth + 1 : side->by_position[birth]].death = snapshot;
        }
        if (outward)
            link_outward(index, &segment, snapshot);
        else
            link_inward(side, &segment, order, snapshot);
    }
    mem_free(order);
    return status;
}

static size_t index_bytes(const struct change_index *index)
{
    size_t bytes = sizeof *index + mem_size(index->flips) + mem_size(index->newest_flip.slots) +
                   mem_size(index->derived[0]) + mem_size(index->derived[1]);
    for (const struct change_side *side = index->sides; side < index->sides + 2; side++)
        bytes += mem_size(side->dead) + mem_size(side->newest_death) + mem_size(side->deaths) +
                 mem_size(side->chains) + mem_size(side->births) + mem_size(side->by_position);
    return bytes;
}

/* Room for many segments at once spares the copies of growing by each. */
static int reserve_ahead(struct task *task, struct store *store, struct change_side *side,
                         snapshot_id end)
{
    if (side->end + 1 >= end)
        return 0;
    uint64_t births = store_births(store, side->end, end);
    return reserve_births(task, side, store_snapshot(store, end - 1)->names, births + births / 4);
}

/* It stops early if `caller` fails, which may be another task. */
static int grow_side(struct task *task, struct task *caller, struct store *store,
                     struct change_index *index, enum direction direction, snapshot_id end)
{
    struct change_side *side = &index->sides[direction];
    int status = reserve_ahead(task, store, side, end);
    while (!status && side->end < end && !(status = task_check(caller))) {
        struct segment segment;
        status = store_segment_once(task, store, side->end, &segment);
        if (status)
            break;
        status = add_segment(task, index, direction, segment, side->end,
                             store_snapshot(store, side->end)->names);
        segment_release(&segment);
        side->end += !status;
    }
    return status;
}

uint64_t change_index_backlog(const struct store *store, const struct change_index *index,
                              enum direction direction, snapshot_id end)
{
    uint64_t changes = 0;
    for (snapshot_id snapshot = index->sides[direction].end; snapshot < end; snapshot++)
        changes +=
            store_snapshot(store, snapshot)->added + store_snapshot(store, snapshot)->removed;
    return changes;
}

int change_index_grow(struct task *task, struct store *store, struct change_index *index,
                      bool inward_too, snapshot_id end)
{
    if (index->sides[OUTWARD].end >= end && (!inward_too || index->sides[INWARD].end >= end))
        return 0;
    pthread_rwlock_wrlock(&index->lock);
    int status = 0;
    if (inward_too && task_team(task, change_index_backlog(store, index, OUTWARD, end)) > 1) {
        /* The sides share nothing. */
#pragma omp parallel for num_threads(2)
        for (int side = 0; side < 2; side++) {
            struct task alone;
            task_init(&alone, task->budget, 1);
            if (grow_side(&alone, task, store, index, side ? INWARD : OUTWARD, end) && alone.error)
                task_report(task, -alone.error, "%s", alone.reason);
        }
        status = task_check(task);
    }
    if (!status)
        status = grow_side(task, task, store, index, OUTWARD, end);
    if (!status && inward_too)
        status = grow_side(task, task, store, index, INWARD, end);
    index->bytes = index_bytes(index);
    pthread_rwlock_unlock(&index->lock);
    return status;
}

/* ---- Finding one ---- */

void change_index_close(struct change_index *index)
{
    if (!index || atomic_fetch_sub(&index->references, 1) > 1)
        return;
    for (int i = 0; i < 2; i++) {
        struct change_side *side = &index->sides[i];
        mem_free(side->dead);
        mem_free(side->newest_death);
        mem_free(side->deaths);
        mem_free(side->chains);
        mem_free(side->births);
        mem_free(side->by_position);
        mem_free(index->derived[i]);
    }
    checkpoint_release(&index->checkpoint);
    u64map_destroy(&index->newest_flip);
    mem_free(index->flips);
    pthread_mutex_destroy(&index->derived_lock);
    pthread_rwlock_destroy(&index->lock);
    mem_free(index);
}

void index_cache_destroy(struct index_cache *cache)
{
    while (cache->count)
        change_index_close(cache->indexes[--cache->count]);
    pthread_mutex_destroy(&cache->lock);
}

static int index_new(struct task *task, struct store *store, snapshot_id start,
                     struct change_index **out)
{
    struct checkpoint checkpoint;
    int status = store_checkpoint_lazily(task, store, start, &checkpoint);
    if (status)
        return status;
    struct change_index *index = *out = mem_alloc(task, 1, sizeof *index);
    if (!index) {
        checkpoint_release(&checkpoint);
        return -ENOMEM;
    }
    *index = (struct change_index){.references = 1,
                                   .start = start,
                                   .checkpoint = checkpoint,
                                   .lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP,
                                   .sides = {{.end = start + 1}, {.end = start + 1}},
                                   .least_weight = checkpoint.least_weight,
                                   .greatest_weight = checkpoint.greatest_weight,
                                   .derived_lock = PTHREAD_MUTEX_INITIALIZER};
    return 0;
}

/* Makes `index` the most recent, and drops the oldest of the rest that do not fit `bytes`. */
static void put_first(struct index_cache *cache, struct change_index *index, size_t bytes)
{
    struct change_index *kept[CACHED_INDEXES_MAX] = {index};
    size_t count = 1, held = 0;
    for (size_t i = 0; i < cache->count; i++) {
        struct change_index *other = cache->indexes[i];
        if (other == index)
            continue;
        held += other->bytes;
        if (held <= bytes && count < CACHED_INDEXES_MAX)
            kept[count++] = other;
        else
            change_index_close(other);
    }
    memcpy(cache->indexes, kept, sizeof kept);
    cache->count = count;
}

int change_index_open(struct task *task, struct store *store, struct index_cache *cache,
                      snapshot_id snapshot, struct change_index **out)
{
    pthread_mutex_lock(&cache->lock);
    snapshot_id start = store_last_checkpoint(store, snapshot);
    *out = NULL;
    for (size_t i = 0; !*out && i < cache->count; i++)
        if (cache->indexes[i]->start == start)
            *out = cache->indexes[i];
    int status = *out ? 0 : index_new(task, store, start, out);
    if (!status) {
        atomic_fetch_add(&(*out)->references, 1);
        put_first(cache, *out, budget_limit(task->budget) / 16);
    }
    pthread_mutex_unlock(&cache->lock);
    return status;
}
