/*
 * Level by level, outwards and back. Each vertex pulls its sums from its neighbours in row order,
 * so that no two threads add to one number and every rounding is the same in every run.
 */
#include "engine/whole/brandes.h"

#include <math.h>

#define SCALE_BITS 256
#define SCALE_STEP 0x1p256
#define SCALES_APART_MAX 8 /* further apart, the smaller is 0 */
#define FOUND_MAX 256

struct level {
    vertex_id begin, end; /* within the queue */
    uint32_t depth;
    unsigned at;
};

int brandes_open(struct task *task, const struct both_ways *graph, struct brandes *out)
{
    const struct view *view = graph->view;
    *out = (struct brandes){
        .view = view,
        .tallies = mem_alloc(task, view->vertices, sizeof *out->tallies),
        .dependencies = mem_alloc(task, view->vertices, sizeof *out->dependencies),
        .seen = bitmap_new(task, view->vertices),
        .queue = mem_alloc(task, view->vertices, sizeof *out->queue),
        .level_end = mem_alloc(task, view->vertices, sizeof *out->level_end),
    };
    if (!out->tallies || !out->dependencies || !out->seen || !out->queue || !out->level_end ||
        adjacency_sort(task, view, graph->along, &out->along))
        return -ENOMEM;
    out->against = out->along;
    return graph->against == graph->along
               ? 0
               : adjacency_sort(task, view, graph->against, &out->against);
}

void brandes_close(struct brandes *brandes)
{
    if (brandes->against.overlay != brandes->along.overlay)
        mem_free(brandes->against.overlay);
    mem_free(brandes->along.overlay);
    mem_free(brandes->tallies);
    mem_free(brandes->dependencies);
    mem_free(brandes->seen);
    mem_free(brandes->queue);
    mem_free(brandes->level_end);
}

static int team_for(const struct task *task, const struct brandes *brandes, struct level level)
{
    uint64_t mean_degree = brandes->view->arcs / brandes->view->vertices;
    return task_team(task, (level.end - level.begin) * (8 + 4 * mean_degree));
}

static void enqueue(struct brandes *brandes, vertex_id *end, const vertex_id *found, unsigned count)
{
    vertex_id at = __atomic_fetch_add(end, count, __ATOMIC_RELAXED);
    memcpy(brandes->queue + at, found, count * sizeof *found);
}

/* Queues the level after this one, and returns where it ends. */
static vertex_id discover(const struct task *task, struct brandes *brandes, struct level level)
{
    vertex_id end = level.end;
    uint64_t scanned = 0;
#pragma omp parallel num_threads(team_for(task, brandes, level)) reduction(+ : scanned)
    {
        vertex_id found[FOUND_MAX];
        unsigned count = 0;
#pragma omp for schedule(dynamic, 64) nowait
        for (vertex_id i = level.begin; i < level.end; i++) {
            vertex_id vertex = brandes->queue[i];
            struct neighbours walk = neighbours_of(brandes->view, &brandes->along, vertex);
            scanned += 2 * row_size(&brandes->along, vertex) + row_size(&brandes->against, vertex);
            for (struct overlay_edge edge; neighbours_next(&walk, &edge);) {
                if (!edge_is_alive(&edge, level.at) || !bit_claim(brandes->seen, edge.target))
                    continue;
                brandes->tallies[edge.target].depth = level.depth + 1;
                found[count++] = edge.target;
                if (count == FOUND_MAX) {
                    enqueue(brandes, &end, found, count);
                    count = 0;
                }
            }
        }
        enqueue(brandes, &end, found, count);
    }
    brandes->scanned += scanned;
    return end;
}

static double scale_down(double amount, uint32_t steps)
{
    return LIKELY(steps == 0) ? amount
                              : ldexp(amount, -SCALE_BITS * (int)LESSER(steps, SCALES_APART_MAX));
}

static void count_paths(struct brandes *brandes, vertex_id vertex, struct level level)
{
    struct neighbours walk = neighbours_of(brandes->view, &brandes->against, vertex);
    double amount = 0;
    uint32_t scale = 0;
    for (struct overlay_edge edge; neighbours_next_in_order(&walk, &edge);) {
        const struct tally *parent = &brandes->tallies[edge.target];
        if (parent->depth != level.depth - 1 || !edge_is_alive(&edge, level.at))
            continue;
        if (parent->scale > scale) {
            amount = scale_down(amount, parent->scale - scale);
            scale = parent->scale;
        }
        amount += scale_down(parent->amount, scale - parent->scale);
    }
    bool carries = amount >= SCALE_STEP;
    brandes->tallies[vertex].amount = carries ? amount / SCALE_STEP : amount;
    brandes->tallies[vertex].scale = scale + carries;
}

/* A child has at least its parent's paths, and so at least its scale. */
static void collect_dependency(struct brandes *brandes, vertex_id vertex, struct level level)
{
    struct neighbours walk = neighbours_of(brandes->view, &brandes->along, vertex);
    struct tally *own = &brandes->tallies[vertex];
    double dependency = 0;
    for (struct overlay_edge edge; neighbours_next_in_order(&walk, &edge);) {
        const struct tally *child = &brandes->tallies[edge.target];
        if (child->depth == level.depth + 1 && edge_is_alive(&edge, level.at))
            dependency += scale_down(own->amount * child->amount, child->scale - own->scale);
    }
    brandes->dependencies[vertex] = dependency;
    own->amount = (1 + dependency) / own->amount;
}

static void forget_snapshot(const struct task *task, struct brandes *brandes)
{
    vertex_id vertices = brandes->view->vertices;
    memset(brandes->seen, 0, bitmap_words(vertices) * sizeof *brandes->seen);
#pragma omp parallel for num_threads(task_team(task, vertices))
    for (vertex_id vertex = 0; vertex < vertices; vertex++) {
        brandes->tallies[vertex] = (struct tally){.depth = UNREACHED_DEPTH};
        brandes->dependencies[vertex] = 0;
    }
}

int brandes_solve(struct task *task, struct brandes *brandes, vertex_id source, unsigned at)
{
    forget_snapshot(task, brandes);
    if (source >= brandes->view->vertices)
        return 0;
    brandes->tallies[source] = (struct tally){.amount = 1};
    brandes->queue[0] = source;
    bit_set(brandes->seen, source);

    struct level level = {0, 1, 0, at};
    while (level.begin < level.end && !task_check(task)) {
        brandes->level_end[level.depth] = level.end;
        level = (struct level){level.end, discover(task, brandes, level), level.depth + 1, at};
#pragma omp parallel for num_threads(team_for(task, brandes, level)) schedule(dynamic, 64)
        for (vertex_id i = level.begin; i < level.end; i++)
            count_paths(brandes, brandes->queue[i], level);
    }
    while (level.depth > 1 && !task_check(task)) {
        level.end = brandes->level_end[--level.depth];
        level.begin = brandes->level_end[level.depth - 1];
#pragma omp parallel for num_threads(team_for(task, brandes, level)) schedule(dynamic, 64)
        for (vertex_id i = level.begin; i < level.end; i++)
            collect_dependency(brandes, brandes->queue[i], level);
    }
    return task_check(task);
}
