/* The density kernel of either law.
 *
 * Log-densities are what likelihoods call, so values of moderate size take a fast path: a formula
 * with no rescaling in one pass, and its logarithm in another. Two short chains of operations
 * overlap in the processor better than one long one. */
#pragma once

#include "distributions/parameters.h"
#include "distributions/tails.h"

/* sqrt(square) exp(-decay), in the lanes that are `in_range`. */
typedef struct {
    vdouble square, decay;
    vmask in_range;
} fast_density;

INLINE vdouble finish_density(int form, extended density, vdouble x, double end, vmask valid) {
    vdouble result = form & PC_LOG ? extended_log(density) : extended_value(density);
    return with_limits(result, x, end, valid, zero_in(form), zero_in(form));
}

enum { PASS = 128 };

/* Runs `fast`, or failing that `general`, on the values from `start`, with these parameters. */
#define FAST_PASS(fast, general, ...)                                                              \
    for (int64_t i = start, k = 0; i < stop; i += WIDTH, k++) {                                    \
        vdouble value = v_load_upto(x + i, n - i);                                                 \
        fast_density found = fast(value, __VA_ARGS__);                                             \
        squares[k] = found.square;                                                                 \
        decays[k] = found.decay;                                                                   \
        if (!RARELY(!v_all(found.in_range))) continue;                                             \
        squares[k] = v_select(found.in_range, found.square, v_set(1));                             \
        decays[k] = v_select(found.in_range, found.decay, -general(value, __VA_ARGS__));           \
    }

/* `density_of` is as for MAP_LOOP, and `fast(x, first, second)` returns a fast_density. */
#define DENSITY_KERNEL(name, prepare, density_of, fast)                                            \
    static __attribute__((noinline)) vdouble general(vdouble x, vdouble first, vdouble second) {   \
        const __auto_type law = prepare(first, second);                                            \
        return density_of(PC_LOG, x, &law);                                                        \
    }                                                                                              \
    KERNEL(void, name, PC_MAP_PARAMETERS, PC_MAP_ARGUMENTS) {                                      \
        if (!(form & PC_LOG)) {                                                                    \
            MAP_LOOP(prepare, density_of, 0);                                                      \
            return;                                                                                \
        }                                                                                          \
        for (int64_t start = 0; start < n; start += PASS) {                                        \
            const int64_t stop = n - start < PASS ? n : start + PASS;                              \
            const vdouble first = v_set(p->first[0]), second = v_set(p->second[0]);                \
            vdouble squares[PASS / WIDTH], decays[PASS / WIDTH];                                   \
            if (parameters_vary(p)) {                                                              \
                FAST_PASS(fast, general, LOAD_PARAMETERS(p, i, n))                                 \
            } else {                                                                               \
                FAST_PASS(fast, general, first, second)                                            \
            }                                                                                      \
            for (int64_t i = start, k = 0; i < stop; i += WIDTH, k++)                              \
                v_store_upto(out + i, 0.5 * v_log_normal(squares[k]) - decays[k], n - i);          \
        }                                                                                          \
    }
