/* The options, the work space and the statuses of pigcore.h, and the checks of requests.h. */
#include "api/requests.h"

#include <string.h>

#include "api/generator.h"
#include "ig/ig_procedures.h"
#include "pig/pig_procedures.h"

enum { INTERVAL_RESAMPLES = 2000, MAX_RESAMPLES = 100000000 };

/* No memory holds more values than this, and sums of such sizes cannot overflow. */
#define MAX_SIZE ((int64_t)1 << 46)

static const pigcore_options DEFAULTS = {.confidence_level = 0.95,
                                         .alternative = PIGCORE_TWO_SIDED,
                                         .contrast = PIGCORE_RATIO,
                                         .null = PIGCORE_NONE,
                                         .eta = PIGCORE_NONE,
                                         .equal_lam = 1,
                                         .statistic = PIGCORE_AD,
                                         .resolution = PIGCORE_NONE};

pigcore_options pigcore_default_options(void) { return DEFAULTS; }

/* Every group has two values or more. Pages that a procedure does not use are never touched. */
size_t pigcore_work_size(int64_t n, const pigcore_options *options) {
    if (n > MAX_SIZE) return SIZE_MAX;
    if (n < 0) n = 0;
    int64_t n_resamples = INTERVAL_RESAMPLES;
    if (options && options->n_resamples > n_resamples && options->n_resamples <= MAX_RESAMPLES)
        n_resamples = options->n_resamples;
    const int64_t k = n / 2 < PC_MAX_GROUPS ? n / 2 : PC_MAX_GROUPS;
    const size_t of_groups = pc_padded(k * sizeof(pc_sample)) + pc_padded(2 * k * sizeof(pc_group));
    const size_t of_ig =
        pigcore__ig_work_size(n_resamples > PC_DEFAULT_PIVOTS ? n_resamples : PC_DEFAULT_PIVOTS);
    const size_t of_pig = pigcore__pig_work_size(n, k, n_resamples);
    return of_groups + (of_ig > of_pig ? of_ig : of_pig);
}

const char *pigcore_status_message(int status) {
    static const struct {
        int flag;
        const char *text;
    } messages[] = {
        {PIGCORE_BAD_ARGUMENT, "A pointer is null, or a size or another argument is out of range."},
        {PIGCORE_BAD_OPTION,
         "An option is out of range, or does not suit the procedure or the other options."},
        {PIGCORE_BAD_RNG, "The generator is missing, was never seeded, or is damaged."},
        {PIGCORE_NO_WORK_SPACE,
         "The procedure needs work space, of the size that pigcore_work_size gives."},
        {PIGCORE_TOO_FEW_VALUES, "A sample has fewer than two values, or three for a test of fit, "
                                 "or there are fewer than two groups."},
        {PIGCORE_MISSING_VALUE, "A value is NaN."},
        {PIGCORE_OUTSIDE_SUPPORT,
         "A value is not positive and finite, or a proportion is not below 1."},
        {PIGCORE_CONSTANT_DATA, "The values of a sample are all equal."},
        {PIGCORE_EXTREME_SPREAD, "A sample's mu/lam is not between 1e-100 and 1e100."},
        {PIGCORE_NOT_CONVERGED, "A fit did not converge."},
        {PIGCORE_MULTIMODAL,
         "The likelihood has a second peak nearly as high as the one returned."},
        {PIGCORE_DRAGGED,
         "A few values extremely near 0 or 1 have dragged the fit away from the rest."},
        {PIGCORE_FAILED_RESAMPLES, "Some bootstrap refits did not converge, and were left out."},
        {PIGCORE_UNMODIFIED, "The modified root does not exist here, so the plain one was used."},
        {PIGCORE_TIED, "So many values are tied that a law that fits would be rejected."},
        {PIGCORE_OFF_GRID, "The values do not all differ by multiples of the resolution."},
    };
    for (size_t k = 0; k < sizeof messages / sizeof *messages; k++)
        if (status & messages[k].flag) return messages[k].text;
    return status ? "The status is unknown to this release." : "Nothing is wrong.";
}

void pigcore__start_request(pc_request *request, int64_t count, pc_memo *memo,
                            const pigcore_options *given) {
    request->count = count;
    request->in_lanes = memo != NULL;
    request->status = 0;
    /* Copying or clearing the unused parts would add a tenth to an exact test. */
    memcpy(&request->call.options, given ? given : &DEFAULTS, offsetof(pigcore_options, reserved));
    request->call.parameter = PIGCORE_DEFAULT;
    request->call.checkpoints.check = NULL;
    request->call.share = NULL;
    request->call.memo = memo;
    if (memo) pc_clear_memo(memo);
    const pigcore_options *options = &request->call.options;
    pc_require(request,
               options->confidence_level > 0 && options->confidence_level < 1 &&
                   options->n_resamples >= 0 && options->n_resamples <= MAX_RESAMPLES &&
                   options->max_iter >= 0,
               PIGCORE_BAD_OPTION);
}

void pigcore__check_choices(pc_request *request, int usual, unsigned other_methods,
                            unsigned alternatives) {
    pigcore_options *options = &request->call.options;
    if (options->method == PIGCORE_DEFAULT) options->method = usual;
    pc_require(request,
               pc_is_among(options->method, 1u << usual | other_methods) &&
                   pc_is_among(options->alternative, alternatives),
               PIGCORE_BAD_OPTION);
}

void pigcore__start_resampling(pc_request *request, double tail) {
    pc_call *call = &request->call;
    pc_require(request, call->options.n_resamples >= 1 / tail - 1 - 1e-9, PIGCORE_BAD_OPTION);
    pc_require(request, call->options.work != NULL, PIGCORE_NO_WORK_SPACE);
    pigcore__draw_key(request);
}

void pigcore__draw_key(pc_request *request) {
    pc_call *call = &request->call;
    request->status |= pigcore_rng_status(call->options.rng);
    if (request->status) return;
    uint64_t words[PC_LANES];
    pigcore__fill_bits(pc_stream_of(call->options.rng), 1, words);
    call->key[0] = words[0];
    call->key[1] = words[1];
}

void pigcore__start_bootstrap_interval(pc_request *request) {
    if (!request->call.options.n_resamples) request->call.options.n_resamples = INTERVAL_RESAMPLES;
    pigcore__start_resampling(request, pc_tail(&request->call));
}

static pc_data describe(pc_request *request, const double *x, const int64_t *sizes, int64_t k) {
    pc_data data = {x, sizes, k, 0};
    pc_require(request, x != NULL, PIGCORE_BAD_ARGUMENT);
    for (int64_t g = 0; g < k; g++) {
        if (sizes[g] < 0 || sizes[g] > MAX_SIZE)
            request->status |= PIGCORE_BAD_ARGUMENT;
        else if (sizes[g] < 2)
            request->status |= PIGCORE_TOO_FEW_VALUES;
        else
            data.total += sizes[g];
    }
    return data;
}

pc_data pigcore__one_sample(pc_request *request, const double *x, const int64_t *n) {
    return describe(request, x, n, 1);
}

pc_data pigcore__groups(pc_request *request, const double *x, const int64_t *sizes, int64_t k) {
    if (!sizes || k < 0 || k > PC_MAX_GROUPS) {
        request->status |= PIGCORE_BAD_ARGUMENT;
        return (pc_data){.k = k <= PC_MAX_GROUPS ? k : 0};
    }
    pc_require(request, k >= 2, PIGCORE_TOO_FEW_VALUES);
    pc_require(request, k <= PC_STACK_GROUPS || request->call.options.work, PIGCORE_NO_WORK_SPACE);
    return describe(request, x, sizes, k);
}

int pigcore__check_values(const double *x, int64_t n, double end) {
    const pc_sample sample = pc_packed_sample(x, n);
    const int64_t count = pigcore__count_inside(&sample, 0, end);
    if (count < n) return count < 0 ? PIGCORE_OUTSIDE_SUPPORT : PIGCORE_MISSING_VALUE;
    return pigcore__varies(&sample) ? 0 : PIGCORE_CONSTANT_DATA;
}

void pigcore__load_lanes(const double *x, int64_t n, int64_t step, double end, pc_lanes *lanes,
                         int *statuses) {
    const pc_sample first = pc_packed_sample(x, n);
    double counts[PC_BLOCK];
    pigcore__gather_spaced_lanes(&first, step * sizeof(double), lanes);
    if (pigcore__count_usable(lanes, 0, end, counts)) return;
    EACH_IN_BLOCK(i, lanes->count)
        if (counts[i] != n) statuses[i] |= pigcore__check_values(x + i * step, n, end);
}
