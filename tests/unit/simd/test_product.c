#include "../support/check.h"

#include "base/pool.h"
#include "numeric/random.h"
#include "simd/product.h"

static void assert_product(size_t rows, size_t columns, size_t depth, bool adds, bool lower) {
    nff_pool pool = {0};
    nff_rng rng = nff_rng_stream(rows, columns);
    double *a = NFF_NEW(&pool, double, (depth * rows));
    double *b = NFF_NEW(&pool, double, (depth * columns + NFF_MAX_DOUBLES));
    double *c = NFF_NEW(&pool, double, (rows * columns + 1));
    nff_rng_normals(&rng, a, depth * rows);
    nff_rng_normals(&rng, b, depth * columns + NFF_MAX_DOUBLES);
    nff_rng_normals(&rng, c, rows * columns + 1);
    const double *before = nff_pool_copy(&pool, c, rows * columns + 1, sizeof *c);
    nff_product()->multiply(
        &(nff_transposed_product){rows, columns, depth, a, b, c, 3, adds, lower});
    for (size_t i = 0; i < rows; i++)
        for (size_t j = 0; j < columns && (j <= i || !lower); j++) {
            double want = adds ? before[i * columns + j] : 0;
            for (size_t k = 0; k < depth; k++)
                want += 3 * a[k * rows + i] * b[k * columns + j];
            assert_near(c[i * columns + j], want, 1e-13);
        }
    assert_near(c[rows * columns], before[rows * columns], 0);
    nff_pool_free(&pool);
}

static void every_instruction_set_matches_plain_loops(void **state) {
    (void)state;
    for (nff_isa isa = NFF_PORTABLE; isa < NFF_ISA_COUNT; isa++)
        for (size_t n = 1; nff_simd_use(isa) && n <= 50; n++) {
            assert_product(1 + n % 9, n, 1 + n % 5, false, false);
            assert_product(1 + n % 9, n, 7, true, false);
            assert_product(n, n, 3, true, true);
        }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_instruction_set_matches_plain_loops)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
