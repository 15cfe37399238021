/* Arithmetic that the families' fits, draws and tails share. */
#pragma once

#include "lifetimes/families.h"
#include "simd/elementary.h"

/* x, with zeros in the lanes past the first `remaining`. */
INLINE vdouble v_zero_padded(vdouble x, int64_t remaining) {
    return RARELY(remaining < WIDTH) ? v_or_zero(v_first_lanes(remaining), x) : x;
}

/* exp(x) - 1 - x, with no cancellation near 0, for x <= 709. */
INLINE vdouble v_expm1mx(vdouble x) {
    return v_select(v_between(x, -0.34, 0.34), x * x * POLYNOMIAL(x, EXP_P), v_expm1(x) - x);
}

typedef struct {
    vdouble exp_neg, complement, log1mexp; /* exp(-s), 1 - exp(-s), and the logarithm of that */
} log1mexp_terms;

/* For s > 0. Beyond 700, exp(-s) is clamped to exp(-700). */
INLINE log1mexp_terms v_log1mexp(vdouble s) {
    vdouble n, expm1_r = v_exp_reduced(v_max(-s, v_set(-700)), &n), scale = v_pow2(n);
    vdouble exp_neg = scale * expm1_r + scale;
    vdouble complement = v_max((1.0 - scale) - scale * expm1_r, v_set(DBL_MIN));
    /* Near 1, correct for the rounding of `complement`, whose inverse is about 1 + exp_neg.
     */
    vdouble rounding_error =
        v_or_zero(v_lt(exp_neg, v_set(0.5)), ((1.0 - complement) - exp_neg) * (1.0 + exp_neg));
    return (log1mexp_terms){exp_neg, complement, v_log_normal(complement) + rounding_error};
}

/* log(1 + e) for 0 <= e <= 1, given inverse = 1/(1 + e). */
INLINE vdouble v_log1p_with(vdouble e, vdouble inverse) {
    vdouble sum = 1.0 + v_rounded(e);
    return v_log_normal(sum) + (e - (sum - 1.0)) * inverse;
}

INLINE vdouble v_exp_floored(vdouble x) { return v_exp_moderate(v_max(x, v_set(-700))); }

/* The remainders of log Gamma(p), and of its first two derivatives, after their leading terms. */
typedef struct {
    double log_gamma_remainder; /* log Gamma(p) - (p - 1/2) log p + p - log(2 pi)/2 */
    double digamma_remainder;   /* log p - digamma(p) */
    double trigamma_remainder;  /* trigamma(p) - 1/p */
} gamma_remainders;

/* Stirling's series from 16 up, where its next term is below 1e-17, and the recurrence below. */
static inline gamma_remainders gamma_remainders_at(double p) {
    static const double bernoulli[] = {1.0 / 6,  -1.0 / 30,     1.0 / 42, -1.0 / 30,
                                       5.0 / 66, -691.0 / 2730, 7.0 / 6};
    double q = p, product = 1, inverses = 0, squares = 0;
    for (; q < 16; q++) {
        double inverse = 1 / q;
        product *= q, inverses += inverse, squares += inverse * inverse;
    }
    double r = 1 / q, r2 = r * r, series0 = 0, series1 = 0, series2 = 0;
    UNROLLED for (int k = COUNT(bernoulli); k > 0; k--) {
        series0 = series0 * r2 + bernoulli[k - 1] / (2 * k * (2 * k - 1));
        series1 = series1 * r2 + bernoulli[k - 1] / (2 * k);
        series2 = series2 * r2 + bernoulli[k - 1];
    }
    gamma_remainders at = {series0 * r, 0.5 * r + series1 * r2, (0.5 + series2 * r) * r2};
    if (q == p) return at;
    double log_ratio = log(q / p), steps = q - p;
    at.log_gamma_remainder += (p - 0.5) * log_ratio + steps * (log(q) - 1) - log(product);
    at.digamma_remainder += inverses - log_ratio;
    at.trigamma_remainder += squares + r - 1 / p;
    return at;
}
