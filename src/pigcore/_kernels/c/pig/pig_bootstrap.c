/* Drawing and refitting the replicates of pig_bootstrap.h. Short replicates are drawn in blocks,
 * and refitted with one in each vector lane. */
#include "pig/pig_bootstrap.h"

#include <stdatomic.h>

#include "distributions/laws.h"
#include "numerics/significance.h"

enum { MAX_LANE_VALUES = PC_MAX_LANE_GROUPS * PC_MAX_LANE_SIZE };

/* A statistic needs only the maximised log-likelihoods, which converge much sooner than the
 * estimates do. */
#define STATISTIC_TOLERANCE 1e-5

/* What the threads of one bootstrap share. A replicate is refitted under the `free` structure and
 * then, unless it is to be studentized, under the `restricted` one. */
typedef struct {
    pc_job job;
    const pc_call *call;
    const pc_sample *data;
    int64_t count, n; /* the number of groups, and of values in all */
    const pc_group *laws;
    int64_t n_laws; /* one for all groups, or one for each */
    pc_structure free, restricted;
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
} worker;

static size_t worker_size(int64_t n, int64_t count) {
    const size_t lane_values = PC_BLOCK * (size_t)(n < MAX_LANE_VALUES ? n : MAX_LANE_VALUES);
    return pc_padded(count * sizeof(pc_sample)) + pc_padded(count * sizeof(pc_group)) +
           pc_padded(n * sizeof(double)) + 2 * pc_padded(sizeof(pc_block_fits)) +
           pc_padded(2 * lane_values * sizeof(double));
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

static pc_thetas thetas_of(const pc_group *law) {
    return (pc_thetas){law->eta * law->phi, law->eta_c * law->phi};
}

/* The true value of the parameter that the restricted structure fixes. */
static double true_value(const bootstrap *of) {
    const pc_thetas law = thetas_of(of->laws);
    return of->restricted == PC_FIXED_PHI ? law.theta1 + law.theta2 : of->laws->eta;
}

static int is_studentized(const bootstrap *of) {
    return of->call->options.method == PIGCORE_STUDENTIZED;
}

static void draw_group(const bootstrap *of, pc_stream *stream, int64_t k, double *out) {
    const pc_thetas law = thetas_of(of->laws + (k < of->n_laws ? k : 0));
    pigcore__pig_fill(stream, of->data[k].n, &(pc_parameters){&law.theta1, &law.theta2, 0, 0}, out);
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
    const double tolerance = of->pivots ? PC_NEWTON_TOLERANCE : STATISTIC_TOLERANCE;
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
    if (!is_studentized(of)) {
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
        TRY(pigcore__pig_fit(structure, own->samples, of->count, true_value(of), 0, &own->solver,
                             &own->fit));
    }
    *loglik = own->fit.converged ? own->fit.loglik : NAN;
    return 0;
}

static double studentized_error(const bootstrap *of, const pc_pig_fit *fit) {
    const pc_group *found = fit->groups;
    if (of->restricted == PC_FIXED_PHI)
        return log(found->phi / true_value(of)) / sqrt(fit->var_log_phi);
    const pc_thetas law = thetas_of(of->laws);
    return log(found->eta / law.theta1 * (law.theta2 / found->eta_c)) / sqrt(fit->var_logit);
}

/* The current replicate's likelihood-ratio statistic or pivot, which is NaN if a refit fails. */
static int evaluate(worker *own, double *value) {
    const bootstrap *of = own->of;
    double free, restricted;
    *value = NAN;
    TRY(refit(own, of->free, own->free_fits, &free));
    if (isnan(free)) return 0;
    if (is_studentized(of)) {
        *value = studentized_error(of, &own->fit);
        return 0;
    }
    TRY(refit(own, of->restricted, own->restricted_fits, &restricted));
    *value = of->pivots ? sqrt(2 * fabs(free - restricted)) : 2 * (free - restricted);
    return 0;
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
        else
            hits += pc_is_hit(value, of->observed);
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
                               int64_t count, const pc_pig_fit *null_fit, pc_ratio_test *test) {
    bootstrap of = {.call = call,
                    .data = samples,
                    .count = count,
                    .laws = null_fit->groups,
                    .n_laws = pc_is_pooled(null) ? 1 : count,
                    .free = pc_alternative_to(null),
                    .restricted = null,
                    .observed = test->statistic};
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
    if (!(thetas_of(fit->groups).theta1 > 0)) return 0;
    bootstrap of = {.call = call,
                    .data = sample,
                    .count = 1,
                    .laws = fit->groups,
                    .n_laws = 1,
                    .free = PC_POOLED,
                    .restricted = call->parameter == PIGCORE_PHI ? PC_FIXED_PHI : PC_FIXED_MEAN,
                    .pivots = *pivots};
    TRY(resample(&of, work));
    for (int64_t i = 0; i < of.job.total; i++)
        if (!isnan(of.pivots[i])) of.pivots[(*n_pivots)++] = of.pivots[i];
    return 0;
}
