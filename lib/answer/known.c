#include "answer/known.h"

#include <math.h>
#include <stdlib.h>

static bool note(nff_known *known, size_t covariate, const double *point, double value,
                 nff_error *error) {
    const size_t width = known->names->count, before = known->sites.count;
    size_t site = 0;
    if (!nff_site_index_add(&known->sites, point, 1, &site, error))
        return false;
    double *values =
        nff_grow(known->values, &known->capacity, known->sites.count * width, sizeof *values);
    if (!values)
        return nff_out_of_memory(error);
    known->values = values;
    for (size_t i = before * width; i < known->sites.count * width; i++)
        values[i] = NAN;
    double *own = &values[site * width + covariate];
    if (!isnan(value))
        *own = isnan(*own) || *own == value ? value : INFINITY;
    return true;
}

bool nff_known_learn(nff_known *known, const nff_texts *names, const nff_snapshots *record,
                     const nff_transcript *transcript, nff_error *error) {
    const size_t dim = known->sites.dim = record->items->fields->sites->dim,
                 width = transcript->covariate_count;
    known->names = names;
    bool ok = true;
    for (size_t i = 0; ok && i < transcript->cell_count * width; i++)
        ok = note(known, i % width, transcript->cells[i / width].point, transcript->covariates[i],
                  error);
    for (size_t c = 0; c < names->count; c++)
        for (size_t s = 0; s < record->count; s++) {
            const nff_field *field = nff_snapshot_find(&record->items[s], names->items[c]);
            for (size_t i = 0; ok && field && i < field->sites->count; i++)
                ok = note(known, c, field->sites->coords + i * dim, field->values[i], error);
        }
    return ok;
}

double nff_known_value(const nff_known *known, size_t covariate, const nff_snapshot *snapshot,
                       const double *point) {
    const size_t site = nff_site_index_find(&known->sites, point), dim = known->sites.dim;
    const double fixed =
        site == NFF_NO_SITE ? NAN : known->values[site * known->names->count + covariate];
    const nff_field *field = isinf(fixed) && snapshot
                                 ? nff_snapshot_find(snapshot, known->names->items[covariate])
                                 : NULL;
    for (size_t i = 0; field && i < field->sites->count; i++)
        if (nff_compare_points(field->sites->coords + i * dim, point, dim) == 0)
            return field->values[i];
    return isinf(fixed) ? NAN : fixed;
}

void nff_known_free(nff_known *known) {
    nff_site_index_free(&known->sites);
    free(known->values);
}
