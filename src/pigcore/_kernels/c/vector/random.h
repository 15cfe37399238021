/* From random bits to the variates that the samplers share. Samplers work in passes over tiles that
 * stay in the first-level cache: short loops overlap in the processor where one long loop stalls.
 */
#ifndef PC_RANDOM_H
#define PC_RANDOM_H

#include "../stream.h"
#include "elementary.h"

enum { TILE = 256 }; /* variates a pass; a multiple of 2 PC_LANES */

INLINE int64_t tile_size(int64_t left, int64_t most) { return left < most ? left : most; }
INLINE int64_t divide_up(int64_t n, int64_t divisor) { return (n + divisor - 1) / divisor; }

INLINE vbits load_bits(const uint64_t *from) {
    vbits bits;
    memcpy(&bits, from, sizeof bits);
    return bits;
}

INLINE vbits rotate_left(vbits x, int count) { return (x << count) | (x >> (64 - count)); }

/* xoshiro256++: Blackman and Vigna, "Scrambled linear pseudorandom number generators". */
INLINE void draw_bits(pc_stream *stream, int64_t rounds, uint64_t *out) {
    for (int lane = 0; lane < PC_LANES; lane += WIDTH) {
        vbits s[4];
        UNROLLED for (int i = 0; i < 4; i++) s[i] = load_bits(stream->state[i] + lane);
        for (int64_t round = 0; round < rounds; round++) {
            vbits word = rotate_left(s[0] + s[3], 23) + s[0], shifted = s[1] << 17;
            memcpy(out + round * PC_LANES + lane, &word, sizeof word);
            s[2] ^= s[0];
            s[3] ^= s[1];
            s[1] ^= s[2];
            s[0] ^= s[3];
            s[2] ^= shifted;
            s[3] = rotate_left(s[3], 45);
        }
        UNROLLED for (int i = 0; i < 4; i++) memcpy(stream->state[i] + lane, &s[i], sizeof s[i]);
    }
}

/* The low 52 bits, as the midpoint of one of 2^52 equal parts of (0, 1). */
INLINE vdouble uniform(vbits bits) {
    return (vdouble)((bits & MANTISSA_BITS) | BITS_OF_ONE) - (1 - 0x1p-53);
}

/* Box-Muller without its square root: an exponential variate, split by the squared sine and cosine
 * of a uniform angle, is two independent halves of chi-square(1) variates. The angle stays below 45
 * degrees, and a random bit swaps the pair, so that small values keep their relative precision. */
INLINE void split_exponential(vdouble exponential, vbits angle_bits, vdouble pair[2]) {
    vdouble angle = uniform(angle_bits), square = angle * angle, sinc = POLYNOMIAL(square, SINE_P);
    vdouble less = (square * exponential) * (sinc * sinc), more = exponential - less;
    vmask swap = v_top_bit(angle_bits);
    pair[0] = v_select(swap, less, more);
    pair[1] = v_select(swap, more, less);
}

INLINE vdouble to_exponential(vbits bits) { return -v_log_normal(uniform(bits)); }

/* A group is 2 PC_LANES variates. It reads PC_LANES radius words, then PC_LANES angle words, and
 * groups lie `stride` words apart. */
INLINE void half_chi_squares(const uint64_t *bits, int stride, int64_t groups, double *out) {
    for (int64_t group = 0; group < groups; group++, bits += stride, out += 2 * PC_LANES) {
        for (int lane = 0; lane < PC_LANES; lane += WIDTH) {
            vdouble pair[2];
            split_exponential(to_exponential(load_bits(bits + lane)),
                              load_bits(bits + PC_LANES + lane), pair);
            v_store(out + lane, pair[0]);
            v_store(out + PC_LANES + lane, pair[1]);
        }
    }
}

#endif
