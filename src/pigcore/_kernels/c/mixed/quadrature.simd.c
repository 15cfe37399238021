/* Adaptive Gauss-Hermite quadrature over the effects of each level, with a node in each lane.
 *
 * A level's nodes are u = mode + L^-T x, for the nodes x of the rule and the factor L of its block
 * of H (Pinheiro and Chao, "Efficient Laplacian and adaptive Gaussian quadrature algorithms for
 * multilevel generalized linear mixed models"). Moving them with H changes the log of the integral
 * by -tr(L^-1 dH L^-T N)/2, where N is symmetric, and its lower triangle is that of the mean of
 * x (L^-1 h'(u))'. */
#include "mixed/mixed_rows.h"

#include "regression/ig_rows.h"

/* Arrays with a value for each node. The first three have a row for each column of Z. */
typedef struct {
    double *points, *effects, *score_sums; /* u, b, and Z' times the scores */
    double *half_deviances, *weights;
} node_values;

#define EACH_NODE(k, model) for (int64_t k = 0; k < (model)->quadrature.count; k += WIDTH)

static void place_nodes(const pc_mixed_model *model, const pc_mixed_state *state, int64_t level,
                        const node_values *at) {
    const int64_t q = model->n_columns, count = model->quadrature.count;
    const double *lower = state->factor + level * q * q;
    EACH_NODE(k, model) {
        for (int64_t a = q - 1; a >= 0; a--) {
            vdouble rest = v_load(model->quadrature.nodes + a * count + k);
            for (int64_t c = a + 1; c < q; c++) rest -= lower[c * q + a] * v_load(at->points + c * count + k);
            v_store(at->points + a * count + k, rest * (1 / lower[a * q + a]));
        }
        for (int64_t a = 0; a < q; a++) {
            double *point = at->points + a * count + k;
            v_store(point, v_load(point) + state->modes[level * q + a]);
            vdouble effect = v_set(0);
            for (int64_t c = 0; c <= a; c++) effect += state->root[a * q + c] * v_load(at->points + c * count + k);
            v_store(at->effects + a * count + k, effect);
            v_store(at->score_sums + a * count + k, v_set(0));
        }
        v_store(at->half_deviances + k, v_set(0));
    }
}

INLINE ig_half_deviance row_at_nodes(const pc_mixed_model *model, const pc_mixed_state *state,
                                     const node_values *at, int64_t row, int64_t k) {
    vdouble predictor = v_set(state->fixed_part[row]);
    for (int64_t a = 0; a < model->n_columns; a++)
        predictor += model->columns[a].values[row] * v_load(at->effects + a * model->quadrature.count + k);
    return ig_half_deviance_at(model->link, v_set(model->y[row]), predictor);
}

INLINE void add_to(double *sum, vdouble term) { v_store(sum, v_load(sum) + term); }

/* Sets the nodes' shares of the integral, and returns the log of the integral. A node at which some
 * mean is not valid has the share 0. */
static double weigh_nodes(const pc_mixed_model *model, double lam, const node_values *at) {
    vdouble highest = v_set(-INFINITY), total = v_set(0);
    EACH_NODE(k, model) {
        vdouble height = v_load(model->quadrature.log_weights + k) - lam * v_load(at->half_deviances + k);
        for (int64_t a = 0; a < model->n_columns; a++) {
            const vdouble u = v_load(at->points + a * model->quadrature.count + k);
            height -= 0.5 * u * u;
        }
        height = v_select(v_is_nan(height), v_set(-INFINITY), height);
        highest = v_max(highest, height);
        v_store(at->weights + k, height);
    }
    const double top = v_largest(highest);
    EACH_NODE(k, model) {
        const vdouble height = v_load(at->weights + k) - top;
        const vdouble weight = v_or_zero(v_gt(height, v_set(-200)), v_exp(v_max(height, v_set(-200))));
        total += weight;
        v_store(at->weights + k, weight);
    }
    const double sum = v_sum(total);
    EACH_NODE(k, model) v_store(at->weights + k, v_load(at->weights + k) * (1 / sum));
    return top + log(sum);
}

/* A vector of nodes' terms in a mean. Those of weight 0 may be NaN. */
INLINE vdouble weighted(const node_values *at, int64_t k, vdouble values) {
    const vdouble weights = v_load(at->weights + k);
    return v_or_zero(v_gt(weights, v_set(0)), weights * values);
}

/* The mean over the nodes of a times b, or of a alone if b is NULL. */
static double mean_of(const pc_mixed_model *model, const node_values *at, const double *a, const double *b) {
    vdouble sum = v_set(0);
    EACH_NODE(k, model) sum += weighted(at, k, v_load(a + k) * (b ? v_load(b + k) : v_set(1)));
    return v_sum(sum);
}

/* Finds the means over a level's nodes that the gradient needs. It overwrites the score sums. */
static void average_slopes(const pc_mixed_model *model, pc_mixed_state *state, int64_t level,
                           const node_values *at) {
    const int64_t q = model->n_columns, count = model->quadrature.count;
    const double *lower = state->factor + level * q * q;
    double *block = state->inverse + level * q * q;
    for (int64_t a = 0; a < q; a++)
        for (int64_t c = 0; c <= a; c++)
            state->direct[a * q + c] += mean_of(model, at, at->score_sums + a * count, at->points + c * count);
    for (int64_t c = 0; c < q; c++) {
        double *slopes = at->score_sums + c * count;
        EACH_NODE(k, model) {
            vdouble slope = -v_load(at->points + c * count + k);
            for (int64_t a = c; a < q; a++) slope += state->root[a * q + c] * v_load(at->score_sums + a * count + k);
            v_store(slopes + k, slope);
        }
        state->slopes[level * q + c] = mean_of(model, at, slopes, NULL);
        EACH_NODE(k, model) {
            vdouble rest = v_load(slopes + k);
            for (int64_t e = 0; e < c; e++) rest -= lower[c * q + e] * v_load(at->score_sums + e * count + k);
            v_store(slopes + k, rest * (1 / lower[c * q + c]));
        }
        for (int64_t a = c; a < q; a++)
            block[a * q + c] = block[c * q + a] = mean_of(model, at, model->quadrature.nodes + a * count, slopes);
    }
}

KERNEL(int, pigcore__integrate_levels, (const pc_mixed_model *model, pc_mixed_state *state, double *total),
       (model, state, total)) {
    const pc_quadrature *rule = &model->quadrature;
    const int64_t q = model->n_columns, size = q * rule->count;
    const double lam = state->lam;
    double *scratch = state->scratch;
    const node_values at = {scratch, scratch + size, scratch + 2 * size, scratch + 3 * size, scratch + 3 * size + rule->count};
    *total = state->half_deviance = 0;
    for (int64_t level = 0; level < model->pattern.n_levels; level++) {
        const int32_t *first = rule->rows + rule->row_starts[level];
        const int32_t *stop = rule->rows + rule->row_starts[level + 1];
        place_nodes(model, state, level, &at);
        for (const int32_t *row = first; row < stop; row++) {
            EACH_NODE(k, model) {
                const ig_half_deviance terms = row_at_nodes(model, state, &at, *row, k);
                add_to(at.half_deviances + k, terms.value);
                for (int64_t a = 0; a < q; a++)
                    add_to(at.score_sums + a * rule->count + k, -lam * model->columns[a].values[*row] * terms.first);
            }
            if (rule->count > 256) TRY(pc_pass_checkpoint(state->checks, size));
        }
        *total += weigh_nodes(model, lam, &at);
        state->half_deviance += mean_of(model, &at, at.half_deviances, NULL);
        average_slopes(model, state, level, &at);
        for (const int32_t *row = first; row < stop; row++) {
            vdouble sum = v_set(0);
            EACH_NODE(k, model) sum += weighted(&at, k, row_at_nodes(model, state, &at, *row, k).first);
            state->scores[*row] = -lam * v_sum(sum);
            if (rule->count > 256) TRY(pc_pass_checkpoint(state->checks, size));
        }
        TRY(pc_pass_checkpoint(state->checks, size * (stop - first)));
    }
    return 0;
}
