/* The density and the variates of the multivariate PIG law, in the notation of composition.h. Each
 * vector lane holds a row, so a vector holds the same part of several rows. */
#include "distributions/composition_terms.h"
#include "distributions/laws.h"
#include "simd/tiles.h"

typedef struct {
    vdouble sum;
    vsplit product;
    vmask is_positive;
} totals;

INLINE totals add_up(int64_t d, const double *rows, int64_t step, int64_t count) {
    totals found = {v_set(0), {v_set(1), v_set(0)}, v_mask(1)};
    for (int64_t j = 0; j < d; j++) {
        vdouble value = v_load_strided(rows + j, step, count);
        vsplit split = v_split(value);
        found.sum += value, found.is_positive &= v_gt(value, v_set(0));
        found.product.mantissa *= split.mantissa, found.product.power += split.power;
        if (RARELY(j % 256 == 255)) found.product = v_split_times(found.product, v_set(1));
    }
    return found;
}

/* The sum over a row's d values of log(value/sum), from their sum and their product. */
INLINE vdouble log_shares(int64_t d, const totals *of) {
    vsplit sum = v_split(of->sum), product = v_split_times(of->product, v_set(1));
    product.power -= (double)d * sum.power; /* so that huge or tiny values do not cancel */
    sum.power = v_set(0);
    return v_log_split(product) - (double)d * v_log_split(sum);
}

/* Returns w^2 PC_OFFSET_SCALE^2. The offset x/sum - theta/phi nearly cancels when phi is large, so
 * the rounding error of the product x (phi/sum) is put back. An error common to all the parts
 * matters only to second order. */
INLINE vdouble scaled_square(int64_t d, const double *x, int64_t x_step, const double *theta,
                             int64_t theta_step, int64_t count, vdouble sum, vdouble phi) {
    vdouble ratio = phi / sum, unit = 1.0 / phi, square = v_set(0);
    for (int64_t j = 0; j < d; j++) {
        vdouble part = v_load_strided(x + j, x_step, count), product = v_rounded(part * ratio);
        vdouble offset = product - v_load_strided(theta + j, theta_step, count);
        offset = (offset + v_product_error(part, ratio, product)) * unit * PC_OFFSET_SCALE;
        square += offset * (offset / part);
    }
    return square * sum;
}

INLINE void density_tile(int want_b, int64_t n, int64_t d, const double *x, int64_t x_step,
                         const double *theta, int64_t theta_step, double *out) {
    totals parts[TILE_VECTORS], laws[TILE_VECTORS];
    vdouble logs[TILE_VECTORS], law_logs = v_set(0);
    composition_point at[TILE_VECTORS];
    const int vary = theta_step != 0;
    EACH_VECTOR(k, i, vary ? n : 1) laws[k] = add_up(d, theta + i * theta_step, theta_step, n - i);
    EACH_VECTOR(k, i, n) parts[k] = add_up(d, x + i * x_step, x_step, n - i);
    EACH_VECTOR(k, i, n) {
        if (vary || k == 0) law_logs = log_shares(d, laws + k) + pc_composition_constant(d);
        logs[k] = law_logs - 1.5 * log_shares(d, parts + k);
    }
    EACH_VECTOR(k, i, n) {
        vdouble phi = laws[vary * k].sum;
        vdouble square = scaled_square(d, x + i * x_step, x_step, theta + i * theta_step,
                                       theta_step, n - i, parts[k].sum, phi);
        at[k] = place_composition(square, phi);
    }
    EACH_VECTOR(k, i, n) {
        const totals *law = laws + vary * k;
        bessel_order bessel = bessel_of_order(d, at[k].z);
        vdouble sum = parts[k].sum, z = at[k].z, tolerance = v_set(pc_sum_tolerance(d));
        vdouble result = want_b ? (bessel.ratio + (double)d) / v_min(z, v_set(1e290)) / z
                                : logs[k] + radial_log_density(d, at + k, &bessel);
        vmask is_whole =
            v_le(v_abs(sum - 1.0), tolerance) | v_le(v_abs(0.01 * sum - 1.0), tolerance);
        result = v_select(is_whole & parts[k].is_positive, result, v_set(want_b ? 0 : -INFINITY));
        vmask is_valid = law->is_positive & v_lt(law->sum, v_set(INFINITY)) & ~v_is_nan(sum);
        v_store_upto(out + i, v_select(is_valid, result, v_set(NAN)), n - i);
    }
}

KERNEL(void, pigcore__composition_density,
       (int want_b, int64_t n, int64_t d, const double *x, int64_t x_step, const double *theta,
        int64_t theta_step, double *out),
       (want_b, n, d, x, x_step, theta, theta_step, out)) {
    for (int64_t i = 0; i < n; i += TILE_SIZE)
        density_tile(want_b, tile_size(n - i, TILE_SIZE), d, x + i * x_step, x_step,
                     theta + i * theta_step, theta_step, out + i);
}

/* The laws are IG(theta, theta^2), with every variate divided by one factor so that nothing
 * overflows. That factor is the largest theta, or its square if it is below 1. */
KERNEL(void, pigcore__composition_laws, (int64_t d, const double *theta, double *mu, double *lam),
       (d, theta, mu, lam)) {
    double largest = 0;
    for (int64_t j = 0; j < d; j++) largest = theta[j] > largest ? theta[j] : largest;
    const double unit =
        largest < 1 ? largest : 1; /* A typical draw is theta^2 for a small theta. */
    const double least = v_lane(v_least_positive(), 0);
    for (int64_t j = 0; j < d; j++) {
        mu[j] = theta[j] / largest / unit + least;
        lam[j] = mu[j] * theta[j] + least;
    }
}

/* Draws the IG variates into `work`, and writes them to `out` divided by their row's sum. A row's
 * last vector spills into the following rows, whose own values then overwrite the excess. Dividing
 * in place would stall the processor, since each load would overlap the store before it. */
KERNEL(void, pigcore__composition_fill,
       (pc_stream * stream, int64_t n, int64_t d, const double *mu, const double *lam, double *work,
        double *out),
       (stream, n, d, mu, lam, work, out)) {
    pigcore__ig_fill(stream, n * d, &(pc_parameters){mu, lam, 1, 1}, work);
    for (int64_t i = 0; i < n; i += WIDTH) {
        vdouble sum = v_set(0);
        for (int64_t j = 0; j < d; j++) sum += v_load_strided(work + i * d + j, d, n - i);
        const vview units = {1.0 / sum};
        for (int64_t lane = 0; lane < tile_size(n - i, WIDTH); lane++) {
            for (int64_t j = (i + lane) * d; j < (i + lane + 1) * d; j += WIDTH) {
                vdouble share = v_load(work + j) * units.lanes[lane];
                v_store_upto(out + j, v_inside_unit(share), n * d - j);
            }
        }
    }
}
