#include "answer/transcribe.h"

#include "answer/line.h"
#include "io/file/cell.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool add_row(nff_transcript *transcript, const char *snapshot, const nff_field *field,
                    size_t site, nff_new_line *line, nff_error *error) {
    static const char *const signs[] = {",<", ",", ",>"};
    const size_t dim = field->sites->dim;
    nff_typed_cell cell = {.column = 2 + dim};
    char number[NFF_REAL_TEXT];
    memcpy(cell.point, field->sites->coords + site * dim, dim * sizeof(double));
    line->size = 0;
    nff_put_cell(line, snapshot, ',');
    nff_put_text(line, ",");
    nff_put_cell(line, field->name, ',');
    for (size_t d = 0; d <= dim; d++) {
        nff_put_text(line, signs[1 + (d < dim ? NFF_EXACT : nff_field_side(field, site))]);
        nff_put_bytes(line, number,
                      nff_format_real(d < dim ? cell.point[d] : field->values[site], number));
    }
    return (!line->out_of_memory || nff_out_of_memory(error)) &&
           nff_transcribe_line(transcript, line->text, NFF_LINE_ROW, error) &&
           nff_transcribe_cell(transcript, cell, snapshot, field->name, "", NULL, error);
}

bool nff_transcribe_snapshots(const nff_snapshots *record, const nff_choices *choices,
                              nff_transcript *transcript, nff_error *error) {
    const size_t dim = record->items->fields->sites->dim;
    char header[sizeof "snapshot,field,x,y,z,value"];
    snprintf(header, sizeof header, "snapshot,field,%.*svalue",
             (int)(2 * nff_min(dim, NFF_MAX_DIM)), "x,y,z,");
    transcript->style =
        (nff_table_style){.text.newline = "\n", .separator = ',', .decimal_mark = '.'};
    transcript->width = 3 + dim;
    transcript->naming = (nff_naming){.columns = {1, {0}}, .roles = {NFF_ROLE_SNAPSHOT}};
    nff_new_line line = {0};
    bool ok = nff_transcribe_line(transcript, header, NFF_LINE_HEADER, error);
    for (const nff_snapshot *s = record->items; s < record->items + record->count; s++)
        for (const nff_field *f = s->fields; f < s->fields + s->field_count; f++)
            for (size_t i = 0; ok && i < f->sites->count && !nff_is_covariate(choices, f->name);
                 i++)
                ok = add_row(transcript, s->name, f, i, &line, error);
    free(line.text);
    return ok;
}
