/* Cholesky factors of k x k matrices. Only lower triangles are read and written.
 *
 * A function that takes `checks` returns -1 if a checkpoint interrupts it, as after Ctrl-C.
 * `checks` may be NULL. */
#pragma once

#include "numerics/solver.h"

/* Factors a matrix as L L', after multiplying its diagonal by 1 + ridge. Returns 1 on success, and
 * 0 if a pivot is negative or too small to tell from rounding error. */
int pigcore__cholesky(int64_t k, const double *matrix, double ridge, double *lower,
                      const pc_checkpoints *checks);

/* Factors a Gram matrix that may be singular. A column of L is 0 where the pivot is under
 * `tolerance` times the diagonal entry: that variable is a combination of the earlier ones. */
int pigcore__semidefinite_cholesky(int64_t k, const double *matrix, double tolerance, double *lower,
                                   const pc_checkpoints *checks);

/* Replaces b by the solution of L L' x = b, and returns b'x. */
double pigcore__cholesky_solve(int64_t k, const double *lower, double *b);

/* The inverse of L, for a small matrix. */
void pigcore__invert_lower(int64_t k, const double *lower, double *out);

/* The inverse of L L', for a matrix of any size. `work` has room for k x k values. */
int pigcore__cholesky_inverse(int64_t k, const double *lower, double *work, double *out,
                              const pc_checkpoints *checks);

/* The length of the inverse of L times each of `count` vectors. For the factor of an information
 * matrix, that is the standard error of each such combination. `work` has room for k values. */
int pigcore__inverse_norms(int64_t k, const double *lower, int64_t count, const double *vectors,
                           double *work, double *norms, const pc_checkpoints *checks);
