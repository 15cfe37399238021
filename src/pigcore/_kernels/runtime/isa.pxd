cdef void *shared_choice() noexcept nogil
