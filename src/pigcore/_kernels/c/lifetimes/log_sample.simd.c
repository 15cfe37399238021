/* The logarithms of a sample, their cumulants, and resamples of them. Measured errors are in
 * docs/accuracy.md. */
#include "lifetimes/log_vectors.h"

KERNEL(void, pigcore__take_logs, (int64_t n, const double *x, double unit, double *y),
       (n, x, unit, y)) {
    const vsplit parts = v_split(v_set(unit));
    for (int64_t i = 0; i < n; i += WIDTH)
        v_store_upto(y + i, log_over(v_load_upto(x + i, n - i), parts), n - i);
}

KERNEL(double, pigcore__largest, (int64_t n, const double *x), (n, x)) {
    vdouble largest = v_set(x[0]);
    for (int64_t i = 0; i < n; i += WIDTH) largest = v_max(largest, v_load_upto(x + i, n - i));
    return v_largest(largest);
}

KERNEL(void, pigcore__describe, (pc_log_sample * sample), (sample)) {
    log_vectors logs = along_vectors(sample->n, sample->y);
    logs.upper = v_set(sample->upper);
    describe(&logs);
#define KEEP(field) sample->field = v_lane(logs.field, 0);
    EACH_DESCRIPTION(KEEP)
}

/* Writes a row of PC_MAX_ORDER cumulants for each of `count` lanes. `shift` is added to y. */
INLINE void write_cumulants(const log_vectors *logs, vdouble shift, double *out, int64_t count) {
    const vdouble mean = mean_log(logs);
    vdouble m[PC_MAX_ORDER + 1] = {0};
    EACH_LOG(left, logs) {
        vdouble z = v_zero_padded(log_at(logs, left) - mean, left), power = z;
        UNROLLED for (int r = 2; r <= PC_MAX_ORDER; r++) m[r] += power *= z;
    }
    UNROLLED for (int r = 2; r <= PC_MAX_ORDER; r++) m[r] = mean_of(logs, m[r]);
    vdouble k[PC_MAX_ORDER];
    cumulants_from_moments(mean + shift, m, k);
    UNROLLED for (int r = 0; r < PC_MAX_ORDER; r++)
        v_store_strided(out + r, PC_MAX_ORDER, k[r], count);
}

KERNEL(void, pigcore__cumulants, (int64_t n, const double *y, double k[PC_MAX_ORDER]), (n, y, k)) {
    const log_vectors logs = along_vectors(n, y);
    write_cumulants(&logs, v_set(0), k, 1);
}

KERNEL(void, pigcore__log_cumulants_lanes, (const pc_lanes *lanes, double *k), (lanes, k)) {
    vdouble log_unit[PC_BLOCK / WIDTH];
    EACH_LANE_VECTOR(j, first, lanes->count) {
        const vdouble unit = v_load(lanes->x + first * lanes->n);
        take_lane_logs(lanes, first, unit), log_unit[j] = v_log_split(v_split(unit));
    }
    EACH_LANE_VECTOR(j, first, lanes->count) {
        const log_vectors logs = in_lanes(lanes, first);
        write_cumulants(&logs, log_unit[j], k + first * PC_MAX_ORDER, lanes->count - first);
    }
}

KERNEL(void, pigcore__resample,
       (pc_stream * stream, int64_t n, const double *y, int64_t size, double *out),
       (stream, n, y, size, out)) {
    pigcore__fill_uniform(stream, size, out);
    for (int64_t i = 0; i < size; i++) out[i] = y[(int64_t)(out[i] * n)]; /* u n rounds below n */
}
