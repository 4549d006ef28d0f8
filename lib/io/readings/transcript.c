#include "io/readings/transcript.h"

#include <stdlib.h>
#include <string.h>

static bool add_text(nff_transcript *t, const char *text, size_t *offset, nff_error *error) {
    const size_t size = strlen(text) + 1;
    char *grown = nff_grow(t->text, &t->text_room, t->text_size + size, 1);
    if (!grown)
        return nff_out_of_memory(error);
    t->text = grown;
    *offset = t->text_size;
    memcpy(grown + t->text_size, text, size);
    t->text_size += size;
    return true;
}

/* Keeps the text that is at `offset` already, if it is the same. */
static bool share_text(nff_transcript *t, const char *text, size_t *offset, nff_error *error) {
    return strcmp(nff_typed(t, *offset), text) == 0 || add_text(t, text, offset, error);
}

bool nff_transcribe_line(void *transcript, const char *line, nff_line_kind kind, nff_error *error) {
    nff_transcript *t = transcript;
    nff_line *lines = nff_grow(t->lines, &t->line_room, t->line_count + 1, sizeof *lines);
    if (!lines)
        return nff_out_of_memory(error);
    t->lines = lines;
    lines[t->line_count] = (nff_line){.kind = kind, .first_cell = t->cell_count};
    return add_text(t, line, &lines[t->line_count++].text, error);
}

bool nff_transcribe_cell(nff_transcript *t, nff_typed_cell cell, const char *snapshot,
                         const char *field, const char *station, const double *covariates,
                         nff_error *error) {
    const size_t count = t->cell_count, width = t->covariate_count;
    nff_typed_cell *cells = nff_grow(t->cells, &t->cell_room, count + 1, sizeof *cells);
    t->cells = cells ? cells : t->cells;
    double *known = nff_grow(t->covariates, &t->covariate_room, (count + 1) * width, sizeof *known);
    t->covariates = known ? known : t->covariates;
    if (!cells || !known)
        return nff_out_of_memory(error);
    nff_line *line = &t->lines[t->line_count - 1];
    /* The cell above usually has the same field and station. */
    const size_t above = line > t->lines ? line[-1].cell_count : 0;
    cell.field = above ? cells[count - above].field : 0;
    cell.station = above ? cells[count - above].station : 0;
    if (!share_text(t, snapshot, &line->name, error) || !share_text(t, field, &cell.field, error) ||
        !share_text(t, station, &cell.station, error))
        return false;
    for (size_t i = 0; i < width; i++)
        known[count * width + i] = covariates[i];
    cells[t->cell_count++] = cell;
    line->cell_count++;
    return true;
}

bool nff_transcript_rename(nff_transcript *t, const char *field, const char *name,
                           nff_error *error) {
    size_t renamed = 0;
    if (!add_text(t, name, &renamed, error))
        return false;
    for (size_t i = 0; i < t->cell_count; i++)
        if (strcmp(nff_typed(t, t->cells[i].field), field) == 0)
            t->cells[i].field = renamed;
    return true;
}

void nff_transcript_free(nff_transcript *transcript) {
    free(transcript->text);
    free(transcript->lines);
    free(transcript->cells);
    free(transcript->covariates);
    *transcript = (nff_transcript){0};
}
