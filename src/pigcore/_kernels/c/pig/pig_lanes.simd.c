/* Newton's method for a block of PIG fits, one in each vector lane. See pig_lanes.h. */
#include "pig/pig_lanes.h"

#include "pig/pig_doubt.h"
#include "pig/pig_solver.h"
#include "pig/pig_sums.h"

typedef struct {
    vdouble eta, eta_c, step;
    pig_terms sums;
} lane_group;

/* The fits in one vector. */
typedef struct {
    vdouble phi, initial_phi, step, information, n_iter;
    vmask moving, failed;
    lane_group groups[PC_MAX_LANE_GROUPS];
} lane_model;

INLINE int64_t group_count(const pc_pig_lane_model *model) {
    return model->is_pooled ? 1 : model->n_samples;
}

/* Over the samples of group g. */
#define EACH_SAMPLE_OF(sample, model, g)                                                           \
    for (const pc_lanes *sample = (model)->samples + (g);                                          \
         sample < (model)->samples + ((model)->is_pooled ? (model)->n_samples : (g) + 1);          \
         sample++)

INLINE double group_size(const pc_pig_lane_model *model, int64_t g) {
    int64_t n = 0;
    EACH_SAMPLE_OF(sample, model, g) n += sample->n;
    return (double)n;
}

/* Starts each mean at its sample mean, or at its fixed value. Every pass needs 1/sqrt(x (1 - x)),
 * so those values are kept in `spare`. */
INLINE void start_means(const pc_pig_lane_model *model, int64_t first, lane_model *fit,
                        pc_pig_lane_fits *out) {
    for (int64_t g = 0; g < group_count(model); g++) {
        vdouble sum = v_set(0), complement_sum = v_set(0), lowest = v_set(1), highest = v_set(0);
        EACH_SAMPLE_OF(sample, model, g) {
            for (int64_t i = 0; i < sample->n; i++) {
                const int64_t place = first * sample->n + i * WIDTH;
                const vdouble x = v_load(sample->x + place);
                v_store(sample->spare + place, inverse_root_q_of(x));
                sum += x, complement_sum += 1.0 - x;
                lowest = v_min(x, lowest), highest = v_max(x, highest);
            }
        }
        v_store(out[g].lowest + first, lowest), v_store(out[g].highest + first, highest);
        lane_group *group = fit->groups + g;
        if (model->eta) {
            group->eta = v_load_upto(model->eta + first, model->samples->count - first);
            group->eta_c = 1.0 - group->eta;
        } else {
            const double inverse_n = 1 / group_size(model, g);
            group->eta = sum * inverse_n, group->eta_c = complement_sum * inverse_n;
        }
    }
}

INLINE vdouble initial_phi(const pc_pig_lane_model *model, int64_t first, const lane_model *fit) {
    if (model->phi) return v_load_upto(model->phi + first, model->samples->count - first);
    vdouble excess_sum = v_set(0);
    double n = 0;
    for (int64_t g = 0; g < group_count(model); g++) {
        const lane_group *group = fit->groups + g;
        EACH_SAMPLE_OF(sample, model, g) {
            for (int64_t i = first * sample->n; i < (first + WIDTH) * sample->n; i += WIDTH)
                excess_sum += excess_of(v_load(sample->x + i), v_load(sample->spare + i),
                                        group->eta, group->eta_c);
            n += sample->n;
        }
    }
    return 0.5 * n / excess_sum;
}

INLINE void evaluate(pig_level level, const pc_pig_lane_model *model, int64_t first,
                     lane_model *fit) {
    for (int64_t g = 0; g < group_count(model); g++) {
        lane_group *group = fit->groups + g;
        const pig_parameters at = {group->eta, group->eta_c, fit->phi};
        pig_terms *sums = &group->sums;
        EACH_SAMPLE_OF(sample, model, g) {
            const int64_t start = first * sample->n;
            const pig_terms part = sum_pig_terms(level, sample->n * WIDTH, sample->x + start,
                                                 sample->spare + start, at);
#define GATHER(term) sums->term = sample == model->samples + g ? part.term : sums->term + part.term;
            EACH_DERIVATIVE(GATHER)
            GATHER(loglik)
        }
    }
}

/* The size of a Newton step. `distance` is in standard deviations of one observation, and `longest`
 * is its largest absolute component. */
typedef struct {
    vdouble distance, longest;
    vmask is_concave;
} step_size;

/* Solves for the Newton step, as pigcore__newton_direction does where the log-likelihood is
 * concave. */
INLINE step_size newton_direction(const pc_pig_lane_model *model, lane_model *fit) {
    const int64_t count = group_count(model), means = model->eta ? 0 : count;
    vdouble score = v_set(0), information = v_set(0), inverse_curvature[PC_MAX_LANE_GROUPS];
    step_size size = {v_set(0), v_set(0), v_mask(1)};
    for (int64_t g = 0; g < count; g++) {
        const pig_terms *sums = &fit->groups[g].sums;
        score += sums->score_log_phi, information -= sums->hess_log_phi_log_phi;
        if (g >= means) continue;
        inverse_curvature[g] = -1.0 / sums->hess_logit_logit;
        const vdouble slope = sums->hess_logit_log_phi * inverse_curvature[g];
        score += slope * sums->score_logit, information -= slope * sums->hess_logit_log_phi;
        size.is_concave &= v_lt(sums->hess_logit_logit, v_set(0));
    }
    fit->information = information, fit->step = v_set(0);
    if (!model->phi) {
        fit->step = score / information;
        size.distance = size.longest = v_abs(fit->step);
        size.is_concave &= v_gt(information, v_set(0));
    }
    for (int64_t g = 0; g < means; g++) {
        lane_group *group = fit->groups + g;
        const pig_terms *sums = &group->sums;
        const vdouble curvature = sums->hess_logit_logit * (-1 / group_size(model, g));
        group->step =
            (sums->score_logit + sums->hess_logit_log_phi * fit->step) * inverse_curvature[g];
        size.distance += v_abs(group->step) * v_fast_sqrt(v_max(curvature, v_set(1)));
        size.longest = v_max(v_abs(group->step), size.longest);
    }
    return size;
}

/* Adds `step` to logit(eta) in the `chosen` lanes. */
INLINE void move_mean(lane_group *group, vmask chosen, vdouble step) {
    const vdouble eta = group->eta * v_exp_moderate(v_or_zero(chosen, step));
    const vdouble inverse_total = 1.0 / (eta + group->eta_c);
    group->eta = v_select(chosen, eta * inverse_total, group->eta);
    group->eta_c = v_select(chosen, group->eta_c * inverse_total, group->eta_c);
}

/* Takes a step in each lane that is still moving. A lane stops once its step is so short that the
 * next would be within the tolerance; the last pass checks that it is. */
INLINE void take_step(const pc_pig_lane_model *model, lane_model *fit) {
    const step_size size = newton_direction(model, fit);
    const vmask is_plain = size.is_concave & v_le(size.longest, v_set(PC_MAX_STEP));
    fit->failed |= fit->moving & ~is_plain;
    const vmask steps =
        fit->moving & is_plain & v_gt(size.distance, v_set(group_count(model) * model->tolerance));
    if (!model->phi) fit->phi *= v_exp_moderate(v_or_zero(steps, fit->step));
    for (int64_t g = 0; g < (model->eta ? 0 : group_count(model)); g++) {
        lane_group *group = fit->groups + g;
        move_mean(group, steps, group->step);
    }
    fit->n_iter += v_or_zero(steps, v_set(1));
    fit->moving = steps & v_gt(size.distance, v_set(sqrt(model->tolerance) / 2));
}

/* After the last pass, writes the results. Returns the lanes that have converged. */
INLINE vmask finish(const pc_pig_lane_model *model, int64_t first, lane_model *fit,
                    pc_pig_lane_fits *out) {
    const int64_t count = group_count(model);
    const step_size size = newton_direction(model, fit);
    vmask is_done =
        ~fit->failed & size.is_concave & v_le(size.distance, v_set(count * model->tolerance));
    for (int64_t g = 0; g < count; g++) {
        const lane_group *group = fit->groups + g;
        const pig_terms *sums = &group->sums;
        vdouble gain = sums->score_log_phi * fit->step; /* twice what the next step would gain */
        if (!model->eta) gain += sums->score_logit * group->step;
        /* Beyond these bounds the rounding of a mean may matter, and only pig_solver.c allows for
         * it. */
        is_done &= v_between(sums->loglik, -INFINITY, INFINITY) & v_between(fit->phi, 1e-8, 1e8);
        v_store(out[g].eta + first, group->eta), v_store(out[g].eta_c + first, group->eta_c);
        v_store(out[g].phi + first, fit->phi), v_store(out[g].n_iter + first, fit->n_iter);
        v_store(out[g].loglik + first, sums->loglik + 0.5 * gain);
    }
    const pig_terms *sums = &fit->groups->sums;
    const vdouble variance = model->eta ? v_set(0) : -1.0 / sums->hess_logit_logit;
    const vdouble slope = sums->hess_logit_log_phi * variance, var_log_phi = 1.0 / fit->information;
    v_store(out->var_log_phi + first, var_log_phi), v_store(out->cov + first, slope * var_log_phi);
    v_store(out->var_logit + first, slope * (slope * var_log_phi) + variance);
    return is_done;
}

/* Moves the `chosen` lanes by `step` in log(phi), along the ridge on which the means are best, and
 * evaluates the profile there. The decrement is infinite if it is not concave in the means. */
INLINE profile_probe probe(const pc_pig_lane_model *model, int64_t first, vmask chosen,
                           vdouble step, lane_model *fit) {
    for (lane_group *group = fit->groups; group < fit->groups + group_count(model); group++) {
        const pig_terms *sums = &group->sums;
        const vdouble score = sums->score_logit + step * sums->hess_logit_log_phi;
        move_mean(group, chosen,
                  v_clamp(-score / sums->hess_logit_logit, -PC_MAX_STEP, PC_MAX_STEP));
    }
    fit->phi *= v_exp_moderate(v_or_zero(chosen, step));
    evaluate(DERIVATIVES, model, first, fit);
    profile_probe at = {.phi = fit->phi};
    for (int64_t g = 0; g < group_count(model); g++) {
        const pig_terms *sums = &fit->groups[g].sums;
        const vdouble variance = -1.0 / sums->hess_logit_logit, cross = sums->hess_logit_log_phi;
        const vdouble to_ridge = sums->score_logit * variance;
        at.slope += sums->score_log_phi + cross * to_ridge;
        at.curvature += sums->hess_log_phi_log_phi + cross * variance * cross;
        at.decrement +=
            v_select(v_gt(variance, v_set(0)), sums->score_logit * to_ridge, v_set(INFINITY));
    }
    return at;
}

/* Moves the `chosen` lanes back to the peak, with the sums that `probe` reads. */
INLINE void return_to_peak(const pc_pig_lane_model *model, const lane_model *peak, vmask chosen,
                           lane_model *fit) {
#define RESTORE(field) fit->field = v_select(chosen, peak->field, fit->field);
#define RESTORE_SUM(term) RESTORE(groups[g].sums.term)
    RESTORE(phi)
    for (int64_t g = 0; g < group_count(model); g++) {
        RESTORE(groups[g].eta)
        RESTORE(groups[g].eta_c)
        EACH_DERIVATIVE(RESTORE_SUM)
    }
}

/* Returns those of the `converged` lanes whose peaks may have a rival, by pig_doubt.h's rules.
 * Each lane probes below its peak and then above it, without waiting for the others to turn. */
INLINE vmask doubtful_peaks(const pc_pig_lane_model *model, int64_t first, const lane_model *peak,
                            vmask converged) {
    vmask piled = v_mask(0), doubtful = v_mask(0);
    if (model->eta || model->phi) return doubtful;
    double n = 0;
    for (int64_t g = 0; g < group_count(model); g++) {
        const lane_group *group = peak->groups + g;
        piled |= is_piled(group->eta, group->eta_c, peak->phi, model->depth, group_size(model, g));
        n += group_size(model, g);
    }
    if (!v_any(piled & converged)) return doubtful;
    const vdouble end = search_end(peak->initial_phi, peak->phi);
    const vdouble upward = v_set(PROBE_SPACING);
    vdouble step = -upward;
    lane_model fit = *peak;
    profile_probe at = {.phi = peak->phi};
    for (vmask probing = piled & converged;; probing &= ~doubtful) {
        const vmask turns = v_lt(step, upward) & ~has_room_beyond(at, step, end, n);
        return_to_peak(model, peak, turns, &fit);
        step = v_select(turns, upward, step);
        at.phi = fit.phi;
        probing &= has_room_beyond(at, step, end, n);
        if (!v_any(probing)) break;
        at = probe(model, first, probing, step, &fit);
        doubtful |= probing & ~rises_to_peak(at, step);
    }
    return doubtful;
}

/* The stages are separate loops, so that the processor overlaps the work of several vectors. */
INLINE pc_lane_set fit_block(const pc_pig_lane_model *model, pc_pig_lane_fits *out) {
    const int64_t count = model->samples->count;
    lane_model fits[PC_BLOCK / WIDTH];
    EACH_LANE_VECTOR(k, first, count) start_means(model, first, fits + k, out);
    EACH_LANE_VECTOR(k, first, count) {
        fits[k].phi = fits[k].initial_phi = initial_phi(model, first, fits + k);
        fits[k].n_iter = v_set(0);
        fits[k].moving = v_mask(1), fits[k].failed = v_mask(0);
    }
    for (int64_t left = tile_size(model->max_iter, PC_MAX_LANE_STEPS); left > 0; left--) {
        int is_moving = 0;
        EACH_LANE_VECTOR(k, first, count) {
            if (!v_any(fits[k].moving)) continue;
            if (model->eta)
                evaluate(PHI_DERIVATIVES, model, first, fits + k);
            else
                evaluate(DERIVATIVES, model, first, fits + k);
        }
        EACH_LANE_VECTOR(k, first, count) {
            if (v_any(fits[k].moving)) take_step(model, fits + k), is_moving = 1;
        }
        if (!is_moving) break;
    }
    pc_lane_set unfinished = 0;
    EACH_LANE_VECTOR(k, first, count) evaluate(LOGLIK, model, first, fits + k);
    EACH_LANE_VECTOR(k, first, count) {
        const vmask converged = finish(model, first, fits + k, out);
        const vmask doubtful = doubtful_peaks(model, first, fits + k, converged);
        unfinished |= v_mask_bits(~converged | doubtful) << first;
    }
    return unfinished;
}

KERNEL(pc_lane_set, pigcore__pig_fit_lanes, (const pc_pig_lane_model *model, pc_pig_lane_fits *out),
       (model, out)) {
    const pc_pig_lane_model copy = *model; /* a local copy, which no store to `out` can alias */
    return fit_block(&copy, out);
}
