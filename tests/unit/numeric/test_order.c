/* Sorting and max-min ordering against brute force. */
#include "../support/check.h"

#include "gauss/vecchia.h"
#include "numeric/random.h"
#include "numeric/sort.h"

#include <gsl/gsl_sort.h>
#include <math.h>

enum { COUNT = 700 };

static void radix_sort_agrees_with_heapsort(void **unused) {
    (void)unused;
    double values[2 * COUNT], wanted[COUNT];
    nff_rng rng = nff_rng_stream(1, 0);
    for (size_t i = 0; i < COUNT; i++)
        wanted[i] = values[i] = i % 7 ? nff_rng_normal(&rng) * exp(40 * nff_rng_normal(&rng)) : 1;
    nff_sort(values, COUNT, values + COUNT);
    gsl_sort(wanted, 1, COUNT);
    assert_memory_equal(values, wanted, sizeof wanted);
}

/* Some points are the same. */
static void each_point_is_the_farthest_from_those_before(void **unused) {
    (void)unused;
    float places[COUNT][3], gaps[COUNT];
    nff_rng rng = nff_rng_stream(2, 0);
    for (size_t i = 0; i < COUNT; i++) {
        for (size_t d = 0; d < 3; d++)
            places[i][d] = i % 10 == 9 ? places[i / 2][d] : (float)nff_rng_normal(&rng);
        gaps[i] = INFINITY;
    }
    nff_pool pool = {0};
    nff_error error;
    nff_vecchia order;
    assert_true(nff_vecchia_order(&order, places[0], COUNT, 1, 1, &pool, &error));
    for (size_t rank = 0; rank < COUNT; rank++) {
        const uint32_t point = nff_vecchia_point(&order, rank);
        const float own = gaps[point], *x = places[point];
        assert_true(own >= 0);
        for (size_t i = 0; i < COUNT; i++) {
            assert_true(gaps[i] <= own * 1.00001F);
            gaps[i] = fminf(gaps[i], hypotf(hypotf(places[i][0] - x[0], places[i][1] - x[1]),
                                            places[i][2] - x[2]));
        }
        gaps[point] = -1;
    }
    nff_pool_free(&pool);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(radix_sort_agrees_with_heapsort),
        cmocka_unit_test(each_point_is_the_farthest_from_those_before),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
