/* Student's t law, for any positive degrees of freedom df.
 *
 * A point t is given by its `tangent`, |t|/sqrt(df). With a = df/2 and x = 1/(1 + tangent^2), the
 * two-sided tail is the incomplete beta function I(a) = I_x(a, 1/2). For a >= 12 and x >= 1/2 that
 * is a short series of incomplete gamma functions (DiDonato and Morris, "Algorithm 708: significant
 * digit computation of the incomplete beta function ratios"). Other cases come from the recurrence
 *
 *     I(a) = I(a + 1) + x^a sqrt(1 - x)/(a B(a, 1/2)),
 *
 * whose terms are positive. Measured errors are in docs/accuracy.md. */
#pragma once

#include "distributions/tails.h"
#include "simd/normal.h"

#define ROOT_2 1.4142135623730951
#define ROOT_PI 1.772453850905516

/* With more degrees of freedom than this, the law is the normal law to double precision. */
#define NORMAL_DF 1e30

/* The Taylor coefficients of (sinh(w/2)/(w/2))^(-1/2), in powers of w^2. */
static const double T_SERIES[] = {
    1,
    -1.0 / 48,
    1.0 / 2560,
    -61.0 / 7741440,
    1261.0 / 7431782400,
    -79.0 / 20761804800,
    8.748377596315407e-11,
    -2.044523359411974e-12,
    4.833351797967704e-14,
    -1.152434101767386e-15,
};

/* With c = a - 1/4, this is sqrt(c) exp(c w) times the integral of exp(-c s)/sqrt(2 sinh(s/2)) from
 * w to infinity, taken term by term. At w = -log(x) the integral is I(a) B(a, 1/2), and at 0 it is
 * B(a, 1/2), whose multiple goes to `at_zero`. For a >= 12 and w <= log 2, the first term left out
 * is below 1e-17 of the sum. */
INLINE vdouble t_series(vdouble c, vdouble w, vdouble *at_zero) {
    const vdouble inverse_c = 1.0 / c;
    vdouble power = v_sqrt(c * w);                        /* sqrt(c w) w^k */
    vdouble gamma = ROOT_2 * mills_ratio(ROOT_2 * power); /* Gamma(k + 1/2, c w) exp(c w)/c^k */
    vdouble complete_gamma = v_set(ROOT_PI), sum = gamma;
    *at_zero = complete_gamma;
    UNROLLED for (int k = 0; k < 2 * COUNT(T_SERIES) - 2; k++) {
        gamma = ((k + 0.5) * inverse_c) * gamma + power * inverse_c;
        complete_gamma *= (k + 0.5) * inverse_c;
        power *= w;
        if (k % 2 == 0) continue;
        sum += T_SERIES[(k + 1) / 2] * gamma;
        *at_zero += T_SERIES[(k + 1) / 2] * complete_gamma;
    }
    return sum;
}

/* The law at a point. The common factor x^a = exp(-decay) is kept apart, since it may underflow. */
typedef struct {
    vdouble decay;
    vdouble tail;         /* P(|T| > |t|), over x^a */
    vdouble inverse_beta; /* 1/B(a, 1/2): the density of T/sqrt(df) is this times x^(a + 1/2) */
    vdouble sine;         /* sqrt(1 - x) */
} student_point;

/* It needs 0 < df <= NORMAL_DF and a finite tangent >= 0. */
INLINE student_point student_at(vdouble df, vdouble tangent) {
    const vdouble a = 0.5 * df, clamped = v_min(tangent, v_set(1e100)), square = clamped * clamped;
    const vdouble x = 1.0 / (1.0 + square), cosine = v_sqrt(x), sine = clamped * cosine;
    vdouble w = v_log1p(square), steps = v_max(v_round(12.5 - a), v_set(0));
    if (RARELY(v_any(v_lt(clamped, tangent))))
        w = v_select(v_lt(clamped, tangent), 2.0 * v_log(tangent), w);

    /* For x < 1/2 the recurrence alone serves, from where x^steps is below the rounding error. */
    const vmask is_far = v_gt(square, v_set(1));
    if (v_any(is_far)) steps = v_select(is_far, v_max(v_round(38.0 / w + 0.5), steps), steps);
    const vdouble c = (a + steps) - 0.25;
    vdouble at_zero, series = t_series(c, v_or_zero(~is_far, w), &at_zero);
    vdouble tail = v_or_zero(~is_far, series / (at_zero * v_sqrt(cosine)));
    vdouble coefficient = v_sqrt(c) / (at_zero * (a + steps)); /* 1/(a B(a, 1/2)), at a + steps */
    for (vmask active; v_any(active = v_gt(steps, v_set(0))); steps -= 1.0) {
        coefficient *= v_select(active, (a + steps) / (a + (steps - 0.5)), v_set(1));
        tail = v_select(active, x * tail + sine * coefficient, tail);
    }
    return (student_point){a * w, tail, a * coefficient, sine};
}

/* P(|T| > |t|), for any tangent >= 0. */
INLINE vdouble two_sided_tail(vdouble df, vdouble tangent) {
    const student_point at = student_at(df, v_clamp(tangent, 0, DBL_MAX));
    const vdouble tail = v_min(extended_value((extended){at.tail, v_set(0), at.decay}), v_set(1));
    return with_limits(tail, tangent, INFINITY, v_mask(1), 1, 0);
}

/* The tangent whose two-sided tail is exp(log_p), for df >= 1 and a tail that is not near 1. The
 * search starts where the first two terms of the series have that value, which is usually so near
 * that one step ends it. */
INLINE vdouble student_quantile(vdouble df, vdouble log_p) {
    const vdouble z = rough_normal_quantile(log_p - LN2), inverse = 1.0 / (df - 0.5);
    const vdouble root =
        z * v_max(1.0 - (z * z + 3.0) * inverse * inverse * (1.0 / 48), v_set(0.9));
    const vdouble half_w = v_min(0.5 * root * root * inverse, v_set(700));
    vdouble tangent = v_exp_moderate(half_w) * v_sqrt(-v_expm1(-2.0 * half_w));
    vmask last, active = v_mask(1);
    for (int turn = 0; turn < MAX_QUANTILE_STEPS && v_any(active); turn++) {
        const student_point at = student_at(df, tangent);
        const vdouble square = at.sine * at.sine, fall = (df + 1.0) * square;
        const tail_derivatives by_log = {v_log(at.tail) - at.decay,
                                         2.0 * at.inverse_beta * at.sine / at.tail, 1.0 - fall,
                                         -2.0 * fall * (1.0 - square)};
        const vdouble step = quantile_step(by_log, log_p, &last);
        tangent = advance_quantile(tangent, 2.0 * step, v_set(DBL_MAX), last, &active);
    }
    return tangent;
}
