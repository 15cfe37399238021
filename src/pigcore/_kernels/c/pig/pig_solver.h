/* Maximum likelihood for PIG samples, by safeguarded Newton steps in (logit eta, log phi) or by the
 * minorise-maximise (MM) algorithm.
 *
 * Compositions take the same steps, and composition_means.h handles their means. Both methods test
 * convergence on the score, scaled by the curvature. The length of an MM step is no guide, since it
 * is about 1/phi of the distance that remains. Measured errors are in docs/accuracy.md. */
#pragma once

#include "pig/composition_means.h"
#include "pig/pig_likelihood.h"

#define PC_NEWTON_TOLERANCE 1e-10
#define PC_MAX_STEP 3.0 /* in logit(eta) or log(phi) */

/* The slots for a group's saved means: before the last step, at the highest peak so far, and at the
 * point from which the scan over phi resumes. */
typedef enum { PC_LAST, PC_BEST, PC_SCAN } pc_slot;

typedef struct {
    const pc_sample *samples; /* one sample, or several that are pooled */
    int64_t n_samples, n;
    pc_parts *parts;                     /* the mean of compositions; NULL for proportions */
    double eta, eta_c;                   /* the mean (or its largest part), and 1 less that */
    double phi;                          /* the precision, once the fit is done */
    pc_pig_sums sums;                    /* the likelihood's terms at the current estimates */
    pc_pig_sums peak_sums;               /* those at a peak, while it is probed */
    double step, curvature;              /* the Newton step in logit(eta), and its denominator */
    double score_gain, information_loss; /* in log(phi), from profiling out the mean */
    double saved[PC_SCAN + 1][2];
    double tangent; /* the slope of the best logit(eta) in log(phi), in a scan */
} pc_group;

enum { PC_MAX_PEAKS = 4 };

/* A local maximum, with the mean of the first group. */
typedef struct {
    double eta, eta_c, phi, loglik;
} pc_pig_peak;

typedef struct {
    int use_mm;
    int64_t max_iter;
    pc_checkpoints checkpoints;
    pc_parts *parts; /* one for each group of compositions, or NULL */
} pc_solver;

/* One or more groups with their own means and a common phi. */
typedef struct {
    pc_group *groups;
    int64_t count;
    int fixed_eta, fixed_phi;
    double phi, loglik;
    double step;        /* the Newton step in log(phi) */
    double step_size;   /* the fraction of the Newton step that is safe to try */
    double information; /* about log(phi), with the means profiled out */
    int64_t n_iter;
    int converged, n_lower;
    pc_pig_peak lower[PC_MAX_PEAKS]; /* the other peaks that were found */
} pc_model;

#define EACH_GROUP(group, model)                                                                   \
    for (pc_group *group = (model)->groups; group < (model)->groups + (model)->count; group++)

static inline pc_model pc_new_model(pc_group *groups, int64_t count) {
    return (pc_model){.groups = groups, .count = count};
}

/* Sets a group's mean to the one whose logit lies `step` from that of (eta, eta_c). */
static inline void pc_move_mean(pc_group *group, double eta, double eta_c, double step) {
    eta *= exp(step);
    group->eta = eta / (eta + eta_c), group->eta_c = eta_c / (eta + eta_c);
}

void pigcore__set_samples(pc_group *group, const pc_sample *samples, int64_t count,
                          pc_parts *parts);

/* Finds a local maximum, starting from the model's current values. */
int pigcore__pig_maximise(pc_model *model, const pc_solver *solver);

/* Finds the highest peak, with no starting values, and any others up to `depth` below it. */
int pigcore__pig_estimate(pc_model *model, const pc_solver *solver, double depth);

/* The covariance matrix of the estimates of logit(eta) and log(phi), for a model of one group. */
void pigcore__pig_covariance(const pc_model *model, double *var_logit, double *cov,
                             double *var_log_phi);

typedef struct {
    double theta1, theta2;
} pc_thetas;

static inline pc_thetas pc_thetas_of(const pc_group *law) {
    return (pc_thetas){law->eta * law->phi, law->eta_c * law->phi};
}

/* Replaces `thetas` by the result of one MM step for a sample of proportions. Unless `eta` is NaN,
 * the step is to the best law with that mean. The result is NaN if one theta is over 1e100 times
 * the other, since their weights would then underflow, or if the step leaves a double's range. */
int pigcore__mm_step(const pc_sample *sample, double eta, const pc_checkpoints *checkpoints,
                     pc_thetas *thetas);

/* The remaining functions are the solver's steps, which pig_peaks.c also uses. */

/* Starts a group's mean at the sample mean. With `from_logits`, it uses the estimate that suits a
 * small phi, for which logit(eta) is half the mean of logit(x). */
void pigcore__initialise_mean(pc_group *group, int from_logits);

/* Starts the free means at the sample means, and a free phi at the large-phi approximation to its
 * MLE given those means. */
void pigcore__pig_initialise(pc_model *model);
int pigcore__pig_evaluate(pc_model *model, const pc_solver *solver);

/* Solves for the Newton step, and sets `distance` to its scaled length, which measures how far off
 * a maximum is. The groups share only phi, so the Hessian is an arrowhead matrix, and each mean is
 * eliminated separately. */
int pigcore__newton_direction(pc_model *model, const pc_solver *solver, double *distance);

/* Backtracks along the Newton step until the likelihood does not fall, or takes an MM step. */
int pigcore__newton_step(pc_model *model, const pc_solver *solver);

/* Save and restore every group's mean. Restoring also moves the means by `size` times a direction:
 * the scan's tangent for PC_SCAN, and the Newton step for the other slots. */
void pigcore__save_means(pc_model *model, pc_slot slot);
void pigcore__restore_means(pc_model *model, pc_slot slot, double size);
