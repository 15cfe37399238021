cimport numpy as cnp
from libc.stdint cimport int64_t

from pigcore._kernels.regression.newton cimport Climber


cdef class Screen:
    cdef double suspicion(self, Climber at) except? -1 nogil
    cdef double pooled_suspicion(self, Climber at, double suspicion) noexcept nogil


cdef class RowScreen(Screen):
    cdef cnp.ndarray arrays
    cdef double *scores
    cdef const double *leverages
    cdef object kept  # the leverages' array
    cdef int64_t n

    cdef double threshold(self, int64_t distinct_rows) noexcept nogil
    cdef double largest_score(self) noexcept nogil
    cdef int64_t take_suspect(self) noexcept nogil
    cdef int are_suspects_deep(self, Climber at) except -1 nogil
