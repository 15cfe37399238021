from libc.stdint cimport int64_t


cdef extern from "inference/pig_likelihood.h" nogil:
    ctypedef struct pc_pig_sums:
        double loglik, a, tau, aa, a_tau, tau_tau, load1, load2


cdef struct Group:
    const double *x
    int64_t n
    double eta, rest            # the mean, and 1 - mean to its own precision
    pc_pig_sums sums            # at the current estimates
    double step                 # Newton's, in logit(eta)
    double curvature            # what that step was divided by
    double last_eta, last_rest  # to go back to if the step fails
    double kept_eta, kept_rest  # the first maximum, while a second is sought


cdef struct Solver:
    bint use_mm
    int64_t max_iter
    int64_t *work               # see checkpoint


# One or more groups with their own means and a common phi.
cdef struct Model:
    Group *groups
    int64_t count
    bint fixed_eta, fixed_phi
    double phi, loglik
    double step                 # Newton's, in log(phi)
    double share                # the part of the whole step that is safe to try
    double information          # about log(phi), with the free means profiled out
    int64_t n_iter
    bint converged


cdef Model new_model(Group *groups, int64_t count) noexcept nogil
cdef void fix_mean(Model *model, double eta, double rest) noexcept nogil
cdef int estimate(Model *model, const Solver *solver) except -1 nogil
cdef int maximise(Model *model, const Solver *solver) except -1 nogil
cdef void move_mean(Group *group, double eta, double rest, double step) noexcept nogil
cdef void covariance(const Model *model, double *out) noexcept nogil
