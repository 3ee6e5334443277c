/*
 * A line of progress on stderr. There is one, as there is one stderr. It shows only on a terminal,
 * in the foreground, and for work that has taken long enough to notice.
 */
#pragma once

#include "piefs/piefs.h"

#include <stdbool.h>

/* Starts a thread if stderr is a terminal. Without it, the other calls show nothing. */
void meter_start(void);
void meter_stop(void);

/* Begins a phase that meter_advance() counts in bytes. `total` is 0 if unknown. */
void meter_count(const char *verb, uint64_t total);
void meter_advance(uint64_t bytes);

/* Begins a phase that follows the call under way on `task`. */
void meter_follow(const char *verb, const struct piefs_task *task);

/* Ends the phase, and takes the line off the screen. */
void meter_rest(void);

/* Clears the line for a message. Hold stderr's lock from here until that is printed. */
void meter_wipe(void);

struct reading {
    const char *verb;
    uint64_t done, total; /* `total` is 0 if unknown */
    double seconds;
    bool in_bytes;
};

#define METER_LINE_SIZE 80

/* Such as "reading 1.2 GB of 4.8 GB, 150.0 MB/s, 0:24 left". */
void meter_describe(const struct reading *reading, char line[METER_LINE_SIZE]);
