/* The derivatives of the PIG upper tail S = P(X > x), in the notation of pig_tails.h.
 *
 * Differentiating the inversion integral by a theta removes its pole at the mean. With C = cosh t
 * and H = sinh t, what is left is
 *
 *     theta1 dS/dtheta1 = (sin 2a/pi) z integral over t > 0 of exp(phi - z C) R(sin a, sin b) dt,
 *     R(u, v) = (u v (1 + 2 H^2) + (u^2 + H^2) C)/((u + v)^2 + 2 u v (C - 1) + H^2).
 *
 * The same integral of R(cos a, cos b) is -theta2 dS/dtheta2. Every term is positive, so nothing
 * cancels, and the tail's own nodes serve. Measured errors are in docs/accuracy.md. */
#pragma once

#include "distributions/pig_tails.h"

/* The absolute derivatives of S by logit(x), log(theta1) and log(theta2). */
typedef struct {
    vdouble by_logit, by_first, by_second;
} tail_slopes;

/* R(u, v) at a node. R grows as C does, so for a small z the nodes would end too soon. In the lanes
 * of `without_cosh` this is R - C, which decays. The integral of the C left out is K1(z). */
INLINE vdouble slope_integrand(vdouble u, vdouble v, vdouble y, vmask without_cosh) {
    const vdouble cosh = 1.0 + y, sinh_squared = y * (y + 2.0), product = u * v;
    const vdouble whole = product * (1.0 + 2.0 * sinh_squared) + (u * u + sinh_squared) * cosh;
    return v_select(without_cosh, -(v * v * cosh + product), whole) /
           ((u + v) * (u + v) + 2.0 * product * y + sinh_squared);
}

/* z exp(z) K1(z) */
INLINE vdouble scaled_z_k1(const upper_tail *u, vmask is_small) {
    vdouble found = v_set(0);
    if (!v_all(is_small)) found = v_fast_sqrt(u->z) * u->t_scale * bessel_k1_large(u->at.t);
    if (!v_any(is_small)) return found;
    const vdouble z = v_min(u->z, v_set(1));
    return v_select(is_small, bessel_small_clamped(z).z_k1 * v_exp_moderate(z), found);
}

/* The slopes by the midpoint rule, in units of (sin 2a/pi) exp(phi - z). */
INLINE tail_slopes integrate_slopes(const upper_tail *u) {
    const vmask is_small = v_lt(u->z, v_set(1));
    const vdouble sin_a = u->sin_a * u->t_scale, sin_b = u->root_x * u->t_scale;
    const vdouble cos_a = u->cos_a * u->t_scale, cos_b = u->root_c * u->t_scale;
    vdouble first = v_set(0), second = v_set(0);
    for (midpoint_node at = first_node(u->h, u->z, FULL_LOG_PRECISION); v_any(at.active);
         next_node(&at)) {
        const vdouble weight = node_weight(&at, u->z);
        first += v_or_zero(at.active, weight * slope_integrand(sin_a, sin_b, at.y, is_small));
        second += v_or_zero(at.active, weight * slope_integrand(cos_a, cos_b, at.y, is_small));
    }
    const vdouble bessel = scaled_z_k1(u, is_small), left_out = v_or_zero(is_small, bessel);
    const vdouble z_step = u->z * u->h * u->t_scale;
    return (tail_slopes){0.5 * bessel, left_out + z_step * first, left_out + z_step * second};
}

/* The integrand for theta1 has poles at t = +-i g', and that for theta2 at +-i (pi - g'). Only
 * those of the lesser theta can be near enough to disturb the midpoint rule. This subtracts their
 * residues. */
INLINE void correct_slopes(const pig_law *law, const upper_tail *u, tail_slopes *slopes) {
    if (!v_any(v_lt(u->sine2, u->strip))) return;
    const vdouble cosine = v_abs(law->e2 - u->e1) * u->root_x * u->root_c * u->at.inverse_m;
    const vdouble angle = v_atan2(u->sine2, cosine * u->t_scale) * u->t_scale;
    const vmask is_near = v_lt(angle, u->strip), is_first = v_lt(u->e1, law->e2);
    const vdouble growth = 2.0 * unscaled(v_min(u->e1, law->e2), law) + u->at.decay;
    const vdouble residue = v_exp_moderate(v_min(growth, v_set(200))) /
                            (1.0 + v_exp_moderate(v_min(angle * u->frequency, v_set(200))));
    const vdouble factor =
        v_select(is_first, u->root_x, u->root_c) / v_select(is_first, u->cos_a, u->sin_a);
    const vdouble excess = PI * (u->z * u->t_scale) * (factor * u->t_scale) * residue;
    slopes->by_first -= v_or_zero(is_near & is_first, excess);
    slopes->by_second -= v_or_zero(is_near & ~is_first, excess);
}

/* The factor that turns those slopes into the slopes of log S. Where no pole adds to the tail, its
 * units cancel against theirs and are never formed, since they may underflow. */
INLINE vdouble inverse_tail(const upper_tail *u) {
    if (!v_any(u->has_poles)) return 1.0 / u->integral;
    const vdouble unit = (2 / PI) * u->sin_a * u->cos_a * v_exp(-u->at.decay);
    return v_select(u->has_poles, unit, v_set(1)) /
           v_select(u->has_poles, u->tail.factor, u->integral);
}
