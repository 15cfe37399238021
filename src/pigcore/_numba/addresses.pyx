"""The addresses of the C functions that Numba calls, by name, and the texts that it needs of C."""

include "pigcore/_kernels/runtime/follow_isa.pxi"

cdef extern from "shims.h":
    ctypedef struct pc_named_function:
        const char *name
        void (*function)()

    const pc_named_function SHIMS[]
    const pc_named_function OWN_ENTRIES[]
    enum: N_SHIMS, N_OWN_ENTRIES

    const char *pigcore_status_message(int status)


cdef dict by_name(const pc_named_function *entries, int count):
    return {entries[k].name.decode(): <size_t>entries[k].function for k in range(count)}


ADDRESSES = by_name(SHIMS, N_SHIMS) | by_name(OWN_ENTRIES, N_OWN_ENTRIES)


def message_of(int status):
    return pigcore_status_message(status).decode()
