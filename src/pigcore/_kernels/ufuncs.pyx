"""NumPy ufuncs over the vector kernels."""

import numpy as np

cimport numpy as cnp
from libc.stdint cimport int64_t

from pigcore._kernels cimport laws
from pigcore._kernels.laws cimport PC_LOG, PC_UPPER, pc_parameters

include "follow_isa.pxi"

cdef extern from "fenv.h" nogil:
    int FE_ALL_EXCEPT, FE_INEXACT
    int fetestexcept(int flags)
    int feclearexcept(int flags)

cnp.import_array()
cnp.import_ufunc()

ctypedef void (*Kernel)(
    int, int64_t, const double *, const pc_parameters *, double *
) noexcept nogil

cdef struct Function:
    Kernel kernel
    int form

cdef enum:
    TILE = 512
    MOST_UFUNCS = 21


cdef inline const double *contiguous(
    char *data, cnp.npy_intp stride, int64_t n, double *tile
) noexcept nogil:
    cdef int64_t i
    if stride == sizeof(double):
        return <double *>data
    for i in range(n):
        tile[i] = (<double *>(data + i * stride))[0]
    return tile


cdef void run_piece(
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
    cdef int64_t start = 0, piece = length[0]
    cdef int k
    for k in range(4):
        if strides[k] != sizeof(double) and not (strides[k] == 0 and (k == 1 or k == 2)):
            piece = TILE
    while start < length[0]:
        for k in range(4):
            data[k] = arguments[k] + start * strides[k]
        run_piece(<Function *>function, data, strides, min(piece, length[0] - start))
        start += piece
    # Lanes that are computed and then discarded raise flags, which NumPy would turn into warnings.
    if fetestexcept(FE_ALL_EXCEPT & ~FE_INEXACT):
        feclearexcept(FE_ALL_EXCEPT)


# NumPy keeps pointers to all of these.
cdef Function functions[MOST_UFUNCS]
cdef void *function_pointers[MOST_UFUNCS]
cdef cnp.PyUFuncGenericFunction loops[1]
cdef char types[4]
cdef list names = []

loops[0] = <cnp.PyUFuncGenericFunction>loop
types[:] = [cnp.NPY_DOUBLE, cnp.NPY_DOUBLE, cnp.NPY_DOUBLE, cnp.NPY_DOUBLE]


cdef register(str name, Kernel kernel, int form):
    cdef Py_ssize_t slot = len(names)
    cdef bytes c_name = name.encode()
    assert slot < MOST_UFUNCS
    names.append(c_name)
    functions[slot] = Function(kernel, form)
    function_pointers[slot] = &functions[slot]
    ufunc = globals()[name] = cnp.PyUFunc_FromFuncAndData(
        loops, &function_pointers[slot], types, 1, 3, 1, cnp.PyUFunc_None, c_name, NULL, 0
    )
    if hasattr(ufunc, "__dict__"):  # from NumPy 2.2; spares pickle a search of every module
        ufunc.__module__ = __name__


cdef register_law(str law, Kernel density, Kernel tail, Kernel quantile):
    register(f"{law}_pdf", density, 0)
    register(f"{law}_logpdf", density, PC_LOG)
    for form, forward, inverse in [
        (0, "cdf", "ppf"),
        (PC_UPPER, "sf", "isf"),
        (PC_LOG, "logcdf", "ilogcdf"),
        (PC_LOG | PC_UPPER, "logsf", "ilogsf"),
    ]:
        register(f"{law}_{forward}", tail, form)
        register(f"{law}_{inverse}", quantile, form)


register_law("ig", laws.pc_ig_density, laws.pc_ig_tail, laws.pc_ig_quantile)
register_law("pig", laws.pc_pig_density, laws.pc_pig_tail, laws.pc_pig_quantile)
register("pig_b_integral", laws.pc_pig_b_integral, 0)

SPECIAL = ("exp", "expm1", "log", "log1p", "atan", "k0e", "k1e", "mills")


def special(name, const double[::1] x):
    """One of the kernels' building blocks, for measuring its error."""
    result = np.empty(x.shape[0])
    cdef double[::1] out = result
    if x.shape[0]:
        laws.pc_special(SPECIAL.index(name), x.shape[0], &x[0], &out[0])
    return result
