"""NumPy ufuncs over the vector kernels."""

cimport numpy as cnp
from libc.stdint cimport int64_t

from pigcore._kernels.laws cimport pc_parameters
from pigcore._kernels.samples cimport holds, is_number

include "follow_isa.pxi"

cdef extern from "fenv.h" nogil:
    int FE_ALL_EXCEPT, FE_INEXACT
    int fetestexcept(int flags)
    int feclearexcept(int flags)

cdef extern from "numpy/arrayobject.h":
    object PyArray_Scalar(void *data, cnp.dtype dtype, object base)

cnp.import_array()
cnp.import_ufunc()

cdef cnp.dtype FLOAT64 = cnp.PyArray_DescrFromType(cnp.NPY_DOUBLE)

cdef extern from "distributions/laws.h" nogil:
    """
    static struct elementwise { const char *name; void (*kernel) PC_MAP_PARAMETERS; int form; }
    FUNCTIONS[] = {
    #define ELEMENTWISE(name, function, form) {#name, pc_##function, form},
    #include "distributions/elementwise.def"
    };
    enum { FUNCTION_COUNT = sizeof FUNCTIONS / sizeof FUNCTIONS[0] };
    """
    struct Function "elementwise":
        const char *name
        void (*kernel)(int, int64_t, const double *, const pc_parameters *, double *) noexcept nogil
        int form

    Function FUNCTIONS[]
    enum: FUNCTION_COUNT

cdef enum:
    TILE = 512


cdef inline const double *contiguous(
    char *data, cnp.npy_intp stride, int64_t n, double *tile
) noexcept nogil:
    cdef int64_t i
    if stride == sizeof(double):
        return <double *>data
    for i in range(n):
        tile[i] = (<double *>(data + i * stride))[0]
    return tile


cdef void run_chunk(
    const Function *function, char **data, const cnp.npy_intp *strides, int64_t n
) noexcept nogil:
    cdef double tiles[4][TILE]
    cdef int64_t i
    cdef pc_parameters p = pc_parameters(
        contiguous(data[1], strides[1], n if strides[1] else 1, tiles[1]),
        contiguous(data[2], strides[2], n if strides[2] else 1, tiles[2]),
        strides[1] != 0,
        strides[2] != 0,
    )
    cdef const double *x = contiguous(data[0], strides[0], n, tiles[0])
    if strides[3] == sizeof(double):
        function.kernel(function.form, n, x, &p, <double *>data[3])
        return
    function.kernel(function.form, n, x, &p, tiles[3])
    for i in range(n):
        (<double *>(data[3] + i * strides[3]))[0] = tiles[3][i]


cdef void loop(
    char **arguments, const cnp.npy_intp *length, const cnp.npy_intp *strides, void *function
) noexcept nogil:
    cdef char *data[4]
    cdef int64_t start = 0, chunk = length[0]
    cdef int k
    for k in range(4):
        if strides[k] != sizeof(double) and not (strides[k] == 0 and (k == 1 or k == 2)):
            chunk = TILE
    while start < length[0]:
        for k in range(4):
            data[k] = arguments[k] + start * strides[k]
        run_chunk(<Function *>function, data, strides, min(chunk, length[0] - start))
        start += chunk
    # Lanes that are computed and then discarded raise flags, which NumPy would turn into warnings.
    if fetestexcept(FE_ALL_EXCEPT & ~FE_INEXACT):
        feclearexcept(FE_ALL_EXCEPT)


# NumPy keeps pointers to all of these.
cdef void *function_pointers[FUNCTION_COUNT]
cdef cnp.PyUFuncGenericFunction loops[1]
cdef char types[4]

loops[0] = <cnp.PyUFuncGenericFunction>loop
types[:] = [cnp.NPY_DOUBLE, cnp.NPY_DOUBLE, cnp.NPY_DOUBLE, cnp.NPY_DOUBLE]


cdef register(int row):
    function_pointers[row] = &FUNCTIONS[row]
    ufunc = cnp.PyUFunc_FromFuncAndData(
        loops, &function_pointers[row], types, 1, 3, 1, cnp.PyUFunc_None, FUNCTIONS[row].name,
        NULL, 0
    )
    if hasattr(ufunc, "__dict__"):  # From NumPy 2.2, this spares pickle a search of every module.
        ufunc.__module__ = __name__
    globals()[ufunc.__name__] = ufunc
    return ufunc.__name__


NAMES = tuple([register(row) for row in range(FUNCTION_COUNT)])


def call_plainly(ufunc, x, first, second, int64_t max_size):
    """Call `ufunc` on numbers and real arrays of one shape, up to `max_size`; else return None."""
    cdef list operands = [x, first, second]
    cdef cnp.ndarray model = None
    cdef double values[4]
    cdef int k
    for k in range(3):
        value = operands[k]
        if is_number(value):
            values[k] = value
            operands[k] = values[k]
        elif not (holds(value, cnp.NPY_DOUBLE) or holds(value, cnp.NPY_FLOAT)):
            return None
        elif model is None:
            model = value
        elif not cnp.PyArray_SAMESHAPE(model, value):
            return None
    if model is not None:
        return ufunc(*operands) if cnp.PyArray_SIZE(model) <= max_size else None
    # NumPy would spend several times the kernel's time on making arrays of three numbers.
    cdef const Function *function = <Function *>(<cnp.ufunc?>ufunc).data[0]
    cdef pc_parameters p = pc_parameters(&values[1], &values[2], 0, 0)
    function.kernel(function.form, 1, values, &p, &values[3])
    return PyArray_Scalar(&values[3], FLOAT64, None)
