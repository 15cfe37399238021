/* The gradients that gradients.h declares, in the notation of ig.h and pig_terms.h. Every term is
 * formed from the distance of x to the mean, so nothing cancels when lam or phi is large. Measured
 * errors are in docs/accuracy.md. */
#include "distributions/gradients.h"

#include "distributions/ig.h"
#include "distributions/pig_tail_slopes.h"
#include "distributions/pig_terms.h"

INLINE void store(const vdouble found[3], vmask valid, double *const out[3], int64_t i, int64_t n) {
    UNROLLED for (int j = 0; j < 3; j++) if (out[j])
        v_store_upto(out[j] + i, v_select(valid, found[j], v_set(NAN)), n - i);
}

KERNEL(void, pigcore__ig_density_gradient, PC_GRADIENT_PARAMETERS, PC_GRADIENT_ARGUMENTS) {
    (void)form;
    for (int64_t i = 0; i < n; i += WIDTH) {
        const vdouble value = v_load_upto(x + i, n - i);
        const ig_law law = prepare_ig(LOAD_PARAMETERS(p, i, n));
        const vdouble mu = law.mu, lam = law.lam;
        const vdouble d = v_max((value - mu) / mu, v_set(-1)); /* NaN at mu = inf becomes -1 */
        const vdouble half = 0.5 * d * (lam / value);
        const vdouble found[3] = {-(1.5 + half * (d + 2.0)) / value, (lam / mu) * d / mu,
                                  (0.5 - half * d) / lam};
        store(found, law.valid & v_between(value, 0, INFINITY), out, i, n);
    }
}

/* The gradient of the smaller log-tail where a^2 exceeds 1e16. There it equals the gradient of the
 * log-density, to rounding. The formulas are arranged to overflow only if their results do. */
static __attribute__((noinline)) void far_tail_slopes(vdouble x, const ig_law *law,
                                                      vdouble found[3]) {
    const vdouble mu = law->mu, lam = law->lam;
    const vdouble d = v_min(v_max((x - mu) / mu, v_set(-1)), v_set(DBL_MAX));
    const vdouble gap = v_select(v_gt(x, mu), (x - mu) / x / mu, d / x); /* 1/mu - 1/x */
    found[0] = -0.5 * (lam * gap) * (1.0 / mu + 1.0 / x);
    found[1] = (lam / mu) * d / mu;
    found[2] = -0.5 * d * gap;
}

/* The gradient of logcdf or logsf, which is the tail's gradient divided by the tail. In the smaller
 * tail both have the factor phi(a), so that factor is left out of both. */
INLINE void ig_tail_gradient PC_GRADIENT_PARAMETERS {
    PREPARE_LAWS(ig_law, prepare_ig);
    struct {
        vdouble a, r, power, decay;
    } points[TILE_VECTORS];
    mills_arguments mills[TILE_VECTORS];
    vdouble by_log_x[TILE_VECTORS];
    const vmask wants_upper = v_mask(form & PC_UPPER);
    EACH_VECTOR(k, i, n) {
        const ig_point at = standardize(v_load_upto(x + i, n - i), LAW(k));
        const vdouble r = points[k].r = moderate_r(&at, &points[k].power);
        points[k].a = at.a, points[k].decay = at.decay;
        mills[k] = smaller_ig_tail(at.a, r, v_max(v_rounded(at.a) + r, v_set(0)));
    }
    EACH_VECTOR(k, i, n) by_log_x[k] = mills_pair(mills[k].start, mills[k].gap, mills[k].upper);
    EACH_VECTOR(k, i, n) {
        const vmask is_larger = mills[k].upper ^ wants_upper;
        const vdouble pair = by_log_x[k], r = form & PC_UPPER ? -points[k].r : points[k].r;
        const vdouble normal =
            v_scaled_exp(v_set(INVERSE_ROOT_2PI), points[k].power, -points[k].decay);
        by_log_x[k] =
            v_blend(is_larger, r * normal, r) / v_blend(is_larger, 1.0 - normal * pair, pair);
    }
    EACH_VECTOR(k, i, n) {
        const vdouble value = v_load_upto(x + i, n - i), mu = LAW(k)->mu;
        const vdouble a = v_clamp(points[k].a, -1e100, 1e100);
        vdouble r = points[k].r;
        if (RARELY(v_any(v_lt(points[k].power, v_set(0))))) r = v_ldexp(r, points[k].power);
        const ig_slope_terms terms = ig_slope_terms_at(a, v_min(r, v_set(1e99)));
        /* Below the mean a + r would cancel. */
        const vdouble s = v_min(v_set(1e99), v_blend(v_gt(a, v_set(0)), a + r, r * (value / mu)));
        const vdouble common = by_log_x[k] * terms.mills;
        vdouble found[3] = {by_log_x[k] / value, -2.0 * s * common / mu,
                            (a - terms.g) * common / LAW(k)->lam};
        vmask valid = LAW(k)->valid & v_between(value, 0, INFINITY);
        const vmask is_far = v_gt(form & PC_UPPER ? a : -a, v_set(1e8));
        if (RARELY(v_any(is_far | ~valid))) {
            const vmask is_certain =
                form & PC_UPPER ? v_le(value, v_set(0)) : v_eq(value, v_set(INFINITY));
            vdouble far[3];
            far_tail_slopes(value, LAW(k), far);
            UNROLLED for (int j = 0; j < 3; j++) found[j] =
                v_or_zero(~is_certain, v_select(is_far, far[j], found[j]));
            valid |= is_certain & LAW(k)->valid;
        }
        store(found, valid, out, i, n);
    }
}

KERNEL(void, pigcore__pig_density_gradient, PC_GRADIENT_PARAMETERS, PC_GRADIENT_ARGUMENTS) {
    (void)form;
    for (int64_t i = 0; i < n; i += WIDTH) {
        const vdouble value = v_load_upto(x + i, n - i), c = 1.0 - value;
        const vdouble theta1 = load_parameter(p->first, p->first_step, i, n),
                      theta2 = load_parameter(p->second, p->second_step, i, n);
        const vdouble phi = theta1 + theta2, eta = theta1 / phi, eta_c = theta2 / phi;
        pig_observation one;
        place_at_offset(value, inverse_root_q_of(value), exact_offset(value, theta1, theta2) / phi,
                        phi, &one);
        add_bessel_terms(phi, &one);
        const pig_terms terms = pig_terms_of(value, eta, eta_c, &one);
        const vdouble by_z = 0.5 * (one.k + 2.0) * (one.offset * one.inverse_root_p) *
                             ((eta * c + eta_c * value) * one.inverse_root_p);
        const vdouble found[3] = {(1.5 * (value - c) - by_z) / (value * c),
                                  (eta * terms.score_log_phi + terms.score_logit) / theta1,
                                  (eta_c * terms.score_log_phi - terms.score_logit) / theta2};
        store(found, pig_is_valid(theta1, theta2) & v_between(value, 0, 1), out, i, n);
    }
}

/* The gradient of logcdf or logsf, from the slopes of the smaller tail. */
INLINE void pig_tail_gradient PC_GRADIENT_PARAMETERS {
    PREPARE_LAWS(pig_tail_law, prepare_pig_tail);
    pig_law oriented[TILE_VECTORS];
    upper_tail tails[TILE_VECTORS];
    tail_slopes slopes[TILE_VECTORS];
    vmask upper[TILE_VECTORS];
    EACH_VECTOR(k, i, n) {
        upper[k] = start_smaller_tail(v_load_upto(x + i, n - i), LAW(k), oriented + k, tails + k);
    }
    EACH_VECTOR(k, i, n) integrate_tail(FULL_LOG_PRECISION, tails + k);
    EACH_VECTOR(k, i, n) add_poles(oriented + k, tails + k);
    EACH_VECTOR(k, i, n) slopes[k] = integrate_slopes(tails + k);
    EACH_VECTOR(k, i, n) correct_slopes(oriented + k, tails + k, slopes + k);
    EACH_VECTOR(k, i, n) {
        const vdouble value = v_load_upto(x + i, n - i), tail = extended_value(tails[k].tail);
        const vdouble theta1 = load_parameter(p->first, p->first_step, i, n);
        const vdouble theta2 = load_parameter(p->second, p->second_step, i, n);
        const vmask is_larger = upper[k] ^ v_mask(form & PC_UPPER);
        const vdouble odds = v_select(is_larger, tail / (1.0 - tail), v_set(1));
        const vdouble scale = (form & PC_UPPER ? odds : -odds) * inverse_tail(tails + k);
        /* The lower tail was found as the upper tail of 1 - X, which exchanges the thetas. */
        vdouble found[3] = {
            -scale * slopes[k].by_logit / (value * (1.0 - value)),
            scale * v_select(upper[k], slopes[k].by_first, slopes[k].by_second) / theta1,
            -scale * v_select(upper[k], slopes[k].by_second, slopes[k].by_first) / theta2};
        const vmask is_certain = form & PC_UPPER ? v_le(value, v_set(0)) : v_ge(value, v_set(1));
        UNROLLED for (int j = 0; j < 3; j++) found[j] = v_or_zero(~is_certain, found[j]);
        store(found, LAW(k)->law.valid & (is_certain | v_between(value, 0, 1)), out, i, n);
    }
}

/* Defines the kernel pigcore__<function>, which runs a gradient tile by tile. */
#define GRADIENT_KERNEL(function)                                                                  \
    KERNEL(void, pigcore__##function, PC_GRADIENT_PARAMETERS, PC_GRADIENT_ARGUMENTS) {             \
        for (int64_t i = 0; i < n; i += TILE_SIZE) {                                               \
            const pc_parameters tile = parameters_from(p, i);                                      \
            double *places[3];                                                                     \
            UNROLLED for (int j = 0; j < 3; j++) places[j] = out[j] ? out[j] + i : NULL;           \
            function(form, tile_size(n - i, TILE_SIZE), x + i, &tile, places);                     \
        }                                                                                          \
    }

GRADIENT_KERNEL(ig_tail_gradient)
GRADIENT_KERNEL(pig_tail_gradient)
