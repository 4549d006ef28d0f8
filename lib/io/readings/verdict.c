#include "io/readings/verdict.h"

#include "base/report.h"

#include <inttypes.h>

/* The mean of |a − b| / (|a| + |b|) over pairs. Beyond this, one is typically 1.5 times the other,
 * which two instruments side by side are not. */
static const double most_discord = 0.2;

static nff_role role_of(const nff_table_layout *layout, size_t trait) {
    return layout->columns.meanings[layout->traits.items[trait]].role;
}

uint32_t nff_replicate_traits(const nff_table_layout *layout) {
    uint32_t traits = 0;
    for (size_t t = 0; t < layout->traits.count; t++)
        if (role_of(layout, t) == NFF_ROLE_REPLICATE || role_of(layout, t) == NFF_ROLE_STATION ||
            layout->traits.items[t] == nff_first_column(&layout->station))
            traits |= 1U << t;
    return traits;
}

/* Offers to add the trait's column to those of a flag. */
static bool refuse(const nff_readings_source *source, const nff_table_layout *layout,
                   const nff_repeats *repeats, size_t trait, const char *flag, nff_column_list list,
                   nff_error *error) {
    const size_t column = layout->traits.items[trait];
    list.count = nff_min(list.count, NFF_MAX_FIELDS - 1);
    list.items[list.count++] = column;
    const nff_remedy remedy = nff_remedy_of(source->table, flag, &list);
    nff_error_set(error, NFF_FAILURE,
                  "%s:%" PRIu64 ": readings at one site and time differ in column %s", source->name,
                  repeats->first_line, nff_table_heading(source->table, column));
    return nff_advise(source->choices, &remedy,
                      "--ignore it to average them, or keep them apart with", source->path, error);
}

static bool is_time(const nff_table_layout *layout, size_t trait) {
    const nff_role role = role_of(layout, trait);
    return (role >= NFF_ROLE_YEAR && role <= NFF_ROLE_HOUR) ||
           (role == NFF_ROLE_SNAPSHOT &&
            !nff_is_numeric(&layout->columns, layout->traits.items[trait]));
}

bool nff_check_repeats(const nff_readings_source *source, const nff_table_layout *layout,
                       const nff_repeats *repeats, nff_error *error) {
    if (repeats->opposed_line)
        return nff_fail(error, "%s:%" PRIu64 ": a site is repeated, with a limit on the other side",
                        source->name, repeats->opposed_line);
    for (size_t t = 0; t < layout->traits.count; t++) {
        const nff_role role = role_of(layout, t);
        if (repeats->differing[t] > 0 && role == NFF_ROLE_DEPTH && layout->coords.count > 0 &&
            layout->dim < NFF_MAX_DIM && nff_is_numeric(&layout->columns, layout->traits.items[t]))
            return refuse(source, layout, repeats, t, "coords", layout->coords, error);
        if (repeats->differing[t] > 0 && (role == NFF_ROLE_DEPTH || role == NFF_ROLE_FIELD))
            return refuse(source, layout, repeats, t, "field-column", layout->field, error);
        if (repeats->unexplained[t] > 0 && !source->choices->snapshot && is_time(layout, t))
            return refuse(source, layout, repeats, t, "snapshot", layout->naming.columns, error);
    }
    return true;
}

/* The trait that differs most often: a replicate's mark before others, and words before numbers. */
static size_t find_likeliest(const nff_table_layout *layout, const uint64_t *counts) {
    size_t best = NFF_MOST_TRAITS;
    uint64_t best_merit = 0;
    for (size_t t = 0; t < layout->traits.count; t++) {
        const uint64_t merit =
            4 * counts[t] + 2 * (uint64_t)(nff_replicate_traits(layout) >> t & 1) +
            !nff_column_profile(&layout->columns, layout->traits.items[t]).has_decimals;
        if (counts[t] > 0 && merit > best_merit) {
            best = t;
            best_merit = merit;
        }
    }
    return best;
}

bool nff_conclude_repeats(const nff_readings_source *source, const nff_table_layout *layout,
                          const nff_repeats *repeats, uint64_t total, nff_error *error) {
    const bool is_survey = layout->naming.columns.count == 0;
    size_t t = find_likeliest(layout, repeats->unexplained);
    if (t < NFF_MOST_TRAITS && 4 * repeats->unexplained[t] >= total &&
        role_of(layout, t) != NFF_ROLE_REMARK) {
        if (is_survey)
            return refuse(source, layout, repeats, t, "snapshot", layout->naming.columns, error);
        if (repeats->discord > most_discord * (double)repeats->count && !is_time(layout, t) &&
            !nff_column_profile(&layout->columns, layout->traits.items[t]).has_decimals)
            return refuse(source, layout, repeats, t, "field-column", layout->field, error);
    }
    t = find_likeliest(layout, repeats->differing);
    nff_warn("%s:%" PRIu64 ": a site is repeated within a snapshot (%" PRIu64
             " in all); repeated readings%s%s%s are averaged",
             source->name, repeats->first_line, repeats->count,
             t < NFF_MOST_TRAITS ? ", which differ in column " : "",
             t < NFF_MOST_TRAITS ? nff_table_heading(source->table, layout->traits.items[t]) : "",
             t < NFF_MOST_TRAITS ? "," : "");
    return true;
}
