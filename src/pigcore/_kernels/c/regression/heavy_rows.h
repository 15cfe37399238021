/* The rows of a PIG regression whose fitted laws are heavy-tailed. */
#pragma once

#include "regression/regression.h"

/* Counts the rows whose mean is within 0.1 of an end and whose smaller theta is below `limit`.
 * `predictors` holds the means' predictors. The frequencies may be NULL. */
double pigcore__count_heavy_rows(pc_link link, const double *predictors, const double *log_phis,
                                 const double *frequencies, int64_t n, double limit);
