/*
 * A barrier for a team that meets thousands of times a second. OpenMP's own spins for milliseconds,
 * which on shared cores takes the time from the very thread it waits for. This one soon sleeps.
 */
#pragma once

#include "util/base.h"

#include <stdatomic.h>

struct barrier {
    int spins;
    atomic_int arrived, sleepers;
    atomic_uint round;
};

void barrier_init(struct barrier *barrier, int team);
void barrier_wait(struct barrier *barrier, int team);
