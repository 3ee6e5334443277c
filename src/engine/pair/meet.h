/* The best path between two vertices, by a search from both ends. */
#pragma once

#include "engine/pair/search.h"

/*
 * Finds the route from the query's source to its target, which differ: every vertex of it with its
 * value, or nothing. Under the bottleneck algebras it is the route by hops over the edges that are
 * no worse than the answer.
 */
int find_route(struct search *search);

/* As that, but finds the target alone. */
int find_value(struct search *search);

/* The same two for one snapshot whose whole `column` is known. Not for the bottleneck algebras. */
int read_route(struct search *search);
int read_value(struct search *search);
