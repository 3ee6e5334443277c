#include "unit/library.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct piefs_task *caller;
struct piefs *pool;
static char *last_text;

static void set_up(void)
{
    caller = piefs_task_new();
    ck_assert_ptr_nonnull(caller);
    reopen("threads=2");
}

static void tear_down(void)
{
    piefs_close(pool);
    piefs_task_free(caller);
    free(last_text);
    pool = NULL;
    last_text = NULL;
}

void use_library(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
}

void reopen(const char *options)
{
    piefs_close(pool);
    pool = NULL;
    DONE(piefs_open(caller, "test.pool", options, &pool));
}

void expect_outcome(int64_t status, int code, const char *words, const char *call, int line)
{
    if (code ? status != -code || !strstr(piefs_reason(caller), words) : status < 0)
        ck_abort_msg("line %d: %s gave %d \"%s\", not %d \"%s\"", line, call, (int)status,
                     piefs_reason(caller), -code, words);
}

int write_path(const char *path, const char *text)
{
    struct piefs_writer *writer = NULL;
    int status = piefs_writer_open(caller, pool, path, &writer);
    if (!status)
        status = piefs_write(writer, text, strlen(text));
    if (!status)
        status = piefs_writer_commit(writer);
    piefs_writer_close(writer);
    return status;
}

void make_slow_graph(void)
{
    enum {
        EDGES = 50000
    };
    static uint64_t sources[EDGES], targets[EDGES];
    uint64_t seed = 1;
    for (size_t i = 0; i < EDGES; i++) {
        sources[i] = i % 10000;
        targets[i] = random_below(&seed, 10000);
    }
    struct piefs_batch batch = {
        .size = sizeof batch, .count = EDGES, .sources = sources, .targets = targets};
    DONE(piefs_commit(caller, pool, &batch, NULL));
}

const char *read_whole(struct piefs_file *file)
{
    size_t size = piefs_file_size(file);
    free(last_text);
    last_text = calloc(size + 2, 1);
    if (!last_text || piefs_file_read(caller, file, last_text, size + 1, 0) != (int64_t)size)
        ck_abort_msg("a file does not have its stated size: %s", piefs_reason(caller));
    return last_text;
}

const char *read_path(const char *path)
{
    struct piefs_file *file = NULL;
    expect_outcome(piefs_file_open(caller, pool, path, &file), 0, "", path, __LINE__);
    read_whole(file);
    piefs_file_close(file);
    return last_text;
}

uint64_t status_number(const char *key)
{
    char pattern[64];
    snprintf(pattern, sizeof pattern, "\n%s\t", key);
    const char *line = strstr(read_path("status"), pattern);
    if (!line)
        ck_abort_msg("status has no key %s", key);
    return line ? strtoull(line + strlen(pattern), NULL, 10) : 0;
}
