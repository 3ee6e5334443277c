/*
 * The bytes of a pool, little-endian; doc/format.md tells the same in prose.
 *
 *     0      head 0, then zeros
 *     4096   head 1, then zeros
 *     8192   records, each a multiple of 8 bytes, up to the greater `end` of the two heads
 *
 * Each head has a disk block to itself, so that no torn write reaches both, or a head and data.
 */
#pragma once

#include "util/task.h"

#define POOL_MAGIC "piefs pool\r\n\x1a\n\0"
#define POOL_VERSION 1
#define HEAD_SPACING 4096
#define FIRST_RECORD (UINT64_C(2) * HEAD_SPACING)
#define POOL_BYTES_MAX (UINT64_C(1) << 46)
#define SUM_BLOCK (UINT64_C(1) << 20)

/* Every later format keeps `magic`, `version` and `check` where and as they are. */
struct head {
    char magic[16];
    uint32_t version;
    uint32_t flags;
    uint64_t salt;  /* random, so that no other pool's records pass in this one */
    uint64_t end;   /* of the last commit */
    uint32_t chain; /* of the last record, or 0 */
    uint32_t check; /* of all the above */
};

struct record {
    uint32_t size_low;
    uint16_t size_high;
    uint8_t kind;
    uint8_t ends_commit;
    uint64_t sum;   /* of the payload and its padding */
    uint32_t chain; /* of the fields above, in this record and every one before it */
    uint32_t check; /* of all the above, the pool's salt and flags, and the record's offset */
};

_Static_assert(sizeof(struct head) == 48 && sizeof(struct record) == 24, "the format is fixed");

/* The bytes that a record takes, with its header and padding. */
static inline uint64_t record_extent(uint64_t size)
{
    return sizeof(struct record) + round_up(size, 8);
}

uint32_t head_check(const struct head *head);
uint32_t record_chain(const struct record *record, uint32_t previous);
uint32_t record_check(const struct record *record, const struct head *head, uint64_t offset);

/* In parallel. Cut short, and so meaningless, once the task has been cancelled or has failed. */
uint64_t record_sum(struct task *task, const struct record *record);
