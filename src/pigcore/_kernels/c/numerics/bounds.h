/* What is asked of a profile likelihood, and what it answers. */
#pragma once

#include <math.h>

/* The quantity to bound: a quantile, the chance of outliving a time, or IG's mean or lam. */
typedef enum { PC_NOTHING, PC_QUANTILE, PC_MEAN, PC_LAM, PC_SURVIVAL } pc_target;

/* Every field is a double, so that a batch of requests is a plain table. */
typedef struct {
    double target;
    double at; /* a quantile's probability, or the time to outlive */
    /* The signed root of the likelihood-ratio statistic at the lower and at the upper end. An
     * infinite one leaves that end open. */
    double roots[2];
    double is_modified; /* whether the roots are values of the modified root r* */
} pc_bound_request;

/* What may be amiss with an interval. These are bits, of which several may be set. */
enum {
    PC_FIT_FAILED = 1,  /* The maximum was not found, so all is NaN. */
    PC_FIT_AT_EDGE = 2, /* The likelihood is highest at an edge where no unit outlives any time. */
    PC_END_FAILED = 4,  /* The constrained fits near an end failed, so that end is NaN. */
    PC_UNMODIFIED = 8   /* The modified root does not exist at an end, which is the plain one. */
};

typedef struct {
    double estimate, ends[2], doubts;
    double failures; /* a sample's units, less its larger group of left- or right-censored ones */
} pc_bounds;

/* The derivative along the motions of modified_root.h is a central difference. Its step in log time
 * is this over the largest density of a log time, or over 0.3 if that is more. */
#define PC_MOTION_STEP 2e-5

/* A bound whose log-density is below this does not change the likelihood by moving. Its motion,
 * which would be lost in rounding, is taken as 0. */
#define PC_LEAST_LOG_DENSITY (-500.0)

/* Turns a result on the scale of the search into a probability, or else a multiple of `unit`. */
static inline double pc_from_search_scale(pc_target target, double value, double unit) {
    if (target == PC_SURVIVAL) return value < -700 ? exp(value) : 1 / (1 + exp(-value));
    return fabs(value) < 700 ? unit * exp(value) : exp(value + log(unit));
}
