#include "../ig_resampling.h"

#include "../laws.h"
#include "simd.h"

/* Draws any tighter would differ in few digits. They are normal by then, so they can be rescaled.
 */
#define TIGHTEST 1e-18

INLINE void fill_with_mean_one(pc_stream *stream, int64_t count, double lam, double *out) {
    const double mu = 1;
    pc_ig_fill(stream, count, &(pc_parameters){&mu, &lam, 0, 0}, out);
}

KERNEL(void, pc_ig_draw_means,
       (pc_stream * stream, int64_t count, double n, double spread, double *means),
       (stream, count, n, spread, means)) {
    fill_with_mean_one(stream, count, fmin(n / spread, DBL_MAX), means);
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

KERNEL(void, pc_ig_start_moments,
       (pc_stream * stream, int64_t count, double spread, pc_ig_moments *sums),
       (stream, count, spread, sums)) {
    *sums = (pc_ig_moments){.spread = spread, .count = count, .n = 1};
    fill_with_mean_one(stream, count, 1 / fmax(spread, TIGHTEST), sums->origin);
}

KERNEL(void, pc_ig_add_moments, (pc_stream * stream, int64_t values, pc_ig_moments *sums),
       (stream, values, sums)) {
    _Alignas(64) double x[PC_DRAWS] = {0};
    const double lam = 1 / fmax(sums->spread, TIGHTEST);
    const int64_t count = sums->count;
    sums->n += values;
    for (; values > 0; values--) {
        fill_with_mean_one(stream, count, lam, x);
        for (int64_t i = 0; i < count; i += WIDTH) {
            vdouble gap = v_load(x + i) - v_load(sums->origin + i);
            v_store(sums->first + i, v_load(sums->first + i) + gap);
            v_store(sums->second + i, v_load(sums->second + i) + gap * gap);
        }
    }
}

KERNEL(void, pc_ig_finish_moments, (const pc_ig_moments *sums, double *means, double *lams),
       (sums, means, lams)) {
    double share = 1 / (double)sums->n, drawn = fmax(sums->spread, TIGHTEST);
    double shrink = sqrt(sums->spread / drawn);
    for (int64_t i = 0; i < sums->count; i += WIDTH) {
        vdouble shift = v_load(sums->first + i) * share, mean = v_load(sums->origin + i) + shift;
        vdouble variance = v_max(v_load(sums->second + i) * share - shift * shift, v_set(DBL_MIN));
        v_store(lams + i, drawn * mean * mean * mean / variance);
        v_store(means + i, 1.0 + shrink * (mean - 1.0));
    }
}
