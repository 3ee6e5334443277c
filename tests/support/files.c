#include "support/files.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static void require(bool condition, const char *what)
{
    if (!condition) {
        perror(what);
        abort();
    }
}

struct bytes read_descriptor(int descriptor)
{
    struct stat status;
    require(!fstat(descriptor, &status), "fstat");
    struct bytes bytes = {malloc((size_t)status.st_size + 1), (size_t)status.st_size};
    require(bytes.data && pread(descriptor, bytes.data, bytes.size, 0) == status.st_size, "read");
    return bytes;
}

struct bytes read_file(const char *path)
{
    int file = open(path, O_RDONLY);
    require(file >= 0, path);
    struct bytes bytes = read_descriptor(file);
    close(file);
    return bytes;
}

/* Without O_TRUNC, after which ext4 would write the file out at its close. */
void write_file(const char *path, const void *data, size_t size)
{
    int file = open(path, O_WRONLY | O_CREAT, 0600);
    require(file >= 0 && write(file, data, size) == (ssize_t)size, path);
    require(size_of_file(path) == size || !ftruncate(file, (off_t)size), path);
    close(file);
}

bool file_holds(const char *path, struct bytes bytes)
{
    struct bytes found = read_file(path);
    bool same = found.size == bytes.size && !memcmp(found.data, bytes.data, bytes.size);
    free(found.data);
    return same;
}

size_t size_of_file(const char *path)
{
    struct stat status;
    require(!stat(path, &status), path);
    return (size_t)status.st_size;
}

void flip_byte(const char *path, size_t offset, uint8_t bits)
{
    int file = open(path, O_RDWR);
    uint8_t byte = 0;
    require(file >= 0 && pread(file, &byte, 1, (off_t)offset) == 1, path);
    byte ^= bits;
    require(pwrite(file, &byte, 1, (off_t)offset) == 1, path);
    close(file);
}
