#include "io/reader.h"

#include "io/covariates.h"
#include "io/netcdf/source.h"
#include "io/readings/assembler.h"
#include "io/stream/decoder.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct nff_reader {
    char *name;
    bool is_standard_input;
    nff_input *input;
    nff_snapshot_source *source;
    void *context;
    nff_content content;
    nff_decoder *decoder;
    bool is_netcdf;
    nff_netcdf_source *netcdf;
    const nff_choices *choices;
    bool only_sites, allows_censored;
    const char *expected_field;
    char renamed_field[NFF_MAX_NAME + 1];
    uint64_t count; /* of snapshots asked for */
    nff_transcript *transcript;
    nff_sensors *sensors;
    nff_table *table;
    nff_assembler *assembler;
};

static bool blame(const nff_reader *reader, nff_error *error) {
    return nff_fail_in(error, "%s", reader->name);
}

static bool start(nff_reader *reader, const char *path, nff_error *error) {
    nff_window first;
    reader->is_standard_input = strcmp(path, "-") == 0;
    reader->content = NFF_CONTENT_TABLE;
    reader->input = nff_input_open(path, error);
    if (!reader->input || !nff_input_peek(reader->input, NFF_MAGIC_BYTES, &first, error))
        return false;
    if (first.size == 0)
        return nff_fail(error, "empty input");
    reader->is_netcdf = nff_looks_like_netcdf(first);
    if (reader->is_netcdf)
        reader->content = NFF_CONTENT_SNAPSHOTS;
    if (!nff_looks_like_stream(first))
        return true;
    reader->decoder = nff_decoder_open(reader->input, &reader->content, error);
    return reader->decoder != NULL;
}

static nff_reader *new_reader(const char *name, nff_error *error) {
    static const nff_choices no_choices;
    nff_reader *reader = calloc(1, sizeof *reader);
    if (reader && (reader->name = strdup(name))) {
        reader->choices = &no_choices;
        return reader;
    }
    free(reader);
    (void)nff_out_of_memory(error);
    return NULL;
}

nff_reader *nff_reader_open(const char *path, nff_error *error) {
    nff_reader *reader = new_reader(strcmp(path, "-") == 0 ? "standard input" : path, error);
    if (!reader || start(reader, path, error) || blame(reader, error))
        return reader;
    nff_reader_close(reader);
    return NULL;
}

nff_reader *nff_reader_from(const char *name, nff_snapshot_source *next, void *context,
                            nff_error *error) {
    nff_reader *reader = new_reader(name, error);
    if (reader) {
        reader->content = NFF_CONTENT_SNAPSHOTS;
        reader->source = next;
        reader->context = context;
    }
    return reader;
}

nff_content nff_reader_content(const nff_reader *reader) {
    return reader->content;
}

const char *nff_reader_name(const nff_reader *reader) {
    return reader->name;
}

double nff_reader_fraction(const nff_reader *reader) {
    return reader->assembler                     ? nff_assembler_fraction(reader->assembler)
           : reader->input && !reader->is_netcdf ? nff_input_fraction(reader->input)
                                                 : -1;
}

void nff_reader_choose(nff_reader *reader, const nff_choices *choices) {
    reader->choices = choices;
}

void nff_reader_want_sites(nff_reader *reader) {
    reader->only_sites = true;
}

void nff_reader_allow_censored(nff_reader *reader) {
    reader->allows_censored = true;
}

void nff_reader_expect_field(nff_reader *reader, const char *field) {
    reader->expected_field = field;
}

void nff_reader_transcribe(nff_reader *reader, nff_transcript *transcript) {
    reader->transcript = transcript;
}

static bool expect(const nff_reader *reader, nff_content content, nff_error *error) {
    static const char *const kinds[] = {
        [NFF_CONTENT_SNAPSHOTS] = "a stream of snapshots",
        [NFF_CONTENT_TABLE] = "a table",
        [NFF_CONTENT_MODEL] = "a model",
        [NFF_CONTENT_CHECKPOINT] = "a checkpoint",
        [NFF_CONTENT_PARTIAL] = "a partial result",
    };
    static const char *const advice[NFF_LENGTH(kinds)][NFF_LENGTH(kinds)] = {
        [NFF_CONTENT_MODEL][NFF_CONTENT_SNAPSHOTS] = "; draw from it with nff-sample",
        [NFF_CONTENT_SNAPSHOTS][NFF_CONTENT_MODEL] = "; fit one with nff-fit",
        [NFF_CONTENT_TABLE][NFF_CONTENT_MODEL] = "; fit one with nff-fit",
    };
    const char *fix = advice[reader->content][content];
    return reader->content == content ||
           nff_fail(error, "%s: is %s, not %s%s", reader->name,
                    reader->is_netcdf                      ? "NetCDF"
                    : reader->content != NFF_CONTENT_TABLE ? kinds[reader->content]
                                                           : "a table or a damaged file",
                    kinds[content], fix ? fix : "");
}

nff_table *nff_reader_table(nff_reader *reader, nff_error *error) {
    if (reader->table || !expect(reader, NFF_CONTENT_TABLE, error))
        return reader->table;
    nff_heading_test expected = {nff_is_chosen_heading, reader->choices};
    if (reader->choices->sites_path) {
        reader->sensors = nff_sensors_read(reader->choices, error);
        if (!reader->sensors)
            return NULL;
        expected = (nff_heading_test){nff_is_sensor_heading, reader->sensors};
    }
    reader->table = nff_table_open(reader->input, reader->name, expected, error);
    return reader->table;
}

static const char *path_of(const nff_reader *reader) {
    return reader->is_standard_input ? NULL : reader->name;
}

static bool next_of_netcdf(nff_reader *reader, nff_snapshot *snapshot, bool *found,
                           nff_error *error) {
    if (!reader->netcdf)
        reader->netcdf = nff_netcdf_source_open(reader->input, path_of(reader), reader->name,
                                                reader->choices, error);
    return (reader->netcdf && nff_netcdf_source_next(reader->netcdf, snapshot, found, error)) ||
           blame(reader, error);
}

static bool next_of_table(nff_reader *reader, nff_snapshot *snapshot, bool *found,
                          nff_error *error) {
    if (!reader->assembler && nff_reader_table(reader, error))
        reader->assembler = nff_assembler_open(
            &(nff_readings_source){reader->name, path_of(reader), reader->table, reader->choices,
                                   reader->sensors, reader->only_sites, reader->transcript},
            error);
    return reader->assembler && nff_assembler_next(reader->assembler, snapshot, found, error);
}

static bool next_snapshot(nff_reader *reader, nff_snapshot *snapshot, bool *found,
                          nff_error *error) {
    *found = false;
    if (reader->source)
        return reader->source(reader->context, snapshot, found, error);
    if (reader->is_netcdf)
        return next_of_netcdf(reader, snapshot, found, error);
    if (!reader->decoder)
        return next_of_table(reader, snapshot, found, error);
    if (!expect(reader, NFF_CONTENT_SNAPSHOTS, error))
        return false;
    if (reader->count++ == 0 && !reader->only_sites)
        nff_warn_of_unused(reader->choices, "covariate", reader->name, "a stream");
    return nff_decoder_snapshot(reader->decoder, snapshot, found, error) || blame(reader, error);
}

static void rename_field(nff_reader *reader, nff_snapshot *snapshot) {
    nff_field *only = NULL;
    for (size_t f = 0; f < snapshot->field_count; f++) {
        if (nff_is_covariate(reader->choices, snapshot->fields[f].name))
            continue;
        if (only)
            return;
        only = &snapshot->fields[f];
    }
    if (!only || !*only->name ||
        (strcmp(only->name, "k") != 0 && strcmp(reader->expected_field, "k") != 0))
        return;
    if (!*reader->renamed_field)
        memcpy(reader->renamed_field, only->name, sizeof only->name);
    if (strcmp(reader->renamed_field, only->name) == 0)
        snprintf(only->name, sizeof only->name, "%s", reader->expected_field);
}

static bool check_exact(const nff_snapshot *snapshot, nff_error *error) {
    char place[NFF_POINT_TEXT];
    for (const nff_field *f = snapshot->fields; f < snapshot->fields + snapshot->field_count; f++)
        for (size_t i = 0; f->sides && i < f->sites->count; i++)
            if (f->sides[i] != NFF_EXACT)
                return nff_fail(
                    error,
                    "%s is censored (%c%g) at %s, and exact values are needed here; "
                    "nff-fit's default model and nff-fill take such readings",
                    f->name, f->sides[i] == NFF_AT_MOST ? '<' : '>', f->values[i],
                    nff_point_text(f->sites->coords + i * f->sites->dim, f->sites->dim, place));
    return true;
}

const nff_choices *nff_reader_choices(const nff_reader *reader) {
    return reader->choices;
}

bool nff_reader_next(nff_reader *reader, nff_snapshot *snapshot, bool *found, nff_error *error) {
    if (!next_snapshot(reader, snapshot, found, error))
        return false;
    if (*found && reader->expected_field)
        rename_field(reader, snapshot);
    return !*found ||
           ((reader->allows_censored || reader->only_sites || check_exact(snapshot, error)) &&
            nff_check_covariates(snapshot, reader->choices, error)) ||
           nff_fail_in(error, "%s: snapshot %s", reader->name, snapshot->name);
}

bool nff_reader_next_archive(nff_reader *reader, nff_content content, nff_archive *archive,
                             bool *found, nff_error *error) {
    nff_archive_free(archive);
    *found = false;
    return expect(reader, content, error) &&
           (nff_decoder_archive(reader->decoder, archive, found, error) || blame(reader, error));
}

void nff_reader_close(nff_reader *reader) {
    if (!reader)
        return;
    nff_assembler_close(reader->assembler);
    nff_table_close(reader->table);
    nff_sensors_free(reader->sensors);
    nff_netcdf_source_close(reader->netcdf);
    nff_decoder_close(reader->decoder);
    nff_input_close(reader->input);
    free(reader->name);
    free(reader);
}

bool nff_reader_only_archive(nff_reader *reader, nff_content content, nff_archive *archive,
                             nff_error *error) {
    nff_archive second = {0};
    bool found = false;
    const bool ok =
        nff_reader_next_archive(reader, content, archive, &found, error) &&
        nff_reader_next_archive(reader, content, &second, &found, error) &&
        (!found ||
         nff_fail(error, "%s: holds several files joined, where one is wanted", reader->name));
    nff_archive_free(&second);
    return ok;
}

bool nff_read_archive(const char *path, nff_content content, nff_archive *archive,
                      nff_error *error) {
    nff_reader *reader = nff_reader_open(path, error);
    const bool ok = reader && nff_reader_only_archive(reader, content, archive, error);
    nff_reader_close(reader);
    return ok;
}
