/* The confidence intervals for the IG mean and shape that need no bootstrap, and the prediction
 * interval. Each finds its ends as multiples of the estimate, so that the units do not matter. */
#include "ig/exact_interval.h"
#include "ig/ig_procedures.h"

static double squared_t(const pc_call *call, double df) {
    const double t = pigcore__t_isf(df, pc_tail(call));
    return t * t;
}

/* The critical value of the chi-square law with one degree of freedom, for each observation. */
static double critical_per_value(const pc_call *call, double n) {
    return squared_t(call, INFINITY) / n;
}

/* The ends that come from a squared critical value. A bound at a level under 1/2 lies on the far
 * side of the estimate. */
static pc_ends oriented(const pc_call *call, pc_ends ends) {
    return pc_tail(call) > 0.5 ? (pc_ends){ends.high, ends.low} : ends;
}

/* An interval for mu holds the multiples u of the mean whose squared error is at most cv2 times a
 * factor, which this returns as `high`. The error is u - 1 for Wald's method, and otherwise
 * (u - 1)/u. */
static pc_ends exact_factor(const pc_call *call, double n) {
    return (pc_ends){0, squared_t(call, n - 1) / (n - 1)};
}

static pc_ends mean_factor(const pc_call *call, double n) {
    if (call->options.method == PIGCORE_EXACT) return exact_factor(call, n);
    const double critical = critical_per_value(call, n);
    return (pc_ends){0, call->options.method == PIGCORE_WALD ? critical : expm1(critical)};
}

/* A root of k - 1 - log k = fall. The closed form, by Lambert's W, loses half its digits when
 * `fall` is near 0. The equation is convex in log k, so Newton's method converges from a start on
 * the outer side of the root. */
static double profile_root(double fall, double log_k) {
    for (int step = 0; step < 6; step++) log_k -= (expm1(log_k) - log_k - fall) / expm1(log_k);
    return exp(log_k);
}

/* The ends for lam are multiples of its estimate that depend on the sample size alone. */
static pc_ends lam_multiples(const pc_call *call, double n) {
    if (call->options.method == PIGCORE_EXACT) {
        const pc_ends f = pigcore__f_quantiles(n - 1, INFINITY, pc_tail(call));
        return (pc_ends){(n - 1) / n * f.low, (n - 1) / n * f.high};
    }
    const double fall = larger(critical_per_value(call, n), 1e-32), root = sqrt(2 * fall);
    if (call->options.method == PIGCORE_WALD) return oriented(call, (pc_ends){1 - root, 1 + root});
    return oriented(call, (pc_ends){profile_root(fall, -(fall + root)),
                                    profile_root(fall, log1p(fall + root))});
}

static void mean_intervals(const pc_call *call, int64_t count, const pc_ig_summary *data,
                           pc_ends *out) {
    pc_quadratic inequalities[PC_BLOCK];
    double n = 0, factor = NAN;
    EACH_IN_BLOCK(i, count) {
        if (__builtin_expect(data[i].n != n, 0))
            factor = pc_by_size(call, n = data[i].n, mean_factor).high;
        inequalities[i] = (pc_quadratic){.m = data[i].mean, .c2 = factor * data[i].cv2};
    }
    if (call->options.method != PIGCORE_WALD) {
        pigcore__solve_quadratics(count, inequalities, out);
    } else {
        EACH_IN_BLOCK(i, count) {
            const double half_width = sqrt(inequalities[i].c2);
            out[i] = (pc_ends){data[i].mean * (1 - half_width), data[i].mean * (1 + half_width)};
        }
    }
    if (pc_tail(call) > 0.5)
        EACH_IN_BLOCK(i, count) out[i] = oriented(call, out[i]);
}

/* The smaller of the two probabilities that a bound leaves on its sides. */
static double lesser_tail(const pc_call *call) {
    return smaller(pc_tail(call), call->options.confidence_level);
}

static pc_ends lesser_tail_quantile(const pc_call *call, double n) {
    return (pc_ends){0, pigcore__t_isf(n - 1, lesser_tail(call))};
}

/* The exact two-sided interval has unequal tails, so an exact bound is not one of its ends. It
 * inverts the one-sided test instead, and goes to both ends of `out`. */
static void exact_mean_bounds(const pc_call *call, int64_t count, const pc_ig_summary *data,
                              pc_ends *out) {
    const int is_greater = (call->options.alternative == PIGCORE_GREATER) == (pc_tail(call) <= 0.5);
    double quantiles[PC_BLOCK], bounds[PC_BLOCK];
    EACH_IN_BLOCK(i, count) quantiles[i] = pc_by_size(call, data[i].n, lesser_tail_quantile).high;
    pigcore__ig_mean_bounds(is_greater, lesser_tail(call), count, data, quantiles, bounds);
    EACH_IN_BLOCK(i, count) out[i] = (pc_ends){bounds[i], bounds[i]};
}

static void lam_intervals(const pc_call *call, int64_t count, const pc_ig_summary *data,
                          pc_ends *out) {
    double n = 0;
    pc_ends multiples = {NAN, NAN};
    EACH_IN_BLOCK(i, count) {
        if (__builtin_expect(data[i].n != n, 0))
            multiples = pc_by_size(call, n = data[i].n, lam_multiples);
        const double lam = data[i].mean / data[i].cv2;
        out[i] = (pc_ends){lam * multiples.low, lam * multiples.high};
    }
}

int pigcore__ig_intervals(const pc_call *call, int64_t count, const pc_ig_summary *data,
                          pc_ends *out) {
    const int for_mu = call->parameter == PIGCORE_MU;
    const int is_one_sided = call->options.alternative != PIGCORE_TWO_SIDED;
    if (pc_is_ig_bootstrap(call->options.method)) {
        EACH_IN_BLOCK(i, count) {
            TRY(pigcore__ig_bootstrap(call, call->row + i, data + i, for_mu ? out + i : NULL,
                                      for_mu ? NULL : out + i));
        }
    } else if (!for_mu) {
        lam_intervals(call, count, data, out);
    } else if (is_one_sided && call->options.method == PIGCORE_EXACT) {
        exact_mean_bounds(call, count, data, out);
    } else {
        mean_intervals(call, count, data, out);
    }
    if (is_one_sided)
        EACH_IN_BLOCK(i, count) out[i] = pc_open_end(call, out[i], (pc_ends){0, INFINITY});
    return 0;
}

/* Chhikara and Guttman, "Prediction limits for the inverse Gaussian distribution". */
void pigcore__ig_prediction_intervals(const pc_call *call, int64_t count, const pc_ig_summary *data,
                                      pc_ends *out) {
    pc_quadratic inequalities[PC_BLOCK];
    EACH_IN_BLOCK(i, count) {
        const double c2 = pc_by_size(call, data[i].n, exact_factor).high * data[i].cv2;
        inequalities[i] = (pc_quadratic){.m = data[i].mean, .c1 = data[i].n * c2, .c2 = c2};
    }
    pigcore__solve_quadratics(count, inequalities, out);
}
