/* The ends of a profile-likelihood interval for any law, by the signed root r of the
 * likelihood-ratio statistic or by the modified root r*.
 *
 * An end is the extreme value of the target on a contour of the log-likelihood. There the score is
 * a multiple of the target's gradient. Newton's method solves those two conditions at once, moving
 * the target and the nuisance parameters together. This extends Venzon and Moolgavkar, "A method
 * for computing profile-likelihood-based confidence intervals", to a curved target.
 *
 * A quantile and a chance of survival are both defined by the log odds of failure by some time. One
 * fixes the odds and the other the time, so their ends solve the same equations, and agree.
 *
 * Each vector lane holds a problem of its own. With PC_ONE_LANE this is scalar code. */
#pragma once

#include "numerics/bounds.h"
#include "numerics/modified_root.h"

/* A function of k parameters at one point. The Hessian has both of its triangles. */
typedef struct {
    vdouble value, *gradient, *hessian;
} pc_expansion;

/* A law and its data. It keeps a current point, and may change its coordinates from one point to
 * the next. A function that returns an int returns -1 to abandon the work, as after Ctrl-C. */
typedef struct {
    int (*loglik)(void *model, pc_expansion *out);
    /* The log odds of failure by the log time y. Returns their derivative by y. If the target is a
     * parameter, `out` is minus its logarithm or its logit. */
    vdouble (*log_odds)(void *model, vdouble y, pc_expansion *out);
    /* The canonical parameter of modified_root.h, and in each row of `jacobian` a gradient. */
    int (*canonical)(void *model, vdouble *values, vdouble *jacobian);
    /* Takes a step in the `moving` lanes, or a part of it if the whole is too long. */
    void (*move)(void *model, const vdouble *step, vmask moving);
} pc_contour_law;

typedef struct {
    int64_t k;
    void *model;
    const pc_checkpoints *checks;
    int is_quantile;
    vdouble wanted_odds;   /* those of a quantile */
    vdouble y;             /* the log time at which the odds are taken */
    vdouble top, estimate; /* the log-likelihood and the target at the maximum */
    vdouble root;          /* the signed root that the last step aimed for */
    /* At the current point: the log-likelihood, and the target. That is a log quantile, or else
     * minus the log odds. */
    pc_expansion height, target;
    vdouble *curvature, *rise, *outward, *step; /* See `pc_find_ridge`. */
    pc_canonical canonical;
    vdouble largest_adjustment; /* See `pc_mark_top`. */
} pc_contour;

#define PC_CONTOUR_SPACE(k) (4 * (k) * (k) + 8 * (k))

/* `space` has room for PC_CONTOUR_SPACE(k) vectors. */
INLINE pc_contour pc_new_contour(int64_t k, void *model, vdouble *space) {
    vdouble *vectors = space + 4 * k * k;
    return (pc_contour){
        .k = k,
        .model = model,
        .height = {.gradient = vectors, .hessian = space},
        .target = {.gradient = vectors + k, .hessian = space + k * k},
        .curvature = space + 2 * k * k,
        .rise = vectors + 2 * k,
        .outward = vectors + 3 * k,
        .step = vectors + 4 * k,
        .canonical = {.jacobian = space + 3 * k * k,
                      .values = vectors + 5 * k,
                      .at_top = vectors + 6 * k,
                      .scales = vectors + 7 * k},
    };
}

/* Evaluates the target at the current point, and returns by how much a quantile's log odds missed.
 * Its time is first moved until that is under `tolerance`, and then once more.
 *
 * A quantile's Hessian lacks the terms that have its gradient as a factor. They vanish along the
 * contour at the end, and so slow no step. */
INLINE vdouble pc_find_target(const pc_contour_law *law, pc_contour *c, double tolerance,
                              vmask active) {
    pc_expansion *target = &c->target;
    vdouble rate, miss = v_set(0), factor = v_set(-1);
    for (int left = 40;; left--) {
        rate = law->log_odds(c->model, c->y, target);
        if (!c->is_quantile) break;
        miss = c->wanted_odds - target->value;
        const vmask is_far = active & v_gt(v_abs(miss), v_set(tolerance));
        if (!(left && v_any(is_far))) break;
        /* The odds may grow exponentially, so they are no more than doubled in one step. */
        const vdouble limit = 2.0 + v_abs(target->value);
        c->y += v_or_zero(is_far, v_max(v_min(miss, limit), -limit) / rate);
    }
    if (c->is_quantile) {
        factor = -1.0 / rate;
        c->y -= v_or_zero(active, miss * factor);
    }
    target->value = c->is_quantile ? c->y : -target->value;
    for (int64_t j = 0; j < c->k; j++) target->gradient[j] *= factor;
    for (int64_t j = 0; j < c->k * c->k; j++) target->hessian[j] *= factor;
    return miss;
}

/* Finds the line on which the score is a multiple of the target's gradient g, to first order. It
 * holds the steps `rise` + t `outward`, and the target grows with t. On entry `outward` is an
 * earlier such direction, from which the multiple is estimated.
 *
 * `curvature` receives the factors of the Lagrangian's information. That need be positive only
 * along the contour, so a multiple of g g' is added, which changes neither the line nor r*. Lanes
 * where it is still not positive are cleared in `active`. */
INLINE int pc_find_ridge(pc_contour *c, vmask *active) {
    const int64_t k = c->k;
    const vdouble *g = c->target.gradient, *v = c->outward, inverse = 1.0 / pc_dot(k, g, v);
    const vdouble multiple = pc_dot(k, c->height.gradient, v) * inverse;
    const vdouble bend = v_abs(pc_form(k, v, c->height.hessian, v)) +
                         v_abs(multiple * pc_form(k, v, c->target.hessian, v));
    for (int64_t i = 0; i < k; i++) {
        for (int64_t j = 0; j < k; j++) {
            c->curvature[i * k + j] = multiple * c->target.hessian[i * k + j] -
                                      c->height.hessian[i * k + j] +
                                      100.0 * bend * (g[i] * inverse) * (g[j] * inverse);
        }
    }
    TRY(pc_factor(k, c->curvature, c->checks));
    for (int64_t j = 0; j < k; j++) {
        *active &= v_gt(c->curvature[j * k + j], v_set(0));
        c->rise[j] = c->height.gradient[j];
        c->outward[j] = g[j];
    }
    pc_solve(k, c->curvature, c->rise);
    pc_solve(k, c->curvature, c->outward);
    return 0;
}

/* A first `outward`, from the diagonal of the information. */
INLINE void pc_guess_outward(pc_contour *c) {
    for (int64_t j = 0; j < c->k; j++)
        c->outward[j] = c->target.gradient[j] / (v_abs(c->height.hessian[j * c->k + j]) + 1e-100);
}

/* Sets `step` to the point of the ridge where the quadratic model has the signed root `root`, or
 * else comes nearest to it. */
INLINE void pc_step_to_contour(pc_contour *c, vdouble root) {
    const int64_t k = c->k;
    const vdouble *score = c->height.gradient, *u = c->rise, *v = c->outward;
    c->root = root;
    const vdouble room = c->height.value - c->top + 0.5 * root * root + pc_dot(k, score, u) +
                         0.5 * pc_form(k, u, c->height.hessian, u);
    const vdouble slope = pc_dot(k, score, v) + pc_form(k, u, c->height.hessian, v);
    const vdouble bend = -pc_form(k, v, c->height.hessian, v);
    const vdouble square = slope * slope + 2.0 * bend * room;
    const vdouble fall = v_sqrt(v_max(square, v_set(0)));
    const vdouble to_contour = 2.0 * room / (v_select(v_lt(root, v_set(0)), -fall, fall) - slope);
    const vdouble t =
        v_select(v_lt(square, v_set(0)) & v_gt(bend, v_set(0)), slope / bend, to_contour);
    for (int64_t j = 0; j < k; j++) c->step[j] = u[j] + t * v[j];
}

/* The signed root r at the current point, which is positive above the estimate. */
INLINE vdouble pc_signed_root(const pc_contour *c) {
    const vdouble size = v_sqrt(v_max(2.0 * (c->top - c->height.value), v_set(0)));
    return v_select(v_lt(c->target.value, c->estimate), -size, size);
}

/* Records what r* needs of the maximum, which must be the current point, with `height` found.
 *
 * r* - r is of the order k/sqrt(failures). Far more than that is the sign of a constrained fit near
 * a limit of the family, where q tends to 0 or infinity and r* means nothing. */
INLINE int pc_mark_top(const pc_contour_law *law, pc_contour *c, vdouble failures) {
    c->largest_adjustment = 0.5 + 1.5 * c->k / v_sqrt(failures);
    TRY(law->canonical(c->model, c->canonical.at_top, c->canonical.jacobian));
    for (int64_t j = 0; j < c->k * c->k; j++) c->curvature[j] = -c->height.hessian[j];
    return pc_scale_canonical(c->k, &c->canonical, c->curvature, c->checks);
}

/* r* at the current point, which must be on the ridge that was just found. */
INLINE int pc_modified_root_here(const pc_contour_law *law, pc_contour *c, vdouble *found) {
    TRY(law->canonical(c->model, c->canonical.values, c->canonical.jacobian));
    TRY(pc_factor(c->k, c->canonical.jacobian, c->checks));
    const vdouble r = pc_signed_root(c);
    const vdouble modified =
        pc_modified_root(c->k, &c->canonical, c->curvature, c->target.gradient, c->outward, r);
    *found = v_select(v_lt(v_abs(modified - r), c->largest_adjustment), modified, v_set(NAN));
    return 0;
}

/* r* at the current point, which must be a constrained maximum. */
INLINE int pc_modified_root_at_fit(const pc_contour_law *law, pc_contour *c, vdouble *found) {
    vmask is_positive = v_mask(1);
    TRY(law->loglik(c->model, &c->height));
    pc_find_target(law, c, 1e-6, is_positive);
    pc_guess_outward(c);
    TRY(pc_find_ridge(c, &is_positive));
    return pc_modified_root_here(law, c, found);
}

/* Walks from the current point to the end where r is `wanted`, or where r* is if `is_modified`. A
 * walk for r* must start at the end for r. The lanes of `found` are those to walk in, and on return
 * those that got there. */
INLINE int pc_walk_to_end(const pc_contour_law *law, pc_contour *c, vdouble wanted, int is_modified,
                          vdouble *end, vmask *found) {
    const int64_t k = c->k;
    vmask moving = *found;
    vdouble root = wanted, last_r = v_set(NAN), last_modified = last_r, slope = v_set(1);
    *found = v_mask(0);
    for (int count = 0; count < 25 && v_any(moving); count++) {
        TRY(law->loglik(c->model, &c->height));
        const vdouble miss = pc_find_target(law, c, 0.3, moving), r = pc_signed_root(c);
        if (count == 0) pc_guess_outward(c);
        TRY(pc_find_ridge(c, &moving));
        if (is_modified) { /* r* is nearly linear in r, so a secant gives the r to aim for. */
            vdouble modified;
            TRY(pc_modified_root_here(law, c, &modified));
            const vdouble secant = v_clamp((modified - last_modified) / (r - last_r), 0.3, 3);
            slope = v_select(v_gt(v_abs(r - last_r), v_set(1e-6)), secant, slope);
            root = r + (wanted - modified) / slope;
            moving &= v_gt(v_abs(root), v_set(PC_LEAST_ROOT));
            last_r = r;
            last_modified = modified;
        }
        pc_step_to_contour(c, root);

        /* These are squared distances in standard errors, and the last step squares them again,
         * or nearly so for r*. */
        const vdouble along = pc_dot(k, c->target.gradient, c->rise);
        const vdouble off_ridge = pc_dot(k, c->height.gradient, c->rise) -
                                  along * along / pc_dot(k, c->target.gradient, c->outward);
        const vdouble left = v_abs(off_ridge) + (r - root) * (r - root) + miss * miss;
        const vdouble reached = c->target.value + pc_dot(k, c->target.gradient, c->step);
        moving &= v_between(left + reached, -INFINITY, INFINITY);
        law->move(c->model, c->step, moving);
        if (c->is_quantile) c->y = v_select(moving & v_lt(left, v_set(0.1)), reached, c->y);

        /* The likelihood must fall outward, and a law's tails are clamped far out. */
        const vmask is_done = moving & v_lt(left, v_set(is_modified ? 1e-10 : 1e-9));
        const vmask is_end = v_lt(root * along, v_set(0)) & v_between(reached, -500, 500);
        *end = v_select(is_done, reached, *end);
        *found |= is_done & is_end;
        moving &= ~is_done;
    }
    return 0;
}

/* With censored units, r* alone covers too little when the number of failures is discrete. So an
 * end is the farther of those by r and by r*. `side` is 0 for the lower end and 1 for the upper. */
INLINE vdouble pc_chosen_end(int side, vmask is_censored, vdouble plain, vdouble modified) {
    return v_select(is_censored, side ? v_max(plain, modified) : v_min(plain, modified), modified);
}
