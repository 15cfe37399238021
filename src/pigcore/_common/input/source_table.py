"""A user's table of any library, of which only the columns that are asked for are read."""

import difflib
import sys
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from pigcore._common.containers import (
    collected,
    column_labels,
    is_frame,
    is_from,
    is_pandas,
    unwrapped,
)
from pigcore._common.extras import require
from pigcore._common.input.labels import UNLABELLED, align_rows, row_labels
from pigcore._common.input.table import Frame, read_column

#: A function that gives the position of the column of some name, or None if there is none.
Search: TypeAlias = Callable[[str], int | None]


def is_table(value: Any) -> bool:
    """Whether `value` has named columns: a data frame, a dictionary or a structured array."""
    if isinstance(value, np.ndarray):
        return value.dtype.names is not None
    return is_frame(value) or (isinstance(value, Mapping) and not hasattr(value, "tocsr"))


def require_columns(wanted: Collection[Any], present: Collection[Any], name: str) -> None:
    absent = [label for label in wanted if label not in present]
    if not absent:
        return
    plain = {label: "".join(filter(str.isalnum, str(label).casefold())) for label in present}
    sought = "".join(filter(str.isalnum, str(absent[0]).casefold()))
    close = difflib.get_close_matches(sought, plain.values())
    near = [label for label in present if plain[label] in close]
    shown = ", ".join(map(repr, near or present))
    raise ValueError(
        f"{name} must have the columns that the model uses, but it lacks "
        f"{', '.join(map(repr, absent))}. {'Near it are' if near else 'It has'} {shown:.600}."
    )


def _is_single(value: Any) -> bool:
    """Whether a value is a number, a date, a text or None, and not a column."""
    return not hasattr(type(value), "__len__") or isinstance(value, str | bytes | np.generic)


def _own_search(data: Any) -> Search | None:
    """A library's search for the position of a column, if the table's labels are all text.

    Listing the labels of a wide frame takes longer than reading a few short columns.
    """
    if is_pandas(data):
        labels = data.columns
        if labels.inferred_type == "string" and labels.is_unique and not labels.hasnans:
            return lambda name: labels.get_loc(name) if name in labels else None
    elif is_from(data, "pyarrow"):
        schema = data.schema
        return lambda name: min(schema.get_all_field_indices(name), default=None)
    elif is_from(data, "polars") and hasattr(data, "get_column_index"):
        return partial(_polars_position, data)
    return None


def _polars_position(data: Any, name: str) -> int | None:
    try:
        return data.get_column_index(name)
    except sys.modules["polars"].exceptions.ColumnNotFoundError:
        return None


class SourceTable:
    """A user's table, from which columns are read on request.

    It is a data frame of any library, a dictionary or a structured array. A column's *name* is the
    text of its label.
    """

    def __init__(self, data: Any, name: str) -> None:
        if not is_table(data := unwrapped(data)):
            raise TypeError(
                f"{name} must be a data frame or a dictionary of columns, but it is a "
                f"{type(data).__name__}."
            )
        self.data, self.name, self._search = data, name, _own_search(data)
        self._names: dict[str, Any] | None = None

    @property
    def listed(self) -> list[Any]:
        return column_labels(self.data)

    @property
    def names(self) -> dict[str, Any]:
        """The label for each name, with the coordinates of an xarray Dataset too."""
        if self._names is None:
            coordinates = self.data.coords if is_from(self.data, "xarray") else ()
            self._names = {str(label): label for label in (*coordinates, *self.listed)}
        return self._names

    def __contains__(self, name: str) -> bool:
        return name in self.names if self._search is None else self._search(name) is not None

    def among(self, names: Collection[str]) -> list[str]:
        """Those of `names` that the table has, in the order of its columns."""
        if self._search is None:
            return [name for name in self.names if name in names]
        found = [(place, name) for name in names if (place := self._search(name)) is not None]
        return [name for _, name in sorted(found)]

    def raw(self, names: Collection[str]) -> tuple[dict[str, Any], Any]:
        """The named columns, unconverted but with aligned rows, and the row labels or None."""
        if not all(map(self.__contains__, names)):
            require_columns(names, self.names, self.name)
        data, labels = self.data, list(names)
        if self._search is None:
            labels = [self.names[name] for name in names]
            if hasattr(type(data), "collect") or hasattr(type(data), "compute"):  # a lazy frame
                labels_to_read = labels or self.listed[:1]
                is_polars = is_from(data, "polars")
                data = collected(data.select(labels_to_read) if is_polars else data[labels_to_read])
        columns = {name: data[label] for name, label in zip(names, labels, strict=True)}
        if is_pandas(data):
            return {name: self._single(value, name) for name, value in columns.items()}, data.index
        if self._search is not None or UNLABELLED.issuperset(map(type, columns.values())):
            return columns, None
        if len({len(column) for column in columns.values() if is_pandas(column)}) > 1:
            padded = require("pandas", "formula").DataFrame(columns)  # aligned by label
            return dict(padded.items()), padded.index
        columns = align_rows({self.name: columns})[self.name]
        each = map(row_labels, columns.values())
        return columns, next((labels for labels in each if labels is not None), None)

    def _single(self, value: Any, name: str) -> Any:
        """Reduce the frame that pandas gives for a repeated label to one column, if all agree."""
        if value.ndim == 1:
            return value
        first, *others = (column for _, column in value.items())
        if not all(map(first.equals, others)):
            raise ValueError(
                f"{self.name} must have distinct column names, but {name!r} is repeated, with "
                "different values. Drop or rename one."
            )
        return first

    def read(self, names: Collection[str]) -> Frame:
        """Some columns, typed."""
        if self._search is None:
            columns, labels, n = self.of_one_length(names or list(self.names)[:1])
        else:
            columns, n = self._of_frame(names, self._search), len(self.data)
            labels = self.data.index if is_pandas(self.data) else None
        typed = {name: read_column(columns[name], f"{self.name}[{name!r}]") for name in names}
        if labels is None:
            labels = require("pandas", "formula").RangeIndex(n)
        return Frame(typed, labels)

    def _of_frame(self, names: Collection[str], search: Search) -> dict[str, Any]:
        """The columns of a frame that can be searched.

        Those of pandas come as its bare arrays, since a Series costs more to make than a short
        column does to read. Objects keep their Series, which says whose conventions they follow.
        The method that gives an array is private to pandas, so Series serve wherever it is absent.
        """
        columns, array_at = {}, getattr(type(self.data), "_get_column_array", None)
        for name in names:
            if (position := search(name)) is None:
                require_columns(names, self.names, self.name)
            array = None if array_at is None else array_at(self.data, position)
            are_objects = type(array) is np.ndarray and array.dtype.kind not in "fiub"
            columns[name] = self.data[name] if array is None or are_objects else array
        return columns

    def of_one_length(self, names: Collection[str]) -> tuple[dict[str, Any], Any, int]:
        """As `raw`, with the number of rows. A dictionary's single value stands for every row."""
        columns, labels = self.raw(names)
        sizes = {name: len(value) for name, value in columns.items() if not _is_single(value)}
        n = len(labels) if labels is not None else max(sizes.values(), default=1)
        if set(sizes.values()) - {n}:
            raise ValueError(f"{self.name} must have columns of one length, but they are {sizes}.")
        for name in columns.keys() - sizes.keys():
            columns[name] = [columns[name]] * n
        return columns, labels, n
