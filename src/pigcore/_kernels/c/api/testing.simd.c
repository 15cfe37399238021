/* The kernels that testing.h declares. The errors measured through them are in docs/accuracy.md. */
#include "api/testing.h"

#include "simd/bessel.h"
#include "simd/normal.h"

/* exp(z) K0(z) or exp(z) K1(z), for z >= 0. */
INLINE vdouble scaled_bessel(int order, vdouble z) {
    vdouble t = 1.0 / z, large = bessel_k1_large(t) / v_sqrt(z);
    if (order == 0) large *= 1.0 - t * (0.5 - t * bessel_ratio_large(t));
    bessel_series series = bessel_small(z, v_log(z));
    vdouble small = v_exp(z) * (order == 0 ? series.k0 : series.z_k1 / z);
    small = v_select(v_eq(z, v_set(0)), v_set(INFINITY), small);
    return v_select(v_le(z, v_set(1)), small, large);
}

INLINE vdouble special(pc_special_function which, vdouble x) {
    switch (which) {
    case PC_EXP: return v_exp(x);
    case PC_EXPM1: return v_expm1(x);
    case PC_LN: return v_log(x);
    case PC_LOG1P: return v_log1p(x);
    case PC_ATAN: return v_atan2(x, v_set(1));
    case PC_K0E: return scaled_bessel(0, x);
    case PC_K1E: return scaled_bessel(1, x);
    case PC_MILLS: return mills_ratio(x);
    }
    __builtin_unreachable();
}

KERNEL(void, pigcore__special, (pc_special_function which, int64_t n, const double *x, double *out),
       (which, n, x, out)) {
    for (int64_t i = 0; i < n; i += WIDTH)
        v_store_upto(out + i, special(which, v_load_upto(x + i, n - i)), n - i);
}
