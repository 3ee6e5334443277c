/*
 * Builds a view's bitmap and overlay with a counting sort by vertex.
 *
 * Segments are sorted, so a range of vertices is a range of each of them. A thread takes a range
 * small enough to stay in its cache and passes over all segments twice, to count and to place.
 * Only births seen from their targets are unsorted; there each thread reads all and keeps its own.
 */
#include "graph/view/view_state.h"

#define ARCS_PER_PART 16384
#define LOOK_AHEAD 8

struct builder {
    const struct view_state *state;
    enum direction direction;
    const struct csr *base;
    uint64_t *masked;
    edge_position *cursors; /* for each vertex: its count, then where its next edge goes */
    struct overlay_edge *overlay;
};

struct vertex_range {
    vertex_id begin, end;
};

ALWAYS_INLINE void emit(const struct builder *builder, bool placing, vertex_id vertex,
                        struct overlay_edge edge)
{
    edge_position at = builder->cursors[vertex]++;
    if (placing)
        builder->overlay[at] = edge;
}

/* Arcs of the checkpoint that die: masked there, and kept here if the view sees them alive. */
ALWAYS_INLINE void visit_deaths(const struct builder *builder, bool placing,
                                const struct view_segment *entry, struct vertex_range range)
{
    const struct csr *base = builder->base;
    if (range.begin >= base->rows || (placing && !entry->at))
        return;
    bool outward = builder->direction == OUTWARD;
    struct positions deaths = outward ? entry->segment.deaths : entry->segment.inward_deaths;
    edge_position end = base->offsets[LESSER(range.end, base->rows)];
    vertex_id row = range.begin;
    for (size_t i = positions_below(deaths, base->offsets[row]); i < deaths.count; i++) {
        edge_position at = position_at(deaths, i);
        if (at >= end)
            break;
        if (!placing)
            __atomic_fetch_or(&builder->masked[at / 64], bit_mask(at), __ATOMIC_RELAXED);
        if (!entry->at)
            continue;
        if (placing) {
            edge_position ahead = position_at(deaths, LESSER(i + LOOK_AHEAD, deaths.count - 1U));
            csr_prefetch(base, base->weight_type, LESSER(ahead, base->edges));
        }
        row = csr_row_at(base, at, row);
        emit(builder, placing, row,
             (struct overlay_edge){base->targets[at], 0, entry->at, csr_weight(base, at)});
    }
}

ALWAYS_INLINE void visit_births(const struct builder *builder, bool placing,
                                const struct view_segment *entry, struct vertex_range range)
{
    const struct segment *segment = &entry->segment;
    const moment *deaths = builder->state->deaths + entry->first_birth;
    bool outward = builder->direction == OUTWARD;
    size_t row = 0, rows = segment->count.rows;
    if (outward) {
        row = lower_bound32(segment->sources, 0, rows, range.begin);
        rows = lower_bound32(segment->sources, row, rows, range.end);
    }
    for (uint32_t at = segment_row_start(segment, row); row < rows; row++) {
        for (uint32_t end = segment_row_start(segment, row + 1); at < end; at++) {
            vertex_id from = outward ? segment->sources[row] : segment->targets[at];
            vertex_id to = outward ? segment->targets[at] : segment->sources[row];
            if (deaths[at] > entry->at && from - range.begin < range.end - range.begin)
                emit(builder, placing, from,
                     (struct overlay_edge){to, entry->at, deaths[at], segment_weight(segment, at)});
        }
    }
}

static struct vertex_range range_of(const struct view *view, size_t part, size_t parts)
{
    return (struct vertex_range){(vertex_id)share_start(view->vertices, part, parts),
                                 (vertex_id)share_start(view->vertices, part + 1, parts)};
}

ALWAYS_INLINE void visit_part(const struct builder *builder, bool placing, size_t part,
                              size_t parts, bool deaths, bool births)
{
    const struct view_state *state = builder->state;
    struct vertex_range range = range_of(&state->view, part, parts);
    for (size_t i = 0; deaths && i < state->segment_count; i++)
        visit_deaths(builder, placing, &state->segments[i], range);
    for (size_t i = 0; births && i < state->segment_count; i++)
        visit_births(builder, placing, &state->segments[i], range);
}

static void visit_all(const struct task *task, const struct builder *builder, bool placing)
{
    const struct view_state *state = builder->state;
    uint64_t work = 0;
    for (size_t i = 0; i < state->segment_count; i++)
        work += (uint64_t)state->segments[i].segment.count.births +
                state->segments[i].segment.count.deaths;
    int team = task_team(task, work);
    /* Each part searches every segment, so tiny segments call for few parts. */
    size_t parts = LESSER(work / ARCS_PER_PART, work / 64 / (state->segment_count + 1));
    parts = GREATER(parts, (size_t)team);
    bool outward = builder->direction == OUTWARD;
#pragma omp parallel num_threads(team)
    {
#pragma omp for schedule(dynamic)
        for (size_t part = 0; part < parts; part++) {
            if (placing)
                visit_part(builder, true, part, parts, true, outward);
            else
                visit_part(builder, false, part, parts, true, outward);
        }
#pragma omp for
        for (int part = 0; part < (outward ? 0 : team); part++)
            visit_part(builder, placing, (size_t)part, (size_t)team, false, true);
    }
}

int adjacency_build(struct task *task, const struct view_state *state, enum direction direction,
                    struct adjacency *out)
{
    vertex_id vertices = state->view.vertices;
    struct builder builder = {state, direction, .base = &state->checkpoint.csr[direction]};
    edge_position *offsets = mem_zalloc(task, vertices + (size_t)1, sizeof *offsets);
    builder.masked = bitmap_new(task, builder.base->edges);
    if (offsets && builder.masked) {
        /* Placing moves each cursor to its row's end, which is the next row's offset. */
        builder.cursors = offsets + 1;
        visit_all(task, &builder, false);
        edge_position total = 0;
        for (vertex_id vertex = 0; state->segment_count && vertex < vertices; vertex++) {
            edge_position count = builder.cursors[vertex];
            builder.cursors[vertex] = total;
            total += count;
        }
        builder.overlay = mem_alloc(task, total, sizeof *builder.overlay);
    }
    *out = (struct adjacency){*builder.base, builder.masked, offsets, .overlay = builder.overlay};
    if (!builder.overlay) {
        adjacency_destroy(out);
        return -ENOMEM;
    }
    visit_all(task, &builder, true);
    return 0;
}

static int mask_from_pool(struct task *task, const struct view_state *state,
                          const struct view_segment *entry, enum direction direction,
                          uint64_t *masked)
{
    edge_position edges = state->checkpoint.csr[direction].edges;
    enum segment_list list = direction == OUTWARD ? SEGMENT_DEATHS : SEGMENT_INWARD_DEATHS;
    uint64_t count =
        direction == OUTWARD ? entry->segment.count.deaths : entry->segment.count.inward_deaths;
    struct lazy_segment segment;
    int status = store_segment_lazily(task, state->store, entry->snapshot, &segment);
    for (uint64_t at = 0; !status && at < count; at += PACKED_BLOCK) {
        uint64_t deaths[PACKED_BLOCK], end = LESSER(at + PACKED_BLOCK, count);
        status = segment_read_keys(task, &segment, list, (struct edge_range){at, end}, deaths);
        for (size_t i = 0; !status && i < end - at && deaths[i] < edges; i++)
            bit_set(masked, deaths[i]);
    }
    return status;
}

int mask_build(struct task *task, const struct view_state *state, enum direction direction,
               uint64_t **out)
{
    edge_position edges = state->checkpoint.csr[direction].edges;
    uint64_t *masked = bitmap_new(task, edges);
    int status = masked ? 0 : -ENOMEM;
    for (size_t i = 0; !status && i < state->segment_count; i++) {
        if (!state->deaths) {
            status = mask_from_pool(task, state, &state->segments[i], direction, masked);
            continue;
        }
        const struct segment *segment = &state->segments[i].segment;
        struct positions deaths = direction == OUTWARD ? segment->deaths : segment->inward_deaths;
        for (size_t at = 0, count = positions_below(deaths, edges); at < count; at++)
            bit_set(masked, position_at(deaths, at));
    }
    if (status)
        mem_free(masked);
    *out = status ? NULL : masked;
    return status;
}

void adjacency_destroy(struct adjacency *adjacency)
{
    mem_free(adjacency->masked);
    mem_free(adjacency->overlay_offsets);
    mem_free(adjacency->overlay);
    *adjacency = (struct adjacency){0};
}
