#include "io/table/csv.h"

#include "base/pool.h"
#include "base/report.h"
#include "io/file/cell.h"
#include "io/file/output.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* "x,y," for each site of a set, each ending in a NUL. Formatting numbers is most of the work. */
typedef struct {
    uint64_t serial;
    char *text;
    size_t capacity;
} site_cells;

struct nff_csv_writer {
    nff_output *output;
    size_t dim; /* 0 before the header */
    bool has_draws, committed, warned;
    char first_name[NFF_MAX_NAME + 1];
    uint64_t first_draw;
    site_cells cells[NFF_MAX_FIELDS];
};

nff_csv_writer *nff_csv_open(const char *path, nff_error *error) {
    nff_csv_writer *writer = calloc(1, sizeof *writer);
    if (writer || nff_out_of_memory(error)) {
        writer->output = nff_output_open(path, NFF_OUTPUT_TEXT, error);
        if (writer->output) {
            nff_output_mark_bulk(writer->output);
            return writer;
        }
    }
    free(writer);
    return NULL;
}

static void write_header(nff_csv_writer *writer, size_t dim) {
    writer->dim = dim;
    nff_output_print(writer->output, "snapshot,%sfield,%.*svalue\n",
                     writer->has_draws ? "draw," : "", (int)(2 * dim), "x,y,z,");
}

static bool admit(nff_csv_writer *writer, const nff_snapshot *snapshot, nff_error *error) {
    const size_t dim = snapshot->fields[0].sites->dim;
    if (writer->dim == 0) {
        memcpy(writer->first_name, snapshot->name, strlen(snapshot->name) + 1);
        writer->first_draw = snapshot->draw;
        writer->has_draws = snapshot->draw > 0;
        write_header(writer, dim);
    } else if (!writer->warned && snapshot->draw == writer->first_draw &&
               strcmp(snapshot->name, writer->first_name) == 0) {
        nff_warn("more than one snapshot is named %s, and in a table they will read back as one; "
                 "--renumber keeps them apart",
                 snapshot->name);
        writer->warned = true;
    }
    if (dim != writer->dim)
        return nff_fail(error, "snapshot %s is %zu-D, but the table is %zu-D", snapshot->name, dim,
                        writer->dim);
    return writer->has_draws || snapshot->draw == 0 ||
           nff_fail(error,
                    "snapshot %s is a conditional draw, but the table has no draw column; "
                    "put the draws first",
                    snapshot->name);
}

static bool format_sites(site_cells *cells, const nff_sites *sites, nff_error *error) {
    if (cells->serial == sites->serial)
        return true;
    char *text =
        nff_grow(cells->text, &cells->capacity, sites->count * (sites->dim * NFF_REAL_TEXT + 1), 1);
    if (!text)
        return nff_out_of_memory(error);
    cells->text = text;
    cells->serial = sites->serial;
    for (size_t i = 0; i < sites->count; i++) {
        for (size_t d = 0; d < sites->dim; d++) {
            text += nff_format_real(sites->coords[i * sites->dim + d], text);
            *text++ = ',';
        }
        *text++ = '\0';
    }
    return true;
}

static bool write_field(const nff_csv_writer *writer, const nff_snapshot *snapshot,
                        const nff_field *field, const char *place, nff_error *error) {
    nff_output *output = writer->output;
    char draw[NFF_REAL_TEXT] = ",";
    if (writer->has_draws)
        snprintf(draw, sizeof draw, ",%.0" PRIu64 ",", snapshot->draw); /* nothing for 0 */
    bool ok = true;
    for (size_t i = 0; ok && i < field->sites->count; i++, place += strlen(place) + 1) {
        nff_output_name(output, snapshot->name);
        nff_output_text(output, draw);
        nff_output_name(output, field->name);
        nff_output_text(output, ",");
        nff_output_text(output, place);
        if (nff_field_side(field, i) != NFF_EXACT)
            nff_output_text(output, field->sides[i] == NFF_AT_MOST ? "<" : ">");
        nff_output_real(output, field->values[i]);
        ok = nff_output_write(output, "\n", 1, error);
    }
    return ok;
}

bool nff_csv_put(nff_csv_writer *writer, const nff_snapshot *snapshot, nff_error *error) {
    bool ok = snapshot->field_count == 0 || admit(writer, snapshot, error);
    for (size_t f = 0; ok && f < snapshot->field_count; f++)
        ok = format_sites(&writer->cells[f], snapshot->fields[f].sites, error) &&
             write_field(writer, snapshot, &snapshot->fields[f], writer->cells[f].text, error);
    return ok;
}

bool nff_csv_commit(nff_csv_writer *writer, nff_error *error) {
    if (writer->dim == 0)
        write_header(writer, 1);
    return writer->committed = nff_output_commit(writer->output, error);
}

void nff_csv_close(nff_csv_writer *writer) {
    if (!writer)
        return;
    if (!writer->committed)
        nff_output_abandon(writer->output, "\"this table is incomplete\n");
    nff_output_close(writer->output);
    for (size_t f = 0; f < NFF_MAX_FIELDS; f++)
        free(writer->cells[f].text);
    free(writer);
}
