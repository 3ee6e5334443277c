/*
 * The team first deals the items into buckets by their highest varying bits. Each bucket then fits
 * a core's cache, where one thread finishes it from the lowest bits up. Bits that are the same in
 * every key cost nothing, so a pair of 20-bit ids takes four passes, only one of them over DRAM.
 */
#include "util/sort.h"

#include "util/memory.h"

#define DIGIT_BITS 11
#define DIGITS (1U << DIGIT_BITS)
#define INSERTION_MAX 48
#define CACHED_ITEMS_MAX ((size_t)1 << 15)

struct digit {
    unsigned shift;
    uint64_t mask; /* after the shift */
};

static size_t digit_of(struct keyed item, struct digit digit)
{
    return item.key >> digit.shift & digit.mask;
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

static void count_digits(const struct keyed *items, size_t count, struct digit digit, size_t *tally)
{
    memset(tally, 0, (digit.mask + 1) * sizeof *tally);
    for (size_t i = 0; i < count; i++)
        tally[digit_of(items[i], digit)]++;
}

static void deal(const struct keyed *from, size_t count, struct digit digit, size_t *next,
                 struct keyed *to)
{
    for (size_t i = 0; i < count; i++)
        to[next[digit_of(from[i], digit)]++] = from[i];
}

/* Sorts `from` by the bits in `varying`, through `spare`. Returns which of them has the result. */
static struct keyed *sort_upwards(struct keyed *from, struct keyed *spare, size_t count,
                                  uint64_t varying)
{
    if (count <= INSERTION_MAX) {
        insertion_sort(from, count, varying);
        return from;
    }
    uint64_t widest = count < 2 * DIGITS ? 0xff : DIGITS - 1;
    while (varying) {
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
        struct keyed *sorted = spare;
        spare = from;
        from = sorted;
        varying &= ~(digit.mask << shift);
    }
    return from;
}

static void sort_into(struct keyed *to, struct keyed *from, struct keyed *spare, size_t count,
                      uint64_t varying)
{
    const struct keyed *sorted = sort_upwards(from, spare, count, varying);
    if (sorted != to)
        memcpy(to, sorted, count * sizeof *to);
}

static int sort_in_buckets(struct task *task, struct keyed *items, struct keyed *spare,
                           size_t count, uint64_t varying)
{
    size_t parts = (size_t)task->threads;
    size_t(*next)[DIGITS] = mem_alloc(task, parts, sizeof *next);
    if (!next)
        return -ENOMEM;
    unsigned top = 64 - (unsigned)__builtin_clzll(varying);
    unsigned shift = top - LESSER(top, DIGIT_BITS);
    struct digit digit = {shift, varying >> shift};

#pragma omp parallel num_threads(task->threads)
    {
#pragma omp for
        for (size_t part = 0; part < parts; part++) {
            size_t begin = share_start(count, part, parts);
            count_digits(items + begin, share_start(count, part + 1, parts) - begin, digit,
                         next[part]);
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
            deal(items + begin, share_start(count, part + 1, parts) - begin, digit, next[part],
                 spare);
        }
        const size_t *ends = next[parts - 1];
#pragma omp for schedule(dynamic)
        for (size_t d = 0; d <= digit.mask; d++) {
            size_t begin = d ? ends[d - 1] : 0;
            sort_into(items + begin, spare + begin, items + begin, ends[d] - begin,
                      varying & ~(digit.mask << shift));
        }
    }
    mem_free(next);
    return 0;
}

int sort_keyed(struct task *task, struct keyed *items, size_t count, uint64_t mask)
{
    if (count <= INSERTION_MAX) {
        insertion_sort(items, count, mask);
        return 0;
    }
    uint64_t varying = 0;
    int disordered = 0;
#pragma omp parallel for num_threads(task_team(task, count)) reduction(| : varying, disordered)
    for (size_t i = 1; i < count; i++) {
        varying |= (items[i].key ^ items[0].key) & mask;
        disordered |= (items[i - 1].key & mask) > (items[i].key & mask);
    }
    if (!disordered)
        return 0;

    struct keyed *spare = mem_alloc(task, count, sizeof *spare);
    if (!spare)
        return -ENOMEM;
    int status = 0;
    if (count <= CACHED_ITEMS_MAX)
        sort_into(items, items, spare, count, varying);
    else
        status = sort_in_buckets(task, items, spare, count, varying);
    mem_free(spare);
    return status;
}
