/* One observation's PIG log-density and its derivatives in logit(eta) and log(phi), for the mean
 * eta and the precision phi = theta1 + theta2. Every PIG model is built on these terms.
 *
 * With c = 1 - x, q = x c, p = q + (x - eta)^2, z = phi sqrt(p/q) and K = z K0(z)/K1(z), the B
 * integral of pig_density.h is (K + 2)/z^2 and the score in log(phi) is phi - K. For z > 1 that
 * score is formed as (z - K) - (z - phi), from two terms of order 1, so nothing cancels however
 * large phi is. Measured errors are in docs/accuracy.md. */
#pragma once

#include "simd/bessel.h"
#include "simd/tiles.h"

typedef struct {
    vdouble loglik;
    vdouble score_logit, score_log_phi;                                 /* the score */
    vdouble hess_logit_logit, hess_logit_log_phi, hess_log_phi_log_phi; /* the Hessian */
    vdouble mm_weight1, mm_weight2; /* theta1^2 B/x and theta2^2 B/c, for minorize-maximize steps */
} pig_terms;

/* An observation's intermediate values, which pass through three stages: place_observation,
 * add_bessel_terms and pig_terms_of. */
typedef struct {
    vdouble offset, inverse_root_q, inverse_root_p, z;
    vdouble bessel, decay;   /* bessel exp(-decay) = z K1(z) exp(phi) */
    vdouble k, dscore_dlogz; /* K, and -z dK/dz */
    vdouble score_log_phi, hess_log_phi_log_phi;
} pig_observation;

INLINE vdouble inverse_root_q_of(vdouble x) { return v_rsqrt(x * (1.0 - x)); }

/* x - eta. `eta_c` is 1 - eta, passed in so that a mean near 1 keeps its precision. */
INLINE vdouble offset_of(vdouble x, vdouble eta, vdouble eta_c) {
    return x * eta_c - (1.0 - x) * eta;
}

INLINE void place_at_offset(vdouble x, vdouble inverse_root_q, vdouble offset, vdouble phi,
                            pig_observation *one) {
    vdouble q = x * (1.0 - x), p = q + offset * offset, inverse_root_p = v_rsqrt(p);
    vdouble z_over_phi = p * inverse_root_p * inverse_root_q, distance = offset * inverse_root_q;
    one->offset = offset, one->inverse_root_q = inverse_root_q;
    one->inverse_root_p = inverse_root_p;
    one->z = phi * z_over_phi;
    one->decay = phi * distance * (distance / (1.0 + z_over_phi)); /* z - phi */
}

INLINE void place_observation(vdouble x, vdouble eta, vdouble eta_c, vdouble phi,
                              pig_observation *one) {
    place_at_offset(x, inverse_root_q_of(x), offset_of(x, eta, eta_c), phi, one);
}

INLINE void add_bessel_terms(vdouble phi, pig_observation *one) {
    vdouble z = one->z, bessel = v_set(0), k = v_set(0), dscore_dlogz = v_set(0);
    vdouble score = v_set(0), hess = v_set(0);
    vmask small = v_lt(z, v_set(1));
    if (!v_all(small)) {
        vdouble t = 1.0 / z, remainder = bessel_ratio_large(t), d = 0.5 - t * remainder; /* z - K */
        vdouble d_slope = d * (2.0 - d) - 2.0 * remainder;
        bessel = v_fast_sqrt(z) * bessel_k1_large(t);
        k = z - d;
        dscore_dlogz = d_slope - z;
        score = d - one->decay;
        hess = d_slope - one->decay;
    }
    if (v_any(small)) {
        bessel_series series = bessel_small_clamped(z);
        k = v_select(small, z * z * series.k0 / series.z_k1, k);
        dscore_dlogz = v_select(small, z * z - k * (k + 2.0), dscore_dlogz);
        bessel = v_select(small, series.z_k1, bessel);
        score = v_select(small, phi - k, score);
        hess = v_select(small, phi + dscore_dlogz, hess);
        one->decay = v_select(small, -phi, one->decay);
    }
    one->bessel = bessel, one->k = k, one->dscore_dlogz = dscore_dlogz;
    one->score_log_phi = score, one->hess_log_phi_log_phi = hess;
}

/* The density divided by exp(-decay), as a mantissa and a power of two. */
INLINE vsplit pig_density_factor(vdouble eta, vdouble eta_c, const pig_observation *one) {
    vdouble v_over_p = eta * eta_c * one->inverse_root_p * one->inverse_root_p;
    vdouble scaled = v_over_p * (0x1p-100 / PI) * one->inverse_root_q * one->bessel;
    vsplit factor = v_split(v_max(scaled, v_least_positive()));
    return (vsplit){factor.mantissa, factor.power + 100.0};
}

INLINE pig_terms pig_terms_of(vdouble x, vdouble eta, vdouble eta_c, const pig_observation *one) {
    vdouble inverse_root_p = one->inverse_root_p, dscore_dlogz = one->dscore_dlogz;
    vdouble v = eta * eta_c, v_over_p = v * inverse_root_p * inverse_root_p;
    vdouble dlogz_dlogit = -one->offset * v_over_p, z2_b = one->k + 2.0; /* z^2 B */
    vdouble eta_scaled = eta * inverse_root_p, eta_c_scaled = eta_c * inverse_root_p;
    return (pig_terms){
        v_log_split(pig_density_factor(eta, eta_c, one)) - one->decay,
        (eta_c - eta) - z2_b * dlogz_dlogit,
        one->score_log_phi,
        dscore_dlogz * dlogz_dlogit * dlogz_dlogit - 2.0 * v -
            z2_b * (v * v_over_p + dlogz_dlogit * (eta_c - eta - 2.0 * dlogz_dlogit)),
        dscore_dlogz * dlogz_dlogit,
        one->hess_log_phi_log_phi,
        z2_b * (eta_scaled * (1.0 - x) * eta_scaled),
        z2_b * (eta_c_scaled * x * eta_c_scaled),
    };
}
