/*
 * A replay: all that happens in a window, read from the pool once and in order, across checkpoints.
 *
 * It is a list of acts, one for each snapshot from the last checkpoint up to the window's end. Arcs
 * are numbered in order of birth. An act that restarts takes every arc and vertex away and then
 * brings those of a checkpoint, so an arc that outlasts one has a number on either side of it.
 *
 * Through a lens there is an act for each column, and only the first restarts.
 */
#pragma once

#include "graph/history.h"
#include "graph/store/csr.h"

struct act {
    uint32_t born, born_end; /* the arcs that it brings */
    uint32_t restart;        /* the last act, up to this one, that restarts */
    uint32_t oldest;         /* no earlier act brings an arc that this one or a later one has */
    uint32_t died_count, flip_count;
    uint32_t *died;   /* arcs */
    vertex_id *flips; /* the vertices that come or go */
};

struct replay {
    struct task *task;
    bool grows; /* no edge goes within the window */
    vertex_id vertices;
    struct act *acts;
    uint32_t first, end;    /* the acts of the window; those before lead up to it */
    uint32_t *died, *flips; /* the blocks that hold the acts' lists */

    vertex_id *sources, *targets;
    void *weights;
    enum weight_type weight_type;
    double least_weight, greatest_weight;

    /* By arc, after replay_date_deaths(): the first act that lacks it, which may be its own. */
    uint32_t *deaths;
    _Atomic uint64_t scanned;
};

/* What changes after a window's first snapshot. A lens counts an edge each time that it recurs. */
struct churn {
    uint64_t added, removed;
    uint64_t sizes; /* the edges and names of each snapshot, summed */
    uint64_t most_edges;
};

/* Takes time O(window), and reads no edge. */
struct churn replay_churn(const struct history *history, snapshot_id first, snapshot_id last);

/* What a reader needs besides the sources. */
enum replay_needs {
    REPLAY_TARGETS = 1,
    REPLAY_WEIGHTS = 2,
    REPLAY_SHORT_WEIGHTS = 4, /* declines any but whole ones of 16 bits */
    REPLAY_COUNTS = 8,        /* the lists of `died`, and no edge twice in an act */
    REPLAY_FIRST_FLIPS =
        16, /* only a vertex's first flip after the window's start need be listed */
};

struct replay_request {
    const struct history *history;
    snapshot_id first, last;
    snapshot_id last_death; /* edges that go after this snapshot may as well stay */
    unsigned needs;
    vertex_id vertex; /* the only one whose flips are listed, or NO_VERTEX for all */
};

/* Not a failure: the query is left to the plans that work on views. */
#define REPLAY_DECLINED 1

/* Declines if memory is short, or a lens does more than move lifetimes. Close it in any case. */
int replay_read(struct task *task, struct replay_request request, struct replay *out);
void replay_close(struct replay *replay);

/* Points each act at its part of the two blocks, by its counts. */
void replay_share_lists(struct replay *replay);

/* Fills `deaths` for the arcs of the acts before `end`, as far as those acts tell. */
int replay_date_deaths(struct replay *replay, uint32_t end);

/* For each act, whether it has the request's vertex. NULL on failure; else free it. */
bool *replay_vertex_lifetime(const struct replay *replay);

static inline double replay_weight(const struct replay *replay, uint32_t arc)
{
    return weight_at(replay->weights, replay->weight_type, arc);
}

/* No arc before this one is in the act, or in a later one. */
static inline uint32_t replay_oldest_arc(const struct replay *replay, uint32_t act)
{
    return replay->acts[replay->acts[act].oldest].born;
}
