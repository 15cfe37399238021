/* Noticing that a few values extremely near 0 or 1 have dragged a PIG fit away from the rest.
 *
 * To reach such values the fitted law widens, until the others crowd into a small part of its mass.
 * Heavy-tailed data that do follow the law have extreme values too, but do not crowd. */
#pragma once

#include "distributions/reference_laws.h"
#include "pig/pig_lanes.h"

enum {
    PC_EXTREME_ODDS =
        30,           /* A value is extreme if its odds differ from the median's by this factor. */
    PC_SUBSAMPLE = 64 /* An evenly spaced subsample of this size is enough to show the crowding. */
};

/* The range of values whose odds are within that factor of the odds of `centre`. `complement` is
 * 1 - centre. */
static inline pc_ends pc_ordinary_range(double centre, double complement) {
    return (pc_ends){centre / (centre + PC_EXTREME_ODDS * complement),
                     1 - complement / (complement + PC_EXTREME_ODDS * centre)};
}

/* How many of `count` sorted values lie below their middle three quarters, and how many above. */
static inline int pc_outer_count(int count) { return count / 8; }

/* Whether part of a sample of n crowds into implausibly little of the fitted law's mass. `mass` is
 * the fitted probability between two order statistics that are `spacings` ranks apart. */
int pigcore__is_concentrated(double mass, int spacings, int n);

/* Whether the sample has extreme values, while the middle of the rest crowd under the fit. */
int pigcore__is_dragged(const pc_sample *sample, double eta, double eta_c, double phi);

/* The same for a block: returns the lanes whose fits are dragged, of those not `skipped`. */
pc_lane_set pigcore__dragged_lanes(const pc_lanes *samples, const pc_pig_lane_fits *fits,
                                   pc_lane_set skipped);
