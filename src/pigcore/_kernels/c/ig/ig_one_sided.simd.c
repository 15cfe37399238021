/* Chhikara and Folks's exact one-sided test of an IG mean, and the bound that inverts it.
 *
 * Measure the data x in units of the null mean. Let m be their mean, s their estimate of mu/lam,
 * and df = n - 1. Given the sum of (x - 1)^2/x, the tangent w = (m - 1)/sqrt(s) has the density of
 * T/sqrt(df), for Student's T, times the weight 1 - u/sqrt(u^2 + 4). Here u = w sqrt(q/(1 + w^2))
 * and q = ((m - 1)^2 + s)/m. Each tail is then Student's, plus or minus the correction
 *
 *     (1 + 4/q)^((df - 1)/2) P(T/sqrt(df) > (m + 1)/sqrt(s)).
 *
 * Its first factor can overflow and its second underflow, so their powers are combined by
 * algebra. */
#include "distributions/gauss_legendre.h"
#include "distributions/student.h"
#include "ig/ig_procedures.h"
#include "numerics/root.h"

/* The density of the tangent at sign w, for w > 0, without the constant of Student's law. */
INLINE vdouble tangent_density(vdouble w, double sign, double df, double q) {
    const vdouble square = v_min(w * w, v_set(1e300));
    const vdouble u = w * v_sqrt(q / (1.0 + square)), root = v_sqrt(u * u + 4.0);
    const vdouble weight = sign > 0 ? 4.0 / (root * (root + u)) : 1.0 + u / root;
    return weight * v_exp(-0.5 * (df + 1) * v_log1p(square));
}

/* The integral of that density over w from `start` to `stop`, or to where the rest is negligible.
 * A panel is no longer than its distance from the weight's singularities at +-2i/sqrt(q + 4), nor
 * than a few scales of Student's density. */
static double integrate_density(double start, double stop, double sign, double df, double q) {
    double total = 0;
    for (double w = start; w < stop;) {
        const double secant = hypot(1, w), slope = (df + 1) * (w / secant) / secant;
        const double scale = smaller(3 * secant / sqrt(df + 1), 8 / slope);
        const double length = smaller(smaller(hypot(w, 2 / sqrt(q + 4)), scale), stop - w);
        vdouble sum = v_set(0);
        for (int i = 0; i < GAUSS_PAIRS; i += WIDTH) {
            const vdouble offset = 0.5 * length * v_load(GAUSS_NODES + i);
            sum += v_load(GAUSS_WEIGHTS + i) *
                   (tangent_density(w + 0.5 * length - offset, sign, df, q) +
                    tangent_density(w + 0.5 * length + offset, sign, df, q));
        }
        const double panel = 0.5 * length * v_sum(sum);
        total += panel;
        if (!(panel > 1e-17 * total)) break;
        w += length;
    }
    return total;
}

/* The upper tail by quadrature, without the constant of Student's law. It serves where Student's
 * tail and the correction cancel. */
static double integrated_upper_tail(double tangent, double df, double q) {
    return integrate_density(larger(tangent, 0), INFINITY, 1, df, q) +
           integrate_density(0, -tangent, -1, df, q);
}

/* The p-value, and its derivative by the tangent. */
typedef struct {
    vdouble pvalue, slope;
} one_sided_test;

/* `error` is m - 1. Only the lanes of `wanted` are sure to keep their digits. */
INLINE one_sided_test test_at(int is_greater, vdouble df, vdouble m, vdouble error, vdouble s,
                              vmask wanted) {
    const vdouble root_s = v_sqrt(s), tangent = error / root_s, far_tangent = (m + 1.0) / root_s;
    const vdouble q = (error * error + s) / m;
    const student_point near = student_at(df, v_abs(tangent)), far = student_at(df, far_tangent);
    const vdouble half_power = 0.5 * v_exp(-near.decay), smaller_tail = half_power * near.tail;
    const vdouble correction = half_power * far.tail / v_sqrt(1.0 + 4.0 / q);
    const vmask is_smaller = v_gt(is_greater ? tangent : -tangent, v_set(0));
    const vdouble student = v_select(is_smaller, smaller_tail, 1.0 - smaller_tail);
    vview pvalue = {is_greater ? student - correction : student + correction};

    const uint64_t cancels = v_mask_bits(v_lt(pvalue.value, 1e-3 * student) & wanted);
    for (int k = 0; cancels >> k; k++) {
        if (!(cancels >> k & 1)) continue;
        pvalue.lanes[k] = v_lane(near.inverse_beta, k) *
                          integrated_upper_tail(v_lane(tangent, k), v_lane(df, k), v_lane(q, k));
    }
    const vdouble square = 1.0 + tangent * tangent;
    const vdouble density = 2.0 * half_power * near.inverse_beta / v_sqrt(square);
    const vdouble slope = (2.0 * m * density + (df - 1.0) * correction * root_s *
                                                   (1.0 - tangent * far_tangent) / square) *
                          2.0 / (s + (m + 1.0) * (m + 1.0));
    return (one_sided_test){v_clamp(pvalue.value, 0, 1), is_greater ? -slope : slope};
}

KERNEL(void, pigcore__ig_one_sided,
       (int is_greater, int64_t count, const pc_mean_problem *problems, pc_f_test *out),
       (is_greater, count, problems, out)) {
    for (int64_t i = 0; i < count; i += WIDTH) {
        const int64_t left = count - i;
        const vdouble df = LOAD_FIELD(problems + i, data.n, left) - 1.0;
        const vdouble mean = LOAD_FIELD(problems + i, data.mean, left);
        const vdouble s = LOAD_FIELD(problems + i, data.cv2, left);
        const vdouble mu0 = LOAD_FIELD(problems + i, mu0, left);
        /* Beyond these limits the p-value is 0 or 1. */
        const vdouble error = v_clamp((mean - mu0) / mu0, -1, 1e100);
        const vdouble m = v_clamp(mean / mu0, 1e-100, 1e100);
        const one_sided_test test = test_at(is_greater, df, m, error, s, v_first_lanes(left));
        STORE_FIELD(out + i, pvalue, test.pvalue, left);
    }
}

typedef struct {
    int is_greater;
    double tail, df, s;
} bound_search;

/* How far the p-value at m = exp(log_m) is past the tail, as a logarithm that rises with m. */
static int log_excess(void *context, double log_m, pc_root_point *point) {
    const bound_search *of = context;
    const one_sided_test test = test_at(of->is_greater, v_set(of->df), v_set(exp(log_m)),
                                        v_set(expm1(log_m)), v_set(of->s), v_first_lanes(1));
    const double excess = log(fmax(v_lane(test.pvalue, 0), DBL_MIN) / of->tail);
    *point = (pc_root_point){of->is_greater ? -excess : excess, NAN};
    return 0;
}

/* The m of a bound that plain steps did not settle. */
static double search_for_bound(bound_search *of) {
    double log_m = 0;
    pigcore__find_root(&(pc_root_search){log_excess, of, .least = -230, .most = 230,
                                         .unit = fmin(sqrt(of->s / of->df), 1), .tolerance = 1e-9},
                       &log_m);
    return exp(log_m);
}

/* Newton's method on the log p-value, in the tangent. The search starts from Student's tangent,
 * less what the correction adds to it. A step that leaves the range of m goes to its end, where the
 * p-value shows whether there is any bound. */
KERNEL(void, pigcore__ig_mean_bounds,
       (int is_greater, double tail, int64_t count, const pc_ig_summary *data,
        const double *t_quantiles, double *bounds),
       (is_greater, tail, count, data, t_quantiles, bounds)) {
    const double sign = is_greater ? 1 : -1;
    for (int64_t i = 0; i < count; i += WIDTH) {
        const int64_t left = count - i;
        const vdouble df = LOAD_FIELD(data + i, n, left) - 1.0, s = LOAD_FIELD(data + i, cv2, left);
        const vdouble root_s = v_sqrt(s), root_df = v_sqrt(df);
        const vdouble student = sign * v_load_upto(t_quantiles + i, left) / root_df;
        const vdouble far = v_max(student + 2.0 / root_s, v_abs(student));
        const vdouble shift = (1.0 + student * student) / (df * far + root_df);
        vdouble error = root_s * (student - v_min(shift, 0.5 * v_abs(student) + 1.0 / root_df));
        vmask moving = v_first_lanes(left), is_found = v_mask(0);
        for (int turn = 0; turn < 8 && v_any(moving); turn++) {
            const vdouble here = v_clamp(error, -1, 1e100), m = v_max(1.0 + here, v_set(1e-100));
            const one_sided_test test = test_at(is_greater, df, m, here, s, moving);
            const vdouble excess = v_log(test.pvalue * (1 / tail));
            const vdouble next = here - root_s * excess * test.pvalue / test.slope;
            const vmask is_unbounded = v_eq(here, v_set(-1)) & v_le(sign * excess, v_set(0));
            const vmask is_last = v_between(excess, -1e-8, 1e-8) & v_between(next, -0.999, 1e100);
            error = v_select(moving, v_select(is_unbounded, here, next), error);
            is_found |= moving & (is_last | is_unbounded);
            moving &= ~is_found & v_between(error, -INFINITY, INFINITY);
        }
        vview m = {1.0 + error};
        const uint64_t unsettled = v_mask_bits(v_first_lanes(left) & ~is_found);
        for (int k = 0; unsettled >> k; k++) {
            if (!(unsettled >> k & 1)) continue;
            m.lanes[k] =
                search_for_bound(&(bound_search){is_greater, tail, v_lane(df, k), v_lane(s, k)});
        }
        v_store_upto(bounds + i, LOAD_FIELD(data + i, mean, left) / m.value, left);
    }
}
