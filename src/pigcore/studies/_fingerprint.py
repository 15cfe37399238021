"""Text that identifies an argument of a study, and is the same in every process.

A store compares this text with what it holds, so its form is part of the stored format.
"""

import hashlib
import re
from collections.abc import Mapping
from functools import partial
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
