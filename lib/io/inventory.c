#include "io/inventory.h"

#include "base/report.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

typedef struct {
    char name[NFF_MAX_NAME + 1];
    uint64_t readings, censored;
    size_t fewest, most; /* sites in a snapshot */
    double least, greatest;
    nff_sites *sites; /* the last seen */
    bool sites_vary;
} field_tally;

typedef struct {
    uint64_t snapshots, draws;
    char first[NFF_MAX_NAME + 1], last[NFF_MAX_NAME + 1];
    nff_box domain;
    size_t field_count;
    field_tally fields[NFF_MAX_FIELDS];
} tally;

static void widen(nff_box *box, const nff_sites *sites) {
    const nff_box around = nff_box_around(sites->coords, sites->count, sites->dim);
    for (size_t d = 0; d < sites->dim; d++) {
        box->lower[d] = d < box->dim ? fmin(box->lower[d], around.lower[d]) : around.lower[d];
        box->upper[d] = d < box->dim ? fmax(box->upper[d], around.upper[d]) : around.upper[d];
    }
    box->dim = nff_max(box->dim, sites->dim);
}

static bool count_field(tally *t, const nff_field *field, nff_error *error) {
    field_tally *f = t->fields;
    while (f < t->fields + t->field_count && strcmp(f->name, field->name) != 0)
        f++;
    if (f == t->fields + NFF_MAX_FIELDS)
        return nff_fail(error, "past the limit of %d fields", NFF_MAX_FIELDS);
    if (f == t->fields + t->field_count) {
        *f = (field_tally){.fewest = SIZE_MAX, .least = INFINITY, .greatest = -INFINITY};
        memcpy(f->name, field->name, strlen(field->name));
        t->field_count++;
    }
    const size_t count = field->sites->count;
    if (!f->sites || !nff_sites_equal(f->sites, field->sites)) {
        widen(&t->domain, field->sites);
        f->sites_vary = f->sites != NULL;
        nff_sites_release(f->sites);
        f->sites = nff_sites_retain(field->sites);
    }
    f->readings += count;
    f->fewest = nff_min(f->fewest, count);
    f->most = nff_max(f->most, count);
    for (size_t i = 0; i < count; i++) {
        f->censored += nff_field_side(field, i) != NFF_EXACT;
        f->least = field->values[i] < f->least ? field->values[i] : f->least;
        f->greatest = field->values[i] > f->greatest ? field->values[i] : f->greatest;
    }
    return true;
}

static bool count_all(tally *t, nff_reader *reader, nff_snapshot *snapshot, nff_error *error) {
    for (bool found = false; nff_reader_next(reader, snapshot, &found, error);) {
        if (!found)
            return true;
        memcpy(t->last, snapshot->name, strlen(snapshot->name) + 1);
        if (t->snapshots++ == 0)
            memcpy(t->first, t->last, sizeof t->first);
        t->draws += snapshot->draw > 0;
        for (size_t f = 0; f < snapshot->field_count; f++)
            if (!count_field(t, &snapshot->fields[f], error))
                return nff_fail_in(error, "%s", nff_reader_name(reader));
        nff_progress(nff_reader_fraction(reader), "%" PRIu64 " snapshots", t->snapshots);
    }
    return false;
}

static void print_field(field_tally *f, nff_output *output) {
    nff_make_printable(f->name);
    nff_output_print(output, "field %s: %" PRIu64 " reading%s from %g to %g, at %zu", f->name,
                     f->readings, f->readings == 1 ? "" : "s", f->least, f->greatest, f->fewest);
    if (f->most > f->fewest)
        nff_output_print(output, " to %zu", f->most);
    nff_output_print(output, " %s site%s per snapshot\n", f->sites_vary ? "varying" : "fixed",
                     f->most == 1 ? "" : "s");
    if (f->censored > 0)
        nff_output_print(output, "censored in %s: %" PRIu64 "\n", f->name, f->censored);
}

static void print_tally(tally *t, nff_output *output) {
    nff_output_print(output, "snapshots: %" PRIu64 "\n", t->snapshots);
    if (t->draws > 0)
        nff_output_print(output, "conditional draws: %" PRIu64 "\n", t->draws);
    if (t->field_count == 0)
        return;
    nff_make_printable(t->first);
    nff_make_printable(t->last);
    nff_output_print(output, "first: %s\nlast: %s\ndimensions: %zu\ndomain: ", t->first, t->last,
                     t->domain.dim);
    for (size_t d = 0; d < t->domain.dim; d++)
        nff_output_print(output, "%.10g:%.10g%c", t->domain.lower[d], t->domain.upper[d],
                         d + 1 < t->domain.dim ? ',' : '\n');
    for (size_t f = 0; f < t->field_count; f++)
        print_field(&t->fields[f], output);
}

bool nff_describe_snapshots(nff_reader *reader, nff_output *output, nff_error *error) {
    tally t = {0};
    nff_snapshot snapshot = {0};
    const bool ok = count_all(&t, reader, &snapshot, error);
    if (ok)
        print_tally(&t, output);
    for (size_t f = 0; f < t.field_count; f++)
        nff_sites_release(t.fields[f].sites);
    nff_snapshot_free(&snapshot);
    return ok;
}
