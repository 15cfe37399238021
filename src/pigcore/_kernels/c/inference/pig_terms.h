/* One observation's log-density and its derivatives in logit(eta) and log(phi). Every PIG model is
 * built on it.
 *
 * With c = 1 - x, q = x c, p = q + (x - eta)^2, z = phi sqrt(p/q) and K = z K0(z)/K1(z), the B
 * integral is (K + 2)/z^2 and the score in log(phi) is phi - K. For z > 1 that is formed as
 * (z - K) - (z - phi), from two terms of order 1, so nothing cancels however large phi is. Measured
 * errors are in docs/accuracy.md. */
#pragma once

#include "simd/bessel.h"

typedef struct {
    vdouble loglik;
    vdouble score_logit, score_log_phi;                                 /* the score */
    vdouble hess_logit_logit, hess_logit_log_phi, hess_log_phi_log_phi; /* the Hessian */
    vdouble mm_weight1, mm_weight2; /* theta1^2 B/x and theta2^2 B/c, for the MM updates */
} pig_terms;

/* `eta_c` is 1 - eta, passed in so that a mean near 1 keeps its precision. */
INLINE pig_terms pig_observation(vdouble x, vdouble eta, vdouble eta_c, vdouble phi) {
    vdouble c = 1.0 - x, q = x * c, offset = x * eta_c - c * eta, p = q + offset * offset;
    vdouble inverse_root_q = v_rsqrt(q), inverse_root_p = v_rsqrt(p);
    vdouble z_over_phi = p * inverse_root_p * inverse_root_q, z = phi * z_over_phi;
    vdouble distance = offset * inverse_root_q;
    vdouble decay = phi * distance * (distance / (1.0 + z_over_phi)); /* z - phi */

    /* bessel exp(-decay) = z K1(z) exp(phi), and dscore_dlogz = -z dK/dz. */
    vdouble bessel = v_set(0), k = v_set(0), dscore_dlogz = v_set(0);
    vdouble score_log_phi = v_set(0), hess_log_phi_log_phi = v_set(0);
    vmask small = v_lt(z, v_set(1));
    if (!v_all(small)) {
        vdouble inverse_root_z = v_rsqrt(z), t = inverse_root_z * inverse_root_z;
        vdouble remainder = bessel_ratio_large(t), d = 0.5 - t * remainder; /* d = z - K */
        vdouble d_slope = d * (2.0 - d) - 2.0 * remainder;
        bessel = z * inverse_root_z * bessel_k1_large(t);
        k = z - d;
        dscore_dlogz = d_slope - z;
        score_log_phi = d - decay;
        hess_log_phi_log_phi = d_slope - decay;
    }
    if (v_any(small)) {
        bessel_series series = bessel_small_clamped(z);
        k = v_select(small, z * z * series.k0 / series.z_k1, k);
        dscore_dlogz = v_select(small, z * z - k * (k + 2.0), dscore_dlogz);
        bessel = v_select(small, series.z_k1, bessel);
        score_log_phi = v_select(small, phi - k, score_log_phi);
        hess_log_phi_log_phi = v_select(small, phi + dscore_dlogz, hess_log_phi_log_phi);
        decay = v_select(small, -phi, decay);
    }

    vdouble v = eta * eta_c, v_over_p = v * inverse_root_p * inverse_root_p;
    vdouble dlogz_dlogit = -offset * v_over_p, z2_b = k + 2.0; /* z^2 B */
    vdouble eta_scaled = eta * inverse_root_p, eta_c_scaled = eta_c * inverse_root_p;
    vdouble factor = v_over_p * (0x1p-100 / PI) * inverse_root_q * bessel;
    return (pig_terms){
        v_log_scaled(v_max(factor, v_set(DBL_TRUE_MIN)), v_set(100)) - decay,
        (eta_c - eta) - z2_b * dlogz_dlogit,
        score_log_phi,
        dscore_dlogz * dlogz_dlogit * dlogz_dlogit - 2.0 * v -
            z2_b * (v * v_over_p + dlogz_dlogit * (eta_c - eta - 2.0 * dlogz_dlogit)),
        dscore_dlogz * dlogz_dlogit,
        hess_log_phi_log_phi,
        z2_b * (eta_scaled * c * eta_scaled),
        z2_b * (eta_c_scaled * x * eta_c_scaled),
    };
}
