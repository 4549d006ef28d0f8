/* Where output goes. A regular file is written aside and put in place whole; a pipe, a device or a
 * descriptor is written directly. */
#ifndef NFF_IO_FILE_TARGET_H
#define NFF_IO_FILE_TARGET_H

#include <stdbool.h>
#include <sys/types.h>

/* The same under every spelling and link. A file that does not exist yet is a name in a folder. */
typedef struct {
    dev_t device;
    ino_t inode;      /* 0 for a device such as /dev/null, which outputs may share */
    const char *name; /* empty if it exists */
} nff_file_identity;

typedef struct {
    int descriptor;
    char *path;      /* the file to replace, past any symbolic links; NULL if written directly */
    char *temporary; /* the name of the new file, if it has one yet */
    bool bulk;       /* if large, it is not worth waiting for the disk */
    bool synced;
    nff_file_identity identity;
} nff_target;

/* These leave the cause in errno. Close the target even if it failed to open. Once finished
 * and then placed, the file and its name outlast a power cut. */
bool nff_target_open(nff_target *target, const char *path);
bool nff_target_finish(nff_target *target);
bool nff_target_place(nff_target *target);
void nff_target_close(nff_target *target);

bool nff_targets_coincide(const nff_target *a, const nff_target *b);

/* Removes the file that a target for `path` placed, if any. Links to it stay. */
bool nff_target_remove(const char *path);

#endif
