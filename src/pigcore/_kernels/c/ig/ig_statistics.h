/* The statistics of one sample of n >= 1 values, all positive and finite. */
#pragma once

#include "simd/sample.h"

/* With v = mean(1/x) - 1/mean(x). Constant data have cv2 = 0 and lam = inf. */
typedef struct {
    double mean, lam;  /* the maximum-likelihood estimates: lam = 1/v */
    double cv2;        /* mean v, which estimates mu/lam and has no units */
    double moment_cv2; /* variance/mean^2 with divisor n, which estimates the same */
} pc_ig_statistics;

/* Two passes, with no state and no allocation. Nothing cancels, and the units do not matter. */
void pc_ig_summarise(const pc_sample *sample, pc_ig_statistics *out);

/* The mean of log x, which the log-likelihood needs as well. */
double pc_mean_log(const pc_sample *sample);
