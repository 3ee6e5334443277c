#include "engine/series.h"

#include "util/memory.h"
#include "util/search.h"

#include <pthread.h>

#define WIDENED_ROWS 1024 /* at a time */

ALWAYS_INLINE void read_narrow(const uint32_t *wholes, const uint16_t *shorts, size_t begin,
                               size_t end, uint32_t *out)
{
#pragma omp simd
    for (size_t row = begin; row < end; row++)
        out[row - begin] = narrow_value(wholes, shorts, row);
}

void step_read_narrow(const struct series_step *step, uint32_t begin, uint32_t end, uint32_t *out)
{
    const uint32_t *wholes = step->wholes;
    const uint16_t *shorts = step->shorts;
    if (wholes && shorts)
        read_narrow(wholes, shorts, begin, end, out);
    else if (shorts)
        read_narrow(NULL, shorts, begin, end, out);
    else if (wholes)
        read_narrow(wholes, NULL, begin, end, out);
}

void step_put(struct series_step *step, uint32_t row, double value)
{
    uint32_t floor = step->wholes ? step->wholes[row] : 0;
    if (step->shorts)
        step->shorts[row] = isinf(value) ? UINT16_MAX : (uint16_t)((uint32_t)value - floor);
    else if (step->wholes)
        step->wholes[row] = isinf(value) ? UINT32_MAX : (uint32_t)value;
    else
        step->values[row] = value;
}

static void widen(const struct series_step *step, uint32_t begin, uint32_t end, double *values)
{
    uint32_t wholes[WIDENED_ROWS];
    for (size_t count; (count = LESSER(end - begin, WIDENED_ROWS)); values += count) {
        step_read_narrow(step, begin, begin + (uint32_t)count, wholes);
        begin += (uint32_t)count;
#pragma omp simd
        for (size_t i = 0; i < count; i++)
            values[i] = (int32_t)wholes[i] + (double)(wholes[i] == UINT32_MAX ? INFINITY : 0);
    }
}

void step_apply(const struct series_step *changes, uint32_t begin, uint32_t end, double *values)
{
    if (step_is_narrow(changes)) {
        widen(changes, begin, end, values);
        return;
    }
    if (!changes->rows) {
        if (begin < end)
            memcpy(values, changes->values + begin, (end - begin) * sizeof *values);
        return;
    }
    for (size_t at = lower_bound32(changes->rows, 0, changes->count, begin);
         at < changes->count && changes->rows[at] < end; at++)
        values[changes->rows[at] - begin] = changes->values[at];
}

int series_init(struct task *task, struct series *series, uint32_t rows, uint32_t length,
                double blank)
{
    *series = (struct series){.rows = rows, .blank = blank, .source = NO_VERTEX};
    series->steps = mem_zalloc(task, length, sizeof *series->steps);
    if (!series->steps)
        return -ENOMEM;
    series->length = length;
    return 0;
}

static void *own_block(const struct series_step *step)
{
    if (step_is_narrow(step))
        return step->shorts ? (void *)step->shorts : step->wholes;
    return step->shared ? NULL : step->values;
}

void series_drop_step(struct series_step *step)
{
    mem_free(own_block(step));
    *step = (struct series_step){0};
}

void series_destroy(struct series *series)
{
    for (uint32_t step = 0; step < series->length; step++)
        series_drop_step(&series->steps[step]);
    for (size_t i = 0; i < series->slab_count; i++)
        mem_free(series->slabs[i]);
    mem_free(series->slabs);
    mem_free(series->steps);
    mem_free(series->vertices);
    mem_free(series->latest);
    *series = (struct series){0};
}

size_t series_bytes(const struct series *series)
{
    size_t bytes = mem_size(series->steps) + mem_size(series->vertices) + mem_size(series->latest);
    for (uint32_t index = 0; index < series->length; index++)
        bytes += mem_size(own_block(&series->steps[index]));
    for (size_t i = 0; i < series->slab_count; i++)
        bytes += mem_size(series->slabs[i]);
    return bytes;
}

/* Small steps share slabs, which can spill to disk where a multitude of small blocks could not. */
#define SHARED_BYTES_MAX ((size_t)32 << 10)
#define SLAB_BYTES_MAX ((size_t)1 << 20)

static pthread_mutex_t slab_lock = PTHREAD_MUTEX_INITIALIZER;

static void *add_slab(struct task *task, struct series *series, size_t size)
{
    if (mem_reserve(task, &series->slabs, &series->slab_capacity, series->slab_count + 1,
                    sizeof *series->slabs))
        return NULL;
    char *slab = mem_alloc(task, size, 1);
    if (slab) {
        series->slabs[series->slab_count++] = slab;
        series->slab_used = 0;
    }
    return slab;
}

static void *carve(struct task *task, struct series *series, size_t bytes)
{
    pthread_mutex_lock(&slab_lock);
    char *slab = series->slab_count ? series->slabs[series->slab_count - 1] : NULL;
    if (!slab || series->slab_used + bytes > mem_size(slab)) {
        size_t size = LESSER(GREATER(2 * mem_size(slab), 4 * bytes + 256), SLAB_BYTES_MAX);
        slab = add_slab(task, series, bytes < SHARED_BYTES_MAX ? size : bytes);
    }
    char *start = slab ? slab + series->slab_used : NULL;
    series->slab_used += slab ? bytes : 0;
    pthread_mutex_unlock(&slab_lock);
    return start;
}

struct series_step *series_make_step(struct task *task, struct series *series, uint32_t index,
                                     uint32_t count, bool dense)
{
    struct series_step *step = &series->steps[index];
    series_drop_step(step);
    count = dense ? series->rows : count;
    size_t bytes = round_up(count * (sizeof(double) + (dense ? 0 : sizeof(uint32_t))), 8);
    *step = (struct series_step){.shared = bytes < SHARED_BYTES_MAX};
    step->values = step->shared ? carve(task, series, bytes) : mem_alloc(task, bytes, 1);
    if (!step->values)
        return NULL;
    step->count = count;
    step->rows = dense ? NULL : (uint32_t *)(step->values + count);
    return step;
}

struct series_step *series_make_wholes(struct task *task, struct series *series, uint32_t index)
{
    struct series_step *step = &series->steps[index];
    series_drop_step(step);
    uint32_t *wholes = mem_alloc(task, series->rows, sizeof *wholes);
    if (wholes)
        *step = (struct series_step){series->rows, .wholes = wholes};
    return wholes ? step : NULL;
}

struct series_step *series_make_shorts(struct task *task, struct series *series, uint32_t index,
                                       uint32_t *floors)
{
    struct series_step *step = &series->steps[index];
    series_drop_step(step);
    uint16_t *shorts = mem_alloc(task, series->rows, sizeof *shorts);
    if (shorts)
        *step = (struct series_step){series->rows, .wholes = floors, .shorts = shorts};
    return shorts ? step : NULL;
}

uint32_t *series_make_floors(struct task *task, struct series *series)
{
    return carve(task, series, round_up(series->rows * sizeof(uint32_t), sizeof(double)));
}

static int start_filling(struct task *task, struct series *series)
{
    if (series->latest)
        return 0;
    series->latest = mem_alloc(task, series->rows, sizeof *series->latest);
    if (!series->latest)
        return -ENOMEM;
    for (uint32_t row = 0; row < series->rows; row++)
        series->latest[row] = series->blank;
    return 0;
}

static int finish_step(struct task *task, struct series *series)
{
    struct series_step *step = &series->steps[series->filled++];
    if (series->filled == series->length) {
        mem_free(series->latest);
        series->latest = NULL;
    }
    if (!series->consumer.take)
        return 0;
    int status = series->consumer.take(task, series->consumer.context, series);
    series_drop_step(step);
    series->slab_used = 0;
    return status;
}

/* Adds a step for `count` candidate rows: rows[i], or i if `rows` is NULL. */
ALWAYS_INLINE int add_step(struct task *task, struct series *series, const uint32_t *rows,
                           uint32_t count, const double *values, uint32_t value_count)
{
    int status = start_filling(task, series);
    if (status)
        return status;
    double *latest = series->latest, blank = series->blank;
    uint32_t changed = 0;
    for (uint32_t i = 0; i < count; i++)
        changed += !same_value(latest[rows ? rows[i] : i], i < value_count ? values[i] : blank);
    bool dense = !series->filled || series_prefers_dense(series, changed);
    struct series_step *step = series_make_step(task, series, series->filled, changed, dense);
    if (!step)
        return -ENOMEM;
    for (uint32_t i = 0, at = 0; at < changed; i++) {
        uint32_t row = rows ? rows[i] : i;
        double value = i < value_count ? values[i] : blank;
        if (same_value(latest[row], value))
            continue;
        latest[row] = value;
        if (!dense) {
            step->rows[at] = row;
            step->values[at] = value;
        }
        at++;
    }
    if (dense)
        memcpy(step->values, latest, series->rows * sizeof *latest);
    return finish_step(task, series);
}

int series_add_column(struct task *task, struct series *series, const double *values,
                      uint32_t count)
{
    return add_step(task, series, NULL, series->rows, values, count);
}

static bool is_kept_whole(const struct series *series, const double *values)
{
    if (series->rows * sizeof *values < SHARED_BYTES_MAX)
        return false;
    uint32_t changed = 0;
    for (uint32_t row = 0; series->filled && row < series->rows; row++)
        changed += !same_value(series->latest[row], values[row]);
    return !series->filled || series_prefers_dense(series, changed);
}

int series_take_column(struct task *task, struct series *series, double *values)
{
    bool is_whole = is_kept_whole(series, values), is_last = series->filled + 1 == series->length;
    int status = is_whole && is_last ? 0 : start_filling(task, series);
    if (!status && is_whole) {
        if (!is_last)
            memcpy(series->latest, values, series->rows * sizeof *values);
        series->steps[series->filled] = (struct series_step){series->rows, .values = values};
        return finish_step(task, series);
    }
    if (!status)
        status = series_add_column(task, series, values, series->rows);
    mem_free(values);
    return status;
}

int series_add_changes(struct task *task, struct series *series, const uint32_t *rows,
                       const double *values, uint32_t count)
{
    return add_step(task, series, rows, count, values, count);
}

double *series_give_column(struct task *task, struct series *series)
{
    struct series_step *step = &series->steps[0];
    bool is_own = !step->shared && !step_is_narrow(step);
    double *values = is_own ? step->values : mem_alloc(task, series->rows, sizeof *values);
    if (is_own)
        *step = (struct series_step){0};
    else if (values)
        step_apply(step, 0, series->rows, values);
    return values;
}
