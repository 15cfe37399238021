/* Chhikara and Folks's exact one-sided test of an IG mean.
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
        const vdouble tangent = error / v_sqrt(s), q = (error * error + s) / m;

        const student_point near = student_at(df, v_abs(tangent));
        const student_point far = student_at(df, (m + 1.0) / v_sqrt(s));
        const vdouble half_power = 0.5 * v_exp(-near.decay), smaller_tail = half_power * near.tail;
        const vdouble correction = half_power * far.tail / v_sqrt(1.0 + 4.0 / q);
        const vmask is_smaller = v_gt(is_greater ? tangent : -tangent, v_set(0));
        const vdouble student = v_select(is_smaller, smaller_tail, 1.0 - smaller_tail);
        const vdouble pvalue = is_greater ? student - correction : student + correction;
        STORE_FIELD(out + i, pvalue, v_clamp(pvalue, 0, 1), left);

        const uint64_t cancels = v_mask_bits(v_lt(pvalue, 1e-3 * student) & v_first_lanes(left));
        for (int k = 0; cancels >> k; k++) {
            if (!(cancels >> k & 1)) continue;
            out[i + k].pvalue =
                v_lane(near.inverse_beta, k) *
                integrated_upper_tail(v_lane(tangent, k), v_lane(df, k), v_lane(q, k));
        }
    }
}
