/*
 * An open-addressed table over one array of records. A look-up touches one slot and one record,
 * and a group of names is looked up in passes that prefetch both.
 */
#include "graph/lexicon.h"

#include "util/limits.h"
#include "util/memory.h"

#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

/* A slot is 0, or the top bits of a name's hash over the place of its bytes in `records`. */
#define PLACE_MASK ((UINT64_C(1) << 40) - 1)

/* Before a name's bytes lie its number and its size. */
#define RECORD_HEAD (sizeof(uint32_t) + 1)

struct lexicon {
    uint64_t *slots; /* at most half full */
    size_t slot_count;
    uint64_t seed; /* differs between runs, so that no file can be made to collide */
    char *records;
    size_t records_size, records_capacity;
    uint64_t *places; /* by number */
    size_t count, places_capacity;
};

static uint64_t hash_of(const struct lexicon *lexicon, struct name name)
{
    return XXH3_64bits_withSeed(name.bytes, name.size, lexicon->seed);
}

static struct name name_at(const struct lexicon *lexicon, uint64_t place)
{
    const char *bytes = lexicon->records + place;
    return (struct name){bytes, (unsigned char)bytes[-1]};
}

/* The first slot from `at` on that is empty or bears the hash. */
static size_t probe(const struct lexicon *lexicon, size_t at, uint64_t hash)
{
    for (;; at++) {
        at &= lexicon->slot_count - 1;
        uint64_t slot = lexicon->slots[at];
        if (!slot || (slot ^ hash) <= PLACE_MASK)
            return at;
    }
}

static int grow_slots(struct task *task, struct lexicon *lexicon, size_t names)
{
    size_t count = GREATER(lexicon->slot_count, 8);
    while (count < 2 * names)
        count *= 2;
    uint64_t *slots = mem_zalloc(task, count, sizeof *slots);
    if (!slots)
        return -ENOMEM;
    for (size_t i = 0; i < lexicon->count; i++) {
        uint64_t place = lexicon->places[i], hash = hash_of(lexicon, name_at(lexicon, place));
        size_t at = hash & (count - 1);
        while (slots[at])
            at = (at + 1) & (count - 1);
        slots[at] = (hash & ~PLACE_MASK) | place;
    }
    mem_free(lexicon->slots);
    lexicon->slots = slots;
    lexicon->slot_count = count;
    return 0;
}

static int make_room(struct task *task, struct lexicon *lexicon, size_t more)
{
    size_t names = lexicon->count + more;
    size_t bytes = lexicon->records_size + more * (RECORD_HEAD + NAME_BYTES_MAX);
    if (names > VERTICES_MAX)
        return fail(task, EFBIG, "a batch may name at most %u vertices", VERTICES_MAX);
    if (mem_reserve(task, &lexicon->records, &lexicon->records_capacity, bytes, 1) ||
        mem_reserve(task, &lexicon->places, &lexicon->places_capacity, names, sizeof(uint64_t)))
        return -ENOMEM;
    return 2 * names > lexicon->slot_count ? grow_slots(task, lexicon, names) : 0;
}

static uint32_t add_record(struct lexicon *lexicon, struct name name, uint64_t hash, size_t slot)
{
    uint32_t number = (uint32_t)lexicon->count++;
    char *record = lexicon->records + lexicon->records_size;
    uint64_t place = lexicon->records_size + RECORD_HEAD;
    memcpy(record, &number, sizeof number);
    record[sizeof number] = (char)name.size;
    memcpy(record + RECORD_HEAD, name.bytes, name.size);
    lexicon->records_size = place + name.size;
    lexicon->places[number] = place;
    lexicon->slots[slot] = (hash & ~PLACE_MASK) | place;
    return number;
}

static uint32_t find_or_add(struct lexicon *lexicon, struct name name, uint64_t hash, size_t from)
{
    for (size_t at = probe(lexicon, from, hash);; at = probe(lexicon, at + 1, hash)) {
        if (!lexicon->slots[at])
            return add_record(lexicon, name, hash, at);
        struct name known = name_at(lexicon, lexicon->slots[at] & PLACE_MASK);
        if (known.size == name.size && !memcmp(known.bytes, name.bytes, name.size)) {
            uint32_t number;
            memcpy(&number, known.bytes - RECORD_HEAD, sizeof number);
            return number;
        }
    }
}

int lexicon_intern(struct task *task, struct lexicon **lexicon, const struct name *names,
                   size_t count, uint32_t *numbers)
{
    struct lexicon *set = *lexicon;
    if (!set) {
        set = *lexicon = mem_zalloc(task, 1, sizeof *set);
        if (!set)
            return -ENOMEM;
        set->seed = mix64((uintptr_t)set);
    }
    int status = make_room(task, set, count);
    if (status)
        return status;

    uint64_t hashes[LEXICON_GROUP];
    size_t slots[LEXICON_GROUP];
    for (size_t i = 0; i < count; i++) {
        hashes[i] = hash_of(set, names[i]);
        __builtin_prefetch(&set->slots[hashes[i] & (set->slot_count - 1)]);
    }
    for (size_t i = 0; i < count; i++) {
        slots[i] = probe(set, hashes[i], hashes[i]);
        __builtin_prefetch(set->records + (set->slots[slots[i]] & PLACE_MASK));
    }
    for (size_t i = 0; i < count; i++)
        numbers[i] = find_or_add(set, names[i], hashes[i], slots[i]);
    return 0;
}

struct name lexicon_name(const struct lexicon *lexicon, uint32_t number)
{
    return name_at(lexicon, lexicon->places[number]);
}

uint32_t lexicon_count(const struct lexicon *lexicon)
{
    return lexicon ? (uint32_t)lexicon->count : 0;
}

void lexicon_free(struct lexicon *lexicon)
{
    if (!lexicon)
        return;
    mem_free(lexicon->slots);
    mem_free(lexicon->records);
    mem_free(lexicon->places);
    mem_free(lexicon);
}
