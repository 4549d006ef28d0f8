#include "model/checkpoint.h"

#include "base/report.h"
#include "io/reader.h"
#include "io/stream/writer.h"

#include <unistd.h>

static const char key_entry[] = "checkpoint.key";

bool nff_checkpoint_open(nff_checkpoint *checkpoint, const char *path, double interval,
                         uint64_t key, nff_error *error) {
    *checkpoint =
        (nff_checkpoint){.path = path, .interval = interval, .last_saved = nff_now(), .key = key};
    if (!path)
        return true;
    /* Learn now, not after the first interval, that the file cannot be written. */
    nff_output *trial = nff_output_open(path, NFF_OUTPUT_BINARY, error);
    if (!trial)
        return false;
    nff_output_close(trial);
    if (access(path, F_OK) != 0)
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

void nff_checkpoint_close(nff_checkpoint *checkpoint) {
    nff_archive_free(&checkpoint->resumed);
}
