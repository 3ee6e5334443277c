/* Runs the Check suites that are linked in. CK_RUN_SUITE=NAME picks one; --list names them. */
#include "support/support.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SECONDS_PER_TEST 120

static struct {
    const char *name;
    void (*fill)(TCase *tests);
} suites[128];
static size_t suite_count;

void register_suite(const char *name, void (*fill)(TCase *tests))
{
    if (suite_count == COUNT_OF(suites))
        abort();
    suites[suite_count].name = name;
    suites[suite_count++].fill = fill;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status, (void)type, (void)walk;
    return remove(path);
}

int main(int argc, char **argv)
{
    if (argc > 1 && strcmp(argv[1], "--list") == 0) {
        for (size_t i = 0; i < suite_count; i++)
            puts(suites[i].name);
        return EXIT_SUCCESS;
    }

    char scratch[4096];
    const char *parent = getenv("TMPDIR");
    snprintf(scratch, sizeof scratch, "%s/piefs-unit-XXXXXX", parent ? parent : "/tmp");
    if (!mkdtemp(scratch) || chdir(scratch)) {
        perror(scratch);
        return EXIT_FAILURE;
    }

    /* This process must start no OpenMP team: a child forked after one hangs in its first. */
    SRunner *runner = srunner_create(NULL);
    for (size_t i = 0; i < suite_count; i++) {
        Suite *suite = suite_create(suites[i].name);
        TCase *tests = tcase_create(suites[i].name);
        tcase_add_checked_fixture(tests, test_setup, test_teardown);
        tcase_set_timeout(tests, SECONDS_PER_TEST);
        suites[i].fill(tests);
        suite_add_tcase(suite, tests);
        srunner_add_suite(runner, suite);
    }
    srunner_run_all(runner, CK_ENV);
    int failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    nftw(scratch, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
    return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
