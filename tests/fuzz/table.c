/* An input with a form feed is a table of sensors and then a wide table. Any other is read both as
 * readings and as sites. */
#include "support.h"

#include "../unit/support/bytes.h"

#include <string.h>

static void read_wide(const uint8_t *sensors, size_t sensors_size, const uint8_t *wide,
                      size_t wide_size) {
    nff_error error;
    /* There is one scratch file, and opening reads all of so small a table. */
    nff_reader *reader = nff_reader_open(bytes_as_file(wide, wide_size), &error);
    const nff_choices choices = {.sites_path = bytes_as_file(sensors, sensors_size),
                                 .missing = {2, {"-9999", "none"}}};
    if (reader) {
        nff_reader_choose(reader, &choices);
        fuzz_read_snapshots(reader);
    }
    nff_reader_close(reader);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const uint8_t *feed = memchr(data, '\f', size);
    if (feed) {
        read_wide(data, (size_t)(feed - data), feed + 1, size - (size_t)(feed - data) - 1);
        return 0;
    }
    nff_error error;
    nff_reader *reader = nff_reader_open(bytes_as_file(data, size), &error);
    if (reader)
        fuzz_read_snapshots(reader);
    nff_reader_close(reader);
    nff_sites_release(nff_read_sites(bytes_as_file(data, size), &error));
    return 0;
}
