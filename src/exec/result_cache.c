#include "exec/result_cache.h"

#include "engine/live/repair.h"
#include "exec/cache_entry.h"

#define SMALL_TABLE_BYTES ((double)(4 << 20))
#define PREPARED_EDGES_MIN 65536

/* Whether a row of this query's table, of any vertex, has been run by itself. */
static bool has_lone_row(struct cache *cache, struct cache_key key)
{
    for (struct cached *at = TAILQ_FIRST(&cache->listed); at; at = TAILQ_NEXT(at, link)) {
        key.query.source = at->query.source;
        if (query_is_one_row(&at->query) && cached_has_key(at, &key))
            return true;
    }
    return false;
}

/*
 * Whether to take one row from the whole table. That serves the other rows too, so it is worth its
 * room if it is small, if it can be repaired, or once a second row shows that more are wanted.
 */
static bool wants_whole_table(struct cache *cache, const struct cache_key *row)
{
    const struct query *query = &row->query;
    struct cache_key all = *row;
    all.query.source = NO_VERTEX;
    double bytes = (double)history_snapshot(row->history, query->last).names *
                   (query->last - query->first + 1) * sizeof(double);
    double room = (double)budget_limit(cache->budget);
    bool is_repaired = repair_method_of(query) && !row->history->lens;
    pthread_mutex_lock(&cache->lock);
    bool wants = cache_find(cache, &all) != NULL;
    if (!wants && !query->type->solves_one_row && !cache_find(cache, row))
        wants = is_repaired || bytes <= LESSER(SMALL_TABLE_BYTES, room / 8) ||
                (bytes <= room / 2 && has_lone_row(cache, *row));
    pthread_mutex_unlock(&cache->lock);
    return wants;
}

int cache_get(struct task *task, struct cache *cache, const struct history *history,
              const struct query *query, const struct form *form, const char *what,
              struct cached **out)
{
    struct cache_key key = {history, *query, PRODUCT_ANSWER, NULL, what};
    bool narrows = query_is_one_row(query) && wants_whole_table(cache, &key);
    if (narrows)
        key.query.source = NO_VERTEX;
    *out = NULL;
    int status = cache_take_step(task, cache, &key, out);
    if (status)
        return status;
    enum form_need need = form ? form_needs(form, query) : NEEDS_TABLE;
    key.query = *query;
    if (narrows)
        key.product = PRODUCT_ROW;
    else if ((*out)->result->is_deferred && need != NEEDS_NO_CELLS)
        key.product = need == NEEDS_CHANGES ? PRODUCT_CHANGES : PRODUCT_TABLE;
    if (key.product != PRODUCT_ANSWER)
        status = cache_take_step(task, cache, &key, out);
    key.product = PRODUCT_RENDERING;
    key.form = form;
    return status || !form ? status : cache_take_step(task, cache, &key, out);
}

/* Whether the entry ends at the latest snapshot, and would be repaired by reading rows. */
static bool will_need_rows(const struct cached *entry, const struct history *history)
{
    return entry->done && entry->continuation && entry->history.generation == history->generation &&
           entry->query.last + 1 == history->end &&
           continuation_end(entry->continuation) == history->end &&
           continuation_is_open(entry->continuation) &&
           repair_reads_rows(&entry->query, history->undirected);
}

void cache_expect_commit(struct cache *cache, const struct history *history)
{
    struct cache_key key = {history, .product = PRODUCT_NOTHING, .what = "the index of changes"};
    if (history->first == history->end ||
        history_snapshot(history, history->end - 1).edges < PREPARED_EDGES_MIN)
        return;
    struct task aside;
    task_init(&aside, cache->budget, 1);
    pthread_mutex_lock(&cache->lock);
    struct cached *at = TAILQ_FIRST(&cache->listed);
    while (at && !will_need_rows(at, history))
        at = TAILQ_NEXT(at, link);
    if (at) {
        key.query = at->query;
        if (!cache_find(cache, &key))
            cache_start(&aside, cache, &key, NULL);
    }
    pthread_mutex_unlock(&cache->lock);
}
