#include "graph/write/delta.h"

#include "util/bitmap.h"

#include <math.h>

#define PARTS_MAX 64

void delta_destroy(struct delta *delta)
{
    arcs_free(&delta->births);
    arcs_free(&delta->deaths);
    arcs_free(&delta->flips);
}

/* A share of the sorted changes. Its outputs begin where its changes do. */
struct part_fold {
    const struct live_index *live;
    enum repeat repeat;
    bool overflowed;
    struct keyed *changes, *births, *deaths;
    size_t count, birth_count, death_count;
    struct change_counts counts;
};

static double combine(enum repeat repeat, double before, double weight)
{
    switch (repeat) {
    case REPEAT_MIN:
        return LESSER(before, weight);
    case REPEAT_MAX:
        return GREATER(before, weight);
    case REPEAT_SUM:
        return before + weight;
    default:
        return weight;
    }
}

ALWAYS_INLINE void fold_pair(struct part_fold *fold, size_t begin, size_t end, edge_position old)
{
    struct change_counts *counts = &fold->counts;
    uint64_t pair = fold->changes[begin].key;
    bool was_here = old != NO_POSITION, here = was_here, added = false, conflict = false;
    /* Most changes to an edge that exists delete it, and need not read its weight. */
    bool needs_weight = was_here && (end - begin > 1 || adds_edge(fold->changes[begin]));
    double old_weight = needs_weight ? live_weight(fold->live, old) : 0, weight = old_weight;
    double written = 0;
    for (size_t i = begin; i < end; i++) {
        struct keyed change = fold->changes[i];
        if (adds_edge(change)) {
            conflict |= added && change.real != written;
            written = change.real + 0; /* -0 becomes 0 */
            double next = added ? combine(fold->repeat, weight, written) : written;
            counts->ignored += here && next == weight;
            weight = next;
        } else if (change.word == DELETE_EDGE) {
            counts->deletions++;
            counts->missed += !here;
            counts->ignored += !here;
        }
        here = added = adds_edge(change);
    }
    counts->renewed += was_here && here;
    if (conflict && !counts->conflicts++)
        counts->first_conflict = pair;
    if (here == was_here && weight == old_weight)
        return;
    fold->overflowed |= here && isinf(weight);
    if (was_here)
        fold->deaths[fold->death_count++] = (struct keyed){pair, .word = old};
    if (here)
        fold->births[fold->birth_count++] = (struct keyed){pair, .real = weight};
}

/*
 * Nearly every pair is named once, to add what is new or to delete what is there. Which of the two
 * cannot be foreseen, so both are written and one is counted. False for any other change.
 */
ALWAYS_INLINE bool fold_lone(struct part_fold *fold, struct keyed change, edge_position old)
{
    bool born = adds_edge(change) & (old == NO_POSITION);
    bool dies = (change.word == DELETE_EDGE) & (old != NO_POSITION);
    if (!(born | dies))
        return false;
    fold->births[fold->birth_count] = (struct keyed){change.key, .real = change.real + 0};
    fold->birth_count += born;
    if (fold->live->arcs)
        fold->deaths[fold->death_count] = (struct keyed){change.key, .word = old};
    fold->death_count += dies;
    fold->counts.deletions += dies;
    return true;
}

/* In an empty graph an addition that is its pair's only change is a birth. Returns where they end.
 */
ALWAYS_INLINE size_t fold_firsts(struct part_fold *fold, size_t at)
{
    const struct keyed *changes = fold->changes;
    struct keyed *birth = fold->births + fold->birth_count;
    for (size_t last = fold->count - 1;
         at < last && changes[at].key != changes[at + 1].key && adds_edge(changes[at]); at++)
        *birth++ = (struct keyed){changes[at].key, .real = changes[at].real + 0};
    fold->birth_count = (size_t)(birth - fold->births);
    return at;
}

static void fold_part(struct part_fold *shared)
{
    struct part_fold fold = *shared;
    for (size_t at = 0; at < fold.count;) {
        at = fold.live->arcs ? at : fold_firsts(&fold, at);
        uint64_t pairs[SEARCH_RUN];
        edge_position positions[SEARCH_RUN];
        size_t starts[SEARCH_RUN + 1], run = 0;
        for (; run < SEARCH_RUN && at < fold.count; run++) {
            pairs[run] = fold.changes[at].key;
            positions[run] = NO_POSITION;
            starts[run] = at++;
            while (at < fold.count && fold.changes[at].key == pairs[run])
                at++;
        }
        starts[run] = at;
        if (fold.live->arcs)
            live_find(fold.live, pairs, run, positions);
        for (size_t i = 0; i < run; i++) {
            struct keyed change = fold.changes[starts[i]];
            if (starts[i + 1] - starts[i] > 1 || !fold_lone(&fold, change, positions[i]))
                fold_pair(&fold, starts[i], starts[i + 1], positions[i]);
        }
    }
    *shared = fold;
}

static void append(struct arcs *list, const struct keyed *items, size_t count)
{
    if (count && list->items + list->count != items)
        memmove(list->items + list->count, items, count * sizeof *items);
    list->count += count;
}

static void collect(const struct part_fold *fold, struct delta *delta)
{
    struct change_counts *counts = &delta->counts;
    append(&delta->births, fold->births, fold->birth_count);
    append(&delta->deaths, fold->deaths, fold->death_count);
    if (!counts->conflicts)
        counts->first_conflict = fold->counts.first_conflict;
    counts->ignored += fold->counts.ignored;
    counts->deletions += fold->counts.deletions;
    counts->missed += fold->counts.missed;
    counts->renewed += fold->counts.renewed;
    counts->conflicts += fold->counts.conflicts;
}

int delta_fold(struct task *task, const struct live_index *live, struct arcs *changes,
               enum repeat repeat, bool undirected, struct delta *delta)
{
    struct keyed *items = changes->items;
    size_t count = changes->count;
    delta->births = (struct arcs){items, 0, changes->borrowed};
    *changes = (struct arcs){0};
    if (!count)
        return 0;
    for (size_t i = 0; undirected && i < count; i++)
        items[i].key = pair_canonical(items[i].key);
    int status = sort_keyed(task, items, count, UINT64_MAX);
    if (!status)
        status = arcs_new(task, live->arcs ? count : 0, &delta->deaths);
    if (status)
        return status;

    int team = task_team(task, count);
    size_t parts = team > 1 ? PARTS_MAX : 1;
    struct part_fold folds[PARTS_MAX];
    for (size_t part = 0, begin = 0; part < parts; part++) {
        size_t end = GREATER(begin, share_start(count, part + 1, parts));
        while (end > 0 && end < count && items[end].key == items[end - 1].key)
            end++;
        folds[part] = (struct part_fold){live,
                                         repeat,
                                         .changes = items + begin,
                                         .births = items + begin,
                                         .deaths = delta->deaths.items + (live->arcs ? begin : 0),
                                         .count = end - begin};
        begin = end;
    }
    if (parts == 1) {
        fold_part(folds);
    } else {
#pragma omp parallel for num_threads(team) schedule(dynamic)
        for (size_t part = 0; part < parts; part++)
            fold_part(&folds[part]);
    }
    for (size_t part = 0; part < parts; part++) {
        if (folds[part].overflowed)
            return fail(task, EINVAL, "with repeat=sum, a pair's weight is too large for a double");
        collect(&folds[part], delta);
    }
    return 0;
}

/* Keeps in each sorted list only what the other lacks, or has with another weight. */
static void cancel_common(struct arcs *old, struct arcs *new)
{
    size_t i = 0, j = 0, old_kept = 0, new_kept = 0;
    while (i < old->count || j < new->count) {
        uint64_t old_key = i < old->count ? old->items[i].key : UINT64_MAX;
        uint64_t new_key = j < new->count ? new->items[j].key : UINT64_MAX;
        if (old_key == new_key && old->items[i].word == new->items[j].word) {
            i++;
            j++;
        } else if (old_key <= new_key) {
            old->items[old_kept++] = old->items[i++];
        } else {
            new->items[new_kept++] = new->items[j++];
        }
    }
    old->count = old_kept;
    new->count = new_kept;
}

static int rebase_vertices(struct task *task, const struct live_index *live, vertex_id names,
                           struct arcs *flips)
{
    size_t words = bitmap_words(names), count = 0;
    uint64_t *differ = mem_alloc(task, words, sizeof *differ);
    if (!differ)
        return -ENOMEM;
    memcpy(differ, live->present, words * sizeof *differ);
    for (size_t i = 0; i < flips->count; i++)
        bit_flip(differ, flips->items[i].key);
    for (size_t word = 0; word < words; word++)
        count += count_bits(differ[word]);
    arcs_free(flips);
    int status = arcs_new(task, count, flips);
    for (size_t word = 0; !status && word < words; word++) {
        for (uint64_t bits = differ[word]; bits; bits &= bits - 1)
            flips->items[flips->count++] = (struct keyed){.key = word * 64 + lowest_bit(bits)};
    }
    mem_free(differ);
    return status;
}

int delta_from_empty(struct task *task, const struct live_index *live, vertex_id names,
                     struct delta *delta)
{
    int status = live_merge_arcs(task, live, &delta->births);
    if (!status)
        status = arcs_new(task, names, &delta->flips);
    for (vertex_id vertex = 0; !status && vertex < names; vertex++) {
        if (bit_test(live->present, vertex))
            delta->flips.items[delta->flips.count++] = (struct keyed){.key = vertex};
    }
    return status;
}

int delta_rebase(struct task *task, const struct live_index *live, vertex_id names, bool undirected,
                 struct delta *delta)
{
    arcs_free(&delta->deaths);
    int status = live_merge_arcs(task, live, &delta->deaths);
    if (status)
        return status;
    if (undirected)
        arcs_keep_canonical(&delta->deaths);
    if (delta->deaths.count)
        cancel_common(&delta->deaths, &delta->births);
    live_locate(task, live, OUTWARD, &delta->deaths);
    return rebase_vertices(task, live, names, &delta->flips);
}
