/* The layout of a checkpoint: finding its arrays, checking them and writing them. */
#include "graph/store/checkpoint.h"

#include "graph/store/transpose.h"

#include <math.h>

#define ARCS_PER_PART 16384
#define TRANSPOSED_ARCS_MIN 4096

struct csr_layout {
    uint64_t offsets, targets, weights, end;
};

/* Packed offsets come after `size`. */
struct checkpoint_layout {
    uint64_t present, size;
    struct csr_layout csr[2];
};

static struct checkpoint_layout lay_out(const struct checkpoint_record *header, bool undirected,
                                        bool plain)
{
    struct checkpoint_layout layout = {.size = plain ? sizeof *header
                                                     : sizeof(struct packed_checkpoint_record)};
    layout.present = place_array(&layout.size, bitmap_words(header->rows), sizeof(uint64_t));
    for (int direction = OUTWARD; direction <= (undirected ? OUTWARD : INWARD); direction++) {
        struct csr_layout *csr = &layout.csr[direction];
        csr->offsets = place_array(&layout.size, plain ? header->rows + UINT64_C(1) : 0,
                                   sizeof(edge_position));
        csr->targets = place_array(&layout.size, header->arcs, sizeof(vertex_id));
        csr->weights = place_array(&layout.size, header->arcs, weight_size(header->weight_type));
        csr->end = layout.size;
    }
    if (undirected)
        layout.csr[INWARD] = layout.csr[OUTWARD];
    return layout;
}

uint64_t checkpoint_size(vertex_id rows, uint64_t arcs, enum weight_type type, bool undirected)
{
    struct checkpoint_record header = {.rows = rows, .weight_type = type, .arcs = arcs};
    return lay_out(&header, undirected, false).size +
           (undirected ? 1 : 2) * packed_bound(rows + UINT64_C(1));
}

/* Whether they end where the record does. */
static bool place_lists(const struct record *record, uint64_t start, bool undirected,
                        struct packed lists[static 2])
{
    const struct packed_checkpoint_record *header = record_payload(record);
    for (int direction = OUTWARD; direction <= (undirected ? OUTWARD : INWARD); direction++) {
        uint64_t words = header->offset_words[direction];
        if (words > record_size(record))
            return false;
        lists[direction] = packed_place(header, &start, header->common.rows + UINT64_C(1), words);
    }
    if (undirected)
        lists[INWARD] = lists[OUTWARD];
    return start == record_size(record);
}

int checkpoint_locate(struct task *task, struct guard guard, bool undirected, vertex_id rows,
                      struct checkpoint *out, struct packed lists[static 2])
{
    const struct checkpoint_record *header = record_payload(guard.record);
    const char *payload = record_payload(guard.record);
    bool plain = checkpoint_is_plain(guard.record);
    uint64_t size = record_size(guard.record);
    size_t header_size = plain ? sizeof *header : sizeof(struct packed_checkpoint_record);
    int status =
        size < header_size ? fail_malformed(task) : guard_check(task, guard, header, header_size);
    if (status)
        return status;
    if (header->rows != rows || header->weight_type > WEIGHT_F64 || header->arcs > size ||
        isnan(header->least_weight) || isnan(header->greatest_weight))
        return fail_malformed(task);
    struct checkpoint_layout layout = lay_out(header, undirected, plain);
    if (plain ? layout.size != size : !place_lists(guard.record, layout.size, undirected, lists))
        return fail_malformed(task);

    *out = (struct checkpoint){.present = (const uint64_t *)(payload + layout.present),
                               .least_weight = header->least_weight,
                               .greatest_weight = header->greatest_weight,
                               .guard = guard};
    for (int direction = OUTWARD; direction <= INWARD; direction++) {
        struct csr_layout at = layout.csr[direction];
        out->csr[direction] = (struct csr){
            .rows = rows,
            .edges = header->arcs,
            .offsets = plain ? (const edge_position *)(payload + at.offsets) : NULL,
            .targets = (const vertex_id *)(payload + at.targets),
            .weights = payload + at.weights,
            .weight_type = header->weight_type,
        };
    }
    return 0;
}

bool csr_arcs_are_sound(const struct csr *csr, struct edge_range range, double least_weight)
{
    int faults = 0;
#pragma omp simd reduction(| : faults)
    for (edge_position at = range.begin; at < range.end; at++)
        faults |= csr->targets[at] >= csr->rows;
    /* A weight below the stated least could send a search round a cycle for ever. */
    const double *weights = csr->weights;
    for (edge_position at = range.begin; csr->weight_type == WEIGHT_F64 && at < range.end; at++)
        faults |= !isfinite(weights[at]) || weights[at] < least_weight;
    return !faults;
}

bool csr_offsets_are_sound(const struct task *task, const struct csr *csr)
{
    int faults = csr->offsets[0] != 0 || csr->offsets[csr->rows] != csr->edges;
#pragma omp parallel for simd num_threads(task_team(task, csr->rows)) reduction(| : faults)
    for (vertex_id row = 0; row < csr->rows; row++)
        faults |= csr->offsets[row] > csr->offsets[row + 1];
    return !faults;
}

static struct edge_range part_of(uint64_t arcs, size_t part, size_t parts)
{
    return (struct edge_range){share_start(arcs, part, parts), share_start(arcs, part + 1, parts)};
}

static bool csr_is_sound(const struct task *task, const struct csr *csr, double least_weight)
{
    int faults = csr->offsets && !csr_offsets_are_sound(task, csr);
    size_t parts = csr->edges / ARCS_PER_PART + 1;
#pragma omp parallel for num_threads(task_team(task, csr->edges)) reduction(| : faults)
    for (size_t part = 0; part < parts; part++)
        faults |= !csr_arcs_are_sound(csr, part_of(csr->edges, part, parts), least_weight);
    return !faults;
}

bool checkpoint_is_sound(const struct task *task, const struct checkpoint *checkpoint)
{
    const struct csr *outward = &checkpoint->csr[OUTWARD], *inward = &checkpoint->csr[INWARD];
    vertex_id rows = outward->rows;
    if (rows % 64 && checkpoint->present[rows / 64] >> (rows % 64))
        return false;
    bool one_csr = inward->targets == outward->targets && inward->offsets == outward->offsets;
    return csr_is_sound(task, outward, checkpoint->least_weight) &&
           (one_csr || csr_is_sound(task, inward, checkpoint->least_weight));
}

/* Sets the offset of each row that begins within `range`; at the list's end, of all the rest. */
static void find_offsets(const struct arcs *arcs, struct edge_range range, vertex_id rows,
                         edge_position *offsets, bool last)
{
    uint64_t row = range.begin ? pair_source(arcs->items[range.begin - 1].key) + UINT64_C(1) : 0;
    for (edge_position at = range.begin; at < range.end; at++) {
        while (row <= pair_source(arcs->items[at].key))
            offsets[row++] = at;
    }
    while (last && row <= rows)
        offsets[row++] = range.end;
}

/* A record that is being filled. */
struct checkpoint_writer {
    struct packed_checkpoint_record *header;
    struct checkpoint_layout layout; /* its size grows with each list of offsets */
    edge_position *offsets;
};

static struct csr_arrays start_csr(const struct checkpoint_writer *writer, enum direction direction)
{
    struct csr_layout layout = writer->layout.csr[direction];
    char *payload = (char *)writer->header;
    clear_padding(payload, layout.targets, layout.weights);
    clear_padding(payload, layout.weights, layout.end);
    return (struct csr_arrays){writer->offsets, (vertex_id *)(payload + layout.targets),
                               payload + layout.weights};
}

static void finish_csr(struct checkpoint_writer *writer, enum direction direction)
{
    char *payload = (char *)writer->header;
    uint64_t count = writer->header->common.rows + UINT64_C(1);
    struct packer packer = packer_start(payload, writer->layout.size, count);
    for (uint64_t block = 0; block < packed_blocks(count); block++)
        packer_add(&packer, writer->offsets + block * PACKED_BLOCK,
                   packed_block_size(count, block));
    writer->header->offset_words[direction] = packer.word_count;
    packed_place(payload, &writer->layout.size, count, packer.word_count);
}

/* Each thread writes long sequential runs, which is what the media are fastest at. */
static struct csr store_csr(const struct task *task, struct checkpoint_writer *writer,
                            const struct arcs *arcs, enum direction direction)
{
    const struct checkpoint_record *header = &writer->header->common;
    struct csr_arrays out = start_csr(writer, direction);
    size_t parts = arcs->count / ARCS_PER_PART + 1;
#pragma omp parallel for schedule(static) num_threads(task_team(task, arcs->count))
    for (size_t part = 0; part < parts; part++) {
        struct edge_range range = part_of(arcs->count, part, parts);
        find_offsets(arcs, range, header->rows, out.offsets, part == parts - 1);
        arcs_store(arcs, range, out.targets, out.weights, header->weight_type);
    }
    finish_csr(writer, direction);
    return (struct csr){header->rows, header->arcs, out.offsets,
                        out.targets,  out.weights,  header->weight_type};
}

/* Spoils the list. One that may lie in a file is sorted, which writes to few places at a time. */
static int store_inward(struct task *task, struct checkpoint_writer *writer,
                        const struct csr *outward, struct arcs *arcs)
{
    if (arcs->count < TRANSPOSED_ARCS_MIN ||
        sort_may_spill(task, arcs->count * sizeof *arcs->items)) {
        int status = arcs_transpose(task, arcs);
        if (!status)
            store_csr(task, writer, arcs, INWARD);
        return status;
    }
    int status = csr_transpose(task, outward, arcs->items, start_csr(writer, INWARD));
    if (!status)
        finish_csr(writer, INWARD);
    return status;
}

int checkpoint_write(struct task *task, struct pool *pool, enum record_kind kind, vertex_id rows,
                     const uint64_t *present, struct arcs *arcs, const struct record **out)
{
    bool undirected = pool_flags(pool) & FLAG_UNDIRECTED;
    struct weight_survey weights = arcs_survey(task, arcs);
    struct checkpoint_record header = {rows, weights.type, arcs->count, weights.least,
                                       weights.greatest};
    struct checkpoint_writer writer = {.layout = lay_out(&header, undirected, false)};
    writer.offsets = mem_alloc(task, rows + (size_t)1, sizeof *writer.offsets);
    struct record *record;
    void *payload;
    uint64_t bound = checkpoint_size(rows, arcs->count, weights.type, undirected);
    int status = writer.offsets ? pool_append(task, pool, kind, bound, &record, &payload) : -ENOMEM;
    if (!status) {
        writer.header = payload;
        *writer.header = (struct packed_checkpoint_record){.common = header};
        if (rows)
            memcpy((char *)payload + writer.layout.present, present,
                   bitmap_words(rows) * sizeof *present);
        struct csr outward = store_csr(task, &writer, arcs, OUTWARD);
        status = undirected ? 0 : store_inward(task, &writer, &outward, arcs);
    }
    mem_free(writer.offsets);
    if (status)
        return status;
    pool_trim(pool, record, writer.layout.size);
    pool_seal(task, pool, record);
    *out = record;
    return 0;
}
