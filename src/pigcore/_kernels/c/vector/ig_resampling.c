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

/* A number below 2^32, as the midpoint of one of 2^32 equal parts of (0, 1). That is far finer than
 * any bootstrap can see, and lets one random word make two uniforms. */
INLINE vdouble coarse_uniform(vbits half) {
    return (vdouble)(half | (vbits)v_set(0x1p20)) - (0x1p20 - 0x1p-33);
}

/* Turns t into an IG variate with mean 1, less that mean: one of the roots t +- sqrt(t (t + 2)) of
 * variates.h. A sum needs no relative accuracy in the smaller root, which saves the division. */
INLINE vdouble choose_root(vdouble t, vbits bits) {
    vdouble wide = t + 2.0, root = v_quick_sqrt(t * wide), u = coarse_uniform(bits & 0xffffffffu);
    vbits sign = (vbits)(1.0 - u * (wide + root)) & SIGN_BIT;
    return t + (vdouble)((vbits)root | sign);
}

/* Adds one or two values to every resample. The high halves of two words make a pair of chi-square
 * variates, as in random.h, and the low halves choose the roots. A sum does not mind the pair's
 * order, so a random bit is needed only to pick a lone value from it. */
INLINE void add_values(pc_stream *stream, int values, pc_ig_moments *sums) {
    _Alignas(64) uint64_t bits[2 * PC_DRAWS];
    _Alignas(64) double logs[PC_DRAWS], shares[PC_DRAWS];
    const int64_t count = divide_up(sums->count, PC_LANES) * PC_LANES;
    const uint64_t *radii = bits, *angles = bits + count;
    const double spread = sums->spread;
    draw_bits(stream, 2 * count / PC_LANES, bits);
    for (int64_t i = 0; i < count; i += WIDTH) {
        vdouble angle = coarse_uniform(load_bits(angles + i) >> 32), square = angle * angle;
        vdouble sinc = POLYNOMIAL(square, SINE_P);
        v_store(logs + i, v_log_normal(coarse_uniform(load_bits(radii + i) >> 32)));
        v_store(shares + i, square * (sinc * sinc));
    }
    for (int64_t i = 0; i < count; i += WIDTH) {
        vdouble total = -spread * v_load(logs + i), t = total * v_load(shares + i), b = v_set(0);
        if (values == 2)
            b = choose_root(total - t, load_bits(angles + i));
        else
            t = v_select(v_top_bit(load_bits(angles + i) << 32), t, total - t);
        vdouble a = choose_root(t, load_bits(radii + i));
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
