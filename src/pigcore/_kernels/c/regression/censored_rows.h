/* The terms of a row that may be censored, or may have come under observation late, for any law. */
#pragma once

#include "lifetimes/censored_terms.h"
#include "regression/row_tile.h"

/* The two functions that a law supplies: its terms at the bound x, and the log of its upper tail
 * alone. `law` holds each row's parameters, in whatever form those functions need. */
typedef bound_terms (*bound_function)(vdouble x, const vdouble *law, int has_tails);
typedef derivatives (*survival_function)(vdouble x, const vdouble *law);

/* The terms `row` of the vector of rows that starts at i, given survival to their entry times. */
INLINE derivatives given_entry(survival_function survival_at, const row_tile *in, int64_t i,
                               const vdouble *law, derivatives row) {
    if (!in->response.entry) return row;
    const vdouble entry = LOAD(in, response.entry, i);
    const vmask is_late = v_gt(entry, v_set(0));
    if (!v_any(is_late)) return row;
    const derivatives survival = survival_at(v_select(is_late, entry, v_set(1)), law);
    derivatives conditional = row;
    add_derivatives(&conditional, v_set(-1), &survival);
    /* Where the two cancel so much, rounding could pass for a high likelihood. */
    conditional.value =
        v_select(v_lt(survival.value, v_set(-1e9)), v_set(-INFINITY), conditional.value);
    return select_derivatives(is_late, conditional, row);
}

/* Whether every row of a tile is exact or still running, so that its `y` is its only bound. */
INLINE int is_right_censored(const row_tile *in) {
    if (!in->response.low) return 1;
    vmask is_right = v_mask(1);
    EACH_VECTOR(k, i, in->n) {
        const vdouble low = LOAD(in, response.low, i), high = LOAD(in, response.high, i);
        is_right &= v_gt(low, v_set(0)) & (v_eq(low, high) | v_eq(high, v_set(INFINITY)));
    }
    return v_all(is_right);
}

/* The log-likelihood terms of the vector of rows that starts at i. An exact value contributes the
 * density of the response itself, not of its logarithm. */
INLINE derivatives censored_row(bound_function terms_at, survival_function survival_at,
                                const row_tile *in, int64_t i, const vdouble *law) {
    const vdouble low = in->response.low ? LOAD(in, response.low, i) : LOAD(in, response.y, i);
    const vdouble high = in->response.low ? LOAD(in, response.high, i) : low;
    const vmask is_exact = v_eq(low, high), has_low = v_gt(low, v_set(0));
    const vmask is_open = v_eq(high, v_set(INFINITY)), is_interval = has_low & ~is_open & ~is_exact;
    const bound_terms at = terms_at(v_select(has_low, low, high), law, !v_all(is_exact));
    derivatives row = at.density;
    row.value -= v_log(v_select(is_exact, low, v_set(1)));
    if (!v_all(is_exact)) row = select_derivatives(is_exact, row, one_sided_terms(&at, is_open));
    if (v_any(is_interval)) {
        const bound_terms top = terms_at(high, law, 1);
        const vdouble log_width = v_log(v_log1p((high - low) / low));
        row = select_derivatives(is_interval, interval_terms(&at, &top, log_width), row);
    }
    return given_entry(survival_at, in, i, law, row);
}
