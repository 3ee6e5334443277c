#include "engine/path/lanes.h"

#define TILE 256 /* rows that stay in the cache together */
#define PARTS_MAX 64
#define SHORT_BIAS 0x8000

void lane_table_init(struct lane_table *table, const struct path_run *run, enum cost_type type,
                     unsigned slots)
{
    enum algebra algebra = run->algebra;
    enum lane_op op = lane_op_of(algebra);
    table->shape = (struct lane_shape){type, slots, op};
    table->scale = algebra == ALGEBRA_HOPS ? 0 : algebra == ALGEBRA_WIDEST ? -1 : 1;
    table->offset = algebra == ALGEBRA_HOPS;
    table->start = source_cost(algebra);
    table->unreached = table->ceiling = unreached_cost(algebra);
    if (type == COST_F64)
        return;
    /* The weights are whole, but their bound need not be one of them. */
    double greatest = algebra == ALGEBRA_HOPS ? 1 : floor(GREATER(run->view->greatest_weight, 0));
    if (op == LANE_MAX)
        table->offset = algebra == ALGEBRA_WIDEST ? greatest + 1 : 1;
    table->start = 0;
    table->unreached = type == COST_U16 ? INT16_MAX : INT32_MAX / 2;
    table->ceiling = table->unreached - (op == LANE_ADD ? greatest : 0);
}

void lane_table_fill(const struct lane_table *table, const void *row, int threads)
{
    enum {
        PATTERN = 4096
    };
    size_t size = table->shape.slots * cost_size(table->shape.type), bytes = table->count * size;
    char pattern[PATTERN];
    for (size_t at = 0; at < LESSER(bytes, PATTERN); at += size)
        memcpy(pattern + at, row, size);
#pragma omp parallel for num_threads(threads)
    for (size_t at = 0; at < bytes; at += PATTERN)
        memcpy(table->costs + at, pattern, LESSER(bytes - at, PATTERN));
}

/* ---- Reading the table out ---- */

static bool sums_whole_costs(struct lane_shape shape)
{
    return shape.type != COST_F64 && shape.op == LANE_ADD;
}

static bool rows_near_top(const struct lane_table *table, size_t begin, size_t end)
{
    const int16_t *narrow = (const void *)table->costs;
    const int32_t *wide = (const void *)table->costs;
    int32_t ceiling = (int32_t)table->ceiling, unreached = (int32_t)table->unreached, nears = 0;
    int16_t highest = 0;
    size_t slots = table->shape.slots;
    if (table->shape.type == COST_U16) {
#pragma omp simd reduction(max : highest)
        for (size_t i = begin * slots; i < end * slots; i++) {
            int16_t cost = (int16_t)(narrow[i] == INT16_MAX ? 0 : narrow[i]);
            highest = (int16_t)GREATER(highest, cost);
        }
        return highest >= ceiling;
    }
#pragma omp simd reduction(| : nears)
    for (size_t i = begin * slots; i < end * slots; i++)
        nears |= -(wide[i] >= ceiling) & -(wide[i] != unreached);
    return nears;
}

bool lane_table_nears_top(const struct lane_table *table, int threads)
{
    if (!sums_whole_costs(table->shape))
        return false;
    bool nears = false;
#pragma omp parallel for num_threads(threads) reduction(|| : nears)
    for (size_t begin = 0; begin < table->count; begin += TILE)
        nears = nears || rows_near_top(table, begin, LESSER(begin + TILE, table->count));
    return nears;
}

struct emission {
    const struct path_run *run;
    const struct lane_table *table;
    const vertex_id *vertices;
    bool may_be_narrow;
    uint64_t *changing; /* a bit for each row whose lanes are not all alike */
    double *ends[2];    /* the costs in the first and the last lane, or NULL */

    uint16_t *first; /* the first lane as a short step, which spares a second pass; or NULL */

    struct series_step steps[SLOTS_MAX]; /* the first is zero, unless it is narrow */
    unsigned sparse_lanes;               /* a bit for each */
    unsigned short_steps;
    uint32_t *floors; /* which those share, or NULL */
};

/* What the first pass finds in a part of the table. */
struct findings {
    _Alignas(64) uint32_t counts[SLOTS_MAX]; /* of changes; later, where the next one goes */
    bool nears_top;
    bool spreads; /* some row's costs are too far apart for 16 bits */
};

void lane_table_column(const struct path_run *run, const struct lane_table *table, unsigned lane,
                       const vertex_id *vertices, int threads, double *costs)
{
    const struct lane_table copy = *table;
    double unreached = unreached_cost(run->algebra);
#pragma omp parallel for num_threads(threads)
    for (vertex_id row = 0; row < copy.count; row++)
        costs[vertices ? vertices[row] : row] = cost_at(copy.shape, &copy, unreached, row, lane);
}

ALWAYS_INLINE bool differs(enum cost_type type, const void *row, unsigned lane)
{
    if (type == COST_F64)
        return ((const double *)row)[lane] != ((const double *)row)[lane - 1];
    return type == COST_U32 ? ((const int32_t *)row)[lane] != ((const int32_t *)row)[lane - 1]
                            : ((const int16_t *)row)[lane] != ((const int16_t *)row)[lane - 1];
}

/* Marks the rows of a tile whose lanes are not all alike. In a small world, few are. */
ALWAYS_INLINE void mark_changing(struct lane_shape shape, const struct lane_table *table,
                                 vertex_id begin, vertex_id end, uint64_t *changing)
{
    size_t size = cost_size(shape.type), bytes = (table->width - 1) * size;
    for (; begin < end; begin += 64) {
        uint64_t bits = bytes && bytes < sizeof bits ? UINT64_MAX : 0;
        for (unsigned i = 0; bytes >= sizeof bits && i < LESSER(end - begin, 64); i++) {
            const char *lanes = lane_row(shape, table, begin + i);
            uint64_t a, b, difference;
            memcpy(&a, lanes + bytes - sizeof a, sizeof a);
            memcpy(&b, lanes + bytes - sizeof a + size, sizeof b);
            difference = a ^ b;
            for (size_t at = 0; at + sizeof a < bytes; at += sizeof a) {
                memcpy(&a, lanes + at, sizeof a);
                memcpy(&b, lanes + at + size, sizeof b);
                difference |= a ^ b;
            }
            bits |= (uint64_t)(difference != 0) << i;
        }
        changing[begin / 64] = end - begin < 64 ? bits & (bit_mask(end) - 1) : bits;
    }
}

static unsigned list_changing(const uint64_t *changing, vertex_id begin, vertex_id end,
                              vertex_id *rows)
{
    unsigned count = 0;
    for (; begin < end; begin += 64) {
        for (uint64_t bits = changing[begin / 64]; bits; bits &= bits - 1)
            rows[count++] = begin + lowest_bit(bits);
    }
    return count;
}

/* What the short steps of a row of 32 bits count from. Its lanes lie on both sides of the first. */
ALWAYS_INLINE uint32_t floor_of(const int32_t *row, unsigned width, int32_t unreached)
{
    unsigned lane = 0;
    while (UNLIKELY(row[lane] == unreached) && lane + 1 < width)
        lane++;
    return (uint32_t)row[lane] - SHORT_BIAS;
}

ALWAYS_INLINE void count_tile(struct lane_shape shape, const struct lane_table *table,
                              const vertex_id *rows, unsigned count, struct findings *found)
{
    uint32_t sums[SLOTS_MAX] = {0}, spreads[SLOTS_MAX] = {0};
    int32_t unreached = shape.type == COST_U32 ? (int32_t)table->unreached : 0;
    for (unsigned i = 0; i < count; i++) {
        const void *row = lane_row(shape, table, rows[i]);
        const int32_t *wide = row;
#pragma omp simd
        for (unsigned lane = 1; lane < shape.slots; lane++)
            sums[lane] += differs(shape.type, row, lane);
        if (shape.type != COST_U32)
            continue;
        uint32_t floor = floor_of(wide, table->width, unreached);
#pragma omp simd
        for (unsigned lane = 0; lane < shape.slots; lane++) {
            uint32_t offset = ((uint32_t)wide[lane] - floor) & -(uint32_t)(wide[lane] != unreached);
            spreads[lane] |= offset | (offset + 1);
        }
    }
    for (unsigned lane = 0; lane < table->width; lane++) {
        found->counts[lane] += sums[lane];
        found->spreads |= spreads[lane] > UINT16_MAX;
    }
}

/* Sums of whole costs are their own values. */
ALWAYS_INLINE void fill_wholes(struct lane_shape shape, const struct lane_table *table,
                               unsigned lane, vertex_id begin, vertex_id end, uint32_t *wholes)
{
    int32_t unreached = (int32_t)table->unreached;
    for (size_t row = begin; row < end; row++) {
        int32_t cost = (int32_t)lane_get(shape.type, lane_row(shape, table, row), lane);
        wholes[row] = (uint32_t)(cost | -(cost == unreached));
    }
}

/* Narrows the rows of a tile, and then turns them into columns. */
ALWAYS_INLINE void fill_shorts(struct lane_shape shape, const struct emission *emission,
                               const struct lane_table *table, vertex_id begin, vertex_id end)
{
    uint16_t rows[TILE * SLOTS_MAX], columns[SLOTS_MAX][TILE];
    int32_t unreached = (int32_t)table->unreached;
    size_t count = end - begin, slots = shape.slots;
    const uint16_t *shorts =
        shape.type == COST_U16 ? (const void *)lane_row(shape, table, begin) : rows;
    for (size_t i = 0; shape.type != COST_U16 && i < count; i++) {
        const int32_t *row = (const void *)lane_row(shape, table, begin + i);
        uint32_t floor = emission->floors[begin + i] = floor_of(row, table->width, unreached);
#pragma omp simd
        for (size_t lane = 0; lane < slots; lane++)
            rows[i * slots + lane] =
                (uint16_t)(((uint32_t)row[lane] - floor) | -(uint32_t)(row[lane] == unreached));
    }
    bool turns_all = emission->short_steps > 2;
    if (turns_all) {
#pragma omp simd
        for (size_t i = 0; i < count; i++) {
#pragma GCC unroll 16
            for (size_t lane = 0; lane < slots; lane++)
                columns[lane][i] = shorts[i * slots + lane];
        }
    }
    for (size_t lane = 0; lane < table->width; lane++) {
        uint16_t *out = emission->steps[lane].shorts, *column = columns[lane];
        for (size_t i = 0; out && !turns_all && i < count; i++)
            column[i] = shorts[i * slots + lane];
        if (!out)
            continue;
#pragma omp simd
        for (size_t i = 0; i < count; i++)
            out[begin + i] =
                shape.type == COST_U16 && column[i] == INT16_MAX ? UINT16_MAX : column[i];
    }
}

/* A bit for each slot that differs from the one before. */
ALWAYS_INLINE unsigned changes_of(struct lane_shape shape, const void *row)
{
    uint16_t changes = 0;
#pragma GCC unroll 16
    for (unsigned lane = 1; lane < shape.slots; lane++)
        changes |= (uint16_t)(differs(shape.type, row, lane) << lane);
    return changes;
}

ALWAYS_INLINE void fill_sparse(struct lane_shape shape, const struct emission *emission,
                               const struct lane_table *table, const vertex_id *rows,
                               unsigned count, uint32_t *filled)
{
    enum algebra algebra = emission->run->algebra;
    double unreached = unreached_cost(algebra);
    const vertex_id *vertices = emission->vertices;
    uint16_t changes[TILE];
    for (unsigned i = 0; i < count; i++)
        changes[i] =
            (uint16_t)(changes_of(shape, lane_row(shape, table, rows[i])) & emission->sparse_lanes);
    for (unsigned i = 0; i < count; i++) {
        for (unsigned lanes = changes[i]; lanes; lanes &= lanes - 1) {
            unsigned lane = lowest_bit(lanes), at = filled[lane]++;
            const struct series_step *step = &emission->steps[lane];
            step->rows[at] = vertices ? vertices[rows[i]] : rows[i];
            step->values[at] =
                value_of_cost(algebra, cost_at(shape, table, unreached, rows[i], lane));
        }
    }
}

ALWAYS_INLINE void fill_dense(struct lane_shape shape, const struct emission *emission,
                              const struct lane_table *table, vertex_id begin, vertex_id end)
{
    enum algebra algebra = emission->run->algebra;
    double unreached = unreached_cost(algebra);
    if (shape.type != COST_F64 && emission->short_steps)
        fill_shorts(shape, emission, table, begin, end);
    for (unsigned lane = 0; lane < table->width; lane++) {
        struct series_step step = emission->steps[lane];
        if (shape.type == COST_U32 && step.wholes && !step.shorts)
            fill_wholes(shape, table, lane, begin, end, step.wholes);
        for (vertex_id row = begin; step.values && !step.rows && row < end; row++)
            step.values[row] = value_of_cost(algebra, cost_at(shape, table, unreached, row, lane));
    }
}

ALWAYS_INLINE void fill_ends(struct lane_shape shape, const struct emission *emission,
                             const struct lane_table *table, vertex_id begin, vertex_id end)
{
    double unreached = unreached_cost(emission->run->algebra);
    const vertex_id *vertices = emission->vertices;
    uint16_t *first = shape.type == COST_U16 ? emission->first : NULL;
    for (size_t row = begin; first && row < end; row++) {
        uint16_t cost = *(const uint16_t *)(const void *)lane_row(shape, table, row);
        first[row] = cost == INT16_MAX ? UINT16_MAX : cost;
    }
    for (unsigned side = 0; side < 2; side++)
        for (vertex_id row = begin; emission->ends[side] && row < end; row++)
            emission->ends[side][vertices ? vertices[row] : row] =
                cost_at(shape, table, unreached, row, side * (table->width - 1));
}

ALWAYS_INLINE void pass_as(enum cost_type type, unsigned slots, const struct emission *emission,
                           bool fills, vertex_id begin, vertex_id end, struct findings *found)
{
    const struct lane_table table = *emission->table;
    struct lane_shape shape = {type, slots, table.shape.op};
    for (vertex_id rows[TILE + 1]; begin < end; begin += TILE) {
        vertex_id stop = LESSER(begin + TILE, end);
        if (!fills) {
            mark_changing(shape, &table, begin, stop, emission->changing);
            fill_ends(shape, emission, &table, begin, stop);
            found->nears_top |= sums_whole_costs(shape) && rows_near_top(&table, begin, stop);
        }
        unsigned count = list_changing(emission->changing, begin, stop, rows);
        if (!fills) {
            count_tile(shape, &table, rows, count, found);
            continue;
        }
        fill_dense(shape, emission, &table, begin, stop);
        if (emission->sparse_lanes)
            fill_sparse(shape, emission, &table, rows, count, found->counts);
    }
}

/* Counts each part's changes, or fills them in from where its counts say. */
static void pass(const struct emission *emission, bool fills, int parts, struct findings *found)
{
    const struct lane_table *table = emission->table;
#pragma omp parallel for num_threads(parts)
    for (int part = 0; part < parts; part++) {
        size_t tiles = divide_up(table->count, TILE);
        vertex_id begin = (vertex_id)(share_start(tiles, (size_t)part, (size_t)parts) * TILE);
        vertex_id end = (vertex_id)LESSER(
            share_start(tiles, (size_t)part + 1, (size_t)parts) * TILE, table->count);
        struct lane_shape shape = table->shape;
        if (shape.type == COST_U16 && shape.slots == SLOTS_MAX)
            pass_as(COST_U16, SLOTS_MAX, emission, fills, begin, end, &found[part]);
        else if (shape.type == COST_U16)
            pass_as(COST_U16, SLOTS_MAX / 2, emission, fills, begin, end, &found[part]);
        else if (shape.type == COST_U32 && shape.slots == SLOTS_MAX)
            pass_as(COST_U32, SLOTS_MAX, emission, fills, begin, end, &found[part]);
        else if (shape.type == COST_U32)
            pass_as(COST_U32, SLOTS_MAX / 2, emission, fills, begin, end, &found[part]);
        else
            pass_as(COST_F64, SLOTS_MAX / 2, emission, fills, begin, end, &found[part]);
    }
}

/* Gives a lane's step the form that takes the least room. */
static const struct series_step *make_step(struct emission *emission, unsigned lane,
                                           uint32_t changes, bool fits_shorts)
{
    const struct path_run *run = emission->run;
    const struct lane_table *table = emission->table;
    struct series *series = run->series;
    uint32_t index = run->first_step + table->from + lane;
    size_t sparse = changes * (sizeof(double) + sizeof(uint32_t));
    size_t narrow = table->count * (fits_shorts ? sizeof(uint16_t) : sizeof(uint32_t));
    if (!emission->may_be_narrow || (lane && sparse < narrow))
        return series_make_step(run->task, series, index, changes,
                                !emission->vertices && table->count == series->rows &&
                                    series_prefers_dense(series, changes));
    if (!fits_shorts)
        return series_make_wholes(run->task, series, index);
    if (table->shape.type == COST_U32 && !emission->floors &&
        !(emission->floors = series_make_floors(run->task, series)))
        return NULL;
    emission->short_steps++;
    return series_make_shorts(run->task, series, index, emission->floors);
}

/* Makes room for the steps from the lane `first` on, and turns each part's counts into places. */
static int make_steps(struct emission *emission, unsigned first, struct findings *found, int parts)
{
    const struct lane_table *table = emission->table;
    uint32_t totals[SLOTS_MAX] = {0}, busy = 0;
    bool spreads = false;
    for (int part = 0; part < parts; part++) {
        if (found[part].nears_top)
            return TOO_NARROW;
        spreads |= found[part].spreads;
        for (unsigned lane = 1; lane < table->width; lane++) {
            totals[lane] += found[part].counts[lane];
            found[part].counts[lane] = totals[lane] - found[part].counts[lane];
        }
    }
    /* Floors take the room of two short steps. */
    for (unsigned lane = first; lane < table->width; lane++)
        busy += !lane || totals[lane] > table->count / 3;
    bool fits_shorts = table->shape.type == COST_U16 || (!spreads && busy > 2);
    for (unsigned lane = first; lane < table->width; lane++) {
        const struct series_step *step = make_step(emission, lane, totals[lane], fits_shorts);
        if (!step)
            return -ENOMEM;
        emission->steps[lane] = *step;
        emission->sparse_lanes |= (unsigned)(step->rows != NULL) << lane;
    }
    return 0;
}

int lane_table_emit(struct path_run *run, const struct lane_table *table, const vertex_id *vertices,
                    int threads)
{
    bool may_be_narrow = !vertices && may_store_narrow(run) && sums_whole_costs(table->shape);
    bool stores_first = may_be_narrow && !table->from && !run->first_step;
    struct emission emission = {
        run,
        table,
        vertices,
        may_be_narrow,
        .changing = mem_alloc(run->task, bitmap_words(table->count), sizeof(uint64_t)),
        .ends = {table->from || stores_first ? NULL : run->first,
                 table->from + table->width == run->view->count ? run->last : NULL}};
    if (stores_first && table->shape.type == COST_U16 &&
        series_make_shorts(run->task, run->series, 0, NULL))
        emission.first = run->series->steps[0].shorts;
    int parts = LESSER(threads, PARTS_MAX);
    struct findings found[PARTS_MAX] = {0};
    int status = task_check(run->task);
    if (!status) {
        pass(&emission, false, parts, found);
        status = make_steps(&emission, !stores_first || emission.first, found, parts);
    }
    if (!status)
        pass(&emission, true, parts, found);
    else if (emission.first)
        series_drop_step(&run->series->steps[0]);
    mem_free(emission.changing);
    return status;
}
