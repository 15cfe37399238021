/* The search for the highest peak of a PIG likelihood. The log-likelihood is concave in phi, so
 * with a fixed mean it has only one peak. Otherwise the first peak is probed as pig_doubt.h
 * describes, and only if it is in doubt is the whole profile over phi scanned. */
#define PC_ONE_LANE
#include "pig/pig_doubt.h"
#include "pig/pig_solver.h"

#define SCAN_STEP 0.5 /* in log(phi) */

static int has_piled_group(const pc_model *model, double depth) {
    EACH_GROUP(group, model) {
        if (v_any(is_piled(group->eta, group->eta_c, model->phi, depth, group->n))) return 1;
    }
    return 0;
}

/* Compares the peak just found with `best`. The higher becomes `best`, and the other joins the list
 * of lower peaks if it converged to a distinct phi and the list has room. */
static void keep_if_highest(pc_model *model, pc_model *best) {
    const pc_group *group = model->groups;
    pc_pig_peak lower = {group->eta, group->eta_c, model->phi, model->loglik};
    int is_peak = model->converged;
    if (model->loglik > best->loglik + (best->converged ? 1e-9 : -1e-9 * model->converged)) {
        lower = (pc_pig_peak){group->saved[PC_BEST][0], group->saved[PC_BEST][1], best->phi,
                              best->loglik};
        is_peak = best->converged;
        best->phi = model->phi, best->loglik = model->loglik, best->n_iter = model->n_iter;
        best->information = model->information, best->converged = model->converged;
        pigcore__save_means(model, PC_BEST);
    }
    if (is_peak && fabs(log(lower.phi / best->phi)) > 0.1 && best->n_lower < PC_MAX_PEAKS)
        best->lower[best->n_lower++] = lower;
}

/* Brings the means near their best for the model's phi, and gives the profile's slope there. */
static int profile_slope(pc_model *model, const pc_solver *solver, double *slope) {
    model->fixed_phi = 1;
    TRY(pigcore__pig_evaluate(model, solver));
    for (int count = 0; count < 200; count++) {
        double distance;
        TRY(pigcore__newton_direction(model, solver, &distance));
        if (!(distance > 1e-2)) break;
        TRY(pigcore__newton_step(model, solver));
    }
    model->fixed_phi = 0, *slope = 0;
    EACH_GROUP(group, model) { *slope += group->sums.score_log_phi + group->score_gain; }
    return 0;
}

static double limited(double tangent) { return smaller(larger(tangent, -2), 2); }

/* After `profile_slope`, saves the best means for this phi, and their derivatives by log(phi),
 * which are the tangent to the likelihood's ridge. */
static void mark_ridge(pc_model *model) {
    pigcore__save_means(model, PC_LAST);
    pigcore__restore_means(model, PC_LAST, 1);
    pigcore__save_means(model, PC_SCAN);
    EACH_GROUP(group, model) {
        pc_parts *own = group->parts;
        if (!own) group->tangent = limited(group->sums.hess_logit_log_phi / group->curvature);
        for (int64_t j = 0; own && j < own->d; j++) own->ridge[j] = limited(own->tangent[j]);
    }
}

/* Moves from the point of the last `mark_ridge` along its tangent, by `step` in log(phi). */
static void follow_ridge(pc_model *model, double phi, double step) {
    model->phi = phi * exp(step);
    pigcore__restore_means(model, PC_SCAN, step);
}

/* Evaluates the profile at the model's phi, with the means as they are. The decrement is infinite
 * if the likelihood is not concave in them. */
static int probe(pc_model *model, const pc_solver *solver, profile_probe *at) {
    double distance;
    model->fixed_phi = 1;
    TRY(pigcore__pig_evaluate(model, solver));
    TRY(pigcore__newton_direction(model, solver, &distance));
    model->fixed_phi = 0;
    *at = (profile_probe){.phi = model->phi, .curvature = -model->information};
    EACH_GROUP(group, model) {
        const pc_pig_sums *sums = &group->sums;
        at->slope += sums->score_log_phi + group->score_gain;
        at->decrement += sums->hess_logit_logit < 0 ? sums->score_logit * group->step : INFINITY;
    }
    return 0;
}

/* Whether the profile stays more than `depth` below the peak for a step on each side of a probe.
 * The bound has twice the quadratic terms, to allow for those of higher order. */
static int is_far_below(const pc_model *model, profile_probe at, const pc_model *peak,
                        double depth) {
    const double rise = PROBE_SPACING * (fabs(at.slope) + PROBE_SPACING * fabs(at.curvature));
    return model->loglik + at.decrement + rise < peak->loglik - depth;
}

/* Probes the profile on one side of a peak, as pig_doubt.h describes, and sets `is_in_doubt` if a
 * rival may lie there. The groups must be at the peak, and are put back there. */
static int probe_side(const pc_model *peak, const pc_solver *solver, double step, double end,
                      double depth, int *is_in_doubt) {
    pc_model model = *peak;
    profile_probe at = {.phi = peak->phi};
    double n = 0;
    EACH_GROUP(group, peak) {
        n += group->n;
        group->peak_sums = group->sums;
    }
    while (!*is_in_doubt && v_any(has_room_beyond(at, step, end, n))) {
        mark_ridge(&model);
        follow_ridge(&model, model.phi, step);
        TRY(probe(&model, solver, &at));
        *is_in_doubt = !v_any(rises_to_peak(at, step)) && !is_far_below(&model, at, peak, depth);
    }
    pigcore__restore_means(&model, PC_BEST, 0);
    EACH_GROUP(group, peak) { group->sums = group->peak_sums; }
    return pigcore__newton_direction(&model, solver, &(double){0});
}

/* Scans the profile likelihood over phi, up to `end`, and maximises from wherever its slope turns
 * negative. The model is left at the highest peak. */
static int scan(pc_model *model, const pc_solver *solver, double end) {
    pc_model best = *model;
    const double known = model->converged ? model->phi : INFINITY;
    EACH_GROUP(group, model) { pigcore__initialise_mean(group, 1); }
    model->phi = LEAST_SEARCHED_PHI;
    for (double last_phi = 0, last_slope = 1, slope; last_phi <= end; last_slope = slope) {
        const double phi = model->phi;
        TRY(profile_slope(model, solver, &slope));
        mark_ridge(model);
        if (last_slope > 0 && slope <= 0 && !(last_phi <= known && known <= phi)) {
            follow_ridge(model, phi, SCAN_STEP * slope / (last_slope - slope));
            TRY(pigcore__pig_maximise(model, solver));
            keep_if_highest(model, &best);
        }
        follow_ridge(model, phi, SCAN_STEP);
        last_phi = phi;
    }
    *model = best;
    pigcore__restore_means(model, PC_BEST, 0);
    return pigcore__pig_evaluate(model, solver);
}

int pigcore__pig_estimate(pc_model *model, const pc_solver *solver, double depth) {
    pigcore__pig_initialise(model);
    const double initial_phi = model->phi;
    TRY(pigcore__pig_maximise(model, solver));
    if (model->fixed_eta || model->fixed_phi || !has_piled_group(model, depth)) return 0;
    const double end = search_end(initial_phi, model->phi);
    pigcore__save_means(model, PC_BEST);
    /* The probes are for proportions, since a composition's mean has more ways to leave the ridge.
     * From a peak at a tiny phi they would be more work than the scan. */
    int is_in_doubt = !model->converged || model->groups->parts || model->phi < 1e-8;
    if (!is_in_doubt) TRY(probe_side(model, solver, -PROBE_SPACING, end, depth, &is_in_doubt));
    if (!is_in_doubt) TRY(probe_side(model, solver, PROBE_SPACING, end, depth, &is_in_doubt));
    return is_in_doubt ? scan(model, solver, end) : 0;
}
