/* The ends of exact IG confidence intervals. Each interval is the set where a quadratic is
 * negative. */
#pragma once

#include "distributions/reference_laws.h"

/* The interval of the values m u, over all u > 0 with (u - 1)^2 <= c0 + c1 u + c2 u^2. The
 * coefficients c0, c1 and c2 are not negative. */
typedef struct {
    double m, c0, c1, c2;
} pc_quadratic;

/* Finds the ends of `count` such intervals, by formulas that do not cancel. An interval starts at 0
 * if c0 >= 1, and has no upper bound if c2 >= 1. */
void pigcore__solve_quadratics(int64_t count, const pc_quadratic *given, pc_ends *out);
