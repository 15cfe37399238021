/* What a law's kernel is given for a tile of rows, and how it hands back their terms. */
#pragma once

#include "numerics/column_blocks.h"
#include "regression/regression.h"

/* A row's log-likelihood, with its gradient and Hessian in the two predictors. The Hessian's
 * entries are by the first twice, by both, and by the second twice. */
typedef struct {
    vdouble loglik, gradient[2], hessian[3];
} row_terms;

#define EACH_TERM(apply)                                                                           \
    apply(loglik) apply(gradient[0]) apply(gradient[1]) apply(hessian[0]) apply(hessian[1])        \
        apply(hessian[2])

/* A tile of n rows: their inputs, where their derivatives go, and their running sums. */
typedef struct {
    int64_t n, place; /* The tile begins at `place` in `out`. */
    int modified;
    pc_response response; /* Its variance weights are never NULL. */
    const double *first, *second;
    pc_row_derivatives *out;
    vdouble loglik, curvatures[2];
} row_tile;

#define LOAD(tile, field, i) v_load_upto((tile)->field + (i), (tile)->n - (i))

/* Whether a predictor is the same in every row, as an intercept alone is. */
INLINE int is_constant(const pc_predictor *predictor) {
    const pc_design *x = predictor->design;
    return !predictor->offset && x->count == 1 && x->blocks->storage == PC_DENSE &&
           !x->blocks->values;
}

/* Records the terms of the vector of rows that starts at i, times their frequencies: it adds to the
 * tile's sums, and stores each row's own. */
INLINE void record_rows(row_terms row, int64_t i, row_tile *tile) {
#define REPEAT(term) row.term *= LOAD(tile, response.frequencies, i);
    if (tile->response.frequencies) {
        EACH_TERM(REPEAT)
    }
#define DROP_SPARE_LANES(term) row.term = v_or_zero(v_first_lanes(tile->n - i), row.term);
    if (RARELY(tile->n - i < WIDTH)) {
        EACH_TERM(DROP_SPARE_LANES)
    }
    tile->loglik += row.loglik;
    tile->curvatures[0] += v_abs(row.hessian[0]), tile->curvatures[1] += v_abs(row.hessian[2]);
    if (RARELY(tile->modified)) {
        row.hessian[0] = -v_abs(row.hessian[0]), row.hessian[1] = v_set(0);
        row.hessian[2] = -v_max(v_abs(row.hessian[2]), 0.5 * v_abs(row.gradient[1]));
    }
    i += tile->place;
    v_store(tile->out->loglik + i, row.loglik);
    UNROLLED for (int k = 0; k < 2; k++) v_store(tile->out->score[k] + i, row.gradient[k]);
    UNROLLED for (int k = 0; k < 3; k++) v_store(tile->out->information[k] + i, -row.hessian[k]);
}
