/* The IG fits, tests and intervals of pigcore.h. */
#include "api/requests.h"
#include "ig/ig_procedures.h"
#include "ig/ig_statistics.h"

/* What a pass over the data finds. A summary has neither standard errors nor a log-likelihood. */
typedef enum { SUMMARY, FIT } level;

static int is_by_moments(const pc_request *request) {
    return request->call.options.method == PIGCORE_MOMENTS;
}

/* It is not inlined, so that only the `_many` forms have its buffer on their stack. */
static __attribute__((noinline)) pc_lane_set
compute_in_lanes(const pc_request *request, const double *x, int64_t n, int64_t step, level wanted,
                 pc_block *block, pc_ig_statistics *out) {
    _Alignas(64) double values[PC_BLOCK * PC_MAX_LANE_SIZE];
    pc_lanes lanes = {.x = values, .count = block->count};
    pigcore__load_lanes(x, n, step, INFINITY, &lanes, block->statuses);
    const pc_results results = {.structs = out};
    return wanted == FIT ? pigcore__ig_fit_lanes(&lanes, is_by_moments(request), results)
                         : pigcore__ig_summarise_lanes(&lanes, results);
}

/* Checks the n values from `offset` on in each problem of a block, and finds their statistics. */
static void compute(const pc_request *request, const pc_data *data, int64_t offset, int64_t n,
                    level wanted, pc_block *block, pc_ig_statistics *out) {
    const double *x = data->x + block->first * data->total + offset;
    const int in_lanes = request->in_lanes && n <= PC_MAX_LANE_SIZE;
    const pc_lane_set unfinished =
        in_lanes ? compute_in_lanes(request, x, n, data->total, wanted, block, out) : PC_EVERY_LANE;
    for (int64_t i = 0; unfinished && i < block->count; i++) {
        const pc_sample sample = pc_packed_sample(x + i * data->total, n);
        if (!in_lanes)
            block->statuses[i] |= pigcore__check_values(x + i * data->total, n, INFINITY);
        if (block->statuses[i] || !pc_has_lane(unfinished, i)) continue;
        if (wanted == FIT)
            pigcore__ig_fit(&sample, is_by_moments(request), out + i);
        else
            pigcore__ig_summarise(&sample, out + i);
    }
}

/* Summarises the groups of each problem in a block. An invalid sample gets a valid summary, so that
 * the block can be worked on as a whole. */
static void summarise(const pc_request *request, const pc_data *data, pc_block *block,
                      pc_ig_summary *out) {
    pc_ig_statistics found[PC_BLOCK];
    for (int64_t g = 0, offset = 0; g < data->k; offset += data->sizes[g++]) {
        compute(request, data, offset, data->sizes[g], SUMMARY, block, found);
        for (int64_t i = 0; i < block->count; i++) {
            const pc_ig_statistics *of = found + i;
            if (!block->statuses[i] && !(of->cv2 >= PC_MIN_CV2 && of->cv2 <= PC_MAX_CV2))
                block->statuses[i] = PIGCORE_EXTREME_SPREAD;
            out[i * data->k + g] =
                block->statuses[i]
                    ? (pc_ig_summary){2, 1, 1}
                    : (pc_ig_summary){of->n, of->mean,
                                      is_by_moments(request) ? of->moment_cv2 : of->cv2};
        }
    }
}

/* Each of these writes a block's results, with NaN for those that have an error, and returns all
 * their flags. */

static int write_fits(const pc_block *block, const pc_ig_statistics *found,
                      pigcore_ig_fit_result *out) {
    int flags = 0;
    for (int64_t i = 0; i < block->count; i++) {
        static const pc_ig_statistics failed = {0, NAN, NAN, NAN, NAN, NAN, NAN, NAN};
        const pc_ig_statistics *of = block->statuses[i] ? &failed : found + i;
        out[block->first + i] =
            (pigcore_ig_fit_result){of->mean,   of->lam,        of->mu_se,          of->lam_se,
                                    of->loglik, (int64_t)of->n, block->statuses[i], {0}};
        flags |= block->statuses[i];
    }
    return flags;
}

static int write_intervals(const pc_block *block, const pc_ends *found, pigcore_interval *out) {
    int flags = 0;
    for (int64_t i = 0; i < block->count; i++) {
        const pc_ends ends = block->statuses[i] ? (pc_ends){NAN, NAN} : found[i];
        out[block->first + i] = (pigcore_interval){ends.low, ends.high, 0, block->statuses[i], {0}};
        flags |= block->statuses[i];
    }
    return flags;
}

static int write_tests(const pc_block *block, const pc_f_test *found,
                       pigcore_significance_result *out) {
    int flags = 0;
    for (int64_t i = 0; i < block->count; i++) {
        const pc_f_test test = block->statuses[i] ? (pc_f_test){NAN, NAN, NAN, NAN} : found[i];
        out[block->first + i] = (pigcore_significance_result){
            test.statistic, test.pvalue, test.df, test.df_error, block->statuses[i], {0}};
        flags |= block->statuses[i];
    }
    return flags;
}

static int write_comparisons(const pc_block *block, const pc_ig_comparison *found,
                             pigcore_comparison_result *out) {
    int flags = 0;
    for (int64_t i = 0; i < block->count; i++) {
        const pc_ig_comparison of =
            block->statuses[i] ? (pc_ig_comparison){NAN, NAN, NAN, NAN, NAN} : found[i];
        out[block->first + i] = (pigcore_comparison_result){
            of.estimate, of.low, of.high, of.pvalue, of.both_infinite, block->statuses[i], {0}};
        flags |= block->statuses[i];
    }
    return flags;
}

static int fit(pc_request *request, const double *x, int64_t n, pigcore_ig_fit_result *out) {
    const pc_data data = pigcore__one_sample(request, x, &n);
    pigcore__check_choices(request, PIGCORE_MLE, CHOICE(MOMENTS), CHOICE(TWO_SIDED));
    pc_ig_statistics found[PC_BLOCK];
    pc_block block;
    int flags = 0;
    EACH_BLOCK(block, request, PC_BLOCK) {
        if (!request->status) compute(request, &data, 0, n, FIT, &block, found);
        flags |= write_fits(&block, found, out);
    }
    return flags;
}

/* A request with no parameter is for prediction intervals. */
static int find_intervals(pc_request *request, const pc_data *data, pigcore_interval *out) {
    pc_ig_summary summaries[PC_BLOCK];
    pc_ends found[PC_BLOCK];
    pc_block block;
    int flags = 0;
    EACH_BLOCK(block, request, PC_BLOCK) {
        if (!request->status) {
            summarise(request, data, &block, summaries);
            if (request->call.parameter == PIGCORE_DEFAULT)
                pigcore__ig_prediction_intervals(&request->call, block.count, summaries, found);
            else
                pigcore__ig_intervals(&request->call, block.count, summaries, found);
        }
        flags |= write_intervals(&block, found, out);
    }
    return flags;
}

static int confidence_interval(pc_request *request, const double *x, int64_t n, int parameter,
                               pigcore_interval *out) {
    const pc_data data = pigcore__one_sample(request, x, &n);
    pc_require(request, pc_is_among(parameter, CHOICE(MU) | CHOICE(LAM)), PIGCORE_BAD_ARGUMENT);
    request->call.parameter = parameter;
    pigcore__check_choices(request, PIGCORE_EXACT,
                           CHOICE(WALD) | CHOICE(PROFILE) | CHOICE(BASIC) | CHOICE(RATIO) |
                               CHOICE(STUDENTIZED) | CHOICE(MOMENTS),
                           ANY_SIDE);
    if (pc_is_ig_bootstrap(request->call.options.method))
        pigcore__start_bootstrap_interval(request);
    return find_intervals(request, &data, out);
}

static int prediction_interval(pc_request *request, const double *x, int64_t n,
                               pigcore_interval *out) {
    const pc_data data = pigcore__one_sample(request, x, &n);
    pigcore__check_choices(request, PIGCORE_EXACT, 0, CHOICE(TWO_SIDED));
    return find_intervals(request, &data, out);
}

static int mean_test(pc_request *request, const double *x, int64_t n, double mu0,
                     pigcore_significance_result *out) {
    const pc_data data = pigcore__one_sample(request, x, &n);
    pc_require(request, mu0 > 0 && mu0 < INFINITY, PIGCORE_BAD_ARGUMENT);
    pigcore__check_choices(request, PIGCORE_EXACT, 0, ANY_SIDE);
    pc_ig_summary summaries[PC_BLOCK];
    pc_mean_problem problems[PC_BLOCK];
    pc_f_test found[PC_BLOCK];
    pc_block block;
    int flags = 0;
    EACH_BLOCK(block, request, PC_BLOCK) {
        if (!request->status) {
            summarise(request, &data, &block, summaries);
            EACH_IN_BLOCK(i, block.count) problems[i] = (pc_mean_problem){summaries[i], mu0};
            pigcore__ig_mean_tests(&request->call, block.count, problems, found);
        }
        flags |= write_tests(&block, found, out);
    }
    return flags;
}

/* Tests whether the groups have the same `parameter`. */
static int test_groups(pc_request *request, const double *x, const int64_t *sizes, int64_t k,
                       int parameter, pigcore_significance_result *out) {
    enum { ROOM = 8 * PC_STACK_GROUPS };
    const pc_data data = pigcore__groups(request, x, sizes, k);
    pigcore__check_choices(request, PIGCORE_EXACT, 0, CHOICE(TWO_SIDED));
    const pigcore_options *options = &request->call.options;
    if (parameter == PIGCORE_MU && !options->equal_lam && options->n_resamples)
        pigcore__draw_key(request);
    pc_ig_summary on_stack[ROOM], *summaries = on_stack;
    int64_t capacity = k <= ROOM / PC_BLOCK ? PC_BLOCK : ROOM / k;
    if (capacity < 1) {
        if (!request->status) summaries = pc_take(&request->call.options.work, 0);
        capacity = 1;
    }
    pc_f_test found[PC_BLOCK];
    pc_block block;
    int flags = 0;
    EACH_BLOCK(block, request, capacity) {
        if (!request->status) {
            summarise(request, &data, &block, summaries);
            if (parameter == PIGCORE_MU)
                pigcore__ig_equal_means_tests(&request->call, block.count, summaries, k, found);
            else
                pigcore__ig_equal_lam_tests(block.count, summaries, k, found);
        }
        flags |= write_tests(&block, found, out);
    }
    return flags;
}

/* Checks the options of a comparison, and returns the null value of its contrast. */
static double start_comparison(pc_request *request) {
    pigcore_options *options = &request->call.options;
    const int is_ratio = options->contrast == PIGCORE_RATIO;
    const double null = options->null == PIGCORE_NONE ? is_ratio : options->null;
    const unsigned without_draws = CHOICE(MLR) | CHOICE(COMMON_SHAPE);
    pigcore__check_choices(request, PIGCORE_GPQ,
                           CHOICE(FIDUCIAL) |
                               (is_ratio && !options->n_resamples ? without_draws : 0),
                           options->method == PIGCORE_COMMON_SHAPE ? CHOICE(TWO_SIDED) : ANY_SIDE);
    pc_require(request,
               isfinite(null) && (is_ratio ? null > 0 : options->contrast == PIGCORE_DIFFERENCE),
               PIGCORE_BAD_OPTION);
    if (options->method == PIGCORE_FIDUCIAL && !options->n_resamples)
        options->n_resamples = PC_DEFAULT_PIVOTS;
    if (options->n_resamples && !pc_is_among(options->method, without_draws))
        pigcore__start_resampling(request, pc_tail(&request->call));
    return null;
}

static int compare_means(pc_request *request, const double *x, int64_t n, const double *y,
                         int64_t m, pigcore_comparison_result *out) {
    const pc_data first = pigcore__one_sample(request, x, &n);
    const pc_data second = pigcore__one_sample(request, y, &m);
    const double null = start_comparison(request);
    pc_ig_summary of_first[PC_BLOCK], of_second[PC_BLOCK];
    pc_pair_problem problems[PC_BLOCK];
    pc_ig_comparison found[PC_BLOCK];
    pc_block block;
    int flags = 0;
    EACH_BLOCK(block, request, PC_BLOCK) {
        if (!request->status) {
            summarise(request, &first, &block, of_first);
            summarise(request, &second, &block, of_second);
            EACH_IN_BLOCK(i, block.count)
                problems[i] = (pc_pair_problem){of_first[i], of_second[i], null};
            pigcore__ig_compare_means(&request->call, block.count, problems, found);
        }
        flags |= write_comparisons(&block, found, out);
    }
    return flags;
}

BOTH_FORMS(pigcore_ig_fit_result, pigcore_ig_fit_with, pigcore_ig_fit_many, fit,
           (const double *x, int64_t n), (x, n))
BOTH_FORMS(pigcore_interval, pigcore_ig_confidence_interval, pigcore_ig_confidence_interval_many,
           confidence_interval, (const double *x, int64_t n, int parameter), (x, n, parameter))
BOTH_FORMS(pigcore_interval, pigcore_ig_prediction_interval, pigcore_ig_prediction_interval_many,
           prediction_interval, (const double *x, int64_t n), (x, n))
BOTH_FORMS(pigcore_significance_result, pigcore_ig_mean_test, pigcore_ig_mean_test_many, mean_test,
           (const double *x, int64_t n, double mu0), (x, n, mu0))
BOTH_FORMS(pigcore_significance_result, pigcore_ig_equal_means_test,
           pigcore_ig_equal_means_test_many, test_groups,
           (const double *x, const int64_t *sizes, int64_t k), (x, sizes, k, PIGCORE_MU))
BOTH_FORMS(pigcore_significance_result, pigcore_ig_equal_lam_test, pigcore_ig_equal_lam_test_many,
           test_groups, (const double *x, const int64_t *sizes, int64_t k),
           (x, sizes, k, PIGCORE_LAM))
BOTH_FORMS(pigcore_comparison_result, pigcore_ig_compare_means, pigcore_ig_compare_means_many,
           compare_means, (const double *x, int64_t n, const double *y, int64_t m), (x, n, y, m))

int pigcore_ig_pivots(const double *x, int64_t n, const pigcore_options *options, double *mu,
                      double *lam) {
    if (!mu || !lam) return PIGCORE_BAD_ARGUMENT;
    pc_request request;
    pigcore__start_request(&request, 1, NULL, options);
    if (request.status) return request.status; /* The size of the arrays may be unknown. */
    int64_t *count = &request.call.options.n_resamples;
    if (!*count) *count = PC_DEFAULT_PIVOTS;
    const pc_data data = pigcore__one_sample(&request, x, &n);
    pigcore__check_choices(&request, PIGCORE_FIDUCIAL, 0, CHOICE(TWO_SIDED));
    pigcore__draw_key(&request);
    pc_block block = {.count = 1, .statuses = {request.status}};
    pc_ig_summary summary;
    if (!request.status) summarise(&request, &data, &block, &summary);
    if (block.statuses[0]) {
        for (int64_t i = 0; i < *count; i++) mu[i] = lam[i] = NAN;
        return block.statuses[0];
    }
    for (int64_t run = 0; run * PC_PIVOT_RUN < *count; run++)
        pigcore__ig_pivots(&request.call, 0, run, &summary, mu, lam);
    return 0;
}

pigcore_ig_fit_t pigcore_ig_fit(const double *x, int64_t n) {
    const pigcore_ig_fit_result found = pigcore_ig_fit_with(x, n, NULL);
    return (pigcore_ig_fit_t){found.mu, found.lam, found.loglik};
}
