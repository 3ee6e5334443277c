#include "exec/splice.h"

#include "engine/collect.h"
#include "util/search.h"

static const struct series *series_of(struct piece piece)
{
    return &continuation_origin(piece.from)->series;
}

/* ---- Tables, whose first column is the snapshot ---- */

static int splice_tables(struct task *task, struct result *result, const struct piece *pieces,
                         size_t count)
{
    const struct table *like = &continuation_origin(pieces[0].from)->table;
    struct column columns[COLUMNS_MAX];
    for (size_t i = 0; i < like->width; i++)
        columns[i] = (struct column){like->columns[i].name, like->columns[i].type, NULL};
    struct table *table = &result->table;
    int status = start_table(task, result, columns, like->width);
    for (const struct piece *piece = pieces; !status && piece < pieces + count; piece++) {
        const struct table *from = &continuation_origin(piece->from)->table;
        size_t begin = lower_bound32(table_ids(from, 0), 0, from->rows, piece->first);
        size_t rows = lower_bound32(table_ids(from, 0), begin, from->rows, piece->last + 1) - begin;
        status = table_reserve(task, table, rows);
        for (size_t i = 0; !status && rows && i < table->width; i++) {
            size_t size = cell_size(table->columns[i].type);
            memcpy((char *)table->columns[i].cells + table->rows * size,
                   (const char *)from->columns[i].cells + begin * size, rows * size);
        }
        table->rows += status ? 0 : rows;
    }
    return status ? status : table_trim(task, table);
}

/* ---- Series ---- */

int start_series_like(struct task *task, struct result *result, const struct series *like,
                      uint32_t rows)
{
    struct series *series = &result->series;
    result->shape = SHAPE_SERIES;
    int status =
        series_init(task, series, rows, result->query.last - result->query.first + 1, like->blank);
    series->shows_blank_rows = like->shows_blank_rows;
    series->holds_vertices = like->holds_vertices;
    series->source = like->source;
    return status;
}

static int add_column(struct task *task, struct series *series, struct piece piece, snapshot_id at)
{
    double *column = mem_alloc(task, series->rows, sizeof *column);
    if (!column)
        return -ENOMEM;
    continuation_column(piece.from, at, column, series->rows);
    return series_take_column(task, series, column);
}

/* With a row for every vertex, a row's number is the same in each piece. */
static int add_whole_piece(struct task *task, struct series *series, struct piece piece)
{
    int status = add_column(task, series, piece, piece.first);
    for (snapshot_id at = piece.first + 1; !status && at <= piece.last; at++) {
        const struct series_step *step = continuation_step(piece.from, at);
        if (step->rows)
            status = series_add_changes(
                task, series, step->rows, step->values,
                (uint32_t)lower_bound32(step->rows, 0, step->count, series->rows));
        else if (step->values)
            status =
                series_add_column(task, series, step->values, LESSER(step->count, series->rows));
        else
            status = add_column(task, series, piece, at);
        status = status ? status : task_check(task);
    }
    return status;
}

/* Starts the series with a row for each vertex among the keys. */
static int start_listed(struct task *task, struct result *result, const struct series *like,
                        struct keyed_list *keys)
{
    int status = sort_keyed(task, keys->items, keys->count, UINT32_MAX);
    if (status)
        return status;
    uint32_t rows = 0;
    for (size_t i = 0; i < keys->count; i++)
        if (!rows || keys->items[i].key != keys->items[rows - 1].key)
            keys->items[rows++] = keys->items[i];
    keys->count = rows;
    status = start_series_like(task, result, like, rows);
    vertex_id *vertices = status ? NULL : mem_alloc(task, rows, sizeof *vertices);
    for (uint32_t row = 0; vertices && row < rows; row++)
        vertices[row] = (vertex_id)keys->items[row].key;
    result->series.vertices = vertices;
    return vertices ? 0 : -ENOMEM;
}

/* Lists the vertices that the piece shows. */
static int list_shown(struct task *task, struct piece piece, struct keyed_list *keys)
{
    const struct series *from = series_of(piece);
    double *column = mem_alloc(task, from->rows, sizeof *column);
    if (!column)
        return -ENOMEM;
    continuation_column(piece.from, piece.first, column, from->rows);
    for (snapshot_id at = piece.first + 1; at <= piece.last; at++) {
        const struct series_step *step = continuation_step(piece.from, at);
        for (uint32_t i = 0; i < step->count; i++)
            if (!same_value(step_value(step, i), from->blank))
                column[step->rows ? step->rows[i] : i] = step_value(step, i);
    }
    int status = 0;
    for (uint32_t row = 0; !status && row < from->rows; row++)
        if (from->shows_blank_rows || !same_value(column[row], from->blank))
            status = keyed_push(task, keys, (struct keyed){.key = series_vertex(from, row)});
    mem_free(column);
    return status;
}

/* Adds a step of another series, with the rows that this one lacks left out. */
static int add_mapped(struct task *task, struct series *series, const struct series *from,
                      const struct series_step *step, struct keyed_list *cells)
{
    size_t row = 0;
    for (uint32_t i = 0; i < step->count; i++) {
        vertex_id vertex = series_vertex(from, step->rows ? step->rows[i] : i);
        row = lower_bound32(series->vertices, row, series->rows, vertex);
        if (row < series->rows && series->vertices[row] == vertex &&
            keyed_push(task, cells, (struct keyed){row, .real = step_value(step, i)}))
            return -ENOMEM;
    }
    return series_flush_cells(task, series, cells);
}

static int add_listed_piece(struct task *task, struct series *series, struct piece piece,
                            struct keyed_list *cells)
{
    const struct series *from = series_of(piece);
    struct series_step first = {from->rows, .values = mem_alloc(task, from->rows, sizeof(double))};
    int status = first.values ? 0 : -ENOMEM;
    for (uint32_t row = 0; !status && row < series->rows; row++)
        status = keyed_push(task, cells, (struct keyed){row, .real = series->blank});
    if (!status) {
        continuation_column(piece.from, piece.first, first.values, from->rows);
        status = add_mapped(task, series, from, &first, cells);
    }
    mem_free(first.values);
    for (snapshot_id at = piece.first + 1; !status && at <= piece.last; at++)
        status = add_mapped(task, series, from, continuation_step(piece.from, at), cells);
    return status;
}

static int splice_listed(struct task *task, struct result *result, const struct piece *pieces,
                         size_t count)
{
    struct keyed_list cells = {0};
    int status = 0;
    for (size_t i = 0; !status && i < count; i++)
        status = list_shown(task, pieces[i], &cells);
    if (!status)
        status = start_listed(task, result, series_of(pieces[0]), &cells);
    cells.count = 0;
    for (size_t i = 0; !status && i < count; i++)
        status = add_listed_piece(task, &result->series, pieces[i], &cells);
    mem_free(cells.items);
    return status;
}

int splice(struct task *task, struct result *result, const struct piece *pieces, size_t count)
{
    if (continuation_origin(pieces[0].from)->shape != SHAPE_SERIES)
        return splice_tables(task, result, pieces, count);
    if (series_of(pieces[0])->vertices)
        return splice_listed(task, result, pieces, count);
    int status = start_series_like(task, result, series_of(pieces[0]),
                                   history_snapshot(&result->history, result->query.last).names);
    for (size_t i = 0; !status && i < count; i++)
        status = add_whole_piece(task, &result->series, pieces[i]);
    return status;
}

/* `firsts` holds vertices with their values in the first snapshot; a vertex's first one counts. */
static int splice_some(struct task *task, struct result *result, struct piece piece,
                       struct keyed_list *firsts)
{
    struct series *series = &result->series;
    const struct series whole = {0};
    int status = start_listed(task, result, series_of(piece), firsts);
    for (size_t row = 0; row < firsts->count; row++)
        firsts->items[row].key = row;
    if (!status)
        status = series_flush_cells(task, series, firsts);
    for (snapshot_id at = piece.first + 1; !status && at <= piece.last; at++)
        status = add_mapped(task, series, &whole, continuation_step(piece.from, at), firsts);
    return status;
}

int splice_changes(struct task *task, struct result *result, struct piece piece)
{
    struct keyed_list firsts = {0};
    int status = 0;
    for (snapshot_id at = piece.first + 1; at <= piece.last; at++) {
        const struct series_step *step = continuation_step(piece.from, at);
        const double *olds = continuation_olds(piece.from, at);
        for (uint32_t i = 0; !status && i < step->count; i++)
            status = keyed_push(task, &firsts, (struct keyed){step->rows[i], .real = olds[i]});
    }
    if (!status)
        status = splice_some(task, result, piece, &firsts);
    mem_free(firsts.items);
    return status;
}

int splice_row(struct task *task, struct result *result, struct piece piece, vertex_id vertex)
{
    struct keyed only = {.key = vertex};
    int status = start_listed(task, result, series_of(piece), &(struct keyed_list){&only, 1, 1});
    result->series.shows_blank_rows = true;
    double value = continuation_cell(piece.from, piece.first, vertex);
    for (snapshot_id at = piece.first; !status && at <= piece.last; at++) {
        const struct series_step *step = continuation_step(piece.from, at);
        size_t found = step->rows ? lower_bound32(step->rows, 0, step->count, vertex) : vertex;
        if (found < step->count && (!step->rows || step->rows[found] == vertex))
            value = step_value(step, found);
        status = series_add_column(task, &result->series, &value, 1);
    }
    return status;
}
