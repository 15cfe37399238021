/* The mean gain in log-likelihood of the normal linear model. See significance.h. */
#include "numerics/significance.h"

/* log(x) - digamma(x), for x > 0. The asymptotic series has an error below 1e-16 from x = 12. */
static double digamma_gap(double x) {
    static const double series[] = {1.0 / 12,  -1.0 / 120,     1.0 / 252, -1.0 / 240,
                                    1.0 / 132, -691.0 / 32760, 1.0 / 12};
    double shifted = x, steps = 0, sum = 0;
    for (; shifted < 12; shifted++) steps += 1 / shifted;
    for (int k = 6; k >= 0; k--) sum = (sum + series[k]) / (shifted * shifted);
    return sum + 0.5 / shifted + (shifted > x ? steps + log(x / shifted) : 0);
}

double pigcore__expected_gain(double nobs, double n_means, double n_precisions) {
    if (n_precisions == 0) return n_means;
    if (!(nobs > n_means && n_means >= 0 && n_precisions > 0)) return NAN;
    return nobs * (digamma_gap((nobs - n_means) / (2 * n_precisions)) - log1p(-n_means / nobs));
}
