"""Calling C from Numba: functions by name, and structs on the stack.

With ``NUMBA_DISABLE_JIT=1`` the same code runs as plain Python, and makes its calls through ctypes.
"""

import ctypes
from collections.abc import Iterator
from typing import Any

import numpy as np

from pigcore._common.extras import require
from pigcore._numba.addresses import ADDRESSES

numba = require("numba", "numba")
extending = require("numba.extending", "numba")
_llvm = require("llvmlite.binding", "numba")

#: Once a function is inlined, Numba can drop the counting of references to its arrays.
INLINED = {"forceinline": True}
jit = numba.njit(nogil=True, **INLINED)

#: Each kind of argument or result, as Numba and as ctypes know it.
_KINDS: dict[str | None, tuple[Any, Any]] = {
    None: (numba.void, None),
    "f8": (numba.float64, ctypes.c_double),
    "i4": (numba.int32, ctypes.c_int32),
    "i8": (numba.int64, ctypes.c_int64),
    "u8": (numba.uint64, ctypes.c_uint64),
    "pointer": (numba.types.voidptr, ctypes.c_void_p),
}


def external(name: str, returns: str | None, *parameters: str) -> Any:
    """Refer to a C function by name: an address in the compiled code could not be cached."""
    kinds = [_KINDS[kind] for kind in (returns, *parameters)]
    if numba.config.DISABLE_JIT:
        return ctypes.CFUNCTYPE(*(plain for _, plain in kinds))(ADDRESSES[name])
    symbol, (result, *arguments) = f"pigcore_numba_{name}", (jitted for jitted, _ in kinds)
    _llvm.add_symbol(symbol, ADDRESSES[name])
    return numba.types.ExternalFunction(symbol, result(*arguments))


def _leaves(dtype: np.dtype[Any], path: str, offset: int) -> Iterator[tuple[str, Any, int]]:
    if dtype.fields:
        for name, (inner, start, *_) in dtype.fields.items():
            if name != "reserved":
                yield from _leaves(inner, f"{path}.{name}".lstrip("."), offset + start)
    elif dtype.shape:
        inner = np.dtype((dtype.base, dtype.shape[1:]))
        for k in range(dtype.shape[0]):
            yield from _leaves(inner, f"{path}.{k}", offset + k * inner.itemsize)
    else:
        yield path, dtype, offset


def layout(description: list[Any]) -> np.dtype[Any]:
    """The dtype of a C struct. Its inner structs and arrays are flattened, as in "fit.cov.0.1"."""
    nested = np.dtype(description, align=True)
    names, formats, offsets = zip(*_leaves(nested, "", 0), strict=True)
    fields: Any = {"names": names, "formats": formats, "offsets": offsets}
    return np.dtype(fields | {"itemsize": nested.itemsize}, align=True)


THREE_DOUBLES = layout([("first", "f8"), ("second", "f8"), ("third", "f8")])


@jit
def records(count: int, dtype: Any) -> Any:
    """Room for `count` structs."""
    return np.empty(count, dtype)


if numba.config.DISABLE_JIT:

    def local(dtype: Any) -> Any:
        return records(1, dtype)[0]

    def address(record: Any) -> Any:
        return record.base.ctypes

else:

    @extending.intrinsic
    def local(typing_context: Any, dtype: Any) -> Any:
        """A struct on the caller's stack. Allocating an array would cost as much as many a call."""

        def allocate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            word, record = context.get_value_type(numba.int64), signature.return_type
            words = numba.core.cgutils.alloca_once(builder, word, record.size // 8)
            return builder.bitcast(words, context.get_value_type(record))

        return dtype.dtype(dtype), allocate

    @extending.intrinsic
    def address(typing_context: Any, record: Any) -> Any:
        def convert(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))

        return numba.types.voidptr(record), convert
