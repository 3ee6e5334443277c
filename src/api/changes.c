/* Changing the graph from arrays. */
#include "api/call.h"
#include "tree/control.h"
#include "tree/words.h"
#include "util/memory.h"
#include "util/number.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#define CHANGES_BETWEEN_CHECKS 65536

static int read_rules(struct task *task, const struct piefs_batch *input, struct batch_rules *rules)
{
    const char *label = input->label ? input->label : "batch";
    if (input->flags & ~(uint64_t)(PIEFS_REPLACE | PIEFS_TIMED))
        return fail(task, EINVAL, "the batch has flags that libpiefs %s lacks", piefs_version());
    if (!*label || strlen(label) > LABEL_BYTES_MAX)
        return fail(task, EINVAL, "a label has 1 to %d bytes", LABEL_BYTES_MAX);
    if (input->count && !input->sources)
        return fail(task, EINVAL, "the batch has a count but no sources");
    if (input->flags & PIEFS_TIMED && input->time == NO_TIME)
        return fail(task, EINVAL, "the batch's time is out of range");
    *rules = (struct batch_rules){.replace = input->flags & PIEFS_REPLACE,
                                  .at = input->flags & PIEFS_TIMED ? input->time : NO_TIME};
    snprintf(rules->label, sizeof rules->label, "%s", label);
    return 0;
}

static int token_of(struct task *task, struct batch *batch, const struct piefs_batch *input,
                    uint64_t vertex, token *out)
{
    if (input->names) {
        if (vertex >= input->name_count || !input->names[vertex])
            return fail(task, EINVAL, "%" PRIu64 " is not an index into the %zu names", vertex,
                        input->name_count);
        return batch_token(task, batch, text_of(input->names[vertex]), out);
    }
    if (vertex < TOKEN_TEXT) {
        *out = (token)vertex;
        return 0;
    }
    char digits[NUMBER_SIZE];
    struct name name = {digits, number_format_whole(digits, vertex)};
    return batch_token(task, batch, name, out);
}

static int read_change(struct task *task, struct batch *batch, const struct piefs_batch *input,
                       size_t index, struct keyed *out)
{
    static const uint64_t words[] = {
        [PIEFS_DELETE_EDGE] = DELETE_EDGE,
        [PIEFS_ADD_VERTEX] = ADD_VERTEX,
        [PIEFS_DELETE_VERTEX] = DELETE_VERTEX,
    };
    unsigned kind = input->changes ? input->changes[index] : PIEFS_ADD_EDGE;
    bool is_edge = kind == PIEFS_ADD_EDGE || kind == PIEFS_DELETE_EDGE;
    if (kind >= COUNT_OF(words))
        return fail(task, EINVAL, "%u is not an enum piefs_change", kind);
    if (is_edge && !input->targets)
        return fail(task, EINVAL, "an edge needs a target, and the batch has none");

    out->word = words[kind];
    if (kind == PIEFS_ADD_EDGE) {
        out->real = input->weights ? input->weights[index] + 0.0 : 1; /* never -0 */
        if (!isfinite(out->real))
            return fail(task, EINVAL, "the weight is not finite");
    }
    token source = 0, target = 0;
    int status = token_of(task, batch, input, input->sources[index], &source);
    if (!status && is_edge)
        status = token_of(task, batch, input, input->targets[index], &target);
    out->key = pair_of(source, is_edge ? target : source);
    return status;
}

static int fill(struct task *task, struct batch *batch, const struct piefs_batch *input)
{
    int status = batch_reserve(task, batch, input->count);
    for (size_t i = 0; i < input->count && !status; i++) {
        status = read_change(task, batch, input, i, &batch->changes[batch->count++]);
        if (status)
            task_prefix(task, "change %zu: ", i);
        else if (i % CHANGES_BETWEEN_CHECKS == 0)
            status = task_check(task);
    }
    return status;
}

static int commit(struct task *task, struct tree *tree, const struct piefs_batch *theirs,
                  struct receipt *receipt)
{
    struct piefs_batch input;
    struct batch_rules rules;
    int status = sized_in(task, &input, sizeof input, theirs);
    if (!status)
        status = read_rules(task, &input, &rules);
    if (status)
        return status;
    struct batch batch;
    batch_init(&batch, &rules);
    status = fill(task, &batch, &input);
    if (!status)
        status = graph_commit(task, tree->graph, &batch, receipt);
    batch_destroy(&batch);
    return status;
}

int piefs_commit(struct piefs_task *task, struct piefs *pool, const struct piefs_batch *batch,
                 uint32_t *snapshot)
{
    struct task *work = call_begin(task, &pool->tree);
    struct receipt receipt;
    int status = commit(work, &pool->tree, batch, &receipt);
    if (!status && snapshot)
        *snapshot = receipt.first;
    return call_end(work, &pool->tree, "commit", status);
}

int piefs_checkpoint(struct piefs_task *task, struct piefs *pool)
{
    struct task *work = call_begin(task, &pool->tree);
    return call_end(work, &pool->tree, "checkpoint", graph_checkpoint(work, pool->tree.graph));
}

static int resolve_latest(struct task *task, struct tree *tree, snapshot_id *snapshot)
{
    struct history history = {0};
    int status = *snapshot == PIEFS_LATEST ? call_snapshot(task, tree, snapshot, &history) : 0;
    history_release(&history);
    return status;
}

int piefs_revert(struct piefs_task *task, struct piefs *pool, uint32_t snapshot)
{
    struct task *work = call_begin(task, &pool->tree);
    int status = resolve_latest(work, &pool->tree, &snapshot);
    if (!status)
        status = graph_revert(work, pool->tree.graph, snapshot);
    return call_end(work, &pool->tree, "revert", status);
}

int piefs_forget(struct piefs_task *task, struct piefs *pool, uint32_t first_kept)
{
    struct task *work = call_begin(task, &pool->tree);
    int status = resolve_latest(work, &pool->tree, &first_kept);
    if (!status)
        status = tree_forget(work, &pool->tree, first_kept);
    return call_end(work, &pool->tree, "forget", status);
}
