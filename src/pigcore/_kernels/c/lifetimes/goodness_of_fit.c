/* The goodness-of-fit statistics, and bootstrap replicates of them. Measured errors are in
 * docs/accuracy.md. */
#include <math.h>

#include "lifetimes/families.h"
#include "numerics/edf.h"

enum { CHUNK = 1 << 16 }; /* The slower passes stop for a checkpoint after this many values. */

/* As var(y) falls, the gamma and IG statistics come within about sqrt(var) of a limit, while the
 * rounding error of the log-cumulant statistics grows as about 1e-15/var. So a sample with a
 * smaller variance than this is rescaled to have this variance. */
#define MIN_VARIANCE 1e-9

static int64_t chunk_size(int64_t left) { return left < CHUNK ? left : CHUNK; }

static int needs_min_variance(pc_law law) {
    switch (law) {
    case PC_GAMMA:
    case PC_IG: return 1;
    case PC_WEIBULL:
    case PC_FRECHET:
    case PC_KUMARASWAMY:
    case PC_DAGUM:
    case PC_LOGLOGISTIC:
    case PC_LOGNORMAL:
    case PC_POWER: break;
    }
    return 0;
}

/* A sample's departures from a law's log variance k2 and third log-cumulant k3. To first order they
 * are c2 - k2 and c3 - k3, for its central moments on the scale of t. They are taken through the
 * logarithm of the variance and through the skewness, whose laws are nearer the normal. */
typedef struct {
    double second, third;
} departures;

static departures departures_from(double k2, double k3, double c2, double c3) {
    const double ratio = k2 / c2, log_ratio = -log(ratio);
    return (departures){k2 * log_ratio, c3 * ratio * sqrt(ratio) - k3 + 1.5 * k3 * log_ratio};
}

/* The log-cumulant statistic over n, which is a quadratic form in those departures. */
static double log_cumulant(const pc_cumulant_model *m, double c2, double c3) {
    const departures e = departures_from(m->k2, m->k3, c2, c3);
    const double remainder = e.second - m->regression_coef * e.third;
    return remainder * remainder / m->var2 + e.third * e.third / m->var3;
}

/* The same for a known law, with the `mean` of t as a third departure. Each departure is regressed
 * on those before it, under the covariance of a sample's first three cumulants. */
static double known_log_cumulant(const double *cumulants, double mean, double c2, double c3) {
    const double k1 = cumulants[0], k2 = cumulants[1], k3 = cumulants[2];
    const double k4 = cumulants[3], k5 = cumulants[4], k6 = cumulants[5];
    if (!(c2 > 0)) return INFINITY;
    const departures e = departures_from(k2, k3, c2, c3);
    const double first = mean - k1, second = e.second - k3 / k2 * first;
    const double var2 = k4 + 2 * k2 * k2 - k3 * k3 / k2, cov = k5 + 6 * k2 * k3 - k3 * k4 / k2;
    const double third = e.third - k4 / k2 * first - cov / var2 * second;
    const double var3 =
        k6 + 9 * (k2 * k4 + k3 * k3) + 6 * k2 * k2 * k2 - k4 * k4 / k2 - cov * cov / var2;
    const double found = first * first / k2 + second * second / var2 + third * third / var3;
    return isnan(found) && var3 > 0 ? INFINITY : found; /* The departures have overflowed. */
}

/* Hotelling's statistic d' K^+ d. Here d = (c2 - k2, c3 - k3), K = p p' + q q' is the delta
 * method's covariance of the fitted (k2, k3), and K^+ is its Moore-Penrose inverse. */
static double hotelling(const pc_fit *fit, const pc_cumulant_model *m, double c2, double c3) {
    if (fit->law == PC_LOGNORMAL) return 0; /* K sees c2 - k2 alone, and the fit makes that 0 */
    double inverse_sd =
        1 / sqrt(m->k2); /* this puts the second components in the units of the first */
    double d[2] = {c2 - m->k2, (c3 - m->k3) * inverse_sd};
    double p[2] = {fit->slope_sd * (fit->shape_on_slope * m->j2 - 2 * m->k2),
                   fit->slope_sd * (fit->shape_on_slope * m->j3 - 3 * m->k3) * inverse_sd};
    double q[2] = {fit->shape_sd * m->j2, fit->shape_sd * m->j3 * inverse_sd};
    double determinant = p[0] * q[1] - p[1] * q[0];
    if (fabs(determinant) > 3e-8 * (p[0] * p[0] + p[1] * p[1])) {
        double along_p = (d[0] * q[1] - d[1] * q[0]) / determinant;
        double along_q = (d[0] * p[1] - d[1] * p[0]) / determinant;
        return along_p * along_p + along_q * along_q;
    }
    /* K has rank 1, and its Moore-Penrose inverse depends on the units: go back to those of y. */
    const double *v = fit->slope_sd > 0 ? p : q;
    double weight = m->k2 / (fit->slope * fit->slope);
    double along = (d[0] * v[0] + weight * d[1] * v[1]) / (v[0] * v[0] + weight * v[1] * v[1]);
    return along * along;
}

/* Anderson-Darling or Cramer-von Mises. */
static double edf_statistic(pc_statistic statistic, pc_log_sample *sample, const pc_fit *fit) {
    int64_t n = sample->n;
    if (statistic == PC_AD && fit->law == PC_POWER) {
        /* The fitted law ends at the largest value, which would make the statistic infinite. */
        n = 0;
        for (int64_t i = 0; i < sample->n; i++)
            if (sample->y[i] < sample->high) sample->y[n++] = sample->y[i];
    }
    const pc_edf tails = {n, sample->scratch, sample->scratch + n, sample->y, sample->counts};
    for (int64_t i = 0; i < n && pc_checkpoint(sample, 4 * chunk_size(n - i)); i += CHUNK)
        pigcore__log_tails(fit, chunk_size(n - i), sample->y + i, tails.lower + i, tails.upper + i);
    const pc_checkpoints checkpoints = {sample->checkpoint, &sample->work};
    const int kind = statistic == PC_AD ? PIGCORE_AD : PIGCORE_CVM;
    double value = NAN;
    if (!sample->stopped)
        sample->stopped = pigcore__edf_statistic(kind, &tails, &checkpoints, &value) < 0;
    return value;
}

static double compute_statistic(pc_statistic statistic, pc_log_sample *sample, pc_fit fit) {
    if (needs_min_variance((pc_law)fit.law) && sample->c2 < MIN_VARIANCE) {
        double factor = sqrt(MIN_VARIANCE / sample->c2);
        for (int64_t i = 0; i < sample->n; i++)
            sample->y[i] = (sample->y[i] - sample->mean) * factor;
        pigcore__describe(sample);
        pigcore__fit_family((pc_law)fit.law, sample, &fit);
    }
    if (statistic == PC_AD || statistic == PC_CVM) return edf_statistic(statistic, sample, &fit);
    pc_cumulant_model model;
    pigcore__model_cumulants(&fit, &model);
    double square = fit.slope * fit.slope;
    double c2 = sample->c2 * square, c3 = sample->c3 * square * fit.slope;
    if (statistic == PC_HOTELLING) return hotelling(&fit, &model, c2, c3);
    return sample->n * log_cumulant(&model, c2, c3);
}

int pigcore__fit_with_statistic(pc_law family, pc_statistic statistic, pc_log_sample *sample,
                                pc_fit *fit, double *value) {
    if (!pc_checkpoint(sample, sample->n)) return -1;
    pigcore__fit_family(family, sample, fit);
    int wanted = pc_checkpoint(sample, sample->n) && fit->converged && statistic != PC_NO_STATISTIC;
    *value = wanted ? compute_statistic(statistic, sample, *fit) : NAN;
    return -sample->stopped;
}

double pigcore__lane_statistic(pc_statistic statistic, const pc_lane_fit *found,
                               pc_log_sample *sample) {
    sample->mean = found->mean, sample->c2 = found->c2, sample->c3 = found->c3;
    sample->low = found->low, sample->high = found->high, sample->upper = found->upper;
    if (!found->fit.converged || statistic == PC_NO_STATISTIC) return NAN;
    return compute_statistic(statistic, sample, found->fit);
}

/* Fills `sample` from a law moved to the location 0, and returns whether no checkpoint stopped it.
 */
static int draw_replicate(pc_law family, const pc_fit *truth, int is_refitted, pc_stream *stream,
                          pc_log_sample *sample) {
    pc_fit law = *truth;
    sample->upper = law.upper - law.location;
    law.location = 0; /* the statistics do not depend on the location, which would cost digits */
    if (is_refitted && needs_min_variance(family)) law.shape = fmin(law.shape, 1 / MIN_VARIANCE);
    for (int64_t i = 0; i < sample->n; i += CHUNK) {
        pigcore__draw_logs(stream, &law, chunk_size(sample->n - i), sample->y + i);
        if (sample->resolution > 0)
            pigcore__round_logs(chunk_size(sample->n - i), truth->location, sample->resolution,
                                family == PC_KUMARASWAMY ? truth->upper : INFINITY, sample->y + i);
        if (!pc_checkpoint(sample, chunk_size(sample->n - i))) return 0;
    }
    return 1;
}

int pigcore__replicate(pc_law family, pc_statistic statistic, const pc_fit *truth,
                       pc_stream *stream, pc_log_sample *sample, double *value) {
    pc_fit refit;
    if (!draw_replicate(family, truth, 1, stream, sample)) return -1;
    pigcore__describe(sample);
    return pigcore__fit_with_statistic(family, statistic, sample, &refit, value);
}

int pigcore__replicate_lanes(pc_law family, pc_statistic statistic, const pc_fit *truth,
                             const uint64_t key[2], int64_t row, int64_t first, pc_lanes *lanes,
                             pc_log_sample *sample, double *values) {
    double *own = sample->y;
    pc_lane_fit refits[PC_BLOCK];
    pc_stream stream;
    for (int64_t lane = 0; lane < lanes->count; lane++) {
        pigcore__stream_open(&stream, key, row, first + lane);
        sample->y = lanes->spare + lane * sample->n;
        draw_replicate(family, truth, 1, &stream, sample);
    }
    pc_gather_spare(sample->n, lanes);
    pigcore__fit_log_lanes(family, lanes, sample->upper, refits);
    for (int64_t lane = 0; lane < lanes->count && pc_checkpoint(sample, 8 * sample->n); lane++) {
        sample->y = lanes->spare + lane * sample->n;
        values[lane] = pigcore__lane_statistic(statistic, refits + lane, sample);
    }
    sample->y = own;
    return -sample->stopped;
}

void pigcore__prepare_known(pc_known_law *known) {
    const pc_fitted_law standard = {known->law.law, known->law.shape, 1, 0};
    pigcore__fitted_cumulants(1, &standard, known->cumulants);
}

int pigcore__known_statistic(pc_statistic statistic, const pc_known_law *known,
                             pc_log_sample *sample, double *value) {
    const pc_fit *law = &known->law;
    if (statistic == PC_LOGCUMULANT) {
        pigcore__describe(sample);
        const double slope = law->slope, mean = (sample->mean - law->location) * slope;
        *value = sample->n * known_log_cumulant(known->cumulants, mean, sample->c2 * slope * slope,
                                                sample->c3 * slope * slope * slope);
    } else {
        *value = edf_statistic(statistic, sample, law);
    }
    return -sample->stopped;
}

int pigcore__replicate_known(pc_statistic statistic, const pc_known_law *known, pc_stream *stream,
                             pc_log_sample *sample, double *value) {
    pc_known_law moved = *known;
    moved.law.location = 0;
    if (!draw_replicate((pc_law)known->law.law, &known->law, 0, stream, sample)) return -1;
    return pigcore__known_statistic(statistic, &moved, sample, value);
}
