/* The parametric bootstraps of PIG samples. Each replicate has a random stream of its own, so the
 * results do not depend on how threads share them. */
#pragma once

#include "numerics/edf.h"
#include "pig/pig_procedures.h"

/* Sets the p-value of a test and its number of failed refits, by drawing from its `null_fit`. A
 * one-sided test compares signed roots, of which the observed one is `root`. These roots
 * are positive if the estimate is above the null value, unlike those of pig_profile.h. */
int pigcore__pig_resample_test(const pc_call *call, pc_structure null, const pc_sample *samples,
                               int64_t count, const pc_pig_fit *null_fit, double root,
                               pc_ratio_test *test);

/* Draws pivots for logit(eta) or log(phi) from the law of `fit`. A pivot is the studentized error
 * of the estimate for PIGCORE_STUDENTIZED, and otherwise the square root of the likelihood-ratio
 * statistic at the true value. For a bound, that root has the sign of the error. It points `pivots`
 * at those whose refits converged, in the work space, and sets their number. */
int pigcore__pig_resample_pivots(const pc_call *call, const pc_sample *sample,
                                 const pc_pig_fit *fit, double **pivots, int64_t *n_pivots);

/* The points origin + k step, to which data were rounded. There are none unless `step` is positive.
 */
typedef struct {
    double origin, step;
} pc_grid;

/* Sets the p-value of a test of fit and its number of failed refits, by drawing from the `law`. */
int pigcore__pig_resample_fit(const pc_call *call, const pc_sample *sample, const pc_group *law,
                              pc_grid grid, pc_pig_tested_fit *test);

/* The statistic of that test for the values x, and the work space that it needs for n of them. */
size_t pigcore__pig_statistic_size(int64_t n);
pc_edf pigcore__pig_statistic_space(int64_t n, void **work);
int pigcore__pig_statistic(int statistic, const double *x, const pc_group *law, const pc_edf *space,
                           const pc_checkpoints *checkpoints, double *value);
