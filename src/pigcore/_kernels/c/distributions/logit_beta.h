/* The law of T = log(U/(1 - U)) for U ~ beta(a, b). Every beta-G variate, and the F variate, is an
 * increasing function of T.
 *
 * Working with T keeps the digits of both tails, where U or 1 - U would underflow. The functions
 * here take d = T - log(a/b), the signed distance from the mode. */
#pragma once

#include "distributions/gauss_legendre.h"
#include "distributions/tails.h"
#include "simd/normal.h"

#define SMALL_SHAPE 0.05 /* below it, a tail can be too near 1 to give its complement */
#define LARGE_SHAPE 1e4  /* above it, the continued fraction is slow near the mode */

static const double STIRLING_P[] = {1.0 / 12,   -1.0 / 360,      1.0 / 1260, -1.0 / 1680,
                                    1.0 / 1188, -691.0 / 360360, 1.0 / 156};
enum { STIRLING_FROM = 10 }; /* there the next term is 3e-17 */

/* The remainder of Stirling's formula: log Gamma(p) - (p - 1/2) log p + p - log(2 pi)/2. */
INLINE vdouble log_gamma_remainder(vdouble p) {
    vmask small = v_lt(p, v_set(STIRLING_FROM));
    vdouble q = p + v_or_zero(small, v_set(STIRLING_FROM)), r = 1.0 / q;
    vdouble remainder = r * POLYNOMIAL(r * r, STIRLING_P), product = v_set(1);
    if (!v_any(small)) return remainder;
    UNROLLED for (int k = 1; k < STIRLING_FROM; k++) product *= (p + (double)k) * r;
    vdouble shift = (p + 0.5) * (v_log_normal(q) - v_log(p)) - v_log_normal(product);
    return remainder + v_or_zero(small, shift - (double)STIRLING_FROM);
}

INLINE vdouble v_log_ratio(vdouble x, vdouble y) {
    vsplit top = v_split(x), bottom = v_split(y);
    return v_log_scaled(top.mantissa / bottom.mantissa, top.power - bottom.power);
}

typedef struct {
    vdouble a, b, p, q;     /* p = a/(a + b) = 1 - q */
    vdouble mode, log_peak; /* log(a/b), and the log density there */
    vdouble width;          /* the curvature there is 1/width^2 */
} logit_beta;

INLINE logit_beta prepare_logit_beta(vdouble a, vdouble b) {
    vdouble sum = a + b, p = a / sum, q = b / sum, curvature = v_min(a, b) * v_max(p, q);
    vdouble remainders = log_gamma_remainder(a) + log_gamma_remainder(b) - log_gamma_remainder(sum);
    return (logit_beta){a,
                        b,
                        p,
                        q,
                        v_log_ratio(a, b),
                        0.5 * (v_log(curvature) - LOG_2PI) - remainders,
                        1.0 / v_sqrt(curvature)};
}

/* The law of -T in the lanes of `swap`. */
INLINE logit_beta reflected_beta(const logit_beta *law, vmask swap) {
    return (logit_beta){v_select(swap, law->b, law->a),
                        v_select(swap, law->a, law->b),
                        v_select(swap, law->q, law->p),
                        v_select(swap, law->p, law->q),
                        v_select(swap, -law->mode, law->mode),
                        law->log_peak,
                        law->width};
}

typedef struct {
    vdouble log_density, slope; /* the slope of the log-density is a v - b u */
    vdouble u, v;               /* the beta variate u at this point, and v = 1 - u */
} beta_point;

/* The log-density at d is below its peak by a log(p/u) + b log(q/v). Each of those logarithms is
 * computed as a log1p. */
INLINE beta_point beta_point_at(vdouble d, const logit_beta *law) {
    vmask high = v_gt(d, v_set(0));
    logit_beta low = reflected_beta(law, high);
    vdouble n, distance = v_abs(d), reduced = v_exp_reduced(v_clamp(-distance, -800, 0), &n);
    vdouble odds = v_ldexp(1.0 + reduced, n),
            change = v_select(v_eq(n, v_set(0)), reduced, odds - 1.0);
    vdouble shrink = v_rounded(low.p * change), growth = -low.q * change / odds;
    vmask slight = v_gt(shrink, v_set(-0.5));
    vdouble ratio = v_select(slight, 1.0 + shrink, v_max(low.q + low.p * odds, v_set(DBL_MIN)));
    vdouble inverse = 1.0 / ratio, u = low.p * odds * inverse, v = low.q * inverse;
    vdouble log_q_v = v_log_normal(ratio) + v_or_zero(slight, (shrink - (ratio - 1.0)) * inverse);
    vdouble log_p_u = v_select(v_lt(growth, v_set(1e300)), v_log1p(growth), log_q_v + distance);
    vdouble slope = low.a * v * change, fall = low.a * log_p_u + low.b * log_q_v;
    vmask narrow = v_lt(v_max(distance, law->width), v_set(5e-4));
    if (RARELY(v_any(narrow))) { /* the two terms cancel, so take Taylor's series */
        vdouble z = d / law->width, skew = law->q - law->p, pq = law->p * law->q;
        vdouble rest = (1.0 - 6.0 * pq) / 24.0 + d * skew * (1.0 - 12.0 * pq) / 120.0;
        fall = v_select(narrow, z * z * (0.5 + d * (skew / 6.0 + d * rest)), fall);
    }
    return (beta_point){law->log_peak - fall, v_select(high, slope, -slope), v_select(high, v, u),
                        v_select(high, u, v)};
}

/* The ratio of T's density to its lower tail. It is the continued fraction of DiDonato and Morris,
 * "Algorithm 708: significant digit computation of the incomplete beta function ratios", summed by
 * Steed's method. */
INLINE vdouble beta_fraction(vdouble a, vdouble b, vdouble u, vdouble v, vdouble slope) {
    vdouble before = 1.0 / (a + 1.0), sum = a * before * (slope + 1.0), inverse = v_set(0);
    vdouble term = v_set(0), total = (a + b) * u;
    vmask active = v_mask(1);
    for (double n = 1; n < 1000 && v_any(active); n++) {
        vdouble after = 1.0 / (a + (2 * n + 1)), common = n * (b - n) * u * before;
        vdouble numerator = (a + (n - 1)) * before * (total + (n - 1) * u);
        vdouble denominator = n + common + (a + n) * after * (slope + (n + 1) + n * v);
        vdouble product = numerator * inverse * common;
        inverse = 1.0 / (denominator + product);
        term = (n == 1 ? numerator * inverse * common : -product * inverse * term);
        sum += v_or_zero(active, term);
        active &= v_gt(v_abs(term), 0x1p-53 * sum);
        before = after;
    }
    return sum;
}

/* log Gamma(p + a) - log Gamma(p), with its relative precision however small a is. */
static inline double log_gamma_increase(double p, double a) {
    double excess = 0; /* the product of 1 + a/p over the steps, minus 1 */
    for (; p < STIRLING_FROM; p++) excess += a / p * (1 + excess);
    double change = -a / (p + a), change2 = change * (2 + change), power = 1 / p, sum = 0;
    for (int k = 0; k < COUNT(STIRLING_P); k++, power /= p * p) {
        sum += STIRLING_P[k] * power * change;
        change += change2 * (1 + change);
    }
    return (p - 0.5) * log1p(a / p) + a * (log(p + a) - 1) + sum - log1p(excess);
}

/* P(T > t), from the power series of the lower tail. It needs a small shape a, and b u below about
 * 1, where u = 1/(1 + exp(-t)). */
static double small_shape_complement(double t, double a, double b) {
    double log_u = fmin(t, 0) - log1p(exp(-fabs(t))), u = exp(log_u), term = 1, sum = 0;
    for (double n = 1; fabs(term) > 0x1p-56; n++) {
        term *= (n - b) * u / n;
        sum += term / (a + n);
    }
    return -expm1(a * log_u + log_gamma_increase(b, a) - log_gamma_increase(1, a) + log1p(a * sum));
}

/* The integral of the density, by Gauss and Legendre's rule of 16 nodes. */
static vdouble beta_integral(vdouble start, vdouble stop, const logit_beta *law) {
    vdouble half = 0.5 * (stop - start), sum = v_set(0);
    for (int k = 0; k < 2 * GAUSS_PAIRS; k++) {
        vdouble d = start + half * (1 + (k % 2 ? 1 : -1) * GAUSS_NODES[k / 2]);
        sum += GAUSS_WEIGHTS[k / 2] * v_exp(beta_point_at(d, law).log_density);
    }
    return half * sum;
}

/* One of the two tail probabilities at d, chosen so that it is never too near 1 to give its
 * complement accurately. Sets `upper` in the lanes where it is the upper tail. */
INLINE extended beta_tail(vdouble d, beta_point at, const logit_beta *given, vmask *upper) {
    *upper = v_lt(at.slope, at.u - at.v);
    const logit_beta law = reflected_beta(given, *upper);
    d = v_select(*upper, -d, d);
    at = (beta_point){at.log_density, v_select(*upper, -at.slope, at.slope),
                      v_select(*upper, at.v, at.u), v_select(*upper, at.u, at.v)};
    vdouble start = -4.0 * law.width, rest = v_set(0);
    vmask central = v_gt(v_min(law.a, law.b), v_set(LARGE_SHAPE)) & v_gt(d, start);
    if (RARELY(v_any(central))) { /* use the fraction at `start`, and integrate from there to d */
        beta_point far = beta_point_at(start, &law);
        rest = v_or_zero(central, beta_integral(start, d, &law) * v_exp(-far.log_density));
        at = (beta_point){v_select(central, far.log_density, at.log_density),
                          v_select(central, far.slope, at.slope), v_select(central, far.u, at.u),
                          v_select(central, far.v, at.v)};
    }
    extended tail = {1.0 / beta_fraction(law.a, law.b, at.u, at.v, at.slope) + rest, v_set(0),
                     -at.log_density};
    vmask small = v_lt(law.a, v_set(SMALL_SHAPE));
    if (RARELY(v_any(small))) {
        small &= v_gt(extended_value(tail), v_set(0.9));
        double lanes[WIDTH];
        for (int k = 0; k < WIDTH; k++) {
            double t = v_lane(d + law.mode, k), a = v_lane(v_or_zero(small, law.a), k);
            lanes[k] = a > 0 ? small_shape_complement(t, a, v_lane(law.b, k)) : 0;
        }
        tail.factor = v_select(small, v_max(v_load(lanes), v_least_positive()), tail.factor);
        tail.decay = v_or_zero(~small, tail.decay);
        *upper ^= small;
    }
    return tail;
}

/* A starting value for the d whose lower tail is exp(log_p), which is at most 1/2. Far out on
 * either side the log-density is nearly a straight line. The quantiles of those lines, `left` and
 * `right`, bound the answer, and are close to it in the far tails. */
INLINE vdouble initial_beta_quantile(vdouble log_p, const logit_beta *law) {
    vdouble sum = law->a + law->b, log_rest = v_log1mexp(-log_p).log1mexp;
    vdouble left =
        log_p + v_log(law->a) - law->log_peak - sum * v_log1p(v_min(law->a / law->b, v_set(1e300)));
    vdouble right = log_rest + v_log(law->b) - law->log_peak -
                    sum * v_log1p(v_min(law->b / law->a, v_set(1e300)));
    left /= law->a, right /= -law->b;
    vmask tiny = v_lt(law->b, v_set(1e-6));
    if (RARELY(v_any(tiny))) { /* log(b B(a, b)) is of the order of b, and must keep its digits */
        double lanes[WIDTH];
        for (int k = 0; k < WIDTH; k++) {
            double a = v_lane(law->a, k), b = fmin(v_lane(law->b, k), 1e-6);
            lanes[k] = log_gamma_increase(1, b) - log_gamma_increase(a, b);
        }
        right = v_select(tiny, -(log_rest + v_load(lanes)) / law->b - law->mode, right);
    }
    /* This guess is accurate for a nearly normal law, and also deep in the doubly exponential tail
     * that a large a/b gives. */
    vdouble y = v_min(rough_normal_quantile(log_p) * law->width, v_set(1e150));
    vdouble normal = -v_log1p(y + 0.5 * y * y);
    vmask far_left = v_lt(v_exp(left + law->mode) * (1.0 + law->b), v_set(0.2));
    vmask far_right = v_lt(v_exp(-right - law->mode) * (1.0 + law->a), v_set(0.2));
    return v_select(far_left, left, v_select(far_right, right, v_max(normal, left)));
}

/* One step of the search for the d whose lower tail is exp(log_p). Returns the next d, and clears
 * `active` in the lanes that have converged. */
INLINE vdouble step_beta_quantile(vdouble d, vdouble log_p, beta_point at, extended tail,
                                  vmask upper, const logit_beta *law, vmask *active) {
    vdouble log_tail = finish_tail(PC_LOG, tail, upper, v_set(1), 2, v_mask(1));
    vdouble hazard = v_select(upper | v_eq(tail.decay, v_set(0)), v_exp(at.log_density - log_tail),
                              v_exp(at.log_density + tail.decay) / tail.factor);
    /* Small shapes spread the law so widely that steps must be measured against d itself. */
    vdouble unit = v_max(v_abs(d), v_set(1)), residual = log_tail - log_p;
    tail_derivatives scaled = {log_tail, hazard * unit, -at.slope * unit,
                               -(law->a + law->b) * (at.u * unit) * (at.v * unit)};
    vmask last,
        deep = v_lt(log_tail, v_set(-1e10)); /* there rounding spoils all but Newton's step */
    vdouble step = quantile_step(scaled, log_p, &last) * unit;
    vdouble next = v_select(*active, d - v_select(deep, residual / hazard, step), d);
    *active &= ~(last & ~deep) & v_gt(v_abs(residual), -0x1p-38 * log_p);
    *active &= v_gt(v_abs(next - d), 0x1p-50 * v_abs(d));
    return next;
}
