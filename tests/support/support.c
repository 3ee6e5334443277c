#include "support/support.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static struct task test_task;
static struct budget *test_budget;
struct task *task = &test_task;

void test_setup(void)
{
    char folder[] = "test-XXXXXX";
    ck_assert_ptr_nonnull(mkdtemp(folder));
    ck_assert_int_eq(chdir(folder), 0);
    test_budget = budget_new(0, ".");
    ck_assert_ptr_nonnull(test_budget);
    task_init(task, test_budget, 2);
}

void test_teardown(void)
{
    size_t held = budget_used(test_budget) + budget_spilled(test_budget);
    ck_assert_msg(held == 0, "%zu bytes were never freed", held);
    budget_free(test_budget);
}

void expect_ok(int status, const char *call, const char *file, int line)
{
    if (status < 0)
        ck_abort_msg("%s:%d: %s gave %d: %s", file, line, call, status, task->reason);
}

void expect_failure(int status, int code, const char *words, const char *call, const char *file,
                    int line)
{
    ck_assert_msg(status == -code && strstr(task->reason, words),
                  "%s:%d: %s gave %d \"%s\", not %d \"%s\"", file, line, call, status, task->reason,
                  -code, words);
    task_recover(task);
}
