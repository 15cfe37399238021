/* The terms of a censored likelihood for each law of location and scale, through its standard
 * variable t. Samples and regressions differ only in how t depends on their first two parameters.
 * For the gamma and Dagum laws the log shape is a third: see shape_terms.h. */
#pragma once

#include "lifetimes/censored_terms.h"
#include "lifetimes/shape_terms.h"

/* The log-density of t, and its two derivatives. */
typedef struct {
    vdouble value, first, second;
} standard_density;

INLINE standard_density density_at(pc_law law, const standard_shape *of, vdouble t) {
    const vdouble zero = v_set(0);
    switch (law) {
    case PC_KUMARASWAMY:
    case PC_WEIBULL: {
        vdouble hazard = v_exp_floored(t);
        return (standard_density){t - hazard, 1.0 - hazard, -hazard};
    }
    case PC_FRECHET: {
        vdouble hazard = v_exp_floored(-t);
        return (standard_density){-t - hazard, hazard - 1.0, -hazard};
    }
    case PC_DAGUM:
    case PC_LOGLOGISTIC: {
        vdouble e = v_exp_floored(-v_abs(t)), larger = 1.0 / (1.0 + e), a = v_set(of->value);
        vdouble value = of->log_factor - (a + 1.0) * v_log1p_with(e, larger) + v_min(a * t, -t);
        return (standard_density){value, larger * v_select(v_gt(t, zero), a * e - 1.0, a - e),
                                  -(a + 1.0) * e * larger * larger};
    }
    case PC_GAMMA: {
        vdouble expm1mx = v_expm1mx(t), first = -of->value * v_expm1(t);
        return (standard_density){of->log_factor - of->value * expm1mx, first, first - of->value};
    }
    case PC_LOGNORMAL: return (standard_density){-0.5 * (t * t + LOG_2PI), -t, v_set(-1)};
    case PC_POWER:
        return (standard_density){v_select(v_gt(t, zero), v_set(-1e300), t), v_set(1), zero};
    case PC_IG: break; /* IG is not a location-scale family; see `ig_bound_terms`. */
    }
    __builtin_unreachable();
}

/* `t` is the standard variable at a bound, and `log_jacobian` is log(dt/dlog x) there. */
INLINE bound_terms standard_terms(pc_law law, const standard_shape *of, derivatives t,
                                  derivatives log_jacobian, int has_tails) {
    /* A law that puts a bound this far into its tail cannot be the maximum. Clamping t keeps its
     * exponential from overflowing. */
    if (law == PC_WEIBULL || law == PC_KUMARASWAMY || law == PC_GAMMA)
        t.value = v_min(v_set(200), t.value);
    if (law == PC_FRECHET) t.value = v_max(v_set(-200), t.value);
    const standard_density f = density_at(law, of, t.value);
    bound_terms at = {.density = log_jacobian, .cdf = t};
    at.density.value += f.value, at.cdf.value = f.value;
    EACH_PARAMETER(j) at.density.gradient[j] += f.first * t.gradient[j];
    EACH_PAIR(j) {
        const vdouble product = pair_product(&t, j);
        at.density.hessian[j] += f.second * product + f.first * t.hessian[j];
        at.cdf.hessian[j] += f.first * product;
    }
#if PARAMETERS == 3
    add_shape_terms(law, of, &t, has_tails, &at);
    if (law == PC_GAMMA) return at; /* Its tails came with their derivatives. */
#endif
    if (has_tails)
        at.tails = tails_at(law == PC_KUMARASWAMY ? PC_WEIBULL : law, of->value, of->constant,
                            law == PC_POWER ? v_min(t.value, v_set(0)) : t.value);
    return at;
}

/* The log of the upper tail alone. Weibull's is -exp(t), which needs no ratio of density to tail.
 */
INLINE derivatives standard_survival_terms(pc_law law, const standard_shape *of, derivatives t) {
    if (law != PC_WEIBULL && law != PC_KUMARASWAMY) {
        const bound_terms at = standard_terms(law, of, t, (derivatives){0}, 1);
        return one_sided_terms(&at, v_mask(1));
    }
    const vdouble log_tail = -v_exp_floored(v_min(v_set(200), t.value));
    derivatives found = {.value = log_tail,
                         .gradient = {log_tail * t.gradient[0], log_tail * t.gradient[1]}};
    EACH_PAIR(j) found.hessian[j] = log_tail * (pair_product(&t, j) + t.hessian[j]);
    return found;
}
