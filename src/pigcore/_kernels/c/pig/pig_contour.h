/* The PIG law as numerics/contour.h walks on it, for a lone sample and for samples in lanes alike.
 * Its coordinates are the shifts of logit(eta) and log(phi) from the highest peak, and the target
 * is one of them. */
#pragma once

#include "numerics/contour.h"
#include "pig/pig_solver.h"

enum { LOGIT, LOG_PHI, COORDINATES };

/* A model must begin with this, to use the functions below. */
typedef struct {
    vdouble top_eta, top_eta_c, top_phi;
    vdouble shifts[COORDINATES], eta, eta_c, phi;
    int target;
} pig_place;

INLINE void place_at(pig_place *at, vdouble logit_shift, vdouble log_phi_shift) {
    const vdouble eta = at->top_eta * v_exp(logit_shift), inverse = 1.0 / (eta + at->top_eta_c);
    at->shifts[LOGIT] = logit_shift;
    at->shifts[LOG_PHI] = log_phi_shift;
    at->eta = eta * inverse;
    at->eta_c = at->top_eta_c * inverse;
    at->phi = at->top_phi * v_exp(log_phi_shift);
}

INLINE void place_at_law(pig_place *at, vdouble eta, vdouble eta_c, vdouble phi) {
    at->shifts[LOGIT] = v_log(eta / at->top_eta) - v_log(eta_c / at->top_eta_c);
    at->shifts[LOG_PHI] = v_log(phi / at->top_phi);
    at->eta = eta;
    at->eta_c = eta_c;
    at->phi = phi;
}

static inline void return_to_top(void *model) {
    pig_place *at = model;
    at->shifts[LOGIT] = at->shifts[LOG_PHI] = v_set(0);
    at->eta = at->top_eta;
    at->eta_c = at->top_eta_c;
    at->phi = at->top_phi;
}

/* Fills a pc_expansion from a pig_terms or a pc_pig_sums, whose fields have the same names. */
#define EXPAND(sums, out)                                                                          \
    do {                                                                                           \
        (out)->value = (sums).loglik;                                                              \
        (out)->gradient[LOGIT] = (sums).score_logit;                                               \
        (out)->gradient[LOG_PHI] = (sums).score_log_phi;                                           \
        (out)->hessian[0] = (sums).hess_logit_logit;                                               \
        (out)->hessian[1] = (out)->hessian[2] = (sums).hess_logit_log_phi;                         \
        (out)->hessian[3] = (sums).hess_log_phi_log_phi;                                           \
    } while (0)

/* The law's `log_odds`, which for a parameter is minus its coordinate. */
static inline vdouble minus_target(void *model, vdouble y, pc_expansion *out) {
    const pig_place *at = model;
    (void)y;
    out->value = -at->shifts[at->target];
    for (int j = 0; j < COORDINATES; j++) out->gradient[j] = v_set(j == at->target ? -1 : 0);
    for (int j = 0; j < COORDINATES * COORDINATES; j++) out->hessian[j] = v_set(0);
    return v_set(1);
}

static inline void move_by(void *model, const vdouble *step, vmask moving) {
    pig_place *at = model;
    const vdouble longest = v_max(v_abs(step[LOGIT]), v_abs(step[LOG_PHI]));
    const vdouble share = v_min(PC_MAX_STEP / 2 / longest, v_set(1));
    place_at(at, at->shifts[LOGIT] + v_or_zero(moving, share * step[LOGIT]),
             at->shifts[LOG_PHI] + v_or_zero(moving, share * step[LOG_PHI]));
}

/* Starts a contour at the peak of a sample of n values. */
INLINE int start_contour(const pc_contour_law *law, pc_contour *contour, double n) {
    return_to_top(contour->model);
    TRY(law->loglik(contour->model, &contour->height));
    contour->top = contour->height.value;
    contour->estimate = v_set(0);
    return pc_mark_top(law, contour, v_set(n));
}
