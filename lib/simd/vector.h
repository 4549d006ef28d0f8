/* Vectors as wide as the instruction set being compiled, for the files in simd/kernels. C's
 * operators work lane by lane, with a scalar on either side. A comparison gives a mask of
 * integers: −1 where it holds and 0 elsewhere. A cast between vector types keeps the bits. */
#ifndef NFF_SIMD_VECTOR_H
#define NFF_SIMD_VECTOR_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifndef NFF_VECTOR_BYTES
#define NFF_VECTOR_BYTES 16
#endif

/* NFF_X86(name) is the intrinsic of that name at this width, where there is one. */
#if NFF_VECTOR_BYTES == 64 && defined(__AVX512F__)
#include <immintrin.h>
#define NFF_X86(name) _mm512_##name
#elif NFF_VECTOR_BYTES == 32 && defined(__AVX2__)
#include <immintrin.h>
#define NFF_X86(name) _mm256_##name
#elif NFF_VECTOR_BYTES == 16 && defined(__SSE2__)
#include <emmintrin.h>
#define NFF_X86(name) _mm_##name
#endif

#ifdef NFF_SANITIZED /* where checking every inlined copy takes minutes to compile */
#define NFF_INLINE static inline
#define NFF_UNROLL
#else
#define NFF_INLINE static inline __attribute__((always_inline))

/* Before a short loop of fixed length, so that the arrays it indexes stay in registers. */
#define NFF_UNROLL _Pragma("GCC unroll 16")
#endif

enum { VF_LANES = NFF_VECTOR_BYTES / 4, VD_LANES = NFF_VECTOR_BYTES / 8 };

typedef float vf __attribute__((vector_size(NFF_VECTOR_BYTES)));
typedef double vd __attribute__((vector_size(NFF_VECTOR_BYTES)));
typedef int32_t vi32 __attribute__((vector_size(NFF_VECTOR_BYTES)));
typedef int64_t vi64 __attribute__((vector_size(NFF_VECTOR_BYTES)));
typedef uint32_t vu32 __attribute__((vector_size(NFF_VECTOR_BYTES)));
typedef uint64_t vu64 __attribute__((vector_size(NFF_VECTOR_BYTES)));

/* Floats. Loads and stores need no alignment. */

NFF_INLINE vf vf_splat(float x) {
    return x - (vf){0};
}

NFF_INLINE vf vf_load(const float *source) {
    vf x;
    memcpy(&x, source, sizeof x);
    return x;
}

NFF_INLINE void vf_store(float *target, vf x) {
    memcpy(target, &x, sizeof x);
}

NFF_INLINE void vf_add_to(float *target, vf x) {
    vf_store(target, vf_load(target) + x);
}

/* The first min(count, VF_LANES) lanes; the others load as zero. */
NFF_INLINE vf vf_load_some(const float *source, size_t count) {
    if (count >= VF_LANES)
        return vf_load(source);
    vf x = {0};
    memcpy(&x, source, count * sizeof *source);
    return x;
}

NFF_INLINE void vf_store_some(float *target, vf x, size_t count) {
    if (count >= VF_LANES)
        vf_store(target, x);
    else
        memcpy(target, &x, count * sizeof *target);
}

/* A mask of the first count ≤ VF_LANES lanes. */
NFF_INLINE vi32 vf_first_lanes(size_t count) {
    static const int32_t numbers[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    vi32 lane;
    memcpy(&lane, numbers, sizeof lane);
    return lane < (int32_t)count;
}

/* x where the mask holds, and zero elsewhere. */
NFF_INLINE vf vf_where(vi32 mask, vf x) {
    return (vf)(mask & (vi32)x);
}

NFF_INLINE vf vf_select(vi32 mask, vf yes, vf no) {
    return (vf)((mask & (vi32)yes) | (~mask & (vi32)no));
}

/* min and max give b if either is NaN. */
NFF_INLINE vf vf_min(vf a, vf b) {
#ifdef NFF_X86
    return NFF_X86(min_ps)(a, b);
#else
    return vf_select(a < b, a, b);
#endif
}

NFF_INLINE vf vf_max(vf a, vf b) {
#ifdef NFF_X86
    return NFF_X86(max_ps)(a, b);
#else
    return vf_select(a > b, a, b);
#endif
}

NFF_INLINE vf vf_abs(vf x) {
    return (vf)((vi32)x & INT32_MAX);
}

NFF_INLINE vf vf_sqrt(vf x) {
#ifdef NFF_X86
    return NFF_X86(sqrt_ps)(x);
#else
    for (int i = 0; i < VF_LANES; i++)
        x[i] = sqrtf(x[i]);
    return x;
#endif
}

NFF_INLINE float vf_sum(vf x) {
    typedef float quad __attribute__((vector_size(16)));
    quad parts[VF_LANES / 4];
    memcpy(parts, &x, sizeof x);
    NFF_UNROLL
    for (int i = 1; i < VF_LANES / 4; i++)
        parts[0] += parts[i];
    return (parts[0][0] + parts[0][2]) + (parts[0][1] + parts[0][3]);
}

/* Doubles, likewise. */

NFF_INLINE vd vd_splat(double x) {
    return x - (vd){0};
}

NFF_INLINE vd vd_load(const double *source) {
    vd x;
    memcpy(&x, source, sizeof x);
    return x;
}

NFF_INLINE void vd_store(double *target, vd x) {
    memcpy(target, &x, sizeof x);
}

NFF_INLINE void vd_add_to(double *target, vd x) {
    vd_store(target, vd_load(target) + x);
}

NFF_INLINE vd vd_load_some(const double *source, size_t count) {
    if (count >= VD_LANES)
        return vd_load(source);
    vd x = {0};
    memcpy(&x, source, count * sizeof *source);
    return x;
}

NFF_INLINE void vd_store_some(double *target, vd x, size_t count) {
    if (count >= VD_LANES)
        vd_store(target, x);
    else
        memcpy(target, &x, count * sizeof *target);
}

NFF_INLINE vd vd_where(vi64 mask, vd x) {
    return (vd)(mask & (vi64)x);
}

NFF_INLINE vd vd_select(vi64 mask, vd yes, vd no) {
    return (vd)((mask & (vi64)yes) | (~mask & (vi64)no));
}

NFF_INLINE vd vd_min(vd a, vd b) {
#ifdef NFF_X86
    return NFF_X86(min_pd)(a, b);
#else
    return vd_select(a < b, a, b);
#endif
}

NFF_INLINE vd vd_max(vd a, vd b) {
#ifdef NFF_X86
    return NFF_X86(max_pd)(a, b);
#else
    return vd_select(a > b, a, b);
#endif
}

NFF_INLINE vd vd_abs(vd x) {
    return (vd)((vi64)x & INT64_MAX);
}

NFF_INLINE vd vd_sqrt(vd x) {
#ifdef NFF_X86
    return NFF_X86(sqrt_pd)(x);
#else
    for (int i = 0; i < VD_LANES; i++)
        x[i] = sqrt(x[i]);
    return x;
#endif
}

NFF_INLINE double vd_sum(vd x) {
    double sum = x[0];
    NFF_UNROLL
    for (int i = 1; i < VD_LANES; i++)
        sum += x[i];
    return sum;
}

#endif
