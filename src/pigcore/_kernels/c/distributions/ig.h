/* The inverse Gaussian density, tails and quantiles.
 *
 * With r = sqrt(lam/x), a = r (x - mu)/mu, c = a + 2 r, the standard normal density phi and its
 * Mills ratio R:
 *     pdf = phi(a) r/x,   cdf = phi(a) (R(-a) + R(c)),   sf = phi(a) (R(a) - R(c)).
 * exp(2 lam/mu) is never formed. The error is mostly the rounding of a^2/2, about 5 parts in 1e16
 * of it; measured errors are in docs/accuracy.md. */
#pragma once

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
    vdouble inverse, inverse_power; /* 1/x is inverse 2^inverse_power */
} ig_point;

/* Computes an ig_point from mantissas and exponents, for when lam/x or x/mu leaves a double's
 * range. */
static __attribute__((noinline, unused)) ig_point standardize_extended(vdouble x, vdouble mu,
                                                                       vdouble lam) {
    vdouble finite_mu = v_min(mu, v_set(DBL_MAX));
    vdouble gap = v_select(v_eq(mu, finite_mu), x - mu, -finite_mu);
    vsplit xs = v_split(x), mus = v_split(finite_mu), lams = v_split(lam);
    vsplit gaps = v_split(v_max(v_abs(gap), v_least_positive()));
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

INLINE vdouble general_ig_density(int form, vdouble x, const ig_law *law) {
    ig_point at = standardize(x, law);
    extended density = {INVERSE_ROOT_2PI * at.r * at.inverse, at.r_power + at.inverse_power,
                        at.decay};
    return finish_density(form, density, x, INFINITY, law->valid);
}

INLINE fast_density fast_ig_density(vdouble x, vdouble mu, vdouble lam) {
    vdouble inverse = 1.0 / x, d = (x - mu) * (1.0 / mu), half_square = (0.5 * lam) * inverse;
    /* A NaN argument may pass this test. It then makes `decay` NaN, and so the result too. */
    vmask in_range =
        v_gt(v_min(v_min(mu, lam), x), v_set(1e-70)) & v_lt(v_max(v_max(mu, lam), x), v_set(1e70));
    return (fast_density){half_square * (inverse * inverse * (1 / PI)), half_square * d * d,
                          in_range};
}

DENSITY_FUNCTION(ig)

/* A tail probability divided by phi(a) is mills_pair(start, gap, upper). */
typedef struct {
    vdouble start, gap;
    vmask upper;
} mills_arguments;

/* The mills_arguments of the smaller tail, where s = r x/mu is half the gap between -a and c. They
 * are clamped at 1e50. Beyond that, either a^2/2 dominates the logarithm of the tail or R(c) is
 * negligible. */
INLINE mills_arguments smaller_ig_tail(vdouble a, vdouble r, vdouble s) {
    vmask upper = v_gt(a * r, v_set(-0.455)); /* It switches near the median, at a >= -0.675. */
    return (mills_arguments){v_min(v_blend(upper, a, -a), v_set(1e50)),
                             v_min(2.0 * v_blend(upper, r, s), v_set(1e50)), upper};
}

/* Returns a point's r as a plain double. If r is so small that the sf is proportional to it, the
 * result is r/2^power, with `power` negative. Otherwise `power` is 0. */
INLINE vdouble moderate_r(const ig_point *at, vdouble *power) {
    *power = v_set(0);
    if (!RARELY(v_any(~v_eq(at->r_power, v_set(0))))) return at->r;
    *power = v_min(at->r_power + 300.0, v_set(0));
    return v_ldexp(at->r, v_clamp(at->r_power, -300, 600));
}

/* The mills_arguments of the smaller tail at a point. That tail is phi(a) 2^power times their
 * `mills_pair`. */
INLINE mills_arguments smaller_tail_at(const ig_point *at, vdouble *power) {
    const vdouble r = moderate_r(at, power);
    return smaller_ig_tail(at->a, r, v_max(v_rounded(at->a) + r, v_set(0)));
}

/* The terms of the derivatives of the cdf F. With the Mills ratio R(c) = 1/(c + g) and s = r x/mu,
 *     x dF/dx = phi(a) r,   mu dF/dmu = -phi(a) r R(c) 2 s,   lam dF/dlam = phi(a) r R(c) (a - g).
 * Written in terms of g, nothing cancels when lam/mu is large. */
typedef struct {
    vdouble c, g, mills;
} ig_slope_terms;

INLINE ig_slope_terms ig_slope_terms_at(vdouble a, vdouble r) {
    const vdouble c = v_clamp(a + 2.0 * r, 0, 1e100), clamped = v_min(c, v_set(HAZARD_LIMIT));
    vdouble g = POLYNOMIAL(clamped, HAZARD_P) / POLYNOMIAL(clamped, HAZARD_Q);
    if (RARELY(v_any(v_gt(c, clamped)))) g *= v_select(v_gt(c, clamped), clamped / c, v_set(1));
    return (ig_slope_terms){c, g, 1.0 / (c + g)};
}

INLINE void ig_tail PC_MAP_PARAMETERS {
    PREPARE_LAWS(ig_law, prepare_ig);
    mills_arguments mills[TILE_VECTORS];
    extended tails[TILE_VECTORS];
    EACH_VECTOR(k, i, n) {
        ig_point at = standardize(v_load_upto(x + i, n - i), LAW(k));
        mills[k] = smaller_tail_at(&at, &tails[k].power), tails[k].decay = at.decay;
    }
    EACH_VECTOR(k, i, n)
        tails[k].factor =
            INVERSE_ROOT_2PI * mills_pair(mills[k].start, mills[k].gap, mills[k].upper);
    EACH_VECTOR(k, i, n) {
        vdouble value = v_load_upto(x + i, n - i);
        value = finish_tail(form, tails[k], mills[k].upper, value, INFINITY, LAW(k)->valid);
        v_store_upto(out + i, value, n - i);
    }
}

/* The hazard pdf/sf. In the upper tail phi(a) cancels from that quotient. From a = 1e8 on, R(t) is
 * 1/t to rounding, so the hazard is lam (1 - mu^2/x^2)/(2 mu^2). */
INLINE void ig_hazard PC_MAP_PARAMETERS {
    (void)form;
    PREPARE_LAWS(ig_law, prepare_ig);
    EACH_VECTOR(k, i, n) {
        const vdouble value = v_load_upto(x + i, n - i), mu = LAW(k)->mu;
        const ig_point at = standardize(value, LAW(k));
        vdouble power;
        mills_arguments mills = smaller_tail_at(&at, &power);
        vdouble pair = mills_pair(mills.start, mills.gap, mills.upper);
        vdouble sf = 1.0 - extended_value((extended){INVERSE_ROOT_2PI * pair, power, at.decay});
        vdouble hazard = extended_value(
            (extended){at.r * at.inverse / v_select(mills.upper, pair, sf * (1 / INVERSE_ROOT_2PI)),
                       at.r_power + at.inverse_power - v_or_zero(mills.upper, power),
                       v_or_zero(~mills.upper, at.decay)});
        vmask is_infinite = v_eq(value, v_set(INFINITY)),
              far = v_gt(at.a, v_set(1e8)) | is_infinite;
        if (RARELY(v_any(far))) {
            vsplit lam = v_split(LAW(k)->lam), mean = v_split(v_min(mu, v_set(DBL_MAX)));
            vdouble gap = v_select(is_infinite, v_set(1), (value - mu) / value);
            vdouble limit =
                v_ldexp(0.5 * gap * (2.0 - gap) * lam.mantissa / (mean.mantissa * mean.mantissa),
                        v_clamp(lam.power - 2.0 * mean.power, -2000, 2000));
            hazard = v_select(far, v_or_zero(v_lt(mu, v_set(INFINITY)), limit), hazard);
        }
        vdouble place = v_min(v_set(DBL_MAX), value);
        v_store_upto(out + i, with_limits(hazard, place, INFINITY, LAW(k)->valid, 0, 0), n - i);
    }
}

/* The quantile search depends on the law only through k = lam/mu = r s. Its variable, the `root`,
 * is r in the lower tail and 1/r in the upper. This returns the root at which `deviate` equals -a
 * in the lower tail, or a in the upper. */
INLINE vdouble root_at_deviate(vdouble deviate, vdouble k, vmask upper) {
    vdouble half = 0.5 * deviate, larger = half + v_sqrt(half * half + k);
    return v_clamp(v_select(upper, larger / k, larger), 1e-200, 1e307);
}

/* A starting value for the root, from the normal quantile z >= 0 of the tail probability. */
INLINE vdouble initial_ig_root(vdouble z, vdouble log_p, vdouble k, vmask upper) {
    /* The term R(c) moves the normal quantile by about 1/c. */
    vdouble c = v_sqrt(v_min(z * z, v_set(1e300)) + 4.0 * k), d = 0.7 + c;
    vdouble shift =
        v_select(upper, v_set(-1), d) / v_select(upper, 0.3 + c, (c + 0.45 * z) * d + 1.0);
    vdouble root = root_at_deviate(v_max(z + shift, v_set(0)), k, upper);
    if (!v_any(v_lt(k, v_set(1.7)))) return root;
    /* While p is well above lam/mu, the Levy law's sf = 0.8 r is the better starting value. */
    vdouble p = v_exp(log_p), levy = v_min(0.8 / (p + k), v_set(1e307));
    return v_select(upper & v_ge(p, 0.3 * k), levy, root);
}

/* A quantile search in standard form. The quantile is (unit root)^2 in the upper tail, and
 * (unit/root)^2 in the lower. `unit` is sqrt(lam), unless pose_extreme has rescaled the problem. */
typedef struct {
    vdouble k, log_p, unit;
} ig_problem;

static __attribute__((noinline, unused)) ig_problem pose_extreme(vdouble log_p, vmask upper,
                                                                 vdouble mu, vdouble lam) {
    /* A tiny sf is proportional to r and k together: rescale all three to avoid underflow. */
    vmask tiny = upper & v_lt(log_p, v_set(-300)) & v_lt(lam, 1e-130 * mu);
    vdouble rescale = v_select(tiny, v_set(0x1p300), v_set(1));
    vdouble k = v_min(lam * rescale, v_set(DBL_MAX)) / mu;
    log_p += v_or_zero(tiny, v_set(300 * LN2));
    /* For k above 1e300, a quantile differs from the mean only if log p is of the order of k, and
     * then depends on their ratio. So cap k, and scale log p with it. */
    log_p = v_select(v_gt(k, v_set(1e300)), v_min(log_p * (mu * 1e300 / lam), v_set(-1)), log_p);
    vdouble unit = v_select(v_ge(k, v_set(1e300)), v_sqrt(mu) * 1e150, v_sqrt(lam));
    return (ig_problem){v_min(k, v_set(1e300)), log_p, unit * rescale};
}

typedef struct {
    ig_law law;
    vdouble k, root_lam;
} ig_quantile_law;

INLINE ig_quantile_law prepare_ig_quantile(vdouble mu, vdouble lam) {
    return (ig_quantile_law){prepare_ig(mu, lam), lam / mu, v_sqrt(lam)};
}

/* The logarithm and the derivatives of the tail that the search `from` solves for. `factor` is the
 * smaller tail over phi(a), and `direct` marks the lanes where those two tails are the same. */
INLINE tail_derivatives ig_derivatives(vdouble r, vdouble s, vdouble factor, vmask direct,
                                       const search *from) {
    vdouble a = s - r, c = s + r, decay = 0.5 * a * a, density = r;
    if (RARELY(v_any(from->active & ~direct))) { /* the wanted tail is the larger one here */
        vdouble normal = INVERSE_ROOT_2PI * v_exp(-decay);
        density = v_select(direct, r, r * normal * (1 / INVERSE_ROOT_2PI));
        factor = v_select(direct, factor, (1.0 - factor * normal) * (1 / INVERSE_ROOT_2PI));
        decay = v_or_zero(direct, decay);
    }
    vdouble dlogf = v_select(from->target.upper, -0.5 - 0.5 * a * c, 0.5 + 0.5 * a * c);
    return (tail_derivatives){v_log(factor * INVERSE_ROOT_2PI) - decay, density / factor, dlogf,
                              -0.25 * (a * a + c * c)};
}

INLINE void ig_quantile PC_MAP_PARAMETERS {
    PREPARE_LAWS(ig_quantile_law, prepare_ig_quantile);
    search searches[TILE_VECTORS];
    ig_problem problems[TILE_VECTORS];
    EACH_VECTOR(k, i, n) {
        const ig_quantile_law *law = LAW(k);
        tail_target target = smaller_tail(form, v_load_upto(x + i, n - i), law->law.valid);
        searches[k].target = target;
        problems[k] = (ig_problem){law->k, target.log_p, law->root_lam};
        if (RARELY(!v_all(v_between(law->k, 1e-129, 1e299))))
            problems[k] = pose_extreme(target.log_p, target.upper, law->law.mu, law->law.lam);
    }
    EACH_VECTOR(k, i, n) {
        /* Neither tail exceeds exp(-a^2/2). */
        vdouble deviate = v_fast_sqrt(-problems[k].log_p) * 1.4142135623730951;
        searches[k].bound = root_at_deviate(deviate, problems[k].k, searches[k].target.upper);
        searches[k].root = rough_normal_quantile(problems[k].log_p);
    }
    EACH_VECTOR(k, i, n) {
        search *one = searches + k;
        vmask extreme = v_lt(problems[k].log_p, v_set(-1e20)); /* the bound is the quantile */
        vdouble root =
            initial_ig_root(one->root, problems[k].log_p, problems[k].k, one->target.upper);
        one->root = v_select(extreme, one->bound, root);
        one->active = one->target.search & ~extreme & v_lt(problems[k].k, v_set(1e32));
    }
    int list[TILE_VECTORS], count;
    for (int turn = 0; turn < MAX_QUANTILE_STEPS && (count = list_active(searches, n, list));
         turn++) {
        vdouble r[TILE_VECTORS], s[TILE_VECTORS], values[TILE_VECTORS];
        mills_arguments mills[TILE_VECTORS];
        tail_derivatives at[TILE_VECTORS];
        vmask last[TILE_VECTORS];
        EACH_LISTED(j, k, list, count) {
            r[j] = v_select(searches[k].target.upper, 1.0 / searches[k].root, searches[k].root);
            s[j] = problems[k].k / r[j];
            mills[j] = smaller_ig_tail(s[j] - r[j], r[j], s[j]);
        }
        EACH_LISTED(j, k, list, count)
            values[j] = mills_pair(mills[j].start, mills[j].gap, mills[j].upper);
        EACH_LISTED(j, k, list, count) {
            vmask direct = ~(mills[j].upper ^ searches[k].target.upper);
            at[j] = ig_derivatives(r[j], s[j], values[j], direct, searches + k);
        }
        EACH_LISTED(j, k, list, count)
            values[j] = quantile_step(at[j], problems[k].log_p, last + j);
        EACH_LISTED(j, k, list, count) {
            search *one = searches + k;
            one->root = advance_quantile(one->root, values[j], one->bound, last[j], &one->active);
        }
    }
    EACH_VECTOR(k, i, n) {
        const search *one = searches + k;
        vdouble root = problems[k].unit * v_select(one->target.upper, one->root, 1.0 / one->root);
        v_store_upto(out + i, finish_quantile(root * root, one->target, INFINITY), n - i);
    }
}
