/*
 * The store's index resolves most ends at once. Each token that is left gets a slot in a bitmap,
 * where additions mark the names that they bring, and a slot's rank among those leads to its id.
 * Tokens are their own slots unless that would leave the bitmap too sparse.
 */
#include "graph/resolver.h"

#include "graph/natural.h"
#include "util/bitmap.h"
#include "util/wordmap.h"

#define SLOTS_PER_CHANGE_MAX 64

/* The ends of one run that the store does not know. */
struct strangers {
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
    vertex_id *ids; /* by rank */
};

static token token_at(const struct strangers *strangers, size_t end)
{
    return (token)(strangers->changes[end / 2].key >> (end % 2 ? 0 : 32));
}

static void set_end(const struct strangers *strangers, size_t end, uint32_t value)
{
    uint64_t *key = &strangers->changes[end / 2].key;
    *key = end % 2 ? pair_of(pair_source(*key), value) : pair_of(value, pair_target(*key));
}

static size_t slot_at(const struct strangers *strangers, size_t end)
{
    token value = token_at(strangers, end);
    return value & TOKEN_TEXT ? (size_t)strangers->numbers + (value & ~TOKEN_TEXT) : value;
}

static token token_of(const struct strangers *strangers, size_t slot)
{
    if (slot >= strangers->numbers)
        return TOKEN_TEXT | (token)(slot - strangers->numbers);
    return strangers->sparse ? strangers->sparse[slot] : (token)slot;
}

static uint32_t count_numbers(const struct strangers *strangers)
{
    int32_t largest = -1; /* a text token is negative as a signed number */
#pragma omp parallel for num_threads(strangers->team) reduction(max : largest)
    for (size_t word = 0; word < strangers->words; word++) {
        for (uint64_t bits = strangers->ends[word]; bits; bits &= bits - 1) {
            int32_t number = (int32_t)token_at(strangers, word * 64 + lowest_bit(bits));
            largest = GREATER(largest, number);
        }
    }
    return (uint32_t)largest + 1;
}

/* Numbers the tokens from 0, so that a large one costs no more than a small one. */
static int compact(struct strangers *strangers)
{
    struct wordmap seen = {0};
    size_t capacity = 0;
    int status = 0;
    for (size_t word = 0; word < strangers->words; word++) {
        uint64_t ends = strangers->ends[word];
        status = wordmap_reserve(strangers->task, &seen, count_bits(ends));
        if (!status)
            status = mem_reserve(strangers->task, &strangers->sparse, &capacity,
                                 seen.count + count_bits(ends), sizeof *strangers->sparse);
        if (status)
            break;
        for (uint64_t bits = ends; bits; bits &= bits - 1)
            wordmap_prefetch(&seen, token_at(strangers, word * 64 + lowest_bit(bits)));
        for (uint64_t bits = ends; bits; bits &= bits - 1) {
            size_t end = word * 64 + lowest_bit(bits);
            uint64_t *place = wordmap_put(&seen, token_at(strangers, end));
            if (!*place) {
                *place = seen.count;
                strangers->sparse[seen.count - 1] = token_at(strangers, end);
            }
            set_end(strangers, end, (uint32_t)(*place - 1));
        }
    }
    strangers->numbers = (uint32_t)seen.count;
    wordmap_destroy(&seen);
    return status;
}

static int make_slots(struct strangers *strangers, const struct batch *batch, size_t changes)
{
    strangers->numbers = count_numbers(strangers);
    size_t slots = (size_t)strangers->numbers + batch_text_count(batch);
    if (slots > SLOTS_PER_CHANGE_MAX * changes) {
        int status = compact(strangers);
        if (status)
            return status;
        slots = strangers->numbers;
    }
    strangers->slot_words = bitmap_words(slots);
    strangers->slots = mem_zalloc(strangers->task, strangers->slot_words, sizeof *strangers->slots);
    return strangers->slots ? 0 : -ENOMEM;
}

/* Returns how many names the additions bring. */
static size_t mark_added(const struct strangers *strangers)
{
#pragma omp parallel for num_threads(strangers->team)
    for (size_t word = 0; word < strangers->words; word++) {
        for (uint64_t bits = strangers->ends[word]; bits; bits &= bits - 1) {
            size_t end = word * 64 + lowest_bit(bits), slot = slot_at(strangers, end);
            struct keyed change = strangers->changes[end / 2];
            if (adds_edge(change) || change.word == ADD_VERTEX)
                bit_claim(&strangers->slots[slot / 64].added, slot % 64);
        }
    }
    size_t count = 0;
    for (size_t word = 0; word < strangers->slot_words; word++) {
        strangers->slots[word].before = count;
        count += count_bits(strangers->slots[word].added);
    }
    return count;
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

/* Gives ids to the `count` marked slots, and records their names. */
static int name_added(struct strangers *strangers, size_t count, struct resolver *resolver,
                      struct pool *pool, struct resolved *out)
{
    struct task *task = strangers->task;
    if (count > VERTICES_MAX - out->names)
        return fail(task, EFBIG, "a pool holds at most %u vertices", VERTICES_MAX);
    struct arcs fresh;
    strangers->ids = mem_alloc(task, count, sizeof *strangers->ids);
    if (!strangers->ids || arcs_new(task, count, &fresh))
        return -ENOMEM;
    for (size_t word = 0; word < strangers->slot_words; word++) {
        for (uint64_t bits = strangers->slots[word].added; bits; bits &= bits - 1, fresh.count++)
            fresh.items[fresh.count].word =
                (uint64_t)fresh.count << 32 | token_of(strangers, word * 64 + lowest_bit(bits));
    }
    int status = sort_naturally(task, resolver->batch, fresh.items, count);
    if (!status)
        status = write_names(task, pool, resolver->batch, &fresh, &out->new_names);
    for (size_t i = 0; !status && i < count; i++, out->names++) {
        token spelled = (token)fresh.items[i].word;
        strangers->ids[fresh.items[i].word >> 32] = out->names;
        if (spelled & TOKEN_TEXT)
            resolver->texts[spelled & ~TOKEN_TEXT] = out->names;
    }
    arcs_free(&fresh);
    return status;
}

static void rewrite(const struct strangers *strangers, vertex_id unknown)
{
#pragma omp parallel for num_threads(strangers->team)
    for (size_t word = 0; word < strangers->words; word++) {
        for (uint64_t bits = strangers->ends[word]; bits; bits &= bits - 1) {
            size_t end = word * 64 + lowest_bit(bits), slot = slot_at(strangers, end);
            struct slot_word at = strangers->slots[slot / 64];
            size_t rank = at.before + count_bits(at.added & (bit_mask(slot) - 1));
            set_end(strangers, end, at.added & bit_mask(slot) ? strangers->ids[rank] : unknown);
        }
    }
}

static int resolve_strangers(struct strangers *strangers, struct resolver *resolver,
                             struct pool *pool, struct resolved *out)
{
    int status = make_slots(strangers, resolver->batch, out->changes.count);
    size_t added = status ? 0 : mark_added(strangers);
    if (added)
        status = name_added(strangers, added, resolver, pool, out);
    if (!status)
        rewrite(strangers, out->names);
    mem_free(strangers->sparse);
    mem_free(strangers->slots);
    mem_free(strangers->ids);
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
    struct strangers strangers = {task, out->changes.items,
                                  .words = bitmap_words(2 * (end - begin))};
    strangers.ends = mem_alloc(task, strangers.words, sizeof *strangers.ends);
    int status = strangers.ends ? names_index(task, store, store->end) : -ENOMEM;
    size_t unknown = status ? 0
                            : names_find_ends(task, &store->names, resolver->texts,
                                              strangers.changes, end - begin, strangers.ends);
    strangers.team = task_team(task, unknown);
    if (unknown)
        status = resolve_strangers(&strangers, resolver, store->pool, out);
    mem_free(strangers.ends);
    return status;
}
