/* A sort by counting the values below each one. Unlike an insertion sort it has no branch to
 * mispredict, and it fills the vectors. */
#include "numerics/short_sort.h"

#include "simd/simd.h"

KERNEL(void, pigcore__sort_short, (int64_t n, const double *x, double *sorted), (n, x, sorted)) {
    for (int64_t i = 0; i < n; i++) sorted[i] = NAN;
    for (int64_t i = 0; i < n; i += WIDTH) {
        const vdouble values = v_load_upto(x + i, n - i);
        vdouble ranks = v_set(0);
        for (int64_t j = 0; j < n; j++) ranks += v_or_zero(v_lt(v_set(x[j]), values), v_set(1));
        UNROLLED for (int k = 0; k < WIDTH; k++) sorted[(int64_t)v_lane(ranks, k)] =
            v_lane(values, k);
    }
    /* Tied values share the first of their places, and leave the others empty. */
    for (int64_t i = 1; i < n; i++)
        if (isnan(sorted[i])) sorted[i] = sorted[i - 1];
}
