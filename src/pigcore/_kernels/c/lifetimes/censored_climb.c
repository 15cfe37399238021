/* Newton's method on a censored likelihood, with exact derivatives. */
#include "lifetimes/censored_climb.h"

#include "distributions/laws.h"
#include "numerics/cholesky.h"

enum { MAX_STEPS = 300, MAX_HALVINGS = 50, MAX_POLISHES = 8 };

/* The slope of the Levy law whose cdf at the anchor is p. No IG law with that cdf has a smaller. */
static double least_ig_slope(pc_shares p) {
    double quantile = fmin(p.below, p.above);
    pigcore__ig_quantile(p.below < 0.5 ? 0 : PC_UPPER, 1, &quantile,
                         &(pc_parameters){&(double){INFINITY}, &(double){1}, 0, 0}, &quantile);
    return 1 / sqrt(quantile);
}

pc_climb pigcore__plain_climb(pc_law law, const pc_constraint *constraint) {
    pc_climb climb = {{1, law != PC_GAMMA, pc_has_shape(law)}, .max_abs_log_shape = 100};
    if (constraint->target != PC_QUANTILE) return climb;
    climb.free[PC_INTERCEPT] = 0;
    climb.p = constraint->p;
    if (law == PC_IG) climb.min_slope = least_ig_slope(climb.p);
    return climb;
}

/* Turns the partial derivatives by the slope and the shape into total derivatives, when the
 * intercept changes with them at these `rates`. The intercept's own curvature is left out. */
static void carry_intercept(pc_terms *terms, const double rates[PC_COORDINATES]) {
    const double *by_intercept = terms->hessian[PC_INTERCEPT];
    for (int i = 1; i < PC_COORDINATES; i++) {
        terms->gradient[i] += terms->gradient[PC_INTERCEPT] * rates[i];
        for (int j = 1; j < PC_COORDINATES; j++)
            terms->hessian[i][j] +=
                by_intercept[i] * rates[j] +
                rates[i] * (by_intercept[j] + by_intercept[PC_INTERCEPT] * rates[j]);
    }
}

/* The log-likelihood, with an intercept that keeps the cdf at the anchor equal to p. */
static pc_terms with_quantile_held(pc_censored *sample, pc_shares p, pc_censored_law *law,
                                   double *rounding) {
    pc_terms odds = pigcore__hold_quantile(law, p, sample->upper);
    pc_terms sums = pigcore__censored_terms(sample, law, rounding);
    const double inverse = 1 / odds.gradient[PC_INTERCEPT];
    const double rates[] = {0, -odds.gradient[PC_SLOPE] * inverse,
                            -odds.gradient[PC_SHAPE] * inverse};
    carry_intercept(&odds, rates);
    carry_intercept(&sums, rates);
    for (int i = 1; i < PC_COORDINATES; i++)
        for (int j = 1; j < PC_COORDINATES; j++)
            sums.hessian[i][j] -= sums.gradient[PC_INTERCEPT] * inverse * odds.hessian[i][j];
    return sums;
}

pc_height pigcore__evaluate_censored(pc_censored *sample, const pc_climb *climb,
                                     pc_censored_law *law) {
    pc_height at;
    pc_terms sums;
    if (climb->p.below > 0) {
        sums = with_quantile_held(sample, climb->p, law, &at.rounding);
    } else {
        const int follows = !climb->free[PC_INTERCEPT];
        if (follows) law->intercept = climb->level + climb->ray * law->slope;
        sums = pigcore__censored_terms(sample, law, &at.rounding);
        if (follows) carry_intercept(&sums, (double[]){0, climb->ray * law->slope, 0});
    }
    at.loglik = sums.value;
    for (int i = 0; i < PC_COORDINATES; i++) {
        at.score[i] = climb->free[i] ? sums.gradient[i] : 0;
        for (int j = 0; j < PC_COORDINATES; j++)
            at.information[i][j] = climb->free[i] && climb->free[j] ? -sums.hessian[i][j] : i == j;
    }
    return at;
}

double pigcore__censored_step(pc_height at, double step[PC_COORDINATES]) {
    double lower[PC_COORDINATES * PC_COORDINATES], ridge = 0;
    int is_modified = 0;
    for (int i = 0; i < PC_COORDINATES; i++) {
        is_modified |= !(at.information[i][i] > 0);
        at.information[i][i] = fmax(fabs(at.information[i][i]), 1e-200), step[i] = at.score[i];
    }
    for (; !pigcore__cholesky(PC_COORDINATES, at.information[0], ridge, lower, NULL);
         is_modified = 1)
        if ((ridge = ridge ? 4 * ridge : 1e-8) > 1e12) return INFINITY;
    double decrement_sq = pigcore__cholesky_solve(PC_COORDINATES, lower, step);
    return is_modified ? INFINITY : decrement_sq;
}

static int is_in_domain(const pc_climb *climb, const pc_censored_law *law) {
    if (law->law == PC_IG && climb->free[PC_INTERCEPT]) return law->intercept + law->slope >= 0;
    return law->slope >= climb->min_slope;
}

static double along(const double a[PC_COORDINATES], const double b[PC_COORDINATES]) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* At a peak with no constraint on a quantile, takes the last of Newton's steps. A short one squares
 * the error, and needs no pass over the data. The likelihood is too flat there to judge a longer
 * one, so it need only stay above `floor`. */
static pc_censored_law polished(pc_censored *sample, const pc_climb *climb, pc_censored_law law,
                                double step[PC_COORDINATES], double floor) {
    for (int count = 0; count < MAX_POLISHES; count++) {
        const double length = fabs(step[PC_SLOPE]) + fabs(step[PC_SHAPE]);
        const int is_short = length < (climb->free[PC_SHAPE] ? 1e-6 : 1e-3);
        pc_censored_law next = pc_moved(law, step, 1);
        if (!climb->free[PC_INTERCEPT]) next.intercept = climb->level + climb->ray * next.slope;
        if (!(length < 0.5 && is_in_domain(climb, &next))) break;
        if (is_short) return next;
        if (!climb->free[PC_SHAPE]) break;
        const pc_height at = pigcore__evaluate_censored(sample, climb, &next);
        if (!(at.loglik >= floor)) break;
        law = next;
        if (!isfinite(pigcore__censored_step(at, step))) break;
    }
    return law;
}

static pc_peak climb_from(pc_censored *sample, const pc_climb *climb, pc_censored_law law) {
    pc_height here = pigcore__evaluate_censored(sample, climb, &law);
    /* A multiple of the step, which grows while Newton's steps fall short, as they do down an
     * exponential tail. */
    double boost = 1;
    for (int count = 0; count < MAX_STEPS && isfinite(here.loglik); count++) {
        double step[PC_COORDINATES];
        const double decrement_sq = pigcore__censored_step(here, step), rounding = here.rounding;
        const double rise = along(step, here.score);
        if (decrement_sq < 10 * rounding || rise < 1e-3 * rounding) {
            if (climb->p.below == 0)
                law = polished(sample, climb, law, step, here.loglik - rounding);
            return (pc_peak){law, here.loglik, 1, 0, 0};
        }
        double size = pc_step_size(&law, step, boost);
        const double promised = size * rise;
        pc_censored_law next;
        pc_height there = {.loglik = NAN};
        for (int halvings = 0; !(there.loglik > here.loglik); halvings++, size *= 0.5) {
            /* What is left to gain may be lost in rounding, as on a plateau. */
            if (halvings == MAX_HALVINGS || size * rise < 0.01 * rounding)
                return (pc_peak){law, here.loglik, promised < 1e6 * rounding, 0, 0};
            next = pc_moved(law, step, size);
            if (is_in_domain(climb, &next))
                there = pigcore__evaluate_censored(sample, climb, &next);
            else if (climb->stops_at_domain)
                return (pc_peak){law, here.loglik, 0, 1, 0};
            if (!isfinite(along(there.score, step))) there.loglik = NAN;
        }
        boost = 2 * size == boost && rise > 100 && along(there.score, step) > 0.1 * rise ? 2 * boost
                                                                                         : 1;
        law = next, here = there;
        if (fabs(law.log_shape) > climb->max_abs_log_shape) break;
    }
    return (pc_peak){law, isnan(here.loglik) ? -INFINITY : here.loglik, 0, 0, 0};
}

/* An entry time costs more to evaluate than a failure does. So a first search uses the binned entry
 * times, and a second finishes on the exact ones. */
pc_peak pigcore__climb_censored(pc_censored *sample, const pc_climb *climb, pc_censored_law law) {
    if (sample->binned_entries.n) {
        const pc_censored_rows entries = sample->rows[PC_ENTRY];
        sample->rows[PC_ENTRY] = (pc_censored_rows){.n = sample->binned_entries.n,
                                                    .y = sample->binned_entries.y,
                                                    .count = sample->binned_entries.count};
        const pc_peak rough = climb_from(sample, climb, law);
        sample->rows[PC_ENTRY] = entries;
        if (rough.converged) law = rough.law;
    }
    return climb_from(sample, climb, law);
}
