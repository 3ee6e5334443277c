#include "util/memory.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define CACHE_LINE 64
#define PAGE 4096
#define HUGE_PAGE ((size_t)2 << 20)
#define SPILL_BYTES_MIN ((size_t)32 << 10)

/*
 * From this size on a block is mapped, so that freeing it really returns it. Under
 * AddressSanitizer every heap block comes from malloc(), which guards its ends.
 */
#ifdef __SANITIZE_ADDRESS__
#define MAP_BYTES_MIN SIZE_MAX
#else
#define MAP_BYTES_MIN ((size_t)128 << 10)
#endif

struct budget {
    size_t limit;
    atomic_size_t used, spilled;
    char folder[];
};

enum home {
    HOME_MALLOC,
    HOME_MAPPED,
    HOME_SPILLED,
};

/* Lies just before the caller's bytes. */
struct header {
    struct budget *budget;
    size_t size;   /* as asked for */
    size_t extent; /* as allocated and charged, the header included */
    uint32_t lead; /* from the allocation's start to the caller's bytes */
    enum home home;
};

static struct header *header_of(const void *block)
{
    return (struct header *)block - 1;
}

/* The machine's memory, or the limit of a container that has less. */
static size_t machine_memory(void)
{
    size_t bytes = (size_t)sysconf(_SC_PHYS_PAGES) * (size_t)sysconf(_SC_PAGESIZE);
    FILE *file = fopen("/sys/fs/cgroup/memory.max", "re");
    if (file) {
        char line[32];
        size_t allowed = fgets(line, sizeof line, file) ? strtoull(line, NULL, 10) : 0;
        if (allowed)
            bytes = LESSER(bytes, allowed);
        fclose(file);
    }
    return bytes;
}

struct budget *budget_new(size_t limit, const char *folder)
{
    /* A daemon leaves its working directory. */
    char *absolute = folder ? realpath(folder, NULL) : NULL;
    size_t size = absolute ? strlen(absolute) : 0;
    struct budget *budget = calloc(1, sizeof *budget + size + 1);
    if (budget) {
        budget->limit = limit ? limit : machine_memory() / 2;
        memcpy(budget->folder, absolute ? absolute : "", size + 1);
    }
    free(absolute);
    return budget;
}

void budget_free(struct budget *budget)
{
    free(budget);
}

size_t budget_limit(const struct budget *budget)
{
    return budget->limit;
}

size_t budget_used(const struct budget *budget)
{
    return atomic_load(&budget->used);
}

size_t budget_spilled(const struct budget *budget)
{
    return atomic_load(&budget->spilled);
}

/*
 * Blocks that can spill leave room for those that cannot. The last eighth is for what is not
 * counted here: stacks, and the buffers of libraries.
 */
static size_t ceiling(const struct budget *budget, size_t bytes)
{
    return budget->limit / 8 * (bytes < SPILL_BYTES_MIN ? 7 : 5);
}

bool budget_fits(const struct budget *budget, size_t bytes)
{
    return bytes <= budget->limit && budget_used(budget) + bytes <= ceiling(budget, SIZE_MAX);
}

static bool charge(struct budget *budget, size_t bytes, size_t most)
{
    size_t used = atomic_load(&budget->used);
    do {
        if (used + bytes > most)
            return false;
    } while (!atomic_compare_exchange_weak(&budget->used, &used, used + bytes));
    return true;
}

static void *map_anonymous(size_t extent)
{
    void *start = mmap(NULL, extent, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED)
        return NULL;
    madvise(start, extent, MADV_HUGEPAGE);
    return start;
}

static void *map_file_in(const char *folder, size_t extent)
{
    int file = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (file < 0)
        return NULL;
    /* A hole would be a SIGBUS once the disk is full. */
    void *start = posix_fallocate(file, 0, (off_t)extent)
                      ? MAP_FAILED
                      : mmap(NULL, extent, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    close(file);
    return start == MAP_FAILED ? NULL : start;
}

static void *map_spill(const struct budget *budget, size_t extent)
{
    void *start = map_file_in(budget->folder, extent);
    if (start)
        return start;
    const char *folder = secure_getenv("TMPDIR");
    return map_file_in(folder ? folder : "/var/tmp", extent);
}

static void *refuse(struct task *task, size_t bytes)
{
    task_report(task, ENOMEM,
                "out of memory: %zu more bytes fit neither in memory=%zuK nor in a temporary "
                "file; raise memory=, or free disk space",
                bytes, task->budget->limit >> 10);
    return NULL;
}

static size_t mapped_extent(size_t bytes)
{
    return round_up(bytes + CACHE_LINE, bytes < HUGE_PAGE ? PAGE : HUGE_PAGE);
}

static void *take_from_heap(struct header *header, bool zeroed)
{
    if (header->home == HOME_MAPPED)
        return map_anonymous(header->extent);
    void *start = header->lead == CACHE_LINE ? aligned_alloc(CACHE_LINE, header->extent)
                                             : malloc(header->extent);
    return start && zeroed ? memset(start, 0, header->extent) : start;
}

static void *allocate(struct task *task, size_t count, size_t size, bool zeroed)
{
    struct budget *budget = task->budget;
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > SSIZE_MAX / 2)
        return refuse(task, SIZE_MAX);

    struct header header = {budget, bytes, round_up(bytes + CACHE_LINE, CACHE_LINE), CACHE_LINE,
                            HOME_MALLOC};
    if (bytes >= MAP_BYTES_MIN) {
        header.home = HOME_MAPPED;
        header.extent = mapped_extent(bytes);
    } else if (bytes < PAGE) {
        header.lead = sizeof header;
        header.extent = sizeof header + bytes;
    }

    char *start = NULL;
    if (charge(budget, header.extent, ceiling(budget, bytes))) {
        start = take_from_heap(&header, zeroed);
        if (!start)
            atomic_fetch_sub(&budget->used, header.extent);
    }
    if (!start && bytes >= SPILL_BYTES_MIN && (start = map_spill(budget, header.extent))) {
        header.home = HOME_SPILLED;
        atomic_fetch_add(&budget->spilled, header.extent);
    }
    if (!start)
        return refuse(task, bytes);
    *header_of(start + header.lead) = header;
    return start + header.lead;
}

void *mem_alloc(struct task *task, size_t count, size_t size)
{
    return allocate(task, count, size, false);
}

void *mem_zalloc(struct task *task, size_t count, size_t size)
{
    return allocate(task, count, size, true);
}

/* Resizes a mapped block by moving page tables instead of bytes. NULL if that cannot be done. */
static void *remap(void *block, size_t bytes)
{
    struct header header = *header_of(block);
    if (header.home != HOME_MAPPED || bytes < MAP_BYTES_MIN || bytes > header.budget->limit)
        return NULL;
    size_t extent = mapped_extent(bytes), growth = GREATER(extent, header.extent) - header.extent;
    if (!charge(header.budget, growth, ceiling(header.budget, bytes)))
        return NULL;
    char *start = mremap((char *)block - header.lead, header.extent, extent, MREMAP_MAYMOVE);
    if (start == MAP_FAILED) {
        atomic_fetch_sub(&header.budget->used, growth);
        return NULL;
    }
    atomic_fetch_sub(&header.budget->used, header.extent + growth - extent);
    header.size = bytes;
    header.extent = extent;
    *header_of(start + header.lead) = header;
    return start + header.lead;
}

void *mem_resize(struct task *task, void *block, size_t count, size_t size)
{
    size_t bytes;
    void *moved = NULL;
    if (block && !__builtin_mul_overflow(count, size, &bytes))
        moved = remap(block, bytes);
    if (moved)
        return moved;
    moved = allocate(task, count, size, false);
    if (moved && block) {
        memcpy(moved, block, LESSER(mem_size(block), mem_size(moved)));
        mem_free(block);
    }
    return moved;
}

int mem_reserve(struct task *task, void *array, size_t *capacity, size_t count, size_t size)
{
    if (count <= *capacity)
        return 0;
    size_t wanted = GREATER(count, GREATER(*capacity * 2, 16));
    void *block;
    memcpy(&block, array, sizeof block);
    block = mem_resize(task, block, wanted, size);
    if (!block)
        return -ENOMEM;
    memcpy(array, &block, sizeof block);
    *capacity = wanted;
    return 0;
}

size_t mem_size(const void *block)
{
    return block ? header_of(block)->size : 0;
}

void mem_free(const void *block)
{
    if (!block)
        return;
    struct header header = *header_of(block);
    void *start = (char *)block - header.lead;
    if (header.home == HOME_MALLOC)
        free(start);
    else
        munmap(start, header.extent);
    struct budget *budget = header.budget;
    atomic_fetch_sub(header.home == HOME_SPILLED ? &budget->spilled : &budget->used, header.extent);
}
