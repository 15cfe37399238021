/* IG and PIG variates, by the method of Michael, Schucany and Haas, "Generating random variates
 * using transformations with multiple roots".
 *
 * With t = cv2 y/2, for cv2 = mu/lam and y ~ chi-square(1), the two roots are mu/r and mu r, where
 * r = 1 + t + sqrt(t (t + 2)). The usual formula for the smaller root subtracts, and returns zeros
 * and negative numbers from mu/lam near 1e7. Measured errors are in docs/accuracy.md. */
#pragma once

#include "distributions/parameters.h"
#include "random/bits.h"

/* Past these values of mu/lam the law no longer changes in double precision. */
#define MIN_CV2 0x1p-300
#define MAX_CV2 0x1p200

/* The randomness for two IG variates, from four rounds of the stream. Each `half` is a
 * chi-square(1) variate divided by 2, and each u is a uniform variate that chooses between the
 * roots. */
typedef struct {
    vdouble half[2], u[2];
} group;

INLINE group draw_group(vstream *lanes) {
    group drawn;
    vdouble exponential = to_exponential(next_bits(lanes));
    split_exponential(exponential, next_bits(lanes), drawn.half);
    drawn.u[0] = uniform(next_bits(lanes));
    drawn.u[1] = uniform(next_bits(lanes));
    return drawn;
}

INLINE vdouble larger_root(vdouble cv2, vdouble half_chi_square) {
    vdouble t = cv2 * half_chi_square;
    return (1.0 + t) + v_fast_sqrt(t * (t + 2.0));
}

/* Whether the variate is the larger root, mu r. That has the probability 1/(1 + r). */
INLINE vmask takes_larger(vdouble r, vdouble u) { return v_lt(u * r + u, v_set(1)); }

typedef struct {
    vdouble cv2, scale, levy_factor; /* the mean is scale * levy_factor, which may overflow */
} ig_sampler;

INLINE ig_sampler prepare_ig_sampler(vdouble mu, vdouble lam) {
    vdouble cv2 = mu / lam;
    vmask levy = v_gt(cv2, v_set(MAX_CV2));
    return (ig_sampler){
        v_clamp(cv2, MIN_CV2, MAX_CV2),
        v_select(ig_is_valid(mu, lam), v_select(levy, lam, mu), v_set(NAN)),
        v_select(levy, v_set(MAX_CV2), v_set(1)),
    };
}

INLINE vdouble ig_variate(const ig_sampler *law, vdouble half_chi_square, vdouble u) {
    vdouble r = larger_root(law->cv2, half_chi_square);
    return law->scale * v_blend(takes_larger(r, u), law->levy_factor * r, law->levy_factor / r);
}

/* A variate can underflow only if its law's scale is below this. It must then be kept above 0. */
#define MIN_SAFE_SCALE 0x1p-700

INLINE vdouble above_zero(vdouble x) { return v_max(v_least_positive(), x); }

/* A PIG variate is X = Y1/(Y1 + Y2), with Yk ~ IG(thetak, thetak^2). Each Yk is drawn with mean 1
 * and multiplied by its weight. The weights are proportional to the two means. */
typedef struct {
    vdouble cv2_1, cv2_2, weight1, weight2;
} pig_sampler;

INLINE pig_sampler prepare_pig_sampler(vdouble theta1, vdouble theta2) {
    vdouble cv2_1 = v_clamp(1.0 / theta1, MIN_CV2, MAX_CV2);
    vdouble cv2_2 = v_clamp(1.0 / theta2, MIN_CV2, MAX_CV2);
    vdouble unit = 1.0 / v_max(v_max(theta1, theta2), v_set(DBL_MIN));
    /* Capping cv2 lowers the mean in proportion, so that lam stays theta^2. */
    vdouble cap1 = v_min(theta1 * MAX_CV2, v_set(1)), cap2 = v_min(theta2 * MAX_CV2, v_set(1));
    vdouble weight1 = theta1 * unit * cap1, weight2 = theta2 * unit * cap2;
    weight1 = v_select(pig_is_valid(theta1, theta2), weight1, v_set(NAN));
    return (pig_sampler){cv2_1, cv2_2, weight1, weight2};
}

INLINE vdouble pig_variate(const pig_sampler *law, vdouble half1, vdouble u1, vdouble half2,
                           vdouble u2) {
    vdouble r1 = larger_root(law->cv2_1, half1), r2 = larger_root(law->cv2_2, half2);
    /* y1 and y2 are Y1 and Y2 times a common factor that includes r1 r2, so only one division is
     * needed. */
    vdouble y1 = law->weight1 * r2 * v_blend(takes_larger(r1, u1), r1 * r1, v_set(1));
    vdouble y2 = law->weight2 * r1 * v_blend(takes_larger(r2, u2), r2 * r2, v_set(1));
    return v_inside_unit(y1 / (y1 + y2));
}
