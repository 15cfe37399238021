/* pigcore for C and C++: the inverse Gaussian (IG) and proportional inverse Gaussian (PIG) laws.
 *
 * Link with -lpigcore -lm. There is no set-up call: the first use picks the best instruction set.
 * Nothing allocates, and every function may be called from many threads at once, each thread with
 * its own generator. An invalid parameter gives NaN. Floating-point flags may be raised by
 * intermediate values, so do not call these functions with floating-point traps enabled.
 *
 * An `_array` function uses the same parameters for all n values, and an `_each` function takes an
 * array of n for each parameter. Both are several times faster per value than the scalar functions.
 * An output may be the same array as an input, but must not overlap one in any other way. */
#ifndef PIGCORE_H
#define PIGCORE_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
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

/* Maximum-likelihood fits. The estimates are NaN if the data are constant or leave the support. A
 * PIG fit also gives the precision phi = theta1 + theta2 and the mean eta = theta1/phi. */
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

#ifdef __cplusplus
}
#endif

#endif
