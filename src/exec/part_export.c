#include "exec/part_format.h"
#include "exec/result_cache.h"
#include "graph/lens.h"
#include "util/memory.h"

#include <stdio.h>
#include <xxhash.h>

/* Rows about the whole window are not a sequence of rows about its runs, nor is a plan's report. */
bool is_divisible(const struct query *query, const struct form *form)
{
    return query_is_divisible(query) && !form_varies(form);
}

uint64_t part_checksum(const struct history *history, const struct query *query, snapshot_id first,
                       struct part_bytes part)
{
    const char *lens = history->lens ? lens_text(history->lens) : "";
    const uint64_t identity[] = {
        XXH3_64bits(lens, strlen(lens)),
        history->lens ? history->first : 0,
        query_fingerprint(query),
        (uint64_t)history_snapshot(history, first).time,
    };
    return XXH3_64bits_withSeed((const char *)part.bytes + sizeof(uint64_t),
                                part.length - sizeof(uint64_t),
                                XXH3_64bits(identity, sizeof identity));
}

/* With no `bytes`, it only measures. */
struct part_writer {
    char *bytes;
    size_t size;
};

static void pack(struct part_writer *packer, const void *items, size_t count, size_t size)
{
    if (packer->bytes && count)
        memcpy(packer->bytes + packer->size, items, count * size);
    packer->size += count * size;
}

static void pack_series(struct part_writer *packer, struct part_head *head,
                        const struct series *series)
{
    head->rows = series->rows;
    head->blank = series->blank;
    head->source = series->source;
    head->lists_vertices = series->vertices != NULL;
    head->shows_blank_rows = series->shows_blank_rows;
    head->holds_vertices = series->holds_vertices;
    pack(packer, head, 1, sizeof *head);
    if (series->vertices)
        pack(packer, series->vertices, series->rows, sizeof *series->vertices);
    for (const struct series_step *step = series->steps; step < series->steps + series->length;
         step++) {
        struct step_head step_head = {step->count, !step->rows};
        pack(packer, &step_head, 1, sizeof step_head);
        if (step->rows)
            pack(packer, step->rows, step->count, sizeof *step->rows);
        if (step->values)
            pack(packer, step->values, step->count, sizeof *step->values);
        for (uint32_t i = 0; step_is_narrow(step) && i < step->count; i++)
            pack(packer, &(double){step_value(step, i)}, 1, sizeof(double));
    }
}

static void pack_table(struct part_writer *packer, struct part_head *head,
                       const struct table *table)
{
    head->rows = table->rows;
    head->width = (uint8_t)table->width;
    for (size_t i = 0; i < table->width; i++) {
        head->types[i] = (uint8_t)table->columns[i].type;
        snprintf(head->headings[i], HEADING_SIZE, "%s", table->columns[i].name);
    }
    pack(packer, head, 1, sizeof *head);
    for (size_t i = 0; i < table->width; i++)
        pack(packer, table->columns[i].cells, table->rows, cell_size(table->columns[i].type));
}

static void pack_result(struct part_writer *packer, const struct result *result)
{
    struct part_head head;
    memset(&head, 0, sizeof head);
    head.first = result->query.first;
    head.last = result->query.last;
    head.shape = result->shape;
    if (result->shape == SHAPE_SERIES)
        pack_series(packer, &head, &result->series);
    else
        pack_table(packer, &head, &result->table);
}

int part_export(struct task *task, const struct result *result, struct part_bytes *out)
{
    struct part_writer packer = {0};
    pack_result(&packer, result);
    packer.bytes = mem_alloc(task, packer.size, 1);
    packer.size = 0;
    if (!packer.bytes)
        return -ENOMEM;
    pack_result(&packer, result);
    *out = (struct part_bytes){packer.bytes, packer.size};
    uint64_t checksum = part_checksum(&result->history, &result->query, result->query.first, *out);
    memcpy(packer.bytes, &checksum, sizeof checksum);
    return 0;
}
