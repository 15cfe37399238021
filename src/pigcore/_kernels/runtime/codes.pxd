from libc.stdint cimport int64_t

from pigcore._kernels.runtime.interrupt cimport check_now


cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void *address, int for_writing)

cdef enum:
    ROWS_PER_CHECK = 1 << 18


cdef inline int check_at(int64_t row) except -1 nogil:
    """Check for Ctrl-C at regular rows of a loop whose body is too short to keep a counter."""
    return check_now() if (row + 1) & (ROWS_PER_CHECK - 1) == 0 else 0
