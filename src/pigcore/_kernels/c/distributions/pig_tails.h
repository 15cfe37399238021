/* PIG tails and quantiles, in the notation of pig.h. docs/methods.md derives the formula; measured
 * errors are in docs/accuracy.md.
 *
 * X is Y1/(Y1 + Y2) for independent Yk ~ IG(thetak, thetak^2), so X > x when c Y1 - x Y2 > 0.
 * Inverting the Laplace transform of c Y1 - x Y2 along its path of steepest descent gives
 *
 *     P(X > x) = (sin 2a/pi) integral over t > 0 of exp(phi - z cosh t) N/D dt,
 *     N = (2 x - 1) sinh^2 t + sin g sin g',   D = (sinh^2 t + sin^2 g)(sinh^2 t + sin^2 g'),
 *
 * where tan a = theta1 sqrt(c)/(theta2 sqrt(x)), tan b = sqrt(x/c), g = b - a and g' = b + a. The
 * midpoint rule converges geometrically on this integral, once the residues of the poles at i g and
 * i g' are added back. With those residues the formula holds on both sides of the mean. */
#pragma once

#include "distributions/pig.h"
#include "distributions/tails.h"
#include "simd/normal.h"

/* The midpoint rule aims at an error of exp(-log_precision). The rough value serves the first step
 * of a quantile search. */
#define FULL_LOG_PRECISION 35.0
#define ROUGH_LOG_PRECISION 9.0

/* Writes the law of 1 - X in the lanes of `swap`, and that of X in the others. It sets only the
 * fields that the tails read. Structures this large are filled in place, because copying one costs
 * as much as a stage of the computation. */
INLINE void reflect(const pig_law *law, vmask swap, pig_law *out) {
    out->e1 = v_select(swap, law->e2, law->e1);
    out->e2 = v_select(swap, law->e1, law->e2);
    out->split1.mantissa = v_select(swap, law->split2.mantissa, law->split1.mantissa);
    out->split1.power = v_select(swap, law->split2.power, law->split1.power);
    out->unit = law->unit, out->inverse_unit = law->inverse_unit;
    out->unit_power = law->unit_power, out->phi = law->phi;
}

/* A node t of the midpoint rule, whose nodes are h/2, 3h/2, ... y = cosh t - 1 and its forward
 * difference dy follow a recurrence with no subtraction. A lane is `active` until y
 * reaches `end`. */
typedef struct {
    vdouble y, dy, d2y_factor, end;
    vmask active;
} midpoint_node;

INLINE midpoint_node first_node(vdouble h, vdouble z, double log_precision) {
    vdouble s = h * h * 0.25;
    vdouble y = s * (1.0 / 2 + s * (1.0 / 24 + s * (1.0 / 720 + s * (1.0 / 40320 + s / 3628800))));
    vdouble d2y_factor = 4.0 * y * (y + 2.0);
    vdouble end = v_min(log_precision / z, v_set(1e8)); /* N/D itself falls as 1/y^2 */
    return (midpoint_node){y, d2y_factor * (1.0 + y), d2y_factor, end, v_mask(1)};
}

INLINE void next_node(midpoint_node *node) {
    node->y += node->dy;
    node->dy += node->d2y_factor * (1.0 + node->y);
    node->active &= v_lt(node->y, node->end);
}

/* exp(-z (cosh t - 1)) */
INLINE vdouble node_weight(const midpoint_node *node, vdouble z) {
    return v_exp_moderate(-z * v_min(node->y, node->end));
}

/* The midpoint rule: h times the sum of exp(-z (cosh t - 1)) N/D, where sine1 is sin g and sine2 is
 * sin g'. The two factors of D are scaled to be near 1, because h^4 may underflow. */
INLINE vdouble midpoint_sum(vdouble h, vdouble z, vdouble x_minus_c, vdouble sine1, vdouble sine2,
                            double log_precision) {
    vdouble root1 = v_rsqrt(h * h + sine1 * sine1), root2 = v_rsqrt(h * h + sine2 * sine2);
    vdouble scale1 = root1 * root1, scale2 = root2 * root2, norm = root1 * root2;
    vdouble base1 = sine1 * sine1 * scale1, base2 = sine2 * sine2 * scale2;
    vdouble base = sine1 * sine2 * norm, sum = v_set(0);
    x_minus_c *= norm;
    for (midpoint_node at = first_node(h, z, log_precision); v_any(at.active); next_node(&at)) {
        vdouble square = at.y * (at.y + 2.0);
        vdouble ratio =
            (square * x_minus_c + base) / ((square * scale1 + base1) * (square * scale2 + base2));
        sum += v_or_zero(at.active, node_weight(&at, z) * ratio);
    }
    return sum * (h * norm);
}

/* The contribution of the poles. With E = exp(first), it is
 *     1/(1 + E) - exp(log_factor)/(1 + E exp(gap))
 * in the lanes of `subtract`, the sum of those terms in the lanes of `add`, and the first term
 * alone in the rest. The difference is proportional to theta1, and is arranged to keep its digits
 * when theta1 is tiny. */
INLINE vdouble residues(vdouble first, vdouble gap, vdouble log_factor, vmask subtract, vmask add) {
    vdouble e_first = v_exp_moderate(v_clamp(first, -200, 200));
    vdouble expm1_factor = v_expm1(v_min(log_factor, v_set(200))),
            expm1_gap = v_expm1(v_min(gap, v_set(200)));
    vdouble second_denominator = 1.0 + e_first * (1.0 + expm1_gap);
    vdouble numerator =
        v_select(subtract, e_first * (expm1_gap - expm1_factor) - expm1_factor,
                 second_denominator + v_or_zero(add, (1.0 + expm1_factor) * (1.0 + e_first)));
    return numerator / ((1.0 + e_first) * second_denominator);
}

/* P(X > x), computed in three stages: start_tail, integrate_tail and add_poles. */
typedef struct {
    extended tail;
    pig_point at;
    vdouble sin_a, cos_a;
    vdouble z, h, x_minus_c, sine1, sine2;                         /* for the midpoint rule */
    vdouble offset, e1, root_x, root_c, t_scale, strip, frequency; /* for the poles */
    vdouble integral; /* the midpoint rule's value, without the factors in front of it */
    vmask has_poles;  /* whether poles add to it */
} upper_tail;

/* Chooses the midpoint rule's step h and sets up the integrand, given x, c = 1 - x and
 * offset = theta2 x - theta1 c in the scaled thetas. */
INLINE void start_tail(vdouble x, vdouble c, vdouble offset, const pig_law *law,
                       double log_precision, upper_tail *out) {
    pig_point at = standardize_pig(x, c, offset, law);
    vdouble root_x = v_fast_sqrt(x), root_c = v_fast_sqrt(c), e1 = law->e1, e2 = law->e2;
    /* For theta1 below min_e1 the tail is proportional to theta1. So raise theta1 by a power of
     * two, and undo that in the exponent of the result. */
    vdouble e1_scale = e2 * root_x * v_rsqrt(1.0 + unscaled(e2, law));
    vdouble min_e1 = 0x1p-80 * v_min(e1_scale, v_ldexp(v_set(1), -2.0 * law->unit_power));
    vdouble power = v_set(0);
    vmask rescaled = v_lt(e1, min_e1);
    if (RARELY(v_any(rescaled))) {
        vdouble new_power = v_split(min_e1).power;
        e1 = v_select(rescaled, v_ldexp(law->split1.mantissa, new_power), e1);
        power = v_or_zero(rescaled, law->split1.power - new_power);
        offset = v_select(rescaled, e2 * x - e1 * c, offset);
    }
    vdouble sin_a = e1 * (root_c * at.inverse_m), cos_a = e2 * (root_x * at.inverse_m);
    vdouble sine1 = offset * at.inverse_m, sine2 = (e2 * x + e1 * c) * at.inverse_m;

    /* For a huge z only tiny t matters, and t and the sines can be rescaled together. */
    vmask huge = v_gt(at.z, v_set(1e250));
    vdouble t_scale = v_select(huge, v_set(0x1p50), v_set(1));
    vdouble z_scale = v_select(huge, v_set(0x1p-100), v_set(1));

    /* On the line Im t = strip the integrand has grown by at most exp(z strip^2/2). The strip stops
     * short of pi/2, where the poles pair up with their mirror images. */
    vdouble z = v_clamp(unscaled(at.scaled_z * z_scale, law), 1e-100, 1e300);
    vdouble strip = v_min(sqrt(2 * log_precision) * v_rsqrt(z), v_set(1.4));
    vdouble frequency = (log_precision + 0.5 * z * strip * strip) / strip, h = (2 * PI) / frequency;
    out->tail.power = power, out->tail.decay = at.decay, out->at = at;
    out->sin_a = sin_a, out->cos_a = cos_a;
    out->z = z, out->h = h, out->x_minus_c = x - c;
    out->sine1 = sine1 * t_scale, out->sine2 = sine2 * t_scale, out->t_scale = t_scale;
    out->offset = offset, out->e1 = e1, out->root_x = root_x, out->root_c = root_c;
    out->strip = strip, out->frequency = frequency;
}

INLINE void integrate_tail(double log_precision, upper_tail *u) {
    vdouble sum = midpoint_sum(u->h, u->z, u->x_minus_c, u->sine1, u->sine2, log_precision);
    u->integral = sum * u->t_scale;
    u->tail.factor = u->integral * u->sin_a * u->cos_a * (2 / PI);
}

INLINE void add_poles(const pig_law *law, upper_tail *u) {
    vdouble e1 = u->e1, e2 = law->e2, sum = u->tail.factor, frequency = u->frequency;
    vdouble angle = v_atan2(v_abs(u->offset), (e1 + e2) * u->root_x * u->root_c);
    angle = v_select(v_lt(u->offset, v_set(0)), -angle, angle) * u->t_scale;
    vmask in_strip = u->has_poles = v_lt(angle, u->strip);
    u->tail.factor = v_max(sum, v_least_positive());
    if (!v_any(in_strip)) return;
    /* The second pole is at g + 2 a, or if that is past pi/2, at its mirror image. */
    vmask subtract = v_lt(e1, e2);
    vdouble gap =
        2.0 * u->t_scale *
        v_atan2(v_select(subtract, u->sin_a, u->root_c), v_select(subtract, u->cos_a, u->root_x));
    vmask two_poles = v_lt(angle + gap, u->strip) | v_lt(gap * frequency, v_set(1));
    vdouble poles = residues(angle * frequency, gap * frequency, 2.0 * unscaled(v_min(e1, e2), law),
                             two_poles & subtract, two_poles & ~subtract);
    u->tail.factor = v_select(in_strip, sum * v_exp(-u->at.decay) + poles, u->tail.factor);
    u->tail.decay = v_or_zero(~in_strip, u->at.decay);
}

INLINE vdouble lesser_theta(const pig_law *law) { return unscaled(v_min(law->e1, law->e2), law); }

/* An approximation to sqrt(m/(1 - m)) for the median m of X. It uses the fact that Yk has a median
 * near thetak^2/(thetak + 0.455). */
INLINE vdouble median_root_odds(const pig_law *law) {
    vdouble theta1 = unscaled(law->e1, law), theta2 = unscaled(law->e2, law);
    return law->e1 * v_rsqrt(theta1 + 0.455) / (law->e2 * v_rsqrt(theta2 + 0.455));
}

typedef struct {
    pig_law law;
    vdouble median_odds;
    vmask narrow; /* whether the law is so narrow that its median is taken to be its mean */
} pig_tail_law;

INLINE pig_tail_law prepare_pig_tail(vdouble theta1, vdouble theta2) {
    pig_law law = prepare_pig(theta1, theta2);
    vdouble median = median_root_odds(&law);
    return (pig_tail_law){law, median * median, v_gt(lesser_theta(&law), v_set(1e12))};
}

/* Starts the smaller tail at x, and returns the lanes in which that is the upper one. In the others
 * it is the upper tail of 1 - X, whose law is then the one in `oriented`. */
INLINE vmask start_smaller_tail(vdouble x, const pig_tail_law *given, pig_law *oriented,
                                upper_tail *out) {
    const pig_law *law = &given->law;
    vdouble c = 1.0 - x, offset = exact_offset(x, law->e1, law->e2);
    vmask narrow = given->narrow;
    vmask up = (narrow & v_ge(offset, v_set(0))) | (~narrow & v_gt(x, given->median_odds * c));
    reflect(law, ~up, oriented);
    start_tail(v_select(up, x, c), v_select(up, c, x), v_select(up, offset, -offset), oriented,
               FULL_LOG_PRECISION, out);
    return up;
}

INLINE void pig_tail PC_MAP_PARAMETERS {
    PREPARE_LAWS(pig_tail_law, prepare_pig_tail);
    pig_law oriented[TILE_VECTORS];
    upper_tail tails[TILE_VECTORS];
    vmask upper[TILE_VECTORS];
    EACH_VECTOR(k, i, n) {
        upper[k] = start_smaller_tail(v_load_upto(x + i, n - i), LAW(k), oriented + k, tails + k);
    }
    EACH_VECTOR(k, i, n) integrate_tail(FULL_LOG_PRECISION, tails + k);
    EACH_VECTOR(k, i, n) add_poles(oriented + k, tails + k);
    EACH_VECTOR(k, i, n) {
        vdouble value = v_load_upto(x + i, n - i);
        v_store_upto(out + i,
                     finish_tail(form, tails[k].tail, upper[k], value, 1, LAW(k)->law.valid),
                     n - i);
    }
}

/* The quantile search runs on u = logit x, and iterates on root = exp(u/2). These bounds on the
 * root keep x and 1 - x above zero. */
#define MIN_ROOT 0x1p-537
#define MAX_ROOT 0x1p537

/* The value of exp(u/2) at the point above the mean where z - phi = decay. It is the positive
 * solution r of theta2 r^2 - w r - theta1 = 0, for w^2 = decay (decay + 2 phi). */
INLINE vdouble root_at_decay(vdouble decay, const pig_law *law) {
    vdouble scaled = v_min(decay * law->inverse_unit * law->inverse_unit, v_set(0x1p1000));
    vdouble half = 0.5 * v_sqrt(scaled) * v_sqrt(scaled + 2.0 * (law->e1 + law->e2));
    vdouble clamped = v_min(half, v_set(0x1p500));
    vdouble larger = half + v_max(v_sqrt(clamped * clamped + law->e1 * law->e2), half);
    return v_clamp(larger / law->e2, MIN_ROOT, MAX_ROOT);
}

INLINE vdouble initial_pig_root(vdouble log_p, const pig_law *law) {
    vdouble z = rough_normal_quantile(log_p), median = median_root_odds(law);
    vdouble normal = root_at_decay(0.5 * z * z, law), mean = v_sqrt(law->e1) * v_rsqrt(law->e2);
    /* For a small theta1 the tail is a Cauchy-like power law, until the decay cuts it off. */
    vdouble p = v_exp(log_p);
    vdouble cauchy = median * (2 / PI) * (1.0 - (4 - PI) * p * p) / p;
    vdouble skew = 1.0 / (1.0 + 0.6 * z);
    vdouble shifted = normal * (1.0 - skew + skew * v_min(median / mean, v_set(2)));
    return v_clamp(v_min(cauchy, shifted), MIN_ROOT, MAX_ROOT);
}

/* Returns x and writes c = 1 - x, each to full relative precision, from root = exp(u/2). */
INLINE vdouble from_root(vdouble root, vdouble *c) {
    vdouble inverse = 1.0 / root, inverse_sum = 1.0 / (root + inverse);
    *c = inverse * inverse_sum;
    return root * inverse_sum;
}

/* The terms that quantile_step needs, for the upper tail `found`. The density of u = logit x is
 *     sin a cos a z K1(z) exp(phi)/pi. */
INLINE tail_derivatives pig_derivatives(vdouble x, vdouble c, const upper_tail *found,
                                        const pig_law *law) {
    vdouble z = v_min(found->at.z, v_set(DBL_MAX)), t = found->at.t;
    vdouble bessel = v_set(0), k = v_set(0), k_slope = v_set(0); /* k = z K0/K1, and z dk/dz */
    vmask small = v_lt(z, v_set(1));
    if (!v_all(small)) {
        vdouble ratio_remainder = bessel_ratio_large(t), d = 0.5 - t * ratio_remainder;
        bessel = v_fast_sqrt(z) * bessel_k1_large(t);
        k = z - d;
        k_slope = z - (d * (2.0 - d) - 2.0 * ratio_remainder);
    }
    if (v_any(small)) {
        bessel_series series = bessel_small_clamped(z);
        vdouble small_k = z * z * series.k0 / series.z_k1;
        bessel = v_select(small, series.z_k1, bessel);
        k_slope = v_select(small, small_k * (small_k + 2.0) - z * z, k_slope);
        k = v_select(small, small_k, k);
    }
    vdouble exp_term = v_exp(found->tail.decay - v_select(small, -law->phi, found->at.decay));
    vdouble sin2 = found->sin_a * found->sin_a, cos2 = found->cos_a * found->cos_a;
    vdouble hazard = found->sin_a * found->cos_a * bessel * exp_term / (PI * found->tail.factor);
    /* The first two derivatives of log z. */
    vdouble dlogz = 0.5 * (cos2 * x - sin2 * c), d2logz = 0.5 * (x * c + sin2 * cos2);
    return (tail_derivatives){extended_log(found->tail), hazard, 0.5 * (sin2 - cos2) - k * dlogz,
                              -sin2 * cos2 - k * d2logz - k_slope * dlogz * dlogz};
}

INLINE void pig_quantile PC_MAP_PARAMETERS {
    PREPARE_LAWS(pig_law, prepare_pig);
    pig_law oriented[TILE_VECTORS];
    search searches[TILE_VECTORS];
    EACH_VECTOR(k, i, n) {
        searches[k].target = smaller_tail(form, v_load_upto(x + i, n - i), LAW(k)->valid);
        reflect(LAW(k), ~searches[k].target.upper, oriented + k);
    }
    /* The tail is below exp(phi - z), which bounds the quantile. */
    EACH_VECTOR(k, i, n) searches[k].bound = root_at_decay(-searches[k].target.log_p, oriented + k);
    EACH_VECTOR(k, i, n) {
        search *one = searches + k;
        vmask extreme = v_lt(one->target.log_p, v_set(-1e20)); /* the bound is the quantile */
        vdouble root = v_min(initial_pig_root(one->target.log_p, oriented + k), one->bound);
        one->root = v_select(extreme, one->bound, root);
        one->active = one->target.search & ~extreme & ~v_gt(lesser_theta(LAW(k)), v_set(1e31));
    }
    int list[TILE_VECTORS], count;
    for (int turn = 0; turn < MAX_QUANTILE_STEPS && (count = list_active(searches, n, list));
         turn++) {
        const double log_precision = turn ? FULL_LOG_PRECISION : ROUGH_LOG_PRECISION;
        vdouble value[TILE_VECTORS], c[TILE_VECTORS];
        upper_tail tails[TILE_VECTORS];
        tail_derivatives at[TILE_VECTORS];
        EACH_LISTED(j, k, list, count) value[j] = from_root(searches[k].root, c + j);
        EACH_LISTED(j, k, list, count) {
            const pig_law *law = oriented + k;
            start_tail(value[j], c[j], law->e2 * value[j] - law->e1 * c[j], law, log_precision,
                       tails + j);
        }
        EACH_LISTED(j, k, list, count) integrate_tail(log_precision, tails + j);
        EACH_LISTED(j, k, list, count) add_poles(oriented + k, tails + j);
        EACH_LISTED(j, k, list, count)
            at[j] = pig_derivatives(value[j], c[j], tails + j, oriented + k);
        EACH_LISTED(j, k, list, count) {
            search *one = searches + k;
            vmask last, active = one->active;
            vdouble step = quantile_step(at[j], one->target.log_p, &last);
            one->root = v_max(advance_quantile(one->root, step, one->bound, last, &active),
                              v_set(MIN_ROOT));
            if (turn) one->active = active;
        }
    }
    EACH_VECTOR(k, i, n) {
        vdouble root = searches[k].root, c, value = from_root(root, &c);
        c = v_or_zero(v_lt(root, v_set(MAX_ROOT)), c);
        value = v_or_zero(v_gt(root, v_set(MIN_ROOT)), value);
        value = v_min(v_select(searches[k].target.upper, value, c), v_set(1));
        v_store_upto(out + i, finish_quantile(value, searches[k].target, 1), n - i);
    }
}
