/* Every path algorithm and plan against Bellman-Ford on the plain model. */
#include "engine/path/paths.h"
#include "engine/collect.h"
#include "graph/view/view_state.h"
#include "support/ask.h"
#include "util/simd.h"

#include <math.h>

static const struct algorithm {
    const char *name;
    double at_source, unreached;
    enum model_weights weights[3];
} algorithms[] = {
    {"bfs", 0, INFINITY, {MODEL_ONES, MODEL_SMALL, MODEL_SIGNED}},
    {"sssp", 0, INFINITY, {MODEL_SMALL, MODEL_FRACTIONS, MODEL_WIDE}},
    {"sswp", INFINITY, -INFINITY, {MODEL_SMALL, MODEL_SIGNED, MODEL_WIDE}},
    {"ssnp", -INFINITY, INFINITY, {MODEL_SMALL, MODEL_SIGNED, MODEL_ONES}},
    {"viterbi", 1, 0, {MODEL_FACTORS, MODEL_WIDE, MODEL_ONES}},
};

static double follow(const struct algorithm *algorithm, double value, double weight)
{
    const double by_algorithm[] = {value + 1, value + weight, fmin(value, weight),
                                   fmax(value, weight), value / weight};
    return by_algorithm[algorithm - algorithms];
}

/* A column for each snapshot of the window. */
static double *reference(const struct model *model, const struct algorithm *algorithm,
                         const struct query *query)
{
    size_t cells = (size_t)model->names * (query->last - query->first + 1);
    double *table = mem_alloc(task, cells, sizeof *table), *values = table;
    bool maximises = algorithm->at_source > algorithm->unreached;
    for (snapshot_id number = query->first; number <= query->last; number++) {
        const struct model_snapshot *snapshot = &model->snapshots[number];
        for (vertex_id vertex = 0; vertex < model->names; vertex++)
            values[vertex] = algorithm->unreached;
        if (snapshot->present[query->source])
            values[query->source] = algorithm->at_source;
        /* Sweeping up and down in turn keeps long chains quick. */
        for (size_t sweep = 0, changes = 1; changes; sweep++) {
            changes = 0;
            for (size_t i = 0; i < snapshot->arc_count; i++) {
                struct model_arc arc = snapshot->arcs[sweep % 2 ? snapshot->arc_count - 1 - i : i];
                vertex_id from = query->reverse ? arc.target : arc.source;
                vertex_id to = query->reverse ? arc.source : arc.target;
                double value = follow(algorithm, values[from], arc.weight);
                if (maximises ? value > values[to] : value < values[to]) {
                    values[to] = value;
                    changes++;
                }
            }
        }
        values += model->names;
    }
    return table;
}

/* Counts wrong cells, and listed changes that change nothing or are out of order. */
static size_t count_faults(const struct series *series, const double *expected, vertex_id names)
{
    double *values = mem_alloc(task, series->rows, sizeof *values);
    size_t faults = series->steps[0].rows != NULL;
    for (uint32_t index = 0; index < series->length; index++, expected += names) {
        const struct series_step *step = &series->steps[index];
        for (uint32_t i = 0; index && step->rows && i < step->count; i++)
            faults += same_value(values[step->rows[i]], step_value(step, i)) ||
                      (i && step->rows[i - 1] >= step->rows[i]);
        series_apply(series, index, 0, series->rows, values);
        for (vertex_id row = 0; row < names; row++)
            faults += !same_value(row < series->rows ? values[row] : series->blank, expected[row]);
    }
    mem_free(values);
    return faults;
}

static struct query query_for(const char *name, snapshot_id first, snapshot_id last,
                              vertex_id source)
{
    struct query query;
    query_init(&query, query_type_find(name, strlen(name)));
    query.first = first;
    query.last = last;
    query.source = source;
    return query;
}

static void expect_all_plans(const struct model *model, const struct algorithm *algorithm,
                             struct query query)
{
    double *expected = reference(model, algorithm, &query);
    for (query.plan = PLAN_AUTO; query.plan <= PLAN_BITS; query.plan++) {
        for (task->threads = 1; task->threads <= 4; task->threads += 3) {
            struct result *result;
            OK(query_run(task, &model->history, &query, &result));
            ck_assert_msg(!count_faults(&result->series, expected, model->names),
                          "%u..%u/%s,plan=%s/%u differs on %d threads", query.first, query.last,
                          algorithm->name, plan_name(query.plan), query.source, task->threads);
            result_free(result);
        }
    }
    mem_free(expected);
}

START_TEST(small_histories_match_the_reference)
{
    const struct algorithm *algorithm = &algorithms[_i % 5];
    uint64_t seed = (uint64_t)_i;
    uint32_t snapshots = _i / 5 == 5 ? 300 : 24, vertices = 20 + random_below(&seed, 150);
    struct model *model =
        model_new((struct model_options){.seed = seed,
                                         .vertices = vertices,
                                         .edges = vertices * (uint32_t)(1 + _i % 4),
                                         .snapshots = snapshots,
                                         .changes = 1 + random_below(&seed, 12),
                                         .weights = algorithm->weights[_i / 5 % 3],
                                         .undirected = _i / 5 % 2,
                                         .local = _i % 3 == 0,
                                         .upheaval = snapshots < 100});
    for (int round = 0; round < (snapshots < 100 ? 12 : 3); round++) {
        setenv("PIEFS_SIMD", simd_name((enum simd)(round % 3)), 1);
        snapshot_id first = round < 3 ? 0 : random_below(&seed, snapshots);
        snapshot_id last =
            round < 3 ? snapshots - 1 : first + random_below(&seed, snapshots - first);
        vertex_id names = history_snapshot(&model->history, last).names;
        /* The newest vertex is a source that the window's first snapshots lack. */
        struct query query = query_for(algorithm->name, first, last,
                                       round == 1 ? names - 1 : random_below(&seed, names));
        query.reverse = round % 2;
        expect_all_plans(model, algorithm, query);
    }
    model_free(model);
}
END_TEST

static struct model_options large_history(enum model_weights weights, bool local)
{
    return (struct model_options){.seed = 11,
                                  .vertices = 5000,
                                  .edges = 50000,
                                  .snapshots = 11,
                                  .changes = 250,
                                  .weights = weights,
                                  .local = local};
}

/* Large enough for teams, for pulling, and with `local` to look thin. */
START_TEST(large_histories_match_the_reference)
{
    const struct algorithm *algorithm = &algorithms[_i % 5];
    struct model *model = model_new(large_history(algorithm->weights[_i % 2], _i >= 5));
    struct query query = query_for(algorithm->name, 0, 10, 100);
    query.reverse = _i % 3 == 0;
    expect_all_plans(model, algorithm, query);
    model_free(model);
}
END_TEST

/* The budgets leave room for the vertex array alone, for the hubs too, and for everything. */
START_TEST(rows_cached_from_persistent_memory_match_the_reference)
{
    static const size_t limits[] = {512 << 10, 3 << 19, 64 << 20};
    setenv("PMEM_IS_PMEM_FORCE", "1", 1);
    struct model *model = model_new(large_history(MODEL_SMALL, false));
    struct budget *usual = task->budget, *tight = task->budget = budget_new(limits[_i], ".");
    struct view *view;
    const struct adjacency *adjacency;
    OK(view_open(task, &model->history, 0, 10, &view));
    OK(view_adjacency(task, view, OUTWARD, &adjacency));
    const struct csr *pooled = &state_of(view)->checkpoint.csr[OUTWARD];
    ck_assert_ptr_ne(adjacency->base.offsets, pooled->offsets);
    ck_assert_int_eq(adjacency->hubs.least_degree > 0, _i == 1);
    ck_assert_int_eq(adjacency->base.targets != pooled->targets, _i == 2);
    task->budget = usual;
    expect_all_plans(model, &algorithms[1], query_for("sssp", 0, 10, 100));
    view_close(view);
    model_free(model);
    ck_assert_uint_eq(budget_used(tight), 0);
    budget_free(tight);
}
END_TEST

static uint64_t edges_scanned(const struct model *model, const char *name, enum plan plan)
{
    struct query query = query_for(name, 0, model->options.snapshots - 1, 100);
    query.plan = plan;
    struct result *result;
    OK(query_run(task, &model->history, &query, &result));
    uint64_t scanned = result->edges_scanned;
    result_free(result);
    return scanned;
}

START_TEST(sharing_scans_a_fraction_of_the_edges)
{
    const struct algorithm *algorithm = &algorithms[_i];
    task->threads = 1;
    struct model *model = model_new(large_history(MODEL_FACTORS, false));
    uint64_t baseline = edges_scanned(model, algorithm->name, PLAN_RECOMPUTE);
    ck_assert_uint_lt(4 * edges_scanned(model, algorithm->name, PLAN_AUTO), baseline);
    ck_assert_uint_lt(2 * edges_scanned(model, algorithm->name, PLAN_LCG), baseline);
    ck_assert_uint_lt(2 * edges_scanned(model, algorithm->name, PLAN_TWO_STAGE), baseline);
    model_free(model);
}
END_TEST

START_TEST(auto_abandons_bounds_that_bound_nothing)
{
    struct model_options options = large_history(MODEL_FRACTIONS, false);
    options.vertices = 2000;
    options.edges = 3000;
    options.changes = 200;
    options.snapshots = 16;
    struct model *model = model_new(options);
    bool abandoned = false;
    for (vertex_id source = 0; source < 40 && !abandoned; source++) {
        struct query query = query_for("sssp", 0, 15, source);
        struct result *result;
        OK(query_run(task, &model->history, &query, &result));
        abandoned = strstr(result->notes, "abandoned\tbounds");
        result_free(result);
        if (abandoned)
            expect_all_plans(model, &algorithms[1], query);
    }
    ck_assert(abandoned);
    model_free(model);
}
END_TEST

START_TEST(a_weight_outside_the_domain_is_named)
{
    struct model *model = model_new(large_history(MODEL_SIGNED, false));
    struct result *result;
    struct query query = query_for("sssp", 0, 3, 1);
    FAILS(query_run(task, &model->history, &query, &result), EDOM, "at least 0, but in snapshot");
    query = query_for("viterbi", 2, 2, 1);
    FAILS(query_run(task, &model->history, &query, &result), EDOM, "at least 1, but in snapshot 2");
    model_free(model);
}
END_TEST

START_TEST(bad_parameters_are_explained)
{
    static const char *const cases[][2] = {{"k=3", "sssp has no parameter \"k\""},
                                           {"plan=fast", "\"plan=fast\" is not valid"},
                                           {"plan", "\"plan\" is not valid"},
                                           {"reverse=no", "takes no value"},
                                           {"reverse,", "no parameter \"\""}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct query query = query_for("sssp", 0, 0, 0);
        FAILS(query_set_parameters(task, &query, cases[i][0], strlen(cases[i][0])), EINVAL,
              cases[i][1]);
    }
}
END_TEST

/* With hubs, each kind of weight takes its own width of cost and its own test of weights. */
START_TEST(pruned_searches_match_the_reference)
{
    static const struct {
        int algorithm;
        enum model_weights weights;
    } cases[] = {{1, MODEL_BYTES}, {1, MODEL_SHORTS},  {1, MODEL_WIDE},   {1, MODEL_FRACTIONS},
                 {1, MODEL_SMALL}, {2, MODEL_BYTES},   {2, MODEL_SIGNED}, {2, MODEL_SHORTS},
                 {3, MODEL_BYTES}, {3, MODEL_FACTORS}, {4, MODEL_BYTES},  {4, MODEL_FACTORS}};
    const struct algorithm *algorithm = &algorithms[cases[_i].algorithm];
    uint64_t seed = (uint64_t)_i, scanned = 0, arcs = 0;
    struct model *model = model_new((struct model_options){.seed = seed,
                                                           .vertices = _i == 10 ? 300 : 900,
                                                           .edges = _i % 4 == 1 ? 20000 : 40000,
                                                           .snapshots = 18,
                                                           .changes = 300,
                                                           .weights = cases[_i].weights,
                                                           .undirected = _i % 4 == 1});
    for (int round = 0; round < 6; round++) {
        setenv("PIEFS_SIMD", simd_name((enum simd)(round % 3)), 1);
        snapshot_id first = round < 3 ? 0 : 17;
        struct query query = query_for(algorithm->name, first, 17, random_below(&seed, 250));
        query.reverse = round % 2;
        task->threads = 1 + (round + _i) % 3;
        double *expected = reference(model, algorithm, &query);
        struct result *result;
        OK(query_run(task, &model->history, &query, &result));
        ck_assert_msg(!count_faults(&result->series, expected, model->names),
                      "%u..17/%s/%u differs in round %d", first, algorithm->name, query.source,
                      round);
        scanned += first ? result->edges_scanned : 0;
        arcs += first ? model->snapshots[17].arc_count : 0;
        result_free(result);
        mem_free(expected);
    }
    /* As factors, 1 to 255 are nearly alike, and little can be pruned. */
    if (_i != 10)
        ck_assert_uint_lt(scanned, arcs * 3 / 4);
    model_free(model);
}
END_TEST

/* A chain whose costs outgrow 16 bits, and then 31, though its weights and size promised less. */
START_TEST(costs_that_outgrow_their_type_stay_exact)
{
    enum {
        LENGTH = 40000
    };
    static struct model_arc arcs[LENGTH];
    static const double weights[] = {1, 30, 1000000}; /* a hop counts 1, whatever it weighs */
    for (vertex_id vertex = 0; vertex < LENGTH; vertex++)
        arcs[vertex] = (struct model_arc){vertex, vertex + 1, _i % 3 ? weights[_i % 3] : 2.5};
    struct model *model = ask_model_of_arcs(arcs, LENGTH, LENGTH + 1);
    setenv("PIEFS_SIMD", simd_name((enum simd)(_i / 3)), 1);
    struct query query = query_for(_i % 3 ? "sssp" : "bfs", 0, 0, 0);
    for (int plan = 0; plan < 2; plan++) {
        struct result *result = ask(model, query, plan ? PLAN_PRUNED : PLAN_LANES, 1);
        for (vertex_id vertex = 0; vertex <= LENGTH; vertex += 100)
            ck_assert_double_eq(step_value(result->series.steps, vertex), vertex * weights[_i % 3]);
        result_free(result);
    }
    struct query pair = query_for("pair", 0, 0, 0);
    pair.algorithm = query.type;
    pair.target = LENGTH;
    struct result *result = ask(model, pair, PLAN_AUTO, 2);
    ck_assert_str_eq(result->plan, "lanes");
    ck_assert_double_eq(table_numbers(&result->table, 2)[0], LENGTH * weights[_i % 3]);
    result_free(result);
    model_free(model);
}
END_TEST

/*
 * Far vertices in a long line: too many passes for the list of links, and costs past 16 bits. With
 * edges back along the line, the links overflow their room; with leaves, the result is narrow.
 */
START_TEST(a_tail_on_a_graph_with_hubs_is_settled)
{
    enum {
        CORE = 300,
        TAIL = 3000,
        EXTRA = 3 * TAIL,
        ARCS = CORE * CORE / 2 + TAIL + EXTRA
    };
    static struct model_arc arcs[ARCS];
    uint64_t seed = 3;
    size_t count = 0;
    for (vertex_id pair = 0; pair < CORE * CORE; pair += 2)
        arcs[count++] = (struct model_arc){pair / CORE, (pair + pair / CORE / 2) % CORE,
                                           1 + random_below(&seed, 255)};
    double weight = _i % 2 ? 200 : 10;
    for (vertex_id vertex = CORE; vertex < CORE + TAIL; vertex++)
        arcs[count++] = (struct model_arc){vertex - 1, vertex, vertex == CORE ? 255 : weight};
    for (vertex_id i = 0; i < EXTRA; i++)
        arcs[count++] = _i < 2 ? (struct model_arc){CORE + i / 3, CORE + i / 3 - 1 - i % 3, 100}
                               : (struct model_arc){1, CORE + TAIL + i, 100};
    struct model *model = ask_model_of_arcs(arcs, count, CORE + TAIL + (_i < 2 ? 0 : EXTRA));
    struct result *result = ask(model, query_for("sssp", 0, 0, 0), PLAN_PRUNED, 2);
    const struct series_step *costs = result->series.steps;
    ck_assert_uint_lt(result->edges_scanned, count);
    ck_assert_double_finite(step_value(costs, CORE - 1));
    for (vertex_id vertex = CORE; vertex < CORE + TAIL; vertex++)
        ck_assert_double_eq(step_value(costs, vertex),
                            step_value(costs, CORE - 1) + 255 + (vertex - CORE) * weight);
    result_free(result);
    model_free(model);
}
END_TEST

/* Blocks of snapshots would each scan the whole graph. */
START_TEST(threads_divide_the_vertices_of_a_short_window)
{
    const struct algorithm *algorithm = &algorithms[_i % 5];
    struct model_options options = large_history(algorithm->weights[_i / 5], true);
    options.numbered = true;
    options.snapshots = _i < 5 ? 11 : 7;
    struct model *model = model_new(options);
    struct query query = query_for(algorithm->name, 0, options.snapshots - 1, 100);
    query.reverse = _i % 3 == 1;
    double *expected = reference(model, algorithm, &query);
    for (enum simd simd = SIMD_PORTABLE; simd <= SIMD_AVX512; simd++) {
        setenv("PIEFS_SIMD", simd_name(simd), 1);
        struct result *alone = ask(model, query, PLAN_LANES, 1);
        struct result *together = ask(model, query, PLAN_LANES, 2 + (int)simd);
        ck_assert_uint_eq(count_faults(&alone->series, expected, model->names), 0);
        ck_assert_uint_eq(count_faults(&together->series, expected, model->names), 0);
        if (_i < 2)
            ck_assert_uint_lt(together->edges_scanned, alone->edges_scanned * 5 / 4);
        result_free(alone);
        result_free(together);
    }
    mem_free(expected);
    model_free(model);
}
END_TEST

START_TEST(a_far_pair_stops_at_its_target)
{
    struct model_options options = large_history(_i % 2 ? MODEL_FRACTIONS : MODEL_SMALL, true);
    options.numbered = _i > 1;
    options.vertices = 20000;
    options.edges = 250000;
    struct model *model = model_new(options);
    struct result *table = ask(model, query_for("sssp", 0, 10, 100), PLAN_LANES, 2);
    struct query query = query_for("pair", 0, 10, 100);
    query.algorithm = table->query.type;
    query.target = 3600;
    struct result *pair = ask(model, query, PLAN_AUTO, 2);
    ck_assert_str_eq(pair->plan, "lanes");
    ck_assert_uint_lt(pair->edges_scanned, table->edges_scanned * 3 / 4);
    double value = 0;
    for (uint32_t step = 0; step <= 10; step++) {
        series_apply(&table->series, step, query.target, query.target + 1, &value);
        ck_assert(same_value(table_numbers(&pair->table, 2)[step], value));
    }
    result_free(pair);
    result_free(table);
    model_free(model);
}
END_TEST

/*
 * Two roads lead away from the border between two stripes, and keep both queues moving. The best
 * path crosses that border at each step, and so takes a round for each.
 */
START_TEST(a_pair_waits_for_paths_that_lag_behind_the_front)
{
    enum {
        VERTICES = 8192,
        BORDER = 4096,
        CROSSINGS = 11,
        SOURCE = BORDER - 20,
        TARGET = BORDER + 20
    };
    static struct model_arc arcs[VERTICES];
    size_t count = 0;
    for (vertex_id vertex = SOURCE; vertex > 0; vertex--)
        arcs[count++] = (struct model_arc){vertex, vertex - 1, 1};
    for (vertex_id vertex = TARGET; vertex + 1 < VERTICES; vertex++)
        arcs[count++] = (struct model_arc){vertex, vertex + 1, 1};
    arcs[count++] = (struct model_arc){SOURCE, TARGET, 20};
    for (vertex_id step = 1, from = SOURCE; step <= CROSSINGS; from = arcs[count++].target, step++)
        arcs[count] = (struct model_arc){from,
                                         step == CROSSINGS ? TARGET
                                         : step % 2        ? BORDER + step
                                                           : BORDER - step,
                                         1};
    struct model *model = ask_model_of_arcs(arcs, count, VERTICES);
    struct query query = query_for("pair", 0, 0, SOURCE);
    query.algorithm = query_for("sssp", 0, 0, 0).type;
    query.target = TARGET;
    struct result *result;
    struct view *view;
    double value;
    OK(result_new(task, &model->history, &query, &result));
    OK(view_open(task, &model->history, 0, 0, &view));
    OK(solve_to_target(task, result, view, &value));
    ck_assert_double_eq(value, CROSSINGS);
    ck_assert_uint_lt(result->edges_scanned, count / 2);
    view_close(view);
    result_free(result);
    model_free(model);
}
END_TEST

START_TEST(hops_that_outgrow_a_short_step_stay_exact)
{
    enum {
        LENGTH = UINT16_MAX + 2
    };
    static struct model_arc arcs[LENGTH];
    vertex_id length = _i ? LENGTH : UINT16_MAX - 2;
    for (vertex_id vertex = 0; vertex < length; vertex++)
        arcs[vertex] = (struct model_arc){vertex, vertex + 1, 1};
    struct model *model = ask_model_of_arcs(arcs, length, length + 2);
    struct result *result = ask(model, query_for("bfs", 0, 0, 0), PLAN_BITS, 1);
    size_t faults = step_value(result->series.steps, length + 1) != INFINITY;
    for (vertex_id vertex = 0; vertex <= length; vertex++)
        faults += step_value(result->series.steps, vertex) != vertex;
    ck_assert_uint_eq(faults, 0);
    ck_assert_int_eq(step_is_narrow(result->series.steps), !_i);
    result_free(result);
    model_free(model);
}
END_TEST

/* Large enough for narrow steps, and long enough for several blocks of lanes. */
START_TEST(narrow_steps_match_the_reference)
{
    static const enum model_weights weights[] = {MODEL_ONES, MODEL_BYTES, MODEL_SHORTS};
    const struct algorithm *algorithm = &algorithms[_i % 3 > 0];
    struct model *model = model_new((struct model_options){.seed = (uint64_t)_i,
                                                           .vertices = 9000,
                                                           .edges = 60000,
                                                           .snapshots = 20,
                                                           .changes = 400,
                                                           .weights = weights[_i % 3],
                                                           .local = _i >= 3,
                                                           .numbered = true});
    struct query query = query_for(algorithm->name, 0, 19, 100);
    double *expected = reference(model, algorithm, &query);
    for (enum simd simd = SIMD_PORTABLE; simd <= SIMD_AVX512; simd++) {
        setenv("PIEFS_SIMD", simd_name(simd), 1);
        struct result *result = ask(model, query,
                                    simd == SIMD_AVX2 ? PLAN_LANES
                                    : _i % 3          ? PLAN_PRUNED
                                                      : PLAN_BITS,
                                    1 + (int)simd);
        ck_assert(step_is_narrow(result->series.steps));
        ck_assert_uint_eq(count_faults(&result->series, expected, model->names), 0);
        result_free(result);
    }
    mem_free(expected);
    model_free(model);
}
END_TEST

TEST_SUITE(paths)
{
    tcase_add_test(tests, a_pair_waits_for_paths_that_lag_behind_the_front);
    tcase_add_loop_test(tests, hops_that_outgrow_a_short_step_stay_exact, 0, 2);
    tcase_add_loop_test(tests, narrow_steps_match_the_reference, 0, 6);
    tcase_add_loop_test(tests, pruned_searches_match_the_reference, 0, 12);
    tcase_add_loop_test(tests, costs_that_outgrow_their_type_stay_exact, 0, 9);
    tcase_add_loop_test(tests, a_tail_on_a_graph_with_hubs_is_settled, 0, 4);
    tcase_add_loop_test(tests, threads_divide_the_vertices_of_a_short_window, 0, 10);
    tcase_add_loop_test(tests, a_far_pair_stops_at_its_target, 0, 3);
    tcase_add_loop_test(tests, small_histories_match_the_reference, 0, 30);
    tcase_add_loop_test(tests, large_histories_match_the_reference, 0, 10);
    tcase_add_loop_test(tests, rows_cached_from_persistent_memory_match_the_reference, 0, 3);
    tcase_add_loop_test(tests, sharing_scans_a_fraction_of_the_edges, 0, 5);
    tcase_add_test(tests, auto_abandons_bounds_that_bound_nothing);
    tcase_add_test(tests, a_weight_outside_the_domain_is_named);
    tcase_add_test(tests, bad_parameters_are_explained);
}
