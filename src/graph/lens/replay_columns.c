/*
 * A replay of a lens's columns, made from one of the snapshots under them. An arc enters with the
 * first column that holds its birth, so the arcs keep their order and their numbers. Only deaths
 * move: to the first column that begins after the arc has gone. No graph is merged or laid out.
 *
 * An edge that recurs is then several arcs that overlap. That does a path or a component no harm,
 * so they are ended at each other only where weights or counts need it, or sweeps would slow down.
 */
#include "graph/lens/filter.h"
#include "graph/lens/repeats.h"

struct churn lens_churn(const struct lens *lens, snapshot_id first, snapshot_id last)
{
    struct churn churn = {0};
    struct lens_column was = *lens_column(lens, first);
    uint64_t arcs = history_snapshot(&lens->base, LESSER(was.from, was.to - 1)).edges;
    for (snapshot_id snapshot = was.from + 1; snapshot < was.to; snapshot++)
        arcs += history_snapshot(&lens->base, snapshot).added;
    for (snapshot_id column = first + 1; column <= last; column++) {
        struct lens_column is = *lens_column(lens, column);
        for (; was.to < is.to; was.to++)
            churn.added += history_snapshot(&lens->base, was.to).added;
        while (was.from < LESSER(is.from, is.to - 1))
            churn.removed += history_snapshot(&lens->base, ++was.from).removed;
        uint64_t edges = arcs + churn.added - LESSER(churn.removed, arcs + churn.added);
        churn.sizes += edges + history_snapshot(&lens->base, is.to - 1).names;
        churn.most_edges = GREATER(churn.most_edges, edges);
    }
    return churn;
}

/* The pool's replay, on its way to becoming the lens's. */
struct retiming {
    struct replay *replay;
    const struct lens_column *columns;
    uint32_t count;
    struct act *acts;  /* the new ones, for the columns */
    snapshot_id start; /* the snapshot of the pool's act 0 */

    /* For each of the pool's acts and one more: the first column that ends after it, */
    uint32_t *entering;
    uint32_t *leaving; /* and the first that does not begin before it. */
};

static int lay_out_acts(struct retiming *retiming)
{
    const struct replay *replay = retiming->replay;
    const struct lens_column *columns = retiming->columns;
    retiming->acts = mem_zalloc(replay->task, retiming->count, sizeof *retiming->acts);
    retiming->entering = mem_alloc(replay->task, replay->end + (size_t)1, 2 * sizeof(uint32_t));
    if (!retiming->acts || !retiming->entering)
        return -ENOMEM;
    retiming->leaving = retiming->entering + replay->end + 1;
    columns_locate(columns, retiming->count, retiming->start, replay->end + (size_t)1,
                   retiming->entering);
    for (uint32_t column = 0, born = 0; column < retiming->count; column++) {
        retiming->acts[column].born = born;
        born = retiming->acts[column].born_end =
            replay->acts[columns[column].to - 1 - retiming->start].born_end;
    }
    return 0;
}

/* ---- Arcs ---- */

/* Dates the deaths of the arcs that the first `count` columns bring. */
static int move_deaths(const struct retiming *retiming, uint32_t count)
{
    struct replay *replay = retiming->replay;
    struct act *acts = retiming->acts;
    if (replay_date_deaths(replay, retiming->columns[count - 1].to - retiming->start))
        return -ENOMEM;
    uint32_t *deaths = replay->deaths;
    uint32_t *ends = mem_alloc(replay->task, count, sizeof *ends); /* of each column's last arc */
    if (!ends)
        return -ENOMEM;
#pragma omp parallel for num_threads(task_team(replay->task, acts[count - 1].born_end))
    for (uint32_t column = 0; column < count; column++) {
        uint32_t end = column;
        for (uint32_t arc = acts[column].born, stop = acts[column].born_end; arc < stop; arc++) {
            deaths[arc] = retiming->leaving[deaths[arc]];
            end = GREATER(end, deaths[arc]);
        }
        ends[column] = end;
    }
    for (uint32_t column = 0, oldest = 0; column < count; column++) {
        while (oldest < column && ends[oldest] <= column)
            oldest++;
        acts[column].oldest = oldest;
    }
    mem_free(ends);
    return 0;
}

static int retime_arcs(const struct retiming *retiming, unsigned needs)
{
    const struct replay *replay = retiming->replay;
    bool repeats_matter = !replay->grows || replay->weights || needs & REPLAY_COUNTS;
    bool reweighs = false;
    int status = move_deaths(retiming, repeats_matter ? retiming->count : 1);
    if (!status && repeats_matter)
        status = end_repeated_arcs(replay, retiming->entering, &reweighs);
    return !status && reweighs && replay->grows ? REPLAY_DECLINED : status;
}

/* Counts each column's deaths, or once it has room for them, lists them. */
static void list_deaths(struct replay *replay)
{
    for (uint32_t column = 0; column < replay->end; column++)
        replay->acts[column].died_count = 0;
    for (uint32_t arc = 0, end = replay->acts[replay->end - 1].born_end; arc < end; arc++) {
        if (replay->deaths[arc] == replay->end)
            continue;
        struct act *act = &replay->acts[replay->deaths[arc]];
        if (act->died)
            act->died[act->died_count] = arc;
        act->died_count++;
    }
}

/* ---- Vertices ---- */

/* A column has the vertices of its first snapshot, and those that come or go in any later one. */
struct vertex_sweep {
    uint64_t *in_first, *shown;
    uint32_t *flipped;     /* for each vertex: the last act so far that names it */
    uint32_t first, next;  /* the column's acts are [first, next) */
    vertex_id *candidates; /* the flips so far, and then those that this column may add */
    size_t count, capacity;
};

static void enter_act(struct vertex_sweep *sweep, const struct act *act)
{
    const vertex_id *flips = act->flips;
    uint32_t *flipped = sweep->flipped, now = sweep->next++;
    size_t count = sweep->count;
    for (uint32_t i = 0, end = act->flip_count; i < end; i++) {
        flipped[flips[i]] = now;
        sweep->candidates[count] = flips[i];
        count += !bit_test(sweep->shown, flips[i]);
    }
    sweep->count = count;
}

static void begin_at_act(struct vertex_sweep *sweep, const struct replay *replay, uint32_t index)
{
    const struct act act = replay->acts[index];
    size_t count = sweep->count;
    for (size_t word = 0; act.restart == index && word < bitmap_words(replay->vertices); word++) {
        for (; sweep->in_first[word]; sweep->in_first[word] &= sweep->in_first[word] - 1)
            sweep->candidates[count++] = (vertex_id)(word * 64 + lowest_bit(sweep->in_first[word]));
    }
    for (uint32_t i = 0; i < act.flip_count; i++) {
        bit_flip(sweep->in_first, act.flips[i]);
        sweep->candidates[count] = act.flips[i];
        count += sweep->flipped[act.flips[i]] <= sweep->first;
    }
    sweep->count = count;
}

static int make_room(struct vertex_sweep *sweep, const struct replay *replay, uint32_t act)
{
    size_t more = replay->acts[act].flip_count + (size_t)1;
    more += replay->acts[act].restart == act ? replay->vertices : 0;
    return mem_reserve(replay->task, &sweep->candidates, &sweep->capacity, sweep->count + more,
                       sizeof *sweep->candidates);
}

static int sweep_column(struct vertex_sweep *sweep, const struct retiming *retiming,
                        uint32_t column)
{
    const struct replay *replay = retiming->replay;
    uint32_t begun = column ? sweep->first + 1 : 0;
    int status = 0;
    sweep->first = retiming->columns[column].from - retiming->start;
    size_t before = sweep->count, flips = before;
    while (retiming->entering[sweep->next] == column &&
           !(status = make_room(sweep, replay, sweep->next)))
        enter_act(sweep, &replay->acts[sweep->next]);
    for (; !status && begun <= sweep->first && !(status = make_room(sweep, replay, begun)); begun++)
        begin_at_act(sweep, replay, begun);
    for (size_t i = before; i < sweep->count; i++) {
        vertex_id vertex = sweep->candidates[i];
        bool is_in = bit_test(sweep->in_first, vertex) || sweep->flipped[vertex] > sweep->first;
        if (is_in != bit_test(sweep->shown, vertex)) {
            bit_flip(sweep->shown, vertex);
            sweep->candidates[flips++] = vertex;
        }
    }
    sweep->count = flips;
    retiming->acts[column].flip_count = (uint32_t)(flips - before);
    return status;
}

/* Puts the columns' flips in the place of the pool's. */
static int retime_vertices(const struct retiming *retiming)
{
    struct replay *replay = retiming->replay;
    struct task *task = replay->task;
    struct vertex_sweep sweep = {bitmap_new(task, replay->vertices),
                                 bitmap_new(task, replay->vertices),
                                 .flipped = mem_zalloc(task, replay->vertices, sizeof(uint32_t))};
    int status = sweep.in_first && sweep.shown && sweep.flipped ? 0 : -ENOMEM;
    for (uint32_t column = 0; !status && column < retiming->count; column++)
        status = sweep_column(&sweep, retiming, column);
    mem_free(sweep.in_first);
    mem_free(sweep.shown);
    mem_free(sweep.flipped);
    mem_free(replay->flips);
    replay->flips = sweep.candidates;
    return status;
}

/* ---- Both ---- */

static int retime(struct retiming *retiming, unsigned needs)
{
    struct replay *replay = retiming->replay;
    int status = lay_out_acts(retiming);
    if (!status)
        status = retime_arcs(retiming, needs);
    if (!status)
        status = retime_vertices(retiming);
    mem_free(retiming->entering);
    mem_free(replay->acts);
    replay->acts = retiming->acts;
    replay->first = 0;
    replay->end = retiming->count;
    if (status)
        return status;

    uint32_t deaths = needs & REPLAY_COUNTS ? replay->acts[replay->end - 1].born_end : 0;
    mem_free(replay->died);
    if (!(replay->died = mem_alloc(replay->task, deaths, sizeof *replay->died)))
        return -ENOMEM;
    if (deaths)
        list_deaths(replay);
    replay_share_lists(replay);
    if (deaths)
        list_deaths(replay);
    return 0;
}

/* A sum is left to the merge, which knows whether one overflows. */
static bool only_moves_lifetimes(const struct lens *lens, struct replay_request request)
{
    enum merge merge = lens->options.merge;
    for (snapshot_id column = request.first; column <= request.last; column++) {
        if (column_is_empty(*lens_column(lens, column)))
            return false;
    }
    return !lens_mirrors(lens) && !lens_filters(lens) && merge != MERGE_SUM &&
           (merge == MERGE_LAST || !(request.needs & REPLAY_WEIGHTS));
}

int lens_replay_read(struct task *task, struct replay_request request, struct replay *out)
{
    const struct lens *lens = request.history->lens;
    if (!only_moves_lifetimes(lens, request))
        return REPLAY_DECLINED;
    struct retiming retiming = {out, lens_column(lens, request.first),
                                .count = request.last - request.first + 1};
    struct replay_request under = {&lens->base,
                                   retiming.columns[0].from,
                                   retiming.columns[retiming.count - 1].to - 1,
                                   lens_column(lens, request.last_death)->from,
                                   request.needs | REPLAY_TARGETS,
                                   request.vertex};
    if (under.first == retiming.columns[retiming.count - 1].from)
        under.needs |= REPLAY_FIRST_FLIPS;
    int status = replay_read(task, under, out);
    if (status)
        return status;
    retiming.start = under.first - out->first;
    return retime(&retiming, request.needs);
}
