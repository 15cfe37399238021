# Reading text through Arrow's C stream interface, which polars and pyarrow both export.
# The layout of these structs is fixed by the interface, so no Arrow library is needed.

from libc.stdint cimport int32_t, int64_t, uint8_t


cdef struct ArrowSchema:
    const char *format
    const char *name
    const char *metadata
    int64_t flags, n_children
    void *children
    void *dictionary
    void (*release)(ArrowSchema *) noexcept nogil
    void *private_data

cdef struct ArrowArray:
    int64_t length, null_count, offset, n_buffers, n_children
    const char **buffers
    void *children
    void *dictionary
    void (*release)(ArrowArray *) noexcept nogil
    void *private_data

cdef struct ArrowArrayStream:
    int (*get_schema)(ArrowArrayStream *, ArrowSchema *) noexcept nogil
    int (*get_next)(ArrowArrayStream *, ArrowArray *) noexcept nogil
    const char *(*get_last_error)(ArrowArrayStream *) noexcept nogil
    void (*release)(ArrowArrayStream *) noexcept nogil
    void *private_data

# A row of a string view. Short text lies in the view itself, from `prefix` on.
cdef struct View:
    int32_t size
    char prefix[4]
    int32_t buffer, offset

cdef enum:
    MAX_INLINE_TEXT = 12

cdef enum Layout:
    OFFSETS_32
    OFFSETS_64
    VIEWS


cdef inline bint is_null(const ArrowArray *chunk, int64_t row) noexcept nogil:
    cdef const uint8_t *validity = <const uint8_t *>chunk.buffers[0]
    row += chunk.offset
    return validity != NULL and not validity[row >> 3] >> (row & 7) & 1


cdef inline const char *text_at(
    const ArrowArray *chunk, Layout layout, int64_t row, int64_t *size
) noexcept nogil:
    """The UTF-8 bytes of a row that is not null. Their number is written to `size`."""
    cdef const int32_t *narrow
    cdef const int64_t *wide
    cdef const View *view
    row += chunk.offset
    if layout == OFFSETS_32:
        narrow = <const int32_t *>chunk.buffers[1] + row
        size[0] = narrow[1] - narrow[0]
        return chunk.buffers[2] + narrow[0]
    if layout == OFFSETS_64:
        wide = <const int64_t *>chunk.buffers[1] + row
        size[0] = wide[1] - wide[0]
        return chunk.buffers[2] + wide[0]
    view = <const View *>chunk.buffers[1] + row
    size[0] = view.size
    if view.size <= MAX_INLINE_TEXT:
        return <const char *>view + sizeof(int32_t)
    return chunk.buffers[2 + view.buffer] + view.offset
