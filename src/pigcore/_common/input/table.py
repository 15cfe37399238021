"""Typed columns: numbers, or codes with their levels.

A column means the same whichever library held it.
"""

from collections.abc import Collection, Sequence
from itertools import compress
from typing import Any, Literal, NamedTuple

import numpy as np

from pigcore._common.containers import is_from
from pigcore._common.extras import require
from pigcore._common.input.keys import encode
from pigcore._kernels.runtime.codes import count_codes, look_up


class Column(NamedTuple):
    """A typed column, whose `values` are numbers, or else codes: each row's index into `levels`.

    The kind "text" is whatever is neither a number nor a declared category, dates included. Its
    levels are sorted. `missing` marks the missing rows, or is None if there are none. In a missing
    row a code is -1, a float is NaN, and any other number is 0.
    """

    kind: Literal["number", "text", "category", "ordered"]
    values: Any
    levels: Any = None
    missing: Any = None

    def take_rows(self, rows: Any) -> "Column":
        missing = None if self.missing is None else self.missing[rows]
        return _column(self.kind, self.values[..., rows], self.levels, missing)

    def to_pandas(self, index: Any = None) -> Any:
        pandas, values = require("pandas", "formula"), self.values
        if self.kind == "number":
            values = values if self.missing is None else np.where(self.missing, np.nan, values)
            return pandas.Series(values, index, copy=True)
        objects = np.fromiter(self.levels, object, len(self.levels))
        levels = pandas.Index(objects, dtype=object).infer_objects()
        if self.kind == "text":
            return pandas.Series(levels.array.take(values, allow_fill=True), index)
        ordered = self.kind == "ordered"
        return pandas.Series(pandas.Categorical.from_codes(values, levels, ordered), index)


class Frame(NamedTuple):
    """Typed columns by name, and the pandas index of their rows."""

    columns: dict[str, Column]
    labels: Any

    def take_rows(self, rows: Any) -> "Frame":
        columns = {name: column.take_rows(rows) for name, column in self.columns.items()}
        return Frame(columns, self.labels[rows])

    def select(self, names: Collection[str]) -> "Frame":
        return Frame({name: self.columns[name] for name in names}, self.labels)


def _column(kind: Any, values: Any, levels: Any, missing: Any) -> Column:
    return Column(kind, values, levels, missing if missing is not None and missing.any() else None)


def read_column(value: Any, name: str) -> Column:
    """A copy of one column, with its type."""
    if not (isinstance(getattr(value, "dtype", None), np.dtype) and _is_plain(value)):
        value = _as_series(value, name)
    if value.dtype.name == "category":
        codes, levels = value.array.codes.astype(np.int32), value.dtype.categories.tolist()
        return _column("ordered" if value.dtype.ordered else "category", codes, levels, codes < 0)
    if _is_plain(value):
        values: Any = np.array(value, _widest(value.dtype))
        return _column("number", values, None, values != values)
    if value.dtype.kind in "fiub" or value.dtype == object:
        missing = np.array(value.isna())
        present = value[~missing].infer_objects()
        if len(present) and type(present.iloc[0]).__name__ == "Decimal":
            present = present.astype(float)
        if present.dtype.kind in "fiub":
            values = np.full(len(value), np.nan if present.dtype.kind == "f" else 0)
            values = values.astype(_widest(present.dtype))
            values[~missing] = present
            return _column("number", values, None, missing | (values != values))
    try:
        codes, levels = value.factorize(sort=True)
    except TypeError:  # Lists have no hash, and a mixture of types may have no order.
        codes, _ = value.map(repr, na_action="ignore").factorize()
        levels = value.iloc[np.unique(codes, return_index=True)[1][int(codes.min() < 0) :]]
    return _column("text", codes.astype(np.int32), levels.tolist(), codes < 0)


def _is_plain(value: Any) -> bool:
    is_number = isinstance(value.dtype, np.dtype) and value.dtype.kind in "fiub"
    return is_number and value.ndim == 1 and not isinstance(value, np.ma.MaskedArray)


def _widest(dtype: Any) -> type:
    is_huge = dtype.kind == "u" and dtype.itemsize == 8
    return np.uint64 if is_huge else {"f": np.float64, "b": np.bool_}.get(dtype.kind, np.int64)


def _as_series(value: Any, name: str) -> Any:
    """A column of any library as a pandas Series.

    Integers in a column with nulls become objects, since floats would merge large ones.
    """
    pandas = require("pandas", "formula")
    if isinstance(getattr(value, "dtype", None), pandas.ArrowDtype):
        value = getattr(value, "array", value).__arrow_array__()
    if is_from(value, "pyarrow"):
        return value.to_pandas(integer_object_nulls=True)
    if is_from(value, "polars") and type(value.dtype).__name__ == "Enum":
        codes, levels = value.to_physical().cast(int).fill_null(-1), value.dtype.categories
        value = pandas.Categorical.from_codes(codes.to_numpy(), levels.to_list(), ordered=True)
    elif is_from(value, "polars"):
        is_exact = not (value.dtype.is_integer() and value.null_count())
        is_plain = is_exact and not getattr(value.dtype, "time_zone", None)
        value = value.to_numpy() if is_plain else value.to_list()
    if isinstance(value, np.ma.MaskedArray):
        value = np.where(np.ma.getmaskarray(value), np.array(None), value.data.astype(object))
    if isinstance(value, Sequence):
        value = np.fromiter(value, object, len(value))
    elif not is_from(value, "pandas"):
        value = np.asarray(value)
    if value.ndim != 1:
        raise TypeError(
            f"{name} must have one value for each row, but it has shape {value.shape}. "
            "Make each part a column of its own."
        )
    return value if isinstance(value, pandas.Series) else pandas.Series(value)


def as_category(column: Column) -> Column:
    """Numbers as the codes of their distinct values. Any other column stays as it is."""
    if column.kind != "number":
        return column
    is_plain = column.missing is None
    codes, levels = encode(
        column.values if is_plain else np.ma.array(column.values, mask=column.missing), ""
    )
    return Column("category", codes.astype(np.int32), levels.tolist(), column.missing)


def cast_like(column: Column, fitted: Column, name: str) -> Column:
    """New rows in the type of a fitted column, with its levels in its order."""
    if fitted.kind != "number":
        column = as_category(column)
        if fitted.kind == "text":
            return column._replace(kind="text")
        unseen = unseen_levels(column, fitted.levels)
        if unseen and fitted.kind == "ordered":
            raise unseen_error(unseen, fitted.levels, name)
        levels = [*fitted.levels, *unseen]
        return Column(fitted.kind, recode(column, levels), levels, column.missing)
    if column.kind != "number":
        given, column = column, read_column(column.to_pandas().astype(object), name)
        if column.kind != "number" and column.levels:
            raise TypeError(
                f"{name} must hold numbers, as it did in the fit, but it holds "
                f"{given.levels[given.values.max()]!r}. Convert the column to floats."
            )
    with np.errstate(invalid="ignore"):
        values = column.values.astype(fitted.values.dtype)
    is_same = (values == column.values) | (False if column.missing is None else column.missing)
    return Column("number", values if is_same.all() else column.values, None, column.missing)


def levels_in_use(column: Column) -> list[Any]:
    counts = count_codes(column.values, len(column.levels))
    return column.levels if counts.all() else list(compress(column.levels, counts.tolist()))


def unseen_levels(column: Column, known: Sequence[Any]) -> list[Any]:
    seen = set(known)
    return [level for level in levels_in_use(column) if level not in seen]


def unseen_error(unseen: list[Any], known: Sequence[Any], name: str) -> ValueError:
    return ValueError(
        f"The rows must hold only categories that the model knows, but they have the unseen "
        f"{set(unseen)!s:.200}. Drop or recode those rows. The fit saw {name}: "
        f"{', '.join(map(str, known)):.200}."
    )


def recode(column: Column, levels: Sequence[Any]) -> Any:
    """The column's codes as indices into `levels`, with -1 for a level that is not among them."""
    if column.levels is levels:
        return column.values
    places = {level: place for place, level in enumerate(levels)}
    return look_up(np.array([places.get(k, -1) for k in column.levels], np.int32), column.values)
