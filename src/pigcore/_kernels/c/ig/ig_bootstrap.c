/* The four parametric bootstrap intervals for the IG mean and shape that Guo compares. A replicate
 * is a multiple of the estimate, and only two order statistics of the replicates are kept. */
#include "ig/ig_procedures.h"
#include "ig/ig_resampling.h"
#include "numerics/significance.h"

enum { VALUES_PER_CHECKPOINT = 1024 };

static size_t pair_size(int64_t n_resamples) {
    return 2 * (size_t)pigcore__order_workspace_size(n_resamples) * sizeof(double);
}

size_t pigcore__ig_work_size(int64_t n_resamples) { return 2 * pc_padded(pair_size(n_resamples)); }

static void start_pair(const pc_call *call, void **work, pc_order_pair *pair) {
    const int64_t total = call->options.n_resamples;
    const double tail = pc_tail(call);
    pc_start_pair(pair, pc_quantile_rank(tail, total), pc_quantile_rank(1 - tail, total), total,
                  pc_take(work, pair_size(total)));
}

static void add_to_pair(pc_order_pair *pair, int64_t count, const double *replicates) {
    pigcore__order_add(&pair->lower, count, replicates);
    pigcore__order_add(&pair->upper, count, replicates);
}

/* The moment estimate of lam has no known law, so each resample is drawn in full. */
static int draw_moments(const pc_call *call, pc_stream *stream, int64_t count,
                        const pc_ig_summary *data, double *means, double *lams) {
    pc_ig_moments sums;
    pc_ig_start_moments(count, data->cv2, &sums);
    for (int64_t left = (int64_t)data->n; left > 0; left -= VALUES_PER_CHECKPOINT) {
        const int64_t values = left < VALUES_PER_CHECKPOINT ? left : VALUES_PER_CHECKPOINT;
        pigcore__ig_add_moments(stream, values, &sums);
        TRY(pc_pass_checkpoint(&call->checkpoints, values * count));
    }
    pigcore__ig_finish_moments(&sums, means, lams);
    return 0;
}

static pc_ends interval_from(pc_order_pair *pair, int method, double estimate) {
    const double lower = pigcore__order_finish(&pair->lower);
    const double upper = pigcore__order_finish(&pair->upper);
    if (method == PIGCORE_RATIO) return (pc_ends){estimate * (1 / upper), estimate * (1 / lower)};
    const double centre = method == PIGCORE_STUDENTIZED ? 1 : 2;
    return (pc_ends){estimate * (centre - upper), estimate * (centre - lower)};
}

int pigcore__ig_bootstrap(const pc_call *call, int64_t row, const pc_ig_summary *data, pc_ends *mu,
                          pc_ends *lam) {
    const int method = call->options.method, is_studentized = mu && method == PIGCORE_STUDENTIZED;
    _Alignas(64) double means[PC_MAX_DRAWS], lams[PC_MAX_DRAWS];
    void *work = call->options.work;
    pc_order_pair of_means, of_lams;
    pc_stream mean_stream, lam_stream;
    start_pair(call, &work, &of_means);
    start_pair(call, &work, &of_lams);
    pigcore__stream_open(&mean_stream, call->key, row, 0);
    pigcore__stream_open(&lam_stream, call->key, row, 1);
    for (int64_t left = call->options.n_resamples; left > 0; left -= PC_MAX_DRAWS) {
        const int64_t count = left < PC_MAX_DRAWS ? left : PC_MAX_DRAWS;
        if (lam && method == PIGCORE_MOMENTS) {
            TRY(draw_moments(call, &mean_stream, count, data, means, lams));
        } else {
            if (mu) pigcore__ig_draw_means(&mean_stream, count, data->n, data->cv2, means);
            if (lam || is_studentized) pigcore__ig_draw_lams(&lam_stream, count, data->n, lams);
            if (is_studentized) pigcore__ig_studentize(count, means, lams);
        }
        if (mu) add_to_pair(&of_means, count, means);
        if (lam) add_to_pair(&of_lams, count, lams);
        TRY(pc_pass_checkpoint(&call->checkpoints, count));
    }
    if (mu) *mu = interval_from(&of_means, method, data->mean);
    /* The standard error of lam is proportional to lam, so studentizing gives the ratio method. */
    if (lam) {
        *lam = interval_from(&of_lams, method == PIGCORE_STUDENTIZED ? PIGCORE_RATIO : method,
                             data->mean / data->cv2);
    }
    return 0;
}
