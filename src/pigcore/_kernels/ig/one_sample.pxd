from libc.stdint cimport int64_t

from pigcore._kernels.runtime.samples cimport pc_sample


cdef extern from "ig/ig_statistics.h" nogil:
    ctypedef struct pc_ig_statistics:
        double mean, lam, cv2, moment_cv2

    void pc_ig_summarise(const pc_sample *sample, pc_ig_statistics *out)
    double pc_mean_log(const pc_sample *sample)


cdef extern from "numerics/order_statistic.h" nogil:
    enum: PC_MAX_DRAWS

    ctypedef struct pc_order_statistic:
        pass

    int64_t pc_order_workspace_size(int64_t total)
    void pc_order_start(pc_order_statistic *order, int64_t rank, int64_t total, double *space)
    void pc_order_add(pc_order_statistic *order, int64_t count, const double *draws)
    double pc_order_finish(pc_order_statistic *order)


cdef void quadratic_interval(double m, double c0, double c1, double c2, double *out) noexcept nogil
