/* Fits of one or more PIG samples under a constraint, alone or with a fit in each vector lane.
 *
 * eta is the mean, eta_c is 1 - eta, and phi is the precision, so theta1 = eta phi and
 * theta2 = eta_c phi. A peak is a local maximum of the likelihood. */
#pragma once

#include "numerics/call.h"
#include "pig/pig_lanes.h"
#include "pig/pig_solver.h"

typedef enum {
    PC_FIXED_MEAN, /* all groups as one sample, with a given mean */
    PC_FIXED_PHI,  /* all groups as one sample, with a given phi */
    PC_POOLED,     /* all groups as one sample */
    PC_COMMON_PHI, /* a mean for each group */
    PC_SEPARATE,   /* a mean and a phi for each group */
    PC_SYMMETRIC   /* for the inflated law: the mean 1/2, with equal masses at 0 and 1 */
} pc_structure;

static inline int pc_is_pooled(pc_structure structure) {
    return structure != PC_COMMON_PHI && structure != PC_SEPARATE;
}

/* A fit. The caller points `groups` at room for the estimates: one element if the structure is
 * pooled, and otherwise one for each sample. */
typedef struct {
    pc_group *groups;
    double loglik;
    double var_logit, cov, var_log_phi; /* of logit(eta) and log(phi), in a pooled fit */
    int64_t n_iter;
    int converged, multimodal, dragged;
    pc_model model; /* the last model fitted; PC_SEPARATE fits one for each group */
} pc_pig_fit;

static inline pc_solver pc_solver_of(const pc_call *call) {
    const int use_mm = call->options.method == PIGCORE_MM;
    const int64_t max_iter = call->options.max_iter ? call->options.max_iter
                             : use_mm               ? 100000
                                                    : 200;
    return (pc_solver){use_mm, max_iter, call->checkpoints, NULL};
}

/* Fits `count` samples. `fixed` is the mean or phi that the structure fixes; for compositions, a
 * fixed mean must already be in solver->parts. Other peaks are sought down to `depth` below the
 * highest log-likelihood. */
int pigcore__pig_fit(pc_structure structure, const pc_sample *samples, int64_t count, double fixed,
                     double depth, const pc_solver *solver, pc_pig_fit *fit);

/* Sets `dragged`, for a fit with a group for each sample. A fit under a false null hypothesis is
 * far from the data too and would only seem dragged, so it is not checked. */
void pigcore__pig_check_dragged(const pc_sample *samples, int64_t count, pc_pig_fit *fit);

/* The fits of a block, each of `count` samples. The lanes leave some `unfinished`, for
 * pigcore__pig_fit. */
typedef struct {
    const pc_lanes *samples;
    int64_t count;
    pc_structure structure;
    pc_lane_set unfinished, dragged;
    pc_pig_lane_fits groups[PC_MAX_LANE_GROUPS];
} pc_block_fits;

/* As pigcore__pig_fit, with a `fixed` value for each lane. It stops once the estimates are within
 * `tolerance`. It leaves every fit unfinished if the solver uses MM, or if there are too
 * many groups. */
void pigcore__pig_fit_block(pc_structure structure, const pc_lanes *samples, int64_t count,
                            const double *fixed, double depth, const pc_solver *solver,
                            double tolerance, pc_block_fits *fits);

/* Sets `dragged` for the finished fits of a block, as pigcore__pig_check_dragged does for one. */
void pigcore__pig_check_block_dragged(pc_block_fits *fits);

/* Copies out one finished fit. */
void pigcore__take_lane(const pc_block_fits *fits, int64_t lane, pc_pig_fit *fit);

/* What is reported of every kind of fit. Python reads the results of this library as doubles. */
typedef struct {
    double loglik, converged, n_iter, multimodal, dragged;
} pc_outcome;

static inline pc_outcome pc_outcome_of(const pc_pig_fit *fit) {
    return (pc_outcome){fit->loglik, fit->converged, fit->n_iter, fit->multimodal, fit->dragged};
}

/* What is reported of a pooled fit. `cov` is that of theta1 and theta2. */
typedef struct {
    double theta1, theta2, eta, phi, eta_se, phi_se, nobs;
    double cov[2][2];
    pc_outcome outcome;
} pc_pig_estimates;

void pigcore__pig_report(const pc_pig_fit *fit, pc_pig_estimates *out);

/* The whole procedure for one sample, whose mean is fixed unless `eta` is NaN. */
int pigcore__pig_fit_sample(const pc_call *call, const pc_sample *sample, double eta,
                            pc_pig_estimates *out);

/* The same for a block, with an `eta` for each lane, of which all or none are NaN. Returns the
 * lanes that it leaves unfinished. */
pc_lane_set pigcore__pig_fit_samples(const pc_call *call, const pc_lanes *samples,
                                     const double *eta, pc_pig_estimates *out);
