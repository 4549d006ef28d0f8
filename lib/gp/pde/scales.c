/* Were k very large, sources would make no difference, and u would be what the boundary alone
 * gives. The readings' *excess* over that is what tells of k and f, so its size is their unit. It
 * is compared with the *response*: the excess that constant fields predict. For the plain equation
 * that is proportional to f / k. */
#include "gp/pde/scales.h"

enum { MOST_RESCALINGS = 40 };

/* k times this is very large. */
static const double very_large = 1e7;

/* The most that k changes in one rescaling. */
static const double longest_rescaling = 1e3;

typedef struct {
    const nff_equation *equation;
    const nff_dataset *data;
    const nff_observations *observations;
    nff_solver *solver;
    double *k, *f, *u; /* 2 × mesh: for the boundary alone, and with the sources */
} trial;

/* Root mean squares over the readings, and the mean of the product of the two. */
typedef struct {
    double excess, response, product;
} comparison;

/* The geometric mean of k, or the mean of f, over their readings. NaN if there are none. */
static double mean_reading(const nff_observations *observations, size_t field, bool geometric) {
    double sum = 0, count = 0;
    for (const nff_block *block = observations->blocks;
         block < observations->blocks + observations->block_count; block++)
        for (size_t i = 0; i < block->count; i++)
            if (observations->field[block->point[i]] == field) {
                sum += geometric ? log(block->value[i]) : block->value[i];
                count++;
            }
    return count == 0 ? NAN : geometric ? exp(sum / count) : sum / count;
}

static comparison compare(const trial *self) {
    const nff_equation *equation = self->equation;
    const double *loaded = self->u + equation->mesh_sites->count;
    comparison sum = {0};
    double count = 0;
    for (size_t i = 0; i < self->observations->block_count; i++) {
        const nff_linearised *solution = self->observations->blocks[i].solution;
        for (size_t r = 0; solution && r < solution->readings; r++, count++) {
            const nff_stencil sensor = nff_stencil_at(
                &equation->mesh, &self->data->coords[solution->sensor[r] * self->data->dim]);
            const double base = nff_stencil_value(&sensor, self->u);
            const double excess = solution->value[r] - base;
            const double response = nff_stencil_value(&sensor, loaded) - base;
            sum.excess += excess * excess;
            sum.response += response * response;
            sum.product += excess * response;
        }
    }
    return (comparison){sqrt(sum.excess / count), sqrt(sum.response / count), sum.product / count};
}

/* With a known source, f multiplies that. If `of_f_alone`, the excess and the response are over the
 * solution for this k and no f. */
static bool try_constants(const trial *self, double k, double f, bool of_f_alone,
                          comparison *result, nff_error *error) {
    const nff_equation *equation = self->equation;
    const size_t size = equation->mesh_sites->count;
    for (size_t i = 0; i < size; i++) {
        self->k[i] = of_f_alone ? k : very_large * k;
        self->k[size + i] = k;
        self->f[size + i] = f * (equation->f < equation->field_count ? 1 : equation->source[i]);
        self->f[i] = of_f_alone ? 0 : self->f[size + i];
    }
    size_t failed = 0;
    if (!nff_solve(self->solver, 2, self->k, self->f, self->u, &failed, error))
        return nff_fail_in(error, "with a constant k of %g", k);
    *result = compare(self);
    return true;
}

/* The factor on the response that fits the excess. A load that changes sign leaves a product near
 * 0, which says nothing of its size. */
static double best_factor(comparison c) {
    return fabs(c.product) > 0.1 * c.excess * c.response ? c.product / (c.response * c.response)
                                                         : c.excess / c.response;
}

/* Rescales k from 1 until the response is as large as the excess. Where Newton's method fails, k is
 * too small to hold a reaction in check. */
static bool guess_k(const trial *self, double f, double *k, comparison *result, nff_error *error) {
    bool solved = false;
    double next = 1;
    for (size_t count = 0; count < MOST_RESCALINGS; count++) {
        if (!try_constants(self, next, f, false, result, error)) {
            next = solved ? sqrt(next * *k) : next * longest_rescaling;
            continue;
        }
        solved = true;
        *k = next;
        const double ratio = result->response / result->excess;
        if (fabs(log(ratio)) < 0.01)
            break;
        next *= fmax(1 / longest_rescaling, fmin(ratio, longest_rescaling));
    }
    if (solved && result->response > 0.1 * result->excess)
        *k /= fabs(best_factor(*result));
    else if (solved)
        return nff_fail(error, "the readings do not determine the scale of k");
    return solved;
}

/* An f of k / width² moves u by about 1, which is where the search for its size starts. */
static bool guess_f(const trial *self, double k, double *f, nff_error *error) {
    const nff_mesh *mesh = &self->equation->mesh;
    comparison result;
    *f = k / pow(mesh->axis[0][mesh->count[0] - 1] - mesh->axis[0][0], 2);
    for (size_t count = 0; count < 3; count++) {
        if (!try_constants(self, k, *f, true, &result, error))
            return false;
        if (result.excess > 0 && result.response > 0)
            *f *= best_factor(result);
    }
    return true;
}

static bool find_constants(const trial *self, double *typical, double *unit, nff_error *error) {
    const nff_equation *equation = self->equation;
    const bool random_source = equation->f < equation->field_count;
    double k = mean_reading(self->observations, equation->k, true);
    double f = random_source ? mean_reading(self->observations, equation->f, false) : 1;
    comparison result = {0};
    if (isnan(k) ? !guess_k(self, f, &k, &result, error)
                 : (isnan(f) && !guess_f(self, k, &f, error)) ||
                       !try_constants(self, k, f, false, &result, error))
        return false;
    /* The sign of a response far smaller than the excess is that of the variations of k. */
    if (!random_source && best_factor(result) < 0 && result.response > 0.1 * result.excess &&
        result.product < -0.5 * result.excess * result.response)
        return nff_fail(error, "the readings of u have the opposite sign to what --source and the "
                               "other terms give; the equation is -div(k grad u) + r = f");
    typical[equation->k] = k;
    if (random_source)
        typical[equation->f] = f;
    *unit = result.excess;
    return (*unit > 1e-150 && *unit < 1e150) ||
           nff_fail(error, "the readings of u are those of no load, and say nothing of k");
}

bool nff_find_u_scales(nff_gp_model *model, const nff_equation *equation, const nff_dataset *data,
                       const nff_observations *observations, double *typical, nff_error *error) {
    const size_t size = 2 * equation->mesh_sites->count;
    nff_pool pool = {0};
    trial self = {equation,
                  data,
                  observations,
                  .k = NFF_NEW(&pool, double, size),
                  .f = NFF_NEW(&pool, double, size),
                  .u = NFF_NEW(&pool, double, size)};
    const bool ok = nff_pool_ok(&pool, error) &&
                    (self.solver = nff_solver_open(&equation->volumes, error)) &&
                    find_constants(&self, typical, &model->u_unit, error);
    nff_solver_close(self.solver);
    nff_pool_free(&pool);
    model->u_datum = equation->volumes.datum;
    for (size_t i = 0; ok && i < observations->block_count; i++) {
        const nff_linearised *solution = observations->blocks[i].solution;
        for (size_t r = 0; solution && r < solution->readings; r++)
            solution->value[r] = (solution->value[r] - model->u_datum) / model->u_unit;
    }
    return ok;
}
