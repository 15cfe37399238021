/* The derivatives of a gamma or Dagum law by the logarithm s of its shape, at a fixed value of the
 * standard variable t. */
#pragma once

#include "lifetimes/censored_terms.h"

/* The shape of a standard law, its `tail_constant`, and the log of its density's constant factor.
 * `factor_slope` and `factor_bend` are the first two derivatives of that logarithm by s. */
typedef struct {
    double value, constant, log_factor, factor_slope, factor_bend;
} standard_shape;

INLINE standard_shape shape_of(pc_law law, double log_shape) {
    const double p = exp(log_shape), constant = tail_constant(law, p);
    if (law != PC_GAMMA) return (standard_shape){p, constant, log_shape, 1, 0};
    const gamma_remainders at = gamma_remainders_at(v_set(p));
    const double slope = p * v_lane(at.digamma_remainder, 0);
    return (standard_shape){p, constant, log_shape + log(constant), slope,
                            slope - p * p * v_lane(at.trigamma_remainder, 0)};
}

#if PARAMETERS == 3

/* The derivatives by s of the log-density, and those of the cdf as multiples of the density. */
typedef struct {
    vdouble density_first, density_second, density_mixed, cdf_first, cdf_second;
} shape_derivatives;

/* The cdf is exp(-a L), where L = log(1 + exp(-t)). */
INLINE shape_derivatives dagum_shape_derivatives(double a, vdouble t) {
    const vdouble e = v_exp_floored(-v_abs(t)), larger = 1.0 / (1.0 + e);
    const vdouble softplus = v_log1p_with(e, larger) + v_max(-t, v_set(0));
    const vdouble below = v_select(v_gt(t, v_set(0)), e, v_set(1));
    const vdouble first = 1.0 - a * softplus, ratio = -softplus * (1.0 + e) / below;
    return (shape_derivatives){first, -a * softplus, a * below * larger, ratio, ratio * first};
}

/* This finds the `tails` too, unless that is NULL. */
INLINE shape_derivatives gamma_shape_derivatives(const standard_shape *of, vdouble t,
                                                 log_tails *tails) {
    const double p = of->value, slope = of->factor_slope - 1;
    const vdouble exponent = -p * v_expm1mx(t);
    shape_derivatives found = {.density_first = of->factor_slope + exponent,
                               .density_second = of->factor_bend + exponent,
                               .density_mixed = -p * v_expm1(t)};
    if (!tails) return found;
    const jet prefactor = {v_set(of->constant), v_set(of->constant * slope),
                           v_set(of->constant * (slope * slope + of->factor_bend))};
    const gamma_tail tail = smaller_gamma_tail(p, prefactor, t, 1);
    const jet scaled =
        jet_product(tail.factor, (jet){v_set(1), exponent, exponent * (1.0 + exponent)});
    const vdouble over_density =
        v_select(tail.is_upper, v_set(-1), v_set(1)) * (1 / (p * of->constant));
    found.cdf_first = scaled.first * over_density;
    found.cdf_second = scaled.second * over_density;
    *tails = gamma_log_tails(&tail);
    return found;
}

/* Completes a bound's terms, whose derivatives by the first two parameters come through `t`. */
INLINE void add_shape_terms(pc_law law, const standard_shape *of, const derivatives *t,
                            int has_tails, bound_terms *at) {
    const shape_derivatives by =
        law == PC_GAMMA ? gamma_shape_derivatives(of, t->value, has_tails ? &at->tails : NULL)
                        : dagum_shape_derivatives(of->value, t->value);
    at->density.gradient[2] = by.density_first;
    at->density.hessian[5] = by.density_second;
    at->cdf.gradient[2] = by.cdf_first;
    at->cdf.hessian[5] = by.cdf_second;
    UNROLLED for (int j = 0; j < 2; j++) {
        at->density.hessian[3 + j] = by.density_mixed * t->gradient[j];
        at->cdf.hessian[3 + j] = by.density_first * t->gradient[j];
    }
}

#endif
