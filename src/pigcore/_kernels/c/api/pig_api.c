/* The PIG fits, tests and intervals of pigcore.h. */
#include "api/requests.h"
#include "pig/pig_procedures.h"

/* The lanes of a block hold this many values in all, and take a multiple of 8 problems. */
enum { LANE_VALUES = 4096, WIDEST_VECTOR = 8 };

/* How to work on the problems of a request. `i` is a problem's place in the current block. */
typedef struct procedure {
    /* Writes a lone problem's result, or a block's. The latter returns those it leaves undone. */
    void (*alone)(struct procedure *self, int64_t i, const pc_sample *samples);
    pc_lane_set (*in_lanes)(struct procedure *self, const pc_lanes *samples);
    /* Writes the result of a problem that has errors. */
    void (*fail)(struct procedure *self, int64_t i, int status);
    pc_request *request;
    pc_data data;
    pc_structure null;    /* of a test */
    double eta[PC_BLOCK]; /* the fixed mean, or NaN, once for each lane */
    pc_group *groups;     /* room for a test's two fits */
    pc_block block;
    void *out;
} procedure;

static int64_t lane_capacity(const procedure *self) {
    const pc_data *data = &self->data;
    if (self->request->status || !self->request->in_lanes || data->k > PC_MAX_LANE_GROUPS) return 0;
    for (int64_t g = 0; g < data->k; g++)
        if (data->sizes[g] > PC_MAX_LANE_SIZE) return 0;
    const int64_t capacity = LANE_VALUES / data->total / WIDEST_VECTOR * WIDEST_VECTOR;
    return capacity < PC_BLOCK ? capacity : PC_BLOCK;
}

/* It is not inlined, so that only the `_many` forms have its buffers on their stack. */
static __attribute__((noinline)) pc_lane_set run_in_lanes(procedure *self, int64_t capacity) {
    _Alignas(64) double values[LANE_VALUES], spare[LANE_VALUES];
    const pc_data *data = &self->data;
    pc_lanes lanes[PC_MAX_LANE_GROUPS];
    for (int64_t g = 0, offset = 0; g < data->k; offset += data->sizes[g++]) {
        lanes[g] = (pc_lanes){.x = values + capacity * offset,
                              .spare = spare + capacity * offset,
                              .count = self->block.count};
        pigcore__load_lanes(data->x + self->block.first * data->total + offset, data->sizes[g],
                            data->total, 1, lanes + g, self->block.statuses);
    }
    return self->in_lanes(self, lanes);
}

static void run_alone(procedure *self, int64_t i, pc_sample *samples) {
    const pc_data *data = &self->data;
    const double *x = data->x + (self->block.first + i) * data->total;
    for (int64_t g = 0; g < data->k; x += data->sizes[g++]) {
        samples[g] = pc_packed_sample(x, data->sizes[g]);
        self->block.statuses[i] |= pigcore__check_values(x, data->sizes[g], 1);
    }
    self->request->call.row = self->block.first + i;
    if (!self->block.statuses[i]) self->alone(self, i, samples);
}

/* Works through a request with this fixed mean, and returns the flags of all its results. */
static int run(procedure *self, double eta) {
    pc_request *request = self->request;
    /* Taking no more of the stack than the groups need leaves room for the lanes. */
    const int64_t room = request->status || self->data.k > PC_STACK_GROUPS ? 1 : self->data.k;
    pc_sample samples_on_stack[room], *samples = samples_on_stack;
    pc_group groups_on_stack[2 * room];
    self->groups = groups_on_stack;
    if (!request->status && self->data.k > PC_STACK_GROUPS) {
        samples = pc_take(&request->call.options.work, self->data.k * sizeof(pc_sample));
        self->groups = pc_take(&request->call.options.work, 2 * self->data.k * sizeof(pc_group));
    }
    const int64_t capacity = self->in_lanes ? lane_capacity(self) : 0;
    int *statuses = self->block.statuses, flags = 0;
    self->eta[0] = eta;
    for (int64_t i = 1; i < capacity; i++) self->eta[i] = eta;
    EACH_BLOCK(self->block, request, capacity ? capacity : PC_BLOCK) {
        const pc_lane_set undone = capacity ? run_in_lanes(self, capacity) : PC_EVERY_LANE;
        for (int64_t i = 0; i < self->block.count; i++) {
            if (!statuses[i] && pc_has_lane(undone, i)) run_alone(self, i, samples);
            if (statuses[i] & PIGCORE_ERRORS) self->fail(self, i, statuses[i] &= PIGCORE_ERRORS);
            flags |= statuses[i];
        }
    }
    return flags;
}

static int warnings_of(double converged, double multimodal, double dragged, double n_failed) {
    return (converged ? 0 : PIGCORE_NOT_CONVERGED) | (multimodal ? PIGCORE_MULTIMODAL : 0) |
           (dragged ? PIGCORE_DRAGGED : 0) | (n_failed ? PIGCORE_FAILED_RESAMPLES : 0);
}

static void check_solver(pc_request *request, unsigned alternatives) {
    pigcore__check_choices(request, PIGCORE_NEWTON, CHOICE(MM), alternatives);
}

/* The option `eta`, or NaN if the mean is free. */
static double fixed_mean(pc_request *request) {
    const double eta = request->call.options.eta;
    if (eta == PIGCORE_NONE) return NAN;
    pc_require(request, eta > 0 && eta < 1, PIGCORE_BAD_OPTION);
    return eta;
}

/* Fits */

static const pc_pig_estimates UNKNOWN = {
    NAN, NAN, NAN, NAN, NAN, NAN, 0, {{NAN, NAN}, {NAN, NAN}}, {.loglik = NAN}};

static pigcore_pig_fit_result fit_result(const pc_pig_estimates *found) {
    const pc_outcome *outcome = &found->outcome;
    return (pigcore_pig_fit_result){
        .theta1 = found->theta1,
        .theta2 = found->theta2,
        .eta = found->eta,
        .phi = found->phi,
        .eta_se = found->eta_se,
        .phi_se = found->phi_se,
        .cov = {{found->cov[0][0], found->cov[0][1]}, {found->cov[1][0], found->cov[1][1]}},
        .loglik = outcome->loglik,
        .nobs = (int64_t)found->nobs,
        .n_iter = (int64_t)outcome->n_iter,
        .converged = (int)outcome->converged,
        .multimodal = (int)outcome->multimodal,
        .dragged = (int)outcome->dragged,
        .status = warnings_of(outcome->converged, outcome->multimodal, outcome->dragged, 0)};
}

static pigcore_pig_fit_result failed_fit(int status) {
    pigcore_pig_fit_result failed = fit_result(&UNKNOWN);
    failed.status = status;
    return failed;
}

static void write_fit(procedure *self, int64_t i, const pc_pig_estimates *found) {
    pigcore_pig_fit_result *out = (pigcore_pig_fit_result *)self->out + self->block.first + i;
    *out = fit_result(found);
    self->block.statuses[i] |= out->status;
}

static void fit_alone(procedure *self, int64_t i, const pc_sample *samples) {
    pc_pig_estimates found;
    pigcore__pig_fit_sample(&self->request->call, samples, self->eta[0], &found);
    write_fit(self, i, &found);
}

static pc_lane_set fit_in_lanes(procedure *self, const pc_lanes *samples) {
    pc_pig_estimates found[PC_BLOCK];
    const pc_lane_set undone =
        pigcore__pig_fit_samples(&self->request->call, samples, self->eta, found);
    for (int64_t i = 0; i < samples->count; i++)
        if (!pc_has_lane(undone, i)) write_fit(self, i, found + i);
    return undone;
}

static void fail_fit(procedure *self, int64_t i, int status) {
    ((pigcore_pig_fit_result *)self->out)[self->block.first + i] = failed_fit(status);
}

static int fit(pc_request *request, const double *x, int64_t n, pigcore_pig_fit_result *out) {
    procedure self = {
        fit_alone, fit_in_lanes, fail_fit, request, pigcore__one_sample(request, x, &n),
        .out = out};
    check_solver(request, CHOICE(TWO_SIDED));
    return run(&self, fixed_mean(request));
}

BOTH_FORMS(pigcore_pig_fit_result, pigcore_pig_fit_with, pigcore_pig_fit_many, fit,
           (const double *x, int64_t n), (x, n))

pigcore_pig_fit_t pigcore_pig_fit(const double *x, int64_t n) {
    const pigcore_pig_fit_result found = pigcore_pig_fit_with(x, n, NULL);
    return (pigcore_pig_fit_t){found.theta1, found.theta2, found.eta,      found.phi,
                               found.loglik, found.n_iter, found.converged};
}

static void fit_common_phi(procedure *self, int64_t i, const pc_sample *samples) {
    const pc_solver solver = pc_solver_of(&self->request->call);
    pigcore_pig_fit_result *out = self->out;
    pc_pig_fit found = {.groups = self->groups};
    pigcore__pig_fit(PC_COMMON_PHI, samples, self->data.k, NAN, PC_RIVAL_DEPTH, &solver, &found);
    pigcore__pig_check_dragged(samples, self->data.k, &found);
    found.var_logit = found.cov = found.var_log_phi = NAN;
    for (int64_t g = 0; g < self->data.k; g++) {
        pc_pig_estimates estimates;
        found.groups = self->groups + g;
        pigcore__pig_report(&found, &estimates);
        out[g] = fit_result(&estimates);
    }
    self->block.statuses[i] |= out->status;
}

static void fail_each_group(procedure *self, int64_t i, int status) {
    for (int64_t g = 0; g < self->data.k; g++) fail_fit(self, i + g, status);
}

int pigcore_pig_common_phi_fit(const double *x, const int64_t *sizes, int64_t k,
                               const pigcore_options *options, pigcore_pig_fit_result *out) {
    if (!out) return PIGCORE_BAD_ARGUMENT;
    pc_request request;
    pigcore__start_request(&request, 1, NULL, options);
    procedure self = {
        fit_common_phi, NULL, fail_each_group, &request, pigcore__groups(&request, x, sizes, k),
        .out = out};
    check_solver(&request, CHOICE(TWO_SIDED));
    return run(&self, NAN);
}

pigcore_mm_step_result pigcore_pig_mm_step(const double *x, int64_t n, double theta1, double theta2,
                                           const pigcore_options *options) {
    pc_request request;
    pigcore__start_request(&request, 1, NULL, options);
    pigcore__one_sample(&request, x, &n);
    pigcore__check_choices(&request, PIGCORE_MM, 0, CHOICE(TWO_SIDED));
    pc_require(&request, theta1 > 0 && theta2 > 0, PIGCORE_BAD_ARGUMENT);
    const double eta = fixed_mean(&request);
    const pc_sample sample = pc_packed_sample(x, n);
    pc_thetas thetas = {theta1, theta2};
    if (!request.status) request.status = pigcore__check_values(x, n, 1);
    if (request.status) return (pigcore_mm_step_result){NAN, NAN, request.status, {0}};
    pigcore__mm_step(&sample, eta, NULL, &thetas);
    return (pigcore_mm_step_result){
        thetas.theta1, thetas.theta2, isnan(thetas.theta1) ? PIGCORE_BAD_ARGUMENT : 0, {0}};
}

/* Intervals */

static void write_interval(procedure *self, int64_t i, const pc_pig_interval *found) {
    const int status =
        warnings_of(found->converged, found->multimodal, found->dragged, found->n_failed) |
        (found->is_unmodified ? PIGCORE_UNMODIFIED : 0);
    ((pigcore_interval *)self->out)[self->block.first + i] =
        (pigcore_interval){found->low, found->high, (int64_t)found->n_failed, status, {0}};
    self->block.statuses[i] |= status;
}

static void interval_alone(procedure *self, int64_t i, const pc_sample *samples) {
    pc_pig_interval found;
    pigcore__pig_interval(&self->request->call, samples, &found);
    write_interval(self, i, &found);
}

static pc_lane_set interval_in_lanes(procedure *self, const pc_lanes *samples) {
    pc_pig_interval found[PC_BLOCK];
    const pc_lane_set undone = pigcore__pig_intervals(&self->request->call, samples, found);
    for (int64_t i = 0; i < samples->count; i++)
        if (!pc_has_lane(undone, i)) write_interval(self, i, found + i);
    return undone;
}

static void fail_interval(procedure *self, int64_t i, int status) {
    ((pigcore_interval *)self->out)[self->block.first + i] =
        (pigcore_interval){NAN, NAN, 0, status, {0}};
}

static int confidence_interval(pc_request *request, const double *x, int64_t n, int parameter,
                               pigcore_interval *out) {
    procedure self = {interval_alone,
                      interval_in_lanes,
                      fail_interval,
                      request,
                      pigcore__one_sample(request, x, &n),
                      .out = out};
    pc_require(request, pc_is_among(parameter, CHOICE(ETA) | CHOICE(PHI)), PIGCORE_BAD_ARGUMENT);
    request->call.parameter = parameter;
    request->call.options.max_iter = 0; /* An interval does not list this option. */
    const pigcore_options *options = &request->call.options;
    const int is_corrected_wald = options->method == PIGCORE_WALD && options->small_sample;
    pigcore__check_choices(request, PIGCORE_PROFILE,
                           CHOICE(WALD) | CHOICE(MLR) | CHOICE(BOOTSTRAP) | CHOICE(STUDENTIZED),
                           is_corrected_wald ? CHOICE(TWO_SIDED) : ANY_SIDE);
    if (pc_is_pig_bootstrap(options->method)) pigcore__start_bootstrap_interval(request);
    return run(&self, NAN);
}

BOTH_FORMS(pigcore_interval, pigcore_pig_confidence_interval, pigcore_pig_confidence_interval_many,
           confidence_interval, (const double *x, int64_t n, int parameter), (x, n, parameter))

/* Tests */

static pigcore_pig_fit_result whole_fit(const pc_data *data, pc_structure structure,
                                        const pc_pig_fit *fit) {
    pc_pig_estimates found = UNKNOWN;
    if (pc_is_pooled(structure)) pigcore__pig_report(fit, &found);
    if (structure == PC_COMMON_PHI) found.phi = fit->groups->phi;
    found.nobs = data->total;
    found.outcome = pc_outcome_of(fit);
    return fit_result(&found);
}

/* The statistic needs only the highest maxima, so a second peak calls for no warning. */
static void write_test(void *context, int64_t i, const pc_ratio_test *test, const pc_pig_fit *null,
                       const pc_pig_fit *alternative) {
    procedure *self = context;
    const int status = warnings_of(test->converged, 0, alternative->dragged, test->n_failed) |
                       (test->is_unmodified ? PIGCORE_UNMODIFIED : 0);
    ((pigcore_likelihood_ratio_result *)self->out)[self->block.first + i] =
        (pigcore_likelihood_ratio_result){
            .statistic = test->statistic,
            .pvalue = test->pvalue,
            .df = test->df,
            .n_failed = (int64_t)test->n_failed,
            .converged = (int)test->converged,
            .status = status,
            .null_fit = whole_fit(&self->data, self->null, null),
            .alternative_fit = whole_fit(&self->data, pc_alternative_to(self->null), alternative)};
    self->block.statuses[i] |= status;
}

static void test_alone(procedure *self, int64_t i, const pc_sample *samples) {
    pigcore__pig_test(&self->request->call, self->null, samples, self->data.k, self->eta[0],
                      self->groups, &(pc_test_receiver){write_test, self, i});
}

static pc_lane_set test_in_lanes(procedure *self, const pc_lanes *samples) {
    return pigcore__pig_tests(&self->request->call, self->null, samples, self->data.k, self->eta,
                              &(pc_test_receiver){write_test, self, 0});
}

static void fail_test(procedure *self, int64_t i, int status) {
    ((pigcore_likelihood_ratio_result *)self->out)[self->block.first + i] =
        (pigcore_likelihood_ratio_result){
            NAN, NAN, NAN, 0, 0, status, failed_fit(status), failed_fit(status), {0}};
}

static int test(pc_request *request, pc_data data, pc_structure null, double eta0,
                pigcore_likelihood_ratio_result *out) {
    procedure self = {test_alone, test_in_lanes, fail_test, request, data, null, .out = out};
    check_solver(request, null == PC_FIXED_MEAN ? ANY_SIDE : CHOICE(TWO_SIDED));
    if (request->call.options.n_resamples) pigcore__start_resampling(request, 1);
    return run(&self, eta0);
}

static int mean_test(pc_request *request, const double *x, int64_t n, double eta0,
                     pigcore_likelihood_ratio_result *out) {
    pc_require(request, eta0 > 0 && eta0 < 1, PIGCORE_BAD_ARGUMENT);
    return test(request, pigcore__one_sample(request, x, &n), PC_FIXED_MEAN, eta0, out);
}

static int test_groups(pc_request *request, const double *x, const int64_t *sizes, int64_t k,
                       pc_structure null, pigcore_likelihood_ratio_result *out) {
    return test(request, pigcore__groups(request, x, sizes, k), null, NAN, out);
}

BOTH_FORMS(pigcore_likelihood_ratio_result, pigcore_pig_mean_test, pigcore_pig_mean_test_many,
           mean_test, (const double *x, int64_t n, double eta0), (x, n, eta0))
BOTH_FORMS(pigcore_likelihood_ratio_result, pigcore_pig_symmetry_test,
           pigcore_pig_symmetry_test_many, mean_test, (const double *x, int64_t n), (x, n, 0.5))
BOTH_FORMS(pigcore_likelihood_ratio_result, pigcore_pig_equal_means_test,
           pigcore_pig_equal_means_test_many, test_groups,
           (const double *x, const int64_t *sizes, int64_t k), (x, sizes, k, PC_POOLED))
BOTH_FORMS(pigcore_likelihood_ratio_result, pigcore_pig_equal_precision_test,
           pigcore_pig_equal_precision_test_many, test_groups,
           (const double *x, const int64_t *sizes, int64_t k), (x, sizes, k, PC_COMMON_PHI))

/* The test of fit */

static void goodness_alone(procedure *self, int64_t i, const pc_sample *samples) {
    pc_pig_tested_fit found;
    pigcore__pig_goodness_of_fit(&self->request->call, samples, &found);
    const pigcore_pig_fit_result fit = fit_result(&found.fit);
    const int status = fit.status | warnings_of(1, 0, 0, found.n_failed) |
                       (found.is_tied ? PIGCORE_TIED : 0) |
                       (found.is_off_grid ? PIGCORE_OFF_GRID : 0);
    ((pigcore_goodness_of_fit_result *)self->out)[self->block.first + i] =
        (pigcore_goodness_of_fit_result){found.statistic, found.pvalue, (int64_t)found.n_failed,
                                         status,          fit,          {0}};
    self->block.statuses[i] |= status;
}

static void fail_goodness(procedure *self, int64_t i, int status) {
    ((pigcore_goodness_of_fit_result *)self->out)[self->block.first + i] =
        (pigcore_goodness_of_fit_result){NAN, NAN, 0, status, failed_fit(status), {0}};
}

static int goodness_of_fit(pc_request *request, const double *x, int64_t n,
                           pigcore_goodness_of_fit_result *out) {
    procedure self = {
        goodness_alone, NULL, fail_goodness, request, pigcore__one_sample(request, x, &n),
        .out = out};
    pigcore_options *options = &request->call.options;
    const double step = options->resolution;
    pc_require(request, n != 2, PIGCORE_TOO_FEW_VALUES);
    pigcore__check_choices(request, PIGCORE_BOOTSTRAP, 0, CHOICE(TWO_SIDED));
    pc_require(request,
               pc_is_among(options->statistic, CHOICE(AD) | CHOICE(CVM) | CHOICE(KS)) &&
                   (step == PIGCORE_NONE || (step > 0 && step < INFINITY)),
               PIGCORE_BAD_OPTION);
    options->max_iter = 0; /* This test does not list that option. */
    if (!options->n_resamples) options->n_resamples = 999;
    pigcore__start_resampling(request, 1);
    return run(&self, NAN);
}

BOTH_FORMS(pigcore_goodness_of_fit_result, pigcore_pig_goodness_of_fit,
           pigcore_pig_goodness_of_fit_many, goodness_of_fit, (const double *x, int64_t n), (x, n))
