#include "gp/time/dynamics.h"

#include "gauss/dense.h"

#include <cblas.h>
#include <string.h>

double nff_persistence(const nff_time_part *part, double lag) {
    if (lag == 0)
        return part->variance;
    return part->variance *
           ((part->fast > 0 ? (1 - part->slow_share) * exp(-fabs(lag) / part->fast) : 0) +
            (part->slow > 0 ? part->slow_share * exp(-fabs(lag) / part->slow) : 0));
}

void nff_harmonics(double time, double harmonics[NFF_HARMONICS]) {
    for (size_t h = 0; h < NFF_HARMONICS; h += 2) {
        const double turns =
            fmod(time / nff_cycle_period(h / NFF_CYCLE_TERMS), 1) * (h % NFF_CYCLE_TERMS ? 2 : 1);
        harmonics[h] = cos(2 * M_PI * turns);
        harmonics[h + 1] = sin(2 * M_PI * turns);
    }
}

static double field_covariance(const nff_gp_model *model, const nff_site_prior *a,
                               const nff_site_prior *b) {
    return nff_over_regimes(model, nff_covariance(&model->reference, &a->point, &b->point),
                            &a->point, &b->point);
}

static double covariance_with_mean(const nff_dynamics *self, const nff_gp_model *model,
                                   const nff_site_prior *site, size_t field) {
    double sum = 0;
    for (size_t i = 0; i < NFF_MEAN_SITES; i++)
        sum += field_covariance(model, site, &self->mean_sites[field * NFF_MEAN_SITES + i]);
    return sum / NFF_MEAN_SITES;
}

void nff_common_loadings(const nff_dynamics *self, const nff_gp_model *model,
                         const nff_site_prior *site, double *loadings) {
    const int fields = (int)model->layout.field_count;
    for (size_t f = 0; f < model->layout.field_count; f++)
        loadings[f] = covariance_with_mean(self, model, site, f);
    cblas_dtrmv(CblasRowMajor, CblasLower, CblasNoTrans, CblasNonUnit, fields, self->mean_whitening,
                (int)nff_dense_stride(model->layout.field_count), loadings, 1);
}

/* The network's mean is taken over the first anchors, which are spread over it. */
static bool place_mean_sites(nff_dynamics *self, const nff_gp_model *model, nff_pool *pool,
                             nff_error *error) {
    const size_t fields = model->layout.field_count, modes = model->fitted.structure.modes;
    self->mean_sites = NFF_NEW(pool, nff_site_prior, fields * NFF_MEAN_SITES);
    double *loadings = NFF_NEW(pool, double, fields *NFF_MEAN_SITES *modes);
    nff_cholesky means;
    nff_cholesky_init(&means, fields, pool);
    if (!nff_pool_ok(pool, error))
        return false;
    for (size_t f = 0; f < fields; f++) {
        const nff_anchors *anchors = &model->layout.field[f].anchors[NFF_MEAN];
        nff_site_prior *sites = &self->mean_sites[f * NFF_MEAN_SITES];
        for (size_t i = 0; i < NFF_MEAN_SITES; i++, loadings += modes) {
            sites[i].point = (nff_point){.field = f, .loading = loadings};
            if (anchors->count > 0)
                memcpy(sites[i].point.x, &anchors->places[3 * (i % anchors->count)],
                       sizeof sites[i].home);
            memcpy(sites[i].home, sites[i].point.x, sizeof sites[i].home);
        }
        if (!nff_site_priors_fill(model, sites, NFF_MEAN_SITES, NULL, error))
            return false;
    }
    nff_cholesky_begin(&means, fields);
    for (size_t i = 0; i < fields * NFF_MEAN_SITES; i++)
        for (size_t f = i / NFF_MEAN_SITES; f < fields; f++)
            means.matrix[i / NFF_MEAN_SITES * means.stride + f] +=
                covariance_with_mean(self, model, &self->mean_sites[i], f) / NFF_MEAN_SITES *
                (f == i / NFF_MEAN_SITES ? 1.001 : 1);
    self->mean_whitening = means.whiten;
    return nff_cholesky_factor(&means) || nff_fail(error, "the model's covariance is not finite");
}

static bool place_stations(nff_dynamics *self, const nff_gp_model *model, nff_pool *pool,
                           nff_error *error) {
    const size_t count = self->station_count, modes = model->fitted.structure.modes,
                 fields = model->layout.field_count;
    self->station_priors = NFF_NEW(pool, nff_site_prior, count);
    self->station_commons = NFF_NEW(pool, double, count *fields);
    double *loadings = NFF_NEW(pool, double, count *modes);
    if (!nff_pool_ok(pool, error))
        return false;
    for (size_t s = 0; s < count; s++) {
        const double *numbers = &self->stations[s * nff_station_numbers(model)];
        nff_site_prior *prior = &self->station_priors[s];
        prior->point = (nff_point){{numbers[1], numbers[2], numbers[3]},
                                   (size_t)numbers[0],
                                   .loading = &loadings[s * modes]};
        memcpy(prior->home, prior->point.x, sizeof prior->home);
        if (!nff_site_priors_fill(model, prior, 1, numbers + 4, error))
            return false;
        nff_common_loadings(self, model, prior, &self->station_commons[s * fields]);
    }
    return true;
}

static double local_covariance(const nff_dynamics *self, const nff_gp_model *model,
                               const nff_site_prior *site, const double *loadings, size_t station) {
    const size_t fields = model->layout.field_count;
    const nff_site_prior *other = &self->station_priors[station];
    return field_covariance(model, site, other) +
           (nff_same_station(site, other) ? 1e-6 + other->point.noise : 0) -
           cblas_ddot((int)fields, loadings, 1, &self->station_commons[station * fields], 1);
}

/* The stations' own cycles are kriged as a snapshot's local part would be. */
static bool weigh_cycles(nff_dynamics *self, const nff_gp_model *model, nff_pool *pool,
                         nff_error *error) {
    const size_t count = self->station_count;
    self->cycle_weights = NULL;
    if (!self->station_cycles ||
        cblas_dasum((int)(count * NFF_HARMONICS), self->station_cycles, 1) == 0)
        return true;
    nff_pool scratch = {0};
    nff_cholesky local;
    nff_cholesky_init(&local, count, &scratch);
    self->cycle_weights = NFF_NEW(pool, double, count *NFF_HARMONICS);
    bool ok = nff_pool_ok(&scratch, error) && nff_pool_ok(pool, error);
    if (ok)
        nff_cholesky_begin(&local, count);
    for (size_t i = 0; ok && i < count; i++)
        for (size_t j = i; j < count; j++)
            local.matrix[i * local.stride + j] =
                local_covariance(self, model, &self->station_priors[i],
                                 &self->station_commons[i * model->layout.field_count], j);
    ok = ok &&
         (nff_cholesky_factor(&local) || nff_fail(error, "the stations' covariance is singular"));
    for (size_t h = 0; ok && h < NFF_HARMONICS; h++) {
        cblas_dcopy((int)count, self->station_cycles + h, NFF_HARMONICS, local.vector, 1);
        nff_cholesky_solve(&local);
        cblas_dcopy((int)count, local.solution, 1, self->cycle_weights + h, NFF_HARMONICS);
    }
    nff_pool_free(&scratch);
    return ok;
}

bool nff_dynamics_ready(nff_dynamics *self, const nff_gp_model *model, nff_pool *pool,
                        nff_error *error) {
    return place_mean_sites(self, model, pool, error) && place_stations(self, model, pool, error) &&
           weigh_cycles(self, model, pool, error);
}

void nff_cycle_coefficients(const nff_dynamics *self, const nff_gp_model *model,
                            const nff_site_prior *site, const double *loadings,
                            double coefficients[NFF_HARMONICS]) {
    memset(coefficients, 0, NFF_HARMONICS * sizeof *coefficients);
    for (size_t f = 0; self->common_cycles && f < model->layout.field_count; f++)
        cblas_daxpy(NFF_HARMONICS, loadings[f], &self->common_cycles[f * NFF_HARMONICS], 1,
                    coefficients, 1);
    size_t own = 0;
    while (self->cycle_weights && own < self->station_count &&
           !nff_same_station(site, &self->station_priors[own]))
        own++;
    if (self->cycle_weights && own < self->station_count)
        cblas_daxpy(NFF_HARMONICS, 1, &self->station_cycles[own * NFF_HARMONICS], 1, coefficients,
                    1);
    for (size_t s = 0; self->cycle_weights && own == self->station_count && s < self->station_count;
         s++)
        cblas_daxpy(NFF_HARMONICS, local_covariance(self, model, site, loadings, s),
                    &self->cycle_weights[s * NFF_HARMONICS], 1, coefficients, 1);
}
