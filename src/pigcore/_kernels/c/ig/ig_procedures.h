/* The tests and intervals for one, two or several IG samples, from their sufficient statistics.
 *
 * Each takes `count` <= PC_BLOCK problems at once, so that their tails share vectors. The first has
 * the number call->row. Those that return an int may resample, and return -1 if interrupted. They
 * then need pigcore__ig_work_size bytes of work space. */
#pragma once

#include "numerics/call.h"
#include "random/stream.h"
#include "simd/lanes.h"

/* The range of cv2 in which nothing here overflows. */
#define PC_MIN_CV2 1e-100
#define PC_MAX_CV2 1e100

/* `cv2` estimates mu/lam, as in ig_statistics.h. For the method of moments it must be the moment
 * estimate, and otherwise the maximum-likelihood one. */
typedef struct {
    double n, mean, cv2;
} pc_ig_summary;

size_t pigcore__ig_work_size(int64_t n_resamples);

static inline int pc_is_ig_bootstrap(int method) {
    return method == PIGCORE_BASIC || method == PIGCORE_RATIO || method == PIGCORE_STUDENTIZED ||
           method == PIGCORE_MOMENTS;
}

/* The interval for call->parameter, or one bound. */
int pigcore__ig_intervals(const pc_call *call, int64_t count, const pc_ig_summary *data,
                          pc_ends *out);

/* One sample's bootstrap intervals for mu and lam, from one set of resamples. Either output may be
 * NULL. An interval does not depend on whether the other is asked for, except that for mu by
 * moments: alone, it draws the resamples' means directly, and not whole resamples. */
int pigcore__ig_bootstrap(const pc_call *call, int64_t row, const pc_ig_summary *data, pc_ends *mu,
                          pc_ends *lam);

void pigcore__ig_prediction_intervals(const pc_call *call, int64_t count, const pc_ig_summary *data,
                                      pc_ends *out);

/* A test whose statistic has the F law with `df` and `df_error` degrees of freedom. That of
 * Bartlett's test has the chi-square law, and its `df_error` is infinite. */
typedef struct {
    double statistic, df, df_error, pvalue;
} pc_f_test;

typedef struct {
    pc_ig_summary data;
    double mu0;
} pc_mean_problem;

void pigcore__ig_mean_tests(const pc_call *call, int64_t count, const pc_mean_problem *problems,
                            pc_f_test *out);

/* The one-sided p-values of those tests, which is all that this writes. */
void pigcore__ig_one_sided(int is_greater, int64_t count, const pc_mean_problem *problems,
                           pc_f_test *out);

/* The null means at which those p-values equal `tail`, which is at most 1/2. A bound is infinite if
 * there is no such mean. `t_quantiles` leave that tail of each sample's t law above them. */
void pigcore__ig_mean_bounds(int is_greater, double tail, int64_t count, const pc_ig_summary *data,
                             const double *t_quantiles, double *bounds);

/* The k groups of each problem follow those of the one before. The test of equal means is the
 * analysis of reciprocals, or Welch's without the option `equal_lam`. Only Welch's test
 * resamples, and it needs no work space. */
int pigcore__ig_equal_means_tests(const pc_call *call, int64_t count, const pc_ig_summary *groups,
                                  int64_t k, pc_f_test *out);
void pigcore__ig_equal_lam_tests(int64_t count, const pc_ig_summary *groups, int64_t k,
                                 pc_f_test *out);

/* A sample's fiducial pivots come in runs. Each has its own stream, so that threads can share them.
 */
enum { PC_DEFAULT_PIVOTS = 10000, PC_PIVOT_RUN = 4096 };

/* Writes one run of the pivots of the sample numbered `row` to its place in `mu` and `lam`, which
 * have room for all n_resamples. */
void pigcore__ig_pivots(const pc_call *call, int64_t row, int64_t run, const pc_ig_summary *data,
                        double *mu, double *lam);

/* `null` is the ratio or the difference of the two means under the null hypothesis. */
typedef struct {
    pc_ig_summary first, second;
    double null;
} pc_pair_problem;

/* `both_infinite` is the chance that both pivots are infinite, or NaN for the methods
 * that have none. */
typedef struct {
    double estimate, low, high, pvalue, both_infinite;
} pc_ig_comparison;

int pigcore__ig_compare_means(const pc_call *call, int64_t count, const pc_pair_problem *problems,
                              pc_ig_comparison *out);
