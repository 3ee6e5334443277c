/*
 * Breadth-first search in up to 64 snapshots at once, a bit for each.
 *
 * A search by hops needs no costs, only to know who has been seen: the next level is the unseen
 * neighbours of this one. That is one bit a vertex, so a word holds it for 64 snapshots, its lanes.
 * An edge carries its source's word, masked by the snapshots that have the edge, and what its
 * target has not yet seen of that arrives at this level. A vertex keeps its lanes in as few bytes
 * as they need.
 *
 * While the frontier is small it pushes its lanes along its edges. Once it is large, most pushes
 * would find their targets seen already. So each vertex that still lacks a lane pulls from its own
 * neighbours instead, and stops as soon as it has them all (Beamer's direction-optimising search).
 * Most vertices arrive in every lane at the same level, so a window costs little more than one
 * snapshot.
 */
#include "engine/path/plan_bits.h"

#include "engine/timeline.h"

#include <pthread.h>

#define PULL_FACTOR 10 /* pull once the frontier has this share of the unscanned edges */
#define PULL_GRAIN 2048
#define PULL_AHEAD 24
#define BUFFERED 256

/* A change from the lane before: lane << 32 | vertex for a key, and the new cost. */
struct change_list {
    struct keyed *items;
    size_t count, capacity;
};

struct wave {
    struct path_run *run;
    int threads;
    const struct adjacency *backward;
    unsigned from, span, width; /* lane i is the common graph of moments from + i + [0, span] */
    uint64_t all;
    void *seen, *fresh; /* lanes: up to the last level, and at this one */
    vertex_id *frontier, *arrivals;
    size_t frontier_count;
    atomic_size_t arrival_count;
    double *first, *last; /* the costs in those two lanes; each may be NULL */
    uint16_t *levels;     /* in the place of `first`: those of the window's first step, or NULL */
    struct change_list changes;
};

ALWAYS_INLINE uint64_t lanes_of(const void *lanes, size_t size, size_t vertex)
{
    if (size == 1)
        return __atomic_load_n((const uint8_t *)lanes + vertex, __ATOMIC_RELAXED);
    if (size == 2)
        return __atomic_load_n((const uint16_t *)lanes + vertex, __ATOMIC_RELAXED);
    return __atomic_load_n((const uint64_t *)lanes + vertex, __ATOMIC_RELAXED);
}

ALWAYS_INLINE void set_lanes(void *lanes, size_t size, size_t vertex, uint64_t value)
{
    if (size == 1)
        ((uint8_t *)lanes)[vertex] = (uint8_t)value;
    else if (size == 2)
        ((uint16_t *)lanes)[vertex] = (uint16_t)value;
    else
        ((uint64_t *)lanes)[vertex] = value;
}

/* Returns the lanes that were there before. */
ALWAYS_INLINE uint64_t add_lanes(void *lanes, size_t size, size_t vertex, uint64_t value)
{
    if (size == 1)
        return __atomic_fetch_or((uint8_t *)lanes + vertex, (uint8_t)value, __ATOMIC_RELAXED);
    if (size == 2)
        return __atomic_fetch_or((uint16_t *)lanes + vertex, (uint16_t)value, __ATOMIC_RELAXED);
    return __atomic_fetch_or((uint64_t *)lanes + vertex, value, __ATOMIC_RELAXED);
}

static size_t lane_bytes(const struct wave *wave)
{
    return wave->width <= 8 ? 1 : wave->width <= 16 ? 2 : 8;
}

static inline uint64_t lanes_with(const struct wave *wave, struct overlay_edge edge)
{
    edge.death = (moment)(GREATER(edge.death, wave->span) - wave->span);
    return edge_lanes(&edge, wave->from, wave->width);
}

/* One thread's arrivals, which join the shared list in runs. */
struct buffer {
    size_t count;
    uint64_t scanned;
    vertex_id vertices[BUFFERED];
};

static void flush(struct wave *wave, struct buffer *buffer)
{
    size_t at = atomic_fetch_add(&wave->arrival_count, buffer->count);
    memcpy(wave->arrivals + at, buffer->vertices, buffer->count * sizeof *buffer->vertices);
    buffer->count = 0;
}

static inline void arrive(struct wave *wave, struct buffer *buffer, vertex_id vertex)
{
    buffer->vertices[buffer->count++] = vertex;
    if (buffer->count == BUFFERED)
        flush(wave, buffer);
}

ALWAYS_INLINE void offer(struct wave *wave, size_t size, struct buffer *buffer, vertex_id vertex,
                         uint64_t lanes)
{
    if (lanes & ~lanes_of(wave->fresh, size, vertex) &&
        !add_lanes(wave->fresh, size, vertex, lanes))
        arrive(wave, buffer, vertex);
}

ALWAYS_INLINE void push(struct wave *wave, size_t size, struct buffer *buffer, vertex_id vertex)
{
    const struct adjacency *forward = wave->run->adjacency;
    const void *seen = wave->seen;
    uint64_t lanes = lanes_of(seen, size, vertex);
    struct edge_range base = csr_row(&forward->base, vertex),
                      overlay = overlay_row(forward, vertex);
    buffer->scanned += base.end - base.begin + overlay.end - overlay.begin;
    for (edge_position at = base.begin; at < base.end; at++) {
        vertex_id target = forward->base.targets[at];
        uint64_t news = lanes & ~lanes_of(seen, size, target);
        if (news && !bit_test(forward->masked, at))
            offer(wave, size, buffer, target, news);
    }
    for (edge_position at = overlay.begin; at < overlay.end; at++) {
        vertex_id target = forward->overlay[at].target;
        uint64_t news = lanes & ~lanes_of(seen, size, target);
        if (news)
            offer(wave, size, buffer, target, news & lanes_with(wave, forward->overlay[at]));
    }
}

/* Both return the lanes that are still lacking. */
ALWAYS_INLINE uint64_t pull_base(const struct adjacency *backward, const void *seen, size_t size,
                                 struct buffer *buffer, vertex_id vertex, uint64_t lacking)
{
    struct edge_range row = csr_row(&backward->base, vertex);
    edge_position at = row.begin;
    for (; at < row.end && lacking; at++)
        lacking &= ~lanes_of(seen, size, backward->base.targets[at]) |
                   -(uint64_t)bit_test(backward->masked, at);
    buffer->scanned += at - row.begin;
    return lacking;
}

ALWAYS_INLINE uint64_t pull_overlay(const struct wave *wave, size_t size, struct buffer *buffer,
                                    vertex_id vertex, uint64_t lacking)
{
    struct edge_range row = overlay_row(wave->backward, vertex);
    const struct overlay_edge *edges = wave->backward->overlay;
    buffer->scanned += row.end - row.begin;
    for (const struct overlay_edge *edge = edges + row.begin; edge < edges + row.end; edge++)
        lacking &= ~(lanes_of(wave->seen, size, edge->target) & lanes_with(wave, *edge));
    return lacking;
}

/* Each stage lists those who need the next one, so that only their rows are fetched. */
ALWAYS_INLINE void pull_range(struct wave *wave, size_t size, struct buffer *buffer, size_t begin,
                              size_t end)
{
    const struct adjacency backward = *wave->backward;
    const void *seen = wave->seen;
    vertex_id vertices[PULL_GRAIN] = {0};
    uint16_t wanting[PULL_GRAIN] = {0};
    uint64_t lacking[PULL_GRAIN], all = wave->all;
    size_t count = 0, wants = 0;
    for (vertex_id vertex = (vertex_id)begin; vertex < end; vertex++) {
        vertices[count] = vertex;
        bool has_edges = row_size(&backward, vertex) > 0;
        count += has_edges & (lanes_of(seen, size, vertex) != all);
    }
    for (size_t i = 0; i < count; i++) {
        edge_position at =
            csr_row(&backward.base, vertices[LESSER(i + PULL_AHEAD, count - 1)]).begin;
        __builtin_prefetch(&backward.base.targets[at]);
        __builtin_prefetch(&backward.masked[at / 64]);
        vertex_id vertex = vertices[i];
        lacking[i] =
            pull_base(&backward, seen, size, buffer, vertex, all & ~lanes_of(seen, size, vertex));
        struct edge_range row = overlay_row(&backward, vertex);
        wanting[wants] = (uint16_t)i;
        wants += (lacking[i] != 0) & (row.begin < row.end);
    }
    for (size_t i = 0; i < wants; i++) {
        vertex_id soon = vertices[wanting[LESSER(i + PULL_AHEAD, wants - 1)]];
        __builtin_prefetch(&backward.overlay[backward.overlay_offsets[soon]]);
        lacking[wanting[i]] =
            pull_overlay(wave, size, buffer, vertices[wanting[i]], lacking[wanting[i]]);
    }
    for (size_t i = 0; i < count; i++) {
        uint64_t lanes = all & ~(lanes_of(seen, size, vertices[i]) | lacking[i]);
        set_lanes(wave->fresh, size, vertices[i], lanes);
        buffer->vertices[buffer->count] = vertices[i];
        if ((buffer->count += lanes != 0) == BUFFERED)
            flush(wave, buffer);
    }
}

ALWAYS_INLINE void push_range(struct wave *wave, size_t size, struct buffer *buffer, size_t begin,
                              size_t end)
{
    const struct csr *base = &wave->run->adjacency->base;
    for (size_t i = begin; i < end; i++) {
        vertex_id later = wave->frontier[LESSER(i + 12, wave->frontier_count - 1)];
        vertex_id soon = wave->frontier[LESSER(i + 6, wave->frontier_count - 1)];
        __builtin_prefetch(&base->offsets[LESSER(later, base->rows)]);
        __builtin_prefetch(&wave->run->adjacency->overlay_offsets[later]);
        __builtin_prefetch(&base->targets[csr_row(base, soon).begin]);
        push(wave, size, buffer, wave->frontier[i]);
    }
}

ALWAYS_INLINE void expand_as(struct wave *wave, size_t size, struct buffer *buffer, size_t begin,
                             size_t end, bool pulling)
{
    if (pulling)
        pull_range(wave, size, buffer, begin, end);
    else
        push_range(wave, size, buffer, begin, end);
}

static int team_for(const struct wave *wave, uint64_t work)
{
    return LESSER(wave->threads, task_team(wave->run->task, work));
}

static void expand(struct wave *wave, uint64_t frontier_edges, bool pulling)
{
    size_t count = pulling ? wave->run->view->vertices : wave->frontier_count;
    size_t grain = pulling ? PULL_GRAIN : count / 64 + 1, size = lane_bytes(wave);
#pragma omp parallel num_threads(team_for(wave, 8 * frontier_edges))
    {
        struct buffer buffer;
        buffer.count = buffer.scanned = 0;
#pragma omp for schedule(dynamic) nowait
        for (size_t begin = 0; begin < count; begin += grain) {
            size_t end = LESSER(begin + grain, count);
            if (size == 1)
                expand_as(wave, 1, &buffer, begin, end, pulling);
            else if (size == 2)
                expand_as(wave, 2, &buffer, begin, end, pulling);
            else
                expand_as(wave, 8, &buffer, begin, end, pulling);
        }
        flush(wave, &buffer);
        wave->run->edges_scanned += buffer.scanned;
    }
}

/* The vertex has this cost in these lanes, and another in the rest. */
static inline void record(const struct wave *wave, struct change_list *list, vertex_id vertex,
                          uint64_t lanes, double cost)
{
    if (wave->levels && lanes & 1)
        wave->levels[vertex] = (uint16_t)LESSER(cost, UINT16_MAX);
    if (wave->first && lanes & 1)
        wave->first[vertex] = cost;
    if (wave->last && lanes >> (wave->width - 1))
        wave->last[vertex] = cost;
    for (uint64_t starts = lanes & ~(lanes << 1 | 1); starts; starts &= starts - 1) {
        if (list->count == list->capacity &&
            (wave->run->task->error || mem_reserve(wave->run->task, &list->items, &list->capacity,
                                                   list->count + 1, sizeof *list->items)))
            return;
        list->items[list->count++] =
            (struct keyed){pair_of(lowest_bit(starts), vertex), .real = cost};
    }
}

static void hand_in(struct wave *wave, struct change_list *list)
{
    struct change_list *all = &wave->changes;
    if (list->count) {
        static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
        pthread_mutex_lock(&turn);
        if (!mem_reserve(wave->run->task, &all->items, &all->capacity, all->count + list->count,
                         sizeof *all->items)) {
            memcpy(all->items + all->count, list->items, list->count * sizeof *list->items);
            all->count += list->count;
        }
        pthread_mutex_unlock(&turn);
    }
    mem_free(list->items);
}

/* Makes the arrivals the frontier. Returns about how many edges it has. */
static uint64_t settle(struct wave *wave, double level)
{
    vertex_id *arrivals = wave->arrivals;
    size_t count = wave->frontier_count = atomic_exchange(&wave->arrival_count, 0);
    size_t size = lane_bytes(wave);
    wave->arrivals = wave->frontier;
    wave->frontier = arrivals;
    const struct csr *base = &wave->run->adjacency->base;
    uint64_t edges = count;
#pragma omp parallel num_threads(team_for(wave, 16 * count)) reduction(+ : edges)
    {
        struct change_list list = {0};
#pragma omp for nowait
        for (size_t i = 0; i < count; i++) {
            vertex_id vertex = arrivals[i];
            uint64_t lanes = lanes_of(wave->fresh, size, vertex);
            set_lanes(wave->fresh, size, vertex, 0);
            set_lanes(wave->seen, size, vertex, lanes | lanes_of(wave->seen, size, vertex));
            record(wave, &list, vertex, lanes, level);
            struct edge_range row = csr_row(base, vertex);
            edges += row.end - row.begin;
        }
        hand_in(wave, &list);
    }
    return edges;
}

/* For the vertices that only some lanes have reached. */
static void record_unreached(struct wave *wave)
{
    vertex_id vertices = wave->run->view->vertices;
    size_t size = lane_bytes(wave);
    uint64_t all = wave->all;
#pragma omp parallel num_threads(team_for(wave, vertices / 4))
    {
        struct change_list list = {0};
#pragma omp for nowait
        for (vertex_id vertex = 0; vertex < vertices; vertex++) {
            uint64_t seen = lanes_of(wave->seen, size, vertex);
            if (seen - 1 < all - 1)
                record(wave, &list, vertex, all & ~seen, INFINITY);
        }
        hand_in(wave, &list);
    }
}

static void widen_levels(struct wave *wave)
{
    struct series *series = wave->run->series;
    series_apply(series, 0, 0, series->rows, wave->first = wave->run->first);
    series_drop_step(&series->steps[0]);
    wave->levels = NULL;
}

static int spread(struct wave *wave)
{
    struct path_run *run = wave->run;
    vertex_id vertices = run->view->vertices;
    set_lanes(wave->fresh, lane_bytes(wave), run->source, wave->all);
    wave->arrivals[wave->arrival_count++] = run->source;
    uint64_t unscanned = run->view->arcs;
    int status = 0;
    for (uint32_t level = 0; !status; level++) {
        if (wave->levels && level == UINT16_MAX)
            widen_levels(wave);
        uint64_t edges = settle(wave, level);
        if (!edges)
            break;
        /* A pull also passes over every vertex, and that must be worth it. */
        bool pulling = edges > unscanned / PULL_FACTOR && edges > vertices / 4 && !run->thin;
        unscanned -= LESSER(edges, unscanned);
        if (pulling && !wave->backward)
            status = view_adjacency(run->task, run->view,
                                    run->direction == OUTWARD ? INWARD : OUTWARD, &wave->backward);
        if (!status) {
            expand(wave, edges, pulling);
            status = task_check(run->task);
        }
    }
    if (!status && wave->width > 1)
        record_unreached(wave);
    return status ? status : task_check(run->task);
}

static int run_wave(struct wave *wave)
{
    struct task *task = wave->run->task;
    vertex_id vertices = wave->run->view->vertices;
    wave->all = UINT64_MAX >> (64 - wave->width);
    wave->seen = mem_zalloc(task, vertices, 2 * lane_bytes(wave));
    vertex_id *lists = mem_alloc(task, vertices, 2 * sizeof *lists);
    int status = -ENOMEM;
    if (wave->seen && lists) {
        wave->fresh = (char *)wave->seen + vertices * lane_bytes(wave);
        wave->frontier = lists;
        wave->arrivals = lists + vertices;
        status = spread(wave);
    }
    mem_free(wave->seen);
    mem_free(lists);
    return status;
}

int count_hops(struct path_run *run, int threads, struct subgraph subgraph, double *costs)
{
    return run_wave(&(struct wave){.run = run,
                                   .threads = threads,
                                   .from = (unsigned)subgraph.born_by,
                                   .span = (unsigned)(subgraph.alive_at - subgraph.born_by),
                                   .width = 1,
                                   .first = costs});
}

static int emit_changes(struct wave *wave)
{
    struct path_run *run = wave->run;
    const struct change_list *list = &wave->changes;
    int status = sort_keyed(run->task, list->items, list->count, UINT64_MAX);
    size_t begin = 0, end = 0;
    for (unsigned lane = 1; !status && lane < wave->width; lane++, begin = end) {
        while (end < list->count && pair_source(list->items[end].key) == lane)
            end++;
        const struct series_step *step =
            series_make_step(run->task, run->series, run->first_step + wave->from + lane,
                             (uint32_t)(end - begin), false);
        if (!step)
            return -ENOMEM;
        for (size_t i = begin; i < end; i++) {
            step->rows[i - begin] = pair_target(list->items[i].key);
            step->values[i - begin] = list->items[i].real;
        }
    }
    return status;
}

int plan_bits(struct path_run *run)
{
    /* Waves overlap by a lane, so that each one knows all of its own steps. */
    unsigned steps = run->view->count - 1U, waves = GREATER((steps + 62) / 63, 1);
    const struct series_step *narrow = NULL;
    if (run->first_step || !may_store_narrow(run))
        column_fill(run->task, run->first, run->view->vertices, INFINITY);
    else if ((narrow = series_make_shorts(run->task, run->series, 0, NULL)))
        memset(narrow->shorts, UINT8_MAX, narrow->count * sizeof *narrow->shorts);
    else
        return -ENOMEM;
    int status = 0;
    for (unsigned i = 0; !status && i < waves; i++) {
        unsigned from = (unsigned)share_start(steps, i, waves);
        struct wave wave = {.run = run,
                            .threads = run->task->threads,
                            .from = from,
                            .width = (unsigned)share_start(steps, i + 1, waves) - from + 1,
                            .first = i || narrow ? NULL : run->first,
                            .levels = i || !narrow ? NULL : narrow->shorts,
                            .last = i == waves - 1 ? run->last : NULL};
        status = run_wave(&wave);
        if (!status)
            status = emit_changes(&wave);
        mem_free(wave.changes.items);
    }
    return status;
}
