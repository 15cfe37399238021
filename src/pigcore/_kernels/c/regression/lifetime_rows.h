/* The terms of a row whose logarithm is location + sigma t, where t has a standard law. The two
 * predictors are the location and log(sigma). */
#pragma once

#include "lifetimes/standard_terms.h"
#include "regression/censored_rows.h"

static const standard_shape NO_SHAPE = {.value = 1};

/* A row's law is given as `at`: its location, log(sigma) and 1/sigma. */

/* t at the bound whose logarithm is given, with its derivatives by the two predictors. */
INLINE derivatives standardized(vdouble log_x, const vdouble at[3]) {
    const vdouble t = (log_x - at[0]) * at[2];
    return (derivatives){t, {-at[2], -t}, {v_set(0), at[2], t}};
}

INLINE bound_terms terms_at_log(pc_law law, vdouble log_x, const vdouble at[3], int has_tails) {
    const derivatives log_jacobian = {.value = -at[1], .gradient = {v_set(0), v_set(-1)}};
    return standard_terms(law, &NO_SHAPE, standardized(log_x, at), log_jacobian, has_tails);
}

INLINE void record_derivatives(derivatives d, int64_t i, row_tile *in) {
    const row_terms row = {
        d.value, {d.gradient[0], d.gradient[1]}, {d.hessian[0], d.hessian[1], d.hessian[2]}};
    record_rows(row, i, in);
}

/* The usual tile, whose rows are exact or still running. They need one logarithm each, and no
 * lower tail. */
INLINE void right_censored_rows(pc_law law, survival_function survival_at, vdouble laws[][3],
                                row_tile *in) {
    vdouble logs[TILE_VECTORS];
    EACH_VECTOR(k, i, in->n) logs[k] = v_log(LOAD(in, response.y, i));
    EACH_VECTOR(k, i, in->n) {
        const vmask is_open =
            in->response.low ? v_eq(LOAD(in, response.high, i), v_set(INFINITY)) : v_mask(0);
        derivatives row = terms_at_log(law, logs[k], laws[k], 0).density;
        row.value -= logs[k];
        /* Weibull's upper tail shares the density's exponential, and costs less than a branch. */
        if (law == PC_WEIBULL || v_any(is_open)) {
            const derivatives t = standardized(logs[k], laws[k]);
            row = select_derivatives(is_open, standard_survival_terms(law, &NO_SHAPE, t), row);
        }
        record_derivatives(given_entry(survival_at, in, i, laws[k], row), i, in);
    }
}

INLINE void lifetime_rows(pc_law law, bound_function terms_at, survival_function survival_at,
                          const pc_regression *model, row_tile *in) {
    const int has_one_sigma = is_constant(model->predictors + 1);
    vdouble laws[TILE_VECTORS][3];
    EACH_VECTOR(k, i, in->n) {
        laws[k][0] = LOAD(in, first, i);
        laws[k][1] = LOAD(in, second, i);
        laws[k][2] = k && has_one_sigma ? laws[0][2] : v_exp(-laws[k][1]);
    }
    if (is_right_censored(in)) {
        right_censored_rows(law, survival_at, laws, in);
        return;
    }
    EACH_VECTOR(k, i, in->n)
        record_derivatives(censored_row(terms_at, survival_at, in, i, laws[k]), i, in);
}

/* Defines <name>_rows. */
#define LIFETIME_ROWS(name, law)                                                                   \
    static __attribute__((noinline))                                                               \
    bound_terms name##_bound(vdouble x, const vdouble at[3], int has_tails) {                      \
        return terms_at_log(law, v_log(x), at, has_tails);                                         \
    }                                                                                              \
    static derivatives name##_survival(vdouble x, const vdouble at[3]) {                           \
        return standard_survival_terms(law, &NO_SHAPE, standardized(v_log(x), at));                \
    }                                                                                              \
    static __attribute__((noinline, unused)) void name##_rows(const pc_regression *model,          \
                                                              row_tile *in) {                      \
        lifetime_rows(law, name##_bound, name##_survival, model, in);                              \
    }

LIFETIME_ROWS(weibull, PC_WEIBULL)
LIFETIME_ROWS(frechet, PC_FRECHET)
LIFETIME_ROWS(lognormal, PC_LOGNORMAL)
LIFETIME_ROWS(loglogistic, PC_LOGLOGISTIC)
