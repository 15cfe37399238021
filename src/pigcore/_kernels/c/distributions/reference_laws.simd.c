/* The chi-square, F and t laws that reference_laws.h declares. Each is a case of the F law, whose
 * logarithm is the logit of a beta(df1/2, df2/2) variate less that logit's mode. The t law and the
 * common chi-square laws have quicker routes of their own. */
#include "distributions/reference_laws.h"

#include "distributions/logit_beta.h"
#include "distributions/student.h"

/* The F law with this second number of degrees of freedom is, to double precision, its limit. */
#define LIMITING_DF 1e60

INLINE vmask are_valid(vdouble df1, vdouble df2) {
    return v_between(df1, 0, NORMAL_DF) & v_gt(df2, v_set(0));
}

/* Prepares the beta law of F(df1, df2), unless `law` holds it already from an earlier call. */
INLINE void prepare_f(vdouble df1, vdouble df2, logit_beta *law) {
    const vmask valid = are_valid(df1, df2);
    const vdouble a = v_select(valid, 0.5 * df1, v_set(1));
    const vdouble b = v_select(valid, 0.5 * v_min(df2, v_set(LIMITING_DF)), v_set(1));
    if (!v_all(v_eq(a, law->a) & v_eq(b, law->b))) *law = prepare_logit_beta(a, b);
}

/* A tail of any F law, in the `form` of laws.h. */
static vdouble f_tail(int form, vdouble df1, vdouble df2, vdouble x, logit_beta *law) {
    prepare_f(df1, df2, law);
    const vdouble d = v_log(v_select(v_between(x, 0, INFINITY), x, v_set(1)));
    vmask upper;
    const extended tail = beta_tail(d, beta_point_at(d, law), law, &upper);
    return finish_tail(form, tail, upper, x, INFINITY, are_valid(df1, df2));
}

/* P(|T| > t), for t >= 0. */
static vdouble t_tails(vdouble df, vdouble t) {
    const vmask valid = v_gt(df, v_set(0));
    df = v_select(valid, v_min(df, v_set(NORMAL_DF)), v_set(NORMAL_DF));
    return v_select(valid, two_sided_tail(df, t / v_sqrt(df)), v_set(NAN));
}

/* The sum below serves whole degrees of freedom up to this number. Its tails are 0 beyond
 * MAX_CHI_SQUARE, and up to there it cannot overflow. */
#define MAX_SUMMED_DF 200.0
#define MAX_CHI_SQUARE 3000.0

/* Sums the recurrence sf(x; k) = sf(x; k - 2) + 2 pdf(x; k) over the degrees of freedom k. It
 * starts from 0 at k = 0 for an even df, and from the two-sided normal tail at k = 1 for an odd
 * one. All its terms are positive. */
INLINE vdouble summed_chi_square_sf(vdouble df, vdouble given) {
    const vmask is_odd = ~v_eq(2.0 * v_round(0.5 * df), df);
    const vdouble x = v_clamp(given, 0, MAX_CHI_SQUARE), root = v_sqrt(x);
    vdouble sum = v_or_zero(is_odd, 2 * INVERSE_ROOT_2PI * mills_ratio(root));
    vdouble term = v_select(is_odd, 2 * INVERSE_ROOT_2PI * root, v_set(1));
    for (vdouble k = v_select(is_odd, v_set(3), v_set(2)); v_any(v_le(k, df)); k += 2.0) {
        sum += v_or_zero(v_le(k, df), term);
        term *= x / k;
    }
    const vdouble tail = v_min(extended_value((extended){sum, v_set(0), 0.5 * x}), v_set(1));
    return with_limits(tail, given, INFINITY, v_mask(1), 1, 0);
}

KERNEL(void, pigcore__chi_square_sf, (int64_t count, const pc_statistic_with_df *at, double *out),
       (count, at, out)) {
    logit_beta law = {0};
    for (int64_t i = 0; i < count; i += WIDTH) {
        const vdouble df = LOAD_FIELD(at + i, df, count - i), x = LOAD_FIELD(at + i, x, count - i);
        const vmask is_summed = v_between(df, 0, MAX_SUMMED_DF + 1) & v_eq(v_round(df), df);
        vdouble tail = summed_chi_square_sf(v_select(is_summed, df, v_set(1)), x);
        if (RARELY(!v_all(is_summed)))
            tail = v_select(is_summed, tail, f_tail(PC_UPPER, df, v_set(INFINITY), x / df, &law));
        v_store_upto(out + i, tail, count - i);
    }
}

/* The sum below serves a whole df1 below this number, which is a test of up to as many groups.
 * While df2 and x are below MAX_SUMMED_F, it cannot overflow. */
#define MAX_SUMMED_DF1 30.0
#define MAX_SUMMED_F 1e15

/* With b = df2/2 and w = df2/(df2 + df1 x), the tail is the incomplete beta function I_w(b, df1/2).
 * This sums the recurrence I_w(b, a + 1) = I_w(b, a) + w^b (1 - w)^a/(a B(a, b)), from 0 at a = 0
 * for an even df1, and from the two-sided t tail at a = 1/2 for an odd one. */
INLINE vdouble summed_f_sf(vdouble df1, vdouble df2, vdouble x) {
    const vmask is_odd = ~v_eq(2.0 * v_round(0.5 * df1), df1);
    const vdouble b = 0.5 * df2, odds = df1 * x / df2, rest = odds / (1.0 + odds);
    vdouble sum = v_set(0), term = v_set(1);
    if (v_any(is_odd)) {
        const student_point t = student_at(df2, v_sqrt(odds));
        sum = v_or_zero(is_odd, t.tail);
        term = v_select(is_odd, 2.0 * t.sine * t.inverse_beta, term);
    }
    for (vdouble a = v_or_zero(is_odd, v_set(0.5)); v_any(v_lt(a, 0.5 * df1)); a += 1.0) {
        sum += v_or_zero(v_lt(a, 0.5 * df1), term);
        term *= (a + b) * rest / (a + 1.0);
    }
    return v_min(extended_value((extended){sum, v_set(0), b * v_log1p(odds)}), v_set(1));
}

/* F(1, df) is the law of the square of a t variate. */
KERNEL(void, pigcore__f_sf, (int64_t count, const pc_f_statistic *at, double *out),
       (count, at, out)) {
    logit_beta law = {0};
    for (int64_t i = 0; i < count; i += WIDTH) {
        const int64_t left = count - i;
        const vdouble df1 = LOAD_FIELD(at + i, df1, left), df2 = LOAD_FIELD(at + i, df2, left);
        const vdouble x = LOAD_FIELD(at + i, x, left);
        const vmask is_t = v_eq(df1, v_set(1));
        vdouble tail = v_any(is_t) ? t_tails(df2, v_sqrt(v_max(v_set(0), x))) : x;
        const vmask is_summed = v_between(df1, 1, MAX_SUMMED_DF1) & v_eq(v_round(df1), df1) &
                                v_between(df2, 0.5, MAX_SUMMED_F) & v_between(x, 0, MAX_SUMMED_F);
        if (v_any(is_summed)) {
            const vdouble two = v_set(2);
            const vdouble summed =
                summed_f_sf(v_select(is_summed, df1, two), v_select(is_summed, df2, two),
                            v_select(is_summed, x, two));
            tail = v_select(is_summed, summed, tail);
        }
        if (!v_all(is_t | is_summed))
            tail = v_select(is_t | is_summed, tail, f_tail(PC_UPPER, df1, df2, x, &law));
        v_store_upto(out + i, tail, left);
    }
}

KERNEL(void, pigcore__t_cdf, (int64_t count, const pc_statistic_with_df *at, double *out),
       (count, at, out)) {
    for (int64_t i = 0; i < count; i += WIDTH) {
        const vdouble df = LOAD_FIELD(at + i, df, count - i), x = LOAD_FIELD(at + i, x, count - i);
        const vdouble tail = 0.5 * t_tails(df, v_abs(x));
        v_store_upto(out + i, v_select(v_lt(x, v_set(0)), tail, 1.0 - tail), count - i);
    }
}

KERNEL(double, pigcore__f_cdf, (double df1, double df2, double x), (df1, df2, x)) {
    return v_lane(f_tail(0, v_set(df1), v_set(df2), v_set(x), &(logit_beta){0}), 0);
}

/* A start for log(x/df) at a chi-square quantile x, from the normal `deviate` of the same tail over
 * sqrt(a), with a = df/2. It is the start of Temme's expansion ("Asymptotic inversion of the
 * incomplete gamma function"), and is usually so near that one step ends the search. */
INLINE vdouble initial_chi_square(vdouble deviate, double a) {
    static const double first[] = {-1.0 / 3, 1.0 / 36, 1.0 / 1620, -7.0 / 6480};
    static const double second[] = {-7.0 / 405, -7.0 / 2592, 533.0 / 204120};
    static const double to_log[] = {1, -1.0 / 6, 1.0 / 36, -1.0 / 270, 1.0 / 4320, 1.0 / 17010};
    const vdouble eta =
        deviate + (POLYNOMIAL(deviate, first) + POLYNOMIAL(deviate, second) / a) / a;
    return eta * POLYNOMIAL(eta, to_log);
}

/* The logarithm of the F quantile that leaves p above it in the lanes of `upper`, and below it in
 * the others. */
static vdouble log_f_quantile(double df1, double df2, double p, vmask upper) {
    tail_target target = smaller_tail(0, v_set(p), are_valid(v_set(df1), v_set(df2)));
    target.upper ^= upper;
    logit_beta given = {0};
    prepare_f(v_set(df1), v_set(df2), &given);
    const logit_beta law = reflected_beta(&given, target.upper);
    const vdouble sign = v_select(target.upper, v_set(-1), v_set(1));
    const vdouble deviate = rough_normal_quantile(target.log_p) * sqrt(2 / df1);
    vdouble d = df2 == INFINITY && df1 >= 2 && v_all(v_lt(deviate, v_set(2)))
                    ? sign * initial_chi_square(-sign * deviate, df1 / 2)
                    : initial_beta_quantile(target.log_p, &law);
    vmask active = target.search & v_between(d, -INFINITY, INFINITY);
    for (int turn = 0; turn < MAX_QUANTILE_STEPS && v_any(active); turn++) {
        const beta_point at = beta_point_at(d, &law);
        vmask is_upper_tail;
        const extended tail = beta_tail(d, at, &law, &is_upper_tail);
        d = step_beta_quantile(d, target.log_p, at, tail, is_upper_tail, &law, &active);
    }
    d = v_select(target.search & ~active, d, v_select(target.empty, v_set(-INFINITY), v_set(NAN)));
    return sign * d;
}

KERNEL(pc_ends, pigcore__f_quantiles, (double df1, double df2, double p), (df1, df2, p)) {
    const vdouble both = v_exp(log_f_quantile(df1, df2, p, ~v_first_lanes(1)));
    const vdouble upper = WIDTH > 1 ? both : v_exp(log_f_quantile(df1, df2, p, v_mask(1)));
    return (pc_ends){v_lane(both, 0), v_lane(upper, WIDTH - 1)};
}

/* With 1, 2 or 4 degrees of freedom, the equation for a quantile has a solution in closed form. */
static double closed_form_t_isf(double df, double p) {
    if (df == 1) return 1 / tan(PI * p);
    const double root = 2 * sqrt(p * (1 - p));
    return df == 2 ? ROOT_2 * (1 - 2 * p) / root : 2 * sqrt(cos(acos(root) / 3) / root - 1);
}

KERNEL(double, pigcore__t_isf, (double df, double p), (df, p)) {
    const double tails = 2 * (p < 0.5 ? p : 1 - p), sign = p > 0.5 ? -1 : 1;
    if (df > NORMAL_DF) df = NORMAL_DF;
    if (df >= 1 && tails > 0 && tails < 0.8) {
        if (df == 1 || df == 2 || df == 4) return sign * closed_form_t_isf(df, tails / 2);
        const double tangent = v_lane(student_quantile(v_set(df), v_log(v_set(tails))), 0);
        return sign * (tangent < DBL_MAX ? sqrt(df) * tangent : INFINITY);
    }
    /* Near the median only the F law's lower tail, P(|T| < t), has the digits of a small t. */
    return sign * v_lane(v_exp(0.5 * log_f_quantile(1, df, tails, v_mask(1))), 0);
}

KERNEL(double, pigcore__t_density_at_0, (double df), (df)) {
    return v_lane(student_at(v_set(df), v_set(0)).inverse_beta, 0) / sqrt(df);
}
