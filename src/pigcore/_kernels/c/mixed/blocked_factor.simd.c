/* The blocked factor that blocked_factor.h describes.
 *
 * Products with the border G take one of two routes. Where a leading level meets few of its
 * component's other effects, they go entry by entry. Where it meets many, as when every subject
 * sees every item, rows of G are written out as a dense panel for BLAS. */
#include "mixed/blocked_factor.h"

#include "numerics/cholesky.h"
#include "simd/simd.h"

/* BLAS does about this many multiplications in the time that one takes entry by entry. */
#define BLAS_SPEEDUP 16.0

typedef struct {
    int64_t first_level, stop_level, first_effect;
    int size;       /* the number of its effects that are not leading */
    int64_t corner; /* where its dense block begins among the entries */
} component;

INLINE component component_at(const pc_pattern *pattern, int64_t k) {
    const int32_t first = pattern->first_effects[k], size = pattern->first_effects[k + 1] - first;
    return (component){pattern->first_levels[k], pattern->first_levels[k + 1], first, size,
                       size ? pattern->dense_rows[first] + first : 0};
}

static int suits_panels(const pc_pattern *pattern, const component *part) {
    if (part->size <= PC_SMALL_BLOCK) return 0;
    double sparse_cost = 0;
    for (int64_t j = part->first_level; j < part->stop_level; j++) {
        const double count = pattern->border_starts[j + 1] - pattern->border_starts[j];
        sparse_cost += count * count;
    }
    const double levels = (double)(part->stop_level - part->first_level);
    return BLAS_SPEEDUP * sparse_cost > levels * part->size * part->size;
}

/* Where the border's array for a leading column begins among the entries. */
INLINE int64_t border_of(const pc_pattern *pattern, int64_t column) {
    return pc_border_start(pattern) + column * pattern->border_size;
}

#define EACH_ENTRY(m, pattern, level)                                                              \
    for (int64_t m = (pattern)->border_starts[level], m##_stop = (pattern)->border_starts[(level) + 1]; m < m##_stop; m++)

/* Writes out `count` rows of G, from the one of the leading effect `first`. */
static void fill_panel(const pc_pattern *pattern, const component *part, const double *factor,
                       int64_t first, int count, double *restrict panel) {
    memset(panel, 0, (size_t)count * part->size * sizeof(double));
    for (int64_t effect = first; effect < first + count; effect++, panel += part->size) {
        const double *border = factor + border_of(pattern, effect % pattern->width);
        EACH_ENTRY(m, pattern, effect / pattern->width)
        panel[pattern->border_effects[m] - part->first_effect] = border[m];
    }
}

/* Subtracts G'G from a component's dense block. */
static int eliminate(const pc_mixed_model *model, component part, pc_mixed_state *state) {
    const pc_pattern *pattern = &model->pattern;
    const int32_t *effects = pattern->border_effects;
    const int64_t q = pattern->width;
    if (suits_panels(pattern, &part)) {
        double one = 1, minus_one = -1;
        for (int64_t first = part.first_level * q; first < part.stop_level * q;) {
            int count = (int)smaller(pc_panel_width(part.size), part.stop_level * q - first);
            fill_panel(pattern, &part, state->factor, first, count, state->scratch);
            model->lapack.dsyrk("U", "N", &part.size, &count, &minus_one, state->scratch, &part.size,
                                &one, state->factor + part.corner, &part.size);
            TRY(pc_pass_checkpoint(state->checks, (int64_t)part.size * part.size * count / 64));
            first += count;
        }
        return 0;
    }
    for (int64_t j = part.first_level; j < part.stop_level; j++) {
        const int64_t start = pattern->border_starts[j], count = pattern->border_starts[j + 1] - start;
        for (int64_t a = 0; a < q; a++) {
            const double *border = state->factor + border_of(pattern, a);
            EACH_ENTRY(m, pattern, j) {
                const int64_t row = pattern->dense_rows[effects[m]];
                const double value = border[m];
                for (int64_t k = start; k <= m; k++) state->factor[row + effects[k]] -= value * border[k];
            }
        }
        TRY(pc_pass_checkpoint(state->checks, q * count * count / 8));
    }
    return 0;
}

/* Multiplies a product by a positive factor. Its logarithm is taken only before it can overflow. */
INLINE void multiply_pivot(double pivot, double *product, double *log_product) {
    *product *= pivot;
    if (*product > 1e-100 && *product < 1e100) return;
    *log_product += log(*product);
    *product = 1;
}

KERNEL(int, pigcore__factor_blocks, (const pc_mixed_model *model, pc_mixed_state *state),
       (model, state)) {
    const pc_pattern *pattern = &model->pattern;
    const int64_t q = pattern->width;
    double product = 1, log_product = 0;
    for (int64_t j = 0; j < pattern->n_levels; j++) {
        double *lower = state->factor + j * q * q;
        for (int64_t a = 0; a < q; a++) lower[a * q + a] += 1;
        if (q == 1 ? !((*lower = sqrt(*lower)) > 0) : !pigcore__cholesky(q, lower, 0, lower, NULL)) return 0;
        for (int64_t a = 0; a < q; a++) {
            double *border = state->factor + border_of(pattern, a);
            for (int64_t c = 0; c < a; c++) {
                const double *earlier = state->factor + border_of(pattern, c), entry = lower[a * q + c];
                EACH_ENTRY(m, pattern, j) border[m] -= entry * earlier[m];
            }
            const double reciprocal = 1 / lower[a * q + a];
            EACH_ENTRY(m, pattern, j) border[m] *= reciprocal;
            multiply_pivot(lower[a * q + a], &product, &log_product);
        }
    }
    for (int64_t k = 0; k < pattern->n_components; k++) {
        const component part = component_at(pattern, k);
        double *block = state->factor + part.corner;
        for (int64_t i = 0; i < part.size; i++) block[i * (part.size + 1)] += 1;
        TRY(eliminate(model, part, state));
        const int status = pigcore__factor_block(&model->lapack, part.size, block, state->checks);
        if (status <= 0) return status;
        for (int64_t i = 0; i < part.size; i++)
            multiply_pivot(block[i * (part.size + 1)], &product, &log_product);
    }
    state->log_determinant = 2 * (log_product + log(product));
    return 1;
}

/* The product of one level's entries in `border` with the entries of x at their effects. Two sums
 * halve the wait for each addition. */
INLINE double border_product(const pc_pattern *pattern, int64_t level, const double *border,
                             const double *x, int64_t shift) {
    const int32_t *effects = pattern->border_effects;
    const int64_t stop = pattern->border_starts[level + 1];
    double even = 0, odd = 0;
    int64_t m = pattern->border_starts[level];
    for (; m + 1 < stop; m += 2) {
        even += border[m] * x[shift + effects[m]];
        odd += border[m + 1] * x[shift + effects[m + 1]];
    }
    return even + odd + (m < stop ? border[m] * x[shift + effects[m]] : 0);
}

/* Replaces a vector of q values, which are `stride` apart, by L^-T times it. */
INLINE void solve_transposed(int64_t q, const double *lower, double *x, int64_t stride) {
    for (int64_t a = q - 1; a >= 0; a--) {
        x[a * stride] /= lower[a * q + a];
        for (int64_t c = 0; c < a; c++) x[c * stride] -= lower[a * q + c] * x[a * stride];
    }
}

KERNEL(void, pigcore__solve_blocks, (const pc_pattern *pattern, const double *factor, double *x),
       (pattern, factor, x)) {
    const int64_t q = pattern->width;
    for (int64_t j = 0; j < pattern->n_levels; j++) {
        const double *lower = factor + j * q * q;
        double *own = x + j * q;
        for (int64_t a = 0; a < q; a++) {
            for (int64_t c = 0; c < a; c++) own[a] -= lower[a * q + c] * own[c];
            const double value = own[a] /= lower[a * q + a], *border = factor + border_of(pattern, a);
            EACH_ENTRY(m, pattern, j) x[pattern->border_effects[m]] -= border[m] * value;
        }
    }
    for (int64_t k = 0; k < pattern->n_components; k++) {
        const component part = component_at(pattern, k);
        pigcore__cholesky_solve(part.size, factor + part.corner, x + part.first_effect);
    }
    for (int64_t j = 0; j < pattern->n_levels; j++) {
        for (int64_t a = 0; a < q; a++)
            x[j * q + a] -= border_product(pattern, j, factor + border_of(pattern, a), x, 0);
        solve_transposed(q, factor + j * q * q, x + j * q, 1);
    }
}

/* Writes G S^-1 to the border of the inverse, for a component whose dense block is inverted. */
static int multiply_border(const pc_mixed_model *model, component part, pc_mixed_state *state) {
    const pc_pattern *pattern = &model->pattern;
    const int64_t q = pattern->width, stop = part.stop_level * q;
    const int width = suits_panels(pattern, &part) ? pc_panel_width(part.size) : 0;
    double *products = state->scratch + (int64_t)width * part.size;
    double one = 1, zero = 0;
    for (int64_t effect = part.first_level * q, place = width; effect < stop; effect++, place++) {
        const int64_t j = effect / q, border = border_of(pattern, effect % q);
        if (!width) {
            const int64_t count = pattern->border_starts[j + 1] - pattern->border_starts[j];
            EACH_ENTRY(m, pattern, j) {
                const int64_t row = pattern->dense_rows[pattern->border_effects[m]];
                state->inverse[border + m] = border_product(pattern, j, state->factor + border, state->inverse, row);
            }
            TRY(pc_pass_checkpoint(state->checks, count * count / 4));
            continue;
        }
        if (place == width) {
            int count = (int)smaller(width, stop - effect);
            fill_panel(pattern, &part, state->factor, effect, count, state->scratch);
            model->lapack.dsymm("L", "U", &part.size, &count, &one, state->inverse + part.corner,
                                &part.size, state->scratch, &part.size, &zero, products, &part.size);
            TRY(pc_pass_checkpoint(state->checks, (int64_t)part.size * part.size * count / 32));
            place = 0;
        }
        const int64_t row = place * part.size - part.first_effect;
        EACH_ENTRY(m, pattern, j) state->inverse[border + m] = products[row + pattern->border_effects[m]];
    }
    return 0;
}

/* With P = G S^-1, a leading block of the inverse is L^-T (I + P G') L^-1, and its border is
 * -L^-T P. */
static void invert_level(const pc_pattern *pattern, int64_t j, pc_mixed_state *state) {
    const int64_t q = pattern->width, start = pattern->border_starts[j];
    const int64_t count = pattern->border_starts[j + 1] - start;
    const double *lower = state->factor + j * q * q;
    double *block = state->inverse + j * q * q;
    for (int64_t a = 0; a < q; a++) {
        const double *product = state->inverse + border_of(pattern, a) + start;
        for (int64_t c = 0; c < q; c++) {
            const double *border = state->factor + border_of(pattern, c) + start;
            vdouble sum = v_set(0);
            for (int64_t m = 0; m < count; m += WIDTH) {
                const vdouble terms = v_load_upto(product + m, count - m) * v_load_upto(border + m, count - m);
                sum += v_or_zero(v_first_lanes(count - m), terms);
            }
            block[a * q + c] += (a == c) + v_sum(sum);
        }
    }
    for (int64_t a = 0; a < q; a++) solve_transposed(q, lower, block + a, q);
    for (int64_t a = 0; a < q; a++) solve_transposed(q, lower, block + a * q, 1);
    for (int64_t a = q - 1; a >= 0; a--) {
        double *border = state->inverse + border_of(pattern, a);
        for (int64_t c = a + 1; c < q; c++) {
            const double *later = state->inverse + border_of(pattern, c), entry = lower[c * q + a];
            EACH_ENTRY(m, pattern, j) border[m] += entry * later[m];
        }
        const double scale = -1 / lower[a * q + a];
        EACH_ENTRY(m, pattern, j) border[m] *= scale;
    }
}

KERNEL(int, pigcore__invert_blocks, (const pc_mixed_model *model, pc_mixed_state *state),
       (model, state)) {
    for (int64_t k = 0; k < model->pattern.n_components; k++) {
        const component part = component_at(&model->pattern, k);
        TRY(pigcore__invert_block(&model->lapack, part.size, state->factor + part.corner,
                                  state->inverse + part.corner, state->checks));
        TRY(multiply_border(model, part, state));
    }
    for (int64_t j = 0; j < model->pattern.n_levels; j++) invert_level(&model->pattern, j, state);
    return 0;
}

KERNEL(int64_t, pigcore__blocks_scratch, (const pc_pattern *pattern), (pattern)) {
    int64_t most = 0;
    for (int64_t k = 0; k < pattern->n_components; k++) {
        const component part = component_at(pattern, k);
        const int64_t needed = 2 * (int64_t)pc_panel_width(part.size) * part.size;
        if (needed > most) most = needed;
    }
    return most;
}
