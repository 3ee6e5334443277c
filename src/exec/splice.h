/*
 * Making a result from runs of other results. No cell depends on the window, so those of any
 * windows fit together.
 */
#pragma once

#include "exec/continuation.h"

/* The snapshots [first, last] of a result, or of what continues it. */
struct piece {
    const struct continuation *from;
    snapshot_id first, last;
};

/* Gives a new result an empty series of the same kind as `like`. */
int start_series_like(struct task *task, struct result *result, const struct series *like,
                      uint32_t rows);

/* Fills in a new result from pieces that cover its window in order. */
int splice(struct task *task, struct result *result, const struct piece *pieces, size_t count);

/* The same for one row, in time that does not grow with the others. */
int splice_row(struct task *task, struct result *result, struct piece piece, vertex_id vertex);

/* The same for just the rows that change, where all of the steps come after the origin. */
int splice_changes(struct task *task, struct result *result, struct piece piece);
