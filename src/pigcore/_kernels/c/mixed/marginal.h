/* The marginal log-likelihood of a mixed model, and its exact gradient. */
#pragma once

#include "mixed/mixed.h"

/* Where the search for the mode starts. */
typedef enum {
    PC_FROM_LAST, /* `state->modes` */
    PC_FROM_NEAR, /* the same, and the last factor is of nearly the same H, so it serves at first */
    PC_FROM_DATA  /* the effects that best fit link(y) */
} pc_mode_start;

/* Finds a mode of the effects for these parameters, and factors H there. Returns 1, or 0 if none was
 * found, or -1 if interrupted. */
int pigcore__find_mode(const pc_mixed_model *model, pc_mixed_state *state, const double *parameters,
                       pc_mode_start start);

/* h at `state->modes`, without the terms that are free of u. It holds after `pigcore__find_mode`. */
double pigcore__mode_height(const pc_mixed_model *model, const pc_mixed_state *state);

/* A row's likelihood levels off as its mean grows, so a group's effect may have a lesser mode near 0
 * while its rows' means are far too large. This returns whether the rows of some level have a
 * negative curvature in all, as they then do. */
int pigcore__may_have_other_modes(const pc_mixed_model *model, pc_mixed_state *state);

/* Writes link(y) less `state->fixed_part`. */
void pigcore__link_residuals(const pc_mixed_model *model, const pc_mixed_state *state, double *out);

/* Sets the log-likelihood, without its terms in y alone, and its gradient. It is NaN if no mode was
 * found. */
int pigcore__marginal(const pc_mixed_model *model, pc_mixed_state *state, const double *parameters,
                      pc_mode_start start, double *loglik, double *gradient);

/* After a mode is found, writes the information about beta that h has once u is maximised out. */
int pigcore__fixed_information(const pc_mixed_model *model, pc_mixed_state *state, double *out);

static inline double pc_inner_product(int64_t count, const double *a, const double *b) {
    double sum = 0;
    for (int64_t i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
}
