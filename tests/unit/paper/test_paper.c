/* The whole training objective of the published model, on small random problems. */
#include "../support/check.h"

#include "model/model.h"
#include "paper/setup.h"
#include "paper/step.h"

#include <assert.h>
#include <math.h>
#include <string.h>

typedef struct {
    const char *fields; /* a letter for each that is read */
    size_t dim, sensors;
    const char *vector;
    bool equation;
    const char *source;
    bool general, variations; /* a reaction and a Robin side; the energy in place of boxes */
} problem;

enum { SNAPSHOTS = 6 };

static const problem problems[] = {
    {"k", 1, .sensors = 5},
    {"abc", 2, 4, .vector = "c,a"},
    {"abc", 3, 3, .vector = "a,b,c"},
    {"k", 3, .sensors = 1100}, /* more than a tile of the networks */
    {"fk", 1, 4, .equation = true},
    {"ku", 1, 4, .equation = true, .source = "1 + x"},
    {"ku", 2, 4, .equation = true},
    {"k", 2, 4, .equation = true, .source = "1 + x*y"},
    {"ku", 1, 4, .equation = true, .source = "1 + x", .general = true},
    {"k", 2, 4, .equation = true, .source = "1 + x*y", .general = true},
    {"fk", 1, 4, .equation = true, .general = true, .variations = true},
    {"k", 2, 4, .equation = true, .source = "1 + x*y", .general = true, .variations = true},
};

typedef struct {
    nff_dataset data;
    nff_pde pde;
    nff_model model;
    nff_paper *paper;
    nff_paper_step *step;
    float *gradient;
} fixture;

static void add_readings(nff_dataset *data, size_t sensors, nff_rng *rng) {
    data->first_reading = NFF_NEW(&data->pool, size_t, SNAPSHOTS + 1);
    data->sensor = NFF_NEW(&data->pool, uint32_t, (SNAPSHOTS * data->sensor_count));
    data->value = NFF_NEW(&data->pool, double, (SNAPSHOTS * data->sensor_count));
    for (size_t s = 0; s < SNAPSHOTS; s++) {
        for (uint32_t i = 0; i < data->sensor_count; i++)
            if ((i % sensors + s) % 3 != 0) {
                data->sensor[data->reading_count] = i;
                data->value[data->reading_count++] = exp(0.3 * nff_rng_normal(rng));
            }
        data->first_reading[s + 1] = data->reading_count;
    }
}

static void make_data(nff_dataset *data, const problem *p, nff_rng *rng) {
    const size_t fields = strlen(p->fields), count = fields * p->sensors;
    *data = (nff_dataset){p->dim, fields, count, .snapshot_count = SNAPSHOTS};
    data->coords = NFF_NEW(&data->pool, double, (count * p->dim));
    data->sensor_field = NFF_NEW(&data->pool, uint32_t, count);
    for (size_t i = 0; i < count; i++) {
        data->sensor_field[i] = (uint32_t)(i / p->sensors);
        for (size_t axis = 0; axis < p->dim; axis++)
            data->coords[i * p->dim + axis] =
                fmod((double)(i % p->sensors * (axis * axis + 1)) / (double)p->sensors, 1);
    }
    for (size_t f = 0; f < fields; f++) {
        data->field_names[f] = nff_pool_text(&data->pool, (char[]){p->fields[f], 0});
        data->first_sensor[f + 1] = (f + 1) * p->sensors;
    }
    add_readings(data, p->sensors, rng);
}

static void open_fixture(fixture *f, const problem *p, nff_activation activation) {
    nff_rng rng = nff_rng_stream(6, 0);
    make_data(&f->data, p, &rng);
    nff_model *model = &f->model;
    *model = (nff_model){&nff_paper_family, p->dim, f->data.field_count,
                         .domain = {p->dim, {0, 0, 0}, {1, 1.5, 1}}};
    f->pde = (nff_pde){.formula = {p->source, "x/4"}};
    if (p->general)
        f->pde = (nff_pde){.formula = {p->source, "x/4", "x==0", "1 - u - u^3", "2*u^3"}};
    model->sensed = model->domain;
    model->equation = p->equation ? &f->pde : NULL;
    memcpy(model->field_names, f->data.field_names, sizeof model->field_names);
    if (p->equation && !strchr(p->fields, 'u'))
        model->field_names[model->field_count++] = "u";
    if (p->equation && !strchr(p->fields, 'f') && !p->source)
        model->field_names[model->field_count++] = "f";
    const nff_fit_settings settings = {.modes = 3,
                                       .paper = {.width = 5,
                                                 .layers = 3,
                                                 .blocks = 4,
                                                 .boxes = 36,
                                                 .rate = NAN,
                                                 .decay_from = NAN,
                                                 .box = p->variations ? NAN : 0.4,
                                                 .w_data = p->variations ? 0.01 : 0.7,
                                                 .w_equ = p->variations ? NAN : 2,
                                                 .w_bnd = p->variations ? NAN : 3,
                                                 .test_functions = p->variations,
                                                 .activation = (int)activation,
                                                 .vectors = {p->vector != NULL, {p->vector}}}};
    nff_error error;
    assert_true(nff_paper_set_up(model, &f->data, &settings, &error));
    f->paper = model->state;
    assert(f->paper);
    for (size_t i = 0; i < f->paper->weight_count; i++)
        f->paper->weights[i] = (float)(0.35 * nff_rng_normal(&rng));
    f->gradient = NFF_NEW(&model->pool, float, f->paper->weight_count);
    f->step = nff_paper_step_new(model, &f->data, &model->pool, &error);
    assert_non_null(f->step);
}

static void close_fixture(fixture *f) {
    nff_paper_step_free(f->step);
    nff_model_free(&f->model);
    nff_dataset_free(&f->data);
}

static double objective(const fixture *f) {
    const nff_paper_batch batch = {(size_t[]){4, 0, 2, 5, 1}, 5, 7};
    nff_paper_loss loss;
    nff_error error;
    assert_true(nff_paper_step_run(f->step, &batch, NULL, &loss, f->gradient, &error));
    return nff_paper_total(f->paper, loss);
}

static double objective_at(const fixture *f, size_t weight, float change) {
    const float kept = f->paper->weights[weight];
    f->paper->weights[weight] = kept + change;
    const double value = objective(f);
    f->paper->weights[weight] = kept;
    return value;
}

static const float *kept_gradient(fixture *f) {
    return nff_pool_copy(&f->model.pool, f->gradient, f->paper->weight_count, sizeof(float));
}

/* A step may cross a ReLU's kink, where ∇u jumps, so the best of three differences counts: the
 * central one and, for ReLU, those on either side. Even so a few weights have kinks on both. */
static void compare_with_differences(const problem *p, nff_activation activation) {
    fixture f;
    open_fixture(&f, p, activation);
    const float step = activation == NFF_SILU ? 0x1p-8F : 0x1p-11F;
    const double value = objective(&f), rounding = 2e-7 * fabs(value) / step;
    const float *gradient = kept_gradient(&f);
    /* The energy moves only u, whose weights come last. */
    const float *first =
        p->variations ? f.paper->groups[f.paper->group_count - 1].reference.network[0].weights
                      : f.paper->weights;
    size_t tried = 0, wrong = 0, telling = 0;
    const size_t stride = p->sensors > 100 ? 13 : 1;
    for (size_t i = (size_t)(first - f.paper->weights); i < f.paper->weight_count;
         i += stride, tried++) {
        const double up = (objective_at(&f, i, step) - value) / step - gradient[i];
        const double down = (value - objective_at(&f, i, -step)) / step - gradient[i];
        double miss = fabs(up + down) / 2;
        if (activation == NFF_RELU)
            miss = fmin(miss, fmin(fabs(up), fabs(down)));
        wrong += !(miss <= rounding + 0.01 * fabsf(gradient[i]));
        telling += fabsf(gradient[i]) > 10 * rounding;
    }
    assert_in_range(wrong, 0, activation == NFF_RELU ? tried / 50 : 0);
    assert_in_range(telling, tried / 5, tried);
    close_fixture(&f);
}

static void gradients_match_finite_differences(void **state) {
    (void)state;
    for (size_t i = 0; i < NFF_LENGTH(problems); i++) {
        compare_with_differences(&problems[i], NFF_SILU);
        compare_with_differences(&problems[i], NFF_RELU);
    }
}

static void every_instruction_set_matches_the_portable_one(void **state) {
    (void)state;
    for (size_t i = 0; i < 2 * NFF_LENGTH(problems); i++) {
        fixture f;
        open_fixture(&f, &problems[i / 2], i % 2 ? NFF_SILU : NFF_RELU);
        assert_true(nff_simd_use(NFF_PORTABLE));
        const double value = objective(&f);
        const float *gradient = kept_gradient(&f);
        for (nff_isa isa = NFF_AVX2; isa < NFF_ISA_COUNT; isa++) {
            if (!nff_simd_use(isa))
                continue;
            assert_near(objective(&f), value, 1e-5 * fabs(value));
            for (size_t w = 0; w < f.paper->weight_count; w++)
                assert_near(f.gradient[w], gradient[w], 1e-4 * (fabs(value) + fabsf(gradient[w])));
        }
        close_fixture(&f);
    }
}

/* Loads the model with one entry replaced by a count, or by a group and a component. */
static bool loads_with(const fixture *f, const char *name, const uint64_t *numbers, size_t count) {
    nff_archive archive = {0};
    nff_archive_put(&archive, NFF_U64, numbers, count, "%s", name);
    nff_model_save(&f->model, &archive);
    nff_model model = {0};
    nff_error error;
    const bool ok = nff_model_load(&model, &archive, &error);
    nff_model_free(&model);
    nff_archive_free(&archive);
    return ok;
}

static void inconsistent_models_are_refused(void **state) {
    (void)state;
    static const char *const sizes[] = {"paper.modes", "paper.width", "paper.layers",
                                        "paper.blocks"};
    static const uint64_t counts[] = {0, 7, UINT64_MAX};
    static const uint64_t members[][2] = {{0, 0}, {0, 5}, {1, 0}, {2, 0}, {64, 0}, {0, UINT64_MAX}};
    fixture f;
    open_fixture(&f, &problems[1], NFF_RELU);
    assert_true(loads_with(&f, "paper.member.0", (uint64_t[]){0, 1}, 2));
    for (size_t i = 0; i < NFF_LENGTH(sizes); i++)
        for (size_t j = 0; j < NFF_LENGTH(counts); j++)
            assert_false(loads_with(&f, sizes[i], &counts[j], 1));
    for (size_t i = 0; i < NFF_LENGTH(members); i++)
        assert_false(loads_with(&f, "paper.member.0", members[i], 2));
    close_fixture(&f);
}

/* Under a constant gradient, each of Adam's steps is the rate against its sign. */
static void adam_steps_by_the_rate(void **state) {
    (void)state;
    enum { COUNT = 21 };
    for (nff_isa isa = 0; isa < NFF_ISA_COUNT; isa++) {
        float weights[COUNT] = {0}, mean[COUNT] = {0}, square[COUNT] = {0}, gradient[COUNT];
        for (int i = 0; i < COUNT; i++)
            gradient[i] = (float)(i - 7);
        if (!nff_simd_use(isa))
            continue;
        for (size_t step = 1; step <= 3; step++)
            nff_layer()->adam(&(nff_adam){weights, mean, square, gradient, 0.01, step}, 1,
                              COUNT - 2);
        for (int i = 0; i < COUNT; i++)
            assert_near(weights[i], i % (COUNT - 1) ? 0.03 * ((i < 7) - (i > 7)) : 0, 1e-6);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gradients_match_finite_differences),
        cmocka_unit_test(every_instruction_set_matches_the_portable_one),
        cmocka_unit_test(inconsistent_models_are_refused),
        cmocka_unit_test(adam_steps_by_the_rate),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
