#include "../support/check.h"

#include "paper/network/pieces.h"

#include <gsl/gsl_linalg.h>
#include <math.h>

enum { POINTS = 37, SITES = 2 };

typedef struct {
    nff_pool pool;
    nff_realnvp flow;
    nff_realnvp_tape tape, back;
} fixture;

static const nff_realnvp shapes[] = {
    {2, 1, 1, 6, 19, NFF_RELU, NULL}, {2, 1, 2, 6, 40, NFF_RELU, NULL},
    {2, 2, 3, 5, 8, NFF_RELU, NULL},  {3, 3, 2, 4, 7, NFF_RELU, NULL},
    {2, 1, 2, 3, 9, NFF_SILU, NULL},  {6, 6, 3, 7, 5, NFF_SILU, NULL}};

/* A flow far from the identity, with every component kept unless `scalar`. */
static void open_fixture(fixture *f, const nff_realnvp *shape, bool scalar) {
    *f = (fixture){.flow = *shape};
    f->flow.kept = scalar ? 1 : shape->components;
    f->flow.weights = NFF_NEW(&f->pool, float, nff_realnvp_size(shape));
    f->tape = nff_realnvp_tape_new(&f->pool, shape, POINTS, NFF_FLOW_VALUES);
    f->back = nff_realnvp_tape_new(&f->pool, shape, POINTS, NFF_FLOW_VALUES);
    assert_false(f->pool.failed);
    nff_rng rng = nff_rng_stream(3, 0);
    for (size_t i = 0; i < nff_realnvp_size(shape); i++)
        f->flow.weights[i] = (float)(0.25 * nff_rng_normal(&rng));
    f->tape.count = f->back.count = POINTS;
    for (size_t i = 0; i < POINTS; i++) {
        for (size_t axis = 0; axis < shape->dim; axis++)
            f->tape.x[axis].value[i] = f->back.x[axis].value[i] = sinf((float)(i % SITES + axis));
        for (size_t c = 0; c < shape->components; c++)
            f->tape.input[c].value[i] = (float)nff_rng_normal(&rng);
    }
}

static void the_flow_inverts(void **state) {
    (void)state;
    for (size_t s = 0; s < NFF_LENGTH(shapes); s++) {
        fixture f;
        open_fixture(&f, &shapes[s], false);
        nff_realnvp_to_field(&f.flow, &f.tape);
        for (size_t c = 0; c < f.flow.components; c++)
            f.back.input[c] = f.tape.output[c];
        nff_realnvp_to_reference(&f.flow, &f.back);
        double moved = 0;
        for (size_t c = 0; c < f.flow.components; c++)
            for (size_t i = 0; i < POINTS; i++) {
                assert_near(f.back.output[c].value[i], f.tape.input[c].value[i], 1e-4);
                moved += fabsf(f.tape.output[c].value[i] - f.tape.input[c].value[i]);
            }
        assert_true(moved > 0.2 * POINTS);
        nff_pool_free(&f.pool);
    }
}

static void the_log_determinant_matches_a_numerical_jacobian(void **state) {
    (void)state;
    const float step = 0x1p-10F;
    for (size_t s = 0; s < NFF_LENGTH(shapes); s++) {
        fixture f;
        open_fixture(&f, &shapes[s], false);
        const size_t n = f.flow.components;
        double jacobian[NFF_MAX_COMPONENTS * NFF_MAX_COMPONENTS] = {0};
        f.tape.count = 1;
        for (size_t j = 0; j < n; j++)
            for (int sign = -1; sign <= 1; sign += 2) {
                f.tape.input[j].value[0] += (float)sign * step;
                nff_realnvp_to_reference(&f.flow, &f.tape);
                f.tape.input[j].value[0] -= (float)sign * step;
                for (size_t i = 0; i < n; i++)
                    jacobian[i * n + j] += sign * (double)f.tape.output[i].value[0] / (2 * step);
            }
        gsl_matrix_view matrix = gsl_matrix_view_array(jacobian, n, n);
        size_t order[NFF_MAX_COMPONENTS];
        int parity = 0;
        gsl_linalg_LU_decomp(&matrix.matrix, &(gsl_permutation){n, order}, &parity);
        assert_near(nff_realnvp_to_reference(&f.flow, &f.tape), gsl_linalg_LU_lndet(&matrix.matrix),
                    3e-3);
        nff_pool_free(&f.pool);
    }
}

static void pieces_match_the_networks(void **state) {
    (void)state;
    for (size_t s = 0; s < 3; s++) {
        fixture f;
        open_fixture(&f, &shapes[s], true);
        f.flow.weights[0] = f.flow.weights[1] = 0; /* units without a kink */
        f.tape.count = f.back.count = POINTS - POINTS % SITES;
        f.back.input[0] = f.tape.input[0];
        f.back.input[1] = f.tape.input[1];
        nff_pieces pieces;
        nff_error error;
        assert_true(nff_pieces_new(&pieces, &f.flow, f.tape.x, SITES, &f.pool, &error));
        nff_pieces_to_field(&pieces, 0, SITES, &f.back);
        nff_realnvp_to_field(&f.flow, &f.tape);
        for (size_t i = 0; i < f.tape.count; i++)
            assert_near(f.back.output[0].value[i], f.tape.output[0].value[i], 1e-4);
        nff_pool_free(&f.pool);
    }
    assert_int_equal(nff_pieces_bytes(&shapes[3]) + nff_pieces_bytes(&shapes[4]), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_flow_inverts),
        cmocka_unit_test(the_log_determinant_matches_a_numerical_jacobian),
        cmocka_unit_test(pieces_match_the_networks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
