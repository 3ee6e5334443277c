/*
 * piefs as a library, with no text and no mount: commits two batches from arrays, asks for
 * distances over both snapshots, and walks a vertex's neighbours.
 *
 *     cc embed.c $(pkg-config --cflags --libs piefs) -o embed && ./embed new.pool
 */
#include <piefs/piefs.h>

#include <stdio.h>
#include <stdlib.h>

enum place {
    DEPOT,
    BRIDGE,
    HILL,
    MARKET,
    PLACES
};

static const char *const names[PLACES] = {"depot", "bridge", "hill", "market"};

/* Stores the numbers of the two snapshots that it makes in the query's window. */
static int commit_history(struct piefs_task *task, struct piefs *pool, struct piefs_query *query)
{
    struct piefs_batch roads = {
        .size = sizeof roads,
        .label = "roads",
        .count = 4,
        .sources = (const uint64_t[]){DEPOT, BRIDGE, DEPOT, HILL},
        .targets = (const uint64_t[]){BRIDGE, MARKET, HILL, MARKET},
        .weights = (const double[]){4, 3, 9, 6},
        .names = names,
        .name_count = PLACES,
    };
    struct piefs_batch closure = {
        .size = sizeof closure,
        .label = "closure",
        .count = 1,
        .sources = (const uint64_t[]){BRIDGE},
        .targets = (const uint64_t[]){MARKET},
        .changes = (const uint8_t[]){PIEFS_DELETE_EDGE},
        .names = names,
        .name_count = PLACES,
    };
    int error = piefs_commit(task, pool, &roads, &query->first);
    return error ? error : piefs_commit(task, pool, &closure, &query->last);
}

static int print_result(struct piefs_task *task, struct piefs *pool,
                        const struct piefs_query *query)
{
    char name[PIEFS_NAME_SIZE];
    struct piefs_result *result = NULL;
    int error = piefs_evaluate(task, pool, query, &result);
    for (size_t row = 0; !error && row < piefs_result_rows(result); row++) {
        error = piefs_vertex_name(task, pool, piefs_result_vertex(result, row), name);
        if (!error)
            printf("%s: %g, then %g\n", name, piefs_result_cell(result, row, 0),
                   piefs_result_cell(result, row, 1));
    }
    piefs_result_close(result);
    return error;
}

static int print_roads_from(struct piefs_task *task, struct piefs *pool, const char *source)
{
    char name[PIEFS_NAME_SIZE];
    uint32_t id, neighbours[PLACES];
    double weights[PLACES];
    struct piefs_view *view = NULL;
    int error = piefs_vertex_id(task, pool, source, &id);
    if (!error)
        error = piefs_view_open(task, pool, PIEFS_LATEST, PIEFS_OUT, &view);
    size_t degree = error ? 0 : piefs_neighbours(view, id, neighbours, weights, PLACES);
    for (size_t i = 0; !error && i < degree && i < PLACES; i++) {
        error = piefs_vertex_name(task, pool, neighbours[i], name);
        if (!error)
            printf("%s to %s takes %g\n", source, name, weights[i]);
    }
    piefs_view_close(view);
    return error;
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fprintf(stderr, "usage: %s POOL\n", argv[0]);
        return 2;
    }
    struct piefs_task *task = piefs_task_new();
    if (!task)
        return EXIT_FAILURE;

    struct piefs *pool = NULL;
    struct piefs_query query = {.size = sizeof query, .name = "sssp", .source = "depot"};
    int failed = piefs_open(task, argv[1], NULL, &pool) || commit_history(task, pool, &query) ||
                 print_result(task, pool, &query) || print_roads_from(task, pool, "depot");
    if (failed)
        fprintf(stderr, "%s\n", piefs_reason(task));
    piefs_close(pool);
    piefs_task_free(task);
    return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
