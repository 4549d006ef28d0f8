/* The choice of instruction set. To add kernels, write two files and edit none:
 *
 *   simd/NAME.h           typedef struct { function pointers } nff_NAME_kernels;
 *                         NFF_DECLARE_KERNELS(nff_NAME)
 *   simd/kernels/NAME.c   static functions over simd/vector.h, and then
 *                         NFF_DEFINE_KERNELS(nff_NAME) = {.function = function};
 *
 * Callers write nff_NAME()->function(...). simd/normal.h is an example. */
#ifndef NFF_SIMD_DISPATCH_H
#define NFF_SIMD_DISPATCH_H

#include "base/error.h"

/* NFF_WIDE has the lanes of AVX-512 and runs anywhere. Only the unit tests contain it. */
typedef enum { NFF_PORTABLE, NFF_AVX2, NFF_AVX512, NFF_WIDE, NFF_ISA_COUNT } nff_isa;

/* Arrays padded to a multiple of these hold whole vectors in every instruction set. */
enum { NFF_MAX_FLOATS = 16, NFF_MAX_DOUBLES = 8 };

/* The set that the variable NFF_SIMD names, or else the best that this processor has. */
nff_isa nff_simd_isa(void);
const char *nff_simd_name(nff_isa isa);

/* Fails if NFF_SIMD names no set that this processor has. */
bool nff_simd_check(nff_error *error);

/* For tests: switches to `isa`, unless this processor lacks it. */
bool nff_simd_use(nff_isa isa);

#ifdef __x86_64__
#define NFF_X86_KERNELS(name) &name##_avx2, &name##_avx512
#else
#define NFF_X86_KERNELS(name) &name##_portable, &name##_portable
#endif

#define NFF_DECLARE_KERNELS(name)                                                                  \
    extern const name##_kernels name##_portable, name##_avx2, name##_avx512;                       \
    extern const name##_kernels name##_wide __attribute__((weak));                                 \
    static inline const name##_kernels *name(void) {                                               \
        const name##_kernels *const sets[] = {&name##_portable, NFF_X86_KERNELS(name),             \
                                              &name##_wide};                                       \
        return sets[nff_simd_isa()];                                                               \
    }

#ifndef NFF_KERNEL_SET
#define NFF_KERNEL_SET portable
#endif
#define NFF_JOIN_NAMES(name, set) name##_##set
#define NFF_NAME_IN_SET(name, set) NFF_JOIN_NAMES(name, set)
#define NFF_DEFINE_KERNELS(name) const name##_kernels NFF_NAME_IN_SET(name, NFF_KERNEL_SET)

#endif
