/* A string that grows. Appending to one that has failed does nothing, so check once at the end. */
#pragma once

#include "util/task.h"

struct text {
    struct task *task; /* the only field to set; the others start as zero */
    char *bytes;       /* ends in NUL once anything is appended; the owner calls mem_free() */
    size_t size, capacity;
    int error; /* 0 or -ENOMEM */
};

void text_add(struct text *text, const char *bytes, size_t size);
void text_puts(struct text *text, const char *string);
void text_printf(struct text *text, const char *format, ...) PRINTF_LIKE(2, 3);
