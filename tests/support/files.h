/* Whole files in memory, for tests that damage them. These abort if the system fails them. */
#pragma once

#include "util/base.h"

#include <stdlib.h>

struct bytes {
    char *data; /* for free() */
    size_t size;
};

struct bytes read_descriptor(int descriptor);
struct bytes read_file(const char *path);
void write_file(const char *path, const void *data, size_t size);
bool file_holds(const char *path, struct bytes bytes);
size_t size_of_file(const char *path);
void flip_byte(const char *path, size_t offset, uint8_t bits);
