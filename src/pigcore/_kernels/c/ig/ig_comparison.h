/* Inference on a contrast of two IG means, which is their ratio or, if `difference` is set, their
 * difference. The methods are generalized or fiducial pivots, and the modified likelihood ratio. */
#pragma once

#include "numerics/order_statistic.h"
#include "random/stream.h"

/* The generalized pivot of a mean, G = mean/max(0, 1 + scale T), where T has Student's law with
 * `df` degrees of freedom. Only draws heed `is_fiducial`, which asks for the pivot of ig_pivots.h.
 */
typedef struct {
    double mean, scale, df, density_at_0;
    int is_fiducial;
} pc_pivot;

/* The probabilities that both pivots are finite and the contrast, G1/G2 or G1 - G2, is below or
 * above a value. `density` is that of the difference, or of the logarithm of the ratio. */
typedef struct {
    double below, above, density;
} pc_contrast_law;

/* Computes the contrast's law at `value` by quadrature. A ratio is given in units of mean1/mean2.
 * The far tails of each T, with a probability under `cutoff`, are left out. */
void pigcore__contrast_law_at(const pc_pivot pair[2], int difference, double value, double cutoff,
                              pc_contrast_law *law);

/* Like pigcore__contrast_law_at, but lowers the cutoff until it is negligible next to both
 * probabilities, however small they are. */
void pigcore__contrast_tails(const pc_pivot pair[2], int difference, double value,
                             pc_contrast_law *law);

/* The quantile of the contrast at the probability `below`. It should lie within about `width` of
 * `guess`; for a ratio, that distance is between logarithms. */
double pigcore__contrast_quantile(const pc_pivot pair[2], int difference, double below,
                                  double guess, double width);

/* Draws count <= PC_MAX_DRAWS contrasts. A contrast is undefined where both pivots are infinite:
 * there `lower` gets the least possible value and `upper` the greatest, and elsewhere they agree.
 * Adds to hits[0] the number of `lower` that are at most `null`, and to hits[1] the number of
 * `upper` that are at least `null`. */
void pigcore__contrast_draw(pc_stream *stream, int64_t count, const pc_pivot pair[2],
                            int difference, double null, double *lower, double *upper,
                            double hits[2]);

/* The modified signed root r* of the likelihood ratio, for samples of size n whose estimates of
 * mu/lam are cv2. It rises with the logarithm of the ratio under test, which is in units of
 * mean1/mean2. */
double pigcore__modified_root(const double n[2], const double cv2[2], double log_ratio);

/* The logarithm of the ratio at which r* reaches z, or an infinity if r* ends short of z. */
double pigcore__modified_root_inverse(const double n[2], const double cv2[2], double z);
