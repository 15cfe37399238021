/* The fits of family_fits.h, for one sample or a block, with estimates in the units of x. */
#include "lifetimes/estimates.h"
#include "lifetimes/family_fits.h"

INLINE void store_fit(const vfit *fit, pc_fit *out, int64_t stride, int64_t count) {
#define STORE(field) v_store_strided(&out->field, stride, fit->field, count);
    EACH_FIT_FIELD(STORE)
#undef STORE
    v_store_strided(&out->converged, stride, v_or_zero(fit->converged, v_set(1)), count);
}

INLINE void store_lane_fits(const log_vectors *logs, const vfit *fit, pc_lane_fit *out,
                            int64_t count) {
    store_fit(fit, &out->fit, FIELD_STRIDE(out), count);
#define STORE(field) STORE_FIELD(out, field, logs->field, count);
    EACH_DESCRIPTION(STORE)
#undef STORE
}

KERNEL(void, pigcore__write_estimates,
       (const pc_fit *fit, pc_law family, double unit, double sum_of_logs, int64_t n,
        pc_estimates *out),
       (fit, family, unit, sum_of_logs, n, out)) {
#define LOAD(field) .field = v_set(fit->field),
    const vfit repeated = {EACH_FIT_FIELD(LOAD).converged = v_mask(fit->converged != 0)};
#undef LOAD
    store_estimates(&repeated, family, v_set(unit), v_set(log(unit)), v_set(sum_of_logs), n,
                    (pc_results){.structs = out}, 0, 1);
}

KERNEL(void, pigcore__fit_family, (pc_law family, pc_log_sample *sample, pc_fit *out),
       (family, sample, out)) {
    log_vectors logs = along_vectors(sample->n, sample->y);
    vfit fit = {0};
#define LOAD(field) logs.field = v_set(sample->field);
    EACH_DESCRIPTION(LOAD)
#undef LOAD
    logs.checked = sample;
    fit_family(family, &logs, &fit);
    store_fit(&fit, out, 0, 1);
}

KERNEL(void, pigcore__fit_log_lanes,
       (pc_law family, const pc_lanes *lanes, double upper, pc_lane_fit *out),
       (family, lanes, upper, out)) {
    for (int64_t first = 0; first < lanes->count; first += WIDTH) {
        log_vectors logs = in_lanes(lanes, first);
        vfit fit = {0};
        logs.upper = v_set(upper);
        describe(&logs);
        fit_family(family, &logs, &fit);
        store_lane_fits(&logs, &fit, out + first, lanes->count - first);
    }
}

INLINE vdouble largest_in_lanes(const pc_lanes *lanes, int64_t first) {
    const double *x = lanes->x + first * lanes->n;
    vdouble largest = v_load(x);
    for (int64_t i = 1; i < lanes->n; i++) largest = v_max(largest, v_load(x + i * WIDTH));
    return largest;
}

/* The stages are separate loops, so that the processor overlaps the work of several vectors. */
KERNEL(void, pigcore__estimate_lanes,
       (pc_law family, const pc_lanes *lanes, const double *upper, pc_results out,
        pc_lane_fit *details),
       (family, lanes, upper, out, details)) {
    const int64_t count = lanes->count;
    vdouble unit[PC_BLOCK / WIDTH];
    log_vectors logs[PC_BLOCK / WIDTH];
    vfit fits[PC_BLOCK / WIDTH];
    EACH_LANE_VECTOR(k, first, count) {
        unit[k] = largest_in_lanes(lanes, first);
        take_lane_logs(lanes, first, unit[k]);
    }
    EACH_LANE_VECTOR(k, first, count) {
        logs[k] = in_lanes(lanes, first);
        if (family == PC_KUMARASWAMY)
            logs[k].upper = log_over(v_load_upto(upper + first, count - first), v_split(unit[k]));
        describe(logs + k);
    }
    EACH_LANE_VECTOR(k, first, count) fit_family(family, logs + k, fits + k);
    EACH_LANE_VECTOR(k, first, count) {
        const vdouble log_unit = v_log_split(v_split(unit[k]));
        const vdouble sum_of_logs = logs[k].n * (logs[k].mean + log_unit);
        store_estimates(fits + k, family, unit[k], log_unit, sum_of_logs, logs[k].n, out, first,
                        count);
        if (!details) continue;
        store_lane_fits(logs + k, fits + k, details + first, count - first);
        STORE_FIELD(details + first, unit, unit[k], count - first);
    }
}
