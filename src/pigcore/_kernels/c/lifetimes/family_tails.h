/* Both log tails of each family's standard law. Measured errors are in docs/accuracy.md. */
#pragma once

#include "lifetimes/gamma_tail.h"

typedef struct {
    vdouble lower, upper;
} log_tails;

INLINE log_tails mirrored(log_tails tails) { return (log_tails){tails.upper, tails.lower}; }

/* Both log tails from the cumulative hazard, where the upper tail is exp(-hazard). `log_hazard` is
 * read only where log(hazard) is below -230, and need equal it only there. */
INLINE log_tails from_hazard(vdouble hazard, vdouble log_hazard) {
    return (log_tails){
        v_select(v_lt(hazard, v_set(1e-100)), log_hazard, v_log1mexp(hazard).log1mexp), -hazard};
}

/* `known` is the log of the upper tail in the lanes of `upper`, and of the lower one elsewhere. */
INLINE log_tails from_one(vdouble known, vmask upper) {
    vdouble other = v_log1mexp(-known).log1mexp;
    return (log_tails){v_select(upper, other, known), v_select(upper, known, other)};
}

/* log(1 + exp(-|t|)) */
INLINE vdouble log1p_exp_neg_abs(vdouble t) { return v_log1p(v_exp_floored(-v_abs(t))); }

INLINE log_tails gamma_log_tails(const gamma_tail *tail) {
    return from_one(v_log_normal(tail->factor.value) + tail->exponent, tail->is_upper);
}

/* The `constant` that `tails_at` takes: the `prefactor` of `smaller_gamma_tail` for the gamma law,
 * and log(shape) for the others. */
static inline double tail_constant(pc_law law, double shape) {
    if (law != PC_GAMMA) return log(shape);
    return exp(-v_lane(gamma_remainders_at(v_set(shape)).log_gamma_remainder, 0)) /
           sqrt(2 * PI * shape);
}

INLINE log_tails tails_at(pc_law law, double shape, double constant, vdouble t) {
    vdouble zero = v_set(0);
    switch (law) {
    case PC_WEIBULL: return from_hazard(v_exp_floored(t), t);
    case PC_FRECHET: return mirrored(from_hazard(v_exp_floored(-t), -t));
    case PC_KUMARASWAMY: {
        vdouble hazard = -shape * v_log1mexp(-t).log1mexp;
        vmask underflows = v_lt(t, v_set(-600));
        if (RARELY(v_any(underflows))) hazard = v_select(underflows, v_exp(constant + t), hazard);
        return from_hazard(hazard, constant + t);
    }
    case PC_DAGUM:
        return mirrored(
            from_hazard(shape * (log1p_exp_neg_abs(t) + v_max(-t, zero)), constant - t));
    case PC_LOGLOGISTIC: {
        vdouble log1p_term = log1p_exp_neg_abs(t);
        return (log_tails){v_min(t, zero) - log1p_term, v_min(-t, zero) - log1p_term};
    }
    case PC_GAMMA: {
        const gamma_tail tail = smaller_gamma_tail(shape, (jet){.value = v_set(constant)}, t, 0);
        return gamma_log_tails(&tail);
    }
    case PC_LOGNORMAL:
        return from_one(v_log_normal(INVERSE_ROOT_2PI * mills_ratio(v_abs(t))) - 0.5 * t * t,
                        v_gt(t, zero));
    case PC_POWER: return (log_tails){t, v_log1mexp(-t).log1mexp};
    case PC_IG: break; /* It has a kernel of its own. */
    }
    __builtin_unreachable();
}
