#include "mpi/outdir.h"

#include "cli/console.h"

#include <dirent.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define WHOLE UINT32_MAX /* in place of a run */

struct scratch_name {
    char text[sizeof SCRATCH_TEMPLATE + 32];
};

static struct scratch_name scratch_name(const struct outdir *outdir, uint32_t job, uint32_t run)
{
    struct scratch_name name;
    snprintf(name.text, sizeof name.text, "%s/%u.%u", outdir->scratch, job, run);
    return name;
}

static int complain_in(const struct outdir *outdir, const char *path, int code)
{
    return complain("%s/%s: %s", outdir->path, path, strerror(code));
}

/* Makes every folder that `path` names before a slash. Returns -1 with errno if one fails. */
static int make_parents(int base, const char *path)
{
    char folder[PATH_MAX];
    for (const char *slash = path; *slash && (slash = strchr(slash + 1, '/'));) {
        snprintf(folder, sizeof folder, "%.*s", (int)(slash - path), path);
        if (mkdirat(base, folder, 0777) && errno != EEXIST)
            return -1;
    }
    return 0;
}

static DIR *open_folder(int base, const char *name)
{
    int descriptor = openat(base, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    DIR *folder = descriptor < 0 ? NULL : fdopendir(descriptor);
    if (!folder && descriptor >= 0)
        close(descriptor);
    return folder;
}

static void remove_scratch(const struct outdir *outdir, const char *name)
{
    DIR *folder = open_folder(outdir->descriptor, name);
    if (!folder)
        return;
    for (struct dirent *entry; (entry = readdir(folder));)
        unlinkat(dirfd(folder), entry->d_name, 0);
    closedir(folder);
    unlinkat(outdir->descriptor, name, AT_REMOVEDIR);
}

/* Live runs share a lock on the folder, so whoever can have it alone sees only dead runs' files. */
static void sweep_and_lock(const struct outdir *outdir)
{
    bool alone = flock(outdir->descriptor, LOCK_EX | LOCK_NB) == 0;
    DIR *folder = alone ? open_folder(outdir->descriptor, ".") : NULL;
    if (folder) {
        for (struct dirent *entry; (entry = readdir(folder));)
            if (fnmatch(".piefs-??????", entry->d_name, 0) == 0)
                remove_scratch(outdir, entry->d_name);
        closedir(folder);
    }
    flock(outdir->descriptor, LOCK_SH);
}

int outdir_join(struct outdir *outdir)
{
    outdir->descriptor = open(outdir->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return outdir->descriptor < 0 ? complain_in(outdir, "", errno) : EXIT_SUCCESS;
}

int outdir_begin(struct outdir *outdir)
{
    char scratch[PATH_MAX];
    int size = snprintf(scratch, sizeof scratch, "%s/" SCRATCH_TEMPLATE, outdir->path);
    if (size >= (int)sizeof scratch)
        return complain_in(outdir, "", ENAMETOOLONG);
    if (make_parents(AT_FDCWD, scratch))
        return complain_in(outdir, "", errno);
    if (outdir_join(outdir))
        return EXIT_FAILURE;
    sweep_and_lock(outdir);
    if (!mkdtemp(scratch))
        return complain_in(outdir, "", errno);
    memcpy(outdir->scratch, strrchr(scratch, '/') + 1, sizeof outdir->scratch);
    return EXIT_SUCCESS;
}

void outdir_end(struct outdir *outdir)
{
    if (*outdir->scratch)
        remove_scratch(outdir, outdir->scratch);
}

bool outdir_has(const struct outdir *outdir, const char *path)
{
    struct stat status;
    return fstatat(outdir->descriptor, path, &status, 0) == 0 && S_ISREG(status.st_mode);
}

static int move_into_place(const struct outdir *outdir, const char *name, const char *path)
{
    int base = outdir->descriptor;
    if (make_parents(base, path) || renameat(base, name, base, path))
        return complain_in(outdir, path, errno);
    return EXIT_SUCCESS;
}

int outdir_link(const struct outdir *outdir, const char *path, const char *target)
{
    struct scratch_name name = scratch_name(outdir, WHOLE, WHOLE);
    unlinkat(outdir->descriptor, name.text, 0);
    if (symlinkat(target, outdir->descriptor, name.text))
        return complain_in(outdir, path, errno);
    return move_into_place(outdir, name.text, path);
}

static int create(const struct outdir *outdir, const char *name)
{
    return openat(outdir->descriptor, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
}

int outdir_publish(const struct outdir *outdir, uint32_t job, const char *path,
                   struct piefs_task *task, struct piefs_file *file)
{
    char target[2 * PATH_MAX];
    struct scratch_name name = scratch_name(outdir, job, WHOLE);
    int descriptor = create(outdir, name.text);
    if (descriptor < 0)
        return complain_in(outdir, path, errno);
    snprintf(target, sizeof target, "%s/%s", outdir->path, path);
    int code = copy_out(task, file, path, descriptor, target);
    /* A rerun trusts whatever has its name, so the bytes are durable first. */
    if (!code && fsync(descriptor))
        code = complain_in(outdir, path, errno);
    if (close(descriptor) && !code)
        code = complain_in(outdir, path, errno);
    if (!code)
        code = move_into_place(outdir, name.text, path);
    if (code)
        unlinkat(outdir->descriptor, name.text, 0);
    return code;
}

int outdir_put_part(const struct outdir *outdir, uint32_t job, uint32_t run, const char *path,
                    const struct piefs_part *part)
{
    struct scratch_name name = scratch_name(outdir, job, run);
    int descriptor = create(outdir, name.text);
    if (descriptor < 0)
        return complain_in(outdir, path, errno);
    int error = write_fully(descriptor, part->bytes, part->length);
    if (close(descriptor) && !error)
        error = -errno;
    if (!error)
        return EXIT_SUCCESS;
    unlinkat(outdir->descriptor, name.text, 0);
    return complain_in(outdir, path, -error);
}

/* Mapped, so that the parts of a large result take nothing from the heap. */
int outdir_take_part(const struct outdir *outdir, uint32_t job, uint32_t run, const char *path,
                     struct piefs_part *out)
{
    struct stat status;
    struct scratch_name name = scratch_name(outdir, job, run);
    int descriptor = openat(outdir->descriptor, name.text, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return complain_in(outdir, path, errno);
    void *bytes = fstat(descriptor, &status)
                      ? MAP_FAILED
                      : mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, descriptor, 0);
    int code = errno;
    close(descriptor);
    unlinkat(outdir->descriptor, name.text, 0);
    if (bytes == MAP_FAILED)
        return complain_in(outdir, path, code);
    *out = (struct piefs_part){bytes, (size_t)status.st_size};
    return EXIT_SUCCESS;
}

void outdir_drop_part(struct piefs_part *part)
{
    if (part->bytes)
        munmap((void *)part->bytes, part->length);
}
