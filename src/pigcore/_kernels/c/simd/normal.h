/* The standard normal's upper tail, through its hazard H(t) = phi(t)/Phi(-t) = t + g(t).
 * g is one rational function for all t >= -0.75, fitted by tools/fit_coefficients.py. */
#ifndef PC_NORMAL_H
#define PC_NORMAL_H

#include "simd/elementary.h"

#define HAZARD_LIMIT 1e9 /* beyond it g(t)/t < 1e-18, so g is held constant and cannot overflow */

/* The Mills ratio 1/H(t). */
INLINE vdouble mills_ratio(vdouble t) {
    vdouble held = v_min(v_set(HAZARD_LIMIT), t), q = POLYNOMIAL(held, HAZARD_Q);
    return q / (t * q + POLYNOMIAL(held, HAZARD_P));
}

/* A polynomial's value at a, and its divided difference between a and c, with no subtraction. */
typedef struct {
    vdouble value, slope;
} secant;

INLINE secant polynomial_secant(vdouble a, vdouble c, const double *coefficient, int count) {
    vdouble slope = v_set(coefficient[count - 1]), value = slope * a + coefficient[count - 2];
    UNROLLED for (int i = count - 3; i >= 0; i--) {
        slope = slope * c + value;
        value = value * a + coefficient[i];
    }
    return (secant){value, slope};
}

/* 1/H(a) - 1/H(a + gap) in the lanes of `subtract`, and the sum in the others, for gap >= 0 and
 * both up to 1e50. The difference is gap (1 + g[a, c])/(H(a) H(c)), where g's divided difference
 * lies in (-0.6, 0): no digits go, however small the gap. */
INLINE vdouble mills_pair(vdouble a, vdouble gap, vmask subtract) {
    vdouble near = v_min(v_set(HAZARD_LIMIT), a), span = v_min(v_set(HAZARD_LIMIT), gap);
    secant p = polynomial_secant(near, near + span, HAZARD_P, COUNT(HAZARD_P));
    secant q = polynomial_secant(near, near + span, HAZARD_Q, COUNT(HAZARD_Q));
    vdouble far_q = q.value + span * q.slope;
    vdouble near_hazard = a * q.value + p.value; /* both are times their q */
    vdouble far_hazard = (a + gap) * far_q + (p.value + span * p.slope);
    vdouble difference = gap * (q.value * far_q) + span * (p.slope * q.value - p.value * q.slope);
    vdouble sum = q.value * far_hazard + far_q * near_hazard;
    return v_select(subtract, difference, sum) / (near_hazard * far_hazard);
}

/* z >= 0 with log Phi(-z) = log_p, to about 1e-4, for log_p <= log(1/2). A starting value. */
INLINE vdouble rough_normal_quantile(vdouble log_p) {
    vdouble root = v_quick_sqrt(-log_p) * 1.4142135623730951, held = v_min(root, v_set(40));
    vdouble gap = POLYNOMIAL(held, QUANTILE_P) * held / (POLYNOMIAL(held, QUANTILE_Q) * root);
    return v_max(root - gap, v_set(0));
}

#endif
