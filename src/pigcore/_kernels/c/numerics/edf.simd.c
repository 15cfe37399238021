/* The passes of edf.h over a sample's tails. Measured errors are in docs/accuracy.md. */
#include "numerics/edf.h"

#include "simd/elementary.h"

KERNEL(void, pigcore__split_tails, (int64_t n, double *lower, double *upper), (n, lower, upper)) {
    for (int64_t i = 0; i < n; i += WIDTH) {
        const vdouble given = v_load_upto(lower + i, n - i), size = v_abs(given);
        const vdouble other = v_log1p(-v_exp_moderate(-v_min(size, v_set(700))));
        const vmask is_upper = v_gt(given, v_set(0));
        v_store_upto(lower + i, v_select(is_upper, other, -size), n - i);
        v_store_upto(upper + i, v_select(is_upper, -size, other), n - i);
    }
}

KERNEL(double, pigcore__edf_terms, (int statistic, int64_t n, double *lower, double *upper),
       (statistic, n, lower, upper)) {
    vdouble sum = v_set(0);
    for (int64_t i = 0; i < n; i += WIDTH) {
        const vdouble below = v_load_upto(lower + i, n - i), above = v_load_upto(upper + i, n - i);
        const vdouble cdf = v_exp_moderate(v_max(v_set(-700), below));
        sum += v_or_zero(v_first_lanes(n - i), above);
        v_store_upto(lower + i, cdf, n - i);
        v_store_upto(upper + i, statistic == PIGCORE_AD ? below - above : cdf, n - i);
    }
    return v_sum(sum);
}
