#include "engine/result.h"

#include "engine/listing/top.h"
#include "engine/streaming/streaming.h"
#include "engine/temporal.h"
#include "graph/lens.h"
#include "graph/view/arc_stream.h"
#include "graph/view/replay.h"
#include "pool/residency.h"
#include "util/clock.h"
#include "util/memory.h"
#include "util/search.h"

#include <stdarg.h>
#include <stdio.h>

int result_new(struct task *task, const struct history *history, const struct query *query,
               struct result **out)
{
    struct result *result = *out = mem_zalloc(task, 1, sizeof *result);
    if (!result)
        return -ENOMEM;
    result->query = *query;
    result->history = history_retain(history);
    return 0;
}

int result_new_like(struct task *task, const struct result *like, struct result **out)
{
    int status = result_new(task, &like->history, &like->query, out);
    if (status)
        return status;
    struct result *result = *out;
    result->plan = like->plan;
    result->edges_scanned = like->edges_scanned;
    result->bytes_read = like->bytes_read;
    result->views = like->views;
    result->reused = like->reused;
    result->seconds = like->seconds;
    memcpy(result->notes, like->notes, sizeof result->notes);
    return 0;
}

static int load_cells(struct task *task, const struct history *history, const struct table *table)
{
    int status = 0;
    for (size_t i = 0; !status && i < table->width; i++) {
        if (table->columns[i].type == COLUMN_VERTEX)
            status = history_load_some_names(task, history, table->columns[i].cells, table->rows);
    }
    return status;
}

int result_load_operands(struct task *task, const struct result *result)
{
    const vertex_id operands[] = {result->query.source, result->query.target, result->query.from};
    return history_load_some_names(task, &result->history, operands, COUNT_OF(operands));
}

int result_load_names(struct task *task, const struct result *result)
{
    const struct history *history = &result->history;
    const struct series *series = &result->series;
    if (result->is_deferred || series->holds_vertices || (series->rows && !series->vertices))
        return history_load_names(task, history);
    int status = history_load_some_names(task, history, series->vertices, series->rows);
    if (!status)
        status = result_load_operands(task, result);
    if (!status)
        status = load_cells(task, history, &result->table);
    return status ? status : load_cells(task, history, &result->vertices);
}

/* The views of a lens share some work, which is done once for the whole window. */
static int run_on_views(struct task *task, struct result *result)
{
    const struct query *query = &result->query;
    struct merged_graph *merged;
    int status = lens_load(task, &result->history, query->first, query->last, &merged);
    if (status)
        return status;
    status = (query->temporal ? run_temporal : query->type->run)(task, result);
    lens_unload(merged);
    return status;
}

int result_fill(struct task *task, struct result *result)
{
    const struct query *query = &result->query;
    if (query_streams(&result->history, query))
        return run_streaming(task, result);
    if (query->type->replay && !query->temporal) {
        struct series_consumer consumer = result->series.consumer;
        int status = query->type->replay(task, result);
        if (status != REPLAY_DECLINED)
            return status;
        series_destroy(&result->series);
        result->series.consumer = consumer;
    }
    return run_on_views(task, result);
}

static int finish(struct result *result, int status, struct result **out)
{
    if (status)
        result_free(result);
    else
        *out = result;
    return status;
}

/* Starts a series of one vertex's row, blank as `all` is. */
static int start_row(struct task *task, const struct series *all, vertex_id vertex,
                     struct series *one)
{
    int status = series_init(task, one, 1, all->length, all->blank);
    if (status)
        return status;
    one->vertices = mem_alloc(task, 1, sizeof *one->vertices);
    if (!one->vertices)
        return -ENOMEM;
    one->vertices[0] = vertex;
    one->shows_blank_rows = true;
    one->holds_vertices = all->holds_vertices;
    return 0;
}

struct row_keeper {
    vertex_id vertex;
    double value;
    struct series row;
};

/* Adds the row's next step, which `all` must still have. */
static int keep_row(struct task *task, void *context, const struct series *all)
{
    struct row_keeper *keeper = context;
    vertex_id vertex = keeper->vertex;
    if (!keeper->row.length) {
        keeper->value = all->blank;
        if (start_row(task, all, vertex, &keeper->row))
            return -ENOMEM;
    }
    uint32_t row =
        all->vertices ? (uint32_t)lower_bound32(all->vertices, 0, all->rows, vertex) : vertex;
    if (row < all->rows && series_vertex(all, row) == vertex)
        series_apply(all, keeper->row.filled, row, row + 1, &keeper->value);
    return series_add_column(task, &keeper->row, &keeper->value, 1);
}

/* Each step of the whole table is dropped as soon as the row's value is taken from it. */
static int run_one_row(struct task *task, struct result *result)
{
    struct row_keeper keeper = {.vertex = result->query.source};
    result->series.consumer = (struct series_consumer){keep_row, &keeper};
    int status = result_fill(task, result);
    series_destroy(&result->series);
    result->series = keeper.row;
    return status;
}

int query_run(struct task *task, const struct history *history, const struct query *query,
              struct result **out)
{
    double start = seconds_now();
    uint64_t read_before = disk_bytes_read();
    struct result *result = NULL;
    int status = result_new(task, history, query, &result);
    if (status)
        return status;
    if (!(query->type->plans & 1U << query->plan))
        result->query.plan = PLAN_AUTO;
    status = (query->top                ? run_top
              : query_is_one_row(query) ? run_one_row
                                        : result_fill)(task, result);
    result->query.plan = query->plan;
    history_make_room(history, 0);
    result->bytes_read = disk_bytes_read() - read_before;
    result->seconds = seconds_now() - start;
    return finish(result, status, out);
}

int result_narrow(struct task *task, const struct result *all, vertex_id vertex,
                  struct result **out)
{
    struct result *result;
    int status = result_new_like(task, all, &result);
    if (status)
        return status;
    result->query.source = vertex;
    struct row_keeper keeper = {.vertex = vertex};
    for (uint32_t step = 0; !status && step < all->series.length; step++)
        status = keep_row(task, &keeper, &all->series);
    result->series = keeper.row;
    return finish(result, status, out);
}

size_t result_bytes(const struct result *result)
{
    size_t bytes = sizeof *result + series_bytes(&result->series) + mem_size(result->summaries);
    for (size_t i = 0; i < COLUMNS_MAX; i++)
        bytes +=
            mem_size(result->table.columns[i].cells) + mem_size(result->vertices.columns[i].cells);
    return bytes;
}

void result_free(struct result *result)
{
    if (!result)
        return;
    series_destroy(&result->series);
    mem_free(result->summaries);
    for (size_t i = 0; i < COLUMNS_MAX; i++) {
        mem_free(result->table.columns[i].cells);
        mem_free(result->vertices.columns[i].cells);
    }
    history_release(&result->history);
    mem_free(result);
}

void result_note(struct result *result, const char *key, const char *format, ...)
{
    char value[64];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(value, sizeof value, format, arguments);
    va_end(arguments);
    size_t used = strlen(result->notes), room = sizeof result->notes - used;
    if ((size_t)snprintf(result->notes + used, room, "%s\t%s\n", key, value) >= room)
        result->notes[used] = '\0';
}
