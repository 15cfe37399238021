/* The test of whether a sample comes from some PIG law. Its statistic compares the fitted cdf with
 * the empirical one, and its p-value comes from a bootstrap that refits each replicate. */
#include "distributions/laws.h"
#include "numerics/edf.h"
#include "pig/pig_bootstrap.h"

size_t pigcore__pig_statistic_size(int64_t n) {
    return 3 * pc_padded(n * sizeof(double)) + pc_padded((n + 1) * sizeof(int64_t));
}

pc_edf pigcore__pig_statistic_space(int64_t n, void **work) {
    pc_edf space = {.n = n};
    space.lower = pc_take(work, n * sizeof(double));
    space.upper = pc_take(work, n * sizeof(double));
    space.sorted = pc_take(work, n * sizeof(double));
    space.starts = pc_take(work, (n + 1) * sizeof(int64_t));
    return space;
}

int pigcore__pig_statistic(int statistic, const double *x, const pc_group *law, const pc_edf *space,
                           const pc_checkpoints *checkpoints, double *value) {
    const pc_thetas thetas = pc_thetas_of(law);
    const pc_parameters parameters = {&thetas.theta1, &thetas.theta2, 0, 0};
    for (int64_t i = 0; i < space->n; i += PC_CHUNK) {
        const int64_t size = space->n - i < PC_CHUNK ? space->n - i : PC_CHUNK;
        pigcore__pig_tail(PC_SIGNED_LOG, size, x + i, &parameters, space->lower + i);
        pigcore__split_tails(size, space->lower + i, space->upper + i);
        TRY(pc_pass_checkpoint(checkpoints, 4 * size));
    }
    return pigcore__edf_statistic(statistic, space, checkpoints, value);
}

int pigcore__pig_goodness_of_fit(const pc_call *call, const pc_sample *sample,
                                 pc_pig_tested_fit *out) {
    const pc_solver solver = pc_solver_of(call);
    pc_group group;
    pc_pig_fit fit = {.groups = &group};
    TRY(pigcore__pig_fit(PC_POOLED, sample, 1, NAN, PC_RIVAL_DEPTH, &solver, &fit));
    pigcore__pig_check_dragged(sample, 1, &fit);
    *out = (pc_pig_tested_fit){.statistic = NAN, .pvalue = NAN};
    pigcore__pig_report(&fit, &out->fit);
    pc_grid grid = {.step = call->options.resolution};
    if (grid.step > 0) out->is_off_grid = pigcore__is_off_grid(sample, grid.step, &grid.origin);
    if (!fit.converged) return 0;

    void *work = call->options.work;
    const pc_edf space = pigcore__pig_statistic_space(sample->n, &work);
    int64_t position = 0;
    pigcore__gather(sample, &position, sample->n, space.sorted);
    TRY(pigcore__pig_statistic(call->options.statistic, space.sorted, &group, &space,
                               &call->checkpoints, &out->statistic));
    out->is_tied = !(grid.step > 0) && pigcore__is_tied(sample->n, space.sorted);
    return pigcore__pig_resample_fit(call, sample, &group, grid, out);
}
