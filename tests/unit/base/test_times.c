/* Names as times, against the C library's calendar. */
#include "../support/check.h"

#include "base/pool.h"
#include "base/times.h"
#include "numeric/random.h"

#include <time.h>

/* date -ud '2024-05-13 00:00' +%s */
static const double may_13 = 1715558400;

static void spellings_of_one_instant(void **unused) {
    (void)unused;
    static const char *const names[] = {"2024-05-13",
                                        "2024/5/13 0:00:00",
                                        "2024-05-13T00:00:00.000Z",
                                        "2024-05-12 24:00",
                                        "2024-05-13T02:00+02:00",
                                        "2024-05-12T18:30:00-0530",
                                        "2024-05-12 17:00 PDT",
                                        "13/05/2024",
                                        "5/13/2024 12:00 AM",
                                        "13.5.2024",
                                        "13-May-24",
                                        "Mon, 13 May 2024 00:00:00 GMT",
                                        "May 13, 2024",
                                        "13MAY2024",
                                        "20240513",
                                        "202405130000",
                                        "20240513T000000Z",
                                        "2024-05-12 2400"};
    for (size_t i = 0; i < NFF_LENGTH(names); i++) {
        double seconds = 0;
        nff_date_order order = NFF_ANY_ORDER;
        assert_int_equal(nff_parse_times(&names[i], 1, &order, &seconds), NFF_TIMES);
        assert_near(seconds, may_13, 0);
    }
}

static nff_time_kind read_pair(const char *a, const char *b, nff_date_order *order, double *days) {
    double seconds[2] = {0};
    const nff_time_kind kind = nff_parse_times((const char *[]){a, b}, 2, order, seconds);
    *days = (seconds[1] - seconds[0]) / 86400;
    return kind;
}

static void the_whole_column_settles_the_order(void **unused) {
    (void)unused;
    static const struct {
        const char *a, *b;
        nff_date_order told, learnt;
        double days;
    } cases[] = {
        {"01/05/2024", "13/05/2024", NFF_ANY_ORDER, NFF_DAY_FIRST, 12},
        {"01/05/2024", "01/13/2024", NFF_ANY_ORDER, NFF_MONTH_FIRST, 8},
        {"01/05/2024", "02/05/2024", NFF_MONTH_FIRST, NFF_MONTH_FIRST, 31},
        {"01/05/2024", "13/05/2024", NFF_MONTH_FIRST, NFF_DAY_FIRST, 12},
        {"01.05.2024", "02.05.2024", NFF_ANY_ORDER, NFF_DAY_FIRST, 1},
        {"24/05/01", "24/05/03", NFF_ANY_ORDER, NFF_YEAR_FIRST, 2},
        {"13/05/24", "15/05/24", NFF_ANY_ORDER, NFF_DAY_FIRST, 2},
        {"2024-02", "2024-03", NFF_ANY_ORDER, NFF_ANY_ORDER, 29},
        {"06:00", "6:00 pm", NFF_ANY_ORDER, NFF_ANY_ORDER, 0.5},
    };
    for (size_t i = 0; i < NFF_LENGTH(cases); i++) {
        nff_date_order order = cases[i].told;
        double days = 0;
        assert_int_equal(read_pair(cases[i].a, cases[i].b, &order, &days), NFF_TIMES);
        assert_int_equal(order, cases[i].learnt);
        assert_near(days, cases[i].days, 0);
    }
}

static void other_names_are_told_apart(void **unused) {
    (void)unused;
    static const char *const not_times[] = {
        "s001", "2023-02-29", "2024-13", "2024-05-01 25:00", "1-2-3", "", "2024-05-01x", "06:00"};
    nff_date_order order = NFF_ANY_ORDER;
    double days = 0;
    assert_int_equal(read_pair("01/05/2024", "02/05/2024", &order, &days), NFF_AMBIGUOUS_TIMES);
    assert_int_equal(read_pair("13/05/2024", "05/13/2024", &order, &days), NFF_NOT_TIMES);
    assert_int_equal(read_pair("2024.5", "2024.10", &order, &days), NFF_NUMBERS);
    assert_int_equal(read_pair("-43200", "4.32e4", &order, &days), NFF_NUMBERS);
    assert_near(days, 1, 0);
    for (size_t i = 0; i < NFF_LENGTH(not_times); i++)
        assert_int_equal(read_pair("2024-05-01", not_times[i], &order, &days), NFF_NOT_TIMES);
}

static void times_are_read_and_spelt_as_strftime_has_them(void **unused) {
    (void)unused;
    nff_rng rng = nff_rng_stream(1, 0);
    for (int i = 0; i < 2000; i++) {
        const time_t when = (time_t)nff_rng_below(&rng, 8000000000) - 4000000000;
        char want[2][64], got[NFF_MAX_NAME + 1];
        struct tm parts;
        gmtime_r(&when, &parts);
        strftime(want[0], sizeof want[0], "%Y-%m-%dT%H:%M:%SZ", &parts);
        strftime(want[1], sizeof want[1], "%d %b %Y %I:%M:%S %p", &parts);
        const char *const examples[] = {"2001-02-03T04:05:06Z", "03 Feb 2001 04:05:06 AM"};
        for (size_t k = 0; k < 2; k++) {
            assert_true(nff_format_time((double)when, examples[k], NFF_ANY_ORDER, got));
            assert_string_equal(got, want[k]);
        }
    }
    char name[NFF_MAX_NAME + 1];
    assert_true(nff_format_time(may_13, "12/1/2023 7:00+02:00", NFF_MONTH_FIRST, name));
    assert_string_equal(name, "5/13/2024 2:00+02:00");
    assert_false(nff_format_time(may_13 + 60, "2024-01-01", NFF_ANY_ORDER, name));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(spellings_of_one_instant),
        cmocka_unit_test(the_whole_column_settles_the_order),
        cmocka_unit_test(other_names_are_told_apart),
        cmocka_unit_test(times_are_read_and_spelt_as_strftime_has_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
