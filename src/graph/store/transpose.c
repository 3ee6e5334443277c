/*
 * A counting sort by target would write all over memory. So the team first deals the arcs into
 * buckets of neighbouring targets, and then one thread sorts each bucket within its cache. Both
 * passes keep the order of the sources.
 */
#include "graph/store/transpose.h"

#include "graph/store/packed.h"
#include "util/memory.h"

#include <string.h>

#define BUCKET_BITS 9
#define BUCKETS ((size_t)1 << BUCKET_BITS)

struct transposition {
    struct csr csr;
    struct csr_arrays out;
    char *items;    /* each a target, a source and a weight */
    unsigned shift; /* from a target to its bucket */
    size_t parts;
    edge_position (*next)[BUCKETS]; /* for each part */
    edge_position starts[BUCKETS + 1];
};

ALWAYS_INLINE size_t item_size(size_t weight_bytes)
{
    return 2 * sizeof(vertex_id) + weight_bytes;
}

static struct edge_range part_of(const struct transposition *job, size_t part)
{
    return (struct edge_range){share_start(job->csr.edges, part, job->parts),
                               share_start(job->csr.edges, part + 1, job->parts)};
}

static void count_part(const struct transposition *job, size_t part)
{
    const vertex_id *targets = job->csr.targets;
    edge_position *counts = job->next[part];
    unsigned shift = job->shift;
    for (struct edge_range range = part_of(job, part); range.begin < range.end; range.begin++)
        counts[targets[range.begin] >> shift]++;
}

static void place_buckets(struct transposition *job)
{
    edge_position start = 0;
    for (size_t bucket = 0; bucket < BUCKETS; bucket++) {
        job->starts[bucket] = start;
        for (size_t part = 0; part < job->parts; part++) {
            edge_position count = job->next[part][bucket];
            job->next[part][bucket] = start;
            start += count;
        }
    }
    job->starts[BUCKETS] = start;
}

ALWAYS_INLINE void deal_part(const struct transposition *job, size_t weight_bytes, size_t part)
{
    const struct csr csr = job->csr;
    struct edge_range range = part_of(job, part);
    edge_position *next = job->next[part], at = range.begin;
    char *items = job->items;
    unsigned shift = job->shift;
    for (vertex_id source = at < range.end ? csr_row_at(&csr, at, 0) : 0; at < range.end;
         source++) {
        for (edge_position end = LESSER(csr.offsets[source + 1], range.end); at < end; at++) {
            vertex_id ends[2] = {csr.targets[at], source};
            char *item = items + next[ends[0] >> shift]++ * item_size(weight_bytes);
            memcpy(item, ends, sizeof ends);
            memcpy(item + sizeof ends, (const char *)csr.weights + at * weight_bytes, weight_bytes);
            __builtin_prefetch(item + 64, 1);
        }
    }
}

ALWAYS_INLINE void sort_bucket(const struct transposition *job, size_t weight_bytes, size_t bucket)
{
    const struct csr_arrays out = job->out;
    size_t size = item_size(weight_bytes), first = LESSER(bucket << job->shift, job->csr.rows);
    size_t rows = LESSER((bucket + 1) << job->shift, job->csr.rows) - first;
    const char *begin = job->items + job->starts[bucket] * size;
    const char *end = job->items + job->starts[bucket + 1] * size;
    edge_position *cursors = out.offsets + 1, start = job->starts[bucket];
    vertex_id ends[2];
    memset(cursors + first, 0, rows * sizeof *cursors);
    for (const char *item = begin; item < end; item += size) {
        memcpy(ends, item, sizeof ends);
        cursors[ends[0]]++;
    }
    for (size_t row = first; row < first + rows; row++) {
        edge_position count = cursors[row];
        cursors[row] = start;
        start += count;
    }
    /* Placing moves each cursor to its row's end, which is the next row's offset. */
    for (const char *item = begin; item < end; item += size) {
        memcpy(ends, item, sizeof ends);
        edge_position at = cursors[ends[0]]++;
        out.targets[at] = ends[1];
        memcpy((char *)out.weights + at * weight_bytes, item + sizeof ends, weight_bytes);
    }
}

ALWAYS_INLINE void move_as(const struct transposition *job, size_t weight_bytes, bool deals,
                           size_t index)
{
    if (deals)
        deal_part(job, weight_bytes, index);
    else
        sort_bucket(job, weight_bytes, index);
}

static void move(const struct transposition *job, bool deals, size_t index)
{
    switch (job->csr.weight_type) {
    case WEIGHT_ONE:
        move_as(job, 0, deals, index);
        break;
    case WEIGHT_U8:
        move_as(job, sizeof(uint8_t), deals, index);
        break;
    case WEIGHT_U16:
        move_as(job, sizeof(uint16_t), deals, index);
        break;
    case WEIGHT_U32:
        move_as(job, sizeof(uint32_t), deals, index);
        break;
    default:
        move_as(job, sizeof(double), deals, index);
    }
}

int csr_transpose(struct task *task, const struct csr *csr, void *scratch, struct csr_arrays out)
{
    int team = task_team(task, csr->edges);
    struct transposition job = {
        *csr,         out,
        scratch,      GREATER(bits_needed(csr->rows), BUCKET_BITS) - BUCKET_BITS,
        (size_t)team, .next = mem_zalloc(task, (size_t)team, sizeof *job.next)};
    if (!job.next)
        return -ENOMEM;
#pragma omp parallel num_threads(team)
    {
#pragma omp for
        for (size_t part = 0; part < job.parts; part++)
            count_part(&job, part);
#pragma omp single
        place_buckets(&job);
#pragma omp for
        for (size_t part = 0; part < job.parts; part++)
            move(&job, true, part);
#pragma omp for schedule(dynamic)
        for (size_t bucket = 0; bucket < BUCKETS; bucket++)
            if (!task_check(task))
                move(&job, false, bucket);
    }
    out.offsets[0] = 0;
    mem_free(job.next);
    return task_check(task);
}
