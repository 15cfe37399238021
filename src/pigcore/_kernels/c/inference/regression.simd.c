/* The log-likelihood, score and information of a regression in one pass. Rows go by in blocks: the
 * predictors and each row's derivatives first, then their products with the columns, which are
 * still in the first-level cache. Measured errors are in docs/accuracy.md. */
#include "inference/regression.h"

#include "inference/pig_terms.h"
#include "simd/normal.h"

enum { BLOCK_ROWS = 256, COLUMN_BLOCK = 4 };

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

/* The inputs of one vector of rows. */
typedef struct {
    vdouble y, weight, predictor, tau;
} row_inputs;

INLINE void pig_rows(pc_link link, int64_t n, const row_inputs *in, row_terms *out) {
    unit_mean means[TILE_VECTORS];
    vdouble phi[TILE_VECTORS];
    pig_observation tile[TILE_VECTORS];
    EACH_VECTOR(k, i, n) {
        means[k] = inverse_unit_link(link, in[k].predictor);
        means[k].valid &= v_between(in[k].tau, -700, 300);
        phi[k] = v_exp_moderate(v_clamp(in[k].tau, -700, 300));
    }
    EACH_VECTOR(k, i, n) place_observation(in[k].y, means[k].eta, means[k].eta_c, phi[k], tile + k);
    EACH_VECTOR(k, i, n) add_bessel_terms(phi[k], tile + k);
    EACH_VECTOR(k, i, n) {
        unit_mean mean = means[k];
        pig_terms one = pig_terms_of(in[k].y, mean.eta, mean.eta_c, tile + k);
        row_terms row = {
            v_select(mean.valid, one.loglik, v_set(NAN)),
            one.score_logit * mean.dlogit,
            one.score_log_phi,
            one.hess_logit_logit * mean.dlogit * mean.dlogit + one.score_logit * mean.d2logit,
            one.hess_logit_log_phi * mean.dlogit,
            one.hess_log_phi_log_phi,
        };
#define WEIGH(term) out[k].term = row.term * in[k].weight;
        EACH_TERM(WEIGH)
    }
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
INLINE void ig_rows(const pc_regression *model, int64_t n, const row_inputs *in, row_terms *out) {
    const double q = model->shape_power, log_mu_coef = model->log_mu_coef;
    const double c = pc_link_power(model->link);
    vdouble t[TILE_VECTORS], log_mu[TILE_VECTORS], dlog_mu[TILE_VECTORS], shape[TILE_VECTORS];
    if (model->link == PC_LOG_LINK) {
        EACH_VECTOR(k, i, n) {
            t[k] = in[k].y * v_exp(-in[k].predictor);
            log_mu[k] = in[k].predictor, dlog_mu[k] = v_set(1);
        }
    } else {
        EACH_VECTOR(k, i, n) {
            vdouble predictor = in[k].predictor, reciprocal = 1.0 / predictor;
            t[k] = in[k].y * inverse_mean(model->link, predictor, reciprocal);
            t[k] = v_select(v_gt(predictor, v_set(0)), t[k], v_set(NAN));
            dlog_mu[k] = reciprocal * (1 / c);
            log_mu[k] = q != 0 || log_mu_coef != 0 ? v_log(predictor) * (1 / c) : v_set(0);
        }
    }
    const vdouble lam = v_exp(v_set(v_lane(in[0].tau, 0))); /* tau is the same in every row */
    EACH_VECTOR(k, i, n) shape[k] = q != 0 ? v_exp(in[k].tau + q * log_mu[k]) : lam;
    EACH_VECTOR(k, i, n) {
        vdouble r = t[k] - 1.0, scaled_shape = 0.5 * in[k].weight * shape[k];
        if (!model->least_squares) scaled_shape /= in[k].y;
        vdouble half_deviance = scaled_shape * r * r;
        vdouble score_log_mu = 2.0 * scaled_shape * r * t[k] - q * half_deviance;
        /* Collected so that nothing cancels as the inverse link's predictor nears 0. */
        vdouble curvature = q * (q - c) * half_deviance +
                            scaled_shape * t[k] * ((2 + 2 * c - 4 * q) * r + 2.0 * t[k]) +
                            c * log_mu_coef;
        out[k] = (row_terms){
            0.5 * in[k].tau + log_mu_coef * log_mu[k] - half_deviance,
            (score_log_mu + log_mu_coef) * dlog_mu[k],
            0.5 - half_deviance,
            -curvature * dlog_mu[k] * dlog_mu[k],
            score_log_mu * dlog_mu[k],
            -half_deviance,
        };
    }
}

INLINE void family_rows(const pc_regression *model, int64_t n, const row_inputs *in,
                        row_terms *out) {
    switch (model->family) {
    case PC_PIG_FAMILY: pig_rows(model->link, n, in, out); break;
    case PC_IG_FAMILY: ig_rows(model, n, in, out); break;
    }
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

/* out[k] += the sum over a block of factor * left * column k, for k < count <= COLUMN_BLOCK.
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

static void add_block(const pc_regression *model, const pc_row_derivatives *block, int64_t start,
                      int64_t rows, pc_regression_sums *sums) {
    const int64_t p = model->n_mean, all = model->n_columns, stride = model->stride;
    const double *columns = model->columns + start;
    add_all_products(block->score_linear, NULL, columns, stride, rows, 0, p, sums->score);
    add_all_products(block->score_tau, NULL, columns, stride, rows, p, all, sums->score);
    for (int64_t j = 0; j < all; j++) {
        const double *left = columns + j * stride;
        const double *factor = j < p ? block->information_linear : block->information_mixed;
        double *out = sums->information + j * all;
        add_all_products(factor, left, columns, stride, rows, 0, j < p ? j + 1 : p, out);
        if (j >= p)
            add_all_products(block->information_tau, left, columns, stride, rows, p, j + 1, out);
    }
}

/* Evaluates n <= TILE_SIZE rows from `start`, into `to` from place j on. */
INLINE void add_rows(const pc_regression *model, const double *coefficients, int mode,
                     int64_t start, int64_t n, const pc_row_derivatives *to, int64_t j,
                     pc_regression_sums *sums) {
    const int modified = mode == PC_MODIFIED_HESSIAN;
    row_inputs in[TILE_VECTORS];
    row_terms rows[TILE_VECTORS];
    vdouble loglik = v_set(0), tau_information = v_set(0);
    EACH_VECTOR(k, i, n) {
        const int64_t at = start + i, stop = start + n;
        vdouble offset = load_or(model->offset, 0, at, stop);
        vdouble shift = model->tau_shift + load_or(model->tau_offset, 0, at, stop);
        in[k].predictor = add_columns(offset, model, coefficients, 0, model->n_mean, at);
        in[k].tau = add_columns(shift, model, coefficients, model->n_mean, model->n_columns, at);
        in[k].y = v_load_upto(model->y + at, n - i);
        in[k].weight = load_or(model->weights, 1, at, stop);
    }
    family_rows(model, n, in, rows);
    EACH_VECTOR(k, i, n) {
        row_terms row = rows[k];
#define DROP_SPARE_LANES(term) row.term = v_or_zero(v_first_lanes(n - i), row.term);
        if (RARELY(n - i < WIDTH)) {
            EACH_TERM(DROP_SPARE_LANES)
        }
        loglik += row.loglik;
        tau_information -= row.hess_tau_tau;
        if (modified) {
            row.hess_linear_linear = -v_abs(row.hess_linear_linear), row.hess_linear_tau = v_set(0);
            row.hess_tau_tau = -v_max(v_abs(row.hess_tau_tau), 0.5 * v_abs(row.score_tau));
        }
        v_store(to->score_linear + j + i, row.score_linear);
        v_store(to->score_tau + j + i, row.score_tau);
        v_store(to->information_linear + j + i, -row.hess_linear_linear);
        v_store(to->information_mixed + j + i, -row.hess_linear_tau);
        v_store(to->information_tau + j + i, -row.hess_tau_tau);
    }
    sums->loglik += v_sum(loglik);
    sums->tau_information += v_sum(tau_information);
}

KERNEL(void, pc_regression_add,
       (const pc_regression *model, const double *coefficients, int mode, int64_t start,
        int64_t stop, pc_regression_sums *sums),
       (model, coefficients, mode, start, stop, sums)) {
    const pc_regression local = *model;
    _Alignas(64) double block[5][BLOCK_ROWS];
    const pc_row_derivatives own = {block[0], block[1], block[2], block[3], block[4]};
    const pc_row_derivatives to = sums->rows.score_linear ? sums->rows : own;
    for (; start < stop; start += BLOCK_ROWS) {
        int64_t rows = stop - start < BLOCK_ROWS ? stop - start : BLOCK_ROWS;
        int64_t place = sums->rows.score_linear ? start : 0;
        for (int64_t j = 0; j < rows; j += TILE_SIZE)
            add_rows(&local, coefficients, mode, start + j, tile_length(rows - j), &to, place + j,
                     sums);
        if (mode != PC_NO_DERIVATIVES) add_block(&local, &own, start, rows, sums);
    }
}

KERNEL(void, pc_add_gram,
       (const double *columns, int64_t count, int64_t stride, const double *weights, int64_t n,
        double *out),
       (columns, count, stride, weights, n, out)) {
    _Alignas(64) double block[BLOCK_ROWS];
    for (int64_t start = 0; start < n; start += BLOCK_ROWS) {
        int64_t rows = n - start < BLOCK_ROWS ? n - start : BLOCK_ROWS;
        for (int64_t i = 0; i < rows; i += WIDTH)
            v_store(block + i,
                    v_or_zero(v_first_lanes(rows - i), load_or(weights, 1, start + i, n)));
        for (int64_t j = 0; j < count; j++)
            add_all_products(block, columns + j * stride + start, columns + start, stride, rows, 0,
                             j + 1, out + j * count);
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
