/* Sums of pig_terms.h over a sample. Measured errors are in docs/accuracy.md. */
#include "pig/pig_likelihood.h"

#include "distributions/pig_terms.h"

KERNEL(void, pc_pig_add_terms,
       (int64_t n, const double *x, double eta, double eta_c, double phi, pc_pig_sums *sums),
       (n, x, eta, eta_c, phi, sums)) {
    pig_terms total = {0};
#define EACH_TERM(apply)                                                                           \
    apply(loglik) apply(score_logit) apply(score_log_phi) apply(hess_logit_logit)                  \
        apply(hess_logit_log_phi) apply(hess_log_phi_log_phi) apply(mm_weight1) apply(mm_weight2)
    for (; n > 0; n -= TILE_SIZE, x += TILE_SIZE) {
        const int64_t size = tile_size(n, TILE_SIZE);
        pig_observation tile[TILE_VECTORS];
        EACH_VECTOR(k, i, size)
            place_observation(v_load_upto(x + i, n - i), v_set(eta), v_set(eta_c), v_set(phi),
                              tile + k);
        EACH_VECTOR(k, i, size) add_bessel_terms(v_set(phi), tile + k);
        EACH_VECTOR(k, i, size) {
            pig_terms one =
                pig_terms_of(v_load_upto(x + i, n - i), v_set(eta), v_set(eta_c), tile + k);
#define DROP_SPARE_LANES(term) one.term = v_or_zero(v_first_lanes(n - i), one.term);
            if (RARELY(n - i < WIDTH)) {
                EACH_TERM(DROP_SPARE_LANES)
            }
#define ADD(term) total.term += one.term;
            EACH_TERM(ADD)
        }
    }
#define REDUCE(term) sums->term += v_sum(total.term);
    EACH_TERM(REDUCE)
}

KERNEL(void, pc_pig_add_totals, (int64_t n, const double *x, double totals[2]), (n, x, totals)) {
    vdouble sum = v_set(0), complement_sum = v_set(0);
    for (int64_t i = 0; i < n; i += WIDTH) {
        vdouble value = v_load_upto(x + i, n - i);
        vmask real = v_first_lanes(n - i);
        sum += v_or_zero(real, value);
        complement_sum += v_or_zero(real, 1.0 - value);
    }
    totals[0] += v_sum(sum);
    totals[1] += v_sum(complement_sum);
}

KERNEL(double, pc_pig_excess_sum, (int64_t n, const double *x, double eta, double eta_c),
       (n, x, eta, eta_c)) {
    vdouble sum = v_set(0);
    for (int64_t i = 0; i < n; i += WIDTH) {
        vdouble value = v_load_upto(x + i, n - i), c = 1.0 - value;
        vdouble distance = (value * eta_c - c * eta) * v_rsqrt(value * c);
        vdouble square = v_min(distance * distance, v_set(1e300));
        sum += v_or_zero(v_first_lanes(n - i), square / (1.0 + v_fast_sqrt(1.0 + square)));
    }
    return v_sum(sum);
}
