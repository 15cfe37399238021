/* Uniform, exponential, normal and gamma variates. The methods are exact, up to the 52 bits of a
 * uniform variate and the errors of log and exp, which are in docs/accuracy.md. */
#include "random/bits.h"

KERNEL(void, pigcore__fill_bits, (pc_stream * stream, int64_t rounds, uint64_t *out),
       (stream, rounds, out)) {
    draw_bits(stream, rounds, out);
}

INLINE void fill_from_uniform(pc_stream *stream, int64_t n, int take_log, double *out) {
    _Alignas(64) uint64_t bits[TILE];
    for (; n > 0; n -= TILE, out += TILE) {
        int64_t size = tile_size(n, TILE);
        draw_bits(stream, divide_up(size, PC_LANES), bits);
        for (int64_t i = 0; i < size; i += WIDTH) {
            vbits word = load_bits(bits + i);
            v_store_upto(out + i, take_log ? to_exponential(word) : uniform(word), size - i);
        }
    }
}

KERNEL(void, pigcore__fill_uniform, (pc_stream * stream, int64_t n, double *out),
       (stream, n, out)) {
    fill_from_uniform(stream, n, 0, out);
}

KERNEL(void, pigcore__fill_exponential, (pc_stream * stream, int64_t n, double *out),
       (stream, n, out)) {
    fill_from_uniform(stream, n, 1, out);
}

/* The Box-Muller transform. One round of the stream gives the radii and the next the angles, which
 * together make 2 PC_LANES variates. The work is split into short loops, whose iterations the
 * processor can overlap. */
KERNEL(void, pigcore__fill_normal, (pc_stream * stream, int64_t n, double *out), (stream, n, out)) {
    _Alignas(64) uint64_t bits[TILE];
    _Alignas(64) double halves[TILE];
    for (; n > 0; n -= TILE, out += TILE) {
        int64_t size = tile_size(n, TILE);
        draw_bits(stream, 2 * divide_up(size, 2 * PC_LANES), bits);
        for (int64_t group = 0; group < size; group += 2 * PC_LANES) {
            for (int64_t i = group; i < group + PC_LANES; i += WIDTH) {
                vdouble pair[2], exponential = to_exponential(load_bits(bits + i));
                split_exponential(exponential, load_bits(bits + PC_LANES + i), pair);
                v_store(halves + i, pair[0]);
                v_store(halves + PC_LANES + i, pair[1]);
            }
        }
        for (int64_t i = 0; i < size; i += WIDTH) {
            vbits sign = (load_bits(bits + i) << 1) & SIGN_BIT; /* bit 62 has no other use */
            vdouble magnitude = v_fast_sqrt(2.0 * v_load(halves + i));
            v_store_upto(out + i, v_from_bits(v_bits(magnitude) | sign), size - i);
        }
    }
}

INLINE void marsaglia_tsang(pc_stream *stream, int64_t n, double shape, double *out) {
    _Alignas(64) double normal[TILE], u[TILE];
    double d = shape - 1.0 / 3, c = 1 / (3 * sqrt(d));
    for (int64_t filled = 0; filled < n;) {
        int64_t size = tile_size(divide_up(n - filled + 2, 2 * PC_LANES) * 2 * PC_LANES, TILE);
        pigcore__fill_normal(stream, size, normal);
        pigcore__fill_uniform(stream, size, u);
        for (int64_t i = 0; i < size && filled < n; i += WIDTH) {
            vdouble root = 1.0 + c * v_load(normal + i), candidate = d * root * root * root;
            vmask accepted = accepts_gamma(root, v_load(u + i), d);
            if (v_all(accepted) && filled + WIDTH <= n) {
                v_store(out + filled, candidate);
                filled += WIDTH;
                continue;
            }
            candidate = v_or_zero(accepted, candidate);
            for (int lane = 0; lane < WIDTH && filled < n; lane++) {
                out[filled] = v_lane(candidate, lane);
                filled += v_lane(candidate, lane) > 0;
            }
        }
    }
}

KERNEL(void, pigcore__fill_gamma, (pc_stream * stream, int64_t n, double shape, double *out),
       (stream, n, shape, out)) {
    marsaglia_tsang(stream, n, shape < 1 ? shape + 1 : shape, out);
    if (shape >= 1) return;
    _Alignas(64) double exponential[TILE];
    for (; n > 0; n -= TILE, out += TILE) { /* gamma(a) = gamma(a + 1) U^(1/a) */
        int64_t size = tile_size(n, TILE);
        pigcore__fill_exponential(stream, size, exponential);
        for (int64_t i = 0; i < size; i += WIDTH) {
            vdouble factor = v_exp(v_load_upto(exponential + i, size - i) * (-1 / shape));
            v_store_upto(out + i, factor * v_load_upto(out + i, size - i), size - i);
        }
    }
}
