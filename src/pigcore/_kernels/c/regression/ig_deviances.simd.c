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
        vdouble total_deviance = v_set(0), total_curvature = v_set(0), total_logs = v_set(0);
        tile_means mu;
        find_means(rows->link, rows->predictors + start, size, q != 0, &mu);
        EACH_VECTOR(k, i, size) {
            const int64_t row = start + i;
            const vdouble y = v_load_upto(rows->y + row, n - row), r = y * mu.inverse[k] - 1.0;
            vdouble shape = weights_at(rows, row, n), logs = -3.0 * v_log(y);
            if (rows->weights) logs += v_log(shape);
            if (q != 0) shape *= v_exp(q * mu.log[k]), logs += q * mu.log[k];
            const vdouble deviance = shape * (r * r / y), curvature = shape * mu.inverse[k];
            v_store_upto(deviances + row, deviance, n - row);
            v_store_upto(curvatures + row, curvature, n - row);
            total_deviance += counted(rows, row, n, deviance);
            total_curvature += counted(rows, row, n, curvature);
            total_logs += counted(rows, row, n, logs);
            largest = v_max(largest, v_or_zero(v_first_lanes(n - row), deviance));
        }
        sums->deviance += v_sum(total_deviance);
        sums->curvature += v_sum(total_curvature);
        sums->log_terms += v_sum(total_logs);
    }
    double lanes[WIDTH];
    v_store_upto(lanes, largest, WIDTH);
    for (int k = 0; k < WIDTH; k++) sums->largest = fmax(sums->largest, lanes[k]);
}

/* With t = y/h and the weights w h^q / y, the deviance at the multiple s is a quadratic in 1/s. */
KERNEL(double, pigcore__ig_ray_height, (const pc_ig_fitted_rows *rows, int64_t n, double *scale),
       (rows, n, scale)) {
    const double q = rows->shape_power;
    vdouble squares = v_set(0), ratios = v_set(0), weights = v_set(0);
    vdouble logs = v_set(0), nobs = v_set(0);
    for (int64_t i = 0; i < n; i += WIDTH) {
        const vdouble h = v_load_upto(rows->predictors + i, n - i);
        const vdouble y = v_load_upto(rows->y + i, n - i), t = y / h;
        vdouble weight = weights_at(rows, i, n) / y;
        vdouble log_h = v_or_zero(~v_gt(h, v_set(0)), v_set(NAN));
        if (q != 0) log_h = v_log(h), weight *= v_exp(q * log_h);
        squares += counted(rows, i, n, weight * t * t);
        ratios += counted(rows, i, n, weight * t);
        weights += counted(rows, i, n, weight);
        logs += counted(rows, i, n, log_h);
        nobs += counted(rows, i, n, v_set(1));
    }
    const double linear = v_sum(ratios), constant = v_sum(weights);
    *scale = v_sum(squares) / linear;
    const double deviance = fmax(constant - linear / *scale, DBL_EPSILON * constant);
    const double height = q * v_sum(logs) - v_sum(nobs) * log(deviance);
    return isfinite(height) ? height : -INFINITY;
}
