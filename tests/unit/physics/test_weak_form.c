/* With k = 1 + x + y/2 and u = sin(2x + y), where y = 0 in one dimension. */
#include "../support/check.h"

#include "physics/weak_form.h"

#include <math.h>

enum { BOXES = 100000, NODES = 24 };

static const nff_weak_form forms[] = {{{1, {-0.5}, {1}}, 0.4, false},
                                      {{2, {0, -0.5}, {1, 1}}, 0.3, false}};

static double conductivity(const double *p) {
    return 1 + p[0] + p[1] / 2;
}

static double exact_source(size_t dim, const double *p) {
    const double phase = 2 * p[0] + p[1];
    return (dim == 1 ? 4 : 5) * conductivity(p) * sin(phase) - (dim == 1 ? 2 : 2.5) * cos(phase);
}

/* The mean of e e′, with the exact source scaled by `factor`. */
static double estimate(const nff_weak_form *form, double factor, double *standard_error) {
    double sum = 0, squares = 0;
    nff_rng rng = nff_rng_stream(5, 0);
    for (size_t n = 0; n < BOXES; n++) {
        nff_weak_box boxes[3] = {0};
        nff_weak_draw_boxes(form, &rng, boxes, 3);
        const nff_weak_box *box = &boxes[n % 3];
        nff_weak_values values = {0}, gradient;
        for (size_t i = 0; i < nff_weak_face_count(form); i++) {
            const double *p = box->face[i];
            values.k[i] = conductivity(p);
            values.u_slope[i] = (nff_weak_face_axis(form, i) == 0 ? 2 : 1) * cos(2 * p[0] + p[1]);
        }
        for (size_t i = 0; i < NFF_WEAK_INNER; i++)
            values.f[i] = factor * exact_source(form->domain.dim, box->inner[i]);
        const double loss = nff_weak_equation_loss(form, &values, &gradient);
        sum += loss / BOXES;
        squares += loss * loss / BOXES;
    }
    *standard_error = sqrt((squares - sum * sum) / BOXES);
    return sum;
}

/* The mean over centres of the squared box average of the exact source, by the midpoint rule. */
static double quadrature(const nff_weak_form *form) {
    const nff_box *domain = &form->domain;
    const size_t count = domain->dim == 1 ? NODES : NODES * NODES;
    double total = 0;
    for (size_t centre = 0; centre < count; centre++) {
        double average = 0;
        for (size_t node = 0; node < count; node++) {
            double p[2] = {0};
            for (size_t axis = 0, unit = 1; axis < domain->dim; axis++, unit *= NODES) {
                const double room = domain->upper[axis] - domain->lower[axis] - form->side;
                const size_t i = centre / unit % NODES, j = node / unit % NODES;
                p[axis] = domain->lower[axis] + room * ((double)i + 0.5) / NODES +
                          form->side * ((double)j + 0.5) / NODES;
            }
            average += exact_source(domain->dim, p) / (double)count;
        }
        total += average * average / (double)count;
    }
    return total;
}

static void the_estimate_is_zero_for_an_exact_solution(void **state) {
    (void)state;
    for (size_t i = 0; i < 2; i++) {
        double noise = 0;
        const double mean = estimate(&forms[i], 1, &noise);
        assert_near(mean, 0, 4 * noise);
        assert_true(noise < 1e-3 * quadrature(&forms[i]));
    }
}

static void the_estimate_matches_quadrature_for_a_wrong_one(void **state) {
    (void)state;
    for (size_t i = 0; i < 2; i++) {
        double noise = 0;
        const double mean = estimate(&forms[i], 1.5, &noise), want = quadrature(&forms[i]) / 4;
        assert_near(mean, want, 4 * noise + 1e-3 * want);
        assert_true(mean > 100 * noise);
    }
}

static void boundary_points_go_evenly_round(void **state) {
    (void)state;
    static const double want[][3] = {{0.1, 0.5, -0.5}, {0.3, 1, 0}, {0.6, 0.5, 1}, {0.9, 0, 0}};
    double p[2];
    for (size_t i = 0; i < 4; i++) {
        nff_weak_boundary_point(&forms[1], want[i][0], p);
        assert_near(p[0], want[i][1], 1e-12);
        assert_near(p[1], want[i][2], 1e-12);
        nff_weak_boundary_point(&forms[0], want[i][0], p);
        assert_near(p[0], i < 2 ? -0.5 : 1, 0);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_estimate_is_zero_for_an_exact_solution),
        cmocka_unit_test(the_estimate_matches_quadrature_for_a_wrong_one),
        cmocka_unit_test(boundary_points_go_evenly_round),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
