/* A law's second and third log-cumulants, and the covariance V of a sample's departure from them
 * once the law has been fitted to that sample.
 *
 * V = C - J' I^-1 J, but for gamma and IG laws of large shape the subtraction leaves no digits.
 * So where there is a shape, V is the covariance of what remains of (z^2, z^3 - 3 k2 z), with
 * z = t - k1, after regression on the scores, over the nodes of a trapezoid rule. */
#include "lifetimes/family_math.h"

#define ZETA2 1.6449340668482264
#define ZETA3 1.2020569031595943
#define ZETA4 1.0823232337111382
#define ZETA5 1.0369277551433699
#define ZETA6 1.0173430619844491

/* The rules stop where the density has fallen by exp(-DEPTH). With STEP, cumulants have about 11
 * digits, and all 16 for the large shapes that need them. */
#define DEPTH 55.0
#define STEP 0.25

enum { MOST_VECTORS = 512 / WIDTH };

/* SHAPE_SCORE is the score for log shape, up to a constant; the next two complete the scores' span.
 */
enum { ONE, SHAPE_SCORE, SECOND_SCORE, THIRD_SCORE, CUBE, SQUARE, COLUMNS };

typedef struct {
    int count;
    vdouble weight[MOST_VECTORS], t[MOST_VECTORS], column[COLUMNS][MOST_VECTORS];
} rule;

/* `variance` is that of sqrt(n) log slope. */
static pc_cumulant_model without_shape(double k2, double k3, double k4, double k5, double k6,
                                       double variance) {
    double v22 = k4 + (2 - 4 * variance) * k2 * k2, v23 = k5 + 6 * (1 - variance) * k2 * k3;
    double v33 = k6 + 9 * k2 * k4 + 9 * (1 - variance) * k3 * k3 + 6 * k2 * k2 * k2;
    return (pc_cumulant_model){k2, k3, 0, 0, v33, v23 / v33, v22 - v23 * v23 / v33};
}

/* Spreads nodes from low to high, as many for every instruction set. Gives the first vector. */
INLINE vdouble lay_nodes(rule *r, double low, double high, double *stride) {
    int nodes = 8 * (int)fmin((high - low) / (8 * STEP) + 1, MOST_VECTORS * WIDTH / 8);
    double step = (high - low) / nodes;
    r->count = nodes / WIDTH, *stride = WIDTH * step;
    return low + step * (v_lane_numbers() + 0.5);
}

/* Both laws are maps of an exponential variate e, which turn at e = shape. The nodes are even in
 * log e down to there, and then thin out doubly fast. */
static void hazard_rule(pc_law law, double shape, rule *r) {
    double knee = fmin(log(shape), 0) - 1.5, stride;
    vdouble v = lay_nodes(r, knee - log(DEPTH), log(DEPTH), &stride);
    for (int i = 0; i < r->count; i++, v += stride) {
        vdouble bend = v_exp_moderate(knee - v), e = v_exp_moderate(v - bend), s = e * (1 / shape);
        decay at = v_decay(s);
        r->weight[i] = (1.0 + bend) * e * v_exp_moderate(-e);
        r->column[SHAPE_SCORE][i] = -e;
        if (law == PC_DAGUM) {
            r->t[i] = -s - at.log_rest;
            r->column[SECOND_SCORE][i] = at.rest;
            r->column[THIRD_SCORE][i] = r->t[i] * ((shape + 1) * at.rest - 1.0);
        } else {
            r->t[i] = at.log_rest;
            r->column[SECOND_SCORE][i] = at.log_rest * (1.0 + (1 - shape) * at.rest / at.fall);
        }
    }
}

static void gamma_rule(double p, rule *r) {
    const double knee = -3;
    double scale = 1 / sqrt(1 + p / 4), centre = log1p(1 / p), stride;
    double reach = DEPTH / p + sqrt(2 * DEPTH / p);
    vdouble v = lay_nodes(r, knee - log((reach + centre) / scale),
                          (log1p(reach) - centre) / scale + STEP, &stride);
    for (int i = 0; i < r->count; i++, v += stride) {
        vdouble bend = v_exp_moderate(knee - v), t = centre + scale * (v - bend);
        vdouble excess = v_exp_excess(t);
        r->t[i] = t, r->weight[i] = (1.0 + bend) * v_exp_falling(-p * excess);
        r->column[SHAPE_SCORE][i] = -p * excess, r->column[SECOND_SCORE][i] = t;
    }
}

static void ig_rule(double shape, rule *r) {
    double phi = fmax(shape, 1e-24); /* from there down it is the Levy law */
    double scale = 1 / sqrt(1 + phi / 4), reach = 2 * asinh(sqrt(DEPTH / 2 / phi)) / scale, stride;
    vdouble v = lay_nodes(r, -reach, reach, &stride);
    for (int i = 0; i < r->count; i++) {
        vdouble t = scale * (v + i * stride), rise = v_expm1(t);
        vdouble score = -0.5 * phi * rise * rise * v_exp_moderate(-t);
        r->t[i] = t, r->weight[i] = v_exp_falling(score - 0.5 * t);
        r->column[SHAPE_SCORE][i] = score, r->column[SECOND_SCORE][i] = rise;
    }
}

INLINE double inner(const rule *r, const vdouble *first, const vdouble *second) {
    vdouble sum = v_set(0);
    for (int i = 0; i < r->count; i++) sum += r->weight[i] * first[i] * second[i];
    return v_sum(sum);
}

/* Modified Gram-Schmidt on the columns, with the weights as the inner product. */
static void regress(rule *r, int has_third_score, pc_cumulant_model *model) {
    vdouble *one = r->column[ONE], *square = r->column[SQUARE], *cube = r->column[CUBE];
    for (int i = 0; i < r->count; i++) one[i] = v_set(1);
    double per_total = 1 / inner(r, one, one), k1 = inner(r, one, r->t) * per_total;
    for (int i = 0; i < r->count; i++) r->t[i] -= k1, square[i] = r->t[i] * r->t[i];
    model->k2 = inner(r, one, square) * per_total;
    model->k3 = inner(r, r->t, square) * per_total;
    for (int i = 0; i < r->count; i++) cube[i] = r->t[i] * (square[i] - 3 * model->k2);

    for (int j = ONE; j < SQUARE; j++) {
        if (j == THIRD_SCORE && !has_third_score) continue;
        double norm = inner(r, r->column[j], r->column[j]), per_norm = 1 / norm;
        for (int k = j + 1; k < COLUMNS; k++) {
            if (k == THIRD_SCORE && !has_third_score) continue;
            double product = inner(r, r->column[j], r->column[k]), share = product * per_norm;
            for (int i = 0; i < r->count; i++) r->column[k][i] -= share * r->column[j][i];
            if (j == SHAPE_SCORE && k == SQUARE) model->j2 = product * per_total;
            if (j == SHAPE_SCORE && k == CUBE) model->j3 = product * per_total;
            if (j == CUBE) model->var3 = norm * per_total, model->lean = share;
        }
    }
    model->var2 = inner(r, square, square) * per_total;
}

KERNEL(void, pc_model_cumulants, (const pc_fit *fit, pc_cumulant_model *model), (fit, model)) {
    pc_law law = (pc_law)fit->law;
    double sign = law == PC_FRECHET ? 1 : -1;
    rule r;
    r.count = 0;
    switch (law) {
    case PC_WEIBULL:
    case PC_FRECHET:
        *model = without_shape(ZETA2, sign * 2 * ZETA3, 6 * ZETA4, sign * 24 * ZETA5, 120 * ZETA6,
                               1 / ZETA2);
        return;
    case PC_LOGLOGISTIC:
        *model = without_shape(2 * ZETA2, 0, 12 * ZETA4, 0, 240 * ZETA6, 9 / (3 + PI * PI));
        return;
    case PC_POWER: *model = without_shape(1, -2, 6, -24, 120, 1); return;
    case PC_LOGNORMAL: /* the fit makes c2 equal k2, so only c3 counts */
        *model = (pc_cumulant_model){.k2 = 1, .var3 = 6, .var2 = INFINITY};
        return;
    case PC_GAMMA: gamma_rule(fit->shape, &r); break;
    case PC_IG: ig_rule(fit->shape, &r); break;
    case PC_KUMARASWAMY:
    case PC_DAGUM: hazard_rule(law, fit->shape, &r); break;
    }
    regress(&r, law == PC_DAGUM, model);
}
