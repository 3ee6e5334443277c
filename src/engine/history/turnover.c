/*
 * Hops and distances in a graph that turns over, where no common graph is left to start from.
 *
 * A thread takes 32 snapshots, and gives each vertex a cache line with its cost in all of them. It
 * lists the arcs that any of them has, each with its lanes, and sweeps over the vertices that have
 * improved until none does (Bellman and Ford). An arc is relaxed in all its lanes at once, and the
 * snapshots share one pass over the vertices.
 *
 * Best paths are made mostly of light arcs. So the first sweeps follow only those, which leaves
 * little for the sweeps over all arcs to correct.
 *
 * That takes small whole weights and paths of few arcs. Anything else is declined.
 */
#include "engine/history/kernels.h"
#include "engine/history/runs.h"
#include "util/simd.h"

#include <math.h>
#ifdef HAS_X86_SIMD
#include <immintrin.h>
#endif

#define LANES 32
#define VECTOR_LANES 8
#define VECTORS (LANES / VECTOR_LANES)
#define FAR 0x3fff /* unreached; two costs up to this add up within a lane */
#define SWEEPS_MAX 64
#define LIGHT_SHARE 4 /* of the greatest weight */
#define LOOK_AHEAD 24

typedef int16_t short_lanes __attribute__((vector_size(16), aligned(2), may_alias));
typedef uint64_t lane_words __attribute__((vector_size(16)));

struct turnover_arc {
    vertex_id target;
    int16_t weight;
    uint8_t birth, death; /* in the lanes [birth, death) */
};

struct lane_source {
    vertex_id vertex;
    const bool *is_present; /* by act */
};

struct lane_block {
    struct act_run run;
    vertex_id source;
    bool light_only;
    size_t parts;      /* of a row: 2, or 1 where no weight is light */
    uint32_t *offsets; /* of each vertex's light arcs, and then of its heavy ones */
    struct turnover_arc *arcs;
    int16_t (*costs)[LANES];
    uint64_t *improved, *reached; /* a bit for each vertex */
    uint32_t *changes;            /* for each that is reached: the lanes that begin a new cost */
    int16_t ramp[2 * LANES];      /* read from LANES - n on, it is set in the lanes from n on */
};

/* Counts, or with `arcs` places, the arcs of the run. */
ALWAYS_INLINE void list_arcs(const struct lane_block *block, uint32_t *cursors,
                             struct turnover_arc *arcs)
{
    struct act_run run = block->run;
    const struct replay copy = *run.replay, *replay = &copy;
    int light = (int)replay->greatest_weight / LIGHT_SHARE;
    vertex_id origin = block->source;
    size_t parts = block->parts;
    for (uint32_t act = replay->acts[run.from].oldest; act < run.to; act++) {
        uint8_t birth = (uint8_t)(GREATER(act, run.from) - run.from);
        for (uint32_t arc = replay->acts[act].born, end = replay->acts[act].born_end; arc < end;
             arc++) {
            uint32_t death = replay->deaths[arc];
            if (death <= run.from)
                continue;
            vertex_id source = replay->sources[arc];
            int16_t weight = (int16_t)replay_weight(replay, arc);
            bool is_heavy = (parts > 1) & (weight > light) & (source != origin);
            uint32_t place = cursors[parts * source + is_heavy]++;
            if (arcs)
                arcs[place] = (struct turnover_arc){replay->targets[arc], weight, birth,
                                                    (uint8_t)(LESSER(death, run.to) - run.from)};
        }
    }
}

static int build_block(struct lane_block *block)
{
    struct task *task = block->run.replay->task;
    size_t vertices = block->run.replay->vertices, rows = block->parts * vertices;
    uint32_t *offsets = block->offsets = mem_zalloc(task, rows + 2, sizeof *offsets);
    if (!offsets)
        return -ENOMEM;
    list_arcs(block, offsets + 2, NULL);
    for (size_t row = 0; row < rows; row++)
        offsets[row + 2] += offsets[row + 1];
    block->arcs = mem_alloc(task, offsets[rows + 1], sizeof *block->arcs);
    block->costs = mem_alloc(task, vertices, sizeof *block->costs);
    block->improved = bitmap_new(task, vertices);
    block->reached = bitmap_new(task, vertices);
    block->changes = mem_alloc(task, vertices, sizeof *block->changes);
    if (!block->arcs || !block->costs || !block->improved || !block->reached || !block->changes)
        return -ENOMEM;
    list_arcs(block, offsets + 1, block->arcs);
    for (size_t vertex = 0; vertex < vertices; vertex++) {
        for (int lane = 0; lane < LANES; lane++)
            block->costs[vertex][lane] = FAR;
    }
    for (int lane = 0; lane < LANES; lane++)
        block->ramp[LANES + lane] = -1;
    return 0;
}

/* Each lowers `costs` in the arc's lanes, by way of `own`, and tells whether any fell. */
typedef bool lane_relaxer(const struct lane_block *block, const int16_t *own,
                          struct turnover_arc arc, int16_t *costs);

static inline bool relax_portably(const struct lane_block *block, const int16_t *own,
                                  struct turnover_arc arc, int16_t *costs)
{
    const short_lanes *born = (const short_lanes *)(block->ramp + LANES - arc.birth);
    const short_lanes *dead = (const short_lanes *)(block->ramp + LANES - arc.death);
    short_lanes *lanes = (short_lanes *)costs, any = {0};
#pragma GCC unroll 4
    for (int i = 0; i < VECTORS; i++) {
        short_lanes change = ((const short_lanes *)own)[i] + arc.weight - lanes[i];
        change &= change >> 15 & born[i] & ~dead[i];
        lanes[i] += change;
        any |= change;
    }
    return ((lane_words)any)[0] | ((lane_words)any)[1];
}

/* Visits the vertices that have improved, and returns how many arcs they have. */
ALWAYS_INLINE uint64_t sweep_with(const struct lane_block *block, lane_relaxer *relax)
{
    int16_t(*costs)[LANES] = block->costs;
    uint64_t *improved = block->improved, scanned = 0;
    const struct turnover_arc *arcs = block->arcs;
    const uint32_t *offsets = block->offsets;
    vertex_id vertices = block->run.replay->vertices;
    size_t parts = block->parts, taken = block->light_only ? 1 : parts;
    size_t last = offsets[parts * vertices] - (size_t)1;
    for (size_t word = 0; word < bitmap_words(vertices); word++) {
        uint64_t bits = improved[word];
        improved[word] = 0;
        for (block->reached[word] |= bits; bits; bits &= bits - 1) {
            size_t vertex = word * 64 + lowest_bit(bits), end = offsets[parts * vertex + taken];
            scanned += end - offsets[parts * vertex];
            for (size_t at = offsets[parts * vertex]; at < end; at++) {
                struct turnover_arc arc = arcs[at];
                __builtin_prefetch(costs[arcs[LESSER(at + LOOK_AHEAD, last)].target]);
                uint64_t falls = relax(block, costs[vertex], arc, costs[arc.target]);
                improved[arc.target / 64] |= falls << arc.target % 64;
            }
        }
    }
    return scanned;
}

#ifdef HAS_X86_SIMD
TARGET_AVX2 static inline bool relax_avx2(const struct lane_block *block, const int16_t *own,
                                          struct turnover_arc arc, int16_t *costs)
{
    const __m256i *born = (const void *)(block->ramp + LANES - arc.birth);
    const __m256i *dead = (const void *)(block->ramp + LANES - arc.death);
    __m256i *lanes = (void *)costs, any = _mm256_setzero_si256();
    for (int i = 0; i < 2; i++) {
        __m256i offered = _mm256_add_epi16(_mm256_loadu_si256((const __m256i *)own + i),
                                           _mm256_set1_epi16(arc.weight));
        __m256i old = _mm256_loadu_si256(lanes + i);
        __m256i fall = _mm256_and_si256(
            _mm256_subs_epu16(old, offered),
            _mm256_andnot_si256(_mm256_loadu_si256(dead + i), _mm256_loadu_si256(born + i)));
        _mm256_storeu_si256(lanes + i, _mm256_sub_epi16(old, fall));
        any = _mm256_or_si256(any, fall);
    }
    return !_mm256_testz_si256(any, any);
}

TARGET_AVX2 static uint64_t sweep_avx2(const struct lane_block *block)
{
    return sweep_with(block, relax_avx2);
}

TARGET_AVX512 static inline bool relax_avx512(const struct lane_block *block, const int16_t *own,
                                              struct turnover_arc arc, int16_t *costs)
{
    (void)block;
    __mmask32 alive = (__mmask32)(bit_mask(arc.death) - bit_mask(arc.birth));
    __m512i offered = _mm512_add_epi16(_mm512_loadu_si512(own), _mm512_set1_epi16(arc.weight));
    __mmask32 lower = _mm512_mask_cmplt_epi16_mask(alive, offered, _mm512_loadu_si512(costs));
    if (lower)
        _mm512_mask_storeu_epi16(costs, lower, offered);
    return lower;
}

TARGET_AVX512 static uint64_t sweep_avx512(const struct lane_block *block)
{
    return sweep_with(block, relax_avx512);
}
#endif

static uint64_t sweep_once(const struct lane_block *block)
{
#ifdef HAS_X86_SIMD
    enum simd simd = simd_choose();
    if (simd != SIMD_PORTABLE)
        return simd == SIMD_AVX512 ? sweep_avx512(block) : sweep_avx2(block);
#endif
    return sweep_with(block, relax_portably);
}

static int sweep_block(struct lane_block *block)
{
    struct replay *replay = block->run.replay;
    for (int sweeps = 0; sweeps < SWEEPS_MAX; sweeps++) {
        uint64_t scanned = sweep_once(block);
        replay->scanned += scanned;
        if (!scanned || task_check(replay->task))
            return task_check(replay->task);
    }
    return REPLAY_DECLINED;
}

/* Counts each lane's changes. False if a cost is so high that a path on from it may be lost. */
static bool find_changes(struct lane_block *block, uint32_t counts[static LANES])
{
    const struct replay *replay = block->run.replay;
    uint32_t used = UINT32_MAX >> (LANES - (block->run.to - block->run.from)), listed = 0;
    const short_lanes place = {1, 2, 4, 8, 16, 32, 64, 128};
    int16_t limit = (int16_t)(FAR - replay->greatest_weight);
    short_lanes too_high = {0};
    for (size_t word = 0; word < bitmap_words(replay->vertices); word++) {
        for (uint64_t bits = block->reached[word]; bits; bits &= bits - 1) {
            const short_lanes *costs = (short_lanes *)block->costs[word * 64 + lowest_bit(bits)];
            uint32_t changes = 0;
            for (int i = 0; i < VECTORS; i++) {
                short_lanes before =
                    i ? *(const short_lanes *)((const int16_t *)&costs[i] - 1)
                      : (short_lanes){costs[0][0], costs[0][0], costs[0][1], costs[0][2],
                                      costs[0][3], costs[0][4], costs[0][5], costs[0][6]};
                lane_words differs = (lane_words)((costs[i] != before) & place);
                uint64_t sum = (differs[0] | differs[1]) * 0x0001000100010001 >> 48;
                changes |= (uint32_t)sum << VECTOR_LANES * i;
                too_high |= (costs[i] >= limit) & (costs[i] != FAR);
            }
            block->changes[listed++] = changes &= used;
            for (; changes; changes &= changes - 1)
                counts[lowest_bit(changes)]++;
        }
    }
    return !(((lane_words)too_high)[0] | ((lane_words)too_high)[1]);
}

static inline double value_of_lane(int16_t cost)
{
    return cost == FAR ? INFINITY : (double)cost;
}

static int emit_block(struct lane_block *block)
{
    struct act_run run = block->run;
    struct task *task = run.replay->task;
    uint32_t counts[LANES] = {0}, first = run.from - run.replay->first, listed = 0;
    if (!find_changes(block, counts))
        return REPLAY_DECLINED;
    struct series_step *steps = run.series->steps + first;
    for (uint32_t lane = first > 0; lane < run.to - run.from; lane++) {
        if (!series_make_step(task, run.series, first + lane, counts[lane], lane == 0))
            return -ENOMEM;
        counts[lane] = 0;
    }
    for (vertex_id vertex = 0; first == 0 && vertex < run.replay->vertices; vertex++)
        steps[0].values[vertex] = value_of_lane(block->costs[vertex][0]);
    for (size_t word = 0; word < bitmap_words(run.replay->vertices); word++) {
        for (uint64_t bits = block->reached[word]; bits; bits &= bits - 1) {
            vertex_id vertex = (vertex_id)(word * 64 + lowest_bit(bits));
            for (uint32_t changes = block->changes[listed++]; changes; changes &= changes - 1) {
                unsigned lane = lowest_bit(changes);
                steps[lane].rows[counts[lane]] = vertex;
                steps[lane].values[counts[lane]++] = value_of_lane(block->costs[vertex][lane]);
            }
        }
    }
    return 0;
}

static int solve_block(struct act_run run, const void *context)
{
    const struct lane_source *source = context;
    bool has_light = run.replay->greatest_weight >= LIGHT_SHARE;
    struct lane_block block = {
        .run = run, .source = source->vertex, .light_only = has_light, .parts = has_light ? 2 : 1};
    int status = build_block(&block);
    if (!status) {
        for (uint32_t act = run.from; act < run.to; act++)
            block.costs[source->vertex][act - run.from] = source->is_present[act] ? 0 : FAR;
        bit_set(block.improved, source->vertex);
        status = sweep_block(&block);
    }
    if (status >= 0 && has_light) {
        for (size_t word = 0; word < bitmap_words(run.replay->vertices); word++)
            block.improved[word] |= block.reached[word];
        block.light_only = false;
        status = sweep_block(&block);
    }
    if (!status)
        status = emit_block(&block);
    mem_free(block.offsets);
    mem_free(block.arcs);
    mem_free(block.costs);
    mem_free(block.improved);
    mem_free(block.reached);
    mem_free(block.changes);
    return status;
}

int paths_of_turnover(struct replay *replay, struct result *result, const bool *has_source)
{
    if (replay->greatest_weight >= FAR)
        return REPLAY_DECLINED;
    struct lane_source source = {result->query.source, has_source};
    int status = replay_date_deaths(replay, replay->end);
    return status ? status : replay_solve(replay, result, LANES - 1, solve_block, &source);
}
