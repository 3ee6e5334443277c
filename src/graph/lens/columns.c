/* Opening a lens: `step` cuts the window into columns, and `keep` says how far back each looks. */
#include "graph/lens/columns.h"

#include "util/memory.h"

static timestamp time_of(const struct lens *lens, snapshot_id snapshot)
{
    return history_snapshot(&lens->base, snapshot).time;
}

/* Where the interval of a timed `step` that holds the snapshot ends. */
static timestamp interval_end(const struct lens *lens, snapshot_id snapshot)
{
    struct period step = lens->options.step.period;
    return period_add(step, period_floor(step, time_of(lens, snapshot)), 1);
}

/* The end of the column whose first snapshot is `begin`. */
static snapshot_id column_end(const struct lens *lens, snapshot_id begin)
{
    struct time_scale step = lens->options.step;
    if (!period_is_set(step.period))
        return begin + LESSER(GREATER(step.snapshots, 1), lens->last + 1 - begin);
    timestamp end = interval_end(lens, begin);
    snapshot_id to = begin + 1;
    while (to <= lens->last && time_of(lens, to) < end)
        to++;
    return to;
}

/* Where the column that ends at `to` begins, which is not before `from`. */
static snapshot_id column_start(const struct lens *lens, snapshot_id from, snapshot_id to)
{
    struct time_scale keep = lens->options.keep;
    if (!period_is_set(keep.period))
        return to - LESSER(GREATER(keep.snapshots, 1), to - lens->first);
    bool timed = period_is_set(lens->options.step.period);
    timestamp end = timed ? interval_end(lens, to - 1) : time_of(lens, to - 1);
    timestamp start = period_add(keep.period, end, -1) + !timed;
    while (from < to && time_of(lens, from) < start)
        from++;
    return from;
}

/* Only in these two ways can a lens have many more changes than the snapshots under it. */
static int check_weights(struct task *task, const struct lens *lens)
{
    const struct lens_column *columns = lens->columns;
    bool adds = merge_adds(lens->options.merge);
    uint64_t weights = 0;
    for (uint32_t i = 1; i < lens->count && weights <= LENS_WEIGHTS_MAX; i++) {
        if (adds || (column_is_empty(columns[i - 1]) && !column_is_empty(columns[i])))
            weights += history_snapshot(&lens->base, columns[i].to - 1).edges;
    }
    if (weights <= LENS_WEIGHTS_MAX)
        return 0;
    return fail(task, EFBIG, "%s, here more than 2^32 in all; use %s or a shorter window",
                adds ? "merge=sum and merge=count make every edge anew in each column"
                     : "every edge is made anew after a column that keeps no snapshot",
                adds ? "a longer step=" : "a longer keep=");
}

static int lay_out_columns(struct task *task, struct lens *lens)
{
    struct lens_options *options = &lens->options;
    if (lens_has(options, LENS_ORIGIN)) {
        options->step.period = period_from(options->step.period, options->origin);
        options->keep.period = period_from(options->keep.period, options->origin);
    }
    if (period_is_set(options->step.period) || period_is_set(options->keep.period)) {
        int status = history_check_order(task, &lens->base, lens->first, lens->last,
                                         "a period in step= or keep=");
        if (status)
            return status;
    }
    size_t capacity = 0;
    for (struct lens_column column = {lens->first, lens->first}; column.to <= lens->last;) {
        column.to = column_end(lens, column.to);
        column.from = column_start(lens, column.from, column.to);
        if (mem_reserve(task, &lens->columns, &capacity, lens->count + 1, sizeof column))
            return -ENOMEM;
        lens->columns[lens->count++] = column;
    }
    return check_weights(task, lens);
}

int lens_open(struct task *task, struct lens_cache *cache, struct lens_request request,
              struct history *out)
{
    struct lens *lens = mem_zalloc(task, 1, sizeof *lens + request.options.size + 1);
    if (!lens)
        return -ENOMEM;
    lens->references = 1;
    lens->cache = cache;
    lens->base = *request.history;
    lens->first = request.first;
    lens->last = request.last;
    struct history seen = history_retain(request.history);
    seen.lens = lens;
    int status = lens_options_read(task, request, &lens->options);
    if (!status)
        status = lens_options_check(task, &lens->options);
    if (!status)
        status = lay_out_columns(task, lens);
    if (status) {
        history_release(&seen);
        return status;
    }
    lens_options_sort(request.options, lens->text);
    *out = seen;
    out->first = lens->first;
    out->end = lens->first + lens->count;
    out->undirected |= lens_mirrors(lens);
    return 0;
}

uint32_t columns_find(const struct lens_column *columns, uint32_t count, snapshot_id snapshot)
{
    uint32_t low = 0;
    for (uint32_t high = count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        if (columns[middle].to <= snapshot)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

snapshot_id lens_column_from(const struct history *history, snapshot_id number)
{
    const struct lens *lens = history->lens;
    return lens ? lens->first + columns_find(lens->columns, lens->count, number) : number;
}

const char *lens_text(const struct lens *lens)
{
    return lens->text;
}

bool lens_equal(const struct lens *a, const struct lens *b)
{
    if (!a || !b)
        return a == b;
    return a->first == b->first && a->last == b->last && !strcmp(a->text, b->text);
}

bool lens_depends_on_start(const struct lens *lens)
{
    return scale_is_set(lens->options.keep) || lens->options.step.snapshots > 1;
}

bool lens_is_whole_window(const struct lens *lens)
{
    return lens->options.step.snapshots == ALL_SNAPSHOTS;
}

uint32_t lens_final_columns(const struct lens *lens)
{
    struct time_scale step = lens->options.step;
    if (period_is_set(step.period))
        return lens->count - 1;
    return (lens->last + 1 - lens->first) / GREATER(step.snapshots, 1);
}

size_t lens_only_without(const struct lens *lens, const vertex_id **vertices)
{
    *vertices = lens->options.without;
    return lens->options.given == 1U << LENS_WITHOUT ? lens->options.without_count : 0;
}

void columns_locate(const struct lens_column *columns, uint32_t count, snapshot_id begin,
                    size_t size, uint32_t *out)
{
    for (uint32_t at = 0, entering = 0, leaving = 0; at < size; at++) {
        while (entering < count && columns[entering].to <= begin + at)
            entering++;
        while (leaving < count && columns[leaving].from < begin + at)
            leaving++;
        out[at] = entering;
        out[size + at] = leaving;
    }
}
