/* A window of a road graph, whose steps are narrow columns, through each of its readers. */
#include "unit/library.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define WIDTH 4
#define LENGTH 2200
#define SNAPSHOTS 10

/* Each snapshot weighs the source's only road anew, which moves every distance. */
static void make_roads(uint64_t heaviest)
{
    char *text = malloc((size_t)WIDTH * LENGTH * 96), *end = text, line[64];
    ck_assert_ptr_nonnull(text);
    uint64_t seed = heaviest;
    for (int vertex = 1; vertex < WIDTH * LENGTH; vertex++) {
        const int others[] = {vertex + 1, vertex + WIDTH};
        for (size_t i = 0; i < 4; i++)
            end += sprintf(end, "%d %d %u\n", i % 2 ? vertex : others[i / 2],
                           i % 2 ? others[i / 2] : vertex, 1 + random_below(&seed, heaviest));
    }
    sprintf(end, "0 1 1\n");
    DONE(write_path("ingest/x", text));
    free(text);
    for (int snapshot = 1; snapshot < SNAPSHOTS; snapshot++) {
        sprintf(line, snapshot == 6 ? "- 0\n" : "- 0 %d\n0 %d %d\n", 1 + 8 * (snapshot - 1),
                1 + 8 * snapshot, snapshot == 3 ? 1 : snapshot);
        DONE(write_path("ingest/x", line));
    }
}

static char *read_copy(const char *window, const char *query, const char *plan, const char *operand,
                       size_t *size)
{
    char path[96];
    snprintf(path, sizeof path, "snapshots/%s/%s%s/%s", window, query, plan, operand);
    struct piefs_file *file;
    DONE(piefs_file_open(caller, pool, path, &file));
    *size = piefs_file_size(file);
    char *bytes = malloc(*size + 1);
    ck_assert_int_eq(piefs_file_read(caller, file, bytes, *size, 0), *size);
    piefs_file_close(file);
    return bytes;
}

static void expect_plan_as_recomputed(const char *window, const char *query, const char *plan,
                                      const char *operand)
{
    size_t sizes[2];
    char *shared = read_copy(window, query, plan, operand, &sizes[0]);
    char *alone = read_copy(window, query, ",plan=recompute", operand, &sizes[1]);
    ck_assert_msg(sizes[0] == sizes[1] && !memcmp(shared, alone, sizes[0]), "%s/%s/%s differs",
                  window, query, operand);
    free(shared);
    free(alone);
}

static void expect_as_recomputed(const char *window, const char *query, const char *operand)
{
    expect_plan_as_recomputed(window, query, "", operand);
}

START_TEST(every_reader_of_a_result_takes_narrow_steps)
{
    static const struct {
        const char *query;
        uint64_t heaviest;
        uint64_t cell_bytes; /* at most */
    } cases[] = {{"bfs", 1, 3}, {"sssp", 255, 3}, {"sssp", 60000, 5}};
    static const char *const operands[] = {"0", "0.summary", "0.changes", "0.npy", "0.svg"};
    const char *query = cases[_i].query;
    make_roads(cases[_i].heaviest);
    char path[64];
    snprintf(path, sizeof path, "snapshots/0..8/%s/0.explain", query);
    const char *size = strstr(read_path(path), "result_bytes\t");
    ck_assert_ptr_nonnull(size);
    ck_assert_uint_lt(strtoull(strchr(size, '\t'), NULL, 10),
                      (uint64_t)WIDTH * LENGTH * 9 * cases[_i].cell_bytes);

    for (size_t i = 0; i < COUNT_OF(operands); i++)
        expect_as_recomputed("0..8", query, operands[i]);
    expect_as_recomputed("2..5", query, "0"); /* spliced */
    expect_as_recomputed("3..9", query, "0.changes");
    expect_as_recomputed("4/without=9", query, "0");
    expect_as_recomputed("all", "closeness", "0");

    struct piefs_part part;
    struct piefs_file *joined;
    snprintf(path, sizeof path, "snapshots/0..8/%s/0.summary", query);
    DONE(piefs_part_evaluate(caller, pool, path, 0, 8, &part));
    DONE(piefs_part_join(caller, pool, path, &part, 1, &joined));
    char *summary = strdup(read_whole(joined));
    ck_assert_str_eq(summary, read_path(path));
    free(summary);
    piefs_file_close(joined);
    piefs_part_free(&part);
}
END_TEST

/* A summary counts whole columns afresh, until a fraction comes or the window grows long. */
START_TEST(a_summary_goes_on_from_narrow_steps)
{
    make_roads(255);
    DONE(write_path("ingest/x", "0 1 1\n+ 8900\n+ 8901\n+ 8902\n"));
    char line[64];
    for (int snapshot = 0; snapshot < (_i ? 70 : 4); snapshot++) {
        if (!_i && snapshot == 2)
            DONE(piefs_checkpoint(caller, pool));
        sprintf(line, "%d %d %s\n", WIDTH * LENGTH - 9 - snapshot % 5, 8900 + snapshot % 3,
                !_i && snapshot == 3 ? "0.5"
                : snapshot % 2       ? "900"
                                     : "3");
        DONE(write_path("ingest/x", line));
    }
    for (int threads = 1; threads <= 2; threads++) {
        reopen(threads == 1 ? "threads=1" : "threads=2");
        expect_plan_as_recomputed("10..latest", "sssp", ",plan=lanes", "0.summary");
    }
}
END_TEST

TEST_SUITE(roads)
{
    use_library(tests);
    tcase_add_loop_test(tests, a_summary_goes_on_from_narrow_steps, 0, 2);
    tcase_add_loop_test(tests, every_reader_of_a_result_takes_narrow_steps, 0, 3);
}
