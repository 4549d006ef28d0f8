#include "io/file/target.h"

#include "base/pool.h"
#include "io/file/file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_LINKS = 40, MOST_TRIES = 1000, BULK_BYTES = 1 << 24 };

/* Temporary files that have names, for a signal or a sudden exit to remove. */
static const char *_Atomic doomed[8];

static void remove_doomed(void) {
    for (size_t i = 0; i < NFF_LENGTH(doomed); i++) {
        const char *name = doomed[i];
        if (name)
            unlink(name);
    }
}

static void end_by_signal(int number) {
    remove_doomed();
    raise(number);
}

static void replace_doomed(const char *before, const char *after) {
    for (size_t i = 0; i < NFF_LENGTH(doomed); i++) {
        const char *expected = before;
        if (atomic_compare_exchange_strong(&doomed[i], &expected, after))
            return;
    }
}

static void catch_sudden_ends(void) {
    static atomic_flag caught = ATOMIC_FLAG_INIT;
    if (atomic_flag_test_and_set(&caught))
        return;
    at_quick_exit(remove_doomed);
    static const int numbers[] = {SIGHUP, SIGINT, SIGPIPE, SIGTERM, SIGXCPU, SIGUSR1, SIGUSR2};
    const struct sigaction cleanup = {.sa_handler = end_by_signal, .sa_flags = (int)SA_RESETHAND};
    for (size_t i = 0; i < NFF_LENGTH(numbers); i++) {
        struct sigaction current;
        if (sigaction(numbers[i], NULL, &current) == 0 && current.sa_handler == SIG_DFL)
            sigaction(numbers[i], &cleanup, NULL);
    }
}

/* `name` in the folder of `path`, to be freed. */
static char *beside(const char *path, const char *name) {
    const char *slash = strrchr(path, '/');
    const size_t folder = slash && name[0] != '/' ? (size_t)(slash - path) + 1 : 0;
    const size_t size = folder + strlen(name) + 1;
    char *joined = malloc(size);
    if (joined)
        snprintf(joined, size, "%.*s%s", (int)folder, path, name);
    return joined;
}

/* The open descriptor that a path such as /dev/fd/1 names, or −1. */
static int named_descriptor(const char *path) {
    static const char *const folders[] = {"/dev/fd/", "/proc/self/fd/"};
    if (strcmp(path, "-") == 0 || strcmp(path, "/dev/stdout") == 0)
        return STDOUT_FILENO;
    for (size_t i = 0; i < NFF_LENGTH(folders); i++) {
        const size_t length = strlen(folders[i]);
        if (strncmp(path, folders[i], length) != 0)
            continue;
        char *end = NULL;
        const long number = strtol(path + length, &end, 10);
        if (end != path + length && !*end && number >= 0 && number <= INT_MAX)
            return (int)number;
    }
    return -1;
}

/* Unlike realpath, this also follows a link to a file that does not exist yet. */
static char *follow_links(const char *path) {
    char *current = strdup(path);
    for (int hops = 0; current && hops < MOST_LINKS && named_descriptor(current) < 0; hops++) {
        char link[PATH_MAX];
        const ssize_t length = readlink(current, link, sizeof link - 1);
        if (length < 0)
            break;
        link[length] = '\0';
        char *next = beside(current, link);
        free(current);
        current = next;
    }
    return current;
}

/* Gives the nameless file a temporary name, or creates a file under one. */
static bool take_temporary_name(nff_target *target) {
    char name[64], self[64];
    snprintf(self, sizeof self, "/proc/self/fd/%d", target->descriptor);
    catch_sudden_ends();
    for (int attempt = 0; attempt < MOST_TRIES; attempt++) {
        snprintf(name, sizeof name, ".nff-%ld-%d", (long)getpid(), attempt);
        char *path = beside(target->path, name);
        if (!path)
            return false;
        const int result =
            target->descriptor >= 0
                ? linkat(AT_FDCWD, self, AT_FDCWD, path, AT_SYMLINK_FOLLOW)
                : (target->descriptor = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666));
        if (result >= 0) {
            target->temporary = path;
            replace_doomed(NULL, path);
            return true;
        }
        free(path);
        if (errno != EEXIST)
            break;
    }
    return false;
}

static void forget_temporary_name(nff_target *target) {
    replace_doomed(target->temporary, NULL);
    free(target->temporary);
    target->temporary = NULL;
}

/* A file without a name leaves nothing behind, even after SIGKILL. */
static bool open_aside(nff_target *target) {
#ifdef O_TMPFILE
    char *folder = beside(target->path, ".");
    if (folder && access("/proc/self/fd", X_OK) == 0)
        target->descriptor = open(folder, O_WRONLY | O_TMPFILE | O_CLOEXEC, 0666);
    free(folder);
#endif
    return target->descriptor >= 0 || take_temporary_name(target);
}

/* As far as this user and this file system allow. */
static void inherit_permissions(int descriptor, const struct stat *old) {
    const bool same_group = fchown(descriptor, old->st_uid, old->st_gid) == 0 ||
                            fchown(descriptor, (uid_t)-1, old->st_gid) == 0;
    fchmod(descriptor, old->st_mode & (same_group ? 0777 : 0707));
}

static nff_file_identity identity_of(const struct stat *status, const char *name) {
    return (nff_file_identity){status->st_dev, S_ISCHR(status->st_mode) ? 0 : status->st_ino, name};
}

static bool identify_new_file(nff_target *target) {
    const char *slash = strrchr(target->path, '/');
    char *folder = beside(target->path, ".");
    struct stat status;
    const bool found = folder && stat(folder, &status) == 0;
    if (found)
        target->identity = identity_of(&status, slash ? slash + 1 : target->path);
    free(folder);
    return found;
}

/* One that the caller opened for writing. Our own outputs are marked to close on exec. */
static int copy_descriptor(int descriptor) {
    if (fcntl(descriptor, F_GETFD) == 0 && (fcntl(descriptor, F_GETFL) & O_ACCMODE) != O_RDONLY)
        return fcntl(descriptor, F_DUPFD_CLOEXEC, 0);
    errno = EBADF;
    return -1;
}

static bool write_directly(nff_target *target, int descriptor) {
    struct stat status;
    target->descriptor = descriptor;
    if (descriptor < 0 || fstat(descriptor, &status) != 0)
        return false;
    free(target->path);
    target->path = NULL;
    target->identity = identity_of(&status, "");
    nff_widen_pipe(descriptor);
    return true;
}

bool nff_target_open(nff_target *target, const char *path) {
    *target = (nff_target){.descriptor = -1, .path = follow_links(path)};
    if (!target->path)
        return false;
    const int named = named_descriptor(target->path);
    if (named >= 0)
        return write_directly(target, copy_descriptor(named));
    struct stat old;
    if (stat(path, &old) != 0)
        return errno == ENOENT && identify_new_file(target) && open_aside(target);
    if (!S_ISREG(old.st_mode))
        return write_directly(target, open(path, O_WRONLY | O_NOCTTY | O_CLOEXEC));
    target->identity = identity_of(&old, "");
    if (access(path, W_OK) != 0 || !open_aside(target))
        return false;
    inherit_permissions(target->descriptor, &old);
    return true;
}

/* Some file systems cannot, which is no failure. */
static bool sync_to_disk(int descriptor) {
    return fsync(descriptor) == 0 || errno == EINVAL || errno == ENOTSUP;
}

/* A folder that we may write but not read cannot be synced. */
static bool sync_folder(const char *path) {
    char *name = beside(path, ".");
    const int folder = name ? open(name, O_RDONLY | O_DIRECTORY) : -1;
    free(name);
    if (folder < 0)
        return errno == EACCES;
    const bool ok = sync_to_disk(folder);
    return close(folder) == 0 && ok;
}

bool nff_target_finish(nff_target *target) {
    const int descriptor = target->descriptor;
    struct stat status;
    if (fstat(descriptor, &status) != 0)
        return false;
    target->synced = S_ISREG(status.st_mode) && !(target->bulk && status.st_size > BULK_BYTES);
    if ((target->synced && !sync_to_disk(descriptor)) ||
        (target->path && !target->temporary && !take_temporary_name(target)))
        return false;
    target->descriptor = -1;
    return close(descriptor) == 0;
}

bool nff_target_place(nff_target *target) {
    if (!target->path)
        return true;
    if (rename(target->temporary, target->path) != 0)
        return false;
    forget_temporary_name(target);
    return !target->synced || sync_folder(target->path);
}

void nff_target_close(nff_target *target) {
    if (target->descriptor >= 0)
        close(target->descriptor);
    if (target->temporary)
        unlink(target->temporary);
    forget_temporary_name(target);
    free(target->path);
}

bool nff_targets_coincide(const nff_target *a, const nff_target *b) {
    const nff_file_identity *first = &a->identity, *second = &b->identity;
    return first->inode != 0 && first->inode == second->inode && first->device == second->device &&
           strcmp(first->name, second->name) == 0;
}

bool nff_target_remove(const char *path) {
    char *file = follow_links(path);
    const bool ok = file && (unlink(file) == 0 || errno == ENOENT);
    free(file);
    return ok;
}
