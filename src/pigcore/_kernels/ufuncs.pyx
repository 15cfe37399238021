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
    MAX_DIRECT = 500  # NumPy too keeps the GIL for this many values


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
    cdef double numbers[4]
    cdef double *data[4]
    cdef bint is_packed = True
    cdef int k
    for k in range(3):
        value, data[k] = operands[k], &numbers[k]
        if is_number(value):
            numbers[k] = value
            operands[k] = numbers[k]
            continue
        if not (holds(value, cnp.NPY_DOUBLE) or holds(value, cnp.NPY_FLOAT)):
            return None
        if model is None:
            model, is_packed = value, k == 0 and cnp.PyArray_NDIM(value) > 0
        elif not cnp.PyArray_SAMESHAPE(model, value):
            return None
        is_packed &= holds(value, cnp.NPY_DOUBLE) and cnp.PyArray_IS_C_CONTIGUOUS(value)
        data[k] = <double *>cnp.PyArray_DATA(value)
    cdef int64_t n = 1 if model is None else cnp.PyArray_SIZE(model)
    if not is_packed or n > MAX_DIRECT:
        return ufunc(*operands) if n <= max_size else None
    # On so few values, NumPy's dispatch would take longer than the kernel.
    cdef const Function *function = <Function *>(<cnp.ufunc?>ufunc).data[0]
    cdef pc_parameters p = pc_parameters(
        data[1], data[2], data[1] != &numbers[1], data[2] != &numbers[2]
    )
    if model is None:
        function.kernel(function.form, 1, numbers, &p, &numbers[3])
        return PyArray_Scalar(&numbers[3], FLOAT64, None)
    out = cnp.PyArray_EMPTY(model.ndim, model.shape, cnp.NPY_DOUBLE, 0)
    function.kernel(function.form, n, data[0], &p, <double *>cnp.PyArray_DATA(out))
    return out
