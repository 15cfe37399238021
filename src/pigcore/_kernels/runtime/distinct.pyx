"""Numbering the distinct values of a column, in the order in which they first appear.

Each function returns a 32-bit code for every row, and an array of the values that the codes stand
for. Values are told apart by their bytes, so the caller must deal with NaN and with -0.0.
"""

cimport cython
cimport numpy as cnp
from cpython.dict cimport PyDict_GetItemWithError
from cpython.pycapsule cimport PyCapsule_GetPointer
from cpython.ref cimport PyObject
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcmp, memcpy

import numpy as np

from pigcore._kernels.runtime.codes import first_rows

from pigcore._kernels.runtime.arrow cimport (
    OFFSETS_32,
    OFFSETS_64,
    VIEWS,
    ArrowArray,
    ArrowArrayStream,
    ArrowSchema,
    Layout,
    is_null,
    text_at,
)
from pigcore._kernels.runtime.codes cimport ROWS_PER_CHECK, check_at
from pigcore._kernels.runtime.interrupt cimport check_now
from pigcore._kernels.runtime.samples cimport packed

cnp.import_array()

cdef extern from "numpy/arrayobject.h" nogil:
    ctypedef struct PyArray_StringDTypeObject:
        pass

    ctypedef struct npy_string_allocator:
        pass

    ctypedef struct npy_packed_static_string:
        pass

    ctypedef struct npy_static_string:
        size_t size
        const char *buf

    npy_string_allocator *NpyString_acquire_allocator(const PyArray_StringDTypeObject *)
    void NpyString_release_allocator(npy_string_allocator *)
    int NpyString_load(
        npy_string_allocator *, const npy_packed_static_string *, npy_static_string *
    )

cdef enum:
    WORD = 8
    FIRST_BITS = 6
    # A table of up to 2**SPARSE_BITS slots stays in the cache. It is kept emptier than a larger one,
    # since the mispredicted branch of a collision is then most of the cost.
    SPARSE_BITS = 15

cdef struct Slot:
    uint64_t hash
    int64_t number  # the key's code plus 1, or 0 if the slot is empty


cdef inline uint64_t mixed(uint64_t word) noexcept nogil:
    """Spread every bit of a word to the high bits. No two words give the same result."""
    return (word ^ word >> 32) * 0x9E3779B97F4A7C15ULL  # 2**64 over the golden ratio


cdef inline uint64_t word_at(const char *data) noexcept nogil:
    cdef uint64_t word
    memcpy(&word, data, WORD)
    return word


cdef inline uint64_t hash_of(const char *data, int64_t size) noexcept nogil:
    """A hash of some bytes. Keys of one size, up to a word, never have the same hash."""
    cdef uint64_t found = 0
    cdef uint32_t head, tail
    cdef int64_t k
    if size >= WORD:
        for k in range((size - 1) // WORD):
            found = mixed(found ^ word_at(data + k * WORD))
        found ^= word_at(data + size - WORD)
    elif size >= 4:
        memcpy(&head, data, 4)
        memcpy(&tail, data + size - 4, 4)
        found = <uint64_t>head << 32 | tail
    else:
        for k in range(size):
            found = found << 8 | <unsigned char>data[k]
    return mixed(mixed(found) + size)


@cython.final
cdef class Table:
    """A hash table from bytes to codes, with linear probing.

    Key k is copied to `keys`, from ``starts[k]`` to ``starts[k + 1]``. A method that returns -1 has
    run out of memory or of codes. It raises nothing, so that its caller can first release a lock.
    """

    cdef Slot *slots
    cdef int64_t *starts
    cdef char *keys
    cdef int64_t count, max_count, key_room
    cdef int bits

    def __cinit__(self):
        if self.resize(FIRST_BITS) < 0:
            raise MemoryError
        self.starts[0] = 0

    def __dealloc__(self):
        free(self.slots)
        free(self.starts)
        free(self.keys)

    cdef int resize(self, int bits) noexcept nogil:
        cdef int64_t k, place, size = <int64_t>1 << bits
        cdef int64_t max_count = size // (8 if bits < SPARSE_BITS else 2)
        cdef int64_t *starts = <int64_t *>realloc(self.starts, (max_count + 1) * sizeof(int64_t))
        if starts == NULL:
            return -1
        self.starts = starts
        cdef Slot *slots = <Slot *>calloc(size, sizeof(Slot))
        if slots == NULL:
            return -1
        for k in range(<int64_t>1 << self.bits if self.slots else 0):
            if self.slots[k].number:
                place = self.slots[k].hash >> (64 - bits)
                while slots[place].number:
                    place = (place + 1) & (size - 1)
                slots[place] = self.slots[k]
        free(self.slots)
        self.slots, self.bits, self.max_count = slots, bits, max_count
        return 0

    cdef int32_t add(self, Slot *slot, uint64_t hash, const char *key, int64_t size) noexcept nogil:
        cdef int64_t start = self.starts[self.count]
        cdef char *keys
        if start + size >= self.key_room:
            self.key_room = 2 * (start + size) + 256
            keys = <char *>realloc(self.keys, self.key_room)
            if keys == NULL:
                return -1
            self.keys = keys
        memcpy(self.keys + start, key, size)
        self.count += 1
        self.starts[self.count] = start + size
        slot[0] = Slot(hash, self.count)
        if self.count == INT32_MAX:
            return -1
        if self.count == self.max_count and self.resize(self.bits + 1) < 0:
            return -1
        return self.count - 1

    cdef inline bint holds(self, int64_t code, const char *key, int64_t size) noexcept nogil:
        cdef int64_t start = self.starts[code]
        if self.starts[code + 1] - start != size:
            return False
        return size <= WORD or memcmp(self.keys + start, key, size) == 0

    cdef inline int32_t code_of(self, const char *key, int64_t size, bint is_word) noexcept nogil:
        """The code of a key, which is added if it is new.

        `is_word` says that every key has this size, of at most a word. The hash then settles it.
        """
        cdef uint64_t hash = hash_of(key, size)
        cdef int64_t place = hash >> (64 - self.bits)
        cdef Slot *slot = self.slots + place
        while slot.number:
            if slot.hash == hash and (is_word or self.holds(slot.number - 1, key, size)):
                return slot.number - 1
            place = (place + 1) & ((<int64_t>1 << self.bits) - 1)
            slot = self.slots + place
        return self.add(slot, hash, key, size)


cdef int refuse_size() except -1 nogil:
    with gil:
        raise MemoryError("The column has too many distinct values to number them.")


def number_items(cnp.ndarray values):
    """Number a vector of any type of fixed width: numbers, dates, or NumPy's text."""
    cdef int64_t row, n = len(values)
    cdef int64_t size = cnp.PyArray_ITEMSIZE(values), stride = cnp.PyArray_STRIDE(values, 0)
    cdef const char *data = cnp.PyArray_BYTES(values)
    cdef Table table = Table()
    codes = np.empty(n, np.int32)
    cdef int32_t *code = <int32_t *>packed(codes, cnp.NPY_INT32)
    with nogil:
        for row in range(n):
            code[row] = table.code_of(data + row * stride, size, size <= WORD)
            if code[row] < 0:
                refuse_size()
            check_at(row)
    return codes, values[first_rows(codes, table.count)]


def number_strings(cnp.ndarray values):
    """Number a vector of NumPy's variable-width strings. Its missing value gets a code too."""
    cdef int64_t row, start = 0, n = len(values), stride = cnp.PyArray_STRIDE(values, 0)
    cdef const char *data = cnp.PyArray_BYTES(values)
    cdef PyArray_StringDTypeObject *dtype = <PyArray_StringDTypeObject *>cnp.PyArray_DESCR(values)
    cdef npy_string_allocator *allocator
    cdef npy_static_string text
    cdef Table table = Table()
    codes = np.empty(n, np.int32)
    cdef int32_t *code = <int32_t *>packed(codes, cnp.NPY_INT32)
    cdef int32_t found = 0
    with nogil:
        while start < n:
            # The allocator is a lock, which must not be held while waiting for the GIL.
            allocator = NpyString_acquire_allocator(dtype)
            for row in range(start, min(n, start + <int64_t>ROWS_PER_CHECK)):
                if NpyString_load(
                    allocator, <const npy_packed_static_string *>(data + row * stride), &text
                ):
                    text = npy_static_string(1, b"\xff")  # which no UTF-8 text holds
                found = code[row] = table.code_of(text.buf, text.size, False)
                if found < 0:
                    break
            NpyString_release_allocator(allocator)
            if found < 0:
                refuse_size()
            check_now()
            start += ROWS_PER_CHECK
    return codes, values[first_rows(codes, table.count)]


cdef Layout layout_of(ArrowArrayStream *stream) except *:
    cdef ArrowSchema schema
    if stream.get_schema(stream, &schema):
        raise ValueError("The Arrow stream of the column has no schema.")
    cdef bytes name = schema.format
    schema.release(&schema)
    return {b"u": OFFSETS_32, b"U": OFFSETS_64, b"vu": VIEWS}[name]


cdef int number_chunk(
    Table table, const ArrowArray *chunk, Layout layout, int64_t start, int32_t *code
) except -1 nogil:
    cdef int64_t row, size
    cdef const char *text
    for row in range(chunk.length):
        if is_null(chunk, row):
            code[start + row] = -1
        else:
            text = text_at(chunk, layout, row, &size)
            code[start + row] = table.code_of(text, size, False)
            if code[start + row] < 0:
                refuse_size()
        check_at(start + row)
    return 0


def number_arrow_text(capsule, int64_t n):
    """Number the `n` rows of text in the capsule of an Arrow stream. A null gets the code -1."""
    cdef ArrowArrayStream *stream = <ArrowArrayStream *>PyCapsule_GetPointer(
        capsule, "arrow_array_stream"
    )
    cdef Layout layout = layout_of(stream)
    cdef ArrowArray chunk
    cdef Table table = Table()
    cdef int64_t k, start = 0
    codes = np.empty(n, np.int32)
    cdef int32_t *code = <int32_t *>packed(codes, cnp.NPY_INT32)
    while start < n:
        if stream.get_next(stream, &chunk) or chunk.release == NULL:
            raise ValueError("The Arrow stream of the column ended before its last row.")
        try:
            chunk.length = min(chunk.length, n - start)
            with nogil:
                number_chunk(table, &chunk, layout, start, code)
            start += chunk.length
        finally:
            chunk.release(&chunk)
    cdef list texts = []
    for k in range(table.count):
        start = table.starts[k]
        texts.append(PyUnicode_DecodeUTF8(table.keys + start, table.starts[k + 1] - start, NULL))
        check_at(k)
    return codes, np.fromiter(texts, object, table.count)


cdef bint is_missing(key) except -1:
    """Whether a key is None, pandas' NA, or differs from itself, as NaN and NaT do."""
    if isinstance(key, str):
        return False
    return key is None or type(key).__name__ == "NAType" or not key == key


def number_objects(cnp.ndarray values, masked):
    """Number a vector of Python objects, by Python's equality.

    A missing value gets the code -1, as does the object `masked`, which need not have a hash.
    """
    cdef int64_t row, n = len(values), stride = cnp.PyArray_STRIDE(values, 0)
    cdef const char *data = cnp.PyArray_BYTES(values)
    cdef PyObject *known
    cdef dict places = {}
    codes = np.empty(n, np.int32)
    cdef int32_t *code = <int32_t *>packed(codes, cnp.NPY_INT32)
    for row in range(n):
        key = cnp.PyArray_GETITEM(values, <void *>(data + row * stride))
        known = NULL if key is masked else PyDict_GetItemWithError(places, key)
        if known:
            code[row] = <object>known
        elif key is masked or is_missing(key):
            code[row] = -1
        else:
            code[row] = len(places)
            places[key] = code[row]
        check_at(row)
    return codes, np.fromiter(places, object, len(places))
