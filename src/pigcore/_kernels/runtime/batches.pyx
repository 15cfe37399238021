"""Running compiled functions on the rows of a batch: the one way from Python to a procedure.

A call takes `Samples`, numbers and arrays, whose batch shapes broadcast. A row is one element of
the broadcast batch: a sample from each `Samples`, and a number from each other argument. The call
returns its outputs by name, as arrays with the batch shape in front, or as Python scalars if the
shape is (). A row with an empty sample is skipped, and gives NaN, 0 or False.

Rows are taken in blocks. If their samples are short, a kernel's lane function takes the whole
block, with a sample in each vector lane. The kernel's row function takes the remaining rows, one at
a time. Which of the two a row goes to depends on that row alone, and so does its result.

For the shortest samples, moving the data costs more than the arithmetic. So a block of
`unchecked_samples` is checked once it is in the lanes, and a lane function may write its results
straight into the output arrays.
"""

import re
import sys
from types import SimpleNamespace

import numpy as np

from pigcore._kernels.runtime.threads import BLOCK_COST, run_blocks

cimport cython
cimport numpy as cnp
from cpython.ref cimport PyObject
from libc.math cimport NAN
from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc

from pigcore._kernels.runtime.calls cimport (
    Options,
    Sharing,
    finish_row,
    pc_call,
    pc_clear_memo,
    pc_memo,
)
from pigcore._kernels.runtime.interrupt cimport checkpoint, pc_checkpoints
from pigcore._kernels.runtime.lanes cimport (
    PC_BLOCK,
    PC_MAX_LANE_SIZE,
    cache_aligned,
    every_lane,
    has_lane,
    pigcore__count_usable,
)
from pigcore._kernels.runtime.outputs cimport Output, convert_column, store
from pigcore._kernels.runtime.reader cimport (
    pc_is_packed,
    pc_packed_sample,
    pc_sample,
    pigcore__gather,
)
from pigcore._kernels.runtime.samples cimport (
    Rows,
    Samples,
    first_sample,
    is_number,
    packed,
    rows_of,
    with_attributes,
)
from pigcore._kernels.runtime.sources cimport (
    BlockRows,
    Column,
    Source,
    fill_lanes,
    load_numbers,
    number_at,
    row_at,
    sample_at,
)

include "pigcore/_kernels/runtime/follow_isa.pxi"

cnp.import_array()

cdef type namespace_type = SimpleNamespace
cdef Options DEFAULT_OPTIONS = Options()

cdef enum:
    MAX_OUTPUTS = 32
    MAX_FIELDS = 64
    PER_SAMPLE = -1  # This and PER_PART stand for the length of an axis that the call sets.
    PER_PART = -2
    MAX_PACKED = 1 << 16  # A longer sample is converted in chunks, on every pass over it.
    MAX_BLOCK_OUTPUT = 1 << 13  # Rows with more outputs than this go in smaller blocks.
    MIN_SHARED_OUTPUT = 1 << 15  # From this many values, a call's outputs share one allocation.

# One thread's work space.
cdef struct Space:
    Row row
    pc_call call
    pc_memo memo
    Sharing sharing
    pc_sample *samples
    pc_lanes *lanes
    BlockRows rows
    double *arguments
    double *out
    double *packed
    double **columns  # where a lane function writes each field, or NULL if it writes structs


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
    """The inputs and outputs of one call. Threads call it on their share of the rows."""

    cdef RowFunction function
    cdef LaneFunction in_lanes
    cdef Source *sources
    cdef Column *columns
    cdef Output outputs[MAX_OUTPUTS]
    cdef Options options
    cdef list arrays
    cdef Samples unchecked  # the samples that the lanes must check, or None
    cdef bint by_columns
    cdef const int64_t *order  # the order to take the rows in, or NULL
    cdef int64_t n_samples, n_arguments, n_outputs, width, packed_length, cost, total

    def __dealloc__(self):
        free(self.sources)

    cdef Rows broadcast(self, value, tuple shape, int ndim) except *:
        if value.shape != shape:
            value = np.broadcast_to(value, shape)
        self.arrays.append(value)
        return rows_of(value, ndim)

    cdef int read_column(self, value, tuple shape, Column *column) except -1:
        if shape and not (is_number(value) or type(value) is bool):
            column.rows = self.broadcast(np.asarray(value, float), shape, len(shape))
        else:
            column.rows.data, column.value = NULL, value
        return 0

    cdef int read_source(self, Samples samples, tuple shape, Source *source) except -1:
        source.sample, source.values = first_sample(samples.values), rows_of(samples.values, 0)
        self.read_column(samples.sizes, shape, &source.sizes)
        if samples.starts is not None:
            self.read_column(samples.starts, shape, &source.starts)
            self.read_column(samples.lengths, shape, &source.lengths)
        else:
            source.starts.rows.data = source.lengths.rows.data = NULL
            source.starts.value, source.lengths.value = 0, samples.length
            if shape:
                source.values = self.broadcast(samples.values, (*shape, samples.length), len(shape))
        self.cost += samples.mean_length
        self.packed_length += min(samples.length, <int64_t>MAX_PACKED)
        return 0

    cdef int read(self, tuple arguments, tuple shape) except -1:
        self.sources = <Source *>malloc(len(arguments) * (sizeof(Source) + sizeof(Column)))
        if self.sources == NULL:
            raise MemoryError
        self.columns = <Column *>(self.sources + len(arguments))
        for value in arguments:
            if type(value) is Samples:
                self.read_source(value, shape, self.sources + self.n_samples)
                self.n_samples += 1
            else:
                self.read_column(value, shape, self.columns + self.n_arguments)
                self.n_arguments += 1
        return 0

    cdef int take_pending_checks(self, tuple arguments) except -1:
        """Leave a pending check to the lanes if every row passes through them, or else run it."""
        for value in arguments:
            if type(value) is Samples and (<Samples>value).pending_check is not None:
                if self.in_lanes != NULL and self.n_samples == 1:
                    self.unchecked = value
                else:
                    (<Samples>value).pending_check()
        return 0

    cdef int sort_by_size(self, tuple arguments, tuple shape) except -1:
        """Bring together the rows whose samples have the same sizes, so that they share blocks."""
        keys = [
            np.broadcast_to(np.minimum(sizes, PC_MAX_LANE_SIZE + 1), shape).astype(np.uint8)
            for sizes in [(<Samples>value).sizes for value in arguments if type(value) is Samples]
            if not is_number(sizes)
        ]
        if keys:
            order = np.lexsort([key.ravel() for key in keys]).astype(np.int64, copy=False)
            self.order = <int64_t *>packed(order, cnp.NPY_INT64)
            self.arrays.append(order)
        return 0

    cdef BlockRows choose_rows(self, int64_t start, int64_t count) noexcept nogil:
        """The next block's rows, of which there are at most `count`.

        If the rows are sorted by size, the block ends where a sample size changes.
        """
        cdef const Column *sizes
        cdef int64_t j, k
        if self.order == NULL:
            return BlockRows(start, count, NULL)
        cdef const int64_t *listed = self.order + start
        for k in range(count):
            for j in range(self.n_samples):
                sizes = &self.sources[j].sizes
                if number_at(sizes, listed[k]) != number_at(sizes, listed[0]):
                    return BlockRows(listed[0], k, listed)
        return BlockRows(listed[0], count, listed)

    cdef void load_arguments(self, Space *space) noexcept nogil:
        """Load the arguments that vary by row. `lay_out` has written the constant ones."""
        cdef int64_t j, step = self.n_arguments
        for j in range(step):
            if self.columns[j].rows.data:
                load_numbers(&self.columns[j].rows, &space.rows, space.arguments + j, step)

    cdef void store_outputs(self, const Space *space) noexcept nogil:
        cdef int64_t j, k, count = space.rows.count, width = self.width
        cdef int64_t run = 1 if self.order else count  # consecutive rows stored at once
        for j in range(self.n_outputs):
            k = 0
            while k < count:
                store(&self.outputs[j], row_at(&space.rows, k), run, space.out + k * width, width)
                k += run

    cdef void point_columns(self, Space *space) noexcept nogil:
        """Point the columns of the real outputs at the block's rows in their arrays."""
        cdef const Output *output
        cdef int64_t j, k
        for j in range(self.n_outputs):
            output = &self.outputs[j]
            for k in range(output.size if output.type_number == cnp.NPY_DOUBLE else 0):
                space.columns[output.place + k] = (
                    <double *>output.data + k * self.total + space.rows.first
                )

    cdef void store_columns(self, const Space *space, pc_lane_set unfinished) noexcept nogil:
        """Copy the row function's results to the columns, and convert the integers and flags."""
        cdef const Output *output
        cdef int64_t j, k
        cdef BlockRows rows = space.rows
        for k in range(rows.count if unfinished else 0):
            for j in range(self.width if has_lane(unfinished, k) else 0):
                if space.columns[j]:
                    space.columns[j][k] = space.out[k * self.width + j]
        for j in range(self.n_outputs):
            output = &self.outputs[j]
            if output.type_number != cnp.NPY_DOUBLE:
                convert_column(output, rows.first, rows.count, space.columns[output.place])

    cdef int check_lanes(self, const pc_lanes *lanes) except -1 nogil:
        cdef double counts[PC_BLOCK]
        if not pigcore__count_usable(lanes, self.unchecked.low, self.unchecked.high, counts):
            with gil:
                self.unchecked.pending_check()
        return 0

    cdef int run_lanes(self, Space *space, pc_lane_set *unfinished) except -1 nogil:
        cdef int64_t k
        cdef double size
        unfinished[0] = every_lane()
        for k in range(self.n_samples):
            size = number_at(&self.sources[k].sizes, space.rows.first)
            if not 0 < size <= <int>PC_MAX_LANE_SIZE:
                return 0
        for k in range(self.n_samples):
            fill_lanes(self.sources + k, &space.rows, space.lanes + k)
        if self.unchecked is not None:
            self.check_lanes(space.lanes)
        cdef Block block = Block(
            space.lanes, space.arguments, space.out, space.columns, space.rows.count,
            self.n_samples, self.n_arguments, self.width, &space.call,
        )
        unfinished[0] = self.in_lanes(&block)
        return 0

    cdef void blank(self, double *out) noexcept nogil:
        cdef const Output *output
        cdef int64_t j, k
        for k in range(self.n_outputs):
            output = &self.outputs[k]
            for j in range(output.size):
                out[output.place + j] = NAN if output.type_number == cnp.NPY_DOUBLE else 0

    cdef int run_row(self, Space *space, int64_t lane) except -1 nogil:
        cdef double *copy = space.packed
        cdef pc_sample *sample
        cdef int64_t k, position, work = 0
        for k in range(self.n_samples):
            sample, position = space.samples + k, 0
            sample[0] = sample_at(self.sources + k, row_at(&space.rows, lane))
            if sample.n == 0:
                self.blank(space.out + lane * self.width)
                return 0
            if not pc_is_packed(sample) and sample.length <= MAX_PACKED:
                pigcore__gather(sample, &position, sample.n, copy)
                sample[0] = pc_packed_sample(copy, sample.n)
                copy += sample.n
            work += sample.n
        space.row.arguments = space.arguments + lane * self.n_arguments
        space.row.out = space.out + lane * self.width
        space.call.row = row_at(&space.rows, lane)
        self.function(&space.row)
        return checkpoint(&space.row.work, max(self.cost, work))

    cdef int lay_out(self, Space *space, int64_t capacity) except -1 nogil:
        """Allocate the work space for blocks of `capacity` rows, and write what is constant in it.

        The space is one allocation, which is released by freeing `space.samples`.
        """
        cdef int64_t j, k, room, n = self.n_samples
        cdef int64_t doubles = capacity * (self.n_arguments + self.width) + self.packed_length
        cdef int64_t lane_rows = PC_BLOCK if self.in_lanes else 0
        cdef int64_t n_columns = self.width if self.by_columns else 0
        doubles += n_columns * (PC_BLOCK + 1)
        for k in range(n):
            doubles += 2 * lane_rows * min(self.sources[k].sample.length, <int>PC_MAX_LANE_SIZE)
        space.samples = <pc_sample *>malloc(
            n * (sizeof(pc_sample) + sizeof(pc_lanes)) + (doubles + 8) * sizeof(double)
        )
        if space.samples == NULL:
            with gil:
                raise MemoryError
        space.row = Row(space.samples, NULL, NULL, n, self.n_arguments, 0, NULL, 0, &space.call)
        space.call, space.sharing = self.options.call, Sharing(<PyObject *>self.options, 0)
        space.call.checkpoints = pc_checkpoints(checkpoint, &space.row.work)
        space.call.memo, space.call.context = &space.memo, &space.sharing
        pc_clear_memo(&space.memo)
        space.lanes = <pc_lanes *>(space.samples + n)
        cdef double *free_space = cache_aligned(space.lanes + n)
        for k in range(n):
            room = lane_rows * min(self.sources[k].sample.length, <int>PC_MAX_LANE_SIZE)
            space.lanes[k].x, space.lanes[k].spare = free_space, free_space + room
            free_space += 2 * room
        space.columns = <double **>(free_space + n_columns * PC_BLOCK) if n_columns else NULL
        for k in range(n_columns):
            space.columns[k] = NULL
        for j in range(self.n_outputs if n_columns else 0):
            space.columns[self.outputs[j].place] = free_space + self.outputs[j].place * PC_BLOCK
        space.packed = free_space + n_columns * (PC_BLOCK + 1)
        space.arguments = space.packed + self.packed_length
        space.out = space.arguments + capacity * self.n_arguments
        for j in range(self.n_arguments):
            for k in range(0 if self.columns[j].rows.data else capacity):
                space.arguments[k * self.n_arguments + j] = self.columns[j].value
        for j in range(self.n_outputs):
            for k in range(capacity if self.outputs[j].field >= 0 else 0):
                space.out[k * self.width + self.outputs[j].field] = self.outputs[j].place
        return 0

    cdef int run(self, int64_t start, int64_t stop) except -1 nogil:
        cdef int64_t k, count, capacity = min(stop - start, <int>PC_BLOCK)
        cdef pc_lane_set unfinished = every_lane()
        cdef Space space
        capacity = max(1, min(capacity, MAX_BLOCK_OUTPUT // self.width))
        self.lay_out(&space, capacity)
        try:
            while start < stop:
                space.rows = self.choose_rows(start, min(capacity, stop - start))
                count = space.rows.count
                self.load_arguments(&space)
                if space.columns:
                    self.point_columns(&space)
                if self.in_lanes:
                    self.run_lanes(&space, &unfinished)
                    checkpoint(&space.row.work, count * self.cost)
                for k in range(count if unfinished else 0):
                    if has_lane(unfinished, k):
                        self.run_row(&space, k)
                        if space.call.share:
                            finish_row(&space.sharing)
                if space.columns:
                    self.store_columns(&space, unfinished)
                else:
                    self.store_outputs(&space)
                start += count
        finally:
            free(space.row.scratch)
            free(space.samples)
        return 0

    def __call__(self, rows):
        cdef int64_t start = rows.start, stop = rows.stop
        with nogil:
            self.run(start, stop)

    cdef void size_outputs(self, int64_t parts) noexcept:
        """Find each output's shape and size. Place those that the call sizes after the struct."""
        cdef Output *output
        cdef int64_t k, axis
        for k in range(self.n_outputs):
            output = &self.outputs[k]
            for axis in range(output.ndim):
                if output.shape[axis] < 0:
                    output.shape[axis] = parts if output.shape[axis] == PER_PART else self.n_samples
                output.size *= output.shape[axis]
            if output.field >= 0:
                output.place = self.width
                self.width += output.size

    cdef object allocate(self, Output *output, tuple shape, memory):
        """An output's array: a view at `output.data` if it lies in `memory`, or else a new one.

        The output's own axes come last. If it is written by columns, they come first in memory.
        """
        cdef cnp.npy_intp dims[66]
        cdef int axis, ndim = len(shape) + output.ndim
        cdef int leading = output.ndim if self.by_columns else 0
        for axis in range(ndim):
            dims[(axis + leading) % ndim] = (
                shape[axis] if axis < len(shape) else output.shape[axis - len(shape)]
            )
        if memory is None:
            array = cnp.PyArray_EMPTY(ndim, dims, output.type_number, 0)
        else:
            array = cnp.PyArray_SimpleNewFromData(ndim, dims, output.type_number, output.data)
            cnp.set_array_base(array, memory)
        output.data = cnp.PyArray_BYTES(array)
        return array.transpose([*range(leading, ndim), *range(leading)]) if leading else array

    cdef object share_memory(self, int64_t total):
        """Place every output in one allocation, and return it.

        Separate arrays of a megabyte or so would go back to the operating system when freed. Taking
        their pages again in the next call costs more than an IG fit of a short sample does.
        """
        cdef int64_t starts[MAX_OUTPUTS]
        cdef int64_t k, size = 0
        for k in range(self.n_outputs):
            starts[k] = size
            size += total * self.outputs[k].size * (
                1 if self.outputs[k].type_number == cnp.NPY_BOOL else 8
            )
            size += 64 - size % 64
        memory = np.empty(size + 63, np.uint8)
        cdef char *first_line = <char *>cache_aligned(cnp.PyArray_DATA(memory))
        for k in range(self.n_outputs):
            self.outputs[k].data = first_line + starts[k]
        return memory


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


cdef object as_python(Scalar value, int type_number):
    if type_number == cnp.NPY_DOUBLE:
        return value.real
    if type_number == cnp.NPY_INT64:
        return value.whole
    return value.flag != 0


@cython.final
cdef class BatchKernel:
    """A compiled procedure that runs on every row of a batch. `batch_kernel` makes one.

    Call it with the procedure's samples and numbers. `options` are for a C procedure, `threads` is
    the number of threads to use, `cost` multiplies the kernel's estimated work for a row, and
    `parts` is the length of any output axis that was declared as "parts".
    """

    cdef RowFunction function
    cdef LaneFunction in_lanes
    cdef Output outputs[MAX_OUTPUTS]
    cdef list names
    cdef dict template  # keyed by the names, since copying a dict is quicker than growing one
    cdef int64_t width, cost
    cdef bint by_columns

    def __call__(
        self, *arguments, Options options not None=DEFAULT_OPTIONS, int threads=1, int64_t cost=1,
        int64_t parts=0,
    ):
        cdef tuple shape = batch_shape(arguments)
        cdef Call call = Call.__new__(Call)
        cdef Scalar scalars[MAX_OUTPUTS]
        cdef int64_t k, total = 1, count = len(self.names)
        call.function, call.n_outputs, call.width, call.cost = self.function, count, self.width, 32
        call.options, call.arrays = options, [] if shape else None
        call.read(arguments, shape)
        call.cost *= self.cost * cost
        if shape or not call.n_samples:
            call.in_lanes = self.in_lanes
        if shape and call.in_lanes != NULL:
            call.sort_by_size(arguments, shape)
            call.by_columns = self.by_columns and call.order == NULL
        if shape:
            call.take_pending_checks(arguments)
        for k in range(len(shape)):
            total *= <int64_t>shape[k]
        for k in range(count):
            call.outputs[k] = self.outputs[k]
        call.total = total
        call.size_outputs(parts)

        cdef dict named = self.template.copy()
        memory = call.share_memory(total) if total * count >= MIN_SHARED_OUTPUT else None
        for k in range(count):
            if shape or call.outputs[k].ndim:
                named[self.names[k]] = call.allocate(&call.outputs[k], shape, memory)
            else:
                call.outputs[k].data = <char *>&scalars[k]

        if threads > 1:
            run_blocks(call, total, max(1, 4 * BLOCK_COST // call.cost), threads)
        elif total * call.cost < 512:  # too short to repay releasing the GIL
            call.run(0, total)
        else:
            with nogil:
                call.run(0, total)

        for k in range(0 if shape else count):
            if not call.outputs[k].ndim:
                named[self.names[k]] = as_python(scalars[k], call.outputs[k].type_number)
        return with_attributes(namespace_type, named)


cdef double numbered[MAX_FIELDS]
numbered[:] = list(range(MAX_FIELDS))


cdef const void *places() noexcept:
    """The doubles 0, 1, 2, ... Read as a struct of doubles, each field holds its own offset."""
    return numbered


cdef dict flattened(dict fields, set prefixes):
    """The fields of a struct, with those of any struct inside it.

    The latter keep their own names, unless their struct's name is among the `prefixes`.
    """
    cdef dict found = {}
    for name, value in fields.items():
        if type(value) is not dict:
            found[name] = np.array(value, int)
            continue
        for inner, place in flattened(value, prefixes).items():
            found[f"{name}.{inner}" if name in prefixes else inner] = place
    return found


cdef object batch_kernel(
    dict fields, str outputs, RowFunction function, int64_t cost, LaneFunction in_lanes=NULL,
    bint by_columns=False
):
    """Make a `BatchKernel` from a row function and a lane function that fill a struct of doubles.

    `fields` maps each field of the struct to its offset. To get it, cast `places()` to the struct,
    which Cython converts to a dict.

    `outputs` names the fields to return, with any axes and type, as in "mean n:int ok:bool
    eta[samples]". The axis "samples" has an entry for each sample passed, and the length of the
    axis "parts" is set by the call. A field with such an axis either is an array that holds the
    values, or is one double that tells `entries` where they lie. A field of an inner struct may be
    named as in "null.eta".

    `cost` is the work for each value, in passes over it; a row counts as 32 values more than its
    samples have. The lane function `in_lanes` is optional. A kernel that takes no samples needs
    only one of the two functions. `by_columns` says that the lane function writes to `results_of`
    its block, in either layout; its integers and flags must then have no axes.
    """
    cdef BatchKernel kernel = BatchKernel()
    cdef Output *output
    types = {"": cnp.NPY_DOUBLE, "int": cnp.NPY_INT64, "bool": cnp.NPY_BOOL}
    set_by_call = {"samples": PER_SAMPLE, "parts": PER_PART}
    fields = flattened(fields, set(re.findall(r"(\w+)\.", outputs)))
    kernel.function, kernel.in_lanes, kernel.cost, kernel.names = function, in_lanes, cost, []
    kernel.by_columns = by_columns
    kernel.width = sum([place.size for place in fields.values()])
    for name, sides, kind in re.findall(r"([\w.]+)(?:\[(.+?)])?(?::(\w+))?", outputs):
        assert len(kernel.names) < MAX_OUTPUTS
        place, output = fields[name], &kernel.outputs[len(kernel.names)]
        output.type_number, output.place, output.size = types[kind], place.min(), 1
        output.field = output.place if sides and not place.ndim else -1
        for side in [set_by_call[side] for side in sides.split(",")] if sides else place.shape:
            output.shape[output.ndim] = side
            output.ndim += 1
        kernel.names.append(sys.intern(name))
    kernel.template = dict.fromkeys(kernel.names)
    return kernel
