/* closeness, eccentricity, bc/all, and degree and pagerank by weight, against plain solvers. */
#include "unit/reference.h"
#include "util/simd.h"
#include "util/sort.h"

#include <math.h>
#include <stdlib.h>
#include <xxhash.h>

#define SMALL_CASES 10 /* of ask_model(): those that a search from every vertex can afford */

/* A breadth-first search of one snapshot, which also counts the shortest paths. */
struct plain_search {
    const struct model_arc *arcs;
    size_t *offsets;
    vertex_id names, *order, reached;
    double *hops, *paths;
};

static struct plain_search search_new(const struct model *model, snapshot_id snapshot)
{
    return (struct plain_search){.arcs = model->snapshots[snapshot].arcs,
                                 .offsets = arc_offsets(model, snapshot),
                                 .names = model->names,
                                 .order = ask_array(model->names, sizeof(vertex_id)),
                                 .hops = ask_array(model->names, sizeof(double)),
                                 .paths = ask_array(model->names, sizeof(double))};
}

static void search_free(struct plain_search search)
{
    mem_free(search.offsets);
    mem_free(search.order);
    mem_free(search.hops);
    mem_free(search.paths);
}

static void search_from(struct plain_search *search, vertex_id source)
{
    memset(search->paths, 0, search->names * sizeof *search->paths);
    search->order[0] = source;
    search->reached = 1;
    search->hops[source] = 0;
    search->paths[source] = 1;
    for (vertex_id next = 0; next < search->reached; next++) {
        vertex_id from = search->order[next];
        for (size_t at = search->offsets[from]; at < search->offsets[from + 1]; at++) {
            vertex_id to = search->arcs[at].target;
            if (!search->paths[to]) {
                search->hops[to] = search->hops[from] + 1;
                search->order[search->reached++] = to;
            }
            if (search->hops[to] > search->hops[from])
                search->paths[to] += search->paths[from];
        }
    }
}

static void plain_hops(const struct model *model, const struct query *query, snapshot_id snapshot,
                       double *values)
{
    struct plain_search search = search_new(model, snapshot);
    double *reached = ask_array(model->names, sizeof *reached);
    double *sums = ask_array(model->names, sizeof *sums);
    for (vertex_id source = 0; source < model->names; source++) {
        search_from(&search, source);
        for (vertex_id i = 1; i < search.reached; i++) {
            vertex_id whose = query->reverse ? search.order[i] : source;
            double hops = search.hops[search.order[i]];
            reached[whose]++;
            sums[whose] += hops;
            values[whose] = GREATER(values[whose], hops);
        }
    }
    double others = population_of(model, snapshot) - 1.0;
    for (vertex_id v = 0; !strcmp(query->type->name, "closeness") && v < model->names; v++)
        values[v] = reached[v] ? reached[v] / sums[v] * (reached[v] / others) : 0;
    mem_free(reached);
    mem_free(sums);
    search_free(search);
}

static void add_dependencies(struct plain_search *search, vertex_id source, double scale,
                             double *values)
{
    double *own = ask_array(search->names, sizeof *own);
    search_from(search, source);
    for (vertex_id i = search->reached - 1; i > 0; i--) {
        vertex_id from = search->order[i];
        for (size_t at = search->offsets[from]; at < search->offsets[from + 1]; at++) {
            vertex_id to = search->arcs[at].target;
            if (search->hops[to] > search->hops[from])
                own[from] += search->paths[from] / search->paths[to] * (1 + own[to]);
        }
        values[from] += scale * own[from];
    }
    mem_free(own);
}

static void plain_betweenness(const struct model *model, const struct query *query,
                              snapshot_id snapshot, double *values)
{
    struct plain_search search = search_new(model, snapshot);
    struct keyed *draw = ask_array(model->names, sizeof *draw);
    uint32_t count = 0;
    OK(history_load_names(task, &model->history));
    for (vertex_id vertex = 0; vertex < model->names; vertex++) {
        struct name name = history_name(&model->history, vertex);
        if (model->snapshots[snapshot].present[vertex])
            draw[count++] = (struct keyed){XXH3_64bits(name.bytes, name.size), .word = vertex};
    }
    OK(sort_keyed(task, draw, count, UINT64_MAX));
    uint32_t taken = query->samples ? LESSER(query->samples, count) : count;
    for (uint32_t i = 0; i < taken; i++)
        add_dependencies(&search, (vertex_id)draw[i].word, (double)count / taken, values);
    mem_free(draw);
    search_free(search);
}

/* Wide enough for the model's weights to add up exactly. */
__extension__ typedef __int128 weight_units;
#define WEIGHT_UNIT 0x1p-80

static void plain_degree(const struct model *model, const struct query *query, snapshot_id snapshot,
                         double *degrees)
{
    const struct model_snapshot *graph = &model->snapshots[snapshot];
    weight_units *sums = ask_array(model->names, sizeof *sums);
    for (const struct model_arc *arc = graph->arcs; arc < graph->arcs + graph->arc_count; arc++) {
        weight_units units = (weight_units)((query->weighted ? arc->weight : 1) / WEIGHT_UNIT);
        bool is_mutual = !isnan(ask_weight(model, snapshot, arc->target, arc->source));
        bool counts_apart = query->weighted && !model->options.undirected;
        sums[query->reverse && !query->both ? arc->target : arc->source] += units;
        if (query->both && arc->source != arc->target && (!is_mutual || counts_apart))
            sums[arc->target] += units;
    }
    for (vertex_id vertex = 0; vertex < model->names; vertex++)
        degrees[vertex] = (double)sums[vertex] * WEIGHT_UNIT;
    mem_free(sums);
}

/* One iteration. Returns how far it moved the ranks. */
static double walk_once(const struct model *model, const struct query *query, snapshot_id snapshot,
                        const double *strengths, double *ranks)
{
    const struct model_snapshot *graph = &model->snapshots[snapshot];
    double *inflow = ask_array(model->names, sizeof *inflow), change = 0;
    double jumping = 1 - query->damping, population = population_of(model, snapshot);
    for (vertex_id vertex = 0; vertex < model->names; vertex++)
        jumping += strengths[vertex] ? 0 : query->damping * ranks[vertex];
    for (const struct model_arc *arc = graph->arcs; arc < graph->arcs + graph->arc_count; arc++) {
        double weight = query->weighted ? arc->weight : 1;
        inflow[arc->target] += weight ? ranks[arc->source] * weight / strengths[arc->source] : 0;
    }
    for (vertex_id vertex = 0; vertex < model->names; vertex++) {
        double share = query->from == NO_VERTEX ? 1 / population : vertex == query->from;
        double rank =
            graph->present[vertex] ? share * jumping + query->damping * inflow[vertex] : 0;
        change += fabs(rank - ranks[vertex]);
        ranks[vertex] = rank;
    }
    mem_free(inflow);
    return change;
}

static void plain_walk(const struct model *model, const struct query *query, snapshot_id snapshot,
                       double *ranks)
{
    const bool *present = model->snapshots[snapshot].present;
    if (query->from != NO_VERTEX && !present[query->from])
        return;
    double *strengths = ask_array(model->names, sizeof *strengths), change = 1;
    double population = population_of(model, snapshot);
    plain_degree(model, query, snapshot, strengths);
    for (vertex_id vertex = 0; vertex < model->names; vertex++)
        ranks[vertex] = present[vertex] ? 1 / population : 0;
    for (uint32_t done = 0;
         query->iterations == UNTIL_CONVERGED ? change >= 1e-11 : done < query->iterations; done++)
        change = walk_once(model, query, snapshot, strengths, ranks);
    mem_free(strengths);
}

static void check_searches(const struct model *model, bool reverse, uint64_t *seed)
{
    const char *const names[] = {"closeness", "eccentricity"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct query query = ask_query(model, names[i], reverse == i ? "" : "reverse");
        if (i)
            ask_random_window(&query, seed);
        check_series(model, query, plain_hops, EXACTLY);
        check_rows(model, query);
    }
    struct tolerance rounding = {1e-12, 1e-15};
    check_series(model, ask_query(model, "bc", "samples=19"), plain_betweenness, rounding);
    struct query query = ask_query(model, "bc", reverse ? "reverse" : "");
    ask_random_window(&query, seed);
    check_series(model, query, plain_betweenness, rounding);
}

START_TEST(searches_from_all_match_the_reference)
{
    struct model *model = ask_model(_i, MODEL_SIGNED);
    uint64_t seed = (uint64_t)_i;
    check_searches(model, _i % 4 == 0, &seed);
    model_free(model);
}
END_TEST

/* More vertices than one batch holds, in a small world and in a thin graph. */
START_TEST(many_batches_match_the_reference)
{
    struct model *model = model_new((struct model_options){
        .seed = 5, .vertices = 1200, .edges = 3500, .snapshots = 1, .local = _i, .undirected = _i});
    check_searches(model, false, &(uint64_t){0});
    model_free(model);
}
END_TEST

START_TEST(degrees_match_the_reference)
{
    static const char *const kinds[] = {"weighted", "both", "weighted,reverse", "both,weighted"};
    struct model *model = ask_model(_i, _i % 4 < 2 ? MODEL_SIGNED : MODEL_FRACTIONS);
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        check_series(model, ask_query(model, "degree", kinds[i]), plain_degree, EXACTLY);
    model_free(model);
}
END_TEST

START_TEST(a_sum_of_weights_is_rounded_once)
{
    static const struct model_arc arcs[] = {
        {0, 1, 1e308}, {0, 2, 1e308},   {0, 3, 1e-300},   {0, 4, -1e308}, {0, 5, -1e308},
        {1, 2, 1},     {1, 3, 0x1p-53}, {1, 4, 0x1p-200}, {2, 0, 1e308},  {2, 1, 1e308}};
    struct model *model = ask_model_of_arcs(arcs, COUNT_OF(arcs), 6);
    struct result *result = ask(model, ask_query(model, "degree", "weighted"), PLAN_AUTO, 1);
    const double expected[] = {1e-300, 1 + 0x1p-52, INFINITY, 0, 0, 0};
    ck_assert_mem_eq(result->series.steps[0].values, expected, sizeof expected);
    result_free(result);
    model_free(model);
}
END_TEST

START_TEST(walks_match_the_reference)
{
    static const enum model_weights weights[] = {MODEL_SMALL, MODEL_FRACTIONS, MODEL_WIDE};
    struct model *model = ask_model(_i, weights[_i % 3]);
    uint64_t seed = (uint64_t)_i;
    for (int round = 0; round < 4; round++) {
        bool converges = round % 2 == 0;
        struct query query =
            ask_query(model, "pagerank", converges ? "damping=0.4" : "iterations=3");
        if (round > 0)
            ask_random_window(&query, &seed);
        query.weighted = round < 2 || _i % 4 < 2;
        query.from = round < 2 ? NO_VERTEX : ask_random_vertex(model, &query, &seed);
        check_series(model, query, plain_walk, (struct tolerance){1e-11, converges ? 1e-9 : 1e-15});
    }
    model_free(model);
}
END_TEST

START_TEST(weights_outside_the_domain_are_refused)
{
    static const struct {
        const char *name, *parameters;
        double weight;
        const char *words;
    } cases[] = {
        {"pagerank", "weighted", -1, "but in snapshot 0 the edge from \"1\" to \"2\""},
        {"pagerank", "weighted", 1e-300, "0, or from 1e-280 to 1e280"},
        {"communities", "", -0.5, "weighs -0.5"},
    };
    const struct model_arc arcs[] = {{0, 1, 0}, {1, 2, cases[_i].weight}};
    struct model *model = ask_model_of_arcs(arcs, COUNT_OF(arcs), 3);
    struct query query = ask_query(model, cases[_i].name, cases[_i].parameters);
    struct result *result;
    FAILS(query_run(task, &model->history, &query, &result), EDOM, cases[_i].words);
    model_free(model);
}
END_TEST

static const char *const rounded[][2] = {
    {"bc", ""},
    {"closeness", ""},
    {"degree", "weighted,both"},
    {"pagerank", "weighted"},
    {"pagerank", "weighted,iterations=4"},
};

START_TEST(rounding_depends_on_nothing_but_the_snapshot)
{
    static const char *const sets[] = {"portable", "avx2", "avx512"};
    struct model *model = ask_model(6, MODEL_FRACTIONS);
    struct query query = ask_query(model, rounded[_i][0], rounded[_i][1]);
    struct result *expected = ask(model, query, PLAN_AUTO, 1);
    for (size_t i = 0; i < COUNT_OF(sets); i++) {
        setenv("PIEFS_SIMD", sets[i], true);
        ck_assert_uint_le(simd_choose(), i);
        struct result *result = ask(model, query, PLAN_AUTO, 1);
        ck_assert(results_are_equal(result, expected));
        result_free(result);
    }
    result_free(expected);
    check_column_stands_alone(model, query);
    model_free(model);
}
END_TEST

/* A chain of diamonds doubles the paths at every joint: more than a double can count. */
START_TEST(betweenness_does_not_overflow)
{
    const vertex_id diamonds = 1100, vertices = 3 * diamonds + 1;
    struct model_arc *arcs = ask_array((size_t)4 * diamonds, sizeof *arcs);
    for (vertex_id i = 0; i < 4 * diamonds; i++) {
        vertex_id joint = i / 4 * 3, side = joint + 1 + i % 2;
        arcs[i] =
            i % 4 < 2 ? (struct model_arc){joint, side, 1} : (struct model_arc){side, joint + 3, 1};
    }
    struct model *model = ask_model_of_arcs(arcs, (size_t)4 * diamonds, vertices);
    struct result *result = ask(model, ask_query(model, "bc", ""), PLAN_AUTO, 2);
    size_t wrong = 0;
    for (vertex_id joint = 0; joint < vertices; joint += 3)
        wrong += result->series.steps[0].values[joint] != (double)joint * (vertices - 1 - joint);
    ck_assert_uint_eq(wrong, 0);
    result_free(result);
    mem_free(arcs);
    model_free(model);
}
END_TEST

static void commit_nothing(struct model *model)
{
    struct batch batch;
    struct receipt receipt;
    batch_init(&batch, &(struct batch_rules){.label = "quiet", .at = NO_TIME});
    OK(graph_commit(task, model->graph, &batch, &receipt));
    batch_destroy(&batch);
    model_refresh(model);
}

START_TEST(a_snapshot_that_changes_nothing_costs_nothing)
{
    static const char *const queries[][2] = {
        {"scc", ""},       {"communities", ""}, {"cdlp", ""},
        {"core", ""},      {"lcc", ""},         {"stats", ""},
        {"closeness", ""}, {"bc", ""},          {"pagerank", "weighted"},
        {"degree", "both"}};
    struct model *model = model_new((struct model_options){
        .seed = 1, .vertices = 100, .edges = 400, .snapshots = 1, .weights = MODEL_SMALL});
    for (int i = 0; i < 20; i++)
        commit_nothing(model);
    for (size_t i = 0; i < COUNT_OF(queries); i++) {
        struct query query = ask_query(model, queries[i][0], queries[i][1]);
        struct result *window = ask_every_way(model, query);
        query.last = query.first;
        struct result *first = ask(model, query, PLAN_AUTO, 1);
        ck_assert_msg(window->edges_scanned == first->edges_scanned && first->edges_scanned,
                      "%s scans more for quiet snapshots", queries[i][0]);
        result_free(window);
        result_free(first);
    }
    model_free(model);
}
END_TEST

/* Snapshots are then solved one at a time, in fewer lanes, and in arrays that spill to a file. */
START_TEST(little_memory_changes_no_answer)
{
    static const char *const queries[][2] = {{"scc", ""},
                                             {"communities", ""},
                                             {"cdlp", "iterations=2"},
                                             {"core", ""},
                                             {"lcc", ""},
                                             {"bc", "samples=20"},
                                             {"degree", "both"},
                                             {"pagerank", "weighted,iterations=2"}};
    struct model *model = ask_model(ASK_CASES - 2, MODEL_SMALL);
    struct budget *usual = task->budget, *tight = budget_new(1 << 20, ".");
    for (size_t i = 0; i < COUNT_OF(queries); i++) {
        struct query query = ask_query(model, queries[i][0], queries[i][1]);
        struct result *expected = ask(model, query, PLAN_AUTO, 2);
        task->budget = tight;
        struct result *result = ask(model, query, PLAN_AUTO, 2);
        task->budget = usual;
        ck_assert_msg(results_are_equal(result, expected), "%s differs", queries[i][0]);
        result_free(result);
        result_free(expected);
    }
    model_free(model);
    ck_assert_uint_eq(budget_used(tight), 0);
    budget_free(tight);
}
END_TEST

TEST_SUITE(centrality)
{
    tcase_add_loop_test(tests, searches_from_all_match_the_reference, 0, SMALL_CASES);
    tcase_add_loop_test(tests, many_batches_match_the_reference, 0, 2);
    tcase_add_loop_test(tests, degrees_match_the_reference, 0, ASK_CASES);
    tcase_add_test(tests, a_sum_of_weights_is_rounded_once);
    tcase_add_loop_test(tests, walks_match_the_reference, 0, ASK_CASES);
    tcase_add_loop_test(tests, weights_outside_the_domain_are_refused, 0, 3);
    tcase_add_loop_test(tests, rounding_depends_on_nothing_but_the_snapshot, 0, COUNT_OF(rounded));
    tcase_add_test(tests, little_memory_changes_no_answer);
    tcase_add_test(tests, betweenness_does_not_overflow);
    tcase_add_test(tests, a_snapshot_that_changes_nothing_costs_nothing);
}
