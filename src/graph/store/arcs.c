#include "graph/store/arcs.h"

#include "util/bitmap.h"

#include <math.h>

#define MERGE_PARTS 64

int arcs_new(struct task *task, size_t capacity, struct arcs *out)
{
    *out = (struct arcs){.items = mem_alloc(task, capacity, sizeof *out->items)};
    return out->items ? 0 : -ENOMEM;
}

void arcs_free(struct arcs *arcs)
{
    if (!arcs->borrowed)
        mem_free(arcs->items);
    *arcs = (struct arcs){0};
}

int arcs_transpose(struct task *task, struct arcs *arcs)
{
    if (arcs->count == 1)
        arcs->items->key = pair_reversed(arcs->items->key);
    if (arcs->count <= 1)
        return 0;
#pragma omp parallel for num_threads(task_team(task, arcs->count))
    for (size_t i = 0; i < arcs->count; i++)
        arcs->items[i].key = pair_reversed(arcs->items[i].key);
    /* The sort is stable, and the new targets are in order already. */
    return sort_keyed(task, arcs->items, arcs->count, pair_of(UINT32_MAX, 0));
}

int arcs_mirror(struct task *task, struct arcs *arcs)
{
    struct arcs both;
    int status = arcs_new(task, 2 * arcs->count, &both);
    if (status)
        return status;
    for (size_t i = 0; i < arcs->count; i++) {
        struct keyed arc = arcs->items[i];
        both.items[both.count++] = arc;
        arc.key = pair_reversed(arc.key);
        if (pair_source(arc.key) != pair_target(arc.key))
            both.items[both.count++] = arc;
    }
    arcs_free(arcs);
    *arcs = both;
    return arcs_sort(task, arcs);
}

void arcs_keep_canonical(struct arcs *arcs)
{
    size_t kept = 0;
    for (size_t i = 0; i < arcs->count; i++) {
        if (arcs->items[i].key == pair_canonical(arcs->items[i].key))
            arcs->items[kept++] = arcs->items[i];
    }
    arcs->count = kept;
}

/* Where one thread's share of a merge begins. */
struct merge_point {
    vertex_id row;
    size_t listed, merged;
};

static uint64_t count_clear_bits(const uint64_t *bitmap, uint64_t begin, uint64_t end)
{
    uint64_t set = 0;
    for (uint64_t at = begin; at < end;) {
        uint64_t width = LESSER(64 - at % 64, end - at);
        set += count_bits(bitmap[at / 64] >> (at % 64) << (64 - width));
        at += width;
    }
    return end - begin - set;
}

static void plan_merge(const struct arcs *arcs, const struct csr *csr, const uint64_t *masked,
                       struct merge_point *points)
{
    size_t listed = 0, unmasked = 0;
    points[0] = (struct merge_point){0};
    for (size_t part = 1; part <= MERGE_PARTS; part++) {
        vertex_id row = (vertex_id)share_start(csr->rows, part, MERGE_PARTS);
        unmasked += count_clear_bits(masked, csr->offsets[points[part - 1].row], csr->offsets[row]);
        while (listed < arcs->count &&
               (part == MERGE_PARTS || pair_source(arcs->items[listed].key) < row))
            listed++;
        points[part] = (struct merge_point){row, listed, listed + unmasked};
    }
}

static void merge_part(const struct arcs *arcs, const struct csr *csr, const uint64_t *masked,
                       struct merge_point from, struct merge_point to, struct keyed *out)
{
    size_t listed = from.listed, merged = from.merged;
    for (vertex_id row = from.row; row < to.row; row++) {
        for (edge_position at = csr->offsets[row]; at < csr->offsets[row + 1]; at++) {
            if (bit_test(masked, at))
                continue;
            uint64_t pair = pair_of(row, csr->targets[at]);
            while (listed < to.listed && arcs->items[listed].key < pair)
                out[merged++] = arcs->items[listed++];
            out[merged++] = (struct keyed){pair, .real = csr_weight(csr, at)};
        }
    }
    while (listed < to.listed)
        out[merged++] = arcs->items[listed++];
}

int arcs_merge(struct task *task, struct arcs *arcs, const struct csr *csr, const uint64_t *masked)
{
    if (!csr->edges)
        return 0;
    struct merge_point points[MERGE_PARTS + 1];
    plan_merge(arcs, csr, masked, points);
    struct arcs merged;
    int status = arcs_new(task, points[MERGE_PARTS].merged, &merged);
    if (status)
        return status;
    merged.count = points[MERGE_PARTS].merged;
#pragma omp parallel for schedule(dynamic) num_threads(task_team(task, merged.count))
    for (size_t part = 0; part < MERGE_PARTS; part++)
        merge_part(arcs, csr, masked, points[part], points[part + 1], merged.items);
    arcs_free(arcs);
    *arcs = merged;
    return 0;
}

ALWAYS_INLINE void survey_weight(double weight, double *least, double *greatest, int *inexact)
{
    *least = LESSER(*least, weight);
    *greatest = GREATER(*greatest, weight);
    *inexact |= weight < 0 || weight > UINT32_MAX || weight != (uint32_t)weight;
}

struct weight_survey arcs_survey(const struct task *task, const struct arcs *arcs)
{
    double least = INFINITY, greatest = -INFINITY;
    int inexact = 0, team = task_team(task, arcs->count);
    if (team == 1) {
        for (size_t i = 0; i < arcs->count; i++)
            survey_weight(arcs->items[i].real, &least, &greatest, &inexact);
    } else {
        /* clang-format off */
#pragma omp parallel for num_threads(team) \
    reduction(min : least) reduction(max : greatest) reduction(| : inexact)
        /* clang-format on */
        for (size_t i = 0; i < arcs->count; i++)
            survey_weight(arcs->items[i].real, &least, &greatest, &inexact);
    }
    enum weight_type type = inexact                       ? WEIGHT_F64
                            : greatest > UINT16_MAX       ? WEIGHT_U32
                            : greatest > UINT8_MAX        ? WEIGHT_U16
                            : least >= 1 && greatest <= 1 ? WEIGHT_ONE
                                                          : WEIGHT_U8;
    return (struct weight_survey){type, least, greatest};
}

void arcs_store(const struct arcs *arcs, struct edge_range range, vertex_id *targets, void *weights,
                enum weight_type type)
{
    const struct keyed *items = arcs->items;
    for (edge_position at = range.begin; at < range.end; at++) {
        if (targets)
            targets[at] = pair_target(items[at].key);
        weight_store(weights, type, at, items[at].real);
    }
}
