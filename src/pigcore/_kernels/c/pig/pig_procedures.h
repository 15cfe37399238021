/* The likelihood-ratio tests, the confidence intervals and the test of fit for PIG samples.
 *
 * Each has a form for one problem, which may resample and returns -1 if interrupted. A form for a
 * block puts a problem in each vector lane, and returns the lanes that it leaves to the first. */
#pragma once

#include "pig/pig_fits.h"

/* A null hypothesis is named by its structure, and is tested against the next wider one:
 * PC_FIXED_MEAN for one sample, and PC_POOLED or PC_COMMON_PHI for several. */
static inline pc_structure pc_alternative_to(pc_structure null) {
    return null == PC_COMMON_PHI ? PC_SEPARATE : null == PC_POOLED ? PC_COMMON_PHI : PC_POOLED;
}

/* `statistic` and `pvalue` are NaN unless both fits converged. `is_unmodified` says that the
 * modified root was asked for and does not exist, so that the plain one stands in for it. */
typedef struct {
    double statistic, df, pvalue, converged, n_failed, is_unmodified;
} pc_ratio_test;

/* Receives each test and its two fits. The problems are numbered from `first`. */
typedef struct {
    void (*take)(void *context, int64_t number, const pc_ratio_test *test, const pc_pig_fit *null,
                 const pc_pig_fit *alternative);
    void *context;
    int64_t first;
} pc_test_receiver;

/* `eta0` is the mean for PC_FIXED_MEAN, which alone may be one-sided. `groups` is room for twice
 * `count` of them. */
int pigcore__pig_test(const pc_call *call, pc_structure null, const pc_sample *samples,
                      int64_t count, double eta0, pc_group *groups,
                      const pc_test_receiver *receiver);
pc_lane_set pigcore__pig_tests(const pc_call *call, pc_structure null, const pc_lanes *samples,
                               int64_t count, const double *eta0, const pc_test_receiver *receiver);

/* The interval or the bound for call->parameter. An end is NaN, and `converged` is 0, if a fit
 * failed. */
typedef struct {
    double low, high, n_failed, converged, multimodal, dragged, is_unmodified;
} pc_pig_interval;

static inline int pc_is_pig_bootstrap(int method) {
    return method == PIGCORE_BOOTSTRAP || method == PIGCORE_STUDENTIZED;
}

int pigcore__pig_interval(const pc_call *call, const pc_sample *sample, pc_pig_interval *out);
pc_lane_set pigcore__pig_intervals(const pc_call *call, const pc_lanes *samples,
                                   pc_pig_interval *out);

/* A fit, and a test of it. The statistic and the p-value are NaN unless the fit converged. */
typedef struct {
    double statistic, pvalue, n_failed, is_tied, is_off_grid;
    pc_pig_estimates fit;
} pc_pig_tested_fit;

int pigcore__pig_goodness_of_fit(const pc_call *call, const pc_sample *sample,
                                 pc_pig_tested_fit *out);

/* The bytes of work space to resample n values in `count` groups, storing `n_pivots` replicates. A
 * test stores none, and an interval all. */
size_t pigcore__pig_work_size(int64_t n, int64_t count, int64_t n_pivots);
