/* The likelihood-ratio tests of Zhang, "Hypothesis tests in the proportional inverse Gaussian
 * distribution", with a p-value from the chi-square law, the normal linear model or a bootstrap. A
 * one-sided test of a mean uses the signed root of the statistic, or the modified root. */
#include "numerics/significance.h"
#include "pig/pig_bootstrap.h"
#include "pig/pig_canonical.h"
#include "pig/pig_profile.h"

/* The sizes of the problem, which are the same in every lane of a block. */
typedef struct {
    pc_structure null;
    double nobs, n_groups, df;
    double mean; /* of the statistic, where Bartlett's correction applies; otherwise df */
} layout;

/* `groups` is from the alternative's fit, which has one for each sample. */
static layout layout_of(const pc_call *call, pc_structure null, const pc_group *groups,
                        int64_t count) {
    const int is_scaled = call->options.small_sample && null == PC_COMMON_PHI;
    layout found = {.null = null, .n_groups = count, .df = count > 1 ? count - 1 : 1};
    double separate_gain = 0;
    for (int64_t k = 0; k < count; k++) {
        found.nobs += groups[k].n;
        if (is_scaled) separate_gain += pigcore__expected_gain(groups[k].n, 1, 1);
    }
    found.mean =
        is_scaled ? separate_gain - pigcore__expected_gain(found.nobs, count, 1) : found.df;
    return found;
}

static pc_ratio_test compare(const layout *sizes, const pc_pig_fit *null,
                             const pc_pig_fit *alternative) {
    double statistic = pc_likelihood_ratio(alternative->loglik, null->loglik, sizes->nobs);
    if (!(null->converged && alternative->converged)) statistic = NAN;
    return (pc_ratio_test){statistic, sizes->df, NAN, !isnan(statistic), 0, 0};
}

static int is_one_sided(const pc_call *call) {
    return call->options.alternative != PIGCORE_TWO_SIDED;
}

/* As on a profile, the root is positive if the null mean is above the estimate. */
static double signed_root(const pc_ratio_test *test, const pc_pig_fit *null,
                          const pc_pig_fit *alternative) {
    const pc_group *held = null->groups, *top = alternative->groups;
    return copysign(sqrt(test->statistic), held->eta * top->eta_c - top->eta * held->eta_c);
}

static double one_sided_pvalue(const pc_call *call, double root) {
    return pc_normal_cdf(call->options.alternative == PIGCORE_GREATER ? root : -root);
}

static int test_one_side(const pc_call *call, const pc_pig_fit *null, const pc_pig_fit *alternative,
                         pc_ratio_test *test) {
    const double root = signed_root(test, null, alternative);
    double modified = root;
    if (call->options.small_sample)
        TRY(pigcore__pig_modified_root(call, alternative, null, root, &modified));
    test->is_unmodified = isnan(modified);
    test->pvalue = one_sided_pvalue(call, isnan(modified) ? root : modified);
    return 0;
}

/* Sets the p-values of `count` tests. The small-sample one is that of an F test for means, and has
 * Bartlett's correction for precisions. */
static void add_pvalues(const pc_call *call, const layout *sizes, int64_t count,
                        pc_ratio_test *tests) {
    double pvalues[PC_BLOCK];
    if (call->options.small_sample && sizes->null != PC_COMMON_PHI) {
        pc_f_statistic f[PC_BLOCK];
        EACH_IN_BLOCK(i, count)
            f[i] = pc_equivalent_f(tests[i].statistic, sizes->nobs, sizes->n_groups, sizes->df);
        pigcore__f_sf(count, f, pvalues);
    } else {
        const double scale = sizes->df / sizes->mean;
        pc_statistic_with_df scaled[PC_BLOCK];
        EACH_IN_BLOCK(i, count)
            scaled[i] = (pc_statistic_with_df){sizes->df, scale * tests[i].statistic};
        pigcore__chi_square_sf(count, scaled, pvalues);
    }
    EACH_IN_BLOCK(i, count) tests[i].pvalue = pvalues[i];
}

int pigcore__pig_test(const pc_call *call, pc_structure null, const pc_sample *samples,
                      int64_t count, double eta0, pc_group *groups,
                      const pc_test_receiver *receiver) {
    const pc_solver solver = pc_solver_of(call);
    pc_pig_fit restricted, free;
    restricted.groups = groups;
    free.groups = groups + count;
    TRY(pigcore__pig_fit(null, samples, count, eta0, PC_RIVAL_DEPTH, &solver, &restricted));
    TRY(pigcore__pig_fit(pc_alternative_to(null), samples, count, NAN, PC_RIVAL_DEPTH, &solver,
                         &free));
    pigcore__pig_check_dragged(samples, count, &free);
    const layout sizes = layout_of(call, null, free.groups, count);
    pc_ratio_test test = compare(&sizes, &restricted, &free);
    if (test.converged && call->options.n_resamples) {
        TRY(pigcore__pig_resample_test(call, null, samples, count, &restricted,
                                       -signed_root(&test, &restricted, &free), &test));
    } else if (test.converged && is_one_sided(call)) {
        TRY(test_one_side(call, &restricted, &free, &test));
    } else {
        add_pvalues(call, &sizes, 1, &test);
    }
    receiver->take(receiver->context, receiver->first, &test, &restricted, &free);
    return 0;
}

pc_lane_set pigcore__pig_tests(const pc_call *call, pc_structure null, const pc_lanes *samples,
                               int64_t count, const double *eta0,
                               const pc_test_receiver *receiver) {
    if (call->options.n_resamples) return PC_EVERY_LANE;
    const pc_solver solver = pc_solver_of(call);
    pc_block_fits null_fits, free_fits;
    pigcore__pig_fit_block(null, samples, count, eta0, PC_RIVAL_DEPTH, &solver, PC_NEWTON_TOLERANCE,
                           &null_fits);
    pigcore__pig_fit_block(pc_alternative_to(null), samples, count, NULL, PC_RIVAL_DEPTH, &solver,
                           PC_NEWTON_TOLERANCE, &free_fits);
    pc_lane_set unfinished = null_fits.unfinished | free_fits.unfinished;
    if (unfinished == PC_EVERY_LANE) return unfinished;
    pigcore__pig_check_block_dragged(&free_fits);

    /* Each lane's fits are copied out twice: first for the statistics, so that their p-values can
     * share vectors, and then for the receiver. */
    pc_group null_groups[PC_MAX_LANE_GROUPS], free_groups[PC_MAX_LANE_GROUPS];
    pc_pig_fit restricted = {.groups = null_groups}, free = {.groups = free_groups};
    pc_ratio_test tests[PC_BLOCK];
    double roots[PC_BLOCK];
    for (int64_t k = 0; k < count; k++) free_groups[k].n = samples[k].n;
    const layout sizes = layout_of(call, null, free_groups, count);
    for (int64_t lane = 0; lane < samples->count; lane++) {
        tests[lane].statistic = roots[lane] = NAN;
        if (pc_has_lane(unfinished, lane)) continue;
        pigcore__take_lane(&null_fits, lane, &restricted);
        pigcore__take_lane(&free_fits, lane, &free);
        tests[lane] = compare(&sizes, &restricted, &free);
        if (is_one_sided(call)) roots[lane] = signed_root(tests + lane, &restricted, &free);
    }
    if (is_one_sided(call)) {
        if (call->options.small_sample)
            pigcore__pig_modified_root_lanes(samples, free_fits.groups, null_fits.groups, roots,
                                             &unfinished);
        for (int64_t lane = 0; lane < samples->count; lane++)
            tests[lane].pvalue = one_sided_pvalue(call, roots[lane]);
    } else {
        add_pvalues(call, &sizes, samples->count, tests);
    }
    for (int64_t lane = 0; lane < samples->count; lane++) {
        if (pc_has_lane(unfinished, lane)) continue;
        pigcore__take_lane(&null_fits, lane, &restricted);
        pigcore__take_lane(&free_fits, lane, &free);
        receiver->take(receiver->context, receiver->first + lane, tests + lane, &restricted, &free);
    }
    return unfinished;
}
