/* The likelihood of a censored sample, and a law's tails and quantiles. Derivatives are by the
 * intercept, by relative changes in the slope, and by the log shape. */
#pragma once

#include "lifetimes/censored.h"

typedef struct {
    double value, gradient[PC_COORDINATES], hessian[PC_COORDINATES][PC_COORDINATES];
} pc_terms;

/* A law at one time. `rate` is the derivative of the log odds of failure by y. */
typedef struct {
    pc_terms log_odds;
    double rate, log_survival;
} pc_odds;

/* Whether a law has a free shape. The kernels of those that do are in censored_shaped.simd.c, and
 * the rest in censored_unshaped.simd.c. A new law also joins EACH_LAW in one of those files. */
static inline int pc_has_shape(pc_law law) {
    switch (law) {
    case PC_GAMMA:
    case PC_DAGUM: return 1;
    case PC_WEIBULL:
    case PC_FRECHET:
    case PC_KUMARASWAMY:
    case PC_LOGLOGISTIC:
    case PC_LOGNORMAL:
    case PC_IG:
    case PC_POWER: break;
    }
    return 0;
}

#define PC_IN_BOTH_SETS(type, name, parameters)                                                    \
    type pigcore__##name##_shaped parameters;                                                      \
    type pigcore__##name##_unshaped parameters
#define PC_KERNEL_FOR(of, name)                                                                    \
    (pc_has_shape((of)->law) ? pigcore__##name##_shaped : pigcore__##name##_unshaped)

/* Adds the log-likelihood of the rows. */
PC_IN_BOTH_SETS(void, add,
                (const pc_censored_law *law, pc_censoring kind, const pc_censored_rows *rows,
                 double upper, pc_terms *sums));
PC_IN_BOTH_SETS(void, odds, (const pc_censored_law *law, double y, double upper, pc_odds *out));

/* For numerics/modified_root.h. The first writes the rows' motions, and returns the largest density
 * of y at a bound. The second adds each entry of the canonical parameter, with its gradient. */
PC_IN_BOTH_SETS(double, motions,
                (const pc_censored_law *law, pc_censoring kind, const pc_censored_rows *rows,
                 double upper));
PC_IN_BOTH_SETS(void, canonical,
                (const pc_censored_law *law, pc_censoring kind, const pc_censored_rows *rows,
                 double upper, double step, pc_terms *sums));

/* Adds `step` to the log shape. For Dagum's law, with the shape a, the intercept and slope move
 * too, along the likelihood's ridge, on which (t - log(1 + a))/(1 + 1/a) is fixed. The functions
 * below give their derivatives by such a move. */
static inline pc_censored_law pc_reshaped(pc_censored_law law, double step) {
    if (law.law == PC_DAGUM) {
        const double a = exp(law.log_shape), stretch = 1 + expm1(-step) / (1 + a);
        law.intercept = stretch * (law.intercept - log1p(a)) + log1p(a * exp(step));
        law.slope *= stretch;
    }
    law.log_shape += step;
    return law;
}

/* The log-likelihood, which is NaN if rounding has swamped it, or once the sample is `stopped`.
 * `rounding` receives a change in it that rounding could cause. */
pc_terms pigcore__censored_terms(pc_censored *sample, const pc_censored_law *law, double *rounding);

pc_odds pigcore__censored_odds(const pc_censored_law *law, double y, double upper);

/* Finds the sample's motions under `law`, and returns the step for differences along them. */
double pigcore__censored_motions(pc_censored *sample, const pc_censored_law *law);

/* The canonical parameter, in the coordinates of the motions. */
void pigcore__censored_canonical(pc_censored *sample, const pc_censored_law *law, double step,
                                 pc_terms entries[PC_COORDINATES]);

/* The y at which a law's cdf is p. */
double pigcore__censored_quantile(const pc_censored_law *law, pc_shares p, double upper);

/* Sets the intercept so that the cdf at the anchor is p, and returns the log odds there. */
pc_terms pigcore__hold_quantile(pc_censored_law *law, pc_shares p, double upper);
