/* Any path is refused with a reason, or is what stat says: a file has its true size. */
#include "fuzz/fuzz.h"

#include <string.h>
#include <unistd.h>

#define PATH_BYTES_MAX 1024
#define STEPS 8

static int count_entry(void *count, const char *name, enum piefs_kind kind, uint64_t next)
{
    (void)kind, (void)next;
    *(size_t *)count += *name != '\0';
    return 0;
}

static const char *read_whole(struct piefs_task *task, struct piefs *pool, const char *path,
                              const struct piefs_entry *entry)
{
    struct piefs_file *file;
    if (piefs_file_open(task, pool, path, &file))
        return "what stat has found does not open";
    char buffer[777];
    uint64_t offset = 0, size = piefs_file_size(file);
    int64_t got;
    while ((got = piefs_file_read(task, file, buffer, sizeof buffer, offset)) > 0)
        offset += (uint64_t)got;
    piefs_file_close(file);
    if (got || offset != size || (entry->kind == PIEFS_RESULT && size != entry->bytes))
        return "a file does not have its stated size";
    return NULL;
}

static const char *visit(struct piefs_task *task, struct piefs *pool, const char *path)
{
    struct piefs_entry entry = {.size = sizeof entry};
    int status = piefs_stat(task, pool, path, PIEFS_NO_FOLLOW, &entry);
    if (status)
        return status == -EIO || !*piefs_reason(task) ? "a refusal has no proper reason" : NULL;
    char target[PIEFS_NAME_SIZE];
    size_t count = 0;
    switch (entry.kind) {
    case PIEFS_FOLDER:
        return piefs_list(task, pool, path, 0, count_entry, &count) ? "a folder has no list" : NULL;
    case PIEFS_LINK:
        return piefs_readlink(task, pool, path, target) ? "a link has no target" : NULL;
    case PIEFS_CONTROL:
    case PIEFS_LABEL:
    case PIEFS_STAGED:
        return NULL;
    default:
        return read_whole(task, pool, path, &entry);
    }
}

const char *fuzz_path(struct piefs_task *task, const char *data, size_t size)
{
    struct portrait portraits[STEPS + 1];
    struct piefs *pool;
    if ((access("path.pool", F_OK) && story_tell(task, "path.pool", NULL, STEPS, portraits)) ||
        piefs_open(task, "path.pool", "ro," FUZZ_OPTIONS, &pool))
        return "no pool can be made";
    char path[PATH_BYTES_MAX + 1] = "";
    memcpy(path, data, LESSER(size, PATH_BYTES_MAX));
    const char *wrong = visit(task, pool, path);
    piefs_close(pool);
    return wrong;
}
