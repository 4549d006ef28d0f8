/* Elementary functions of vectors, good to a few units in the last place. A NaN stays a NaN. */
#ifndef NFF_SIMD_ELEMENTARY_H
#define NFF_SIMD_ELEMENTARY_H

#include "simd/vector.h"

/* 1/k!, for the Taylor series of exp, sin and cos. */
static const double nff_inverse_factorial[] = {1,
                                               1,
                                               1. / 2,
                                               1. / 6,
                                               1. / 24,
                                               1. / 120,
                                               1. / 720,
                                               1. / 5040,
                                               1. / 40320,
                                               1. / 362880,
                                               1. / 3628800,
                                               1. / 39916800,
                                               1. / 479001600,
                                               1. / 6227020800,
                                               1. / 87178291200,
                                               1. / 1307674368000,
                                               1. / 20922789888000};

/* exp(x) = power × (1 + fraction), where power is 2ⁿ. x is clamped to [−87, 88]. */
NFF_INLINE vf vf_exp_parts(vf x, vf *power) {
    x = vf_min(vf_splat(88), vf_max(vf_splat(-87), x));
    const vf shifted = x * (float)M_LOG2E + 0x1.8p23F, n = shifted - 0x1.8p23F;
    const vf r = x - n * 0x1.62e4p-1F - n * 0x1.7f7d1cp-20F;
    vf series = vf_splat((float)nff_inverse_factorial[7]);
    NFF_UNROLL
    for (int k = 6; k >= 1; k--)
        series = series * r + (float)nff_inverse_factorial[k];
    *power = (vf)(((vu32)shifted + 127) << 23);
    return series * r;
}

NFF_INLINE vf vf_exp(vf x) {
    vf power;
    const vf fraction = vf_exp_parts(x, &power);
    return power * fraction + power;
}

NFF_INLINE vf vf_expm1(vf x) {
    vf power;
    const vf fraction = vf_exp_parts(x, &power);
    return power * fraction + (power - 1);
}

/* For positive normal x = 2ⁿm: n log 2 + 2 atanh((m − 1)/(m + 1)), with m in [√½, √2). */
NFF_INLINE vf vf_log(vf x) {
    const vi32 n = (vi32)((vu32)x - 0x3f3504f3) >> 23;
    const vf m = (vf)((vu32)x - ((vu32)n << 23)), s = (m - 1) / (m + 1), square = s * s;
    vf series = vf_splat(2.F / 9);
    NFF_UNROLL
    for (int k = 7; k >= 1; k -= 2)
        series = series * square + 2 / (float)k;
    return series * s + (__builtin_convertvector(n, vf) * (float)M_LN2 + x * 0);
}

NFF_INLINE vf vf_tanh(vf x) {
    const vf grown = vf_expm1(x + x);
    return grown / (grown + 2);
}

NFF_INLINE vf vf_sigmoid(vf x) {
    return 1 / (1 + vf_exp(-x));
}

/* The sine and cosine of 2π × turns, for |turns| < 2²⁰. */
NFF_INLINE void vf_sincos_turns(vf turns, vf *sine, vf *cosine) {
    const vf shifted = turns * 4 + 0x1.8p23F;
    const vf r = (turns * 4 - (shifted - 0x1.8p23F)) * (float)M_PI_2, square = -r * r;
    vf odd = vf_splat((float)nff_inverse_factorial[9]);
    vf even = vf_splat((float)nff_inverse_factorial[8]);
    NFF_UNROLL
    for (int k = 6; k >= 0; k -= 2) {
        odd = odd * square + (float)nff_inverse_factorial[k + 1];
        even = even * square + (float)nff_inverse_factorial[k];
    }
    const vu32 quadrant = (vu32)shifted;
    const vi32 swap = -(vi32)(quadrant & 1);
    *sine = (vf)((vu32)vf_select(swap, even, odd * r) ^ (quadrant >> 1 << 31));
    *cosine = (vf)((vu32)vf_select(swap, odd * r, even) ^ ((quadrant + 1) >> 1 << 31));
}

/* The same in double precision, where x is clamped to [−708, 709]. */
NFF_INLINE vd vd_exp_parts(vd x, vd *power) {
    x = vd_min(vd_splat(709), vd_max(vd_splat(-708), x));
    const vd shifted = x * M_LOG2E + 0x1.8p52, n = shifted - 0x1.8p52;
    const vd r = x - n * 0x1.62e42feep-1 - n * 0x1.a39ef35793c76p-33;
    vd series = vd_splat(nff_inverse_factorial[13]);
    NFF_UNROLL
    for (int k = 12; k >= 1; k--)
        series = series * r + nff_inverse_factorial[k];
    *power = (vd)(((vu64)shifted + 1023) << 52);
    return series * r;
}

NFF_INLINE vd vd_exp(vd x) {
    vd power;
    const vd fraction = vd_exp_parts(x, &power);
    return power * fraction + power;
}

NFF_INLINE vd vd_expm1(vd x) {
    vd power;
    const vd fraction = vd_exp_parts(x, &power);
    return power * fraction + (power - 1);
}

NFF_INLINE vd vd_log(vd x) {
    const vu64 biased = ((vu64)x + (0x3ff0000000000000U - 0x3fe6a09e667f3bcdU)) >> 52;
    const vd n = (vd)(biased | 0x4330000000000000U) - (0x1p52 + 1023);
    const vd m = (vd)((vu64)x - ((biased - 1023) << 52)), s = (m - 1) / (m + 1), square = s * s;
    vd series = vd_splat(2. / 19);
    NFF_UNROLL
    for (int k = 17; k >= 1; k -= 2)
        series = series * square + 2. / k;
    return series * s + (n * M_LN2 + x * 0);
}

NFF_INLINE void vd_sincos_turns(vd turns, vd *sine, vd *cosine) {
    const vd shifted = turns * 4 + 0x1.8p52;
    const vd r = (turns * 4 - (shifted - 0x1.8p52)) * M_PI_2, square = -r * r;
    vd odd = vd_splat(0), even = vd_splat(nff_inverse_factorial[16]);
    NFF_UNROLL
    for (int k = 14; k >= 0; k -= 2) {
        odd = odd * square + nff_inverse_factorial[k + 1];
        even = even * square + nff_inverse_factorial[k];
    }
    const vu64 quadrant = (vu64)shifted;
    const vi64 swap = -(vi64)(quadrant & 1);
    *sine = (vd)((vu64)vd_select(swap, even, odd * r) ^ (quadrant >> 1 << 63));
    *cosine = (vd)((vu64)vd_select(swap, odd * r, even) ^ ((quadrant + 1) >> 1 << 63));
}

#endif
