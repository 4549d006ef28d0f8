#include "io/readings/assembler.h"

#include "io/readings/verdict.h"
#include "io/stream/slots.h"

#include <stdlib.h>

struct nff_assembler {
    nff_readings_source source;
    nff_table_layout layout;
    nff_grouper *grouper;
    nff_legend legend;
    nff_repeats repeats;
    nff_slots slots;
    uint64_t returned, next_check;
    bool concluded;
};

static nff_date_order likely_order(const nff_assembler *a) {
    const nff_table *table = a->source.table;
    nff_time_evidence evidence = {0};
    nff_date_order order = NFF_ANY_ORDER;
    for (size_t row = 0; row < nff_table_preview_size(table); row++)
        nff_times_note(&evidence,
                       nff_table_preview(table, row, nff_first_column(&a->layout.naming.columns)));
    nff_times_settle(&evidence, &order);
    return order;
}

static bool read_all(nff_assembler *a, nff_error *error) {
    const nff_readings_source *source = &a->source;
    bool ambiguous = false;
    if (!nff_lay_out(source, &a->layout, error) ||
        !(a->grouper = nff_grouper_new(likely_order(a), error)) ||
        !nff_scan_readings(source, &a->layout, a->grouper, &a->legend, error) ||
        !nff_grouper_finish(a->grouper, !source->only_sites, &ambiguous, error))
        return false;
    a->repeats.replicate_traits = nff_replicate_traits(&a->layout);
    if (!ambiguous)
        return true;
    nff_error_set(error, NFF_FAILURE,
                  "%s: the rows cannot be put in time order, since the dates may have "
                  "the day or the month first",
                  source->name);
    return nff_advise(source->choices, &(nff_remedy){"dates", "dmy"}, "give --dates mdy, or",
                      source->path, error);
}

nff_assembler *nff_assembler_open(const nff_readings_source *source, nff_error *error) {
    nff_assembler *a = calloc(1, sizeof *a);
    if (a || nff_out_of_memory(error)) {
        a->source = *source;
        if (read_all(a, error))
            return a;
    }
    nff_assembler_close(a);
    return NULL;
}

/* So that callers can cache by serial number. */
static bool share_sites(nff_slots *slots, nff_snapshot *snapshot, nff_error *error) {
    nff_placement placements[NFF_MAX_FIELDS];
    if (!nff_slots_place(slots, snapshot, placements, error))
        return false;
    for (size_t f = 0; f < snapshot->field_count; f++) {
        nff_sites *shared = nff_sites_retain(slots->sites[placements[f].slot]);
        nff_sites_release(snapshot->fields[f].sites);
        snapshot->fields[f].sites = shared;
    }
    return true;
}

static bool assemble(nff_assembler *a, const nff_group *group, nff_snapshot *snapshot,
                     nff_error *error) {
    nff_reading *readings = group->readings;
    const bool keep_order = a->source.only_sites || !group->interleaved;
    const size_t count = nff_merge_repeats(readings, group->count, keep_order, &a->repeats);
    snapshot->lonlat = a->layout.lonlat;
    bool ok = nff_snapshot_reset(snapshot, group->name, group->draw, error);
    for (size_t first = 0, end = 0; ok && first < count; first = end) {
        while (end < count && readings[end].field == readings[first].field)
            end++;
        ok = nff_add_readings(snapshot, a->legend.fields[readings[first].field], readings + first,
                              end - first, a->layout.dim, error);
    }
    return ok && share_sites(&a->slots, snapshot, error);
}

bool nff_assembler_next(nff_assembler *a, nff_snapshot *snapshot, bool *found, nff_error *error) {
    nff_group group;
    if (!nff_grouper_next(a->grouper, &group, error) ||
        (group.count > 0 && !assemble(a, &group, snapshot, error)))
        return nff_fail_in(error, "%s", a->source.name);
    *found = group.count > 0;
    a->returned += group.count;
    if (a->source.only_sites || a->repeats.count == 0 || a->concluded)
        return true;
    a->concluded = a->returned == a->legend.reading_count;
    /* Judged as the repeats double, which is soon enough and costs little. */
    if (a->repeats.count >= a->next_check || a->concluded) {
        a->next_check = 2 * a->repeats.count;
        if (!nff_check_repeats(&a->source, &a->layout, &a->repeats, error))
            return false;
    }
    const uint64_t readings = a->returned / (1 + a->layout.covariates.count);
    return !a->concluded ||
           nff_conclude_repeats(&a->source, &a->layout, &a->repeats, readings, error);
}

double nff_assembler_fraction(const nff_assembler *assembler) {
    return (double)assembler->returned / (double)assembler->legend.reading_count;
}

void nff_assembler_close(nff_assembler *assembler) {
    if (!assembler)
        return;
    nff_grouper_free(assembler->grouper);
    nff_table_layout_free(&assembler->layout);
    nff_slots_clear(&assembler->slots);
    free(assembler);
}
