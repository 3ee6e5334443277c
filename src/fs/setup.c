#include "fs/setup.h"

#include <fnmatch.h>
#include <libgen.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/statvfs.h>
#include <sys/wait.h>
#include <unistd.h>

enum mount_outcome refuse_mount(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fputs("piefs: ", stderr);
    vfprintf(stderr, format, arguments);
    fputs("\n", stderr);
    va_end(arguments);
    return MOUNT_FAILED;
}

/* ---- Options ---- */

enum taker {
    FOR_NOBODY = 0,
    FOR_POOL = 1 << 0,
    FOR_FUSE = 1 << 1,
};

/* The first pattern that matches says whose an option is. */
static const struct {
    const char *pattern;
    unsigned takers;
} takers[] = {
    {"r[ow]", FOR_POOL | FOR_FUSE},
    {"@(undirected|threads|memory)?(=*)", FOR_POOL},
    /* What mount(8) and fstab add, and libfuse would refuse. */
    {"?(no)@(rel|strict|dir|)atime", FOR_NOBODY},
    {"?(no)@(lazytime|auto|user|users|owner|group|mand|iversion)", FOR_NOBODY},
    {"@(defaults|nofail|_netdev|silent|loud|comment=*|[xX]-*|)", FOR_NOBODY},
    /* A request that waits must never keep an interrupt from being read, so threads have no cap. */
    {"@(clone_fd|max_threads=*|max_idle_threads=*)", FOR_NOBODY},
    {"*", FOR_FUSE},
};

static int sort_option(void *data, const char *option, int key, struct fuse_args *unused)
{
    (void)key, (void)unused;
    struct setup *setup = data;
    size_t row = 0;
    while (fnmatch(takers[row].pattern, option, FNM_EXTMATCH))
        row++;
    if (!strcmp(option, "allow_other") || !strcmp(option, "allow_root"))
        setup->is_shared = true;
    if (!fnmatch("max_read=*", option, 0))
        setup->max_read = (unsigned)strtoul(strchr(option, '=') + 1, NULL, 10);
    if (takers[row].takers & FOR_POOL && fuse_opt_add_opt(&setup->pool_options, option))
        return -1;
    return takers[row].takers & FOR_FUSE ? fuse_opt_add_opt_escaped(&setup->fuse_options, option)
                                         : 0;
}

enum mount_outcome setup_options(struct setup *setup, const char *list)
{
    char *words[] = {"piefs", "-o", (char *)list, NULL};
    struct fuse_args arguments = FUSE_ARGS_INIT(list ? 3 : 1, words);
    int failed = fuse_opt_parse(&arguments, setup, NULL, sort_option);
    fuse_opt_free_args(&arguments);
    /* Without default_permissions the kernel checks no modes, and whoever gets in could write. */
    if (!failed && setup->is_shared)
        failed = fuse_opt_add_opt(&setup->fuse_options, "default_permissions");
    struct piefs_task *task = failed ? NULL : piefs_task_new();
    if (!task)
        return refuse_mount("out of memory");
    failed = piefs_check_options(task, setup->pool_options);
    if (failed)
        refuse_mount("%s", piefs_reason(task));
    piefs_task_free(task);
    return failed ? MOUNT_MISUSED : MOUNT_DONE;
}

void setup_destroy(struct setup *setup)
{
    free(setup->pool_options);
    free(setup->fuse_options);
}

/* ---- Paths ---- */

static enum mount_outcome check_device(void)
{
    int device = open("/dev/fuse", O_RDWR | O_CLOEXEC);
    if (device >= 0) {
        close(device);
        return MOUNT_DONE;
    }
    const char *remedy = errno == EACCES || errno == EPERM
                             ? "ask for access to it (its usual mode is 666)"
                             : "run 'modprobe fuse'";
    return refuse_mount("cannot open /dev/fuse: %s; %s, or start a container with '--device "
                        "/dev/fuse'. 'piefs ingest' and 'piefs cat' need no mount",
                        strerror(errno), remedy);
}

/* stat() may be answered from the kernel's cache, but this always goes to the daemon. */
bool is_dead_mount(const char *path)
{
    struct statvfs unused;
    return statvfs(path, &unused) && (errno == ENOTCONN || errno == ECONNABORTED);
}

static bool detach(const char *path)
{
    if (!umount2(path, MNT_DETACH))
        return true;
    char *words[] = {"fusermount3", "-u", "-q", "-z", "--", (char *)path, NULL};
    pid_t child;
    int status;
    return !posix_spawnp(&child, words[0], NULL, NULL, words, environ) &&
           waitpid(child, &status, 0) == child && status == 0;
}

static enum mount_outcome find_mountpoint(struct setup *setup, const char *given)
{
    while (is_dead_mount(given))
        if (!detach(given))
            return refuse_mount("%s is a mount whose daemon has died; run 'fusermount3 -u %s' as "
                                "the user who mounted it",
                                given, given);
    struct stat status;
    if (!realpath(given, setup->mountpoint) || stat(setup->mountpoint, &status)) {
        if (errno == ENOENT)
            return refuse_mount("the mountpoint %s does not exist; make it with 'mkdir -p %s'",
                                given, given);
        return refuse_mount("cannot reach the mountpoint %s: %s", given, strerror(errno));
    }
    if (!S_ISDIR(status.st_mode))
        return refuse_mount("the mountpoint %s is not a directory; the order is POOL MOUNTPOINT",
                            given);
    if (geteuid() != 0 && access(setup->mountpoint, W_OK))
        return refuse_mount(
            "no permission to mount on %s; choose a directory that you can write to", given);
    return MOUNT_DONE;
}

/* The pool need not exist yet. */
static enum mount_outcome find_pool(struct setup *setup, const char *given)
{
    if (realpath(given, setup->pool))
        return MOUNT_DONE;
    char for_folder[PATH_MAX], for_name[PATH_MAX], folder[PATH_MAX];
    snprintf(for_folder, sizeof for_folder, "%s", given);
    snprintf(for_name, sizeof for_name, "%s", given);
    if (errno != ENOENT || !realpath(dirname(for_folder), folder))
        return refuse_mount("cannot reach the pool %s: %s", given, strerror(errno));
    if (snprintf(setup->pool, PATH_MAX, "%s/%s", folder[1] ? folder : "", basename(for_name)) >=
        PATH_MAX)
        return refuse_mount("the pool's path is too long");
    return MOUNT_DONE;
}

static bool lies_under(const char *path, const char *folder)
{
    size_t size = folder[1] ? strlen(folder) : 0;
    return !strncmp(path, folder, size) && path[size] == '/';
}

enum mount_outcome setup_paths(struct setup *setup, const struct mount_request *request)
{
    setup->is_premounted = !fnmatch("/dev/fd/+([0-9])", request->mountpoint, FNM_EXTMATCH);
    if (setup->is_premounted)
        snprintf(setup->mountpoint, sizeof setup->mountpoint, "%s", request->mountpoint);
    else if (find_mountpoint(setup, request->mountpoint) || check_device())
        return MOUNT_FAILED;
    if (find_pool(setup, request->pool))
        return MOUNT_FAILED;
    if (lies_under(setup->pool, setup->mountpoint))
        return refuse_mount("the pool %s lies under its own mountpoint, which would hide it; keep "
                            "it outside %s",
                            request->pool, request->mountpoint);
    return MOUNT_DONE;
}
