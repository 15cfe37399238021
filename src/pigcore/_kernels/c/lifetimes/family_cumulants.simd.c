/* A law's second and third log-cumulants, and the covariance V of a sample's departure from them
 * once the law has been fitted to that sample.
 *
 * V = C - J' I^-1 J, where C is the covariance of the sample's (c2, c3), I is the information, and
 * J is the derivative of (k2, k3) by the parameters. For gamma and IG laws of large shape that
 * subtraction leaves no digits. So where there is a shape, V is the covariance of the residuals of
 * (z^2, z^3 - 3 k2 z), with z = t - k1, after regression on the scores, over the nodes of a
 * trapezoid rule. Measured errors are in docs/accuracy.md. */
#include "lifetimes/family_math.h"

/* The rules stop where the density has fallen by exp(-LOG_CUTOFF). With STEP, cumulants have about
 * 11 digits, and all 16 for the large shapes that need them. */
#define LOG_CUTOFF 55.0
#define STEP 0.25

enum { MAX_VECTORS = 512 / WIDTH };

/* The columns of that regression. SHAPE_SCORE is the score for log shape, up to a constant. With
 * it, the next two span the scores of all the parameters. */
enum { ONE, SHAPE_SCORE, SECOND_SCORE, THIRD_SCORE, CUBE, SQUARE, COLUMNS };

typedef struct {
    int count;
    vdouble weight[MAX_VECTORS], t[MAX_VECTORS], column[COLUMNS][MAX_VECTORS];
} quadrature;

/* The closed form for a law with no shape, from the cumulants of t. `variance` is n times the
 * asymptotic variance of the estimate of log slope. */
static pc_cumulant_model without_shape(double k2, double k3, double k4, double k5, double k6,
                                       double variance) {
    double v22 = k4 + (2 - 4 * variance) * k2 * k2, v23 = k5 + 6 * (1 - variance) * k2 * k3;
    double v33 = k6 + 9 * k2 * k4 + 9 * (1 - variance) * k3 * k3 + 6 * k2 * k2 * k2;
    return (pc_cumulant_model){k2, k3, 0, 0, v33, v23 / v33, v22 - v23 * v23 / v33};
}

/* Spaces nodes evenly from low to high; their number is the same for every instruction set. Returns
 * the first vector of nodes, and sets `stride` to the distance between vectors. */
INLINE vdouble place_nodes(quadrature *r, double low, double high, double *stride) {
    int nodes = 8 * (int)fmin((high - low) / (8 * STEP) + 1, MAX_VECTORS * WIDTH / 8);
    double step = (high - low) / nodes;
    r->count = nodes / WIDTH, *stride = WIDTH * step;
    return low + step * (v_lane_numbers() + 0.5);
}

/* The rule for the Dagum and Kumaraswamy laws. Each is a transform of an exponential variate e, and
 * the transform changes regime at e = shape. The nodes are evenly spaced in log e down to there,
 * and below that their spacing grows double-exponentially. */
static void hazard_rule(pc_law law, double shape, quadrature *r) {
    double v0 = fmin(log(shape), 0) - 1.5, stride;
    vdouble v = place_nodes(r, v0 - log(LOG_CUTOFF), log(LOG_CUTOFF), &stride);
    for (int i = 0; i < r->count; i++, v += stride) {
        vdouble warp = v_exp_moderate(v0 - v), e = v_exp_moderate(v - warp), s = e * (1 / shape);
        log1mexp_terms at = v_log1mexp(s);
        r->weight[i] = (1.0 + warp) * e * v_exp_moderate(-e);
        r->column[SHAPE_SCORE][i] = -e;
        if (law == PC_DAGUM) {
            r->t[i] = -s - at.log1mexp;
            r->column[SECOND_SCORE][i] = at.complement;
            r->column[THIRD_SCORE][i] = r->t[i] * ((shape + 1) * at.complement - 1.0);
        } else {
            r->t[i] = at.log1mexp;
            r->column[SECOND_SCORE][i] =
                at.log1mexp * (1.0 + (1 - shape) * at.complement / at.exp_neg);
        }
    }
}

static void gamma_rule(double p, quadrature *r) {
    const double v0 = -3;
    double scale = 1 / sqrt(1 + p / 4), centre = log1p(1 / p), stride;
    double half_range = LOG_CUTOFF / p + sqrt(2 * LOG_CUTOFF / p);
    vdouble v = place_nodes(r, v0 - log((half_range + centre) / scale),
                            (log1p(half_range) - centre) / scale + STEP, &stride);
    for (int i = 0; i < r->count; i++, v += stride) {
        vdouble warp = v_exp_moderate(v0 - v), t = centre + scale * (v - warp);
        vdouble expm1mx = v_expm1mx(t);
        r->t[i] = t, r->weight[i] = (1.0 + warp) * v_exp_floored(-p * expm1mx);
        r->column[SHAPE_SCORE][i] = -p * expm1mx, r->column[SECOND_SCORE][i] = t;
    }
}

static void ig_rule(double shape, quadrature *r) {
    double phi = fmax(shape, 1e-24); /* from there down it is the Levy law */
    double scale = 1 / sqrt(1 + phi / 4),
           half_range = 2 * asinh(sqrt(LOG_CUTOFF / 2 / phi)) / scale, stride;
    vdouble v = place_nodes(r, -half_range, half_range, &stride);
    for (int i = 0; i < r->count; i++) {
        vdouble t = scale * (v + i * stride), expm1_t = v_expm1(t);
        vdouble score = -0.5 * phi * expm1_t * expm1_t * v_exp_moderate(-t);
        r->t[i] = t, r->weight[i] = v_exp_floored(score - 0.5 * t);
        r->column[SHAPE_SCORE][i] = score, r->column[SECOND_SCORE][i] = expm1_t;
    }
}

INLINE double inner(const quadrature *r, const vdouble *first, const vdouble *second) {
    vdouble sum = v_set(0);
    for (int i = 0; i < r->count; i++) sum += r->weight[i] * first[i] * second[i];
    return v_sum(sum);
}

/* Modified Gram-Schmidt on the columns, with the weights as the inner product. */
static void residual_covariance(quadrature *r, int has_third_score, pc_cumulant_model *model) {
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
            double product = inner(r, r->column[j], r->column[k]), coef = product * per_norm;
            for (int i = 0; i < r->count; i++) r->column[k][i] -= coef * r->column[j][i];
            if (j == SHAPE_SCORE && k == SQUARE) model->j2 = product * per_total;
            if (j == SHAPE_SCORE && k == CUBE) model->j3 = product * per_total;
            if (j == CUBE) model->var3 = norm * per_total, model->regression_coef = coef;
        }
    }
    model->var2 = inner(r, square, square) * per_total;
}

KERNEL(void, pigcore__model_cumulants, (const pc_fit *fit, pc_cumulant_model *model),
       (fit, model)) {
    pc_law law = (pc_law)fit->law;
    double sign = law == PC_FRECHET ? 1 : -1;
    quadrature r;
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
    residual_covariance(&r, law == PC_DAGUM, model);
}
