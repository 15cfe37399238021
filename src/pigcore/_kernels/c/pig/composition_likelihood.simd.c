/* The sums of composition_likelihood.h. Measured errors are in docs/accuracy.md. */
#include "pig/composition_likelihood.h"

#include "distributions/composition_terms.h"
#include "numerics/column_blocks.h"

_Static_assert((int)TILE_SIZE <= (int)PC_COMPOSITION_TILE, "The work space must hold a tile.");

/* Writes w^2 = sum (x - eta)^2/x for each row of a tile, times PC_OFFSET_SCALE^2. It leaves
 * (x - eta)/x in `space`, times PC_OFFSET_SCALE. */
INLINE void find_squares(const pc_columns *x, int64_t start, int64_t n, const double *eta,
                         double *space, vdouble *squares) {
    EACH_VECTOR(k, i, n) squares[k] = v_set(0);
    for (int64_t j = 0; j < x->count; j++) {
        const double *column = column_at(x, j, start), mean = eta[j];
        EACH_VECTOR(k, i, n) {
            vdouble part = v_load_upto(column + i, n - i), offset = (part - mean) * PC_OFFSET_SCALE;
            vdouble ratio = offset / part;
            v_store(space + j * TILE_SIZE + i, ratio);
            squares[k] += offset * ratio;
        }
    }
}

KERNEL(void, pigcore__composition_add_terms,
       (const pc_columns *x, int64_t start, int64_t stop, const double *eta, double phi,
        double *space, pc_composition_sums *sums),
       (x, start, stop, eta, phi, space, sums)) {
    const int64_t d = x->count;
    const pc_columns slopes = {space, d, TILE_SIZE};
    vdouble loglik = v_set(0), score = v_set(0), hessian = v_set(0), total_weight = v_set(0);
    for (; start < stop; start += TILE_SIZE) {
        const int64_t n = tile_size(stop - start, TILE_SIZE);
        vdouble squares[TILE_VECTORS], units[TILE_VECTORS];
        composition_point at[TILE_VECTORS];
        double shift_factors[TILE_SIZE], mixed_factors[TILE_SIZE], outer_factors[TILE_SIZE];
        find_squares(x, start, n, eta, space, squares);
        EACH_VECTOR(k, i, n) {
            at[k] = place_composition(squares[k], v_set(phi));
            units[k] = -1.0 / (PC_OFFSET_SCALE * PC_OFFSET_SCALE + squares[k]);
        }
        EACH_VECTOR(k, i, n) {
            bessel_order bessel = bessel_of_order(d, at[k].z);
            vdouble z = v_min(at[k].z, v_set(1e290)), weight = bessel.ratio + (double)d;
            vdouble slope_gap = bessel.gap * ((double)d - bessel.gap) - 2.0 * bessel.remainder;
            vmask small = v_lt(z, v_set(1)); /* There z - gap and z - slope_gap would cancel. */
            vdouble slope = v_select(small, bessel.ratio * weight - z * z, z - slope_gap);
            const vmask is_row = v_first_lanes(n - i);
            loglik += v_or_zero(is_row, radial_log_density(d, at + k, &bessel));
            score +=
                v_or_zero(is_row, v_select(small, phi - bessel.ratio, bessel.gap - at[k].decay));
            hessian += v_or_zero(is_row, v_select(small, phi - slope, slope_gap - at[k].decay));
            total_weight += v_or_zero(is_row, weight);
            v_store(shift_factors + i, weight);
            v_store(mixed_factors + i, slope);
            v_store(outer_factors + i, slope - 2.0 * weight);
        }
        for (int64_t j = 0; j < d; j++) {
            double *column = space + j * TILE_SIZE;
            const double mean = eta[j];
            EACH_VECTOR(k, i, n)
                v_store(column + i,
                        mean * (v_load(column + i) * PC_OFFSET_SCALE + squares[k]) * units[k]);
        }
        add_products(shift_factors, &slopes, n, sums->shift);
        add_products(mixed_factors, &slopes, n, sums->mixed);
        add_cross_products(&slopes, outer_factors, &slopes, n, sums->outer, d);
    }
    sums->loglik += v_sum(loglik);
    sums->score_log_phi += v_sum(score);
    sums->hess_log_phi_log_phi += v_sum(hessian);
    sums->weight += v_sum(total_weight);
}

KERNEL(double, pigcore__composition_excess_sum,
       (const pc_columns *x, int64_t n, const double *eta, double *space), (x, n, eta, space)) {
    vdouble sum = v_set(0), squares[TILE_VECTORS];
    for (int64_t start = 0; start < n; start += TILE_SIZE) {
        const int64_t size = tile_size(n - start, TILE_SIZE);
        find_squares(x, start, size, eta, space, squares);
        EACH_VECTOR(k, i, size)
            sum +=
                v_or_zero(v_first_lanes(size - i), place_composition(squares[k], v_set(1)).decay);
    }
    return v_sum(sum);
}

KERNEL(void, pigcore__composition_add_totals,
       (const pc_columns *x, int64_t n, double *totals, double *log_totals),
       (x, n, totals, log_totals)) {
    for (int64_t j = 0; j < x->count; j++) {
        vdouble sum = v_set(0);
        vsplit product = {v_set(1), v_set(0)};
        for (int64_t i = 0; i < n; i += WIDTH) {
            vdouble part = v_load_upto(column_at(x, j, i), n - i);
            vsplit split = v_split(v_select(v_first_lanes(n - i), part, v_set(1)));
            sum += v_or_zero(v_first_lanes(n - i), part);
            product.mantissa *= split.mantissa, product.power += split.power;
            if (RARELY(i % (256 * WIDTH) == 0)) product = v_split_times(product, v_set(1));
        }
        totals[j] += v_sum(sum);
        log_totals[j] += v_sum(v_log_scaled(product.mantissa, product.power));
    }
}
