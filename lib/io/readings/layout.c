#include "io/readings/layout.h"

#include "base/report.h"
#include "io/readings/places.h"
#include "io/readings/values.h"

enum { MOST_REMEDIES = 4 };

/* They mark a column of fields in any language. */
static const char common_quantities[] =
    "no2,nox,o3,ozone,so2,co2,ch4,pm10,pm25,pm2.5,tmax,tmin,prcp,temperature,humidity,nitrate";

static const char *heading_of(const nff_table_layout *layout, size_t column) {
    return nff_table_heading(layout->columns.table, column);
}

static bool take_chosen(const nff_readings_source *source, nff_table_layout *layout,
                        nff_error *error) {
    const nff_choices *choices = source->choices;
    nff_columns *columns = &layout->columns;
    double seconds = 0;
    if (!nff_take_chosen(columns, choices->snapshot, NFF_MAX_FIELDS, &layout->naming.columns,
                         error)) {
        const nff_error cause = *error;
        if (nff_parse_time(choices->snapshot, NFF_ANY_ORDER, &seconds))
            nff_error_set(error, cause.status, "%s; nff-cat --select picks snapshots",
                          cause.message);
        return false;
    }
    for (size_t i = 0; i < choices->ignored.count; i++)
        if (!nff_take_chosen(columns, choices->ignored.items[i], NFF_MAX_FIELDS,
                             &(nff_column_list){0}, error))
            return false;
    return nff_take_chosen(columns, choices->field_column, NFF_MAX_FIELDS, &layout->field, error) &&
           nff_take_chosen(columns, choices->station, 1, &layout->station, error) &&
           nff_take_chosen(columns, source->sensors ? NULL : choices->coords, NFF_MAX_DIM,
                           &layout->coords, error);
}

/* Keeps the columns that --value names from other uses, as when `time` is a reading. */
static void reserve_values(nff_table_layout *layout, bool reserved) {
    nff_columns *columns = &layout->columns;
    nff_error unused;
    if (reserved)
        nff_take_chosen(columns, columns->choices->value, NFF_MAX_FIELDS, &layout->values, &unused);
    for (; !reserved && layout->values.count > 0; layout->values.count--)
        columns->taken[layout->values.items[layout->values.count - 1]] = false;
}

/* Takes the first column with a likely name for the role that holds words, if `list` is empty. */
static void take_words(nff_table_layout *layout, nff_role role, nff_column_list *list) {
    const nff_column_list found = nff_find_role(&layout->columns, role, NFF_LIKELY_NAME);
    for (size_t i = 0; i < found.count && list->count == 0; i++)
        if (nff_column_profile(&layout->columns, found.items[i]).cells.of[NFF_CELL_TEXT] > 0)
            nff_take_column(&layout->columns, found.items[i], list);
}

/* The same, or else the first that holds whole numbers, as codes are. */
static void take_likely(nff_table_layout *layout, nff_role role, nff_column_list *list) {
    take_words(layout, role, list);
    const nff_column_list found = nff_find_role(&layout->columns, role, NFF_LIKELY_NAME);
    for (size_t i = 0; i < found.count && list->count == 0; i++)
        if (!nff_is_listed("quantity,element,metric", heading_of(layout, found.items[i])) &&
            nff_is_numeric(&layout->columns, found.items[i]) &&
            !nff_column_profile(&layout->columns, found.items[i]).has_decimals)
            nff_take_column(&layout->columns, found.items[i], list);
}

/* Takes the first free column that has one of these cells, if `list` is empty. */
static void take_by_cells(nff_table_layout *layout, const char *cells, nff_column_list *list) {
    nff_columns *columns = &layout->columns;
    for (size_t c = 0; c < columns->count && list->count == 0; c++)
        for (size_t row = 0; !columns->taken[c] && row < nff_table_preview_size(columns->table);
             row++)
            if (nff_is_listed(cells, nff_table_preview(columns->table, row, c)))
                nff_take_column(columns, c, list);
}

/* Depths come first, and then the columns that are seen to vary. */
static void list_traits(nff_table_layout *layout) {
    const nff_columns *columns = &layout->columns;
    nff_column_list *traits = &layout->traits;
    if (layout->station.count > 0)
        traits->items[traits->count++] = layout->station.items[0];
    for (int pass = 0; pass < 3; pass++)
        for (size_t c = 0; c < columns->count && traits->count < NFF_MOST_TRAITS; c++) {
            const nff_role role = columns->meanings[c].role;
            if (columns->taken[c] || role == NFF_ROLE_INDEX ||
                nff_is_listed("x", heading_of(layout, c)))
                continue;
            const int own = role == NFF_ROLE_DEPTH || role == NFF_ROLE_FIELD ? 0
                            : nff_column_profile(columns, c).changes > 0     ? 1
                                                                             : 2;
            if (own == pass)
                traits->items[traits->count++] = c;
        }
}

static bool finish_long(const nff_readings_source *source, nff_table_layout *layout,
                        nff_error *error) {
    if (source->only_sites) {
        /* Only for covariates that are rows of their own. */
        return source->choices->covariates.count == 0 || layout->field.count == 0 ||
               nff_take_usual(&layout->columns, NFF_ROLE_VALUE, "value", "value", &layout->values,
                              error);
    }
    if (!nff_take_values(layout, error))
        return false;
    if (layout->values.count == 1) {
        layout->may_be_one_field = layout->field.count == 0;
        take_likely(layout, NFF_ROLE_FIELD, &layout->field);
        take_by_cells(layout, common_quantities, &layout->field);
        layout->may_be_one_field &= layout->field.count > 0;
        take_likely(layout, NFF_ROLE_UNIT, &layout->unit);
        take_by_cells(layout, "<,>,<=,>=", &layout->side);
    }
    take_likely(layout, NFF_ROLE_STATION, &layout->station);

    return true;
}

/* Notes may go unread, but numbers under an unknown name are likely to be a station's. */
static bool watch_unplaced(const nff_readings_source *source, nff_table_layout *layout,
                           nff_error *error) {
    nff_columns *columns = &layout->columns;
    nff_column_list unplaced = {0};
    for (size_t c = 0; c < columns->count; c++) {
        layout->watched[c] = !columns->taken[c] && columns->meanings[c].role != NFF_ROLE_INDEX &&
                             !nff_has_words("x,*flag*,*qc*,*status*", heading_of(layout, c));
        if (layout->watched[c] && nff_column_profile(columns, c).cells.of[NFF_CELL_NUMBER] > 0)
            nff_take_column(columns, c, &unplaced);
    }
    if (unplaced.count == 0)
        return true;
    columns->remedy = nff_remedy_of(source->table, "ignore", &unplaced);
    nff_error_set(error, NFF_FAILURE, "column %s has readings, but %s has no such sensor",
                  heading_of(layout, unplaced.items[0]), source->choices->sites_path);
    return nff_table_blame(source->table, error);
}

/* Without a column for them, the snapshots are named by the first if that is free, and else
 * numbered. */
static bool finish_wide(const nff_readings_source *source, nff_table_layout *layout,
                        nff_error *error) {
    nff_columns *columns = &layout->columns;
    if (source->sensors && source->choices->value && !source->only_sites)
        return nff_misuse(error, "--value is for long tables, and %s has a column per station",
                          source->name);
    nff_column_list free = {0};
    for (size_t c = 0; c < columns->count && free.count < 2; c++)
        if (!columns->taken[c])
            free.items[free.count++] = c;
    if (layout->naming.columns.count == 0 && free.count > 0) {
        const bool clear = free.count == 1 && free.items[0] == 0;
        free.count = 1;
        if (!clear)
            return nff_ask(columns, "no column", "snapshot",
                           nff_remedy_of(source->table, "snapshot", &free), error);
        layout->naming.roles[0] = NFF_ROLE_SNAPSHOT;
        nff_take_column(columns, 0, &layout->naming.columns);
    }
    take_words(layout, NFF_ROLE_FIELD, &layout->field);
    take_words(layout, NFF_ROLE_UNIT, &layout->unit);
    return !source->sensors || watch_unplaced(source, layout, error);
}

/* A covariate that has no column may still be among the fields, which the reader checks. */
static bool check_covariates(const nff_readings_source *source, nff_table_layout *layout,
                             nff_error *error) {
    for (size_t i = 0; i < layout->covariates.count; i++)
        if (layout->covariates.items[i] == NFF_NO_COLUMN && layout->field.count == 0 &&
            !(source->sensors && nff_sensors_have_covariate(source->sensors, i)))
            return nff_ask(&layout->columns,
                           source->sensors
                               ? "neither the file of --sites nor the table has the covariate"
                               : "no column for the covariate",
                           source->choices->covariates.items[i], (nff_remedy){0}, error);
    return true;
}

static bool attempt(const nff_readings_source *source, nff_table_layout *layout, nff_error *error) {
    nff_columns *columns = &layout->columns;
    *layout = (nff_table_layout){0};
    if (!nff_columns_open(columns, source->table, source->choices, error))
        return false;
    columns->lenient = source->only_sites;
    layout->watched = NFF_NEW(&columns->pool, bool, columns->count);
    if (!nff_pool_ok(&columns->pool, error) || !take_chosen(source, layout, error))
        return false;
    reserve_values(layout, !source->sensors);
    if (!nff_find_places(source, layout, error))
        return false;
    const nff_column_list *site = layout->coords.count > 0 ? &layout->coords : &layout->station;
    if (!nff_find_naming(columns, site, source->only_sites, &layout->naming, error) ||
        !nff_take_usual(columns, NFF_ROLE_DRAW, "draw", NULL, &layout->draw, error) ||
        !nff_take_usual(columns, NFF_ROLE_FIELD, "field", "field-column", &layout->field, error))
        return false;
    reserve_values(layout, false);
    nff_take_covariates(columns, &layout->covariates);
    if (!check_covariates(source, layout, error) ||
        !(layout->stations ? finish_wide(source, layout, error)
                           : finish_long(source, layout, error)))
        return false;
    if (!source->only_sites)
        list_traits(layout);
    const bool sure = !layout->may_be_one_field;
    if ((layout->field.count > 0 && sure) + (layout->headings_name_fields && sure) +
            (source->choices->field != NULL) <
        2)
        return true;
    nff_error_set(error, NFF_FAILURE,
                  "fields are named in more than one way: by a column, by --field, or by several "
                  "columns in --value");
    return nff_table_blame(source->table, error);
}

/* Tries each remedy in turn, so that the command is past every choice and not only the first. */
static bool advise(const nff_readings_source *source, nff_remedy first, nff_error *error) {
    nff_choices choices = *source->choices;
    nff_remedy remedies[MOST_REMEDIES + 1] = {first};
    nff_readings_source mended = *source;
    mended.choices = &choices;
    for (size_t i = 0; i < MOST_REMEDIES && nff_apply_remedy(&choices, &remedies[i]) &&
                       choices.sites_path == source->choices->sites_path;
         i++) {
        nff_table_layout trial;
        nff_error unused;
        if (!attempt(&mended, &trial, &unused))
            remedies[i + 1] = trial.columns.remedy;
        nff_table_layout_free(&trial);
    }
    return nff_advise(&choices, NULL, "choose with", source->path, error);
}

/* A first column that sorts a survey into runs of rows may be the snapshots under another name. */
static bool starts_with_runs(const nff_columns *columns) {
    const nff_profile profile = nff_column_profile(columns, 0);
    return !columns->taken[0] && columns->meanings[0].role == NFF_ROLE_UNKNOWN &&
           !profile.has_decimals && profile.changes > 0 &&
           2 * profile.changes < nff_table_preview_size(columns->table);
}

static void warn_of_doubts(const nff_readings_source *source, const nff_table_layout *layout) {
    const nff_naming *naming = &layout->naming;
    if (naming->rival != NFF_NO_COLUMN)
        nff_warn("%s: snapshots are named by column %s and not %s; --snapshot chooses",
                 source->name, heading_of(layout, naming->columns.items[0]),
                 heading_of(layout, naming->rival));
    if (naming->columns.count == 0 && !layout->stations && starts_with_runs(&layout->columns))
        nff_warn("%s: read as one survey; if column %s names snapshots, give it to --snapshot",
                 source->name, heading_of(layout, 0));
    if (source->choices->position && !layout->position)
        nff_warn("%s: --position has no effect, since the readings have places", source->name);
}

bool nff_lay_out(const nff_readings_source *source, nff_table_layout *layout, nff_error *error) {
    if (!attempt(source, layout, error))
        return layout->columns.remedy.flag && advise(source, layout->columns.remedy, error);
    if (!source->only_sites)
        warn_of_doubts(source, layout);
    return true;
}

void nff_table_layout_free(nff_table_layout *layout) {
    nff_pool_free(&layout->columns.pool);
}
