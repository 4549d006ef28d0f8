#include "support.h"

#include "../unit/support/bytes.h"
#include "base/parallel.h"
#include "base/report.h"
#include "io/stream/writer.h"
#include "io/table/csv.h"

#include <stdlib.h>
#include <string.h>

/* NOLINTNEXTLINE(readability-non-const-parameter): libFuzzer's signature */
int LLVMFuzzerInitialize(int *argc, char ***argv) {
    (void)argc;
    nff_report_start((*argv)[0], true);
    nff_runtime_start(1);
    return 0;
}

const char *fuzz_sealed_file(const uint8_t *data, size_t size) {
    unsigned char *copy = malloc(size + 1);
    if (!copy)
        abort();
    memcpy(copy, data, size);
    bytes_reseal(copy, size);
    const char *path = bytes_as_file(copy, size);
    free(copy);
    return path;
}

void fuzz_read_snapshots(nff_reader *reader) {
    nff_error error;
    nff_snapshot snapshot = {0};
    nff_writer *stream = NULL;
    nff_csv_writer *table = NULL;
    for (bool found = false; nff_reader_next(reader, &snapshot, &found, &error) && found;) {
        stream = stream ? stream : nff_writer_open("/dev/null", &error);
        table = table ? table : nff_csv_open("/dev/null", &error);
        if (!stream || !table || !nff_writer_put(stream, &snapshot, &error))
            abort();
        if (!nff_csv_put(table, &snapshot, &error))
            break; /* such as for a change of dimension */
    }
    nff_writer_close(stream);
    nff_csv_close(table);
    nff_snapshot_free(&snapshot);
}
