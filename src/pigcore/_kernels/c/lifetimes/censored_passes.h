/* The passes over the rows of one censored sample, which censored.h describes. They are compiled
 * for two sets of laws. A file that includes this defines EACH_LAW, to list the laws of its set,
 * and IN_SET, to name its kernels. Measured errors are in docs/accuracy.md. */
#pragma once

#include "lifetimes/censored_laws.h"

INLINE prepared_law prepare(const pc_censored_law *law, double upper) {
    prepared_law of = {v_set(law->anchor),     v_set(law->intercept), v_set(law->slope),
                       v_set(log(law->slope)), v_set(upper),          {.value = 1}};
    if (PARAMETERS == 3) of.shape = shape_of(law->law, law->log_shape);
    return of;
}

static __attribute__((noinline)) bound_terms terms_at(pc_law law, const prepared_law *of, vdouble y,
                                                      int has_tails) {
#define BOUND_CASE(name)                                                                           \
    if (law == name) return law_terms(name, of, y, has_tails);
    EACH_LAW(BOUND_CASE)
    __builtin_unreachable();
}

static __attribute__((noinline)) derivatives survival_terms_at(pc_law law, const prepared_law *of,
                                                               vdouble y) {
#define SURVIVAL_CASE(name)                                                                        \
    if (law == name) return law_survival_terms(name, of, y);
    EACH_LAW(SURVIVAL_CASE)
    __builtin_unreachable();
}

/* Only an interval reads `high` and `log_width`. */
INLINE derivatives row_terms_at(pc_law law, const prepared_law *of, pc_censoring kind, vdouble y,
                                vdouble high, vdouble log_width) {
    if (kind == PC_RIGHT || kind == PC_ENTRY) return survival_terms_at(law, of, y);
    const bound_terms at = terms_at(law, of, y, kind != PC_EXACT);
    if (kind != PC_INTERVAL) return kind == PC_EXACT ? at.density : one_sided_terms(&at, v_mask(0));
    const bound_terms top = terms_at(law, of, high, 1);
    return interval_terms(&at, &top, log_width);
}

#define ROWS(field, i) v_load_upto(rows->field + (i), rows->n - (i))
#define INTERVALS(field, i) (kind == PC_INTERVAL ? ROWS(field, i) : v_set(0))
#define COUNTS(i) v_zero_padded(ROWS(count, i), rows->n - (i))
#define EACH_ROW(i) for (int64_t i = 0; i < rows->n; i += WIDTH)

/* The IG tail is a long chain of arithmetic, so a tile of rows goes through it in stages. */
INLINE derivatives sum_ig_survivors(const prepared_law *of, const pc_censored_rows *rows) {
    derivatives total = {0};
    for (int64_t start = 0; start < rows->n; start += TILE_SIZE) {
        const int64_t n = tile_size(rows->n - start, TILE_SIZE);
        ig_arguments at[TILE_VECTORS];
        ig_smaller_tail tails[TILE_VECTORS];
        derivatives cdf[TILE_VECTORS];
        EACH_VECTOR(k, i, n) at[k] = ig_arguments_at(of, ROWS(y, start + i));
        EACH_VECTOR(k, i, n) tails[k] = ig_smaller_tail_at(at[k].r, at[k].a);
        EACH_VECTOR(k, i, n) cdf[k] = ig_cdf_terms(at[k].r, at[k].a, at[k].root);
        EACH_VECTOR(k, i, n) {
            const derivatives row = ig_survival_terms(cdf + k, tails[k]);
            add_derivatives(&total, COUNTS(start + i), &row);
        }
    }
    return total;
}

/* The two commonest kinds of row get a loop for each law, with its terms inlined. */
INLINE derivatives sum_common_rows(pc_law law, const prepared_law *of, int are_exact,
                                   const pc_censored_rows *rows) {
    derivatives total = {0};
    if (law == PC_IG && !are_exact) return sum_ig_survivors(of, rows);
    EACH_ROW(i) {
        const derivatives row = are_exact ? law_terms(law, of, ROWS(y, i), 0).density
                                          : law_survival_terms(law, of, ROWS(y, i));
        add_derivatives(&total, COUNTS(i), &row);
    }
    return total;
}

INLINE derivatives sum_rows(pc_law law, const prepared_law *of, pc_censoring kind,
                            const pc_censored_rows *rows) {
#define COMMON_CASE(name)                                                                          \
    if (law == name && kind == PC_EXACT) return sum_common_rows(name, of, 1, rows);                \
    if (law == name && (kind == PC_RIGHT || kind == PC_ENTRY))                                     \
        return sum_common_rows(name, of, 0, rows);
    EACH_LAW(COMMON_CASE)
    derivatives total = {0};
    EACH_ROW(i) {
        const derivatives row =
            row_terms_at(law, of, kind, ROWS(y, i), INTERVALS(high, i), INTERVALS(log_width, i));
        add_derivatives(&total, COUNTS(i), &row);
    }
    return total;
}

/* Adds the sum of the lanes of `d`. */
INLINE void add_lanes(pc_law law, const prepared_law *of, derivatives d, pc_terms *sums) {
    d = in_coordinates(law, of, d);
    sums->value += v_sum(d.value);
    EACH_PARAMETER(j) sums->gradient[j] += v_sum(d.gradient[j]);
    EACH_PAIR(j) {
        const double sum = sums->hessian[PAIR_ROW[j]][PAIR_COLUMN[j]] += v_sum(d.hessian[j]);
        sums->hessian[PAIR_COLUMN[j]][PAIR_ROW[j]] = sum;
    }
}

INLINE void add_rows(const pc_censored_law *law, pc_censoring kind, const pc_censored_rows *rows,
                     double upper, pc_terms *sums) {
    const prepared_law of = prepare(law, upper);
    add_lanes(law->law, &of, sum_rows(law->law, &of, kind, rows), sums);
}

INLINE void find_odds(const pc_censored_law *law, double y, double upper, pc_odds *out) {
    const prepared_law of = prepare(law, upper);
    const bound_terms at = terms_at(law->law, &of, v_set(y), 1);
    vdouble rate;
    const derivatives odds = log_odds_terms(&at, &rate);
    *out = (pc_odds){.rate = v_lane(rate, 0), .log_survival = v_lane(at.tails.upper, 0)};
    add_lanes(law->law, &of, select_derivatives(v_first_lanes(1), odds, (derivatives){0}),
              &out->log_odds);
}

/* The motion of the bounds y, given survival to their entry times. `density` keeps the largest
 * log-density that it has seen. */
INLINE derivatives motion_at(pc_law law, const prepared_law *of, const pc_censored_rows *rows,
                             int64_t i, vdouble y, vdouble *density) {
    const bound_terms at = terms_at(law, of, y, rows->entry || motion_needs_tails(law));
    derivatives motion = motion_of(&at);
    *density = v_max(at.density.value, *density);
    if (rows->entry) {
        const vmask is_late = v_gt(ROWS(entry, i), v_set(-INFINITY));
        const derivatives entry = survival_terms_at(law, of, v_select(is_late, ROWS(entry, i), y));
        add_derivatives(&motion, v_or_zero(is_late, -v_exp(at.tails.upper - at.density.value)),
                        &entry);
    }
    const vmask matters = v_gt(at.density.value, v_set(PC_LEAST_LOG_DENSITY));
    return select_derivatives(matters, in_coordinates(law, of, motion), (derivatives){0});
}

INLINE double find_motions(const pc_censored_law *law, pc_censoring kind,
                           const pc_censored_rows *rows, double upper) {
    const prepared_law of = prepare(law, upper);
    vdouble density = v_set(-INFINITY);
    EACH_ROW(i) {
        const derivatives low = motion_at(law->law, &of, rows, i, ROWS(y, i), &density);
        EACH_PARAMETER(j) v_store_upto(rows->motions[0][j] + i, low.gradient[j], rows->n - i);
        if (kind != PC_INTERVAL) continue;
        const derivatives high = motion_at(law->law, &of, rows, i, ROWS(high, i), &density);
        EACH_PARAMETER(j)
        v_store_upto(rows->motions[1][j] + i, high.gradient[j] - low.gradient[j], rows->n - i);
    }
    return exp(v_largest(density));
}

/* A row moves as a whole, with its lower bound. An interval then also widens, by the difference of
 * its bounds' motions. */
INLINE void add_canonical(const pc_censored_law *law, pc_censoring kind,
                          const pc_censored_rows *rows, double upper, double step, pc_terms *sums) {
    const prepared_law of = prepare(law, upper);
    derivatives totals[PARAMETERS] = {0};
    for (int widens = 0; widens <= (kind == PC_INTERVAL); widens++) {
        EACH_ROW(i) {
            const vdouble y = ROWS(y, i), high = INTERVALS(high, i),
                          log_width = INTERVALS(log_width, i);
            vdouble shift = v_set(step), reach = shift, stretch = v_set(0);
            if (widens) {
                stretch = v_min(step * v_exp(-log_width), v_set(1e-4));
                reach = stretch * v_exp(log_width);
                shift = v_set(0);
            }
            derivatives change =
                row_terms_at(law->law, &of, kind, y + shift, high + reach, log_width + stretch);
            const derivatives before =
                row_terms_at(law->law, &of, kind, y - shift, high - reach, log_width - stretch);
            add_derivatives(&change, v_set(-1), &before);
            const vdouble weight = COUNTS(i) / (2.0 * reach);
            EACH_PARAMETER(j)
            add_derivatives(totals + j, weight * ROWS(motions[widens][j], i), &change);
        }
    }
    EACH_PARAMETER(j) add_lanes(law->law, &of, totals[j], sums + j);
}

KERNEL(void, IN_SET(add),
       (const pc_censored_law *law, pc_censoring kind, const pc_censored_rows *rows, double upper,
        pc_terms *sums),
       (law, kind, rows, upper, sums)) {
    add_rows(law, kind, rows, upper, sums);
}

KERNEL(void, IN_SET(odds), (const pc_censored_law *law, double y, double upper, pc_odds *out),
       (law, y, upper, out)) {
    find_odds(law, y, upper, out);
}

KERNEL(double, IN_SET(motions),
       (const pc_censored_law *law, pc_censoring kind, const pc_censored_rows *rows, double upper),
       (law, kind, rows, upper)) {
    return find_motions(law, kind, rows, upper);
}

KERNEL(void, IN_SET(canonical),
       (const pc_censored_law *law, pc_censoring kind, const pc_censored_rows *rows, double upper,
        double step, pc_terms *sums),
       (law, kind, rows, upper, step, sums)) {
    add_canonical(law, kind, rows, upper, step, sums);
}
