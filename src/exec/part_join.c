/* Parts are checksummed whole before anything else, so their contents are then trusted. */
#include "exec/part_format.h"
#include "util/memory.h"

/* result_free() frees the headings too, since they share its block. */
struct joined {
    struct result result;
    char headings[COLUMNS_MAX][HEADING_SIZE];
};

static const char *unpack(const char *from, void *items, size_t count, size_t size)
{
    if (count)
        memcpy(items, from, count * size);
    return from + count * size;
}

/* Returns where the body begins. */
static const char *unpack_head(struct part_bytes part, struct part_head *head)
{
    return unpack(part.bytes, head, 1, sizeof *head);
}

static int check_parts(struct task *task, const struct history *history, const struct query *query,
                       const struct part_bytes *parts, size_t count)
{
    snapshot_id next = query->first;
    for (size_t i = 0; i < count; i++) {
        struct part_head head;
        if (parts[i].length < sizeof head)
            return fail(task, EINVAL, "part %zu is cut short", i);
        unpack_head(parts[i], &head);
        if (head.first != next || head.last < next || head.last > query->last)
            return fail(task, EINVAL, "part %zu is of %u..%u, but %u..%u is left to cover", i,
                        head.first, head.last, next, query->last);
        if (head.checksum != part_checksum(history, query, next, parts[i]))
            return fail(task, EINVAL, "part %zu is damaged, or is of another query or pool", i);
        next = head.last + 1;
    }
    if (next <= query->last)
        return fail(task, EINVAL, "no part covers %u..%u", next, query->last);
    return 0;
}

/* ---- Tables: the rows of each run in turn ---- */

static int join_tables(struct task *task, struct joined *joined, const struct part_bytes *parts,
                       size_t count)
{
    struct table *table = &joined->result.table;
    struct part_head head = {0};
    size_t rows = 0;
    for (size_t i = 0; i < count; i++) {
        unpack_head(parts[i], &head);
        rows += head.rows;
    }
    memcpy(joined->headings, head.headings, sizeof head.headings);
    for (size_t i = 0; i < head.width; i++) {
        void *cells = mem_alloc(task, rows, cell_size(head.types[i]));
        if (!cells)
            return -ENOMEM;
        table->columns[table->width++] = (struct column){joined->headings[i], head.types[i], cells};
    }
    for (size_t i = 0; i < count; i++) {
        const char *at = unpack_head(parts[i], &head);
        for (struct column *to = table->columns; to < table->columns + table->width; to++) {
            size_t size = cell_size(to->type);
            at = unpack(at, (char *)to->cells + table->rows * size, head.rows, size);
        }
        table->rows += head.rows;
    }
    return 0;
}

/* ---- Series: every run's rows, each blank where its run lacks it ---- */

struct weave {
    struct series *series;
    uint32_t *row_of_vertex;

    /* Scratch, each with room for every row. */
    uint32_t *row_of_part; /* the joined row of each row of the part in hand */
    uint32_t *rows;
    double *values, *column;
};

static vertex_id vertex_of_part(const struct part_head *head, const char *body, uint32_t row)
{
    vertex_id vertex = row;
    if (head->lists_vertices)
        unpack(body + row * sizeof vertex, &vertex, 1, sizeof vertex);
    return vertex;
}

/* Numbers the vertices that any part has a row for, and sets the series up. */
static int gather_rows(struct task *task, struct weave *weave, const struct query *query,
                       vertex_id ids, const struct part_bytes *parts, size_t count)
{
    struct part_head head = {0};
    bool lists_vertices = false;
    for (size_t i = 0; i < count; i++) {
        const char *body = unpack_head(parts[i], &head);
        lists_vertices |= head.lists_vertices;
        for (uint32_t row = 0; row < head.rows; row++)
            weave->row_of_vertex[vertex_of_part(&head, body, row)] = 1;
    }
    uint32_t rows = 0;
    for (vertex_id vertex = 0; vertex < ids; vertex++)
        rows += weave->row_of_vertex[vertex];

    struct series *series = weave->series;
    int status = series_init(task, series, rows, query->last - query->first + 1, head.blank);
    if (status)
        return status;
    series->shows_blank_rows = head.shows_blank_rows;
    series->holds_vertices = head.holds_vertices;
    series->source = head.source;
    if (lists_vertices && !(series->vertices = mem_alloc(task, rows, sizeof(vertex_id))))
        return -ENOMEM;
    for (vertex_id vertex = 0, row = 0; vertex < ids; vertex++) {
        if (!weave->row_of_vertex[vertex])
            continue;
        if (lists_vertices)
            series->vertices[row] = vertex;
        weave->row_of_vertex[vertex] = row++;
    }
    return 0;
}

static int weave_step(struct task *task, struct weave *weave, const char **at)
{
    struct series *series = weave->series;
    struct step_head step;
    *at = unpack(*at, &step, 1, sizeof step);
    if (!step.is_dense)
        *at = unpack(*at, weave->rows, step.count, sizeof *weave->rows);
    *at = unpack(*at, weave->values, step.count, sizeof *weave->values);

    if (!step.is_dense) {
        for (uint32_t i = 0; i < step.count; i++)
            weave->rows[i] = weave->row_of_part[weave->rows[i]];
        return series_add_changes(task, series, weave->rows, weave->values, step.count);
    }
    for (uint32_t row = 0; row < series->rows; row++)
        weave->column[row] = series->blank;
    for (uint32_t i = 0; i < step.count; i++)
        weave->column[weave->row_of_part[i]] = weave->values[i];
    return series_add_column(task, series, weave->column, series->rows);
}

static int weave_part(struct task *task, struct weave *weave, struct part_bytes part)
{
    struct part_head head;
    const char *at = unpack_head(part, &head);
    for (uint32_t row = 0; row < head.rows; row++)
        weave->row_of_part[row] = weave->row_of_vertex[vertex_of_part(&head, at, row)];
    if (head.lists_vertices)
        at += head.rows * sizeof(vertex_id);
    int status = 0;
    for (snapshot_id snapshot = head.first; snapshot <= head.last && !status; snapshot++)
        status = task_check(task) ? task->error : weave_step(task, weave, &at);
    return status;
}

static int join_series(struct task *task, struct result *result, const struct part_bytes *parts,
                       size_t count)
{
    vertex_id ids = history_snapshot(&result->history, result->query.last).names;
    struct weave weave = {
        .series = &result->series,
        .row_of_vertex = mem_zalloc(task, ids, sizeof(uint32_t)),
        .row_of_part = mem_alloc(task, ids, sizeof(uint32_t)),
        .rows = mem_alloc(task, ids, sizeof(uint32_t)),
        .values = mem_alloc(task, ids, sizeof(double)),
        .column = mem_alloc(task, ids, sizeof(double)),
    };
    int status = -ENOMEM;
    if (weave.row_of_vertex && weave.row_of_part && weave.rows && weave.values && weave.column)
        status = gather_rows(task, &weave, &result->query, ids, parts, count);
    for (size_t i = 0; i < count && !status; i++)
        status = weave_part(task, &weave, parts[i]);
    mem_free(weave.row_of_vertex);
    mem_free(weave.row_of_part);
    mem_free(weave.rows);
    mem_free(weave.values);
    mem_free(weave.column);
    return status;
}

int parts_join(struct task *task, const struct history *history, const struct query *query,
               const struct part_bytes *parts, size_t count, struct result **out)
{
    int status = check_parts(task, history, query, parts, count);
    if (status)
        return status;
    struct joined *joined = mem_zalloc(task, 1, sizeof *joined);
    if (!joined)
        return -ENOMEM;

    struct part_head head;
    unpack_head(parts[0], &head);
    struct result *result = &joined->result;
    result->query = *query;
    result->history = history_retain(history);
    result->shape = head.shape;
    result->plan = "parts";
    status = head.shape == SHAPE_SERIES ? join_series(task, result, parts, count)
                                        : join_tables(task, joined, parts, count);
    if (status)
        result_free(result);
    else
        *out = result;
    return status;
}
