/* What `auto` decides. */
#pragma once

#include "engine/path/plan.h"

/* Where a view that begins at `first` should end, at `last` or before. */
snapshot_id choose_view_end(const struct history *history, snapshot_id first, snapshot_id last);

/* Whether a search from the source grows slowly, as on a road map. */
bool looks_thin(const struct path_run *run);

/* The plan to try first, or, given one that gave up, next. The last resort never gives up. */
enum plan choose_plan(const struct path_run *run, enum plan abandoned);

/* Whether the tables of plan_lanes() would stay on the heap. */
bool lanes_fit(const struct path_run *run);

/* Sets `run->pruning` from a sample of the graph, or leaves it zero where the method would lose. */
void pruning_init(struct path_run *run);

/* The narrowest type that is likely to hold the run's costs, or a negative errno. */
int narrowest_cost_type(struct path_run *run);
