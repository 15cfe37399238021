/* The log-likelihood, score and information of a regression in one pass. Rows go by in blocks: the
 * predictors and each row's derivatives first, then their products with the columns, which are
 * still in the first-level cache. Measured errors are in docs/accuracy.md. */
#include "regression/regression.h"

#include <string.h>

#include "regression/ig_rows.h"
#include "regression/lifetime_rows.h"
#include "regression/proportion_rows.h"

INLINE void law_rows(const pc_regression *model, row_tile *in) {
    interior_values kept;
    switch (model->law) {
    case PC_INTERIOR_ROWS: skip_ends(in, &kept); __attribute__((fallthrough));
    case PC_PIG_ROWS: pig_rows(model->link, in); break;
    case PC_MASS_ROWS: mass_rows(in); break;
    case PC_LEAST_SQUARES_ROWS:
    case PC_IG_ROWS: in->response.low ? censored_ig_rows(model, in) : ig_rows(model, in); break;
    case PC_WEIBULL_ROWS: weibull_rows(model, in); break;
    case PC_FRECHET_ROWS: frechet_rows(model, in); break;
    case PC_LOGNORMAL_ROWS: lognormal_rows(model, in); break;
    case PC_LOGLOGISTIC_ROWS: loglogistic_rows(model, in); break;
    }
}

INLINE const double *skip(const double *values, int64_t count) {
    return values ? values + count : NULL;
}

INLINE pc_response response_from(const pc_response *all, int64_t row) {
    return (pc_response){all->y + row,
                         skip(all->low, row),
                         skip(all->high, row),
                         skip(all->entry, row),
                         skip(all->frequencies, row),
                         values_or_ones(all->variance_weights, row)};
}

INLINE void predict(const pc_predictor *predictor, const double *coefficients, int64_t start,
                    int64_t rows, double *out) {
    const int is_level = is_constant(predictor);
    const double shift = predictor->shift + (is_level ? coefficients[0] : 0);
    const double *offset = skip(predictor->offset, start);
    for (int64_t i = 0; i < rows; i += WIDTH)
        v_store(out + i, shift + (offset ? v_load_upto(offset + i, rows - i) : v_set(0)));
    if (!is_level) pigcore__add_combination(predictor->design, coefficients, start, rows, out);
}

static void add_column_sums(const pc_regression *model, const pc_row_derivatives *block, int mode,
                            int64_t start, int64_t rows, pc_regression_sums *sums) {
    /* pigcore__add_cross fills only a triangle when given one pointer twice. The copies keep the
     * pointers distinct for the mixed block, even if both predictors have the same design. */
    const pc_design first = *model->predictors[0].design, second = *model->predictors[1].design;
    const int64_t p = first.count, k = p + second.count;
    double *mixed = sums->information + p * k;
    pigcore__add_products(&first, block->score[0], start, rows, sums->score);
    pigcore__add_products(&second, block->score[1], start, rows, sums->score + p);
    if (mode == PC_SCORE_ALONE) return;
    pigcore__add_cross(&first, block->information[0], &first, start, rows, sums->information, k);
    pigcore__add_cross(&second, block->information[1], &first, start, rows, mixed, k);
    pigcore__add_cross(&second, block->information[2], &second, start, rows, mixed + p, k);
}

KERNEL(void, pigcore__regression_add,
       (const pc_regression *model, const double *coefficients, int mode, int64_t start,
        int64_t stop, pc_regression_sums *sums),
       (model, coefficients, mode, start, stop, sums)) {
    const pc_regression local = *model;
    _Alignas(64) double predictors[2][PC_BLOCK_ROWS];
    pc_row_derivatives block;
    for (; start < stop; start += PC_BLOCK_ROWS) {
        const int64_t rows = tile_size(stop - start, PC_BLOCK_ROWS);
        predict(local.predictors, coefficients, start, rows, predictors[0]);
        predict(local.predictors + 1, coefficients + local.predictors->design->count, start, rows,
                predictors[1]);
        for (int64_t j = 0; j < rows; j += TILE_SIZE) {
            row_tile tile = {
                .n = tile_size(rows - j, TILE_SIZE),
                .place = j,
                .modified = mode == PC_MODIFIED_HESSIAN,
                .response = response_from(&local.response, start + j),
                .first = predictors[0] + j,
                .second = predictors[1] + j,
                .out = &block,
            };
            law_rows(&local, &tile);
            sums->loglik += v_sum(tile.loglik);
            for (int k = 0; k < 2; k++) sums->curvatures[k] += v_sum(tile.curvatures[k]);
        }
        if (mode != PC_NO_DERIVATIVES) add_column_sums(&local, &block, mode, start, rows, sums);
        if (sums->row_logliks)
            memcpy(sums->row_logliks + start, block.loglik, rows * sizeof(double));
        for (int k = 0; k < 2 && sums->row_scores[k]; k++)
            memcpy(sums->row_scores[k] + start, block.score[k], rows * sizeof(double));
    }
}
