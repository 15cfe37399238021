/* The log-likelihood, score and information of a regression in one pass. Rows go by in blocks: the
 * predictors and each row's derivatives first, then their products with the columns, which are
 * still in the first-level cache. Measured errors are in docs/accuracy.md. */
#include "regression/regression.h"

#include "lifetimes/censored_terms.h"
#include "numerics/column_blocks.h"
#include "distributions/pig_terms.h"
#include "simd/normal.h"

/* Derivatives in the mean's linear predictor and in tau. */
typedef struct {
    vdouble loglik, score_linear, score_tau, hess_linear_linear, hess_linear_tau, hess_tau_tau;
} row_terms;

#define EACH_TERM(apply)                                                                           \
    apply(loglik) apply(score_linear) apply(score_tau) apply(hess_linear_linear)                   \
        apply(hess_linear_tau) apply(hess_tau_tau)

/* A tile of n rows: their inputs, where their derivatives go, and their running sums. */
typedef struct {
    int64_t n;
    int modified;
    const double *y, *weights;
    pc_row_derivatives out;
    vdouble loglik, tau_information, predictor[TILE_VECTORS], tau[TILE_VECTORS];
} row_tile;

#define LOAD(tile, field, i) v_load_upto((tile)->field + (i), (tile)->n - (i))

/* Takes the terms of the vector that starts at row i. */
INLINE void record_rows(row_terms row, int64_t i, row_tile *tile) {
#define DROP_SPARE_LANES(term) row.term = v_or_zero(v_first_lanes(tile->n - i), row.term);
    if (RARELY(tile->n - i < WIDTH)) {
        EACH_TERM(DROP_SPARE_LANES)
    }
    tile->loglik += row.loglik;
    tile->tau_information -= row.hess_tau_tau;
    if (RARELY(tile->modified)) {
        row.hess_linear_linear = -v_abs(row.hess_linear_linear), row.hess_linear_tau = v_set(0);
        row.hess_tau_tau = -v_max(v_abs(row.hess_tau_tau), 0.5 * v_abs(row.score_tau));
    }
    v_store(tile->out.score_linear + i, row.score_linear);
    v_store(tile->out.score_tau + i, row.score_tau);
    v_store(tile->out.information_linear + i, -row.hess_linear_linear);
    v_store(tile->out.information_mixed + i, -row.hess_linear_tau);
    v_store(tile->out.information_tau + i, -row.hess_tau_tau);
}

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

INLINE unit_mean inverse_loglog(vdouble x) {
    unit_mean mirror = inverse_cloglog(-x);
    return (unit_mean){mirror.eta_c, mirror.eta, mirror.dlogit, -mirror.d2logit, mirror.valid};
}

INLINE unit_mean inverse_cauchit(vdouble x) {
    vdouble smaller = v_atan2(v_set(1), v_abs(x)) * (1 / PI), larger = 1.0 - smaller;
    vmask low = v_lt(x, v_set(0));
    vdouble eta = v_select(low, smaller, larger), eta_c = v_select(low, larger, smaller);
    vdouble density = (1 / PI) / (1.0 + x * x), dlogit = density / (smaller * larger);
    return (unit_mean){eta, eta_c, dlogit, dlogit * (dlogit * (eta - eta_c) - 2 * PI * x * density),
                       v_between(x, -1e150, 1e150)};
}

INLINE unit_mean inverse_unit_link(pc_link link, vdouble x) {
    switch (link) {
    case PC_LOGIT: return inverse_logit(x);
    case PC_PROBIT: return inverse_probit(x);
    case PC_CLOGLOG: return inverse_cloglog(x);
    case PC_LOGLOG: return inverse_loglog(x);
    case PC_CAUCHIT: return inverse_cauchit(x);
    case PC_LOG_LINK:
    case PC_IDENTITY:
    case PC_INVERSE:
    case PC_INVERSE_SQUARED: break;
    }
    return (unit_mean){.valid = v_mask(0)};
}

INLINE void pig_rows(pc_link link, row_tile *in) {
    const int64_t n = in->n;
    unit_mean means[TILE_VECTORS];
    vdouble phi[TILE_VECTORS];
    pig_observation tile[TILE_VECTORS];
    EACH_VECTOR(k, i, n) {
        means[k] = inverse_unit_link(link, in->predictor[k]);
        means[k].valid &= v_between(in->tau[k], -700, 300);
        phi[k] = v_exp_moderate(v_clamp(in->tau[k], -700, 300));
    }
    EACH_VECTOR(k, i, n)
        place_observation(LOAD(in, y, i), means[k].eta, means[k].eta_c, phi[k], tile + k);
    EACH_VECTOR(k, i, n) add_bessel_terms(phi[k], tile + k);
    EACH_VECTOR(k, i, n) {
        unit_mean mean = means[k];
        pig_terms one = pig_terms_of(LOAD(in, y, i), mean.eta, mean.eta_c, tile + k);
        row_terms row = {
            v_select(mean.valid, one.loglik, v_set(NAN)),
            one.score_logit * mean.dlogit,
            one.score_log_phi,
            one.hess_logit_logit * mean.dlogit * mean.dlogit + one.score_logit * mean.d2logit,
            one.hess_logit_log_phi * mean.dlogit,
            one.hess_log_phi_log_phi,
        };
#define WEIGH(term) row.term *= LOAD(in, weights, i);
        EACH_TERM(WEIGH)
        record_rows(row, i, in);
    }
}

/* Puts in the place of each 0 and 1 an ordinary value with no weight. */
INLINE void skip_ends(row_tile *in, double y[TILE_SIZE], double weights[TILE_SIZE]) {
    EACH_VECTOR(k, i, in->n) {
        vmask inside = v_between(LOAD(in, y, i), 0, 1);
        v_store(y + i, v_select(inside, LOAD(in, y, i), v_set(0.5)));
        v_store(weights + i, v_or_zero(inside, LOAD(in, weights, i)));
        in->predictor[k] = v_or_zero(inside, in->predictor[k]);
    }
    in->y = y, in->weights = weights;
}

/* A multinomial logit. Each residual is a sum of probabilities, so that it keeps its digits as a
 * separated fit nears its limit. */
INLINE void mass_rows(const int has_mass[2], row_tile *in) {
    vdouble odds[TILE_VECTORS][3], observed[TILE_VECTORS];
    EACH_VECTOR(k, i, in->n) {
        vdouble zero = has_mass[0] ? in->predictor[k] : v_set(-INFINITY);
        vdouble one = has_mass[1] ? in->tau[k] : v_set(-INFINITY), y = LOAD(in, y, i);
        /* Two exponentials serve, since the largest of the three odds is scaled to 1. */
        vmask zero_leads = v_gt(zero, one);
        vdouble upper = v_max(zero, one), top = v_max(upper, v_set(0));
        vdouble near = v_exp_moderate(v_max(-v_abs(upper), v_set(-300)));
        vdouble far = v_set(0);
        if (has_mass[0] && has_mass[1])
            far = v_exp_moderate(v_max(v_min(zero, one) - top, v_set(-300)));
        vmask inside_leads = v_lt(upper, v_set(0));
        vdouble leader = v_select(inside_leads, near, v_set(1));
        odds[k][0] = v_select(zero_leads, leader, far);
        odds[k][1] = v_select(zero_leads, far, leader);
        odds[k][2] = v_select(inside_leads, v_set(1), near);
        observed[k] = v_select(v_eq(y, v_set(0)), zero, v_or_zero(v_eq(y, v_set(1)), one)) - top;
    }
    EACH_VECTOR(k, i, in->n) {
        vdouble total = odds[k][0] + odds[k][1] + odds[k][2], unit = 1.0 / total;
        vdouble p0 = odds[k][0] * unit, p1 = odds[k][1] * unit, inside = odds[k][2] * unit;
        vdouble y = LOAD(in, y, i);
        row_terms row = {
            observed[k] - v_log_normal(total),
            v_select(v_eq(y, v_set(0)), p1 + inside, -p0),
            v_select(v_eq(y, v_set(1)), p0 + inside, -p1),
            -p0 * (p1 + inside),
            p0 * p1,
            -p1 * (p0 + inside),
        };
        EACH_TERM(WEIGH)
        record_rows(row, i, in);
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
    case PC_LOGLOG:
    case PC_CAUCHIT:
    case PC_LOG_LINK: break;
    }
    return v_set(NAN);
}

/* With t = y/mu and r = t - 1, a row adds tau/2 + log_mu_coef log(mu) - scaled_shape r^2, where
 * scaled_shape is its shape over 2 y. The predictor is mu^c, or log(mu) for c = 0; `dlog_mu` is the
 * derivative of log(mu). */
INLINE void ig_rows(const pc_regression *model, row_tile *in) {
    const int64_t n = in->n;
    const double q = model->shape_power, log_mu_coef = model->log_mu_coef;
    const double c = pc_link_power(model->link);
    vdouble t[TILE_VECTORS], log_mu[TILE_VECTORS], dlog_mu[TILE_VECTORS], shape[TILE_VECTORS];
    if (model->link == PC_LOG_LINK) {
        EACH_VECTOR(k, i, n) {
            t[k] = LOAD(in, y, i) * v_exp(-in->predictor[k]);
            log_mu[k] = in->predictor[k], dlog_mu[k] = v_set(1);
        }
    } else {
        EACH_VECTOR(k, i, n) {
            vdouble predictor = in->predictor[k], reciprocal = 1.0 / predictor;
            t[k] = LOAD(in, y, i) * inverse_mean(model->link, predictor, reciprocal);
            t[k] = v_select(v_gt(predictor, v_set(0)), t[k], v_set(NAN));
            dlog_mu[k] = reciprocal * (1 / c);
            log_mu[k] = q != 0 || log_mu_coef != 0 ? v_log(predictor) * (1 / c) : v_set(0);
        }
    }
    const vdouble lam = v_exp(v_set(v_lane(in->tau[0], 0))); /* tau is the same in every row */
    EACH_VECTOR(k, i, n) shape[k] = q != 0 ? v_exp(in->tau[k] + q * log_mu[k]) : lam;
    EACH_VECTOR(k, i, n) {
        vdouble r = t[k] - 1.0, scaled_shape = 0.5 * LOAD(in, weights, i) * shape[k];
        if (!model->least_squares) scaled_shape /= LOAD(in, y, i);
        vdouble half_deviance = scaled_shape * r * r;
        vdouble score_log_mu = 2.0 * scaled_shape * r * t[k] - q * half_deviance;
        /* Collected so that nothing cancels as the inverse link's predictor nears 0. */
        vdouble curvature = q * (q - c) * half_deviance +
                            scaled_shape * t[k] * ((2 + 2 * c - 4 * q) * r + 2.0 * t[k]) +
                            c * log_mu_coef;
        row_terms row = {
            0.5 * in->tau[k] + log_mu_coef * log_mu[k] - half_deviance,
            (score_log_mu + log_mu_coef) * dlog_mu[k],
            0.5 - half_deviance,
            -curvature * dlog_mu[k] * dlog_mu[k],
            score_log_mu * dlog_mu[k],
            -half_deviance,
        };
        record_rows(row, i, in);
    }
}

/* The derivatives are by -log(mu), to first order, and by the log of the row's shape. */
static __attribute__((noinline)) bound_terms censored_bound(vdouble x, vdouble inverse_mu,
                                                            vdouble log_shape, int has_tails) {
    vdouble log_r = 0.5 * (log_shape - v_log(x)), r = v_exp(log_r), ratio = x * inverse_mu;
    return ig_bound_terms(r, log_r, r * (ratio - 1.0), r * ratio, has_tails);
}

static __attribute__((noinline)) void censored_rows(const pc_regression *model, int64_t start,
                                                    row_tile *in) {
    const int64_t n = in->n;
    const double q = model->shape_power, c = pc_link_power(model->link);
    const double barrier = model->log_mu_coef - q / 2;
    EACH_VECTOR(k, i, n) {
        vdouble predictor = in->predictor[k], log_mu = c ? v_log(predictor) * (1 / c) : predictor;
        vdouble inverse_mu = v_exp(-log_mu), dlog_mu = c ? (1 / c) / predictor : v_set(1);
        vdouble log_shape = in->tau[k] + q * log_mu + v_log(LOAD(in, weights, i));
        vdouble low = v_load_upto(model->low + start + i, n - i),
                high = v_load_upto(model->high + start + i, n - i);
        vmask is_exact = v_eq(low, high), has_low = v_gt(low, v_set(0)),
              is_open = v_eq(high, v_set(INFINITY));
        vmask is_interval = has_low & ~is_open & ~is_exact;
        bound_terms at =
            censored_bound(v_select(has_low, low, high), inverse_mu, log_shape, !v_all(is_exact));
        at.density.value -= v_or_zero(is_exact, v_log(low));
        derivatives d = select_derivatives(is_exact, at.density, one_sided_terms(&at, is_open));
        if (v_any(is_interval)) {
            const bound_terms top = censored_bound(high, inverse_mu, log_shape, 1);
            d = select_derivatives(
                is_interval, interval_terms(&at, &top, v_log(v_log1p((high - low) / low))), d);
        }
        vdouble score = q * d.gradient[1] - d.gradient[0] + barrier,
                mixed = q * d.hessian[2] - d.hessian[1];
        vdouble curvature = d.hessian[0] + d.gradient[0] + q * (mixed - d.hessian[1]) - c * score;
        record_rows((row_terms){d.value + barrier * log_mu, score * dlog_mu, d.gradient[1],
                                curvature * dlog_mu * dlog_mu, mixed * dlog_mu, d.hessian[2]},
                    i, in);
    }
}

INLINE void family_rows(const pc_regression *model, int64_t start, row_tile *in) {
    double y[TILE_SIZE], weights[TILE_SIZE];
    switch (model->family) {
    case PC_MASS_FAMILY: mass_rows(model->has_mass, in); break;
    case PC_INTERIOR_FAMILY: skip_ends(in, y, weights); __attribute__((fallthrough));
    case PC_PIG_FAMILY: pig_rows(model->link, in); break;
    case PC_IG_FAMILY: ig_rows(model, in); break;
    case PC_CENSORED_FAMILY: censored_rows(model, start, in); break;
    }
}

INLINE vdouble load_or(const double *values, double otherwise, int64_t i, int64_t stop) {
    return values ? v_load_upto(values + i, stop - i) : v_set(otherwise);
}

/* Adds a combination of the columns to a tile of n values, which begins at row `start`. */
INLINE void add_columns(const pc_columns *columns, const double *coefficients, int64_t start,
                        int64_t n, vdouble *sums) {
    int64_t j = 0;
    for (; j + 1 < columns->count; j += 2) {
        const double *first = column_at(columns, j, start), *second = first + columns->stride;
        const double a = coefficients[j], b = coefficients[j + 1];
        EACH_VECTOR(k, i, n)
            sums[k] =
                (sums[k] + a * v_load_upto(first + i, n - i)) + b * v_load_upto(second + i, n - i);
    }
    if (j < columns->count) {
        const double *last = column_at(columns, j, start), a = coefficients[j];
        EACH_VECTOR(k, i, n) sums[k] += a * v_load_upto(last + i, n - i);
    }
}

static void add_block(const pc_regression *model, const pc_row_derivatives *block, int64_t start,
                      int64_t rows, pc_regression_sums *sums) {
    const pc_columns *mean = &model->mean, *precision = &model->precision;
    const int64_t p = mean->count, m = precision->count, all = p + m;
    double *mixed = sums->information + p * all;
    add_products(block->score_linear, NULL, mean, p, start, rows, sums->score);
    add_products(block->score_tau, NULL, precision, m, start, rows, sums->score + p);
    add_triangle(block->information_linear, mean, start, rows, sums->information, all);
    for (int64_t j = 0; j < m; j++)
        add_products(block->information_mixed, column_at(precision, j, start), mean, p, start, rows,
                     mixed + j * all);
    add_triangle(block->information_tau, precision, start, rows, mixed + p, all);
}

/* Evaluates n <= TILE_SIZE rows from `start`, into `to` from place j on. */
INLINE void add_rows(const pc_regression *model, const double *coefficients, int mode,
                     int64_t start, int64_t n, const pc_row_derivatives *to, int64_t j,
                     pc_regression_sums *sums) {
    row_tile tile;
    tile.n = n, tile.modified = mode == PC_MODIFIED_HESSIAN;
    tile.y = model->y + start, tile.weights = values_or_ones(model->weights, start);
    tile.out =
        (pc_row_derivatives){to->score_linear + j, to->score_tau + j, to->information_linear + j,
                             to->information_mixed + j, to->information_tau + j};
    tile.loglik = tile.tau_information = v_set(0);
    EACH_VECTOR(k, i, n) {
        tile.predictor[k] = load_or(model->offset, 0, start + i, start + n);
        tile.tau[k] = model->tau_shift + load_or(model->tau_offset, 0, start + i, start + n);
    }
    add_columns(&model->mean, coefficients, start, n, tile.predictor);
    add_columns(&model->precision, coefficients + model->mean.count, start, n, tile.tau);
    family_rows(model, start, &tile);
    sums->loglik += v_sum(tile.loglik);
    sums->tau_information += v_sum(tile.tau_information);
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
        int64_t rows = tile_size(stop - start, BLOCK_ROWS);
        int64_t place = sums->rows.score_linear ? start : 0;
        for (int64_t j = 0; j < rows; j += TILE_SIZE)
            add_rows(&local, coefficients, mode, start + j, tile_size(rows - j, TILE_SIZE), &to,
                     place + j, sums);
        if (mode != PC_NO_DERIVATIVES) add_block(&local, &own, start, rows, sums);
    }
}

KERNEL(void, pc_regression_ray,
       (const pc_regression *model, const double *coefficients, int64_t start, int64_t stop,
        double sums[4]),
       (model, coefficients, start, stop, sums)) {
    vdouble totals[4] = {0};
    for (int64_t i = start; i < stop; i += WIDTH) {
        vdouble h = v_set(0);
        for (int64_t j = 0; j < model->mean.count; j++)
            h += coefficients[j] * v_load_upto(column_at(&model->mean, j, i), stop - i);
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
