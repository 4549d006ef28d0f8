#include "io/table/preview.h"

#include "io/table/framing.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_BYTES = 1 << 20, MOST_COMMENT_BYTES = 1 << 24, MOST_UNITS_ROWS = 5 };

bool nff_preview_lines(nff_preview *preview, nff_lines *lines, nff_error *error) {
    for (size_t count = 0, bytes = 0, comment_bytes = 0;
         count < NFF_PREVIEW_LINES && bytes < MOST_BYTES && comment_bytes < MOST_COMMENT_BYTES;) {
        const char *line = NULL;
        if (!nff_lines_next(lines, &line, error))
            return false;
        if (!line)
            break;
        const char **grown = nff_grow(preview->lines, &preview->capacity, preview->line_count + 1,
                                      sizeof(const char *));
        if (!grown)
            return nff_out_of_memory(error);
        preview->lines = grown;
        grown[preview->line_count++] = nff_pool_text(&preview->pool, line);
        count += *line != '#';
        *(*line == '#' ? &comment_bytes : &bytes) += nff_max(strlen(line), 80);
    }
    return nff_pool_ok(&preview->pool, error);
}

static bool is_data(const nff_row *row, size_t width) {
    const nff_census census = nff_row_census(row);
    return nff_row_is_whole(row, width) && nff_data_count(census) > 0;
}

/* How many of the first rows give units or formats. They are judged by the last row that could be
 * the first of data, since a row of units may itself hold a number. */
static size_t count_units_rows(const nff_preview *preview, size_t width) {
    size_t data = nff_min(preview->row_count, MOST_UNITS_ROWS + 1), count = 0;
    while (data > 0 && !is_data(&preview->rows[data - 1], width))
        data--;
    while (count + 1 < data && nff_is_units_row(&preview->rows[count], &preview->rows[data - 1]))
        count++;
    return count;
}

bool nff_preview_rows(nff_preview *preview, size_t width, nff_error *error) {
    size_t ends[NFF_PREVIEW_LINES] = {0};
    for (size_t i = preview->first_below;
         i < preview->line_count && preview->row_count < NFF_PREVIEW_LINES; i++) {
        nff_row *row = &preview->rows[preview->row_count];
        if (!row->open && preview->lines[i][0] == '#')
            continue;
        if (!nff_row_split(row, preview->lines[i], preview->dialect.separator, error))
            return false;
        if (!row->open && row->width > 0)
            ends[preview->row_count++] = i + 1;
    }
    const size_t units = count_units_rows(preview, width), count = preview->row_count;
    preview->body = units > 0 ? ends[units - 1] : preview->first_below;
    preview->row_count = 0;
    for (size_t i = units; i < count; i++) {
        const nff_row row = preview->rows[i];
        if (!nff_row_is_whole(&row, width))
            continue;
        preview->rows[i] = preview->rows[preview->row_count];
        preview->rows[preview->row_count++] = row;
    }
    return true;
}

void nff_preview_free(nff_preview *preview) {
    for (size_t i = 0; i < NFF_PREVIEW_LINES; i++)
        nff_row_free(&preview->rows[i]);
    free(preview->lines);
    nff_pool_free(&preview->pool);
}
