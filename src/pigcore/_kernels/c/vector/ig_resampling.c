#include "../ig_resampling.h"

#include "../laws.h"
#include "random.h"

KERNEL(void, pc_ig_draw_means,
       (pc_stream * stream, int64_t count, double n, double spread, double *means),
       (stream, count, n, spread, means)) {
    const double mu = 1, lam = n / spread;
    pc_ig_fill(stream, count, &(pc_parameters){&mu, &lam, 0, 0}, means);
}

KERNEL(void, pc_ig_draw_lams, (pc_stream * stream, int64_t count, double n, double *lams),
       (stream, count, n, lams)) {
    pc_fill_gamma(stream, count, (n - 1) / 2, lams);
    for (int64_t i = 0; i < count; i += WIDTH)
        v_store(lams + i, (n / 2) / v_load_upto(lams + i, count - i));
}

KERNEL(void, pc_ig_studentize, (int64_t count, double *means, const double *lams),
       (count, means, lams)) {
    for (int64_t i = 0; i < count; i += WIDTH) {
        vdouble mean = v_load_upto(means + i, count - i), inverse = 1.0 / mean;
        vdouble precision = v_min(v_load_upto(lams + i, count - i) * inverse, v_set(DBL_MAX));
        v_store(means + i, (mean - 1.0) * inverse * v_quick_sqrt(precision));
    }
}

/* Turns each t into an IG variate with mean 1, less that mean: one of the roots t +- sqrt(t (t +
 * 2)) of variates.h. A sum needs no relative accuracy in the smaller root, which saves the
 * division. */
INLINE void choose_roots(int64_t count, const uint64_t *bits, double *values) {
    for (int64_t i = 0; i < count; i += WIDTH) {
        vdouble t = v_load(values + i), wide = t + 2.0, root = v_quick_sqrt(t * wide);
        vdouble u = uniform(rotate_left(load_bits(bits + i), 32));
        vbits sign = (vbits)((1.0 - u * wide) - u * root) & SIGN_BIT;
        v_store(values + i, t + (vdouble)((vbits)root | sign));
    }
}

/* Adds one or two values to every resample, in passes short enough to overlap in the processor.
 * Each random word serves twice, as it is and with its halves exchanged: two uniforms that are
 * independent in their leading 32 bits. */
INLINE void add_values(pc_stream *stream, int values, pc_ig_moments *sums) {
    _Alignas(64) uint64_t bits[2 * PC_DRAWS];
    _Alignas(64) double x[2 * PC_DRAWS];
    const int64_t count = divide_up(sums->count, PC_LANES) * PC_LANES;
    const double spread = sums->spread;
    draw_bits(stream, 2 * count / PC_LANES, bits);
    for (int64_t i = 0; i < count; i += WIDTH) v_store(x + i, to_exponential(load_bits(bits + i)));
    for (int64_t i = 0; i < count; i += WIDTH) {
        vdouble total = spread * v_load(x + i), pair[2];
        vbits angle_bits = load_bits(bits + count + i);
        if (values == 2) { /* as split_exponential, but a sum does not mind the pair's order */
            vdouble angle = uniform(angle_bits), square = angle * angle;
            vdouble sinc = POLYNOMIAL(square, SINE_P);
            pair[0] = (square * total) * (sinc * sinc);
            v_store(x + count + i, total - pair[0]);
        } else {
            split_exponential(total, angle_bits, pair);
        }
        v_store(x + i, pair[0]);
    }
    choose_roots(values * count, bits, x);
    for (int64_t i = 0; i < count; i += WIDTH) {
        vdouble a = v_load(x + i), b = values == 2 ? v_load(x + count + i) : v_set(0);
        v_store(sums->gaps + i, v_load(sums->gaps + i) + a + b);
        v_store(sums->squares + i, v_load(sums->squares + i) + a * a + b * b);
    }
}

KERNEL(void, pc_ig_add_moments, (pc_stream * stream, int64_t values, pc_ig_moments *sums),
       (stream, values, sums)) {
    sums->n += values;
    for (; values >= 2; values -= 2) add_values(stream, 2, sums);
    if (values) add_values(stream, 1, sums);
}

KERNEL(void, pc_ig_finish_moments, (const pc_ig_moments *sums, double *means, double *lams),
       (sums, means, lams)) {
    double share = 1 / (double)sums->n;
    for (int64_t i = 0; i < sums->count; i += WIDTH) {
        vdouble shift = v_load(sums->gaps + i) * share, mean = 1.0 + shift;
        vdouble variance = v_max(v_load(sums->squares + i) * share - shift * shift, v_set(DBL_MIN));
        v_store(lams + i, sums->spread * mean * mean * mean / variance);
        v_store(means + i, mean);
    }
}
