/* The logarithms of a sample, their cumulants, and resamples of them. Measured errors are in
 * docs/accuracy.md. */
#include "lifetimes/family_math.h"

/* log(x/unit), to full relative precision however near x is to the unit, or however far. */
KERNEL(void, pc_take_logs, (int64_t n, const double *x, double unit, double *y), (n, x, unit, y)) {
    vsplit unit_parts = v_split(v_set(unit));
    for (int64_t i = 0; i < n; i += WIDTH) {
        vdouble value = v_load_upto(x + i, n - i), relative = (value - unit) / unit;
        vsplit x_parts = v_split(value);
        vdouble log_far =
            v_log_scaled(x_parts.mantissa / unit_parts.mantissa, x_parts.power - unit_parts.power);
        vdouble log_near = v_log1p(v_clamp(relative, -0.5, 1));
        v_store_upto(y + i, v_select(v_between(relative, -0.5, 1), log_near, log_far), n - i);
    }
}

KERNEL(double, pc_largest, (int64_t n, const double *x), (n, x)) {
    vdouble largest = v_set(x[0]);
    for (int64_t i = 0; i < n; i += WIDTH) largest = v_max(largest, v_load_upto(x + i, n - i));
    return v_largest(largest);
}

KERNEL(double, pc_mean, (int64_t n, const double *y), (n, y)) {
    vdouble sum = v_set(0);
    for (int64_t i = 0; i < n; i += WIDTH) sum += v_zero_padded(v_load_upto(y + i, n - i), n - i);
    return v_sum(sum) / n;
}

KERNEL(void, pc_describe, (pc_log_sample * sample), (sample)) {
    int64_t n = sample->n;
    double mean = pc_mean(n, sample->y);
    vdouble squares = v_set(0), cubes = v_set(0), low = v_set(INFINITY), high = -low;
    for (int64_t i = 0; i < n; i += WIDTH) {
        vdouble y = v_load_upto(sample->y + i, n - i), z = v_zero_padded(y - mean, n - i);
        squares += z * z, cubes += z * z * z;
        low = v_min(low, y), high = v_max(high, y);
    }
    sample->mean = mean, sample->c2 = v_sum(squares) / n, sample->c3 = v_sum(cubes) / n;
    sample->low = -v_largest(-low), sample->high = v_largest(high);
}

KERNEL(void, pc_cumulants, (int64_t n, const double *y, double k[PC_MAX_ORDER]), (n, y, k)) {
    double mean = pc_mean(n, y), m[PC_MAX_ORDER + 1];
    vdouble sums[PC_MAX_ORDER + 1] = {0};
    for (int64_t i = 0; i < n; i += WIDTH) {
        vdouble z = v_zero_padded(v_load_upto(y + i, n - i) - mean, n - i), power = z;
        UNROLLED for (int r = 2; r <= PC_MAX_ORDER; r++) sums[r] += power *= z;
    }
    UNROLLED for (int r = 2; r <= PC_MAX_ORDER; r++) m[r] = v_sum(sums[r]) / n;
    k[0] = mean, k[1] = m[2], k[2] = m[3];
    k[3] = m[4] - 3 * m[2] * m[2];
    k[4] = m[5] - 10 * m[3] * m[2];
    k[5] = m[6] - 15 * m[4] * m[2] - 10 * m[3] * m[3] + 30 * m[2] * m[2] * m[2];
}

KERNEL(void, pc_resample,
       (pc_stream * stream, int64_t n, const double *y, int64_t size, double *out),
       (stream, n, y, size, out)) {
    pc_fill_uniform(stream, size, out);
    for (int64_t i = 0; i < size; i++) out[i] = y[(int64_t)(out[i] * n)]; /* u n rounds below n */
}
