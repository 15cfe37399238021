/* Maximum likelihood for each family on a censored sample: the starting values, and the comparison
 * with the family's limiting laws. */
#include "lifetimes/late_entry.h"
#include "numerics/root.h"

/* Once its shape a exceeds exp(11.5), no Dagum law beats the Frechet limit's log-likelihood by more
 * than 1e-10 an observation. */
#define MAX_LOG_A 11.5

/* A Dagum peak has no rival if the variance of log a is below the first of these, and both limits
 * have a log-likelihood that is lower by the second. */
#define FIRM_VARIANCE 0.05
#define FIRM_LEAD 5.0

/* The starting law of a search. It is spread widely enough that no observed bound lies far into a
 * tail. */
static pc_censored_law start_of(pc_law law, const pc_censored *sample,
                                const pc_constraint *constraint, const pc_peak *peak) {
    double slope = fmin(1 / sample->rms, 4 / sample->max_abs), anchor = 0;
    if (peak && peak->law.law == law && law != PC_DAGUM) slope = peak->law.slope;
    if (constraint->target == PC_QUANTILE)
        anchor = constraint->y, slope = fmin(slope, 20 / fabs(anchor));
    if (law != PC_GAMMA) return (pc_censored_law){law, anchor, 0, slope, 0};
    double log_shape = peak ? peak->law.log_shape : 2 * log(slope);
    return (pc_censored_law){
        law, anchor, law == PC_GAMMA && !peak ? -fmax(sample->max_abs - 4, 0) : 0, 1, log_shape};
}

/* If a step would lead to a negative mean, the search turns to the boundary, where the mean is
 * infinite, and finds the best Levy law. That law is the maximum unless the likelihood rises from
 * it toward finite means. In that case a last search starts there, and cannot return to the
 * boundary. */
static pc_peak maximise_ig(pc_censored *sample, const pc_constraint *constraint,
                           const pc_peak *peak) {
    pc_climb climb = pigcore__plain_climb(PC_IG, constraint);
    pc_censored_law law = start_of(PC_IG, sample, constraint, peak);
    if (!peak) law.slope = fmin(law.slope, 2 / sinh(fmin(0.5 * sample->max_abs, 700)));
    switch (constraint->target) {
    case PC_NOTHING:
    case PC_SURVIVAL: break;
    case PC_LAM:
        climb.free[PC_SLOPE] = 0;
        law.slope = exp(0.5 * constraint->y);
        break;
    case PC_MEAN:
        climb.free[PC_INTERCEPT] = 0, law.anchor = constraint->y;
        law.slope *= exp(-0.5 * fabs(law.anchor));
        return pigcore__climb_censored(sample, &climb, law);
    case PC_QUANTILE:
        law.slope = fmax(law.slope * exp(-0.5 * fabs(law.anchor)), 1.5 * climb.min_slope);
    }
    climb.stops_at_domain = 1;
    pc_peak found = pigcore__climb_censored(sample, &climb, law);
    if (!found.is_levy) return found;

    /* Under late entry the Levy likelihood is flat near lam = 0, so its climb starts above that. */
    const int may_be_flat = constraint->target == PC_NOTHING && sample->rows[PC_ENTRY].n;
    const double least_slope = may_be_flat ? law.slope : 0;
    law = found.law;
    law.slope =
        constraint->target == PC_QUANTILE ? climb.min_slope : larger(law.slope, least_slope);
    const pc_climb along_edge = {{0, constraint->target == PC_NOTHING, 0}, .ray = -1};
    pc_peak levy = pigcore__climb_censored(sample, &along_edge, law);
    levy.is_levy = 1, law = levy.law, climb.stops_at_domain = 0;
    const pc_height at = pigcore__evaluate_censored(sample, &climb, &law);
    if (!(at.score[climb.p.below > 0 ? PC_SLOPE : PC_INTERCEPT] > 0)) return levy;
    found = pigcore__climb_censored(sample, &climb, law);
    return found.loglik > levy.loglik ? found : levy;
}

/* The search for the end of a power function's support, which lies some gap above `least`. */
typedef struct {
    pc_censored *sample;
    const pc_constraint *constraint;
    double least, slope;
    pc_peak best;
} power_search;

/* Fits the power function whose gap has the logarithm `log_gap`, in units of the data's spread. The
 * value has the sign of the likelihood's fall as the gap grows. */
static int power_fall(void *context, double log_gap, pc_root_point *point) {
    power_search *search = context;
    pc_censored *sample = search->sample;
    const pc_constraint *held = search->constraint;
    const int is_held = held->target == PC_QUANTILE;
    const double end = search->least + sample->max_abs * exp(log_gap);
    if (is_held) search->slope = pc_log_below(held->p) / (held->y - end);
    const pc_peak found =
        pigcore__climb_censored(sample, &(pc_climb){.free = {0, !is_held, 0}},
                                (pc_censored_law){PC_POWER, end, 0, search->slope, 0});
    /* With late entry a slope may fall to 0, where the next climb would find no gradient. */
    if (found.converged)
        search->slope = larger(found.law.slope, 0.01 / (sample->max_abs + end - search->least));
    if (found.loglik >= search->best.loglik - 1e-12 * sample->size) search->best = found;
    double rounding;
    const pc_terms at = pigcore__censored_terms(sample, &found.law, &rounding);
    const double fall = found.law.slope * at.gradient[PC_INTERCEPT] +
                        (is_held ? at.gradient[PC_SLOPE] / (end - held->y) : 0);
    *point = (pc_root_point){asinh(fall * sample->max_abs / sample->size), NAN};
    return 0;
}

/* Without late entry the likelihood is unimodal in the end of the support, though it has a kink at
 * each observation's upper bound. Its maximum may be at the highest exact value. */
static pc_peak maximise_power(pc_censored *sample, const pc_constraint *constraint) {
    const int is_below = constraint->target != PC_QUANTILE || constraint->y < sample->highest_low;
    power_search search = {sample,
                           constraint,
                           is_below ? sample->highest_low : constraint->y,
                           1 / sample->max_abs,
                           {{.law = PC_POWER}, .loglik = -INFINITY}};
    pc_root_point at_edge = {-1, NAN};
    if (is_below && sample->may_end_there) power_fall(&search, -INFINITY, &at_edge);
    if (at_edge.value >= 0 && !sample->rows[PC_ENTRY].n) return search.best;
    double log_gap = -2;
    pigcore__find_root(&(pc_root_search){power_fall, &search, .least = -26, .most = 16, .unit = 2,
                                         .tolerance = 1e-8},
                       &log_gap);
    return search.best;
}

static int is_firm_in_shape(pc_censored *sample, const pc_climb *climb, pc_peak peak) {
    double step[PC_COORDINATES];
    pc_height at = pigcore__evaluate_censored(sample, climb, &peak.law);
    for (int j = 0; j < PC_COORDINATES; j++) at.score[j] = j == PC_SHAPE;
    return peak.converged && pigcore__censored_step(at, step) < FIRM_VARIANCE;
}

/* With the shape `a` fixed, the log-likelihood is concave. So unless the climb from a = 1 finds a
 * firm peak, the profile is evaluated on a grid of log a, from a = 1 toward each limit. A search
 * in which the shape is free then starts from each local maximum of the grid. */
static pc_peak maximise_dagum(pc_censored *sample, const pc_constraint *constraint) {
    const pc_climb fixed_a = pigcore__plain_climb(PC_FRECHET, constraint);
    pc_climb free_a = pigcore__plain_climb(PC_DAGUM, constraint);
    const double spacing = 0.75, margin = 1e-10 * sample->size;
    pc_peak best =
        pigcore__climb_censored(sample, &fixed_a, start_of(PC_FRECHET, sample, constraint, NULL));
    const pc_peak power = maximise_power(sample, constraint);
    if (power.loglik > best.loglik + margin) best = power;

    enum { MAX_POINTS = 96 };
    pc_peak walk[MAX_POINTS];
    const int centre = (int)smaller(log(100 * sample->nobs) / spacing, 70),
              count = centre + (int)(MAX_LOG_A / spacing);
    pc_peak middle = pigcore__climb_censored(sample, &fixed_a,
                                             start_of(PC_LOGLOGISTIC, sample, constraint, NULL));
    middle.law.law = PC_DAGUM;
    free_a.max_abs_log_shape = 4;
    if (sample->size * FIRM_VARIANCE > 2) { /* No smaller sample could give a firm peak. */
        const pc_peak first = pigcore__climb_censored(sample, &free_a, middle.law);
        if (first.loglik > best.loglik + FIRM_LEAD && is_firm_in_shape(sample, &free_a, first))
            return first;
    }
    free_a.max_abs_log_shape = fmax(MAX_LOG_A, (centre + 2) * spacing);
    walk[centre] = middle;
    for (int side = -1; side <= 1; side += 2) {
        for (int k = centre + side; 0 <= k && k < count; k += side) {
            walk[k] = pigcore__climb_censored(sample, &fixed_a,
                                              pc_reshaped(walk[k - side].law, side * spacing));
        }
    }
    for (int k = 0; k < count; k++) {
        const double before = walk[k - (k > 0)].loglik, after = walk[k + (k + 1 < count)].loglik;
        if (walk[k].loglik < fmax(before, after) || walk[k].loglik < fmin(before, after) + margin)
            continue;
        const pc_peak found = pigcore__climb_censored(sample, &free_a, walk[k].law);
        if (found.loglik > best.loglik + margin) best = found;
    }
    return best;
}

static pc_peak maximise(pc_law family, pc_censored *sample, const pc_constraint *constraint,
                        const pc_peak *peak) {
    switch (family) {
    case PC_IG: return maximise_ig(sample, constraint, peak);
    case PC_DAGUM: return maximise_dagum(sample, constraint);
    case PC_POWER: return maximise_power(sample, constraint);
    case PC_WEIBULL:
    case PC_FRECHET:
    case PC_KUMARASWAMY:
    case PC_LOGLOGISTIC:
    case PC_GAMMA:
    case PC_LOGNORMAL: break;
    }
    const pc_climb climb = pigcore__plain_climb(family, constraint);
    return pigcore__climb_censored(sample, &climb, start_of(family, sample, constraint, peak));
}

pc_peak pigcore__maximise_censored(pc_law family, pc_censored *sample,
                                   const pc_constraint *constraint, const pc_peak *near) {
    pc_peak found = maximise(family, sample, constraint, near);
    if (constraint->target == PC_QUANTILE && sample->rows[PC_ENTRY].n && family != PC_DAGUM)
        pigcore__scan_held(family, sample, constraint, &found);
    if (constraint->target != PC_NOTHING) return found;
    pc_climb climb = pc_free_at(&found);
    /* A power function's support may end at an observation, where the score need not be 0. */
    climb.free[PC_INTERCEPT] &= found.law.law != PC_POWER;
    found.at_edge = pigcore__heads_for_edge(sample, &climb, &found);
    found.converged &= !found.at_edge;
    return found;
}
