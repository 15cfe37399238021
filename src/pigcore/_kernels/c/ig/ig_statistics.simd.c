/* mean(1/x) - 1/mean(x) loses every digit of tight data. About any centre c, with m the mean,
 *
 *     v = mean((x - c)^2/x)/c^2 - (m - c)^2/(c^2 m),
 *
 * and with c the rounded mean the second term only corrects for that rounding. Measured errors are
 * in docs/accuracy.md. */
#include "ig/ig_statistics.h"

#include "simd/elementary.h"

enum { BLOCK = 512 }; /* Values are summed in blocks, so that rounding grows slowly with n. */

typedef struct {
    double first, second, weighted;
} deviation_sums;

INLINE int64_t block_end(int64_t start, int64_t n) { return n - start < BLOCK ? n : start + BLOCK; }

INLINE double scaled_sum(const pc_sample *sample, double scale) {
    vdouble sum = v_set(0);
    pc_reader chunk;
    PC_EACH_CHUNK(chunk, sample) {
        const double *x = chunk.x;
        int64_t i = 0, n = chunk.size;
        for (; i + 2 * WIDTH <= n; i += 2 * WIDTH)
            sum += v_load(x + i) * scale + v_load(x + i + WIDTH) * scale;
        for (; i < n; i += WIDTH)
            sum += v_or_zero(v_first_lanes(n - i), v_load_upto(x + i, n - i) * scale);
    }
    return v_sum(sum);
}

INLINE void add_deviations(int64_t n, const double *x, double scale, double centre,
                           deviation_sums *total) {
    for (int64_t start = 0; start < n; start += BLOCK) {
        vdouble first = v_set(0), second = v_set(0), weighted = v_set(0);
        for (int64_t i = start; i < block_end(start, n); i += WIDTH) {
            vdouble value = v_load_upto(x + i, n - i) * scale, deviation = value - centre;
            if (RARELY(n - i < WIDTH)) {
                value = v_select(v_first_lanes(n - i), value, v_set(centre));
                deviation = value - centre;
            }
            first += deviation;
            second += deviation * deviation;
            weighted += deviation * deviation / value;
        }
        total->first += v_sum(first);
        total->second += v_sum(second);
        total->weighted += v_sum(weighted);
    }
}

/* For data so spread out that mean v overflows, where 1/mean is negligible next to mean(1/x). */
static double harmonic_mean(const pc_sample *sample) {
    double smallest = INFINITY, sum = 0;
    pc_reader chunk;
    PC_EACH_CHUNK(chunk, sample)
        for (int64_t i = 0; i < chunk.size; i++) smallest = fmin(smallest, chunk.x[i]);
    PC_EACH_CHUNK(chunk, sample)
        for (int64_t i = 0; i < chunk.size; i++) sum += smallest / chunk.x[i];
    return smallest * ((double)sample->n / sum);
}

KERNEL(void, pc_ig_summarise, (const pc_sample *sample, pc_ig_statistics *out), (sample, out)) {
    double count = (double)sample->n, scale = 1, sum = scaled_sum(sample, 1);
    if (RARELY(!(sum > 0x1p-300 && sum < 0x1p300))) { /* a power of two brings the sum near 1 */
        scale = sum > 0x1p1000 ? 0x1p-1000 : sum < 0x1p-1000 ? 0x1p1000 : ldexp(1, -ilogb(sum));
        sum = scaled_sum(sample, scale);
    }
    double centre = sum / count;
    deviation_sums sums = {0};
    pc_reader chunk;
    PC_EACH_CHUNK(chunk, sample) add_deviations(chunk.size, chunk.x, scale, centre, &sums);
    double shift = sums.first / count, mean = centre + shift, square = shift * shift;
    out->mean = mean / scale;
    out->cv2 = fmax(sums.weighted / count * mean - square, 0) / (centre * centre);
    out->moment_cv2 = fmax(sums.second / count - square, 0) / (mean * mean);
    if (RARELY(isinf(out->cv2)))
        out->lam = harmonic_mean(sample);
    else
        out->lam = out->mean / out->cv2;
}

INLINE double sum_logs(int64_t n, const double *x) {
    double total = 0;
    for (int64_t start = 0; start < n; start += BLOCK) {
        /* One logarithm serves a block: its mantissas multiply to within 2^-110 and 2^150. */
        vdouble product = v_set(1), power = v_set(0);
        for (int64_t i = start; i < block_end(start, n); i += WIDTH) {
            vdouble value = v_load_upto(x + i, n - i);
            if (RARELY(n - i < WIDTH)) value = v_select(v_first_lanes(n - i), value, v_set(1));
            vsplit split = v_split(value);
            product *= split.mantissa;
            power += split.power;
        }
        total += v_sum(v_log_scaled(product, power));
    }
    return total;
}

KERNEL(double, pc_mean_log, (const pc_sample *sample), (sample)) {
    double total = 0;
    pc_reader chunk;
    PC_EACH_CHUNK(chunk, sample) total += sum_logs(chunk.size, chunk.x);
    return total / (double)sample->n;
}
