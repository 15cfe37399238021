/* The motions and the canonical parameter of numerics/modified_root.h, for PIG samples. An
 * observation moves in logit(x), with each of logit(eta) and log(phi). */
#pragma once

#include "distributions/reference_laws.h"
#include "pig/pig_profile_lanes.h"

/* Room for the motions of a block's samples in one vector, or of a part of a lone sample. */
enum { PC_MAX_MOTIONS = 8 * PC_MAX_LANE_SIZE };

typedef struct {
    _Alignas(64) double by_logit[PC_MAX_MOTIONS], by_log_phi[PC_MAX_MOTIONS];
} pc_pig_motions;

/* Finds the motions of n values under the law at the peak. */
void pigcore__pig_motions(int64_t n, const double *x, double eta, double eta_c, double phi,
                          pc_pig_motions *out);

/* Adds their terms under another law to the two `values`, and to the `jacobian` of those. */
void pigcore__pig_add_canonical(int64_t n, const double *x, const pc_pig_motions *motions,
                                double eta, double eta_c, double phi, double *values,
                                double *jacobian);

/* Replaces each plain signed root by r*, given the fits with the mean `held`. Adds to `unfinished`
 * the lanes in which r* must be interpolated, or does not exist. */
void pigcore__pig_modified_root_lanes(const pc_lanes *samples, const pc_pig_lane_fits *peaks,
                                      const pc_pig_lane_fits *held, double roots[PC_BLOCK],
                                      pc_lane_set *unfinished);

/* As pigcore__pig_profile_lanes, for the two ends by r*. An infinite root leaves its end open. */
void pigcore__pig_modified_end_lanes(const pc_pig_lane_profiles *profiles, pc_ends roots,
                                     double low_shifts[PC_BLOCK], double high_shifts[PC_BLOCK],
                                     pc_lane_set *unfinished);
