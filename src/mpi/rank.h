/* What each process of a run holds, and the orders that it carries out. */
#pragma once

#include "mpi/schedule.h"

struct rank {
    struct piefs_task *task;
    struct piefs *pool;
    struct outdir outdir;
};

/* Complains if it fails, and returns an exit code. */
int rank_obey(struct rank *rank, const struct order *order);
