#include "model/covariates.h"

#include "numeric/nearest.h"

#include <stdlib.h>
#include <string.h>

static bool is_listed(const nff_texts *names, const char *name) {
    for (size_t i = 0; i < names->count; i++)
        if (strcmp(names->items[i], name) == 0)
            return true;
    return false;
}

/* The reader has checked that the covariate has a value at each of the sites. */
static bool copy_values(const nff_field *covariate, nff_sites *sites, size_t column,
                        nff_error *error) {
    const bool same = nff_sites_equal(covariate->sites, sites);
    size_t *nearest = same ? NULL : malloc((sites->count + 1) * sizeof *nearest);
    const bool ok =
        same ||
        (nearest ? nff_nearest_points(covariate->sites->coords, covariate->sites->count, sites->dim,
                                      sites->coords, sites->count, nearest, error)
                 : nff_out_of_memory(error));
    for (size_t i = 0; ok && i < sites->count; i++)
        sites->covariates[i * sites->covariate_count + column] =
            covariate->values[nearest ? nearest[i] : i];
    free(nearest);
    return ok;
}

static bool attach_to(const nff_snapshot *snapshot, nff_field *field, const nff_texts *names,
                      nff_error *error) {
    nff_sites *sites = nff_sites_with_covariates(field->sites, names->count, error);
    if (!sites)
        return false;
    nff_sites_release(field->sites);
    field->sites = sites;
    for (size_t c = 0; c < names->count && sites->count > 0; c++) {
        const nff_field *covariate = nff_snapshot_find(snapshot, names->items[c]);
        if (!covariate || covariate->sites->count == 0)
            return nff_fail(error, "the covariate %s is missing", names->items[c]);
        if (!copy_values(covariate, sites, c, error))
            return false;
    }
    return true;
}

bool nff_attach_covariates(nff_snapshot *snapshot, const nff_texts *names, nff_error *error) {
    for (size_t f = 0; names->count > 0 && f < snapshot->field_count; f++)
        if (!is_listed(names, snapshot->fields[f].name) &&
            !attach_to(snapshot, &snapshot->fields[f], names, error))
            return false;
    for (size_t c = 0; c < names->count; c++)
        nff_snapshot_drop(snapshot, names->items[c]);
    return true;
}
