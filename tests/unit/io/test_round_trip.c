/* Seeded property tests: what is written reads back the same. */
#include "../support/bytes.h"
#include "../support/check.h"

#include "io/file/cell.h"
#include "io/file/sorter.h"
#include "io/reader.h"
#include "io/stream/writer.h"
#include "io/table/csv.h"
#include "numeric/random.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static nff_error error;

/* Any finite double, or one of the size of real readings, or a short decimal. */
static double any_number(nff_rng *rng) {
    const uint64_t bits = nff_rng_bits(rng);
    double value = 0;
    memcpy(&value, &bits, sizeof value);
    switch (nff_rng_below(rng, 4)) {
    case 0:
        return isfinite(value) ? value : 0;
    case 1:
        return ldexp(1, (int)nff_rng_below(rng, 80) - 20);
    case 2:
        return (double)nff_rng_below(rng, 100000) / 1000;
    default:
        return nff_rng_normal(rng) * pow(10, (double)nff_rng_below(rng, 22) - 6);
    }
}

/* Few seeds for the sites, so that sets recur; some are large, and some never recur. */
static nff_sites *any_sites(nff_rng *outer, size_t dim) {
    nff_rng rng = nff_rng_stream(dim, nff_rng_below(outer, nff_rng_below(outer, 2) ? 6 : 100000));
    const size_t count = nff_rng_below(&rng, 60) ? 1 + nff_rng_below(&rng, 6) : 1100;
    nff_sites *sites = nff_sites_new(count, dim, NULL, &error);
    for (size_t i = 0; i < count * dim; i++)
        sites->coords[i] = i % dim ? any_number(&rng) : nff_rng_normal(&rng);
    return sites;
}

static void make_snapshot(size_t seed, size_t index, nff_snapshot *snapshot) {
    static const char *const names[] = {"=1+1", "'=a",  "-x",  "@",  "a,b", "\"q\"", "#",   "# c",
                                        "é☃",   "l\nm", "a;b", "NA", "'",   "-",     "x y", "\\"};
    nff_rng rng = nff_rng_stream(seed, index);
    char name[64];
    snprintf(name, sizeof name, "%s%zu", names[nff_rng_below(&rng, NFF_LENGTH(names))], index);
    assert_true(nff_snapshot_reset(snapshot, name, seed % 2 ? (index + 1) % 5 : 0, &error));
    for (size_t f = 0, count = 1 + nff_rng_below(&rng, 4); f < count; f++) {
        nff_sites *sites = any_sites(&rng, 1 + seed % 3);
        double *values = nff_snapshot_add(snapshot, names[(4 * seed + f) % 16], sites, &error);
        for (size_t i = 0; i < sites->count; i++)
            values[i] = any_number(&rng);
        nff_sites_release(sites);
    }
}

enum { SEEDS = 6, SNAPSHOTS = 400 };

static void assert_reads_back(const char *path, size_t seed) {
    nff_snapshot got = {0}, want = {0};
    nff_reader *reader = nff_reader_open(path, &error);
    assert_non_null(reader);
    for (size_t index = 0; index <= SNAPSHOTS; index++) {
        bool found = false;
        if (!nff_reader_next(reader, &got, &found, &error))
            fail_msg("%s", error.message);
        assert_int_equal(found, index < SNAPSHOTS);
        if (!found)
            break;
        make_snapshot(seed, index, &want);
        assert_string_equal(got.name, want.name);
        assert_int_equal(got.draw, want.draw);
        assert_int_equal(got.field_count, want.field_count);
        for (size_t f = 0; f < want.field_count; f++) {
            const nff_field *a = &got.fields[f], *b = &want.fields[f];
            assert_string_equal(a->name, b->name);
            assert_true(nff_sites_equal(a->sites, b->sites));
            assert_memory_equal(a->values, b->values, b->sites->count * sizeof(double));
        }
    }
    nff_reader_close(reader);
    nff_snapshot_free(&got);
    nff_snapshot_free(&want);
}

static void snapshots_survive_a_stream_and_a_table(void **state) {
    (void)state;
    nff_snapshot snapshot = {0};
    for (size_t seed = 0; seed < SEEDS; seed++)
        for (int csv = 0; csv < 2; csv++) {
            const char *path = bytes_as_file("", 0);
            nff_writer *stream = csv ? NULL : nff_writer_open(path, &error);
            nff_csv_writer *table = csv ? nff_csv_open(path, &error) : NULL;
            for (size_t index = 0; index < SNAPSHOTS; index++) {
                make_snapshot(seed, index, &snapshot);
                assert_true(csv ? nff_csv_put(table, &snapshot, &error)
                                : nff_writer_put(stream, &snapshot, &error));
            }
            assert_true(csv ? nff_csv_commit(table, &error) : nff_writer_commit(stream, &error));
            nff_writer_close(stream);
            nff_csv_close(table);
            assert_reads_back(path, seed);
        }
    nff_snapshot_free(&snapshot);
}

static void an_archive_survives(void **state) {
    (void)state;
    nff_archive written = {0}, read = {0};
    nff_archive_put(&written, NFF_F32, (float[]){1.5F, -2, 3}, 3, "single");
    nff_archive_put(&written, NFF_F64, NULL, 0, "empty");
    nff_archive_put_real(&written, "real", 0.1);
    nff_archive_put_count(&written, "count", SIZE_MAX);
    nff_archive_put_text(&written, "text", "héllo");
    const char *path = bytes_as_file("", 0);
    nff_output *output = nff_output_open(path, NFF_OUTPUT_BINARY, &error);
    assert_true(nff_write_archive(output, NFF_CONTENT_PARTIAL, &written, &error));
    assert_true(nff_output_commit(output, &error));
    nff_output_close(output);
    assert_false(nff_read_archive(path, NFF_CONTENT_MODEL, &read, &error));
    assert_non_null(strstr(error.message, "is a partial result, not a model"));
    assert_true(nff_read_archive(path, NFF_CONTENT_PARTIAL, &read, &error));
    const nff_entry *got = read.first;
    for (const nff_entry *want = written.first; want; want = want->next, got = got->next) {
        assert_string_equal(got->name, want->name);
        assert_int_equal(got->type, want->type);
        assert_int_equal(got->count, want->count);
        assert_memory_equal(got->data, want->data, want->count * nff_type_size(want->type));
    }
    assert_null(got);
    nff_archive_free(&written);
    nff_archive_free(&read);
}

static void numbers_read_back_and_are_no_longer_than_printfs(void **state) {
    (void)state;
    nff_rng rng = nff_rng_stream(1, 0);
    for (int i = 0; i < 100000; i++) {
        const double value = any_number(&rng);
        char text[NFF_REAL_TEXT], plain[NFF_REAL_TEXT] = "nan";
        const size_t length = nff_format_real(value, text);
        for (int digits = 15; strtod(plain, NULL) != value; digits++)
            snprintf(plain, sizeof plain, "%.*g", digits, value);
        if (strtod(text, NULL) != value || length != strlen(text) || length > strlen(plain))
            fail_msg("%s for %s", text, plain);
    }
}

static int by_first_word(const void *left, const void *right) {
    const size_t *a = *(const void *const *)left, *b = *(const void *const *)right;
    return (*a > *b) - (*a < *b);
}

static void records_come_back_sorted_whatever_the_budget(void **state) {
    (void)state;
    enum { COUNT = 3000 };
    static const size_t budgets[] = {1 << 20, 1 << 14, 200}; /* no runs, one level, three levels */
    for (size_t b = 0; b < NFF_LENGTH(budgets); b++) {
        nff_sorter *sorter = nff_sorter_new(by_first_word, budgets[b], &error);
        for (size_t i = 0; i < COUNT; i++) {
            const size_t key = i * 1237 % COUNT, record[] = {key, key, key, key};
            assert_true(nff_sorter_add(sorter, record, (1 + key % 4) * sizeof key, &error));
        }
        for (int pass = 0; pass < 2; pass++) {
            assert_true(nff_sorter_rewind(sorter, &error));
            for (size_t key = 0; key < COUNT; key++) {
                assert_int_equal(((const size_t *)nff_sorter_current(sorter))[key % 4], key);
                assert_true(nff_sorter_advance(sorter, &error));
            }
            assert_null(nff_sorter_current(sorter));
        }
        nff_sorter_free(sorter);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(snapshots_survive_a_stream_and_a_table),
        cmocka_unit_test(an_archive_survives),
        cmocka_unit_test(numbers_read_back_and_are_no_longer_than_printfs),
        cmocka_unit_test(records_come_back_sorted_whatever_the_budget),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
