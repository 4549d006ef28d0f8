/* An input with a form feed is a table of sensors and then a wide table. Any other is read as
 * readings, as sites, and as a table to fill. */
#include "support.h"

#include "../unit/support/bytes.h"

#include "answer/retype.h"
#include "io/netcdf/source.h"

#include <stdlib.h>
#include <string.h>

static void give_back(const nff_transcript *transcript) {
    nff_error error;
    nff_gaps gaps;
    nff_output *output = nff_output_open("/dev/null", NFF_OUTPUT_TEXT, &error);
    if (!output || !nff_find_gaps(transcript, true, "fuzz", &gaps, &error))
        abort();
    for (size_t i = 0; i < gaps.gap_count; i++)
        for (size_t e = 0; e < NFF_ESTIMATES; e++)
            gaps.gaps[i].estimates[e] = e == NFF_LOW ? -1 : (double)(e * i);
    if (!nff_retype(transcript, &gaps, NFF_MEDIAN, NFF_ANY_ORDER, output, &error))
        abort();
    nff_output_close(output);
    nff_pool_free(&gaps.pool);
}

/* Closes the reader. */
static void read_table(nff_reader *reader, const nff_choices *choices) {
    nff_transcript transcript = {0};
    if (!reader)
        return;
    nff_reader_choose(reader, choices);
    nff_reader_allow_censored(reader);
    nff_reader_transcribe(reader, &transcript);
    fuzz_read_snapshots(reader);
    if (transcript.width > 0)
        give_back(&transcript);
    nff_reader_close(reader);
    nff_transcript_free(&transcript);
}

static void read_wide(const uint8_t *sensors, size_t sensors_size, const uint8_t *wide,
                      size_t wide_size) {
    nff_error error;
    /* There is one scratch file, and opening reads all of so small a table. */
    nff_reader *reader = nff_reader_open(bytes_as_file(wide, wide_size), &error);
    const nff_choices choices = {.sites_path = bytes_as_file(sensors, sensors_size),
                                 .missing = {2, {"-9999", "none"}}};
    read_table(reader, &choices);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (nff_looks_like_netcdf((nff_window){data, size})) /* which would fuzz libnetcdf */
        return -1;
    const uint8_t *feed = memchr(data, '\f', size);
    if (feed) {
        read_wide(data, (size_t)(feed - data), feed + 1, size - (size_t)(feed - data) - 1);
        return 0;
    }
    nff_error error;
    const nff_choices choices[] = {
        {0}, {.position = "0", .dates = NFF_DAY_FIRST}, {.covariates = {1, {"h"}}}};
    for (size_t i = 0; i < NFF_LENGTH(choices); i++)
        read_table(nff_reader_open(bytes_as_file(data, size), &error), &choices[i]);
    nff_sites_release(nff_read_sites(bytes_as_file(data, size), &error));
    return 0;
}
