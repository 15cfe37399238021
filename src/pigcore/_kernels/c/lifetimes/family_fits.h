/* Maximum-likelihood fits of every family. A search runs in its `active` lanes, and holds each
 * still once it is done, so no lane's result depends on another's. Measured errors are in
 * docs/accuracy.md. */
#pragma once

#include "lifetimes/logistic_fits.h"
#include "lifetimes/profile_fits.h"

/* Fits a log-logistic or Dagum law, starting from the log-logistic law's moment estimates. */
static void fit_logistic(const log_vectors *logs, vmask active, pc_law law, vfit *fit) {
    maximise_logistic(logs, active, law, PI / v_sqrt(3.0 * logs->c2), logs->mean, fit);
}

static void fit_power(const log_vectors *logs, vfit *fit) {
    const vdouble slope = 1.0 / (logs->high - logs->mean);
    *fit = (vfit){.law = v_set(PC_POWER),
                  .slope = slope,
                  .location = logs->high,
                  .loglik = logs->n * (v_log(slope) - 1.0),
                  .converged = v_mask(1),
                  .slope_sd = v_set(1 / sqrt(logs->n)),
                  .location_sd = v_set(NAN)};
}

INLINE void keep_better(vfit *best, vmask searched, const vfit *interior) {
    replace_fit(best, searched & has_law(interior, PC_DAGUM) & v_gt(interior->loglik, best->loglik),
                interior);
}

/* The best of an interior maximum and Dagum's two limits, the Frechet law and the power function. A
 * small sample can have a second maximum near a limit, so if a limit fits about as well, a second
 * search starts near it. */
static void fit_dagum(const log_vectors *logs, vmask active, vfit *fit) {
    vfit frechet, power, interior;
    fit_power(logs, &power);
    fit_extreme_value(logs, active, PC_FRECHET, &frechet);
    *fit = power;
    replace_fit(fit, v_gt(frechet.loglik, power.loglik), &frechet);
    fit_logistic(logs, active, PC_DAGUM, &interior);
    keep_better(fit, active, &interior);
    const vmask converged = interior.converged & frechet.converged;

    vmask again = active & has_law(fit, PC_FRECHET) & ~has_law(&interior, PC_FRECHET);
    if (v_any(again)) { /* from a = exp(3) */
        const vdouble location = frechet.location - 3.0 / frechet.slope;
        maximise_logistic(logs, again, PC_DAGUM, frechet.slope, location, &interior);
        keep_better(fit, again, &interior);
    }
    again = active & v_gt(power.loglik, fit->loglik - 3.0);
    if (v_any(again)) { /* from a = 1/sqrt(4 n), with a few values above the mode */
        const vdouble slope = power.slope * sqrt(4 * logs->n);
        maximise_logistic(logs, again, PC_DAGUM, slope, logs->high - 2.0 / slope, &interior);
        keep_better(fit, again, &interior);
    }
    fit->converged &= converged;
}

/* log mean(x) - mean(log x), which is half the variance of y in a narrow sample. */
static vdouble log_am_gm_ratio(const log_vectors *logs) {
    const vdouble top = logs->high - logs->mean;
    const vmask is_wide = v_ge(top, v_set(600));
    vdouble sum = v_set(0);
    EACH_LOG(left, logs) sum += v_zero_padded(v_expm1mx(log_at(logs, left) - logs->mean), left);
    const vdouble ratio = v_log1p(mean_of(logs, sum));
    if (!RARELY(v_any(is_wide))) return ratio;
    sum = v_set(0);
    EACH_LOG(left, logs) sum += v_zero_padded(v_exp_floored(log_at(logs, left) - logs->high), left);
    return v_select(is_wide, top + v_log(mean_of(logs, sum)), ratio);
}

/* Solves log p - digamma(p) = log_am_gm by Newton's method on 1/p, in which it is nearly linear.
 * The start and the step are from Minka, "Estimating a Gamma distribution". */
static void fit_gamma(const log_vectors *logs, vmask active, vfit *fit) {
    const double n = logs->n;
    const vdouble log_am_gm = log_am_gm_ratio(logs), gap = 3.0 - log_am_gm;
    vdouble p = (gap + v_sqrt(gap * gap + 24.0 * log_am_gm)) / (12.0 * log_am_gm);
    for (int count = 0; count < 50 && v_any(active); count++) {
        const gamma_remainders at = gamma_remainders_at(p);
        const vdouble change = (at.digamma_remainder - log_am_gm) / (p * at.trigamma_remainder);
        p = v_select(active, p / (1.0 - change), p);
        active &= ~v_le(v_abs(change), v_set(1e-8));
    }
    const gamma_remainders at = gamma_remainders_at(p);
    *fit =
        (vfit){.law = v_set(PC_GAMMA),
               .shape = p,
               .slope = v_set(1),
               .location = logs->mean + log_am_gm,
               .loglik = n * (0.5 * (v_log(p) - LOG_2PI) - at.log_gamma_remainder - p * log_am_gm),
               .converged = ~active,
               .shape_sd = 1.0 / (p * v_sqrt(n * at.trigamma_remainder)),
               .location_sd = 1.0 / v_sqrt(n * p)};
}

/* The shape is lam/mu = 1/mean(4 sinh(t/2)^2), where mean(1/x) - 1/mean(x) would cancel. */
static void fit_ig(const log_vectors *logs, vfit *fit) {
    const double n = logs->n;
    const vdouble log_am_gm = log_am_gm_ratio(logs);
    vdouble sum = v_set(0);
    EACH_LOG(left, logs) {
        const vdouble expm1_t = v_expm1(v_abs((log_at(logs, left) - logs->mean) - log_am_gm));
        sum += v_zero_padded(expm1_t * (expm1_t / (1.0 + expm1_t)), left);
    }
    const vdouble cv2 = mean_of(logs, sum), phi = 1.0 / cv2;
    *fit = (vfit){.law = v_set(PC_IG),
                  .shape = phi,
                  .slope = v_set(1),
                  .location = logs->mean + log_am_gm,
                  .loglik = 0.5 * n * (v_log(phi) - LOG_2PI + log_am_gm - 1.0),
                  .converged = v_lt(logs->mean + log_am_gm - logs->low, v_set(700)),
                  .shape_sd = v_sqrt((2.0 + cv2) * (1 / n)),
                  .location_on_shape = -1.0 / (2.0 * phi + 1.0),
                  .location_sd = 1.0 / v_sqrt(n * (phi + 0.5))};
}

INLINE void fit_lognormal(const log_vectors *logs, vfit *fit) {
    const vdouble slope = v_rsqrt(logs->c2);
    *fit = (vfit){.law = v_set(PC_LOGNORMAL),
                  .slope = slope,
                  .location = logs->mean,
                  .loglik = -0.5 * logs->n * (v_log(logs->c2) + LOG_2PI + 1.0),
                  .converged = v_mask(1),
                  .slope_sd = v_set(sqrt(0.5 / logs->n)),
                  .location_sd = logs->c2 * slope * (1 / sqrt(logs->n))};
}

/* Fits samples that have been through `describe`. The log-likelihood is that of y, not of x. */
INLINE void fit_family(pc_law family, const log_vectors *logs, vfit *fit) {
    const vmask varies =
        v_lt(logs->low, logs->mean) & v_lt(logs->mean, logs->high) & v_gt(logs->c2, v_set(0));
    switch (family) {
    case PC_WEIBULL:
    case PC_FRECHET: fit_extreme_value(logs, varies, family, fit); break;
    case PC_KUMARASWAMY: fit_kumaraswamy(logs, varies, fit); break;
    case PC_DAGUM: fit_dagum(logs, varies, fit); break;
    case PC_LOGLOGISTIC: fit_logistic(logs, varies, family, fit); break;
    case PC_GAMMA: fit_gamma(logs, varies, fit); break;
    case PC_LOGNORMAL: fit_lognormal(logs, fit); break;
    case PC_IG: fit_ig(logs, fit); break;
    case PC_POWER: fit_power(logs, fit); break;
    }
    fit->upper = logs->upper;
    fit->converged &= v_between(fit->loglik, -INFINITY, INFINITY);
    if (RARELY(!v_all(varies))) {
        const vdouble nan = v_set(NAN);
        const vfit none = {
            .law = v_set(family), .shape = nan, .slope = nan, .location = nan, .loglik = nan};
        replace_fit(fit, ~varies, &none);
    }
}
