#include "simd/dispatch.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

static _Atomic nff_isa chosen = NFF_ISA_COUNT;

static bool available(nff_isa isa) {
#ifdef __x86_64__
    if (isa == NFF_AVX2)
        return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (isa == NFF_AVX512)
        return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
               __builtin_cpu_supports("avx512vl");
#endif
    return isa == NFF_PORTABLE || isa == NFF_WIDE;
}

const char *nff_simd_name(nff_isa isa) {
    static const char *const names[] = {"portable", "avx2", "avx512", "wide"};
    return names[isa];
}

static nff_isa choose(void) {
    const char *wanted = getenv("NFF_SIMD");
    nff_isa best = NFF_PORTABLE;
    for (nff_isa isa = NFF_PORTABLE; isa <= NFF_AVX512; isa++) {
        if (!available(isa))
            continue;
        if (wanted && strcmp(wanted, nff_simd_name(isa)) == 0)
            return isa;
        best = isa;
    }
    return best;
}

nff_isa nff_simd_isa(void) {
    nff_isa isa = atomic_load_explicit(&chosen, memory_order_relaxed);
    if (isa == NFF_ISA_COUNT)
        chosen = isa = choose();
    return isa;
}

bool nff_simd_check(nff_error *error) {
    const char *wanted = getenv("NFF_SIMD");
    if (!wanted || !*wanted || strcmp(wanted, nff_simd_name(choose())) == 0)
        return true;
    return nff_misuse(error, "NFF_SIMD is '%s', but this processor runs only portable%s%s", wanted,
                      available(NFF_AVX2) ? ", avx2" : "", available(NFF_AVX512) ? ", avx512" : "");
}

bool nff_simd_use(nff_isa isa) {
    if (!available(isa))
        return false;
    chosen = isa;
    return true;
}
