from libc.stdint cimport int64_t

from pigcore._kernels.parts cimport Parts
from pigcore._kernels.samples cimport pc_sample


cdef extern from "inference/pig_likelihood.h" nogil:
    ctypedef struct pc_pig_sums:
        double loglik, score_logit, score_log_phi, mm_weight1, mm_weight2
        double hess_logit_logit, hess_logit_log_phi, hess_log_phi_log_phi


cdef struct Group:
    const pc_sample *samples            # one sample, or several that are pooled
    int64_t n_samples, n
    Parts *parts                        # the mean of compositions; NULL for proportions
    double eta, eta_c                   # the mean (or its largest part), and 1 less that
    double phi                          # the precision, once the fit is done
    pc_pig_sums sums                    # the likelihood's terms at the current estimates
    double step, curvature              # the Newton step in logit(eta), and its denominator
    double score_gain, information_loss  # about log(phi), when the mean follows it
    double saved[3][2]                  # means to return to
    double tangent                      # the slope of the best logit(eta) in log(phi), in a scan


cdef enum:
    MAX_PEAKS = 4


# A local maximum, with the mean of the first group.
cdef struct Peak:
    double eta, eta_c, phi, loglik


cdef struct Solver:
    bint use_mm
    int64_t max_iter
    int64_t *work               # the counter that `checkpoint` keeps
    Parts *parts                # one for each group of compositions, or NULL


# One or more groups with their own means and a common phi.
cdef struct Model:
    Group *groups
    int64_t count
    bint fixed_eta, fixed_phi
    double phi, loglik
    double step                 # the Newton step in log(phi)
    double step_size            # the fraction of the Newton step that is safe to try
    double information          # the information about log(phi), with the means profiled out
    int64_t n_iter
    bint converged
    int n_lower
    Peak lower[MAX_PEAKS]       # the other peaks that were found


cdef void set_samples(
    Group *group, const pc_sample *samples, int64_t count, Parts *parts
) noexcept nogil
cdef Model new_model(Group *groups, int64_t count) noexcept nogil
cdef int estimate(Model *model, const Solver *solver, double depth) except -1 nogil
cdef int maximise(Model *model, const Solver *solver) except -1 nogil
cdef void move_mean(Group *group, double eta, double eta_c, double step) noexcept nogil
cdef void covariance(const Model *model, double *out) noexcept nogil
