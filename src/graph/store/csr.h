/* Compressed sparse rows as they lie in the pool, with weights as narrow as their values allow. */
#pragma once

#include "graph/types.h"
#include "util/search.h"

enum weight_type {
    WEIGHT_ONE, /* every weight is 1, and none is stored */
    WEIGHT_U8,
    WEIGHT_U16,
    WEIGHT_U32,
    WEIGHT_F64,
};

/* Pass a constant `type` and the switch compiles away. */
ALWAYS_INLINE double weight_at(const void *weights, enum weight_type type, uint64_t index)
{
    switch (type) {
    case WEIGHT_ONE:
        return 1;
    case WEIGHT_U8:
        return ((const uint8_t *)weights)[index];
    case WEIGHT_U16:
        return ((const uint16_t *)weights)[index];
    case WEIGHT_U32:
        return ((const uint32_t *)weights)[index];
    default:
        return ((const double *)weights)[index];
    }
}

/* The type must hold the weight exactly. */
ALWAYS_INLINE void weight_store(void *weights, enum weight_type type, uint64_t index, double weight)
{
    if (type == WEIGHT_U8)
        ((uint8_t *)weights)[index] = (uint8_t)weight;
    else if (type == WEIGHT_U16)
        ((uint16_t *)weights)[index] = (uint16_t)weight;
    else if (type == WEIGHT_U32)
        ((uint32_t *)weights)[index] = (uint32_t)weight;
    else if (type == WEIGHT_F64)
        ((double *)weights)[index] = weight;
}

static inline size_t weight_size(enum weight_type type)
{
    return type == WEIGHT_ONE ? 0 : (size_t)1 << (type - 1);
}

struct csr {
    vertex_id rows; /* later vertices have no edges here */
    edge_position edges;
    const edge_position *offsets; /* rows + 1 */
    const vertex_id *targets;     /* ascending within a row */
    const void *weights;
    enum weight_type weight_type;
};

/* A second copy of the rows with at least `least_degree` edges; 0 if there is none. */
struct hub_rows {
    uint64_t least_degree;
    struct csr csr;
};

struct edge_range {
    edge_position begin, end;
};

static inline struct edge_range csr_row(const struct csr *csr, vertex_id vertex)
{
    if (vertex >= csr->rows)
        return (struct edge_range){0, 0};
    return (struct edge_range){csr->offsets[vertex], csr->offsets[vertex + 1]};
}

static inline double csr_weight(const struct csr *csr, edge_position position)
{
    return weight_at(csr->weights, csr->weight_type, position);
}

/* Asks for an edge's target and, unless `type` is WEIGHT_ONE, its weight. */
ALWAYS_INLINE void csr_prefetch(const struct csr *csr, enum weight_type type,
                                edge_position position)
{
    __builtin_prefetch(&csr->targets[position]);
    if (type != WEIGHT_ONE)
        __builtin_prefetch((const char *)csr->weights + position * weight_size(type));
}

/* The row that holds `position`, which is not before row `from`. Fast when it is near. */
static inline vertex_id csr_row_at(const struct csr *csr, edge_position position, vertex_id from)
{
    size_t begin = from, step = 8;
    while (begin + step < csr->rows && csr->offsets[begin + step] <= position) {
        begin += step;
        step *= 2;
    }
    size_t end = LESSER(begin + step, csr->rows);
    return (vertex_id)(lower_bound64(csr->offsets, begin + 1, end, position + 1) - 1);
}
