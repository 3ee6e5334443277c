/* Asking a model's pool a question under every plan, for the suites of the analyses. */
#pragma once

#include "engine/result.h"
#include "support/model.h"

/* Small, large and long histories, sparse and dense, each directed and undirected. */
#define ASK_CASES 14

struct model *ask_model(int index, enum model_weights weights);

/* One snapshot, of the vertices below `vertices` and these arcs in the order given. */
struct model *ask_model_of_arcs(const struct model_arc *arcs, size_t count, vertex_id vertices);

/* A query of the model's whole history. */
struct query ask_query(const struct model *model, const char *name, const char *parameters);

/* Narrows the window at random. */
void ask_random_window(struct query *query, uint64_t *seed);

/* A vertex that some snapshot up to the window's end has named. */
vertex_id ask_random_vertex(const struct model *model, const struct query *query, uint64_t *seed);

struct result *ask(const struct model *model, struct query query, enum plan plan, int threads);

/* Asserts that every plan, on 1 and 4 threads, gives the same bits, and returns them. */
struct result *ask_every_way(const struct model *model, struct query query);

bool results_are_equal(const struct result *a, const struct result *b);

/* Zeroed, from the task's budget. */
void *ask_array(size_t count, size_t size);

/* The arc's weight in the snapshot, or NaN. */
double ask_weight(const struct model *model, snapshot_id snapshot, vertex_id source,
                  vertex_id target);
