/* The estimates of a censored fit in the family's own parameters, and their standard errors. */
#include <string.h>

#include "lifetimes/censored_climb.h"
#include "numerics/cholesky.h"

/* Writes a square root of the covariance of the three coordinates. Row i gives the error of
 * coordinate i as a combination of independent standard normal variates. */
static void coordinate_errors(pc_censored *sample, const pc_peak *peak, double errors[3][3]) {
    pc_censored_law law = peak->law;
    pc_climb climb = pc_free_at(peak);
    pc_height at = pigcore__evaluate_censored(sample, &climb, &law);
    /* If a power function's support ends at an observation, that end has no standard error. */
    const int is_held =
        law.law == PC_POWER && !(at.score[0] * at.score[0] < 1e-8 * at.information[0][0]);
    if (is_held) {
        climb.free[PC_INTERCEPT] = 0;
        at = pigcore__evaluate_censored(sample, &climb, &law);
    }
    double lower[9], inverse[9] = {0};
    const int is_definite = pigcore__cholesky(3, at.information[0], 0, lower, NULL);
    if (is_definite) pigcore__invert_lower(3, lower, inverse);
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            errors[i][j] = is_definite ? climb.free[i] * inverse[3 * j + i] : NAN;
    if (is_held) errors[PC_INTERCEPT][0] = NAN;
    for (int j = 0; j < 3 && law.law == PC_DAGUM; j++) { /* as in pc_reshaped */
        const double a = exp(law.log_shape), stretch = -errors[PC_SHAPE][j] / (1 + a);
        errors[PC_INTERCEPT][j] += stretch * (law.intercept - log1p(a) - a);
        errors[PC_SLOPE][j] += stretch;
    }
}

/* Converts a maximum to a fit of log(x/unit). `root` receives a square root of the estimates'
 * covariance, laid out as `errors` in pc_estimates. */
static void describe_peak(pc_censored *sample, const pc_peak *peak, pc_fit *fit, double root[9]) {
    const pc_censored_law law = peak->law;
    const double anchor = sample->centre + law.anchor, ratio = law.intercept / law.slope;
    double errors[3][3];
    coordinate_errors(sample, peak, errors);
    *fit = (pc_fit){law.law,        exp(law.log_shape),     law.slope,
                    anchor - ratio, .loglik = peak->loglik, .converged = peak->converged};
    /* The derivatives of log shape and of the location, by the intercept and by log slope. */
    double shape_by[2] = {0, 0}, location_by[2] = {-1 / law.slope, ratio};
    if (law.law == PC_KUMARASWAMY) {
        const double headroom = law.slope * (sample->upper - law.anchor);
        if (law.intercept + headroom > PC_MAX_LOG_SHAPE) fit->law = PC_WEIBULL;
        fit->shape = exp(law.intercept + headroom);
        shape_by[0] = 1;
        shape_by[1] = headroom;
    } else if (peak->is_levy) {
        fit->law = PC_LEVY;
        fit->location = anchor + 2 * log(law.slope);
        location_by[1] = 2;
    } else if (law.law == PC_IG) { /* lam = slope^2, and 1/mu = 1 + ratio */
        const double drift = law.intercept + law.slope;
        fit->shape = law.slope * drift;
        fit->slope = 1;
        fit->location = anchor - log1p(ratio);
        location_by[0] = -1 / drift;
        location_by[1] = law.intercept / drift;
        shape_by[0] = -location_by[0];
        shape_by[1] = 2 - location_by[1];
    }
    for (int j = 0; j < 3; j++) {
        const double intercept = errors[PC_INTERCEPT][j], slope = errors[PC_SLOPE][j];
        root[j] =
            errors[PC_SHAPE][j] + (shape_by[0] ? shape_by[0] * intercept + shape_by[1] * slope : 0);
        root[3 + j] = slope;
        root[6 + j] = location_by[0] * intercept + location_by[1] * slope;
    }
}

void pigcore__report_peak(pc_law family, pc_censored *sample, const pc_peak *peak,
                          pc_estimates *out) {
    pc_fit fit;
    double root[9];
    describe_peak(sample, peak, &fit, root);
    pigcore__write_estimates(&fit, family, sample->unit, sample->sum_of_logs, (int64_t)sample->nobs,
                             out);
    memcpy(out->errors, root, sizeof root);
    if (peak->at_edge) out->boundary = 1;
}
