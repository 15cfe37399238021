/* pigcore for C and C++: the inverse Gaussian (IG) and proportional inverse Gaussian (PIG) laws,
 * with their fits, tests and intervals.
 *
 * Link with -lpigcore -lm. There is no set-up call: the first use picks the best instruction set.
 * Nothing allocates, and every function may be called from many threads at once, each thread with
 * its own generator and work space. A call needs at most PIGCORE_STACK_BYTES of stack. An invalid
 * parameter, a null input or a bad generator gives NaN. Floating-point flags may be raised by
 * intermediate values, so do not call these functions with floating-point traps enabled.
 *
 * An `_array` function uses the same parameters for all n values, and an `_each` function takes an
 * array of n for each parameter. Both are several times faster per value than the scalar functions.
 * An output may be the same array as an input, but must not overlap one in any other way.
 *
 * The interfaces for Cython, Numba and Fortran are written from this file by the build. */
#ifndef PIGCORE_H
#define PIGCORE_H

#include <stddef.h>
#include <stdint.h>

#define PIGCORE_VERSION "0.3.0"
#define PIGCORE_VERSION_MAJOR 0
#define PIGCORE_VERSION_MINOR 3
#define PIGCORE_VERSION_PATCH 0

/* The most stack that a call may need, and that a call of a `_many` function may need. */
#define PIGCORE_STACK_BYTES 114688
#define PIGCORE_MANY_STACK_BYTES 262144

#ifdef __cplusplus
extern "C" {
#endif

#ifdef PIGCORE_BUILDING_SHARED
#pragma GCC visibility push(default)
#endif

/* The name of the instruction set in use: "baseline", "avx2" or "avx512". The environment variable
 * PIGCORE_ISA overrides the automatic choice. */
const char *pigcore_isa(void);

/* The IG law with mean mu and variance mu^3/lam; mu = INFINITY is the Levy law. sf is the survival
 * function, 1 - cdf. ppf, isf, ilogcdf and ilogsf invert cdf, sf, logcdf and logsf, so their x is a
 * probability or its logarithm. */
double pigcore_ig_pdf(double x, double mu, double lam);
double pigcore_ig_logpdf(double x, double mu, double lam);
double pigcore_ig_cdf(double x, double mu, double lam);
double pigcore_ig_sf(double x, double mu, double lam);
double pigcore_ig_logcdf(double x, double mu, double lam);
double pigcore_ig_logsf(double x, double mu, double lam);
double pigcore_ig_ppf(double x, double mu, double lam);
double pigcore_ig_isf(double x, double mu, double lam);
double pigcore_ig_ilogcdf(double x, double mu, double lam);
double pigcore_ig_ilogsf(double x, double mu, double lam);
double pigcore_ig_hazard(double x, double mu, double lam);

void pigcore_ig_pdf_array(int64_t n, const double *x, double mu, double lam, double *out);
void pigcore_ig_logpdf_array(int64_t n, const double *x, double mu, double lam, double *out);
void pigcore_ig_cdf_array(int64_t n, const double *x, double mu, double lam, double *out);
void pigcore_ig_sf_array(int64_t n, const double *x, double mu, double lam, double *out);
void pigcore_ig_logcdf_array(int64_t n, const double *x, double mu, double lam, double *out);
void pigcore_ig_logsf_array(int64_t n, const double *x, double mu, double lam, double *out);
void pigcore_ig_ppf_array(int64_t n, const double *x, double mu, double lam, double *out);
void pigcore_ig_isf_array(int64_t n, const double *x, double mu, double lam, double *out);
void pigcore_ig_ilogcdf_array(int64_t n, const double *x, double mu, double lam, double *out);
void pigcore_ig_ilogsf_array(int64_t n, const double *x, double mu, double lam, double *out);
void pigcore_ig_hazard_array(int64_t n, const double *x, double mu, double lam, double *out);

void pigcore_ig_pdf_each(int64_t n, const double *x, const double *mu, const double *lam,
                         double *out);
void pigcore_ig_logpdf_each(int64_t n, const double *x, const double *mu, const double *lam,
                            double *out);
void pigcore_ig_cdf_each(int64_t n, const double *x, const double *mu, const double *lam,
                         double *out);
void pigcore_ig_sf_each(int64_t n, const double *x, const double *mu, const double *lam,
                        double *out);
void pigcore_ig_logcdf_each(int64_t n, const double *x, const double *mu, const double *lam,
                            double *out);
void pigcore_ig_logsf_each(int64_t n, const double *x, const double *mu, const double *lam,
                           double *out);
void pigcore_ig_ppf_each(int64_t n, const double *x, const double *mu, const double *lam,
                         double *out);
void pigcore_ig_isf_each(int64_t n, const double *x, const double *mu, const double *lam,
                         double *out);
void pigcore_ig_ilogcdf_each(int64_t n, const double *x, const double *mu, const double *lam,
                             double *out);
void pigcore_ig_ilogsf_each(int64_t n, const double *x, const double *mu, const double *lam,
                            double *out);
void pigcore_ig_hazard_each(int64_t n, const double *x, const double *mu, const double *lam,
                            double *out);

/* The PIG law on (0, 1), with mean theta1/(theta1 + theta2). It is the law of X = Y1/(Y1 + Y2), for
 * independent Yk ~ IG(thetak, thetak^2). b_integral is the mean of 1/(Y1 + Y2) given X = x. */
double pigcore_pig_pdf(double x, double theta1, double theta2);
double pigcore_pig_logpdf(double x, double theta1, double theta2);
double pigcore_pig_cdf(double x, double theta1, double theta2);
double pigcore_pig_sf(double x, double theta1, double theta2);
double pigcore_pig_logcdf(double x, double theta1, double theta2);
double pigcore_pig_logsf(double x, double theta1, double theta2);
double pigcore_pig_ppf(double x, double theta1, double theta2);
double pigcore_pig_isf(double x, double theta1, double theta2);
double pigcore_pig_ilogcdf(double x, double theta1, double theta2);
double pigcore_pig_ilogsf(double x, double theta1, double theta2);
double pigcore_pig_b_integral(double x, double theta1, double theta2);

void pigcore_pig_pdf_array(int64_t n, const double *x, double theta1, double theta2, double *out);
void pigcore_pig_logpdf_array(int64_t n, const double *x, double theta1, double theta2,
                              double *out);
void pigcore_pig_cdf_array(int64_t n, const double *x, double theta1, double theta2, double *out);
void pigcore_pig_sf_array(int64_t n, const double *x, double theta1, double theta2, double *out);
void pigcore_pig_logcdf_array(int64_t n, const double *x, double theta1, double theta2,
                              double *out);
void pigcore_pig_logsf_array(int64_t n, const double *x, double theta1, double theta2, double *out);
void pigcore_pig_ppf_array(int64_t n, const double *x, double theta1, double theta2, double *out);
void pigcore_pig_isf_array(int64_t n, const double *x, double theta1, double theta2, double *out);
void pigcore_pig_ilogcdf_array(int64_t n, const double *x, double theta1, double theta2,
                               double *out);
void pigcore_pig_ilogsf_array(int64_t n, const double *x, double theta1, double theta2,
                              double *out);
void pigcore_pig_b_integral_array(int64_t n, const double *x, double theta1, double theta2,
                                  double *out);

void pigcore_pig_pdf_each(int64_t n, const double *x, const double *theta1, const double *theta2,
                          double *out);
void pigcore_pig_logpdf_each(int64_t n, const double *x, const double *theta1, const double *theta2,
                             double *out);
void pigcore_pig_cdf_each(int64_t n, const double *x, const double *theta1, const double *theta2,
                          double *out);
void pigcore_pig_sf_each(int64_t n, const double *x, const double *theta1, const double *theta2,
                         double *out);
void pigcore_pig_logcdf_each(int64_t n, const double *x, const double *theta1, const double *theta2,
                             double *out);
void pigcore_pig_logsf_each(int64_t n, const double *x, const double *theta1, const double *theta2,
                            double *out);
void pigcore_pig_ppf_each(int64_t n, const double *x, const double *theta1, const double *theta2,
                          double *out);
void pigcore_pig_isf_each(int64_t n, const double *x, const double *theta1, const double *theta2,
                          double *out);
void pigcore_pig_ilogcdf_each(int64_t n, const double *x, const double *theta1,
                              const double *theta2, double *out);
void pigcore_pig_ilogsf_each(int64_t n, const double *x, const double *theta1, const double *theta2,
                             double *out);
void pigcore_pig_b_integral_each(int64_t n, const double *x, const double *theta1,
                                 const double *theta2, double *out);

/* The derivatives of the log-density with respect to x and to each parameter, in that order. They
 * are NaN outside the support. An output array that is NULL is skipped. */
void pigcore_ig_logpdf_grad(double x, double mu, double lam, double out[3]);
void pigcore_ig_logpdf_grad_array(int64_t n, const double *x, double mu, double lam, double *by_x,
                                  double *by_mu, double *by_lam);
void pigcore_ig_logpdf_grad_each(int64_t n, const double *x, const double *mu, const double *lam,
                                 double *by_x, double *by_mu, double *by_lam);
void pigcore_pig_logpdf_grad(double x, double theta1, double theta2, double out[3]);
void pigcore_pig_logpdf_grad_array(int64_t n, const double *x, double theta1, double theta2,
                                   double *by_x, double *by_theta1, double *by_theta2);
void pigcore_pig_logpdf_grad_each(int64_t n, const double *x, const double *theta1,
                                  const double *theta2, double *by_x, double *by_theta1,
                                  double *by_theta2);

/* The derivatives of logcdf and logsf, in the same order. Outside the support they are 0
 * where the tail probability is 1, and NaN where it is 0. */
void pigcore_ig_logcdf_grad(double x, double mu, double lam, double out[3]);
void pigcore_ig_logcdf_grad_array(int64_t n, const double *x, double mu, double lam, double *by_x,
                                  double *by_mu, double *by_lam);
void pigcore_ig_logcdf_grad_each(int64_t n, const double *x, const double *mu, const double *lam,
                                 double *by_x, double *by_mu, double *by_lam);
void pigcore_ig_logsf_grad(double x, double mu, double lam, double out[3]);
void pigcore_ig_logsf_grad_array(int64_t n, const double *x, double mu, double lam, double *by_x,
                                 double *by_mu, double *by_lam);
void pigcore_ig_logsf_grad_each(int64_t n, const double *x, const double *mu, const double *lam,
                                double *by_x, double *by_mu, double *by_lam);
void pigcore_pig_logcdf_grad(double x, double theta1, double theta2, double out[3]);
void pigcore_pig_logcdf_grad_array(int64_t n, const double *x, double theta1, double theta2,
                                   double *by_x, double *by_theta1, double *by_theta2);
void pigcore_pig_logcdf_grad_each(int64_t n, const double *x, const double *theta1,
                                  const double *theta2, double *by_x, double *by_theta1,
                                  double *by_theta2);
void pigcore_pig_logsf_grad(double x, double theta1, double theta2, double out[3]);
void pigcore_pig_logsf_grad_array(int64_t n, const double *x, double theta1, double theta2,
                                  double *by_x, double *by_theta1, double *by_theta2);
void pigcore_pig_logsf_grad_each(int64_t n, const double *x, const double *theta1,
                                 const double *theta2, double *by_x, double *by_theta1,
                                 double *by_theta2);

/* Maximum-likelihood estimates alone, which are NaN if the data are constant or leave the support.
 * pigcore_ig_fit_with and pigcore_pig_fit_with, below, add the standard errors and a status. A PIG
 * fit also gives the precision phi = theta1 + theta2 and the mean eta = theta1/phi. */
typedef struct pigcore_ig_fit_t {
    double mu, lam, loglik;
} pigcore_ig_fit_t;

typedef struct pigcore_pig_fit_t {
    double theta1, theta2, eta, phi, loglik;
    int64_t n_iter;
    int converged;
} pigcore_pig_fit_t;

pigcore_ig_fit_t pigcore_ig_fit(const double *x, int64_t n);
pigcore_pig_fit_t pigcore_pig_fit(const double *x, int64_t n);

/* The whole state of a random number generator. It is plain data: copy it to save a position. */
typedef struct pigcore_rng {
    uint64_t opaque[168];
} pigcore_rng;

/* Every pair of a 128-bit key and a stream number starts an independent sequence. Give the threads
 * or processes of one run the same key and different streams. */
void pigcore_rng_seed(pigcore_rng *rng, uint64_t key0, uint64_t key1, uint64_t stream);

/* 0, or PIGCORE_BAD_RNG if the generator is null, was never seeded or is damaged. */
int pigcore_rng_status(const pigcore_rng *rng);

/* Standard variates. A uniform one is never 0 or 1, and the gamma law has the scale 1. */
double pigcore_uniform_rvs(pigcore_rng *rng);
double pigcore_normal_rvs(pigcore_rng *rng);
double pigcore_exponential_rvs(pigcore_rng *rng);
double pigcore_gamma_rvs(pigcore_rng *rng, double shape);
void pigcore_uniform_rvs_array(pigcore_rng *rng, int64_t n, double *out);
void pigcore_normal_rvs_array(pigcore_rng *rng, int64_t n, double *out);
void pigcore_exponential_rvs_array(pigcore_rng *rng, int64_t n, double *out);
void pigcore_gamma_rvs_array(pigcore_rng *rng, int64_t n, double shape, double *out);

/* Draws from the IG and PIG laws. */
double pigcore_ig_rvs(pigcore_rng *rng, double mu, double lam);
double pigcore_pig_rvs(pigcore_rng *rng, double theta1, double theta2);
void pigcore_ig_rvs_array(pigcore_rng *rng, int64_t n, double mu, double lam, double *out);
void pigcore_pig_rvs_array(pigcore_rng *rng, int64_t n, double theta1, double theta2, double *out);
void pigcore_ig_rvs_each(pigcore_rng *rng, int64_t n, const double *mu, const double *lam,
                         double *out);
void pigcore_pig_rvs_each(pigcore_rng *rng, int64_t n, const double *theta1, const double *theta2,
                          double *out);

/* Draws from the IG or PIG law, truncated to the range from low to high. An empty range gives
 * NaN. */
double pigcore_ig_truncated_rvs(pigcore_rng *rng, double mu, double lam, double low, double high);
void pigcore_ig_truncated_rvs_array(pigcore_rng *rng, int64_t n, double mu, double lam, double low,
                                    double high, double *out);
void pigcore_ig_truncated_rvs_each(pigcore_rng *rng, int64_t n, const double *mu, const double *lam,
                                   const double *low, const double *high, double *out);
double pigcore_pig_truncated_rvs(pigcore_rng *rng, double theta1, double theta2, double low,
                                 double high);
void pigcore_pig_truncated_rvs_array(pigcore_rng *rng, int64_t n, double theta1, double theta2,
                                     double low, double high, double *out);
void pigcore_pig_truncated_rvs_each(pigcore_rng *rng, int64_t n, const double *theta1,
                                    const double *theta2, const double *low, const double *high,
                                    double *out);

/* Generalized IG draws, with a density in proportion to x^(p - 1) exp(-(a x + b/x)/2). a may be 0
 * if p < 0, and b may be 0 if p > 0. */
double pigcore_gig_rvs(pigcore_rng *rng, double p, double a, double b);
void pigcore_gig_rvs_array(pigcore_rng *rng, int64_t n, double p, double a, double b, double *out);
void pigcore_gig_rvs_each(pigcore_rng *rng, int64_t n, const double *p, const double *a,
                          const double *b, double *out);

/* Tails and quantiles of the t, F and chi-square laws, named as those of the IG law are. The
 * degrees of freedom need not be whole. Those of t, and the second of F, may be infinite. */
double pigcore_t_sf(double x, double df);
double pigcore_t_isf(double p, double df);
double pigcore_f_sf(double x, double df1, double df2);
double pigcore_f_isf(double p, double df1, double df2);
double pigcore_chi2_cdf(double x, double df);
double pigcore_chi2_sf(double x, double df);
double pigcore_chi2_ppf(double p, double df);
double pigcore_chi2_isf(double p, double df);

/* Fits, tests and intervals
 *
 * Each procedure, option and field is the one of that name in Python, whose reference describes it.
 * A result's `status` is 0, or a sum of these flags. Those in PIGCORE_ERRORS are what Python would
 * raise, and make every figure NaN. The others are what it would warn of, or print below
 * the result. */
enum {
    PIGCORE_BAD_ARGUMENT = 1,
    PIGCORE_BAD_OPTION = 2,
    PIGCORE_BAD_RNG = 4,
    PIGCORE_NO_WORK_SPACE = 8,
    PIGCORE_TOO_FEW_VALUES = 16,
    PIGCORE_MISSING_VALUE = 32,
    PIGCORE_OUTSIDE_SUPPORT = 64,
    PIGCORE_CONSTANT_DATA = 128,
    PIGCORE_EXTREME_SPREAD = 256,
    PIGCORE_ERRORS = 65535,
    PIGCORE_NOT_CONVERGED = 65536,
    PIGCORE_MULTIMODAL = 131072,
    PIGCORE_DRAGGED = 262144,
    PIGCORE_FAILED_RESAMPLES = 524288,
    PIGCORE_UNMODIFIED = 1048576,
    PIGCORE_TIED = 2097152,
    PIGCORE_OFF_GRID = 4194304
};

/* A sentence on the first flag of a status, in the order above. */
const char *pigcore_status_message(int status);

/* The choices for a parameter, an alternative, a contrast, a method or a statistic. Each stands for
 * its own name in lower case, which is Python's word for it. PIGCORE_RATIO is a contrast and also a
 * method. */
enum {
    PIGCORE_DEFAULT = 0,
    PIGCORE_MU = 1,
    PIGCORE_LAM = 2,
    PIGCORE_ETA = 3,
    PIGCORE_PHI = 4,
    PIGCORE_TWO_SIDED = 5,
    PIGCORE_LESS = 6,
    PIGCORE_GREATER = 7,
    PIGCORE_DIFFERENCE = 8,
    PIGCORE_RATIO = 9,
    PIGCORE_MLE = 10,
    PIGCORE_MOMENTS = 11,
    PIGCORE_NEWTON = 12,
    PIGCORE_MM = 13,
    PIGCORE_EXACT = 14,
    PIGCORE_WALD = 15,
    PIGCORE_PROFILE = 16,
    PIGCORE_BASIC = 17,
    PIGCORE_STUDENTIZED = 18,
    PIGCORE_BOOTSTRAP = 19,
    PIGCORE_GPQ = 20,
    PIGCORE_MLR = 21,
    PIGCORE_COMMON_SHAPE = 22,
    PIGCORE_FIDUCIAL = 23,
    PIGCORE_AD = 24,
    PIGCORE_CVM = 25,
    PIGCORE_KS = 26
};

/* The value of a real option that is not given. It is not NaN, so that a NaN is refused. */
#define PIGCORE_NONE (-1e308)

/* Start from pigcore_default_options, or pass a null pointer for those defaults. A procedure
 * refuses a method or an alternative that it lacks, and ignores any other option that it does not
 * list. */
typedef struct pigcore_options {
    double confidence_level; /* 0.95 */
    int alternative;         /* PIGCORE_TWO_SIDED */
    int method;              /* PIGCORE_DEFAULT */
    int contrast;            /* PIGCORE_RATIO */
    int small_sample;        /* 0 */
    double null;             /* PIGCORE_NONE, which tests for equal means */
    double eta;              /* PIGCORE_NONE, which leaves the mean free */
    int64_t n_resamples;     /* 0, which is Python's default for the procedure */
    int64_t max_iter;        /* 0, which is 200 for Newton's method and 100000 for MM */
    pigcore_rng *rng;        /* needed to resample */
    void *work;              /* needed to resample, and for more than 64 groups */
    int equal_lam;           /* 1 */
    int statistic;           /* PIGCORE_AD */
    double resolution;       /* PIGCORE_NONE, for data that were not rounded */
    int64_t reserved[14];
} pigcore_options;

pigcore_options pigcore_default_options(void);

/* The bytes of work space that any procedure needs for n values in all, with this n_resamples or a
 * smaller one. For a `_many` function, n counts the values of one sample or one set of groups. */
size_t pigcore_work_size(int64_t n, const pigcore_options *options);

typedef struct pigcore_ig_fit_result {
    double mu, lam, mu_se, lam_se, loglik;
    int64_t nobs;
    int status;
    int64_t reserved[3];
} pigcore_ig_fit_result;

typedef struct pigcore_pig_fit_result {
    double theta1, theta2, eta, phi, eta_se, phi_se;
    double cov[2][2];
    double loglik;
    int64_t nobs, n_iter;
    int converged, multimodal, dragged, status;
    int64_t reserved[3];
} pigcore_pig_fit_result;

typedef struct pigcore_mm_step_result {
    double theta1, theta2;
    int status;
    int64_t reserved[3];
} pigcore_mm_step_result;

typedef struct pigcore_interval {
    double low, high;
    int64_t n_failed;
    int status;
    int64_t reserved[4];
} pigcore_interval;

/* The statistic has the F law, with df and df_error degrees of freedom. If df_error is infinite, it
 * has the chi-square law. */
typedef struct pigcore_significance_result {
    double statistic, pvalue, df, df_error;
    int status;
    int64_t reserved[3];
} pigcore_significance_result;

typedef struct pigcore_comparison_result {
    double estimate, low, high, pvalue, both_infinite;
    int status;
    int64_t reserved[4];
} pigcore_comparison_result;

/* In a fit of several groups, the errors are NaN, and so is each estimate that the groups do not
 * share. pigcore_pig_common_phi_fit, or a fit of each group alone, has those. */
typedef struct pigcore_likelihood_ratio_result {
    double statistic, pvalue, df;
    int64_t n_failed;
    int converged, status;
    pigcore_pig_fit_result null_fit, alternative_fit;
    int64_t reserved[4];
} pigcore_likelihood_ratio_result;

typedef struct pigcore_goodness_of_fit_result {
    double statistic, pvalue;
    int64_t n_failed;
    int status;
    pigcore_pig_fit_result fit;
    int64_t reserved[4];
} pigcore_goodness_of_fit_result;

/* A procedure's `_many` form takes `count` samples of one size, end to end, and writes a result for
 * each to `out`. It returns every flag that any of them has. It is several times faster on short
 * samples, since it puts one in each vector lane.
 *
 * A procedure on k groups, of which there may be up to 65536, takes them end to end in x, and their
 * sizes. Its `_many` form takes `count` such sets, end to end. */

/* Fit an IG law. Options: method. */
pigcore_ig_fit_result pigcore_ig_fit_with(const double *x, int64_t n,
                                          const pigcore_options *options);
int pigcore_ig_fit_many(int64_t count, const double *x, int64_t n, const pigcore_options *options,
                        pigcore_ig_fit_result *out);

/* An interval or a bound for the IG mu or lam.
 * Options: method, confidence_level, n_resamples, rng, alternative. */
pigcore_interval pigcore_ig_confidence_interval(const double *x, int64_t n, int parameter,
                                                const pigcore_options *options);
int pigcore_ig_confidence_interval_many(int64_t count, const double *x, int64_t n, int parameter,
                                        const pigcore_options *options, pigcore_interval *out);

/* An exact interval for one more IG observation. Options: confidence_level. */
pigcore_interval pigcore_ig_prediction_interval(const double *x, int64_t n,
                                                const pigcore_options *options);
int pigcore_ig_prediction_interval_many(int64_t count, const double *x, int64_t n,
                                        const pigcore_options *options, pigcore_interval *out);

/* Test exactly whether an IG mean is mu0. Options: alternative. */
pigcore_significance_result pigcore_ig_mean_test(const double *x, int64_t n, double mu0,
                                                 const pigcore_options *options);
int pigcore_ig_mean_test_many(int64_t count, const double *x, int64_t n, double mu0,
                              const pigcore_options *options, pigcore_significance_result *out);

/* Test whether IG groups have the same mean: exactly if they have a common lam, and otherwise by
 * Welch's test. Only that one heeds n_resamples. Options: equal_lam, n_resamples, rng. */
pigcore_significance_result pigcore_ig_equal_means_test(const double *x, const int64_t *sizes,
                                                        int64_t k, const pigcore_options *options);
int pigcore_ig_equal_means_test_many(int64_t count, const double *x, const int64_t *sizes,
                                     int64_t k, const pigcore_options *options,
                                     pigcore_significance_result *out);

/* Test whether IG groups have the same lam, by Bartlett's test. */
pigcore_significance_result pigcore_ig_equal_lam_test(const double *x, const int64_t *sizes,
                                                      int64_t k, const pigcore_options *options);
int pigcore_ig_equal_lam_test_many(int64_t count, const double *x, const int64_t *sizes, int64_t k,
                                   const pigcore_options *options,
                                   pigcore_significance_result *out);

/* Draw n_resamples fiducial pivots of the IG mu and lam, which are 10000 by default. It returns the
 * status, and needs no work space. Options: n_resamples, rng. */
int pigcore_ig_pivots(const double *x, int64_t n, const pigcore_options *options, double *mu,
                      double *lam);

/* An interval and a test for the ratio or the difference of two IG means.
 * Options: contrast, null, alternative, method, confidence_level, n_resamples, rng. */
pigcore_comparison_result pigcore_ig_compare_means(const double *x, int64_t n, const double *y,
                                                   int64_t m, const pigcore_options *options);
int pigcore_ig_compare_means_many(int64_t count, const double *x, int64_t n, const double *y,
                                  int64_t m, const pigcore_options *options,
                                  pigcore_comparison_result *out);

/* Fit a PIG law, whose mean may be fixed. Options: eta, method, max_iter. */
pigcore_pig_fit_result pigcore_pig_fit_with(const double *x, int64_t n,
                                            const pigcore_options *options);
int pigcore_pig_fit_many(int64_t count, const double *x, int64_t n, const pigcore_options *options,
                         pigcore_pig_fit_result *out);

/* Fit PIG groups with their own means and one phi, and give a result for each group. Its errors are
 * NaN, and its loglik, n_iter and flags are those of the whole fit. Options: method, max_iter. */
int pigcore_pig_common_phi_fit(const double *x, const int64_t *sizes, int64_t k,
                               const pigcore_options *options, pigcore_pig_fit_result *out);

/* One step of the MM algorithm for a PIG sample, from theta1 and theta2. Options: eta. */
pigcore_mm_step_result pigcore_pig_mm_step(const double *x, int64_t n, double theta1, double theta2,
                                           const pigcore_options *options);

/* An interval or a bound for the PIG parameter eta or phi.
 * Options: method, confidence_level, small_sample, n_resamples, rng, alternative. */
pigcore_interval pigcore_pig_confidence_interval(const double *x, int64_t n, int parameter,
                                                 const pigcore_options *options);
int pigcore_pig_confidence_interval_many(int64_t count, const double *x, int64_t n, int parameter,
                                         const pigcore_options *options, pigcore_interval *out);

/* Test whether a PIG mean is eta0.
 * Options: small_sample, method, n_resamples, rng, max_iter, alternative. */
pigcore_likelihood_ratio_result pigcore_pig_mean_test(const double *x, int64_t n, double eta0,
                                                      const pigcore_options *options);
int pigcore_pig_mean_test_many(int64_t count, const double *x, int64_t n, double eta0,
                               const pigcore_options *options,
                               pigcore_likelihood_ratio_result *out);

/* Test whether a PIG law is symmetric about 1/2.
 * Options: small_sample, method, n_resamples, rng, max_iter, alternative. */
pigcore_likelihood_ratio_result pigcore_pig_symmetry_test(const double *x, int64_t n,
                                                          const pigcore_options *options);
int pigcore_pig_symmetry_test_many(int64_t count, const double *x, int64_t n,
                                   const pigcore_options *options,
                                   pigcore_likelihood_ratio_result *out);

/* Test whether PIG groups with a common phi have the same mean.
 * Options: small_sample, method, n_resamples, rng, max_iter. */
pigcore_likelihood_ratio_result pigcore_pig_equal_means_test(const double *x, const int64_t *sizes,
                                                             int64_t k,
                                                             const pigcore_options *options);
int pigcore_pig_equal_means_test_many(int64_t count, const double *x, const int64_t *sizes,
                                      int64_t k, const pigcore_options *options,
                                      pigcore_likelihood_ratio_result *out);

/* Test whether PIG groups have the same phi, whatever their means.
 * Options: small_sample, method, n_resamples, rng, max_iter. */
pigcore_likelihood_ratio_result pigcore_pig_equal_precision_test(const double *x,
                                                                 const int64_t *sizes, int64_t k,
                                                                 const pigcore_options *options);
int pigcore_pig_equal_precision_test_many(int64_t count, const double *x, const int64_t *sizes,
                                          int64_t k, const pigcore_options *options,
                                          pigcore_likelihood_ratio_result *out);

/* Test whether a sample of three or more values comes from some PIG law.
 * Options: statistic, n_resamples, resolution, rng. */
pigcore_goodness_of_fit_result pigcore_pig_goodness_of_fit(const double *x, int64_t n,
                                                           const pigcore_options *options);
int pigcore_pig_goodness_of_fit_many(int64_t count, const double *x, int64_t n,
                                     const pigcore_options *options,
                                     pigcore_goodness_of_fit_result *out);

#ifdef PIGCORE_BUILDING_SHARED
#pragma GCC visibility pop
#endif

#ifdef __cplusplus
}
#endif

#endif
