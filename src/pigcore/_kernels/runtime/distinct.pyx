"""Numbering the distinct values of a column, in the order in which they first appear.

Each function returns a 32-bit code for every row, and an array of the values that the codes stand
for. Values are told apart by their bytes, so the caller must deal with NaN and with -0.0.
"""

cimport numpy as cnp
from cpython.dict cimport PyDict_GetItemWithError
from cpython.pycapsule cimport PyCapsule_GetPointer
from cpython.ref cimport PyObject
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.stdint cimport int32_t, int64_t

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
from pigcore._kernels.runtime.codes cimport check_at
from pigcore._kernels.runtime.hash_table cimport (
    KEYS_IN_BLOCK,
    WORD,
    Key,
    Record,
    Table,
    new_table,
    number_block,
    record_size,
    release,
)
from pigcore._kernels.runtime.interrupt cimport checkpoint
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


cdef int check_block(int status, int64_t *work) except -1 nogil:
    """Raise an error if the table could not take a block, and now and then check for Ctrl-C."""
    if status < 0:
        with gil:
            raise MemoryError("The column has too many distinct values to number them.")
    return checkpoint(work, 16 * KEYS_IN_BLOCK)


def number_items(cnp.ndarray values):
    """Number a vector of any type of fixed width: numbers, times, or NumPy's text."""
    cdef int64_t k, count, start = 0, work = 0, n = len(values)
    cdef int64_t size = cnp.PyArray_ITEMSIZE(values), stride = cnp.PyArray_STRIDE(values, 0)
    cdef const char *data = cnp.PyArray_BYTES(values)
    cdef Key keys[KEYS_IN_BLOCK]
    cdef Table table = new_table(size <= WORD)
    codes = np.empty(n, np.int32)
    cdef int32_t *code = <int32_t *>packed(codes, cnp.NPY_INT32)
    try:
        with nogil:
            while start < n:
                count = min(n - start, <int64_t>KEYS_IN_BLOCK)
                for k in range(count):
                    keys[k] = Key(data + (start + k) * stride, size)
                check_block(number_block(&table, keys, count, code + start), &work)
                start += count
    finally:
        release(&table)
    return codes, values[first_rows(codes, table.count)]


def number_strings(cnp.ndarray values):
    """Number a vector of NumPy's variable-width strings. Its missing value gets a code too."""
    cdef int64_t k, count, start = 0, work = 0, n = len(values)
    cdef int64_t stride = cnp.PyArray_STRIDE(values, 0)
    cdef const char *data = cnp.PyArray_BYTES(values)
    cdef PyArray_StringDTypeObject *dtype = <PyArray_StringDTypeObject *>cnp.PyArray_DESCR(values)
    cdef npy_string_allocator *allocator
    cdef Key keys[KEYS_IN_BLOCK]
    cdef Table table = new_table(False)
    cdef int status
    codes = np.empty(n, np.int32)
    cdef int32_t *code = <int32_t *>packed(codes, cnp.NPY_INT32)
    try:
        with nogil:
            while start < n:
                count = min(n - start, <int64_t>KEYS_IN_BLOCK)
                # The allocator is a lock, which must not be held while waiting for the GIL.
                allocator = NpyString_acquire_allocator(dtype)
                for k in range(count):
                    keys[k] = string_key(allocator, data + (start + k) * stride)
                status = number_block(&table, keys, count, code + start)
                NpyString_release_allocator(allocator)
                check_block(status, &work)
                start += count
    finally:
        release(&table)
    return codes, values[first_rows(codes, table.count)]


cdef Key string_key(npy_string_allocator *allocator, const char *item) noexcept nogil:
    cdef npy_static_string text
    if NpyString_load(allocator, <const npy_packed_static_string *>item, &text):
        return Key(b"\xff", 1)  # the missing value, as a byte that no UTF-8 text holds
    return text_key(text.buf, text.size)


cdef inline Key text_key(const char *data, int64_t size) noexcept nogil:
    """Empty text may have no address, and yet it is not missing."""
    return Key(data, size) if size else Key(b"", 0)


cdef Layout layout_of(ArrowArrayStream *stream) except *:
    cdef ArrowSchema schema
    if stream.get_schema(stream, &schema):
        raise ValueError("The Arrow stream of the column has no schema.")
    cdef bytes name = schema.format
    schema.release(&schema)
    return {b"u": OFFSETS_32, b"U": OFFSETS_64, b"vu": VIEWS}[name]


cdef int number_chunk(
    Table *table, const ArrowArray *chunk, Layout layout, int32_t *codes, int64_t *work
) except -1 nogil:
    cdef int64_t k, size, count, start = 0
    cdef const char *text
    cdef Key keys[KEYS_IN_BLOCK]
    while start < chunk.length:
        count = min(chunk.length - start, <int64_t>KEYS_IN_BLOCK)
        for k in range(count):
            if is_null(chunk, start + k):
                keys[k] = Key(NULL, 0)
            else:
                text = text_at(chunk, layout, start + k, &size)
                keys[k] = text_key(text, size)
        check_block(number_block(table, keys, count, codes + start), work)
        start += count
    return 0


cdef object texts_of(const Table *table):
    cdef const Record *record
    cdef int64_t k, offset = 0
    cdef list texts = []
    for k in range(table.count):
        record = <Record *>(table.records + offset)
        texts.append(PyUnicode_DecodeUTF8(<const char *>(record + 1), record.size, NULL))
        offset += record_size(record.size)
        check_at(k)
    return np.fromiter(texts, object, table.count)


def number_arrow_text(capsule, int64_t n):
    """Number the `n` rows of text in the capsule of an Arrow stream. A null gets the code -1."""
    cdef ArrowArrayStream *stream = <ArrowArrayStream *>PyCapsule_GetPointer(
        capsule, "arrow_array_stream"
    )
    cdef Layout layout = layout_of(stream)
    cdef ArrowArray chunk
    cdef Table table = new_table(False)
    cdef int64_t start = 0, work = 0
    codes = np.empty(n, np.int32)
    cdef int32_t *code = <int32_t *>packed(codes, cnp.NPY_INT32)
    try:
        while start < n:
            if stream.get_next(stream, &chunk) or chunk.release == NULL:
                raise ValueError("The Arrow stream of the column ended before its last row.")
            try:
                chunk.length = min(chunk.length, n - start)
                with nogil:
                    number_chunk(&table, &chunk, layout, code + start, &work)
                start += chunk.length
            finally:
                chunk.release(&chunk)
        return codes, texts_of(&table)
    finally:
        release(&table)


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
