/* The terms of a row whose response has the IG law, exact or censored. */
#pragma once

#include "regression/censored_rows.h"

/* 1/mu under a power link. */
INLINE vdouble inverse_mean(pc_link link, vdouble predictor, vdouble reciprocal) {
    switch (link) {
    case PC_IDENTITY: return reciprocal;
    case PC_INVERSE: return predictor;
    case PC_INVERSE_SQUARED: return v_sqrt(predictor);
    case PC_LOGIT:
    case PC_PROBIT:
    case PC_CLOGLOG:
    case PC_LOGLOG:
    case PC_CAUCHIT:
    case PC_LOG_LINK: break;
    }
    return v_set(NAN);
}

/* The means of a tile of rows, as 1/mu and log(mu). The predictor is mu^c, where c is the link's
 * power, or log(mu) for c = 0. */
typedef struct {
    vdouble inverse[TILE_VECTORS], log[TILE_VECTORS];
    vdouble dlog[TILE_VECTORS]; /* the derivative of log(mu) by the predictor */
} tile_means;

/* A negative predictor under a power link gives NaN. Unless `needs_log`, log(mu) may be left 0. */
INLINE void find_means(pc_link link, const double *predictors, int64_t n, int needs_log,
                       tile_means *mu) {
    const double c = pc_link_power(link);
    if (link == PC_LOG_LINK) {
        EACH_VECTOR(k, i, n) {
            mu->log[k] = v_load_upto(predictors + i, n - i);
            mu->inverse[k] = v_exp(-mu->log[k]), mu->dlog[k] = v_set(1);
        }
        return;
    }
    EACH_VECTOR(k, i, n) {
        const vdouble predictor = v_load_upto(predictors + i, n - i), reciprocal = 1.0 / predictor;
        mu->inverse[k] = v_select(v_lt(predictor, v_set(0)), v_set(NAN),
                                  inverse_mean(link, predictor, reciprocal));
        mu->dlog[k] = reciprocal * (1 / c);
        mu->log[k] = needs_log ? v_log(predictor) * (1 / c) : v_set(0);
    }
}

/* Half the unit deviance, (y/mu - 1)^2/(2 y), and its derivatives by the predictor. */
typedef struct {
    vdouble value, first, second, third;
} ig_half_deviance;

/* The link is the log, the identity or the inverse. Under the inverse link the value is a parabola
 * in the predictor, which goes on below 0. Under the identity it is NaN there. */
INLINE ig_half_deviance ig_half_deviance_at(pc_link link, vdouble y, vdouble predictor) {
    if (link == PC_INVERSE) {
        const vdouble r = y * predictor - 1.0;
        return (ig_half_deviance){0.5 * r * r / y, r, y, v_set(0)};
    }
    const double c = pc_link_power(link);
    const vdouble reciprocal =
        c ? v_select(v_gt(predictor, v_set(0)), 1.0 / predictor, v_set(NAN)) : v_set(1);
    const vdouble inverse = c ? inverse_mean(link, predictor, reciprocal) : v_exp(-predictor);
    const vdouble t = y * inverse, r = t - 1.0, slope = inverse * reciprocal;
    return (ig_half_deviance){
        0.5 * r * r / y,
        -slope * r,
        slope * reciprocal * (t + (1 + c) * r),
        -(1 + c) * slope * reciprocal * reciprocal * (3.0 * t + (1 + 2 * c) * r),
    };
}

/* The terms of uncensored rows. With t = y/mu and r = t - 1, a row's log-likelihood is
 * log(lam)/2 + log_mu_coef log(mu) - scaled_shape r^2, where scaled_shape is the row's shape over 2
 * y. Least squares is the same with the shape power 2, no division by y, and no log(mu) term but
 * the barrier's. */
INLINE void ig_rows(const pc_regression *model, row_tile *in) {
    const int64_t n = in->n;
    const int is_least_squares = model->law == PC_LEAST_SQUARES_ROWS;
    const double q = is_least_squares ? 2 : model->shape_power, c = pc_link_power(model->link);
    const double log_mu_coef = (is_least_squares ? 0 : q / 2) - model->barrier;
    tile_means mu;
    vdouble shape[TILE_VECTORS];
    find_means(model->link, in->first, n, q != 0 || log_mu_coef != 0, &mu);
    if (q == 0 && is_constant(model->predictors + 1)) {
        const vdouble lam = v_exp(v_set(in->second[0]));
        EACH_VECTOR(k, i, n) shape[k] = lam;
    } else {
        EACH_VECTOR(k, i, n) shape[k] = v_exp(LOAD(in, second, i) + q * mu.log[k]);
    }
    EACH_VECTOR(k, i, n) {
        const vdouble y = LOAD(in, response.y, i), t = y * mu.inverse[k], r = t - 1.0;
        vdouble scaled_shape = 0.5 * LOAD(in, response.variance_weights, i) * shape[k];
        if (!is_least_squares) scaled_shape /= y;
        const vdouble half_deviance = scaled_shape * r * r, dlog_mu = mu.dlog[k];
        const vdouble score_log_mu = 2.0 * scaled_shape * r * t - q * half_deviance;
        /* Collected so that nothing cancels as the inverse link's predictor nears 0. */
        const vdouble curvature = q * (q - c) * half_deviance +
                                  scaled_shape * t * ((2 + 2 * c - 4 * q) * r + 2.0 * t) +
                                  c * log_mu_coef;
        row_terms row = {
            0.5 * LOAD(in, second, i) + log_mu_coef * mu.log[k] - half_deviance,
            {(score_log_mu + log_mu_coef) * dlog_mu, 0.5 - half_deviance},
            {-curvature * dlog_mu * dlog_mu, score_log_mu * dlog_mu, -half_deviance},
        };
        if (RARELY(model->is_expected)) {
            row.hessian[0] = -(2.0 * scaled_shape * t + 0.5 * q * q) * dlog_mu * dlog_mu;
            row.hessian[1] = -0.5 * q * dlog_mu;
            row.hessian[2] = v_set(-0.5);
        }
        record_rows(row, i, in);
    }
}

/* The log of sqrt(lam/x). It is capped where the derivatives at a tiny x would overflow, and the
 * lower tail has long been 0. */
INLINE vdouble ig_log_r(vdouble x, vdouble log_lam) {
    const vdouble log_r = 0.5 * (log_lam - v_log(x));
    return v_select(v_gt(log_r, v_set(110)), v_set(110), log_r);
}

/* `law` holds 1/mu and the log of the row's shape. The derivatives are by a relative change in
 * 1/mu, which is a change in -log(mu) to first order, and by the log shape. */
static __attribute__((noinline)) bound_terms ig_bound(vdouble x, const vdouble law[2],
                                                      int has_tails) {
    vdouble log_r = ig_log_r(x, law[1]), r = v_exp(log_r), ratio = x * law[0];
    return ig_bound_terms(r, log_r, r * (ratio - 1.0), r * ratio, has_tails);
}

static derivatives ig_survival(vdouble x, const vdouble law[2]) {
    const vdouble r = v_exp(ig_log_r(x, law[1])), ratio = x * law[0], a = r * (ratio - 1.0);
    const derivatives cdf = ig_cdf_terms(r, a, r * ratio);
    return ig_survival_terms(&cdf, ig_smaller_tail_at(r, a));
}

static __attribute__((noinline, unused)) void censored_ig_rows(const pc_regression *model,
                                                               row_tile *in) {
    const double q = model->shape_power, c = pc_link_power(model->link);
    tile_means mu;
    find_means(model->link, in->first, in->n, 1, &mu);
    EACH_VECTOR(k, i, in->n) {
        const vdouble log_weight = v_log(LOAD(in, response.variance_weights, i));
        const vdouble law[2] = {mu.inverse[k], LOAD(in, second, i) + q * mu.log[k] + log_weight};
        const derivatives d = censored_row(ig_bound, ig_survival, in, i, law);
        /* The barrier term is -log(mu). Under a link for which the predictor 0 gives the mean 0, it
         * is -log(1 + y/mu). `push` and `bend` are its two derivatives by log(mu). */
        vdouble barrier = -mu.log[k], push = v_set(-1), bend = v_set(0);
        if (RARELY(model->barrier != 0 && c > 0)) {
            const vdouble t = LOAD(in, response.y, i) * mu.inverse[k];
            barrier = -v_log1p(t), push = t / (1.0 + t), bend = -push / (1.0 + t);
        }
        const vdouble score = q * d.gradient[1] - d.gradient[0] + model->barrier * push;
        const vdouble mixed = q * d.hessian[2] - d.hessian[1], dlog_mu = mu.dlog[k];
        const vdouble curvature = d.hessian[0] + d.gradient[0] + q * (mixed - d.hessian[1]) +
                                  model->barrier * bend - c * score;
        const row_terms row = {
            d.value + model->barrier * barrier,
            {score * dlog_mu, d.gradient[1]},
            {curvature * dlog_mu * dlog_mu, mixed * dlog_mu, d.hessian[2]},
        };
        record_rows(row, i, in);
    }
}
