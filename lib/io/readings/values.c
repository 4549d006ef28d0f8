#include "io/readings/values.h"

/* How open a column's heading leaves it to be the readings. */
typedef enum { NEVER, LAST_RESORT, DOUBTFUL, OPEN } openness;

static openness openness_of(const nff_table_layout *layout, size_t column) {
    const nff_role role = layout->columns.meanings[column].role;
    const char *heading = nff_table_heading(layout->columns.table, column);
    if (layout->columns.taken[column] || role == NFF_ROLE_INDEX || nff_is_label_heading(heading) ||
        nff_is_listed("x,station,site,sensor,flag,quality,unit,units", heading))
        return NEVER;
    if (role == NFF_ROLE_REMARK)
        return LAST_RESORT;
    if (role == NFF_ROLE_DEPTH && nff_has_words("*depth*", heading))
        return nff_column_profile(&layout->columns, column).has_decimals ? OPEN : DOUBTFUL;
    if (role == NFF_ROLE_X || role == NFF_ROLE_Y)
        return nff_has_words("*wind*,*velocity*,*error*", heading) ? OPEN : DOUBTFUL;
    const bool is_label = (role >= NFF_ROLE_YEAR && role <= NFF_ROLE_HOUR) ||
                          role == NFF_ROLE_ZONE || role == NFF_ROLE_STATION ||
                          role == NFF_ROLE_REPLICATE;
    return is_label ? DOUBTFUL : OPEN;
}

static nff_column_list find_left_over(const nff_table_layout *layout, openness rank, bool numeric) {
    nff_column_list found = {0};
    for (size_t c = 0; c < layout->columns.count && found.count < NFF_MAX_FIELDS; c++)
        if (openness_of(layout, c) == rank && (!numeric || nff_is_numeric(&layout->columns, c)))
            found.items[found.count++] = c;
    return found;
}

/* The first that looks measured. */
static nff_remedy guess_value(const nff_table_layout *layout, const nff_column_list *candidates) {
    nff_column_list guess = {candidates->count > 0, {candidates->items[0]}};
    for (size_t i = candidates->count; i-- > 0;) {
        const nff_profile profile = nff_column_profile(&layout->columns, candidates->items[i]);
        if (profile.has_decimals && profile.changes > 0)
            guess.items[0] = candidates->items[i];
    }
    return nff_remedy_of(layout->columns.table, "value", &guess);
}

bool nff_take_values(nff_table_layout *layout, nff_error *error) {
    nff_columns *columns = &layout->columns;
    if (!nff_take_chosen(columns, columns->choices->value, NFF_MAX_FIELDS, &layout->values,
                         error) ||
        !nff_take_usual(columns, NFF_ROLE_VALUE, "value", "value", &layout->values, error))
        return false;
    layout->headings_name_fields = layout->values.count > 1;
    if (layout->values.count > 0)
        return true;
    nff_column_list found = nff_find_role(columns, NFF_ROLE_VALUE, NFF_LIKELY_NAME);
    const bool named = found.count == 1;
    for (openness rank = OPEN; rank > NEVER && found.count == 0; rank--)
        found = find_left_over(layout, rank, true);
    if (found.count == 0)
        found = find_left_over(layout, OPEN, false);
    if (found.count != 1)
        return nff_ask(columns, "no column", "value", guess_value(layout, &found), error);
    nff_take_column(columns, found.items[0], &layout->values);
    /* A column that is empty at first may yet prove a rival. */
    for (size_t c = 0; !named && c < columns->count; c++)
        layout->watched[c] = openness_of(layout, c) == OPEN &&
                             nff_filled_count(nff_column_profile(columns, c).cells) == 0;
    return true;
}
