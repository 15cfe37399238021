/* The passes that mixed_rows.h declares, but for quadrature. They take a block of rows at a time,
 * and within it a column of Z at a time, so that each loop is short and its arrays are in cache. */
#include "mixed/mixed_rows.h"

#include "regression/ig_rows.h"

/* Loops over the blocks of rows: each has `rows` of them, from `start`. */
#define EACH_BLOCK(start, rows, model)                                                             \
    for (int64_t start = 0, rows; (rows = tile_size((model)->n - start, PC_BLOCK_ROWS)) > 0;       \
         start += rows)

/* The rows of one level are often adjacent, and adding each to one address would wait on the last.
 * So a run of this many with one place is summed first. */
enum { RUN = 8 };

INLINE void scatter(int64_t rows, const double *restrict values, const int32_t *restrict places,
                    double *restrict out) {
    int64_t i = 0;
    for (; i + RUN <= rows; i += RUN) {
        if (places[i] == places[i + RUN - 1] &&
            !memcmp(places + i, places + i + 1, (RUN - 1) * sizeof *places)) {
            vdouble sum = v_load(values + i);
            UNROLLED for (int k = WIDTH; k < RUN; k += WIDTH) sum += v_load(values + i + k);
            out[places[i]] += v_sum(sum);
        } else {
            UNROLLED for (int k = 0; k < RUN; k++) out[places[i + k]] += values[i + k];
        }
    }
    for (; i < rows; i++) out[places[i]] += values[i];
}

INLINE void multiply(int64_t rows, const double *a, const double *b, double *restrict out) {
    for (int64_t i = 0; i < rows; i++) out[i] = a[i] * b[i];
}

/* Adds Z times `effects` to a block's values. */
INLINE void add_effects(const pc_mixed_model *model, const double *effects, int64_t start,
                        int64_t rows, double *restrict out) {
    for (int64_t a = 0; a < model->n_columns; a++) {
        const pc_random_column *column = model->columns + a;
        const double *z = column->values + start, *own = effects + column->rank;
        const int32_t *places = column->row_places + start;
        for (int64_t i = 0; i < rows; i++) out[i] += z[i] * own[places[i]];
    }
}

/* Adds Z' times a block's values to `out`. */
static void add_level_sums(const pc_mixed_model *model, const double *values, int64_t start,
                           int64_t rows, double *out) {
    _Alignas(64) double products[PC_BLOCK_ROWS];
    for (int64_t a = 0; a < model->n_columns; a++) {
        const pc_random_column *column = model->columns + a;
        multiply(rows, column->values + start, values, products);
        scatter(rows, products, column->row_places + start, out + column->rank);
    }
}

KERNEL(int, pigcore__set_fixed_part,
       (const pc_mixed_model *model, const double *beta, const double *offset, double *out,
        const pc_checkpoints *checks),
       (model, beta, offset, out, checks)) {
    EACH_BLOCK(start, rows, model) {
        for (int64_t i = start; i < start + rows; i++) out[i] = offset ? offset[i] : 0;
        pigcore__add_combination(model->fixed, beta, start, rows, out + start);
        TRY(pc_pass_checkpoint(checks, rows * (1 + model->fixed->count / 8)));
    }
    return 0;
}

KERNEL(int, pigcore__mixed_derivatives, (const pc_mixed_model *model, pc_mixed_state *state),
       (model, state)) {
    _Alignas(64) double predictors[PC_BLOCK_ROWS];
    const pc_link link = model->link;
    const double lam = state->lam;
    memset(state->score_sums, 0, model->pattern.n_effects * sizeof(double));
    state->half_deviance = 0;
    vdouble largest = v_set(0);
    EACH_BLOCK(start, rows, model) {
        const double *y = model->y + start;
        double *scores = state->scores + start, *curvatures = state->curvatures + start;
        double *skews = state->skews + start;
        memcpy(predictors, state->fixed_part + start, rows * sizeof(double));
        add_effects(model, state->effects, start, rows, predictors);
        vdouble total = v_set(0);
        for (int64_t i = 0; i < rows; i += WIDTH) {
            const int64_t left = rows - i;
            const ig_half_deviance row = ig_half_deviance_at(link, v_load_upto(y + i, left),
                                                             v_load_upto(predictors + i, left));
            total += v_or_zero(v_first_lanes(left), row.value);
            largest = v_max(largest, row.value);
            v_store_upto(scores + i, -lam * row.first, left);
            v_store_upto(curvatures + i, lam * row.second, left);
            v_store_upto(skews + i, lam * row.third, left);
        }
        state->half_deviance += v_sum(total);
        add_level_sums(model, scores, start, rows, state->score_sums);
        TRY(pc_pass_checkpoint(state->checks, rows * (1 + model->n_columns)));
    }
    state->largest_half_deviance = v_largest(largest);
    return 0;
}

KERNEL(int, pigcore__level_sums,
       (const pc_mixed_model *model, const double *values, double *out,
        const pc_checkpoints *checks),
       (model, values, out, checks)) {
    memset(out, 0, model->pattern.n_effects * sizeof(double));
    EACH_BLOCK(start, rows, model) {
        add_level_sums(model, values + start, start, rows, out);
        TRY(pc_pass_checkpoint(checks, rows * model->n_columns));
    }
    return 0;
}

/* Writes a block's rows of Z Lambda, with the columns PC_BLOCK_ROWS apart. */
static void load_columns(const pc_mixed_model *model, const double *root, int64_t start,
                         int64_t rows, double *restrict out) {
    const int64_t count = model->n_columns;
    for (int64_t c = 0; c < count; c++, out += PC_BLOCK_ROWS) {
        memset(out, 0, rows * sizeof(double));
        for (int64_t a = c; a < count; a++) {
            const double *z = model->columns[a].values + start, entry = root[a * count + c];
            if (entry != 0)
                for (int64_t i = 0; i < rows; i++) out[i] += entry * z[i];
        }
    }
}

/* Finds, for each row of a block, the entry of H at its effects of the columns a >= c. */
static void locate(const pc_mixed_model *model, int64_t a, int64_t c, int64_t start, int64_t rows,
                   int32_t *restrict out) {
    const pc_pattern *pattern = &model->pattern;
    const pc_random_column *first = model->columns + a, *second = model->columns + c;
    const int32_t *places = first->row_places + start, q = (int32_t)pattern->width;
    if (a < q) {
        const int32_t within = (int32_t)(a * q + c);
        for (int64_t i = 0; i < rows; i++) out[i] = places[i] * q + within;
    } else if (c < q) {
        const int32_t *cells = first->row_cells + start;
        const int32_t shift =
            (int32_t)(pc_border_start(pattern) + c * pattern->border_size + first->rank);
        for (int64_t i = 0; i < rows; i++) out[i] = cells[i] + shift;
    } else {
        const int32_t *dense_rows = pattern->dense_rows + first->rank;
        const int32_t *others = second->row_places + start, rank = (int32_t)second->rank;
        for (int64_t i = 0; i < rows; i++) out[i] = dense_rows[places[i]] + others[i] + rank;
    }
}

KERNEL(int, pigcore__assemble_curvature,
       (const pc_mixed_model *model, int is_modified, pc_mixed_state *state),
       (model, is_modified, state)) {
    _Alignas(64) double weighted[PC_BLOCK_ROWS], products[PC_BLOCK_ROWS];
    _Alignas(64) int32_t places[PC_BLOCK_ROWS];
    const int64_t count = model->n_columns;
    double *loaded = state->scratch;
    memset(state->factor, 0, model->pattern.n_entries * sizeof(double));
    EACH_BLOCK(start, rows, model) {
        const double *curvatures = state->curvatures + start;
        load_columns(model, state->root, start, rows, loaded);
        for (int64_t a = 0; a < count; a++) {
            const double *own = loaded + a * PC_BLOCK_ROWS;
            for (int64_t i = 0; i < rows; i++)
                weighted[i] = own[i] * (is_modified ? fabs(curvatures[i]) : curvatures[i]);
            for (int64_t c = 0; c <= a; c++) {
                multiply(rows, weighted, loaded + c * PC_BLOCK_ROWS, products);
                locate(model, a, c, start, rows, places);
                scatter(rows, products, places, state->factor);
            }
        }
        TRY(pc_pass_checkpoint(state->checks, rows * count * count));
    }
    return 0;
}

/* With a the row of Z Lambda, a row adds w a a' to H. It moves log det(H) by a' H^-1 a times the
 * change in w, and by 2 w a' H^-1 times the change in a. */
KERNEL(int, pigcore__differentiate_determinant,
       (const pc_mixed_model *model, pc_mixed_state *state), (model, state)) {
    _Alignas(64) double values[PC_BLOCK_ROWS];
    _Alignas(64) int32_t places[PC_BLOCK_ROWS];
    const int64_t count = model->n_columns;
    double *loaded = state->scratch, *solved = loaded + count * PC_BLOCK_ROWS; /* H^-1 a */
    memset(state->traces, 0, count * count * sizeof(double));
    EACH_BLOCK(start, rows, model) {
        load_columns(model, state->root, start, rows, loaded);
        memset(solved, 0, count * PC_BLOCK_ROWS * sizeof(double));
        for (int64_t a = 0; a < count; a++) {
            for (int64_t c = 0; c <= a; c++) {
                const int64_t first = a * PC_BLOCK_ROWS, second = c * PC_BLOCK_ROWS;
                locate(model, a, c, start, rows, places);
                for (int64_t i = 0; i < rows; i++) values[i] = state->inverse[places[i]];
                for (int64_t i = 0; i < rows; i++)
                    solved[first + i] += values[i] * loaded[second + i];
                if (c == a) continue;
                for (int64_t i = 0; i < rows; i++)
                    solved[second + i] += values[i] * loaded[first + i];
            }
        }
        memset(values, 0, rows * sizeof(double));
        for (int64_t at = 0; at < count * PC_BLOCK_ROWS; at += PC_BLOCK_ROWS)
            for (int64_t i = 0; i < rows; i++) values[i] += loaded[at + i] * solved[at + i];
        for (int64_t i = 0; i < rows; i++) state->skews[start + i] *= -0.5 * values[i];

        for (int64_t k = 0; k < model->n_free; k++) {
            const int64_t a = model->free_rows[k], c = model->free_columns[k];
            const pc_columns left = {values, 1, 0}, right = {solved + c * PC_BLOCK_ROWS, 1, 0};
            multiply(rows, model->columns[a].values + start, state->curvatures + start, values);
            pigcore__add_column_products(1, &left, &right, rows, state->traces + a * count + c, 1);
        }
        TRY(pc_pass_checkpoint(state->checks, rows * count * count));
    }
    return 0;
}

KERNEL(int, pigcore__project_rows,
       (const pc_mixed_model *model, pc_mixed_state *state, double *by_beta),
       (model, state, by_beta)) {
    _Alignas(64) double values[PC_BLOCK_ROWS];
    memset(state->sums, 0, model->pattern.n_effects * sizeof(double));
    EACH_BLOCK(start, rows, model) {
        memset(values, 0, rows * sizeof(double));
        add_effects(model, state->effects, start, rows, values);
        for (int64_t i = 0; i < rows; i++)
            values[i] = state->skews[start + i] - state->curvatures[start + i] * values[i];
        add_level_sums(model, values, start, rows, state->sums);
        pigcore__add_products(model->fixed, values, start, rows, by_beta);
        TRY(pc_pass_checkpoint(state->checks, rows * (model->n_columns + model->fixed->count / 8)));
    }
    return 0;
}
