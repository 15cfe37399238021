from libc.stdint cimport int64_t

from pigcore._kernels.pig.solver cimport Group, Model, Solver
from pigcore._kernels.runtime.samples cimport pc_sample


cdef enum Structure:
    FIXED_MEAN  # all groups as one sample, with a given mean
    FIXED_PHI   # all groups as one sample, with a given phi
    POOLED      # all groups as one sample
    COMMON_PHI  # a mean for each group
    SEPARATE    # a mean and a phi for each group
    SYMMETRIC   # the mean 1/2, with equal masses at 0 and 1


cdef enum:
    RIVAL_DEPTH = 2  # A peak this little below the highest is one that a 5% test would not reject.


# The covariance is that of logit(eta) and log(phi), in a fit of one sample.
cdef struct Fit:
    double loglik, var_logit, cov, var_log_phi
    int64_t n_iter
    bint converged, multimodal, dragged
    Model model  # the last that was fitted


# For compositions, `eta` is the number of parts, and any fixed mean follows.
cdef struct FitArguments:
    double structure, eta, use_mm, max_iter, is_restricted


cdef int fit(
    Structure structure, const pc_sample *samples, int64_t count, double fixed, double depth,
    const Solver *solver, Group *groups, Fit *found
) except -1 nogil


# The outputs that every kind of fit has.
cdef struct Outcome:
    double loglik, converged, n_iter, multimodal, dragged


cdef inline Outcome outcome_of(const Fit *found) noexcept nogil:
    return Outcome(
        loglik=found.loglik, converged=found.converged, n_iter=found.n_iter,
        multimodal=found.multimodal, dragged=found.dragged,
    )
