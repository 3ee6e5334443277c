/*
 * Records are given right checksums, so that mutations reach the code behind them. Opening and
 * checking must survive anything, and a pool that checks must answer and take changes.
 */
#include "pool/pool.h"
#include "fuzz/fuzz.h"
#include "pool/format.h"
#include "pool/wal_format.h"

#include <string.h>
#include <sys/resource.h>

enum {
    FLAG_UNDIRECTED = 1 << 0,
    FLAG_LOST_HEAD = 1 << 1,
    FLAG_LOG =
        1 << 2, /* the input ends with the cells of a log, whose epoch is in the bits above */
    EPOCH_SHIFT = 3,
};

#define LOG_CELLS 6
#define FILE_BYTES_MAX (64 << 20)

/* Stops at a record that overruns the file, and commits those before it. */
static void reseal(struct bytes file, uint8_t flags)
{
    struct task task;
    task_init(&task, NULL, 1);
    struct head head = {POOL_MAGIC, POOL_VERSION, flags & FLAG_UNDIRECTED, .end = FIRST_RECORD};
    head.check = head_check(&head);
    memcpy(file.data, &head, sizeof head);
    while (file.size - head.end >= sizeof(struct record)) {
        struct record *record = (struct record *)(file.data + head.end);
        uint64_t extent = record_span(record);
        if (extent > file.size - head.end)
            break;
        record_set_sums(&task, record, head.end);
        record->chain = head.chain = record_chain(record, head.chain);
        record->check = record_check(record, &head, head.end);
        head.end += extent;
    }
    head.check = head_check(&head) + (flags & FLAG_LOST_HEAD);
    memcpy(file.data + HEAD_SPACING, &head, sizeof head);
}

/* Makes the file's last page a log of these cells. One whose check is 0 stays unwritten. */
static void add_log(struct bytes file, const char *cells, uint32_t epoch)
{
    struct head head = {0};
    struct wal_anchor anchor = {file.size - WAL_PAGE, WAL_PAGE, .epoch = epoch};
    anchor.check = anchor_check(&anchor, &head);
    memcpy(file.data + ANCHOR_OFFSET, &anchor, sizeof anchor);
    for (size_t i = 0; i < LOG_CELLS; i++) {
        struct wal_cell cell;
        memcpy(&cell, cells + i * sizeof cell, sizeof cell);
        if (!cell.check)
            continue;
        cell.check = cell_check(&cell, wal_key(&head, epoch));
        cell_mask((struct wal_cell *)(file.data + anchor.offset) + i, &cell, wal_key(&head, epoch));
    }
}

/* A few kilobytes never need more memory than the fuzzer allows, whatever their counts claim. */
static bool is_fault(int status)
{
    return status == -EIO || status == -ENOMEM;
}

static const char *use(struct piefs_task *task, struct piefs *pool)
{
    static const char *const paths[] = {"log",
                                        "snapshots/all/out/1",
                                        "snapshots/all/in/2",
                                        "snapshots/all/bfs/1",
                                        "snapshots/all/sswp/1",
                                        "snapshots/all/wcc/all",
                                        "snapshots/all/edges/all"};
    static const char batch[] = "- 1 2\n- 3\n1 new 2\n";
    struct portrait portrait;
    uint64_t digest;
    for (size_t i = 0; i < COUNT_OF(paths); i++)
        if (is_fault(read_path(task, pool, paths[i], &digest)))
            return "a pool that checks gives EIO or ENOMEM";
    if (portray(task, pool, &portrait))
        return "a pool that checks cannot be read";
    if (is_fault(write_path(task, pool, "ingest/more", batch, strlen(batch))) ||
        is_fault(piefs_checkpoint(task, pool)) || is_fault(piefs_upgrade(task, pool)) ||
        is_fault(piefs_forget(task, pool, portrait.end)))
        return "a pool that checks takes no change";
    return NULL;
}

static const char *open_and_check(struct piefs_task *task, bool has_log)
{
    /* Opening folds a log away, so it is checked first. */
    struct piefs *pool = NULL;
    struct piefs_verdict verdict = {.size = sizeof verdict};
    bool was_whole = has_log && !piefs_check(task, "fuzzed.pool", FUZZ_OPTIONS, &verdict);
    uint64_t digest;
    int opened = piefs_open(task, "fuzzed.pool", FUZZ_OPTIONS, &pool);
    if (!opened)
        read_path(task, pool, "log", &digest);
    const char *wrong = was_whole ? "folding its log has damaged a whole pool" : NULL;
    int checked = piefs_check(task, "fuzzed.pool", FUZZ_OPTIONS, &verdict);
    if (!checked) {
        wrong = pool ? use(task, pool) : "a pool that checks does not open";
        if (!wrong && piefs_check(task, "fuzzed.pool", FUZZ_OPTIONS, &verdict))
            wrong = "a change to a whole pool has damaged it";
    }
    piefs_close(pool);
    return opened == -ENOMEM || checked == -ENOMEM ? "a small pool exhausts the memory" : wrong;
}

const char *fuzz_pool(struct piefs_task *task, const char *data, size_t size)
{
    size_t cells = size && data[0] & FLAG_LOG ? LOG_CELLS * sizeof(struct wal_cell) : 0;
    if (size <= cells)
        return NULL;
    size -= cells;
    size_t with_log = round_up(FIRST_RECORD + size, WAL_PAGE) + WAL_PAGE;
    struct bytes file = {calloc(with_log, 1), FIRST_RECORD + size - 1};
    if (!file.data)
        return "out of memory";
    memcpy(file.data + FIRST_RECORD, data + 1, size - 1);
    reseal(file, (uint8_t)data[0]);
    if (cells) {
        file.size = with_log;
        add_log(file, data + size, (uint8_t)data[0] >> EPOCH_SHIFT);
    }
    write_file("fuzzed.pool", file.data, file.size);
    free(file.data);

    /* A forged count must fail, and not spill until the disk is full. */
    struct rlimit usual;
    getrlimit(RLIMIT_FSIZE, &usual);
    setrlimit(RLIMIT_FSIZE,
              &(struct rlimit){LESSER(usual.rlim_cur, FILE_BYTES_MAX), usual.rlim_max});
    const char *wrong = open_and_check(task, cells > 0);
    setrlimit(RLIMIT_FSIZE, &usual);
    return wrong;
}
