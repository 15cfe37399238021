/* The deviances of an IG regression, and related sums that do not involve lam. A row's shape is
 * lam w mu^q, where q is the shape power and w the variance weight. Its curvature is w mu^(q - 1),
 * and its deviance is the curvature times y/mu + mu/y - 2. */
#pragma once

#include "regression/regression.h"

typedef struct {
    pc_link link;
    double shape_power;
    const double *y;
    const double *weights, *frequencies; /* Either may be NULL. */
    const double *predictors;
} pc_ig_fitted_rows;

/* The sums count each row by its frequency. */
typedef struct {
    double deviance, curvature;
    double log_terms; /* the sum of log(w mu^q / y^3) */
    double largest;   /* the largest deviance of one observation */
} pc_ig_deviance_sums;

/* Writes the deviances and curvatures of n rows, and adds them to `sums`. */
void pigcore__ig_deviances(const pc_ig_fitted_rows *rows, int64_t n, double *deviances,
                           double *curvatures, pc_ig_deviance_sums *sums);

/* Fits the means mu = s h, where h holds the n `predictors`. Sets `scale` to the best s, and
 * returns twice the log-likelihood there, with lam profiled out, up to a constant. */
double pigcore__ig_ray_height(const pc_ig_fitted_rows *rows, int64_t n, double *scale);
