/* Fits and goodness-of-fit statistics for laws of positive data.
 *
 * Everything works on y = log(x/unit), which makes it indifferent to the data's units. Each law is
 * that of y = location + t/slope, where the law of t has at most one parameter, its shape. */
#pragma once

#include <math.h>

#include "random/stream.h"
#include "simd/lanes.h"

/* The eight families, then the power function, which is only ever the limit of a Dagum fit.
 * No switch on a law has a default, so the compiler lists the places that a new one must fill. */
typedef enum {
    PC_WEIBULL,
    PC_FRECHET,
    PC_KUMARASWAMY,
    PC_DAGUM,
    PC_LOGLOGISTIC,
    PC_GAMMA,
    PC_LOGNORMAL,
    PC_IG,
    PC_POWER
} pc_law;

/* The IG law's limit, which only a censored fit reaches. Its location is log lam. */
enum { PC_LEVY = PC_POWER + 1 };

typedef enum { PC_LOGCUMULANT, PC_HOTELLING, PC_AD, PC_CVM, PC_NO_STATISTIC } pc_statistic;

enum { PC_MAX_ORDER = 6 };

/* Above 1e250, near the end of a double's range, a Kumaraswamy shape is replaced by the Weibull
 * limit, from which it differs only by rounding. */
#define PC_MAX_LOG_SHAPE 575.6

/* A sample of y, with work space. `scratch` (2 n doubles) and `counts` (n + 1) serve PC_AD and
 * PC_CVM alone. `checkpoint(work, n)` is called after each pass over n values; nonzero abandons the
 * work. */
typedef struct {
    int64_t n;
    double *y, *scratch;
    int64_t *counts;
    double mean, c2, c3, low, high; /* set by pigcore__describe; c2 and c3 are central moments */
    double upper;                   /* for PC_KUMARASWAMY, the bound that y lies below */
    double resolution;              /* for a replicate: the step to round to, in units of exp(y) */
    int (*checkpoint)(int64_t *work, int64_t done);
    int64_t work;
    int stopped;
} pc_log_sample;

static inline int pc_checkpoint(pc_log_sample *sample, int64_t done) {
    if (!sample->stopped && sample->checkpoint)
        sample->stopped = sample->checkpoint(&sample->work, done) != 0;
    return !sample->stopped;
}

/* A fitted law of y. Every field is a double, so that a batch of fits is a plain table. */
typedef struct {
    double law; /* the family, or the limit that its fit ran to */
    double shape, slope, location, upper;
    double loglik, converged;
    /* By the observed information, log slope has the error slope_sd Z1, and log shape has
     * shape_on_slope slope_sd Z1 + shape_sd Z2, for independent standard normal Z1 and Z2. */
    double slope_sd, shape_on_slope, shape_sd;
    /* The location has the error location_on_slope slope_sd Z1 + location_on_shape shape_sd Z2 +
     * location_sd Z3, for a third such variate Z3. */
    double location_on_slope, location_on_shape, location_sd;
} pc_fit;

/* A fit in the units of x. `errors` is a square root of the covariance: its rows give the errors of
 * log shape, log slope and log scale as combinations of independent standard normal variates. */
typedef struct {
    double shape, slope, scale, log_scale, law, loglik, nobs, converged, boundary;
    double errors[3][3];
} pc_estimates;

/* Converts a fit of log(x/unit) to the units of x. `sum_of_logs` is the sum of log x over the
 * uncensored values. */
void pigcore__write_estimates(const pc_fit *fit, pc_law family, double unit, double sum_of_logs,
                              int64_t n, pc_estimates *out);

/* The fit of one sample of a block, with that sample's summary statistics, as in pc_log_sample. */
typedef struct {
    pc_fit fit;
    double mean, c2, c3, low, high, upper;
    double unit; /* set by pigcore__estimate_lanes */
} pc_lane_fit;

/* What the log-cumulant statistics need to know of the law of t, whose second and third cumulants
 * are k2 and k3. */
typedef struct {
    double k2, k3;
    double j2, j3; /* their derivatives by log shape */
    /* The covariance V of sqrt(n) (c2 - k2, c3 - k3) under a fit. It can be nearly singular, so it
     * is stored factored: the second component has variance var3, and the first is
     * `regression_coef` times the second plus an uncorrelated remainder of variance var2. */
    double var3, regression_coef, var2;
} pc_cumulant_model;

/* The law of log x = log_scale + t/slope, as the estimates give it. `law` may also be PC_LEVY. */
typedef struct {
    double law, shape, slope, log_scale;
} pc_fitted_law;

/* Writes the cumulants of log x under each of `count` laws of one kind to a row of k. */
void pigcore__fitted_cumulants(int64_t count, const pc_fitted_law *laws, double *k);

void pigcore__take_logs(int64_t n, const double *x, double unit, double *y);
double pigcore__largest(int64_t n, const double *x);
void pigcore__describe(pc_log_sample *sample);
void pigcore__cumulants(int64_t n, const double *y, double k[PC_MAX_ORDER]); /* with divisor n */
void pigcore__resample(pc_stream *stream, int64_t n, const double *y, int64_t size, double *out);

/* Writes the cumulants of log x for each sample of a block to a row of k, and overwrites x. */
void pigcore__log_cumulants_lanes(const pc_lanes *lanes, double *k);

/* Fits a sample that has been through pigcore__describe. The log-likelihood is that of y, not of x.
 */
void pigcore__fit_family(pc_law family, pc_log_sample *sample, pc_fit *fit);

/* Fits each sample in a block of logarithms y. */
void pigcore__fit_log_lanes(pc_law family, const pc_lanes *lanes, double upper, pc_lane_fit *out);

/* Fits each sample in a block of values x, which it overwrites with y = log(x/unit). A sample's
 * unit is its largest value, and `upper` has its Kumaraswamy bound. The results are pc_estimates,
 * and `details` may be NULL. */
void pigcore__estimate_lanes(pc_law family, const pc_lanes *lanes, const double *upper,
                             pc_results out, pc_lane_fit *details);

void pigcore__draw_logs(pc_stream *stream, const pc_fit *fit, int64_t n, double *y);
void pigcore__round_logs(int64_t n, double shift, double step, double upper, double *y);
void pigcore__fill_beta_logits(pc_stream *stream, int64_t n, double a, double b, double *out);
void pigcore__log_tails(const pc_fit *fit, int64_t n, const double *y, double *lower,
                        double *upper);
void pigcore__model_cumulants(const pc_fit *fit, pc_cumulant_model *model);

/* Both functions fit `family` to sample->y, which they overwrite, and set `value` to the statistic,
 * or to NaN if the fit fails. They return -1 if `checkpoint` stopped them. For
 * pigcore__fit_with_statistic, y must have been through pigcore__describe. pigcore__replicate first
 * draws y from `truth`, which must have converged. */
int pigcore__fit_with_statistic(pc_law family, pc_statistic statistic, pc_log_sample *sample,
                                pc_fit *fit, double *value);
int pigcore__replicate(pc_law family, pc_statistic statistic, const pc_fit *truth,
                       pc_stream *stream, pc_log_sample *sample, double *value);

/* The statistic for one sample of a block, given its fit. sample->y must hold that sample's y. */
double pigcore__lane_statistic(pc_statistic statistic, const pc_lane_fit *found,
                               pc_log_sample *sample);

/* Runs pigcore__replicate for a block of replicates, which draw from the streams (row, first),
 * (row, first + 1), ... of `key`. `lanes` gives their number, and has room for their values. */
int pigcore__replicate_lanes(pc_law family, pc_statistic statistic, const pc_fit *truth,
                             const uint64_t key[2], int64_t row, int64_t first, pc_lanes *lanes,
                             pc_log_sample *sample, double *values);

/* A law that is given, and not fitted, with what the log-cumulant statistic needs of it. */
typedef struct {
    pc_fit law;
    double cumulants[PC_MAX_ORDER]; /* of t */
} pc_known_law;

/* Completes a known law, of which the fields up to `upper` must be set. */
void pigcore__prepare_known(pc_known_law *known);

/* As pigcore__fit_with_statistic and pigcore__replicate, with nothing fitted. The statistic may not
 * be PC_HOTELLING. */
int pigcore__known_statistic(pc_statistic statistic, const pc_known_law *known,
                             pc_log_sample *sample, double *value);
int pigcore__replicate_known(pc_statistic statistic, const pc_known_law *known, pc_stream *stream,
                             pc_log_sample *sample, double *value);
