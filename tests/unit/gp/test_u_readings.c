/* Which readings of u a fit takes. */
#include "../support/check.h"

#include "gp/pde/readings.h"

enum { SENSORS = 1501 };

/* The readings taken from the first of some snapshots, each of which reads u = x at SENSORS even
 * places on [0, 1]. u is fixed at x = 0 alone. */
static size_t taken_from(size_t snapshots, size_t first_sensors) {
    const nff_pde pde = {.formula = {[NFF_BOUNDARY] = "0", [NFF_FIXED_WHERE] = "x==0"}};
    const nff_box line = {1, {0}, {1}};
    nff_error error;
    nff_equation equation = {.field_count = 1};
    nff_pool *pool = &equation.pool;
    equation.node_sites = nff_even_mesh(&line, &(nff_shape){1, {9}}, pool, &equation.mesh, &error);
    assert_true(nff_volumes_open(&equation.volumes, &pde, &equation.mesh, &error));

    nff_dataset data = {
        .dim = 1, .field_count = 1, .snapshot_count = snapshots, .field_names = {"u"}};
    data.coords = data.value = NFF_NEW(pool, double, SENSORS);
    data.sensor = NFF_NEW(pool, uint32_t, SENSORS);
    data.sensor_field = NFF_NEW(pool, uint32_t, SENSORS);
    data.first_reading = (size_t[]){0, first_sensors};
    data.snapshot_names = (const char *[]){"first"};
    for (uint32_t i = 0; i < SENSORS; i++) {
        data.sensor[i] = i;
        data.coords[i] = (double)i / (SENSORS - 1);
    }
    assert_false(nff_informs_through_u(&equation, &data, 0));
    assert_true(nff_informs_through_u(&equation, &data, SENSORS - 1));

    const nff_linearised *solution = nff_take_u_readings(&equation, &data, 0, pool);
    const size_t count = solution ? solution->readings : 0;
    for (size_t r = 0; r < count; r++) {
        assert_true(solution->sensor[r] > (r > 0 ? solution->sensor[r - 1] : 0));
        assert_near(solution->value[r], data.coords[solution->sensor[r]], 0);
    }
    nff_equation_close(&equation);
    return count;
}

static void all_but_fixed_readings_are_taken_up_to_the_cap(void **state) {
    (void)state;
    assert_int_equal(taken_from(1, 1), 0);
    assert_int_equal(taken_from(1000, 501), 500);
    assert_int_equal(taken_from(1000, SENSORS), 512);
    assert_int_equal(taken_from(1, SENSORS), NFF_MOST_U_READINGS);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_but_fixed_readings_are_taken_up_to_the_cap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
