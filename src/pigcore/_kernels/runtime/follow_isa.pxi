# Included by every module that calls a kernel, since each links its own copy of the C library.

from pigcore._kernels.runtime.isa cimport shared_choice


cdef extern from "simd/dispatch.h":
    void *pc_isa_choice

pc_isa_choice = shared_choice()
