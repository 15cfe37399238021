/* Reading a law's parameters, and mapping a function of them over an array. */
#pragma once

#include "distributions/laws.h"
#include "simd/simd.h"

INLINE vdouble load_parameter(const double *values, int64_t step, int64_t i, int64_t n) {
    return step ? v_load_upto(values + i, n - i) : v_set(values[0]);
}

INLINE int parameters_vary(const pc_parameters *p) { return p->first_step || p->second_step; }

#define LOAD_PARAMETERS(p, i, n)                                                                   \
    load_parameter((p)->first, (p)->first_step, i, n),                                             \
        load_parameter((p)->second, (p)->second_step, i, n)

INLINE vmask ig_is_valid(vdouble mu, vdouble lam) { /* mu = inf is the Levy law */
    return v_gt(mu, v_set(0)) & v_between(lam, 0, INFINITY);
}

INLINE vmask pig_is_valid(vdouble theta1, vdouble theta2) {
    return v_between(theta1, 0, INFINITY) & v_between(theta2, 0, INFINITY);
}

/* The loop of a kernel with PC_MAP_PARAMETERS: out = function(form, x, &law), where
 * law = prepare(first, second) is worked out once if the parameters are scalars. One body serves
 * whole vectors and the remainder, so a result does not depend on its place in the array. */
#define MAP_LOOP(prepare, function, form)                                                          \
    do {                                                                                           \
        const pc_parameters local = *p;                                                            \
        for (int64_t i = 0; i < n;) {                                                              \
            const __auto_type law = prepare(LOAD_PARAMETERS(&local, i, n));                        \
            int64_t stop = parameters_vary(&local) ? i + 1 : n;                                    \
            for (; i < stop; i += WIDTH)                                                           \
                v_store_upto(out + i, function(form, v_load_upto(x + i, n - i), &law), n - i);     \
        }                                                                                          \
    } while (0)

#define MAP_KERNEL(name, prepare, function)                                                        \
    KERNEL(void, name, PC_MAP_PARAMETERS, PC_MAP_ARGUMENTS) { MAP_LOOP(prepare, function, form); }
