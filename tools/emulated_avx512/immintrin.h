/* The AVX-512 intrinsics that simd.h uses, as loops over eight lanes.
 *
 * `make test-avx512` puts this file before the compiler's own, so that the eight-lane kernels can
 * be tested on a CPU that lacks the instructions. Each function follows Intel's description for the
 * arguments that the kernels pass. None of this is shipped. */
#pragma once

#include <math.h>
#include <stdint.h>

typedef double __m128d __attribute__((vector_size(16)));
typedef double __m512d __attribute__((vector_size(64)));
typedef uint64_t __m512i __attribute__((vector_size(64)));
typedef unsigned char __mmask8;

enum { _CMP_EQ_OQ, _CMP_LT_OQ, _CMP_LE_OQ };

/* These two define a function whose result has `lane` as its lane i, or as its bit i. */
#define LANEWISE(name, parameters, lane)                                                           \
    static inline __m512d name parameters {                                                        \
        __m512d result = {0};                                                                      \
        for (int i = 0; i < 8; i++) result[i] = (lane);                                            \
        return result;                                                                             \
    }
#define MASKWISE(name, parameters, lane)                                                           \
    static inline __mmask8 name parameters {                                                       \
        __mmask8 result = 0;                                                                       \
        for (int i = 0; i < 8; i++) result |= (lane) << i;                                         \
        return result;                                                                             \
    }

/* The instruction promises only a relative error below 2^-14, so the further bits are dropped. */
static inline double rough_rsqrt(double x) {
    union {
        double value;
        uint64_t bits;
    } root = {1 / sqrt(x)};
    root.bits &= ~0ull << (52 - 14);
    return root.value;
}

/* |x| over a power of two, in [0.75, 1.5). The instruction gives 1 for 0 and for infinity. */
static inline double centred_mantissa(double x) {
    if (x == 0 || isinf(x)) return 1;
    int power;
    const double mantissa = frexp(fabs(x), &power);
    return mantissa < 0.75 ? 2 * mantissa : mantissa;
}

/* x 2^floor(n), for any n. */
static inline double scaled(double x, double n) {
    return isfinite(n) ? ldexp(x, (int)fmax(-1e4, fmin(floor(n), 1e4))) : x * exp2(n);
}

LANEWISE(_mm512_min_pd, (__m512d a, __m512d b), a[i] < b[i] ? a[i] : b[i])
LANEWISE(_mm512_max_pd, (__m512d a, __m512d b), a[i] > b[i] ? a[i] : b[i])
LANEWISE(_mm512_sqrt_pd, (__m512d x), sqrt(x[i]))
LANEWISE(_mm512_rsqrt14_pd, (__m512d x), rough_rsqrt(x[i]))
LANEWISE(_mm512_fmsub_pd, (__m512d a, __m512d b, __m512d c), fma(a[i], b[i], -c[i]))
LANEWISE(_mm512_scalef_pd, (__m512d x, __m512d n), scaled(x[i], n[i]))
LANEWISE(_mm512_getexp_pd, (__m512d x), logb(x[i]))
LANEWISE(centred_mantissas, (__m512d x), centred_mantissa(x[i]))
LANEWISE(_mm512_mask_blend_pd, (__mmask8 m, __m512d no, __m512d yes), m >> i & 1 ? yes[i] : no[i])
LANEWISE(_mm512_mask_loadu_pd, (__m512d rest, __mmask8 m, const double *from),
         m >> i & 1 ? from[i] : rest[i])
MASKWISE(_mm512_movepi64_mask, (__m512i a), a[i] >> 63)
MASKWISE(_mm512_cmp_pd_mask, (__m512d a, __m512d b, int how),
         (how != _CMP_EQ_OQ && a[i] < b[i]) || (how != _CMP_LT_OQ && a[i] == b[i]))

static inline void _mm512_mask_storeu_pd(double *to, __mmask8 m, __m512d x) {
    for (int i = 0; i < 8; i++) {
        if (m >> i & 1) to[i] = x[i];
    }
}

static inline __m512i _mm512_mul_epu32(__m512i a, __m512i b) {
    return (a & 0xffffffffu) * (b & 0xffffffffu);
}

/* Each of these two is emulated for one setting of its options, and fails to compile for another.
 */
#define _mm512_getmant_pd(x, range, sign) GETMANT##range##sign(x)
#define GETMANT_MM_MANT_NORM_p75_1p5_MM_MANT_SIGN_zero(x) centred_mantissas(x)
#define _mm512_ternarylogic_epi64(a, b, c, table) TERNARY_##table(a, b, c)
#define TERNARY_0x96(a, b, c) ((a) ^ (b) ^ (c))

static inline __m128d _mm_set_sd(double x) { return (__m128d){x, 0}; }
static inline __m128d _mm_rsqrt14_sd(__m128d a, __m128d b) {
    return (__m128d){rough_rsqrt(b[0]), a[1]};
}
