from libc.stdint cimport int64_t

from pigcore._kernels.regression.newton cimport Climber


cdef int is_deep(Climber at, const double *masses, int64_t row, double needed) except -1 nogil
