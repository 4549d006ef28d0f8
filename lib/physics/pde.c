#include "physics/pde.h"

#include <math.h>

const char *const nff_formula_names[NFF_FORMULA_KINDS] = {[NFF_SOURCE] = "source",
                                                          [NFF_BOUNDARY] = "boundary",
                                                          [NFF_FIXED_WHERE] = "fixed-where",
                                                          [NFF_FLUX] = "flux",
                                                          [NFF_REACTION] = "reaction"};

bool nff_pde_is_plain(const nff_pde *pde) {
    return !pde->formula[NFF_FIXED_WHERE] && !pde->formula[NFF_FLUX] &&
           !pde->formula[NFF_REACTION] && pde->well_count == 0 && nff_region_is_all(&pde->region);
}

bool nff_formulas_open(nff_formulas *self, const nff_pde *pde, size_t dim, nff_error *error) {
    const char *variables[NFF_MAX_DIM + 1] = {"x", "y", "z"};
    variables[dim] = "u";
    *self = (nff_formulas){.dim = dim};
    for (nff_formula_kind kind = 0; kind < NFF_FORMULA_KINDS; kind++) {
        const size_t count = dim + (kind == NFF_FLUX || kind == NFF_REACTION);
        if (!pde->formula[kind])
            continue;
        self->expression[kind] = nff_expression_new(pde->formula[kind], variables, count, error);
        if (!self->expression[kind])
            return nff_fail_in(error, "--%s%s", nff_formula_names[kind],
                               kind == NFF_BOUNDARY ? " values" : "");
    }
    return true;
}

void nff_formulas_close(nff_formulas *self) {
    for (nff_formula_kind kind = 0; kind < NFF_FORMULA_KINDS; kind++)
        nff_expression_free(self->expression[kind]);
    *self = (nff_formulas){0};
}

double nff_formula_value(const nff_formulas *self, nff_formula_kind kind, const double *point,
                         double u) {
    double values[NFF_MAX_DIM + 1];
    for (size_t d = 0; d < self->dim; d++)
        values[d] = point[d];
    values[self->dim] = u;
    return nff_expression_value(self->expression[kind], values);
}

double nff_formula_slope(const nff_formulas *self, nff_formula_kind kind, const double *point,
                         double u, double step, double *slope) {
    const double value = nff_formula_value(self, kind, point, u), ahead = u + step;
    *slope = (nff_formula_value(self, kind, point, ahead) - value) / (ahead - u);
    if (!isfinite(*slope))
        *slope = (value - nff_formula_value(self, kind, point, u - step)) / step;
    return value;
}

bool nff_formula_at(const nff_formulas *self, nff_formula_kind kind, const double *point, double u,
                    double *value, nff_error *error) {
    char place[NFF_POINT_TEXT];
    *value = nff_formula_value(self, kind, point, u);
    return isfinite(*value) || nff_fail(error, "--%s is not finite at %s", nff_formula_names[kind],
                                        nff_point_text(point, self->dim, place));
}

bool nff_is_fixed_at(const nff_formulas *self, const double *point) {
    return !self->expression[NFF_FIXED_WHERE] ||
           fabs(nff_formula_value(self, NFF_FIXED_WHERE, point, 0)) > 0;
}
