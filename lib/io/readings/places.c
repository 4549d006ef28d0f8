#include "io/readings/places.h"

#include "io/readings/preamble.h"

#include <math.h>
#include <stdlib.h>

static bool parse_position(const char *text, nff_table_layout *layout, nff_error *error) {
    nff_station *station = NFF_NEW(&layout->columns.pool, nff_station, 1);
    if (!nff_pool_ok(&layout->columns.pool, error))
        return false;
    layout->position = station;
    const char *next = text;
    for (char *end = NULL; layout->dim < NFF_MAX_DIM; next = end + 1) {
        const double coordinate = station->point[layout->dim++] = strtod(next, &end) + 0.0;
        if (end == next || !isfinite(coordinate) || (*end && *end != ','))
            break;
        if (!*end)
            return true;
    }
    return nff_misuse(error, "--position '%s': expected 1 to 3 numbers, such as -2.96,56.48", text);
}

/* The free or chosen column whose cells are the sensors' names. Readings may match numbered
 * stations by chance, so numbers count only under a heading that could be of names. */
static size_t find_join(const nff_sensors *sensors, const nff_table_layout *layout, size_t *key) {
    const nff_columns *columns = &layout->columns;
    size_t best = NFF_NO_COLUMN;
    double best_share = 0;
    for (size_t c = 0; c < columns->count; c++) {
        const nff_role role = columns->meanings[c].role;
        if (layout->station.count > 0
                ? c != layout->station.items[0]
                : columns->taken[c] || layout->stations[c] ||
                      (role < NFF_ROLE_STATION && nff_is_numeric(columns, c) &&
                       !nff_sensors_have_column(sensors, nff_table_heading(columns->table, c))))
            continue;
        size_t own_key = 0;
        const double share = nff_sensors_find_key(sensors, columns->table, c, &own_key);
        const double merit = share * (role == NFF_ROLE_STATION ? 2
                                      : role == NFF_ROLE_INDEX ? 0.5
                                                               : 1);
        if (merit > best_share && role != NFF_ROLE_FIELD && role != NFF_ROLE_UNIT) {
            best = c;
            best_share = merit;
            *key = own_key;
        }
    }
    return best;
}

/* The first column with one of our names for a label is no station, whatever the sensors are
 * called. */
static size_t take_station_columns(nff_table_layout *layout) {
    nff_columns *columns = &layout->columns;
    bool seen[NFF_ROLE_FIELD + 1] = {false};
    size_t count = 0;
    for (size_t c = 0; c < columns->count; c++) {
        const nff_meaning meaning = columns->meanings[c];
        const bool is_label = meaning.sureness != NFF_LIKELY_NAME && meaning.role <= NFF_ROLE_FIELD;
        if (columns->taken[c] ||
            (is_label && (meaning.sureness == NFF_OUR_NAME || !seen[meaning.role])))
            layout->stations[c] = NULL;
        if (is_label)
            seen[meaning.role] = true;
        count += layout->stations[c] != NULL;
    }
    return count;
}

/* Sets `found` unless the table names none of the sensors. */
static bool place_by_sensors(const nff_sensors *sensors, nff_table_layout *layout, bool *found,
                             nff_error *error) {
    nff_columns *columns = &layout->columns;
    if (!nff_sensors_match(sensors, columns->table, layout->stations, error))
        return false;
    const size_t headed = take_station_columns(layout);
    const size_t join = headed < 2 || layout->station.count > 0
                            ? find_join(sensors, layout, &layout->key)
                            : NFF_NO_COLUMN;
    const bool wide =
        headed > 0 && (join == NFF_NO_COLUMN || columns->meanings[join].role == NFF_ROLE_INDEX);
    *found = wide || join != NFF_NO_COLUMN;
    for (size_t c = 0; wide && c < columns->count; c++)
        columns->taken[c] |= layout->stations[c] != NULL;
    if (!wide)
        layout->stations = NULL;
    if (!wide && *found && layout->station.count == 0)
        nff_take_column(columns, join, &layout->station);
    layout->dim = nff_sensors_dim(sensors);
    layout->lonlat = nff_sensors_are_lonlat(sensors);
    return true;
}

/* Each station has the columns of numbers from its own to the next station's. */
static void spread_stations(const nff_preamble *preamble, nff_table_layout *layout) {
    nff_columns *columns = &layout->columns;
    const char *wanted = columns->choices->value;
    for (size_t c = preamble->columns[0], s = 0; c < columns->count; c++) {
        const nff_role role = columns->meanings[c].role;
        s += s + 1 < preamble->count && c == preamble->columns[s + 1];
        const nff_census cells = nff_column_profile(columns, c).cells;
        if (wanted ? nff_is_listed(wanted, nff_table_heading(columns->table, c))
                   : !columns->taken[c] && role != NFF_ROLE_REMARK && role != NFF_ROLE_UNIT &&
                         (nff_filled_count(cells) == 0 || nff_is_numeric(columns, c)))
            layout->stations[c] = &preamble->stations[s];
        columns->taken[c] |= layout->stations[c] != NULL;
    }
    layout->headings_name_fields = layout->may_be_one_field = preamble->names_stations;
}

static bool ask_for_place(nff_table_layout *layout, nff_error *error) {
    nff_columns *columns = &layout->columns;
    const nff_column_list names = nff_find_role(columns, NFF_ROLE_STATION, NFF_LIKELY_NAME);
    const bool several = names.count > 0 && nff_column_profile(columns, names.items[0]).changes > 0;
    nff_ask(columns, "no column", "x",
            several ? (nff_remedy){"sites", "FILE"} : (nff_remedy){"position", "0,0"}, error);
    const nff_error cause = *error;
    return nff_fail(error,
                    "%s; --coords COL,COL names the coordinates, --sites FILE gives those of "
                    "named stations, and --position X,Y those of a lone one",
                    cause.message);
}

static bool place_by_preamble(nff_table_layout *layout, nff_error *error) {
    nff_preamble preamble;
    if (!nff_read_preamble(layout->columns.table, &layout->columns.pool, &preamble, error))
        return false;
    if (preamble.count == 0)
        return ask_for_place(layout, error);
    layout->dim = 2;
    layout->lonlat = preamble.lonlat;
    if (preamble.count == 1)
        layout->position = preamble.stations;
    else
        spread_stations(&preamble, layout);
    return true;
}

static bool place_by_table(const nff_readings_source *source, nff_table_layout *layout,
                           nff_error *error) {
    nff_columns *columns = &layout->columns;
    const nff_station **room = layout->stations;
    layout->stations = NULL;
    layout->dim = 0;
    if (!nff_take_coords(columns, &layout->coords, error))
        return false;
    if (layout->coords.count > 0) {
        layout->dim = layout->coords.count;
        layout->lonlat = layout->dim > 1 &&
                         nff_are_lonlat(nff_table_heading(source->table, layout->coords.items[0]),
                                        nff_table_heading(source->table, layout->coords.items[1]));
        return true;
    }
    if (source->choices->position)
        return parse_position(source->choices->position, layout, error);
    layout->stations = room;
    const bool ok = place_by_preamble(layout, error);
    if (layout->position)
        layout->stations = NULL;
    return ok;
}

bool nff_find_places(const nff_readings_source *source, nff_table_layout *layout,
                     nff_error *error) {
    nff_columns *columns = &layout->columns;
    const nff_station **room = NFF_NEW(&columns->pool, const nff_station *, columns->count);
    bool found = false;
    layout->stations = room;
    if (!nff_pool_ok(&columns->pool, error) ||
        (source->sensors && !place_by_sensors(source->sensors, layout, &found, error)))
        return false;
    if (source->sensors && !found && !source->only_sites) {
        const bool names_one = layout->station.count +
                                   nff_find_role(columns, NFF_ROLE_STATION, NFF_LIKELY_NAME).count >
                               0;
        layout->position = names_one ? NULL : nff_sensors_only(source->sensors);
        return layout->position || nff_ask(columns, "no readings at any station of",
                                           source->choices->sites_path, (nff_remedy){0}, error);
    }
    if (found)
        return true;
    layout->stations = room;
    return place_by_table(source, layout, error);
}
