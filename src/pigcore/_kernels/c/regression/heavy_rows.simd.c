/* The rows of a PIG regression whose fitted laws are heavy-tailed. */
#include "regression/heavy_rows.h"

#include "regression/proportion_rows.h"

KERNEL(double, pigcore__count_heavy_rows,
       (pc_link link, const double *predictors, const double *log_phis, const double *frequencies,
        int64_t n, double limit),
       (link, predictors, log_phis, frequencies, n, limit)) {
    vdouble count = v_set(0);
    for (int64_t i = 0; i < n; i += WIDTH) {
        const unit_mean mean = inverse_unit_link(link, v_load_upto(predictors + i, n - i));
        const vdouble log_phi = v_clamp(v_load_upto(log_phis + i, n - i), -700, 300);
        const vdouble nearer_end = v_min(mean.eta, mean.eta_c);
        const vmask is_heavy = v_lt(nearer_end, v_set(0.1)) & v_first_lanes(n - i) &
                               v_lt(nearer_end * v_exp_moderate(log_phi), v_set(limit));
        count += v_or_zero(is_heavy, frequencies ? v_load_upto(frequencies + i, n - i) : v_set(1));
    }
    return v_sum(count);
}
