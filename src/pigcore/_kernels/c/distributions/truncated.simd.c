/* Draws from the IG and PIG laws, truncated to a range. Each draw takes one uniform variate.
 *
 * A draw inverts the smaller tail, in logarithms, so the range may lie arbitrarily far out.
 * Inversion cannot resolve a range over which that tail barely changes, or one so far out that the
 * tail's logarithm has lost its last digits. Over such a range the log-density is a straight line
 * to within 1e-8, so the draw is from the truncated exponential law with that slope. */
#include "distributions/gradients.h"
#include "distributions/parameters.h"
#include "random/bits.h"

typedef struct {
    void(*tail) PC_MAP_PARAMETERS;
    void(*quantile) PC_MAP_PARAMETERS;
    void(*gradient) PC_GRADIENT_PARAMETERS;
    double end; /* the upper end of the support */
} law_kernels;

/* A range of truncation. `cdf` and `sf` hold the tail probabilities at `low` and `high`, divided by
 * exp(shift). If the range lies well within one tail, `shift` is the logarithm of that tail's
 * largest value, and the other tail is set to 2 so that it is never the smaller. Otherwise `shift`
 * is 0. */
typedef struct {
    vdouble low, high, shift, cdf[2], sf[2];
    vmask is_upper; /* whether `low` is above the median, and so is the near bound */
    vmask is_exponential, valid;
} range;

/* Completes a range whose bounds are set, from the tails at those bounds in the form
 * PC_SIGNED_LOG. */
INLINE void prepare_range(vdouble at_low, vdouble at_high, range *out) {
    const vmask in_upper = v_gt(at_low, v_set(1)), in_lower = v_lt(at_high, v_set(-1));
    const vdouble depth = v_select(in_upper, at_low, v_or_zero(in_lower, -at_high));
    const vdouble signed_logs[2] = {at_low, at_high};
    UNROLLED for (int j = 0; j < 2; j++) {
        const vdouble tail = v_exp(depth - v_abs(signed_logs[j]));
        const vdouble other = v_select(in_upper | in_lower, v_set(2), 1.0 - tail);
        const vmask is_above = v_gt(signed_logs[j], v_set(0));
        out->cdf[j] = v_blend(is_above, other, tail), out->sf[j] = v_blend(is_above, tail, other);
    }
    out->shift = -depth, out->is_upper = v_gt(at_low, v_set(0));
    /* Over the range, the log-density departs from a straight line by about mass^2/depth. */
    const vdouble mass = v_blend(out->is_upper, out->sf[0] - out->sf[1], out->cdf[1] - out->cdf[0]);
    out->valid = v_lt(out->low, out->high) & ~v_is_nan(at_low) & ~v_is_nan(at_high);
    out->is_exponential = out->valid & ~v_gt(mass * mass, 1e-8 * v_max(depth, v_set(1)));
}

/* Prepares the ranges of n draws. */
INLINE void prepare_ranges(const law_kernels *law, int64_t n, const pc_parameters p[2],
                           range *ranges) {
    double bounds[2][TILE], tails[2][TILE];
    vmask is_open[2] = {v_mask(1), v_mask(1)};
    for (int64_t k = 0, i = 0; i < n; k++, i += WIDTH) {
        const vdouble low = load_parameter(p[1].first, p[1].first_step, i, n);
        const vdouble high = load_parameter(p[1].second, p[1].second_step, i, n);
        const vmask is_bottom = v_le(low, v_set(0)), is_top = v_ge(high, v_set(law->end));
        v_store(bounds[0] + i, ranges[k].low = v_or_zero(~is_bottom, low));
        v_store(bounds[1] + i, ranges[k].high = v_select(is_top, v_set(law->end), high));
        v_store(tails[0] + i, v_set(-INFINITY)), v_store(tails[1] + i, v_set(INFINITY));
        is_open[0] &= is_bottom, is_open[1] &= is_top;
    }
    for (int j = 0; j < 2; j++) {
        if (!v_all(is_open[j])) law->tail(PC_SIGNED_LOG, n, bounds[j], p, tails[j]);
    }
    for (int64_t k = 0, i = 0; i < n; k++, i += WIDTH)
        prepare_range(v_load_upto(tails[0] + i, n - i), v_load_upto(tails[1] + i, n - i),
                      ranges + k);
}

/* The tail, in the form PC_SIGNED_LOG, that leaves the share u of the range's mass below it. */
INLINE vdouble signed_log_tail(const range *within, vdouble u) {
    const vdouble rest = 1.0 - u;
    const vdouble cdf = rest * within->cdf[0] + u * within->cdf[1];
    const vdouble sf = rest * within->sf[0] + u * within->sf[1];
    const vdouble log_tail = within->shift + v_log_normal(v_max(v_min(cdf, sf), v_set(DBL_MIN)));
    return v_blend(v_lt(sf, cdf), -log_tail, log_tail);
}

INLINE vdouble near_bound(const range *within) {
    return v_select(within->is_upper, within->low, within->high);
}

/* A draw from the exponential law truncated to the range. `slope` is the derivative of the
 * log-density at the near bound. */
INLINE vdouble exponential_draw(const range *within, vdouble slope, vdouble u) {
    const vdouble width = within->high - within->low,
                  share = v_select(within->is_upper, u, 1.0 - u);
    const vdouble rate = v_select(within->is_upper, -slope, slope), fall = rate * width;
    vdouble distance = -v_log1p(share * v_expm1(-fall)) / rate;
    distance = v_select(v_between(fall, -1e-10, 1e-10), share * width, distance);
    distance = v_max(distance, v_set(0)); /* A slope that overflowed leaves the bound itself. */
    return near_bound(within) + v_select(within->is_upper, distance, -distance);
}

/* Moves a draw that rounding has put on or past a bound to the nearest double inside the range, if
 * there is one. */
INLINE vdouble strictly_inside(const range *within, vdouble x) {
    /* A NaN, from an invalid law, passes through. */
    x = v_max(v_from_bits(v_bits(within->low) + 1), x);
    x = v_min(v_from_bits(v_bits(within->high) - 1), x);
    return v_select(within->valid, v_max(v_least_positive(), x), v_set(NAN));
}

static void fill_truncated(const law_kernels *law, pc_stream *stream, int64_t total,
                           const pc_parameters pairs[2], double *out) {
    const int step = parameters_vary(pairs) || parameters_vary(pairs + 1);
    range ranges[TILE / WIDTH];
    for (int64_t start = 0; start < total; start += TILE) {
        const int64_t n = tile_size(total - start, TILE);
        const pc_parameters p[2] = {parameters_from(pairs, start),
                                    parameters_from(pairs + 1, start)};
        double u[TILE], x[TILE], slopes[TILE];
        vmask any_exponential = v_mask(0), all_exponential = v_mask(1);
        if (step || start == 0) prepare_ranges(law, step ? n : 1, p, ranges);
        pigcore__fill_uniform(stream, n, u);
        for (int64_t k = 0, i = 0; i < n; k += step, i += WIDTH) {
            v_store(x + i, signed_log_tail(ranges + k, v_load_upto(u + i, n - i)));
            v_store(slopes + i, near_bound(ranges + k));
            any_exponential |= ranges[k].is_exponential,
                all_exponential &= ranges[k].is_exponential;
        }
        if (!v_all(all_exponential)) law->quantile(PC_SIGNED_LOG, n, x, p, x);
        if (v_any(any_exponential)) law->gradient(0, n, slopes, p, (double *[]){slopes, 0, 0});
        for (int64_t k = 0, i = 0; i < n; k += step, i += WIDTH) {
            vdouble draw = v_load(x + i);
            if (RARELY(v_any(ranges[k].is_exponential)))
                draw = v_select(
                    ranges[k].is_exponential,
                    exponential_draw(ranges + k, v_load(slopes + i), v_load_upto(u + i, n - i)),
                    draw);
            v_store_upto(out + start + i, strictly_inside(ranges + k, draw), n - i);
        }
    }
}

KERNEL(void, pigcore__ig_truncated_fill, PC_FILL_PARAMETERS, PC_FILL_ARGUMENTS) {
    const law_kernels law = {pigcore__ig_tail, pigcore__ig_quantile, pigcore__ig_density_gradient,
                             INFINITY};
    fill_truncated(&law, stream, n, p, out);
}

KERNEL(void, pigcore__pig_truncated_fill, PC_FILL_PARAMETERS, PC_FILL_ARGUMENTS) {
    const law_kernels law = {pigcore__pig_tail, pigcore__pig_quantile,
                             pigcore__pig_density_gradient, 1};
    fill_truncated(&law, stream, n, p, out);
}
