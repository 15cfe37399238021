/* The statistics that compare a law with the empirical distribution function of a sample, for any
 * law, and the signs that a sample was rounded. */
#pragma once

#include <pigcore.h>

#include "numerics/solver.h"
#include "simd/sample.h"

/* The log tails of n values under the law, and work space. `sorted` has room for n, and `starts`
 * for n + 1. */
typedef struct {
    int64_t n;
    double *lower, *upper, *sorted;
    int64_t *starts;
} pc_edf;

/* Finds the `statistic` PIGCORE_AD, PIGCORE_CVM or PIGCORE_KS, and overwrites the tails. It leaves
 * in `sorted` an increasing function of the values, in order. */
int pigcore__edf_statistic(int statistic, const pc_edf *sample, const pc_checkpoints *checkpoints,
                           double *value);

/* Turns n tails in the form PC_SIGNED_LOG, which are in `lower`, into both log tails. */
void pigcore__split_tails(int64_t n, double *lower, double *upper);

/* Turns `lower` into the cdf, and `upper` into what the statistic needs in sorted order: the logit
 * of the cdf for PIGCORE_AD, and otherwise the cdf again. Returns the sum of the log upper tails.
 */
double pigcore__edf_terms(int statistic, int64_t n, double *lower, double *upper);

/* Whether a sorted sample has so many ties that a test at 5% would reject about 7% of the time. */
int pigcore__is_tied(int64_t n, const double *sorted);

/* Whether some value is not near any grid point of this `step`. The grid passes through the largest
 * value, which goes to `largest`. */
int pigcore__is_off_grid(const pc_sample *sample, double step, double *largest);
