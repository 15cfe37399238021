from libc.stdint cimport int64_t

from pigcore._kernels.pig.solver cimport Group, Solver
from pigcore._kernels.pig.structures cimport Fit, Structure
from pigcore._kernels.runtime.reader cimport pc_sample


cdef enum:
    RIVAL_DEPTH = 2  # A peak this little below the highest is one that a 5% test would not reject.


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
