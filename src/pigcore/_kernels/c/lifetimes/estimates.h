/* Writing fits in the form that Python reads. */
#pragma once

#include "lifetimes/log_vectors.h"
#include "simd/results.h"

/* Turns fits of log(x/unit) into estimates in the units of x, and stores them as the results
 * from `first` on, of `count` in all. */
INLINE void store_estimates(const vfit *fit, pc_law family, vdouble unit, vdouble log_unit,
                            vdouble sum_of_logs, double n, pc_results out, int64_t first,
                            int64_t count) {
#define STORE(field, x) STORE_RESULT(out, pc_estimates, field, first, x, count)
    const vdouble slope_sd = fit->slope_sd;
    const vsplit parts = v_split(unit);
    STORE(shape, fit->shape);
    STORE(slope, fit->slope);
    STORE(scale, v_scaled_exp(parts.mantissa, parts.power, fit->location));
    STORE(log_scale, log_unit + fit->location);
    STORE(law, fit->law);
    STORE(loglik, fit->loglik - sum_of_logs);
    STORE(nobs, v_set(n));
    STORE(converged, v_or_zero(fit->converged, v_set(1)));
    STORE(boundary, v_or_zero(~has_law(fit, family), v_set(1)));
    STORE(errors[0][0], fit->shape_on_slope * slope_sd);
    STORE(errors[0][1], fit->shape_sd);
    STORE(errors[0][2], v_set(0));
    STORE(errors[1][0], slope_sd);
    STORE(errors[1][1], v_set(0));
    STORE(errors[1][2], v_set(0));
    STORE(errors[2][0], fit->location_on_slope * slope_sd);
    STORE(errors[2][1], fit->location_on_shape * fit->shape_sd);
    STORE(errors[2][2], fit->location_sd);
#undef STORE
}
