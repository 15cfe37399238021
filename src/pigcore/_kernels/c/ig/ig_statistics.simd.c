/* The statistics of ig_statistics.h. The usual formula v = mean(1/x) - 1/mean(x) loses every digit
 * when the data vary little. Instead, for the mean m and any centre c,
 *
 *     v = mean((x - c)^2/x)/c^2 - (m - c)^2/(c^2 m).
 *
 * Here c is the rounded mean, so the second term only corrects for that rounding. Measured errors
 * are in docs/accuracy.md. */
#include "ig/ig_statistics.h"

#include "simd/elementary.h"
#include "simd/results.h"

enum { BLOCK = 512 }; /* Values are summed in blocks, so that rounding grows slowly with n. */

/* The sums of d, d^2 and d^2/x, for the deviations d from a centre. */
typedef struct {
    vdouble first, second, weighted;
} deviation_sums;

/* As in pc_ig_statistics, for a sample in each lane. */
typedef struct {
    vdouble mean, lam, cv2;
    vdouble variance, square_of_mean; /* in any units; few callers need their quotient */
} statistics;

INLINE statistics statistics_of(double n, vdouble centre, deviation_sums sums) {
    const double inverse_n = 1 / n;
    vdouble shift = sums.first * inverse_n, mean = centre + shift, square = shift * shift;
    vdouble cv2 = v_max(v_set(0), sums.weighted * inverse_n * mean - square) / (centre * centre);
    vdouble variance = v_max(v_set(0), sums.second * inverse_n - square);
    return (statistics){mean, mean / cv2, cv2, variance, mean * mean};
}

INLINE vdouble moment_cv2(statistics of) { return of.variance / of.square_of_mean; }

/* Stores a field of the results from `first` on, of `count` in all. */
#define STORE(field, x) STORE_RESULT(out, pc_ig_statistics, field, first, x, count)

INLINE void store_statistics(double n, statistics of, pc_results out, int64_t first,
                             int64_t count) {
    STORE(n, v_set(n));
    STORE(mean, of.mean);
    STORE(lam, of.lam);
    STORE(cv2, of.cv2);
}

INLINE void store_fit(double n, statistics of, vdouble mean_log, int by_moments, pc_results out,
                      int64_t first, int64_t count) {
    vdouble cv2 = of.cv2, lam_error = v_set(sqrt(2 / n)), misfit = v_set(1);
    if (by_moments) {
        cv2 = moment_cv2(of), of.lam = of.mean / cv2;
        lam_error = v_sqrt((2.0 + 6.0 * cv2) / n), misfit = of.cv2 / cv2;
    }
    vdouble log_lam = v_log(of.lam);
    vmask is_beyond = v_eq(v_abs(log_lam), v_set(INFINITY));
    if (RARELY(v_any(is_beyond))) /* lam can leave the range of doubles while its log does not */
        log_lam = v_select(is_beyond, v_log(of.mean) - v_log(cv2), log_lam);
    store_statistics(n, of, out, first, count);
    STORE(mu_se, of.mean * v_sqrt(cv2 * (1 / n)));
    STORE(lam_se, of.lam * lam_error);
    STORE(loglik, 0.5 * n * (log_lam - LOG_2PI - 3.0 * mean_log - misfit));
}

/* One sample at a time, with consecutive values in the lanes of a vector */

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

/* The harmonic mean. It is the estimate of lam for data so spread out that cv2 overflows, since
 * 1/mean is then negligible next to mean(1/x). */
static double harmonic_mean(const pc_sample *sample) {
    double smallest = INFINITY, sum = 0;
    pc_reader chunk;
    PC_EACH_CHUNK(chunk, sample)
        for (int64_t i = 0; i < chunk.size; i++) smallest = fmin(smallest, chunk.x[i]);
    PC_EACH_CHUNK(chunk, sample)
        for (int64_t i = 0; i < chunk.size; i++) sum += smallest / chunk.x[i];
    return smallest * ((double)sample->n / sum);
}

static statistics summarise(const pc_sample *sample) {
    double count = (double)sample->n, scale = 1, sum = scaled_sum(sample, 1);
    if (RARELY(!(sum > 0x1p-300 && sum < 0x1p300))) { /* a power of two brings the sum near 1 */
        scale = sum > 0x1p1000 ? 0x1p-1000 : sum < 0x1p-1000 ? 0x1p1000 : ldexp(1, -ilogb(sum));
        sum = scaled_sum(sample, scale);
    }
    double centre = sum / count;
    deviation_sums sums = {0};
    pc_reader chunk;
    PC_EACH_CHUNK(chunk, sample) add_deviations(chunk.size, chunk.x, scale, centre, &sums);
    statistics found = statistics_of(count, v_set(centre), sums);
    found.mean /= scale;
    found.lam =
        RARELY(isinf(v_lane(found.cv2, 0))) ? v_set(harmonic_mean(sample)) : found.mean / found.cv2;
    return found;
}

KERNEL(void, pigcore__ig_summarise, (const pc_sample *sample, pc_ig_statistics *out),
       (sample, out)) {
    statistics found = summarise(sample);
    store_statistics(sample->n, found, (pc_results){.structs = out}, 0, 1);
    out->moment_cv2 = v_lane(moment_cv2(found), 0);
}

INLINE double sum_logs(int64_t n, const double *x) {
    double total = 0;
    for (int64_t start = 0; start < n; start += BLOCK) {
        /* Take one logarithm for a block, of the product of its mantissas. Even on one lane, that
         * product stays between 2^-213 and 2^300. */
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

KERNEL(void, pigcore__ig_fit, (const pc_sample *sample, int by_moments, pc_ig_statistics *out),
       (sample, by_moments, out)) {
    double total = 0;
    pc_reader chunk;
    PC_EACH_CHUNK(chunk, sample) total += sum_logs(chunk.size, chunk.x);
    store_fit(sample->n, summarise(sample), v_set(total / sample->n), by_moments,
              (pc_results){.structs = out}, 0, 1);
}

/* A block, with a sample in each lane */

typedef struct {
    vdouble centre;
    deviation_sums sums;
    vsplit product; /* of the values */
} lane_sums;

/* Sums over the WIDTH samples from `first` on. Values are taken in pairs, which halves the
 * divisions. Their products are safe except in the lanes that `needs_rescaling` finds. */
INLINE lane_sums sum_vector(const pc_lanes *lanes, int64_t first) {
    const int64_t n = lanes->n;
    const double *x = lanes->x + first * n, *end = x + n * WIDTH;
    vdouble sum = n % 2 ? v_load(x) : v_set(0);
    for (const double *at = x + n % 2 * WIDTH; at < end; at += 2 * WIDTH)
        sum += v_load(at) + v_load(at + WIDTH);
    vdouble centre = sum * (1.0 / n);
    deviation_sums sums = {0};
    vsplit product = {v_set(1), v_set(0)};
    if (n % 2) {
        vdouble a = v_load(x), d = a - centre;
        sums = (deviation_sums){d, d * d, d * d / a}, product = v_split_normal(a);
    }
    for (const double *at = x + n % 2 * WIDTH; at < end; at += 2 * WIDTH) {
        vdouble a = v_load(at), b = v_load(at + WIDTH), d = a - centre, e = b - centre;
        sums.first += d + e, sums.second += d * d + e * e;
        sums.weighted += (d * d * b + e * e * a) / (a * b);
        vsplit pair = v_split_normal(a * b);
        product.mantissa *= pair.mantissa, product.power += pair.power;
    }
    return (lane_sums){centre, sums, product};
}

/* The lanes whose samples are so extreme that they must be rescaled. In the other lanes every
 * value lies between 2^-220 and 2^100. */
INLINE pc_lane_set needs_rescaling(double n, vdouble centre, statistics found) {
    return v_mask_bits(
        ~(v_between(n * centre, 0x1p-100, 0x1p100) & v_lt(found.cv2, v_set(0x1p100))));
}

/* The stages are separate loops, so that the processor overlaps the work of several vectors. */
INLINE pc_lane_set summarise_block(const pc_lanes *lanes, lane_sums *sums, statistics *found) {
    const int64_t count = lanes->count;
    const double n = lanes->n;
    pc_lane_set unfinished = 0;
    EACH_LANE_VECTOR(k, first, count) sums[k] = sum_vector(lanes, first);
    EACH_LANE_VECTOR(k, first, count) {
        found[k] = statistics_of(n, sums[k].centre, sums[k].sums);
        unfinished |= needs_rescaling(n, sums[k].centre, found[k]) << first;
    }
    return unfinished;
}

KERNEL(pc_lane_set, pigcore__ig_summarise_lanes, (const pc_lanes *lanes, pc_results out),
       (lanes, out)) {
    const int64_t n = lanes->n, count = lanes->count;
    lane_sums sums[PC_BLOCK / WIDTH];
    statistics found[PC_BLOCK / WIDTH];
    const pc_lane_set unfinished = summarise_block(lanes, sums, found);
    EACH_LANE_VECTOR(k, first, count) {
        store_statistics(n, found[k], out, first, count);
        STORE(moment_cv2, moment_cv2(found[k]));
    }
    return unfinished;
}

KERNEL(pc_lane_set, pigcore__ig_fit_lanes, (const pc_lanes *lanes, int by_moments, pc_results out),
       (lanes, by_moments, out)) {
    const int64_t n = lanes->n, count = lanes->count;
    lane_sums sums[PC_BLOCK / WIDTH];
    statistics found[PC_BLOCK / WIDTH];
    vdouble mean_log[PC_BLOCK / WIDTH];
    const pc_lane_set unfinished = summarise_block(lanes, sums, found);
    EACH_LANE_VECTOR(k, first, count)
        mean_log[k] = v_log_split(v_split_times(sums[k].product, v_set(1))) * (1.0 / n);
    EACH_LANE_VECTOR(k, first, count)
        store_fit(n, found[k], mean_log[k], by_moments, out, first, count);
    return unfinished;
}
