#include "mpi/rank.h"

#include "cli/console.h"

#include <stdlib.h>

/* `error` is that of the call that was to open `file`. */
static int publish(struct rank *rank, const struct order *order, int error, struct piefs_file *file)
{
    if (error)
        return complain_of(order->path, rank->task, error);
    int code = outdir_publish(&rank->outdir, order->job, order->path, rank->task, file);
    piefs_file_close(file);
    return code;
}

static int evaluate_whole(struct rank *rank, const struct order *order)
{
    struct piefs_file *file = NULL;
    int error = piefs_file_open(rank->task, rank->pool, order->path, &file);
    return publish(rank, order, error, file);
}

static int evaluate_run(struct rank *rank, const struct order *order)
{
    struct piefs_part part;
    int error =
        piefs_part_evaluate(rank->task, rank->pool, order->path, order->first, order->last, &part);
    if (error)
        return complain_of(order->path, rank->task, error);
    int code = outdir_put_part(&rank->outdir, order->job, order->run, order->path, &part);
    piefs_part_free(&part);
    return code;
}

static int join_runs(struct rank *rank, const struct order *order)
{
    struct piefs_part *parts = calloc(order->runs, sizeof *parts);
    if (!parts)
        return complain("%s: out of memory", order->path);
    int code = EXIT_SUCCESS;
    for (uint32_t run = 0; run < order->runs && !code; run++)
        code = outdir_take_part(&rank->outdir, order->job, run, order->path, &parts[run]);
    if (!code) {
        struct piefs_file *file = NULL;
        int error = piefs_part_join(rank->task, rank->pool, order->path, parts, order->runs, &file);
        code = publish(rank, order, error, file);
    }
    for (uint32_t run = 0; run < order->runs; run++)
        outdir_drop_part(&parts[run]);
    free(parts);
    return code;
}

int rank_obey(struct rank *rank, const struct order *order)
{
    if (order->kind == ORDER_RUN)
        return evaluate_run(rank, order);
    return order->kind == ORDER_JOIN ? join_runs(rank, order) : evaluate_whole(rank, order);
}
