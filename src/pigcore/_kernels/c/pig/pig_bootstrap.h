/* The parametric bootstraps of PIG samples. Each replicate has a random stream of its own, so the
 * results do not depend on how threads share them. */
#pragma once

#include "pig/pig_procedures.h"

/* Sets the p-value of a test and its number of failed refits, by drawing from its `null_fit`. */
int pigcore__pig_resample_test(const pc_call *call, pc_structure null, const pc_sample *samples,
                               int64_t count, const pc_pig_fit *null_fit, pc_ratio_test *test);

/* Draws pivots for logit(eta) or log(phi) from the law of `fit`. A pivot is the studentized error
 * of the estimate for PIGCORE_STUDENTIZED, and otherwise the square root of the likelihood-ratio
 * statistic at the true value. It points `pivots` at those whose refits converged, in the work
 * space, and sets their number. */
int pigcore__pig_resample_pivots(const pc_call *call, const pc_sample *sample,
                                 const pc_pig_fit *fit, double **pivots, int64_t *n_pivots);
