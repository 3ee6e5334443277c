/*
 * Best paths in a window, by settling most vertices for all its snapshots at once.
 *
 * The common graph has the edges that every snapshot has, and the union graph those that any has.
 * More edges never make a best path worse, so a vertex's cost in any snapshot lies between its
 * costs in those two (the bounds of Afarin et al.). Where they are equal, which is nearly
 * everywhere in a small-world graph, nothing is left to do.
 *
 * For the other vertices only shortcuts can matter: edges that, from the lower bound at their
 * source, beat the upper bound at their target. Growing the common graph into the union scans
 * exactly those edges, so finding them costs nothing more. What remains is a small graph, solved
 * with a lane for each snapshot.
 *
 * The common graph is solved by the pruned search. The growth is not pruned: it scans only vertices
 * whose costs fall, and the pull that pruning needs costs more than their heavy edges do.
 */
#include "engine/path/delta_step.h"
#include "engine/path/plan_lanes.h"

/* Past one shortcut for this many edges, solving the whole graph in lanes is quicker. */
#define EDGES_PER_SHORTCUT_MIN 3

struct residue {
    struct path_run *run;
    const double *upper, *lower;
    const struct shortcuts *lists;
    size_t list_count;

    uint64_t *unsure; /* a bit for each vertex whose bounds differ */
    vertex_id *ranks; /* for each word of that, the bits before it */
    struct adjacency adjacency;
    struct lane_graph graph;
};

static vertex_id rank_of(const struct residue *residue, vertex_id vertex)
{
    return residue->ranks[vertex / 64] +
           count_bits(residue->unsure[vertex / 64] & (bit_mask(vertex) - 1));
}

static int gather_vertices(struct residue *residue)
{
    struct task *task = residue->run->task;
    size_t total = residue->run->view->vertices, words = bitmap_words(total);
    residue->unsure = mem_alloc(task, words, sizeof *residue->unsure);
    residue->ranks = mem_alloc(task, words, sizeof *residue->ranks);
    if (!residue->unsure || !residue->ranks)
        return -ENOMEM;
#pragma omp parallel for num_threads(task_team(task, words))
    for (size_t word = 0; word < words; word++) {
        uint64_t bits = 0;
        for (size_t vertex = word * 64; vertex < LESSER(word * 64 + 64, total); vertex++)
            bits |= (uint64_t)(residue->lower[vertex] < residue->upper[vertex]) << vertex % 64;
        residue->unsure[word] = bits;
    }
    vertex_id count = 0;
    for (size_t word = 0; word < words; word++) {
        residue->ranks[word] = count;
        count += count_bits(residue->unsure[word]);
    }

    vertex_id *vertices = mem_alloc(task, count, sizeof *vertices);
    double *ceilings = mem_alloc(task, count, sizeof *ceilings);
    residue->graph =
        (struct lane_graph){&residue->adjacency, count, vertices, .ceilings = ceilings};
    if (!vertices || !ceilings)
        return -ENOMEM;
    for (size_t word = 0; word < words; word++) {
        for (uint64_t bits = residue->unsure[word]; bits; bits &= bits - 1) {
            *vertices = (vertex_id)(word * 64 + lowest_bit(bits));
            *ceilings++ = residue->upper[*vertices++];
        }
    }
    return 0;
}

/* The row of the small graph that a shortcut goes in: one more than the last, for a seed. */
static bool row_of(const struct residue *residue, const struct shortcut *shortcut, vertex_id *row)
{
    bool is_seed = shortcut->source == NO_VERTEX;
    *row = is_seed ? residue->graph.count : rank_of(residue, shortcut->source);
    return is_seed || shortcut->cost == residue->lower[shortcut->source];
}

static int gather_edges(struct residue *residue)
{
    struct task *task = residue->run->task;
    vertex_id count = residue->graph.count, row;
    edge_position *offsets = mem_zalloc(task, count + (size_t)3, sizeof *offsets);
    residue->adjacency.overlay_offsets = offsets;
    if (!offsets)
        return -ENOMEM;
    for (const struct shortcuts *list = residue->lists; list < residue->lists + residue->list_count;
         list++) {
        for (size_t i = 0; i < list->count; i++) {
            if (row_of(residue, &list->items[i], &row))
                offsets[row + 2]++;
        }
    }
    for (size_t i = 2; i < count + (size_t)3; i++)
        offsets[i] += offsets[i - 1];

    struct overlay_edge *edges = mem_alloc(task, offsets[count + 2], sizeof *edges);
    residue->adjacency.overlay = edges;
    if (!edges)
        return -ENOMEM;
    for (const struct shortcuts *list = residue->lists; list < residue->lists + residue->list_count;
         list++) {
        for (size_t i = 0; i < list->count; i++) {
            if (!row_of(residue, &list->items[i], &row))
                continue;
            struct overlay_edge edge = list->items[i].edge;
            edge.target = rank_of(residue, edge.target);
            if (row == count)
                edge.weight = extend(residue->run->algebra, list->items[i].cost, edge.weight);
            edges[offsets[row + 1]++] = edge;
        }
    }
    residue->graph.seeds = edges + offsets[count];
    residue->graph.seed_count = offsets[count + 1] - offsets[count];
    return 0;
}

/* run->first holds the upper bounds, and run->last the lower. */
static int solve_residue(struct path_run *run, const struct shortcuts *lists, size_t list_count)
{
    struct residue residue = {run, run->first, run->last, lists, .list_count = list_count};
    int status = gather_vertices(&residue);
    if (!status)
        status = gather_edges(&residue);
    if (!status)
        status = solve_lanes(run, &residue.graph, COST_F64);
    mem_free(residue.unsure);
    mem_free(residue.ranks);
    mem_free(residue.graph.vertices);
    mem_free(residue.graph.ceilings);
    mem_free(residue.adjacency.overlay_offsets);
    mem_free(residue.adjacency.overlay);
    return status;
}

int plan_bounds(struct path_run *run)
{
    size_t threads = (size_t)run->task->threads;
    size_t limit = run->may_give_up ? run->view->arcs / EDGES_PER_SHORTCUT_MIN + 1024 : SIZE_MAX;
    struct shortcuts *lists = mem_zalloc(run->task, threads, sizeof *lists);
    if (!lists)
        return -ENOMEM;
    struct delta_stepper *stepper;
    int status = stepper_new(run, run->task->threads, &stepper);
    if (!status)
        status = stepper_solve(stepper, common_graph(0, run->view->count - 1), run->first);
    if (!status) {
        column_copy(run, run->last, run->first);
        status = stepper_bound(stepper, run->first, run->last, limit, lists);
    }
    stepper_free(stepper);
    if (!status)
        status = solve_residue(run, lists, threads);
    for (size_t i = 0; i < threads; i++)
        mem_free(lists[i].items);
    mem_free(lists);
    return status;
}
