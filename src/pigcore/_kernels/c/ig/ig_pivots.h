/* Fiducial pivots of the IG mean and shape. Quantiles of any function of them bound that function.
 *
 * For n values with the mean m, and v = mean(1/x) - 1/m, n lam v is chi-square(n - 1), which gives
 * the pivot of lam. That of mu is the root of cdf(m; mu, n lam) = U, for a uniform U. As a function
 * of m/mu, that cdf is itself the cdf of
 *
 *     1 + Z/r - E/(2 r^2),   with r^2 = n lam/m,
 *
 * for a standard normal Z and a standard exponential E. So the root is drawn, and never sought. It
 * is infinite where that variate is not positive. */
#pragma once

#include "numerics/order_statistic.h"
#include "random/stream.h"

/* Draws count <= PC_MAX_DRAWS pivots of m/mu and of n lam v/2, for a sample whose estimate of
 * mu/lam is `cv2`. Both arrays have room for PC_MAX_DRAWS values. */
void pigcore__ig_draw_pivots(pc_stream *stream, int64_t count, double n, double cv2,
                             double *mean_ratios, double *gammas);
