from libc.math cimport hypot, sqrt
from libc.stdint cimport int64_t

from pigcore._kernels.columns cimport pc_columns
from pigcore._kernels.samples cimport pc_sample


cdef extern from "inference/composition_likelihood.h" nogil:
    enum: PC_COMPOSITION_TILE

    ctypedef struct pc_composition_sums:
        double loglik, score_log_phi, hess_log_phi_log_phi, weight
        double *shift
        double *mixed
        double *outer


# The mean of a group of compositions. A sample holds each part's values in turn.
cdef struct Parts:
    const pc_sample *samples
    int64_t n_samples, n, d
    int64_t anchor          # the largest part, which a step leaves where it is
    bint is_concave
    pc_composition_sums sums
    double *eta
    double *saved           # three more means
    double *totals          # of each part, and then of its logarithm
    double *score
    double *step            # in log(eta)
    double *tangent         # the slope of the best log(eta) in log(phi)
    double *ridge           # a tangent that is kept
    double *cholesky        # of the information about log(eta)
    double *space


cdef size_t parts_size(int64_t count, int64_t d) noexcept nogil
cdef Parts *lay_out(void *memory, int64_t count, int64_t d) noexcept nogil
cdef void attach(Parts *parts, const pc_sample *samples, int64_t count) noexcept nogil
cdef void initialise_mean(Parts *parts, bint from_logs) noexcept nogil
cdef double excess_sum(Parts *parts) noexcept nogil
cdef int evaluate(Parts *parts, double phi, int64_t *work) except -1 nogil
cdef double total_curvature(const Parts *parts) noexcept nogil
cdef (double, double) eliminate(Parts *parts) noexcept nogil
cdef (double, double) substitute(Parts *parts, double step) noexcept nogil
cdef void move(Parts *parts, const double *eta, const double *step, double size) noexcept nogil
cdef double mm_theta(Parts *parts, double phi) noexcept nogil
cdef double mm_mean(Parts *parts, bint fixed) noexcept nogil
cdef void covariance(
    Parts *parts, bint fixed, double phi, double var_log_phi, double *eta_se, double *cov
) noexcept nogil


cdef inline double mm_root(double n, double scale, double power, double weight) noexcept nogil:
    """The t > 0 that maximises n t + power n log t - weight (t/scale)^2/2."""
    return scale * ((n * scale + hypot(n * scale, 2 * sqrt(power * n * weight))) / (2 * weight))


cdef inline pc_columns columns_in(const pc_sample *sample, int64_t d) noexcept nogil:
    return pc_columns(<const double *>sample.data, d, sample.n // d)
