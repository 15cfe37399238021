from libc.stdint cimport int64_t


cdef extern from "inference/ig_statistics.h" nogil:
    ctypedef struct pc_ig_statistics:
        double mean, lam, cv2, moment_cv2

    void pc_ig_summarise(int64_t n, const double *x, pc_ig_statistics *out)
    double pc_mean_log(int64_t n, const double *x)


cdef extern from "inference/order_statistic.h" nogil:
    enum: PC_MAX_DRAWS

    ctypedef struct pc_order_statistic:
        pass

    int64_t pc_order_workspace_size(int64_t total)
    void pc_order_start(pc_order_statistic *order, int64_t rank, int64_t total, double *space)
    void pc_order_add(pc_order_statistic *order, int64_t count, const double *draws)
    double pc_order_finish(pc_order_statistic *order)
