/* Any file lands whole or is refused with a reason, and the same wherever its writes split. */
#include "fuzz/fuzz.h"

#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#define FOLDERS_MAX 200
#define POOL_BYTES_MOST (512 << 10) /* or two rows with `step` take as long as a million */

struct outcome {
    int status;
    struct portrait portrait;
};

static int write_in_pieces(struct piefs_task *task, struct piefs *pool, const char *path,
                           const char *data, size_t size, size_t piece)
{
    struct piefs_writer *writer = NULL;
    int status = piefs_writer_open(task, pool, path, &writer);
    for (size_t at = 0; !status && at < size; at += piece)
        status = piefs_write(writer, data + at, LESSER(piece, size - at));
    if (!status)
        status = piefs_writer_commit(writer);
    piefs_writer_close(writer);
    return status;
}

static const char *ingest(struct piefs_task *task, const char *path, const char *data, size_t size,
                          size_t piece, struct outcome *out)
{
    struct piefs *pool;
    unlink("input.pool");
    if (piefs_open(task, "input.pool", FUZZ_OPTIONS, &pool))
        return "no pool can be made";
    const char *wrong = NULL;
    struct rlimit usual;
    getrlimit(RLIMIT_FSIZE, &usual);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){POOL_BYTES_MOST, usual.rlim_max});
    out->status = write_in_pieces(task, pool, path, data, size, piece);
    setrlimit(RLIMIT_FSIZE, &usual);
    if (out->status == -EIO || (out->status && !*piefs_reason(task)))
        wrong = "a refusal has no proper reason";
    else if (portray(task, pool, &out->portrait))
        wrong = "what has landed cannot be read";
    else if (out->status && out->portrait.end)
        wrong = "a refused file made a snapshot";
    piefs_close(pool);
    return wrong;
}

const char *fuzz_input(struct piefs_task *task, const char *data, size_t size)
{
    const char *newline = memchr(data, '\n', LESSER(size, FOLDERS_MAX));
    if (!newline)
        return NULL;
    char path[FOLDERS_MAX + sizeof "ingest//label"];
    int folders = (int)(newline - data);
    snprintf(path, sizeof path, "ingest/%.*s%slabel", folders, data, folders ? "/" : "");
    if (strstr(path, "every")) /* depends on the clock */
        return NULL;
    size -= (size_t)folders + 1;

    struct outcome whole, split;
    const char *wrong = ingest(task, path, newline + 1, size, size, &whole);
    if (!wrong)
        wrong = ingest(task, path, newline + 1, size, 1 + size % 7, &split);
    if (wrong)
        return wrong;
    if (whole.status != split.status || !portraits_equal(&whole.portrait, &split.portrait))
        return "it matters where the writes split";
    struct piefs_verdict verdict = {.size = sizeof verdict};
    if (!whole.status && piefs_check(task, "input.pool", FUZZ_OPTIONS, &verdict))
        return "the pool does not check";
    return NULL;
}
