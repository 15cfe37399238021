# The C fits, goodness-of-fit statistics and bootstrap replicates of the lifetime families.

from libc.stdint cimport int64_t, uint64_t

from pigcore._kernels.distributions.laws cimport pc_stream
from pigcore._kernels.runtime.lanes cimport pc_lanes, pc_results


cdef extern from "lifetimes/families.h" nogil:
    ctypedef enum pc_law:
        PC_WEIBULL, PC_FRECHET, PC_KUMARASWAMY, PC_DAGUM, PC_LOGLOGISTIC, PC_GAMMA, PC_LOGNORMAL
        PC_IG, PC_POWER

    ctypedef enum pc_statistic:
        PC_LOGCUMULANT, PC_HOTELLING, PC_AD, PC_CVM, PC_NO_STATISTIC

    enum: PC_MAX_ORDER, PC_LEVY

    ctypedef struct pc_log_sample:
        int64_t n
        double *y
        double *scratch
        int64_t *counts
        double mean, upper, resolution
        int (*checkpoint)(int64_t *work, int64_t done) except -1 nogil

    ctypedef struct pc_fit:
        double law, shape, slope, location, upper, loglik, converged
        double slope_sd, shape_on_slope, shape_sd
        double location_on_slope, location_on_shape, location_sd

    ctypedef struct pc_estimates:
        double shape, slope, scale, log_scale, law, loglik, nobs, converged, boundary
        double errors[3][3]

    ctypedef struct pc_lane_fit:
        pc_fit fit
        double unit

    ctypedef struct pc_fitted_law:
        pass

    ctypedef struct pc_known_law:
        pc_fit law

    void pigcore__prepare_known(pc_known_law *known)
    int pigcore__known_statistic(
        pc_statistic statistic, const pc_known_law *known, pc_log_sample *sample, double *value
    ) except -1
    int pigcore__replicate_known(
        pc_statistic statistic, const pc_known_law *known, pc_stream *stream,
        pc_log_sample *sample, double *value
    ) except -1
    void pigcore__fitted_cumulants(int64_t count, const pc_fitted_law *laws, double *k)
    void pigcore__write_estimates(
        const pc_fit *fit, pc_law family, double unit, double sum_of_logs, int64_t n,
        pc_estimates *out
    )
    void pigcore__take_logs(int64_t n, const double *x, double unit, double *y)
    double pigcore__largest(int64_t n, const double *x)
    void pigcore__describe(pc_log_sample *sample)
    void pigcore__cumulants(int64_t n, const double *y, double *k)
    void pigcore__resample(pc_stream *stream, int64_t n, const double *y, int64_t size, double *out)
    void pigcore__fill_beta_logits(pc_stream *stream, int64_t n, double a, double b, double *out)
    int pigcore__fit_with_statistic(
        pc_law family, pc_statistic statistic, pc_log_sample *sample, pc_fit *fit, double *value
    ) except -1
    int pigcore__replicate(
        pc_law family, pc_statistic statistic, const pc_fit *truth, pc_stream *stream,
        pc_log_sample *sample, double *value
    ) except -1
    void pigcore__log_cumulants_lanes(const pc_lanes *lanes, double *k)
    void pigcore__estimate_lanes(
        pc_law family, const pc_lanes *lanes, const double *upper, pc_results out,
        pc_lane_fit *details
    )
    double pigcore__lane_statistic(
        pc_statistic statistic, const pc_lane_fit *found, pc_log_sample *sample
    )
    int pigcore__replicate_lanes(
        pc_law family, pc_statistic statistic, const pc_fit *truth, const uint64_t *key,
        int64_t row, int64_t first, pc_lanes *lanes, pc_log_sample *sample, double *values
    ) except -1
