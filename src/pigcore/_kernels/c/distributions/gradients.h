/* The derivatives of the log-densities and of the log-tails, by x and by each parameter. They
 * are NaN where that logarithm is -inf, and for an invalid parameter. */
#pragma once

#include "distributions/laws.h"

/* `out` holds the arrays for the three derivatives. One that is NULL is skipped, and any may be the
 * same array as an input. */
#define PC_GRADIENT_PARAMETERS                                                                     \
    (int form, int64_t n, const double *x, const pc_parameters *p, double *const out[3])
#define PC_GRADIENT_ARGUMENTS (form, n, x, p, out)

#define GRADIENT(name, function, form) void pigcore__##function PC_GRADIENT_PARAMETERS;
#include "distributions/gradients.def"
