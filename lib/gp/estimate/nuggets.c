#include "gp/estimate/nuggets.h"

#include <cblas.h>

enum { LEAST_STATIONS = 20, ROUNDS = 5 };

/* Of Student's t, which the nuggets follow. It is the usual choice in robust regression. */
static const double dof = 4;

/* The share by which the errors must fall. It was tuned on stations left out of the training parts
 * of pm10, gamma and colorado. */
static const double least_gain = 0.02;

/* A step of expectation-maximisation, from the nuggets that `kriging` has to `factors`. Returns the
 * sum of the absolute errors in kriging each anchor from the others. `pull` is scratch. */
static double reweigh(const nff_kriging *kriging, const double *values, double *pull,
                      double *factors) {
    const nff_surface_prior *prior = &kriging->prior;
    const size_t n = kriging->anchors.count;
    double total = 0;
    nff_kriging_precision(kriging, values, pull);
    for (size_t i = 0; i < n; i++) {
        const double *column = &kriging->whiten[i * (n + 1)];
        const double precision = cblas_ddot((int)(n - i), column, (int)n, column, (int)n);
        const double nugget = nff_nugget_at(&kriging->anchors, prior, i);
        const double own = nugget * pull[i] * prior->amplitude;
        const double square = own * own + nugget * fmax(1 - nugget * precision, 0);
        factors[i] = (dof - 2 + square / prior->nugget) / (dof + 1);
        total += fabs(pull[i]) / precision;
    }
    return total;
}

static bool fit_surface(nff_gp_model *model, size_t f, nff_surface_kind kind, nff_error *error) {
    const nff_structure *structure = &model->fitted.structure;
    const nff_metric metric = nff_surface_metric(&model->layout, structure, f, kind);
    const double *values = model->fitted.theta + model->layout.field[f].surface[kind];
    nff_anchors *anchors = &model->layout.field[f].anchors[kind];
    double *factors = NFF_NEW(&model->pool, double, 2 * anchors->count), misses[ROUNDS] = {0};
    nff_kriging kriging = {0};
    bool ok = nff_pool_ok(&model->pool, error);
    for (size_t round = 0; ok && round < ROUNDS; round++) {
        ok = nff_kriging_set(&kriging, anchors, &metric, &structure->field[f].prior[kind], error);
        misses[round] = ok ? reweigh(&kriging, values, factors + anchors->count, factors) : 0;
        anchors->nuggets = factors;
    }
    nff_kriging_free(&kriging);
    if (!(misses[ROUNDS - 1] < (1 - least_gain) * misses[0]))
        anchors->nuggets = NULL;
    return ok;
}

bool nff_fit_nuggets(nff_gp_model *model, nff_error *error) {
    for (size_t f = 0; f < model->layout.field_count; f++) {
        const nff_surface_kind kind =
            nff_surface_copies(&model->fitted.structure, f, NFF_OFFSET) > 0 ? NFF_OFFSET : NFF_MEAN;
        const nff_anchors *anchors = &model->layout.field[f].anchors[kind];
        const nff_surface_prior *prior = &model->fitted.structure.field[f].prior[kind];
        if (anchors->everywhere && anchors->count >= LEAST_STATIONS && prior->amplitude > 0 &&
            prior->nugget > 1e-3 && !fit_surface(model, f, kind, error))
            return false;
    }
    return true;
}
