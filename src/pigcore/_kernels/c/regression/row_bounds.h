/* Profile-likelihood intervals for a quantile, or for the chance of survival, at new rows of a
 * regression of lifetimes. The coordinates are the coefficients of the stored columns. */
#pragma once

#include "numerics/bounds.h"
#include "regression/regression.h"

typedef struct {
    const pc_regression *model;
    int64_t n;
    /* The maximum. If that is a limit, a point so far toward it that its likelihood is as high. */
    const double *peak;
    /* NULL, or a point on a ridge of the likelihood that climbs from the peak would miss. */
    const double *second_start;
    int is_interior;
    double failures;
    pc_checkpoints checks;
} pc_fitted_regression;

/* Each of `count` rows has a value for every coefficient in `columns`, and one in the rest. */
typedef struct {
    int64_t count;
    const double *columns, *offsets, *variance_weights;
    const double *at;      /* in place of that of the request */
    const double *guesses; /* for a quantile, about where it lies at the peak */
} pc_new_rows;

/* The doubles of work space for a regression of n rows and k coefficients. */
int64_t pigcore__row_bounds_space(int64_t n, int64_t k, int is_modified);

int pigcore__row_bounds(const pc_fitted_regression *fit, const pc_new_rows *rows,
                        const pc_bound_request *request, double *space, pc_bounds *out);
