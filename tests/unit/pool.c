#include "pool/pool.h"
#include "pool/format.h"
#include "support/support.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

static struct pool *open_pool(enum pool_mode mode)
{
    struct pool *pool = NULL;
    OK(pool_open(task, "pool", mode, 5, &pool));
    return pool;
}

/* A record whose every byte is its kind. */
static const struct record *append(struct pool *pool, uint8_t kind, uint64_t size)
{
    struct record *record;
    void *payload;
    OK(pool_append(task, pool, kind, size, &record, &payload));
    memset(payload, kind, size);
    pool_seal(task, pool, record);
    return record;
}

static void commit(struct pool *pool, const char *kinds)
{
    for (; *kinds; kinds++)
        append(pool, (uint8_t)*kinds, 13);
    OK(pool_commit(task, pool));
}

/* The kinds of the records, with a full stop after each commit. */
static const char *contents(struct pool *pool)
{
    static char text[256];
    size_t size = 0;
    uint64_t cursor = 0;
    const struct record *record;
    int status;
    while ((status = pool_next(task, pool, &cursor, &record)) > 0 && size < sizeof text - 2) {
        OK(pool_verify(task, record));
        text[size++] = (char)record_kind(record);
        if (record_ends_commit(record))
            text[size++] = '.';
    }
    OK(status);
    text[size] = '\0';
    return text;
}

START_TEST(commits_survive_and_the_rest_does_not)
{
    struct pool *pool = open_pool(POOL_WRITE);
    commit(pool, "ab");
    append(pool, 'c', 0);
    uint64_t mark = pool_mark(pool);
    append(pool, 'x', 1 << 20);
    pool_rewind(pool, mark);
    commit(pool, "d");
    append(pool, 'y', 9);
    ck_assert_str_eq(contents(pool), "ab.cd.");
    pool_close(pool);
    for (enum pool_mode mode = POOL_READ; mode <= POOL_SALVAGE; mode++) {
        OK(pool_open(task, "pool", mode, 0, &pool));
        ck_assert_str_eq(contents(pool), "ab.cd.");
        ck_assert_uint_eq(pool_flags(pool), 5);
        OK(pool_check(task, pool));
        pool_close(pool);
    }
}
END_TEST

START_TEST(records_keep_their_addresses_and_readers_follow)
{
    struct pool *pool = open_pool(POOL_WRITE), *reader = open_pool(POOL_READ);
    const struct record *records[6], *record;
    for (size_t i = 0; i < COUNT_OF(records); i++) {
        records[i] = append(pool, (uint8_t)('a' + i), (UINT64_C(500) << 3 * i) + i);
        OK(pool_commit(task, pool));
        ck_assert_int_eq(pool_refresh(task, reader), 0);
    }
    ck_assert_str_eq(contents(reader), "a.b.c.d.e.f.");
    uint64_t cursor = 0;
    for (size_t i = 0; i < COUNT_OF(records); i++) {
        ck_assert_int_eq(pool_next(task, pool, &cursor, &record), 1);
        ck_assert_ptr_eq(record, records[i]);
        OK(pool_verify(task, record));
    }
    pool_close(reader);
    pool_close(pool);
}
END_TEST

START_TEST(a_draft_replaces_its_model)
{
    struct pool *pool = open_pool(POOL_WRITE), *reader = open_pool(POOL_READ), *draft;
    commit(pool, "a");
    OK(pool_draft(task, pool, NULL, &draft));
    commit(draft, "b");
    ck_assert_int_eq(pool_refresh(task, reader), 0);
    OK(pool_install(task, draft));
    ck_assert_int_eq(pool_refresh(task, reader), POOL_REPLACED);
    ck_assert_str_eq(contents(reader), "a.");
    FAILS(pool_commit(task, pool), EIO, "replaced");
    pool_close(pool);
    pool_close(reader);
    commit(draft, "c");
    reader = open_pool(POOL_READ);
    ck_assert_str_eq(contents(reader), "b.c.");
    pool_close(reader);
    pool_close(draft);
}
END_TEST

TEST_SUITE(pool)
{
    tcase_add_test(tests, commits_survive_and_the_rest_does_not);
    tcase_add_test(tests, records_keep_their_addresses_and_readers_follow);
    tcase_add_test(tests, a_draft_replaces_its_model);
}
