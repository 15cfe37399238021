/* The motions and the canonical parameter of numerics/modified_root.h, for a regression of
 * lifetimes. Both come from the terms of the rows, so they serve every law. */
#pragma once

#include "regression/regression.h"

/* For each row and predictor, how its lower bound moves in log time, and how much more its upper
 * bound does if it is an interval. A row that is open below moves by its upper bound. */
typedef struct {
    double *whole[2], *widening[2];
    double step; /* of the differences along them */
    int has_intervals;
} pc_row_motions;

/* Writes both predictors for the `rows` from `start`, which are at most PC_BLOCK_ROWS. */
void pigcore__predict_rows(const pc_regression *model, const double *coefficients, int64_t start,
                           int64_t rows, double predictors[2][PC_BLOCK_ROWS]);

int pigcore__find_row_motions(const pc_regression *model, int64_t n, const double *peak,
                              const pc_checkpoints *checks, pc_row_motions *out);

int pigcore__row_canonical(const pc_regression *model, int64_t n, const double *coefficients,
                           const pc_row_motions *motions, const pc_checkpoints *checks,
                           double *values, double *jacobian);
