/* The elementwise functions of columns.h. Their errors are in docs/accuracy.md. */
#include "numerics/columns.h"
#include "simd/elementary.h"

KERNEL(void, pc_exp_or_log, (int take_log, int64_t n, const double *x, double *out),
       (take_log, n, x, out)) {
    for (int64_t i = 0; i < n; i += WIDTH) {
        vdouble value = v_load_upto(x + i, n - i);
        v_store_upto(out + i, take_log ? v_log(value) : v_exp(value), n - i);
    }
}
