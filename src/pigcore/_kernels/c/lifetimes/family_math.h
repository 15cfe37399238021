/* Arithmetic that the families' fits, draws and tails share. */
#ifndef PC_FAMILY_MATH_H
#define PC_FAMILY_MATH_H

#include "lifetimes/families.h"
#include "simd/elementary.h"

#define LOG_2PI 1.8378770664093453

/* x, with zeros in the lanes past the `left` values that remain. */
INLINE vdouble v_kept(vdouble x, int64_t left) {
    return RARELY(left < WIDTH) ? v_or_zero(v_first_lanes(left), x) : x;
}

/* exp(x) - 1 - x, with no cancellation near 0, for x <= 709. */
INLINE vdouble v_exp_excess(vdouble x) {
    return v_select(v_between(x, -0.34, 0.34), x * x * POLYNOMIAL(x, EXP_P), v_expm1(x) - x);
}

typedef struct {
    vdouble fall, rest, log_rest; /* exp(-s), 1 - exp(-s), and the logarithm of that */
} decay;

/* For s > 0. Beyond 700, exp(-s) is held at exp(-700). */
INLINE decay v_decay(vdouble s) {
    vdouble n, excess = v_exp_reduced(v_max(-s, v_set(-700)), &n), scale = v_pow2(n);
    vdouble fall = scale * excess + scale;
    vdouble rest = v_max((1.0 - scale) - scale * excess, v_set(DBL_MIN));
    /* Near 1, add back what rounding `rest` lost. 1/rest is 1 + fall closely enough for that. */
    vdouble lost = v_or_zero(v_lt(fall, v_set(0.5)), ((1.0 - rest) - fall) * (1.0 + fall));
    return (decay){fall, rest, v_log_normal(rest) + lost};
}

/* log(1 + e) for 0 <= e <= 1, given inverse = 1/(1 + e). */
INLINE vdouble v_log1p_with(vdouble e, vdouble inverse) {
    vdouble sum = 1.0 + v_rounded(e);
    return v_log_normal(sum) + (e - (sum - 1.0)) * inverse;
}

INLINE vdouble v_exp_falling(vdouble x) { return v_exp_moderate(v_max(x, v_set(-700))); }

/* What is left of log Gamma(p), and of its first two derivatives, after their leading terms. */
typedef struct {
    double stirling; /* log Gamma(p) - (p - 1/2) log p + p - log(2 pi)/2 */
    double gap;      /* log p - digamma(p) */
    double bend;     /* trigamma(p) - 1/p */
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
    double r = 1 / q, r2 = r * r, stirling = 0, gap = 0, bend = 0;
    UNROLLED for (int k = COUNT(bernoulli); k > 0; k--) {
        stirling = stirling * r2 + bernoulli[k - 1] / (2 * k * (2 * k - 1));
        gap = gap * r2 + bernoulli[k - 1] / (2 * k);
        bend = bend * r2 + bernoulli[k - 1];
    }
    gamma_remainders at = {stirling * r, 0.5 * r + gap * r2, (0.5 + bend * r) * r2};
    if (q == p) return at;
    double log_ratio = log(q / p), steps = q - p;
    at.stirling += (p - 0.5) * log_ratio + steps * (log(q) - 1) - log(product);
    at.gap += inverses - log_ratio;
    at.bend += squares + r - 1 / p;
    return at;
}

#endif
