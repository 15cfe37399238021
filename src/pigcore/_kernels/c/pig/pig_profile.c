/* The search for an end of a PIG profile interval, over constrained fits. */
#include "pig/pig_profile.h"

#include "numerics/root.h"

/* The profile likelihood in one direction from a peak. */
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

/* Finds where the signed root of twice the fall from one peak reaches `root`. */
static int end_from_peak(const pc_call *call, const pc_pig_fit *fit, pc_pig_peak peak, double root,
                         pc_pig_end *end) {
    *end = (pc_pig_end){peak, peak, 0};
    if (root == 0) return 0;
    pc_group group = *fit->groups;
    profile along = {pc_new_model(&group, 1), peak, copysign(1, root), fabs(root),
                     pc_solver_of(call)};
    group.eta = peak.eta;
    group.eta_c = peak.eta_c;
    along.model.phi = peak.phi;
    along.model.fixed_phi = pc_is_for_phi(call);
    along.model.fixed_eta = !pc_is_for_phi(call);
    /* The likelihood has a finite limit at phi = 0, and has reached it by phi = exp(-40). */
    const double farthest = pc_is_for_phi(call) && root < 0 ? 40 + fabs(log(peak.phi)) : 700;
    end->shift = smaller(fabs(root) * pc_standard_error(call, fit), 1);
    TRY(pc_profile_end(evaluate_profile, &along, along.cutoff, farthest, &end->shift));
    end->shift *= along.direction;
    end->nearest = (pc_pig_peak){group.eta, group.eta_c, along.model.phi, along.model.loglik};
    return 0;
}

/* Each peak whose likelihood is above the cutoff has a profile of its own. */
int pigcore__pig_profile_end(const pc_call *call, const pc_pig_fit *fit, double root,
                             pc_pig_end *end) {
    TRY(end_from_peak(call, fit, pc_highest_peak(fit), root, end));
    for (int k = 0; k < fit->model.n_lower; k++) {
        const pc_pig_peak peak = fit->model.lower[k];
        const double square = root * root - 2 * (fit->loglik - peak.loglik);
        if (square <= 0) continue;
        pc_pig_end other;
        TRY(end_from_peak(call, fit, peak, copysign(sqrt(square), root), &other));
        const double gain =
            pc_shifted(call, peak, other.shift) - pc_shifted(call, end->peak, end->shift);
        if (isnan(other.shift) || (root < 0 ? gain < 0 : gain > 0)) *end = other;
    }
    return 0;
}
