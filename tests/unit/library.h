/* What the suites that go through piefs.h share: one pool, and short ways to write and read it. */
#pragma once

#include "piefs/piefs.h"
#include "support/support.h"

/* As OK() and FAILS(), for calls that take `caller`. */
#define DONE(call) expect_outcome(call, 0, "", #call, __LINE__)
#define REFUSED(call, code, words) expect_outcome(call, code, words, #call, __LINE__)

extern struct piefs_task *caller;
extern struct piefs *pool;

/* Opens test.pool before each test of the suite, and closes it afterwards. */
void use_library(TCase *tests);

void reopen(const char *options);
void expect_outcome(int64_t status, int code, const char *words, const char *call, int line);

int write_path(const char *path, const char *text);

/* Commits 50,000 random edges among the vertices 0 to 9999. */
void make_slow_graph(void);

/* These assert success. The text lasts until the next call of either. */
const char *read_path(const char *path);
const char *read_whole(struct piefs_file *file);

uint64_t status_number(const char *key);
