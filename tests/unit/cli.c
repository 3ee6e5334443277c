#include "cli/meter.h"
#include "cli/placement.h"
#include "support/support.h"

#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

static const struct {
    struct reading reading;
    const char *line;
} lines[] = {
    {{"reading", 1200000000, 4800000000, 8, true},
     "reading 1.2 GB of 4.8 GB, 150.0 MB/s, 0:24 left"},
    {{"reading", 999999, 0, 65, true}, "reading 1.0 MB, 15.4 kB/s, 1:05 so far"},
    {{"reading", 3000, 2000, 1, true}, "reading 3.0 kB, 3.0 kB/s, 0:01 so far"},
    {{"reading", 0, 2000, 0, true}, "reading 0.0 kB, 0.0 kB/s, 0:00 so far"},
    {{"writing", 1, UINT64_MAX, 9, true}, "writing 0.0 kB of 18.4 EB, 0.0 kB/s, 999:59:59 left"},
    {{"evaluating", 16, 64, 1250, false}, "evaluating 25%, 0.0%/s, 1:02:30 left"},
    {{"evaluating", 5, 0, 2, false}, "evaluating, 0:02 so far"},
};

START_TEST(meter_gives_amount_rate_and_time)
{
    char line[METER_LINE_SIZE];
    meter_describe(&lines[_i].reading, line);
    ck_assert_str_eq(line, lines[_i].line);
}
END_TEST

static void make_parents(const char *path)
{
    char folder[256];
    for (const char *slash = path; (slash = strchr(slash + 1, '/'));) {
        snprintf(folder, sizeof folder, "%.*s", (int)(slash - path), path);
        ck_assert(mkdir(folder, 0700) == 0 || errno == EEXIST);
    }
}

static void put(const char *path, int number)
{
    make_parents(path);
    int file = creat(path, 0600);
    ck_assert_int_gt(dprintf(file, "%d\n", number), 0);
    close(file);
}

static dev_t add_device(unsigned minor, const char *folder)
{
    char link[64], target[256];
    snprintf(link, sizeof link, "sys/dev/block/259:%u", minor);
    snprintf(target, sizeof target, "../../../%s", folder);
    make_parents(link);
    ck_assert_int_eq(symlink(target, link), 0);
    return makedev(259, minor);
}

#define NAMESPACE "sys/devices/ndbus0/region1/namespace1.0"
#define PMEM NAMESPACE "/block/pmem1"
#define SSD "sys/devices/pci0/nvme/nvme0/nvme0n1"
#define MAPPED "sys/devices/virtual/block/dm-0"

START_TEST(only_a_dax_device_has_a_node)
{
    put("sys/devices/ndbus0/numa_node", 0);
    put(NAMESPACE "/numa_node", 1);
    put(PMEM "/queue/dax", 1);
    put(PMEM "/pmem1p2/partition", 2);
    put("sys/devices/pci0/numa_node", 1);
    put(SSD "/queue/dax", 0);
    put(MAPPED "/queue/dax", 1);
    ck_assert_int_eq(placement_node("sys", add_device(0, PMEM)), 1);
    ck_assert_int_eq(placement_node("sys", add_device(1, PMEM "/pmem1p2")), 1);
    ck_assert_int_eq(placement_node("sys", add_device(2, SSD)), -1);
    ck_assert_int_eq(placement_node("sys", add_device(3, MAPPED)), -1);
    ck_assert_int_eq(placement_node("sys", makedev(0, 25)), -1);
}
END_TEST

#ifdef HAVE_NUMA
#include <numa.h>
#include <numaif.h>

START_TEST(binding_respects_what_the_user_chose)
{
    cpu_set_t before, after;
    int cpu = sched_getcpu(), node = numa_node_of_cpu(cpu), policy;
    CPU_ZERO(&before);
    CPU_SET(cpu, &before);
    ck_assert_int_eq(sched_setaffinity(0, sizeof before, &before), 0);
    ck_assert(!placement_bind(-1));
    ck_assert(!placement_bind(numa_max_node() + 1));

    /* A kernel without NUMA, or a container that forbids its calls, leaves nothing to bind. */
    bool possible = numa_available() >= 0 && get_mempolicy(&policy, NULL, 0, NULL, 0) == 0 &&
                    policy == MPOL_DEFAULT;
    ck_assert_int_eq(placement_bind(node), possible);
    if (possible) {
        ck_assert_int_eq(get_mempolicy(&policy, NULL, 0, NULL, 0), 0);
        ck_assert_int_eq(policy, MPOL_PREFERRED);
    }
    ck_assert_int_eq(sched_getaffinity(0, sizeof after, &after), 0);
    ck_assert(CPU_EQUAL(&before, &after));
    ck_assert(!placement_bind(node));
}
END_TEST
#endif

TEST_SUITE(cli)
{
    tcase_add_loop_test(tests, meter_gives_amount_rate_and_time, 0, COUNT_OF(lines));
    tcase_add_test(tests, only_a_dax_device_has_a_node);
#ifdef HAVE_NUMA
    tcase_add_test(tests, binding_respects_what_the_user_chose);
#endif
}
