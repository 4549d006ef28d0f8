#include "model/checkpoint.h"

#include "base/report.h"
#include "io/file/target.h"
#include "io/reader.h"
#include "io/stream/writer.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char key_entry[] = "checkpoint.key";

bool nff_checkpoint_try(const char *path, nff_error *error) {
    if (!path)
        return true;
    struct stat status;
    if (strcmp(path, "-") == 0 || (stat(path, &status) == 0 && !S_ISREG(status.st_mode)))
        return nff_misuse(error, "--checkpoint needs a file of its own");
    nff_output *trial = nff_output_open(path, NFF_OUTPUT_BINARY, error);
    const bool ok = trial || nff_fail_in(error, "--checkpoint");
    nff_output_close(trial);
    return ok;
}

bool nff_checkpoint_open(nff_checkpoint *checkpoint, const char *path, double interval,
                         uint64_t key, nff_error *error) {
    *checkpoint =
        (nff_checkpoint){.path = path, .interval = interval, .last_saved = nff_now(), .key = key};
    if (!nff_checkpoint_try(path, error))
        return false;
    if (!path || access(path, F_OK) != 0)
        return true;
    if (!nff_read_archive(path, NFF_CONTENT_CHECKPOINT, &checkpoint->resumed, error))
        return false;
    const uint64_t *stored =
        nff_archive_get(&checkpoint->resumed, NFF_U64, 1, error, "%s", key_entry);
    if (!stored || *stored != key)
        return nff_fail(error,
                        "%s: this checkpoint is of other data, other settings or another version; "
                        "remove it to start afresh",
                        path);
    nff_note("resuming from %s", path);
    return true;
}

bool nff_checkpoint_due(const nff_checkpoint *checkpoint) {
    return checkpoint->path && nff_now() - checkpoint->last_saved >= checkpoint->interval;
}

bool nff_checkpoint_save(nff_checkpoint *checkpoint, nff_archive *state, nff_error *error) {
    nff_archive_put(state, NFF_U64, &checkpoint->key, 1, "%s", key_entry);
    nff_output *output = nff_output_open(checkpoint->path, NFF_OUTPUT_BINARY, error);
    const bool ok = output && nff_write_archive(output, NFF_CONTENT_CHECKPOINT, state, error) &&
                    nff_output_commit(output, error);
    nff_output_close(output);
    nff_archive_free(state);
    checkpoint->last_saved = nff_now();
    return ok;
}

void nff_checkpoint_remove(const char *path) {
    if (path && !nff_target_remove(path))
        nff_warn("%s: %s", path, strerror(errno));
}

void nff_checkpoint_close(nff_checkpoint *checkpoint) {
    nff_archive_free(&checkpoint->resumed);
}
