#include "io/file/file.h"

#include "base/pool.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_LINKS = 40, MOST_TRIES = 1000, PIPE_BYTES = 1 << 20, MOST_SYNCED_BYTES = 1 << 24 };

/* Temporary files that have names, for a signal to remove. */
static const char *_Atomic doomed[8];

static void remove_doomed(int number) {
    for (size_t i = 0; i < NFF_LENGTH(doomed); i++) {
        const char *name = doomed[i];
        if (name)
            unlink(name);
    }
    raise(number);
}

static void replace_doomed(const char *before, const char *after) {
    for (size_t i = 0; i < NFF_LENGTH(doomed); i++)
        if (atomic_compare_exchange_strong(&doomed[i], &before, after))
            return;
}

static void catch_fatal_signals(void) {
    static const int numbers[] = {SIGHUP, SIGINT, SIGPIPE, SIGTERM};
    const struct sigaction cleanup = {.sa_handler = remove_doomed, .sa_flags = (int)SA_RESETHAND};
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
    catch_fatal_signals();
    for (int attempt = 0; attempt < MOST_TRIES; attempt++) {
        snprintf(name, sizeof name, ".nff-%ld-%d", (long)getpid(), attempt);
        char *path = beside(target->path, name);
        if (!path)
            return false;
        const int result =
            target->descriptor >= 0
                ? linkat(AT_FDCWD, self, AT_FDCWD, path, AT_SYMLINK_FOLLOW)
                : (target->descriptor = open(path, O_WRONLY | O_CREAT | O_EXCL, 0666));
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
        target->descriptor = open(folder, O_WRONLY | O_TMPFILE, 0666);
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

bool nff_target_open(nff_target *target, const char *path) {
    *target = (nff_target){.descriptor = -1, .path = follow_links(path)};
    if (!target->path)
        return false;
    const int named = named_descriptor(target->path);
    struct stat old;
    const bool exists = named < 0 && stat(path, &old) == 0;
    if (named >= 0 || (exists && !S_ISREG(old.st_mode))) {
        free(target->path);
        target->path = NULL;
        target->descriptor = named >= 0 ? dup(named) : open(path, O_WRONLY | O_NOCTTY);
        if (target->descriptor < 0)
            return false;
        nff_widen_pipe(target->descriptor);
        return true;
    }
    if ((exists ? access(path, W_OK) != 0 : errno != ENOENT) || !open_aside(target))
        return false;
    if (exists)
        inherit_permissions(target->descriptor, &old);
    return true;
}

bool nff_target_write(const nff_target *target, const void *bytes, size_t size) {
    for (size_t done = 0; done < size;) {
        const ssize_t written = write(target->descriptor, (const char *)bytes + done, size - done);
        if (written >= 0)
            done += (size_t)written;
        else if (errno != EINTR)
            return false;
    }
    return true;
}

bool nff_target_commit(nff_target *target) {
    const int descriptor = target->descriptor;
    if (target->path) {
        /* Models and checkpoints should outlast a power cut. Bulk draws are not worth the wait. */
        if (lseek(descriptor, 0, SEEK_CUR) <= MOST_SYNCED_BYTES && fsync(descriptor) != 0 &&
            errno != EINVAL)
            return false;
        if (!target->temporary && !take_temporary_name(target))
            return false;
    }
    target->descriptor = -1;
    if (close(descriptor) != 0 || (target->path && rename(target->temporary, target->path) != 0))
        return false;
    forget_temporary_name(target);
    return true;
}

void nff_target_close(nff_target *target) {
    if (target->descriptor >= 0)
        close(target->descriptor);
    if (target->temporary)
        unlink(target->temporary);
    forget_temporary_name(target);
    free(target->path);
}

FILE *nff_scratch_file(nff_error *error) {
    const char *folder = getenv("TMPDIR");
    folder = folder && *folder ? folder : "/tmp";
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/nff-XXXXXX", folder);
    const int descriptor = mkstemp(path);
    FILE *file = descriptor >= 0 && unlink(path) == 0 ? fdopen(descriptor, "w+b") : NULL;
    if (file)
        return file;
    nff_error_set(error, NFF_FAILURE, "cannot make a temporary file in %s: %s; set TMPDIR", folder,
                  strerror(errno));
    if (descriptor >= 0)
        close(descriptor);
    return NULL;
}

void nff_widen_pipe(int descriptor) {
#ifdef F_SETPIPE_SZ
    fcntl(descriptor, F_SETPIPE_SZ, PIPE_BYTES);
#else
    (void)descriptor;
#endif
}
