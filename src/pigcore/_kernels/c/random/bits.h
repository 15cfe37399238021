/* Random bits from a stream, and their conversion to the uniform, exponential, chi-square and gamma
 * variates that the samplers share. */
#pragma once

#include "random/stream.h"
#include "simd/elementary.h"
#include "simd/tiles.h"

enum { TILE = 256 }; /* A multiple of 2 PC_LANES, small enough for the first-level cache. */

INLINE int64_t divide_up(int64_t n, int64_t divisor) { return (n + divisor - 1) / divisor; }

INLINE vbits load_bits(const uint64_t *from) {
    vbits bits;
    memcpy(&bits, from, sizeof bits);
    return bits;
}

INLINE vbits rotate_left(vbits x, int count) { return (x << count) | (x >> (64 - count)); }

/* The states of WIDTH of a stream's eight generators, held in registers. */
typedef struct {
    vbits s[4];
} vstream;

INLINE vstream load_lanes(const pc_stream *stream, int lane) {
    vstream lanes;
    UNROLLED for (int i = 0; i < 4; i++) lanes.s[i] = load_bits(stream->state[i] + lane);
    return lanes;
}

INLINE void store_lanes(pc_stream *stream, int lane, vstream lanes) {
    UNROLLED for (int i = 0; i < 4; i++)
        memcpy(stream->state[i] + lane, &lanes.s[i], sizeof(vbits));
}

/* xoshiro256++: Blackman and Vigna, "Scrambled linear pseudorandom number generators". */
INLINE vbits next_bits(vstream *lanes) {
    vbits a = lanes->s[0], b = lanes->s[1], c = lanes->s[2], d = lanes->s[3];
    *lanes = (vstream){
        {v_xor3(a, d, b), v_xor3(c, a, b), v_xor3(c, a, b << 17), rotate_left(d ^ b, 45)}};
    return rotate_left(a + d, 23) + a;
}

INLINE void draw_bits(pc_stream *stream, int64_t rounds, uint64_t *out) {
    for (int lane = 0; lane < PC_LANES; lane += WIDTH) {
        vstream lanes = load_lanes(stream, lane);
        for (int64_t round = 0; round < rounds; round++) {
            vbits word = next_bits(&lanes);
            memcpy(out + round * PC_LANES + lane, &word, sizeof word);
        }
        store_lanes(stream, lane, lanes);
    }
}

/* A uniform variate from the low 52 bits: the midpoint of one of 2^52 equal parts of (0, 1). */
INLINE vdouble uniform(vbits bits) {
    return v_from_bits((bits & MANTISSA_BITS) | BITS_OF_ONE) - (1 - 0x1p-53);
}

/* The squared sine of the angle u pi/4. */
INLINE vdouble squared_sine(vdouble u) {
    vdouble square = u * u, sinc = POLYNOMIAL(square, SINE_P);
    return square * (sinc * sinc);
}

/* The Box-Muller transform without its square root. An exponential variate, times the squared sine
 * and the squared cosine of a uniform angle, gives two independent variates, each distributed as
 * chi-square(1)/2. The angle stays below 45 degrees, and a random bit swaps the pair, so that small
 * values keep their relative precision. */
INLINE void split_exponential(vdouble exponential, vbits angle_bits, vdouble pair[2]) {
    vdouble smaller = exponential * squared_sine(uniform(angle_bits)),
            larger = exponential - smaller;
    vmask swap = v_top_bit(angle_bits);
    pair[0] = v_blend(swap, smaller, larger);
    pair[1] = v_blend(swap, larger, smaller);
}

INLINE vdouble to_exponential(vbits bits) { return -v_log_normal(uniform(bits)); }

/* The acceptance test of Marsaglia and Tsang, "A simple method for generating gamma variables", for
 * shape >= 1. With d = shape - 1/3 and root = 1 + e, the candidate d (1 + e)^3 is accepted if
 *     log u < 3 d (log(1 + e) - e + e^2/2 - e^3/3).
 * The right side is at least -3 d e^4/(4 min(1, 1 + e)). That squeeze accepts most vectors without
 * a logarithm. */
INLINE vmask accepts_gamma(vdouble root, vdouble u, double d) {
    vdouble e = root - 1.0, square = e * e;
    vmask squeezed = v_gt((1.0 - u) * v_min(root, v_set(1)), (0.75 * d) * square * square);
    if (v_all(squeezed)) return squeezed;
    vdouble log_root = v_log_normal(v_max(root, v_set(1e-100)));
    vdouble log_bound = (3 * d) * ((log_root - e) + square * (0.5 - e * (1.0 / 3)));
    return squeezed | (v_gt(root, v_set(0)) & v_gt(log_bound, v_log_normal(u)));
}
