# The C description of a regression, and the state of `Climber`. newton.pyx defines the terms.

from libc.stdint cimport int64_t

from pigcore._kernels.regression.columns cimport pc_design
from pigcore._kernels.runtime.interrupt cimport pc_checkpoints


cdef extern from "regression/regression.h" nogil:
    ctypedef enum pc_row_law:
        PC_PIG_ROWS, PC_INTERIOR_ROWS, PC_MASS_ROWS, PC_IG_ROWS, PC_LEAST_SQUARES_ROWS
        PC_WEIBULL_ROWS, PC_FRECHET_ROWS, PC_LOGNORMAL_ROWS, PC_LOGLOGISTIC_ROWS

    ctypedef enum pc_link:
        PC_LOGIT, PC_PROBIT, PC_CLOGLOG, PC_LOGLOG, PC_CAUCHIT
        PC_LOG_LINK, PC_IDENTITY, PC_INVERSE, PC_INVERSE_SQUARED

    enum:
        PC_NO_DERIVATIVES, PC_SCORE_ALONE, PC_EXACT_HESSIAN, PC_MODIFIED_HESSIAN

    ctypedef struct pc_response:
        const double *y
        const double *low
        const double *high
        const double *entry
        const double *frequencies
        const double *variance_weights

    ctypedef struct pc_predictor:
        const pc_design *design
        const double *offset
        double shift

    ctypedef struct pc_regression:
        pc_row_law law
        pc_link link
        double shape_power, barrier
        pc_response response
        pc_predictor predictors[2]
        bint is_expected

    ctypedef struct pc_climbing_rules:
        double tolerance, ridge
        int has_units
        int steps_grow[2]
        int steps_before_barrier, has_plateau
        double trial_log_precision
        int has_log_scale

    ctypedef struct pc_regression_sums:
        double loglik
        double curvatures[2]
        double *score
        double *information
        double *row_scores[2]

    ctypedef struct pc_information:
        const double *lower
        int64_t k, first_diagonal, n_diagonal

    pc_climbing_rules pc_rules_of(const pc_regression *model)
    int pigcore__solve_information(
        const pc_information *matrix, double ridge, double *b, double *product, double *space,
        const pc_checkpoints *checks
    ) except -1


cdef pc_row_law row_law_code(str name) except *
cdef pc_link link_code(str name) except *


cdef class Climber:
    cdef pc_regression model
    cdef pc_climbing_rules rules
    cdef pc_regression_sums sums  # with derivatives by the stored columns' coefficients
    cdef pc_information information
    cdef tuple arrays  # held because the other fields point into them
    cdef bint use_mm
    cdef bint is_cornered  # whether the last step had to be cut to almost nothing
    cdef int64_t n, size, max_iter, n_iter, work, row_cost
    cdef int64_t firsts[3]  # where each predictor's coefficients begin, and where the last end
    cdef int64_t spacing  # between the starts of blocks of rows; a pilot fit widens it to skip rows
    cdef double nobs, effective_nobs, inflation, max_step
    cdef const double *mixings[2]  # each predictor's mixing matrix, or NULL for the identity
    cdef const double *basis_weights
    cdef const double *unit
    cdef double *space
    cdef double *point
    cdef double *start  # where the climb began
    cdef double *step
    cdef double *score
    cdef double *last_point
    cdef double *last_score
    cdef double *preconditioner
    cdef double *coefficients
    cdef double *exact  # a copy of the observed information, to blend with the modified one
    cdef double *factor

    cdef void observe(self, const double *y) noexcept nogil
    cdef void find_coefficients(self) noexcept nogil
    cdef void predict(self, int predictor, int64_t start, int64_t rows, double *out) noexcept nogil
    cdef void find_score(self) noexcept nogil
    cdef int evaluate(self, int mode=*) except -1 nogil
    cdef double newton_direction(self, double ridge) except? -1 nogil
    cdef void unmix(self, double *vector) noexcept nogil
    cdef double solve(self, double ridge, double *vector) except? -1 nogil
    cdef double variance_along(self, double first, double second) except? -1 nogil
    cdef int modified_direction(self, bint blends) except -1 nogil
    cdef void gradient_direction(self, bint restart) noexcept nogil
    cdef double length(self, const double *vector, int predictor) noexcept nogil
    cdef double rounding_error(self) noexcept nogil
    cdef double loglik_error(self) noexcept nogil
    cdef bint may_hurry(self) noexcept nogil
    cdef double step_fraction(self) noexcept nogil
    cdef int line_search(self, double rounding, int mode) except -1 nogil
    cdef int stride(self) except -1 nogil
    cdef int maximise(self, int64_t max_steps) except -1 nogil
