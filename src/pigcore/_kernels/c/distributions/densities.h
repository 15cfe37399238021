/* The density kernel of either law.
 *
 * Log-densities are what likelihoods call, so values of an ordinary size take a short cut: a plain
 * formula with no scaling, in one pass, and its logarithm in another. Two short chains of
 * operations overlap in the processor better than one long one. */
#ifndef PC_DENSITIES_H
#define PC_DENSITIES_H

#include "distributions/parameters.h"
#include "distributions/tails.h"

/* sqrt(square) exp(-decay), in the lanes that are `ordinary`. */
typedef struct {
    vdouble square, decay;
    vmask ordinary;
} plain_density;

INLINE vdouble finish_density(int form, wide density, vdouble x, double end, vmask valid) {
    vdouble result = form & PC_LOG ? wide_log(density) : wide_value(density);
    return with_limits(result, x, end, valid, zero_in(form), zero_in(form));
}

enum { PASS = 128 };

/* Runs `plain`, or failing that `careful`, on the values from `start`, with these parameters. */
#define PLAIN_PASS(plain, careful, ...)                                                            \
    for (int64_t i = start, k = 0; i < stop; i += WIDTH, k++) {                                    \
        vdouble value = v_load_upto(x + i, n - i);                                                 \
        plain_density found = plain(value, __VA_ARGS__);                                           \
        squares[k] = found.square;                                                                 \
        decays[k] = found.decay;                                                                   \
        if (!RARELY(!v_all(found.ordinary))) continue;                                             \
        squares[k] = v_select(found.ordinary, found.square, v_set(1));                             \
        decays[k] = v_select(found.ordinary, found.decay, -careful(value, __VA_ARGS__));           \
    }

/* `any` is as for MAP_LOOP, and `plain(x, first, second)` returns a plain_density. */
#define DENSITY_KERNEL(name, prepare, any, plain)                                                  \
    static __attribute__((noinline)) vdouble careful(vdouble x, vdouble first, vdouble second) {   \
        const __auto_type law = prepare(first, second);                                            \
        return any(PC_LOG, x, &law);                                                               \
    }                                                                                              \
    KERNEL(void, name, PC_MAP_PARAMETERS, PC_MAP_ARGUMENTS) {                                      \
        if (!(form & PC_LOG)) {                                                                    \
            MAP_LOOP(prepare, any, 0);                                                             \
            return;                                                                                \
        }                                                                                          \
        for (int64_t start = 0; start < n; start += PASS) {                                        \
            const int64_t stop = n - start < PASS ? n : start + PASS;                              \
            const vdouble first = v_set(p->first[0]), second = v_set(p->second[0]);                \
            vdouble squares[PASS / WIDTH], decays[PASS / WIDTH];                                   \
            if (parameters_vary(p)) {                                                              \
                PLAIN_PASS(plain, careful, LOAD_PARAMETERS(p, i, n))                               \
            } else {                                                                               \
                PLAIN_PASS(plain, careful, first, second)                                          \
            }                                                                                      \
            for (int64_t i = start, k = 0; i < stop; i += WIDTH, k++)                              \
                v_store_upto(out + i, 0.5 * v_log_normal(squares[k]) - decays[k], n - i);          \
        }                                                                                          \
    }

#endif
