"""Columns of keys, and their codes: the place of each row's key among the sorted keys."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pigcore._common.containers import collected, column_labels, is_frame, is_from
from pigcore._common.input.contents import (
    MISSING,
    Dictionary,
    Plain,
    as_list,
    as_objects,
    contents_of,
)
from pigcore._common.input.encoding import MAX_STEP, Codes, sorted_codes, unsorted_codes
from pigcore._kernels.runtime.codes import first_rows, look_up


def key_columns(by: Any, count: int) -> list[tuple[Any, Any]]:
    """Split `by`, the keys of `count` rows, into a (name or None, values) pair for each column."""
    by = collected(by)
    if isinstance(by, Mapping) or is_frame(by) or _is_structured(by):
        return [(name, collected(by[name])) for name in column_labels(by)]
    if type(by).__name__ == "MultiIndex":
        return [(name, by.get_level_values(k)) for k, name in enumerate(by.names)]
    if isinstance(by, np.ndarray) and by.ndim == 2:
        return [(None, column) for column in by.T]
    if isinstance(by, list | tuple) and by and _is_column(by[0]):
        has_tuples_as_keys = type(by[0]) is tuple and len(by) == count
        columns = zip(*by, strict=True) if has_tuples_as_keys else map(collected, by)
        return [(_name_of(column), column) for column in columns]
    return [(_name_of(by), by)]


def _is_structured(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.names is not None


def _is_column(value: Any) -> bool:
    return hasattr(type(value), "__len__") and not isinstance(value, str | bytes)


def _name_of(column: Any) -> Any:
    name = getattr(column, "name", None)
    is_unnamed = isinstance(name, str) and not name  # as a polars series may be
    return None if is_unnamed else name


def encode(column: Any, name: str, *, is_sorted: bool = True) -> Codes:
    """The codes of one column. The levels are a pandas index if the column came from pandas.

    Keys that cannot be compared raise a TypeError if `is_sorted`, and otherwise come in the order
    in which they first appear.
    """
    contents = contents_of(column) if _is_column(column) else None
    if contents is None or (isinstance(contents, Plain) and contents.values.ndim != 1):
        raise TypeError(
            f"{name} must be a column with a key for each row, but it is {column!r:.60}. "
            'Pass the column itself, as in Grouped(table["time"], table["batch"]).'
        )
    try:
        codes, levels = (
            _pandas_codes(contents) if is_from(column, "pandas") else sorted_codes(contents)
        )
    except TypeError as error:
        if is_sorted:
            raise TypeError(
                f"{name} must hold keys that can be sorted, but it does not ({error}). "
                "Convert them all to text, or all to numbers."
            ) from None
        codes, levels = unsorted_codes(contents)
    if is_from(column, "pandas"):
        keys = getattr(column, "array", column).take(first_rows(codes, len(levels)))
        dtype = object if column.dtype == object else None
        levels = sys.modules["pandas"].Index(keys, dtype, tupleize_cols=False)
    return Codes(codes, levels)


def _pandas_codes(contents: Plain | Dictionary) -> Codes:
    """pandas has an order for some objects that Python cannot compare: numbers come before text."""
    with suppress(TypeError):
        return sorted_codes(contents)
    codes, levels = unsorted_codes(contents)
    places, levels = sys.modules["pandas"].factorize(levels, sort=True)
    return Codes(look_up(places.astype(np.int32), codes), levels)


def combinations(columns: Sequence[Codes]) -> tuple[Any, list[Codes]]:
    """Number the combinations of keys that occur: sorted by the first column, then the second.

    Return each row's code, and for each column the key that it has in each combination.
    """
    first, *others = columns
    codes, parts = first.codes, [np.arange(len(first.levels), dtype=np.int32)]
    for column in others:
        size = max(len(column.levels), 1)
        is_narrow = len(parts[0]) * size < 2**31
        pairs = np.multiply(codes, size, dtype=np.int32 if is_narrow else np.int64)
        pairs += column.codes
        is_complete = min(codes.min(initial=0), column.codes.min(initial=0)) != MISSING
        missing = None if is_complete else (codes == MISSING) | (column.codes == MISSING)
        codes, used = sorted_codes(Plain(pairs, missing))
        parts = [*(part[used // size] for part in parts), (used % size).astype(np.int32)]
    return codes, [Codes(part, column.levels) for part, column in zip(parts, columns, strict=True)]


def joined(parts: Sequence[Codes]) -> Any:
    """The keys of some combinations: a MultiIndex if any part is from pandas, or else tuples."""
    if len(parts) == 1:
        return parts[0].levels
    if any(is_from(part.levels, "pandas") for part in parts):
        return sys.modules["pandas"].MultiIndex.from_arrays(
            [part.levels[part.codes] for part in parts]
        )
    columns = [as_objects(as_list(part.levels))[part.codes] for part in parts]
    keys: list[Any] = []
    for start in range(0, len(columns[0]), MAX_STEP):
        keys += zip(*(column[start : start + MAX_STEP].tolist() for column in columns), strict=True)
    return keys


def combine(columns: Sequence[Codes]) -> Codes:
    """The codes of several columns together."""
    codes, parts = combinations(columns)
    return Codes(codes, joined(parts))
