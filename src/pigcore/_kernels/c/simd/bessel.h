/* The Bessel functions K0 and K1: series with a logarithm up to z = 1, where they do not yet
 * cancel, and rational functions of t = 1/z beyond. Constants are fitted by
 * tools/fit_coefficients.py; measured errors are in docs/accuracy.md. */
#pragma once

#include "simd/elementary.h"

/* For z <= 1. */
typedef struct {
    vdouble k0, z_k1;
} bessel_series;

INLINE bessel_series bessel_small(vdouble z, vdouble log_z) {
    vdouble square = z * z;
    return (bessel_series){
        POLYNOMIAL(square, K0_SMALL_P) - log_z * POLYNOMIAL(square, I0_P),
        1.0 + square * (POLYNOMIAL(square, K1_SMALL_P) + log_z * POLYNOMIAL(square, I1_P)),
    };
}

/* The same for z >= 0 that may have underflowed. Below 1e-100 only z K1 = 1 and z^2 K0 = 0 matter
 * to the callers; lanes above 1 get finite values that the callers discard. */
INLINE bessel_series bessel_small_clamped(vdouble z) {
    z = v_clamp(z, 1e-100, 1);
    return bessel_small(z, v_log_normal(z));
}

/* sqrt(z) exp(z) K1(z), for t <= 1. */
INLINE vdouble bessel_k1_large(vdouble t) {
    return POLYNOMIAL(t, K1_LARGE_P) / POLYNOMIAL(t, K1_LARGE_Q);
}

/* E in K0/K1 = 1 - t/2 + E t^2, for t <= 1. The likelihood's curvature lives in this last term,
 * which a quotient of two Bessel functions would lose. */
INLINE vdouble bessel_ratio_large(vdouble t) {
    return POLYNOMIAL(t, RATIO_LARGE_P) / POLYNOMIAL(t, RATIO_LARGE_Q);
}
