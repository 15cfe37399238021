/* Intervals and tests for the ratio or the difference of two IG means.
 *
 * The methods work in a unit that keeps their numbers near 1: a ratio in units of the ratio of the
 * sample means, and a difference in units of the larger mean. */
#include "ig/exact_interval.h"
#include "ig/ig_comparison.h"
#include "ig/ig_procedures.h"
#include "numerics/significance.h"

/* A method's results, in that unit. `below` and `above` are the p-values for the alternatives that
 * the contrast is greater than its null value, and less. */
typedef struct {
    double unit, null;
    pc_ends ends;
    double below, above;
} inference;

static int is_difference(const pc_call *call) {
    return call->options.contrast == PIGCORE_DIFFERENCE;
}

static pc_ends solve_quadratic(double c0, double c1, double c2) {
    pc_ends ends;
    pigcore__solve_quadratics(1, &(pc_quadratic){1, c0, c1, c2}, &ends);
    return ends;
}

/* Generalized pivots, after Krishnamoorthy and Tian, and the fiducial pivots of ig_pivots.h
 *
 * A mean's pivot is infinite with some probability. When both are infinite their contrast is
 * undefined, and that case is counted in both tails. */

typedef struct {
    pc_pivot law;
    double infinite; /* the probability that it is infinite */
    double margin;   /* its relative margin of error, from which the search for an end starts */
} pivot;

/* The tail is capped because a quantile of 0, at a tail of 1/2, would give the search no scale. */
static pc_ends starting_quantiles(const pc_call *call, double n) {
    const double t = pigcore__t_isf(n - 1, smaller(pc_tail(call), 0.3));
    return (pc_ends){-t, t};
}

static pivot pivot_of(const pc_call *call, const pc_ig_summary *data, double largest_mean) {
    const double df = data->n - 1, scale = sqrt(data->cv2 / df);
    return (pivot){.law = {larger(data->mean / largest_mean, 1e-300), scale, df,
                           pigcore__t_density_at_0(df), call->options.method == PIGCORE_FIDUCIAL},
                   .margin = scale * pc_by_size(call, data->n, starting_quantiles).high};
}

/* A generalized pivot is infinite where its T is below -1/scale, and a fiducial one twice as often.
 * The two tails share a vector. */
static void find_infinite(pivot *first, pivot *second) {
    const pc_statistic_with_df at[2] = {{first->law.df, -1 / first->law.scale},
                                        {second->law.df, -1 / second->law.scale}};
    double tails[2];
    pigcore__t_cdf(2, at, tails);
    const int multiple = first->law.is_fiducial ? 2 : 1;
    first->infinite = multiple * tails[0];
    second->infinite = multiple * tails[1];
}

/* The lower confidence limit: the quantile at `tail` of the contrast of the two pivots. The search
 * starts from the two margins of error, added in quadrature. */
static double lower_end(const pivot *first, const pivot *second, int difference, double tail) {
    /* An infinite second pivot puts the contrast below every value. */
    const double wanted = tail - second->infinite;
    if (!(wanted > 0)) return difference ? -INFINITY : 0;
    if (!(wanted < (1 - first->infinite) * (1 - second->infinite))) return INFINITY;
    const pc_pivot pair[2] = {first->law, second->law};
    const double down = first->margin, up = smaller(second->margin, tail <= 0.3 ? 1 - 1e-9 : 0.5);
    if (difference) {
        const double width = hypot(pair[0].mean * down / (1 + down), pair[1].mean * up / (1 - up));
        return pigcore__contrast_quantile(pair, 1, wanted, pair[0].mean - pair[1].mean - width,
                                          width);
    }
    return pigcore__contrast_quantile(pair, 0, wanted, solve_quadratic(up * up, 0, down * down).low,
                                      smaller(hypot(down, up), 1));
}

/* The end that a one-sided interval does not use is not computed. */
static void integrate_pivots(const pc_call *call, const pivot *first, const pivot *second,
                             inference *found) {
    const int difference = is_difference(call), alternative = call->options.alternative;
    pc_contrast_law law;
    pigcore__contrast_tails((pc_pivot[]){first->law, second->law}, difference, found->null, &law);
    found->below = law.below + second->infinite;
    found->above = law.above + first->infinite;
    if (alternative != PIGCORE_LESS)
        found->ends.low = lower_end(first, second, difference, pc_tail(call));
    if (alternative != PIGCORE_GREATER) {
        /* The upper end is the lower one with the samples exchanged, negated or inverted. */
        const double mirrored = lower_end(second, first, difference, pc_tail(call));
        found->ends.high = difference ? -mirrored : 1 / mirrored;
    }
}

/* For generalized pivots, this is the published Monte Carlo algorithm. */
static int simulate_pivots(const pc_call *call, int64_t row, const pc_pivot pair[2],
                           inference *found) {
    const int64_t total = call->options.n_resamples, rank = pc_quantile_rank(pc_tail(call), total);
    _Alignas(64) double lower[PC_MAX_DRAWS], upper[PC_MAX_DRAWS];
    double hits[2] = {0, 0};
    void *work = call->options.work;
    pc_order_pair orders;
    pc_stream stream;
    pc_start_pair(&orders, rank, total + 1 - rank, total, pc_take(&work, 0));
    pigcore__stream_open(&stream, call->key, row, 0);
    for (int64_t left = total; left > 0; left -= PC_MAX_DRAWS) {
        const int64_t count = left < PC_MAX_DRAWS ? left : PC_MAX_DRAWS;
        pigcore__contrast_draw(&stream, count, pair, is_difference(call), found->null, lower, upper,
                               hits);
        pigcore__order_add(&orders.lower, count, lower);
        pigcore__order_add(&orders.upper, count, upper);
        TRY(pc_pass_checkpoint(&call->checkpoints, 2 * count));
    }
    found->ends.low = pigcore__order_finish(&orders.lower);
    found->ends.high = pigcore__order_finish(&orders.upper);
    found->below = pc_resampled_pvalue(hits[0], total);
    found->above = pc_resampled_pvalue(hits[1], total);
    return 0;
}

static int by_pivots(const pc_call *call, int64_t row, const pc_pair_problem *problem,
                     inference *found, double *both_infinite) {
    const double largest_mean = larger(problem->first.mean, problem->second.mean);
    pivot first = pivot_of(call, &problem->first, largest_mean);
    pivot second = pivot_of(call, &problem->second, largest_mean);
    find_infinite(&first, &second);
    *both_infinite = first.infinite * second.infinite;
    if (call->options.n_resamples)
        return simulate_pivots(call, row, (pc_pivot[]){first.law, second.law}, found);
    integrate_pivots(call, &first, &second, found);
    return 0;
}

/* The modified signed root r* of the likelihood ratio, after Tian and Wilding. The interval's ends
 * are the ratios at which r* is -z and z. */
static void by_modified_root(double z, const pc_pair_problem *problem, inference *found) {
    const double n[2] = {problem->first.n, problem->second.n};
    const double cv2[2] = {problem->first.cv2, problem->second.cv2};
    const double root = pigcore__modified_root(n, cv2, log(found->null));
    found->ends.low = exp(pigcore__modified_root_inverse(n, cv2, -z));
    found->ends.high = exp(pigcore__modified_root_inverse(n, cv2, z));
    found->below = pc_normal_cdf(root);
    found->above = pc_normal_cdf(-root);
}

static pc_ends t_quantiles(const pc_call *call, double df) {
    const double t = pigcore__t_isf(df, pc_tail(call));
    return (pc_ends){-t, t};
}

/* When the samples share lam/mu, the second times the true ratio has the law of the first. So the
 * analysis of reciprocals of those two is an exact test, which the interval inverts. At the ratio u
 * its statistic is (u - 1)^2/((p0 + p1 u)(r0 + r1 u)). */
static void by_common_shape(const pc_call *call, int64_t count, const pc_pair_problem *problems,
                            inference *found) {
    pc_quadratic inequalities[PC_BLOCK];
    pc_f_statistic statistics[PC_BLOCK];
    pc_ends ends[PC_BLOCK];
    double pvalues[PC_BLOCK];
    EACH_IN_BLOCK(i, count) {
        const pc_ig_summary *first = &problems[i].first, *second = &problems[i].second;
        const double df = first->n + second->n - 2, t = pc_by_size(call, df, t_quantiles).high;
        const double p0 = second->n * second->cv2 / df, p1 = first->n * first->cv2 / df;
        const double r0 = 1 / second->n, r1 = 1 / first->n, critical = t * t;
        const double u = smaller(larger(found[i].null, 1e-150), 1e150);
        inequalities[i] = (pc_quadratic){1, critical * p0 * r0, critical * (p0 * r1 + p1 * r0),
                                         critical * p1 * r1};
        statistics[i] = (pc_f_statistic){1, df, (u - 1) / (p0 + p1 * u) * (u - 1) / (r0 + r1 * u)};
    }
    pigcore__solve_quadratics(count, inequalities, ends);
    pigcore__f_sf(count, statistics, pvalues);
    EACH_IN_BLOCK(i, count) {
        found[i].ends = ends[i];
        found[i].below = found[i].above = pvalues[i] / 2;
    }
}

static inference start(int difference, const pc_pair_problem *problem, pc_ig_comparison *out) {
    const double first = problem->first.mean, second = problem->second.mean;
    out->estimate = difference ? first - second : first / second;
    out->both_infinite = NAN;
    const double unit = difference ? larger(first, second) : out->estimate;
    const double null = larger(problem->null / unit, difference ? -1e300 : 1e-300);
    return (inference){.unit = unit, .null = smaller(null, 1e300)};
}

static double in_units(double end, double unit) {
    return isfinite(end) && end != 0 ? end * unit : end;
}

/* Puts the interval in the data's units, and applies the alternative to it and to the p-value. */
static void finish(const pc_call *call, const inference *found, pc_ig_comparison *out) {
    out->low = in_units(found->ends.low, found->unit);
    out->high = in_units(found->ends.high, found->unit);
    out->pvalue = 2 * smaller(found->below, found->above);
    if (call->options.alternative == PIGCORE_LESS) {
        out->low = is_difference(call) ? -INFINITY : 0;
        out->pvalue = found->above;
    } else if (call->options.alternative == PIGCORE_GREATER) {
        out->high = INFINITY;
        out->pvalue = found->below;
    }
    out->pvalue = smaller(out->pvalue, 1);
}

int pigcore__ig_compare_means(const pc_call *call, int64_t count, const pc_pair_problem *problems,
                              pc_ig_comparison *out) {
    inference found[PC_BLOCK];
    EACH_IN_BLOCK(i, count) found[i] = start(is_difference(call), problems + i, out + i);
    if (call->options.method == PIGCORE_COMMON_SHAPE) {
        by_common_shape(call, count, problems, found);
    } else if (call->options.method == PIGCORE_MLR) {
        const double z = pigcore__t_isf(INFINITY, pc_tail(call));
        EACH_IN_BLOCK(i, count) by_modified_root(z, problems + i, found + i);
    } else {
        EACH_IN_BLOCK(i, count)
            TRY(by_pivots(call, call->row + i, problems + i, found + i, &out[i].both_infinite));
    }
    EACH_IN_BLOCK(i, count) finish(call, found + i, out + i);
    return 0;
}
