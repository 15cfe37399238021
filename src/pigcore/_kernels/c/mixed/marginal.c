/* The marginal log-likelihood that marginal.h declares.
 *
 * Laplace's approximation is h(mode) - log det(H)/2. Its gradient has three parts: that of h with u
 * held still, that of the determinant with u held still, and that of both through the mode's
 * moving. One solve with H gives the last for every parameter at once. Quadrature has the same
 * three, with the first averaged over its nodes. */
#include "mixed/marginal.h"

#include <string.h>

#include "mixed/blocked_factor.h"
#include "mixed/mixed_rows.h"

enum { MAX_MODE_STEPS = 300, MAX_HALVINGS = 40 };

/* Limits on the squared Newton decrement of h. Below the first the mode is found. Below the second
 * a step's gain may be lost in rounding, so it is not checked. */
#define MODE_TOLERANCE 1e-16
#define SMALL_DECREMENT 1e-6

/* An old factor is kept while each step divides the decrement by at least this. */
#define STALE_GAIN 300

#define EACH_LEVEL(place, column)                                                                  \
    for (int64_t level = 0, place; level < (column)->n_levels && (place = (column)->level_places[level], 1); level++)

/* Writes Lambda x, or Lambda' x if `is_transposed`, for a vector with a value for each effect. */
static void multiply_by_root(const pc_mixed_model *model, const double *root, int is_transposed,
                             const double *x, double *out) {
    memset(out, 0, model->pattern.n_effects * sizeof(double));
    for (int64_t k = 0; k < model->n_free; k++) {
        const int64_t a = model->free_rows[k], c = model->free_columns[k];
        const int64_t to = model->columns[is_transposed ? c : a].rank;
        const int64_t from = model->columns[is_transposed ? a : c].rank;
        const double entry = root[a * model->n_columns + c];
        EACH_LEVEL(place, model->columns + a) out[place + to] += entry * x[place + from];
    }
}

/* The sum over a grouping's levels of x at the column a, times y at the column c. */
static double level_product(const pc_mixed_model *model, const double *x, int64_t a, const double *y, int64_t c) {
    const int64_t first = model->columns[a].rank, second = model->columns[c].rank;
    double sum = 0;
    EACH_LEVEL(place, model->columns + a) sum += x[place + first] * y[place + second];
    return sum;
}

double pigcore__mode_height(const pc_mixed_model *model, const pc_mixed_state *state) {
    const double square = pc_inner_product(model->pattern.n_effects, state->modes, state->modes);
    return -state->lam * state->half_deviance - square / 2;
}

/* Sets the rows' derivatives and the slopes of h at `state->modes`. */
static int differentiate(const pc_mixed_model *model, pc_mixed_state *state) {
    multiply_by_root(model, state->root, 0, state->modes, state->effects);
    TRY(pigcore__mixed_derivatives(model, state));
    multiply_by_root(model, state->root, 1, state->score_sums, state->slopes);
    for (int64_t e = 0; e < model->pattern.n_effects; e++) state->slopes[e] -= state->modes[e];
    return 0;
}

static int factor(const pc_mixed_model *model, int is_modified, pc_mixed_state *state) {
    TRY(pigcore__assemble_curvature(model, is_modified, state));
    return state->has_factor = pigcore__factor_blocks(model, state);
}

/* Solves for the Newton step, and returns the squared Newton decrement. */
static double find_step(const pc_mixed_model *model, pc_mixed_state *state) {
    memcpy(state->step, state->slopes, model->pattern.n_effects * sizeof(double));
    pigcore__solve_blocks(&model->pattern, state->factor, state->step);
    return pc_inner_product(model->pattern.n_effects, state->step, state->slopes);
}

/* Takes the step, or the longest of its halves that raises h. Returns whether there is one. */
static int take_step(const pc_mixed_model *model, pc_mixed_state *state, double decrement) {
    const double before = pigcore__mode_height(model, state);
    double share = 1;
    for (int halvings = 0; halvings < MAX_HALVINGS; halvings++, share /= 2) {
        const double move = halvings ? -share : share;
        for (int64_t e = 0; e < model->pattern.n_effects; e++) state->modes[e] += move * state->step[e];
        TRY(differentiate(model, state));
        const double gain = pigcore__mode_height(model, state) - before;
        if (decrement < SMALL_DECREMENT ? isfinite(gain) : gain > 0.01 * share * decrement) return 1;
    }
    return 0;
}

void pigcore__link_residuals(const pc_mixed_model *model, const pc_mixed_state *state, double *out) {
    const double *y = model->y;
    if (model->link == PC_LOG_LINK) pigcore__exp_or_log(1, model->n, y, out);
    for (int64_t i = 0; i < model->n; i++) {
        const double linked = model->link == PC_LOG_LINK ? out[i] : model->link == PC_INVERSE ? 1 / y[i] : y[i];
        out[i] = linked - state->fixed_part[i];
    }
}

/* Sets u by penalised least squares on link(y), with the curvature that each row has at mu = y. If
 * that leaves some mean invalid, u is 0. */
static int start_from_data(const pc_mixed_model *model, pc_mixed_state *state) {
    const double power = pc_link_power(model->link);
    pigcore__link_residuals(model, state, state->scores);
    for (int64_t i = 0; i < model->n; i++) {
        const double y = model->y[i];
        state->curvatures[i] = state->lam / y * (power > 0 ? 1 / (y * y) : power < 0 ? y * y : 1);
        state->scores[i] *= state->curvatures[i];
    }
    TRY(pigcore__level_sums(model, state->scores, state->score_sums, state->checks));
    multiply_by_root(model, state->root, 1, state->score_sums, state->modes);
    TRY(factor(model, 0, state));
    if (state->has_factor) {
        pigcore__solve_blocks(&model->pattern, state->factor, state->modes);
        TRY(differentiate(model, state));
        if (isfinite(state->half_deviance)) return 0;
    }
    memset(state->modes, 0, model->pattern.n_effects * sizeof(double));
    return differentiate(model, state);
}

int pigcore__may_have_other_modes(const pc_mixed_model *model, pc_mixed_state *state) {
    for (int64_t a = 0; a < model->n_columns; a++) {
        const pc_random_column *column = model->columns + a;
        for (int64_t i = 0; i < model->n; i++) state->skews[i] = state->curvatures[i] * column->values[i];
        TRY(pigcore__level_sums(model, state->skews, state->sums, state->checks));
        EACH_LEVEL(place, column) {
            if (state->sums[place + column->rank] < 0) return 1;
        }
    }
    return 0;
}

int pigcore__find_mode(const pc_mixed_model *model, pc_mixed_state *state, const double *parameters,
                       pc_mode_start start) {
    const double *free_entries = parameters + model->fixed->count;
    memset(state->root, 0, model->n_columns * model->n_columns * sizeof(double));
    for (int64_t k = 0; k < model->n_free; k++)
        state->root[model->free_rows[k] * model->n_columns + model->free_columns[k]] = free_entries[k];
    state->lam = exp(free_entries[model->n_free]);
    TRY(pigcore__set_fixed_part(model, parameters, model->offset, state->fixed_part, state->checks));
    TRY(start == PC_FROM_DATA ? start_from_data(model, state) : differentiate(model, state));
    if (!isfinite(pigcore__mode_height(model, state))) return 0;

    int may_reuse = start == PC_FROM_NEAR && state->has_factor;
    double previous = INFINITY;
    for (int steps = 0; steps < MAX_MODE_STEPS; steps++) {
        double decrement = may_reuse ? find_step(model, state) : NAN;
        if (!(decrement > MODE_TOLERANCE && decrement < previous / STALE_GAIN)) {
            /* Away from the mode H may be indefinite, since a row's curvature can be negative. */
            const int is_definite = factor(model, 0, state);
            TRY(is_definite);
            if (!is_definite) TRY(factor(model, 1, state));
            if (!state->has_factor) return 0;
            decrement = find_step(model, state);
            const int is_rounding = decrement < SMALL_DECREMENT * SMALL_DECREMENT && decrement > previous / 4;
            if (!(decrement > MODE_TOLERANCE) || is_rounding) return is_definite && !isnan(decrement);
        }
        const int moved = take_step(model, state, decrement);
        if (moved <= 0) return moved;
        previous = decrement;
        may_reuse = 1;
    }
    return 0;
}

/* The part of a gradient that comes from the rows' derivatives `state->skews`, with their effect on
 * the mode, and from any `slopes` of h. It sets `state->step` to the mode's response to them. */
static int propagate(const pc_mixed_model *model, pc_mixed_state *state, const double *slopes, double *by_beta) {
    TRY(pigcore__level_sums(model, state->skews, state->sums, state->checks));
    multiply_by_root(model, state->root, 1, state->sums, state->step);
    for (int64_t e = 0; slopes && e < model->pattern.n_effects; e++) state->step[e] += slopes[e];
    pigcore__solve_blocks(&model->pattern, state->factor, state->step);
    multiply_by_root(model, state->root, 0, state->step, state->effects);
    memset(by_beta, 0, model->fixed->count * sizeof(double));
    return pigcore__project_rows(model, state, by_beta);
}

int pigcore__marginal(const pc_mixed_model *model, pc_mixed_state *state, const double *parameters,
                      pc_mode_start start, double *loglik, double *gradient) {
    const int64_t p = model->fixed->count, count = model->n_columns;
    const int found = pigcore__find_mode(model, state, parameters, start);
    *loglik = NAN;
    if (found <= 0) return found;

    double height = pigcore__mode_height(model, state);
    memset(state->direct, 0, count * count * sizeof(double));
    if (model->quadrature.count) {
        TRY(pigcore__integrate_levels(model, state, &height));
    } else {
        memset(state->inverse, 0, pc_border_start(&model->pattern) * sizeof(double));
        for (int64_t k = 0; k < model->n_free; k++) {
            const int64_t a = model->free_rows[k], c = model->free_columns[k];
            state->direct[a * count + c] = level_product(model, state->score_sums, a, state->modes, c);
        }
    }
    TRY(pigcore__invert_blocks(model, state));
    TRY(pigcore__differentiate_determinant(model, state));
    TRY(propagate(model, state, state->slopes, gradient));

    for (int64_t first = 0; first < model->n; first += PC_BLOCK_ROWS) {
        const int64_t rows = (int64_t)smaller(PC_BLOCK_ROWS, model->n - first);
        pigcore__add_products(model->fixed, state->scores + first, first, rows, gradient);
    }
    double by_log_lam = model->n / 2.0 - state->lam * state->half_deviance +
                        pc_inner_product(model->pattern.n_effects, state->score_sums, state->effects);
    for (int64_t k = 0; k < model->n_free; k++) {
        const int64_t a = model->free_rows[k], c = model->free_columns[k], at = a * count + c;
        gradient[p + k] = state->direct[at] - state->traces[at] +
                          level_product(model, state->sums, a, state->modes, c) +
                          level_product(model, state->score_sums, a, state->step, c);
        by_log_lam -= state->root[at] * state->traces[at] / 2;
    }
    gradient[p + model->n_free] = by_log_lam;
    *loglik = height + (model->n * parameters[p + model->n_free] - state->log_determinant) / 2;
    for (int64_t k = 0; k < pc_n_parameters(model); k++)
        if (!isfinite(gradient[k])) *loglik = NAN;
    return 0;
}

int pigcore__fixed_information(const pc_mixed_model *model, pc_mixed_state *state, double *out) {
    const int64_t p = model->fixed->count;
    for (int64_t j = 0; j < p; j++, out += p) {
        for (int64_t k = 0; k < p; k++) out[k] = k == j;
        TRY(pigcore__set_fixed_part(model, out, NULL, state->skews, state->checks));
        for (int64_t i = 0; i < model->n; i++) state->skews[i] *= state->curvatures[i];
        TRY(propagate(model, state, NULL, out));
    }
    return 0;
}

int pigcore__mode_variances(const pc_mixed_model *model, pc_mixed_state *state, int64_t stride,
                            double *out) {
    const pc_pattern *pattern = &model->pattern;
    memset(state->inverse, 0, pc_border_start(pattern) * sizeof(double));
    TRY(pigcore__invert_blocks(model, state));
    for (int64_t a = 0; a < model->n_columns; a++) {
        const int64_t rank = model->columns[a].rank;
        EACH_LEVEL(place, model->columns + a) {
            const int64_t effect = place + rank;
            const int64_t row = a < pattern->width ? effect * pattern->width : pattern->dense_rows[effect] + place;
            memcpy(out + effect * stride, state->inverse + row, (rank + 1) * sizeof(double));
        }
    }
    return 0;
}
