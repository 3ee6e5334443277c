/*
 * Every token gets a slot in one array, so each change costs two array reads, and the store's
 * index is asked once for each distinct name. Numbers are their own slots unless they are sparse.
 */
#include "graph/resolver.h"

#include "graph/natural.h"
#include "util/wordmap.h"

/* What a slot holds while a run is surveyed. Afterwards it holds the vertex. */
enum use {
    UNUSED,
    DELETED_FROM,
    ADDED_TO,
};

static uint32_t slot_of(const struct resolver *resolver, token value)
{
    return value & TOKEN_TEXT ? resolver->numbers + (value & ~TOKEN_TEXT) : value;
}

static token token_of(const struct resolver *resolver, uint32_t slot)
{
    if (slot >= resolver->numbers)
        return TOKEN_TEXT | (slot - resolver->numbers);
    return resolver->sparse ? resolver->sparse[slot] : slot;
}

static token compact(struct wordmap *seen, token *numbers, token value)
{
    if (value & TOKEN_TEXT)
        return value;
    uint64_t *place = wordmap_put(seen, value);
    if (!*place) {
        *place = seen->count;
        numbers[seen->count - 1] = value;
    }
    return (token)(*place - 1);
}

/* Renumbers the numbers from 0, so that a large one costs no more than a small one. */
static int compact_numbers(struct task *task, struct resolver *resolver)
{
    enum {
        RUN = 64
    };
    struct keyed *changes = resolver->batch->changes;
    struct wordmap seen = {0};
    size_t capacity = 0, count = resolver->batch->count;
    int status = 0;
    for (size_t begin = 0; begin < count; begin += RUN) {
        size_t end = LESSER(begin + RUN, count), more = 2 * (end - begin);
        status = wordmap_reserve(task, &seen, more);
        if (!status)
            status = mem_reserve(task, &resolver->sparse, &capacity, seen.count + more,
                                 sizeof *resolver->sparse);
        if (status)
            break;
        for (size_t i = begin; i < end; i++) {
            wordmap_prefetch(&seen, pair_source(changes[i].key));
            wordmap_prefetch(&seen, pair_target(changes[i].key));
        }
        for (size_t i = begin; i < end; i++) {
            token source = compact(&seen, resolver->sparse, pair_source(changes[i].key));
            token target = compact(&seen, resolver->sparse, pair_target(changes[i].key));
            changes[i].key = pair_of(source, target);
        }
    }
    resolver->numbers = (uint32_t)seen.count;
    wordmap_destroy(&seen);
    return status;
}

int resolver_open(struct task *task, struct batch *batch, struct resolver *resolver)
{
    *resolver = (struct resolver){.batch = batch};
    int32_t largest = -1; /* a text token is negative as a signed number */
#pragma omp parallel for num_threads(task_team(task, batch->count)) reduction(max : largest)
    for (size_t i = 0; i < batch->count; i++) {
        int32_t source = (int32_t)pair_source(batch->changes[i].key);
        int32_t target = (int32_t)pair_target(batch->changes[i].key);
        largest = GREATER(largest, GREATER(source, target));
    }
    resolver->numbers = (uint32_t)largest + 1;
    if (resolver->numbers > 8 * batch->count + 256) {
        int status = compact_numbers(task, resolver);
        if (status)
            return status;
    }
    size_t slots = (size_t)resolver->numbers + batch_text_count(batch);
    bool is_log = period_is_set(batch->rules.step);
    resolver->slots = mem_zalloc(task, slots, sizeof *resolver->slots);
    resolver->known = is_log ? mem_zalloc(task, slots, sizeof *resolver->known) : NULL;
    return resolver->slots && (resolver->known || !is_log) ? 0 : -ENOMEM;
}

void resolver_close(struct resolver *resolver)
{
    mem_free(resolver->sparse);
    mem_free(resolver->slots);
    mem_free(resolver->known);
    mem_free(resolver->visited);
}

ALWAYS_INLINE void visit(struct resolver *resolver, uint32_t slot, enum use use)
{
    if (LIKELY(resolver->slots[slot] >= use))
        return;
    if (resolver->slots[slot] == UNUSED)
        resolver->visited[resolver->visited_count++] = slot;
    resolver->slots[slot] = use;
}

static int survey(struct task *task, struct resolver *resolver, struct resolved *out)
{
    size_t most = LESSER(2 * out->changes.count, mem_size(resolver->slots) / sizeof(uint32_t));
    int status = mem_reserve(task, &resolver->visited, &resolver->visited_capacity, most,
                             sizeof *resolver->visited);
    if (status)
        return status;
    struct resolver local = *resolver; /* so that its fields stay in registers */
    bool changes_vertices = false;
    for (size_t i = 0; i < out->changes.count; i++) {
        struct keyed change = out->changes.items[i];
        uint64_t later = out->changes.items[LESSER(i + 16, out->changes.count - 1)].key;
        __builtin_prefetch(&local.slots[slot_of(&local, pair_source(later))]);
        __builtin_prefetch(&local.slots[slot_of(&local, pair_target(later))]);
        enum use use = adds_edge(change) || change.word == ADD_VERTEX ? ADDED_TO : DELETED_FROM;
        changes_vertices |= change.word > DELETE_EDGE;
        visit(&local, slot_of(&local, pair_source(change.key)), use);
        visit(&local, slot_of(&local, pair_target(change.key)), use);
    }
    resolver->visited_count = local.visited_count;
    out->changes_vertices = changes_vertices;
    return 0;
}

static int write_names(struct task *task, struct pool *pool, const struct batch *batch,
                       const struct arcs *fresh, const struct record **out)
{
    char digits[NUMBER_SIZE];
    uint64_t size = 0;
    for (size_t i = 0; i < fresh->count; i++)
        size += 1 + token_name(batch, (token)fresh->items[i].word, digits).size;
    struct record *record;
    void *payload;
    int status = pool_append(task, pool, RECORD_NAMES, size, &record, &payload);
    if (status)
        return status;
    unsigned char *next = payload;
    for (size_t i = 0; i < fresh->count; i++) {
        struct name name = token_name(batch, (token)fresh->items[i].word, digits);
        *next = (unsigned char)name.size;
        next = mempcpy(next + 1, name.bytes, name.size);
    }
    pool_seal(task, pool, record);
    *out = record;
    return 0;
}

/* Gives ids to the visited names that an addition brings, in `found`, and records them. */
static int name_new_vertices(struct task *task, struct resolver *resolver, struct store *store,
                             vertex_id *found, struct resolved *out)
{
    size_t unknown = 0;
    for (size_t i = 0; i < resolver->visited_count; i++)
        unknown += found[i] == NO_VERTEX;
    struct arcs fresh;
    int status = arcs_new(task, unknown, &fresh);
    for (size_t i = 0; !status && i < resolver->visited_count; i++) {
        uint32_t slot = resolver->visited[i];
        if (found[i] == NO_VERTEX && resolver->slots[slot] == ADDED_TO)
            fresh.items[fresh.count++].word = (uint64_t)i << 32 | token_of(resolver, slot);
    }
    if (!status && fresh.count > VERTICES_MAX - out->names)
        status = fail(task, EFBIG, "a pool holds at most %u vertices", VERTICES_MAX);
    if (!status)
        status = sort_naturally(task, resolver->batch, fresh.items, fresh.count);
    if (!status && fresh.count)
        status = write_names(task, store->pool, resolver->batch, &fresh, &out->new_names);
    for (size_t i = 0; !status && i < fresh.count; i++)
        found[fresh.items[i].word >> 32] = out->names++;
    arcs_free(&fresh);
    return status;
}

static void rewrite(const struct task *task, struct resolver *resolver, struct resolved *out)
{
    /* `named` holds every visited slot's vertex; it is thinned out in place. */
    for (size_t i = 0; i < resolver->visited_count; i++) {
        uint32_t *slot = &resolver->slots[resolver->visited[i]];
        vertex_id vertex = LESSER(out->named[i], out->names);
        if (*slot == ADDED_TO)
            out->named[out->named_count++] = vertex;
        *slot = vertex;
        if (resolver->known && vertex < out->names)
            resolver->known[resolver->visited[i]] = vertex + 1;
    }
    struct keyed *changes = out->changes.items;
    const struct resolver local = *resolver;
#pragma omp parallel for num_threads(task_team(task, out->changes.count))
    for (size_t i = 0; i < out->changes.count; i++)
        changes[i].key = pair_of(local.slots[slot_of(&local, pair_source(changes[i].key))],
                                 local.slots[slot_of(&local, pair_target(changes[i].key))]);
    while (resolver->visited_count)
        resolver->slots[resolver->visited[--resolver->visited_count]] = UNUSED;
}

/* Finds each visited slot's vertex, or NO_VERTEX. Reorders the slots. */
static void look_up(const struct task *task, struct resolver *resolver, struct names *names,
                    vertex_id *found)
{
    uint32_t *visited = resolver->visited;
    size_t unknown = resolver->visited_count;
    for (size_t i = unknown; resolver->known && i-- > 0;) {
        uint32_t slot = visited[i];
        if (resolver->known[slot]) {
            visited[i] = visited[--unknown];
            visited[unknown] = slot;
            found[unknown] = resolver->known[slot] - 1;
        }
    }
    for (size_t i = 0; i < unknown; i++)
        found[i] = token_of(resolver, visited[i]);
    names_find_tokens(task, names, resolver->batch, found, unknown, found);
}

int resolver_run(struct task *task, struct resolver *resolver, struct store *store, size_t begin,
                 size_t end, struct resolved *out)
{
    *out = (struct resolved){.names = store_previous(store, store->end)->names};
    if (begin == end)
        return 0;
    out->changes = (struct arcs){resolver->batch->changes + begin, end - begin, .borrowed = true};
    int status = names_index(task, store, store->end);
    if (!status)
        status = survey(task, resolver, out);
    if (status)
        return status;
    vertex_id *found = out->named = mem_alloc(task, resolver->visited_count, sizeof *found);
    if (!found)
        return -ENOMEM;
    look_up(task, resolver, &store->names, found);
    status = name_new_vertices(task, resolver, store, found, out);
    if (!status)
        rewrite(task, resolver, out);
    return status;
}
