/* The chi-square, F and t laws, which give the p-values of tests and the ends of intervals.
 *
 * The degrees of freedom need not be whole. Those of t, and the second of F, may be infinite. An
 * invalid argument gives NaN. Measured errors are in docs/accuracy.md. */
#pragma once

#include <stdint.h>

/* `x` is a statistic, or for a quantile a probability. */
typedef struct {
    double df, x;
} pc_statistic_with_df;

typedef struct {
    double df1, df2, x;
} pc_f_statistic;

/* P(X > x) for a chi-square or an F variate X, and P(T <= x) for a t variate T. */
void pigcore__chi_square_sf(int64_t count, const pc_statistic_with_df *at, double *out);
void pigcore__f_sf(int64_t count, const pc_f_statistic *at, double *out);
void pigcore__t_cdf(int64_t count, const pc_statistic_with_df *at, double *out);

/* P(F <= x), which keeps its digits where it is small. */
double pigcore__f_cdf(double df1, double df2, double x);

/* The points that leave the probability p below them and above them. The two searches share a
 * vector, so that the second costs little. A chi-square variate is df times F(df, infinity). */
typedef struct {
    double low, high;
} pc_ends;

pc_ends pigcore__f_quantiles(double df1, double df2, double p);

/* The point that a t variate exceeds with the probability p, and the density at 0. */
double pigcore__t_isf(double df, double p);
double pigcore__t_density_at_0(double df);
