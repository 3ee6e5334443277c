#include "graph/write/births.h"

#include "util/bitmap.h"
#include "util/memory.h"

#define LOOK_AHEAD 24

void births_destroy(struct births *births)
{
    mem_free(births->arcs);
    mem_free(births->slots);
    u64map_destroy(&births->lists);
    mem_free(births->links);
}

static void index_from(struct births *births, size_t begin)
{
    for (size_t i = begin; i < births->count; i++) {
        births_prefetch(births, births->arcs[LESSER(i + LOOK_AHEAD, births->count - 1)].key);
        uint32_t tag, *slot = births_probe(births, births->arcs[i].key, &tag);
        *slot = tag | (uint32_t)(i + 1);
    }
}

int births_reserve(struct task *task, struct births *births, size_t count)
{
    int status = mem_reserve(task, &births->arcs, &births->capacity, count, sizeof *births->arcs);
    if (status || 2 * count <= births->mask + (size_t)1)
        return status;
    size_t size = 64;
    while (size < 2 * count)
        size *= 2;
    uint32_t *slots = mem_zalloc(task, size, sizeof *slots);
    if (!slots)
        return -ENOMEM;
    mem_free(births->slots);
    births->slots = slots;
    births->mask = (uint32_t)(size - 1);
    index_from(births, 0);
    return 0;
}

int births_add(struct task *task, struct births *births, const struct segment *segment)
{
    size_t begin = births->count, end = begin + segment->count.births;
    if (begin == end)
        return 0;
    int status = births_reserve(task, births, end);
    if (status)
        return status;
    segment_list_births(segment, births->arcs + begin);
    births->count = end;
    births->weight_type = GREATER(births->weight_type, segment->count.weight_type);
    index_from(births, begin);
    return 0;
}

static int link_the_rest(struct task *task, struct births *births)
{
    if (mem_reserve(task, &births->links, &births->link_capacity, births->count,
                    2 * sizeof *births->links))
        return -ENOMEM;
    for (; births->linked < births->count; births->linked++) {
        if (u64map_reserve(task, &births->lists, 2))
            return -ENOMEM;
        uint64_t pair = births->arcs[births->linked].key;
        uint64_t ahead = births->arcs[LESSER(births->linked + LOOK_AHEAD, births->count - 1)].key;
        u64map_prefetch(&births->lists, pair_source(ahead));
        u64map_prefetch(&births->lists, pair_target(ahead));
        for (size_t end = 0; end < 2; end++) {
            uint64_t *first =
                u64map_put(&births->lists, end ? pair_target(pair) : pair_source(pair));
            births->links[2 * births->linked + end] = (uint32_t)*first;
            *first = 1 + 2 * births->linked + end;
        }
    }
    return 0;
}

int births_visit(struct task *task, struct births *births, const uint64_t *dead, uint64_t first_bit,
                 vertex_id vertex, struct births_visitor visitor)
{
    int status = link_the_rest(task, births);
    if (status || !u64map_get(&births->lists, vertex))
        return status;
    uint64_t *list = u64map_put(&births->lists, vertex);
    uint32_t first = (uint32_t)*list;
    for (uint32_t *link = &first; !status && *link;) {
        uint32_t arc = (*link - 1) / 2, *next = &births->links[*link - 1];
        if (bit_test(dead, first_bit + arc)) {
            *link = *next;
        } else {
            status = visitor.visit(visitor.context, vertex, births->arcs[arc].key);
            link = next;
        }
    }
    *list = first;
    return status;
}
