/* The three-parameter IG law: x - shift ~ IG(mu, lam). */
#pragma once

#include "lifetimes/families.h"

/* `boundary` marks the normal limit, where of the estimates only `mean`, `sd` and `loglik` are
 * finite. `is_unbounded` is nonzero if ties at the smallest value leave the likelihood with no
 * maximum. `mu_se` and `lam_se` are conditional on the shift. A unit error in the shift moves mu by
 * -1, and lam by `lam_on_shift`. `dragged` says that one extreme value decides the shift. */
typedef struct {
    double shift, mu, lam, loglik, mean, sd;
    double shift_se, mu_se, lam_se, lam_on_shift;
    double boundary, is_unbounded, dragged;
} pc_shifted_fit;

/* Overwrites sample->y, the observations. Returns -1 if the checkpoint stopped it. */
int pigcore__fit_shifted(pc_log_sample *sample, pc_shifted_fit *fit);
