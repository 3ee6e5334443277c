/*
 * The team first deals the items into buckets by their highest varying bits. Each bucket then fits
 * a core's cache, where one thread finishes it from the lowest bits up. Bits that are the same in
 * every key cost nothing, so a pair of 20-bit ids takes four passes, only one of them over DRAM.
 *
 * Where all the varying bits of a large array fit one word, it is packed into its own first half,
 * and the second half is the spare. That halves each pass, and touches no fresh memory.
 */
#include "util/sort.h"

#include "util/memory.h"

#define DIGIT_BITS 11
#define DIGITS (1U << DIGIT_BITS)
#define INSERTION_MAX 48
#define CACHED_ITEMS_MAX ((size_t)1 << 15)
#define WIDE (sizeof(struct keyed) / sizeof(uint64_t))

/* Items of `width` words each, 1 or WIDE, of which the first is the key. */
struct array {
    uint64_t *words;
    size_t width;
};

/* Adjacent bits of a word. */
struct digit {
    unsigned shift;
    uint64_t mask; /* after the shift */
};

static uint64_t digit_of(uint64_t word, struct digit digit)
{
    return word >> digit.shift & digit.mask;
}

static struct array from_item(struct array array, size_t index)
{
    return (struct array){array.words + index * array.width, array.width};
}

static void insertion_sort(struct keyed *items, size_t count, uint64_t mask)
{
    for (size_t i = 1; i < count; i++) {
        struct keyed item = items[i];
        size_t at = i;
        for (; at > 0 && (items[at - 1].key & mask) > (item.key & mask); at--)
            items[at] = items[at - 1];
        items[at] = item;
    }
}

static void count_digits(struct array items, size_t count, struct digit digit, size_t *tally)
{
    memset(tally, 0, (digit.mask + 1) * sizeof *tally);
    for (size_t i = 0; i < count; i++)
        tally[digit_of(items.words[i * items.width], digit)]++;
}

ALWAYS_INLINE void deal_as(size_t width, const uint64_t *from, size_t count, struct digit digit,
                           size_t *next, uint64_t *to)
{
    for (size_t i = 0; i < count; i++, from += width)
        memcpy(to + width * next[digit_of(*from, digit)]++, from, width * sizeof *from);
}

static void deal(struct array from, size_t count, struct digit digit, size_t *next, struct array to)
{
    if (from.width == WIDE)
        deal_as(WIDE, from.words, count, digit, next, to.words);
    else
        deal_as(1, from.words, count, digit, next, to.words);
}

/* Sorts `from` by the bits in `varying`, through `spare`, into `to`, which is one of the two. */
static void sort_upwards(struct array to, struct array from, struct array spare, size_t count,
                         uint64_t varying)
{
    if (count <= INSERTION_MAX && from.width == WIDE) {
        insertion_sort((struct keyed *)from.words, count, varying);
        varying = 0;
    }
    uint64_t widest = count < 128 ? 0x1f : count < 2 * DIGITS ? 0xff : DIGITS - 1;
    while (varying && count > 1) {
        unsigned shift = (unsigned)__builtin_ctzll(varying);
        struct digit digit = {shift, varying >> shift & widest};
        size_t next[DIGITS], start = 0;
        count_digits(from, count, digit, next);
        for (size_t d = 0; d <= digit.mask; d++) {
            size_t size = next[d];
            next[d] = start;
            start += size;
        }
        deal(from, count, digit, next, spare);
        struct array sorted = spare;
        spare = from;
        from = sorted;
        varying &= ~(digit.mask << shift);
    }
    if (from.words != to.words)
        memcpy(to.words, from.words, count * to.width * sizeof *to.words);
}

typedef size_t digit_tally[DIGITS];

/* `next` has a tally for each thread. */
static void sort_in_buckets(const struct task *task, struct array items, struct array spare,
                            size_t count, uint64_t varying, digit_tally *next)
{
    size_t parts = (size_t)task->threads;
    unsigned top = 64 - (unsigned)__builtin_clzll(varying);
    unsigned shift = top - LESSER(top, count < DIGITS * (size_t)1024 ? 7 : DIGIT_BITS);
    struct digit digit = {shift, varying >> shift};

#pragma omp parallel num_threads(task->threads)
    {
#pragma omp for
        for (size_t part = 0; part < parts; part++) {
            size_t begin = share_start(count, part, parts);
            count_digits(from_item(items, begin), share_start(count, part + 1, parts) - begin,
                         digit, next[part]);
        }
#pragma omp single
        for (size_t d = 0, start = 0; d <= digit.mask; d++) {
            for (size_t part = 0; part < parts; part++) {
                size_t size = next[part][d];
                next[part][d] = start;
                start += size;
            }
        }
#pragma omp for
        for (size_t part = 0; part < parts; part++) {
            size_t begin = share_start(count, part, parts);
            deal(from_item(items, begin), share_start(count, part + 1, parts) - begin, digit,
                 next[part], spare);
        }
        const size_t *ends = next[parts - 1];
#pragma omp for schedule(dynamic)
        for (size_t d = 0; d <= digit.mask; d++) {
            size_t begin = d ? ends[d - 1] : 0;
            sort_upwards(from_item(items, begin), from_item(spare, begin), from_item(items, begin),
                         ends[d] - begin, varying & ~(digit.mask << shift));
        }
    }
}

/* How an item fits one word: the varying bits of its word, then of each half of its key. */
struct packing {
    struct digit word, low, high;
    unsigned low_at, high_at, bits;
    struct keyed fixed; /* the other bits */
};

static struct digit span_of(uint64_t varying, unsigned *bits)
{
    if (!varying)
        return (struct digit){0, 0};
    unsigned shift = (unsigned)__builtin_ctzll(varying), lead = (unsigned)__builtin_clzll(varying);
    *bits += 64 - lead - shift;
    return (struct digit){shift, UINT64_MAX >> lead >> shift};
}

static struct packing plan_packing(struct keyed any, struct keyed varying)
{
    struct packing packing = {.fixed = {any.key & ~varying.key, .word = any.word & ~varying.word}};
    packing.word = span_of(varying.word, &packing.bits);
    packing.low_at = packing.bits % 64;
    packing.low = span_of(varying.key & UINT32_MAX, &packing.bits);
    packing.high_at = packing.bits % 64;
    packing.high = span_of(varying.key >> 32 << 32, &packing.bits);
    return packing;
}

static uint64_t pack(struct packing packing, uint64_t key, uint64_t word)
{
    return digit_of(word, packing.word) | digit_of(key, packing.low) << packing.low_at |
           digit_of(key, packing.high) << packing.high_at;
}

/* Each round writes only where earlier rounds have read, so its threads cannot collide. */
static void pack_all(const struct task *task, struct packing packing, uint64_t *words, size_t count)
{
    for (size_t begin = 0, end = 1; begin < count; begin = end, end = LESSER(2 * end, count)) {
#pragma omp parallel for num_threads(task_team(task, end - begin))
        for (size_t i = begin; i < end; i++)
            words[i] = pack(packing, words[WIDE * i], words[WIDE * i + 1]);
    }
}

static void unpack_all(const struct task *task, struct packing packing, uint64_t *words,
                       size_t count)
{
    for (size_t end = count, begin; end > 0; end = begin) {
        begin = end > 1 ? (end + 1) / 2 : 0;
#pragma omp parallel for num_threads(task_team(task, end - begin))
        for (size_t i = begin; i < end; i++) {
            uint64_t packed = words[i];
            words[WIDE * i] = packing.fixed.key |
                              (packed >> packing.low_at & packing.low.mask) << packing.low.shift |
                              (packed >> packing.high_at & packing.high.mask) << packing.high.shift;
            words[WIDE * i + 1] = packing.fixed.word | (packed & packing.word.mask)
                                                           << packing.word.shift;
        }
    }
}

int sort_keyed(struct task *task, struct keyed *items, size_t count, uint64_t mask)
{
    if (count <= INSERTION_MAX) {
        insertion_sort(items, count, mask);
        return 0;
    }
    uint64_t key_bits = 0, word_bits = 0;
    int disordered = 0;
#pragma omp parallel for num_threads(task_team(task, count)) \
    reduction(|                                              \
              : key_bits, word_bits, disordered)
    for (size_t i = 1; i < count; i++) {
        key_bits |= items[i].key ^ items[0].key;
        word_bits |= items[i].word ^ items[0].word;
        disordered |= (items[i - 1].key & mask) > (items[i].key & mask);
    }
    if (!disordered)
        return 0;

    struct packing packing = plan_packing(items[0], (struct keyed){key_bits, .word = word_bits});
    bool large = count > CACHED_ITEMS_MAX, packs = large && packing.bits <= 64;
    struct array wide = {(uint64_t *)items, WIDE};
    struct array spare = {mem_alloc(task, packs ? 0 : count, sizeof *items), WIDE};
    digit_tally *tallies = mem_alloc(task, large ? (size_t)task->threads : 0, sizeof *tallies);
    int status = spare.words && tallies ? 0 : -ENOMEM;
    if (!status && packs) {
        struct array narrow = {wide.words, 1};
        pack_all(task, packing, narrow.words, count);
        sort_in_buckets(task, narrow, from_item(narrow, count), count,
                        pack(packing, key_bits & mask, 0), tallies);
        unpack_all(task, packing, narrow.words, count);
    } else if (!status && large) {
        sort_in_buckets(task, wide, spare, count, key_bits & mask, tallies);
    } else if (!status) {
        sort_upwards(wide, wide, spare, count, key_bits & mask);
    }
    mem_free(spare.words);
    mem_free(tallies);
    return status;
}
