/* Statistics for IG groups that each have their own lam. A vector holds several problems, or
 * several replicates of one.
 *
 * For a group with the mean m, v = mean(1/x) - 1/m and df = n - 1, n lam v is chi-square(df), and
 * 1/m is nearly normal with the estimated variance v/(df m). So two tests of normal theory carry
 * over: Bartlett's, from "Properties of sufficiency and statistical tests", and Welch's, from "On
 * the comparison of several mean values: an alternative approach". */
#include "ig/ig_own_shapes.h"

#include "ig/ig_resampling.h"
#include "numerics/significance.h"
#include "simd/elementary.h"

typedef struct {
    vdouble df, mean, cv2;
} group;

/* The group at `first` of up to `left` consecutive problems, each of k groups. */
INLINE group load_group(const pc_ig_summary *first, int64_t k, int64_t left) {
    const int64_t stride = k * FIELD_STRIDE(first);
    return (group){v_load_strided(&first->n, stride, left) - 1.0,
                   v_load_strided(&first->mean, stride, left),
                   v_load_strided(&first->cv2, stride, left)};
}

/* The estimate n v/df of 1/lam. With the least mean as the `unit`, it cannot overflow. */
INLINE vdouble dispersion(group of, vdouble unit) {
    return (of.df + 1.0) / of.df * of.cv2 * (unit / of.mean);
}

/* The statistic is summed as df (u - 1 - log u), for each group's share u of the pooled dispersion.
 * No such term is negative, so the sum cannot cancel. */
KERNEL(void, pigcore__bartlett_statistics,
       (int64_t count, const pc_ig_summary *groups, int64_t k, pc_f_test *out),
       (count, groups, k, out)) {
    for (int64_t i = 0; i < count; i += WIDTH, groups += WIDTH * k) {
        const int64_t left = count - i;
        vdouble unit = v_set(INFINITY), df = v_set(0), inverse_dfs = df, pooled = df, sum = df;
        for (int64_t g = 0; g < k; g++) unit = v_min(unit, load_group(groups + g, k, left).mean);
        for (int64_t g = 0; g < k; g++) {
            const group of = load_group(groups + g, k, left);
            df += of.df;
            inverse_dfs += 1.0 / of.df;
            pooled += of.df * dispersion(of, unit);
        }
        const vdouble inverse_pooled = df / pooled;
        for (int64_t g = 0; g < k; g++) {
            const group of = load_group(groups + g, k, left);
            const vdouble share = v_max(dispersion(of, unit) * inverse_pooled, v_set(DBL_MIN));
            sum += of.df * v_max(share - 1.0 - v_log_normal(share), v_set(0));
        }
        const vdouble correction = 1.0 + (inverse_dfs - 1.0 / df) / (3.0 * (k - 1));
        STORE_FIELD(out + i, statistic, sum / correction, left);
        STORE_FIELD(out + i, df, v_set(k - 1), left);
        STORE_FIELD(out + i, df_error, v_set(INFINITY), left);
    }
}

/* Welch's sums over the groups, of the weights w = df m/v and the errors e = 1/m - 1. The unit of
 * the data must make e small wherever w is large, or the sum of squares would cancel. */
typedef struct {
    vdouble weight, weighted_error, weighted_square; /* of w, w e and w e^2 */
    vdouble by_df, weight_by_df, square_by_df;       /* of 1/df, w/df and w^2/df */
} welch_sums;

/* `shortfall` is 1 - m. The error itself is never formed, since it may overflow. */
INLINE void add_group(group of, vdouble shortfall, welch_sums *sums) {
    const vdouble precision = of.df / of.cv2, weight = precision * of.mean * of.mean;
    const vdouble inverse_df = 1.0 / of.df;
    sums->weight += weight;
    sums->weighted_error += precision * of.mean * shortfall;
    sums->weighted_square += precision * shortfall * shortfall;
    sums->by_df += inverse_df;
    sums->weight_by_df += weight * inverse_df;
    sums->square_by_df += weight * weight * inverse_df;
}

INLINE vdouble welch_statistic(const welch_sums *sums, double k, vdouble *df_error) {
    const vdouble inverse = 1.0 / sums->weight;
    const vdouble between =
        sums->weighted_square - sums->weighted_error * (sums->weighted_error * inverse);
    /* The sum of (1 - w/sum(w))^2/df, which measures how noisy the weights are. */
    const vdouble noise =
        v_max(sums->by_df - inverse * (2.0 * sums->weight_by_df - sums->square_by_df * inverse),
              v_set(1e-16));
    *df_error = (k * k - 1) / 3 / noise;
    return v_max(v_set(0), between) / ((k - 1) + 2 * (k - 2) / (k + 1) * noise);
}

/* The mean of the group that has the greatest weight. */
INLINE vdouble heaviest_mean(const pc_ig_summary *groups, int64_t k, int64_t left) {
    group best = load_group(groups, k, left);
    for (int64_t g = 1; g < k; g++) {
        const group of = load_group(groups + g, k, left);
        const vdouble ratio = of.mean / best.mean;
        const vmask is_heavier = v_gt(of.df * best.cv2 * ratio * ratio, best.df * of.cv2);
        best.df = v_select(is_heavier, of.df, best.df);
        best.mean = v_select(is_heavier, of.mean, best.mean);
        best.cv2 = v_select(is_heavier, of.cv2, best.cv2);
    }
    return best.mean;
}

INLINE welch_sums sum_groups(const pc_ig_summary *groups, int64_t k, int64_t left, vdouble unit) {
    welch_sums sums = {0};
    for (int64_t g = 0; g < k; g++) {
        group of = load_group(groups + g, k, left);
        const vdouble shortfall = (unit - of.mean) / unit;
        of.mean /= unit;
        add_group(of, shortfall, &sums);
    }
    return sums;
}

KERNEL(void, pigcore__welch_statistics,
       (int64_t count, const pc_ig_summary *groups, int64_t k, pc_f_test *out),
       (count, groups, k, out)) {
    for (int64_t i = 0; i < count; i += WIDTH, groups += WIDTH * k) {
        const int64_t left = count - i;
        const welch_sums sums = sum_groups(groups, k, left, heaviest_mean(groups, k, left));
        vdouble df_error;
        STORE_FIELD(out + i, statistic, welch_statistic(&sums, k, &df_error), left);
        STORE_FIELD(out + i, df, v_set(k - 1), left);
        STORE_FIELD(out + i, df_error, df_error, left);
    }
}

/* The replicates have the mean whose reciprocal is the weighted mean of the groups' reciprocals.
 * Each group's lam is its best estimate given that mean, which holds the size better than its free
 * estimate does. */
KERNEL(int64_t, pigcore__welch_hits,
       (pc_stream * stream, int64_t count, const pc_ig_summary *groups, int64_t k, double observed),
       (stream, count, groups, k, observed)) {
    const vdouble unit = heaviest_mean(groups, k, 1);
    const welch_sums of_data = sum_groups(groups, k, 1, unit);
    const double common_mean = v_lane(unit / (1.0 + of_data.weighted_error / of_data.weight), 0);
    _Alignas(64) double means[PC_MAX_DRAWS], lams[PC_MAX_DRAWS], statistics[PC_MAX_DRAWS];
    welch_sums sums[PC_MAX_DRAWS / WIDTH] = {0};
    for (const pc_ig_summary *data = groups; data < groups + k; data++) {
        const double mean = data->mean / common_mean;
        /* Below this range the means would be lost in rounding, and above it they would vanish. */
        const double cv2 = fmin(fmax((data->cv2 + (mean - 1) * (mean - 1)) / mean, 1e-20), 1e30);
        pigcore__ig_draw_means(stream, count, data->n, cv2, means);
        pigcore__ig_draw_lams(stream, count, data->n, lams);
        EACH_LANE_VECTOR(j, i, count) {
            const vdouble drawn = v_load_upto(means + i, count - i);
            const group of = {v_set(data->n - 1), drawn,
                              cv2 * drawn / v_load_upto(lams + i, count - i)};
            add_group(of, 1.0 - drawn, sums + j);
        }
    }
    vdouble df_error;
    EACH_LANE_VECTOR(j, i, count) v_store(statistics + i, welch_statistic(sums + j, k, &df_error));
    int64_t hits = 0;
    for (int64_t i = 0; i < count; i++) hits += pc_is_hit(statistics[i], observed);
    return hits;
}
