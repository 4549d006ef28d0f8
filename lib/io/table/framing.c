#include "io/table/framing.h"

#include "io/table/headings.h"

#include <ctype.h>
#include <string.h>

bool nff_is_units_row(const nff_row *row, const nff_row *data) {
    nff_census over_data = {0};
    size_t pure = 0; /* units of pure numbers, as CF writes them */
    for (size_t i = 0; i < row->width; i++) {
        const char *cell = nff_row_cell(row, i);
        const nff_cell_kind below = nff_kind_of_cell(nff_row_cell(data, i));
        if (below != NFF_CELL_NUMBER && below != NFF_CELL_TIME)
            continue;
        over_data.of[nff_kind_of_cell(cell)]++;
        pure += nff_is_listed("1,1e-3,0.001,1e-6", cell);
    }
    const size_t words = over_data.of[NFF_CELL_TEXT];
    return words > 0 && nff_data_count(over_data) == (words > 1 ? pure : 0);
}

bool nff_is_footer(const nff_row *row, const nff_body *body) {
    const char *first = nff_row_cell(row, 0);
    const bool whole = nff_row_is_whole(row, body->width);
    if (whole && !body->starts_with_data)
        return false;
    /* A date that was cut short starts with a digit, but so does "25 rows". */
    if ((isdigit((unsigned char)*first) && (whole || !nff_has_words("*rows*,*records*", first))) ||
        nff_kind_of_cell(first) != NFF_CELL_TEXT)
        return false;
    if (nff_is_summary_name(first))
        return true;
    const nff_census census = nff_row_census(row);
    const bool marked = strchr(first, ':') || nff_has_words("end,end of*,eof", first) ||
                        !first[strspn(first, "`=*_-")];
    if (whole)
        return nff_data_count(census) == 0 || (marked && nff_filled_count(census) < body->width);
    return marked || ((body->after_gap || body->starts_with_data) && nff_data_count(census) < 2);
}
