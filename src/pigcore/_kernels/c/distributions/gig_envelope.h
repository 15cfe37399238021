/* Rejection sampling for the generalized IG law, whose density is in proportion to
 * x^(p - 1) exp(-(a x + b/x)/2). It follows Devroye, "Random variate generation for the generalized
 * inverse Gaussian distribution".
 *
 * 1/X has the parameters (-p, b, a), so take p >= 0. Let log m be the mode of the density of log X.
 * Then Y = log(X/m) has, up to a constant, the concave log-density
 *     psi(y) = -A (exp(y) - 1 - y) - B (exp(-y) - 1 + y),
 * with A = a m/2 = (p + sqrt(p^2 + a b))/2 and B = b/(2 m) = A - p. The envelope is flat in the
 * middle, and its logarithm follows a tangent of psi on each side. Any two tangents make the method
 * exact, so the points of tangency are found only roughly. The method accepts about 88% of its
 * trials, and at worst 62%.
 *
 * B may be as small as 1e-900 and still cut off the left tail, and m too may be out of a double's
 * range. So both are held as a mantissa and a power of two. */
#pragma once

#include "simd/elementary.h"

typedef struct {
    vdouble weight, small_weight; /* A and B, kept between 2^-500 and 2^200 */
    vsplit exact_small_weight;
    vsplit mode;                   /* m, or 1/m if p < 0; NaN if the parameters are invalid */
    vdouble sign;                  /* of p */
    vdouble left, right;           /* the ends of the flat part */
    vdouble left_area, right_area; /* under the exponential tails; also those tails' scales */
} gig_envelope;

INLINE vmask gig_exists(vdouble p, vdouble a, vdouble b) {
    const vdouble zero = v_set(0), end = v_set(INFINITY);
    return v_lt(v_abs(p), end) & v_ge(a, zero) & v_lt(a, end) & v_ge(b, zero) & v_lt(b, end) &
           (v_gt(a, zero) | v_lt(p, zero)) & (v_gt(b, zero) | v_gt(p, zero));
}

/* Sets the weights A and B, the mode and the sign. choose_tangents and draw_tangent set the
 * rest. */
INLINE void place_gig(vdouble p, vdouble given_a, vdouble given_b, gig_envelope *out) {
    const vmask exists = gig_exists(p, given_a, given_b), is_inverse = v_lt(p, v_set(0));
    const vdouble a = v_select(exists, v_blend(is_inverse, given_b, given_a), v_set(1));
    const vdouble b = v_select(exists, v_blend(is_inverse, given_a, given_b), v_set(1));
    /* A smaller |p| changes the log-density of any double by under 1e-46. */
    const vdouble order = v_or_zero(exists, v_abs(p)) + 1e-50, square = order * order + a * b;
    vdouble weight = 0.5 * (order + v_sqrt(square));
    const vmask overflows = v_gt(square, v_set(1e300));
    if (RARELY(v_any(overflows))) {
        const vdouble small = order * 0x1p-600;
        const vdouble root = v_sqrt(small * small + (a * 0x1p-600) * (b * 0x1p-600));
        weight = v_select(overflows, v_min((small + root) * 0x1p599, v_set(DBL_MAX)), weight);
    }
    const vsplit top = v_split_normal(weight), as = v_split(a), bs = v_split(b);
    const vdouble ratio = as.mantissa / top.mantissa, power = top.power + 1.0 - as.power;
    out->sign = v_blend(is_inverse, v_set(-1), v_set(1));
    out->mode.mantissa = v_select(exists, v_blend(is_inverse, ratio, 1.0 / ratio), v_set(NAN));
    out->mode.power = out->sign * power;
    out->exact_small_weight = v_split_normal(bs.mantissa * ratio);
    out->exact_small_weight.power +=
        v_select(v_gt(b, v_set(0)), bs.power - 1.0 - power, v_set(-1e6));
    /* For A above 2^200 every draw rounds to the mode, so A can be capped there. */
    out->weight = v_min(weight, v_set(0x1p200));
    out->small_weight = out->exact_small_weight.mantissa *
                        v_pow2(v_clamp(out->exact_small_weight.power, -500, 200));
}

/* psi and its slope at a point y. The other fields give the exponentials of y:
 *     exp(y) = 2^n (1 + even + odd),   exp(-y) = 2^-n (1 + even - odd). */
typedef struct {
    vdouble psi, slope, n, even, odd;
} gig_point;

INLINE gig_point gig_point_at(const gig_envelope *law, vdouble y) {
    const vdouble clamped = v_clamp(y, -9e3, 9e3), n = v_round(clamped * (1 / LN2));
    const vdouble r = (clamped - n * LN2_HIGH) - n * LN2_LOW, square = r * r;
    vdouble even = v_set(EXP_P[10]), cubic = v_set(EXP_P[9]);
    UNROLLED for (int j = 8; j >= 0; j -= 2) even = even * square + EXP_P[j];
    UNROLLED for (int j = 7; j >= 0; j -= 2) cubic = cubic * square + EXP_P[j];
    even *= square, cubic *= square * r;
    const vdouble rising = law->weight * v_pow2(v_clamp(n, -500, 500));
    const vdouble falling = law->exact_small_weight.mantissa *
                            v_pow2(v_clamp(law->exact_small_weight.power - n, -500, 200));
    /* Where n is 0, as it always is in a narrow law, only the last terms of `up` and `down` differ
     * from 0, so nothing cancels. */
    const vdouble up =
        (rising - law->weight) * (1.0 + r) + law->weight * (r - y) + rising * (even + cubic);
    const vdouble down = (falling - law->small_weight) * (1.0 - r) - law->small_weight * (r - y) +
                         falling * (even - cubic);
    const vdouble slope = (down - up) - (law->weight + law->small_weight) * y;
    return (gig_point){-(up + down), slope, n, even, r + cubic};
}

/* log(x) to about 0.01. */
INLINE vdouble rough_log(vsplit x) {
    const vdouble f = x.mantissa - 1.0;
    return x.power * LN2 + f * (1.0 + f * (f * 0.27 - 0.51));
}

/* Puts in `left` and `right` two points where psi is about -1. */
INLINE void choose_tangents(gig_envelope *law) {
    const vdouble normal = v_sqrt(2.0 / (law->weight + law->small_weight));
    const vdouble inverse = 1.0 / law->weight;
    const vmask is_narrow = v_lt(normal, v_set(0.01));
    const vdouble right = rough_log(v_split_normal(1.0 + normal + inverse));
    /* On the left either B exp(-y) cuts the law off, or else its tail is exp(A y). */
    const vdouble left = v_min(v_max(right, -rough_log(law->exact_small_weight)), normal + inverse);
    law->right = v_select(is_narrow, normal, right), law->left = -v_select(is_narrow, normal, left);
}

/* Takes the tangent of psi at y, and moves y to where that tangent reaches 0, which is an end of
 * the envelope's flat part. Returns the area under the envelope's exponential tail beyond it. */
INLINE vdouble draw_tangent(const gig_envelope *law, vdouble *y) {
    const gig_point at = gig_point_at(law, *y);
    const vdouble scale = 1.0 / at.slope;
    *y -= at.psi * scale;
    return v_abs(scale);
}

/* Draws a candidate by inversion: returns the y below which the envelope has the share u of its
 * area, and writes the envelope's `height` there. */
INLINE vdouble gig_candidate(const gig_envelope *law, vdouble u, vdouble *height) {
    const vdouble total = law->left_area + (law->right - law->left) + law->right_area;
    const vdouble below = u * total, above = (1.0 - u) * total;
    const vmask is_left = v_lt(below, law->left_area);
    const vdouble scale = v_blend(is_left, law->left_area, -law->right_area);
    *height = v_min(v_blend(is_left, below, -above) / scale, v_set(1));
    const vdouble in_tail = v_blend(is_left, law->left, law->right) + scale * v_log_normal(*height);
    return v_blend(v_lt(*height, v_set(1)), in_tail, law->left + (below - law->left_area));
}

/* The variate at a point. One that is out of a double's range becomes the nearest double. */
INLINE vdouble gig_variate(const gig_envelope *law, const gig_point *at) {
    const vdouble mantissa = law->mode.mantissa * (1.0 + (at->even + law->sign * at->odd));
    const vdouble power = v_clamp(law->mode.power + law->sign * at->n, -2000, 2000);
    return v_min(v_set(DBL_MAX), v_max(v_least_positive(), v_ldexp(mantissa, power)));
}
