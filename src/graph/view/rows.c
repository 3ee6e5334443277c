#include "graph/view/rows.h"

#include "graph/view/row_search.h"
#include "graph/view/view_cache.h"

#define LOOK_AHEAD 16

static int open_index(struct task *task, const struct history *history, snapshot_id snapshot,
                      struct change_index **out)
{
    struct view_cache *cache = view_cache_of(task, history->store);
    return cache ? change_index_open(task, history->store, &cache->indexes, snapshot, out)
                 : -ENOMEM;
}

static bool reads_inward(enum row_sides sides)
{
    return sides == ROWS_BOTH_WAYS || sides == ROWS_ONE_INWARD;
}

static int open_on_index(struct task *task, const struct history *history, snapshot_id last,
                         enum row_sides sides, struct rows *rows)
{
    struct store *store = history->store;
    int status = open_index(task, history, rows->first, &rows->index);
    if (status)
        return status;
    struct change_index *index = rows->index;
    rows->count = 1;
    while (rows->count < VIEW_SNAPSHOTS_MAX && rows->first + rows->count <= last &&
           !store_has_checkpoint(store, rows->first + rows->count))
        rows->count++;
    snapshot_id end = rows->first + rows->count;
    bool inward = reads_inward(sides) && !rows->undirected;
    if (sides >= ROWS_ONE_OUTWARD && row_search_pays(store, index, inward ? INWARD : OUTWARD, end))
        rows->searched = store;
    else
        status = change_index_grow(task, store, index, inward, end);

    struct snapshot_info info = history_snapshot(history, end - 1);
    rows->vertices = info.names;
    rows->arcs = info.edges << rows->undirected;
    pthread_rwlock_rdlock(&index->lock);
    rows->least_weight = index->least_weight;
    rows->greatest_weight = index->greatest_weight;
    pthread_rwlock_unlock(&index->lock);
    return status;
}

static int open_on_view(struct task *task, const struct history *history, snapshot_id last,
                        enum row_sides sides, struct rows *rows)
{
    int status = view_open(task, history, rows->first, last, &rows->view);
    if (status) {
        rows->view = NULL;
        return status;
    }
    struct view *view = rows->view;
    rows->count = view->count;
    rows->vertices = view->vertices;
    rows->arcs = view->arcs;
    rows->least_weight = view->least_weight;
    rows->greatest_weight = view->greatest_weight;
    status = view_adjacency(task, view, OUTWARD, &rows->adjacencies[OUTWARD]);
    if (!status && reads_inward(sides))
        status = view_adjacency(task, view, INWARD, &rows->adjacencies[INWARD]);
    return status;
}

int rows_open(struct task *task, const struct history *history, snapshot_id first, snapshot_id last,
              enum row_sides sides, struct rows *out)
{
    *out = (struct rows){.first = first, .undirected = history->undirected};
    return history->lens ? open_on_view(task, history, last, sides, out)
                         : open_on_index(task, history, last, sides, out);
}

void rows_close(struct rows *rows)
{
    change_index_close(rows->index);
    view_close(rows->view);
    *rows = (struct rows){0};
}

void row_buffer_destroy(struct row_buffer *buffer)
{
    mem_free(buffer->masked);
    mem_free(buffer->overlay);
}

/* An arc that dies after the run is unmasked, and one that dies within it joins the overlay. */
static int undo_later_deaths(struct task *task, const struct rows *rows,
                             const struct change_side *side, size_t word, struct row_buffer *buffer,
                             struct vertex_row *row)
{
    for (uint32_t link = side->newest_death[word]; link; link = side->deaths[link].earlier) {
        struct death_link death = side->deaths[link];
        if (death.snapshot <= rows->first)
            break;
        edge_position at = word * 64 + death.bit;
        if (at < row->range.begin || at >= row->range.end)
            continue;
        if (death.snapshot - rows->first >= rows->count)
            bit_clear(buffer->masked, at - row->mask_start);
        else if (row_add_overlay(task, buffer, row,
                                 (struct overlay_edge){row->base->targets[at], 0,
                                                       (moment)(death.snapshot - rows->first),
                                                       csr_weight(row->base, at)}))
            return -ENOMEM;
    }
    return 0;
}

static int read_deaths(struct task *task, const struct rows *rows, const struct change_side *side,
                       struct row_buffer *buffer, struct vertex_row *row)
{
    if (!side->dead || row->range.begin == row->range.end)
        return 0;
    size_t first = row->range.begin / 64, words = bitmap_words(row->range.end) - first;
    if (words > buffer->mask_capacity &&
        mem_reserve(task, &buffer->masked, &buffer->mask_capacity, words, sizeof(uint64_t)))
        return -ENOMEM;
    row->masked = memcpy(buffer->masked, side->dead + first, words * sizeof(uint64_t));
    row->mask_start = first * 64;
    int status = 0;
    for (size_t i = 0; !status && side->end > rows->first + 1 && i < words; i++)
        if (buffer->masked[i])
            status = undo_later_deaths(task, rows, side, first + i, buffer, row);
    return status;
}

static int read_births(struct task *task, const struct rows *rows, const struct change_side *side,
                       vertex_id vertex, struct row_buffer *buffer, struct vertex_row *row)
{
    snapshot_id first = rows->first, end = first + rows->count;
    uint32_t link = vertex < side->chain_count ? side->chains[vertex].newest : 0;
    for (; link; link = side->births[link].earlier) {
        const struct birth_link *arc = &side->births[link];
        if (arc->birth < end && arc->death > first &&
            row_add_overlay(
                task, buffer, row,
                (struct overlay_edge){arc->other, (moment)(GREATER(arc->birth, first) - first),
                                      (moment)(LESSER(arc->death, end) - first), arc->weight}))
            return -ENOMEM;
    }
    return 0;
}

static enum direction stored_direction(const struct rows *rows, enum direction direction)
{
    return rows->undirected ? OUTWARD : direction;
}

static struct vertex_row row_of_view(const struct rows *rows, enum direction direction,
                                     vertex_id vertex)
{
    const struct adjacency *adjacency = rows->adjacencies[direction];
    struct edge_range overlay = overlay_row(adjacency, vertex);
    return (struct vertex_row){&adjacency->base,
                               csr_row(&adjacency->base, vertex),
                               adjacency->masked,
                               0,
                               adjacency->overlay + overlay.begin,
                               overlay.end - overlay.begin,
                               rows->count};
}

int vertex_row_read(struct task *task, const struct rows *rows, enum direction direction,
                    vertex_id vertex, struct row_buffer *buffer, struct vertex_row *out)
{
    direction = stored_direction(rows, direction);
    struct change_index *index = rows->index;
    if (!index) {
        *out = row_of_view(rows, direction, vertex);
        return 0;
    }
    *out = (struct vertex_row){&index->checkpoint.csr[direction], .count = rows->count};
    int status = checkpoint_row(task, &index->checkpoint, direction, vertex, &out->range);
    if (status)
        return status;
    __builtin_prefetch(&out->base->targets[out->range.begin]);
    __builtin_prefetch((const char *)out->base->weights +
                       out->range.begin * weight_size(out->base->weight_type));
    if (rows->searched) {
        status = row_search(task, rows, direction, vertex, buffer, out);
    } else {
        pthread_rwlock_rdlock(&index->lock);
        if (index->sides[direction].dead)
            __builtin_prefetch(&index->sides[direction].dead[out->range.begin / 64]);
        status = read_births(task, rows, &index->sides[direction], vertex, buffer, out);
        if (!status)
            status = read_deaths(task, rows, &index->sides[direction], buffer, out);
        pthread_rwlock_unlock(&index->lock);
    }
    out->overlay = buffer->overlay;
    return status;
}

void row_prefetch(const struct rows *rows, enum direction direction, vertex_id vertex)
{
    struct change_index *index = rows->index;
    if (!index)
        return;
    direction = stored_direction(rows, direction);
    const struct csr *base = &index->checkpoint.csr[direction];
    const struct change_side *side = &index->sides[direction];
    __builtin_prefetch(&base->offsets[LESSER(vertex, base->rows)]);
    pthread_rwlock_rdlock(&index->lock);
    if (vertex < side->chain_count)
        __builtin_prefetch(&side->chains[vertex]);
    pthread_rwlock_unlock(&index->lock);
}

uint64_t row_size_hint(struct task *task, const struct rows *rows, enum direction direction,
                       vertex_id vertex)
{
    direction = stored_direction(rows, direction);
    struct change_index *index = rows->index;
    if (!index) {
        struct vertex_row row = row_of_view(rows, direction, vertex);
        return row_length(&row);
    }
    struct edge_range base;
    checkpoint_row(task, &index->checkpoint, direction, vertex, &base);
    const struct change_side *side = &index->sides[direction];
    pthread_rwlock_rdlock(&index->lock);
    uint64_t births = vertex < side->chain_count ? side->chains[vertex].length : 0;
    pthread_rwlock_unlock(&index->lock);
    return base.end - base.begin + births;
}

int rows_vertex_lifetime(struct task *task, const struct rows *rows, vertex_id vertex,
                         bool *present)
{
    struct change_index *index = rows->index;
    if (!index) {
        view_vertex_lifetime(rows->view, vertex, present);
        return 0;
    }
    memset(present, 0, rows->count * sizeof *present);
    int status = checkpoint_has_vertex(task, &index->checkpoint, vertex, &present[0]);
    if (status)
        return status;
    pthread_rwlock_rdlock(&index->lock);
    const uint64_t *newest = u64map_get(&index->newest_flip, vertex);
    for (uint64_t link = newest ? *newest : 0; link; link = index->flips[link].word) {
        uint64_t at = GREATER(index->flips[link].key, rows->first) - rows->first;
        if (at < rows->count)
            present[at] ^= true;
    }
    pthread_rwlock_unlock(&index->lock);
    for (unsigned at = 1; at < rows->count; at++)
        present[at] ^= present[at - 1];
    return 0;
}

int rows_derive(struct task *task, const struct history *history, const struct rows *rows,
                unsigned slot, view_builder *builder, const void **out)
{
    struct change_index *index = rows->index;
    struct view *view;
    pthread_mutex_lock(&index->derived_lock);
    if (!index->derived[slot] && !view_open(task, history, index->start, index->start, &view)) {
        index->derived[slot] = builder(task, view);
        index->bytes += mem_size(index->derived[slot]);
        view_close(view);
    }
    *out = index->derived[slot];
    pthread_mutex_unlock(&index->derived_lock);
    int status = task_check(task);
    return *out ? 0 : status ? status : -ENOMEM;
}

uint64_t rows_account(const struct rows *rows, uint64_t more)
{
    return atomic_fetch_add(&rows->index->account, more) + more;
}

/* ---- What one snapshot changed ---- */

bool snapshot_has_changes(const struct history *history, snapshot_id snapshot)
{
    return !history->lens && snapshot > history->first &&
           store_has_segment(history->store, snapshot);
}

static void list_deaths(struct change_index *index, const struct csr *base, struct positions deaths,
                        struct keyed *out)
{
    size_t in_base = positions_below(deaths, base->edges);
    vertex_id row = 0;
    for (size_t i = 0; i < in_base; i++) {
        edge_position at = position_at(deaths, i);
        edge_position ahead = position_at(deaths, LESSER(i + LOOK_AHEAD, in_base - 1));
        csr_prefetch(base, base->weight_type, ahead);
        row = csr_row_at(base, at, row);
        out[i] = (struct keyed){pair_of(row, base->targets[at]), .real = csr_weight(base, at)};
    }
    const struct change_side *side = &index->sides[OUTWARD];
    pthread_rwlock_rdlock(&index->lock);
    for (size_t i = in_base; i < deaths.count; i++) {
        edge_position birth = position_at(deaths, i) - base->edges;
        const struct birth_link *arc = &side->births[birth + 1];
        out[i] = (struct keyed){pair_of(side->by_position[birth], arc->other), .real = arc->weight};
    }
    pthread_rwlock_unlock(&index->lock);
}

/* A death is a position in the checkpoint before its snapshot, or in a segment since. */
static int read_died(struct task *task, const struct history *history, snapshot_id snapshot,
                     struct positions deaths, struct keyed *out)
{
    struct change_index *index = NULL;
    struct checkpoint verified = {0};
    int status = open_index(task, history, snapshot - 1, &index);
    if (!status)
        status = store_checkpoint(task, history->store, index->start, &verified);
    if (!status)
        status = change_index_grow(task, history->store, index, false, snapshot + 1);
    if (!status)
        list_deaths(index, &verified.csr[OUTWARD], deaths, out);
    checkpoint_release(&verified);
    change_index_close(index);
    return status;
}

int rows_prepare(struct task *task, const struct history *history, snapshot_id snapshot)
{
    struct rows rows;
    struct checkpoint verified = {0};
    int status = rows_open(task, history, snapshot, snapshot, ROWS_BOTH_WAYS, &rows);
    if (!status)
        status = store_checkpoint(task, history->store, rows.index->start, &verified);
    checkpoint_release(&verified);
    rows_close(&rows);
    return status;
}

int snapshot_changes_read(struct task *task, const struct history *history, snapshot_id snapshot,
                          struct snapshot_changes *out)
{
    *out = (struct snapshot_changes){0};
    struct segment segment;
    int status = store_segment_once(task, history->store, snapshot, &segment);
    if (status)
        return status;
    size_t births = segment.count.births, deaths = segment.deaths.count;
    size_t flips = segment.count.flips;
    struct keyed *arcs = mem_alloc(task, births + deaths + divide_up(flips, 4), sizeof *arcs);
    if (arcs) {
        vertex_id *flipped = (vertex_id *)(arcs + births + deaths);
        *out = (struct snapshot_changes){arcs, arcs + births, births, deaths, flipped, flips};
        if (flips)
            memcpy(flipped, segment.flips, flips * sizeof *flipped);
        segment_list_births(&segment, out->born);
        status = deaths ? read_died(task, history, snapshot, segment.deaths, out->died) : 0;
    }
    segment_release(&segment);
    return arcs ? status : -ENOMEM;
}

void snapshot_changes_destroy(struct snapshot_changes *changes)
{
    mem_free(changes->born);
}
