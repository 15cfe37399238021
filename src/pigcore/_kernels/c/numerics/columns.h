/* Linear algebra for a few long columns, where BLAS would spend longer starting than working. */
#pragma once

#include <stdint.h>

/* `stride` doubles apart. NULL values stand for a column of ones. */
typedef struct {
    const double *values;
    int64_t count, stride;
} pc_columns;

/* A few million multiplications, in whole blocks of rows. */
static inline int64_t pc_rows_between_checks(int64_t count) {
    return 256 * (1 + (1 << 22) / (256 * (64 + count * count)));
}

/* Adds the lower triangle of C diag(weights) C' over some rows. NULL weights are 1. */
void pc_add_gram(const pc_columns *columns, const double *weights, int64_t start, int64_t stop,
                 double *out);

/* Solves L Q = C over some rows, by substitution. The columns of Q are `stride` apart. */
void pc_solve_columns(const double *lower, const pc_columns *columns, int64_t start, int64_t stop,
                      double *out, int64_t stride);

/* exp or log, which NumPy vectorises only with AVX-512. */
void pc_exp_or_log(int take_log, int64_t n, const double *x, double *out);

/* The rest work on k x k matrices, and read and write lower triangles alone. */

/* Factors a matrix, with its diagonal times 1 + ridge, as L L'. Returns 0 if a pivot is lost. */
int pc_cholesky(int64_t k, const double *matrix, double ridge, double *lower);

/* Replaces b by the solution of L L' x = b, and returns b'x. */
double pc_cholesky_solve(int64_t k, const double *lower, double *b);

void pc_invert_lower(int64_t k, const double *lower, double *out);

/* Replaces a symmetric matrix A by L A L'. `space` holds k x k values. */
void pc_congruence(int64_t k, const double *lower, double *matrix, double *space);
