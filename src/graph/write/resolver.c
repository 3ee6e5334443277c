/*
 * The store's index resolves most ends at once. Each token that is left gets a slot in a bitmap,
 * where additions mark the names that they bring, and a slot's rank among those leads to its id.
 * Tokens are their own slots unless that would leave the bitmap too sparse.
 */
#include "graph/write/resolver.h"

#include "graph/batch/natsort.h"
#include "util/bitmap.h"
#include "util/simd.h"
#include "util/u64map.h"

#define SLOTS_PER_CHANGE_MAX 64

/* The ends of one run that the store does not know. */
struct unresolved {
    struct task *task;
    struct keyed *changes;
    uint64_t *ends; /* as names_find_ends() sets them */
    size_t words;
    int team;

    uint32_t numbers; /* the slots for numbers; those for texts follow */
    token *sparse;    /* if set, each end holds a slot as a number, and this has its token */
    struct slot_word {
        uint64_t added;  /* a bit for each of 64 slots */
        uint64_t before; /* how many are set in earlier words */
    } * slots;
    size_t slot_words;
    vertex_id first_id, *ids; /* by rank; NULL if they count up from the first */
};

/* Walks the changes that one word of `ends` has bits for. */
struct walk {
    struct keyed *change;
    uint64_t bits; /* the lowest is for the change's source, and the next for its target */
};

ALWAYS_INLINE struct walk walk_of(const struct unresolved *unresolved, size_t word)
{
    return (struct walk){unresolved->changes + word * 32, unresolved->ends[word]};
}

ALWAYS_INLINE struct walk walk_on(struct walk walk)
{
    return (struct walk){walk.change + 1, walk.bits >> 2};
}

ALWAYS_INLINE size_t slot_of(const struct unresolved *unresolved, token value)
{
    return value & TOKEN_TEXT ? (size_t)unresolved->numbers + (value & ~TOKEN_TEXT) : value;
}

static token token_of(const struct unresolved *unresolved, size_t slot)
{
    if (slot >= unresolved->numbers)
        return TOKEN_TEXT | (token)(slot - unresolved->numbers);
    return unresolved->sparse ? unresolved->sparse[slot] : (token)slot;
}

/* -1 if there is none, as a text token is negative as a signed number. */
ALWAYS_INLINE int32_t largest_number(const struct unresolved *unresolved, size_t word)
{
    int32_t largest = -1;
    for (struct walk walk = walk_of(unresolved, word); walk.bits; walk = walk_on(walk)) {
        int32_t source = walk.bits & 1 ? (int32_t)pair_source(walk.change->key) : -1;
        int32_t target = walk.bits & 2 ? (int32_t)pair_target(walk.change->key) : -1;
        largest = GREATER(largest, GREATER(source, target));
    }
    return largest;
}

static uint32_t count_numbers(const struct unresolved *unresolved)
{
    int32_t largest = largest_number(unresolved, 0);
    if (unresolved->words > 1) {
#pragma omp parallel for num_threads(unresolved->team) reduction(max : largest)
        for (size_t word = 1; word < unresolved->words; word++) {
            int32_t number = largest_number(unresolved, word);
            largest = GREATER(largest, number);
        }
    }
    return (uint32_t)largest + 1;
}

static token compact_one(struct u64map *seen, token *sparse, token value)
{
    uint64_t *place = u64map_put(seen, value);
    if (!*place) {
        *place = seen->count;
        sparse[seen->count - 1] = value;
    }
    return (token)(*place - 1);
}

/* Numbers the tokens from 0, so that a large one costs no more than a small one. */
static int compact(struct unresolved *unresolved)
{
    struct u64map seen = {0};
    size_t capacity = 0;
    int status = 0;
    for (size_t word = 0; word < unresolved->words; word++) {
        size_t more = count_bits(unresolved->ends[word]);
        status = u64map_reserve(unresolved->task, &seen, more);
        if (!status)
            status = mem_reserve(unresolved->task, &unresolved->sparse, &capacity,
                                 seen.count + more, sizeof *unresolved->sparse);
        if (status)
            break;
        for (struct walk walk = walk_of(unresolved, word); walk.bits; walk = walk_on(walk)) {
            u64map_prefetch(&seen, pair_source(walk.change->key));
            u64map_prefetch(&seen, pair_target(walk.change->key));
        }
        for (struct walk walk = walk_of(unresolved, word); walk.bits; walk = walk_on(walk)) {
            token source = pair_source(walk.change->key), target = pair_target(walk.change->key);
            source = walk.bits & 1 ? compact_one(&seen, unresolved->sparse, source) : source;
            target = walk.bits & 2 ? compact_one(&seen, unresolved->sparse, target) : target;
            walk.change->key = pair_of(source, target);
        }
    }
    unresolved->numbers = (uint32_t)seen.count;
    u64map_destroy(&seen);
    return status;
}

static int make_slots(struct unresolved *unresolved, const struct batch *batch, size_t changes)
{
    unresolved->numbers = count_numbers(unresolved);
    size_t slots = (size_t)unresolved->numbers + batch_text_count(batch);
    if (slots > SLOTS_PER_CHANGE_MAX * changes) {
        int status = compact(unresolved);
        if (status)
            return status;
        slots = unresolved->numbers;
    }
    unresolved->slot_words = bitmap_words(slots);
    unresolved->slots =
        mem_alloc(unresolved->task, unresolved->slot_words, sizeof *unresolved->slots);
    return unresolved->slots ? 0 : -ENOMEM;
}

/* Two threads would only fight for one bitmap, so each part of the changes has its own. */
static void mark_part(const struct unresolved *unresolved, size_t part, size_t parts,
                      uint64_t *marks)
{
    const struct unresolved own = *unresolved; /* so that its fields stay in registers */
    for (size_t word = share_start(own.words, part, parts),
                end = share_start(own.words, part + 1, parts);
         word < end; word++) {
        for (struct walk walk = walk_of(&own, word); walk.bits; walk = walk_on(walk)) {
            struct keyed change = *walk.change;
            bool adds = adds_edge(change) || change.word == ADD_VERTEX;
            if (walk.bits & 1 && adds)
                bit_set(marks, slot_of(&own, pair_source(change.key)));
            if (walk.bits & 2 && adds)
                bit_set(marks, slot_of(&own, pair_target(change.key)));
        }
    }
}

/* Counts the names that the additions bring. */
static int mark_added(const struct unresolved *unresolved, size_t *count)
{
    size_t words = unresolved->slot_words;
    size_t parts = LESSER((size_t)unresolved->team, unresolved->words / (words + 1) + 1);
    uint64_t *marks = mem_zalloc(unresolved->task, parts * words, sizeof *marks);
    if (!marks)
        return -ENOMEM;
    if (parts == 1) {
        mark_part(unresolved, 0, 1, marks);
    } else {
#pragma omp parallel for num_threads(unresolved->team)
        for (size_t part = 0; part < parts; part++)
            mark_part(unresolved, part, parts, marks + part * words);
    }
    for (size_t word = 0; word < words; word++) {
        struct slot_word slots = {.before = *count};
        for (size_t part = 0; part < parts; part++)
            slots.added |= marks[part * words + word];
        unresolved->slots[word] = slots;
        *count += count_bits(slots.added);
    }
    mem_free(marks);
    return 0;
}

static int write_names(struct task *task, struct pool *pool, const struct batch *batch,
                       const struct arcs *fresh, const struct record **out)
{
    char digits[NUMBER_SIZE];
    uint64_t size = 0;
    for (size_t i = 0; i < fresh->count; i++)
        size += 1 + token_name(batch, (token)fresh->items[i].word, digits).size;
    struct record *record;
    void *payload;
    int status = pool_append(task, pool, RECORD_NAMES, size, &record, &payload);
    if (status)
        return status;
    unsigned char *next = payload;
    for (size_t i = 0; i < fresh->count; i++) {
        struct name name = token_name(batch, (token)fresh->items[i].word, digits);
        *next = (unsigned char)name.size;
        next = mempcpy(next + 1, name.bytes, name.size);
    }
    pool_seal(task, pool, record);
    *out = record;
    return 0;
}

static int list_ids(struct unresolved *unresolved, const struct arcs *fresh, vertex_id *texts)
{
    unresolved->ids = mem_alloc(unresolved->task, fresh->count, sizeof *unresolved->ids);
    if (!unresolved->ids)
        return -ENOMEM;
    for (vertex_id i = 0; i < fresh->count; i++) {
        token spelled = (token)fresh->items[i].word;
        unresolved->ids[fresh->items[i].word >> 32] = unresolved->first_id + i;
        if (spelled & TOKEN_TEXT)
            texts[spelled & ~TOKEN_TEXT] = unresolved->first_id + i;
    }
    return 0;
}

/* Gives ids to the `count` marked slots, and records their names. */
static int name_added(struct unresolved *unresolved, size_t count, struct resolver *resolver,
                      struct pool *pool, struct resolved *out)
{
    struct task *task = unresolved->task;
    if (count > VERTICES_MAX - out->names)
        return fail(task, EFBIG, "a pool holds at most %u vertices", VERTICES_MAX);
    struct arcs fresh;
    if (arcs_new(task, count, &fresh))
        return -ENOMEM;
    for (size_t word = 0; word < unresolved->slot_words; word++) {
        for (uint64_t bits = unresolved->slots[word].added; bits; bits &= bits - 1, fresh.count++)
            fresh.items[fresh.count].word =
                (uint64_t)fresh.count << 32 | token_of(unresolved, word * 64 + lowest_bit(bits));
    }
    int status = sort_naturally(task, resolver->batch, fresh.items, count);
    if (!status)
        status = write_names(task, pool, resolver->batch, &fresh, &out->new_names);
    unresolved->first_id = out->names;
    out->names += (vertex_id)count;
    /* Numbers that are their own slots are in natural order already. */
    if (!status && (unresolved->sparse || batch_text_count(resolver->batch)))
        status = list_ids(unresolved, &fresh, resolver->texts);
    arcs_free(&fresh);
    return status;
}

ALWAYS_INLINE vertex_id id_of(const struct unresolved *unresolved, token value, vertex_id unknown)
{
    size_t slot = slot_of(unresolved, value);
    struct slot_word word = unresolved->slots[slot / 64];
    size_t rank = word.before + count_bits(word.added & (bit_mask(slot) - 1));
    if (!(word.added & bit_mask(slot)))
        return unknown;
    return unresolved->ids ? unresolved->ids[rank] : unresolved->first_id + (vertex_id)rank;
}

struct rewriting {
    const struct unresolved *unresolved;
    size_t begin, end; /* words */
    vertex_id unknown;
};

ALWAYS_INLINE void rewrite_words(const struct rewriting *job)
{
    const struct unresolved own = *job->unresolved;
    vertex_id unknown = job->unknown;
    for (size_t word = job->begin, end = job->end; word < end; word++) {
        for (struct walk walk = walk_of(&own, word); walk.bits; walk = walk_on(walk)) {
            token source = pair_source(walk.change->key), target = pair_target(walk.change->key);
            walk.change->key = pair_of(walk.bits & 1 ? id_of(&own, source, unknown) : source,
                                       walk.bits & 2 ? id_of(&own, target, unknown) : target);
        }
    }
}

/* For the instruction that counts bits. */
SIMD_DISPATCH(rewrite_part, rewrite_words, const struct rewriting *)

static void rewrite(const struct unresolved *unresolved, vertex_id unknown)
{
    size_t words = unresolved->words, parts = (size_t)unresolved->team;
    if (parts == 1) {
        rewrite_part(&(struct rewriting){unresolved, 0, words, unknown});
        return;
    }
#pragma omp parallel for num_threads(parts)
    for (size_t part = 0; part < parts; part++)
        rewrite_part(&(struct rewriting){unresolved, share_start(words, part, parts),
                                         share_start(words, part + 1, parts), unknown});
}

static int resolve_new_names(struct unresolved *unresolved, struct resolver *resolver,
                             struct pool *pool, struct resolved *out)
{
    int status = make_slots(unresolved, resolver->batch, out->changes.count);
    size_t added = 0;
    if (!status)
        status = mark_added(unresolved, &added);
    if (added)
        status = name_added(unresolved, added, resolver, pool, out);
    if (!status)
        rewrite(unresolved, out->names);
    mem_free(unresolved->sparse);
    mem_free(unresolved->slots);
    mem_free(unresolved->ids);
    return status;
}

int resolver_open(struct task *task, struct batch *batch, struct store *store,
                  struct resolver *resolver)
{
    *resolver =
        (struct resolver){batch, mem_alloc(task, batch_text_count(batch), sizeof(vertex_id))};
    int status = resolver->texts ? names_index(task, store, store->end) : -ENOMEM;
    if (!status)
        names_find_texts(task, &store->names, batch, resolver->texts);
    return status;
}

void resolver_close(struct resolver *resolver)
{
    mem_free(resolver->texts);
}

int resolver_run(struct task *task, struct resolver *resolver, struct store *store, size_t begin,
                 size_t end, struct resolved *out)
{
    vertex_id names = store_previous(store, store->end)->names;
    *out = (struct resolved){.old_names = names, .names = names};
    if (begin == end)
        return 0;
    out->changes = (struct arcs){resolver->batch->changes + begin, end - begin, .borrowed = true};
    struct unresolved unresolved = {task, out->changes.items,
                                    .words = bitmap_words(2 * (end - begin))};
    unresolved.ends = mem_alloc(task, unresolved.words, sizeof *unresolved.ends);
    int status = unresolved.ends ? names_index(task, store, store->end) : -ENOMEM;
    size_t unknown = status ? 0
                            : names_find_ends(task, &store->names, resolver->texts,
                                              unresolved.changes, end - begin, unresolved.ends);
    unresolved.team = task_team(task, unknown);
    if (unknown)
        status = resolve_new_names(&unresolved, resolver, store->pool, out);
    mem_free(unresolved.ends);
    return status;
}
