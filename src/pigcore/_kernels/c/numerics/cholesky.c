/* The small matrices of columns.h. */
#include <float.h>
#include <math.h>

#include "numerics/columns.h"

int pc_cholesky(int64_t k, const double *matrix, double ridge, double *lower) {
    for (int64_t i = 0; i < k; i++) {
        for (int64_t j = 0; j <= i; j++) {
            double total = matrix[i * k + j] * (1 + ridge * (i == j));
            for (int64_t m = 0; m < j; m++) total -= lower[i * k + m] * lower[j * k + m];
            if (j == i && !(total > 4 * DBL_EPSILON * fabs(matrix[i * k + i]))) return 0;
            lower[i * k + j] = j < i ? total / lower[j * k + j] : sqrt(total);
        }
    }
    return 1;
}

double pc_cholesky_solve(int64_t k, const double *lower, double *b) {
    double square = 0;
    for (int64_t i = 0; i < k; i++) {
        double total = b[i];
        for (int64_t m = 0; m < i; m++) total -= lower[i * k + m] * b[m];
        b[i] = total / lower[i * k + i];
        square += b[i] * b[i];
    }
    for (int64_t i = k - 1; i >= 0; i--) {
        b[i] /= lower[i * k + i];
        for (int64_t m = 0; m < i; m++) b[m] -= lower[i * k + m] * b[i];
    }
    return square;
}

void pc_invert_lower(int64_t k, const double *lower, double *out) {
    for (int64_t i = 0; i < k; i++) {
        for (int64_t j = 0; j <= i; j++) {
            double total = i == j;
            for (int64_t m = j; m < i; m++) total -= lower[i * k + m] * out[m * k + j];
            out[i * k + j] = total / lower[i * k + i];
        }
    }
}
