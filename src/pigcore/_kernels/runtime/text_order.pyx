"""Integers that sort as some texts do, since NumPy sorts integers many times faster."""

cimport numpy as cnp
from libc.stdint cimport int64_t, uint64_t

from numpy import empty, uint64

from pigcore._kernels.runtime.codes cimport check_at
from pigcore._kernels.runtime.samples cimport packed

cnp.import_array()

cdef enum:
    MAX_POSITIONS = 256
    KEY_BYTES = 8
    MAX_BYTE = 255


cdef inline uint64_t character(str text, Py_ssize_t position):
    if position >= len(text):
        return 0
    cdef Py_UCS4 found = text[position]
    return found


cdef int varying_positions(list texts, int *positions) except -1:
    """Write the first few positions at which the texts do not all agree, and return how many."""
    cdef bint varies[MAX_POSITIONS]
    cdef str text, first = texts[0]
    cdef int64_t k
    cdef int position, count = 0
    for position in range(MAX_POSITIONS):
        varies[position] = False
    for k, text in enumerate(texts):
        for position in range(min(max(len(text), len(first)), <Py_ssize_t>MAX_POSITIONS)):
            varies[position] |= character(text, position) != character(first, position)
        check_at(k)
    for position in range(MAX_POSITIONS):
        if varies[position] and count < KEY_BYTES:
            positions[count] = position
            count += 1
    return count


def sort_keys(list texts):
    """A key for each of one or more texts. A text with a lower key comes first, but keys may tie.

    A key has a byte for each of the first positions at which the texts differ. A character too
    large for a byte ends the key, since what follows it no longer decides the order.
    """
    cdef int positions[KEY_BYTES]
    cdef int j, count = varying_positions(texts, positions)
    cdef int64_t k
    cdef uint64_t byte
    cdef str text
    found = empty(len(texts), uint64)
    cdef uint64_t *keys = <uint64_t *>packed(found, cnp.NPY_UINT64)
    for k, text in enumerate(texts):
        keys[k] = byte = 0
        for j in range(count):
            if byte < MAX_BYTE:
                byte = min(character(text, positions[j]), <uint64_t>MAX_BYTE)
            keys[k] = keys[k] << 8 | byte
        check_at(k)
    return found
