/* The ends of PIG profile-likelihood intervals for a block of short samples, with one in each
 * vector lane. */
#pragma once

#include "pig/pig_lanes.h"

/* The profiles of logit(eta), or of log(phi), from the `peaks` that pigcore__pig_fit_lanes has just
 * found for `samples`. */
typedef struct {
    const pc_lanes *samples;
    const pc_pig_lane_fits *peaks;
    int is_for_phi;
} pc_pig_lane_profiles;

/* Finds how far the parameter must move from each peak for the signed root of twice the fall in the
 * profile log-likelihood to reach `root`, which is infinite for an open end. Adds to `unfinished`
 * the lanes that plain steps do not settle, and spends no work on those that are already in it. */
void pigcore__pig_profile_lanes(const pc_pig_lane_profiles *profiles, double root,
                                double shifts[PC_BLOCK], pc_lane_set *unfinished);
