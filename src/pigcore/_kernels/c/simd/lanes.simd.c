/* Copying samples into vector lanes, and checking them there. Nothing here has a rounding error. */
#include "simd/lanes.h"

#include "simd/simd.h"

/* Gathers samples that are neighbouring columns of a C-ordered array, by reading each row in turn.
 * There are more rows than the hardware's prefetcher can follow, so this prefetches the part of
 * each row that the next block will read. */
INLINE void gather_columns(const char *start, int64_t stride, const pc_lanes *lanes) {
    const int64_t n = lanes->n, count = lanes->count;
    double *x = lanes->x;
    for (int64_t i = 0; i < n; i++) {
        const double *row = (const double *)(start + i * stride);
        for (int64_t first = 0; first < count; first += WIDTH) {
            __builtin_prefetch((const void *)((uintptr_t)(row + first) + 8 * PC_BLOCK));
            v_store(x + first * n + i * WIDTH, v_load_upto(row + first, count - first));
        }
    }
}

INLINE void gather_anywhere(const char *const *starts, int64_t stride, int is_float32,
                            const pc_lanes *lanes) {
    const int64_t n = lanes->n, count = lanes->count;
    for (int64_t first = 0; first < count; first += WIDTH) {
        double *x = lanes->x + first * n;
        const char *from[WIDTH];
        UNROLLED for (int k = 0; k < WIDTH; k++) from[k] = starts[first + k * (first + k < count)];
        for (int64_t i = 0; i < n; i++) {
            double values[WIDTH];
            UNROLLED for (int k = 0; k < WIDTH; k++) {
                const char *at = from[k] + i * stride;
                values[k] = is_float32 ? *(const float *)at : *(const double *)at;
            }
            v_store(x + i * WIDTH, v_load_strided(values, 1, WIDTH));
        }
    }
}

KERNEL(void, pigcore__gather_lanes,
       (const pc_sample *like, const char *const *starts, pc_lanes *lanes), (like, starts, lanes)) {
    uintptr_t gaps = 0;
    for (int64_t k = 0; k < lanes->count; k++)
        gaps |= (uintptr_t)starts[k] - (uintptr_t)starts[0] - 8 * k;
    lanes->n = like->n, lanes->width = WIDTH;
    if (like->is_float32)
        gather_anywhere(starts, like->stride, 1, lanes);
    else if (gaps)
        gather_anywhere(starts, like->stride, 0, lanes);
    else
        gather_columns(starts[0], like->stride, lanes);
}

KERNEL(void, pigcore__gather_spaced_lanes, (const pc_sample *first, int64_t step, pc_lanes *lanes),
       (first, step, lanes)) {
    if (step == sizeof(double) && !first->is_float32) {
        lanes->n = first->n, lanes->width = WIDTH;
        gather_columns(first->data, first->stride, lanes);
        return;
    }
    const char *starts[PC_BLOCK];
    EACH_IN_BLOCK(k, lanes->count) starts[k] = first->data + k * step;
    VARIANT(pigcore__gather_lanes)(first, starts, lanes);
}

KERNEL(int, pigcore__count_usable,
       (const pc_lanes *lanes, double low, double high, double counts[PC_BLOCK]),
       (lanes, low, high, counts)) {
    const int64_t n = lanes->n, n_samples = lanes->count;
    const double *values = lanes->x;
    vmask is_complete = v_mask(1);
    for (int64_t first = 0; first < n_samples; first += WIDTH) {
        vdouble count = v_set(0), lowest = v_set(INFINITY), highest = -lowest;
        for (int64_t i = 0; i < n; i++) {
            const vdouble x = v_load(values + first * n + i * WIDTH);
            count += v_or_zero(v_eq(x, x), v_set(1));
            lowest = v_min(x, lowest), highest = v_max(x, highest);
        }
        const vmask is_inside = v_gt(lowest, v_set(low)) & v_lt(highest, v_set(high));
        count = v_or_zero(is_inside & v_lt(lowest, highest), count);
        v_store(counts + first, count);
        is_complete &= v_eq(count, v_set(n));
    }
    return v_all(is_complete);
}

/* A kernel writes more output arrays at once than the hardware's prefetcher can follow, so this
 * prefetches the part of `out` that a later block will fill. */
KERNEL(void, pigcore__copy_field,
       (int64_t count, const double *values, int64_t stride, double *out),
       (count, values, stride, out)) {
    int64_t i = 0;
    for (; i + WIDTH <= count; i += WIDTH) {
        __builtin_prefetch((const void *)((uintptr_t)(out + i) + 16 * PC_BLOCK), 1);
        v_store(out + i, v_load_strided(values + i * stride, stride, WIDTH));
    }
    for (; i < count; i++) out[i] = values[i * stride];
}
