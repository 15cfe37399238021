/* One observation's log-density and its derivatives in a = logit(eta) and tau = log(phi): the pass
 * that every PIG model is built on.
 *
 * With c = 1 - x, q = x c, p = q + (x - eta)^2, z = phi sqrt(p/q) and K = z K0(z)/K1(z), the B
 * integral is (K + 2)/z^2 and the score in tau is phi - K. For z > 1 that is formed as
 * (z - K) - (z - phi), from two terms of order 1, so nothing cancels however large phi is. */
#ifndef PC_PIG_TERMS_H
#define PC_PIG_TERMS_H

#include "simd/bessel.h"

typedef struct {
    vdouble loglik;
    vdouble a, tau;             /* the score */
    vdouble aa, a_tau, tau_tau; /* the Hessian */
    vdouble load1, load2;       /* theta1^2 B/x and theta2^2 B/c, for the MM updates */
} pig_terms;

/* `rest` is 1 - eta, passed in so that a mean near 1 keeps its precision. */
INLINE pig_terms pig_observation(vdouble x, vdouble eta, vdouble rest, vdouble phi) {
    vdouble c = 1.0 - x, q = x * c, offset = x * rest - c * eta, p = q + offset * offset;
    vdouble inverse_root_q = v_rsqrt(q), inverse_root_p = v_rsqrt(p);
    vdouble stretch = p * inverse_root_p * inverse_root_q, z = phi * stretch;
    vdouble distance = offset * inverse_root_q;
    vdouble decay = phi * distance * (distance / (1.0 + stretch)); /* z - phi */

    /* bessel exp(-decay) = z K1(z) exp(phi), and bend = -z dK/dz */
    vdouble bessel = v_set(0), k = v_set(0), bend = v_set(0), tau = v_set(0), tau_tau = v_set(0);
    vmask small = v_lt(z, v_set(1));
    if (!v_all(small)) {
        vdouble inverse_root_z = v_rsqrt(z), t = inverse_root_z * inverse_root_z;
        vdouble excess = bessel_ratio_large(t), d = 0.5 - t * excess; /* d = z - K */
        vdouble d_slope = d * (2.0 - d) - 2.0 * excess;
        bessel = z * inverse_root_z * bessel_k1_large(t);
        k = z - d;
        bend = d_slope - z;
        tau = d - decay;
        tau_tau = d_slope - decay;
    }
    if (v_any(small)) {
        bessel_series series = bessel_small_clamped(z);
        k = v_select(small, z * z * series.k0 / series.z_k1, k);
        bend = v_select(small, z * z - k * (k + 2.0), bend);
        bessel = v_select(small, series.z_k1, bessel);
        tau = v_select(small, phi - k, tau);
        tau_tau = v_select(small, phi + bend, tau_tau);
        decay = v_select(small, -phi, decay);
    }

    vdouble v = eta * rest, v_over_p = v * inverse_root_p * inverse_root_p;
    vdouble pull = -offset * v_over_p, load = k + 2.0; /* d(log z)/da, and z^2 B */
    vdouble eta_share = eta * inverse_root_p, rest_share = rest * inverse_root_p;
    vdouble factor = v_over_p * (0x1p-100 / PI) * inverse_root_q * bessel;
    return (pig_terms){
        v_log_scaled(v_max(factor, v_set(DBL_TRUE_MIN)), v_set(100)) - decay,
        (rest - eta) - load * pull,
        tau,
        bend * pull * pull - 2.0 * v - load * (v * v_over_p + pull * (rest - eta - 2.0 * pull)),
        bend * pull,
        tau_tau,
        load * (eta_share * c * eta_share),
        load * (rest_share * x * rest_share),
    };
}

#endif
