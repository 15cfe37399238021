/* Arithmetic on k x k matrices, with a matrix in each vector lane. The loops unroll if k is a
 * constant. */
#pragma once

#include "numerics/solver.h"
#include "simd/simd.h"

INLINE vdouble pc_dot(int64_t k, const vdouble *a, const vdouble *b) {
    vdouble sum = v_set(0);
    for (int64_t j = 0; j < k; j++) sum += a[j] * b[j];
    return sum;
}

/* a' matrix b */
INLINE vdouble pc_form(int64_t k, const vdouble *a, const vdouble *matrix, const vdouble *b) {
    vdouble sum = v_set(0);
    for (int64_t i = 0; i < k; i++) sum += a[i] * pc_dot(k, matrix + i * k, b);
    return sum;
}

/* Replaces a matrix by its factors L and U, with the pivots on the diagonal. Rows are never
 * exchanged, so the matrix should be near one that is positive definite. */
INLINE int pc_factor(int64_t k, vdouble *matrix, const pc_checkpoints *checks) {
    for (int64_t j = 0; j < k; j++) {
        for (int64_t i = j + 1; i < k; i++) {
            const vdouble multiple = matrix[i * k + j] /= matrix[j * k + j];
            for (int64_t m = j + 1; m < k; m++) matrix[i * k + m] -= multiple * matrix[j * k + m];
        }
        if (k > 16) TRY(pc_pass_checkpoint(checks, k * k / 16));
    }
    return 0;
}

/* Replaces b by the solution of L U x = b. */
INLINE void pc_solve(int64_t k, const vdouble *factors, vdouble *b) {
    for (int64_t i = 1; i < k; i++) b[i] -= pc_dot(i, factors + i * k, b);
    for (int64_t i = k - 1; i >= 0; i--) {
        b[i] -= pc_dot(k - 1 - i, factors + i * k + i + 1, b + i + 1);
        b[i] /= factors[i * k + i];
    }
}
