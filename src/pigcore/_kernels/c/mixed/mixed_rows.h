/* The passes of a mixed model over its rows. Each returns -1 if it is interrupted. */
#pragma once

#include "mixed/mixed.h"

/* Writes X beta, plus the offset unless that is NULL. */
int pigcore__set_fixed_part(const pc_mixed_model *model, const double *beta, const double *offset,
                            double *out, const pc_checkpoints *checks);

/* Sets the rows' derivatives, the half deviance and the score sums, given b in `state->effects`. The
 * half deviance is NaN if some mean is not valid. */
int pigcore__mixed_derivatives(const pc_mixed_model *model, pc_mixed_state *state);

/* Writes Z' times a value for each row. */
int pigcore__level_sums(const pc_mixed_model *model, const double *values, double *out,
                        const pc_checkpoints *checks);

/* Writes H - I to `state->factor`. If `is_modified`, each row's curvature is taken as positive. */
int pigcore__assemble_curvature(const pc_mixed_model *model, int is_modified, pc_mixed_state *state);

/* Differentiates -log det(H)/2 with u held still, given `state->inverse`. Each of `state->skews`
 * becomes the derivative by that row's predictor, and `state->traces` is minus that by Lambda. */
int pigcore__differentiate_determinant(const pc_mixed_model *model, pc_mixed_state *state);

/* With e = `state->skews` - W Z `state->effects`, writes Z'e to `state->sums`, and adds X'e to
 * `by_beta`. */
int pigcore__project_rows(const pc_mixed_model *model, pc_mixed_state *state, double *by_beta);

/* Integrates each level by quadrature around its mode, and sets `total` to the sum over the levels
 * of log(integral) + log det(H)/2, without the terms that are free of u.
 *
 * The scores, the slopes, the half deviance and `state->direct` become their means over the nodes.
 * The leading blocks of the inverse get the matrices N of blocked_factor.h, through which the
 * gradient allows for the nodes' moving with H. */
int pigcore__integrate_levels(const pc_mixed_model *model, pc_mixed_state *state, double *total);
