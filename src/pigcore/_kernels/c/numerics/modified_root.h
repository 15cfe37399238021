/* The modified likelihood root r* = r + log(q/r)/r, which is standard normal to third order.
 *
 * See Fraser, Reid and Wu, "A simple general formula for tail probabilities for frequentist and
 * Bayesian inference". An observation's *motion* is how it would move with each parameter, at the
 * maximum, if its cdf were held fixed. The *canonical parameter* is the derivative of the
 * log-likelihood along the motions of all the observations. q is the distance from the maximum to
 * a constrained one in that parameter, in standard errors. It does not depend on the coordinates,
 * which may even differ between the two points. */
#pragma once

#include "numerics/small_matrices.h"
#include "simd/elementary.h"

/* r* is 0/0 at the estimate. Where r is smaller than this, it must be interpolated. */
#define PC_LEAST_ROOT 0.02

/* The canonical parameter: its `values` and `jacobian` at some point, and its values `at_top`.
 * The product of the `scales` is sqrt(det information)/det jacobian, at the maximum. */
typedef struct {
    vdouble *values, *jacobian, *at_top, *scales;
} pc_canonical;

/* Sets the scales, given the Jacobian and the information at the maximum. Both are overwritten. */
INLINE int pc_scale_canonical(int64_t k, pc_canonical *c, vdouble *information,
                              const pc_checkpoints *checks) {
    TRY(pc_factor(k, c->jacobian, checks));
    TRY(pc_factor(k, information, checks));
    for (int64_t j = 0; j < k; j++)
        c->scales[j] = v_sqrt(information[j * k + j]) / c->jacobian[j * k + j];
    return 0;
}

/* r* at a constrained maximum with the signed root r, which rises with the target. It is NaN if q
 * and r differ in sign.
 *
 * The canonical parameter's Jacobian is given as factors, and its values are overwritten.
 * `curvature` has the factors of the Lagrangian's information, `gradient` is the target's, and
 * `outward` is the inverse of the one times the other. */
INLINE vdouble pc_modified_root(int64_t k, pc_canonical *c, const vdouble *curvature,
                                const vdouble *gradient, const vdouble *outward, vdouble r) {
    for (int64_t j = 0; j < k; j++) c->values[j] -= c->at_top[j];
    pc_solve(k, c->jacobian, c->values);
    vdouble q = pc_dot(k, gradient, c->values) / v_sqrt(pc_dot(k, gradient, outward));
    for (int64_t j = 0; j < k; j++)
        q *= c->scales[j] * c->jacobian[j * k + j] / v_sqrt(curvature[j * k + j]);
    return r + v_log(q / r) / r;
}
