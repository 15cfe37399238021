/* The long columns of columns.h. The errors of exp and log are in docs/accuracy.md. */
#include "numerics/column_blocks.h"
#include "simd/elementary.h"

KERNEL(void, pc_add_gram,
       (const pc_columns *columns, const double *weights, int64_t start, int64_t stop, double *out),
       (columns, weights, start, stop, out)) {
    for (; start < stop; start += BLOCK_ROWS)
        add_triangle(values_or_ones(weights, start), columns, start,
                     tile_size(stop - start, BLOCK_ROWS), out, columns->count);
}

KERNEL(void, pc_solve_columns,
       (const double *lower, const pc_columns *columns, int64_t start, int64_t stop, double *out,
        int64_t stride),
       (lower, columns, start, stop, out, stride)) {
    const int64_t count = columns->count;
    for (; start < stop; start += BLOCK_ROWS) {
        const int64_t rows = tile_size(stop - start, BLOCK_ROWS);
        for (int64_t j = 0; j < count; j++) {
            const double *column = column_at(columns, j, start), scale = 1 / lower[j * count + j];
            for (int64_t i = 0; i < rows; i += WIDTH) {
                vdouble left = v_load_upto(column + i, rows - i);
                for (int64_t m = 0; m < j; m++)
                    left -=
                        lower[j * count + m] * v_load_upto(out + m * stride + start + i, rows - i);
                v_store_upto(out + j * stride + start + i, left * scale, rows - i);
            }
        }
    }
}

KERNEL(void, pc_exp_or_log, (int take_log, int64_t n, const double *x, double *out),
       (take_log, n, x, out)) {
    for (int64_t i = 0; i < n; i += WIDTH) {
        vdouble value = v_load_upto(x + i, n - i);
        v_store_upto(out + i, take_log ? v_log(value) : v_exp(value), n - i);
    }
}
