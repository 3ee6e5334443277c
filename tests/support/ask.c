#include "support/ask.h"

#include <math.h>
#include <stdlib.h>

struct model *ask_model(int index, enum model_weights weights)
{
    static const struct model_options shapes[ASK_CASES / 2] = {
        {.vertices = 6, .edges = 3, .snapshots = 40, .changes = 3, .upheaval = true},
        {.vertices = 60, .edges = 50, .snapshots = 30, .changes = 12, .upheaval = true},
        {.vertices = 80, .edges = 200, .snapshots = 120, .changes = 1},
        {.vertices = 150, .edges = 500, .snapshots = 21, .changes = 40, .local = true},
        {.vertices = 200, .edges = 3000, .snapshots = 25, .changes = 100, .upheaval = true},
        {.vertices = 1000, .edges = 20000, .snapshots = 5, .changes = 600},
        {.vertices = 20000, .edges = 22000, .snapshots = 4, .changes = 3000},
    };
    struct model_options options = shapes[index / 2 % (ASK_CASES / 2)];
    options.seed = (uint64_t)index * 8 + weights;
    options.weights = weights;
    options.undirected = index % 2;
    return model_new(options);
}

static void commit_arcs(struct model *model, const struct model_arc *arcs, size_t count)
{
    struct batch batch;
    struct receipt receipt;
    batch_init(&batch, &(struct batch_rules){.label = "arcs", .at = NO_TIME});
    OK(batch_reserve(task, &batch, model->names + count));
    for (vertex_id vertex = 0; vertex < model->names; vertex++)
        batch.changes[batch.count++] = (struct keyed){pair_of(vertex, vertex), .word = ADD_VERTEX};
    for (size_t i = 0; i < count; i++)
        batch.changes[batch.count++] =
            (struct keyed){pair_of(arcs[i].source, arcs[i].target), .real = arcs[i].weight};
    OK(graph_commit(task, model->graph, &batch, &receipt));
    batch_destroy(&batch);
    model_refresh(model);
}

struct model *ask_model_of_arcs(const struct model_arc *arcs, size_t count, vertex_id vertices)
{
    struct model *model = calloc(1, sizeof *model);
    struct model_snapshot *snapshot = calloc(1, sizeof *snapshot);
    if (!model || !snapshot)
        abort();
    *snapshot = (struct model_snapshot){
        .arcs = malloc(count * sizeof *arcs), .arc_count = count, .present = malloc(vertices)};
    if (!snapshot->arcs || !snapshot->present)
        abort();
    memcpy(snapshot->arcs, arcs, count * sizeof *arcs);
    memset(snapshot->present, true, vertices);
    *model = (struct model){.options.snapshots = 1, .names = vertices, .snapshots = snapshot};
    model_reopen(model);
    commit_arcs(model, arcs, count);
    return model;
}

struct query ask_query(const struct model *model, const char *name, const char *parameters)
{
    struct query query;
    const struct query_type *type = query_type_find(name, strlen(name));
    ck_assert_ptr_nonnull(type);
    query_init(&query, type);
    if (*parameters)
        OK(query_set_parameters(task, &query, parameters, strlen(parameters)));
    query.first = 0;
    query.last = model->history.end - 1;
    return query;
}

void ask_random_window(struct query *query, uint64_t *seed)
{
    snapshot_id a = random_below(seed, query->last + 1), b = random_below(seed, query->last + 1);
    query->first = LESSER(a, b);
    query->last = GREATER(a, b);
}

vertex_id ask_random_vertex(const struct model *model, const struct query *query, uint64_t *seed)
{
    return random_below(seed, history_snapshot(&model->history, query->last).names);
}

struct result *ask(const struct model *model, struct query query, enum plan plan, int threads)
{
    struct result *result;
    int usual = task->threads;
    task->threads = threads;
    query.plan = plan;
    OK(query_run(task, &model->history, &query, &result));
    task->threads = usual;
    return result;
}

static bool same_bytes(const void *a, const void *b, size_t size)
{
    return size == 0 || (a && b ? memcmp(a, b, size) == 0 : a == b);
}

static bool series_are_equal(const struct series *a, const struct series *b)
{
    if (a->rows != b->rows || a->length != b->length ||
        !same_bytes(a->vertices, b->vertices, a->rows * sizeof *a->vertices))
        return false;
    double *left = ask_array(a->rows, sizeof *left), *right = ask_array(a->rows, sizeof *right);
    bool equal = true;
    for (uint32_t step = 0; equal && step < a->length; step++) {
        series_apply(a, step, 0, a->rows, left);
        series_apply(b, step, 0, a->rows, right);
        equal = same_bytes(left, right, a->rows * sizeof *left);
    }
    mem_free(left);
    mem_free(right);
    return equal;
}

bool results_are_equal(const struct result *a, const struct result *b)
{
    if (a->shape == SHAPE_SERIES)
        return series_are_equal(&a->series, &b->series);
    bool equal = a->table.rows == b->table.rows;
    for (size_t i = 0; equal && i < a->table.width; i++) {
        size_t size = a->table.columns[i].type == COLUMN_NUMBER ? sizeof(double) : sizeof(uint32_t);
        equal =
            same_bytes(a->table.columns[i].cells, b->table.columns[i].cells, a->table.rows * size);
    }
    return equal;
}

struct result *ask_every_way(const struct model *model, struct query query)
{
    struct result *first = ask(model, query, PLAN_AUTO, 1);
    for (enum plan plan = PLAN_AUTO + 1; plan < PLAN_COUNT; plan++) {
        for (int threads = 1; (query.type->plans >> plan & 1) && threads <= 4; threads += 3) {
            struct result *other = ask(model, query, plan, threads);
            if (!results_are_equal(first, other))
                ck_abort_msg("%u..%u/%s differs under plan=%s on %d threads", query.first,
                             query.last, query.type->name, plan_name(plan), threads);
            result_free(other);
        }
    }
    return first;
}

void *ask_array(size_t count, size_t size)
{
    void *array = mem_zalloc(task, count, size);
    if (!array)
        abort();
    return array;
}

double ask_weight(const struct model *model, snapshot_id snapshot, vertex_id source,
                  vertex_id target)
{
    const struct model_snapshot *graph = &model->snapshots[snapshot];
    for (size_t low = 0, high = graph->arc_count; low < high;) {
        size_t middle = (low + high) / 2;
        uint64_t pair = pair_of(graph->arcs[middle].source, graph->arcs[middle].target);
        if (pair == pair_of(source, target))
            return graph->arcs[middle].weight;
        if (pair < pair_of(source, target))
            low = middle + 1;
        else
            high = middle;
    }
    return NAN;
}
