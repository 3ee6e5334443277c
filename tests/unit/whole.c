/* wcc, degree, pagerank and bc against plain solvers. */
#include "unit/reference.h"
#include "util/simd.h"

#include <math.h>
#include <stdlib.h>

#define ROUNDING ((struct tolerance){1e-12, 0})

static void plain_wcc(const struct model *model, const struct query *query, snapshot_id snapshot,
                      double *names)
{
    (void)query;
    const struct model_snapshot *graph = &model->snapshots[snapshot];
    for (vertex_id vertex = 0; vertex < model->names; vertex++)
        names[vertex] = vertex;
    for (bool moved = true; moved;) {
        moved = false;
        for (size_t i = 0; i < graph->arc_count; i++) {
            double *a = &names[graph->arcs[i].source], *b = &names[graph->arcs[i].target];
            moved |= *a != *b;
            *a = *b = LESSER(*a, *b);
        }
    }
}

static void plain_degree(const struct model *model, const struct query *query, snapshot_id snapshot,
                         double *degrees)
{
    const struct model_snapshot *graph = &model->snapshots[snapshot];
    for (size_t i = 0; i < graph->arc_count; i++)
        degrees[query->reverse ? graph->arcs[i].target : graph->arcs[i].source]++;
}

static void plain_pagerank(const struct model *model, const struct query *query,
                           snapshot_id snapshot, double *ranks)
{
    const struct model_snapshot *graph = &model->snapshots[snapshot];
    double *degrees = ask_array(model->names, sizeof *degrees);
    double *inflow = ask_array(model->names, sizeof *inflow), count = 0, change = 1;
    plain_degree(model, query, snapshot, degrees);
    for (vertex_id vertex = 0; vertex < model->names; vertex++)
        count += graph->present[vertex];
    for (vertex_id vertex = 0; vertex < model->names; vertex++)
        ranks[vertex] = graph->present[vertex] ? 1 / count : 0;
    for (uint32_t done = 0;
         query->iterations == UNTIL_CONVERGED ? change >= 1e-9 : done < query->iterations; done++) {
        long double dangling = 0;
        for (vertex_id vertex = 0; vertex < model->names; vertex++) {
            dangling += degrees[vertex] ? 0 : ranks[vertex];
            inflow[vertex] = 0;
        }
        for (const struct model_arc *arc = graph->arcs; arc < graph->arcs + graph->arc_count; arc++)
            inflow[arc->target] += ranks[arc->source] / degrees[arc->source];
        change = 0;
        for (vertex_id vertex = 0; vertex < model->names; vertex++) {
            double rank = (1 - query->damping) / count +
                          query->damping * (inflow[vertex] + (double)dangling / count);
            change += graph->present[vertex] ? fabs(rank - ranks[vertex]) : 0;
            ranks[vertex] = graph->present[vertex] ? rank : 0;
        }
    }
    mem_free(degrees);
    mem_free(inflow);
}

/* A pass over all arcs for each level, outwards and then back. */
static void plain_bc(const struct model *model, const struct query *query, snapshot_id snapshot,
                     double *dependencies)
{
    const struct model_snapshot *graph = &model->snapshots[snapshot];
    uint32_t *levels = ask_array(model->names, sizeof *levels), deepest = 1;
    double *paths = ask_array(model->names, sizeof *paths);
    paths[query->source] = levels[query->source] = 1;
    for (uint32_t level = 1; level <= deepest; level++) {
        for (size_t i = 0; i < graph->arc_count; i++) {
            vertex_id ends[] = {graph->arcs[i].source, graph->arcs[i].target};
            vertex_id from = ends[query->reverse], to = ends[!query->reverse];
            if (levels[from] == level && (!levels[to] || levels[to] > level)) {
                levels[to] = deepest = level + 1;
                paths[to] += paths[from];
            }
        }
    }
    for (uint32_t level = deepest; level > 1; level--) {
        for (size_t i = 0; i < graph->arc_count; i++) {
            vertex_id ends[] = {graph->arcs[i].source, graph->arcs[i].target};
            vertex_id from = ends[query->reverse], to = ends[!query->reverse];
            if (levels[from] == level && levels[to] == level + 1)
                dependencies[from] += paths[from] / paths[to] * (1 + dependencies[to]);
        }
    }
    mem_free(levels);
    mem_free(paths);
}

START_TEST(components_and_degrees_match_the_reference)
{
    struct model *model = ask_model(_i, MODEL_SIGNED);
    uint64_t seed = (uint64_t)_i;
    for (int round = 0; round < 2; round++) {
        struct query wcc = ask_query(model, "wcc", "");
        struct query degree = ask_query(model, "degree", round ? "reverse" : "");
        if (round) {
            ask_random_window(&wcc, &seed);
            ask_random_window(&degree, &seed);
        }
        check_series(model, wcc, plain_wcc, EXACTLY);
        check_series(model, degree, plain_degree, EXACTLY);
    }
    model_free(model);
}
END_TEST

START_TEST(pagerank_matches_the_reference)
{
    struct model *model = ask_model(_i, MODEL_SMALL);
    uint64_t seed = (uint64_t)_i;
    bool large = model->names > 500;
    struct query query = ask_query(model, "pagerank", large ? "damping=0.2" : "");
    check_series(model, query, plain_pagerank, ROUNDING);
    query = ask_query(model, "pagerank", _i % 3 ? "iterations=2,damping=0.5" : "iterations=0");
    ask_random_window(&query, &seed);
    check_series(model, query, plain_pagerank, ROUNDING);
    model_free(model);
}
END_TEST

START_TEST(dependencies_match_the_reference)
{
    struct model *model = ask_model(_i, MODEL_SMALL);
    uint64_t seed = (uint64_t)_i;
    for (int round = 0; round < (model->names > 500 ? 2 : 6); round++) {
        struct query query = ask_query(model, "bc", round % 2 ? "reverse" : "");
        if (round > 1)
            ask_random_window(&query, &seed);
        query.source = round ? ask_random_vertex(model, &query, &seed) : 0;
        check_series(model, query, plain_bc, ROUNDING);
    }
    model_free(model);
}
END_TEST

START_TEST(every_instruction_set_gives_the_same_ranks)
{
    static const char *const sets[] = {"portable", "avx2", "avx512"};
    struct model *model = ask_model(6, MODEL_ONES);
    struct query query = ask_query(model, "pagerank", "");
    struct result *expected = ask(model, query, PLAN_RECOMPUTE, 1);
    for (size_t i = 0; i < COUNT_OF(sets); i++) {
        setenv("PIEFS_SIMD", sets[i], true);
        ck_assert_uint_le(simd_choose(), i);
        struct result *result = ask(model, query, PLAN_LANES, 1);
        ck_assert_str_eq(result->plan, "lanes");
        ck_assert(results_are_equal(result, expected));
        result_free(result);
    }
    result_free(expected);
    model_free(model);
}
END_TEST

/* The same snapshot, once as a base with an overlay and once as a checkpoint of its own. */
START_TEST(rounding_depends_on_neither_window_nor_checkpoint)
{
    struct model *model = ask_model(_i % 2 ? 7 : 10, MODEL_ONES);
    struct query query = ask_query(model, _i / 2 ? "bc" : "pagerank", "");
    query.source = _i / 2 ? 1 : NO_VERTEX;
    check_column_stands_alone(model, query);
    model_free(model);
}
END_TEST

/* A chain of diamonds doubles the paths at every joint: 2^20000 of them reach its end. */
START_TEST(path_counts_do_not_overflow)
{
    const vertex_id diamonds = 20000, vertices = 3 * diamonds + 1;
    struct model_arc *arcs = ask_array((size_t)4 * diamonds, sizeof *arcs), *arc = arcs;
    for (vertex_id joint = 0; joint + 1 < vertices; joint += 3) {
        for (vertex_id side = joint + 1; side < joint + 3; side++) {
            *arc++ = (struct model_arc){joint, side, 1};
            *arc++ = (struct model_arc){side, joint + 3, 1};
        }
    }
    struct model *model = ask_model_of_arcs(arcs, (size_t)4 * diamonds, vertices);
    struct query query = ask_query(model, "bc", "");
    query.source = 0;
    struct result *result = ask(model, query, PLAN_AUTO, 1);
    const double *values = result->series.steps[0].values;
    size_t wrong = 0;
    for (vertex_id vertex = 1; vertex < vertices; vertex++) {
        double behind = (double)(vertices - 1 - round_up(vertex, 3));
        wrong += values[vertex] != (vertex % 3 ? (behind + 1) / 2 : behind);
    }
    ck_assert_uint_eq(wrong, 0);
    result_free(result);
    mem_free(arcs);
    model_free(model);
}
END_TEST

START_TEST(a_walk_that_never_settles_is_refused)
{
    static const struct model_arc arcs[] = {{0, 1, 1}, {1, 0, 1}, {2, 0, 1}};
    struct model *model = ask_model_of_arcs(arcs, COUNT_OF(arcs), 3);
    struct query query = ask_query(model, "pagerank", "damping=0.999999999");
    struct result *result;
    FAILS(query_run(task, &model->history, &query, &result), EINVAL, "give iterations=");
    model_free(model);
}
END_TEST

START_TEST(a_window_shares_its_work)
{
    static const char *const names[] = {"wcc", "pagerank", "degree", "bc", "mst"};
    struct model *model = ask_model(4, MODEL_SMALL);
    struct query query = ask_query(model, names[_i], "");
    query.source = query.type->operands == OPERANDS_ALL_OR_SOURCE ? 0 : NO_VERTEX;
    struct result *shared = ask(model, query, PLAN_AUTO, 1);
    struct result *alone = ask(model, query, PLAN_RECOMPUTE, 1);
    ck_assert_str_eq(alone->plan, "recompute");
    ck_assert_uint_lt(shared->edges_scanned * (query.source ? 8 : 2), alone->edges_scanned);
    result_free(shared);
    result_free(alone);
    model_free(model);
}
END_TEST

TEST_SUITE(whole)
{
    tcase_add_loop_test(tests, components_and_degrees_match_the_reference, 0, ASK_CASES);
    tcase_add_loop_test(tests, pagerank_matches_the_reference, 0, ASK_CASES);
    tcase_add_loop_test(tests, dependencies_match_the_reference, 0, ASK_CASES);
    tcase_add_test(tests, every_instruction_set_gives_the_same_ranks);
    tcase_add_loop_test(tests, rounding_depends_on_neither_window_nor_checkpoint, 0, 4);
    tcase_add_test(tests, path_counts_do_not_overflow);
    tcase_add_test(tests, a_walk_that_never_settles_is_refused);
    tcase_add_loop_test(tests, a_window_shares_its_work, 0, 5);
}
