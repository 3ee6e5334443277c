/* A file that is open for writing: a label in ingest/, or `control`. See piefs_writer_open(). */
#pragma once

#include "tree/path.h"

/* These calls add their own failures to the journal. */
int writer_open(struct task *task, const struct place *place, struct piefs_writer **out);
int writer_write(struct piefs_writer *writer, const char *bytes, size_t size);
int writer_commit(struct piefs_writer *writer);
void writer_close(struct piefs_writer *writer);
