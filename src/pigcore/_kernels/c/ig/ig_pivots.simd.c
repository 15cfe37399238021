/* Draws of the fiducial pivots that ig_pivots.h derives. */
#include "ig/ig_pivots.h"

#include "ig/ig_procedures.h"
#include "simd/tiles.h"

KERNEL(void, pigcore__ig_draw_pivots,
       (pc_stream * stream, int64_t count, double n, double cv2, double *mean_ratios,
        double *gammas),
       (stream, count, n, cv2, mean_ratios, gammas)) {
    _Alignas(64) double exponentials[PC_MAX_DRAWS];
    pigcore__fill_gamma(stream, count, (n - 1) / 2, gammas);
    pigcore__fill_normal(stream, count, mean_ratios);
    pigcore__fill_exponential(stream, count, exponentials);
    const double scale = sqrt(cv2 / 2);
    for (int64_t i = 0; i < count; i += WIDTH) {
        const vdouble inverse_r = scale * v_rsqrt(v_load_upto(gammas + i, count - i));
        const vdouble shift = v_load_upto(mean_ratios + i, count - i) -
                              0.5 * inverse_r * v_load_upto(exponentials + i, count - i);
        v_store(mean_ratios + i, v_max(1.0 + inverse_r * shift, v_set(0)));
    }
}

KERNEL(void, pigcore__ig_pivots,
       (const pc_call *call, int64_t row, int64_t run, const pc_ig_summary *data, double *mu,
        double *lam),
       (call, row, run, data, mu, lam)) {
    _Alignas(64) double mean_ratios[PC_MAX_DRAWS], gammas[PC_MAX_DRAWS];
    const double mean = data->mean, lam_per_mean = 2 / (data->n * data->cv2);
    const int64_t stop = tile_size(call->options.n_resamples, (run + 1) * PC_PIVOT_RUN);
    pc_stream stream;
    pigcore__stream_open(&stream, call->key, row, run);
    for (int64_t first = run * PC_PIVOT_RUN; first < stop; first += PC_MAX_DRAWS) {
        const int64_t count = tile_size(stop - first, PC_MAX_DRAWS);
        pigcore__ig_draw_pivots(&stream, count, data->n, data->cv2, mean_ratios, gammas);
        for (int64_t i = 0; i < count; i += WIDTH) {
            const vdouble gamma = v_load_upto(gammas + i, count - i);
            v_store_upto(mu + first + i, mean / v_load(mean_ratios + i), count - i);
            v_store_upto(lam + first + i, mean * (lam_per_mean * gamma), count - i);
        }
    }
}
