/* CPU quotas, and BLAS called from several threads at once. */
#include "../support/check.h"

#include "base/host.h"
#include "base/parallel.h"
#include "base/pool.h"

#include <cblas.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static void put(const char *path, const char *text) {
    FILE *file = fopen(path, "w");
    assert_true(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

static size_t quota_of(const char *memberships) {
    put("memberships", memberships);
    return nff_cpu_quota("memberships", ".");
}

static void the_least_quota_on_the_way_up_counts(void **unused) {
    (void)unused;
    static const struct {
        const char *path, *text; /* a folder has no text */
    } tree[] = {{"memberships", ""},
                {"pod", NULL},
                {"pod/cpu.max", "250000 100000\n"},
                {"pod/free", NULL},
                {"pod/free/cpu.max", "max 100000\n"},
                {"pod/tight", NULL},
                {"pod/tight/cpu.max", "20000 100000\n"},
                {"cpu,cpuacct", NULL},
                {"cpu,cpuacct/cpu.cfs_quota_us", "200000\n"},
                {"cpu,cpuacct/cpu.cfs_period_us", "50000\n"},
                {"cpu", NULL},
                {"cpu/cpu.cfs_quota_us", "-1\n"},
                {"cpu/cpu.cfs_period_us", "100000\n"}};
    char folder[] = "/tmp/nff-XXXXXX";
    assert_true(mkdtemp(folder) && chdir(folder) == 0);
    for (size_t i = 0; i < NFF_LENGTH(tree); i++) {
        if (tree[i].text)
            put(tree[i].path, tree[i].text);
        else
            assert_int_equal(mkdir(tree[i].path, 0700), 0);
    }
    assert_int_equal(quota_of("0::/pod/free\n"), 3);
    assert_int_equal(quota_of("0::/pod/tight\n"), 1);
    assert_int_equal(quota_of("5:memory:/pod\n4:cpu,cpuacct:/docker/1f\n0::/\n"), 4);
    assert_int_equal(quota_of("1:cpu:/\nnonsense\n"), SIZE_MAX);
    assert_int_equal(nff_cpu_quota("absent", "."), SIZE_MAX);
    for (size_t i = NFF_LENGTH(tree); i-- > 0;)
        assert_int_equal(remove(tree[i].path), 0);
    assert_true(chdir("/") == 0 && rmdir(folder) == 0);
}

/* Multiplies by the identity, which goes through a buffer however small it is. */
static bool multiply_often(void *context, size_t job, size_t worker, nff_error *error) {
    (void)context, (void)worker;
    const double own = (double)job + 1, identity[] = {1, 0, 0, 1};
    double x[] = {own, own, own, own};
    for (int i = 0; i < 100000; i++)
        cblas_dtrmm(CblasColMajor, CblasLeft, CblasUpper, CblasNoTrans, CblasNonUnit, 2, 2, 1,
                    identity, 2, x, 2);
    return (x[0] == own && x[1] == own && x[2] == own && x[3] == own) ||
           nff_fail(error, "two threads shared a buffer");
}

static void threads_never_share_a_buffer(void **unused) {
    (void)unused;
    nff_error error;
    if (!nff_parallel_for(16, multiply_often, NULL, &error))
        fail_msg("%s", error.message);
}

int main(void) {
    nff_runtime_start(4);
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_least_quota_on_the_way_up_counts),
                                       cmocka_unit_test(threads_never_share_a_buffer)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
