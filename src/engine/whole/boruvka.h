/*
 * Edges are ordered by weight, then by source and by target in row order, and an undirected one
 * runs from its first end. No two edges tie, so a snapshot has one minimum spanning forest.
 */
#pragma once

#include "engine/listing/stretches.h"

struct edge_list {
    struct timed_edge *items;
    size_t count, capacity;
};

/*
 * Makes `forest` that of the edges which last through the whole span, in no order, each with the
 * span as its life.
 */
int boruvka(struct task *task, const struct both_ways *graph, struct span span,
            struct edge_list *forest, uint64_t *scanned);
