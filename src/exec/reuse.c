#include "exec/reuse.h"

#include "engine/live/repair.h"
#include "engine/streaming/streaming.h"
#include "graph/lens.h"
#include "graph/view/arc_stream.h"
#include "pool/residency.h"
#include "util/clock.h"

#define GAPS_MAX 4 /* each may cost a solve, as the whole window nearly does */
#define PLAN_REPAIR "repair"

/* One query on its way to an answer. */
struct answering {
    struct task *task;
    const struct history *history;
    const struct query *query;
    struct answer_sources sources;
    struct reuse_outcome *out;
    uint32_t evaluated;                      /* of the window's snapshots */
    snapshot_id repaired_from, repaired_end; /* those of them that a repair passed */
};

static bool is_what_if(const struct history *history, const struct query *query)
{
    const struct repair_method *method = repair_method_of(query);
    const vertex_id *vertices;
    return lens_only_without(history->lens, &vertices) && query->first == query->last && method &&
           method->remove;
}

bool can_reuse(const struct history *history, const struct query *query)
{
    /* A repair reads all over the checkpoint. */
    if (history_is_bounded(history) && query_streams(history, query))
        return false;
    if (query->plan == PLAN_RECOMPUTE || !query_is_divisible(query))
        return false;
    return !history->lens || is_what_if(history, query);
}

bool is_same_question(const struct query *a, const struct query *b)
{
    struct query moved = *a;
    moved.first = b->first;
    moved.last = b->last;
    return query_equal(&moved, b);
}

static snapshot_id first_of(const struct continuation *continuation)
{
    return continuation_origin(continuation)->query.first;
}

/*
 * Of two with one end, the better to go on from needs no new origin, and else begins earlier. So
 * readers of several windows come to share one repair.
 */
static bool goes_further(const struct continuation *a, const struct continuation *b)
{
    if (continuation_end(a) != continuation_end(b))
        return continuation_end(a) > continuation_end(b);
    if (continuation_is_long(a) != continuation_is_long(b))
        return continuation_is_long(b);
    return first_of(a) < first_of(b);
}

/* Of the sources that begin at `snapshot` or before, the one that ends last; or NULL. */
static struct continuation *furthest_from(struct answer_sources sources, snapshot_id snapshot)
{
    struct continuation *best = NULL;
    for (size_t i = 0; i < sources.count; i++) {
        struct continuation *source = sources.items[i];
        if (first_of(source) <= snapshot && (!best || goes_further(source, best)))
            best = source;
    }
    return best;
}

static int extend(struct answering *answering, struct continuation *continuation)
{
    const struct query *query = answering->query;
    struct result *result = answering->out->result;
    struct repair_report report;
    int status = continuation_extend(answering->task, continuation,
                                     history_base(answering->history), query, &report);
    snapshot_id end = LESSER(continuation_end(continuation), query->last + 1);
    result->edges_scanned += report.edges_scanned;
    if (report.from < end) {
        result->plan = PLAN_REPAIR;
        answering->repaired_from = LESSER(GREATER(report.from, query->first), end);
        answering->repaired_end = end;
        answering->evaluated += end - answering->repaired_from;
    }
    return status;
}

/* Evaluates a run of snapshots afresh, and counts that towards the answer. */
static int run_part(struct answering *answering, snapshot_id first, snapshot_id last,
                    struct result **out)
{
    struct query run = *answering->query;
    run.first = first;
    run.last = last;
    int status = query_run(answering->task, answering->history, &run, out);
    if (status)
        return status;
    struct result *part = *out, *result = answering->out->result;
    result->plan = part->plan;
    result->edges_scanned += part->edges_scanned;
    result->views += part->views;
    memcpy(result->notes, part->notes, sizeof result->notes);
    answering->evaluated += last + 1 - LESSER(GREATER(first, answering->query->first), last + 1);
    snapshot_id twice_end = LESSER(last + 1, answering->repaired_end);
    answering->evaluated -= twice_end - LESSER(GREATER(first, answering->repaired_from), twice_end);
    return 0;
}

static int evaluate(struct answering *answering, snapshot_id first, snapshot_id last,
                    struct continuation **out)
{
    struct result *part;
    int status = run_part(answering, first, last, &part);
    return status ? status : continuation_new(answering->task, part, true, out);
}

/* Makes the answer, which is of one snapshot, from a repair's column. */
static int take_column(struct answering *answering, struct repair *repair,
                       const struct series *like)
{
    struct result *result = answering->out->result;
    struct series *series = &result->series;
    vertex_id rows = history_snapshot(answering->history, answering->query->last).names;
    result->plan = PLAN_REPAIR;
    answering->evaluated = 1;
    int status = start_series_like(answering->task, result, like, rows);
    if (status)
        return status;
    double *values = repair->values;
    repair->values = NULL;
    return series_take_column(answering->task, series, values);
}

/* ---- A window that one continuation reaches the end of ---- */

static bool covers(const struct continuation *continuation, const struct query *query)
{
    return continuation && first_of(continuation) <= query->first &&
           continuation_end(continuation) > query->last;
}

static int defer(struct answering *answering, struct continuation *base)
{
    const struct query *query = answering->query;
    struct reuse_outcome *out = answering->out;
    out->base = base;
    out->result->is_deferred = true;
    out->result->plan = out->result->plan ? out->result->plan : PLAN_REPAIR;
    return continuation_summaries(answering->task, base, query->first, query->last,
                                  &out->result->summaries);
}

/* Makes the answer the origin that later windows go on from, so that `base` can be let go. */
static int move_origin(struct answering *answering, struct continuation *base)
{
    const struct query *query = answering->query;
    struct reuse_outcome *out = answering->out;
    out->result->plan = PLAN_REPAIR;
    int status =
        splice(answering->task, out->result, &(struct piece){base, query->first, query->last}, 1);
    if (!status)
        status = continuation_new(answering->task, out->result, false, &out->own);
    if (!status)
        continuation_hand_over(base, out->own);
    return status;
}

/*
 * A new view costs a pass over the vertices. After a few changes it is cheaper to solve a view that
 * is at hand, and repair that. In a sparse graph each change moves more values, so few is fewer.
 */
static bool finds_earlier_view(const struct answering *answering, snapshot_id *first,
                               snapshot_id *last)
{
    const struct history *history = answering->history;
    const struct query *query = answering->query;
    if (!repair_method_of(query) || query_is_one_row(query) ||
        !view_cached_before(history, query->reverse ? INWARD : OUTWARD, first, last) ||
        (query->source != NO_VERTEX && query->source >= history_snapshot(history, *last).names))
        return false;
    struct snapshot_info info = history_snapshot(history, query->last);
    uint64_t most = 8 + (info.edges >= 8 * (uint64_t)info.vertices ? info.edges / 4096 : 0);
    uint64_t changes = 0;
    for (snapshot_id at = *last + 1; at <= query->last && changes <= most; at++) {
        info = history_snapshot(history, at);
        changes += GREATER(info.added + info.removed, 1);
    }
    return changes <= most && repair_allowance(history, query, *last);
}

/* For one snapshot, the earlier column is repaired where it lies, and no step is kept. */
static int repair_in_place(struct answering *answering, snapshot_id from)
{
    struct task *task = answering->task;
    const struct query *query = answering->query;
    struct result *earlier;
    int status = run_part(answering, from, from, &earlier);
    if (status)
        return status;
    struct series *series = &earlier->series;
    struct repair *repair = NULL;
    double *values = series_give_column(task, series);
    status = values ? repair_new(task, query, from, values, series->rows, series->blank, &repair)
                    : -ENOMEM;
    uint64_t allowance = repair_allowance(answering->history, query, from);
    while (!status && repair->at < query->last) {
        status = repair_step(task, repair, answering->history, &allowance);
        answering->out->result->edges_scanned += repair->edges_scanned;
    }
    if (!status)
        status = take_column(answering, repair, series);
    repair_free(repair);
    result_free(earlier);
    return status;
}

static int repair_and_defer(struct answering *answering, snapshot_id first, snapshot_id last)
{
    struct reuse_outcome *out = answering->out;
    int status = evaluate(answering, first, last, &out->own);
    if (!status)
        status = extend(answering, out->own);
    if (status || covers(out->own, answering->query))
        return status ? status : defer(answering, out->own);
    continuation_free(out->own);
    out->own = NULL;
    return REPAIR_GAVE_UP;
}

static int start_from_earlier_view(struct answering *answering)
{
    const struct query *query = answering->query;
    snapshot_id first = query->first, last = query->last;
    if (!finds_earlier_view(answering, &first, &last))
        return REPAIR_GAVE_UP;
    int status = query->first == query->last ? repair_in_place(answering, last)
                                             : repair_and_defer(answering, first, last);
    /* The earlier snapshots are not the window's, so a weight in them must not fail the query. */
    if (status != -EDOM)
        return status;
    task_recover(answering->task);
    return REPAIR_GAVE_UP;
}

/* ---- Any other window, piece by piece ---- */

struct cover {
    struct piece *pieces;
    size_t count;
    struct continuation *gaps[GAPS_MAX];
    size_t gap_count;
};

/* Where the gap that begins at `first` ends. The last one allowed runs up to the final piece. */
static snapshot_id gap_end(const struct answering *answering, snapshot_id first, bool is_last)
{
    snapshot_id end = answering->query->last + 1;
    for (size_t i = 0; i < answering->sources.count; i++) {
        const struct continuation *source = answering->sources.items[i];
        if (first_of(source) > first &&
            (!is_last || continuation_end(source) > answering->query->last))
            end = LESSER(end, first_of(source));
    }
    return end;
}

static int find_pieces(struct answering *answering, struct cover *cover)
{
    const struct query *query = answering->query;
    int status = 0;
    for (snapshot_id next = query->first; !status && next <= query->last;) {
        struct continuation *from = furthest_from(answering->sources, next);
        if (!from || continuation_end(from) <= next) {
            snapshot_id end = gap_end(answering, next, cover->gap_count == GAPS_MAX - 1);
            status = evaluate(answering, next, end - 1, &cover->gaps[cover->gap_count]);
            from = status ? NULL : cover->gaps[cover->gap_count++];
        }
        if (from) {
            snapshot_id end = LESSER(continuation_end(from), query->last + 1);
            cover->pieces[cover->count++] = (struct piece){from, next, end - 1};
            next = end;
        }
    }
    return status;
}

static bool overlaps_any(const struct answering *answering)
{
    for (size_t i = 0; i < answering->sources.count; i++) {
        const struct continuation *source = answering->sources.items[i];
        if (first_of(source) <= answering->query->last &&
            continuation_end(source) > answering->query->first)
            return true;
    }
    return false;
}

static int piece_together(struct answering *answering)
{
    struct task *task = answering->task;
    struct result *result = answering->out->result;
    size_t most = answering->query->last - answering->query->first + (size_t)1;
    struct cover cover = {.pieces = mem_alloc(task, most, sizeof *cover.pieces)};
    int status = cover.pieces ? find_pieces(answering, &cover) : -ENOMEM;
    if (!status)
        status = splice(task, result, cover.pieces, cover.count);
    if (!status && !result->plan)
        result->plan = continuation_origin(cover.pieces[0].from)->plan;
    for (size_t i = 0; i < cover.gap_count; i++)
        continuation_free(cover.gaps[i]);
    mem_free(cover.pieces);
    return status;
}

/* Nothing can be used: the answer is a plain run, with the work that was tried added to it. */
static int run_afresh(struct answering *answering)
{
    struct reuse_outcome *out = answering->out;
    struct result *fresh;
    int status = query_run(answering->task, answering->history, answering->query, &fresh);
    if (status)
        return status;
    fresh->edges_scanned += out->result->edges_scanned;
    result_free(out->result);
    out->result = fresh;
    answering->evaluated = answering->query->last - answering->query->first + 1;
    return 0;
}

/* ---- One snapshot without some vertices, from the plain answer ---- */

static int take_out(struct answering *answering, const struct continuation *plain)
{
    struct task *task = answering->task;
    const struct query *query = answering->query;
    const struct history *history = history_base(answering->history);
    const struct series *like = &continuation_origin(plain)->series;
    vertex_id rows = history_snapshot(history, query->last).names;
    double *values = mem_alloc(task, rows, sizeof *values);
    if (!values)
        return -ENOMEM;
    continuation_column(plain, query->last, values, rows);
    const vertex_id *vertices;
    size_t count = lens_only_without(answering->history->lens, &vertices);
    struct repair *repair;
    int status = repair_new(task, query, query->last, values, rows, like->blank, &repair);
    if (status)
        return status;
    status = repair_remove(task, repair, history, vertices, count);
    answering->out->result->edges_scanned += repair->edges_scanned;
    if (!status)
        status = take_column(answering, repair, like);
    repair_free(repair);
    return status == REPAIR_GAVE_UP ? run_afresh(answering) : status;
}

static int answer(struct answering *answering)
{
    const struct query *query = answering->query;
    struct continuation *base = furthest_from(answering->sources, query->first);
    struct continuation *latest =
        covers(base, query) ? base : furthest_from(answering->sources, query->last);
    /* Going on from the window's start spares a splice, unless another has come further. */
    if (base && continuation_end(base) == continuation_end(latest))
        latest = base;
    int status = latest && !covers(latest, query) ? extend(answering, latest) : 0;
    if (status)
        return status;
    if (answering->history->lens)
        return covers(latest, query) ? take_out(answering, latest) : run_afresh(answering);

    if (covers(latest, query) && continuation_origin(latest)->query.last < query->last)
        return continuation_is_long(latest) ? move_origin(answering, latest)
                                            : defer(answering, latest);
    if (overlaps_any(answering))
        return piece_together(answering);
    status = latest ? REPAIR_GAVE_UP : start_from_earlier_view(answering);
    return status == REPAIR_GAVE_UP ? run_afresh(answering) : status;
}

int answer_query(struct task *task, const struct history *history, const struct query *query,
                 struct answer_sources sources, struct reuse_outcome *out)
{
    *out = (struct reuse_outcome){0};
    if (!can_reuse(history, query))
        return query_run(task, history, query, &out->result);
    double start = seconds_now();
    uint64_t read_before = disk_bytes_read();
    struct answering answering = {task, history, query, sources, .out = out};
    int status = result_new(task, history, query, &out->result);
    if (!status)
        status = answer(&answering);
    if (!status && !out->base && !out->own && !history->lens)
        status = continuation_new(task, out->result, false, &out->own);
    if (status) {
        continuation_free(out->own);
        result_free(out->result);
        *out = (struct reuse_outcome){0};
        return status;
    }
    out->result->reused = query->last - query->first + 1 - answering.evaluated;
    history_make_room(history, 0);
    out->result->bytes_read = disk_bytes_read() - read_before;
    out->result->seconds = seconds_now() - start;
    return 0;
}

int extract_result(struct task *task, const struct result *deferred,
                   const struct continuation *base, enum extract what, vertex_id vertex,
                   struct result **out)
{
    struct piece piece = {base, deferred->query.first, deferred->query.last};
    int status = result_new_like(task, deferred, out);
    if (status)
        return status;
    if (what == EXTRACT_ROW) {
        (*out)->query.source = vertex;
        status = splice_row(task, *out, piece, vertex);
    } else if (what == EXTRACT_CHANGES && piece.first >= continuation_origin(base)->query.last) {
        status = splice_changes(task, *out, piece);
    } else {
        status = splice(task, *out, &piece, 1);
    }
    if (status) {
        result_free(*out);
        *out = NULL;
    }
    return status;
}
