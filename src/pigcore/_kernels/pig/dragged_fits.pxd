from pigcore._kernels.runtime.samples cimport pc_sample


cdef bint is_dragged(const pc_sample *sample, double eta, double eta_c, double phi) noexcept nogil
