/* Michael, Schucany and Haas, "Generating random variates using transformations with multiple
 * roots".
 *
 * With t = (mu/lam) y/2 for y ~ chi-square(1), the two roots are mu/r and mu r, where
 * r = 1 + t + sqrt(t (t + 2)). The usual formula for the smaller root subtracts, and returns zeros
 * and negative numbers from mu/lam near 1e7. */
#ifndef PC_VARIATES_H
#define PC_VARIATES_H

#include "distributions/parameters.h"

/* Past these values of mu/lam the law no longer changes in double precision. */
#define LEAST_SPREAD 0x1p-300
#define MOST_SPREAD 0x1p200

INLINE vdouble larger_root(vdouble spread, vdouble half_chi_square) {
    vdouble t = spread * half_chi_square;
    return (1.0 + t) + v_quick_sqrt(t * (t + 2.0));
}

/* True with probability 1/(1 + r). */
INLINE vmask takes_larger(vdouble r, vdouble u) { return v_lt(u * r + u, v_set(1)); }

typedef struct {
    vdouble spread, scale, boost; /* the mean is scale * boost, which may overflow */
} ig_sampler;

INLINE ig_sampler prepare_ig_sampler(vdouble mu, vdouble lam) {
    vdouble spread = mu / lam;
    vmask levy = v_gt(spread, v_set(MOST_SPREAD));
    return (ig_sampler){
        v_clamp(spread, LEAST_SPREAD, MOST_SPREAD),
        v_select(ig_is_valid(mu, lam), v_select(levy, lam, mu), v_set(NAN)),
        v_select(levy, v_set(MOST_SPREAD), v_set(1)),
    };
}

INLINE vdouble ig_variate(const ig_sampler *law, vdouble half_chi_square, vdouble u) {
    vdouble r = larger_root(law->spread, half_chi_square);
    return law->scale * v_select(takes_larger(r, u), law->boost * r, law->boost / r);
}

/* X = Y1/(Y1 + Y2) with Yk ~ IG(thetak, thetak^2). The weights are in the ratio of the two means.
 */
typedef struct {
    vdouble spread1, spread2, weight1, weight2;
} pig_sampler;

INLINE pig_sampler prepare_pig_sampler(vdouble theta1, vdouble theta2) {
    vdouble spread1 = v_clamp(1.0 / theta1, LEAST_SPREAD, MOST_SPREAD);
    vdouble spread2 = v_clamp(1.0 / theta2, LEAST_SPREAD, MOST_SPREAD);
    vdouble unit = 1.0 / v_max(v_max(theta1, theta2), v_set(DBL_MIN));
    /* A capped spread lowers the mean in proportion, so that lam stays theta^2. */
    vdouble cut1 = v_min(theta1 * MOST_SPREAD, v_set(1)),
            cut2 = v_min(theta2 * MOST_SPREAD, v_set(1));
    vdouble weight1 = theta1 * unit * cut1, weight2 = theta2 * unit * cut2;
    weight1 = v_select(pig_is_valid(theta1, theta2), weight1, v_set(NAN));
    return (pig_sampler){spread1, spread2, weight1, weight2};
}

INLINE vdouble pig_variate(const pig_sampler *law, vdouble half1, vdouble u1, vdouble half2,
                           vdouble u2) {
    vdouble r1 = larger_root(law->spread1, half1), r2 = larger_root(law->spread2, half2);
    /* Both variates times r1 r2, which leaves a single division. */
    vdouble y1 = law->weight1 * r2 * v_select(takes_larger(r1, u1), r1 * r1, v_set(1));
    vdouble y2 = law->weight2 * r1 * v_select(takes_larger(r2, u2), r2 * r2, v_set(1));
    return v_clamp(y1 / (y1 + y2), DBL_TRUE_MIN, 1 - 0x1p-53); /* rounding must not reach 0 or 1 */
}

#endif
