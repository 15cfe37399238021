"""Blocks of short samples, with one in each vector lane."""

from libc.stdint cimport int64_t, uint64_t

from pigcore._kernels.runtime.reader cimport pc_sample


cdef extern from "simd/lanes.h" nogil:
    enum: PC_BLOCK, PC_MAX_LANE_SIZE

    ctypedef uint64_t pc_lane_set

    ctypedef struct pc_lanes:
        double *x
        double *spare
        int64_t n, count, width

    ctypedef struct pc_results:
        void *structs
        double *const *columns

    void pigcore__gather_spaced_lanes(const pc_sample *first, int64_t step, pc_lanes *lanes)
    void pigcore__gather_lanes(const pc_sample *like, const char *const *starts, pc_lanes *lanes)
    void pc_gather_spare(int64_t n, pc_lanes *lanes)
    pc_sample pc_copy_lane(const pc_lanes *lanes, int64_t lane, double *out)
    bint pigcore__count_usable(const pc_lanes *lanes, double low, double high, double *counts)


cdef inline pc_lane_set every_lane() noexcept nogil:
    return ~<pc_lane_set>0


cdef inline bint has_lane(pc_lane_set lanes, int64_t lane) noexcept nogil:
    return lanes >> lane & 1


cdef inline double *cache_aligned(void *memory) noexcept nogil:
    """Skip up to 63 bytes to the start of a cache line, so that no vector straddles two."""
    return <double *>((<size_t>memory + 63) & ~<size_t>63)
