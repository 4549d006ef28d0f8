#include "io/table/assembler.h"

#include "base/report.h"
#include "io/stream/slots.h"
#include "io/table/repeats.h"

#include <inttypes.h>
#include <stdlib.h>

struct nff_assembler {
    nff_readings_source source;
    nff_grouper *grouper;
    nff_legend legend;
    nff_repeats repeats;
    nff_slots slots;
    uint64_t returned;
};

nff_assembler *nff_assembler_open(const nff_readings_source *source, nff_error *error) {
    nff_assembler *a = calloc(1, sizeof *a);
    if (a || nff_out_of_memory(error)) {
        a->source = *source;
        a->grouper = nff_grouper_new(error);
        if (a->grouper && nff_scan_readings(source, a->grouper, &a->legend, error) &&
            nff_grouper_finish(a->grouper, !source->only_sites, error))
            return a;
    }
    nff_assembler_close(a);
    return NULL;
}

static bool add_field(const nff_legend *legend, const nff_reading *readings, size_t count,
                      nff_snapshot *snapshot, nff_error *error) {
    nff_sites *sites = nff_sites_of(readings, count, legend->dim, error);
    double *values =
        sites ? nff_snapshot_add(snapshot, legend->fields[readings->field], sites, error) : NULL;
    bool ok = values != NULL;
    for (size_t i = 0; ok && i < count; i++) {
        values[i] = readings[i].value;
        ok = nff_snapshot_censor(snapshot, i, (nff_side)readings[i].side, error);
    }
    nff_sites_release(sites);
    return ok;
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
    if (a->repeats.opposed_line)
        return nff_fail(error, "line %" PRIu64 " repeats a site, with a limit on the other side",
                        a->repeats.opposed_line);
    bool ok = nff_snapshot_reset(snapshot, group->name, group->draw, error);
    for (size_t first = 0, end = 0; ok && first < count; first = end) {
        while (end < count && readings[end].field == readings[first].field)
            end++;
        ok = add_field(&a->legend, readings + first, end - first, snapshot, error);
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
    if (!*found && a->repeats.count > 0 && !a->source.only_sites) {
        nff_warn("%s:%" PRIu64 ": a site is repeated within a snapshot (%" PRIu64
                 " in all); repeated readings are averaged",
                 a->source.name, a->repeats.first_line, a->repeats.count);
        a->repeats.count = 0;
    }
    return true;
}

double nff_assembler_fraction(const nff_assembler *assembler) {
    return (double)assembler->returned / (double)assembler->legend.reading_count;
}

void nff_assembler_close(nff_assembler *assembler) {
    if (!assembler)
        return;
    nff_grouper_free(assembler->grouper);
    nff_slots_clear(&assembler->slots);
    free(assembler);
}
