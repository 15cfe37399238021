"""C-level functions for Cython code to cimport. cython_api.pxd lists them."""

from libc.stdint cimport uint64_t
from numpy.random cimport bitgen_t

include "pigcore/_kernels/runtime/follow_isa.pxi"

include "cython_api_definitions.pxi"

cdef extern from "pigcore.h" nogil:
    void pigcore_rng_seed(pigcore_rng *, uint64_t, uint64_t, uint64_t)


cdef void stream_seed(
    stream_t *stream, uint64_t key0, uint64_t key1, uint64_t number
) noexcept nogil:
    pigcore_rng_seed(<pigcore_rng *>stream, key0, key1, number)


cdef inline void draw_words(bitgen_t *bitgen, int count, uint64_t *words) noexcept nogil:
    cdef int i
    for i in range(count):
        words[i] = bitgen.next_uint64(bitgen.state)


cdef void stream_from_bitgen(stream_t *stream, bitgen_t *bitgen) noexcept nogil:
    cdef uint64_t key[2]
    draw_words(bitgen, 2, key)
    stream_seed(stream, key[0], key[1], 0)
