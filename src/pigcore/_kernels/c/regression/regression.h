/* The description of a regression that the kernels take, and the pass over its rows that gives the
 * log-likelihood, score and information, for every law. */
#pragma once

#include <math.h>

#include "regression/design.h"

/* The laws of one row, given its two predictors. No switch on these or on the links has a default,
 * so the compiler lists the places that a new one must fill. */
typedef enum {
    PC_PIG_ROWS,           /* the mean's predictor, and log(phi) */
    PC_INTERIOR_ROWS,      /* as PC_PIG_ROWS, but a response of 0 or 1 is skipped */
    PC_MASS_ROWS,          /* the log odds of a 0 and of a 1 against neither */
    PC_IG_ROWS,            /* the mean's predictor, and log(lam) */
    PC_LEAST_SQUARES_ROWS, /* a normal law: the mean's predictor, and the log precision */
    PC_WEIBULL_ROWS,       /* the location of log(y), and the log of its scale sigma */
    PC_FRECHET_ROWS,
    PC_LOGNORMAL_ROWS,
    PC_LOGLOGISTIC_ROWS
} pc_row_law;
typedef enum {
    PC_LOGIT,
    PC_PROBIT,
    PC_CLOGLOG,
    PC_LOGLOG,
    PC_CAUCHIT,
    PC_LOG_LINK,
    PC_IDENTITY,
    PC_INVERSE,
    PC_INVERSE_SQUARED
} pc_link;

/* The power c for which the predictor is mu^c. It is 0 for the other links, whose predictors have
 * no units. */
static inline double pc_link_power(pc_link link) {
    switch (link) {
    case PC_IDENTITY: return 1;
    case PC_INVERSE: return -1;
    case PC_INVERSE_SQUARED: return -2;
    case PC_LOGIT:
    case PC_PROBIT:
    case PC_CLOGLOG:
    case PC_LOGLOG:
    case PC_CAUCHIT:
    case PC_LOG_LINK: break;
    }
    return 0;
}

/* What was observed in each row. All but `y` may be NULL. */
typedef struct {
    const double *y;          /* for a censored row, a value within its bounds */
    const double *low, *high; /* the bounds, which are equal for an exact value */
    const double *entry;      /* the age at which the row came under observation. It needs bounds */
    const double *frequencies;      /* how many observations the row stands for */
    const double *variance_weights; /* known multiples of the row's shape */
} pc_response;

typedef struct {
    const pc_design *design;
    const double *offset; /* or NULL. Log odds of -infinity mark an end that cannot occur */
    double shift;         /* added in every row */
} pc_predictor;

typedef struct {
    pc_row_law law;
    pc_link link;       /* that of the first predictor. One that does not suit the law gives NaN */
    double shape_power; /* a row's shape is lam weight mu^shape_power */
    double barrier;     /* the weight of a term that keeps the first predictor from 0 */
    pc_response response;
    pc_predictor predictors[2];
    int is_expected; /* whether complete IG rows give the means of their second derivatives */
} pc_regression;

/* All that the solver knows of a law. */
typedef struct {
    double tolerance;  /* of the Newton decrement, in standard deviations of one observation */
    double ridge;      /* positive if the likelihood may be flat along some directions */
    int has_units;     /* whether the first predictor has units, and so no limit on its step */
    int steps_grow[2]; /* whether a step in each predictor may be as long as the predictor */
    /* Positive if the maximum may lie on the boundary where the first predictor is 0. A search that
     * has not converged in this many steps begins again, with a barrier term that keeps it off that
     * boundary. */
    int steps_before_barrier;
    /* Whether the likelihood may be flat in the second predictor. Convergence then also needs a
     * short step in that predictor. */
    int has_plateau;
    /* If the second predictor is a log precision s, a value of s near which the log-likelihood has
     * the form n s/2 - C exp(s). The solver finds its starting precision from that form. */
    double trial_log_precision;
    /* Whether the predictors are instead the location of log(y) and the log of its scale. The
     * starting scale then comes from the residuals. */
    int has_log_scale;
} pc_climbing_rules;

static inline pc_climbing_rules pc_rules_of(const pc_regression *model) {
    const double power = pc_link_power(model->link), q = model->shape_power;
    pc_climbing_rules rules = {.tolerance = 1e-8, .has_units = power != 0};
    switch (model->law) {
    case PC_INTERIOR_ROWS: rules.ridge = 1e-14; __attribute__((fallthrough));
    case PC_PIG_ROWS:
        rules.steps_grow[0] = model->link == PC_CAUCHIT; /* The cauchit of a tiny mean is huge. */
        rules.has_plateau = 1, rules.trial_log_precision = 200;
        break;
    case PC_MASS_ROWS:
        /* Under separation the information falls with the square of the tolerance. */
        return (pc_climbing_rules){.tolerance = 3e-7, .ridge = 1e-14, .steps_grow = {1, 1}};
    case PC_IG_ROWS:
        if (model->response.low ? power != 0 : power == -1 && q == 0)
            rules.steps_before_barrier = power < 0 ? 12 : 50;
        rules.trial_log_precision = (1 - q) * log(model->response.y[0]);
        break;
    case PC_LEAST_SQUARES_ROWS: rules.trial_log_precision = -2 * log(model->response.y[0]); break;
    case PC_WEIBULL_ROWS:
    case PC_FRECHET_ROWS:
    case PC_LOGNORMAL_ROWS:
    case PC_LOGLOGISTIC_ROWS: rules.has_log_scale = 1; break;
    }
    return rules;
}

/* Each row's log-likelihood, and its derivatives by its two predictors. The information has the
 * three distinct entries of minus the Hessian: by the first twice, by both, and by the second
 * twice. */
typedef struct {
    _Alignas(64) double loglik[PC_BLOCK_ROWS];
    double score[2][PC_BLOCK_ROWS];
    double information[3][PC_BLOCK_ROWS];
} pc_row_derivatives;

/* The totals of a pass. In the score and the information, the first predictor's coefficients come
 * before the second's. */
typedef struct {
    double loglik;        /* NaN outside the link's domain. IG: without the terms in y alone */
    double curvatures[2]; /* the sums of the rows' absolute second derivatives, by predictor */
    double *score;
    double *information;   /* minus the Hessian: a lower triangle */
    double *row_scores[2]; /* NULL, or where to write each row's score by each predictor */
    double *row_logliks;   /* NULL, or where to write each row's log-likelihood */
} pc_regression_sums;

/* The modified Hessian takes each row's second derivatives as negative and drops the mixed one, so
 * that the information is positive definite far from a maximum. */
enum { PC_NO_DERIVATIVES, PC_SCORE_ALONE, PC_EXACT_HESSIAN, PC_MODIFIED_HESSIAN };

/* Adds the terms of the rows from `start` to `stop` to `sums`. `mode` is one of the constants
 * above. */
void pigcore__regression_add(const pc_regression *model, const double *coefficients, int mode,
                             int64_t start, int64_t stop, pc_regression_sums *sums);

/* Writes the log-likelihood of each of n rows, and its scores, given the values of its two
 * `predictors`. It reads the law and the response of `model`, and not its predictors. */
static inline void pc_row_terms(const pc_regression *model, int64_t n,
                                const double *const predictors[2], double *logliks,
                                double *const scores[2]) {
    static const pc_design no_columns = {0};
    pc_regression own = *model;
    for (int k = 0; k < 2; k++) own.predictors[k] = (pc_predictor){&no_columns, predictors[k], 0};
    pc_regression_sums sums = {.row_scores = {scores[0], scores[1]}, .row_logliks = logliks};
    pigcore__regression_add(&own, &(double){0}, PC_NO_DERIVATIVES, 0, n, &sums);
}
