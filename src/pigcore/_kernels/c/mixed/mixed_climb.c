/* Climbing to a peak of a mixed model's marginal likelihood.
 *
 * The search keeps a matrix R, where R R' estimates the inverse of the information, and measures
 * every step in R's coordinates. So nothing in it depends on the units of the data. BFGS updates R
 * until the gradient is near 0. Differences of the exact gradient then give the observed
 * information, which confirms a maximum, or shows the way off a saddle. An entry of Lambda may have
 * either sign, so an SD of 0 needs no bound, but the gradient is always 0 there. */
#include "mixed/mixed_climb.h"

#include <string.h>

/* The search ends when the squared Newton decrement is below this, and one Newton step follows. */
#define TOLERANCE 1e-8
/* The step of the differences, in standard errors. */
#define DIFFERENCE 1e-5
/* In R's coordinates a curvature is near 1. Below the first of these in size it is taken as flat,
 * and below minus the second it marks a saddle. */
#define FLAT 1e-6
#define SADDLE 1e-3
/* An entry of Lambda within this many standard errors of 0 is 0. */
#define NEGLIGIBLE 1e-3

enum { MAX_SHORTENINGS = 30, MAX_RESTARTS = 4 };

/* Writes R x, or R' x if `is_transposed`. */
static void apply_root(const pc_mixed_search *s, int is_transposed, const double *x, double *out) {
    for (int64_t i = 0; i < s->k; i++) {
        out[i] = 0;
        for (int64_t j = 0; j < s->k; j++)
            out[i] += s->root[is_transposed ? j * s->k + i : i * s->k + j] * x[j];
    }
}

/* Evaluates the `trial` point, from the accepted point's mode. */
static int try_point(pc_mixed_search *s, pc_mode_start start, double *loglik) {
    memcpy(s->state->modes, s->state->accepted_modes, s->model->pattern.n_effects * sizeof(double));
    return pigcore__marginal(s->model, s->state, s->trial, start, loglik, s->trial_gradient);
}

static void accept_point(pc_mixed_search *s, double loglik) {
    s->loglik = loglik;
    memcpy(s->point, s->trial, s->k * sizeof(double));
    memcpy(s->gradient, s->trial_gradient, s->k * sizeof(double));
    memcpy(s->state->accepted_modes, s->state->modes, s->model->pattern.n_effects * sizeof(double));
}

/* How far the log-likelihood may seem to fall, from rounding and the tolerance of the mode. */
static double noise(const pc_mixed_search *s) {
    return 1e-7 + 1e-13 * ((double)s->model->n + fabs(s->loglik));
}

/* Given the information in R's coordinates as `matrix`, changes R so that it becomes the identity,
 * or minus that along a direction of negative curvature. The first column of R then has the least
 * curvature, which is returned. It is NaN if the matrix is not finite. */
static double whiten(pc_mixed_search *s) {
    int k = s->k, room = PC_EIGEN_WORK * k, failed;
    for (int64_t i = 0; i < k; i++) {
        for (int64_t j = 0; j <= i; j++) {
            s->matrix[i * k + j] = (s->matrix[i * k + j] + s->matrix[j * k + i]) / 2;
            if (!isfinite(s->matrix[i * k + j])) return NAN;
        }
    }
    s->model->lapack.dsyev("V", "U", &k, s->matrix, &k, s->curvatures, s->eigen_work, &room,
                           &failed);
    if (failed) return NAN;
    memcpy(s->old_root, s->root, (size_t)k * k * sizeof(double));
    for (int64_t j = 0; j < k; j++) {
        const double scale = 1 / sqrt(larger(fabs(s->curvatures[j]), FLAT));
        for (int64_t i = 0; i < k; i++)
            s->root[i * k + j] =
                scale * pc_inner_product(k, s->old_root + i * k, s->matrix + j * k);
    }
    return s->curvatures[0];
}

/* Sets the first R. The information about an entry of Lambda is roughly that of a balanced linear
 * model, in which a level's own estimate has the standard error in `least_scales`. */
static int guess_root(pc_mixed_search *s) {
    const pc_mixed_model *model = s->model;
    const int64_t k = s->k, p = model->fixed->count, count = model->n_columns;
    const double *information = s->old_root;
    double curvature = 0;
    for (int64_t i = 0; i < model->n; i++) curvature += fabs(s->state->curvatures[i]);
    TRY(pigcore__fixed_information(model, s->state, s->old_root));
    memset(s->root, 0, k * k * sizeof(double));
    memset(s->matrix, 0, k * k * sizeof(double));
    for (int64_t i = 0; i < p; i++) {
        s->root[i * k + i] = 1 / sqrt(fabs(information[i * p + i]));
        for (int64_t j = 0; j <= i; j++)
            s->matrix[i * k + j] = s->matrix[j * k + i] =
                information[i * p + j] * s->root[i * k + i] * s->root[j * k + j];
    }
    for (int64_t entry = 0; entry < model->n_free; entry++) {
        const int64_t a = model->free_rows[entry];
        const double levels = (double)model->columns[a].n_levels;
        s->least_scales[entry] = sqrt(levels / curvature);
        const double scale = hypot(s->least_scales[entry], s->state->root[a * count + a]);
        s->root[(p + entry) * (k + 1)] = scale / sqrt(levels * (1 + pc_is_diagonal(model, entry)));
    }
    s->root[k * k - 1] = sqrt(2.0 / model->n);
    for (int64_t i = p; i < k; i++) s->matrix[i * k + i] = 1;
    return !isnan(whiten(s));
}

/* The share of `move` that changes no variance by much, so that the last mode is a fair start. */
static double safe_share(const pc_mixed_search *s) {
    const int64_t p = s->model->fixed->count;
    double excess = larger(1, fabs(s->move[s->k - 1]) / 2), largest = 0;
    for (int64_t entry = 0; entry < s->model->n_free; entry++)
        largest = larger(largest, fabs(s->point[p + entry]));
    for (int64_t entry = 0; entry < s->model->n_free; entry++)
        excess = larger(excess, fabs(s->move[p + entry]) / (largest + s->least_scales[entry]));
    return 1 / excess;
}

/* The BFGS update of R after a step. Powell's damping keeps it positive definite. */
static void update_root(pc_mixed_search *s) {
    const int64_t k = s->k;
    const double square = pc_inner_product(k, s->direction, s->direction);
    double product = pc_inner_product(k, s->direction, s->change);
    if (!(square > 0)) return;
    if (product < 0.2 * square) {
        const double kept = 0.8 * square / (square - product);
        for (int64_t j = 0; j < k; j++)
            s->change[j] = kept * s->change[j] + (1 - kept) * s->direction[j];
        product = 0.2 * square;
    }
    const double mean = sqrt(square * product);
    for (int64_t i = 0; i < k; i++)
        for (int64_t j = 0; j < k; j++)
            s->root[i * k + j] += s->move[i] * (s->direction[j] / mean - s->change[j] / product);
}

/* Steps along `direction`, as far as raises the likelihood, and returns whether it could. */
static int climb(pc_mixed_search *s) {
    apply_root(s, 0, s->direction, s->move);
    const double slope = pc_inner_product(s->k, s->move, s->gradient);
    const double square = pc_inner_product(s->k, s->direction, s->direction);
    double share = safe_share(s), loglik;
    for (int turn = 0;; turn++) {
        if (turn == MAX_SHORTENINGS) return 0;
        for (int64_t i = 0; i < s->k; i++) s->trial[i] = s->point[i] + share * s->move[i];
        TRY(try_point(s, !turn && square < 1 ? PC_FROM_NEAR : PC_FROM_LAST, &loglik));
        const double gain = loglik - s->loglik;
        /* A step that had to be shortened must show a real gain, or the search would never end. */
        if (gain >= 1e-4 * share * slope - (turn < 4 ? noise(s) : 0)) break;
        /* The next try is at the peak of the parabola through what is known. */
        share *= smaller(0.5, larger(0.1, share * slope / (2 * (share * slope - gain))));
    }
    for (int64_t i = 0; i < s->k; i++) {
        s->direction[i] *= share;
        s->move[i] *= share;
        s->gradient[i] -= s->trial_gradient[i];
    }
    apply_root(s, 1, s->gradient, s->change);
    update_root(s);
    accept_point(s, loglik);
    return 1;
}

/* Whitens R by the observed information, and sets the least curvature as `whiten` does. */
static int measure_information(pc_mixed_search *s, double *least) {
    for (int64_t j = 0; j < s->k; j++) {
        double loglik;
        for (int64_t i = 0; i < s->k; i++)
            s->trial[i] = s->point[i] + DIFFERENCE * s->root[i * s->k + j];
        TRY(try_point(s, PC_FROM_NEAR, &loglik));
        for (int64_t i = 0; i < s->k; i++)
            s->change[i] =
                isnan(loglik) ? NAN : (s->gradient[i] - s->trial_gradient[i]) / DIFFERENCE;
        apply_root(s, 1, s->change, s->matrix + j * s->k);
    }
    *least = whiten(s);
    return 0;
}

/* Takes the last Newton step, and sets to 0 the entries of Lambda that it leaves negligible. If
 * that lowers the likelihood, as it may along a curved ridge, the accepted point stays. */
static int finish(pc_mixed_search *s) {
    const int64_t k = s->k;
    double loglik;
    apply_root(s, 0, s->direction, s->move);
    for (int64_t i = 0; i < k; i++) s->trial[i] = s->point[i] + s->move[i];
    for (int64_t i = s->model->fixed->count; i < k - 1; i++) {
        const double error = sqrt(pc_inner_product(k, s->root + i * k, s->root + i * k));
        const double scale = smaller(error, 10 * s->least_scales[i - s->model->fixed->count]);
        if (fabs(s->trial[i]) < NEGLIGIBLE * scale) s->trial[i] = 0;
    }
    TRY(try_point(s, PC_FROM_NEAR, &loglik));
    if (!(loglik > s->loglik - 10 * NEGLIGIBLE * NEGLIGIBLE - noise(s))) return 0;
    accept_point(s, loglik);
    return 1;
}

/* Returns 1 if `state` is left at the mode of the accepted point, and otherwise 0. */
static int maximise(pc_mixed_search *s, int max_iter, pc_mixed_fit *fit) {
    int is_measured = 0, is_stuck = 0;
    double least = NAN;
    for (;;) {
        apply_root(s, 1, s->gradient, s->direction);
        const double decrement = pc_inner_product(s->k, s->direction, s->direction);
        if (!is_measured && (is_stuck || decrement < TOLERANCE)) {
            TRY(measure_information(s, &least));
            if (isnan(least)) return 0;
            is_measured = 1;
            continue;
        }
        if (is_measured && least < -SADDLE) {
            s->direction[0] += copysign(1, s->direction[0]);
        } else if (is_measured && decrement < 10 * TOLERANCE) {
            fit->converged = 1;
            return finish(s);
        }
        if (fit->n_iter == max_iter) return 0;
        fit->n_iter++;
        const int moved = climb(s);
        TRY(moved);
        if (!moved && is_measured) return 0;
        is_stuck = !moved;
        is_measured = 0;
    }
}

/* Climbs from the accepted point and the mode in the state, and leaves the state at the mode of the
 * last point. Returns whether there is one. */
static int search_from_mode(pc_mixed_search *s, int max_iter, pc_mixed_fit *fit) {
    const size_t bytes = s->model->pattern.n_effects * sizeof(double);
    double loglik;
    fit->converged = 0;
    memcpy(s->state->accepted_modes, s->state->modes, bytes);
    memcpy(s->trial, s->point, s->k * sizeof(double));
    TRY(try_point(s, PC_FROM_LAST, &loglik));
    accept_point(s, loglik);
    int status = isfinite(loglik) ? guess_root(s) : 0;
    if (status <= 0) return status;
    if ((status = maximise(s, max_iter, fit))) return status;
    memcpy(s->state->modes, s->state->accepted_modes, bytes);
    return pigcore__find_mode(s->model, s->state, s->point, PC_FROM_LAST);
}

/* Looks for a higher mode than the accepted one, and returns whether it found one. The state is
 * left at the higher of the two. */
static int find_higher_mode(pc_mixed_search *s) {
    const pc_mixed_model *model = s->model;
    int found = pigcore__may_have_other_modes(model, s->state);
    if (found <= 0) return found;
    TRY(pigcore__find_mode(model, s->state, s->point, PC_FROM_NEAR));
    const double height = pigcore__mode_height(model, s->state);
    TRY(found = pigcore__find_mode(model, s->state, s->point, PC_FROM_DATA));
    if (found && pigcore__mode_height(model, s->state) > height + 1e-3) return 1;
    memcpy(s->state->modes, s->state->accepted_modes, model->pattern.n_effects * sizeof(double));
    TRY(pigcore__find_mode(model, s->state, s->point, PC_FROM_LAST));
    return 0;
}

int pigcore__climb_mixed(pc_mixed_search *s, int max_iter, pc_mixed_fit *fit) {
    *fit = (pc_mixed_fit){0};
    int status = 1;
    for (int turn = 0; status && turn < MAX_RESTARTS; turn++) {
        TRY(status = search_from_mode(s, max_iter, fit));
        if (status) TRY(status = find_higher_mode(s));
    }
    if (status) fit->converged = 0;
    fit->loglik = s->loglik;
    return 0;
}
