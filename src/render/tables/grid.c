/*
 * A series as a table with a column a snapshot.
 *
 * A block is a tile: some whole rows or, in a long window, one span of one row. Most cells repeat
 * their left neighbour, so measuring costs O(rows + changes), and writing formats a value once and
 * copies it along.
 */
#include "render/layout.h"
#include "render/tables/sweep.h"

#include <inttypes.h>

#define TILE_CELLS 2048
#define TILE_ROWS_MAX 256
#define NPY_ALIGNMENT 64

/* A NaN that no series holds. */
#define UNCHANGED_BYTE 0xff
#define UNCHANGED UINT64_MAX

/* A place is a row's position in the table, which leaves out rows that are blank throughout. */
struct grid {
    const struct rendering *rendering;
    struct task *task; /* while measuring */
    uint32_t places;
    uint32_t *row_at, *place_of;
    unsigned shift;  /* a tile has 1 << shift rows */
    uint32_t spans;  /* tiles across */
    double *carried; /* if there are several: the value that each tile starts from */
};

static size_t tile_of(const struct grid *grid, uint32_t place, uint32_t span)
{
    return (size_t)(place >> grid->shift) * grid->spans + span;
}

static struct range steps_of(const struct series *series, uint32_t span)
{
    uint32_t begin = span * TILE_CELLS;
    return (struct range){begin, begin + LESSER(TILE_CELLS, series->length - begin)};
}

static struct range rows_of(const struct grid *grid, struct range places)
{
    return (struct range){grid->row_at[places.begin], grid->row_at[places.end - 1] + 1};
}

ALWAYS_INLINE char *put_row_start(char *out, const struct rendering *rendering,
                                  enum dialect dialect, uint32_t row)
{
    if (dialect == DIALECT_NPY)
        return out;
    if (dialect == DIALECT_JSON)
        out = put_string(out, "{\"vertex\":");
    return put_vertex(out, rendering, series_vertex(rendering->series, row));
}

ALWAYS_INLINE char *put_column_start(char *out, enum dialect dialect, snapshot_id snapshot)
{
    if (dialect == DIALECT_JSON)
        return put_string(put_whole(put_string(out, ",\""), snapshot), "\":");
    return dialect == DIALECT_NPY ? out : put_char(out, separator_of(dialect));
}

/* Row by row: the first column of the tile whole, and after it only what changes. */
static void fill_tile(const struct grid *grid, size_t tile, struct range places, struct range steps,
                      double *cells)
{
    const struct series *series = grid->rendering->series;
    size_t width = steps.end - steps.begin;
    memset(cells, UNCHANGED_BYTE, (places.end - places.begin) * width * sizeof *cells);
    if (steps.begin)
        cells[0] = grid->carried[tile];
    struct range rows = rows_of(grid, places);
    for (size_t column = 0; column < width; column++) {
        const struct series_step *step = &series->steps[steps.begin + column];
        if (step_is_dense(step)) {
            for (uint32_t place = places.begin; place < places.end; place++)
                cells[(place - places.begin) * width + column] =
                    step_value(step, grid->row_at[place]);
            continue;
        }
        struct range entries = step_entries(step, rows);
        for (uint32_t i = entries.begin; i < entries.end; i++)
            cells[(grid->place_of[step->rows[i]] - places.begin) * width + column] =
                step->values[i];
    }
}

ALWAYS_INLINE char *put_cells(char *out, const struct rendering *rendering, enum dialect dialect,
                              const double *cells, struct range steps)
{
    char text[CELL_SIZE];
    size_t size = 0;
    uint64_t current = UNCHANGED;
    for (uint32_t step = steps.begin; step < steps.end; step++, cells++) {
        uint64_t bits;
        memcpy(&bits, cells, sizeof bits);
        if (bits != UNCHANGED && bits != current) {
            current = bits;
            size = (size_t)(put_value(text, rendering, dialect, *cells) - text);
        }
        out = put_column_start(out, dialect, number_of_step(rendering, step));
        /* A copy of a fixed size is a move or two, and no call. */
        if (LIKELY(size <= sizeof(uint64_t)))
            memcpy(out, text, sizeof(uint64_t));
        else if (size <= NUMBER_SIZE)
            memcpy(out, text, NUMBER_SIZE);
        else
            memcpy(out, text, size);
        out += size;
    }
    return out;
}

ALWAYS_INLINE char *put_tile(char *out, const struct grid *grid, enum dialect dialect, size_t tile)
{
    const struct rendering *rendering = grid->rendering;
    uint32_t top = (uint32_t)(tile / grid->spans) << grid->shift;
    struct range places = {top, LESSER(top + (1U << grid->shift), grid->places)};
    struct range steps = steps_of(rendering->series, (uint32_t)(tile % grid->spans));
    double cells[TILE_CELLS];
    fill_tile(grid, tile, places, steps, cells);
    for (uint32_t place = top; place < places.end; place++) {
        if (!steps.begin)
            out = put_row_start(out, rendering, dialect, grid->row_at[place]);
        out = put_cells(out, rendering, dialect,
                        cells + (size_t)(place - top) * (steps.end - steps.begin), steps);
        if (steps.end == rendering->series->length)
            out = put_row_end(out, dialect);
    }
    return out;
}

static char *write_tiles(const struct rendering *rendering, size_t begin, size_t end, char *out)
{
    for (size_t tile = begin; tile < end; tile++) {
        if (rendering->dialect == DIALECT_TSV)
            out = put_tile(out, rendering->state, DIALECT_TSV, tile);
        else if (rendering->dialect == DIALECT_CSV)
            out = put_tile(out, rendering->state, DIALECT_CSV, tile);
        else if (rendering->dialect == DIALECT_JSON)
            out = put_tile(out, rendering->state, DIALECT_JSON, tile);
        else
            out = put_tile(out, rendering->state, DIALECT_NPY, tile);
    }
    return out;
}

/* A row's value as of the step being measured. */
struct cursor {
    double value;
    uint64_t size;
};

ALWAYS_INLINE struct cursor cursor_at(const struct rendering *rendering, double value)
{
    if (isfinite(value) && rendering->dialect != DIALECT_NPY && !rendering->series->holds_vertices)
        return (struct cursor){value, number_length(value)};
    char text[CELL_SIZE];
    char *end = put_value(text, rendering, rendering->dialect, value);
    return (struct cursor){value, (uint64_t)(end - text)};
}

/* The bytes that every row has in a span, besides its name and its values. */
static uint64_t punctuation_size(const struct rendering *rendering, struct range steps)
{
    char text[CELL_SIZE];
    uint64_t size = 0;
    for (uint32_t step = steps.begin; step < steps.end; step++)
        size +=
            (uint64_t)(put_column_start(text, rendering->dialect, number_of_step(rendering, step)) -
                       text);
    if (steps.end == rendering->series->length)
        size += (uint64_t)(put_row_end(text, rendering->dialect) - text);
    return size;
}

/* Counts each row as if it kept its value to the span's end, and corrects that at each change. */
static void measure_span(const struct grid *grid, struct range places, uint32_t span,
                         struct cursor *cursors)
{
    const struct rendering *rendering = grid->rendering;
    uint64_t *sizes = rendering->offsets + 1;
    struct range steps = steps_of(rendering->series, span), rows = rows_of(grid, places);
    uint64_t punctuation = punctuation_size(rendering, steps);
    for (uint32_t place = places.begin; place < places.end; place++) {
        struct cursor cursor = cursors[place - places.begin];
        sizes[tile_of(grid, place, span)] += punctuation + cursor.size * (steps.end - steps.begin);
        if (span)
            grid->carried[tile_of(grid, place, span)] = cursor.value;
    }
    for (uint32_t at = GREATER(steps.begin, 1); at < steps.end && !task_check(grid->task); at++) {
        const struct series_step *step = &rendering->series->steps[at];
        struct range entries = step_is_dense(step) ? places : step_entries(step, rows);
        for (uint32_t i = entries.begin; i < entries.end; i++) {
            uint32_t place = step->rows ? grid->place_of[step->rows[i]] : i;
            double value = step_value(step, step->rows ? i : grid->row_at[i]);
            struct cursor *cursor = &cursors[place - places.begin];
            if (same_value(value, cursor->value))
                continue;
            struct cursor next = cursor_at(rendering, value);
            sizes[tile_of(grid, place, span)] += (next.size - cursor->size) * (steps.end - at);
            *cursor = next;
        }
    }
}

static void measure_places(void *context, struct range places, void *scratch)
{
    const struct grid *grid = context;
    const struct rendering *rendering = grid->rendering;
    struct cursor *cursors = scratch;
    char text[CELL_SIZE];
    for (uint32_t place = places.begin; place < places.end; place++) {
        uint32_t row = grid->row_at[place];
        rendering->offsets[tile_of(grid, place, 0) + 1] +=
            (uint64_t)(put_row_start(text, rendering, rendering->dialect, row) - text);
        cursors[place - places.begin] =
            cursor_at(rendering, step_value(rendering->series->steps, row));
    }
    for (uint32_t span = 0; span < grid->spans; span++)
        measure_span(grid, places, span, cursors);
}

/* Sets place_of[row] to 1 for each row that is ever not blank. */
static void mark_rows(void *context, struct range rows, void *scratch)
{
    (void)scratch;
    const struct grid *grid = context;
    const struct series *series = grid->rendering->series;
    for (uint32_t at = 0; at < series->length; at++) {
        const struct series_step *step = &series->steps[at];
        struct range entries = step_entries(step, rows);
        for (uint32_t i = entries.begin; i < entries.end; i++)
            grid->place_of[step_row(step, i)] |= !same_value(step_value(step, i), series->blank);
    }
}

static int place_rows(struct task *task, struct rendering *rendering, struct grid *grid)
{
    const struct series *series = rendering->series;
    grid->place_of = rendering_keep(task, rendering, series->rows, sizeof(uint32_t));
    grid->row_at = rendering_keep(task, rendering, series->rows, sizeof(uint32_t));
    if (!grid->place_of || !grid->row_at)
        return -ENOMEM;
    uint32_t always = series->shows_blank_rows, places = 0;
    if (!always) {
        int error = sweep_run(task, sweep_plan(task, series, series->rows, 1), 0, mark_rows, grid);
        if (error)
            return error;
    }
    for (uint32_t row = 0; row < series->rows; row++) {
        uint32_t shown = grid->place_of[row] | always;
        grid->place_of[row] = places;
        grid->row_at[places] = row;
        places += shown;
    }
    grid->places = places;
    return 0;
}

static void add_text_header(struct rendering *rendering)
{
    text_puts(&rendering->head, "vertex");
    for (uint32_t step = 0; step < rendering->series->length; step++) {
        char text[CELL_SIZE];
        char *end = put_whole(put_char(text, separator_of(rendering->dialect)),
                              number_of_step(rendering, step));
        text_add(&rendering->head, text, (size_t)(end - text));
    }
    text_puts(&rendering->head, "\n");
}

/* Version 1.0 of NumPy's format. Whatever the shape, the header fits twice the alignment. */
static void add_npy_header(struct text *head, uint32_t rows, uint32_t columns)
{
    enum {
        SIZE = 2 * NPY_ALIGNMENT,
        LEAD = 10
    };
    static const unsigned char lead[LEAD] = {0x93, 'N', 'U', 'M', 'P', 'Y', 1, 0, SIZE - LEAD, 0};
    text_add(head, (const char *)lead, sizeof lead);
    text_printf(head, "{'descr': '<f8', 'fortran_order': False, 'shape': (%u, %u), }", rows,
                columns);
    text_printf(head, "%*s\n", (int)(SIZE - 1 - head->size), "");
}

static int cut_tiles(struct task *task, struct rendering *rendering, struct grid *grid)
{
    uint64_t length = rendering->series->length;
    while (2U << grid->shift <= TILE_ROWS_MAX && length * (2U << grid->shift) <= TILE_CELLS)
        grid->shift++;
    grid->spans = (uint32_t)divide_up(length, TILE_CELLS);
    size_t tiles = divide_up(grid->places, 1U << grid->shift) * grid->spans;
    grid->carried = rendering_keep(task, rendering, grid->spans > 1 ? tiles : 0, sizeof(double));
    return grid->carried ? lay_out_blocks(task, rendering, write_tiles, tiles, 1) : -ENOMEM;
}

int lay_out_grid(struct task *task, struct rendering *rendering)
{
    const struct series *series = rendering->series;
    struct grid *grid = rendering_keep(task, rendering, 1, sizeof *grid);
    if (!grid)
        return -ENOMEM;
    *grid = (struct grid){.rendering = rendering, .task = task};
    rendering->state = grid;
    int error = place_rows(task, rendering, grid);
    if (error)
        return error;
    if ((uint64_t)grid->places * series->length > RENDER_CELLS_MAX)
        return fail(task, EFBIG,
                    "a table of %u rows by %u snapshots is past the limit of %" PRIu64
                    " cells; read its .changes, or a shorter window",
                    grid->places, series->length, RENDER_CELLS_MAX);
    error = cut_tiles(task, rendering, grid);
    if (error)
        return error;
    if (rendering->dialect == DIALECT_NPY)
        add_npy_header(&rendering->head, grid->places, series->length);
    else if (rendering->dialect != DIALECT_JSON)
        add_text_header(rendering);
    struct sweep sweep = sweep_plan(task, series, grid->places, 1U << grid->shift);
    return sweep_run(task, sweep, sweep.chunk_rows * sizeof(struct cursor), measure_places, grid);
}
