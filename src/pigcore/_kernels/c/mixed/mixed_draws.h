/* Responses drawn from a mixed model, each with new random effects. */
#pragma once

#include "random/stream.h"
#include "regression/regression.h"

/* A row's predictor is its fixed part, plus each of its `loadings` times a standard normal effect.
 * `loadings` and `places` have a row of n for each column, and `places` picks the effects. */
typedef struct {
    pc_link link;
    double lam;
    int64_t n, n_columns, n_effects;
    const double *fixed_part, *loadings;
    const int32_t *places;
} pc_mixed_law;

/* Draws a response for each row. The effects of a row whose mean is not positive and finite are
 * drawn again. Returns 1, or 0 if that kept happening, or -1 if interrupted. `work` has room for
 * 2 n_effects values. */
int pigcore__draw_mixed(const pc_mixed_law *law, pc_stream *stream, double *work, double *out,
                        const pc_checkpoints *checks);
