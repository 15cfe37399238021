/* Blocked Cholesky factorisation and inversion. The columns are taken in panels of PANEL. The
 * contribution of the earlier panels is a matrix product, which the vector kernels form, so scalar
 * code does only the work inside one panel. */
#include "numerics/cholesky.h"

#include <float.h>
#include <string.h>

#include "numerics/columns.h"

enum { PANEL = 24 };

static int64_t at_most(int64_t value, int64_t limit) { return value < limit ? value : limit; }

/* Views `count` rows of a matrix, from the row `first` and the column `start` on, as a pc_columns.
 * Each row of the matrix is one column of the view. */
static pc_columns rows_of(int64_t k, const double *matrix, int64_t first, int64_t count,
                          int64_t start) {
    return (pc_columns){matrix + first * k + start, count, k};
}

/* Subtracts the earlier panels' contribution from the panel whose first column is `first`. */
static void update_panel(int64_t k, int64_t first, int64_t width, double *lower) {
    const int64_t below = first + width;
    for (int64_t start = 0; start < first; start += PC_BLOCK_ROWS) {
        const int64_t length = at_most(first - start, PC_BLOCK_ROWS);
        const pc_columns top = rows_of(k, lower, first, width, start);
        const pc_columns rest = rows_of(k, lower, below, k - below, start);
        pigcore__add_column_products(-1, &top, NULL, length, lower + first * k + first, k);
        pigcore__add_column_products(-1, &rest, &top, length, lower + below * k + first, k);
    }
}

/* Forward substitution, in place, for the entries of `row` from `first` up to but not including
 * `stop`. It uses the diagonal block of L with the same range. A zero pivot gives an entry of 0. */
static void substitute(int64_t k, const double *lower, int64_t first, int64_t stop, double *row) {
    for (int64_t j = first; j < stop; j++) {
        double total = row[j];
        for (int64_t m = first; m < j; m++) total -= row[m] * lower[j * k + m];
        row[j] = lower[j * k + j] ? total / lower[j * k + j] : 0;
    }
}

static int factor(int64_t k, const double *matrix, double ridge, double tolerance, int may_drop,
                  double *lower, const pc_checkpoints *checks) {
    for (int64_t first = 0; first < k; first += PANEL) {
        const int64_t stop = at_most(first + PANEL, k);
        for (int64_t i = first; i < k; i++) {
            for (int64_t j = first; j < stop && j <= i; j++)
                lower[i * k + j] = matrix[i * k + j] * (1 + ridge * (i == j));
        }
        update_panel(k, first, stop - first, lower);
        for (int64_t i = first; i < k; i++) {
            double *row = lower + i * k;
            substitute(k, lower, first, at_most(i, stop), row);
            if (i >= stop) continue;
            for (int64_t m = first; m < i; m++) row[i] -= row[m] * row[m];
            const int is_lost = !(row[i] > tolerance * fabs(matrix[i * k + i]));
            if (is_lost && !may_drop) return 0;
            row[i] = is_lost ? 0 : sqrt(row[i]);
        }
        TRY(pc_pass_checkpoint(checks, (k - first) * first / 4));
    }
    return 1;
}

int pigcore__cholesky(int64_t k, const double *matrix, double ridge, double *lower,
                      const pc_checkpoints *checks) {
    return factor(k, matrix, ridge, 4 * DBL_EPSILON, 0, lower, checks);
}

int pigcore__semidefinite_cholesky(int64_t k, const double *matrix, double tolerance, double *lower,
                                   const pc_checkpoints *checks) {
    return factor(k, matrix, 0, tolerance, 1, lower, checks);
}

double pigcore__cholesky_solve(int64_t k, const double *lower, double *b) {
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

void pigcore__invert_lower(int64_t k, const double *lower, double *out) {
    for (int64_t i = 0; i < k; i++) {
        for (int64_t j = 0; j <= i; j++) {
            double total = i == j;
            for (int64_t m = j; m < i; m++) total -= lower[i * k + m] * out[m * k + j];
            out[i * k + j] = total / lower[i * k + i];
        }
    }
}

/* Solves U L' = I for the upper triangle U, and then forms U U'. A row of U is 0 up to its
 * diagonal, so each product leaves out the rows that start beyond its range of columns. */
int pigcore__cholesky_inverse(int64_t k, const double *lower, double *work, double *out,
                              const pc_checkpoints *checks) {
    double *upper = work;
    for (int64_t i = 0; i < k; i++) {
        memset(upper + i * k, 0, k * sizeof(double)), upper[i * k + i] = 1;
        memset(out + i * k, 0, (i + 1) * sizeof(double));
    }
    for (int64_t first = 0; first < k; first += PANEL) {
        const int64_t stop = at_most(first + PANEL, k);
        for (int64_t start = 0; start < first; start += PC_BLOCK_ROWS) {
            const int64_t end = at_most(start + PC_BLOCK_ROWS, first);
            const pc_columns solved = rows_of(k, upper, 0, end, start);
            const pc_columns panel = rows_of(k, lower, first, stop - first, start);
            pigcore__add_column_products(-1, &solved, &panel, end - start, upper + first, k);
        }
        for (int64_t i = 0; i < stop; i++) substitute(k, lower, first, stop, upper + i * k);
        TRY(pc_pass_checkpoint(checks, first * first / 8));
    }
    for (int64_t start = 0; start < k; start += PC_BLOCK_ROWS) {
        const int64_t end = at_most(start + PC_BLOCK_ROWS, k);
        for (int64_t first = 0; first < end; first += PANEL) {
            const int64_t below = at_most(first + PANEL, end);
            const pc_columns top = rows_of(k, upper, first, below - first, start);
            const pc_columns rest = rows_of(k, upper, below, end - below, start);
            pigcore__add_column_products(1, &top, NULL, end - start, out + first * k + first, k);
            pigcore__add_column_products(1, &rest, &top, end - start, out + below * k + first, k);
            TRY(pc_pass_checkpoint(checks, (end - first) * (end - start) / 4));
        }
    }
    return 0;
}

int pigcore__inverse_norms(int64_t k, const double *lower, int64_t count, const double *vectors,
                           double *work, double *norms, const pc_checkpoints *checks) {
    for (int64_t row = 0; row < count; row++, vectors += k) {
        double square = 0;
        int64_t first = 0;
        while (first < k && vectors[first] == 0) first++;
        for (int64_t i = first; i < k; i++) {
            double rest = vectors[i];
            for (int64_t j = first; j < i; j++) rest -= lower[i * k + j] * work[j];
            work[i] = rest / lower[i * k + i];
            square += work[i] * work[i];
        }
        norms[row] = sqrt(square);
        if (k > 16) TRY(pc_pass_checkpoint(checks, k * k / 16));
    }
    return 0;
}
