/* The smaller tail of the gamma law of shape p at x = p exp(t), with two derivatives by log p at a
 * fixed t. Each method is differentiated term by term. Measured errors are in docs/accuracy.md. */
#pragma once

#include "lifetimes/family_math.h"
#include "simd/normal.h"

/* A value with its first two derivatives by log p. */
typedef struct {
    vdouble value, first, second;
} jet;

INLINE jet jet_sum(jet a, jet b) {
    return (jet){a.value + b.value, a.first + b.first, a.second + b.second};
}

INLINE jet jet_product(jet a, jet b) {
    return (jet){a.value * b.value, a.first * b.value + a.value * b.first,
                 a.second * b.value + 2.0 * a.first * b.first + a.value * b.second};
}

INLINE jet jet_inverse(jet a) {
    const vdouble inverse = 1.0 / a.value, rate = a.first * inverse;
    return (jet){inverse, -rate * inverse, (2.0 * rate * rate - a.second * inverse) * inverse};
}

INLINE jet select_jet(vmask m, jet yes, jet no) {
    return (jet){v_select(m, yes.value, no.value), v_select(m, yes.first, no.first),
                 v_select(m, yes.second, no.second)};
}

/* The regularised lower incomplete gamma function P(p, x), divided by x^p exp(-x)/Gamma(p + 1), in
 * the lanes where x is not 0. The derivatives of a term's logarithm are the same in every lane. */
INLINE jet gamma_series(double p, vdouble x) {
    vdouble term = v_set(1);
    jet sum = {.value = term};
    double slope = 0, bend = 0;
    for (double k = 1; v_any(v_gt(term, 1e-16 * sum.value)); k += 4) {
        UNROLLED for (int j = 0; j < 4; j++) {
            const double inverse = 1 / (p + k + j), share = (k + j) * inverse;
            slope += share;
            bend -= share * p * inverse;
            term *= x * inverse;
            sum = jet_sum(sum, (jet){term, term * slope, term * (slope * slope + bend)});
        }
    }
    return sum;
}

/* Q(p, x) = 1 - P(p, x), divided by x^p exp(-x)/Gamma(p + 1). It uses Legendre's continued
 * fraction, for x well above p. For a whole p the value settles before its derivatives do. */
static __attribute__((noinline, unused)) jet gamma_fraction(double p, vdouble x, int has_slopes) {
    jet b = {x + (1 - p), x - p, x - p}, d = jet_inverse(b), inverse_c = {0}, value = d;
    for (int k = 1; k < 200; k++) {
        const jet a = {v_set(k * (p - k)), v_set(k * p), v_set(k * p)};
        b.value += 2.0;
        const jet c = jet_sum(b, jet_product(a, inverse_c));
        d = jet_inverse(jet_sum(b, jet_product(a, d)));
        inverse_c = jet_inverse(c);
        const jet factor = jet_product(c, d);
        value = jet_product(value, factor);
        const vdouble slopes = has_slopes * (v_abs(factor.first) + v_abs(factor.second));
        if (!v_any(v_gt(v_abs(factor.value - 1.0) + 0.01 * slopes, v_set(1e-14)))) break;
    }
    return jet_product((jet){v_set(p), v_set(p), v_set(p)}, value);
}

/* The first terms of Temme, "The asymptotic expansion of the incomplete gamma functions": the
 * smaller tail over exp(-p eta^2/2). Good to 1e-9 for p >= 100, |eta| < 0.3. */
INLINE jet gamma_near_normal(double p, vdouble eta, vmask upper) {
    static const double c0[] = {-1.0 / 3,   1.0 / 12,        -2.0 / 135, 1.0 / 864,
                                1.0 / 2835, -139.0 / 777600, 1.0 / 25515};
    static const double c1[] = {-1.0 / 540, -1.0 / 288, 1.0 / 378, -77.0 / 77760, 1.0 / 4860};
    static const double c2[] = {25.0 / 6048, -139.0 / 51840, 1.0 / 1296};
    const vdouble skews[] = {POLYNOMIAL(eta, c0), POLYNOMIAL(eta, c1), POLYNOMIAL(eta, c2)};
    const vdouble z = v_abs(eta) * sqrt(p), mills = mills_ratio(z),
                  slope = 0.5 * z * (z * mills - 1.0);
    jet sum = {mills, slope, 0.5 * (1.0 + z * z) * slope + 0.25 * z * z * mills};
    double power = 1 / sqrt(p);
    UNROLLED for (int j = 0; j < 3; j++, power /= p) {
        const vdouble term = v_select(upper, skews[j], -skews[j]) * power;
        sum = jet_sum(sum, (jet){term, -(j + 0.5) * term, (j + 0.5) * (j + 0.5) * term});
    }
    return jet_product((jet){.value = v_set(INVERSE_ROOT_2PI)}, sum);
}

/* A tail is `factor` times exp(`exponent`), and the exponent is proportional to p. */
typedef struct {
    jet factor;
    vdouble exponent;
    vmask is_upper;
} gamma_tail;

/* `prefactor` is p^p exp(-p)/Gamma(p + 1). Without `has_slopes`, only the value is right. */
INLINE gamma_tail smaller_gamma_tail(double p, jet prefactor, vdouble t, int has_slopes) {
    const vdouble expm1mx = v_expm1mx(t), x = p * v_exp_floored(t);
    const vmask central = v_mask(p >= 100) & v_lt(expm1mx, v_set(0.045));
    const vmask far = ~central & v_gt(x, v_set(p + 3 * sqrt(p) + 3));
    gamma_tail tail = {.exponent = -p * expm1mx, .is_upper = far};
    if (!v_all(central | far)) tail.factor = gamma_series(p, v_or_zero(~(central | far), x));
    if (RARELY(v_any(far))) {
        const jet fraction = gamma_fraction(p, v_select(far, x, v_set(1e30)), has_slopes);
        tail.factor = select_jet(far, fraction, tail.factor);
    }
    tail.factor = jet_product(prefactor, tail.factor);
    if (v_any(central)) {
        const vdouble abs_eta = v_sqrt(2.0 * expm1mx);
        tail.is_upper |= central & v_gt(t, v_set(0));
        const vdouble eta = v_select(tail.is_upper, abs_eta, -abs_eta);
        tail.factor = select_jet(central, gamma_near_normal(p, eta, tail.is_upper), tail.factor);
    }
    return tail;
}
