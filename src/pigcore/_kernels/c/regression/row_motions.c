/* The motions and the canonical parameter that row_motions.h declares. The rows are taken in
 * blocks, whose bounds are copied so that they can be moved. */
#include "regression/row_motions.h"

#include <string.h>

#include "numerics/bounds.h"

typedef struct {
    pc_regression model; /* whose response is this block's */
    int64_t start, n;
    double predictors[2][PC_BLOCK_ROWS];
    double y[PC_BLOCK_ROWS], low[PC_BLOCK_ROWS], high[PC_BLOCK_ROWS];
} row_block;

typedef struct {
    double loglik[PC_BLOCK_ROWS], score[2][PC_BLOCK_ROWS];
} block_terms;

void pigcore__predict_rows(const pc_regression *model, const double *coefficients, int64_t start,
                           int64_t rows, double predictors[2][PC_BLOCK_ROWS]) {
    for (int k = 0; k < 2; k++) {
        const pc_predictor *own = model->predictors + k;
        for (int64_t i = 0; i < rows; i++)
            predictors[k][i] = own->offset ? own->offset[start + i] : 0;
        pigcore__add_combination(own->design, coefficients, start, rows, predictors[k]);
        coefficients += own->design->count;
    }
}

static const double *skip(const double *values, int64_t count) {
    return values ? values + count : NULL;
}

static void open_block(const pc_regression *model, int64_t n, const double *coefficients,
                       int64_t start, row_block *block) {
    const pc_response *all = &model->response;
    block->start = start;
    block->n = n - start < PC_BLOCK_ROWS ? n - start : PC_BLOCK_ROWS;
    block->model = *model;
    block->model.response = (pc_response){block->y,
                                          block->low,
                                          block->high,
                                          skip(all->entry, start),
                                          skip(all->frequencies, start),
                                          skip(all->variance_weights, start)};
    pigcore__predict_rows(model, coefficients, start, block->n, block->predictors);
}

static void find_terms(const row_block *block, block_terms *out) {
    pc_row_terms(&block->model, block->n,
                 (const double *[]){block->predictors[0], block->predictors[1]}, out->loglik,
                 (double *[]){out->score[0], out->score[1]});
}

static double low_of(const pc_response *all, int64_t row) {
    return (all->low ? all->low : all->y)[row];
}
static double high_of(const pc_response *all, int64_t row) {
    return (all->low ? all->high : all->y)[row];
}

static int is_interval(double low, double high) { return 0 < low && low < high && high < INFINITY; }

/* Writes the motions of the times in `y`, and returns the largest density of their logarithms. A
 * motion is the gradient of the upper tail over that density, both given survival to entry. */
static double find_motions(row_block *block, double *const motions[2]) {
    block_terms exact, running;
    double largest = 0;
    block->model.response.frequencies = NULL;
    block->model.response.low = block->model.response.high = block->y;
    find_terms(block, &exact);
    for (int64_t i = 0; i < block->n; i++) block->high[i] = INFINITY;
    block->model.response.high = block->high;
    find_terms(block, &running);
    for (int64_t i = 0; i < block->n; i++) {
        const double log_density = exact.loglik[i] + log(block->y[i]);
        const double inverse_hazard =
            log_density > PC_LEAST_LOG_DENSITY ? exp(running.loglik[i] - log_density) : 0;
        for (int k = 0; k < 2; k++)
            motions[k][block->start + i] = running.score[k][i] * inverse_hazard;
        largest = larger(largest, exp(log_density));
    }
    return largest;
}

int pigcore__find_row_motions(const pc_regression *model, int64_t n, const double *peak,
                              const pc_checkpoints *checks, pc_row_motions *out) {
    const pc_response *all = &model->response;
    row_block block;
    double density = 0.3;
    out->has_intervals = 0;
    for (int64_t i = 0; i < n; i++)
        out->has_intervals |= is_interval(low_of(all, i), high_of(all, i));
    for (int64_t start = 0; start < n; start += PC_BLOCK_ROWS) {
        open_block(model, n, peak, start, &block);
        for (int64_t i = 0, row = start; i < block.n; i++, row++)
            block.y[i] = low_of(all, row) > 0 ? low_of(all, row) : high_of(all, row);
        density = larger(density, find_motions(&block, out->whole));
        TRY(pc_pass_checkpoint(checks, 8 * block.n));
        if (!out->has_intervals) continue;
        for (int64_t i = 0, row = start; i < block.n; i++, row++)
            if (is_interval(low_of(all, row), high_of(all, row))) block.y[i] = high_of(all, row);
        find_motions(&block, out->widening);
        for (int k = 0; k < 2; k++)
            for (int64_t row = start; row < start + block.n; row++)
                out->widening[k][row] -= out->whole[k][row];
    }
    out->step = PC_MOTION_STEP / density;
    return 0;
}

/* The derivatives of the rows' terms as each moves in log time, or else as its upper bound does. */
static void find_slopes(const pc_response *all, row_block *block, double step, int widens,
                        block_terms *slopes) {
    block_terms before;
    double shares[PC_BLOCK_ROWS]; /* by which a bound is moved */
    for (int64_t i = 0, row = block->start; i < block->n; i++, row++) {
        const double low = low_of(all, row), high = high_of(all, row);
        shares[i] =
            widens && is_interval(low, high) ? smaller(step, 1e-4 * (1 - low / high)) : step;
    }
    for (int sign = -1; sign <= 1; sign += 2) {
        for (int64_t i = 0, row = block->start; i < block->n; i++, row++) {
            const double low = low_of(all, row), high = high_of(all, row),
                         factor = 1 + sign * shares[i];
            block->y[i] = all->y[row] * (widens ? 1 : factor);
            block->low[i] = low * (widens ? 1 : factor);
            block->high[i] = high * (widens && !is_interval(low, high) ? 1 : factor);
        }
        find_terms(block, sign < 0 ? &before : slopes);
    }
    for (int64_t i = 0; i < block->n; i++) {
        const double inverse = 0.5 / shares[i];
        slopes->loglik[i] = (slopes->loglik[i] - before.loglik[i]) * inverse;
        for (int k = 0; k < 2; k++)
            slopes->score[k][i] = (slopes->score[k][i] - before.score[k][i]) * inverse;
    }
}

static void add_along(const pc_regression *model, const row_block *block, double *const motions[2],
                      const block_terms *slopes, double *values, double *jacobian) {
    const int64_t p = model->predictors[0].design->count,
                  k = p + model->predictors[1].design->count;
    double weights[PC_BLOCK_ROWS];
    for (int a = 0; a < 2; a++) {
        const pc_design left = *model->predictors[a].design; /* A copy gets both triangles. */
        const double *motion = motions[a] + block->start;
        for (int64_t i = 0; i < block->n; i++) weights[i] = motion[i] * slopes->loglik[i];
        pigcore__add_products(&left, weights, block->start, block->n, values + a * p);
        for (int b = 0; b < 2; b++) {
            for (int64_t i = 0; i < block->n; i++) weights[i] = motion[i] * slopes->score[b][i];
            pigcore__add_cross(&left, weights, model->predictors[b].design, block->start, block->n,
                               jacobian + a * p * k + b * p, k);
        }
    }
}

int pigcore__row_canonical(const pc_regression *model, int64_t n, const double *coefficients,
                           const pc_row_motions *motions, const pc_checkpoints *checks,
                           double *values, double *jacobian) {
    const int64_t k = model->predictors[0].design->count + model->predictors[1].design->count;
    row_block block;
    block_terms slopes;
    memset(values, 0, k * sizeof(double));
    memset(jacobian, 0, k * k * sizeof(double));
    for (int64_t start = 0; start < n; start += PC_BLOCK_ROWS) {
        open_block(model, n, coefficients, start, &block);
        if (!model->response.low) block.model.response.low = block.model.response.high = NULL;
        for (int widens = 0; widens <= motions->has_intervals; widens++) {
            find_slopes(&model->response, &block, motions->step, widens, &slopes);
            add_along(model, &block, widens ? motions->widening : motions->whole, &slopes, values,
                      jacobian);
        }
        TRY(pc_pass_checkpoint(checks, block.n * (8 + k * k / 16)));
    }
    return 0;
}
