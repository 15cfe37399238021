/* Arrays of IG and PIG variates.
 *
 * Four rounds of the stream make a group: radii, angles, and two rounds of uniforms that choose
 * between the roots. That is 2 PC_LANES IG variates, or PC_LANES PIG variates. Each group is drawn
 * one turn of the loop before it is used, so that the generator and the logarithm run while the
 * divider works on the roots. Measured errors are in docs/accuracy.md. */
#include "distributions/variates.h"

enum { SEGMENT = 2048 }; /* so that `out` stays in cache while narrow vectors make several sweeps */

/* The IG and PIG samplers share one loop. Inlining removes the code of the law not asked for. */
typedef struct {
    pc_parameters p;
    int vary;
    ig_sampler ig;
    pig_sampler pig;
} sampler;

/* Writes a group's variates to `out` from index i on, and skips any whose index is n or more.
 * `whole` promises that there are none to skip. */
INLINE void use_group(int is_pig, int whole, sampler *law, group from, int64_t i, int64_t n,
                      double *out) {
    for (int k = 0; k < (is_pig ? 1 : 2); k++, i += PC_LANES) {
        if (!whole && i >= n) return;
        if (law->vary && is_pig) law->pig = prepare_pig_sampler(LOAD_PARAMETERS(&law->p, i, n));
        if (law->vary && !is_pig) law->ig = prepare_ig_sampler(LOAD_PARAMETERS(&law->p, i, n));
        vdouble x = is_pig
                        ? pig_variate(&law->pig, from.half[0], from.u[0], from.half[1], from.u[1])
                        : ig_variate(&law->ig, from.half[k], from.u[k]);
        if (law->vary && !is_pig) x = above_zero(x);
        v_store_upto(out + i, x, whole ? WIDTH : n - i);
    }
}

INLINE void fill(int is_pig, int vary, pc_stream *stream, int64_t n, const pc_parameters *p,
                 double *out) {
    if (n <= 0) return;
    const int per_group = is_pig ? PC_LANES : 2 * PC_LANES;
    sampler law = {*p, vary, prepare_ig_sampler(LOAD_PARAMETERS(p, 0, n)),
                   prepare_pig_sampler(LOAD_PARAMETERS(p, 0, n))};
    for (int64_t start = 0; start < n; start += SEGMENT) {
        int64_t last = start + (tile_size(n - start, SEGMENT) - 1) / per_group * per_group;
        for (int lane = 0; lane < PC_LANES; lane += WIDTH) {
            vstream lanes = load_lanes(stream, lane);
            group current = draw_group(&lanes);
#pragma GCC unroll 2
            for (int64_t i = start; i < last; i += per_group) {
                group next = draw_group(&lanes);
                use_group(is_pig, 1, &law, current, i + lane, n, out);
                current = next;
            }
            use_group(is_pig, 0, &law, current, last + lane, n, out);
            store_lanes(stream, lane, lanes);
        }
    }
    /* With one law this seldom has work to do, so it is kept out of the loop above. */
    if (is_pig || vary || !RARELY(v_lane(law.ig.scale, 0) < MIN_SAFE_SCALE)) return;
    for (int64_t i = 0; i < n; i += WIDTH)
        v_store_upto(out + i, above_zero(v_load_upto(out + i, n - i)), n - i);
}

KERNEL(void, pigcore__ig_fill, PC_FILL_PARAMETERS, PC_FILL_ARGUMENTS) {
    parameters_vary(p) ? fill(0, 1, stream, n, p, out) : fill(0, 0, stream, n, p, out);
}

KERNEL(void, pigcore__pig_fill,
       (pc_stream * stream, int64_t n, const pc_parameters *p, double *out), (stream, n, p, out)) {
    parameters_vary(p) ? fill(1, 1, stream, n, p, out) : fill(1, 0, stream, n, p, out);
}
