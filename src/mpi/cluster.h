/* All that piefs-mpi does through MPI. */
#pragma once

#include <stdint.h>

struct cluster_request {
    const char *pool, *outdir;
    const char *options; /* or NULL */
    uint32_t run_length; /* 0 to choose */
};

/* Called by every rank. The first reads the paths from stdin. Returns the exit code of the run. */
int cluster_run(const struct cluster_request *request);
