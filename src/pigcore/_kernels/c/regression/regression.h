/* Passes over the rows of a regression, for every law. */
#pragma once

#include <math.h>

#include "numerics/columns.h"

/* No switch on these has a default, so the compiler lists the places that a new one must fill. */
typedef enum {
    PC_PIG_FAMILY,
    PC_IG_FAMILY,
    PC_CENSORED_FAMILY, /* IG, where each response lies between `low` and `high` */
    PC_INTERIOR_FAMILY, /* PIG, where a response of 0 or 1 is skipped */
    PC_MASS_FAMILY      /* the two predictors are the log odds of a 0 and of a 1 against neither */
} pc_family;
typedef enum {
    PC_LOGIT,
    PC_PROBIT,
    PC_CLOGLOG,
    PC_LOGLOG,
    PC_CAUCHIT,
    PC_LOG_LINK,
    PC_IDENTITY,
    PC_INVERSE,
    PC_INVERSE_SQUARED
} pc_link;

/* The predictor is this power of the mean, where 0 stands for a function with no units. */
static inline double pc_link_power(pc_link link) {
    switch (link) {
    case PC_IDENTITY: return 1;
    case PC_INVERSE: return -1;
    case PC_INVERSE_SQUARED: return -2;
    case PC_LOGIT:
    case PC_PROBIT:
    case PC_CLOGLOG:
    case PC_LOGLOG:
    case PC_CAUCHIT:
    case PC_LOG_LINK: break;
    }
    return 0;
}

/* A model has a predictor of the mean, and one of tau: log(phi) or log(lam). */
typedef struct {
    pc_family family;
    pc_link link;       /* one that does not suit the family gives NaN */
    int least_squares;  /* IG: minimise the sum of (y - mu)^2 instead; needs shape_power = 2 */
    double shape_power; /* IG: a row's shape is exp(tau) weight mu^shape_power */
    double log_mu_coef; /* IG: the coefficient of log(mu); the likelihood's is shape_power/2 */
    double tau_shift;   /* added to every row's tau */
    int has_mass[2];    /* masses: whether 0 and 1 can occur */
    pc_columns mean, precision; /* the mean's coefficients come first */
    const double *y, *low, *high;
    const double *weights, *offset, *tau_offset; /* or NULL. PIG weights are frequencies */
} pc_regression;

/* A tau at which the log-likelihood is n tau/2 less a term in proportion to exp(tau). */
static inline double pc_regression_trial_tau(const pc_regression *model) {
    switch (model->family) {
    case PC_MASS_FAMILY: return 0;
    case PC_INTERIOR_FAMILY:
    case PC_PIG_FAMILY: return 200;
    case PC_CENSORED_FAMILY:
    case PC_IG_FAMILY: return (1 - model->least_squares - model->shape_power) * log(model->y[0]);
    }
    return NAN;
}

/* Each row's derivatives by its two predictors, with room for a whole number of vectors. */
typedef struct {
    double *score_linear, *score_tau, *information_linear, *information_mixed, *information_tau;
} pc_row_derivatives;

typedef struct {
    double loglik;           /* NaN outside the link's domain. IG: without the terms in y alone */
    double tau_information;  /* the information about tau_shift */
    double *score;           /* a value for each column */
    double *information;     /* minus the Hessian: a lower triangle */
    pc_row_derivatives rows; /* NULL, or for a model with no columns, where to write them */
} pc_regression_sums;

/* The modified Hessian takes each row's second derivatives as negative and drops the mixed one, so
 * that the information is positive definite far from a maximum. */
enum { PC_NO_DERIVATIVES, PC_EXACT_HESSIAN, PC_MODIFIED_HESSIAN };

/* Adds rows from `start`, a multiple of 8, to `stop`. */
void pc_regression_add(const pc_regression *model, const double *coefficients, int mode,
                       int64_t start, int64_t stop, pc_regression_sums *sums);

/* For an IG model whose means are a multiple of the predictor h, with q the shape power: adds the
 * sums of w h^q y/h^2, w h^q/h, w h^q/y and log h. */
void pc_regression_ray(const pc_regression *model, const double *coefficients, int64_t start,
                       int64_t stop, double sums[4]);
