/* What the Check suites share. */
#pragma once

#include "util/memory.h"

#include <check.h>

/*
 * Declares a suite: TEST_SUITE(sort) { tcase_add_test(tests, ...); }. Each test runs in a process
 * of its own, in an empty folder of its own, with `task` ready.
 */
#define TEST_SUITE(name)                                           \
    static void fill_##name(TCase *tests);                         \
    __attribute__((constructor)) static void register_##name(void) \
    {                                                              \
        register_suite(#name, fill_##name);                        \
    }                                                              \
    static void fill_##name(TCase *tests)

void register_suite(const char *name, void (*fill)(TCase *tests));

/* Has 2 threads and the default budget. A test fails if it leaves memory in that budget. */
extern struct task *task;

void test_setup(void);
void test_teardown(void);

/* Asserts that a call succeeds, and shows the task's reason if not. */
#define OK(call) expect_ok(call, #call, __FILE__, __LINE__)

/* Asserts that a call fails with `code` and a reason that holds `words`; then clears the task. */
#define FAILS(call, code, words) expect_failure(call, code, words, #call, __FILE__, __LINE__)

void expect_ok(int status, const char *call, const char *file, int line);
void expect_failure(int status, int code, const char *words, const char *call, const char *file,
                    int line);

/* A seeded generator: any state will do. */
static inline uint64_t random_next(uint64_t *state)
{
    return mix64(*state += 0x9e3779b97f4a7c15U);
}

static inline uint32_t random_below(uint64_t *state, uint64_t bound)
{
    return (uint32_t)(random_next(state) % bound);
}
