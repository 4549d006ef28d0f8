#include "support.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    nff_error error;
    nff_reader *reader = nff_reader_open(fuzz_sealed_file(data, size), &error);
    const nff_content content = reader ? nff_reader_content(reader) : NFF_CONTENT_TABLE;
    nff_archive archive = {0};
    if (content == NFF_CONTENT_SNAPSHOTS)
        fuzz_read_snapshots(reader);
    else if (content != NFF_CONTENT_TABLE)
        nff_reader_only_archive(reader, content, &archive, &error);
    nff_archive_free(&archive);
    nff_reader_close(reader);
    return 0;
}
