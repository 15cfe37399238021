/* Whether a peak of a PIG likelihood may have a rival. Both solvers apply these rules: the one for
 * a block to a fit in each vector lane, and the careful one to vectors of a single lane.
 *
 * Only data that are piled against 0 or 1 are suspect. Their profile likelihood over log(phi) is
 * then probed on both sides of the peak, by one evaluation at each of a few evenly spaced points.
 * The peak is beyond doubt if the profile rises towards it all the way. */
#pragma once

#include "simd/simd.h"

/* Below the first phi the log-likelihood is within n/1000 of its limit as phi falls to 0. Above the
 * second each law is practically inverse Gaussian, whose likelihood has one peak. */
#define LEAST_SEARCHED_PHI 1e-3
#define GREATEST_SEARCHED_PHI 1e4

/* In log(phi). An observation's terms change from one limiting form to the other over about three
 * times this distance, so a cubic follows the profile's slope closely from a probe to the next. */
#define PROBE_SPACING 1.0

/* Data with a mean within 0.1 of an end, and a heavy tail, can be explained in two ways: by a large
 * phi with one small theta, or by a small phi with a mean far from the data. Each may be a peak.
 *
 * The log-likelihood at the small-phi peak is below that at the large-phi peak by about
 * n/2 log(theta), where theta is the smaller of phi eta and phi (1 - eta). So it is within `depth`
 * of the large-phi peak only if theta is small. */
INLINE vmask is_piled(vdouble eta, vdouble eta_c, vdouble phi, double depth, double n) {
    const vdouble nearer_end = v_min(eta, eta_c);
    const double heavy_tail_theta = 0.5 * exp(2 * depth / n);
    return v_lt(nearer_end, v_set(0.1)) & v_lt(nearer_end * phi, v_set(heavy_tail_theta));
}

/* How far up to look for a rival of the peak at `phi`. `initial_phi` is the large-phi approximation
 * to the estimate. */
INLINE vdouble search_end(vdouble initial_phi, vdouble phi) {
    return v_clamp(3.0 * v_max(initial_phi, phi), 30, GREATEST_SEARCHED_PHI);
}

/* The profile likelihood at a probe. The means there are only near their best, and are corrected
 * for by one Newton step. */
typedef struct {
    vdouble phi;
    vdouble slope, curvature; /* by log(phi) */
    vdouble decrement;        /* twice the gain of that step, which bounds the slope's error */
} profile_probe;

/* Whether the profile rises towards the peak on both sides of a probe. `step` leads away from the
 * peak. The slope's tangent must keep its sign for a third of a step. Where that holds at two
 * neighbouring probes, the cubic that joins their slopes has control points of one sign, and so
 * has no root. */
INLINE vmask rises_to_peak(profile_probe at, vdouble step) {
    const vdouble rise = -step * at.slope;
    return v_gt(rise - at.decrement, v_abs(at.curvature) * (PROBE_SPACING * PROBE_SPACING / 3));
}

/* Whether a rival may lie beyond a probe, in the direction of `step`. As phi falls to 0 the slope
 * approaches n phi, since the Bessel terms of the score vanish. The probes stop on the way down
 * once those terms have fallen so far that a quarter of n phi is left. */
INLINE vmask has_room_beyond(profile_probe at, vdouble step, vdouble end, double n) {
    const vmask is_upward = v_gt(step, v_set(0)),
                above = v_lt(at.phi * exp(PROBE_SPACING / 2), end);
    const vmask below = v_ge(at.phi, v_set(LEAST_SEARCHED_PHI)) & v_le(at.slope, 0.25 * n * at.phi);
    return (is_upward & above) | (~is_upward & below);
}
