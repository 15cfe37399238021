/* The blocked Cholesky factor of a mixed model's matrix H, in the layout of `pc_pattern`.
 *
 * With H = [D C; C' B], the factor of the block diagonal D is L, the border becomes G = L^-1 C, and
 * each dense block becomes the factor of its part of S = B - G'G. */
#pragma once

#include "mixed/mixed.h"

/* Turns `state->factor` from H - I into the factor of H, and sets its log-determinant. Returns 1,
 * or 0 if H is not positive definite, or -1 if interrupted. */
int pigcore__factor_blocks(const pc_mixed_model *model, pc_mixed_state *state);

/* Replaces x by H^-1 x. */
void pigcore__solve_blocks(const pc_pattern *pattern, const double *factor, double *x);

/* Writes the entries of H^-1 that lie on the pattern of H to `state->inverse`. Its leading blocks
 * must come holding symmetric matrices N, and each gains L^-T N L^-1. They are 0 except under
 * quadrature. */
int pigcore__invert_blocks(const pc_mixed_model *model, pc_mixed_state *state);

/* The values of scratch space that these need. */
int64_t pigcore__blocks_scratch(const pc_pattern *pattern);
