/* Maximum-likelihood fits. The log-logistic and Dagum search is in logistic_fits.c. */
#include "lifetimes/family_math.h"

#define GUMBEL_SD 1.2825498301618641

/* Above 1e250, near the end of a double's range, a Kumaraswamy shape gives way to the Weibull law
 * that it no longer differs from. */
#define MOST_LOG_SHAPE 575.6

/* A likelihood profiled down to the slope, with derivatives by log slope, per observation. */
typedef struct {
    double score, information;
} profile;

/* Completes `fit` at fit->slope. */
typedef profile (*profiler)(const pc_log_sample *, pc_fit *);

/* Newton's method on log slope, inside a bracket. */
INLINE void find_slope(profiler evaluate, pc_log_sample *sample, pc_fit *fit) {
    double low = 0, high = INFINITY;
    int last = 0;
    fit->converged = 0;
    for (int count = 0; count < 200 && pc_carry_on(sample, sample->n); count++) {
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
    double top = slope * ((slope > 0 ? sample->high : sample->low) - sample->mean);
    vdouble total = v_set(0), first = v_set(0), second = v_set(0);
    for (int64_t i = 0; i < n; i += WIDTH) {
        vdouble u = slope * (v_load_upto(sample->y + i, n - i) - sample->mean);
        vdouble weight = v_kept(v_exp_falling(u - top), n - i);
        total += weight, first += weight * u, second += weight * u * u;
    }
    double sum = v_sum(total), m1 = v_sum(first) / sum, m2 = v_sum(second) / sum;
    double shift = top + log(sum / n);
    fit->location = sample->mean + shift / slope;
    fit->loglik = n * (log(fit->slope) - shift - 1);
    return (profile){1 - m1, m1 + m2 - m1 * m1};
}

static void fit_extreme_value(pc_law law, pc_log_sample *sample, pc_fit *fit) {
    *fit = (pc_fit){.law = law, .slope = GUMBEL_SD / sqrt(sample->c2)};
    find_slope(extreme_value_profile, sample, fit);
}

/* With u = slope (y - ceiling) and T = -mean log(1 - exp(u)), the best shape is 1/T. */
static profile kumaraswamy_profile(const pc_log_sample *sample, pc_fit *fit) {
    int64_t n = sample->n;
    vdouble total = v_set(0), first = v_set(0), second = v_set(0);
    for (int64_t i = 0; i < n; i += WIDTH) {
        vdouble u = fit->slope * (v_load_upto(sample->y + i, n - i) - sample->ceiling);
        decay at = v_decay(-u);
        vdouble ratio = u / at.rest, rate = v_kept(ratio * at.fall, n - i);
        total -= v_kept(at.log_rest, n - i), first += rate, second += rate * (1.0 + ratio);
    }
    double t = v_sum(total) / n, t1 = v_sum(first) / n, t2 = v_sum(second) / n;
    double mean_u = fit->slope * (sample->mean - sample->ceiling);
    fit->shape = 1 / t, fit->shape_drift = -t1 / t;
    fit->loglik = n * (log(fit->slope) - log(t) + mean_u + t - 1);
    if (t < 1e-280) return (profile){-1, 0}; /* underflow: the slope is far too large */
    return (profile){1 + mean_u + t1 - t1 / t, t2 / t - (t1 / t) * (t1 / t) - t2 - mean_u};
}

static void fit_kumaraswamy(pc_log_sample *sample, pc_fit *fit) {
    *fit = (pc_fit){.slope = GUMBEL_SD / sqrt(sample->c2)};
    double room = sample->ceiling - sample->high;
    /* Once every exp(u) is below exp(-40), the likelihood is Weibull's to rounding. */
    if (fit->slope * room > 20) fit_extreme_value(PC_WEIBULL, sample, fit);
    if (fit->converged && fit->slope * room > 40) {
        double log_shape = fit->slope * (sample->ceiling - fit->location);
        if (log_shape > MOST_LOG_SHAPE) return;
        fit->shape = exp(log_shape);
    } else {
        find_slope(kumaraswamy_profile, sample, fit);
    }
    fit->law = PC_KUMARASWAMY, fit->location = sample->ceiling;
    fit->shape_sd = 1 / sqrt(sample->n);
}

/* From the log-logistic law's moment estimates. */
static void fit_logistic(pc_law law, pc_log_sample *sample, pc_fit *fit) {
    *fit = (pc_fit){.law = law, .slope = PI / sqrt(3 * sample->c2), .location = sample->mean};
    pc_climb_logistic(sample, fit);
}

static void fit_power(const pc_log_sample *sample, pc_fit *fit) {
    double n = sample->n, slope = 1 / (sample->high - sample->mean);
    *fit = (pc_fit){.law = PC_POWER,
                    .slope = slope,
                    .location = sample->high,
                    .loglik = n * (log(slope) - 1),
                    .converged = 1,
                    .slope_sd = 1 / sqrt(n)};
}

static void keep_better(pc_fit *best, const pc_fit *climb) {
    if (climb->law == PC_DAGUM && climb->loglik > best->loglik) *best = *climb;
}

/* The best of the two limits and the interior. A small sample can have a second maximum near a
 * limit, so where a limit is a contender there is a second climb, from its side. */
static void fit_dagum(pc_log_sample *sample, pc_fit *fit) {
    pc_fit frechet, power, climb;
    fit_power(sample, &power);
    fit_extreme_value(PC_FRECHET, sample, &frechet);
    *fit = frechet.loglik > power.loglik ? frechet : power;
    fit_logistic(PC_DAGUM, sample, &climb);
    keep_better(fit, &climb);
    int converged = climb.converged && frechet.converged;

    if (fit->law == PC_FRECHET && climb.law != PC_FRECHET) { /* from a = exp(3) */
        climb = (pc_fit){.law = PC_DAGUM,
                         .slope = frechet.slope,
                         .location = frechet.location - 3 / frechet.slope};
        pc_climb_logistic(sample, &climb);
        keep_better(fit, &climb);
    }
    if (power.loglik >
        fit->loglik - 3) { /* from a = 1/sqrt(4 n), with a few values above the turn */
        double steep = power.slope * sqrt(4.0 * sample->n);
        climb = (pc_fit){.law = PC_DAGUM, .slope = steep, .location = sample->high - 2 / steep};
        pc_climb_logistic(sample, &climb);
        keep_better(fit, &climb);
    }
    fit->converged = fit->converged && converged;
}

/* log mean(x) - mean(log x), which is half the variance of y in a narrow sample. */
static double log_mean_gap(const pc_log_sample *sample) {
    int64_t n = sample->n;
    double top = sample->high - sample->mean;
    vdouble sum = v_set(0);
    for (int64_t i = 0; i < n; i += WIDTH) {
        vdouble z = v_load_upto(sample->y + i, n - i) - sample->mean;
        sum += v_kept(top < 600 ? v_exp_excess(z) : v_exp_falling(z - top), n - i);
    }
    return top < 600 ? log1p(v_sum(sum) / n) : top + log(v_sum(sum) / n);
}

/* Solves log p - digamma(p) = gap by Newton's method on 1/p, in which it is nearly linear. The
 * start and the step are from Minka, "Estimating a Gamma distribution". */
static void fit_gamma(const pc_log_sample *sample, pc_fit *fit) {
    double n = sample->n, gap = log_mean_gap(sample), change = 1;
    double p = (3 - gap + sqrt((gap - 3) * (gap - 3) + 24 * gap)) / (12 * gap);
    gamma_remainders at = gamma_remainders_at(p);
    for (int count = 0; count < 50 && fabs(change) > 1e-8; count++) {
        change = (at.gap - gap) / (p * at.bend);
        p /= 1 - change;
        at = gamma_remainders_at(p);
    }
    *fit = (pc_fit){.law = PC_GAMMA,
                    .shape = p,
                    .slope = 1,
                    .location = sample->mean + gap,
                    .loglik = n * (0.5 * (log(p) - LOG_2PI) - at.stirling - p * gap),
                    .converged = fabs(change) <= 1e-8,
                    .shape_sd = 1 / (p * sqrt(n * at.bend))};
}

/* The shape is lam/mu = 1/mean(4 sinh(t/2)^2), where mean(1/x) - 1/mean(x) would cancel. */
static void fit_ig(const pc_log_sample *sample, pc_fit *fit) {
    int64_t n = sample->n;
    double gap = log_mean_gap(sample);
    vdouble sum = v_set(0);
    for (int64_t i = 0; i < n; i += WIDTH) {
        vdouble t = (v_load_upto(sample->y + i, n - i) - sample->mean) - gap;
        vdouble rise = v_expm1(v_abs(t));
        sum += v_kept(rise * (rise / (1.0 + rise)), n - i);
    }
    double phi = n / v_sum(sum);
    *fit = (pc_fit){.law = PC_IG,
                    .shape = phi,
                    .slope = 1,
                    .location = sample->mean + gap,
                    .loglik = 0.5 * n * (log(phi) - LOG_2PI + gap - 1),
                    .converged = sample->mean + gap - sample->low < 700,
                    .shape_sd = sqrt((2 + 1 / phi) / n)};
}

static void fit_lognormal(const pc_log_sample *sample, pc_fit *fit) {
    *fit = (pc_fit){.law = PC_LOGNORMAL,
                    .slope = 1 / sqrt(sample->c2),
                    .location = sample->mean,
                    .loglik = -0.5 * sample->n * (log(sample->c2) + LOG_2PI + 1),
                    .converged = 1};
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
    fit->ceiling = sample->ceiling;
    if (!isfinite(fit->loglik)) fit->converged = 0;
}
