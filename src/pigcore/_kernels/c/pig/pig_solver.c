/* Newton and MM iterations to a local maximum of a PIG likelihood. pig_solver.h describes the model
 * and the methods. */
#include "pig/pig_solver.h"

#include <float.h>
#include <string.h>

/* At phi = 1e6, MM steps at this distance from the maximum are near the rounding error of phi. */
#define MM_TOLERANCE 1e-8
/* A peak below this phi is, to double precision, no higher than the likelihood at this phi. */
#define MIN_PHI 1e-300

enum { MAX_HALVINGS = 8, MAX_MM_RUN = 64 };

/* Loops over the chunks of every sample in a group of proportions. */
#define EACH_CHUNK_OF(chunk, group)                                                                \
    for (int64_t sample = 0; sample < (group)->n_samples; sample++)                                \
        PC_EACH_CHUNK(chunk, (group)->samples + sample)

void pigcore__set_samples(pc_group *group, const pc_sample *samples, int64_t count,
                          pc_parts *parts) {
    group->samples = samples, group->n_samples = count, group->n = 0, group->parts = parts;
    for (int64_t k = 0; k < count; k++) group->n += samples[k].n;
    if (parts) pigcore__parts_attach(parts, samples, count), group->n = parts->n;
}

static int64_t n_parts(const pc_model *model) {
    return model->groups->parts ? model->groups->parts->d : 2;
}

void pigcore__save_means(pc_model *model, pc_slot slot) {
    const int64_t d = n_parts(model);
    EACH_GROUP(group, model) {
        group->saved[slot][0] = group->eta, group->saved[slot][1] = group->eta_c;
        if (group->parts)
            memcpy(group->parts->saved + slot * d, group->parts->eta, d * sizeof(double));
    }
}

void pigcore__restore_means(pc_model *model, pc_slot slot, double size) {
    EACH_GROUP(group, model) {
        pc_parts *own = group->parts;
        group->eta = group->saved[slot][0], group->eta_c = group->saved[slot][1];
        if (own)
            pigcore__parts_move(own, own->saved + slot * own->d,
                                slot == PC_SCAN ? own->ridge : own->step, size);
        else if (size)
            pc_move_mean(group, group->eta, group->eta_c,
                         size * (slot == PC_SCAN ? group->tangent : group->step));
    }
}

void pigcore__initialise_mean(pc_group *group, int from_logits) {
    double totals[2] = {0, 0};
    pc_reader chunk;
    if (group->parts) {
        pigcore__parts_initialise(group->parts, from_logits);
    } else if (from_logits) {
        EACH_CHUNK_OF(chunk, group) {
            for (int64_t i = 0; i < chunk.size; i++)
                totals[0] += log(chunk.x[i] / (1 - chunk.x[i]));
        }
        pc_move_mean(group, 0.5, 0.5, 0.5 * totals[0] / group->n);
    } else {
        EACH_CHUNK_OF(chunk, group) { pigcore__pig_add_totals(chunk.size, chunk.x, totals); }
        group->eta = totals[0] / group->n, group->eta_c = totals[1] / group->n;
    }
}

void pigcore__pig_initialise(pc_model *model) {
    double excess_sum = 0, n = 0;
    pc_reader chunk;
    EACH_GROUP(group, model) {
        if (!model->fixed_eta) pigcore__initialise_mean(group, 0);
        n += group->n;
        if (group->parts) {
            excess_sum += pigcore__parts_excess_sum(group->parts);
            continue;
        }
        EACH_CHUNK_OF(chunk, group) {
            excess_sum += pigcore__pig_excess_sum(chunk.size, chunk.x, group->eta, group->eta_c);
        }
    }
    if (!model->fixed_phi) model->phi = 0.5 * n * (n_parts(model) - 1) / excess_sum;
}

static int evaluate_group(pc_group *group, double phi, const pc_checkpoints *checkpoints) {
    pc_parts *own = group->parts;
    pc_reader chunk;
    group->sums = (pc_pig_sums){0};
    if (!own) {
        EACH_CHUNK_OF(chunk, group) {
            pigcore__pig_add_terms(chunk.size, chunk.x, group->eta, group->eta_c, phi,
                                   &group->sums);
            TRY(pc_pass_checkpoint(checkpoints, chunk.size));
        }
        return 0;
    }
    TRY(pigcore__parts_evaluate(own, phi, checkpoints));
    group->sums.loglik = own->sums.loglik, group->sums.score_log_phi = own->sums.score_log_phi;
    group->sums.hess_log_phi_log_phi = own->sums.hess_log_phi_log_phi;
    group->eta = own->eta[own->anchor], group->eta_c = 0;
    for (int64_t j = 0; j < own->d; j++) {
        group->sums.hess_logit_logit -= fabs(own->sums.outer[j * (own->d + 1)]);
        group->eta_c += own->eta[j] * (j != own->anchor);
    }
    return 0;
}

int pigcore__pig_evaluate(pc_model *model, const pc_solver *solver) {
    model->loglik = 0;
    EACH_GROUP(group, model) {
        TRY(evaluate_group(group, model->phi, &solver->checkpoints));
        model->loglik += group->sums.loglik;
    }
    return 0;
}

/* A curvature to divide the score by. Even where the likelihood is flat or convex, it is positive,
 * and large enough to keep the step within PC_MAX_STEP. */
static double safe_curvature(double curvature, double score) {
    return larger(larger(curvature, fabs(score) / PC_MAX_STEP), 1e-300);
}

/* The rounding of a mean, in standard deviations of one observation. */
static double rounding_error(const pc_model *model) {
    double largest = 1;
    EACH_GROUP(group, model) {
        largest = larger(largest, -group->sums.hess_logit_logit / group->n);
    }
    return 8 * DBL_EPSILON * sqrt(largest);
}

static int eliminate(pc_group *group, const pc_checkpoints *checkpoints) {
    const pc_pig_sums *sums = &group->sums;
    if (group->parts)
        return pigcore__parts_eliminate(group->parts, checkpoints, &group->score_gain,
                                        &group->information_loss);
    group->curvature = safe_curvature(fabs(sums->hess_logit_logit), sums->score_logit);
    group->score_gain = sums->hess_logit_log_phi * (sums->score_logit / group->curvature);
    group->information_loss =
        sums->hess_logit_log_phi * (sums->hess_logit_log_phi / group->curvature);
    return 0;
}

/* Finds the mean's Newton step, given the step in log(phi). Returns its length scaled by the
 * curvature, and sets `length` to the unscaled length. */
static double substitute(pc_group *group, double step, double *length) {
    const pc_pig_sums *sums = &group->sums;
    if (group->parts) return pigcore__parts_substitute(group->parts, step, length);
    group->step = (sums->score_logit + sums->hess_logit_log_phi * step) / group->curvature;
    if (sums->hess_logit_logit > 0 && fabs(group->step) < 0.1)
        group->step = copysign(0.1, group->step);
    *length = fabs(group->step);
    /* A score that is only rounding error does not count. */
    if (fabs(sums->score_logit) <= 4 * DBL_EPSILON * group->n && sums->hess_logit_logit <= 0)
        return 0;
    return *length * sqrt(larger(group->curvature / group->n, 1));
}

int pigcore__newton_direction(pc_model *model, const pc_solver *solver, double *distance) {
    const int64_t means = model->fixed_eta ? 0 : model->count;
    double score = 0;
    model->information = model->step = 0;
    EACH_GROUP(group, model) {
        score += group->sums.score_log_phi, model->information -= group->sums.hess_log_phi_log_phi;
    }
    for (pc_group *group = model->groups; group < model->groups + means; group++) {
        TRY(eliminate(group, &solver->checkpoints));
        score += group->score_gain, model->information -= group->information_loss;
    }
    if (!(model->fixed_phi || (model->phi <= MIN_PHI && score < 0))) {
        model->step = score / safe_curvature(model->information, score);
        /* Where the profile is convex, take the longest step. That also escapes a saddle, where the
         * score is 0. */
        if (model->information < 0) model->step = copysign(PC_MAX_STEP, score);
    }
    double longest = *distance = fabs(model->step), length;
    for (int64_t k = 0; k < means; k++) {
        *distance += substitute(model->groups + k, model->step, &length);
        longest = larger(longest, length);
    }
    model->step_size = smaller(PC_MAX_STEP / longest, 1);
    return 0;
}

/* Maximises the MM surrogate over one group's mean. The odds r = eta/(1 - eta) solve
 * r^3 + b r^2 - c r - 1 = 0. That cubic is convex for r > 0, so Newton's method falls steadily to
 * the root from an upper bound. */
static void mm_mean(pc_group *group) {
    const double b = 1 + group->sums.mm_weight1 / group->eta / (group->eta * group->n);
    const double c = 1 + group->sums.mm_weight2 / group->eta_c / (group->eta_c * group->n);
    double odds = smaller((c + hypot(c, 2 * sqrt(b))) / (2 * b), sqrt(c + 1));
    for (int count = 0; count < 100; count++) {
        double lower =
            odds - (((odds + b) * odds - c) * odds - 1) / ((3 * odds + 2 * b) * odds - c);
        if (!(lower < odds)) break;
        odds = lower;
    }
    group->eta = odds / (1 + odds), group->eta_c = 1 / (1 + odds);
}

/* With one group, whose mean and phi are both free, the MM update of each theta is in closed
 * form. */
static void mm_theta(pc_model *model, pc_group *group) {
    if (group->parts) {
        model->phi = pigcore__parts_mm_theta(group->parts, model->phi);
        return;
    }
    const double theta1 = pc_mm_root(group->n, group->eta * model->phi, 1, group->sums.mm_weight1);
    const double theta2 =
        pc_mm_root(group->n, group->eta_c * model->phi, 1, group->sums.mm_weight2);
    model->phi = theta1 + theta2;
    group->eta = theta1 / model->phi, group->eta_c = theta2 / model->phi;
}

/* A group's weight in the MM update of phi, once its mean has moved from (eta, eta_c). */
static double moved_weight(const pc_group *group, double eta, double eta_c) {
    return group->sums.mm_weight1 * pow(group->eta / eta, 2) +
           group->sums.mm_weight2 * pow(group->eta_c / eta_c, 2);
}

static void mm_update(pc_model *model) {
    if (model->count == 1 && !model->fixed_eta && !model->fixed_phi) {
        mm_theta(model, model->groups);
        return;
    }
    double n = 0, mm_weight = 0;
    EACH_GROUP(group, model) {
        const double eta = group->eta, eta_c = group->eta_c;
        n += group->n;
        if (group->parts) {
            mm_weight += pigcore__parts_mm_mean(group->parts, model->fixed_eta);
            continue;
        }
        if (!model->fixed_eta) mm_mean(group);
        mm_weight += moved_weight(group, eta, eta_c);
    }
    if (!model->fixed_phi) model->phi = pc_mm_root(n, model->phi, n_parts(model), mm_weight);
}

static int evaluate_weights(pc_group *group, double phi, const pc_checkpoints *checkpoints) {
    pc_reader chunk;
    if (group->parts) return evaluate_group(group, phi, checkpoints);
    group->sums.mm_weight1 = group->sums.mm_weight2 = 0;
    EACH_CHUNK_OF(chunk, group) {
        pigcore__pig_add_weights(chunk.size, chunk.x, group->eta, group->eta_c, phi, &group->sums);
        TRY(pc_pass_checkpoint(checkpoints, chunk.size));
    }
    return 0;
}

int pigcore__mm_step(const pc_sample *sample, double eta, const pc_checkpoints *checkpoints,
                     pc_thetas *thetas) {
    pc_group group;
    pc_model model = pc_new_model(&group, 1);
    model.phi = thetas->theta1 + thetas->theta2;
    const double from = thetas->theta1 / model.phi, from_c = thetas->theta2 / model.phi;
    pigcore__set_samples(&group, sample, 1, NULL);
    group.eta = from;
    group.eta_c = from_c;
    TRY(evaluate_weights(&group, model.phi, checkpoints));
    if (isnan(eta)) {
        mm_theta(&model, &group);
    } else {
        group.eta = eta;
        group.eta_c = 1 - eta;
        model.phi = pc_mm_root(group.n, model.phi, 2, moved_weight(&group, from, from_c));
    }
    *thetas = (pc_thetas){group.eta * model.phi, group.eta_c * model.phi};
    if (!(smaller(from, from_c) >= 1e-100 && smaller(thetas->theta1, thetas->theta2) > 0 &&
          isfinite(model.phi)))
        *thetas = (pc_thetas){NAN, NAN};
    return 0;
}

/* Takes `count` MM steps. An update needs only the MM weights, so the likelihood and its
 * derivatives are evaluated only after the last step. */
static int mm_steps(pc_model *model, const pc_solver *solver, int64_t count) {
    for (mm_update(model); --count > 0; mm_update(model)) {
        EACH_GROUP(group, model) TRY(evaluate_weights(group, model->phi, &solver->checkpoints));
    }
    return pigcore__pig_evaluate(model, solver);
}

/* How many MM steps to take before convergence is tested again. The last `run` of them shrank the
 * distance by `shrinkage`, and it must shrink by `needed`. MM converges linearly, so that tells how
 * many are left. Stopping well short of them keeps the test from coming late. */
static int64_t next_mm_run(int64_t run, double shrinkage, double needed) {
    if (!(shrinkage > 1)) return 1;
    const double left = run * log(needed) / log(shrinkage);
    return (int64_t)larger(1, smaller(smaller(MAX_MM_RUN, 4 * run), 0.75 * left));
}

/* Evaluates the model at `size` times the Newton step from phi and the last means. */
static int try_step(pc_model *model, const pc_solver *solver, double phi, double size) {
    model->phi = phi * exp(size * model->step);
    pigcore__restore_means(model, PC_LAST, model->fixed_eta ? 0 : size);
    return pigcore__pig_evaluate(model, solver);
}

int pigcore__newton_step(pc_model *model, const pc_solver *solver) {
    double phi = model->phi, size = model->step_size, n = 0;
    pigcore__save_means(model, PC_LAST);
    EACH_GROUP(group, model) { n += group->n * (n_parts(model) - 1); }
    const double min_loglik =
        model->loglik - 1e-13 * fabs(model->loglik) - 8 * n * rounding_error(model);
    for (int count = 0; count < MAX_HALVINGS; count++, size *= 0.5) {
        TRY(try_step(model, solver, phi, size));
        if (model->loglik >= min_loglik) return 0;
    }
    TRY(try_step(model, solver, phi, 0));
    return mm_steps(model, solver, 1);
}

/* Lowers log(phi) in long strides for as long as the likelihood rises. It serves where the
 * likelihood is so flat that each Newton step would lower log(phi) by only 1/2. */
static int stride(pc_model *model, const pc_solver *solver) {
    double phi = model->phi;
    for (double length = 32; length >= 0.5;) {
        double score = 0;
        model->phi = larger(phi * exp(-length), MIN_PHI);
        TRY(pigcore__pig_evaluate(model, solver));
        EACH_GROUP(group, model) { score += group->sums.score_log_phi; }
        if (score < 0 && model->phi < phi)
            phi = model->phi;
        else
            length /= 2;
    }
    model->phi = phi;
    return pigcore__pig_evaluate(model, solver);
}

int pigcore__pig_maximise(pc_model *model, const pc_solver *solver) {
    const double tolerance = solver->use_mm ? MM_TOLERANCE : PC_NEWTON_TOLERANCE;
    model->converged = 0;
    TRY(pigcore__pig_evaluate(model, solver));
    int64_t run = 1; /* the steps between two tests of convergence */
    double distance, last_distance = 0;
    for (model->n_iter = 0; isfinite(model->loglik); model->n_iter += run) {
        const double rounding = rounding_error(model);
        TRY(pigcore__newton_direction(model, solver, &distance));
        const double threshold = model->count * (tolerance + rounding);
        if (distance <= threshold) {
            model->converged = rounding < 0.05; /* Above that, the data differ only by rounding. */
            break;
        }
        if (model->n_iter == solver->max_iter) break;
        if (model->step < -0.3 && model->information < 1e-20) {
            TRY(stride(model, solver));
            TRY(pigcore__newton_direction(model, solver, &(double){0}));
        }
        if (solver->use_mm) {
            run = next_mm_run(run, last_distance / distance, distance / threshold);
            if (run > solver->max_iter - model->n_iter) run = solver->max_iter - model->n_iter;
            last_distance = distance;
        }
        TRY(solver->use_mm ? mm_steps(model, solver, run) : pigcore__newton_step(model, solver));
    }
    return 0;
}

void pigcore__pig_covariance(const pc_model *model, double *var_logit, double *cov,
                             double *var_log_phi) {
    const pc_pig_sums *sums = &model->groups->sums;
    const double slope = model->fixed_eta ? 0 : -sums->hess_logit_log_phi / sums->hess_logit_logit;
    *var_log_phi = 1 / model->information;
    *cov = slope * *var_log_phi;
    *var_logit = model->fixed_eta ? 0 : slope * *cov - 1 / sums->hess_logit_logit;
}
