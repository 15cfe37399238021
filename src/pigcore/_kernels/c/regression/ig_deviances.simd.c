/* The deviances of an IG regression. ig_deviances.h defines the notation. */
#include "regression/ig_deviances.h"

#include <float.h>

#include "regression/ig_rows.h"

INLINE vdouble weights_at(const pc_ig_fitted_rows *rows, int64_t i, int64_t n) {
    return rows->weights ? v_load_upto(rows->weights + i, n - i) : v_set(1);
}

/* A term of the rows from i times their frequencies, and 0 in the lanes beyond the last row. */
INLINE vdouble counted(const pc_ig_fitted_rows *rows, int64_t i, int64_t n, vdouble term) {
    if (rows->frequencies) term *= v_load_upto(rows->frequencies + i, n - i);
    return v_or_zero(v_first_lanes(n - i), term);
}

KERNEL(void, pigcore__ig_deviances,
       (const pc_ig_fitted_rows *rows, int64_t n, double *deviances, double *curvatures,
        pc_ig_deviance_sums *sums),
       (rows, n, deviances, curvatures, sums)) {
    const double q = rows->shape_power;
    vdouble largest = v_set(0);
    for (int64_t start = 0; start < n; start += TILE_SIZE) {
        const int64_t size = tile_size(n - start, TILE_SIZE);
        vdouble totals[3] = {0};
        tile_means mu;
        find_means(rows->link, rows->predictors + start, size, q != 0, &mu);
        EACH_VECTOR(k, i, size) {
            const int64_t row = start + i;
            const vdouble y = v_load_upto(rows->y + row, n - row), r = y * mu.inverse[k] - 1.0;
            vdouble shape = weights_at(rows, row, n), logs = -3.0 * v_log(y);
            if (rows->weights) logs += v_log(shape);
            if (q != 0) shape *= v_exp(q * mu.log[k]), logs += q * mu.log[k];
            const vdouble terms[3] = {shape * (r * r / y), shape * mu.inverse[k], logs};
            v_store_upto(deviances + row, terms[0], n - row);
            v_store_upto(curvatures + row, terms[1], n - row);
            UNROLLED for (int m = 0; m < 3; m++) totals[m] += counted(rows, row, n, terms[m]);
            largest = v_max(largest, v_or_zero(v_first_lanes(n - row), terms[0]));
        }
        sums->deviance += v_sum(totals[0]);
        sums->curvature += v_sum(totals[1]);
        sums->log_terms += v_sum(totals[2]);
    }
    double lanes[WIDTH];
    v_store_upto(lanes, largest, WIDTH);
    for (int k = 0; k < WIDTH; k++) sums->largest = fmax(sums->largest, lanes[k]);
}

/* With t = y/h and the weights w h^q / y, the deviance at the multiple s is a quadratic in 1/s. */
KERNEL(double, pigcore__ig_ray_height, (const pc_ig_fitted_rows *rows, int64_t n, double *scale),
       (rows, n, scale)) {
    const double q = rows->shape_power;
    vdouble totals[4] = {0}, nobs = v_set(0);
    for (int64_t i = 0; i < n; i += WIDTH) {
        const vdouble h = v_load_upto(rows->predictors + i, n - i);
        const vdouble y = v_load_upto(rows->y + i, n - i), t = y / h;
        vdouble weight = weights_at(rows, i, n) / y;
        vdouble log_h = v_or_zero(~v_gt(h, v_set(0)), v_set(NAN));
        if (q != 0) log_h = v_log(h), weight *= v_exp(q * log_h);
        const vdouble terms[4] = {weight * t * t, weight * t, weight, log_h};
        UNROLLED for (int k = 0; k < 4; k++) totals[k] += counted(rows, i, n, terms[k]);
        nobs += counted(rows, i, n, v_set(1));
    }
    const double linear = v_sum(totals[1]), constant = v_sum(totals[2]);
    *scale = v_sum(totals[0]) / linear;
    const double deviance = fmax(constant - linear / *scale, DBL_EPSILON * constant);
    const double height = q * v_sum(totals[3]) - v_sum(nobs) * log(deviance);
    return isfinite(height) ? height : -INFINITY;
}
