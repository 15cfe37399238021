/* The cumulants of log x under fitted laws, with a law in each vector lane. They are in closed form
 * for every law but the IG. Measured errors are in docs/accuracy.md. */
#include "lifetimes/polygamma.h"

enum { NODE_RUN = 8 };

/* For an IG law of shape phi, t = log(x/mu) has a density proportional to
 * exp(-t/2 - 2 phi sinh(t/2)^2), which is integrated by the trapezoid rule. The nodes end where the
 * second term reaches -60. For a tiny phi they end sooner on the right, once the first term has
 * fallen further than that. Below the least phi, log(x/lam) has reached its limiting law. */
static void ig_cumulants(vdouble shape, vdouble k[PC_MAX_ORDER]) {
    const vdouble phi = v_min(v_max(shape, v_set(1e-60)), v_set(1e300));
    const vdouble square = 30.0 / phi; /* sinh(t/2)^2 at the ends */
    const vdouble reach = 2.0 * v_log1p(v_sqrt(square) + square / (1.0 + v_sqrt(1.0 + square)));
    const vdouble step = 0.2 * v_rsqrt(1.0 + phi / 9), end = v_min(reach, 140.0 - reach);
    /* The moments are taken about a point near the mean, so that centring them cancels little. */
    const vdouble centre = -v_log1p(0.5 / phi);
    vdouble node = -v_round((reach + centre) / step), m[PC_MAX_ORDER + 1] = {0};
    /* The nodes are taken in runs, whose stages are separate loops that the processor overlaps. */
    for (; v_any(v_lt(centre + node * step, end)); node += (double)NODE_RUN) {
        vdouble offsets[NODE_RUN], terms[NODE_RUN];
        for (int j = 0; j < NODE_RUN; j++) {
            offsets[j] = (node + (double)j) * step;
            terms[j] = v_expm1(v_abs(centre + offsets[j]));
        }
        for (int j = 0; j < NODE_RUN; j++)
            terms[j] = -0.5 * (offsets[j] + phi * terms[j] * (terms[j] / (1.0 + terms[j])));
        for (int j = 0; j < NODE_RUN; j++)
            terms[j] = v_or_zero(v_lt(centre + offsets[j], end), v_exp_floored(terms[j]));
        for (int j = 0; j < NODE_RUN; j++) {
            UNROLLED for (int r = 0; r <= PC_MAX_ORDER; r++, terms[j] *= offsets[j]) m[r] +=
                terms[j];
        }
    }
    const vdouble inverse_total = 1.0 / m[0], mean = m[1] * inverse_total;
    UNROLLED for (int r = 0; r <= PC_MAX_ORDER; r++) m[r] *= inverse_total;
    UNROLLED for (int lowest = 1; lowest <= PC_MAX_ORDER; lowest++) { /* Pascal's triangle */
        UNROLLED for (int r = PC_MAX_ORDER; r >= lowest; r--) m[r] -= mean * m[r - 1];
    }
    cumulants_from_moments(centre + mean + v_log(v_min(shape / phi, v_set(1))), m, k);
}

/* The cumulants of t, for `count` laws of one kind. The logarithm of a gamma variate of shape p has
 * the cumulants psi(p), psi'(p), ..., and most of these laws are sums of such logarithms. */
static void standard_cumulants(int64_t count, const pc_fitted_law *laws, vdouble k[PC_MAX_ORDER]) {
    static const double exponential[PC_MAX_ORDER] = {-EULER_GAMMA, ZETA2,       -2 * ZETA3,
                                                     6 * ZETA4,    -24 * ZETA5, 120 * ZETA6};
    static const double uniform[PC_MAX_ORDER] = {-1, 1, -2, 6, -24, 120};
    const vdouble shape = LOAD_FIELD(laws, shape, count);
#define EACH_ORDER(j) UNROLLED for (int j = 0; j < PC_MAX_ORDER; j++)
#define NEGATED(cumulants, j) ((j) % 2 ? cumulants[j] : -cumulants[j]) /* the cumulants of -t */
    if (laws->law == PC_LEVY) { /* lam/x is twice a gamma variate of shape 1/2 */
        v_polygammas(v_set(0.5), k);
        EACH_ORDER(j) k[j] = NEGATED(k, j);
        k[0] -= LN2;
        return;
    }
    switch ((pc_law)laws->law) {
    case PC_WEIBULL: EACH_ORDER(j) k[j] = v_set(exponential[j]); break;
    case PC_FRECHET: EACH_ORDER(j) k[j] = v_set(NEGATED(exponential, j)); break;
    case PC_LOGLOGISTIC:
        EACH_ORDER(j) k[j] = v_set(exponential[j] + NEGATED(exponential, j));
        break;
    case PC_POWER: EACH_ORDER(j) k[j] = v_set(uniform[j]); break;
    case PC_LOGNORMAL: EACH_ORDER(j) k[j] = v_set(j == 1); break;
    case PC_KUMARASWAMY: v_polygamma_differences(v_set(1), shape, k); break;
    case PC_DAGUM:
        v_polygammas(shape, k);
        EACH_ORDER(j) k[j] += NEGATED(exponential, j);
        break;
    case PC_GAMMA: /* Its scale is its mean. */
        v_polygammas(shape, k);
        k[0] = -gamma_remainders_at(shape).digamma_remainder;
        break;
    case PC_IG: ig_cumulants(shape, k); break;
    }
}

KERNEL(void, pigcore__fitted_cumulants, (int64_t count, const pc_fitted_law *laws, double *k),
       (count, laws, k)) {
    for (int64_t i = 0; i < count; i += WIDTH) {
        vdouble standard[PC_MAX_ORDER] = {0}, factor = v_set(1);
        standard_cumulants(count - i, laws + i, standard);
        const vdouble inverse_slope = 1.0 / LOAD_FIELD(laws + i, slope, count - i);
        EACH_ORDER(j) {
            factor *= inverse_slope;
            vdouble cumulant = standard[j] * factor;
            if (j == 0) cumulant += LOAD_FIELD(laws + i, log_scale, count - i);
            v_store_strided(k + i * PC_MAX_ORDER + j, PC_MAX_ORDER, cumulant, count - i);
        }
    }
}
