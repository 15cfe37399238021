# What is asked of a profile likelihood, and what it answers.

cdef extern from "numerics/bounds.h" nogil:
    ctypedef enum pc_target:
        PC_NOTHING, PC_QUANTILE, PC_MEAN, PC_LAM, PC_SURVIVAL

    enum:
        PC_FIT_FAILED, PC_FIT_AT_EDGE, PC_END_FAILED, PC_UNMODIFIED

    ctypedef struct pc_bound_request:
        double target, at
        double roots[2]
        double is_modified

    ctypedef struct pc_bounds:
        double estimate
        double ends[2]
        double doubts, failures
