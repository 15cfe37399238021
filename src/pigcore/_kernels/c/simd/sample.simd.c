/* Reading and checking samples. Nothing here has a rounding error. */
#include "simd/sample.h"

#include "simd/simd.h"

INLINE double value_at(const pc_sample *sample, int is_float32, int64_t i) {
    const char *at = sample->data + i * sample->stride;
    return is_float32 ? *(const float *)at : *(const double *)at;
}

INLINE int64_t gather(pc_sample sample, int is_float32, int64_t *position, int64_t limit,
                      double *out) {
    int64_t i = *position, size = 0;
    if (sample.n == sample.length) {
        size = sample.length - i < limit ? sample.length - i : limit;
        for (int64_t k = 0; k < size; k++) out[k] = value_at(&sample, is_float32, i + k);
        i += size;
    }
    for (; i < sample.length && size < limit; i++) {
        out[size] = value_at(&sample, is_float32, i);
        size += out[size] == out[size];
    }
    *position = i;
    return size;
}

KERNEL(int64_t, pigcore__gather,
       (const pc_sample *sample, int64_t *position, int64_t limit, double *out),
       (sample, position, limit, out)) {
    pc_sample local = *sample;
    if (!local.is_float32) return gather(local, 0, position, limit, out);
    if (local.stride != sizeof(float)) return gather(local, 1, position, limit, out);
    local.stride = sizeof(float); /* a constant stride lets the compiler vectorise the copy */
    return gather(local, 1, position, limit, out);
}

KERNEL(int64_t, pigcore__count_inside, (const pc_sample *sample, double low, double high),
       (sample, low, high)) {
    int64_t count = 0;
    pc_reader chunk;
    PC_EACH_CHUNK(chunk, sample) {
        vmask inside = v_mask(1);
        for (int64_t i = 0; i < chunk.size; i += WIDTH)
            inside &= v_between(v_load_upto(chunk.x + i, chunk.size - i), low, high);
        count += chunk.size;
        if (v_all(inside)) continue;
        vmask outside = v_mask(0);
        vdouble missing = v_set(0);
        for (int64_t i = 0; i < chunk.size; i += WIDTH) {
            const vdouble x = v_load_upto(chunk.x + i, chunk.size - i);
            outside |= v_le(x, v_set(low)) | v_ge(x, v_set(high));
            missing += v_or_zero(v_is_nan(x) & v_first_lanes(chunk.size - i), v_set(1));
        }
        if (v_any(outside)) return -1;
        count -= (int64_t)v_sum(missing);
    }
    return count;
}

KERNEL(int, pigcore__varies, (const pc_sample *sample), (sample)) {
    double first = NAN;
    for (int64_t i = 0; i < sample->length; i++) {
        double value = value_at(sample, sample->is_float32, i);
        if (value < first || value > first) return 1;
        if (isnan(first)) first = value;
    }
    return 0;
}

KERNEL(int, pigcore__first_two_differ, (const pc_sample *sample, int64_t count, int64_t step),
       (sample, count, step)) {
    const double *first = (const double *)sample->data;
    const int64_t gap = sample->stride / 8, stride = step / 8;
    vmask differ = v_mask(1);
    for (int64_t i = 0; i < count; i += WIDTH) {
        const double *at = first + i * stride;
        const vdouble change = stride == 1
                                   ? v_load_upto(at, count - i) - v_load_upto(at + gap, count - i)
                                   : v_load_strided(at, stride, count - i) -
                                         v_load_strided(at + gap, stride, count - i);
        differ &= v_gt(v_abs(change), v_set(0));
    }
    return v_all(differ);
}

KERNEL(double, pigcore__least_positive, (void), ()) { return v_lane(v_least_positive(), 0); }
