/* out, in, edges, mst and diff against the model's own lists of arcs. */
#include "engine/collect.h"
#include "support/ask.h"

#include <math.h>
#include <stdlib.h>

/* Replaces the arcs of a snapshot with those that the query lists, and returns their number. */
typedef size_t chooser(const struct model *model, struct model_arc *arcs, size_t count);

static size_t each_edge_once(const struct model *model, struct model_arc *arcs, size_t count)
{
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (!model->options.undirected || arcs[i].source <= arcs[i].target)
            arcs[kept++] = arcs[i];
    }
    return kept;
}

static int compare_by_weight(const void *left, const void *right)
{
    const struct model_arc *a = left, *b = right;
    if (a->weight != b->weight)
        return a->weight < b->weight ? -1 : 1;
    return pair_of(a->source, a->target) < pair_of(b->source, b->target) ? -1 : 1;
}

static size_t kruskal(const struct model *model, struct model_arc *arcs, size_t count)
{
    vertex_id *above = ask_array(model->names, sizeof *above);
    size_t kept = 0;
    for (vertex_id vertex = 0; vertex < model->names; vertex++)
        above[vertex] = vertex;
    count = each_edge_once(model, arcs, count);
    qsort(arcs, count, sizeof *arcs, compare_by_weight);
    for (size_t i = 0; i < count; i++) {
        vertex_id tops[] = {arcs[i].source, arcs[i].target};
        for (int end = 0; end < 2; end++) {
            while (above[tops[end]] != tops[end])
                tops[end] = above[tops[end]] = above[above[tops[end]]];
        }
        above[tops[0]] = tops[1];
        if (tops[0] != tops[1])
            arcs[kept++] = arcs[i];
    }
    mem_free(above);
    return kept;
}

/* Rows out of order, outside the window, or that should have been joined with the one before. */
static size_t count_misshapen_rows(const struct table *table, const struct query *query)
{
    const uint32_t *first = table_ids(table, 3), *last = table_ids(table, 4);
    const double *weight = table_numbers(table, 2);
    size_t wrong = 0;
    uint64_t before = 0;
    for (size_t row = 0; row < table->rows; row++) {
        uint64_t pair = pair_of(table_ids(table, 0)[row], table_ids(table, 1)[row]);
        wrong += first[row] < query->first || first[row] > last[row] || last[row] > query->last ||
                 pair < before;
        if (row > 0 && pair == before)
            wrong += first[row] <= last[row - 1] + (weight[row] == weight[row - 1]);
        before = pair;
    }
    return wrong;
}

static void check_stretches(const struct model *model, struct query query, chooser *choose)
{
    struct result *result = ask_every_way(model, query);
    const struct table *table = &result->table;
    size_t wrong = count_misshapen_rows(table, &query);
    for (snapshot_id snapshot = query.first; snapshot <= query.last; snapshot++) {
        const struct model_snapshot *graph = &model->snapshots[snapshot];
        struct model_arc *expected = ask_array(graph->arc_count, sizeof *expected);
        struct model_arc *listed = ask_array(table->rows, sizeof *listed);
        memcpy(expected, graph->arcs, graph->arc_count * sizeof *expected);
        size_t count = choose(model, expected, graph->arc_count), listed_count = 0;
        for (size_t row = 0; row < table->rows; row++) {
            if (table_ids(table, 3)[row] <= snapshot && snapshot <= table_ids(table, 4)[row])
                listed[listed_count++] =
                    (struct model_arc){table_ids(table, 0)[row], table_ids(table, 1)[row],
                                       table_numbers(table, 2)[row]};
        }
        qsort(expected, count, sizeof *expected, compare_by_weight);
        qsort(listed, listed_count, sizeof *listed, compare_by_weight);
        wrong += listed_count != count;
        for (size_t i = 0; i < LESSER(count, listed_count); i++)
            wrong += listed[i].source != expected[i].source ||
                     listed[i].target != expected[i].target ||
                     listed[i].weight != expected[i].weight;
        mem_free(expected);
        mem_free(listed);
    }
    ck_assert_msg(wrong == 0, "%zu faults in %u..%u/%s", wrong, query.first, query.last,
                  query.type->name);
    result_free(result);
}

START_TEST(edges_and_forests_match_the_reference)
{
    struct model *model = ask_model(_i, _i % 4 < 2 ? MODEL_SMALL : MODEL_SIGNED);
    uint64_t seed = (uint64_t)_i;
    for (int round = 0; round < (model->names > 500 ? 1 : 3); round++) {
        struct query edges = ask_query(model, "edges", ""), mst = ask_query(model, "mst", "");
        if (round) {
            ask_random_window(&edges, &seed);
            ask_random_window(&mst, &seed);
        }
        check_stretches(model, edges, each_edge_once);
        check_stretches(model, mst, kruskal);
    }
    model_free(model);
}
END_TEST

static size_t count_wrong_neighbours(const struct model *model, const struct result *result,
                                     bool inward)
{
    const struct query *query = &result->query;
    const struct series *series = &result->series;
    double *column = ask_array(series->rows, sizeof *column);
    size_t wrong = 0;
    for (snapshot_id snapshot = query->first; snapshot <= query->last; snapshot++) {
        series_apply(series, snapshot - query->first, 0, series->rows, column);
        uint32_t row = 0;
        for (vertex_id other = 0; other < model->names; other++) {
            bool listed = row < series->rows && series_vertex(series, row) == other;
            double weight = inward ? ask_weight(model, snapshot, other, query->source)
                                   : ask_weight(model, snapshot, query->source, other);
            wrong += !same_value(listed ? column[row++] : NAN, weight);
        }
        wrong += row != series->rows;
    }
    mem_free(column);
    return wrong;
}

START_TEST(neighbours_match_the_reference_and_cost_their_number)
{
    struct model *model = ask_model(_i, MODEL_FRACTIONS);
    uint64_t seed = (uint64_t)_i;
    for (int round = 0; round < 8; round++) {
        struct query query = ask_query(model, round % 2 ? "in" : "out", "");
        if (round > 3)
            ask_random_window(&query, &seed);
        query.source = round < 2 ? 0 : ask_random_vertex(model, &query, &seed);
        struct result *result = ask(model, query, PLAN_AUTO, 1);
        ck_assert_uint_eq(count_wrong_neighbours(model, result, round % 2), 0);
        if (model->names > 500)
            ck_assert_uint_le(result->edges_scanned, 2 * result->series.rows + 4);
        result_free(result);
    }
    model_free(model);
}
END_TEST

static token token_of(const struct model *model, struct batch *batch, vertex_id vertex)
{
    token found;
    OK(batch_token(task, batch, history_name(&model->history, vertex), &found));
    return found;
}

static struct receipt commit_diff(struct model *model, const struct table *diff)
{
    struct batch batch;
    struct receipt receipt;
    batch_init(&batch, &(struct batch_rules){.label = "diff", .at = NO_TIME});
    for (size_t row = 0; row < diff->rows; row++) {
        vertex_id target = table_ids(diff, 1)[row];
        token source = token_of(model, &batch, table_ids(diff, 0)[row]);
        struct keyed change = {.real = table_numbers(diff, 2)[row]};
        if (target == NO_VERTEX)
            change.word = isnan(change.real) ? DELETE_VERTEX : ADD_VERTEX;
        else if (isnan(change.real))
            change.word = DELETE_EDGE;
        change.key =
            pair_of(source, target == NO_VERTEX ? source : token_of(model, &batch, target));
        OK(batch_add(task, &batch, change, NO_TIME));
    }
    OK(graph_commit(task, model->graph, &batch, &receipt));
    batch_destroy(&batch);
    model_refresh(model);
    return receipt;
}

static size_t count_differences(const struct model *model, snapshot_id copy, snapshot_id original)
{
    const struct model_snapshot *expected = &model->snapshots[original];
    struct query query = ask_query(model, "edges", "");
    query.first = query.last = copy;
    struct result *edges = ask(model, query, PLAN_AUTO, 2);
    const struct table *table = &edges->table;
    size_t wrong = table->rows != expected->edges;
    for (size_t row = 0; row < table->rows; row++)
        wrong += table_numbers(table, 2)[row] !=
                 ask_weight(model, original, table_ids(table, 0)[row], table_ids(table, 1)[row]);
    result_free(edges);

    query = ask_query(model, "degree", "");
    query.first = query.last = copy;
    struct result *degrees = ask(model, query, PLAN_AUTO, 2);
    for (vertex_id vertex = 0; vertex < model->names; vertex++)
        wrong += !isnan(degrees->series.steps[0].values[vertex]) != expected->present[vertex];
    result_free(degrees);
    return wrong;
}

START_TEST(a_diff_turns_the_first_snapshot_into_the_last)
{
    struct model *model = ask_model(_i, MODEL_SIGNED);
    uint64_t seed = (uint64_t)_i;
    struct query whole = ask_query(model, "diff", "");
    for (int round = 0; round < (model->names > 500 ? 2 : 8); round++) {
        struct query query = whole;
        if (round)
            ask_random_window(&query, &seed);
        struct result *diff = ask(model, query, PLAN_AUTO, 4);
        ck_assert_int_eq(diff->shape, SHAPE_DIFF);
        OK(graph_revert(task, model->graph, query.first));
        struct receipt receipt = commit_diff(model, &diff->table);
        ck_assert_uint_eq(receipt.ignored, 0);
        ck_assert_uint_eq(count_differences(model, receipt.first, query.last), 0);
        result_free(diff);
    }
    model_free(model);
}
END_TEST

TEST_SUITE(listing)
{
    tcase_add_loop_test(tests, edges_and_forests_match_the_reference, 0, ASK_CASES);
    tcase_add_loop_test(tests, neighbours_match_the_reference_and_cost_their_number, 0, ASK_CASES);
    tcase_add_loop_test(tests, a_diff_turns_the_first_snapshot_into_the_last, 0, ASK_CASES);
}
