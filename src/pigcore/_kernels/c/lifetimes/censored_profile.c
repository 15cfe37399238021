/* Profile-likelihood intervals from a censored sample: the sample as a model for
 * numerics/profile_interval.h, and the search that follows its profile into the family's limits. */
#include "numerics/profile_interval.h" /* first, since it asks for scalar code */

#include "lifetimes/late_entry.h"
#include "numerics/root.h"

/* A target whose logarithm or log odds is this far from 0 counts as at the end of its range. */
#define MAX_DISTANCE 600

/* Beyond this log time, IG derivatives overflow. Only a Levy law lets any unit live so long, and
 * its log odds of survival fall by half the rise in log time. */
#define MAX_IG_LOG_TIME 300

/* Most small Dagum fits are at a limit, where the modified root r* does not exist. The plain
 * signed root r must then pass its cutoff by DAGUM_MARGIN/sqrt(failures). That is about r - r* at
 * a lower bound on a 10% quantile, in the families with two parameters. */
#define DAGUM_MARGIN 1.2

typedef struct {
    pc_law family;
    pc_censored *sample;
    pc_target target;
    pc_constraint constraint;
    pc_peak peak, held;                 /* the maximum, and the last constrained one */
    pc_censored_law law;                /* the current point */
    int k, coordinates[PC_COORDINATES]; /* those that the family has */
    double top, estimate, edge_loglik, motion_step;
    double direction, cutoff; /* of the search for one end */
} profile;

static void copy_terms(const profile *of, const pc_terms *terms, pc_expansion *out) {
    out->value = terms->value;
    for (int i = 0; i < of->k; i++) {
        out->gradient[i] = terms->gradient[of->coordinates[i]];
        for (int j = 0; j < of->k; j++)
            out->hessian[i * of->k + j] = terms->hessian[of->coordinates[i]][of->coordinates[j]];
    }
}

static int loglik(void *model, pc_expansion *out) {
    profile *of = model;
    double rounding;
    const pc_terms terms = pigcore__censored_terms(of->sample, &of->law, &rounding);
    copy_terms(of, &terms, out);
    if (of->family == PC_IG && !(of->law.intercept > (PC_LEAST_DRIFT - 1) * of->law.slope))
        out->value = NAN;
    return -of->sample->stopped;
}

/* The function whose level sets are those of the target, as `log_odds` in pc_contour_law. In units
 * of the anchor's time, lam is slope^2 and 1/mu is 1 + intercept/slope. */
static pc_odds odds_of(const profile *of, const pc_censored_law *law, double y) {
    if (of->target == PC_LAM)
        return (pc_odds){.log_odds = {-2 * log(law->slope) - law->anchor, {0, -2}, {{0}, {0, 2}}}};
    if (of->target != PC_MEAN) return pigcore__censored_odds(law, y, of->sample->upper);
    const double inverse = 1 / (law->intercept + law->slope), share = law->slope * inverse;
    return (pc_odds){.log_odds = {log1p(law->intercept / law->slope) - law->anchor,
                                  {inverse, share - 1},
                                  {{-inverse * inverse, -share * inverse},
                                   {-share * inverse, 1 - share * share}}}};
}

static double log_odds(void *model, double y, pc_expansion *out) {
    const profile *of = model;
    pc_odds found = odds_of(of, &of->law, y);
    if (y >= of->sample->upper) found.log_odds.value = NAN;
    copy_terms(of, &found.log_odds, out);
    return found.rate;
}

static int canonical(void *model, double *values, double *jacobian) {
    profile *of = model;
    pc_terms entries[PC_COORDINATES];
    pigcore__censored_canonical(of->sample, &of->law, of->motion_step, entries);
    for (int i = 0; i < of->k; i++) {
        const pc_terms *entry = entries + of->coordinates[i];
        values[i] = entry->value;
        for (int j = 0; j < of->k; j++)
            jacobian[i * of->k + j] = entry->gradient[of->coordinates[j]];
    }
    return -of->sample->stopped;
}

/* An IG law goes at most nine tenths of the way to an infinite mean. */
static void move(void *model, const double *given, vmask moving) {
    profile *of = model;
    if (!v_all(moving)) return;
    double step[PC_COORDINATES] = {0};
    for (int i = 0; i < of->k; i++) step[of->coordinates[i]] = given[i];
    double size = pc_step_size(&of->law, step, 1);
    const double fall = -step[PC_INTERCEPT] - step[PC_SLOPE] * of->law.slope;
    if (of->family == PC_IG && fall > 0)
        size = smaller(size, 0.9 * (of->law.intercept + of->law.slope) / fall);
    of->law = pc_moved(of->law, step, size);
}

static void restart(void *model) {
    profile *of = model;
    of->held = of->peak;
    of->law = of->peak.law;
}

static int is_interior(const profile *of, const pc_peak *peak) {
    return peak->converged && !peak->is_levy && peak->law.law == of->family;
}

/* The highest likelihood, over the family and its limits, with the target at `value`. */
static pc_peak held_at(profile *of, double value) {
    if (of->target == PC_SURVIVAL)
        of->constraint.p = (pc_shares){1 / (1 + exp(value)), 1 / (1 + exp(-value))};
    else
        of->constraint.y = value;
    if (of->constraint.y >= of->sample->upper) return (pc_peak){of->law, -INFINITY, 1, 0, 0};
    const pc_peak *near = of->family == PC_IG || !of->held.converged ? &of->peak : &of->held;
    return pigcore__maximise_censored(of->family, of->sample, &of->constraint, near);
}

/* Whether the likelihood at the edge is high enough to make a lower end 0. */
static int reaches_edge(const profile *of, double level) { return of->edge_loglik >= level; }

static int confirms(void *model, double end, double level) {
    profile *of = model;
    if (!(of->family == PC_DAGUM || of->sample->rows[PC_ENTRY].n)) return 1;
    if (end < of->estimate && reaches_edge(of, level)) return 0;
    const double gain = held_at(of, end).loglik - level, margin = 1e-7 + 1e-10 * of->sample->size;
    /* Near a limit a Dagum likelihood is so flat that the walk's last step may overshoot. */
    return !(gain > 10 * margin) && !(of->family == PC_DAGUM && gain < -margin);
}

/* The profile's derivative by the target, at a constrained maximum. It is the likelihood's along
 * any move that the law is free to make: one of the intercept, or of a Levy law's scale. */
static double profile_slope(profile *of, const pc_peak *held) {
    const pc_censored_law *law = &held->law;
    if (law->law == PC_POWER || !held->converged) return NAN;
    const int by_scale = held->is_levy || of->target == PC_LAM;
    const double by_intercept = by_scale ? law->intercept : 1;
    double rounding;
    const pc_terms terms = pigcore__censored_terms(of->sample, law, &rounding);
    const pc_odds odds = odds_of(of, law, of->constraint.y);
    const double rise =
        by_intercept * terms.gradient[PC_INTERCEPT] + by_scale * terms.gradient[PC_SLOPE];
    const double shift = by_intercept * odds.log_odds.gradient[PC_INTERCEPT] +
                         by_scale * odds.log_odds.gradient[PC_SLOPE];
    return -rise / shift * (of->target == PC_QUANTILE ? odds.rate : 1);
}

/* The root of the likelihood-ratio statistic less its cutoff, with the target at x times the
 * direction. A fit that does not converge gives NaN only just above the cutoff; elsewhere it still
 * shows on which side of the cutoff the profile lies. */
static int excess(void *context, double x, pc_root_point *point) {
    profile *of = context;
    const pc_peak found = held_at(of, of->direction * x);
    const double root = sqrt(2 * fmax(of->top - found.loglik, 0));
    const int is_known = found.converged || root < of->cutoff || root > 2 * of->cutoff + 1;
    *point = (pc_root_point){is_known ? root - of->cutoff : NAN, NAN};
    if (!isfinite(root)) return -of->sample->stopped;
    const double slope = -of->direction * profile_slope(of, &found) / root;
    if (slope > 0 && isfinite(slope)) point->slope = slope;
    of->held = found;
    return -of->sample->stopped;
}

static int search(void *model, double root, double guess, pc_searched *found) {
    profile *of = model;
    *found = (pc_searched){-INFINITY, 0};
    if (root < 0 && reaches_edge(of, of->top - 0.5 * root * root)) return 0;
    of->direction = copysign(1, root);
    of->cutoff = fabs(root);

    /* A mean this far above the data is as good as infinite. */
    const double far = of->target == PC_MEAN && root < 0 ? of->sample->max_abs + 40 : MAX_DISTANCE;
    const double start = of->direction * of->estimate;
    const int is_known = start > -far;
    double scale = of->target == PC_LAM ? 1 : of->sample->rms;
    if (of->target == PC_SURVIVAL) scale = 2 + smaller(fabs(start), MAX_DISTANCE);
    const double unit = is_known ? 2 * of->cutoff * scale / sqrt(of->sample->size) : 2;
    const pc_root_search range = {
        excess,
        of,
        .least = -far,
        .most = of->target == PC_SURVIVAL ? MAX_DISTANCE : larger(MAX_DISTANCE, start + 100),
        .unit = unit,
        .tolerance = 1e-7 * of->cutoff,
        .known_x = start,
        .known_value = is_known ? -of->cutoff : 0};
    if (start >= range.most) return found->end = root * INFINITY, 0;
    double x = is_known ? start + unit : 0;
    if (of->direction * guess > start) x = of->direction * guess;
    TRY(pigcore__find_root(&range, &x));
    *found = (pc_searched){of->direction * x, isfinite(x) && is_interior(of, &of->held)};
    of->law = of->held.law;
    return 0;
}

static const pc_profile_law CENSORED_SAMPLE = {
    {loglik, log_odds, canonical, move}, restart, confirms, search};

/* The target at the maximum, on the scale of the search. */
static double estimate_of(const profile *of) {
    const pc_censored_law *law = &of->peak.law;
    const double y = of->constraint.y;
    if (of->target == PC_QUANTILE)
        return pigcore__censored_quantile(law, of->constraint.p, of->sample->upper);
    if (of->target == PC_MEAN && of->peak.is_levy) return INFINITY;
    /* The fitted law's support may end before the time, though the family's others reach it. */
    if (law->law == PC_POWER && law->intercept + law->slope * (y - law->anchor) >= 0)
        return -DBL_MAX;
    return -odds_of(of, law, y).log_odds.value;
}

/* Fits the sample, and sets all of `of` that does not depend on the end. Returns any doubts. */
static int start_profile(profile *of) {
    of->peak = pigcore__maximise_censored(of->family, of->sample,
                                          &(pc_constraint){.target = PC_NOTHING}, NULL);
    restart(of);
    const pc_climb climb = pigcore__plain_climb(of->family, &(pc_constraint){.target = PC_NOTHING});
    for (int j = 0; j < PC_COORDINATES; j++)
        if (climb.free[j]) of->coordinates[of->k++] = j;
    of->edge_loglik = pigcore__edge_loglik(of->family, of->sample);
    of->top = larger(of->peak.loglik, of->edge_loglik);
    if (of->peak.at_edge || of->edge_loglik > of->peak.loglik + 1e-5 * of->sample->size) {
        of->estimate = -INFINITY;
        return PC_FIT_AT_EDGE;
    }
    of->estimate = estimate_of(of);
    return of->peak.converged && !isnan(of->estimate) ? 0 : PC_FIT_FAILED;
}

static int find_ends(profile *of, const pc_bound_request *request, pc_bounds *out) {
    const pc_censored_rows *rows = of->sample->rows;
    double space[PC_CONTOUR_SPACE(PC_COORDINATES)];
    pc_profile problem = {&CENSORED_SAMPLE, pc_new_contour(of->k, of, space),
                          .is_regular = is_interior(of, &of->peak),
                          .is_censored =
                              rows[PC_LEFT].n || rows[PC_RIGHT].n || rows[PC_INTERVAL].n};
    if (of->family == PC_DAGUM) problem.margin = DAGUM_MARGIN / sqrt(of->sample->size);
    pc_contour *contour = &problem.contour;
    contour->is_quantile = of->target == PC_QUANTILE;
    contour->wanted_odds = log(of->constraint.p.below) - log(of->constraint.p.above);
    contour->y = of->constraint.y;
    contour->top = of->top;
    contour->estimate = of->estimate;
    if (request->is_modified && problem.is_regular) {
        of->motion_step = pigcore__censored_motions(of->sample, &of->law);
        TRY(loglik(of, &contour->height));
        TRY(pc_mark_top(&CENSORED_SAMPLE.law, contour, of->sample->size));
    }
    return pigcore__profile_ends(&problem, request, out);
}

void pigcore__profile_interval(pc_law family, pc_censored *sample, const pc_bound_request *request,
                               pc_bounds *out) {
    const pc_target target = (pc_target)request->target;
    profile of = {family, sample, target,
                  .constraint = {target, {request->at, 1 - request->at}, 0}};
    *out = (pc_bounds){NAN, {NAN, NAN}, 0, sample->size};
    double beyond = 0;
    if (target == PC_SURVIVAL) {
        const double y = log(request->at) - log(sample->unit) - sample->centre;
        /* No law lets a unit fail by the age 0, or outlive its upper bound. */
        if (y == -INFINITY || y >= sample->upper) {
            out->estimate = y == -INFINITY;
            for (int side = 0; side < 2; side++)
                out->ends[side] = isinf(request->roots[side]) ? side : out->estimate;
            return;
        }
        if (family == PC_IG) beyond = larger(y - MAX_IG_LOG_TIME, 0);
        of.constraint = (pc_constraint){PC_QUANTILE, {0.5, 0.5}, y - beyond};
    }
    out->doubts = start_profile(&of);
    if (out->doubts == PC_FIT_FAILED || find_ends(&of, request, out) < 0) return;
    out->estimate = of.estimate;
    double *results[] = {&out->estimate, out->ends, out->ends + 1};
    for (int k = 0; k < 3; k++) {
        const double value = target == PC_SURVIVAL
                                 ? *results[k] - beyond / 2
                                 : smaller(*results[k], sample->upper) + sample->centre;
        *results[k] = pc_from_search_scale(target, value, sample->unit);
    }
}
