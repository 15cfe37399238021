/* The profile likelihood of logit(eta) in one PIG sample, or of log(phi) if that is
 * call->parameter. Its signed roots are positive above the estimate. */
#pragma once

#include "pig/pig_fits.h"

static inline int pc_is_for_phi(const pc_call *call) { return call->parameter == PIGCORE_PHI; }

static inline pc_pig_peak pc_highest_peak(const pc_pig_fit *fit) {
    const pc_group *best = fit->groups;
    return (pc_pig_peak){best->eta, best->eta_c, best->phi, fit->loglik};
}

/* The value of the parameter that lies `shift` from a peak, in logit(eta) or log(phi). */
static inline double pc_shifted(const pc_call *call, pc_pig_peak peak, double shift) {
    return pc_is_for_phi(call) ? peak.phi * exp(shift)
                               : peak.eta / (peak.eta + peak.eta_c * exp(-shift));
}

static inline double pc_standard_error(const pc_call *call, const pc_pig_fit *fit) {
    return sqrt(pc_is_for_phi(call) ? fit->var_log_phi : fit->var_logit);
}

/* An end lies `shift` from the peak whose profile reaches it. `nearest` is the constrained fit that
 * the search made last. */
typedef struct {
    pc_pig_peak peak, nearest;
    double shift;
} pc_pig_end;

/* Finds the outermost point at which the plain signed root is `root`. Its shift is NaN if a fit
 * fails, and infinite if the profile never falls so far. */
int pigcore__pig_profile_end(const pc_call *call, const pc_pig_fit *fit, double root,
                             pc_pig_end *end);

/* Finds the shifts from the highest peak at which the modified root r* has these values. Sets
 * `is_unmodified` if r* does not exist at an end, which is then the plain one. */
int pigcore__pig_modified_ends(const pc_call *call, const pc_pig_fit *fit, pc_ends roots,
                               pc_ends *shifts, int *is_unmodified);

/* r* at the fit with the mean `held`, whose plain root is `root`. It is NaN if it does not exist.
 */
int pigcore__pig_modified_root(const pc_call *call, const pc_pig_fit *fit, const pc_pig_fit *held,
                               double root, double *modified);
