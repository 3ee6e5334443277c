/*
 * The work of a run, and who does what next. Only the first rank has a schedule.
 *
 * A job is a path. A long window is cut into runs of snapshots, which any ranks evaluate; the rank
 * that ends the last of them joins them. So a rank with nothing to do is never needed again.
 */
#pragma once

#include "mpi/outdir.h"

#include <stdio.h>

#define PATH_SIZE 2048

enum order_kind {
    ORDER_NONE,  /* before a rank's first order, and after its last */
    ORDER_WHOLE, /* evaluate and publish the path */
    ORDER_RUN,   /* evaluate the snapshots first .. last as the part numbered `run` */
    ORDER_JOIN,  /* join `runs` parts and publish the path */
};

/* Goes to a rank as plain bytes, and comes back with `failed` set or not. */
struct order {
    enum order_kind kind;
    uint32_t job, run, runs, first, last;
    bool failed;
    char path[PATH_SIZE];
};

struct job {
    char *path;
    uint32_t first, length; /* the window; `length` is 1 if it cannot be cut */
    uint32_t runs, started, ended;
    bool failed;
};

struct schedule {
    struct job *jobs;
    size_t count, capacity, next;
    size_t written, skipped, failed;
};

/* Adds a job for each line that is not done yet, and complains of each bad one. */
void schedule_read(struct schedule *schedule, FILE *list, struct piefs_task *task,
                   struct piefs *pool, const struct outdir *outdir);

/* Cuts windows into runs of at most `run_length` snapshots; with 0, as suits the ranks. */
void schedule_cut(struct schedule *schedule, uint32_t ranks, uint32_t run_length);

/* Takes note of an order that has been carried out, and puts the rank's next in its place. */
void schedule_next(struct schedule *schedule, struct order *order);

void schedule_free(struct schedule *schedule);
