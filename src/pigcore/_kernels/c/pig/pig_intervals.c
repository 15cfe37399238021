/* Confidence intervals for the PIG mean and precision.
 *
 * Each method finds how far the two ends lie from the estimate in logit(eta) or log(phi), so the
 * ends always stay inside the parameter space. That distance is given by a pair of deviates:
 * numbers of standard errors for a Wald interval, or signed roots of the likelihood-ratio statistic
 * for a profile interval. */
#include "numerics/order_statistic.h"
#include "numerics/root.h"
#include "numerics/significance.h"
#include "pig/pig_bootstrap.h"
#include "pig/pig_profile_lanes.h"

static int is_for_phi(const pc_call *call) { return call->parameter == PIGCORE_PHI; }

static int is_by_profile(const pc_call *call) {
    return call->options.method == PIGCORE_PROFILE || call->options.method == PIGCORE_BOOTSTRAP;
}

/* The profile likelihood of logit(eta) or of log(phi), in one direction from a peak. */
typedef struct {
    pc_model model;
    pc_pig_peak peak;
    double direction, cutoff;
    pc_solver solver;
} profile;

static int evaluate_profile(void *context, double distance, pc_root_point *point) {
    profile *along = context;
    pc_model *model = &along->model;
    pc_group *group = model->groups;
    if (model->fixed_phi)
        model->phi = along->peak.phi * exp(along->direction * distance);
    else
        pc_move_mean(group, along->peak.eta, along->peak.eta_c, along->direction * distance);
    TRY(pigcore__pig_maximise(model, &along->solver));
    const double score = model->fixed_phi ? group->sums.score_log_phi : group->sums.score_logit;
    const double fall = along->peak.loglik - model->loglik;
    const double root = model->converged ? sqrt(larger(2 * fall, 0)) : NAN;
    *point = (pc_root_point){root - along->cutoff, -along->direction * score / root};
    return 0;
}

/* Finds how far logit(eta) or log(phi) must move from a peak for the signed root of twice the fall
 * in the profile log-likelihood to reach `root`. The standard `error` gives the first guess. */
static int profile_shift(const pc_call *call, pc_group group, pc_pig_peak peak, double error,
                         double root, double *shift) {
    profile along = {pc_new_model(&group, 1), peak, copysign(1, root), fabs(root),
                     pc_solver_of(call)};
    group.eta = peak.eta;
    group.eta_c = peak.eta_c;
    along.model.phi = peak.phi;
    along.model.fixed_phi = is_for_phi(call);
    along.model.fixed_eta = !is_for_phi(call);
    /* The likelihood has a finite limit at phi = 0, and has reached it by phi = exp(-40). */
    const double farthest = is_for_phi(call) && root < 0 ? 40 + fabs(log(peak.phi)) : 700;
    *shift = smaller(fabs(root) * error, 1);
    TRY(pc_profile_end(evaluate_profile, &along, along.cutoff, farthest, shift));
    *shift *= along.direction;
    return 0;
}

static pc_pig_peak highest_peak(const pc_pig_fit *fit) {
    const pc_group *best = fit->groups;
    return (pc_pig_peak){best->eta, best->eta_c, best->phi, fit->loglik};
}

/* The value of the parameter that lies `shift` from a peak, in logit(eta) or log(phi). */
static double shifted(const pc_call *call, pc_pig_peak peak, double shift) {
    return is_for_phi(call) ? peak.phi * exp(shift)
                            : peak.eta / (peak.eta + peak.eta_c * exp(-shift));
}

static int end_from_peak(const pc_call *call, const pc_pig_fit *fit, pc_pig_peak peak,
                         double deviate, double *end) {
    const double error = sqrt(is_for_phi(call) ? fit->var_log_phi : fit->var_logit);
    double shift = error * deviate;
    if (is_by_profile(call) && deviate != 0)
        TRY(profile_shift(call, *fit->groups, peak, error, deviate, &shift));
    *end = shifted(call, peak, shift);
    return 0;
}

/* Each peak whose likelihood is above the interval's cutoff has a profile of its own. The end of a
 * profile interval is the outermost of their ends. */
static int interval_end(const pc_call *call, const pc_pig_fit *fit, double deviate, double *end) {
    *end = NAN;
    if (!fit->converged || isnan(deviate)) return 0;
    TRY(end_from_peak(call, fit, highest_peak(fit), deviate, end));
    for (int k = 0; k < fit->model.n_lower && is_by_profile(call); k++) {
        const pc_pig_peak peak = fit->model.lower[k];
        const double square = deviate * deviate - 2 * (fit->loglik - peak.loglik);
        if (square <= 0) continue;
        double other;
        TRY(end_from_peak(call, fit, peak, copysign(sqrt(square), deviate), &other));
        if (isnan(other) || (deviate < 0 ? other < *end : other > *end)) *end = other;
    }
    return 0;
}

static int find_ends(const pc_call *call, const pc_pig_fit *fit, pc_ends deviates,
                     pc_pig_interval *out) {
    TRY(interval_end(call, fit, deviates.low, &out->low));
    return interval_end(call, fit, deviates.high, &out->high);
}

/* Completes an interval whose ends have been found. */
static void finish_interval(const pc_call *call, const pc_pig_fit *fit, pc_pig_interval *out) {
    if (call->options.small_sample && call->options.method == PIGCORE_WALD && is_for_phi(call)) {
        /* This centres the interval on the estimate whose divisor is n - 1. */
        out->low *= 1 - 1.0 / fit->groups->n;
        out->high *= 1 - 1.0 / fit->groups->n;
    }
    out->converged = !isnan(out->low) && !isnan(out->high);
    out->multimodal =
        fit->multimodal && !is_by_profile(call); /* A profile allows for every peak. */
    out->dragged = fit->dragged;
}

/* How far below the highest peak another would matter. A profile needs every peak that is above its
 * cutoff. */
static double depth_of(const pc_call *call, pc_ends deviates) {
    return larger(PC_RIVAL_DEPTH, is_by_profile(call) ? deviates.high * deviates.high / 2 : 0);
}

/* The small-sample deviates come from the normal model that a PIG law approaches for a large phi.
 * Wald intervals and the profile for eta use Student's t. The profile for phi uses Bartlett's
 * correction. */
static pc_ends deviates_of(const pc_call *call, double n) {
    const int is_corrected = call->options.small_sample;
    const int is_normal = !is_corrected || (is_by_profile(call) && is_for_phi(call));
    double deviate = pigcore__t_isf(is_normal ? INFINITY : n - 1, pc_tail(call));
    if (is_corrected && is_normal)
        deviate *= sqrt(pigcore__expected_gain(n, 1, 1) - 1);
    else if (is_corrected && is_by_profile(call))
        deviate = sqrt(n * log1p(deviate * deviate / (n - 1)));
    else if (is_corrected)
        deviate *= sqrt(n / (n - 1));
    return (pc_ends){-deviate, deviate};
}

static int resample_deviates(const pc_call *call, const pc_sample *sample, const pc_pig_fit *fit,
                             pc_ends *deviates, double *n_failed) {
    const double level = call->options.confidence_level;
    double *pivots;
    int64_t count;
    TRY(pigcore__pig_resample_pivots(call, sample, fit, &pivots, &count));
    *n_failed = call->options.n_resamples - count;
    if (is_by_profile(call)) {
        deviates->high = pigcore__quantile(pivots, count, level);
        deviates->low = -deviates->high;
    } else {
        deviates->low = -pigcore__quantile(pivots, count, (1 + level) / 2);
        deviates->high = -pigcore__quantile(pivots, count, (1 - level) / 2);
    }
    return 0;
}

int pigcore__pig_interval(const pc_call *call, const pc_sample *sample, pc_pig_interval *out) {
    const pc_solver solver = pc_solver_of(call);
    const int is_resampled = pc_is_pig_bootstrap(call->options.method);
    pc_group group;
    pc_pig_fit fit;
    pc_ends deviates;
    fit.groups = &group;
    out->n_failed = 0;
    if (is_resampled) {
        TRY(pigcore__pig_fit(PC_POOLED, sample, 1, NAN, PC_RIVAL_DEPTH, &solver, &fit));
        TRY(resample_deviates(call, sample, &fit, &deviates, &out->n_failed));
    } else {
        deviates = pc_by_size(call, sample->n, deviates_of);
    }
    TRY(pigcore__pig_fit(PC_POOLED, sample, 1, NAN, depth_of(call, deviates), &solver, &fit));
    pigcore__pig_check_dragged(sample, 1, &fit);
    TRY(find_ends(call, &fit, deviates, out));
    finish_interval(call, &fit, out);
    return 0;
}

/* A bootstrap fills the lanes with its replicates, so it is left to pigcore__pig_interval. */
pc_lane_set pigcore__pig_intervals(const pc_call *call, const pc_lanes *samples,
                                   pc_pig_interval *out) {
    if (pc_is_pig_bootstrap(call->options.method)) return PC_EVERY_LANE;
    const pc_solver solver = pc_solver_of(call);
    const pc_ends deviates = pc_by_size(call, samples->n, deviates_of);
    pc_block_fits fits;
    pigcore__pig_fit_block(PC_POOLED, samples, 1, NULL, depth_of(call, deviates), &solver,
                           PC_NEWTON_TOLERANCE, &fits);
    double low_shifts[PC_BLOCK], high_shifts[PC_BLOCK];
    if (is_by_profile(call)) {
        const pc_pig_lane_profiles profiles = {samples, fits.groups, is_for_phi(call)};
        pigcore__pig_profile_lanes(&profiles, deviates.low, low_shifts, &fits.unfinished);
        pigcore__pig_profile_lanes(&profiles, deviates.high, high_shifts, &fits.unfinished);
    }
    pigcore__pig_check_block_dragged(&fits);
    pc_group group;
    pc_pig_fit fit = {.groups = &group};
    for (int64_t lane = 0; lane < samples->count; lane++) {
        if (pc_has_lane(fits.unfinished, lane)) continue;
        pigcore__take_lane(&fits, lane, &fit);
        if (is_by_profile(call)) {
            out[lane].low = shifted(call, highest_peak(&fit), low_shifts[lane]);
            out[lane].high = shifted(call, highest_peak(&fit), high_shifts[lane]);
        } else {
            find_ends(call, &fit, deviates, out + lane);
        }
        out[lane].n_failed = 0;
        finish_interval(call, &fit, out + lane);
    }
    return fits.unfinished;
}
