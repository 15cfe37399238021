/* Arithmetic that the families' fits, draws and tails share. */
#pragma once

#include "lifetimes/families.h"
#include "simd/elementary.h"

#define EULER_GAMMA 0.5772156649015329
#define ZETA2 1.6449340668482264
#define ZETA3 1.2020569031595943
#define ZETA4 1.0823232337111382
#define ZETA5 1.0369277551433699
#define ZETA6 1.0173430619844491

/* x, with zeros in the lanes past the first `remaining`. */
INLINE vdouble v_zero_padded(vdouble x, int64_t remaining) {
    return RARELY(remaining < WIDTH) ? v_or_zero(v_first_lanes(remaining), x) : x;
}

/* exp(x) - 1 - x, with no cancellation near 0, for x <= 709. */
INLINE vdouble v_expm1mx(vdouble x) {
    return v_select(v_between(x, -0.34, 0.34), x * x * POLYNOMIAL(x, EXP_P), v_expm1(x) - x);
}

/* log(1 + e) for 0 <= e <= 1, given inverse = 1/(1 + e). */
INLINE vdouble v_log1p_with(vdouble e, vdouble inverse) {
    vdouble sum = 1.0 + v_rounded(e);
    return v_log_normal(sum) + (e - (sum - 1.0)) * inverse;
}

INLINE vdouble v_exp_floored(vdouble x) { return v_exp_moderate(v_max(x, v_set(-700))); }

/* Sets k[r - 1] to the cumulant of order r, from the mean and the central moments m[r]. */
INLINE void cumulants_from_moments(vdouble mean, const vdouble m[PC_MAX_ORDER + 1],
                                   vdouble k[PC_MAX_ORDER]) {
    k[0] = mean;
    k[1] = m[2];
    k[2] = m[3];
    k[3] = m[4] - 3.0 * m[2] * m[2];
    k[4] = m[5] - 10.0 * m[3] * m[2];
    k[5] = m[6] - 15.0 * m[4] * m[2] - 10.0 * m[3] * m[3] + 30.0 * m[2] * m[2] * m[2];
}

/* The Bernoulli numbers B2, B4, ..., for Stirling's series. */
static const double BERNOULLI[] = {1.0 / 6,  -1.0 / 30,     1.0 / 42, -1.0 / 30,
                                   5.0 / 66, -691.0 / 2730, 7.0 / 6};

/* The remainders of log Gamma(p), and of its first two derivatives, after their leading terms. */
typedef struct {
    vdouble log_gamma_remainder; /* log Gamma(p) - (p - 1/2) log p + p - log(2 pi)/2 */
    vdouble digamma_remainder;   /* log p - digamma(p) */
    vdouble trigamma_remainder;  /* trigamma(p) - 1/p */
} gamma_remainders;

/* Uses Stirling's series for p >= 16, where its next term is below 1e-17. A smaller p is first
 * raised by 16, with the gamma function's recurrence. */
INLINE gamma_remainders gamma_remainders_at(vdouble p) {
    /* The recurrence's sums of 1/q and 1/q^2 are kept as numerators, over `product` and its
     * square. */
    const vmask is_small = v_lt(p, v_set(16));
    vdouble q = p, product = v_set(1), inverses = v_set(0), squares = v_set(0);
    for (int k = 0; k < 16 && v_any(is_small); k++, q += v_or_zero(is_small, v_set(1))) {
        inverses = inverses * q + product, squares = squares * (q * q) + product * product;
        product *= q;
    }
    vdouble r = 1.0 / q, r2 = r * r, series0 = v_set(0), series1 = v_set(0), series2 = v_set(0);
    UNROLLED for (int k = COUNT(BERNOULLI); k > 0; k--) {
        series0 = series0 * r2 + BERNOULLI[k - 1] / (2 * k * (2 * k - 1));
        series1 = series1 * r2 + BERNOULLI[k - 1] / (2 * k);
        series2 = series2 * r2 + BERNOULLI[k - 1];
    }
    gamma_remainders at = {v_rounded(series0 * r), 0.5 * r + series1 * r2,
                           v_rounded((0.5 + series2 * r) * r2)};
    if (!v_any(is_small)) return at;
    const vdouble inverse_p = 1.0 / p, inverse = 1.0 / product, log_ratio = v_log(q * inverse_p);
    at.log_gamma_remainder +=
        v_or_zero(is_small, (p - 0.5) * log_ratio + 16.0 * (v_log(q) - 1.0) - v_log(product));
    at.digamma_remainder += v_or_zero(is_small, inverses * inverse - log_ratio);
    at.trigamma_remainder += v_or_zero(is_small, squares * inverse * inverse + r - inverse_p);
    return at;
}
