/* The fields of a record, and the four checksums. All are XXH3. */
#include "pool/format.h"

#include "pool/pool.h"

/* Where the library is built to, it picks AVX2 or AVX-512 at run time. */
#if defined(__x86_64__) && __has_include(<xxh_x86dispatch.h>)
#include <xxh_x86dispatch.h>
#else
#include <xxhash.h>
#endif

uint32_t record_kind(const struct record *record)
{
    return record->kind;
}

uint64_t record_size(const struct record *record)
{
    return (uint64_t)record->size_high << 32 | record->size_low;
}

const void *record_payload(const struct record *record)
{
    return record + 1;
}

bool record_ends_commit(const struct record *record)
{
    return record->ends_commit;
}

uint32_t head_check(const struct head *head)
{
    return (uint32_t)XXH3_64bits(head, offsetof(struct head, check));
}

uint32_t record_chain(const struct record *record, uint32_t previous)
{
    return (uint32_t)XXH3_64bits_withSeed(record, offsetof(struct record, chain), previous);
}

uint32_t record_check(const struct record *record, const struct head *head, uint64_t offset)
{
    uint64_t seed = head->salt + ((uint64_t)head->flags << 32) + offset;
    return (uint32_t)XXH3_64bits_withSeed(record, offsetof(struct record, check), seed);
}

/* Blocks are hashed apart, seeded with their numbers, and added up in any order. */
uint64_t record_sum(struct task *task, const struct record *record)
{
    const char *bytes = record_payload(record);
    uint64_t size = round_up(record_size(record), 8), blocks = divide_up(size, SUM_BLOCK), sum = 0;
    if (blocks <= 1)
        return size ? XXH3_64bits(bytes, size) : 0;
#pragma omp parallel for num_threads(task->threads) schedule(dynamic, 2) reduction(+ : sum)
    for (uint64_t block = 0; block < blocks; block++) {
        uint64_t start = block * SUM_BLOCK;
        if (!task_check(task))
            sum += XXH3_64bits_withSeed(bytes + start, LESSER(SUM_BLOCK, size - start), block);
    }
    return sum;
}
