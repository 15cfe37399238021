/* The inverse Gaussian density, tails and quantiles.
 *
 * With r = sqrt(lam/x), a = r (x - mu)/mu, c = a + 2 r and the Mills ratio R:
 *     pdf = phi(a) r/x,   cdf = phi(a) (R(-a) + R(c)),   sf = phi(a) (R(a) - R(c)).
 * exp(2 lam/mu) is never formed. The error is mostly the rounding of a^2/2, about 5 parts in 1e16
 * of it; measured errors are in docs/accuracy.md. */
#include "distributions/densities.h"
#include "simd/normal.h"

typedef struct {
    vdouble mu, lam;
    vmask valid;
} ig_law;

INLINE ig_law prepare_ig(vdouble mu, vdouble lam) {
    return (ig_law){mu, lam, ig_is_valid(mu, lam)};
}

typedef struct {
    vdouble a, decay;               /* decay = a^2/2 */
    vdouble r, r_power;             /* the true r is r 2^r_power */
    vdouble inverse, inverse_power; /* and likewise 1/x */
} ig_point;

/* The same quantities from mantissas and exponents, for when lam/x or x/mu leaves a double's range.
 */
static __attribute__((noinline)) ig_point standardize_extended(vdouble x, vdouble mu, vdouble lam) {
    vdouble finite_mu = v_min(mu, v_set(DBL_MAX));
    vdouble gap = v_select(v_eq(mu, finite_mu), x - mu, -finite_mu);
    vsplit xs = v_split(x), mus = v_split(finite_mu), lams = v_split(lam);
    vsplit gaps = v_split(v_max(v_abs(gap), v_set(DBL_TRUE_MIN)));
    vdouble r_power = v_round(0.5 * (lams.power - xs.power));
    vdouble square = v_ldexp(lams.mantissa / xs.mantissa, lams.power - xs.power - 2.0 * r_power);
    vdouble r = v_sqrt(square), d = v_or_zero(~v_eq(gap, v_set(0)), gaps.mantissa / mus.mantissa);
    vdouble a_power = v_clamp(r_power + gaps.power - mus.power, -1000, 1000);
    vdouble a = v_ldexp(r * v_select(v_lt(gap, v_set(0)), -d, d), a_power);
    return (ig_point){
        a, v_ldexp(0.5 * square * d * d, 2.0 * a_power), r, r_power, 1.0 / xs.mantissa, -xs.power};
}

INLINE ig_point standardize(vdouble x, const ig_law *law) {
    vdouble inverse = 1.0 / x, square = law->lam * inverse, r = v_fast_sqrt(square);
    vdouble d = v_max((x - law->mu) / law->mu, v_set(-1)); /* NaN at mu = inf becomes -1 */
    ig_point at = {r * d, 0.5 * square * d * d, r, v_set(0), inverse, v_set(0)};
    vmask in_range =
        v_between(square, 1e-90, 1e90) & v_between(x, 1e-200, 1e200) & v_lt(d, v_set(1e90));
    if (RARELY(!v_all(in_range))) {
        ig_point scaled = standardize_extended(x, law->mu, law->lam);
        at = (ig_point){v_select(in_range, at.a, scaled.a),
                        v_select(in_range, at.decay, scaled.decay),
                        v_select(in_range, r, scaled.r),
                        v_or_zero(~in_range, scaled.r_power),
                        v_select(in_range, inverse, scaled.inverse),
                        v_or_zero(~in_range, scaled.inverse_power)};
    }
    return at;
}

INLINE vdouble ig_density(int form, vdouble x, const ig_law *law) {
    ig_point at = standardize(x, law);
    extended density = {INVERSE_ROOT_2PI * at.r * at.inverse, at.r_power + at.inverse_power,
                        at.decay};
    return finish_density(form, density, x, INFINITY, law->valid);
}

INLINE fast_density fast_ig_density(vdouble x, vdouble mu, vdouble lam) {
    vdouble inverse = 1.0 / x, d = (x - mu) * (1.0 / mu), half_square = (0.5 * lam) * inverse;
    vmask in_range = v_between(mu, 1e-70, 1e70) & v_between(lam, 1e-70, 1e70);
    return (fast_density){half_square * (inverse * inverse * (1 / PI)), half_square * d * d,
                          in_range & v_between(x, 1e-70, 1e70)};
}

/* The tail over phi(a). Needs a >= -0.75 for the upper one; for the lower, `s` = r x/mu is half the
 * gap between -a and c. Where the arguments are clamped, either a^2/2 dominates this factor or R(c)
 * is negligible. */
INLINE vdouble tail_factor(vdouble a, vdouble r, vdouble s, vmask upper) {
    vdouble start = v_min(v_select(upper, a, -a), v_set(1e50));
    return mills_pair(start, v_min(2.0 * v_select(upper, r, s), v_set(1e50)), upper);
}

INLINE vdouble ig_tail(int form, vdouble x, const ig_law *law) {
    ig_point at = standardize(x, law);
    vdouble r = at.r, power = v_set(0);
    if (RARELY(v_any(~v_eq(at.r_power, v_set(0))))) {
        power = v_min(at.r_power + 300.0,
                      v_set(0)); /* for so small an r, the sf is proportional to it */
        r = v_ldexp(r, v_clamp(at.r_power, -300, 600));
    }
    /* a r = -0.455 is near the median, and there a >= -0.675. */
    vmask upper = v_gt(at.a * r, v_set(-0.455));
    vdouble factor = tail_factor(at.a, r, v_max(at.a + r, v_set(0)), upper);
    extended tail = {INVERSE_ROOT_2PI * factor, power, at.decay};
    return finish_tail(form, tail, upper, x, INFINITY, law->valid);
}

/* The quantile search needs only k = lam/mu = r s. Its variable is r in the lower tail and 1/r in
 * the upper; this is its value where the tail's own a (that is, a or -a) equals `deviate`. */
INLINE vdouble root_at_deviate(vdouble deviate, vdouble k, vmask upper) {
    vdouble half = 0.5 * deviate, larger = half + v_sqrt(half * half + k);
    return v_clamp(v_select(upper, larger / k, larger), 1e-200, 1e307);
}

INLINE vdouble initial_root(vdouble log_p, vdouble k, vmask upper) {
    /* The term R(c) moves the normal quantile by about 1/c. */
    vdouble z = rough_normal_quantile(log_p), c = v_sqrt(v_min(z * z, v_set(1e300)) + 4.0 * k);
    vdouble shift = 1.0 / v_select(upper, -0.3 - c, c + 0.45 * z + 1.0 / (0.7 + c));
    vdouble root = root_at_deviate(v_max(z + shift, v_set(0)), k, upper);
    /* While p is well above lam/mu, the Levy law's sf = 0.8 r is the better starting value. */
    vdouble p = v_exp(log_p), levy = v_min(0.8 / (p + k), v_set(1e307));
    return v_select(upper & v_ge(p, 0.3 * k), levy, root);
}

INLINE vdouble ig_quantile(int form, vdouble x, const ig_law *law) {
    tail_target target = smaller_tail(form, x, law->valid);
    vmask upper = target.upper;
    /* A tiny sf is proportional to r and k together: rescale all three to avoid underflow. */
    vmask tiny = upper & v_lt(target.log_p, v_set(-300)) & v_lt(law->lam, 1e-130 * law->mu);
    vdouble rescale = v_select(tiny, v_set(0x1p300), v_set(1));
    vdouble k = v_min(law->lam * rescale, v_set(DBL_MAX)) / law->mu;
    vdouble log_p = target.log_p + v_or_zero(tiny, v_set(300 * LN2));
    /* So narrow a law leaves its mean only where log p is proportional to k: cap both together. */
    log_p = v_select(v_gt(k, v_set(1e300)), v_min(log_p * (law->mu * 1e300 / law->lam), v_set(-1)),
                     log_p);
    k = v_min(k, v_set(1e300));
    /* Neither tail exceeds exp(-a^2/2). */
    vdouble bound = root_at_deviate(v_fast_sqrt(-log_p) * 1.4142135623730951, k, upper);
    vdouble root = initial_root(log_p, k, upper);
    vmask extreme = v_lt(log_p, v_set(-1e20)); /* there the bound is the answer */
    vmask active = target.search & ~extreme & v_lt(k, v_set(1e32));
    root = v_select(extreme, bound, root);
    for (int count = 0; count < MAX_QUANTILE_STEPS && v_any(active); count++) {
        vdouble r = v_select(upper, 1.0 / root, root), s = k / r, a = s - r, c = s + r;
        vdouble deviate = v_select(upper, a, -a);
        vmask computed = v_gt(a * r, v_set(-0.455)), direct = ~(computed ^ upper);
        vdouble factor = tail_factor(a, r, s, computed), decay = 0.5 * a * a;
        vdouble hazard = r / factor;
        factor *= INVERSE_ROOT_2PI;
        if (v_any(active & ~direct)) { /* the wanted tail is the larger one here */
            vdouble exp_term = v_exp(-decay), complement = 1.0 - factor * exp_term;
            hazard = v_select(direct, hazard, r * INVERSE_ROOT_2PI * exp_term / complement);
            factor = v_select(direct, factor, complement);
            decay = v_or_zero(direct, decay);
        }
        vdouble dlogf = v_select(upper, v_set(-0.5), v_set(0.5)) - 0.5 * deviate * c;
        tail_derivatives at = {v_log(factor) - decay, hazard, dlogf, -0.25 * (a * a + c * c)};
        vmask last;
        vdouble step = quantile_step(at, log_p, &last);
        root = advance_quantile(root, step, bound, last, &active);
    }
    vdouble root_x = v_select(v_eq(k, v_set(1e300)), v_sqrt(law->mu) * 1e150, v_sqrt(law->lam));
    root_x = root_x * rescale * v_select(upper, root, 1.0 / root);
    return finish_quantile(root_x * root_x, target, INFINITY);
}

DENSITY_KERNEL(pc_ig_density, prepare_ig, ig_density, fast_ig_density)
MAP_KERNEL(pc_ig_tail, prepare_ig, ig_tail)
MAP_KERNEL(pc_ig_quantile, prepare_ig, ig_quantile)
