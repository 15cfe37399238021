/* The log-likelihood, score and information of a regression in one pass. Rows go by in tiles: the
 * predictors and each row's derivatives first, then their products with the columns, which are
 * still in the first-level cache. Measured errors are in docs/accuracy.md. */
#include "inference/regression.h"

#include "inference/pig_terms.h"
#include "simd/normal.h"

enum { TILE_ROWS = 256, COLUMN_BLOCK = 4 };

/* Derivatives in the mean's linear predictor and in tau. */
typedef struct {
    vdouble loglik, score_linear, score_tau, hess_linear_linear, hess_linear_tau, hess_tau_tau;
} row_terms;

#define EACH_TERM(apply)                                                                           \
    apply(loglik) apply(score_linear) apply(score_tau) apply(hess_linear_linear)                   \
        apply(hess_linear_tau) apply(hess_tau_tau)

/* A mean, its complement, and two derivatives of its logit. They underflow unless `valid`.
 */
typedef struct {
    vdouble eta, eta_c, dlogit, d2logit;
    vmask valid;
} unit_mean;

INLINE unit_mean inverse_logit(vdouble x) {
    vdouble odds = v_exp_moderate(-v_min(v_abs(x), v_set(700))), larger = 1.0 / (1.0 + odds);
    vmask low = v_lt(x, v_set(0));
    return (unit_mean){v_select(low, odds * larger, larger), v_select(low, larger, odds * larger),
                       v_set(1), v_set(0), v_between(x, -700, 700)};
}

INLINE unit_mean inverse_probit(vdouble x) {
    vdouble t = v_min(v_abs(x), v_set(37)), mills = mills_ratio(t);
    vdouble smaller = INVERSE_ROOT_2PI * v_exp_moderate(-0.5 * t * t) * mills;
    vdouble larger = 1.0 - smaller;
    vmask low = v_lt(x, v_set(0));
    vdouble eta = v_select(low, smaller, larger), eta_c = v_select(low, larger, smaller);
    vdouble dlogit = 1.0 / (mills * larger);
    return (unit_mean){eta, eta_c, dlogit, dlogit * (dlogit * (eta - eta_c) - x),
                       v_between(x, -37, 37)};
}

INLINE unit_mean inverse_cloglog(vdouble x) {
    vdouble hazard = v_exp_moderate(v_clamp(x, -700, 6.55));
    vdouble eta = -v_expm1(-hazard), eta_c = v_exp_moderate(-hazard), dlogit = hazard / eta;
    return (unit_mean){eta, eta_c, dlogit, dlogit * (1.0 - dlogit * eta_c),
                       v_between(x, -700, 6.55)};
}

INLINE unit_mean inverse_unit_link(pc_link link, vdouble x) {
    switch (link) {
    case PC_LOGIT: return inverse_logit(x);
    case PC_PROBIT: return inverse_probit(x);
    case PC_CLOGLOG: return inverse_cloglog(x);
    case PC_LOG_LINK:
    case PC_IDENTITY:
    case PC_INVERSE:
    case PC_INVERSE_SQUARED: break;
    }
    return (unit_mean){.valid = v_mask(0)};
}

INLINE row_terms pig_row(pc_link link, vdouble y, vdouble weight, vdouble predictor, vdouble tau) {
    unit_mean mean = inverse_unit_link(link, predictor);
    pig_terms one =
        pig_observation(y, mean.eta, mean.eta_c, v_exp_moderate(v_clamp(tau, -700, 300)));
    row_terms row = {
        v_select(mean.valid & v_between(tau, -700, 300), one.loglik, v_set(NAN)),
        one.score_logit * mean.dlogit,
        one.score_log_phi,
        one.hess_logit_logit * mean.dlogit * mean.dlogit + one.score_logit * mean.d2logit,
        one.hess_logit_log_phi * mean.dlogit,
        one.hess_log_phi_log_phi,
    };
#define WEIGH(term) row.term *= weight;
    EACH_TERM(WEIGH)
    return row;
}

/* 1/mu under a power link. */
INLINE vdouble inverse_mean(pc_link link, vdouble predictor, vdouble reciprocal) {
    switch (link) {
    case PC_IDENTITY: return reciprocal;
    case PC_INVERSE: return predictor;
    case PC_INVERSE_SQUARED: return v_sqrt(predictor);
    case PC_LOGIT:
    case PC_PROBIT:
    case PC_CLOGLOG:
    case PC_LOG_LINK: break;
    }
    return v_set(NAN);
}

/* With t = y/mu and r = t - 1, a row adds tau/2 + log_mu_coef log(mu) - scaled_shape r^2, where
 * scaled_shape is its shape over 2 y. The predictor is mu^c, or log(mu) for c = 0; `dlog_mu` is the
 * derivative of log(mu). */
INLINE row_terms ig_row(const pc_regression *model, vdouble y, vdouble weight, vdouble predictor,
                        vdouble tau) {
    const double q = model->shape_power, log_mu_coef = model->log_mu_coef;
    const double c = pc_link_power(model->link);
    vdouble t, log_mu = predictor, dlog_mu = v_set(1), loglik = 0.5 * tau;
    if (model->link == PC_LOG_LINK) {
        t = y * v_exp(-predictor);
    } else {
        vdouble reciprocal = 1.0 / predictor;
        t = y * inverse_mean(model->link, predictor, reciprocal);
        dlog_mu = reciprocal * (1 / c);
        log_mu = q != 0 || log_mu_coef != 0 ? v_log(predictor) * (1 / c) : v_set(0);
        loglik = v_select(v_gt(predictor, v_set(0)), loglik, v_set(NAN));
    }
    vdouble r = t - 1.0, scaled_shape = 0.5 * weight * v_exp(tau + q * log_mu);
    if (!model->least_squares) scaled_shape /= y;
    vdouble half_deviance = scaled_shape * r * r;
    vdouble score_log_mu = 2.0 * scaled_shape * r * t - q * half_deviance;
    /* Collected so that nothing cancels as the inverse link's predictor nears 0. */
    vdouble curvature = q * (q - c) * half_deviance +
                        scaled_shape * t * ((2 + 2 * c - 4 * q) * r + 2.0 * t) + c * log_mu_coef;
    return (row_terms){
        loglik + log_mu_coef * log_mu - half_deviance,
        (score_log_mu + log_mu_coef) * dlog_mu,
        0.5 - half_deviance,
        -curvature * dlog_mu * dlog_mu,
        score_log_mu * dlog_mu,
        -half_deviance,
    };
}

INLINE row_terms family_row(const pc_regression *model, vdouble y, vdouble weight,
                            vdouble predictor, vdouble tau) {
    switch (model->family) {
    case PC_PIG_FAMILY: return pig_row(model->link, y, weight, predictor, tau);
    case PC_IG_FAMILY: return ig_row(model, y, weight, predictor, tau);
    }
    __builtin_unreachable();
}

INLINE vdouble load_or(const double *values, double otherwise, int64_t i, int64_t stop) {
    return values ? v_load_upto(values + i, stop - i) : v_set(otherwise);
}

INLINE vdouble add_columns(vdouble sum, const pc_regression *model, const double *coefficients,
                           int64_t first, int64_t last, int64_t i) {
    for (int64_t k = first; k < last; k++)
        sum += coefficients[k] * v_load(model->columns + k * model->stride + i);
    return sum;
}

/* out[k] += the sum over a tile of factor * left * column k, for k < count <= COLUMN_BLOCK.
 */
INLINE void add_products(int count, const double *factor, const double *left, const double *columns,
                         int64_t stride, int64_t rows, double *out) {
    vdouble sums[COLUMN_BLOCK] = {0};
    for (int64_t i = 0; i < rows; i += WIDTH) {
        vdouble common = left ? v_load(factor + i) * v_load(left + i) : v_load(factor + i);
        UNROLLED for (int k = 0; k < count; k++) sums[k] +=
            common * v_load(columns + k * stride + i);
    }
    UNROLLED for (int k = 0; k < count; k++) out[k] += v_sum(sums[k]);
}

INLINE void add_all_products(const double *factor, const double *left, const double *columns,
                             int64_t stride, int64_t rows, int64_t first, int64_t last,
                             double *out) {
    int64_t k = first;
    for (; k + COLUMN_BLOCK <= last; k += COLUMN_BLOCK)
        add_products(COLUMN_BLOCK, factor, left, columns + k * stride, stride, rows, out + k);
    if (last - k == 3) add_products(3, factor, left, columns + k * stride, stride, rows, out + k);
    if (last - k == 2) add_products(2, factor, left, columns + k * stride, stride, rows, out + k);
    if (last - k == 1) add_products(1, factor, left, columns + k * stride, stride, rows, out + k);
}

/* The second derivatives are stored negated. */
typedef struct {
    _Alignas(64) double score_linear[TILE_ROWS], score_tau[TILE_ROWS],
        hess_linear_linear[TILE_ROWS], hess_linear_tau[TILE_ROWS], hess_tau_tau[TILE_ROWS];
} tile_terms;

static void add_tile(const pc_regression *model, const tile_terms *tile, int64_t start,
                     int64_t rows, pc_regression_sums *sums) {
    const int64_t p = model->n_mean, all = model->n_columns, stride = model->stride;
    const double *columns = model->columns + start;
    add_all_products(tile->score_linear, NULL, columns, stride, rows, 0, p, sums->score);
    add_all_products(tile->score_tau, NULL, columns, stride, rows, p, all, sums->score);
    for (int64_t j = 0; j < all; j++) {
        const double *left = columns + j * stride;
        const double *factor = j < p ? tile->hess_linear_linear : tile->hess_linear_tau;
        double *out = sums->information + j * all;
        add_all_products(factor, left, columns, stride, rows, 0, j < p ? j + 1 : p, out);
        if (j >= p)
            add_all_products(tile->hess_tau_tau, left, columns, stride, rows, p, j + 1, out);
    }
}

KERNEL(void, pc_regression_add,
       (const pc_regression *model, const double *coefficients, int mode, int64_t start,
        int64_t stop, pc_regression_sums *sums),
       (model, coefficients, mode, start, stop, sums)) {
    const pc_regression local = *model;
    const int modified = mode == PC_MODIFIED_HESSIAN;
    tile_terms tile;
    for (; start < stop; start += TILE_ROWS) {
        int64_t rows = stop - start < TILE_ROWS ? stop - start : TILE_ROWS;
        vdouble loglik = v_set(0), tau_information = v_set(0);
        /* The predictors borrow the scores' arrays. In a loop of their own, their sums overlap. */
        for (int64_t j = 0, i = start; j < rows; j += WIDTH, i += WIDTH) {
            vdouble offset = load_or(local.offset, 0, i, stop), shift = v_set(local.tau_shift);
            v_store(tile.score_linear + j,
                    add_columns(offset, &local, coefficients, 0, local.n_mean, i));
            v_store(tile.score_tau + j,
                    add_columns(shift, &local, coefficients, local.n_mean, local.n_columns, i));
        }
        for (int64_t j = 0, i = start; j < rows; j += WIDTH, i += WIDTH) {
            vdouble y = v_load_upto(local.y + i, stop - i);
            vdouble weight = load_or(local.weights, 1, i, stop);
            vdouble predictor = v_load(tile.score_linear + j), tau = v_load(tile.score_tau + j);
            row_terms row = family_row(&local, y, weight, predictor, tau);
#define DROP_SPARE_LANES(term) row.term = v_or_zero(v_first_lanes(stop - i), row.term);
            if (RARELY(stop - i < WIDTH)) {
                EACH_TERM(DROP_SPARE_LANES)
            }
            loglik += row.loglik;
            tau_information -= row.hess_tau_tau;
            v_store(tile.score_linear + j, row.score_linear);
            v_store(tile.score_tau + j, row.score_tau);
            v_store(tile.hess_linear_linear + j,
                    modified ? v_abs(row.hess_linear_linear) : -row.hess_linear_linear);
            v_store(tile.hess_linear_tau + j, modified ? v_set(0) : -row.hess_linear_tau);
            v_store(tile.hess_tau_tau + j,
                    modified ? v_max(v_abs(row.hess_tau_tau), 0.5 * v_abs(row.score_tau))
                             : -row.hess_tau_tau);
        }
        sums->loglik += v_sum(loglik);
        sums->tau_information += v_sum(tau_information);
        if (mode != PC_NO_DERIVATIVES) add_tile(&local, &tile, start, rows, sums);
    }
}

KERNEL(void, pc_regression_ray,
       (const pc_regression *model, const double *coefficients, int64_t start, int64_t stop,
        double sums[4]),
       (model, coefficients, start, stop, sums)) {
    vdouble totals[4] = {0};
    for (int64_t i = start; i < stop; i += WIDTH) {
        vdouble h = add_columns(v_set(0), model, coefficients, 0, model->n_mean, i);
        vdouble y = v_load_upto(model->y + i, stop - i);
        vdouble weight = load_or(model->weights, 1, i, stop);
        vdouble t = y / h, log_h = v_or_zero(~v_gt(h, v_set(0)), v_set(NAN));
        if (model->shape_power != 0) {
            log_h = v_log(h);
            weight *= v_exp(model->shape_power * log_h);
        }
        weight /= y;
        vdouble terms[4] = {weight * t * t, weight * t, weight, log_h};
        UNROLLED for (int k = 0; k < 4; k++) totals[k] +=
            v_or_zero(v_first_lanes(stop - i), terms[k]);
    }
    for (int k = 0; k < 4; k++) sums[k] += v_sum(totals[k]);
}
