"""Responses drawn from a mixed model."""

import numpy as np

cimport numpy as cnp
from libc.stdint cimport int32_t, int64_t, uint64_t

from pigcore._kernels.regression.columns cimport data_of
from pigcore._kernels.regression.newton cimport link_code, pc_link
from pigcore._kernels.runtime.interrupt cimport checkpoint, pc_checkpoints
from pigcore._kernels.runtime.samples cimport packed

include "pigcore/_kernels/runtime/follow_isa.pxi"

cnp.import_array()

cdef extern from "mixed/mixed_draws.h" nogil:
    ctypedef struct pc_stream:
        pass

    ctypedef struct pc_mixed_law:
        pc_link link
        double lam
        int64_t n, n_columns, n_effects
        const double *fixed_part
        const double *loadings
        const int32_t *places

    void pigcore__stream_open(pc_stream *, const uint64_t *key, uint64_t row, uint64_t block)
    int pigcore__draw_mixed(
        const pc_mixed_law *, pc_stream *, double *work, double *out, const pc_checkpoints *
    ) except -1


def draw_mixed(
    const uint64_t[::1] key, int64_t start, double[:, ::1] out, *, str link, double lam, fixed_part,
    loadings, places, int64_t n_effects
):
    """Fill each row of `out` from the stream numbered `start` + row, as mixed_draws.h describes.

    Return whether every row could be drawn.
    """
    cdef pc_mixed_law law
    cdef pc_stream stream
    cdef int64_t row, work = 0
    cdef pc_checkpoints checks = pc_checkpoints(checkpoint, &work)
    cdef double[::1] effects = np.empty(2 * n_effects + 1)
    cdef bint is_drawn = True
    law.link, law.lam = link_code(link), lam
    law.n, law.n_columns, law.n_effects = out.shape[1], len(places), n_effects
    law.fixed_part = data_of(fixed_part, law.n)
    law.loadings = data_of(loadings, law.n_columns * law.n)
    law.places = <int32_t *>packed(places, cnp.NPY_INT32)
    with nogil:
        for row in range(out.shape[0]):
            pigcore__stream_open(&stream, &key[0], 0, start + row)
            is_drawn = pigcore__draw_mixed(&law, &stream, &effects[0], &out[row, 0], &checks)
            if not is_drawn:
                break
    return is_drawn
