/* Maximum likelihood for censored lifetimes, on y = log(x/unit) - centre. */
#pragma once

#include <stddef.h>

#include "lifetimes/families.h"
#include "numerics/bounds.h"
#include "numerics/solver.h"

/* The kinds of row. Late entry (left truncation) divides a unit's likelihood by its chance of
 * surviving to the entry time. So an entry time is stored as a right-censored row with a negative
 * count. */
typedef enum { PC_EXACT, PC_LEFT, PC_RIGHT, PC_ENTRY, PC_INTERVAL } pc_censoring;
enum { PC_CENSORINGS = PC_INTERVAL + 1 };

/* The coordinates of a law: see `pc_censored_law`. */
enum { PC_INTERCEPT, PC_SLOPE, PC_SHAPE, PC_COORDINATES };

/* Rows of one kind, each standing for `count` observations. Only an interval has `high`, and the
 * logarithm of its width in y. */
typedef struct {
    int64_t n;
    double *y, *count, *high, *log_width;
    /* Only the modified likelihood root needs these: each row's own entry time, if there are any,
     * and how y and an interval's width move with each coordinate when the cdf is held fixed.
     * numerics/modified_root.h calls those rates motions. */
    double *entry, *motions[2][PC_COORDINATES];
} pc_censored_rows;

enum { PC_ENTRY_BINS = 64 };

typedef struct {
    pc_censored_rows rows[PC_CENSORINGS];
    /* If there are many entry times, these few rows approximate them until the search is near a
     * maximum. Otherwise n is 0. */
    struct {
        int64_t n;
        double y[2 * PC_ENTRY_BINS], count[2 * PC_ENTRY_BINS];
    } binned_entries;
    double nobs, unit, centre;
    /* The number of units, without the left-censored or the right-censored ones, whichever are
     * more. A crowd of those adds little to the log-likelihood, or to its rounding error. */
    double size;
    double sum_of_logs;  /* of the exact x */
    double rms, max_abs; /* of the bounds in y, with any that are far beyond the rest drawn in */
    double highest_low;  /* the highest lower bound, which a law's support must reach */
    int may_end_there;   /* whether only exact values lie that high, so the support may end there */
    double upper;        /* Kumaraswamy's bound */
    double first_entry;  /* the earliest entry; -infinity if some unit was watched from age 0 */
    pc_checkpoints checkpoints;
    int stopped;
} pc_censored;

/* Why a sample has no maximum, or cannot be fitted. PC_COMMON_POINT means that one value lies
 * within the bounds of every row. For PC_NO_TREND, see `has_trend` in censored_sample.c. */
typedef enum {
    PC_HAS_MAXIMUM,
    PC_NO_FAILURE,
    PC_ALL_LEFT,
    PC_COMMON_POINT,
    PC_NO_TREND,
    PC_BEYOND_UPPER
} pc_obstacle;

/* n rows of bounds. Each stands for `counts` units that entered at `entry`; both may be NULL. */
typedef struct {
    int64_t n;
    const double *low, *high, *counts, *entry;
} pc_observations;

/* The doubles of work space for each row, without the modified root and with it. */
enum { PC_CENSORED_SPACE = 6, PC_MODIFIED_SPACE = 13 };

/* Fills `sample` from the observations, sorted by kind of censoring into `work`. `upper` is
 * Kumaraswamy's bound, and is infinite for the other families. */
pc_obstacle pigcore__read_censored(pc_law family, const pc_observations *given, double upper,
                                   int is_for_modified_root, double *work, pc_censored *sample);

/* A law in the parameters of the search. The variable t = intercept + slope (y - anchor) has the
 * family's standard law, and most of the log-likelihoods are concave in the intercept and slope.
 * For Kumaraswamy, t is the log cumulative hazard far below the bound. For IG, the intercept is
 * a = r (x - mu)/mu and the slope is r = sqrt(lam/x), both at the anchor. Only the gamma and Dagum
 * laws also need `log_shape`. */
typedef struct {
    pc_law law;
    double anchor, intercept, slope, log_shape;
} pc_censored_law;

/* Plain steps give up on an IG law once (intercept + slope)/slope, the anchor's time over the mean,
 * is below this. They are then heading for the Levy law. */
#define PC_LEAST_DRIFT 1e-6

/* A probability and its complement, which keeps its digits where the first rounds to 1. */
typedef struct {
    double below, above;
} pc_shares;

static inline double pc_log_below(pc_shares p) {
    return p.below < 0.5 ? log(p.below) : log1p(-p.above);
}

/* What a profile likelihood holds fixed. To fix the chance of outliving some time at s, a
 * constraint makes that time the quantile of probability 1 - s. */
typedef struct {
    pc_target target;
    pc_shares p;
    double y; /* the logarithm of the quantile, the mean or lam */
} pc_constraint;

/* The result of a search for a maximum. `is_levy` marks the IG law's limit of infinite mean.
 *
 * With late entry the likelihood may rise for ever, toward laws under which almost no unit would
 * survive to its entry time. A search that heads there is `at_edge`, and has not converged. */
typedef struct {
    pc_censored_law law;
    double loglik;
    int converged, is_levy, at_edge;
} pc_peak;

/* Maximises the likelihood over a family and its limiting laws. With a constraint, `near` must be
 * a maximum under a similar one, or under none; otherwise it is NULL. */
pc_peak pigcore__maximise_censored(pc_law family, pc_censored *sample,
                                   const pc_constraint *constraint, const pc_peak *near);

/* Writes the estimates and their errors at a maximum with no constraint. */
void pigcore__report_peak(pc_law family, pc_censored *sample, const pc_peak *peak,
                          pc_estimates *out);

/* Estimates a target and finds its profile-likelihood interval, in the units of x. */
void pigcore__profile_interval(pc_law family, pc_censored *sample, const pc_bound_request *request,
                               pc_bounds *out);

/* The same two for a block of samples, given as their lower and upper bounds, each of which is
 * overwritten. They take the samples that are exact or right-censored, for the families without a
 * shape or an upper end, and return the set of those that they leave unfinished. */
pc_lane_set pigcore__fit_censored_lanes(pc_law family, const pc_lanes *bounds, pc_estimates *out);
pc_lane_set pigcore__profile_lanes(pc_law family, const pc_lanes *bounds,
                                   const pc_bound_request *requests, pc_bounds *out);
