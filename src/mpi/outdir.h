/*
 * The folder of results. A file is written in a scratch folder within it, synced, and renamed, so a
 * file that is there is whole. Calls that return int complain and give an exit code.
 */
#pragma once

#include "piefs/piefs.h"

#include <stdbool.h>

#define SCRATCH_TEMPLATE ".piefs-XXXXXX"

struct outdir {
    const char *path;
    int descriptor;
    char scratch[sizeof SCRATCH_TEMPLATE]; /* of this run; all ranks share it */
};

/* For the first rank: makes the folder and its scratch folder, and clears away dead runs' ones. */
int outdir_begin(struct outdir *outdir);
void outdir_end(struct outdir *outdir);

/* For the other ranks, once they have the name of the scratch folder. */
int outdir_join(struct outdir *outdir);

bool outdir_has(const struct outdir *outdir, const char *path);

/* Makes `path` a symbolic link, in place of any earlier one. */
int outdir_link(const struct outdir *outdir, const char *path, const char *target);

/* No two callers in a run use one `job`. */
int outdir_publish(const struct outdir *outdir, uint32_t job, const char *path,
                   struct piefs_task *task, struct piefs_file *file);

/*
 * Parts pass from rank to rank through the scratch folder, so no rank waits for another to listen.
 * Taking one deletes its file; release it with outdir_drop_part(). `path` is for complaints.
 */
int outdir_put_part(const struct outdir *outdir, uint32_t job, uint32_t run, const char *path,
                    const struct piefs_part *part);
int outdir_take_part(const struct outdir *outdir, uint32_t job, uint32_t run, const char *path,
                     struct piefs_part *out);
void outdir_drop_part(struct piefs_part *part);
