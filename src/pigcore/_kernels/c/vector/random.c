/* Uniform, exponential, normal and gamma variates. */
#include "random.h"

KERNEL(void, pc_fill_bits, (pc_stream * stream, int64_t rounds, uint64_t *out),
       (stream, rounds, out)) {
    draw_bits(stream, rounds, out);
}

INLINE void fill_from_uniform(pc_stream *stream, int64_t n, int take_log, double *out) {
    _Alignas(64) uint64_t bits[TILE];
    for (; n > 0; n -= TILE, out += TILE) {
        int64_t size = tile_size(n, TILE);
        draw_bits(stream, divide_up(size, PC_LANES), bits);
        for (int64_t i = 0; i < size; i += WIDTH) {
            vdouble u = uniform(load_bits(bits + i));
            v_store_upto(out + i, take_log ? -v_log_normal(u) : u, size - i);
        }
    }
}

KERNEL(void, pc_fill_uniform, (pc_stream * stream, int64_t n, double *out), (stream, n, out)) {
    fill_from_uniform(stream, n, 0, out);
}

KERNEL(void, pc_fill_exponential, (pc_stream * stream, int64_t n, double *out), (stream, n, out)) {
    fill_from_uniform(stream, n, 1, out);
}

KERNEL(void, pc_fill_normal, (pc_stream * stream, int64_t n, double *out), (stream, n, out)) {
    _Alignas(64) uint64_t bits[TILE];
    _Alignas(64) double halves[TILE];
    for (; n > 0; n -= TILE, out += TILE) {
        int64_t size = tile_size(n, TILE), groups = divide_up(size, 2 * PC_LANES);
        draw_bits(stream, 2 * groups, bits);
        half_chi_squares(bits, 2 * PC_LANES, groups, halves);
        for (int64_t i = 0; i < size; i += WIDTH) {
            vbits sign = (load_bits(bits + i) << 1) & SIGN_BIT; /* bit 62 has no other use */
            vdouble magnitude = v_quick_sqrt(2.0 * v_load(halves + i));
            v_store_upto(out + i, (vdouble)((vbits)magnitude | sign), size - i);
        }
    }
}

/* Marsaglia and Tsang, "A simple method for generating gamma variables", for shape >= 1.
 * A tile of candidates is judged at once, and the accepted ones are packed in order. */
INLINE void fill_gamma_from_one(pc_stream *stream, int64_t n, double shape, double *out) {
    _Alignas(64) double candidate[TILE], exponential[TILE];
    double d = shape - 1.0 / 3, c = 1 / (3 * sqrt(d));
    for (int64_t filled = 0; filled < n;) {
        int64_t size = tile_size(divide_up(n - filled + 2, 2 * PC_LANES) * 2 * PC_LANES, TILE);
        pc_fill_normal(stream, size, candidate);
        pc_fill_exponential(stream, size, exponential);
        for (int64_t i = 0; i < size; i += WIDTH) {
            vdouble x = v_load(candidate + i), root = 1.0 + c * x, e = root - 1.0;
            /* x^2/2 + d (1 - v + log v) for v = root^3, arranged to survive a huge shape */
            vdouble log_root = v_log_normal(v_max(root, v_set(1e-100)));
            vdouble margin = (3 * d) * ((log_root - e) + e * e * (0.5 - e * (1.0 / 3)));
            vmask accept = v_gt(root, v_set(0)) & v_gt(margin, -v_load(exponential + i));
            v_store(candidate + i, v_or_zero(accept, d * root * root * root));
        }
        for (int64_t i = 0; i < size && filled < n; i++) {
            out[filled] = candidate[i];
            filled += candidate[i] > 0;
        }
    }
}

KERNEL(void, pc_fill_gamma, (pc_stream * stream, int64_t n, double shape, double *out),
       (stream, n, shape, out)) {
    fill_gamma_from_one(stream, n, shape < 1 ? shape + 1 : shape, out);
    if (shape >= 1) return;
    _Alignas(64) double exponential[TILE];
    for (; n > 0; n -= TILE, out += TILE) { /* gamma(a) = gamma(a + 1) U^(1/a) */
        int64_t size = tile_size(n, TILE);
        pc_fill_exponential(stream, size, exponential);
        for (int64_t i = 0; i < size; i += WIDTH) {
            vdouble shrink = v_exp(v_load_upto(exponential + i, size - i) * (-1 / shape));
            v_store_upto(out + i, shrink * v_load_upto(out + i, size - i), size - i);
        }
    }
}
