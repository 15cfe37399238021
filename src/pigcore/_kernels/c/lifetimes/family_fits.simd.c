/* Maximum-likelihood fits. The log-logistic and Dagum search is in logistic_fits.simd.c. Measured
 * errors are in docs/accuracy.md. */
#include "lifetimes/family_math.h"

#define GUMBEL_SD 1.2825498301618641

/* A likelihood profiled down to the slope, with derivatives by log slope, per observation. */
typedef struct {
    double score, information;
} profile;

/* Completes `fit` at fit->slope. */
typedef profile (*profiler)(const pc_log_sample *, pc_fit *);

/* Newton's method on log slope, inside a bracket. */
INLINE void maximise_profile(profiler evaluate, pc_log_sample *sample, pc_fit *fit) {
    double low = 0, high = INFINITY;
    int last = 0;
    fit->converged = 0;
    for (int count = 0; count < 200 && pc_checkpoint(sample, sample->n); count++) {
        profile at = evaluate(sample, fit);
        if (last) {
            fit->slope_sd = 1 / sqrt(sample->n * at.information);
            fit->converged = 1;
            return;
        }
        double step = at.score / at.information, slope = fit->slope;
        last = at.information > 0 && fabs(step) < 1e-7;
        if (!(at.information > 0 && fabs(step) < 1.5)) step = at.score > 0 ? 1.5 : -1.5;
        *(at.score > 0 ? &low : &high) = slope;
        fit->slope = slope * (2 + step) / (2 - step); /* exp(step), to second order */
        if (!last && !(low < fit->slope && fit->slope < high)) fit->slope = sqrt(low) * sqrt(high);
    }
}

/* The Frechet law is the Weibull law of -y. */
static profile extreme_value_profile(const pc_log_sample *sample, pc_fit *fit) {
    int64_t n = sample->n;
    double slope = fit->law == PC_FRECHET ? -fit->slope : fit->slope;
    double max_exponent = slope * ((slope > 0 ? sample->high : sample->low) - sample->mean);
    vdouble total = v_set(0), first = v_set(0), second = v_set(0);
    for (int64_t i = 0; i < n; i += WIDTH) {
        vdouble u = slope * (v_load_upto(sample->y + i, n - i) - sample->mean);
        vdouble weight = v_zero_padded(v_exp_floored(u - max_exponent), n - i);
        total += weight, first += weight * u, second += weight * u * u;
    }
    double sum = v_sum(total), m1 = v_sum(first) / sum, m2 = v_sum(second) / sum;
    double shift = max_exponent + log(sum / n);
    fit->location = sample->mean + shift / slope;
    fit->location_on_slope = (m1 - shift) / slope, fit->location_sd = 1 / (fit->slope * sqrt(n));
    fit->loglik = n * (log(fit->slope) - shift - 1);
    return (profile){1 - m1, m1 + m2 - m1 * m1};
}

static void fit_extreme_value(pc_law law, pc_log_sample *sample, pc_fit *fit) {
    *fit = (pc_fit){.law = law, .slope = GUMBEL_SD / sqrt(sample->c2)};
    maximise_profile(extreme_value_profile, sample, fit);
}

/* With u = slope (y - ceiling) and T = -mean log(1 - exp(u)), the best shape is 1/T. */
static profile kumaraswamy_profile(const pc_log_sample *sample, pc_fit *fit) {
    int64_t n = sample->n;
    vdouble total = v_set(0), first = v_set(0), second = v_set(0);
    for (int64_t i = 0; i < n; i += WIDTH) {
        vdouble u = fit->slope * (v_load_upto(sample->y + i, n - i) - sample->upper);
        log1mexp_terms at = v_log1mexp(-u);
        vdouble ratio = u / at.complement, rate = v_zero_padded(ratio * at.exp_neg, n - i);
        total -= v_zero_padded(at.log1mexp, n - i), first += rate, second += rate * (1.0 + ratio);
    }
    double t = v_sum(total) / n, t1 = v_sum(first) / n, t2 = v_sum(second) / n;
    double mean_u = fit->slope * (sample->mean - sample->upper);
    fit->shape = 1 / t, fit->shape_on_slope = -t1 / t;
    fit->loglik = n * (log(fit->slope) - log(t) + mean_u + t - 1);
    if (t < 1e-280) return (profile){-1, 0}; /* underflow: the slope is far too large */
    return (profile){1 + mean_u + t1 - t1 / t, t2 / t - (t1 / t) * (t1 / t) - t2 - mean_u};
}

static void fit_kumaraswamy(pc_log_sample *sample, pc_fit *fit) {
    *fit = (pc_fit){.slope = GUMBEL_SD / sqrt(sample->c2)};
    double headroom = sample->upper - sample->high;
    /* Once every exp(u) is below exp(-40), the likelihood is Weibull's to rounding. */
    if (fit->slope * headroom > 20) fit_extreme_value(PC_WEIBULL, sample, fit);
    if (fit->converged && fit->slope * headroom > 40) {
        double log_shape = fit->slope * (sample->upper - fit->location);
        if (log_shape > PC_MAX_LOG_SHAPE) return;
        fit->shape = exp(log_shape);
        fit->shape_on_slope = log_shape - fit->slope * fit->location_on_slope;
    } else {
        maximise_profile(kumaraswamy_profile, sample, fit);
    }
    fit->law = PC_KUMARASWAMY, fit->location = sample->upper;
    fit->shape_sd = 1 / sqrt(sample->n);
}

/* From the log-logistic law's moment estimates. */
static void fit_logistic(pc_law law, pc_log_sample *sample, pc_fit *fit) {
    *fit = (pc_fit){.law = law, .slope = PI / sqrt(3 * sample->c2), .location = sample->mean};
    pc_maximise_logistic(sample, fit);
}

static void fit_power(const pc_log_sample *sample, pc_fit *fit) {
    double n = sample->n, slope = 1 / (sample->high - sample->mean);
    *fit = (pc_fit){.law = PC_POWER,
                    .slope = slope,
                    .location = sample->high,
                    .loglik = n * (log(slope) - 1),
                    .converged = 1,
                    .slope_sd = 1 / sqrt(n),
                    .location_sd = NAN};
}

static void keep_better(pc_fit *best, const pc_fit *interior) {
    if (interior->law == PC_DAGUM && interior->loglik > best->loglik) *best = *interior;
}

/* The best of the two limits and the interior. A small sample can have a second maximum near a
 * limit, so if a limit fits about as well, a second search starts near it. */
static void fit_dagum(pc_log_sample *sample, pc_fit *fit) {
    pc_fit frechet, power, interior;
    fit_power(sample, &power);
    fit_extreme_value(PC_FRECHET, sample, &frechet);
    *fit = frechet.loglik > power.loglik ? frechet : power;
    fit_logistic(PC_DAGUM, sample, &interior);
    keep_better(fit, &interior);
    int converged = interior.converged && frechet.converged;

    if (fit->law == PC_FRECHET && interior.law != PC_FRECHET) { /* from a = exp(3) */
        interior = (pc_fit){.law = PC_DAGUM,
                            .slope = frechet.slope,
                            .location = frechet.location - 3 / frechet.slope};
        pc_maximise_logistic(sample, &interior);
        keep_better(fit, &interior);
    }
    if (power.loglik >
        fit->loglik - 3) { /* from a = 1/sqrt(4 n), with a few values above the mode */
        double start_slope = power.slope * sqrt(4.0 * sample->n);
        interior = (pc_fit){
            .law = PC_DAGUM, .slope = start_slope, .location = sample->high - 2 / start_slope};
        pc_maximise_logistic(sample, &interior);
        keep_better(fit, &interior);
    }
    fit->converged = fit->converged && converged;
}

/* log mean(x) - mean(log x), which is half the variance of y in a narrow sample. */
static double log_am_gm_ratio(const pc_log_sample *sample) {
    int64_t n = sample->n;
    double max_exponent = sample->high - sample->mean;
    vdouble sum = v_set(0);
    for (int64_t i = 0; i < n; i += WIDTH) {
        vdouble z = v_load_upto(sample->y + i, n - i) - sample->mean;
        sum += v_zero_padded(max_exponent < 600 ? v_expm1mx(z) : v_exp_floored(z - max_exponent),
                             n - i);
    }
    return max_exponent < 600 ? log1p(v_sum(sum) / n) : max_exponent + log(v_sum(sum) / n);
}

/* Solves log p - digamma(p) = log_am_gm by Newton's method on 1/p, in which it is nearly linear.
 * The start and the step are from Minka, "Estimating a Gamma distribution". */
static void fit_gamma(const pc_log_sample *sample, pc_fit *fit) {
    double n = sample->n, log_am_gm = log_am_gm_ratio(sample), change = 1;
    double p = (3 - log_am_gm + sqrt((log_am_gm - 3) * (log_am_gm - 3) + 24 * log_am_gm)) /
               (12 * log_am_gm);
    gamma_remainders at = gamma_remainders_at(p);
    for (int count = 0; count < 50 && fabs(change) > 1e-8; count++) {
        change = (at.digamma_remainder - log_am_gm) / (p * at.trigamma_remainder);
        p /= 1 - change;
        at = gamma_remainders_at(p);
    }
    *fit =
        (pc_fit){.law = PC_GAMMA,
                 .shape = p,
                 .slope = 1,
                 .location = sample->mean + log_am_gm,
                 .loglik = n * (0.5 * (log(p) - LOG_2PI) - at.log_gamma_remainder - p * log_am_gm),
                 .converged = fabs(change) <= 1e-8,
                 .shape_sd = 1 / (p * sqrt(n * at.trigamma_remainder)),
                 .location_sd = 1 / sqrt(n * p)};
}

/* The shape is lam/mu = 1/mean(4 sinh(t/2)^2), where mean(1/x) - 1/mean(x) would cancel. */
static void fit_ig(const pc_log_sample *sample, pc_fit *fit) {
    int64_t n = sample->n;
    double log_am_gm = log_am_gm_ratio(sample);
    vdouble sum = v_set(0);
    for (int64_t i = 0; i < n; i += WIDTH) {
        vdouble t = (v_load_upto(sample->y + i, n - i) - sample->mean) - log_am_gm;
        vdouble expm1_t = v_expm1(v_abs(t));
        sum += v_zero_padded(expm1_t * (expm1_t / (1.0 + expm1_t)), n - i);
    }
    double phi = n / v_sum(sum);
    *fit = (pc_fit){.law = PC_IG,
                    .shape = phi,
                    .slope = 1,
                    .location = sample->mean + log_am_gm,
                    .loglik = 0.5 * n * (log(phi) - LOG_2PI + log_am_gm - 1),
                    .converged = sample->mean + log_am_gm - sample->low < 700,
                    .shape_sd = sqrt((2 + 1 / phi) / n),
                    .location_on_shape = -1 / (2 * phi + 1),
                    .location_sd = 1 / sqrt(n * (phi + 0.5))};
}

static void fit_lognormal(const pc_log_sample *sample, pc_fit *fit) {
    *fit = (pc_fit){.law = PC_LOGNORMAL,
                    .slope = 1 / sqrt(sample->c2),
                    .location = sample->mean,
                    .loglik = -0.5 * sample->n * (log(sample->c2) + LOG_2PI + 1),
                    .converged = 1,
                    .location_sd = sqrt(sample->c2 / sample->n)};
}

KERNEL(void, pc_fit_family, (pc_law family, pc_log_sample *sample, pc_fit *fit),
       (family, sample, fit)) {
    if (!(sample->low < sample->mean && sample->mean < sample->high && sample->c2 > 0)) {
        *fit = (pc_fit){.law = family, .shape = NAN, .slope = NAN, .location = NAN, .loglik = NAN};
        return;
    }
    switch (family) {
    case PC_WEIBULL:
    case PC_FRECHET: fit_extreme_value(family, sample, fit); break;
    case PC_KUMARASWAMY: fit_kumaraswamy(sample, fit); break;
    case PC_DAGUM: fit_dagum(sample, fit); break;
    case PC_LOGLOGISTIC: fit_logistic(family, sample, fit); break;
    case PC_GAMMA: fit_gamma(sample, fit); break;
    case PC_LOGNORMAL: fit_lognormal(sample, fit); break;
    case PC_IG: fit_ig(sample, fit); break;
    case PC_POWER: fit_power(sample, fit); break;
    }
    fit->upper = sample->upper;
    if (!isfinite(fit->loglik)) fit->converged = 0;
}
