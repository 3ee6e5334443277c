/* Feeds files to ingest, and spells out the graphs that they make. */
#pragma once

#include "ingest/ingest.h"
#include "support/support.h"

/* What came of a file. */
struct outcome {
    int status;
    char said[4 * REASON_SIZE]; /* the refusal, or the warnings */
    size_t accepted;            /* the bytes of the writes that succeeded */
};

/* A new, empty pool. */
struct graph *fresh_graph(bool undirected);

/* Writes at most `piece` bytes at a time: as many as that, or if `seed` is given a random number.
 */
struct outcome feed(struct graph *graph, const char *folders, struct name file, size_t piece,
                    uint64_t *seed);

static inline struct outcome feed_text(struct graph *graph, const char *folders, const char *text)
{
    return feed(graph, folders, text_of(text), SIZE_MAX, NULL);
}

/*
 * Every snapshot, as in "1>2 2>3=0.5 | 2>3=0.5". With `timed`, each begins with its time. The
 * caller frees it with mem_free().
 */
char *spell_graph(struct graph *graph, bool timed);
