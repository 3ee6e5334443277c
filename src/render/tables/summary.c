/*
 * Each chunk of rows keeps a count, an exact sum and a tree of extremes up to date from step to
 * step. All three merge in any order, so neither the threads nor the window show in the result.
 * A column of narrow steps is counted afresh at each step instead, which vectors make cheaper.
 */
#include "render/tables/summary.h"

#include "render/layout.h"
#include "render/tables/wholes.h"
#include "util/exact.h"
#include "util/memory.h"

#include <omp.h>

#define FAN 32               /* children of a node of the tree */
#define LEVELS_MAX 7         /* FAN^LEVELS_MAX is more than any number of rows */
#define RETAKE_SHARE 12      /* where one row in this many changes, starting afresh is faster */
#define PLAIN_SUM_MAX 0x1p47 /* FAN whole numbers below this add up with no rounding */
#define RECOUNTS_MAX 64 /* steps of a column of whole numbers, after which the tree takes over */
#define TALLY_BYTES_MAX ((size_t)16 << 20)

struct extremes {
    double min, max;
};

#define NO_EXTREMES ((struct extremes){INFINITY, -INFINITY})

struct totals {
    struct exact_sum sum;
    struct extremes extremes;
    uint32_t reached;
};

struct summary_chunk {
    struct range rows;
    double *values; /* NaN for a row that does not count; padded to whole leaves */
    struct extremes *levels[LEVELS_MAX];
    uint32_t widths[LEVELS_MAX];
    size_t height;
    struct totals totals;
    uint32_t *wholes; /* while `is_whole`, the column, in the place of the values and the tree */
    bool is_whole;
};

struct summariser {
    struct task *task;
    const struct series *series;
    uint32_t source_row;    /* or past the last row */
    struct totals *tallies; /* for each thread and step; NULL if one chunk holds every row */
    struct summary *out;
};

/* A NaN in `other` loses both comparisons. */
static struct extremes widen(struct extremes extremes, struct extremes other)
{
    return (struct extremes){LESSER(other.min, extremes.min), GREATER(other.max, extremes.max)};
}

/* Several of each, so that no comparison waits for the one before. */
static struct extremes leaf_extremes(const double *values)
{
    double min[4] = {INFINITY, INFINITY, INFINITY, INFINITY};
    double max[4] = {-INFINITY, -INFINITY, -INFINITY, -INFINITY};
    for (size_t i = 0; i < FAN; i += 4) {
#pragma GCC unroll 4
        for (size_t j = 0; j < 4; j++) {
            min[j] = LESSER(values[i + j], min[j]);
            max[j] = GREATER(values[i + j], max[j]);
        }
    }
    return widen(widen((struct extremes){min[0], max[0]}, (struct extremes){min[1], max[1]}),
                 widen((struct extremes){min[2], max[2]}, (struct extremes){min[3], max[3]}));
}

static struct extremes node_extremes(const struct summary_chunk *chunk, size_t level, uint32_t node)
{
    struct extremes extremes = NO_EXTREMES;
    for (uint32_t i = node * FAN; i < LESSER((node + 1) * FAN, chunk->widths[level - 1]); i++)
        extremes = widen(extremes, chunk->levels[level - 1][i]);
    return extremes;
}

static void set_leaf(struct summary_chunk *chunk, uint32_t index, struct extremes fresh)
{
    for (size_t level = 0;; index /= FAN) {
        struct extremes old = chunk->levels[level][index];
        chunk->levels[level++][index] = fresh;
        if (level == chunk->height || (fresh.min == old.min && fresh.max == old.max))
            return;
        struct extremes above = chunk->levels[level][index / FAN];
        bool may_shrink = (old.min == above.min && fresh.min > old.min) ||
                          (old.max == above.max && fresh.max < old.max);
        fresh = may_shrink ? node_extremes(chunk, level, index / FAN) : widen(above, fresh);
    }
}

/* Leaves the tree as it was, and returns the old value. */
static inline double swap_value(struct summary_chunk *chunk, uint32_t index, double value)
{
    double old = chunk->values[index];
    chunk->values[index] = value;
    chunk->totals.reached += (uint32_t)(!isnan(value) - !isnan(old));
    exact_add(&chunk->totals.sum, isnan(old) ? 0 : -old);
    exact_add(&chunk->totals.sum, isnan(value) ? 0 : value);
    return old;
}

static void set_value(struct summary_chunk *chunk, uint32_t index, double value)
{
    swap_value(chunk, index, value);
    set_leaf(chunk, index / FAN, leaf_extremes(chunk->values + (size_t)index / FAN * FAN));
}

/* Two values at a time and no branches, since which rows are blank cannot be predicted. */
typedef double doubles __attribute__((vector_size(16), aligned(8), may_alias));
typedef int64_t masks __attribute__((vector_size(16)));

static doubles choose(masks mask, doubles chosen, doubles otherwise)
{
    return (doubles)(((masks)chosen & mask) | ((masks)otherwise & ~mask));
}

/* Counts FAN values, and stores them at `out`, which may be `in`. */
static struct extremes take_leaf(struct totals *totals, const double *in, double blank, double *out)
{
    doubles sum = {0};
    masks counts = {0}, fractions = {0};
    for (size_t i = 0; i < FAN; i += 2) {
        doubles values = *(const doubles *)(in + i);
        values = choose(values == blank, (doubles){NAN, NAN}, values);
        *(doubles *)(out + i) = values;
        masks counted = values <= INFINITY;
        doubles terms = choose(counted, values, (doubles){0});
        counts -= counted;
        sum += terms;
        fractions |= (masks)(terms + 0x1.8p52 - 0x1.8p52 - terms);
    }
    struct extremes extremes = leaf_extremes(out);
    totals->reached += (uint32_t)(counts[0] + counts[1]);
    if (!(fractions[0] | fractions[1]) && extremes.min > -PLAIN_SUM_MAX &&
        extremes.max < PLAIN_SUM_MAX)
        exact_add(&totals->sum, sum[0] + sum[1]);
    else
        for (size_t i = 0; i < FAN; i++)
            exact_add(&totals->sum, isnan(out[i]) ? 0 : out[i]);
    return extremes;
}

/* Starts afresh from a value for each of the chunk's rows, which may be the chunk's own. */
static void take_column(const struct summariser *summariser, struct summary_chunk *chunk,
                        const double *values)
{
    uint32_t rows = chunk->rows.end - chunk->rows.begin, whole = rows / FAN * FAN;
    for (uint32_t i = whole; i < chunk->widths[0] * FAN; i++)
        chunk->values[i] = i < rows ? values[i] : NAN;
    chunk->totals = (struct totals){0};
    for (uint32_t i = 0; i < rows; i += FAN)
        chunk->levels[0][i / FAN] =
            take_leaf(&chunk->totals, (i < whole ? values : chunk->values) + i,
                      summariser->series->blank, chunk->values + i);
    for (size_t level = 1; level < chunk->height; level++)
        for (uint32_t node = 0; node < chunk->widths[level]; node++)
            chunk->levels[level][node] = node_extremes(chunk, level, node);
    if (summariser->source_row - chunk->rows.begin < rows)
        set_value(chunk, summariser->source_row - chunk->rows.begin, NAN);
}

static void take_changes(const struct summariser *summariser, struct summary_chunk *chunk,
                         const struct series_step *step)
{
    struct range entries = step_entries(step, chunk->rows);
    if (entries.end - entries.begin > chunk->widths[0] * FAN / RETAKE_SHARE) {
        for (uint32_t i = entries.begin; i < entries.end; i++)
            chunk->values[step->rows[i] - chunk->rows.begin] = step->values[i];
        take_column(summariser, chunk, chunk->values);
        return;
    }
    /* Neighbouring rows often change together, and then their leaf is read only once. */
    for (uint32_t i = entries.begin; i < entries.end;) {
        size_t leaf = (step->rows[i] - chunk->rows.begin) / FAN;
        struct extremes was = chunk->levels[0][leaf], wider = was;
        bool may_shrink = false;
        do {
            bool counts = step->rows[i] != summariser->source_row &&
                          step->values[i] != summariser->series->blank;
            double value = counts ? step->values[i] : NAN;
            double old = swap_value(chunk, step->rows[i++] - chunk->rows.begin, value);
            may_shrink |= (old <= was.min) | (old >= was.max);
            wider = widen(wider, (struct extremes){value, value});
        } while (i < entries.end && (step->rows[i] - chunk->rows.begin) / FAN == leaf);
        set_leaf(chunk, (uint32_t)leaf,
                 may_shrink ? leaf_extremes(chunk->values + leaf * FAN) : wider);
    }
}

/* Takes a step with `wholes` as the chunk's column, if it can. */
static bool take_wholes(const struct summariser *summariser, struct summary_chunk *chunk,
                        uint32_t at)
{
    const struct series_step *step = &summariser->series->steps[at];
    struct range rows = chunk->rows, entries = step_entries(step, rows);
    if (step_is_narrow(step))
        step_read_narrow(step, rows.begin, rows.end, chunk->wholes);
    else if (!chunk->is_whole || !step->rows || at > RECOUNTS_MAX ||
             !wholes_change(chunk->wholes, rows.begin, step, entries))
        return false;
    if (summariser->source_row - rows.begin < rows.end - rows.begin)
        chunk->wholes[summariser->source_row - rows.begin] = UINT32_MAX;
    if (entries.begin < entries.end) {
        struct whole_totals found = wholes_total(chunk->wholes, rows.end - rows.begin);
        chunk->totals = (struct totals){.extremes = {found.min, found.max}, found.reached};
        exact_add(&chunk->totals.sum, (double)(found.sum >> 32) * 0x1p32);
        exact_add(&chunk->totals.sum, (uint32_t)found.sum);
    }
    return true;
}

static void take_step(const struct summariser *summariser, struct summary_chunk *chunk, uint32_t at)
{
    const struct series_step *step = &summariser->series->steps[at];
    bool was_whole = chunk->is_whole;
    if ((chunk->is_whole = take_wholes(summariser, chunk, at)))
        return;
    if (was_whole && step->rows) {
        step_apply(&(struct series_step){.wholes = chunk->wholes}, 0,
                   chunk->rows.end - chunk->rows.begin, chunk->values);
        take_column(summariser, chunk, chunk->values);
    }
    if (step->rows)
        take_changes(summariser, chunk, step);
    else
        take_column(summariser, chunk, step->values + chunk->rows.begin);
    chunk->totals.extremes = chunk->levels[chunk->height - 1][0];
}

static void merge(struct totals *totals, const struct totals *other)
{
    exact_merge(&totals->sum, &other->sum);
    if (other->reached)
        totals->extremes = widen(totals->reached ? totals->extremes : NO_EXTREMES, other->extremes);
    totals->reached += other->reached;
}

static struct summary summary_of(const struct totals *totals)
{
    if (!totals->reached)
        return (struct summary){0, NAN, NAN, NAN};
    double min = totals->extremes.min, max = totals->extremes.max;
    double mean = isinf(min) || isinf(max) ? min + max : exact_mean(&totals->sum, totals->reached);
    return (struct summary){totals->reached, min, mean, max};
}

static size_t chunk_bytes(size_t rows)
{
    return (rows + FAN) * sizeof(double) +
           (rows / (FAN - 1) + LEVELS_MAX) * sizeof(struct extremes);
}

static size_t scratch_bytes(const struct series *series, size_t rows)
{
    bool has_narrow = false;
    for (uint32_t at = 0; at < series->length; at++)
        has_narrow |= step_is_narrow(&series->steps[at]);
    return chunk_bytes(rows) + has_narrow * rows * sizeof(uint32_t);
}

static void chunk_init(struct summary_chunk *chunk, struct range rows, void *memory)
{
    uint32_t width = rows.end - rows.begin;
    *chunk = (struct summary_chunk){.rows = rows, .values = memory};
    struct extremes *nodes = (struct extremes *)(chunk->values + round_up(width, FAN));
    do {
        width = (uint32_t)divide_up(width, FAN);
        chunk->widths[chunk->height] = width;
        chunk->levels[chunk->height++] = nodes;
        nodes += width;
    } while (width > 1);
}

static void summarise_chunk(void *context, struct range rows, void *scratch)
{
    const struct summariser summariser = *(const struct summariser *)context;
    const struct series *series = summariser.series;
    size_t thread = (size_t)omp_get_thread_num();
    struct summary_chunk chunk;
    chunk_init(&chunk, rows, scratch);
    chunk.wholes = (void *)((char *)scratch + chunk_bytes(rows.end - rows.begin));
    for (uint32_t at = 0; at < series->length && !task_check(summariser.task); at++) {
        take_step(&summariser, &chunk, at);
        if (summariser.tallies)
            merge(&summariser.tallies[thread * series->length + at], &chunk.totals);
        else
            summariser.out[at] =
                series->steps[at].count ? summary_of(&chunk.totals) : summariser.out[at - 1];
    }
}

int summarise(struct task *task, const struct series *series, struct summary *out)
{
    struct summariser summariser = {task, series, row_of_vertex(series, series->source), NULL, out};
    struct sweep sweep = sweep_plan(task, series, series->rows, 1);
    size_t length = series->length, affordable = TALLY_BYTES_MAX / sizeof(struct totals) / length;
    if (!series->rows) {
        for (size_t at = 0; at < length; at++)
            out[at] = summary_of(&(struct totals){0});
        return 0;
    }
    if (sweep.chunks == 1 || affordable < 2) {
        sweep = (struct sweep){1, series->rows, series->rows, 1};
        return sweep_run(task, sweep, scratch_bytes(series, series->rows), summarise_chunk,
                         &summariser);
    }
    size_t team = LESSER((size_t)sweep.team, affordable);
    sweep.team = (int)team;
    struct totals *tallies = summariser.tallies = mem_zalloc(task, team * length, sizeof *tallies);
    if (!tallies)
        return -ENOMEM;
    int error = sweep_run(task, sweep, scratch_bytes(series, sweep.chunk_rows), summarise_chunk,
                          &summariser);
    for (size_t at = 0; at < length && !error; at++) {
        for (size_t thread = 1; thread < team; thread++)
            merge(&tallies[at], &tallies[thread * length + at]);
        out[at] = summary_of(&tallies[at]);
    }
    mem_free(tallies);
    return error;
}

struct running_summary {
    struct summary_chunk chunk;
    double blank;
    uint32_t source;
    double memory[];
};

struct running_summary *running_summary_new(struct task *task, const struct series *like,
                                            const double *values, uint32_t rows)
{
    struct running_summary *running = mem_alloc(task, 1, sizeof *running + chunk_bytes(rows + 1));
    if (!running)
        return NULL;
    running->blank = like->blank;
    running->source = like->source;
    chunk_init(&running->chunk, (struct range){0, rows}, running->memory);
    take_column(&(struct summariser){.series = like, .source_row = like->source}, &running->chunk,
                values);
    return running;
}

bool running_summary_update(struct running_summary *running, uint32_t rows,
                            const struct keyed *changes, size_t count)
{
    if (rows != running->chunk.rows.end || count > rows / RETAKE_SHARE)
        return false;
    for (const struct keyed *change = changes; change < changes + count; change++)
        if (change->key != running->source)
            set_value(&running->chunk, (uint32_t)change->key,
                      change->real == running->blank ? NAN : change->real);
    return true;
}

struct summary running_summary_read(struct running_summary *running)
{
    struct summary_chunk *chunk = &running->chunk;
    if (chunk->totals.reached)
        chunk->totals.extremes = chunk->levels[chunk->height - 1][0];
    return summary_of(&chunk->totals);
}

char *put_snapshot_and_time(char *out, const struct rendering *rendering, size_t step)
{
    snapshot_id snapshot = rendering->result->query.first + (snapshot_id)step;
    out = put_char(put_whole(out, history_number(rendering->history, snapshot)), '\t');
    return put_time(out, DIALECT_TSV, history_snapshot(rendering->history, snapshot).time);
}

static char *write_tallies(const struct rendering *rendering, size_t begin, size_t end, char *out)
{
    const double *counts = rendering->state;
    for (size_t at = begin; at < end; at++) {
        out = put_char(put_snapshot_and_time(out, rendering, at), '\t');
        out = put_char(put_number(out, DIALECT_TSV, counts[at]), '\n');
    }
    return out;
}

static int lay_out_tally(struct task *task, struct rendering *rendering, const char *heading)
{
    const struct series *series = rendering->series;
    double *counts = rendering_keep(task, rendering, series->length, sizeof *counts), count = 0;
    if (!counts)
        return -ENOMEM;
    for (uint32_t at = 0; at < series->length; at++) {
        series_apply(series, at, 0, 1, &count);
        counts[at] = count;
    }
    rendering->state = counts;
    text_printf(&rendering->head, "snapshot\ttime\t%s\n", heading);
    return lay_out_lines(task, rendering, write_tallies, series->length);
}

static char *write_summaries(const struct rendering *rendering, size_t begin, size_t end, char *out)
{
    const struct summary *summaries = rendering->state;
    for (size_t at = begin; at < end; at++) {
        out = put_snapshot_and_time(out, rendering, at);
        out = put_whole(put_char(out, '\t'), summaries[at].reached);
        out = put_number(put_char(out, '\t'), DIALECT_TSV, summaries[at].min);
        out = put_number(put_char(out, '\t'), DIALECT_TSV, summaries[at].mean);
        out = put_number(put_char(out, '\t'), DIALECT_TSV, summaries[at].max);
        out = put_char(out, '\n');
    }
    return out;
}

int lay_out_summary(struct task *task, struct rendering *rendering)
{
    const struct result *result = rendering->result;
    const char *tally = query_presentation(&result->query)->tally;
    if (result->query.type->names_groups)
        return lay_out_group_summary(task, rendering);
    if (tally)
        return lay_out_tally(task, rendering, tally);
    uint32_t length = result->query.last - result->query.first + 1;
    text_puts(&rendering->head, "snapshot\ttime\treached\tmin\tmean\tmax\n");
    int error = 0;
    rendering->state = result->summaries;
    if (!result->summaries) {
        struct summary *summaries = rendering_keep(task, rendering, length, sizeof *summaries);
        error = summaries ? summarise(task, rendering->series, summaries) : -ENOMEM;
        rendering->state = summaries;
    }
    return error ? error : lay_out_lines(task, rendering, write_summaries, length);
}
