/* The IG sufficient statistics and estimates of a sample of n >= 1 values, all positive and
 * finite. */
#pragma once

#include "simd/lanes.h"

/* Here v = mean(1/x) - 1/mean(x). Constant data have cv2 = 0 and lam = inf. */
typedef struct {
    double n;
    double mean, lam;             /* the maximum-likelihood estimates: lam = 1/v */
    double cv2;                   /* mean times v, which estimates mu/lam and has no units */
    double moment_cv2;            /* variance/mean^2 with divisor n, which estimates the same */
    double mu_se, lam_se, loglik; /* set only by the functions that fit */
} pc_ig_statistics;

/* Sets all but the standard errors and the log-likelihood. It makes two passes over the sample,
 * with no state and no allocation. Nothing cancels, and the units of the data do not matter. */
void pigcore__ig_summarise(const pc_sample *sample, pc_ig_statistics *out);

/* Sets the estimates, their standard errors and the log-likelihood, but not moment_cv2. With
 * `by_moments`, lam is the moment estimate mean^3/variance. */
void pigcore__ig_fit(const pc_sample *sample, int by_moments, pc_ig_statistics *out);

/* The same two functions for a block with a sample in each vector lane, whose results are
 * pc_ig_statistics. Each returns the set of samples that it leaves unfinished: those whose sum or
 * spread is so extreme that they need rescaling. */
pc_lane_set pigcore__ig_summarise_lanes(const pc_lanes *lanes, pc_results out);
pc_lane_set pigcore__ig_fit_lanes(const pc_lanes *lanes, int by_moments, pc_results out);
