#include "mpi/schedule.h"

#include "cli/console.h"

#include <stdlib.h>
#include <string.h>

/* Each run pays for a whole solve of its own, so a shorter one costs more than sharing saves. */
#define RUN_LENGTH_MIN 64
#define RUNS_PER_RANK 4

#define WINDOWS "snapshots/"
#define BYTE_ORDER_MARK "\xef\xbb\xbf"

/* Drops empty and "." steps. A ".." could lead out of the folder of results. */
static int tidy_path(char *line, char path[PATH_SIZE])
{
    size_t size = 0;
    *path = '\0';
    for (char *step; (step = strsep(&line, "/"));) {
        if (strcmp(step, "..") == 0)
            return complain("%s/..: a path cannot go up; a vertex named so is %%2E%%2E", path);
        if (*step && strcmp(step, ".") != 0)
            size += (size_t)snprintf(path + size, PATH_SIZE - size, "%s%s", size ? "/" : "", step);
        if (size >= PATH_SIZE)
            return complain("%.60s...: %s", path, strerror(ENAMETOOLONG));
    }
    return EXIT_SUCCESS;
}

/*
 * As in a mount, a window that moves is a link to a numbered one. So a rerun on a pool that has
 * grown does not take an old "latest" for done.
 */
static int settle_window(struct piefs_task *task, struct piefs *pool, const struct outdir *outdir,
                         char path[PATH_SIZE])
{
    char link[PATH_SIZE], target[PIEFS_NAME_SIZE];
    bool in_window = strncmp(path, WINDOWS, strlen(WINDOWS)) == 0;
    const char *rest = in_window ? strchr(path + strlen(WINDOWS), '/') : NULL;
    if (!rest)
        return EXIT_SUCCESS;
    snprintf(link, sizeof link, "%.*s", (int)(rest - path), path);
    if (piefs_readlink(task, pool, link, target))
        return EXIT_SUCCESS;

    char settled[PATH_SIZE];
    if (snprintf(settled, sizeof settled, WINDOWS "%s%s", target, rest) >= PATH_SIZE)
        return complain("%.60s...: %s", path, strerror(ENAMETOOLONG));
    memcpy(path, settled, PATH_SIZE);
    return outdir_link(outdir, link, target);
}

static int add_job(struct schedule *schedule, const char *path, const struct piefs_entry *entry)
{
    if (schedule->count == schedule->capacity) {
        size_t capacity = 2 * schedule->capacity + 64;
        struct job *jobs = reallocarray(schedule->jobs, capacity, sizeof *jobs);
        if (!jobs)
            return complain("%s: out of memory", path);
        schedule->jobs = jobs;
        schedule->capacity = capacity;
    }
    char *copy = strdup(path);
    if (!copy)
        return complain("%s: out of memory", path);
    uint32_t length = entry->divisible ? entry->last - entry->first + 1 : 1;
    schedule->jobs[schedule->count++] =
        (struct job){.path = copy, .first = entry->first, .length = length, .runs = 1};
    return EXIT_SUCCESS;
}

static int add_line(struct schedule *schedule, char *line, struct piefs_task *task,
                    struct piefs *pool, const struct outdir *outdir)
{
    char path[PATH_SIZE];
    struct piefs_entry entry = {.size = sizeof entry};
    if (tidy_path(line, path))
        return EXIT_FAILURE;
    int error = piefs_stat(task, pool, path, PIEFS_NO_EVALUATE, &entry);
    if (error)
        return complain_of(path, task, error);
    if (entry.kind == PIEFS_FOLDER)
        return complain("%s/: %s", path, strerror(EISDIR));
    if (settle_window(task, pool, outdir, path))
        return EXIT_FAILURE;
    if ((entry.kind != PIEFS_RESULT && entry.kind != PIEFS_REPORT) || !outdir_has(outdir, path))
        return add_job(schedule, path, &entry);
    schedule->skipped++;
    return EXIT_SUCCESS;
}

void schedule_read(struct schedule *schedule, FILE *list, struct piefs_task *task,
                   struct piefs *pool, const struct outdir *outdir)
{
    char *buffer = NULL;
    size_t capacity = 0, number = 0;
    for (ssize_t size; (size = getline(&buffer, &capacity, list)) >= 0;) {
        char *rest = buffer;
        if (++number == 1 && strncmp(rest, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0)
            rest += strlen(BYTE_ORDER_MARK);
        if (strlen(buffer) != (size_t)size) {
            complain("line %zu holds a NUL; the list must be UTF-8, a path a line", number);
            schedule->failed++;
            continue;
        }
        for (char *line; (line = strsep(&rest, "\r\n"));)
            if (*line && *line != '#' && add_line(schedule, line, task, pool, outdir))
                schedule->failed++;
    }
    if (!feof(list)) {
        complain("the list of paths: %s", strerror(errno));
        schedule->failed++;
    }
    free(buffer);
}

void schedule_cut(struct schedule *schedule, uint32_t ranks, uint32_t run_length)
{
    uint64_t total = 0;
    for (size_t i = 0; i < schedule->count; i++)
        total += schedule->jobs[i].length;
    uint64_t share = ranks == 1 ? total : total / ranks / RUNS_PER_RANK;
    uint64_t longest = run_length ? run_length : GREATER(share, RUN_LENGTH_MIN);
    for (size_t i = 0; i < schedule->count; i++)
        schedule->jobs[i].runs = (uint32_t)divide_up(schedule->jobs[i].length, longest);
}

/* Returns whether the job now needs only its join. */
static bool note_outcome(struct schedule *schedule, const struct order *order)
{
    struct job *job = &schedule->jobs[order->job];
    if (order->failed && !job->failed) {
        job->failed = true;
        schedule->failed++;
    }
    if (job->failed)
        return false;
    if (order->kind == ORDER_RUN)
        return ++job->ended == job->runs;
    schedule->written++;
    return false;
}

static uint32_t run_start(const struct job *job, uint32_t run)
{
    return job->first + (uint32_t)((uint64_t)job->length * run / job->runs);
}

void schedule_next(struct schedule *schedule, struct order *order)
{
    if (order->kind != ORDER_NONE && note_outcome(schedule, order)) {
        order->kind = ORDER_JOIN;
        return;
    }
    *order = (struct order){.kind = ORDER_NONE};
    for (; schedule->next < schedule->count; schedule->next++) {
        struct job *job = &schedule->jobs[schedule->next];
        if (job->failed || job->started == job->runs)
            continue;
        order->kind = job->runs == 1 ? ORDER_WHOLE : ORDER_RUN;
        order->job = (uint32_t)schedule->next;
        order->runs = job->runs;
        order->run = job->started++;
        order->first = run_start(job, order->run);
        order->last = run_start(job, order->run + 1) - 1;
        snprintf(order->path, sizeof order->path, "%s", job->path);
        return;
    }
}

void schedule_free(struct schedule *schedule)
{
    for (size_t i = 0; i < schedule->count; i++)
        free(schedule->jobs[i].path);
    free(schedule->jobs);
}
