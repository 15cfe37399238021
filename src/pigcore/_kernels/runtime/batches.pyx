"""Running a compiled function on each row of a batch: the one way from Python to a procedure.

A call takes `Samples`, numbers and arrays, whose batch shapes broadcast. It returns a tuple of
arrays with that shape in front, or of Python scalars if the shape is (). A row with an empty sample
is skipped, and gives NaN, 0 or False.
"""

import re

import numpy as np

from pigcore._kernels.runtime.threads import BLOCK_COST, run_blocks

cimport cython
cimport numpy as cnp
from libc.math cimport NAN
from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc

from pigcore._kernels.runtime.interrupt cimport checkpoint
from pigcore._kernels.runtime.samples cimport (
    Rows,
    Samples,
    first_sample,
    is_number,
    pc_gather,
    pc_is_packed,
    pc_packed_sample,
    row_address,
    rows_of,
)

include "pigcore/_kernels/runtime/follow_isa.pxi"

cnp.import_array()

cdef enum:
    MAX_OUTPUTS = 20
    PER_SAMPLE = -1
    PER_PART = -2
    MAX_PACKED = 1 << 16  # A longer sample is converted in chunks, on every pass over it.

cdef struct Output:
    int type_number, ndim
    cnp.npy_intp shape[2]

# A sample, or else a number. The number or the sample's size is `value` if `numbers` has no data.
cdef struct Input:
    bint is_sample
    pc_sample sample
    Rows values, numbers
    double value


cdef void *scratch(Row *row, size_t size) except NULL nogil:
    """Work space of `size` bytes, which lasts until the next request."""
    if size > row.scratch_size:
        free(row.scratch)
        row.scratch, row.scratch_size = malloc(size), size
        if row.scratch == NULL:
            with gil:
                raise MemoryError
    return row.scratch


@cython.final
@cython.freelist(4)
cdef class Call:
    """The inputs and outputs of one call. Threads call it on their blocks of rows."""

    cdef RowFunction function
    cdef Input *inputs
    cdef list arrays
    cdef int64_t n_inputs, n_samples, n_outputs, width, packed_length, cost
    cdef int64_t widths[MAX_OUTPUTS]
    cdef int type_numbers[MAX_OUTPUTS]
    cdef char *data[MAX_OUTPUTS]

    def __dealloc__(self):
        free(self.inputs)

    cdef Rows broadcast(self, value, tuple shape, int ndim) except *:
        if value.shape != shape:
            value = np.broadcast_to(value, shape)
        self.arrays.append(value)
        return rows_of(value, ndim)

    cdef int read(self, tuple arguments, tuple shape) except -1:
        cdef Input *item
        cdef Samples samples
        self.inputs = <Input *>malloc(len(arguments) * sizeof(Input))
        if self.inputs == NULL:
            raise MemoryError
        for value in arguments:
            item, self.n_inputs = self.inputs + self.n_inputs, self.n_inputs + 1
            item.is_sample, item.numbers.data = type(value) is Samples, NULL
            if item.is_sample:
                samples = value
                item.sample, item.values = first_sample(samples.values), rows_of(samples.values, 0)
                if shape:
                    item.values = self.broadcast(
                        samples.values, (*shape, samples.length), len(shape)
                    )
                self.n_samples += 1
                self.cost += samples.length
                self.packed_length += samples.length if samples.length <= MAX_PACKED else 0
                value = samples.sizes
            if shape and not is_number(value):
                item.numbers = self.broadcast(np.asarray(value, float), shape, len(shape))
            else:
                item.value = value
        return 0

    cdef void load(
        self, int64_t index, pc_sample *samples, double *numbers, double *packed
    ) noexcept nogil:
        cdef const Input *item
        cdef int64_t k, position
        cdef double value
        for k in range(self.n_inputs):
            item = self.inputs + k
            value = item.value
            if item.numbers.data != NULL:
                value = (<double *>row_address(&item.numbers, index))[0]
            if not item.is_sample:
                numbers[0] = value
                numbers += 1
                continue
            samples[0] = item.sample
            samples.data, samples.n = row_address(&item.values, index), <int64_t>value
            if not pc_is_packed(samples) and samples.length <= MAX_PACKED:
                position = 0
                pc_gather(samples, &position, samples.n, packed)
                samples[0] = pc_packed_sample(packed, samples.n)
                packed += samples.n
            samples += 1

    cdef void store(self, int64_t index, const double *out) noexcept nogil:
        cdef int64_t k, j
        for k in range(self.n_outputs):
            for j in range(index * self.widths[k], (index + 1) * self.widths[k]):
                if self.type_numbers[k] == cnp.NPY_INT64:
                    (<int64_t *>self.data[k])[j] = <int64_t>out[0]
                elif self.type_numbers[k] == cnp.NPY_BOOL:
                    self.data[k][j] = out[0] != 0
                else:
                    (<double *>self.data[k])[j] = out[0]
                out += 1

    cdef bint skip_if_empty(self, const pc_sample *samples, double *out) noexcept nogil:
        cdef int64_t k, j, empty = 0
        for k in range(self.n_samples):
            empty += samples[k].n == 0
        for k in range(self.n_outputs if empty else 0):
            for j in range(self.widths[k]):
                out[j] = NAN if self.type_numbers[k] == cnp.NPY_DOUBLE else 0
            out += self.widths[k]
        return empty > 0

    cdef int run(self, int64_t start, int64_t stop) except -1 nogil:
        cdef int64_t index, doubles = self.n_inputs + self.width + self.packed_length
        cdef pc_sample *samples = <pc_sample *>malloc(
            self.n_samples * sizeof(pc_sample) + doubles * sizeof(double)
        )
        if samples == NULL:
            with gil:
                raise MemoryError
        cdef double *numbers = <double *>(samples + self.n_samples)
        cdef double *out = numbers + self.n_inputs
        cdef Row row = Row(
            samples, numbers, self.n_samples, self.n_inputs - self.n_samples, 0, NULL, 0
        )
        try:
            for index in range(start, stop):
                self.load(index, samples, numbers, out + self.width)
                if not self.skip_if_empty(samples, out):
                    self.function(&row, out)
                self.store(index, out)
                checkpoint(&row.work, self.cost)
        finally:
            free(row.scratch)
            free(samples)
        return 0

    def __call__(self, rows):
        cdef int64_t start = rows.start, stop = rows.stop
        with nogil:
            self.run(start, stop)


cdef tuple batch_shape(tuple arguments):
    cdef tuple shape = (), other
    for value in arguments:
        if not is_number(value):
            other = (<Samples>value).shape if type(value) is Samples else shape_of(value)
            if other and other != shape:
                shape = np.broadcast_shapes(shape, other) if shape else other
    return shape


cdef tuple shape_of(value):
    return () if type(value) is bool else np.shape(value)


cdef union Scalar:
    double real
    int64_t whole
    char flag


@cython.final
cdef class RowKernel:
    """Call it with its arguments, the `threads` to use, a factor on its `cost`, and any `parts`."""

    cdef RowFunction function
    cdef Output outputs[MAX_OUTPUTS]
    cdef int64_t n_outputs, cost

    cdef object allocate(self, Call call, int64_t k, tuple shape, int64_t parts):
        cdef cnp.npy_intp dims[66]
        cdef const Output *output = &self.outputs[k]
        cdef int axis, ndim = len(shape)
        for axis in range(ndim):
            dims[axis] = shape[axis]
        for axis in range(output.ndim):
            dims[ndim + axis] = output.shape[axis]
            if output.shape[axis] == PER_SAMPLE:
                dims[ndim + axis] = call.n_samples
            elif output.shape[axis] == PER_PART:
                dims[ndim + axis] = parts
            call.widths[k] *= dims[ndim + axis]
        array = cnp.PyArray_EMPTY(ndim + output.ndim, dims, output.type_number, 0)
        call.data[k] = cnp.PyArray_BYTES(array)
        return array

    def __call__(self, *arguments, int threads=1, int64_t cost=1, int64_t parts=0):
        cdef tuple shape = batch_shape(arguments)
        cdef Call call = Call.__new__(Call)
        cdef Scalar scalars[MAX_OUTPUTS]
        cdef list results = [None] * self.n_outputs
        cdef int64_t k, total = 1
        call.function, call.n_outputs, call.cost = self.function, self.n_outputs, 32
        call.arrays = [] if shape else None
        call.read(arguments, shape)
        call.cost *= self.cost * cost
        for k in range(self.n_outputs):
            call.type_numbers[k], call.widths[k] = self.outputs[k].type_number, 1
            call.data[k] = <char *>&scalars[k]
            if shape or self.outputs[k].ndim:
                results[k] = self.allocate(call, k, shape, parts)
            call.width += call.widths[k]
        for k in range(len(shape)):
            total *= <int64_t>shape[k]

        if threads > 1:
            run_blocks(call, total, max(1, 4 * BLOCK_COST // call.cost), threads)
        elif total * call.cost < 512:  # too short to repay releasing the GIL
            call.run(0, total)
        else:
            with nogil:
                call.run(0, total)

        for k in range(self.n_outputs):
            if results[k] is not None:
                continue
            if call.type_numbers[k] == cnp.NPY_INT64:
                results[k] = scalars[k].whole
            elif call.type_numbers[k] == cnp.NPY_BOOL:
                results[k] = scalars[k].flag != 0
            else:
                results[k] = scalars[k].real
        return tuple(results)


cdef object row_kernel(RowFunction function, str outputs, int64_t cost):
    """`outputs` lists what `function` writes, in order, as in "mean n:int ok:bool cov[2,2]".

    The side "samples" has one entry for each sample passed, and the side "parts" is set by the
    call. `cost` is the work for each value, in passes over it; a row counts as 32 values more than
    its samples have.
    """
    cdef RowKernel kernel = RowKernel()
    cdef Output *output
    types = {"": cnp.NPY_DOUBLE, "int": cnp.NPY_INT64, "bool": cnp.NPY_BOOL}
    named = {"samples": PER_SAMPLE, "parts": PER_PART}
    kernel.function, kernel.cost = function, cost
    for sides, kind in re.findall(r"\w+(?:\[(.+?)])?(?::(\w+))?", outputs):
        assert kernel.n_outputs < MAX_OUTPUTS
        output = &kernel.outputs[kernel.n_outputs]
        output.type_number = types[kind]
        for side in filter(None, sides.split(",")):
            output.shape[output.ndim] = named.get(side) or int(side)
            output.ndim += 1
        kernel.n_outputs += 1
    return kernel
