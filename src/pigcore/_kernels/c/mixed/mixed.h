/* An IG mixed model, as the kernels take it, and the state of its fit.
 *
 * A row's linear predictor is offset + X beta + Z b. The random effects are b = Lambda u, where u
 * is standard normal, and Lambda is lower triangular and the same for every level of a grouping.
 * With h(u) the log-likelihood given u less u'u/2, the matrix H = -h''(u) is I + Lambda' Z' W Z
 * Lambda, where W has the observed curvature of each row.
 *
 * The effects of the largest grouping come first, and are called leading. Their part of H is block
 * diagonal, with a small block for each level. Eliminating it leaves a dense block for each
 * connected component of the design, so nested groupings give many small ones. See Bates, Alday and
 * Kokandakar, "Mixed-model log-likelihood evaluation via a blocked Cholesky factorization". */
#pragma once

#include "mixed/dense_block.h"
#include "regression/regression.h"

/* One column of Z. The columns of a grouping are adjacent, and so are the effects of a level. */
typedef struct {
    const double *values;
    int64_t rank; /* its place among the columns of its grouping */
    int64_t n_levels;
    /* Where the effects of each level, and of each row's level, begin in u. */
    const int32_t *level_places, *row_places;
    /* Where the entries for each row's pair of levels begin in the border. NULL if it is leading.
     */
    const int32_t *row_cells;
} pc_random_column;

/* Where the entries of H lie, in one array. First come the leading blocks, each a full square. Next
 * is the border, which joins the leading effects to the others: for each leading column, an array
 * of `border_size` entries that all have one sparse pattern. Last are the dense blocks. */
typedef struct {
    int64_t width, n_levels; /* of the leading grouping */
    int64_t n_effects, n_entries, border_size, n_components;
    const int32_t *border_starts; /* where each leading level begins in the pattern, then its end */
    const int32_t *border_effects; /* the other effect of each entry, rising within a level */
    /* The first leading level and the first other effect of each component, then their ends. */
    const int32_t *first_levels, *first_effects;
    /* The entry of the other effects i >= j is at dense_rows[i] + j. */
    const int32_t *dense_rows;
} pc_pattern;

/* A product rule for the one grouping of a model. With no nodes, Laplace's method is used. */
typedef struct {
    int64_t count;             /* a multiple of 8, padded with nodes of weight 0 */
    const double *nodes;       /* a row of `count` for each column of Z */
    const double *log_weights; /* for the integrand over the standard normal density's kernel */
    const int32_t *rows, *row_starts; /* the rows in the order of their levels */
} pc_quadrature;

/* The parameters are beta, then the free entries of Lambda, and last log(lam). */
typedef struct {
    pc_link link;
    int64_t n;
    const double *y, *offset; /* The offset may be NULL. */
    const pc_design *fixed;
    int64_t n_columns;
    const pc_random_column *columns; /* each with a mean square of 1 */
    int64_t n_free;
    const int32_t *free_rows, *free_columns; /* the place of each free entry in Lambda */
    pc_pattern pattern;
    pc_quadrature quadrature;
    pc_lapack lapack;
} pc_mixed_model;

/* The arrays of a fit. `pigcore__mixed_state` lays them out. */
typedef struct {
    double lam, half_deviance;    /* The half deviance is the sum of (y/mu - 1)^2/(2 y). */
    double largest_half_deviance; /* of any one row */
    double log_determinant;       /* of H */
    int has_factor; /* whether `factor` holds that of some H, if perhaps an earlier one */
    const pc_checkpoints *checks;

    /* For each row: offset + X beta, the derivative of its log-likelihood by its predictor, minus
     * the second derivative, and minus the third. The gradient overwrites the last. */
    double *fixed_part, *scores, *curvatures, *skews;
    /* For each effect: u, the gradient of h, and Z' times the scores. */
    double *modes, *slopes, *score_sums;
    double *accepted_modes, *best_modes, *step, *effects, *sums; /* for each effect too */
    /* Square matrices over the columns of Z: Lambda, and two parts of the gradient by it. */
    double *root, *direct, *traces;
    /* In the layout of `pc_pattern`: the Cholesky factor of H, and those entries of its inverse. */
    double *factor, *inverse;
    double *scratch; /* for whichever function is running */
    double *search;  /* for the search over the parameters */
} pc_mixed_state;

static inline int64_t pc_n_parameters(const pc_mixed_model *model) {
    return model->fixed->count + model->n_free + 1;
}

static inline int64_t pc_border_start(const pc_pattern *pattern) {
    return pattern->n_levels * pattern->width * pattern->width;
}

/* Lays out the arrays in `work`, and returns how many values they take. With `work` NULL, it only
 * counts. */
int64_t pigcore__mixed_state(const pc_mixed_model *model, double *work, pc_mixed_state *state);

typedef struct {
    double loglik;
    int converged, n_iter;
    int multimodal; /* whether another peak was found that is nearly as high */
} pc_mixed_fit;

/* Maximises the marginal likelihood. `parameters` comes with a beta under which every row has a
 * valid mean, and leaves with the estimates. `root` times its transpose is then the inverse of
 * their observed information. */
int pigcore__fit_mixed(const pc_mixed_model *model, pc_mixed_state *state, int max_iter,
                       double *parameters, double *root, pc_mixed_fit *fit);

/* After a fit, writes each effect's row of its level's block of the inverse of H, up to the
 * diagonal. The rows are `stride` apart. */
int pigcore__mode_variances(const pc_mixed_model *model, pc_mixed_state *state, int64_t stride,
                            double *out);
