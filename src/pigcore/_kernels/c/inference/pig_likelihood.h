/* Passes over one sample of proportions, all strictly between 0 and 1. */
#ifndef PC_PIG_LIKELIHOOD_H
#define PC_PIG_LIKELIHOOD_H

#include <stdint.h>

/* The sums of the fields of pig_terms, which vector/pig_likelihood.h describes. */
typedef struct {
    double loglik, a, tau, aa, a_tau, tau_tau, load1, load2;
} pc_pig_sums;

/* Adds a sample's terms to `sums`. `rest` is 1 - eta. */
void pc_pig_add_terms(int64_t n, const double *x, double eta, double rest, double phi,
                      pc_pig_sums *sums);

/* For starting values: the sums of x and of 1 - x, and the sum of z/phi - 1. */
void pc_pig_totals(int64_t n, const double *x, double totals[2]);
double pc_pig_spread(int64_t n, const double *x, double eta, double rest);

#endif
