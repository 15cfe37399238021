from libc.stdint cimport int64_t

from pigcore._kernels.regression.newton cimport pc_link


cdef extern from "regression/ig_deviances.h" nogil:
    ctypedef struct pc_ig_fitted_rows:
        pc_link link
        double shape_power
        const double *y
        const double *weights
        const double *frequencies
        const double *predictors

    ctypedef struct pc_ig_deviance_sums:
        double deviance, curvature, log_terms, largest

    void pigcore__ig_deviances(
        const pc_ig_fitted_rows *rows, int64_t n, double *deviances, double *curvatures,
        pc_ig_deviance_sums *sums
    )
    double pigcore__ig_ray_height(const pc_ig_fitted_rows *rows, int64_t n, double *scale)


cdef class DevianceSums:
    cdef pc_ig_deviance_sums values
