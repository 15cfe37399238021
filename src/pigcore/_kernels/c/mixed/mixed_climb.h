/* The search over the parameters of a mixed model. mixed_climb.c describes its method, and R. */
#pragma once

#include "mixed/marginal.h"

/* LAPACK's eigenvalues need this many values of work space for each parameter. */
enum { PC_EIGEN_WORK = 40 };

typedef struct {
    const pc_mixed_model *model;
    pc_mixed_state *state;
    int k;
    double loglik;
    double *point, *gradient, *root; /* the accepted parameters, the gradient there, and R */
    double *trial, *trial_gradient, *move;
    double *direction, *change; /* a step and the fall in the gradient, in R's coordinates */
    double *least_scales;       /* for each free entry, the error of one level's own estimate */
    double *curvatures, *eigen_work, *matrix, *old_root;
    double *first_start, *best_point; /* for a fit with several climbs */
} pc_mixed_search;

static inline int pc_is_diagonal(const pc_mixed_model *model, int64_t entry) {
    return model->free_rows[entry] == model->free_columns[entry];
}

/* Climbs from `s->point` and the mode in the state, and leaves both at the peak. The log-likelihood
 * lacks its terms in y alone. */
int pigcore__climb_mixed(pc_mixed_search *s, int max_iter, pc_mixed_fit *fit);
