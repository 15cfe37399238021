/* The search of pig_profile_lanes.h, which moves the parameter of interest and the nuisance
 * parameter together.
 *
 * One evaluation gives Newton's step in the nuisance parameter, and with it the profile's height,
 * slope and curvature. The parameter of interest then takes Halley's step on the signed root of the
 * likelihood-ratio statistic, and the nuisance parameter follows along the ridge. */
#include "pig/pig_profile_lanes.h"

#include "pig/pig_solver.h"
#include "pig/pig_sums.h"

/* The error that remains after a step is of the third order in its two components. */
#define LAST_STEP 5e-5

/* The searches in one vector. `interest` and `nuisance` are the shifts from the peak. */
typedef struct {
    vdouble interest, nuisance;
    vmask moving, is_found;
    pig_terms sums;
} search;

/* Starts from Wald's end, on the tangent to the ridge. */
INLINE void start(const pc_pig_lane_profiles *profiles, int64_t first, double root,
                  pc_lane_set skipped, search *at) {
    const pc_pig_lane_fits *peaks = profiles->peaks;
    const vdouble variance =
        v_load((profiles->is_for_phi ? peaks->var_log_phi : peaks->var_logit) + first);
    at->interest = v_clamp(root * v_sqrt(variance), -PC_MAX_STEP / 2, PC_MAX_STEP / 2);
    at->nuisance = at->interest * v_load(peaks->cov + first) / variance;
    at->moving = ~v_mask_from_bits(skipped >> first);
    at->is_found = v_mask(0);
}

INLINE void evaluate(const pc_pig_lane_profiles *profiles, int64_t first, search *at) {
    const pc_pig_lane_fits *peaks = profiles->peaks;
    const pc_lanes *samples = profiles->samples;
    const vdouble logit_shift = profiles->is_for_phi ? at->nuisance : at->interest;
    const vdouble log_phi_shift = profiles->is_for_phi ? at->interest : at->nuisance;
    const vdouble eta = v_load(peaks->eta + first) * v_exp(logit_shift);
    const vdouble eta_c = v_load(peaks->eta_c + first), inverse_total = 1.0 / (eta + eta_c);
    const pig_parameters law = {eta * inverse_total, eta_c * inverse_total,
                                v_load(peaks->phi + first) * v_exp(log_phi_shift)};
    const int64_t place = first * samples->n;
    at->sums =
        sum_pig_terms(LOGLIK, samples->n * WIDTH, samples->x + place, samples->spare + place, law);
}

INLINE void take_step(const pc_pig_lane_profiles *profiles, int64_t first, double root,
                      search *at) {
    const pig_terms *sums = &at->sums;
    const int for_phi = profiles->is_for_phi;
    const vdouble score = for_phi ? sums->score_log_phi : sums->score_logit;
    const vdouble hess = for_phi ? sums->hess_log_phi_log_phi : sums->hess_logit_logit;
    const vdouble nuisance_score = for_phi ? sums->score_logit : sums->score_log_phi;
    const vdouble nuisance_hess = for_phi ? sums->hess_logit_logit : sums->hess_log_phi_log_phi;

    const vdouble nuisance_variance = -1.0 / nuisance_hess;
    const vdouble to_ridge = nuisance_score * nuisance_variance;
    const vdouble tangent = sums->hess_logit_log_phi * nuisance_variance;
    const vdouble decrement = nuisance_score * to_ridge;
    const vdouble slope = score + sums->hess_logit_log_phi * to_ridge;
    const vdouble curvature = hess + sums->hess_logit_log_phi * tangent;
    const vdouble statistic =
        2.0 * (v_load(profiles->peaks->loglik + first) - sums->loglik) - decrement;

    /* `bend` is the signed root's second derivative over its first. Far from the end, Halley's
     * factor is limited, so that the step keeps the direction of Newton's. */
    const vdouble reached = copysign(1, root) * v_sqrt(statistic), inverse_slope = 1.0 / slope;
    const vdouble newton = (reached - root) * reached * inverse_slope;
    const vdouble bend = curvature * inverse_slope + slope / statistic;
    const vdouble step = newton / v_clamp(1.0 + 0.5 * newton * bend, 0.5, 2);
    const vdouble nuisance_step = to_ridge + tangent * step;

    const vdouble longest = v_max(v_abs(step), v_abs(nuisance_step));
    const vmask is_outward =
        v_lt(root * slope, v_set(0)) & v_gt(root * (at->interest + step), v_set(0));
    const vmask steps =
        at->moving & is_outward & v_lt(nuisance_hess, v_set(0)) & v_le(longest, v_set(PC_MAX_STEP));
    const vmask is_last = v_le(longest, v_set(LAST_STEP)) &
                          v_le(v_abs(reached - root), v_set(LAST_STEP * fabs(root))) &
                          v_le(decrement, LAST_STEP * LAST_STEP * statistic);
    at->interest += v_or_zero(steps, step);
    at->nuisance += v_or_zero(steps, nuisance_step);
    at->is_found |= steps & is_last;
    at->moving = steps & ~is_last;
}

/* The stages are separate loops, so that the processor overlaps the work of several vectors. */
KERNEL(void, pigcore__pig_profile_lanes,
       (const pc_pig_lane_profiles *profiles, double root, double shifts[PC_BLOCK],
        pc_lane_set *unfinished),
       (profiles, root, shifts, unfinished)) {
    const int64_t count = profiles->samples->count;
    if (isinf(root)) {
        for (int64_t lane = 0; lane < count; lane++) shifts[lane] = root;
        return;
    }
    search searches[PC_BLOCK / WIDTH];
    EACH_LANE_VECTOR(k, first, count) start(profiles, first, root, *unfinished, searches + k);
    for (int left = PC_MAX_LANE_STEPS; left > 0; left--) {
        EACH_LANE_VECTOR(k, first, count) {
            if (v_any(searches[k].moving)) evaluate(profiles, first, searches + k);
        }
        EACH_LANE_VECTOR(k, first, count) {
            if (v_any(searches[k].moving)) take_step(profiles, first, root, searches + k);
        }
    }
    EACH_LANE_VECTOR(k, first, count) {
        v_store(shifts + first, searches[k].interest);
        *unfinished |= v_mask_bits(~searches[k].is_found) << first;
    }
}
