# The C fits of PIG samples under a structure, which the inflated and multivariate laws use too.

from libc.stdint cimport int64_t

from pigcore._kernels.pig.solver cimport Group, Model, Solver
from pigcore._kernels.runtime.calls cimport pc_call
from pigcore._kernels.runtime.reader cimport pc_sample


cdef extern from "pig/pig_fits.h" nogil:
    const double RIVAL_DEPTH "PC_RIVAL_DEPTH"

    ctypedef enum Structure "pc_structure":
        FIXED_MEAN "PC_FIXED_MEAN"
        POOLED "PC_POOLED"
        COMMON_PHI "PC_COMMON_PHI"
        SEPARATE "PC_SEPARATE"
        SYMMETRIC "PC_SYMMETRIC"

    ctypedef struct Fit "pc_pig_fit":
        Group *groups
        double loglik, var_logit, cov, var_log_phi
        int64_t n_iter
        bint converged, multimodal, dragged
        Model model

    ctypedef struct Outcome "pc_outcome":
        double loglik, converged, n_iter, multimodal, dragged

    Solver pc_solver_of(const pc_call *call)
    Outcome pc_outcome_of(const Fit *fit)
    int pigcore__pig_fit(
        Structure structure, const pc_sample *samples, int64_t count, double fixed, double depth,
        const Solver *solver, Fit *fit
    ) except -1

cdef extern from "pig/pig_dragged.h" nogil:
    bint pigcore__is_dragged(const pc_sample *sample, double eta, double eta_c, double phi)


cdef inline int fit(
    Structure structure, const pc_sample *samples, int64_t count, double fixed, double depth,
    const Solver *solver, Group *groups, Fit *found
) except -1 nogil:
    """`pigcore__pig_fit`, with the estimates going to `groups`."""
    found.groups = groups
    return pigcore__pig_fit(structure, samples, count, fixed, depth, solver, found)
