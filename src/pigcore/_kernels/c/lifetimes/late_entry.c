/* The edge of a family under late entry, and the rival peaks that lie toward it. */
#include "lifetimes/late_entry.h"

/* Where the likelihood rises for ever, Newton's steps stay long while their gains vanish. At a true
 * maximum both shrink. */
int pigcore__heads_for_edge(pc_censored *sample, const pc_climb *climb, const pc_peak *peak) {
    pc_censored_law law = peak->law;
    if (isinf(sample->first_entry) || !isfinite(peak->loglik)) return 0;
    if (pigcore__censored_odds(&law, sample->first_entry, sample->upper).log_survival > -4)
        return 0;
    double step[PC_COORDINATES];
    if (!peak->converged ||
        !isfinite(pigcore__censored_step(pigcore__evaluate_censored(sample, climb, &law), step)))
        return 1;
    return fabs(step[PC_INTERCEPT]) + fabs(step[PC_SLOPE]) + fabs(step[PC_SHAPE]) > 1e-2;
}

static double climbed(pc_censored *sample, pc_climb climb, pc_censored_law start) {
    climb.max_abs_log_shape = 100;
    return pigcore__climb_censored(sample, &climb, start).loglik;
}

/* Given survival to entry, each family tends to a law of its own at the edge. That law is stood for
 * by a member so extreme that the two differ by no more than rounding does. */
double pigcore__edge_loglik(pc_law family, pc_censored *sample) {
    if (isinf(sample->first_entry)) return -INFINITY;
    const double slope = 1 / (sample->max_abs - smaller(sample->first_entry, 0));
    const pc_climb by_intercept = {.free = {1, 0, 0}};
    double best = -INFINITY;
    switch (family) {
    case PC_IG: /* lam falls to 0, and lam/mu^2 stays free. */
        return climbed(sample, by_intercept, (pc_censored_law){family, 0, 1, 1e-9, 0});
    case PC_GAMMA: /* The shape falls to 0, and the scale stays free. */
        return climbed(sample, by_intercept,
                       (pc_censored_law){family, 0, 16 - sample->max_abs, 1, -16});
    case PC_KUMARASWAMY: /* alpha falls to 0, and beta stays free. */
        return climbed(sample, by_intercept, (pc_censored_law){family, 0, 0, 1e-9 * slope, 0});
    case PC_DAGUM: /* a falls to 0, or else the law tends to Pareto's, as the rest do. */
        best = climbed(sample, (pc_climb){.free = {1, 1, 0}},
                       (pc_censored_law){family, 0, 0, slope, -30});
        break;
    case PC_WEIBULL:
    case PC_FRECHET:
    case PC_LOGLOGISTIC:
    case PC_LOGNORMAL:
    case PC_POWER: break;
    }
    /* Pareto's law is the far tail of a log-logistic one. */
    const pc_censored_law pareto = {PC_LOGLOGISTIC, sample->first_entry, 0, slope, 0};
    return larger(best, climbed(sample, (pc_climb){{0, 1, 0}, .level = 40}, pareto));
}

/* The scan is over the logarithm of the gamma shape, or else of the slope's excess over its least
 * value. It runs from a law far wider than the data and the quantile together, to one far narrower
 * than the data. A climb starts from each point that is higher than its neighbours. */
void pigcore__scan_held(pc_law family, pc_censored *sample, const pc_constraint *constraint,
                        pc_peak *best) {
    enum { POINTS = 40 };
    const pc_climb climb = pigcore__plain_climb(family, constraint);
    const double y = constraint->y, narrow = log(100 / sample->rms);
    double from = log(0.01 / (sample->max_abs + fabs(y))), to = narrow;
    if (family == PC_GAMMA) {
        from = -16;
        to = 2 * narrow;
    } else if (family == PC_IG) {
        from = log(1e-5 * climb.min_slope);
        to = larger(narrow - y / 2, log(100 * climb.min_slope));
    }
    pc_censored_law laws[POINTS], law = {family, y, 0, 1, 0};
    double heights[POINTS];
    for (int k = 0; k < POINTS; k++) {
        const double place = from + (to - from) * k / (POINTS - 1);
        if (family == PC_GAMMA)
            law.log_shape = place;
        else
            law.slope = climb.min_slope + exp(place);
        if (!isfinite(law.intercept)) law.intercept = 0;
        heights[k] = larger(-INFINITY, pigcore__evaluate_censored(sample, &climb, &law).loglik);
        laws[k] = law;
    }
    const double margin = 1e-9 * sample->size;
    const double known =
        family == PC_GAMMA ? best->law.log_shape : log(best->law.slope - climb.min_slope);
    const double known_place = best->converged ? (known - from) / (to - from) * (POINTS - 1) : NAN;
    for (int k = 0; k < POINTS; k++) {
        const double before = heights[k - (k > 0)], after = heights[k + (k + 1 < POINTS)];
        const int is_peak =
            heights[k] >= larger(before, after) && heights[k] > smaller(before, after) + margin;
        if (!is_peak || fabs(k - known_place) < 1) continue;
        const pc_peak found = pigcore__climb_censored(sample, &climb, laws[k]);
        if (found.loglik > best->loglik + (best->converged ? margin : -margin)) *best = found;
    }
}
