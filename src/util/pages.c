#include "util/pages.h"

#include "util/task.h"

#include <fcntl.h>
#include <math.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define HUGE_PAGE ((size_t)2 << 20)
#define SMALL_UNIT ((size_t)64 << 10)

size_t pages_extent(size_t bytes)
{
    return round_up(bytes, bytes < HUGE_PAGE / 2 ? SMALL_UNIT : HUGE_PAGE);
}

static struct mapping mapping_of(void *start, size_t extent)
{
    return start == MAP_FAILED ? (struct mapping){0} : (struct mapping){start, extent};
}

struct mapping pages_map(size_t extent)
{
    void *start = mmap(NULL, extent, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start != MAP_FAILED)
        madvise(start, extent, MADV_HUGEPAGE);
    return mapping_of(start, extent);
}

struct mapping pages_map_file(const char *folder, size_t extent)
{
    int file = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (file < 0)
        return (struct mapping){0};
    /* A hole would be a SIGBUS once the disk is full. */
    void *start = posix_fallocate(file, 0, (off_t)extent)
                      ? MAP_FAILED
                      : mmap(NULL, extent, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    close(file);
    if (start != MAP_FAILED)
        madvise(start, extent, MADV_HUGEPAGE);
    return mapping_of(start, extent);
}

void pages_unmap(struct mapping mapping)
{
    if (mapping.start)
        munmap(mapping.start, mapping.extent);
}

static struct mapping remove_spare(struct spares *spares, size_t index)
{
    struct mapping mapping = spares->list[index].mapping;
    memmove(&spares->list[index], &spares->list[index + 1],
            (--spares->count - index) * sizeof *spares->list);
    spares->bytes -= mapping.extent;
    return mapping;
}

struct mapping spares_take(struct spares *spares, size_t extent)
{
    pthread_mutex_lock(&spares->lock);
    size_t best = SIZE_MAX, best_extent = extent + extent / 2;
    for (size_t i = 0; i < spares->count; i++) {
        size_t candidate = spares->list[i].mapping.extent;
        if (candidate >= extent && candidate <= best_extent) {
            best = i;
            best_extent = candidate;
        }
    }
    struct mapping mapping = best == SIZE_MAX ? (struct mapping){0} : remove_spare(spares, best);
    pthread_mutex_unlock(&spares->lock);
    return mapping;
}

void spares_keep(struct spares *spares, struct mapping mapping, size_t most)
{
    if (mapping.extent > most) {
        pages_unmap(mapping);
        return;
    }
    pthread_mutex_lock(&spares->lock);
    if (spares->count == SPARE_MAPPINGS_MAX)
        pages_unmap(remove_spare(spares, 0));
    spares->list[spares->count++] = (struct spare){mapping, seconds_now()};
    spares->bytes += mapping.extent;
    pthread_mutex_unlock(&spares->lock);
    spares_trim(spares, most, INFINITY);
}

void spares_trim(struct spares *spares, size_t most, double seconds)
{
    double expired = seconds_now() - seconds;
    pthread_mutex_lock(&spares->lock);
    while (spares->count && (spares->bytes > most || spares->list[0].since <= expired))
        pages_unmap(remove_spare(spares, 0));
    pthread_mutex_unlock(&spares->lock);
}
