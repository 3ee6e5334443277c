#include "cli/placement.h"

#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

/* The number in the nearest file called `name`, in `folder` or above it; -1 if there is none. */
static int inherited_number(const char *folder, const char *name)
{
    char path[PATH_MAX + NAME_MAX], text[32];
    for (const char *end = strchr(folder, '\0'); end && end > folder;
         end = memrchr(folder, '/', (size_t)(end - folder))) {
        snprintf(path, sizeof path, "%.*s/%s", (int)(end - folder), folder, name);
        FILE *file = fopen(path, "re");
        if (!file)
            continue;
        int number = fgets(text, sizeof text, file) ? (int)strtol(text, NULL, 10) : -1;
        fclose(file);
        return number;
    }
    return -1;
}

/* A partition has its queue from its disk, and a disk its node from its namespace or its bus. */
int placement_node(const char *sysfs, dev_t device)
{
    char link[PATH_MAX], folder[PATH_MAX];
    snprintf(link, sizeof link, "%s/dev/block/%u:%u", sysfs, major(device), minor(device));
    if (!realpath(link, folder) || inherited_number(folder, "queue/dax") != 1)
        return -1;
    return inherited_number(folder, "numa_node");
}

#ifdef HAVE_NUMA
#include <numa.h>
#include <numaif.h>

static bool narrow_processors(int node)
{
    struct bitmask *allowed = numa_allocate_cpumask(), *near = numa_allocate_cpumask();
    bool narrowed = numa_sched_getaffinity(0, allowed) >= 0 && numa_node_to_cpus(node, near) == 0;
    for (unsigned cpu = 0; cpu < near->size; cpu++)
        if (!numa_bitmask_isbitset(allowed, cpu))
            numa_bitmask_clearbit(near, cpu);
    narrowed = narrowed && numa_bitmask_weight(near) > 0 && numa_sched_setaffinity(0, near) == 0;
    numa_bitmask_free(allowed);
    numa_bitmask_free(near);
    return narrowed;
}

bool placement_bind(int node)
{
    int policy;
    if (numa_available() < 0 || node < 0 || node > numa_max_node() ||
        get_mempolicy(&policy, NULL, 0, NULL, 0) || policy != MPOL_DEFAULT ||
        !narrow_processors(node))
        return false;
    numa_set_preferred(node);
    return true;
}

static bool has_many_nodes(void)
{
    return numa_available() >= 0 && numa_max_node() > 0;
}

#else

bool placement_bind(int node)
{
    (void)node;
    return false;
}

static bool has_many_nodes(void)
{
    return false;
}
#endif

void placement_follow(const char *pool_path)
{
    char copy[PATH_MAX];
    struct stat status;
    snprintf(copy, sizeof copy, "%s", pool_path);
    if (has_many_nodes() && (stat(pool_path, &status) == 0 || stat(dirname(copy), &status) == 0))
        placement_bind(placement_node("/sys", status.st_dev));
}
