#include "graph/lens/merged.h"

static int map_columns(struct task *task, const struct merged_graph *graph, struct column_map *map)
{
    const struct lens_column *columns = graph->columns;
    uint32_t count = graph->count;
    *map = (struct column_map){columns, count, columns[0].from, .end = columns[count - 1].to};
    size_t size = map->end - map->begin + (size_t)1;
    map->entering = mem_alloc(task, 2 * size + count, sizeof *map->entering);
    if (!map->entering)
        return -ENOMEM;
    map->leaving = map->entering + size;
    map->run_ends = map->leaving + size;
    columns_locate(columns, count, map->begin, size, map->entering);
    for (uint32_t at = count, end = count; at-- > 0;) {
        map->run_ends[at] = end;
        if (at && column_is_empty(columns[at - 1]) != column_is_empty(columns[at]))
            end = at;
    }
    return 0;
}

static int fill(struct task *task, const struct lens *lens, struct merged_graph *graph,
                const struct column_map *map)
{
    struct gathered gathered;
    struct presence presence = {0};
    int status = gather(task, lens, map, &gathered);
    size_t count = (size_t)task_team(task, gathered.arcs.count);
    struct merged_share *shares = mem_zalloc(task, count, sizeof *shares);
    presence.present = bitmap_new(task, gathered.vertices);
    if (!status && (!shares || !presence.present))
        status = -ENOMEM;
    if (!status)
        status = presence_settle(task, &gathered.toggles, graph->count, &presence);
    if (!status)
        status = merge_arcs(task, lens, map, &gathered, shares, count);
    gathered_destroy(&gathered);
    if (!status)
        status = epochs_build(task, lens, graph, shares, count, &presence);
    for (size_t i = 0; shares && i < count; i++)
        mem_free(shares[i].arcs.items);
    mem_free(shares);
    presence_destroy(&presence);
    return status;
}

int merged_build(struct task *task, const struct lens *lens, struct merged_graph *graph)
{
    struct column_map map;
    int status = map_columns(task, graph, &map);
    if (!status)
        status = fill(task, lens, graph, &map);
    mem_free(map.entering);
    return status;
}

struct merged_graph *merged_new(struct task *task, const struct lens *lens, snapshot_id first,
                                snapshot_id last)
{
    uint32_t count = last - first + 1;
    struct merged_graph *graph = mem_alloc(task, 1, sizeof *graph);
    struct lens_column *columns = mem_alloc(task, count, sizeof *columns);
    if (!graph || !columns) {
        mem_free(graph);
        mem_free(columns);
        return NULL;
    }
    *graph = (struct merged_graph){.generation = lens->base.generation,
                                   .merge = lens->options.merge,
                                   .mirrored = lens_mirrors(lens),
                                   .count = count,
                                   .lock = PTHREAD_MUTEX_INITIALIZER,
                                   .cache = lens->cache};
    graph->columns = merged_keep(graph, columns);
    memcpy(columns, lens_column(lens, first), count * sizeof *columns);
    return graph;
}

void *merged_keep(struct merged_graph *graph, void *block)
{
    graph->blocks[graph->block_count++] = block;
    graph->bytes += mem_size(block);
    return block;
}

void merged_free(struct merged_graph *graph)
{
    for (uint32_t i = 0; i < graph->epoch_count; i++)
        epoch_destroy(&graph->epochs[i]);
    for (size_t i = 0; i < graph->block_count; i++)
        mem_free(graph->blocks[i]);
    pthread_mutex_destroy(&graph->lock);
    mem_free(graph);
}

int presence_settle(struct task *task, struct toggles *toggles, uint32_t count,
                    struct presence *presence)
{
    const struct keyed *items = toggles->items;
    presence->flips = mem_alloc(task, toggles->count, sizeof *presence->flips);
    size_t *offsets = presence->flip_offsets = mem_zalloc(task, count + 1U, sizeof *offsets);
    if (!presence->flips || !offsets)
        return -ENOMEM;
    int status = sort_keyed(task, toggles->items, toggles->count, UINT64_MAX);
    if (status)
        return status;
    for (size_t i = 0, kept = 0; i < toggles->count; i++) {
        uint32_t column = pair_source(items[i].key);
        if (i + 1 < toggles->count && items[i + 1].key == items[i].key) {
            i++;
        } else if (column == 0) {
            bit_flip(presence->present, pair_target(items[i].key));
        } else {
            presence->flips[kept++] = pair_target(items[i].key);
            offsets[column + 1]++;
        }
    }
    for (uint32_t column = 0; column < count; column++)
        offsets[column + 1] += offsets[column];
    return 0;
}

void presence_destroy(struct presence *presence)
{
    mem_free(presence->present);
    mem_free(presence->flips);
    mem_free(presence->flip_offsets);
}
