#include "support/support.h"
#include "util/sort.h"
#include "util/text.h"

START_TEST(sorting_is_stable_on_the_masked_bits)
{
    static const size_t counts[] = {0, 1, 48, 49, 3000, 40000, 200000};
    static const uint64_t masks[] = {UINT64_MAX, 0x000fffff000fffff, 0xff00000000, 5};
    uint64_t seed = (uint64_t)_i, mask = masks[_i % 4], sum = 0;
    size_t count = counts[_i / 4 % 7];
    /* Keys whose varying bits fit one word with the payload, and keys whose bits do not. */
    uint64_t varying = _i < 28 ? UINT64_MAX : 0x003fffff00ffffffU, fixed = 0x8000000040000000U;
    struct keyed *items = mem_alloc(task, count, sizeof *items);
    for (size_t i = 0; i < count; i++) {
        items[i] = (struct keyed){(random_next(&seed) & varying) | fixed, .word = i};
        sum += mix64(items[i].key + i);
    }
    OK(sort_keyed(task, items, count, mask));
    size_t disorders = 0;
    for (size_t i = 0; i < count; i++) {
        sum -= mix64(items[i].key + items[i].word);
        if (i > 0) {
            uint64_t before = items[i - 1].key & mask, key = items[i].key & mask;
            disorders += before > key || (before == key && items[i - 1].word > items[i].word);
        }
    }
    ck_assert_uint_eq(disorders, 0);
    ck_assert_uint_eq(sum, 0);
    mem_free(items);
}
END_TEST

/* Most keys share their high bits, as the arcs of a hub do, so some buckets are dealt again. */
START_TEST(a_sort_that_spills_is_stable)
{
    struct task small;
    task_init(&small, budget_new(4 << 20, "."), 2);
    size_t count = 1200000, wrong = 0;
    uint64_t seed = (uint64_t)_i, keys = _i ? UINT64_MAX : 0xfffff, sum = 0;
    uint64_t first_word = 0x3ffffffffff00000; /* the words cross a carry, as doubles do at 2 */
    struct keyed *items = mem_alloc(&small, count, sizeof *items);
    for (size_t i = 0; i < count; i++) {
        uint64_t key = random_next(&seed) & (i % 16 ? 0x3ff : keys);
        items[i] = (struct keyed){key, .word = first_word + i};
        sum += mix64(key + first_word + i);
    }
    OK(sort_keyed(&small, items, count, UINT64_MAX));
    for (size_t i = 0; i < count; i++) {
        sum -= mix64(items[i].key + items[i].word);
        wrong += i && (items[i - 1].key == items[i].key ? items[i - 1].word >= items[i].word
                                                        : items[i - 1].key > items[i].key);
    }
    ck_assert_uint_eq(wrong, 0);
    ck_assert_uint_eq(sum, 0);

    items[0].key = keys;
    small.cancelled = true;
    ck_assert_int_eq(sort_keyed(&small, items, count, UINT64_MAX), -EINTR);
    mem_free(items);
    budget_free(small.budget);
}
END_TEST

#ifndef __SANITIZE_ADDRESS__ /* which maps nothing */
START_TEST(an_array_of_half_the_budget_stays_on_the_heap)
{
    struct task small;
    task_init(&small, budget_new(128 << 20, "."), 1);
    char *bytes = NULL;
    size_t capacity = 0;
    while (capacity <= 64 << 20)
        OK(mem_reserve(&small, &bytes, &capacity, capacity + 1, 1));
    ck_assert_uint_eq(budget_spilled(small.budget), 0);
    mem_free(bytes);
    budget_free(small.budget);
}
END_TEST
#endif

START_TEST(a_growing_array_spills_and_keeps_its_items)
{
    struct task small;
    task_init(&small, budget_new(1 << 20, "."), 1);
    uint32_t *items = NULL, count = 1 << 20, wrong = 0;
    size_t capacity = 0;
    for (uint32_t i = 0; i < count; i++) {
        OK(mem_reserve(&small, &items, &capacity, i + 1, sizeof *items));
        items[i] = i;
    }
    for (uint32_t i = 0; i < count; i++)
        wrong += items[i] != i;
    ck_assert_uint_eq(wrong, 0);
    ck_assert_uint_eq(budget_used(small.budget), 0);
    ck_assert_uint_ge(budget_spilled(small.budget), count * sizeof *items);
    mem_free(items);
    ck_assert_uint_eq(budget_spilled(small.budget), 0);
    budget_free(small.budget);
}
END_TEST

START_TEST(reused_memory_never_overlaps_and_comes_zeroed)
{
    struct task small;
    task_init(&small, budget_new(256 << 20, "."), 1);
    enum {
        STRIDE = 1 << 16
    };
    uint8_t *blocks[8] = {0};
    uint64_t seed = 1, wrong = 0;
    for (int round = 0; round < 200; round++) {
        uint32_t slot = random_below(&seed, COUNT_OF(blocks));
        size_t kept = mem_size(blocks[slot]), size = random_below(&seed, 1 << (18 + round % 7));
        if (round % 3) {
            mem_free(blocks[slot]);
            blocks[slot] = mem_zalloc(&small, size, 1);
        } else {
            blocks[slot] = mem_resize(&small, blocks[slot], size, 1);
        }
        for (size_t at = 0; at < size; at += STRIDE) {
            wrong += round % 3 ? blocks[slot][at] != 0 : at < kept && blocks[slot][at] != slot + 1;
            blocks[slot][at] = (uint8_t)(slot + 1);
        }
    }
    ck_assert_uint_eq(wrong, 0);
    for (size_t slot = 0; slot < COUNT_OF(blocks); slot++)
        mem_free(blocks[slot]);
    ck_assert_uint_eq(budget_used(small.budget), 0);
    budget_free(small.budget);
}
END_TEST

START_TEST(small_blocks_stop_at_the_limit)
{
    struct task small;
    task_init(&small, budget_new(64 << 10, "."), 1);
    void *blocks[100];
    size_t count = 0;
    while (count < COUNT_OF(blocks) && (blocks[count] = mem_alloc(&small, 1000, 1)))
        count++;
    ck_assert_uint_lt(count, 64);
    ck_assert_int_eq(small.error, -ENOMEM);
    while (count)
        mem_free(blocks[--count]);
    budget_free(small.budget);
}
END_TEST

START_TEST(the_first_failure_stands)
{
    task_report(task, EINVAL, "weight %d", 1);
    task_report(task, EIO, "later");
    task_prefix(task, "line %d: ", 7);
    FAILS(task_check(task), EINVAL, "line 7: weight 1");
    task->cancelled = true;
    FAILS(task_check(task), EINTR, "interrupted");
}
END_TEST

START_TEST(text_grows)
{
    struct text text = {.task = task};
    text_puts(&text, "a");
    text_printf(&text, "%020d", 7);
    ck_assert_str_eq(text.bytes, "a00000000000000000007");
    mem_free(text.bytes);
}
END_TEST

TEST_SUITE(util)
{
    tcase_add_loop_test(tests, sorting_is_stable_on_the_masked_bits, 0, 56);
    tcase_add_loop_test(tests, a_sort_that_spills_is_stable, 0, 2);
#ifndef __SANITIZE_ADDRESS__
    tcase_add_test(tests, an_array_of_half_the_budget_stays_on_the_heap);
#endif
    tcase_add_test(tests, a_growing_array_spills_and_keeps_its_items);
    tcase_add_test(tests, reused_memory_never_overlaps_and_comes_zeroed);
    tcase_add_test(tests, small_blocks_stop_at_the_limit);
    tcase_add_test(tests, the_first_failure_stands);
    tcase_add_test(tests, text_grows);
}
