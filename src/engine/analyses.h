/* The queries besides the five single-source ones: each is the `run` of a row of query_types. */
#pragma once

#include "engine/result.h"

/* whole/ */
int run_wcc(struct task *task, struct result *result);
int run_pagerank(struct task *task, struct result *result);
int run_degree(struct task *task, struct result *result);
int run_bc(struct task *task, struct result *result);
int run_mst(struct task *task, struct result *result);

/* listing/ */
int run_out(struct task *task, struct result *result);
int run_in(struct task *task, struct result *result);
int run_edges(struct task *task, struct result *result);
int run_diff(struct task *task, struct result *result);

/* pair/ */
int run_pair(struct task *task, struct result *result);
int run_route(struct task *task, struct result *result);
int run_nearest(struct task *task, struct result *result);
