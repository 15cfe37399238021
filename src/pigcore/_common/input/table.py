"""Typed columns: numbers, or codes with their levels.

A column means the same whichever library held it.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import compress
from typing import Any, Literal, NamedTuple

import numpy as np

from pigcore._common.containers import is_from, refuse_text
from pigcore._common.extras import require
from pigcore._common.input.contents import Dictionary, Plain, as_list, as_objects, contents_of
from pigcore._common.input.encoding import sorted_codes
from pigcore._common.input.keys import encode
from pigcore._common.input.times import TIME_TYPES, cast_time
from pigcore._kernels.runtime.codes import count_codes, look_up

_WIDEST = {"f": np.float64, "i": np.int64, "u": np.int64, "b": np.bool_}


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
        levels = pandas.Index(as_objects(self.levels), dtype=object).infer_objects()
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
    has_missing = missing is not None and np.count_nonzero(missing)
    return Column(kind, values, levels, missing if has_missing else None)


def read_column(value: Any, name: str) -> Column:
    """A copy of one column, with its type."""
    contents = contents_of(value)
    if isinstance(contents, Dictionary):
        return _read_dictionary(contents, name)
    values = contents.values
    if values.ndim != 1:
        raise TypeError(
            f"{name} must have one value for each row, but it has shape {values.shape}. "
            "Make each part a column of its own."
        )
    if values.dtype.kind in "fiub":
        return _read_numbers(values, contents.missing)
    if values.dtype.kind == "O" and (found := _numbers_among(values, contents.missing)) is not None:
        return found
    try:
        codes, levels = sorted_codes(contents)
    except TypeError:  # Lists have no hash, and a mixture of types may have no order.
        objects = require("pandas", "formula").Series(values, dtype=object)
        objects = objects if contents.missing is None else objects.mask(contents.missing)
        codes, index = encode(objects, name, is_sorted=False)
        return _column("text", codes, index.tolist(), codes < 0)
    if values.dtype.kind in "mM" or (values.dtype == object and not is_from(value, "pandas")):
        return _column("text", codes, _as_in_pandas(levels, contents), codes < 0)
    return _column("text", codes, as_list(levels), codes < 0)


def _read_dictionary(contents: Dictionary, name: str) -> Column:
    if contents.kind != "text":
        codes, entries = np.array(contents.codes), contents.entries
        are_times = is_from(entries, "pyarrow") and hasattr(entries.type, "unit")
        levels = as_list(entries.to_pandas() if are_times else entries)
        return _column(contents.kind, codes, levels, codes < 0)
    codes, levels = sorted_codes(contents)
    if len(levels) and isinstance(levels[0], Decimal | int):
        return read_column([*levels, None], name).take_rows(codes)
    return _column("text", np.array(codes), levels.tolist(), codes < 0)


def _read_numbers(given: Any, missing: Any) -> Column:
    kind = given.dtype.kind
    is_huge = kind == "u" and given.itemsize == 8
    values = given.astype(np.uint64 if is_huge else _WIDEST[kind])
    if missing is not None:
        values[missing] = np.nan if kind == "f" else 0
        missing = missing.copy()
    return _column("number", values, None, np.isnan(values) if kind == "f" else missing)


def _numbers_among(objects: Any, masked: Any) -> Column | None:
    """Read objects as numbers, or return None unless all that are not missing are numbers."""
    if masked is not None:
        objects = np.where(masked, np.array(None), objects)
    if not len(objects) or isinstance(objects[0], str):
        return None
    kinds = set(map(type, objects))
    if kinds in ({float}, {int}, {bool}):
        with suppress(OverflowError):
            return _read_numbers(objects.astype(kinds.pop()), None)
    pandas = require("pandas", "formula")
    missing = pandas.isna(objects)
    present = pandas.Series(objects[~missing], dtype=object).infer_objects()
    if len(present) and isinstance(present.iloc[0], Decimal):
        present = present.astype(float)
    if present.dtype.kind not in "fiub":
        return None
    values = np.zeros(len(objects), present.dtype)
    values[~missing] = present
    return _read_numbers(values, missing)


def _as_in_pandas(levels: Any, contents: Plain) -> list[Any]:
    """Levels with any times in the types of pandas, which are those that a formula's code gets."""
    if contents.are_dates:
        return levels.astype("datetime64[D]").tolist()
    if not len(levels) or isinstance(levels[0], str):
        return levels.tolist()
    series = require("pandas", "formula").Series(levels)
    if contents.zone is not None:
        series = series.dt.tz_localize("UTC").dt.tz_convert(contents.zone)
    return series.tolist()


def as_category(column: Column) -> Column:
    """Numbers as the codes of their distinct values. Any other column stays as it is."""
    if column.kind != "number":
        return column
    codes, levels = sorted_codes(Plain(column.values, column.missing))
    return Column("category", codes, levels.tolist(), column.missing)


def cast_like(column: Column, fitted: Column, name: str) -> Column:
    """New rows in the type of a fitted column, with its levels in its order."""
    if fitted.kind != "number":
        column = as_category(column)
        if fitted.levels and isinstance(fitted.levels[0], TIME_TYPES):
            column = _with_times_like(column, fitted.levels, name)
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
            refuse_text(given.to_pandas().to_numpy(object), name)
            raise TypeError(
                f"{name} must hold numbers, as it did in the fit, but it holds "
                f"{given.levels[given.values.max()]!r}. Convert the column to floats."
            )
    with np.errstate(invalid="ignore"):
        values = column.values.astype(fitted.values.dtype)
    is_same = (values == column.values) | (False if column.missing is None else column.missing)
    return Column("number", values if is_same.all() else column.values, None, column.missing)


def _with_times_like(column: Column, fitted: list[Any], name: str) -> Column:
    given = levels_in_use(column)
    if len(set(map(type, fitted))) > 1:
        return column
    times = [cast_time(level, fitted[0], name) for level in given]
    distinct = read_column(times, name)  # One time may have been written in two ways.
    codes = look_up(distinct.values, recode(column, given))
    return _column("text", codes, distinct.levels, codes < 0)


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
