/* What the tests share: the likelihood-ratio statistic, its small-sample corrections, and the rules
 * of a bootstrap's p-value and quantiles. */
#pragma once

#include "distributions/reference_laws.h"
#include "numerics/solver.h"

/* Twice the gain in log-likelihood of the alternative's fit over the null's. Rounding can put the
 * null's just above, which gives 0. A larger excess shows that the alternative's fit is only a
 * local maximum, and gives NaN. */
static inline double pc_likelihood_ratio(double alternative, double null, double nobs) {
    const double gain = alternative - null;
    return gain > -larger(1e-3, 1e-6 * nobs) ? 2 * larger(gain, 0) : NAN;
}

/* The corrections come from the normal linear model, which a PIG model approaches as phi grows.
 *
 * This is the F test that is equivalent to a likelihood-ratio test of `df` constraints on `n_means`
 * mean parameters. It solves statistic = nobs log(1 + df F/(nobs - n_means)) for F. */
static inline pc_f_statistic pc_equivalent_f(double statistic, double nobs, double n_means,
                                             double df) {
    return (pc_f_statistic){df, nobs - n_means, expm1(statistic / nobs) * (nobs - n_means) / df};
}

/* The mean of twice the log-likelihood that fitting gains over the true parameters. Several
 * precisions are taken to be those of equal groups. Bartlett's correction divides by the mean of a
 * likelihood-ratio statistic, which is the difference between two of these. */
double pigcore__expected_gain(double nobs, double n_means, double n_precisions);

/* Whether a replicate's statistic is at least the observed one, to within rounding. A statistic is
 * never negative, so a replicate below 0 counts as 0. */
static inline int pc_is_hit(double replicate, double observed) {
    return larger(replicate, 0) >= observed - (isinf(observed) ? 0 : 1e-10 * fabs(observed));
}

/* The standard normal cdf. */
static inline double pc_normal_cdf(double z) { return 0.5 * erfc(-z * sqrt(0.5)); }

/* The Monte Carlo p-value, from the replicates whose refits did not fail. */
static inline double pc_resampled_pvalue(double hits, double replicates) {
    return replicates > 0 ? (hits + 1) / (replicates + 1) : NAN;
}

/* The rank (count + 1) p of a bootstrap quantile, rounded down and kept from 1 to `count`. It is
 * for the bootstraps that keep a single order statistic, and so cannot interpolate. */
static inline int64_t pc_quantile_rank(double p, int64_t count) {
    return (int64_t)smaller(larger(floor((count + 1) * p * (1 + 1e-12)), 1), (double)count);
}
