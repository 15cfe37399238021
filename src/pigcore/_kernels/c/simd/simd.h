/* Vectors of doubles, WIDTH lanes wide: the only file that knows the instruction sets apart.
 *
 * Arithmetic is written with the ordinary operators, on GCC/Clang vector types. Masks combine with
 * & | ^ and ~, and are read only through v_select, v_any and v_all.
 *
 * With PC_ONE_LANE defined, and on any CPU but x86-64 and aarch64, a vector is a plain double and a
 * mask is a condition. The same source then makes scalar code. */
#pragma once

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "simd/dispatch.h"

#if defined(PC_ONE_LANE) || !(defined(__x86_64__) || defined(__aarch64__))
#define WIDTH 1
#elif defined(PC_TARGET_AVX512)
#define WIDTH 8
#define X86(operation) _mm512_##operation##_pd
#elif defined(PC_TARGET_AVX2)
#define WIDTH 4
#define X86(operation) _mm256_##operation##_pd
#elif defined(__x86_64__)
#define WIDTH 2
#define X86(operation) _mm_##operation##_pd
#else
#define WIDTH 2
#include <arm_neon.h>
#endif

#ifdef __x86_64__
#include <immintrin.h>
#endif

#define INLINE static inline __attribute__((always_inline))
#define RARELY(condition) __builtin_expect(!!(condition), 0)
#define UNROLLED _Pragma("GCC unroll 32")
#define COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))

#if WIDTH == 1
typedef double vdouble;
typedef uint64_t vbits;
#else
typedef double vdouble __attribute__((vector_size(8 * WIDTH)));
typedef uint64_t vbits __attribute__((vector_size(8 * WIDTH)));
#endif

typedef union {
    vdouble value;
    vbits bits;
    double lanes[WIDTH];
} vview;

INLINE vbits v_bits(vdouble x) { return (vview){.value = x}.bits; }
INLINE vdouble v_from_bits(vbits x) { return (vview){.bits = x}.value; }
INLINE double v_lane(vdouble x, int lane) { return (vview){.value = x}.lanes[lane]; }

#define SIGN_BIT 0x8000000000000000u
#define MANTISSA_BITS 0x000fffffffffffffu
#define BITS_OF_ONE 0x3ff0000000000000u

INLINE vdouble v_set(double x) { return x - (vdouble){0}; }
INLINE vdouble v_abs(vdouble x) {
#if WIDTH == 1
    return fabs(x);
#else
    return v_from_bits(v_bits(x) & ~SIGN_BIT);
#endif
}

INLINE vbits v_xor3(vbits a, vbits b, vbits c) {
#if WIDTH == 8
    return (vbits)_mm512_ternarylogic_epi64((__m512i)a, (__m512i)b, (__m512i)c, 0x96);
#else
    return a ^ b ^ c;
#endif
}

#define LOW_HALF 0xffffffffu

/* The 64-bit product of the low 32 bits of a and of b. */
INLINE vbits v_low_product(vbits a, vbits b) {
#if WIDTH == 8
    return (vbits)_mm512_mul_epu32((__m512i)a, (__m512i)b);
#else
    return (a & LOW_HALF) * (b & LOW_HALF);
#endif
}

/* Masks */

#if WIDTH == 1
typedef int vmask; /* Only the lowest bit counts, so that ~ negates it. */
INLINE vmask v_lt(vdouble a, vdouble b) { return a < b; }
INLINE vmask v_le(vdouble a, vdouble b) { return a <= b; }
INLINE vmask v_eq(vdouble a, vdouble b) { return a == b; }
INLINE vmask v_top_bit(vbits a) { return (vmask)(a >> 63); }
INLINE int v_any(vmask m) { return m & 1; }
INLINE int v_all(vmask m) { return m & 1; }
INLINE vdouble v_select(vmask m, vdouble yes, vdouble no) { return m & 1 ? yes : no; }
#elif WIDTH == 8
typedef __mmask8 vmask;
INLINE vmask v_lt(vdouble a, vdouble b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
INLINE vmask v_le(vdouble a, vdouble b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
INLINE vmask v_eq(vdouble a, vdouble b) { return _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ); }
INLINE vmask v_top_bit(vbits a) { return _mm512_movepi64_mask((__m512i)a); }
INLINE int v_any(vmask m) { return m != 0; }
INLINE int v_all(vmask m) { return m == 0xff; }
INLINE vdouble v_select(vmask m, vdouble yes, vdouble no) {
    return _mm512_mask_blend_pd(m, no, yes);
}
#else
typedef int64_t vmask __attribute__((vector_size(8 * WIDTH)));
INLINE vmask v_lt(vdouble a, vdouble b) { return (vmask)(a < b); }
INLINE vmask v_le(vdouble a, vdouble b) { return (vmask)(a <= b); }
INLINE vmask v_eq(vdouble a, vdouble b) { return (vmask)(a == b); }
#if WIDTH == 4
/* In AVX2, blends and mask tests read only the top bit of a lane, so a is already a mask. */
INLINE vmask v_top_bit(vbits a) { return (vmask)a; }
INLINE vdouble v_select(vmask m, vdouble yes, vdouble no) {
    return _mm256_blendv_pd(no, yes, (vdouble)m);
}
#else
INLINE vmask v_top_bit(vbits a) { return -(vmask)(a >> 63); }
INLINE vdouble v_select(vmask m, vdouble yes, vdouble no) {
    return (vdouble)(((vbits)m & (vbits)yes) | (~(vbits)m & (vbits)no));
}
#endif
#ifdef X86
INLINE int v_any(vmask m) { return X86(movemask)((vdouble)m) != 0; }
INLINE int v_all(vmask m) { return X86(movemask)((vdouble)m) == (1 << WIDTH) - 1; }
#else
INLINE int v_any(vmask m) { return (m[0] | m[1]) != 0; }
INLINE int v_all(vmask m) { return (m[0] & m[1]) != 0; }
#endif
#endif

INLINE vmask v_gt(vdouble a, vdouble b) { return v_lt(b, a); }
INLINE vmask v_ge(vdouble a, vdouble b) { return v_le(b, a); }
INLINE vmask v_mask(int on) { return v_lt(v_set(0), v_set(on)); }
INLINE vmask v_is_nan(vdouble x) { return ~v_eq(x, x); }
INLINE vmask v_between(vdouble x, double low, double high) { /* open at both ends */
    return v_gt(x, v_set(low)) & v_lt(x, v_set(high));
}
/* v_select for a mask that is hard to predict. On one lane v_select may compile to a branch, so
 * this indexes an array instead. */
INLINE vdouble v_blend(vmask m, vdouble yes, vdouble no) {
#if WIDTH == 1
    const double options[2] = {no, yes};
    return options[m & 1];
#else
    return v_select(m, yes, no);
#endif
}
INLINE vdouble v_or_zero(vmask m, vdouble x) { return v_select(m, x, v_set(0)); }

INLINE vdouble v_lane_numbers(void) {
    vview numbers;
    UNROLLED for (int i = 0; i < WIDTH; i++) numbers.lanes[i] = i;
    return numbers.value;
}
INLINE vmask v_first_lanes(int64_t count) { return v_lt(v_lane_numbers(), v_set((double)count)); }

/* Memory. Nothing needs more than a double's alignment. */

INLINE vdouble v_load(const double *from) {
    vdouble x;
    memcpy(&x, from, sizeof x);
    return x;
}
INLINE void v_store(double *to, vdouble x) { memcpy(to, &x, sizeof x); }

/* Loads min(count, WIDTH) values, count >= 1. Spare lanes repeat the first value, so they take
 * no branch that the real lanes do not. */
INLINE vdouble v_load_upto(const double *from, int64_t count) {
    if (WIDTH == 1 || !RARELY(count < WIDTH)) return v_load(from);
#if WIDTH == 8
    return _mm512_mask_loadu_pd(v_set(from[0]), (vmask)((1u << count) - 1), from);
#elif WIDTH == 4
    return (vdouble){from[0], from[count > 1], from[count > 2 ? 2 : 0], from[0]};
#else
    return v_set(from[0]);
#endif
}

/* Like v_load_upto, for values that lie `stride` doubles apart. */
INLINE vdouble v_load_strided(const double *from, int64_t stride, int64_t count) {
#define LANE(i) from[i < count ? i * stride : 0]
#if WIDTH == 8
    return (vdouble){LANE(0), LANE(1), LANE(2), LANE(3), LANE(4), LANE(5), LANE(6), LANE(7)};
#elif WIDTH == 4
    return (vdouble){LANE(0), LANE(1), LANE(2), LANE(3)};
#elif WIDTH == 2
    return (vdouble){LANE(0), LANE(1)};
#else
    return LANE(0);
#endif
#undef LANE
}

INLINE void v_store_upto(double *to, vdouble x, int64_t count) {
    if (WIDTH == 1 || !RARELY(count < WIDTH)) {
        v_store(to, x);
        return;
    }
#if WIDTH == 8
    _mm512_mask_storeu_pd(to, (vmask)((1u << count) - 1), x);
#else
    UNROLLED for (int i = 0; i < WIDTH - 1; i++) if (i < count) to[i] = v_lane(x, i);
#endif
}

/* Load or store one field of min(count, WIDTH) consecutive structs, whose fields are all
 * doubles. */
#define FIELD_STRIDE(structs) ((int64_t)(sizeof *(structs) / sizeof(double)))
#define LOAD_FIELD(structs, field, count)                                                          \
    v_load_strided(&(structs)->field, FIELD_STRIDE(structs), count)
#define STORE_FIELD(structs, field, x, count)                                                      \
    v_store_strided(&(structs)->field, FIELD_STRIDE(structs), x, count)

INLINE void v_store_strided(double *to, int64_t stride, vdouble x, int64_t count) {
    UNROLLED for (int i = 0; i < WIDTH; i++) {
        if (!RARELY(count <= i)) to[i * stride] = v_lane(x, i);
    }
}

/* A mask as an integer, in which bit i is set if lane i is true. */
INLINE uint64_t v_mask_bits(vmask m) {
#if WIDTH == 1
    return m & 1;
#elif WIDTH == 8
    return m;
#elif defined(X86)
    return (uint64_t)X86(movemask)((vdouble)m);
#else
    return (m[0] & 1) | (m[1] & 2);
#endif
}

/* The inverse of v_mask_bits. Bits past the last lane are ignored. */
INLINE vmask v_mask_from_bits(uint64_t bits) {
    vview lanes;
    UNROLLED for (int i = 0; i < WIDTH; i++) lanes.lanes[i] = bits >> i & 1;
    return v_gt(lanes.value, v_set(0));
}

INLINE double v_sum(vdouble x) {
    vview sums = {x};
    UNROLLED for (int half = WIDTH / 2; half > 0; half /= 2) {
        UNROLLED for (int i = 0; i < half; i++) sums.lanes[i] += sums.lanes[i + half];
    }
    return sums.lanes[0];
}

INLINE double v_largest(vdouble x) {
    double largest = v_lane(x, 0);
    UNROLLED for (int i = 1; i < WIDTH; i++) largest =
        v_lane(x, i) > largest ? v_lane(x, i) : largest;
    return largest;
}

/* Arithmetic. v_min and v_max return their second argument if either is NaN. */

#ifdef X86
INLINE vdouble v_min(vdouble a, vdouble b) { return X86(min)(a, b); }
INLINE vdouble v_max(vdouble a, vdouble b) { return X86(max)(a, b); }
INLINE vdouble v_sqrt(vdouble x) { return X86(sqrt)(x); }
#else
INLINE vdouble v_min(vdouble a, vdouble b) { return v_select(v_lt(a, b), a, b); }
INLINE vdouble v_max(vdouble a, vdouble b) { return v_select(v_gt(a, b), a, b); }
#if WIDTH == 1
INLINE vdouble v_sqrt(vdouble x) { return sqrt(x); }
#else
INLINE vdouble v_sqrt(vdouble x) { return (vdouble)vsqrtq_f64((float64x2_t)x); }
#endif
#endif

/* Limits x to [low, high]. NaN stays NaN. */
INLINE vdouble v_clamp(vdouble x, double low, double high) {
    return v_min(v_set(high), v_max(v_set(low), x));
}

/* The rounding error of product = a * b, exactly, for |a|, |b| < 2^995. */
INLINE vdouble v_product_error(vdouble a, vdouble b, vdouble product) {
#if WIDTH > 2
    return X86(fmsub)(a, b, product);
#elif WIDTH == 1 && (defined(__FMA__) || !defined(__x86_64__))
    return fma(a, b, -product);
#elif !defined(__x86_64__)
    return (vdouble)vfmaq_f64((float64x2_t)-product, (float64x2_t)a, (float64x2_t)b);
#else /* Dekker's product, for want of a fused multiply-add */
    vdouble a_scaled = a * 0x1.0000002p27, a_high = a_scaled - (a_scaled - a), a_low = a - a_high;
    vdouble b_scaled = b * 0x1.0000002p27, b_high = b_scaled - (b_scaled - b), b_low = b - b_high;
    return ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low;
#endif
}

/* Returns x rounded to a double. It stops the compiler from fusing the operation that made x with
 * one that uses it, as in a fused multiply-add. */
INLINE vdouble v_rounded(vdouble x) {
#if defined(__x86_64__) && !defined(PC_EMULATE_AVX512)
    __asm__("" : "+v"(x));
#elif defined(__aarch64__)
    __asm__("" : "+w"(x));
#else
    __asm__("" : "+m"(x));
#endif
    return x;
}

/* The least positive number. It is DBL_MIN where the processor is set to treat subnormal numbers as
 * 0, as XLA and programs built with -Ofast set it. */
INLINE vdouble v_least_positive(void) {
    const vdouble subnormal = v_rounded(v_set(DBL_TRUE_MIN)); /* hidden from the compiler */
    return v_select(v_gt(subnormal, v_set(0)), subnormal, v_set(DBL_MIN));
}

/* Limits a proportion that rounding may have put on 0 or 1 to the open interval. NaN stays NaN. */
INLINE vdouble v_inside_unit(vdouble x) {
    return v_min(v_set(1 - 0x1p-53), v_max(v_least_positive(), x));
}

#if defined(PC_TARGET_AVX512) && WIDTH == 1 /* so that one lane rounds as eight do */
INLINE vdouble v_rsqrt14(vdouble x) { return _mm_rsqrt14_sd(_mm_set_sd(x), _mm_set_sd(x))[0]; }
#elif defined(PC_TARGET_AVX512)
INLINE vdouble v_rsqrt14(vdouble x) { return _mm512_rsqrt14_pd(x); }
#endif

/* 1/sqrt(x) to 1.5 ULP, for finite x > 0. */
INLINE vdouble v_rsqrt(vdouble x) {
#ifdef PC_TARGET_AVX512 /* refine a 14-bit estimate by a fourth-order step, with no division */
    vdouble y = v_rsqrt14(x), e = 1.0 - (x * y) * y;
    return y + (y * e) * (0.5 + e * (0.375 + e * 0.3125));
#else
    return 1.0 / v_sqrt(x);
#endif
}

/* sqrt(x) to 1 ULP, for finite x > 0. */
INLINE vdouble v_fast_sqrt(vdouble x) {
#ifdef PC_TARGET_AVX512
    vdouble y = v_rsqrt14(x), root = x * y, e = 1.0 - root * y;
    return root + (root * e) * (0.5 + e * (0.375 + e * 0.3125));
#else
    return v_sqrt(x);
#endif
}

/* Exponents, held as whole numbers in doubles */

#define ROUNDER 0x1.8p52 /* adding it leaves the nearest whole number in the low bits */

/* The nearest whole number, for |x| < 2^51. */
INLINE vdouble v_round(vdouble x) { return (x + ROUNDER) - ROUNDER; }

/* 2^n for whole n from -1022 to 1023. */
INLINE vdouble v_pow2(vdouble n) { return v_from_bits(v_bits(n + (ROUNDER + 1023)) << 52); }

/* x 2^n for whole n, with |n| <= 2044. */
INLINE vdouble v_ldexp(vdouble x, vdouble n) {
#if WIDTH == 8
    return _mm512_scalef_pd(x, n);
#else
    vdouble half = v_round(0.5 * n);
    return x * v_pow2(half) * v_pow2(n - half);
#endif
}

typedef struct {
    vdouble mantissa, power;
} vsplit;

/* x = mantissa 2^power with the mantissa in [0.75, 1.5), for normal x > 0. */
INLINE vsplit v_split_normal(vdouble x) {
#if WIDTH == 8
    vdouble mantissa = _mm512_getmant_pd(x, _MM_MANT_NORM_p75_1p5, _MM_MANT_SIGN_zero);
    return (vsplit){mantissa, _mm512_getexp_pd(x) - _mm512_getexp_pd(mantissa)};
#else
    vbits shifted = v_bits(x) + (1ull << 51);
    vdouble mantissa = v_from_bits((shifted & MANTISSA_BITS) + (BITS_OF_ONE - (1ull << 51)));
    return (vsplit){mantissa,
                    v_from_bits((shifted >> 52) | v_bits(v_set(0x1p52))) - (0x1p52 + 1023)};
#endif
}

/* Like v_split_normal, for any finite x > 0, including subnormal ones. */
INLINE vsplit v_split(vdouble x) {
#if WIDTH < 8
    vmask subnormal = v_lt(x, v_set(DBL_MIN));
    if (RARELY(v_any(subnormal))) {
        vsplit split = v_split_normal(v_select(subnormal, x * 0x1p54, x));
        split.power -= v_or_zero(subnormal, v_set(54));
        return split;
    }
#endif
    return v_split_normal(x);
}

/* Multiplies a running product by a factor from 1e-300 to 1e300. The exponent is kept apart from
 * the mantissa, so the product cannot overflow. */
INLINE vsplit v_split_times(vsplit product, vdouble factor) {
    vsplit next = v_split_normal(product.mantissa * factor);
    return (vsplit){next.mantissa, next.power + product.power};
}

/* A polynomial, constant term first. Even and odd terms run as two chains, to halve the latency. */
INLINE vdouble v_polynomial(vdouble x, const double *c, int count) {
    vdouble square = x * x, top = v_set(c[count - 1]), next = v_set(c[count - 2]);
    UNROLLED for (int i = count - 3; i >= 0; i -= 2) top = top * square + c[i];
    UNROLLED for (int i = count - 4; i >= 0; i -= 2) next = next * square + c[i];
    return count % 2 ? next * x + top : top * x + next;
}
#define POLYNOMIAL(x, coefficients) v_polynomial(x, coefficients, COUNT(coefficients))
