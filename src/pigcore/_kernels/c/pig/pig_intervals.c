/* Confidence intervals for the PIG mean and precision.
 *
 * Each method finds how far the two ends lie from the estimate in logit(eta) or log(phi), so the
 * ends always stay inside the parameter space. That distance is given by a pair of deviates:
 * numbers of standard errors for a Wald interval, or signed roots of the likelihood-ratio statistic
 * for a profile interval. The open end of a bound has an infinite deviate. */
#include "numerics/order_statistic.h"
#include "numerics/significance.h"
#include "pig/pig_bootstrap.h"
#include "pig/pig_canonical.h"
#include "pig/pig_profile.h"

static int is_by_profile(const pc_call *call) {
    return call->options.method != PIGCORE_WALD && call->options.method != PIGCORE_STUDENTIZED;
}

/* Whether the ends come from the modified root. A small-sample bound needs that root, since the
 * other corrections get the total error rate right, but not the rate in each tail. */
static int is_by_modified_root(const pc_call *call) {
    const pigcore_options *options = &call->options;
    return options->method == PIGCORE_MLR ||
           (options->method == PIGCORE_PROFILE && options->small_sample &&
            options->alternative != PIGCORE_TWO_SIDED);
}

static int interval_end(const pc_call *call, const pc_pig_fit *fit, double deviate, double *end) {
    pc_pig_end found = {pc_highest_peak(fit), .shift = pc_standard_error(call, fit) * deviate};
    if (is_by_profile(call) && isfinite(deviate))
        TRY(pigcore__pig_profile_end(call, fit, deviate, &found));
    *end = pc_shifted(call, found.peak, found.shift);
    return 0;
}

static void set_ends(const pc_call *call, const pc_pig_fit *fit, pc_ends shifts,
                     pc_pig_interval *out) {
    out->low = pc_shifted(call, pc_highest_peak(fit), shifts.low);
    out->high = pc_shifted(call, pc_highest_peak(fit), shifts.high);
}

static int find_ends(const pc_call *call, const pc_pig_fit *fit, pc_ends deviates,
                     pc_pig_interval *out) {
    out->low = out->high = NAN;
    if (!fit->converged) return 0;
    if (!is_by_modified_root(call)) {
        TRY(interval_end(call, fit, deviates.low, &out->low));
        return interval_end(call, fit, deviates.high, &out->high);
    }
    pc_ends shifts;
    int is_unmodified;
    TRY(pigcore__pig_modified_ends(call, fit, deviates, &shifts, &is_unmodified));
    set_ends(call, fit, shifts, out);
    out->is_unmodified = is_unmodified;
    return 0;
}

/* Completes an interval whose ends have been found. */
static void finish_interval(const pc_call *call, const pc_pig_fit *fit, pc_pig_interval *out) {
    if (call->options.small_sample && call->options.method == PIGCORE_WALD && pc_is_for_phi(call)) {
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
 * cutoff, and the plain root at an end by the modified one may be farther out by about 1. */
static double depth_of(const pc_call *call, pc_ends deviates) {
    const double root =
        fabs(isinf(deviates.high) ? deviates.low : deviates.high) + is_by_modified_root(call);
    return larger(PC_RIVAL_DEPTH, is_by_profile(call) ? root * root / 2 : 0);
}

static pc_ends with_open_end(const pc_call *call, pc_ends deviates) {
    return pc_open_end(call, deviates, (pc_ends){-INFINITY, INFINITY});
}

/* The small-sample deviates come from the normal model that a PIG law approaches for a large phi.
 * Wald intervals and the profile for eta use Student's t. The profile for phi uses Bartlett's
 * correction. */
static pc_ends deviates_of(const pc_call *call, double n) {
    const int is_corrected = call->options.small_sample && !is_by_modified_root(call);
    const int is_normal = !is_corrected || (is_by_profile(call) && pc_is_for_phi(call));
    double deviate = pigcore__t_isf(is_normal ? INFINITY : n - 1, pc_tail(call));
    if (is_corrected && is_normal)
        deviate *= sqrt(pigcore__expected_gain(n, 1, 1) - 1);
    else if (is_corrected && is_by_profile(call))
        deviate = sqrt(n * log1p(deviate * deviate / (n - 1)));
    else if (is_corrected)
        deviate *= sqrt(n / (n - 1));
    return with_open_end(call, (pc_ends){-deviate, deviate});
}

static int resample_deviates(const pc_call *call, const pc_sample *sample, const pc_pig_fit *fit,
                             pc_ends *deviates, double *n_failed) {
    double *pivots;
    int64_t count;
    TRY(pigcore__pig_resample_pivots(call, sample, fit, &pivots, &count));
    *n_failed = call->options.n_resamples - count;
    if (is_by_profile(call) && call->options.alternative == PIGCORE_TWO_SIDED) {
        deviates->high = pigcore__quantile(pivots, count, call->options.confidence_level);
        deviates->low = -deviates->high;
    } else {
        deviates->low = -pigcore__quantile(pivots, count, 1 - pc_tail(call));
        deviates->high = -pigcore__quantile(pivots, count, pc_tail(call));
    }
    *deviates = with_open_end(call, *deviates);
    return 0;
}

int pigcore__pig_interval(const pc_call *call, const pc_sample *sample, pc_pig_interval *out) {
    const pc_solver solver = pc_solver_of(call);
    const int is_resampled = pc_is_pig_bootstrap(call->options.method);
    pc_group group;
    pc_pig_fit fit;
    pc_ends deviates;
    fit.groups = &group;
    out->n_failed = out->is_unmodified = 0;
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
    const pc_pig_lane_profiles profiles = {samples, fits.groups, pc_is_for_phi(call)};
    if (is_by_modified_root(call)) {
        pigcore__pig_modified_end_lanes(&profiles, deviates, low_shifts, high_shifts,
                                        &fits.unfinished);
    } else if (is_by_profile(call)) {
        pigcore__pig_profile_lanes(&profiles, deviates.low, low_shifts, &fits.unfinished);
        pigcore__pig_profile_lanes(&profiles, deviates.high, high_shifts, &fits.unfinished);
    }
    pigcore__pig_check_block_dragged(&fits);
    pc_group group;
    pc_pig_fit fit = {.groups = &group};
    for (int64_t lane = 0; lane < samples->count; lane++) {
        if (pc_has_lane(fits.unfinished, lane)) continue;
        pigcore__take_lane(&fits, lane, &fit);
        if (is_by_profile(call))
            set_ends(call, &fit, (pc_ends){low_shifts[lane], high_shifts[lane]}, out + lane);
        else
            find_ends(call, &fit, deviates, out + lane);
        out[lane].n_failed = out[lane].is_unmodified = 0;
        finish_interval(call, &fit, out + lane);
    }
    return fits.unfinished;
}
