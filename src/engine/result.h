/* What a query returns. A finished result is immutable, and any thread may read it. */
#pragma once

#include "engine/query.h"
#include "engine/series.h"

enum result_shape {
    SHAPE_SERIES, /* a value for each vertex and snapshot */
    SHAPE_TABLE,  /* rows under named columns */
    SHAPE_DIFF,   /* a table `src dst weight` that is printed as a native batch; see below */
};

/*
 * In SHAPE_DIFF a finite weight adds the edge and NaN deletes it. Where dst is NO_VERTEX the row
 * adds the vertex src, or with NaN deletes it.
 */

enum column_type {
    COLUMN_COUNT,     /* uint32_t: a rank or a step */
    COLUMN_SNAPSHOT,  /* snapshot_id, shown by its history_number() */
    COLUMN_TIME,      /* uint32_t: the snapshot whose time is meant */
    COLUMN_VERTEX,    /* vertex_id */
    COLUMN_NUMBER,    /* double */
    COLUMN_TIMESTAMP, /* timestamp: a time that need be no snapshot's */
};

static inline size_t cell_size(enum column_type type)
{
    return type == COLUMN_NUMBER || type == COLUMN_TIMESTAMP ? sizeof(uint64_t) : sizeof(uint32_t);
}

#define COLUMNS_MAX 10

struct column {
    const char *name;
    enum column_type type;
    void *cells; /* from mem_alloc() */
};

struct table {
    size_t rows, width;
    struct column columns[COLUMNS_MAX];
};

/*
 * A network is two tables, each with a row for each stretch of snapshots in which an edge or a
 * vertex is present, in order of the columns. An undirected edge is listed from its first end.
 */
enum {
    STRETCH_SRC,
    STRETCH_DST,
    STRETCH_WEIGHT,
    STRETCH_FIRST,
    STRETCH_LAST,
};

enum {
    STAY_VERTEX,
    STAY_FIRST,
    STAY_LAST,
};

struct summary;

struct result {
    struct query query;
    struct history history; /* held, with its names loaded */
    enum result_shape shape;
    struct series series;
    struct table table;
    struct table vertices; /* of a network, whose edges are `table` */

    /* A deferred result has no cells yet: see exec/reuse.h. It may have a summary a snapshot. */
    bool is_deferred;
    struct summary *summaries;

    /* For .explain. */
    const char *plan; /* the one that gave the answer; never "auto" */
    uint64_t edges_scanned;
    uint64_t bytes_read; /* from disks, by the whole process meanwhile */
    uint32_t views;
    uint32_t reused; /* snapshots that were not evaluated again */
    double seconds;
    char notes[256]; /* more "key\tvalue\n" lines */
};

/* An empty result, for a caller that fills it in; and one that explains itself as `like` does. */
int result_new(struct task *task, const struct history *history, const struct query *query,
               struct result **out);
int result_new_like(struct task *task, const struct result *like, struct result **out);

/* Makes history_name() work for the vertices that a filled result names, or only its query. */
int result_load_names(struct task *task, const struct result *result);
int result_load_operands(struct task *task, const struct result *result);

/* Calls the `run` of its query, or streams the edges if they do not fit in memory. */
int result_fill(struct task *task, struct result *result);

/* Evaluates a query whose window and vertices lie in `history`. */
int query_run(struct task *task, const struct history *history, const struct query *query,
              struct result **out);

/* Takes the row of one vertex from the result of `NAME/all`, so that many rows cost one run. */
int result_narrow(struct task *task, const struct result *all, vertex_id vertex,
                  struct result **out);

size_t result_bytes(const struct result *result);
void result_free(struct result *result);

/* Adds a line to `notes`. */
void result_note(struct result *result, const char *key, const char *format, ...) PRINTF_LIKE(3, 4);
