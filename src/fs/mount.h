/* Mounting a pool: all that the command line needs of FUSE. */
#pragma once

#include <stdbool.h>

struct mount_request {
    const char *pool, *mountpoint;
    const char *options; /* every -o, joined with commas: piefs's, FUSE's and mount(8)'s; or NULL */
    bool foreground;     /* log to stderr instead of syslog, and serve in this process */
};

enum mount_outcome {
    MOUNT_DONE,
    MOUNT_FAILED,
    MOUNT_MISUSED, /* a bad option */
};

/*
 * Leaves a daemon behind and returns once the mount answers, or in the foreground returns after
 * the unmount. Says on stderr what went wrong and what to do. It forks, so call it before starting
 * any thread; the daemon inherits the caller's processors and memory policy.
 */
enum mount_outcome mount_pool(const struct mount_request *request);
