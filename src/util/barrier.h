/*
 * A barrier for a team that meets thousands of times a second. OpenMP's own spins for milliseconds,
 * which on shared cores takes the time from the very thread it waits for. This one soon sleeps.
 */
#pragma once

#include "util/base.h"

#include <stdatomic.h>

/* It starts as zero. */
struct barrier {
    atomic_int arrived, sleepers;
    atomic_uint round;
};

void barrier_wait(struct barrier *barrier, int team);
