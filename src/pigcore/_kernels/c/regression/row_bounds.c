/* A regression and a new row as a model for numerics/profile_interval.h.
 *
 * Where the walk along the contour fails, the search holds the target by the augmented Lagrangian
 * method: see Nocedal and Wright, "Numerical Optimization". That needs only climbs without a
 * constraint, which may run toward any limit. */
#include "numerics/profile_interval.h" /* first, since it asks for scalar code */

#include "numerics/cholesky.h"
#include "numerics/root.h"
#include "regression/row_bounds.h"
#include "regression/row_motions.h"

/* A log quantile this far beyond both its estimate and the data, or log odds this far from 0, are
 * at the end of their range. Toward the edge that late entry opens, the likelihood loses its digits
 * sooner. */
#define MAX_SHIFT 150
#define MAX_LOG_ODDS 600
#define MAX_TOWARD_EDGE 40

enum { MAX_STEPS = 100, MAX_ROUNDS = 30, MAX_HALVINGS = 30 };

typedef struct {
    const pc_fitted_regression *fit;
    int64_t p, k; /* the coefficients of the first predictor, and of both */
    double *point;
    pc_row_motions motions;
    pc_contour *contour;
    /* The new row */
    const double *columns;
    double offset, variance_weight;
    /* The search for one end. `inside` is the outermost point found within the interval, where the
     * target has `inside_place` and the odds are taken at `inside_y`. */
    double direction, cutoff, unit, centre, last_place, inside_place, inside_y;
    double *inside, *before, *step, *kept;
} row_problem;

static int loglik(void *model, pc_expansion *out) {
    const row_problem *of = model;
    const int64_t k = of->k, n = of->fit->n;
    pc_regression_sums sums = {.score = out->gradient, .information = out->hessian};
    memset(sums.score, 0, k * sizeof(double));
    memset(sums.information, 0, k * k * sizeof(double));
    for (int64_t start = 0; start < n; start += PC_BLOCK_ROWS) {
        const int64_t stop = n - start < PC_BLOCK_ROWS ? n : start + PC_BLOCK_ROWS;
        pigcore__regression_add(of->fit->model, of->point, PC_EXACT_HESSIAN, start, stop, &sums);
        TRY(pc_pass_checkpoint(&of->fit->checks, (stop - start) * (4 + k * k / 32)));
    }
    out->value = sums.loglik;
    for (int64_t i = 0; i < k; i++)
        for (int64_t j = 0; j <= i; j++)
            out->hessian[i * k + j] = out->hessian[j * k + i] = -sums.information[i * k + j];
    return 0;
}

/* The new row's log-likelihood if its lifetime lay between two bounds, and its derivatives by the
 * two predictors. */
typedef struct {
    double loglik, score[2], information[2][2];
} row_expansion;

static row_expansion new_row_between(const row_problem *of, const double predictors[2], double low,
                                     double high) {
    static const pc_block ones = {PC_DENSE, .count = 1};
    static const pc_design intercept = {&ones, 1, 1};
    const double y = low > 0 ? low : high;
    pc_regression model = *of->fit->model;
    model.response = (pc_response){&y, &low, &high, .variance_weights = &of->variance_weight};
    model.predictors[0] = model.predictors[1] = (pc_predictor){&intercept, NULL, 0};
    row_expansion found = {0};
    pc_regression_sums sums = {.score = found.score, .information = found.information[0]};
    pigcore__regression_add(&model, predictors, PC_EXACT_HESSIAN, 0, 1, &sums);
    found.loglik = sums.loglik;
    found.information[0][1] = found.information[1][0];
    return found;
}

static double log_odds(void *model, double y, pc_expansion *out) {
    const row_problem *of = model;
    const int64_t p = of->p, k = of->k;
    const double *x = of->columns, time = exp(y);
    const double predictors[] = {of->offset + pc_dot(p, x, of->point),
                                 pc_dot(k - p, x + p, of->point + p)};
    const row_expansion failed = new_row_between(of, predictors, 0, time);
    const row_expansion running = new_row_between(of, predictors, time, INFINITY);
    out->value = failed.loglik - running.loglik;
    for (int64_t i = 0; i < k; i++) {
        const int a = i >= p;
        out->gradient[i] = x[i] * (failed.score[a] - running.score[a]);
        for (int64_t j = 0; j < k; j++)
            out->hessian[i * k + j] =
                x[i] * x[j] * (running.information[a][j >= p] - failed.information[a][j >= p]);
    }
    if (!of->contour->is_quantile) return NAN;
    return exp(y + new_row_between(of, predictors, time, time).loglik - failed.loglik -
               running.loglik);
}

static int canonical(void *model, double *values, double *jacobian) {
    const row_problem *of = model;
    return pigcore__row_canonical(of->fit->model, of->fit->n, of->point, &of->motions,
                                  &of->fit->checks, values, jacobian);
}

/* The largest share of a step, up to 1, that moves no unitless predictor by over `radius`. */
static double share_within(const row_problem *of, const double *step, double radius) {
    pc_regression model = *of->fit->model;
    double changes[2][PC_BLOCK_ROWS], largest = radius;
    model.predictors[0].offset = model.predictors[1].offset = NULL;
    for (int64_t start = 0, n = of->fit->n; start < n; start += PC_BLOCK_ROWS) {
        const int64_t rows = n - start < PC_BLOCK_ROWS ? n - start : PC_BLOCK_ROWS;
        pigcore__predict_rows(&model, step, start, rows, changes);
        for (int k = pc_link_power(model.link) != 0; k < 2; k++)
            for (int64_t i = 0; i < rows; i++) largest = larger(largest, fabs(changes[k][i]));
    }
    return radius / largest;
}

static void move(void *model, const double *step, vmask moving) {
    row_problem *of = model;
    if (!v_all(moving)) return;
    const double share = share_within(of, step, 5);
    for (int64_t j = 0; j < of->k; j++) of->point[j] += share * step[j];
}

static void restart(void *model) {
    row_problem *of = model;
    memcpy(of->point, of->fit->peak, of->k * sizeof(double));
    of->inside_place = NAN;
}

static const pc_contour_law ROW_LAW = {loglik, log_odds, canonical, move};

/* The search measures the target by the inverse hyperbolic sine of its distance from a centre, in
 * its own direction, since log odds may grow exponentially. */
static double place_of(const row_problem *of, double target) {
    return of->direction * asinh(target - of->centre);
}

/* The climbs maximise the log-likelihood less gap (multiplier + stiffness gap/2), where the gap is
 * the target's place less the one `wanted`. */
typedef struct {
    double wanted, multiplier, stiffness;
    double span;       /* the first gap, by which the later ones are judged */
    double gap, value; /* at the current point */
} penalty;

static int evaluate_penalised(row_problem *of, penalty *at) {
    pc_contour *c = of->contour;
    TRY(loglik(of, &c->height));
    const double miss = pc_find_target(&ROW_LAW, c, 1e-7, 1);
    at->gap = fabs(miss) < 1e-6 ? place_of(of, c->target.value) - at->wanted : NAN;
    at->value = c->height.value - at->gap * (at->multiplier + 0.5 * at->stiffness * at->gap);
    return 0;
}

/* Solves for Newton's step, with a ridge if need be, and writes the gain that it promises. */
static int penalised_step(row_problem *of, const penalty *at, double *promised) {
    pc_contour *c = of->contour;
    const int64_t k = of->k;
    const double *g = c->target.gradient, distance = c->target.value - of->centre;
    const double rate = of->direction / hypot(1, distance),
                 force = at->multiplier + at->stiffness * at->gap;
    const double outer = (at->stiffness - force * distance * rate) * rate * rate;
    double *information = c->curvature, *factor = c->canonical.jacobian, least = 0;
    for (int64_t i = 0; i < k; i++) {
        of->step[i] = c->height.gradient[i] - force * rate * g[i];
        for (int64_t j = 0; j <= i; j++)
            information[i * k + j] = force * rate * c->target.hessian[i * k + j] +
                                     outer * g[i] * g[j] - c->height.hessian[i * k + j];
        least = larger(least, 1e-30 * fabs(information[i * k + i]));
    }
    for (int64_t i = 0; i < k; i++)
        information[i * k + i] = larger(fabs(information[i * k + i]), least);
    *promised = NAN;
    for (double ridge = 1e-13; ridge < 1e9; ridge *= 10) {
        const int is_definite = pigcore__cholesky(k, information, ridge, factor, &of->fit->checks);
        TRY(is_definite);
        if (!is_definite) continue;
        *promised = pigcore__cholesky_solve(k, factor, of->step);
        break;
    }
    return 0;
}

static int climb_penalised(row_problem *of, penalty *at) {
    pc_contour *c = of->contour;
    double radius = 3, promised;
    TRY(evaluate_penalised(of, at));
    for (int count = 0; count < MAX_STEPS && isfinite(at->value); count++) {
        const double start = at->value, y = c->y,
                     rounding = 1e-14 * (fabs(start) + of->fit->failures);
        TRY(penalised_step(of, at, &promised));
        if (!(promised > rounding)) break;
        memcpy(of->before, of->point, of->k * sizeof(double));
        double share = share_within(of, of->step, radius);
        int halvings = 0;
        for (;; halvings++, share /= 2) {
            const int gives_up = halvings == MAX_HALVINGS || share * promised < rounding;
            for (int64_t j = 0; j < of->k; j++)
                of->point[j] = of->before[j] + (gives_up ? 0 : share * of->step[j]);
            c->y = y;
            TRY(evaluate_penalised(of, at));
            if (gives_up) return 0;
            if (at->value > start) break;
        }
        radius = share < 1 && halvings == 0 ? 2 * radius : 3;
    }
    return 0;
}

/* Beyond this excess over the cutoff, only its sign matters. */
static double far_excess(const row_problem *of) { return of->cutoff + 3; }

/* Moves from the current point to the maximum with the target at a place. It gives the root of the
 * likelihood-ratio statistic less its cutoff, which is infinite if no law reaches that place.
 * The penalty `at` is all 0, or else as an earlier call left it for the same place. */
static int hold(row_problem *of, double place, penalty *at, pc_root_point *point) {
    pc_contour *c = of->contour;
    at->wanted = place;
    TRY(evaluate_penalised(of, at));
    if (at->stiffness == 0) {
        at->span = larger(fabs(at->gap), 0.1 * of->unit);
        at->stiffness = 20 * (1 + of->cutoff * of->cutoff) / (at->span * at->span);
    }
    *point = (pc_root_point){INFINITY, NAN};
    for (int round = 0; round < MAX_ROUNDS; round++) {
        const double last_gap = fabs(at->gap);
        TRY(climb_penalised(of, at));
        if (!isfinite(at->value)) return point->value = NAN, 0;
        at->multiplier += at->stiffness * at->gap;
        /* The penalised maximum is at least the constrained one, and tends to it. */
        const double root = sqrt(2 * larger(c->top - at->value, 0)), excess = root - of->cutoff;
        const int is_far = excess > far_excess(of), has_slope = !is_far && at->multiplier < 0;
        if (fabs(at->gap) < 1e-6 * at->span || is_far) {
            *point = (pc_root_point){excess, has_slope ? -at->multiplier / root : NAN};
            break;
        }
        if (fabs(at->gap) > 0.1 * last_gap) at->stiffness *= 10;
    }
    if (point->value < 0 && place > of->inside_place) {
        memcpy(of->inside, of->point, of->k * sizeof(double));
        of->inside_place = place;
        of->inside_y = c->y;
    }
    return 0;
}

static void go_to(row_problem *of, const double *point, double y) {
    memcpy(of->point, point, of->k * sizeof(double));
    of->contour->y = y;
}

static int excess(void *context, double place, pc_root_point *point) {
    row_problem *of = context;
    penalty at = {0};
    go_to(of, of->inside, of->inside_y);
    TRY(hold(of, place, &at, point));
    if (!of->fit->second_start) return 0;
    const double y = of->contour->y;
    pc_root_point other;
    memcpy(of->kept, of->point, of->k * sizeof(double));
    go_to(of, of->fit->second_start, of->inside_y);
    TRY(hold(of, place, &at, &other));
    if (other.value < point->value - 1e-7 || isnan(point->value))
        *point = other;
    else
        go_to(of, of->kept, y);
    return 0;
}

/* Whether the search is toward the edge where no unit lives to enter, as in late_entry.h. */
static int faces_edge(const row_problem *of) {
    return of->direction < 0 && of->fit->model->response.entry;
}

static void aim(row_problem *of, double root) {
    const pc_contour *c = of->contour;
    of->direction = copysign(1, root);
    of->cutoff = fabs(root);
    of->centre = c->is_quantile ? c->estimate : 0;
    of->unit = of->cutoff / sqrt(of->fit->failures);
    const double to_data = of->direction * (log(of->fit->model->response.y[0]) - c->estimate);
    double reach = c->is_quantile ? MAX_SHIFT + larger(to_data, 0) : MAX_LOG_ODDS;
    if (faces_edge(of))
        reach = smaller(reach, MAX_TOWARD_EDGE + larger(of->centre - c->estimate, 0));
    of->last_place = asinh(reach);
    if (!isnan(of->inside_place)) return;
    memcpy(of->inside, of->fit->peak, of->k * sizeof(double));
    of->inside_place = place_of(of, c->estimate);
    of->inside_y = c->is_quantile ? c->estimate : c->y;
}

enum { STAGES = 6 };

/* Follows a ridge out from the place `first` in STAGES stages, unless it falls steeply, and back in
 * as many. The first of those stages to be taken is `stage`. */
static int follow_ridge(row_problem *of, double first, int stage) {
    for (; stage <= 2 * STAGES && of->inside_place < of->last_place; stage++) {
        const double share = 1 - fabs(1 - (double)stage / STAGES);
        const double place = share == 1 ? of->last_place : first + share * (of->last_place - first);
        pc_root_point point;
        TRY(hold(of, place, &(penalty){0}, &point));
        if (!(point.value <= far_excess(of))) break;
    }
    return 0;
}

/* A second ridge of the likelihood may lead toward the edge. It is sought from an end, and from any
 * second start. Writes whether that found a point of the interval beyond the end. */
static int looks_beyond(row_problem *of, double end, int *is_found) {
    const double first = place_of(of, end) + 1e-5 * of->unit, y = of->contour->y;
    const double before = of->inside_place;
    *is_found = 0;
    if (!(faces_edge(of) && first < of->last_place)) return 0;
    memcpy(of->kept, of->point, of->k * sizeof(double));
    TRY(follow_ridge(of, first, 1));
    for (int stage = STAGES; of->fit->second_start && stage <= 2 * STAGES; stage += STAGES) {
        go_to(of, of->fit->second_start, y);
        TRY(follow_ridge(of, first, stage));
    }
    *is_found = of->inside_place > before;
    go_to(of, of->kept, y);
    return 0;
}

static int confirms(void *model, double end, double level) {
    row_problem *of = model;
    const pc_contour *c = of->contour;
    int is_found;
    aim(of, copysign(sqrt(2 * (c->top - level)), end - c->estimate));
    TRY(looks_beyond(of, end, &is_found));
    return !is_found;
}

static int search(void *model, double root, double guess, pc_searched *found) {
    row_problem *of = model;
    (void)guess;
    aim(of, root);
    for (int is_beyond = 1, turn = 0; is_beyond && turn < 3; turn++) {
        const double start = of->inside_place;
        double place = start < of->last_place ? start + of->unit : INFINITY;
        const pc_root_search range = {excess,
                                      of,
                                      .least = start,
                                      .most = of->last_place,
                                      .unit = of->unit,
                                      .tolerance = 1e-6 * of->cutoff,
                                      .resolution = 1e-9 * of->unit,
                                      .known_x = start,
                                      .known_value = -of->cutoff};
        if (isfinite(place)) TRY(pigcore__find_root(&range, &place));
        *found = (pc_searched){of->centre + of->direction * sinh(place),
                               isfinite(place) && of->fit->is_interior};
        TRY(looks_beyond(of, found->end, &is_beyond));
    }
    return 0;
}

int64_t pigcore__row_bounds_space(int64_t n, int64_t k, int is_modified) {
    return PC_CONTOUR_SPACE(k) + 5 * k + (is_modified ? 4 * n : 0);
}

static int is_censored(const pc_response *response, int64_t n) {
    for (int64_t i = 0; i < n && response->low; i++)
        if (response->low[i] < response->high[i]) return 1;
    return 0;
}

static int bound_row(pc_profile *profile, const pc_bound_request *request, double at, double guess,
                     pc_bounds *out) {
    pc_contour *c = &profile->contour;
    *out = (pc_bounds){NAN, {NAN, NAN}, 0, 0};
    restart(c->model);
    c->wanted_odds = log(at) - log1p(-at);
    c->y = log(c->is_quantile ? larger(smaller(guess, 1e300), 1e-300) : at);
    const double miss = pc_find_target(&ROW_LAW, c, 1e-9, 1);
    c->estimate = c->target.value;
    if (!(fabs(miss) < 1e-6 && isfinite(c->estimate))) return out->doubts = PC_END_FAILED, 0;
    const pc_target target = (pc_target)request->target;
    out->estimate = pc_from_search_scale(target, c->estimate, 1);
    /* Below an estimate that all but underflows there is nothing to find. */
    pc_bound_request needed = *request;
    if (out->estimate < 1e-260 && needed.roots[0] < 0) needed.roots[0] = -INFINITY;
    TRY(pigcore__profile_ends(profile, &needed, out));
    for (int side = 0; side < 2; side++)
        out->ends[side] = pc_from_search_scale(target, out->ends[side], 1);
    return 0;
}

int pigcore__row_bounds(const pc_fitted_regression *fit, const pc_new_rows *rows,
                        const pc_bound_request *request, double *space, pc_bounds *out) {
    static const pc_profile_law law = {
        {loglik, log_odds, canonical, move}, restart, confirms, search};
    const int64_t p = fit->model->predictors[0].design->count,
                  k = p + fit->model->predictors[1].design->count;
    double *vectors = space + PC_CONTOUR_SPACE(k), *motions = vectors + 5 * k;
    row_problem of = {fit,
                      p,
                      k,
                      vectors,
                      .inside = vectors + k,
                      .before = vectors + 2 * k,
                      .step = vectors + 3 * k,
                      .kept = vectors + 4 * k};
    pc_profile profile = {&law, pc_new_contour(k, &of, space), fit->is_interior,
                          .is_censored = is_censored(&fit->model->response, fit->n)};
    pc_contour *c = of.contour = &profile.contour;
    c->checks = &fit->checks;
    c->is_quantile = request->target == PC_QUANTILE;
    restart(&of);
    TRY(loglik(&of, &c->height));
    c->top = c->height.value;
    if (request->is_modified && fit->is_interior) {
        of.motions = (pc_row_motions){
            {motions, motions + fit->n}, {motions + 2 * fit->n, motions + 3 * fit->n}, 0, 0};
        TRY(pigcore__find_row_motions(fit->model, fit->n, fit->peak, &fit->checks, &of.motions));
        TRY(pc_mark_top(&ROW_LAW, c, fit->failures));
    }
    for (int64_t row = 0; row < rows->count; row++) {
        of.columns = rows->columns + row * k;
        of.offset = rows->offsets[row];
        of.variance_weight = rows->variance_weights[row];
        TRY(bound_row(&profile, request, rows->at[row], rows->guesses[row], out + row));
    }
    return 0;
}
