#include "distributions/reference_laws.h"

#include "distributions/logit_beta.h"

/* Beyond this x, every chi-square tail here is 0. Up to it, no sum overflows. */
#define MAX_CHI_SQUARE 3000.0

/* Two more degrees of freedom add twice their density to the tail. The sum starts from no degrees,
 * or from the normal tail that is one. All its terms are positive. */
INLINE vdouble chi_square_sf(vdouble df, vdouble given) {
    const vmask valid = v_between(df, 0, PC_MAX_CHI_SQUARE_DF + 1) & v_eq(v_round(df), df);
    const vmask is_odd = ~v_eq(2.0 * v_round(0.5 * df), df);
    const vdouble x = v_clamp(given, 0, MAX_CHI_SQUARE), root = v_sqrt(x);
    vdouble sum = v_or_zero(is_odd, 2 * INVERSE_ROOT_2PI * mills_ratio(root));
    vdouble term = v_select(is_odd, 2 * INVERSE_ROOT_2PI * root, v_set(1));
    for (vdouble k = v_select(is_odd, v_set(3), v_set(2)); v_any(valid & v_le(k, df)); k += 2.0) {
        sum += v_or_zero(v_le(k, df), term);
        term *= x / k;
    }
    const vdouble tail = v_min(extended_value((extended){sum, v_set(0), 0.5 * x}), v_set(1));
    return with_limits(tail, given, INFINITY, valid, 1, 0);
}

KERNEL(void, pc_chi_square_sf, (int64_t count, const pc_statistic_with_df *at, double *out),
       (count, at, out)) {
    for (int64_t i = 0; i < count; i += WIDTH) {
        const vdouble df = LOAD_FIELD(at + i, df, count - i), x = LOAD_FIELD(at + i, x, count - i);
        v_store_upto(out + i, chi_square_sf(df, x), count - i);
    }
}

/* The tail at x^power. log F is the logit of a beta(df1/2, df2/2) variate, less its mode. `law` is
 * that of the vector before, and is prepared again only if it differs. */
static vdouble f_sf(vdouble df1, vdouble df2, vdouble x, double power, logit_beta *law) {
    const vmask valid = v_between(df1, 0, INFINITY) & v_between(df2, 0, INFINITY);
    const vdouble a = v_select(valid, 0.5 * df1, v_set(1));
    const vdouble b = v_select(valid, 0.5 * df2, v_set(1));
    if (!v_all(v_eq(a, law->a) & v_eq(b, law->b))) *law = prepare_logit_beta(a, b);
    const vdouble d = power * v_log(v_select(v_between(x, 0, INFINITY), x, v_set(1)));
    vmask upper;
    const extended tail = beta_tail(d, beta_point_at(d, law), law, &upper);
    return finish_tail(PC_UPPER, tail, upper, x, INFINITY, valid);
}

KERNEL(void, pc_f_sf, (int64_t count, const pc_f_statistic *at, double *out), (count, at, out)) {
    logit_beta law = {0};
    for (int64_t i = 0; i < count; i += WIDTH) {
        const int64_t left = count - i;
        const vdouble df1 = LOAD_FIELD(at + i, df1, left), df2 = LOAD_FIELD(at + i, df2, left);
        v_store_upto(out + i, f_sf(df1, df2, LOAD_FIELD(at + i, x, left), 1, &law), left);
    }
}

/* The square of T has the F law with 1 and df degrees of freedom. */
KERNEL(void, pc_t_cdf, (int64_t count, const pc_statistic_with_df *at, double *out),
       (count, at, out)) {
    logit_beta law = {0};
    for (int64_t i = 0; i < count; i += WIDTH) {
        const vdouble df = LOAD_FIELD(at + i, df, count - i), x = LOAD_FIELD(at + i, x, count - i);
        const vdouble tail = 0.5 * f_sf(v_set(1), df, v_abs(x), 2, &law);
        v_store_upto(out + i, v_select(v_lt(x, v_set(0)), tail, 1.0 - tail), count - i);
    }
}
