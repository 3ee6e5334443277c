/* pair, route and nearest against Bellman-Ford on each snapshot. */
#include "engine/algebra.h"
#include "engine/collect.h"
#include "support/ask.h"

#include <float.h>
#include <stdio.h>
#include <stdlib.h>

static const struct {
    const char *name;
    enum model_weights weights;
} problems[] = {
    {"bfs", MODEL_SIGNED},   {"sssp", MODEL_SMALL},      {"sssp", MODEL_FRACTIONS},
    {"sswp", MODEL_SIGNED},  {"viterbi", MODEL_FACTORS}, {"ssnp", MODEL_SMALL},
    {"viterbi", MODEL_ONES},
};

/* The end of a best path. `plateau` counts its last edges that left the cost as it was. */
struct end {
    double cost;
    uint32_t plateau;
    vertex_id vertex, parent;
    double weight;
};

static bool is_better(const struct end *a, const struct end *b)
{
    return a->cost < b->cost || (a->cost == b->cost && a->plateau < b->plateau);
}

/* Only edges whose cost under the query's own algebra is at most `limit` are there. */
static struct end *solve(const struct model *model, const struct query *query, snapshot_id snapshot,
                         enum algebra algebra, double limit)
{
    const struct model_snapshot *graph = &model->snapshots[snapshot];
    struct end *ends = ask_array(model->names, sizeof *ends);
    for (vertex_id vertex = 0; vertex < model->names; vertex++)
        ends[vertex] = (struct end){unreached_cost(algebra), 0, vertex, NO_VERTEX, 0};
    if (graph->present[query->source])
        ends[query->source].cost = source_cost(algebra);
    for (bool moved = true; moved;) {
        moved = false;
        for (const struct model_arc *arc = graph->arcs; arc < graph->arcs + graph->arc_count;
             arc++) {
            const struct end *from = &ends[query->reverse ? arc->target : arc->source];
            struct end *to = &ends[query->reverse ? arc->source : arc->target];
            double cost = extend(algebra, from->cost, arc->weight);
            struct end offer = {cost, cost == from->cost ? from->plateau + 1 : 0, to->vertex,
                                from->vertex, arc->weight};
            if (cost >= unreached_cost(algebra) || is_better(to, &offer) ||
                extend(query->algorithm->algebra, -INFINITY, arc->weight) > limit)
                continue;
            if (is_better(&offer, to) || is_better(from, &ends[to->parent]) ||
                (!is_better(&ends[to->parent], from) && from->vertex < to->parent)) {
                *to = offer;
                moved = true;
            }
        }
    }
    return ends;
}

/* Compares the rows of one snapshot, from *row on, with the one route that the manual defines. */
static size_t count_route_faults(const struct model *model, const struct result *result,
                                 snapshot_id snapshot, const struct end *ends, size_t *row)
{
    const struct query *query = &result->query;
    const struct table *table = &result->table;
    enum algebra algebra = query->algorithm->algebra;
    double best = ends[query->target].cost, cost = source_cost(algebra);
    if (best == unreached_cost(algebra))
        return 0;
    struct end *hops = algebra == ALGEBRA_WIDEST || algebra == ALGEBRA_NARROWEST
                           ? solve(model, query, snapshot, ALGEBRA_HOPS, best)
                           : NULL;
    const struct end *tree = hops ? hops : ends;
    size_t wrong = 0, step = 0;
    vertex_id before = NO_VERTEX;
    for (; *row < table->rows && table_ids(table, 0)[*row] == snapshot; ++*row, step++) {
        vertex_id vertex = table_ids(table, 2)[*row];
        if (step)
            cost = extend(algebra, cost, tree[vertex].weight);
        wrong += table_ids(table, 1)[*row] != step || tree[vertex].parent != before ||
                 (step == 0 && vertex != query->source) ||
                 !same_value(table_numbers(table, 3)[*row], value_of_cost(algebra, cost));
        before = vertex;
    }
    mem_free(hops);
    return wrong + (before != query->target) + (cost != best);
}

static int compare_ends(const void *left, const void *right)
{
    const struct end *a = left, *b = right;
    return a->cost < b->cost || (a->cost == b->cost && a->vertex < b->vertex) ? -1 : 1;
}

/* Reorders `ends`. */
static size_t count_nearest_faults(const struct model *model, const struct result *result,
                                   snapshot_id snapshot, struct end *ends, size_t *row)
{
    const struct table *table = &result->table;
    enum algebra algebra = result->query.algorithm->algebra;
    size_t wrong = 0;
    ends[result->query.source].cost = unreached_cost(algebra);
    qsort(ends, model->names, sizeof *ends, compare_ends);
    for (uint32_t i = 0; i < result->query.k && ends[i].cost < unreached_cost(algebra); i++, ++*row)
        wrong += *row >= table->rows || table_ids(table, 0)[*row] != snapshot ||
                 table_ids(table, 1)[*row] != i + 1 ||
                 table_ids(table, 2)[*row] != ends[i].vertex ||
                 !same_value(table_numbers(table, 3)[*row], value_of_cost(algebra, ends[i].cost));
    return wrong;
}

static struct result *ask_like(const struct model *model, const char *name, struct query like)
{
    like.type = query_type_find(name, strlen(name));
    if (like.type->operands != OPERANDS_PAIR)
        like.target = NO_VERTEX;
    return ask_every_way(model, like);
}

static void check_all_three(const struct model *model, struct query query)
{
    enum algebra algebra = query.algorithm->algebra;
    struct result *pair = ask_like(model, "pair", query), *route = ask_like(model, "route", query);
    struct result *nearest = ask_like(model, "nearest", query);
    size_t values = 0, routes = 0, ranks = 0, route_row = 0, nearest_row = 0;
    ck_assert_uint_eq(pair->table.rows, query.last - query.first + 1);
    for (snapshot_id snapshot = query.first; snapshot <= query.last; snapshot++) {
        struct end *ends = solve(model, &query, snapshot, algebra, INFINITY);
        size_t row = snapshot - query.first;
        values += table_ids(&pair->table, 0)[row] != snapshot ||
                  table_ids(&pair->table, 1)[row] != snapshot ||
                  !same_value(table_numbers(&pair->table, 2)[row],
                              value_of_cost(algebra, ends[query.target].cost));
        routes += count_route_faults(model, route, snapshot, ends, &route_row);
        ranks += count_nearest_faults(model, nearest, snapshot, ends, &nearest_row);
        mem_free(ends);
    }
    routes += route_row != route->table.rows;
    ranks += nearest_row != nearest->table.rows;
    ck_assert_msg(values + routes + ranks == 0,
                  "%u..%u, %s from %u to %u: %zu faults in pair, %zu in route, %zu in nearest",
                  query.first, query.last, query.algorithm->name, query.source, query.target,
                  values, routes, ranks);
    result_free(pair);
    result_free(route);
    result_free(nearest);
}

static struct query pair_query(const struct model *model, const char *algorithm)
{
    struct query query = ask_query(model, "pair", "");
    query.algorithm = query_type_find(algorithm, strlen(algorithm));
    return query;
}

/* The last two cases are there for parallel loops over vertices, which these queries lack. */
#define PAIR_CASES (ASK_CASES - 2)

START_TEST(pairs_routes_and_nearest_match_the_reference)
{
    struct model *model = ask_model(_i % PAIR_CASES, problems[_i / PAIR_CASES].weights);
    uint64_t seed = (uint64_t)_i;
    for (int round = 0; round < (model->names > 500 ? 2 : 6); round++) {
        struct query query = pair_query(model, problems[_i / PAIR_CASES].name);
        if (round > 1)
            ask_random_window(&query, &seed);
        query.source = round == 1 ? 0 : ask_random_vertex(model, &query, &seed);
        query.target = ask_random_vertex(model, &query, &seed);
        query.reverse = random_below(&seed, 2);
        query.k = 1 + random_below(&seed, round % 2 ? 4 : 40);
        check_all_three(model, query);
    }
    model_free(model);
}
END_TEST

/* Weights that vanish in sums, overflow them, and take quotients below the least double. */
START_TEST(a_pair_is_its_cell_in_the_table_whatever_the_rounding)
{
    static const double sums[] = {0, 0.1, 0.2, 0.3, 1, 1e16, 1e-320, DBL_MAX / 3, DBL_MAX, 1e292};
    static const double factors[] = {1, 1.1, 1.4, 3, 1e100, 1e161, 1e162, 1e300, 7e22, 1.21};
    const char *algorithm = _i % 2 ? "viterbi" : "sssp";
    enum {
        VERTICES = 40,
        DEGREE = 2
    };
    struct model_arc arcs[(size_t)VERTICES * DEGREE];
    uint64_t seed = (uint64_t)_i;
    for (vertex_id i = 0; i < COUNT_OF(arcs); i++)
        arcs[i] = (struct model_arc){i / DEGREE,
                                     random_below(&seed, VERTICES / DEGREE) * DEGREE + i % DEGREE,
                                     (_i % 2 ? factors : sums)[random_below(&seed, 10)]};
    struct model *model = ask_model_of_arcs(arcs, COUNT_OF(arcs), VERTICES);
    struct query pair = pair_query(model, algorithm), table = ask_query(model, algorithm, "");
    size_t wrong = 0;
    for (pair.source = 0; pair.source < VERTICES; pair.source++) {
        table.source = pair.source;
        struct result *cells = ask(model, table, PLAN_AUTO, 1);
        for (pair.target = 0; pair.target < VERTICES; pair.target++) {
            struct result *result = ask(model, pair, PLAN_AUTO, 1);
            wrong += !same_value(table_numbers(&result->table, 2)[0],
                                 step_value(cells->series.steps, pair.target));
            result_free(result);
        }
        result_free(cells);
        pair.target = random_below(&seed, VERTICES);
        check_all_three(model, pair);
    }
    ck_assert_uint_eq(wrong, 0);
    model_free(model);
}
END_TEST

START_TEST(a_weight_outside_the_domain_is_refused)
{
    static const struct model_arc arcs[] = {{0, 1, 2}, {2, 3, -1}};
    struct model *model = ask_model_of_arcs(arcs, COUNT_OF(arcs), 4);
    struct query queries[] = {pair_query(model, "viterbi"), ask_query(model, "nearest", "")};
    struct result *result;
    queries[0].source = queries[1].source = 0;
    queries[0].target = 1;
    for (size_t i = 0; i < COUNT_OF(queries); i++)
        FAILS(query_run(task, &model->history, &queries[i], &result), EDOM, "-1");
    model_free(model);
}
END_TEST

START_TEST(searches_stay_local_and_are_shared)
{
    struct model *model = model_new((struct model_options){
        .vertices = 4000, .edges = 80000, .snapshots = 20, .changes = 50, .weights = MODEL_WIDE});
    uint64_t seed = 1, scanned[PLAN_COUNT] = {0}, rounds = 10;
    for (uint64_t round = 0; round < rounds; round++) {
        struct query query = pair_query(model, "sssp");
        query.source = ask_random_vertex(model, &query, &seed);
        query.target = ask_random_vertex(model, &query, &seed);
        for (enum plan plan = PLAN_AUTO; plan < PLAN_COUNT; plan++) {
            struct result *result = ask(model, query, plan, 1);
            scanned[plan] += result->edges_scanned;
            if (plan == PLAN_SKETCH && !strstr(result->notes, "sketch_bytes"))
                ck_abort_msg("the sketch's cost is not reported: %s", result->notes);
            result_free(result);
        }
    }
    ck_assert_uint_lt(scanned[PLAN_AUTO] / rounds, model->snapshots[0].arc_count / 4);
    ck_assert_uint_lt(scanned[PLAN_BIDIRECTIONAL] * 8, scanned[PLAN_RECOMPUTE]);
    model_free(model);
}
END_TEST

START_TEST(auto_takes_the_sketch_once_it_would_have_paid)
{
    struct model *model = ask_model(10, MODEL_FRACTIONS);
    struct query query = pair_query(model, "sssp");
    uint64_t seed = 1, unaided = 0;
    for (bool sketched = false; !sketched && unaided < 5000;) {
        query.source = ask_random_vertex(model, &query, &seed);
        query.target = ask_random_vertex(model, &query, &seed);
        struct result *result = ask(model, query, PLAN_AUTO, 1);
        sketched = strcmp(result->plan, "sketch") == 0;
        unaided += !sketched;
        result_free(result);
    }
    ck_assert_uint_gt(unaided, 10);
    ck_assert_uint_lt(unaided, 5000);
    model_free(model);
}
END_TEST

/* Between the far ends of a long, thin graph. */
START_TEST(auto_solves_the_whole_graph_rather_than_search_it)
{
    static const size_t far_problems[] = {0, 1, 4};
    struct model *model =
        model_new((struct model_options){.seed = (uint64_t)_i,
                                         .vertices = 6000,
                                         .edges = 40000,
                                         .snapshots = 3,
                                         .changes = 300,
                                         .weights = problems[far_problems[_i]].weights,
                                         .local = true});
    struct query query = pair_query(model, problems[far_problems[_i]].name);
    query.reverse = _i % 2;
    query.source = 0;
    query.target = 2500;
    struct result *pair = ask_like(model, "pair", query), *route = ask_like(model, "route", query);
    ck_assert_str_ne(pair->plan, "bidirectional");
    ck_assert_str_ne(route->plan, "bidirectional");
    ck_assert_uint_gt(route->table.rows, 1000);
    result_free(pair);
    result_free(route);
    model_free(model);
}
END_TEST

/* Many edges cost nothing, so most of the graph ties with the best path. */
START_TEST(a_plateau_of_ties_is_crossed_and_not_flooded)
{
    static const double factors[] = {1, 1, 1, 2, 3, 5, 6, 10, 15, 1.1};
    enum {
        VERTICES = 3000,
        DEGREE = 8,
        ROUNDS = 40
    };
    struct model_arc *arcs = ask_array((size_t)VERTICES * DEGREE, sizeof *arcs);
    uint64_t seed = (uint64_t)_i, scanned = 0;
    for (vertex_id i = 0; i < (size_t)VERTICES * DEGREE; i++) {
        vertex_id slice = VERTICES / DEGREE;
        vertex_id ends[] = {i / DEGREE, i % DEGREE * slice + random_below(&seed, slice)};
        bool costly = ends[0] % 4 == 0 || ends[1] % 4 == 0;
        double factor = factors[random_below(&seed, costly ? 7 : 4) + (costly ? 3 : 0)];
        arcs[i] = (struct model_arc){ends[0], ends[1], _i ? factor : (factor - 1) / 10};
    }
    struct model *model = ask_model_of_arcs(arcs, (size_t)VERTICES * DEGREE, VERTICES);
    struct query query = pair_query(model, _i ? "viterbi" : "sssp");
    for (int round = 0; round < ROUNDS; round++) {
        query.source = random_below(&seed, VERTICES);
        query.target = random_below(&seed, VERTICES);
        check_all_three(model, query);
        struct result *result = ask(model, query, PLAN_BIDIRECTIONAL, 1);
        scanned += result->edges_scanned;
        result_free(result);
    }
    ck_assert_uint_lt(scanned / ROUNDS, (size_t)VERTICES * DEGREE / 4);
    mem_free(arcs);
    model_free(model);
}
END_TEST

TEST_SUITE(pair)
{
    tcase_add_loop_test(tests, pairs_routes_and_nearest_match_the_reference, 0,
                        PAIR_CASES * (int)COUNT_OF(problems));
    tcase_add_loop_test(tests, a_pair_is_its_cell_in_the_table_whatever_the_rounding, 0, 8);
    tcase_add_test(tests, a_weight_outside_the_domain_is_refused);
    tcase_add_test(tests, searches_stay_local_and_are_shared);
    tcase_add_test(tests, auto_takes_the_sketch_once_it_would_have_paid);
    tcase_add_loop_test(tests, auto_solves_the_whole_graph_rather_than_search_it, 0, 3);
    tcase_add_loop_test(tests, a_plateau_of_ties_is_crossed_and_not_flooded, 0, 2);
}
