#include "io/covariates.h"

#include "base/pool.h"
#include "numeric/nearest.h"

static bool is_missing(const char *name, const nff_sites *sites, size_t site, nff_error *error) {
    char place[NFF_POINT_TEXT];
    return nff_fail(error, "the covariate %s is missing at %s", name,
                    nff_point_text(sites->coords + site * sites->dim, sites->dim, place));
}

static bool covers(const nff_field *covariate, const nff_sites *sites, nff_error *error) {
    const nff_sites *known = covariate->sites;
    const size_t dim = sites->dim;
    if (nff_sites_equal(known, sites))
        return true;
    nff_pool pool = {0};
    size_t *nearest = NFF_NEW(&pool, size_t, sites->count);
    bool ok = nff_pool_ok(&pool, error) &&
              nff_nearest_points(known->coords, known->count, dim, sites->coords, sites->count,
                                 nearest, error);
    for (size_t i = 0; ok && i < sites->count; i++)
        if (nff_compare_points(known->coords + nearest[i] * dim, sites->coords + i * dim, dim) != 0)
            ok = is_missing(covariate->name, sites, i, error);
    nff_pool_free(&pool);
    return ok;
}

bool nff_check_covariates(const nff_snapshot *snapshot, const nff_choices *choices,
                          nff_error *error) {
    const nff_texts *covariates = &choices->covariates;
    for (size_t c = 0; c < covariates->count; c++) {
        const char *name = covariates->items[c];
        const nff_field *covariate = nff_snapshot_find(snapshot, name);
        if (covariate && covariate->sides)
            return nff_fail(error, "the covariate %s is censored", name);
        for (size_t f = 0; f < snapshot->field_count; f++) {
            const nff_field *field = &snapshot->fields[f];
            if (!nff_is_covariate(choices, field->name) &&
                !(covariate ? covers(covariate, field->sites, error)
                            : is_missing(name, field->sites, 0, error)))
                return false;
        }
    }
    return true;
}
