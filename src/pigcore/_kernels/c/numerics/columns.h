/* Linear algebra for a few long columns, where BLAS would spend longer starting than working. */
#pragma once

#include <stdint.h>

/* `stride` doubles apart. NULL values stand for a column of ones. */
typedef struct {
    const double *values;
    int64_t count, stride;
} pc_columns;

/* A block of this many rows stays in the first-level cache. */
enum { PC_BLOCK_ROWS = 256 };

/* A few million multiplications, in whole blocks of rows. */
static inline int64_t pc_rows_between_checks(int64_t count) {
    return PC_BLOCK_ROWS * (1 + (1 << 22) / (PC_BLOCK_ROWS * (64 + count * count)));
}

/* exp or log, which NumPy vectorises only with AVX-512. */
void pc_exp_or_log(int take_log, int64_t n, const double *x, double *out);

/* The rest work on k x k matrices, and read and write lower triangles alone. */

/* Factors a matrix, with its diagonal times 1 + ridge, as L L'. Returns 0 if a pivot is lost. */
int pc_cholesky(int64_t k, const double *matrix, double ridge, double *lower);

/* Replaces b by the solution of L L' x = b, and returns b'x. */
double pc_cholesky_solve(int64_t k, const double *lower, double *b);

void pc_invert_lower(int64_t k, const double *lower, double *out);
