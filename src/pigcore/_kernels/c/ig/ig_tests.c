/* The tests of one IG mean, and of equal means or equal lam in several groups. */
#include "ig/ig_own_shapes.h"
#include "numerics/order_statistic.h"
#include "numerics/significance.h"

static void add_pvalues(int64_t count, pc_f_test *tests) {
    pc_f_statistic statistics[PC_BLOCK];
    double pvalues[PC_BLOCK];
    EACH_IN_BLOCK(i, count)
        statistics[i] = (pc_f_statistic){tests[i].df, tests[i].df_error, tests[i].statistic};
    pigcore__f_sf(count, statistics, pvalues);
    EACH_IN_BLOCK(i, count) tests[i].pvalue = pvalues[i];
}

void pigcore__ig_mean_tests(const pc_call *call, int64_t count, const pc_mean_problem *problems,
                            pc_f_test *out) {
    EACH_IN_BLOCK(i, count) {
        const pc_ig_summary *data = &problems[i].data;
        const double df = data->n - 1, error = (data->mean - problems[i].mu0) / problems[i].mu0;
        out[i] = (pc_f_test){df * (error * error) / data->cv2, 1, df, NAN};
    }
    if (call->options.alternative == PIGCORE_TWO_SIDED)
        add_pvalues(count, out);
    else
        pigcore__ig_one_sided(call->options.alternative == PIGCORE_GREATER, count, problems, out);
}

/* The sums have no negative terms, so they cannot cancel. */
static pc_f_test analysis_of_reciprocals(const pc_ig_summary *groups, int64_t k) {
    double total = 0, grand_mean = 0, between = 0, within = 0;
    double unit = INFINITY; /* With the least mean as the unit, no reciprocal overflows. */
    for (int64_t g = 0; g < k; g++) {
        total += groups[g].n;
        unit = smaller(unit, groups[g].mean);
    }
    for (int64_t g = 0; g < k; g++) grand_mean += groups[g].n / total * groups[g].mean;
    for (int64_t g = 0; g < k; g++) {
        const double error = (groups[g].mean - grand_mean) / grand_mean;
        between += groups[g].n * (error * error) * (unit / groups[g].mean);
        within += groups[g].n * groups[g].cv2 * (unit / groups[g].mean);
    }
    const double df = k - 1, df_error = total - k;
    return (pc_f_test){(between / df) / (within / df_error), df, df_error, NAN};
}

static int resample_welch(const pc_call *call, int64_t row, const pc_ig_summary *groups, int64_t k,
                          pc_f_test *test) {
    int64_t hits = 0;
    pc_stream stream;
    pigcore__stream_open(&stream, call->key, row, 0);
    for (int64_t left = call->options.n_resamples; left > 0; left -= PC_MAX_DRAWS) {
        const int64_t count = left < PC_MAX_DRAWS ? left : PC_MAX_DRAWS;
        hits += pigcore__welch_hits(&stream, count, groups, k, test->statistic);
        TRY(pc_pass_checkpoint(&call->checkpoints, count * k));
    }
    test->pvalue = pc_resampled_pvalue(hits, call->options.n_resamples);
    return 0;
}

int pigcore__ig_equal_means_tests(const pc_call *call, int64_t count, const pc_ig_summary *groups,
                                  int64_t k, pc_f_test *out) {
    if (call->options.equal_lam)
        EACH_IN_BLOCK(i, count) out[i] = analysis_of_reciprocals(groups + i * k, k);
    else
        pigcore__welch_statistics(count, groups, k, out);
    if (call->options.equal_lam || !call->options.n_resamples) {
        add_pvalues(count, out);
        return 0;
    }
    EACH_IN_BLOCK(i, count) TRY(resample_welch(call, call->row + i, groups + i * k, k, out + i));
    return 0;
}

void pigcore__ig_equal_lam_tests(int64_t count, const pc_ig_summary *groups, int64_t k,
                                 pc_f_test *out) {
    pc_statistic_with_df statistics[PC_BLOCK];
    double pvalues[PC_BLOCK];
    pigcore__bartlett_statistics(count, groups, k, out);
    EACH_IN_BLOCK(i, count) statistics[i] = (pc_statistic_with_df){out[i].df, out[i].statistic};
    pigcore__chi_square_sf(count, statistics, pvalues);
    EACH_IN_BLOCK(i, count) out[i].pvalue = pvalues[i];
}
