/* Fits and profile intervals for a block of right-censored samples, with one in each vector lane.
 *
 * The fit takes Newton's steps from the start that a lone sample has, and never halves one. The
 * likelihood is concave, so a lane whose steps converge is at the maximum. Any other lane is left
 * unfinished. */
#include "lifetimes/censored_laws.h"
#include "lifetimes/estimates.h"
#include "numerics/contour.h"

#define EACH_LANE_LAW(CASE)                                                                        \
    CASE(PC_WEIBULL) CASE(PC_FRECHET) CASE(PC_LOGLOGISTIC) CASE(PC_LOGNORMAL) CASE(PC_IG)

enum { MAX_STEPS = 25 };

/* One vector of samples, in the manner of pc_censored. */
typedef struct {
    pc_law family;
    int64_t n;
    const double *y, *high; /* n vectors each. A running unit has an infinite `high`. */
    double *motions[2];     /* n vectors each */
    vdouble unit, centre, failures, motion_step;
    prepared_law law;
    derivatives at; /* the log-likelihood where the fit last evaluated it */
} lane_samples;

INLINE vmask is_running(const lane_samples *x, int64_t i) {
    return v_eq(v_load(x->high + i), v_set(INFINITY));
}

#define EACH_UNIT(i, x) for (int64_t i = 0; i < (x)->n * WIDTH; i += WIDTH)

/* Weibull's upper tail shares the density's exponential, and costs less than a branch. */
INLINE derivatives unit_terms(pc_law law, const prepared_law *of, vdouble y, vmask running) {
    const derivatives density = law_terms(law, of, y, 0).density;
    if (law != PC_WEIBULL && !v_any(running)) return density;
    return select_derivatives(running, law_survival_terms(law, of, y), density);
}

INLINE derivatives sum_units(pc_law law, const lane_samples *x) {
    const prepared_law of = x->law;
    derivatives total = {0};
    EACH_UNIT(i, x) {
        const derivatives unit = unit_terms(law, &of, v_load(x->y + i), is_running(x, i));
        add_derivatives(&total, v_set(1), &unit);
    }
    if (law == PC_IG) {
        const vmask has_mean = v_gt(of.intercept, (PC_LEAST_DRIFT - 1) * of.slope);
        total.hessian[0] = v_select(has_mean, total.hessian[0], v_set(NAN));
    }
    return in_coordinates(law, &of, total);
}

static __attribute__((noinline)) derivatives loglik_terms(const lane_samples *x) {
#define SUM_CASE(law)                                                                              \
    if (x->family == law) return sum_units(law, x);
    EACH_LANE_LAW(SUM_CASE)
    __builtin_unreachable();
}

static __attribute__((noinline)) bound_terms terms_at(const lane_samples *x, vdouble y,
                                                      int has_tails) {
#define BOUND_CASE(name)                                                                           \
    if (x->family == name) return law_terms(name, &x->law, y, has_tails);
    EACH_LANE_LAW(BOUND_CASE)
    __builtin_unreachable();
}

/* Takes logarithms, sets the start, and returns the lanes that hold a sample with a maximum. */
INLINE vmask read_samples(const pc_lanes *bounds, int64_t first, lane_samples *x) {
    double *y = bounds[0].x + first * x->n;
    vdouble first_failure = v_set(INFINITY), sum = v_set(0), squares = sum, farthest = sum;
    vmask is_plain = v_mask(1);
    x->y = y;
    x->high = bounds[1].x + first * x->n;
    x->unit = x->failures = v_set(0);
    EACH_UNIT(i, x) {
        const vdouble low = v_load(y + i), high = v_load(x->high + i);
        is_plain &= v_gt(low, v_set(0)) & (v_eq(low, high) | is_running(x, i));
        x->unit = v_max(low, x->unit);
        first_failure = v_min(high, first_failure);
    }
    is_plain &= v_lt(first_failure, x->unit);
    if (!v_any(is_plain)) return is_plain;
    x->unit = v_select(is_plain, x->unit, v_set(1));
    take_lane_logs(bounds, first, x->unit);
    EACH_UNIT(i, x) {
        sum += v_or_zero(~is_running(x, i), v_load(y + i));
        x->failures += v_or_zero(~is_running(x, i), v_set(1));
    }
    x->centre = sum / x->failures;
    EACH_UNIT(i, x) {
        const vdouble centred = v_or_zero(is_plain, v_load(y + i) - x->centre);
        v_store(y + i, centred);
        squares += centred * centred;
        farthest = v_max(v_abs(centred), farthest);
    }
    vdouble slope = v_min(v_sqrt((double)x->n / squares), 4.0 / farthest);
    if (x->family == PC_IG) slope = v_min(slope, 4.0 * v_exp(-0.5 * farthest));
    slope = v_select(is_plain, slope, v_set(1));
    x->law = (prepared_law){.slope = slope, .log_slope = v_log(slope), .shape = {.value = 1}};
    return is_plain;
}

/* The limits on a step are those of pc_step_size, and an IG law stays short of an infinite mean. */
INLINE void move(void *model, const vdouble *step, vmask moving) {
    prepared_law *law = &((lane_samples *)model)->law;
    vdouble excess = v_max(v_abs(step[0]) / (4.0 + v_abs(law->intercept)), v_set(1));
    excess = v_max(v_max(step[1] * (1 / 3.0), step[1] * (-1 / 0.7)), excess);
    if (((lane_samples *)model)->family == PC_IG)
        excess = v_max((step[0] + step[1] * law->slope) / (-0.9 * (law->intercept + law->slope)),
                       excess);
    const vdouble size = 1.0 / excess;
    law->intercept += v_or_zero(moving, size * step[0]);
    law->slope *= 1.0 + v_or_zero(moving, size * step[1]);
    law->log_slope = v_log(law->slope);
}

/* Returns the lanes that reach their maximum, and evaluates `at` there. */
INLINE vmask maximise(lane_samples *x, vmask moving) {
    vmask converged = v_mask(0);
    for (int count = 0; count < MAX_STEPS && v_any(moving); count++) {
        const derivatives at = loglik_terms(x);
        const vdouble *score = at.gradient, *bend = at.hessian;
        const vdouble determinant = bend[0] * bend[2] - bend[1] * bend[1],
                      inverse = 1.0 / determinant;
        const vdouble step[] = {(bend[1] * score[1] - bend[2] * score[0]) * inverse,
                                (bend[1] * score[0] - bend[0] * score[1]) * inverse};
        moving &= v_lt(bend[0], v_set(0)) & v_between(determinant, 0, INFINITY);
        move(x, step, moving);
        const vmask is_done = moving & v_lt(v_abs(step[0]) + v_abs(step[1]), v_set(3e-7));
        converged |= is_done;
        moving &= ~is_done;
    }
    x->at = loglik_terms(x);
    return converged;
}

INLINE int takes_lanes(pc_law family) {
#define LANE_CASE(law)                                                                             \
    if (family == law) return 1;
    EACH_LANE_LAW(LANE_CASE)
    return 0;
}

/* The fit in the form of pc_fit, with the errors that the information gives. */
INLINE vfit described(const lane_samples *x) {
    const vdouble *bend = x->at.hessian, a = x->law.intercept, slope = x->law.slope;
    const vdouble intercept_sd = 1.0 / v_sqrt(-bend[0]), on_slope = -bend[1] / bend[0];
    const vdouble slope_sd = 1.0 / v_sqrt(-bend[2] - bend[1] * on_slope);
    vfit fit = {.law = v_set(x->family),
                .shape = v_set(1),
                .slope = slope,
                .location = x->centre - a / slope,
                .loglik = x->at.value,
                .converged = v_mask(1),
                .slope_sd = slope_sd,
                .location_on_slope = (a - on_slope) / slope,
                .location_sd = intercept_sd / slope};
    if (x->family != PC_IG) return fit;
    /* The shape is slope times drift, and the mean is slope over drift. */
    const vdouble drift = a + slope, log_drift_on_slope = (on_slope + slope) / drift;
    fit.shape = slope * drift;
    fit.slope = v_set(1);
    fit.location = x->centre - v_log1p(a / slope);
    fit.shape_on_slope = 1.0 + log_drift_on_slope;
    fit.shape_sd = intercept_sd / drift;
    fit.location_on_slope = 1.0 - log_drift_on_slope;
    fit.location_on_shape = v_set(-1);
    fit.location_sd = v_set(0);
    return fit;
}

KERNEL(pc_lane_set, pigcore__fit_censored_lanes,
       (pc_law family, const pc_lanes *bounds, pc_estimates *out), (family, bounds, out)) {
    if (!takes_lanes(family)) return PC_EVERY_LANE;
    pc_lane_set unfinished = 0;
    for (int64_t first = 0; first < bounds->count; first += WIDTH) {
        lane_samples x = {.family = family, .n = bounds->n};
        vmask converged = read_samples(bounds, first, &x);
        if (v_any(converged)) converged = maximise(&x, converged);
        unfinished |= v_mask_bits(~converged) << first;
        if (!v_any(converged)) continue;
        const vfit fit = described(&x);
        const vdouble log_unit = v_log(x.unit), sum_of_logs = x.failures * (x.centre + log_unit);
        store_estimates(&fit, family, x.unit, log_unit, sum_of_logs, x.n,
                        (pc_results){.structs = out}, first, bounds->count);
    }
    return unfinished;
}

/* The samples as a model for numerics/contour.h */

INLINE void expand(derivatives d, pc_expansion *out) {
    out->value = d.value;
    EACH_PARAMETER(j) out->gradient[j] = d.gradient[j];
    UNROLLED for (int j = 0; j < 4; j++) out->hessian[j] = d.hessian[(j + 1) / 2];
}

INLINE int loglik(void *model, pc_expansion *out) {
    expand(loglik_terms(model), out);
    return 0;
}

INLINE vdouble log_odds(void *model, vdouble y, pc_expansion *out) {
    const lane_samples *x = model;
    const bound_terms at = terms_at(x, y, 1);
    vdouble rate;
    expand(in_coordinates(x->family, &x->law, log_odds_terms(&at, &rate)), out);
    return rate;
}

static void find_motions(lane_samples *x) {
    vdouble density = v_set(-INFINITY);
    EACH_UNIT(i, x) {
        const bound_terms at = terms_at(x, v_load(x->y + i), motion_needs_tails(x->family));
        const derivatives motion = in_coordinates(x->family, &x->law, motion_of(&at));
        EACH_PARAMETER(j) v_store(x->motions[j] + i, motion.gradient[j]);
        density = v_max(at.density.value, density);
    }
    x->motion_step = PC_MOTION_STEP / v_max(v_exp(density), v_set(0.3));
}

/* A multiple of the derivative of a unit's terms by its log time. In a law of location and scale
 * that is the slope times their derivative by the intercept. */
INLINE derivatives unit_change(pc_law law, const prepared_law *of, const lane_samples *x,
                               int64_t i) {
    const vdouble y = v_load(x->y + i);
    if (law != PC_IG) {
        const derivatives unit = unit_terms(law, of, y, is_running(x, i));
        const vdouble rate = of->slope * unit.gradient[0];
        return (derivatives){
            rate, .gradient = {of->slope * unit.hessian[0], of->slope * unit.hessian[1] + rate}};
    }
    derivatives change = unit_terms(law, of, y + x->motion_step, is_running(x, i));
    const derivatives before = unit_terms(law, of, y - x->motion_step, is_running(x, i));
    add_derivatives(&change, v_set(-1), &before);
    return change;
}

INLINE void sum_canonical(pc_law law, const lane_samples *x, vdouble *values, vdouble *jacobian) {
    const prepared_law of = x->law;
    derivatives totals[PARAMETERS] = {0};
    EACH_UNIT(i, x) {
        const derivatives change = unit_change(law, &of, x, i);
        EACH_PARAMETER(j) add_derivatives(totals + j, v_load(x->motions[j] + i), &change);
    }
    EACH_PARAMETER(i) { /* A common factor, such as the step, cancels in r*. */
        const derivatives entry = in_coordinates(law, &of, totals[i]);
        values[i] = entry.value;
        EACH_PARAMETER(j) jacobian[PARAMETERS * i + j] = entry.gradient[j];
    }
}

static int canonical(void *model, vdouble *values, vdouble *jacobian) {
    const lane_samples *x = model;
#define CANONICAL_CASE(law)                                                                        \
    if (x->family == law) sum_canonical(law, x, values, jacobian);
    EACH_LANE_LAW(CANONICAL_CASE)
    return 0;
}

static const pc_contour_law LANE_SAMPLES = {loglik, log_odds, canonical, move};

static __attribute__((noinline)) vdouble walk(pc_contour *given, vdouble wanted, int is_modified,
                                              vmask *found) {
    pc_contour contour = *given;
    contour.k = PARAMETERS; /* a constant, so that the loops unroll */
    vdouble end = v_set(NAN);
    pc_walk_to_end(&LANE_SAMPLES, &contour, wanted, is_modified, &end, found);
    given->y = contour.y;
    return end;
}

/* Writes the estimates and both ends on the scale of the search, and returns the lanes in which all
 * were found. `at` has each lane's probability or time. */
INLINE vmask find_intervals(lane_samples *x, const pc_bound_request *request, vdouble at,
                            vmask found, vdouble results[3]) {
    vdouble space[PC_CONTOUR_SPACE(PARAMETERS)];
    pc_contour contour = pc_new_contour(PARAMETERS, x, space);
    contour.is_quantile = request->target == PC_QUANTILE;
    if (contour.is_quantile)
        contour.wanted_odds = v_log(at) - v_log(1.0 - at);
    else
        contour.y = v_log(at) - v_log(x->unit) - x->centre;
    found &= v_lt(v_abs(pc_find_target(&LANE_SAMPLES, &contour, 1e-8, found)), v_set(1e-7));
    results[0] = contour.estimate = contour.target.value;
    found &= v_between(contour.estimate, -500, 500);
    contour.top = x->at.value;
    if (request->is_modified) {
        find_motions(x);
        expand(x->at, &contour.height);
        pc_mark_top(&LANE_SAMPLES, &contour, x->failures);
    }
    const prepared_law top = x->law;
    const vdouble y = contour.y;
    for (int side = 0; side < 2; side++) {
        const vdouble root = v_set(request->roots[side]);
        results[1 + side] = root;
        if (isinf(request->roots[side])) continue;
        x->law = top;
        contour.y = y;
        results[1 + side] = walk(&contour, root, 0, &found);
        if (!request->is_modified) continue;
        const vdouble modified = walk(&contour, root, 1, &found);
        results[1 + side] =
            pc_chosen_end(side, v_lt(x->failures, v_set(x->n)), results[1 + side], modified);
    }
    return found;
}

/* The requests may differ only in their probability or time. */
KERNEL(pc_lane_set, pigcore__profile_lanes,
       (pc_law family, const pc_lanes *bounds, const pc_bound_request *requests, pc_bounds *out),
       (family, bounds, requests, out)) {
    const pc_target target = (pc_target)requests->target;
    if (!takes_lanes(family) || !(target == PC_QUANTILE || target == PC_SURVIVAL))
        return PC_EVERY_LANE;
    pc_lane_set unfinished = 0;
    for (int64_t first = 0; first < bounds->count; first += WIDTH) {
        const int64_t count = bounds->count - first;
        lane_samples x = {
            .family = family, .n = bounds->n, .motions = {bounds[0].spare, bounds[1].spare}};
        vdouble results[3] = {0};
        vmask found = read_samples(bounds, first, &x);
        if (v_any(found)) found = maximise(&x, found);
        if (v_any(found))
            found = find_intervals(&x, requests, LOAD_FIELD(requests + first, at, count), found,
                                   results);
        unfinished |= v_mask_bits(~found) << first;
        UNROLLED for (int j = 0; j < 3; j++) {
            const vdouble value = results[j];
            results[j] = target == PC_SURVIVAL ? 1.0 / (1.0 + v_exp(-value))
                                               : x.unit * v_exp(value + x.centre);
        }
        STORE_FIELD(out + first, estimate, results[0], count);
        STORE_FIELD(out + first, ends[0], results[1], count);
        STORE_FIELD(out + first, ends[1], results[2], count);
        STORE_FIELD(out + first, failures, x.failures, count);
        STORE_FIELD(out + first, doubts, v_set(0), count);
    }
    return unfinished;
}
