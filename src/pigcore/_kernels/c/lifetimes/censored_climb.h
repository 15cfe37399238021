/* Newton's method on a censored likelihood, from one start. */
#pragma once

#include "lifetimes/censored_likelihood.h"

/* The settings of one search. An intercept that is not `free` follows the other coordinates: it
 * keeps the cdf at the anchor equal to p if p is given, and otherwise equals `level` plus `ray`
 * times the slope. */
typedef struct {
    int free[PC_COORDINATES];
    pc_shares p; /* both 0 if there is no such constraint */
    double level, ray;
    double min_slope, max_abs_log_shape;
    int stops_at_domain; /* whether to give up, and not shorten, a step to a negative IG mean */
} pc_climb;

/* The log-likelihood, score and observed information at a point. A coordinate that is not free has
 * the score 0, and the row and column of the identity matrix. */
typedef struct {
    double loglik, rounding, score[PC_COORDINATES], information[PC_COORDINATES][PC_COORDINATES];
} pc_height;

/* The search over a family's own parameters, under a constraint on a quantile or under none. */
pc_climb pigcore__plain_climb(pc_law law, const pc_constraint *constraint);

/* The coordinates that are free at a peak with no constraint. */
static inline pc_climb pc_free_at(const pc_peak *peak) {
    const pc_law law = peak->law.law;
    return (pc_climb){.free = {!peak->is_levy, law != PC_GAMMA, pc_has_shape(law)},
                      .ray = -peak->is_levy};
}

/* The largest multiple of a step, up to `most`, that moves no coordinate too far. */
static inline double pc_step_size(const pc_censored_law *law, const double step[PC_COORDINATES],
                                  double most) {
    double size = smaller(most, (4 + fabs(law->intercept)) / fabs(step[PC_INTERCEPT]));
    size = smaller(size, (step[PC_SLOPE] > 0 ? 3 : 0.7) / fabs(step[PC_SLOPE]));
    return smaller(size, 1.5 / fabs(step[PC_SHAPE]));
}

static inline pc_censored_law pc_moved(pc_censored_law law, const double step[PC_COORDINATES],
                                       double size) {
    law.intercept += size * step[PC_INTERCEPT];
    law.slope *= 1 + size * step[PC_SLOPE];
    return pc_reshaped(law, size * step[PC_SHAPE]);
}

/* Evaluate the likelihood at `law`, and maximise it from `start`. If the intercept is not free,
 * both functions set it as pc_climb describes. */
pc_height pigcore__evaluate_censored(pc_censored *sample, const pc_climb *climb,
                                     pc_censored_law *law);
pc_peak pigcore__climb_censored(pc_censored *sample, const pc_climb *climb, pc_censored_law start);

/* Solves for the Newton step, and returns the squared Newton decrement. It returns infinity if the
 * information was not positive definite, and had to be modified to give an ascent direction. */
double pigcore__censored_step(pc_height at, double step[PC_COORDINATES]);
