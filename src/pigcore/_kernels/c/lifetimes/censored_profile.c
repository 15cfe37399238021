/* Profile-likelihood intervals from a censored sample. */
#include "lifetimes/censored.h"

/* A target this far from the data, on the log scale, is 0 or infinite. */
#define MAX_DISTANCE 600

typedef struct {
    pc_law family;
    pc_censored *sample;
    pc_constraint constraint;
    pc_peak peak;
} profile;

/* The root of the deviance, which is nearly linear in y. It is NaN if the fit fails where it
 * matters. */
static double deviance_root(profile *of, double y, double cutoff) {
    if (y >= of->sample->upper) return INFINITY;
    of->constraint.y = y;
    const pc_peak found = pc_maximise_censored(of->family, of->sample, &of->constraint, &of->peak);
    const double root = sqrt(2 * fmax(of->peak.loglik - found.loglik, 0));
    return found.converged || root < cutoff || root > 2 * cutoff + 1 ? root : NAN;
}

/* Steps out from the estimate until the cutoff is passed, then closes in by the Illinois method. */
static double find_end(profile *of, double inside, double step, double cutoff) {
    double below = -cutoff, outside = inside + step, above;
    while ((above = deviance_root(of, outside, cutoff) - cutoff) < 0) {
        if (outside * step >= MAX_DISTANCE * fabs(step)) return step * INFINITY;
        const double to_go = above > below ? -above / (above - below) : INFINITY;
        step *= fmin(fmax(1.3 * to_go, 0.5), 4), inside = outside, below = above;
        outside = fmax(fmin(outside + step, MAX_DISTANCE), -MAX_DISTANCE);
    }
    for (int count = 0, last_side = 0; count < 200 && !isnan(above); count++) {
        const double share =
            above > 20 * (cutoff + 1) || count % 8 == 7 ? 0.5 : below / (below - above);
        const double y = inside + share * (outside - inside),
                     excess = deviance_root(of, y, cutoff) - cutoff;
        if (fabs(excess) < 1e-9 || y == inside || y == outside) return y;
        const int side = excess < 0 ? -1 : 1;
        if (side == last_side) *(side < 0 ? &above : &below) *= 0.5;
        if (side < 0)
            inside = y, below = excess;
        else
            outside = y, above = excess;
        last_side = side;
    }
    return NAN;
}

void pc_profile_interval(pc_law family, pc_censored *sample, pc_target target, double p,
                         const double roots[2], double found[3]) {
    profile of = {
        family,
        sample,
        {target, p, 0},
        pc_maximise_censored(family, sample, &(pc_constraint){.target = PC_NOTHING}, NULL)};
    const pc_censored_law *law = &of.peak.law;
    double estimate = NAN, unit = sample->rms;
    switch (target) {
    case PC_NOTHING: break;
    case PC_QUANTILE: estimate = pc_censored_quantile(law, p, sample->upper); break;
    case PC_MEAN:
        estimate = of.peak.is_levy ? INFINITY : -log1p(law->intercept / law->slope);
        break;
    case PC_LAM: estimate = 2 * log(law->slope), unit = 1; break;
    }
    if (!of.peak.converged) estimate = NAN;
    found[0] = estimate + sample->centre;
    for (int k = 0; k < 2; k++) {
        double end = roots[k] == 0 || isnan(estimate) ? estimate : roots[k] * INFINITY;
        if (isfinite(roots[k]) && roots[k] != 0 && !isnan(estimate) && end != estimate) {
            /* A mean this large is as good as infinite. */
            const double start = estimate == INFINITY ? sample->max_abs + 40 : estimate;
            const double step =
                estimate == INFINITY ? -20 : 2 * roots[k] * unit / sqrt(sample->nobs);
            end = find_end(&of, start, step, fabs(roots[k]));
        }
        found[1 + k] = fmin(end, sample->upper) + sample->centre + (isnan(end) ? NAN : 0);
    }
}
