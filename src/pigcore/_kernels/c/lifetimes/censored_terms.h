/* What one censored observation adds to a log-likelihood, with its derivatives.
 *
 * Each law supplies its density and tails at a bound, as `bound_terms`. The code that combines them
 * is the same for every law. An interval's probability is a difference of values of the smaller
 * tail, taken in logs. */
#pragma once

#include "distributions/ig.h"
#include "lifetimes/family_tails.h"

/* A file for laws with a free shape defines this as 3, and the log shape is then the last. */
#ifndef PARAMETERS
#define PARAMETERS 2
#endif

/* The Hessian is a lower triangle, row by row. These give each entry's row and column. */
enum { PAIRS = PARAMETERS * (PARAMETERS + 1) / 2 };
static const int PAIR_ROW[] = {0, 1, 1, 2, 2, 2}, PAIR_COLUMN[] = {0, 0, 1, 0, 1, 2};
#define EACH_PARAMETER(j) UNROLLED for (int j = 0; j < PARAMETERS; j++)
#define EACH_PAIR(j) UNROLLED for (int j = 0; j < PAIRS; j++)

typedef struct {
    vdouble value, gradient[PARAMETERS], hessian[PAIRS];
} derivatives;

/* One entry of the outer product of a gradient with itself. */
INLINE vdouble pair_product(const derivatives *d, int pair) {
    return d->gradient[PAIR_ROW[pair]] * d->gradient[PAIR_COLUMN[pair]];
}

/* A law at one bound. `density` is the log-density of log x. The derivatives of the cdf are those
 * in `cdf` times exp(cdf.value), a factor that is kept as a logarithm because it may underflow. */
typedef struct {
    derivatives density, cdf;
    log_tails tails;
} bound_terms;

INLINE derivatives select_derivatives(vmask m, derivatives yes, derivatives no) {
    yes.value = v_select(m, yes.value, no.value);
    EACH_PARAMETER(j) yes.gradient[j] = v_select(m, yes.gradient[j], no.gradient[j]);
    EACH_PAIR(j) yes.hessian[j] = v_select(m, yes.hessian[j], no.hessian[j]);
    return yes;
}

INLINE void add_derivatives(derivatives *sum, vdouble factor, const derivatives *term) {
    sum->value += factor * term->value;
    EACH_PARAMETER(j) sum->gradient[j] += factor * term->gradient[j];
    EACH_PAIR(j) sum->hessian[j] += factor * term->hessian[j];
}

/* Given the derivatives of a probability P, each divided by P, returns those of log P. */
INLINE derivatives as_logarithm(derivatives d, vdouble log_probability) {
    d.value = log_probability;
    EACH_PAIR(j) d.hessian[j] -= pair_product(&d, j);
    return d;
}

INLINE derivatives one_sided_terms(const bound_terms *at, vmask is_above) {
    vdouble log_tail = v_select(is_above, at->tails.upper, at->tails.lower);
    vdouble ratio = v_exp(at->cdf.value - log_tail);
    derivatives sum = {0};
    add_derivatives(&sum, v_select(is_above, -ratio, ratio), &at->cdf);
    return as_logarithm(sum, log_tail);
}

/* The log odds of failure by a bound. `rate` receives their derivative by its logarithm. */
INLINE derivatives log_odds_terms(const bound_terms *at, vdouble *rate) {
    derivatives odds = one_sided_terms(at, v_mask(0));
    const derivatives survival = one_sided_terms(at, v_mask(1));
    add_derivatives(&odds, v_set(-1), &survival);
    *rate = v_exp(at->density.value - at->tails.lower - at->tails.upper);
    return odds;
}

/* The log probability of an interval. Where the tails at its ends differ by under 1 part in 1e4,
 * their difference loses digits, and the density times the width is as accurate. */
INLINE derivatives interval_terms(const bound_terms *low, const bound_terms *high,
                                  vdouble log_width) {
    vmask is_upper = v_lt(low->tails.upper, high->tails.lower);
    vdouble larger = v_select(is_upper, low->tails.upper, high->tails.lower);
    vdouble gap = larger - v_select(is_upper, high->tails.upper, low->tails.lower);
    vdouble log_probability = larger + v_log1mexp(gap).log1mexp;
    derivatives wide = {0}, narrow = {.value = log_width};
    add_derivatives(&wide, v_exp(high->cdf.value - log_probability), &high->cdf);
    add_derivatives(&wide, -v_exp(low->cdf.value - log_probability), &low->cdf);
    add_derivatives(&narrow, v_set(0.5), &low->density);
    add_derivatives(&narrow, v_set(0.5), &high->density);
    return select_derivatives(v_lt(gap, v_set(1e-4)), narrow, as_logarithm(wide, log_probability));
}

/* The `cdf` field of the IG law's `bound_terms`, with r, a, c and g as in distributions/ig.h. With
 * m = sqrt(lam x), the derivatives are by 1/mu and log lam. A caller that rescales m rescales the
 * first of those parameters. */
INLINE derivatives ig_cdf_terms(vdouble r, vdouble a, vdouble m) {
    const ig_slope_terms slopes = ig_slope_terms_at(a, r);
    const vdouble c = slopes.c, g = slopes.g, ratio = r * slopes.mills, half_square = 0.5 * a * a;
    const vdouble by_inverse = 2.0 * m * ratio, by_log_lam = ratio * (a - g);
    const vdouble mixed = 1.0 - half_square - 0.5 * c * g;
    return (derivatives){-half_square - 0.5 * LOG_2PI,
                         {by_inverse, by_log_lam},
                         {-by_inverse * m * (a + g), by_inverse * mixed,
                          0.5 * r * (1.0 - c * g) + by_log_lam * mixed}};
}

typedef struct {
    vdouble over_phi;
    vmask is_upper;
} ig_smaller_tail;

INLINE ig_smaller_tail ig_smaller_tail_at(vdouble r, vdouble a) {
    const mills_arguments mills = smaller_ig_tail(a, r, v_max(a + r, v_set(0)));
    return (ig_smaller_tail){mills_pair(mills.start, mills.gap, mills.upper), mills.upper};
}

INLINE bound_terms ig_bound_terms(vdouble r, vdouble log_r, vdouble a, vdouble m, int has_tails) {
    const vdouble half_square = 0.5 * a * a, log_normal = -half_square - 0.5 * LOG_2PI;
    bound_terms at = {.density = {log_normal + log_r,
                                  {-a * m, 0.5 - half_square},
                                  {-m * m, -a * m, -half_square}}};
    if (!has_tails) return at;
    const ig_smaller_tail tail = ig_smaller_tail_at(r, a);
    at.tails = from_one(v_log(tail.over_phi) + log_normal, tail.is_upper);
    at.cdf = ig_cdf_terms(r, a, m);
    return at;
}

/* The log of the IG upper tail, with its derivatives, at the cost of one logarithm. Where the upper
 * tail is formed as 1 minus the lower, the rounding error of that subtraction is added back. */
INLINE derivatives ig_survival_terms(const derivatives *cdf, ig_smaller_tail tail) {
    const vdouble phi = v_exp(cdf->value), lower = v_rounded(phi * tail.over_phi);
    const vdouble factor = v_select(tail.is_upper, tail.over_phi, 1.0 - lower),
                  inverse = 1.0 / factor;
    const vdouble rest = v_select(tail.is_upper, cdf->value, (1.0 - factor - lower) * inverse);
    derivatives sum = {0};
    add_derivatives(&sum, -inverse * v_select(tail.is_upper, v_set(1), phi), cdf);
    return as_logarithm(sum, v_log(factor) + rest);
}
