/* Drawing and refitting the replicates of pig_bootstrap.h. Short replicates are drawn in blocks,
 * and refitted with one in each vector lane. */
#include "pig/pig_bootstrap.h"

#include <stdatomic.h>

#include "distributions/laws.h"
#include "numerics/significance.h"

enum { MAX_LANE_VALUES = PC_MAX_LANE_GROUPS * PC_MAX_LANE_SIZE };

/* A statistic needs only the maximised log-likelihoods, which converge much sooner than the
 * estimates do. A test of fit needs no more, unless rounding lets a replicate tie with the data. */
#define STATISTIC_TOLERANCE 1e-5

/* What is computed of each replicate. */
typedef enum { RATIO, ROOT, SIGNED_ROOT, STUDENTIZED_ERROR, MISFIT } quantity;

/* What the threads of one bootstrap share. A replicate is refitted under the `free` structure and
 * then, for a likelihood ratio or its root, under the `restricted` one. */
typedef struct {
    pc_job job;
    const pc_call *call;
    const pc_sample *data;
    int64_t count, n; /* the number of groups, and of values in all */
    const pc_group *laws;
    int64_t n_laws; /* one for all groups, or one for each */
    pc_structure free, restricted;
    quantity wanted;
    pc_grid grid;
    double *pivots; /* or NULL for a test, which counts instead */
    double observed;
    _Atomic int64_t hits, failures;
} bootstrap;

/* One thread's share. `lane` is the current replicate's place in its block. */
typedef struct {
    bootstrap *of;
    pc_solver solver;
    pc_sample *samples;
    double *values;
    pc_pig_fit fit;
    pc_lanes lanes[PC_MAX_LANE_GROUPS];
    pc_block_fits *free_fits, *restricted_fits; /* or NULL if the replicates do not suit lanes */
    int64_t lane;
    pc_edf tails;
} worker;

static size_t worker_size(int64_t n, int64_t count) {
    const size_t lane_values = PC_BLOCK * (size_t)(n < MAX_LANE_VALUES ? n : MAX_LANE_VALUES);
    return pc_padded(count * sizeof(pc_sample)) + pc_padded(count * sizeof(pc_group)) +
           pc_padded(n * sizeof(double)) + 2 * pc_padded(sizeof(pc_block_fits)) +
           pc_padded(2 * lane_values * sizeof(double)) + pigcore__pig_statistic_size(n);
}

size_t pigcore__pig_work_size(int64_t n, int64_t count, int64_t n_pivots) {
    return pc_padded(n_pivots * sizeof(double)) + worker_size(n, count);
}

static int suits_lanes(const bootstrap *of) {
    if (of->call->options.method == PIGCORE_MM || of->count > PC_MAX_LANE_GROUPS) return 0;
    for (int64_t k = 0; k < of->count; k++)
        if (of->data[k].n > PC_MAX_LANE_SIZE) return 0;
    return 1;
}

static void start_worker(bootstrap *of, void *work, const pc_checkpoints *checkpoints,
                         worker *own) {
    own->of = of;
    own->solver = pc_solver_of(of->call);
    own->solver.checkpoints = *checkpoints;
    own->samples = pc_take(&work, of->count * sizeof(pc_sample));
    own->fit.groups = pc_take(&work, of->count * sizeof(pc_group));
    own->values = pc_take(&work, of->n * sizeof(double));
    own->tails = pigcore__pig_statistic_space(of->n, &work);
    own->free_fits = own->restricted_fits = NULL;
    if (!suits_lanes(of)) return;
    own->free_fits = pc_take(&work, sizeof(pc_block_fits));
    own->restricted_fits = pc_take(&work, sizeof(pc_block_fits));
    double *space = pc_take(&work, 0);
    for (int64_t k = 0; k < of->count; k++) {
        const int64_t room = PC_BLOCK * of->data[k].n;
        own->lanes[k] = (pc_lanes){.x = space, .spare = space + room};
        space += 2 * room;
    }
}

/* The true value of the parameter that the restricted structure fixes. */
static double true_value(const bootstrap *of) {
    const pc_thetas law = pc_thetas_of(of->laws);
    return of->restricted == PC_FIXED_PHI ? law.theta1 + law.theta2 : of->laws->eta;
}

static int has_two_fits(const bootstrap *of) {
    return of->wanted != STUDENTIZED_ERROR && of->wanted != MISFIT;
}

/* Rounds to the nearest of the grid's points that lie between 0 and 1. */
static void round_to_grid(pc_grid grid, int64_t n, double *x) {
    const double lowest = smaller(ceil(1e-6 - grid.origin / grid.step), 0);
    const double highest = larger(ceil((1 - grid.origin) / grid.step - 1e-6) - 1, 0);
    for (int64_t i = 0; i < n; i++) {
        const double steps =
            smaller(larger(rint((x[i] - grid.origin) / grid.step), lowest), highest);
        const double rounded = grid.origin + steps * grid.step;
        if (rounded > 0 && rounded < 1) x[i] = rounded; /* A grid may be finer than doubles are. */
    }
}

static void draw_group(const bootstrap *of, pc_stream *stream, int64_t k, double *out) {
    const pc_thetas law = pc_thetas_of(of->laws + (k < of->n_laws ? k : 0));
    pigcore__pig_fill(stream, of->data[k].n, &(pc_parameters){&law.theta1, &law.theta2, 0, 0}, out);
    if (of->grid.step > 0) round_to_grid(of->grid, of->data[k].n, out);
}

static void draw_replicate(worker *own, int64_t number) {
    const bootstrap *of = own->of;
    double *values = own->values;
    pc_stream stream;
    pigcore__stream_open(&stream, of->call->key, of->call->row, number);
    for (int64_t k = 0; k < of->count; k++) {
        draw_group(of, &stream, k, values);
        own->samples[k] = pc_packed_sample(values, of->data[k].n);
        values += of->data[k].n;
    }
}

/* Draws `size` replicates from the number `first` on, and refits them in lanes. */
static int fit_block(worker *own, int64_t first, int64_t size) {
    const bootstrap *of = own->of;
    const double tolerance =
        of->pivots || of->grid.step > 0 ? PC_NEWTON_TOLERANCE : STATISTIC_TOLERANCE;
    double fixed[PC_BLOCK];
    pc_stream stream;
    for (int64_t lane = 0; lane < size; lane++) {
        pigcore__stream_open(&stream, of->call->key, of->call->row, first + lane);
        for (int64_t k = 0; k < of->count; k++)
            draw_group(of, &stream, k, own->lanes[k].spare + lane * of->data[k].n);
        fixed[lane] = true_value(of);
    }
    for (int64_t k = 0; k < of->count; k++) {
        own->lanes[k].count = size;
        pc_gather_spare(of->data[k].n, own->lanes + k);
    }
    pigcore__pig_fit_block(of->free, own->lanes, of->count, NULL, 0, &own->solver, tolerance,
                           own->free_fits);
    if (has_two_fits(of)) {
        pigcore__pig_fit_block(of->restricted, own->lanes, of->count, fixed, 0, &own->solver,
                               tolerance, own->restricted_fits);
    }
    return pc_pass_checkpoint(&own->solver.checkpoints, 8 * size * of->n);
}

/* Refits the current replicate, unless the lanes have done so in `fits`. `loglik` is NaN if the fit
 * fails. */
static int refit(worker *own, pc_structure structure, const pc_block_fits *fits, double *loglik) {
    const bootstrap *of = own->of;
    if (fits && !pc_has_lane(fits->unfinished, own->lane)) {
        pigcore__take_lane(fits, own->lane, &own->fit);
    } else {
        for (int64_t k = 0; fits && k < of->count; k++)
            own->samples[k] = pc_copy_lane(own->lanes + k, own->lane, own->lanes[k].spare);
        *loglik = NAN;
        if (of->grid.step > 0 && !pigcore__varies(own->samples)) return 0;
        TRY(pigcore__pig_fit(structure, own->samples, of->count, true_value(of), 0, &own->solver,
                             &own->fit));
    }
    *loglik = own->fit.converged ? own->fit.loglik : NAN;
    return 0;
}

/* The error of a replicate's estimate of logit(eta) or log(phi). */
static double error_of(const bootstrap *of, const pc_group *found) {
    if (of->restricted == PC_FIXED_PHI) return log(found->phi / true_value(of));
    const pc_thetas law = pc_thetas_of(of->laws);
    return log(found->eta / law.theta1 * (law.theta2 / found->eta_c));
}

static int find_misfit(worker *own, double *value) {
    if (own->free_fits) pc_copy_lane(own->lanes, own->lane, own->values);
    return pigcore__pig_statistic(own->of->call->options.statistic, own->values, own->fit.groups,
                                  &own->tails, &own->solver.checkpoints, value);
}

/* What is wanted of the current replicate. It is NaN if a refit fails. */
static int evaluate(worker *own, double *value) {
    const bootstrap *of = own->of;
    const pc_pig_fit *fit = &own->fit;
    double free, restricted;
    *value = NAN;
    TRY(refit(own, of->free, own->free_fits, &free));
    if (isnan(free)) return 0;
    if (of->wanted == MISFIT) return find_misfit(own, value);
    if (of->wanted == STUDENTIZED_ERROR) {
        *value = error_of(of, fit->groups) /
                 sqrt(of->restricted == PC_FIXED_PHI ? fit->var_log_phi : fit->var_logit);
        return 0;
    }
    const double sign = of->wanted == SIGNED_ROOT ? error_of(of, fit->groups) : 1;
    TRY(refit(own, of->restricted, own->restricted_fits, &restricted));
    const double ratio = 2 * (free - restricted);
    *value = of->wanted == RATIO ? ratio : copysign(sqrt(fabs(ratio)), sign);
    return 0;
}

static int is_hit(const bootstrap *of, double value) {
    if (of->wanted != SIGNED_ROOT) return pc_is_hit(value, of->observed);
    return of->call->options.alternative == PIGCORE_LESS ? value <= of->observed
                                                         : value >= of->observed;
}

static int run(pc_job *job, int64_t first, int64_t stop, void *work,
               const pc_checkpoints *checkpoints) {
    bootstrap *of = (bootstrap *)job;
    int64_t hits = 0, failures = 0;
    worker own;
    start_worker(of, work, checkpoints, &own);
    for (int64_t number = first; number < stop; number++) {
        own.lane = (number - first) % PC_BLOCK;
        if (!own.free_fits)
            draw_replicate(&own, number);
        else if (own.lane == 0)
            TRY(fit_block(&own, number, stop - number < PC_BLOCK ? stop - number : PC_BLOCK));
        double value;
        TRY(evaluate(&own, &value));
        failures += isnan(value) != 0;
        if (of->pivots)
            of->pivots[number] = value;
        else if (!isnan(value))
            hits += is_hit(of, value);
    }
    atomic_fetch_add(&of->hits, hits);
    atomic_fetch_add(&of->failures, failures);
    return 0;
}

static int resample(bootstrap *of, void *work) {
    const pigcore_options *options = &of->call->options;
    for (int64_t k = 0; k < of->count; k++) of->n += of->data[k].n;
    of->job = (pc_job){.run = run,
                       .total = options->n_resamples,
                       .cost = (of->n + 32) * (options->method == PIGCORE_MM ? 400 : 4),
                       .work_size = worker_size(of->n, of->count)};
    return pc_run_job(of->call, &of->job, work);
}

int pigcore__pig_resample_test(const pc_call *call, pc_structure null, const pc_sample *samples,
                               int64_t count, const pc_pig_fit *null_fit, double root,
                               pc_ratio_test *test) {
    const int is_one_sided = call->options.alternative != PIGCORE_TWO_SIDED;
    bootstrap of = {.call = call,
                    .data = samples,
                    .count = count,
                    .laws = null_fit->groups,
                    .n_laws = pc_is_pooled(null) ? 1 : count,
                    .free = pc_alternative_to(null),
                    .restricted = null,
                    .wanted = is_one_sided ? SIGNED_ROOT : RATIO,
                    .observed = is_one_sided ? root : test->statistic};
    TRY(resample(&of, call->options.work));
    test->n_failed = of.failures;
    test->pvalue = pc_resampled_pvalue(of.hits, of.job.total - of.failures);
    return 0;
}

int pigcore__pig_resample_pivots(const pc_call *call, const pc_sample *sample,
                                 const pc_pig_fit *fit, double **pivots, int64_t *n_pivots) {
    void *work = call->options.work;
    *pivots = pc_take(&work, call->options.n_resamples * sizeof(double));
    *n_pivots = 0;
    if (!(pc_thetas_of(fit->groups).theta1 > 0)) return 0;
    const quantity root = call->options.alternative == PIGCORE_TWO_SIDED ? ROOT : SIGNED_ROOT;
    bootstrap of = {.call = call,
                    .data = sample,
                    .count = 1,
                    .laws = fit->groups,
                    .n_laws = 1,
                    .free = PC_POOLED,
                    .restricted = call->parameter == PIGCORE_PHI ? PC_FIXED_PHI : PC_FIXED_MEAN,
                    .wanted =
                        call->options.method == PIGCORE_STUDENTIZED ? STUDENTIZED_ERROR : root,
                    .pivots = *pivots};
    TRY(resample(&of, work));
    for (int64_t i = 0; i < of.job.total; i++)
        if (!isnan(of.pivots[i])) of.pivots[(*n_pivots)++] = of.pivots[i];
    return 0;
}

int pigcore__pig_resample_fit(const pc_call *call, const pc_sample *sample, const pc_group *law,
                              pc_grid grid, pc_pig_tested_fit *test) {
    bootstrap of = {.call = call,
                    .data = sample,
                    .count = 1,
                    .laws = law,
                    .n_laws = 1,
                    .free = PC_POOLED,
                    .wanted = MISFIT,
                    .grid = grid,
                    .observed = test->statistic};
    TRY(resample(&of, call->options.work));
    test->n_failed = of.failures;
    test->pvalue = pc_resampled_pvalue(of.hits, of.job.total - of.failures);
    return 0;
}
