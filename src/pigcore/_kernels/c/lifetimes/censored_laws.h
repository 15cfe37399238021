/* Each family's terms at a log time, with derivatives by the coordinates of a `pc_censored_law`:
 * the intercept, relative changes in the slope, and any log shape. The lanes of a vector may hold
 * one law, or a law each. */
#pragma once

#include "lifetimes/censored_likelihood.h"
#include "lifetimes/standard_terms.h"

typedef struct {
    vdouble anchor, intercept, slope, log_slope, upper;
    standard_shape shape;
} prepared_law;

/* Kumaraswamy's log cumulative hazard is Weibull's plus log(-log(1 - e)/e), where e = exp(u) and
 * u = slope (y - upper). This adds that term to t and its derivatives, and makes the matching
 * change to the log Jacobian. */
INLINE void add_upper_bound(vdouble u, derivatives *t, derivatives *log_jacobian) {
    u = v_max(u, v_set(-50));
    log1mexp_terms at = v_log1mexp(-u);
    vdouble ratio = -at.log1mexp / at.exp_neg, inverse = 1.0 / at.complement;
    vdouble jacobian = inverse / ratio, dlog_jacobian = inverse - jacobian;
    t->value += v_log(ratio), t->gradient[1] += (jacobian - 1.0) * u;
    t->hessian[2] = jacobian * dlog_jacobian * u * u;
    log_jacobian->value += v_log(jacobian), log_jacobian->gradient[1] += dlog_jacobian * u;
    log_jacobian->hessian[2] += (at.exp_neg * inverse * inverse - jacobian * dlog_jacobian) * u * u;
}

/* The standard variable at y, with its derivatives by the intercept and the relative slope. */
INLINE derivatives standard_variable(pc_law law, const prepared_law *of, vdouble y,
                                     derivatives *log_jacobian) {
    const vdouble w = of->slope * (y - of->anchor), zero = v_set(0);
    derivatives t = {of->intercept + w, {v_set(1), w}, {zero, zero, zero}};
    *log_jacobian = (derivatives){of->log_slope, {zero, v_set(1)}, {zero, zero, v_set(-1)}};
    if (law == PC_KUMARASWAMY) add_upper_bound(of->slope * (y - of->upper), &t, log_jacobian);
    return t;
}

/* The arguments of `ig_bound_terms`. */
typedef struct {
    vdouble r, log_r, a, root;
} ig_arguments;

/* With root = sqrt(x), for x relative to the anchor, the IG deviate is formed as
 * a = intercept root + slope (root - 1/root). That form keeps its digits in a narrow sample. */
INLINE ig_arguments ig_arguments_at(const prepared_law *of, vdouble y) {
    vdouble half = v_clamp(0.5 * (y - of->anchor), -350, 350), expm1 = v_expm1(v_abs(half));
    vdouble larger = 1.0 + expm1, smaller = 1.0 / larger, twice_sinh = expm1 * (1.0 + smaller);
    vmask is_above = v_gt(half, v_set(0));
    vdouble root = v_select(is_above, larger, smaller),
            r = of->slope * v_select(is_above, smaller, larger);
    vdouble a = of->intercept * root + of->slope * v_select(is_above, twice_sinh, -twice_sinh);
    a = v_select(v_gt(half, v_set(1)), (of->intercept + of->slope) * root - r, a);
    return (ig_arguments){r, of->log_slope - half, a, root};
}

/* The derivatives of these two functions must go through `in_coordinates`, perhaps once summed. */

INLINE bound_terms law_terms(pc_law law, const prepared_law *of, vdouble y, int has_tails) {
    if (law == PC_IG) {
        const ig_arguments at = ig_arguments_at(of, y);
        return ig_bound_terms(at.r, at.log_r, at.a, at.root, has_tails);
    }
    derivatives log_jacobian;
    const derivatives t = standard_variable(law, of, y, &log_jacobian);
    return standard_terms(law, &of->shape, t, log_jacobian, has_tails);
}

/* Right-censored units and entry times are most of the rows, and need only the upper tail. */
INLINE derivatives law_survival_terms(pc_law law, const prepared_law *of, vdouble y) {
    if (law == PC_IG) {
        const ig_arguments at = ig_arguments_at(of, y);
        const derivatives cdf = ig_cdf_terms(at.r, at.a, at.root);
        return ig_survival_terms(&cdf, ig_smaller_tail_at(at.r, at.a));
    }
    derivatives unused;
    return standard_survival_terms(law, &of->shape, standard_variable(law, of, y, &unused));
}

/* Applies the chain rule to IG terms, whose derivatives are by slope/mu at a fixed slope, and by
 * log lam. Those of the other laws are left as they are. */
INLINE derivatives in_coordinates(pc_law law, const prepared_law *of, derivatives d) {
    if (law != PC_IG) return d;
    const vdouble a = of->intercept, by_drift = d.gradient[0], by_lam = d.gradient[1];
    const vdouble twice = d.hessian[0], mixed = d.hessian[1];
    d.gradient[1] = 2.0 * by_lam - a * by_drift;
    d.hessian[1] = 2.0 * mixed - a * twice - by_drift;
    d.hessian[2] =
        a * (a * twice - 4.0 * mixed + 2.0 * by_drift) + 4.0 * d.hessian[2] - 2.0 * by_lam;
    return d;
}

/* How a log time moves with each coordinate, as the gradient of the result: see modified_root.h.
 * `at` must have its tails if the law is IG or gamma. */
INLINE derivatives motion_of(const bound_terms *at) {
    derivatives motion = {0};
    add_derivatives(&motion, -v_exp(at->cdf.value - at->density.value), &at->cdf);
    return motion;
}

INLINE int motion_needs_tails(pc_law law) { return law == PC_IG || law == PC_GAMMA; }
