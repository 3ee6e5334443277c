/*
 * The fuzz targets. Each works in the current folder, and says what went wrong or gives NULL.
 * tests/fuzz/run drives them with libFuzzer, and the unit tests replay tests/fuzz/inputs.
 */
#pragma once

#include "support/files.h"
#include "support/story.h"

#define FUZZ_OPTIONS "threads=1,memory=256M"

typedef const char *fuzz_target(struct piefs_task *task, const char *data, size_t size);

/* A line that names folders under ingest/, and then a file. */
fuzz_target fuzz_input;

/* A path in the tree. */
fuzz_target fuzz_path;

/* A byte of flags, and then a pool's records. */
fuzz_target fuzz_pool;
