"""Text that identifies an argument of a study, and is the same in every process.

A store compares this text with what it holds, so its form is part of the stored format.
"""

import dis
import hashlib
import inspect
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from types import FunctionType
from typing import Any

import numpy as np

from pigcore._common.output.results import unwrap_scalar

#: Longer text is cut, and ends with a digest of the whole.
MAX_LENGTH = 2000
#: Objects are followed into their attributes to this depth, which also ends any cycle.
MAX_DEPTH = 6


def fingerprint(value: Any) -> str:
    text = _written(value, MAX_DEPTH)
    return text if len(text) <= MAX_LENGTH else f"{text[:MAX_LENGTH]}... {_digest(text.encode())}"


def inner_workings(value: Any) -> str:
    """A digest of what a fingerprint leaves out of the functions in `value`.

    That is their source, their defaults, and the constants that they have closed over.
    """
    return _digest(repr(list(_workings(value, MAX_DEPTH))).encode())


def _workings(value: Any, depth: int) -> Iterator[str]:
    if isinstance(value, FunctionType):
        try:
            yield inspect.getsource(value)
        except OSError:  # It was typed at a prompt.
            yield value.__code__.co_code.hex()
        held = [value.__defaults__, *(value.__kwdefaults__ or {}).values(), *_closed_over(value)]
        yield fingerprint(held)
    elif isinstance(value, partial):
        held = [value.func, value.args, value.keywords]
    elif isinstance(value, Mapping):
        held = list(value.values())
    else:
        held = list(value) if isinstance(value, list | tuple) else []
    for item in held if depth else ():
        yield from _workings(item, depth - 1)


def _closed_over(function: FunctionType) -> Iterator[Any]:
    """The function's free variables, but for those that it may change, as it would a counter."""
    rebound = {
        step.argval for step in dis.get_instructions(function) if step.opname == "STORE_DEREF"
    }
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The cell is empty.
            if name not in rebound and not isinstance(cell.cell_contents, list | set | Iterator):
                yield cell.cell_contents


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _written(value: Any, depth: int) -> str:
    """A function stands for its name alone, so that one which crashed may be mended."""

    def inner(item: Any) -> str:
        return _written(item, depth - 1)

    value = unwrap_scalar(value)
    if value is None or isinstance(value, str | bytes | int | float):
        return repr(value)
    if depth == 0:
        return type(value).__name__
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{inner(key)}: {inner(item)}' for key, item in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inner, value))}]"
    if isinstance(value, set | frozenset):
        return f"{{{', '.join(sorted(map(inner, value)))}}}"
    if isinstance(value, partial):
        return f"{inner(value.func)}({inner(value.args)}, {inner(value.keywords)})"
    if hasattr(value, "dist") and hasattr(value, "kwds"):  # a frozen SciPy distribution
        return f"{value.dist.name}({inner(value.args)}, {inner(value.kwds)})"
    if callable(value) and hasattr(value, "__name__"):
        return str(value.__name__)
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        is_numeric = array.dtype.kind in "biuf"
        data = (
            array.astype("<f8").tobytes() if is_numeric else inner(array.ravel().tolist()).encode()
        )
        return (
            f"array({inner(list(getattr(value, 'columns', ())))}, {array.shape}, {_digest(data)})"
        )
    if attributes := getattr(value, "__dict__", None):
        public = {name: item for name, item in attributes.items() if not name.startswith("_")}
        if public:
            return type(value).__name__ + inner(public)
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
