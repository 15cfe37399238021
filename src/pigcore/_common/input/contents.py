"""What a column of any library holds, in a form that no longer depends on the library."""

import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any, Literal, NamedTuple

import numpy as np

from pigcore._common.containers import library_of, unwrapped
from pigcore._kernels.runtime.codes import first_rows, look_up
from pigcore._kernels.runtime.distinct import number_arrow_text, number_items

MISSING = -1

#: Below this, hashing the text of each row takes less time than asking polars for its codes.
_MANY_ROWS = 2048
_ARROW_TEXT = ("string", "large_string", "string_view")
#: NumPy has no type for these, so polars itself ranks them. Text comes here only in old releases.
_POLARS_RANKED = ("Binary", "Decimal", "Int128", "String", "Time", "UInt128")


class Plain(NamedTuple):
    """An array of values. `missing` marks the nulls, or is None. NaN, NaT and None are missing too.

    Times that have a `zone` are held in UTC. `are_dates` says that the library gives these times to
    pandas as Python's dates.
    """

    values: Any
    missing: Any = None
    zone: Any = None
    are_dates: bool = False


class Dictionary(NamedTuple):
    """Row k holds ``entries[codes[k]]``, unless its code is `MISSING`.

    The entries are a column of any library. They are distinct, but some may be unused, and one of
    a polars categorical may be null. `kind` says whether the user declared them as categories. If
    `is_ranked`, their order is that of the groups too, and otherwise those are sorted by value.
    """

    codes: Any
    entries: Any
    kind: Literal["text", "category", "ordered"] = "text"
    is_ranked: bool = False


def contents_of(column: Any) -> Plain | Dictionary:
    """The contents of a column. They may share its memory, so they must never be written to."""
    if type(column) is np.ndarray:
        return Plain(column)
    match library_of(column):
        case "pandas":
            return _of_pandas(column)
        case "polars":
            return _of_polars(column)
        case "pyarrow":
            return _of_arrow(column)
        case "narwhals" if (native := unwrapped(column)) is not column:
            return contents_of(native)
    if isinstance(column, np.ma.MaskedArray):
        return Plain(column.data, np.ma.getmaskarray(column))
    if isinstance(column, Sequence):  # NumPy would turn numbers beside text into text.
        return Plain(as_objects(column))
    return Plain(np.asarray(column))


def as_objects(items: Sequence[Any]) -> Any:
    """A vector of the items, even if they are tuples."""
    return np.fromiter(items, object, len(items))


def as_list(values: Any) -> list[Any]:
    """A column as Python values. NumPy's times stay, since `tolist` turns some into integers."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "mM":
        return list(values)
    for method in "to_pylist", "tolist", "to_list":
        if hasattr(type(values), method):
            return getattr(values, method)()
    return list(values)


def _of_pandas(column: Any) -> Plain | Dictionary:
    dtype = getattr(column, "dtype", None)
    if dtype is None or isinstance(dtype, np.dtype):
        return Plain(column.to_numpy())
    array = getattr(column, "array", column)
    if dtype.name == "category":
        kind: Any = "ordered" if dtype.ordered else "category"
        return Dictionary(array.codes.astype(np.int32), dtype.categories, kind, True)
    if getattr(dtype, "storage", "").startswith("pyarrow"):
        found = _of_arrow(array.__arrow_array__())
        # pandas sorts an Arrow dictionary by value, even an ordered one.
        if isinstance(found, Dictionary) and found.kind == "ordered":
            return found._replace(is_ranked=False)
        return found
    if getattr(dtype, "tz", None) is not None:
        return Plain(array.tz_convert(None).to_numpy(), zone=dtype.tz)
    if dtype.kind in "fiub" and hasattr(dtype, "numpy_dtype"):
        return Plain(array.to_numpy(dtype.numpy_dtype, na_value=0), array.isna())
    if dtype.kind != "O" or dtype.type in (str, np.object_):
        return Plain(np.asarray(array))
    codes, entries = sys.modules["pandas"].factorize(array, sort=True)  # periods or intervals
    return Dictionary(codes.astype(np.int32), entries, is_ranked=True)


def _of_polars(column: Any) -> Plain | Dictionary:
    dtype: Any = getattr(column, "dtype", None)
    name = type(dtype).__name__
    if name == "String" and hasattr(type(column), "__arrow_c_stream__"):
        return _of_arrow_text(column)
    if name == "Enum":
        return Dictionary(_polars_codes(column.to_physical()), dtype.categories, "ordered", True)
    if name == "Categorical":
        return _of_polars_categorical(column)
    if name in _POLARS_RANKED:
        codes = _polars_codes(column.rank("dense") - 1)
        entries = column[first_rows(codes, codes.max(initial=MISSING) + 1)]
        return Dictionary(codes, entries, is_ranked=True)
    if name.startswith(("Int", "UInt", "Boolean")) and column.null_count():
        # NumPy would get floats, which merge large integers.
        return Plain(column.fill_null(strategy="zero").to_numpy(), column.is_null().to_numpy())
    return Plain(column.to_numpy(), zone=dtype.time_zone if name == "Datetime" else None)


def _of_polars_categorical(column: Any) -> Plain | Dictionary:
    """Its categories may be shared with every other such column, so only its own are read."""
    text = sys.modules["polars"].String
    if len(column) < _MANY_ROWS:
        return _of_polars(column.cast(text))
    codes, used = number_items(_polars_codes(column.to_physical()))
    return Dictionary(codes, column[first_rows(codes, len(used))].cast(text))


def _polars_codes(column: Any) -> Any:
    codes = column.to_numpy()  # Beside a null they are floats, which hold them exactly.
    return (np.nan_to_num(codes, nan=MISSING) if column.null_count() else codes).astype(np.int32)


def _of_arrow_text(column: Any) -> Dictionary:
    return Dictionary(*number_arrow_text(column.__arrow_c_stream__(), len(column)))


def _of_arrow(column: Any) -> Plain | Dictionary:
    if not hasattr(column, "type"):
        return Plain(np.asarray(column))
    arrow, dtype = sys.modules["pyarrow"], column.type
    types = arrow.types
    column = column if hasattr(column, "chunks") else arrow.chunked_array([column])
    if str(dtype) in _ARROW_TEXT and hasattr(type(column), "__arrow_c_stream__"):
        return _of_arrow_text(column)
    if types.is_dictionary(dtype):
        return _of_arrow_dictionary(column)
    if types.is_decimal(dtype) or types.is_time(dtype) or types.is_binary(dtype):
        entries = column.unique().drop_null().sort()
        return Dictionary(_arrow_places(column, entries), entries, is_ranked=True)
    if column.null_count and (types.is_integer(dtype) or types.is_boolean(dtype)):
        filled = column.fill_null(arrow.scalar(0).cast(dtype))
        return Plain(filled.to_numpy(), column.is_null().to_numpy())
    zone = dtype.tz if types.is_timestamp(dtype) else None
    return Plain(column.to_numpy(), zone=zone, are_dates=types.is_date(dtype))


def _arrow_codes(indices: Any) -> Any:
    return np.asarray(indices.cast("int32").fill_null(MISSING))


def _arrow_places(column: Any, entries: Any) -> Any:
    return _arrow_codes(import_module("pyarrow.compute").index_in(column, entries))


def _of_arrow_dictionary(column: Any) -> Dictionary:
    """Each chunk has entries of its own. Arrow lets them repeat, and be null or NaN."""
    dtype, chunks = column.type, column.chunks
    # Arrow's kernels do not all take string views, which polars exports.
    entry_type = "large_string" if str(dtype.value_type) in _ARROW_TEXT else dtype.value_type
    parts = [chunk.dictionary.cast(entry_type) for chunk in chunks]
    given = sys.modules["pyarrow"].chunked_array(parts, entry_type)
    entries = given.filter(~given.is_null(nan_is_null=True).to_numpy()).unique()
    places = _arrow_places(given, entries)
    starts = np.cumsum([0, *map(len, parts)])
    codes = [
        look_up(places[start:], _arrow_codes(chunk.indices))
        for start, chunk in zip(starts, chunks, strict=False)
    ]
    kind: Any = "ordered" if dtype.ordered else "category"
    return Dictionary(np.concatenate([places[:0], *codes]), entries, kind, dtype.ordered)
