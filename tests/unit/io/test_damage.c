#include "../support/bytes.h"
#include "../support/check.h"

#include "io/reader.h"
#include "io/stream/writer.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static nff_error error;

static const double coords[] = {0.25, 0.75}, values[] = {1.5, -2.5};

static bool put(nff_writer *writer, size_t index, const double *readings) {
    nff_snapshot snapshot = {0};
    nff_sites *sites = nff_sites_new(2, 1, coords, &error);
    nff_snapshot_number(&snapshot, index);
    memcpy(nff_snapshot_add(&snapshot, "k", sites, &error), readings, sizeof values);
    const bool ok = nff_writer_put(writer, &snapshot, &error);
    nff_sites_release(sites);
    nff_snapshot_free(&snapshot);
    return ok;
}

/* Two snapshots, by way of a link whose name asks for gzip or not. */
static unsigned char *small_stream(const char *name, size_t *size) {
    char folder[] = "/tmp/nff-test-XXXXXX", link[64];
    assert_non_null(mkdtemp(folder));
    snprintf(link, sizeof link, "%s/%s", folder, name);
    assert_int_equal(symlink(bytes_as_file("", 0), link), 0);
    nff_writer *writer = nff_writer_open(link, &error);
    assert_true(put(writer, 0, values) && put(writer, 1, values));
    assert_true(nff_writer_commit(writer, &error));
    nff_writer_close(writer);
    assert_int_equal(unlink(link) + rmdir(folder), 0);
    return bytes_of_file(size);
}

/* Whether it reads to the end. Whatever comes before a failure must be what was written. */
static bool reads(const void *bytes, size_t size) {
    nff_snapshot snapshot = {0};
    nff_reader *reader = nff_reader_open(bytes_as_file(bytes, size), &error);
    bool ok = reader != NULL, found = false;
    while (ok && (ok = nff_reader_next(reader, &snapshot, &found, &error)) && found) {
        assert_memory_equal(snapshot.fields[0].sites->coords, coords, sizeof coords);
        assert_memory_equal(snapshot.fields[0].values, values, sizeof values);
    }
    nff_reader_close(reader);
    nff_snapshot_free(&snapshot);
    assert_true(ok || error.status == NFF_FAILURE);
    return ok;
}

static void assert_refused(const void *bytes, size_t size, const char *cause) {
    assert_false(reads(bytes, size));
    if (!strstr(error.message, cause))
        fail_msg("wanted '%s' in: %s", cause, error.message);
}

static void every_cut_and_every_changed_byte_is_found(void **state) {
    (void)state;
    for (int gzip = 0; gzip < 2; gzip++) {
        size_t size = 0;
        unsigned char *bytes = small_stream(gzip ? "s.gz" : "s", &size);
        assert_true(reads(bytes, size));
        for (size_t i = 0; i < size; i++) {
            assert_refused(bytes, i, i == 0 ? "empty" : i == 1 && gzip ? "" : "truncated");
            for (int bit = 0; bit < 8; bit++) {
                /* Deflate's last byte has spare bits, which change nothing. */
                bytes[i] ^= (unsigned char)(1 << bit);
                if (reads(bytes, size) && !(gzip && i == size - 9))
                    fail_msg("bit %d of byte %zu of %zu went unnoticed", bit, i, size);
                bytes[i] ^= (unsigned char)(1 << bit);
            }
        }
        free(bytes);
    }
}

/* Overwrites what follows `key`, and makes the checksums agree. */
static void assert_edit_refused(const char *key, const char *edit, size_t length,
                                const char *cause) {
    size_t size = 0, at = 0;
    unsigned char *bytes = small_stream("s", &size);
    while (memcmp(bytes + at, key, strlen(key)) != 0)
        at++;
    memcpy(bytes + at + strlen(key), edit, length);
    bytes_reseal(bytes, size);
    assert_refused(bytes, size, cause);
    free(bytes);
}

#define EDIT(key, edit, cause) assert_edit_refused(key, edit, sizeof(edit) - 1, cause)

static void bad_records_with_good_checksums_are_refused(void **state) {
    (void)state;
    EDIT("version", "\3", "format version 3 is newer");
    EDIT("content\251", "x", "unknown kind");
    EDIT("dim", "\4", "'dim' is outside its limits");
    EDIT("dim", "\2", "2 values for 1 sites");
    EDIT("slot", "\7", "2 values for 0 sites");
    EDIT("count", "\2", "wrong count");
    EDIT("name\241", "\377", "not UTF-8");
    EDIT("values\304\020", "\0\0\0\0\0\0\370\177", "not finite");
    EDIT("coords\304\020", "\0\0\0\0\0\0\360\177", "not finite");
}

static void limits_hold_before_anything_is_allocated(void **state) {
    (void)state;
    EDIT("coords", "\306\177\377\377\377", "256 MiB in a record");
    EDIT("coords", "\335\177\377\377\377", "4096 items");
    EDIT("coords", "\337\377\377\377\377", "4096 items");
    EDIT("coords", "\221\221\221\221\221\221\221\221\221\221\221\221\221\221\221\221", "nesting");
}

static void the_writer_refuses_what_is_not_finite(void **state) {
    (void)state;
    nff_writer *writer = nff_writer_open("/dev/null", &error);
    assert_false(put(writer, 6, (double[]){1, INFINITY}));
    assert_string_equal(error.message, "snapshot 7: field k is not finite at x = 0.75");
    nff_writer_close(writer);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_cut_and_every_changed_byte_is_found),
        cmocka_unit_test(bad_records_with_good_checksums_are_refused),
        cmocka_unit_test(limits_hold_before_anything_is_allocated),
        cmocka_unit_test(the_writer_refuses_what_is_not_finite),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
