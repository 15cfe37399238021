/* The log-likelihood, score and information of a regression in one pass. Rows go by in tiles: the
 * predictors and each row's derivatives first, then their products with the columns, which are
 * still in the first-level cache. */
#include "inference/regression.h"

#include "inference/pig_terms.h"
#include "simd/normal.h"

enum { ROWS = 256, AT_ONCE = 4 };

/* Derivatives in the mean's predictor (a) and in tau. */
typedef struct {
    vdouble loglik, a, tau, aa, a_tau, tau_tau;
} row_terms;

#define EACH_TERM(apply) apply(loglik) apply(a) apply(tau) apply(aa) apply(a_tau) apply(tau_tau)

/* A mean, its complement, and two derivatives of its logit. Outside `valid` one of them underflows.
 */
typedef struct {
    vdouble eta, rest, slope, bend;
    vmask valid;
} unit_mean;

INLINE unit_mean inverse_logit(vdouble x) {
    vdouble odds = v_exp_moderate(-v_min(v_abs(x), v_set(700))), more = 1.0 / (1.0 + odds);
    vmask low = v_lt(x, v_set(0));
    return (unit_mean){v_select(low, odds * more, more), v_select(low, more, odds * more), v_set(1),
                       v_set(0), v_between(x, -700, 700)};
}

INLINE unit_mean inverse_probit(vdouble x) {
    vdouble t = v_min(v_abs(x), v_set(37)), mills = mills_ratio(t);
    vdouble less = INVERSE_ROOT_2PI * v_exp_moderate(-0.5 * t * t) * mills, more = 1.0 - less;
    vmask low = v_lt(x, v_set(0));
    vdouble eta = v_select(low, less, more), rest = v_select(low, more, less);
    vdouble slope = 1.0 / (mills * more);
    return (unit_mean){eta, rest, slope, slope * (slope * (eta - rest) - x), v_between(x, -37, 37)};
}

INLINE unit_mean inverse_cloglog(vdouble x) {
    vdouble hazard = v_exp_moderate(v_clamp(x, -700, 6.55));
    vdouble eta = -v_expm1(-hazard), rest = v_exp_moderate(-hazard), slope = hazard / eta;
    return (unit_mean){eta, rest, slope, slope * (1.0 - slope * rest), v_between(x, -700, 6.55)};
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
        pig_observation(y, mean.eta, mean.rest, v_exp_moderate(v_clamp(tau, -700, 300)));
    row_terms row = {
        v_select(mean.valid & v_between(tau, -700, 300), one.loglik, v_set(NAN)),
        one.a * mean.slope,
        one.tau,
        one.aa * mean.slope * mean.slope + one.a * mean.bend,
        one.a_tau * mean.slope,
        one.tau_tau,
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

/* With t = y/mu and r = t - 1, a row adds tau/2 + tilt log(mu) - size r^2, where size is its shape
 * over 2 y. The predictor is mu^c, or log(mu) for c = 0; `rate` is the derivative of log(mu). */
INLINE row_terms ig_row(const pc_regression *model, vdouble y, vdouble weight, vdouble predictor,
                        vdouble tau) {
    const double q = model->shape_power, tilt = model->tilt, c = pc_link_power(model->link);
    vdouble t, log_mu = predictor, rate = v_set(1), loglik = 0.5 * tau;
    if (model->link == PC_LOG_LINK) {
        t = y * v_exp(-predictor);
    } else {
        vdouble reciprocal = 1.0 / predictor;
        t = y * inverse_mean(model->link, predictor, reciprocal);
        rate = reciprocal * (1 / c);
        log_mu = q != 0 || tilt != 0 ? v_log(predictor) * (1 / c) : v_set(0);
        loglik = v_select(v_gt(predictor, v_set(0)), loglik, v_set(NAN));
    }
    vdouble r = t - 1.0, size = 0.5 * weight * v_exp(tau + q * log_mu);
    if (!model->least_squares) size /= y;
    vdouble load = size * r * r, pull = 2.0 * size * r * t - q * load;
    /* Collected so that nothing cancels as the inverse link's predictor nears 0. */
    vdouble bend = q * (q - c) * load + size * t * ((2 + 2 * c - 4 * q) * r + 2.0 * t) + c * tilt;
    return (row_terms){
        loglik + tilt * log_mu - load, (pull + tilt) * rate, 0.5 - load,
        -bend * rate * rate,           pull * rate,          -load,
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

/* out[k] += the sum over a tile of factor * left * column k, for `count` <= AT_ONCE columns. */
INLINE void add_products(int count, const double *factor, const double *left, const double *columns,
                         int64_t stride, int64_t rows, double *out) {
    vdouble sums[AT_ONCE] = {0};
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
    for (; k + AT_ONCE <= last; k += AT_ONCE)
        add_products(AT_ONCE, factor, left, columns + k * stride, stride, rows, out + k);
    if (last - k == 3) add_products(3, factor, left, columns + k * stride, stride, rows, out + k);
    if (last - k == 2) add_products(2, factor, left, columns + k * stride, stride, rows, out + k);
    if (last - k == 1) add_products(1, factor, left, columns + k * stride, stride, rows, out + k);
}

/* The second derivatives are held with their signs changed. */
typedef struct {
    _Alignas(64) double a[ROWS], tau[ROWS], aa[ROWS], a_tau[ROWS], tau_tau[ROWS];
} tile_terms;

static void add_tile(const pc_regression *model, const tile_terms *tile, int64_t start,
                     int64_t rows, pc_regression_sums *sums) {
    const int64_t p = model->n_mean, all = model->n_columns, stride = model->stride;
    const double *columns = model->columns + start;
    add_all_products(tile->a, NULL, columns, stride, rows, 0, p, sums->score);
    add_all_products(tile->tau, NULL, columns, stride, rows, p, all, sums->score);
    for (int64_t j = 0; j < all; j++) {
        const double *left = columns + j * stride, *factor = j < p ? tile->aa : tile->a_tau;
        double *out = sums->information + j * all;
        add_all_products(factor, left, columns, stride, rows, 0, j < p ? j + 1 : p, out);
        if (j >= p) add_all_products(tile->tau_tau, left, columns, stride, rows, p, j + 1, out);
    }
}

KERNEL(void, pc_regression_add,
       (const pc_regression *model, const double *coefficients, int mode, int64_t start,
        int64_t stop, pc_regression_sums *sums),
       (model, coefficients, mode, start, stop, sums)) {
    const pc_regression own = *model;
    const int cautious = mode == PC_CAUTIOUS;
    tile_terms tile;
    for (; start < stop; start += ROWS) {
        int64_t rows = stop - start < ROWS ? stop - start : ROWS;
        vdouble loglik = v_set(0), load = v_set(0);
        /* The predictors wait in the tile: a loop of their own overlaps their chains of sums. */
        for (int64_t j = 0, i = start; j < rows; j += WIDTH, i += WIDTH) {
            vdouble offset = load_or(own.offset, 0, i, stop), shift = v_set(own.tau_shift);
            v_store(tile.a + j, add_columns(offset, &own, coefficients, 0, own.n_mean, i));
            v_store(tile.tau + j,
                    add_columns(shift, &own, coefficients, own.n_mean, own.n_columns, i));
        }
        for (int64_t j = 0, i = start; j < rows; j += WIDTH, i += WIDTH) {
            vdouble y = v_load_upto(own.y + i, stop - i), weight = load_or(own.weights, 1, i, stop);
            vdouble predictor = v_load(tile.a + j), tau = v_load(tile.tau + j);
            row_terms row = family_row(&own, y, weight, predictor, tau);
#define DROP_SPARE_LANES(term) row.term = v_or_zero(v_first_lanes(stop - i), row.term);
            if (RARELY(stop - i < WIDTH)) {
                EACH_TERM(DROP_SPARE_LANES)
            }
            loglik += row.loglik;
            load -= row.tau_tau;
            v_store(tile.a + j, row.a);
            v_store(tile.tau + j, row.tau);
            v_store(tile.aa + j, cautious ? v_abs(row.aa) : -row.aa);
            v_store(tile.a_tau + j, cautious ? v_set(0) : -row.a_tau);
            v_store(tile.tau_tau + j,
                    cautious ? v_max(v_abs(row.tau_tau), 0.5 * v_abs(row.tau)) : -row.tau_tau);
        }
        sums->loglik += v_sum(loglik);
        sums->load += v_sum(load);
        if (mode != PC_NO_DERIVATIVES) add_tile(&own, &tile, start, rows, sums);
    }
}

KERNEL(void, pc_regression_ray,
       (const pc_regression *model, const double *coefficients, int64_t start, int64_t stop,
        double sums[4]),
       (model, coefficients, start, stop, sums)) {
    vdouble totals[4] = {0};
    for (int64_t i = start; i < stop; i += WIDTH) {
        vdouble h = add_columns(v_set(0), model, coefficients, 0, model->n_mean, i);
        vdouble y = v_load_upto(model->y + i, stop - i), size = load_or(model->weights, 1, i, stop);
        vdouble t = y / h, log_h = v_or_zero(~v_gt(h, v_set(0)), v_set(NAN));
        if (model->shape_power != 0) {
            log_h = v_log(h);
            size *= v_exp(model->shape_power * log_h);
        }
        size /= y;
        vdouble terms[4] = {size * t * t, size * t, size, log_h};
        UNROLLED for (int k = 0; k < 4; k++) totals[k] +=
            v_or_zero(v_first_lanes(stop - i), terms[k]);
    }
    for (int k = 0; k < 4; k++) sums[k] += v_sum(totals[k]);
}
