/*
 * The team first deals the items into buckets by their highest varying bits. Each bucket then fits
 * a core's cache, where one thread finishes it from the lowest bits up. Bits that are the same in
 * every key cost nothing, so a pair of 20-bit ids takes four passes, only one of them over DRAM.
 *
 * Where all the varying bits of a large array fit one word, it is packed into its own first half,
 * and the second half is the spare. That halves each pass, and touches no fresh memory.
 *
 * An array that is large for the budget may lie in a file. The kernel writes that out in pieces of
 * up to 2 MiB, again after each store, so dealing into thousands of buckets would write it many
 * times over. Such an array is dealt into a few buckets, and each of those in turn.
 */
#include "util/sort.h"

#include "util/memory.h"

#define DIGIT_BITS 11
#define DIGITS ((size_t)1 << DIGIT_BITS)
#define NARROW_DIGIT_BITS 5
#define WORDS_PER_LINE 8
#define INSERTION_MAX 48
#define CACHED_ITEMS_MAX ((size_t)1 << 15)
#define UNSHARED_ITEMS_MAX ((size_t)1 << 20) /* in a bucket that one thread finishes */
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
    for (size_t i = 0; i < count; i++, from += width) {
        uint64_t *place = to + width * next[digit_of(*from, digit)]++;
        memcpy(place, from, width * sizeof *from);
        /* No processor follows so many streams, and a store that misses holds up all after it. */
        __builtin_prefetch(place + WORDS_PER_LINE, 1);
    }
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

struct sorter {
    struct task *task;
    digit_tally *next; /* one for each thread */
};

bool sort_may_spill(const struct task *task, size_t bytes)
{
    return bytes > budget_limit(task->budget) / 8;
}

static struct digit top_digit(const struct task *task, struct array items, size_t count,
                              uint64_t varying)
{
    bool may_spill = sort_may_spill(task, count * items.width * sizeof *items.words);
    unsigned bits = may_spill ? NARROW_DIGIT_BITS : count < DIGITS * 1024 ? 7 : DIGIT_BITS;
    unsigned top = 64 - (unsigned)__builtin_clzll(varying), shift = top - LESSER(top, bits);
    return (struct digit){shift, varying >> shift};
}

/* Bucket d becomes the items from starts[d] to starts[d + 1]. */
static void deal_together(struct sorter sorter, struct array from, size_t count, struct digit digit,
                          size_t *starts, struct array to)
{
    size_t parts = (size_t)sorter.task->threads;
#pragma omp parallel num_threads(sorter.task->threads)
    {
#pragma omp for
        for (size_t part = 0; part < parts; part++) {
            size_t begin = share_start(count, part, parts);
            count_digits(from_item(from, begin), share_start(count, part + 1, parts) - begin, digit,
                         sorter.next[part]);
        }
#pragma omp single
        for (size_t d = 0, start = 0; d <= digit.mask; d++) {
            starts[d] = start;
            for (size_t part = 0; part < parts; part++) {
                size_t size = sorter.next[part][d];
                sorter.next[part][d] = start;
                start += size;
            }
        }
#pragma omp for nowait
        for (size_t part = 0; part < parts; part++) {
            size_t begin = share_start(count, part, parts);
            deal(from_item(from, begin), share_start(count, part + 1, parts) - begin, digit,
                 sorter.next[part], to);
        }
    }
    starts[digit.mask + 1] = count;
}

/* As sort_upwards(), by the whole team. Some bit must vary. */
static int sort_downwards(struct sorter sorter, struct array to, struct array from,
                          struct array spare, size_t count, uint64_t varying)
{
    struct digit digit = top_digit(sorter.task, from, count, varying);
    size_t starts[DIGITS + 1];
    deal_together(sorter, from, count, digit, starts, spare);
    varying &= ~(digit.mask << digit.shift);

    size_t unshared_max = varying ? UNSHARED_ITEMS_MAX : SIZE_MAX;
#pragma omp parallel for num_threads(sorter.task->threads) schedule(dynamic)
    for (size_t d = 0; d <= digit.mask; d++) {
        size_t begin = starts[d], size = starts[d + 1] - begin;
        if (size <= unshared_max && !task_check(sorter.task))
            sort_upwards(from_item(to, begin), from_item(spare, begin), from_item(from, begin),
                         size, varying);
    }
    int status = task_check(sorter.task);
    for (size_t d = 0; !status && d <= digit.mask; d++) {
        size_t begin = starts[d], size = starts[d + 1] - begin;
        if (size > unshared_max)
            status = sort_downwards(sorter, from_item(to, begin), from_item(spare, begin),
                                    from_item(from, begin), size, varying);
    }
    return status;
}

/* What the items have in common. */
struct key_survey {
    struct keyed varying; /* the bits that differ between any two */
    uint64_t least_word, greatest_word;
    bool in_order;
};

static struct key_survey survey_items(const struct task *task, const struct keyed *items,
                                      size_t count, uint64_t mask)
{
    uint64_t keys = 0, words = 0, least = items[0].word, greatest = least;
    int disordered = 0;
    /* clang-format off */
#pragma omp parallel for num_threads(task_team(task, count)) \
    reduction(| : keys, words, disordered) reduction(min : least) reduction(max : greatest)
    /* clang-format on */
    for (size_t i = 1; i < count; i++) {
        keys |= items[i].key ^ items[0].key;
        words |= items[i].word ^ items[0].word;
        least = LESSER(least, items[i].word);
        greatest = GREATER(greatest, items[i].word);
        disordered |= (items[i - 1].key & mask) > (items[i].key & mask);
    }
    return (struct key_survey){{keys, .word = words}, least, greatest, !disordered};
}

/*
 * How an item fits one word: how far its word is above the least, then the varying bits of each
 * half of its key. Doubles on both sides of 2 differ in every bit of the exponent, yet lie close.
 */
struct key_packing {
    struct digit word, low, high;
    unsigned low_at, high_at, bits;
    struct keyed fixed; /* the key's other bits, and the least word */
};

static struct digit span_of(uint64_t varying, unsigned *bits)
{
    if (!varying)
        return (struct digit){0, 0};
    unsigned shift = (unsigned)__builtin_ctzll(varying), lead = (unsigned)__builtin_clzll(varying);
    *bits += 64 - lead - shift;
    return (struct digit){shift, UINT64_MAX >> lead >> shift};
}

static struct key_packing plan_packing(uint64_t any_key, struct key_survey survey)
{
    struct keyed varying = survey.varying;
    struct key_packing packing = {.fixed = {any_key & ~varying.key, .word = survey.least_word}};
    uint64_t range = survey.greatest_word - survey.least_word;
    packing.word = span_of(range | (varying.word & -varying.word), &packing.bits);
    packing.low_at = packing.bits % 64;
    packing.low = span_of(varying.key & UINT32_MAX, &packing.bits);
    packing.high_at = packing.bits % 64;
    packing.high = span_of(varying.key >> 32 << 32, &packing.bits);
    return packing;
}

static uint64_t pack(struct key_packing packing, uint64_t key, uint64_t word)
{
    return digit_of(word - packing.fixed.word, packing.word) |
           digit_of(key, packing.low) << packing.low_at |
           digit_of(key, packing.high) << packing.high_at;
}

/* Each round writes only where earlier rounds have read, so its threads cannot collide. */
static void pack_all(const struct task *task, struct key_packing packing, uint64_t *words,
                     size_t count)
{
    for (size_t begin = 0, end = 1; begin < count; begin = end, end = LESSER(2 * end, count)) {
#pragma omp parallel for num_threads(task_team(task, end - begin))
        for (size_t i = begin; i < end; i++)
            words[i] = pack(packing, words[WIDE * i], words[WIDE * i + 1]);
    }
}

static void unpack_all(const struct task *task, struct key_packing packing, uint64_t *words,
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
            words[WIDE * i + 1] =
                packing.fixed.word + ((packed & packing.word.mask) << packing.word.shift);
        }
    }
}

static int sort_alone(struct task *task, struct array items, size_t count, uint64_t varying)
{
    struct array spare = {mem_alloc(task, count, sizeof(struct keyed)), WIDE};
    if (!spare.words)
        return -ENOMEM;
    sort_upwards(items, items, spare, count, varying);
    mem_free(spare.words);
    return 0;
}

static int sort_wide(struct sorter sorter, struct array items, size_t count, uint64_t varying)
{
    struct array spare = {mem_alloc(sorter.task, count, sizeof(struct keyed)), WIDE};
    int status =
        spare.words ? sort_downwards(sorter, items, items, spare, count, varying) : -ENOMEM;
    mem_free(spare.words);
    return status;
}

static int sort_packed(struct sorter sorter, struct key_packing packing, struct array items,
                       size_t count, uint64_t varying)
{
    struct array narrow = {items.words, 1};
    pack_all(sorter.task, packing, narrow.words, count);
    int status = sort_downwards(sorter, narrow, narrow, from_item(narrow, count), count,
                                pack(packing, varying, packing.fixed.word));
    if (!status)
        unpack_all(sorter.task, packing, narrow.words, count);
    return status;
}

int sort_keyed(struct task *task, struct keyed *items, size_t count, uint64_t mask)
{
    if (count <= INSERTION_MAX) {
        insertion_sort(items, count, mask);
        return 0;
    }
    struct key_survey survey = survey_items(task, items, count, mask);
    if (survey.in_order)
        return 0;
    uint64_t varying = survey.varying.key & mask;
    struct array wide = {(uint64_t *)items, WIDE};
    if (count <= CACHED_ITEMS_MAX)
        return sort_alone(task, wide, count, varying);

    struct sorter sorter = {task, mem_alloc(task, (size_t)task->threads, sizeof *sorter.next)};
    if (!sorter.next)
        return -ENOMEM;
    struct key_packing packing = plan_packing(items[0].key, survey);
    int status = packing.bits <= 64 ? sort_packed(sorter, packing, wide, count, varying)
                                    : sort_wide(sorter, wide, count, varying);
    mem_free(sorter.next);
    return status;
}
