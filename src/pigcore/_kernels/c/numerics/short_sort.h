/* Sorting a few dozen values. */
#pragma once

#include <stdint.h>

/* Writes the n values of x, none of which may be NaN, to `sorted` in increasing order. The time
 * grows as n^2. */
void pigcore__sort_short(int64_t n, const double *x, double *sorted);
