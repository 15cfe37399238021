/* Maximum likelihood for the three-parameter IG law, by a search of the profile likelihood over the
 * gap from the shift to the smallest value.
 *
 * Given that gap, mu and lam are in closed form. In units of the standard deviation, let z be a
 * value's deviation from the mean, and w = z + mu its distance from the shift. With
 * A = mean(z^2/w), lam = mu^2/A, and the profile's derivative has the sign of
 * S = -mean(z^3/w^2) - 3 A^2/mu. Nothing in S cancels as the law nears the normal. Measured errors
 * are in docs/accuracy.md. */
#include "lifetimes/ig_shifted.h"

#include "lifetimes/family_math.h"

/* A law whose mean is this many standard deviations above its shift has the skewness 3e-6, and
 * counts as normal. */
#define MAX_GAP 1e6

/* In a smaller sample than this, every value decides the shift. */
#define MIN_DRAGGED 10

/* The sample as distances from its smallest value, in standard deviations. `centre` is their
 * mean. */
typedef struct {
    pc_log_sample *sample;
    double centre;
} standardised;

typedef struct {
    double gap, a, a2, score, score_slope; /* the gap, A, mean(z^2/w^2), S and dS/dgap */
} profile_point;

static profile_point evaluate(const standardised *data, double gap) {
    const int64_t n = data->sample->n;
    vdouble s1 = v_set(0), s2 = s1, s3 = s1, s4 = s1;
    for (int64_t i = 0; i < n; i += WIDTH) {
        vdouble d = v_load_upto(data->sample->y + i, n - i),
                z = v_zero_padded(d - data->centre, n - i);
        vdouble ratio = z / (d + gap), square = ratio * ratio;
        s1 += z * ratio, s2 += square, s3 += z * square, s4 += ratio * square;
    }
    pc_checkpoint(data->sample, n);
    const double a = v_sum(s1) / n, a2 = v_sum(s2) / n, a_over_mu = a / (gap + data->centre);
    return (profile_point){gap, a, a2, -v_sum(s3) / n - 3 * a * a_over_mu,
                           2 * v_sum(s4) / n + 3 * a_over_mu * (2 * a2 + a_over_mu)};
}

/* The profile log-likelihood minus that of the fitted normal law, per observation. */
static double gain(const standardised *data, const profile_point *at) {
    const int64_t n = data->sample->n;
    const double mu = at->gap + data->centre;
    vdouble sum = v_set(0);
    for (int64_t i = 0; i < n; i += WIDTH) {
        vdouble d = v_load_upto(data->sample->y + i, n - i);
        sum += v_zero_padded(at->gap > data->centre ? v_log1p((d - data->centre) / mu)
                                                    : v_log((d + at->gap) / mu),
                             n - i);
    }
    return -0.5 * log(at->a * mu) - 1.5 * v_sum(sum) / n;
}

/* Newton's method on mu^2 S, which is nearly linear in 1/mu, inside a bracket. */
static profile_point refine(const standardised *data, double low, profile_point at) {
    double high = at.gap;
    for (int count = 0; count < 100 && !data->sample->stopped; count++) {
        const double step = -at.score / (at.score_slope + 2 * at.score / (at.gap + data->centre));
        double gap = at.gap + step;
        if (fabs(step) < 1e-12 * at.gap || high - low < 1e-12 * high) break;
        if (!(low < gap && gap < high)) gap = 0.5 * (low + high);
        at = evaluate(data, gap);
        *(at.score > 0 ? &low : &high) = gap;
    }
    return at;
}

/* Puts the sample in `standardised` form, and returns the number of values tied at the minimum.
 * Sets `smallest` to that minimum, and `nearest` to the least positive standardised distance from
 * it. */
static int64_t standardise(standardised *data, pc_shifted_fit *fit, double *smallest,
                           double *nearest) {
    const int64_t n = data->sample->n;
    double *y = data->sample->y, low = y[0], high = y[0];
    for (int64_t i = 0; i < n; i++) low = y[i] < low ? y[i] : low, high = y[i] > high ? y[i] : high;
    const double factor = isinf(high - low) ? 0.5 : 1, range = factor * high - factor * low;
    for (int64_t i = 0; i < n; i++) y[i] = (factor * y[i] - factor * low) / range;
    pigcore__describe(data->sample);
    const double sd = sqrt(data->sample->c2), inverse = 1 / sd;
    int64_t ties = 0;
    *nearest = INFINITY;
    for (int64_t i = 0; i < n; i++) {
        y[i] *= inverse, ties += y[i] == 0;
        *nearest = y[i] > 0 && y[i] < *nearest ? y[i] : *nearest;
    }
    data->centre = data->sample->mean * inverse, *smallest = low;
    fit->sd = sd * range / factor, fit->mean = low + data->sample->mean * range / factor;
    return ties;
}

/* Fits the sample, and leaves it standardised. The gap returned is 0 at the normal limit. */
static profile_point search(pc_log_sample *sample, pc_shifted_fit *fit) {
    standardised data = {sample, 0};
    const double n = sample->n;
    double smallest, nearest, best_gain = 0;
    *fit = (pc_shifted_fit){-INFINITY, INFINITY, INFINITY, 0, 0, 0, NAN, NAN, NAN, NAN, 1, 0, 0};
    const int64_t ties = standardise(&data, fit, &smallest, &nearest);

    /* If under a third of the values are tied at the minimum, the profile rises from the gap 0 up
     * to this first gap, so the search can start there. */
    profile_point last = evaluate(&data, fmax(nearest, 1e-100) / (8 * n)), best = {0};
    fit->is_unbounded = 3 * ties > sample->n;
    if (3 * ties == sample->n && last.score < 0 && gain(&data, &last) > 0)
        best_gain = gain(&data, &last), fit->is_unbounded = -1; /* unless a peak is higher */
    while (last.gap < MAX_GAP && fit->is_unbounded < 1 && !sample->stopped) {
        /* Far from every value, the sign of S changes at most once. */
        const int is_far = last.gap > 8 * sample->high / sqrt(sample->c2);
        const profile_point next = evaluate(&data, last.gap * (is_far ? 8 : 2));
        if (last.score > 0 && next.score <= 0) {
            const profile_point peak = refine(&data, last.gap, next);
            const double height = gain(&data, &peak);
            if (height > best_gain) best_gain = height, best = peak, fit->is_unbounded = 0;
        }
        last = next;
    }
    fit->loglik = n * (best_gain - 0.5 * (LOG_2PI + 1) - log(fit->sd));
    if (best.gap > 0) {
        const double mu = best.gap + data.centre, lam = mu * mu / best.a, sd = fit->sd;
        fit->shift = smallest - best.gap * sd, fit->mu = mu * sd, fit->lam = lam * sd,
        fit->boundary = 0;
        fit->shift_se = sd * sqrt(-2 * mu * best.a / (n * best.score_slope));
        fit->mu_se = sd * sqrt(mu * best.a / n), fit->lam_se = fit->lam * sqrt(2 / n);
        fit->sd *= sqrt(mu * best.a);
        fit->lam_on_shift = -lam * (best.a2 / best.a + 2 / mu);
    }
    return best;
}

/* Whether one extreme value decides the shift: the largest if it is wild, or else the smallest.
 * It does if the rest, fitted alone, put the shift many of their standard errors away. In a small
 * sample an ordinary smallest value often moves the shift by three, so more are needed there.
 * Only a value with a large deviance is worth that second fit. */
static int is_dragged(pc_log_sample *sample, const profile_point *peak) {
    const int64_t n = sample->n;
    double *y = sample->y, centre = 0;
    int64_t lowest = 0, highest = 0;
    for (int64_t i = 0; i < n; i++) {
        centre += y[i];
        lowest = y[i] < y[lowest] ? i : lowest;
        highest = y[i] > y[highest] ? i : highest;
    }
    centre /= n;
    const double above = y[highest] - centre;
    const int is_wild = above * above / (peak->a * (y[highest] + peak->gap)) > 40;
    if (!is_wild && centre * centre / (peak->a * peak->gap) < 2 * log(n) - 1) return 0;
    pc_shifted_fit rest;
    y[is_wild ? highest : lowest] = y[--sample->n];
    search(sample, &rest);
    sample->n = n;
    return fabs(rest.shift + peak->gap) > (3 + 72.0 / n) * rest.shift_se;
}

KERNEL(int, pigcore__fit_shifted, (pc_log_sample * sample, pc_shifted_fit *fit), (sample, fit)) {
    const profile_point peak = search(sample, fit);
    fit->dragged = peak.gap > 0 && sample->n >= MIN_DRAGGED && is_dragged(sample, &peak);
    return -sample->stopped;
}
