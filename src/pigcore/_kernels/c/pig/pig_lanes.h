/* PIG fits of a block of short samples, with one fit in each vector lane.
 *
 * The lanes use the starting values and Newton steps of pig_solver.h. They have no line search, and
 * so need the log-likelihood only in the last pass. A fit is left unfinished, for that solver, if
 * it meets a region that is not concave, takes many steps, or may have a second peak. */
#pragma once

#include "simd/lanes.h"

enum { PC_MAX_LANE_GROUPS = 8 };

/* The slowest lane holds up its vector, and a search that needs more steps than this is rare. */
enum { PC_MAX_LANE_STEPS = 12 };

/* One or more groups with their own means and a common phi, as in pc_model. */
typedef struct {
    const pc_lanes *samples;
    int64_t n_samples;       /* at most PC_MAX_LANE_GROUPS */
    int is_pooled;           /* whether they make one group */
    const double *eta, *phi; /* what is fixed, with a value for each lane, or NULL */
    int64_t max_iter;
    double tolerance; /* of the estimates; the log-likelihood is good to about its cube */
    double depth;     /* how far below the highest peak another would matter */
} pc_pig_lane_model;

/* One group's results, lane by lane. Only those of the first group have the covariance. */
typedef struct {
    double eta[PC_BLOCK], eta_c[PC_BLOCK], phi[PC_BLOCK], loglik[PC_BLOCK], n_iter[PC_BLOCK];
    double var_logit[PC_BLOCK], cov[PC_BLOCK], var_log_phi[PC_BLOCK];
    double lowest[PC_BLOCK], highest[PC_BLOCK]; /* of the group's values */
} pc_pig_lane_fits;

/* Fills an element of `out` for each group, and returns the fits that it leaves unfinished. It
 * leaves 1/sqrt(x (1 - x)) in the samples' `spare`. */
pc_lane_set pigcore__pig_fit_lanes(const pc_pig_lane_model *model, pc_pig_lane_fits *out);
