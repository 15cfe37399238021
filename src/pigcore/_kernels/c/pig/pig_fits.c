/* The fits that pig_fits.h declares, on the solvers of pig_solver.h and pig_lanes.h. */
#include "pig/pig_fits.h"

#include "pig/pig_dragged.h"

static void start_fit(pc_pig_fit *fit) {
    fit->loglik = 0;
    fit->n_iter = 0;
    fit->converged = 1;
    fit->multimodal = fit->dragged = 0;
}

static void add_model(pc_pig_fit *fit, const pc_model *model) {
    for (int k = 0; k < model->n_lower; k++)
        fit->multimodal |= model->lower[k].loglik > model->loglik - PC_RIVAL_DEPTH;
    EACH_GROUP(group, model) { group->phi = model->phi; }
    fit->loglik += model->loglik;
    fit->converged &= model->converged;
    if (model->n_iter > fit->n_iter) fit->n_iter = model->n_iter;
}

int pigcore__pig_fit(pc_structure structure, const pc_sample *samples, int64_t count, double fixed,
                     double depth, const pc_solver *solver, pc_pig_fit *fit) {
    const int is_pooled = pc_is_pooled(structure);
    pc_model *model = &fit->model;
    start_fit(fit);
    for (int64_t k = 0; k < (is_pooled ? 1 : count); k++) {
        pigcore__set_samples(fit->groups + k, samples + k, is_pooled ? count : 1,
                             solver->parts ? solver->parts + k : NULL);
    }
    for (int64_t first = 0; first < (structure == PC_SEPARATE ? count : 1); first++) {
        *model = pc_new_model(fit->groups + first, structure == PC_COMMON_PHI ? count : 1);
        if (structure == PC_FIXED_MEAN) {
            model->fixed_eta = 1;
            fit->groups->eta = fixed;
            fit->groups->eta_c = 1 - fixed;
        } else if (structure == PC_FIXED_PHI) {
            model->fixed_phi = 1;
            model->phi = fixed;
        }
        TRY(pigcore__pig_estimate(model, solver, depth));
        add_model(fit, model);
    }
    pigcore__pig_covariance(model, &fit->var_logit, &fit->cov, &fit->var_log_phi);
    return 0;
}

void pigcore__pig_check_dragged(const pc_sample *samples, int64_t count, pc_pig_fit *fit) {
    for (int64_t k = 0; k < count && fit->converged; k++) {
        const pc_group *group = fit->groups + k;
        fit->dragged |= pigcore__is_dragged(samples + k, group->eta, group->eta_c, group->phi);
    }
}

void pigcore__pig_fit_block(pc_structure structure, const pc_lanes *samples, int64_t count,
                            const double *fixed, double depth, const pc_solver *solver,
                            double tolerance, pc_block_fits *fits) {
    fits->samples = samples;
    fits->count = count;
    fits->structure = structure;
    fits->dragged = 0;
    fits->unfinished = solver->use_mm || count > PC_MAX_LANE_GROUPS ? PC_EVERY_LANE : 0;
    if (fits->unfinished) return;
    pc_pig_lane_model model = {.n_samples = structure == PC_SEPARATE ? 1 : count,
                               .is_pooled = pc_is_pooled(structure),
                               .eta = structure == PC_FIXED_MEAN ? fixed : NULL,
                               .phi = structure == PC_FIXED_PHI ? fixed : NULL,
                               .max_iter = solver->max_iter,
                               .tolerance = tolerance,
                               .depth = depth};
    for (int64_t k = 0; k < count; k += model.n_samples) {
        model.samples = samples + k;
        fits->unfinished |= pigcore__pig_fit_lanes(&model, fits->groups + k);
    }
}

void pigcore__pig_check_block_dragged(pc_block_fits *fits) {
    for (int64_t k = 0; k < fits->count && fits->unfinished != PC_EVERY_LANE; k++) {
        fits->dragged |=
            pigcore__dragged_lanes(fits->samples + k, fits->groups + k, fits->unfinished);
    }
}

void pigcore__take_lane(const pc_block_fits *fits, int64_t lane, pc_pig_fit *fit) {
    const int64_t n_groups = pc_is_pooled(fits->structure) ? 1 : fits->count;
    start_fit(fit);
    for (int64_t k = 0; k < n_groups; k++) {
        const pc_pig_lane_fits *found = fits->groups + k;
        fit->groups[k].n = fits->samples[k].n;
        fit->groups[k].eta = found->eta[lane];
        fit->groups[k].eta_c = found->eta_c[lane];
        fit->groups[k].phi = found->phi[lane];
        fit->loglik += found->loglik[lane];
        if (found->n_iter[lane] > fit->n_iter) fit->n_iter = (int64_t)found->n_iter[lane];
    }
    for (int64_t k = n_groups; k < fits->count; k++) fit->groups->n += fits->samples[k].n;
    fit->var_logit = fits->groups->var_logit[lane];
    fit->cov = fits->groups->cov[lane];
    fit->var_log_phi = fits->groups->var_log_phi[lane];
    fit->dragged = pc_has_lane(fits->dragged, lane);
    fit->model.n_lower = 0;
}

void pigcore__pig_report(const pc_pig_fit *fit, pc_pig_estimates *out) {
    const double eta = fit->groups->eta, eta_c = fit->groups->eta_c, phi = fit->groups->phi;
    const double var_logit = fit->var_logit, cov = fit->cov, var_log_phi = fit->var_log_phi;
    const double theta1 = eta * phi, theta2 = eta_c * phi;
    /* The logarithms of theta1 and theta2 have the derivatives 1 - eta and -eta by logit(eta). */
    const double var1 = theta1 * theta1 * (var_log_phi + eta_c * (2 * cov + eta_c * var_logit));
    const double var2 = theta2 * theta2 * (var_log_phi - eta * (2 * cov - eta * var_logit));
    const double cov12 =
        theta1 * theta2 * (var_log_phi + (eta_c - eta) * cov - eta * eta_c * var_logit);
    *out = (pc_pig_estimates){.theta1 = theta1,
                              .theta2 = theta2,
                              .eta = eta,
                              .phi = phi,
                              .eta_se = eta * eta_c * sqrt(var_logit),
                              .phi_se = phi * sqrt(var_log_phi),
                              .nobs = fit->groups->n,
                              .cov = {{var1, cov12}, {cov12, var2}},
                              .outcome = pc_outcome_of(fit)};
}

int pigcore__pig_fit_sample(const pc_call *call, const pc_sample *sample, double eta,
                            pc_pig_estimates *out) {
    const pc_solver solver = pc_solver_of(call);
    pc_group group;
    pc_pig_fit fit;
    fit.groups = &group;
    TRY(pigcore__pig_fit(isnan(eta) ? PC_POOLED : PC_FIXED_MEAN, sample, 1, eta, PC_RIVAL_DEPTH,
                         &solver, &fit));
    if (isnan(eta)) pigcore__pig_check_dragged(sample, 1, &fit);
    pigcore__pig_report(&fit, out);
    return 0;
}

pc_lane_set pigcore__pig_fit_samples(const pc_call *call, const pc_lanes *samples,
                                     const double *eta, pc_pig_estimates *out) {
    const pc_solver solver = pc_solver_of(call);
    pc_block_fits fits;
    pc_group group;
    pc_pig_fit fit;
    fit.groups = &group;
    pigcore__pig_fit_block(isnan(*eta) ? PC_POOLED : PC_FIXED_MEAN, samples, 1, eta, PC_RIVAL_DEPTH,
                           &solver, PC_NEWTON_TOLERANCE, &fits);
    if (isnan(*eta)) pigcore__pig_check_block_dragged(&fits);
    for (int64_t lane = 0; lane < samples->count; lane++) {
        if (pc_has_lane(fits.unfinished, lane)) continue;
        pigcore__take_lane(&fits, lane, &fit);
        pigcore__pig_report(&fit, out + lane);
    }
    return fits.unfinished;
}
