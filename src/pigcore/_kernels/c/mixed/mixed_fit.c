/* Fitting a mixed model: its starting points, and the choice among the peaks that they lead to.
 *
 * One climb nearly always finds the highest. But a gross outlier can be put down to a large
 * variance or to error, and each gives a peak. So other starts are tried too if there is such an
 * outlier, or any other cause for doubt that `is_in_doubt` lists. */
#include <string.h>

#include "mixed/blocked_factor.h"
#include "mixed/mixed_climb.h"
#include "mixed/mixed_rows.h"
#include "simd/elementary.h"

/* A rise in log(lam) so large that the random effects are hardly shrunk. */
#define LEAP 9.0

/* The other starts: a multiple of the first SDs, and a rise in log(lam). */
static const struct {
    double sd_factor, rise;
} OTHER_STARTS[] = {{0.25, 0}, {0.0625, 0}, {4, 0}, {1, LEAP}};

/* Under a power link, responses whose ratio is above this have such unequal weights that least
 * squares is a poor start. */
#define WIDE_RANGE 300.0

/* A row is an outlier if lam times its deviance, which is about chi-square(1), is above both of
 * these: a number, and a share of the total. */
#define OUTLYING 25.0
#define OUTLYING_SHARE 0.02

/* Two climbs whose heights differ by less than this have reached the same peak. */
#define SAME_PEAK 1e-3

static double *take(double *work, int64_t *used, int64_t count) {
    double *piece = work ? work + *used : NULL;
    *used += (count + 7) / 8 * 8;
    return piece;
}

static int64_t lay_out_search(int64_t k, double *work, pc_mixed_search *s) {
    int64_t used = 0;
    double **vectors[] = {&s->gradient,    &s->trial,     &s->trial_gradient, &s->move,
                          &s->direction,   &s->change,    &s->least_scales,   &s->curvatures,
                          &s->first_start, &s->best_point};
    for (int j = 0; j < COUNT(vectors); j++) *vectors[j] = take(work, &used, k);
    s->eigen_work = take(work, &used, PC_EIGEN_WORK * k);
    s->matrix = take(work, &used, k * k);
    s->old_root = take(work, &used, k * k);
    return used;
}

int64_t pigcore__mixed_state(const pc_mixed_model *model, double *work, pc_mixed_state *state) {
    const int64_t count = model->n_columns;
    int64_t used = 0;
    double **by_row[] = {&state->fixed_part, &state->scores, &state->curvatures, &state->skews};
    double **by_effect[] = {&state->modes,          &state->slopes,     &state->score_sums,
                            &state->accepted_modes, &state->best_modes, &state->step,
                            &state->effects,        &state->sums};
    double **by_columns[] = {&state->root, &state->direct, &state->traces};
    for (int j = 0; j < COUNT(by_row); j++) *by_row[j] = take(work, &used, model->n);
    for (int j = 0; j < COUNT(by_effect); j++)
        *by_effect[j] = take(work, &used, model->pattern.n_effects);
    for (int j = 0; j < COUNT(by_columns); j++) *by_columns[j] = take(work, &used, count * count);
    state->factor = take(work, &used, model->pattern.n_entries);
    state->inverse = take(work, &used, model->pattern.n_entries);
    const double for_rows =
        larger(2 * count * PC_BLOCK_ROWS, (3 * count + 2) * model->quadrature.count);
    state->scratch =
        take(work, &used, (int64_t)larger(for_rows, pigcore__blocks_scratch(&model->pattern)));
    state->search =
        take(work, &used, lay_out_search(pc_n_parameters(model), NULL, &(pc_mixed_search){0}));
    state->has_factor = 0;
    return used;
}

/* Starts each SD from an analysis of variance of link(y) - X beta, and lam from the deviance. */
static int estimate_by_moments(pc_mixed_search *s) {
    const pc_mixed_model *model = s->model;
    pc_mixed_state *state = s->state;
    const int64_t n = model->n, p = model->fixed->count;
    double *residuals = state->skews;
    TRY(pigcore__set_fixed_part(model, s->point, model->offset, state->fixed_part, state->checks));
    pigcore__link_residuals(model, state, residuals);
    const double variance = pc_inner_product(n, residuals, residuals) / n;
    TRY(pigcore__level_sums(model, residuals, state->sums, state->checks));
    for (int64_t entry = 0; entry < model->n_free; entry++) {
        const pc_random_column *column = model->columns + model->free_rows[entry];
        s->point[p + entry] = 0;
        if (!pc_is_diagonal(model, entry)) continue;
        TRY(pigcore__level_sums(model, column->values, state->step, state->checks));
        const double by_chance = variance * column->n_levels;
        double between = 0;
        for (int64_t level = 0; level < column->n_levels; level++) {
            const int64_t effect = column->level_places[level] + column->rank;
            if (state->step[effect] > 0)
                between += state->sums[effect] / state->step[effect] * state->sums[effect];
        }
        s->point[p + entry] = sqrt(larger(between - by_chance, by_chance / 4) / n);
    }
    memset(state->effects, 0, model->pattern.n_effects * sizeof(double));
    state->lam = 1;
    TRY(pigcore__mixed_derivatives(model, state));
    s->point[s->k - 1] = log(n / (2 * state->half_deviance));
    return 0;
}

/* Finds the mode at the first point, and raises lam to suit the deviance there. The lam of the
 * moments counts the effects as error, and can be so low that they shrink to nothing. With
 * `may_leap` the first mode is found at a far higher one, as if the effects were fixed. */
static int settle_start(pc_mixed_search *s, int may_leap) {
    const pc_mixed_model *model = s->model;
    const double df = model->n - smaller(model->pattern.n_effects, model->n / 2.0);
    double *log_lam = s->point + s->k - 1;
    for (int turn = 0; turn < 12; turn++) {
        const double leap = may_leap && !turn && df > model->n / 2.0 ? LEAP : 0;
        *log_lam += leap;
        const int found = pigcore__find_mode(model, s->state, s->point, PC_FROM_DATA);
        *log_lam -= leap;
        TRY(found);
        if (!found) {
            for (int64_t k = model->fixed->count; !leap && k < s->k - 1; k++) s->point[k] /= 4;
            continue;
        }
        const double rise = smaller(log(df / (2 * s->state->half_deviance)) - *log_lam, 5 + leap);
        if (rise > 0) *log_lam += rise;
        if (rise < 1 && !leap) break;
    }
    return 0;
}

/* Whether the last climb may have left a higher peak elsewhere. Its mode must be in the state. */
static int is_in_doubt(pc_mixed_search *s) {
    const pc_mixed_model *model = s->model;
    double lowest = INFINITY, highest = 0;
    for (int64_t i = 0; model->link != PC_LOG_LINK && i < model->n; i++) {
        lowest = smaller(lowest, model->y[i]);
        highest = larger(highest, model->y[i]);
    }
    if (!isfinite(s->loglik) || highest > WIDE_RANGE * lowest) return 1;
    TRY(pigcore__find_mode(model, s->state, s->point, PC_FROM_NEAR));
    const double deviance = 2 * s->state->lam * s->state->largest_half_deviance;
    if (deviance > larger(OUTLYING, OUTLYING_SHARE * model->n)) return 1;
    return pigcore__may_have_other_modes(model, s->state);
}

/* Copies the parameters and the modes to the best ones, or back from them. */
static void copy_best(pc_mixed_search *s, int is_restoring) {
    double *points[] = {s->point, s->best_point},
           *modes[] = {s->state->modes, s->state->best_modes};
    memcpy(points[!is_restoring], points[is_restoring], s->k * sizeof(double));
    memcpy(modes[!is_restoring], modes[is_restoring], s->model->pattern.n_effects * sizeof(double));
}

/* Climbs from the other starts, and ends at the highest peak that any climb converged to. */
static int try_other_starts(pc_mixed_search *s, int max_iter, pc_mixed_fit *fit) {
    pc_mixed_fit best = *fit;
    double runner_up = -INFINITY;
    copy_best(s, 0);
    for (int j = 0; j < COUNT(OTHER_STARTS); j++) {
        memcpy(s->point, s->first_start, s->k * sizeof(double));
        for (int64_t k = s->model->fixed->count; k < s->k - 1; k++)
            s->point[k] *= OTHER_STARTS[j].sd_factor;
        TRY(settle_start(s, 0));
        s->point[s->k - 1] += OTHER_STARTS[j].rise;
        TRY(pigcore__climb_mixed(s, max_iter, fit));
        if (!fit->converged || (best.converged && fabs(fit->loglik - best.loglik) < SAME_PEAK))
            continue;
        if (best.converged) runner_up = larger(runner_up, smaller(fit->loglik, best.loglik));
        if (best.converged && fit->loglik < best.loglik) continue;
        best = *fit;
        copy_best(s, 0);
    }
    copy_best(s, 1);
    TRY(pigcore__climb_mixed(s, best.converged ? max_iter : 0, fit));
    fit->n_iter = best.n_iter;
    fit->multimodal = fit->converged && runner_up > fit->loglik - PC_RIVAL_DEPTH;
    return 0;
}

int pigcore__fit_mixed(const pc_mixed_model *model, pc_mixed_state *state, int max_iter,
                       double *parameters, double *root, pc_mixed_fit *fit) {
    pc_mixed_search s = {.model = model,
                         .state = state,
                         .k = (int)pc_n_parameters(model),
                         .point = parameters,
                         .root = root};
    lay_out_search(s.k, state->search, &s);
    state->has_factor = 0;
    TRY(estimate_by_moments(&s));
    memcpy(s.first_start, s.point, s.k * sizeof(double));
    TRY(settle_start(&s, 1));
    TRY(pigcore__climb_mixed(&s, max_iter, fit));
    const int has_doubt = model->n_free ? is_in_doubt(&s) : 0;
    TRY(has_doubt);
    if (has_doubt) TRY(try_other_starts(&s, max_iter, fit));

    double log_y = 0;
    pigcore__exp_or_log(1, model->n, model->y, state->skews);
    for (int64_t i = 0; i < model->n; i++) log_y += state->skews[i];
    fit->loglik -= (model->n * LOG_2PI + 3 * log_y) / 2;
    return 0;
}
