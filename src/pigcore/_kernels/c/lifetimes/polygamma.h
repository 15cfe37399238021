/* The digamma function psi and its first five derivatives, and their differences between two
 * arguments.
 *
 * Ten steps of the recurrence psi(p) = psi(p + 1) - 1/p lead to where Stirling's series has every
 * digit. Apart from one logarithm, both are sums of powers of 1/q. So a difference is the same sum
 * of differences of powers, and those are formed with no subtraction. Measured errors are in
 * docs/accuracy.md. */
#pragma once

#include "lifetimes/family_math.h"

enum { RECURRENCE_STEPS = 10, SERIES_POWERS = PC_MAX_ORDER + 2 * COUNT(BERNOULLI) };

/* Sets powers[j] to q^-j - (q + gap)^-j, for 0 < j < count. The gap may be infinite. */
INLINE void power_differences(vdouble q, vdouble gap, int count, vdouble *powers) {
    const vdouble near = 1.0 / q, far = 1.0 / (q + gap);
    vdouble term = v_select(v_lt(gap, v_set(INFINITY)), near * (gap * far), near);
    powers[1] = term;
    UNROLLED for (int j = 2; j < count; j++) {
        term *= far;
        powers[j] = near * powers[j - 1] + term;
    }
}

/* Sets psi[m] to the difference of the m-th derivatives at p and at p + gap, but for the logarithm
 * in psi[0]. */
static void sum_power_differences(vdouble p, vdouble gap, vdouble psi[PC_MAX_ORDER]) {
    vdouble sums[PC_MAX_ORDER] = {0}, powers[SERIES_POWERS];
    for (int step = RECURRENCE_STEPS - 1; step >= 0; step--) {
        power_differences(p + (double)step, gap, PC_MAX_ORDER + 1, powers);
        UNROLLED for (int m = 0; m < PC_MAX_ORDER; m++) sums[m] += powers[m + 1];
    }
    power_differences(p + (double)RECURRENCE_STEPS, gap, SERIES_POWERS, powers);
    double factor = -1; /* (-1)^(m + 1) m! */
    UNROLLED for (int m = 0; m < PC_MAX_ORDER; m++) {
        vdouble series = v_set(0);
        double coefficient = (m + 1) / 2.0; /* (2 k + m - 1)!/(m! (2 k)!) */
        UNROLLED for (int k = 1; k <= COUNT(BERNOULLI); k++) {
            series += coefficient * BERNOULLI[k - 1] * powers[m + 2 * k];
            coefficient *= (2.0 * k + m) * (2 * k + m + 1) / ((2 * k + 1) * (2 * k + 2));
        }
        series += 0.5 * powers[m + 1];
        if (m > 0) series += powers[m] * (1.0 / m);
        psi[m] = factor * (sums[m] + series);
        factor *= -(m + 1);
    }
}

/* Sets psi[m] to the m-th derivative at p > 0. */
INLINE void v_polygammas(vdouble p, vdouble psi[PC_MAX_ORDER]) {
    sum_power_differences(p, v_set(INFINITY), psi);
    psi[0] += v_log(p + (double)RECURRENCE_STEPS);
}

/* Sets psi[m] to the m-th derivative at p > 0 less that at p + gap, for any finite gap > 0. */
INLINE void v_polygamma_differences(vdouble p, vdouble gap, vdouble psi[PC_MAX_ORDER]) {
    sum_power_differences(p, gap, psi);
    psi[0] -= v_log1p(gap / (p + (double)RECURRENCE_STEPS));
}
