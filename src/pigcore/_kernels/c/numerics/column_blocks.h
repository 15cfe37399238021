/* Columns taken a block of rows at a time, so that they stay in the first-level cache. */
#pragma once

#include "numerics/columns.h"
#include "simd/tiles.h"

enum { BLOCK_ROWS = 256, COLUMN_GROUP = 4 };

static _Alignas(64) const double ONES[BLOCK_ROWS] = {[0 ... BLOCK_ROWS - 1] = 1};

/* At most BLOCK_ROWS values of a column, from a row on. */
INLINE const double *column_at(const pc_columns *columns, int64_t j, int64_t row) {
    return columns->values ? columns->values + j * columns->stride + row : ONES;
}

INLINE const double *values_or_ones(const double *values, int64_t row) {
    return values ? values + row : ONES;
}

/* out[k] += the sum of factor * left * column k, for k < count <= COLUMN_GROUP. Two sets of sums
 * hide the latency of adding. `left` may be NULL. */
INLINE void add_group(int count, const double *factor, const double *left, const double *columns,
                      int64_t stride, int64_t rows, double *out) {
    vdouble sums[2][COLUMN_GROUP] = {0};
    int64_t i = 0;
    while (i + 2 * WIDTH <= rows) {
        UNROLLED for (int set = 0; set < 2; set++, i += WIDTH) {
            vdouble common = left ? v_load(factor + i) * v_load(left + i) : v_load(factor + i);
            UNROLLED for (int k = 0; k < count; k++) sums[set][k] +=
                common * v_load(columns + k * stride + i);
        }
    }
    for (; i < rows; i += WIDTH) {
        vdouble common = v_or_zero(v_first_lanes(rows - i), v_load_upto(factor + i, rows - i));
        if (left) common *= v_load_upto(left + i, rows - i);
        UNROLLED for (int k = 0; k < count; k++) sums[0][k] +=
            common * v_load_upto(columns + k * stride + i, rows - i);
    }
    UNROLLED for (int k = 0; k < count; k++) out[k] += v_sum(sums[0][k] + sums[1][k]);
}

/* The same for the first `count` columns, over the block that begins at row `start`. */
INLINE void add_products(const double *factor, const double *left, const pc_columns *columns,
                         int64_t count, int64_t start, int64_t rows, double *out) {
    for (int64_t k = 0; k < count; k += COLUMN_GROUP) {
        const double *group = column_at(columns, k, start);
        const int64_t size = tile_size(count - k, COLUMN_GROUP);
        /* Each size gets its own copy, with the sums in registers. */
        UNROLLED for (int fixed = 1; fixed <= COLUMN_GROUP; fixed++) if (size == fixed)
            add_group(fixed, factor, left, group, columns->stride, rows, out + k);
    }
}

/* Adds the lower triangle of C diag(factor) C' to a matrix whose rows are `stride` apart. */
INLINE void add_triangle(const double *factor, const pc_columns *columns, int64_t start,
                         int64_t rows, double *out, int64_t stride) {
    for (int64_t j = 0; j < columns->count; j++)
        add_products(factor, column_at(columns, j, start), columns, j + 1, start, rows,
                     out + j * stride);
}
