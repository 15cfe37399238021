"""The rows and columns that a formula is evaluated on."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pigcore._common.containers import collected, column_labels, is_pandas
from pigcore._common.extras import require
from pigcore._common.input.labels import align_rows, row_labels
from pigcore._regression.design import refuse_missing
from pigcore._regression.matrices import Matrix, is_table, read_vector, require_columns


def as_frame(data: Any, name: str) -> Any:
    pandas, data = require("pandas", "formula"), collected(data)
    if isinstance(data, pandas.DataFrame):
        return data
    if not is_table(data):
        raise TypeError(
            f"{name} must be a data frame or a dictionary of columns, but it is a "
            f"{type(data).__name__}."
        )
    columns = {label: data[label] for label in column_labels(data)}
    if all(map(np.isscalar, columns.values())):
        return pandas.DataFrame([columns])
    lengths = {len(column) for column in columns.values() if is_pandas(column)}
    if len(lengths) > 1:  # pandas pads such columns, by label
        return pandas.DataFrame(columns)
    columns = align_rows({name: columns})[name]
    index = next((found for found in map(row_labels, columns.values()) if found is not None), None)
    return pandas.DataFrame({key: _as_column(v) for key, v in columns.items()}, index=index)


def _as_column(column: Any) -> Any:
    """Values that pandas takes by position, with their type and any order of their levels."""
    pandas = require("pandas", "formula")
    if isinstance(column, pandas.Series | pandas.Index):
        return column.array
    if isinstance(column, pandas.api.extensions.ExtensionArray):
        return column
    if type(getattr(column, "dtype", None)).__name__ == "Enum":  # polars
        return pandas.Categorical(column.to_numpy(), list(column.dtype.categories))
    if type(column).__module__.startswith("pyarrow"):
        return column.to_pandas().array
    if hasattr(column, "to_numpy"):
        return column.to_numpy()
    if isinstance(column, np.ndarray) and not column.dtype.isnative:
        return column.astype(column.dtype.newbyteorder())
    return column


def _in_rows_of(frame: Any, value: Any, name: str) -> Any:
    """Pair a value with the rows of the data. One that has more rows is matched by label."""
    value = collected(value)
    is_longer = is_pandas(value) and len(value) > len(frame) and value.index.is_unique
    if is_longer and frame.index.isin(value.index).all():
        return value.loc[frame.index]
    return align_rows({name: value}, frame.index, "data")[name]


def borrow(frame: Any, names: set[str], context: Mapping[str, Any], formula: str) -> dict[str, Any]:
    """The caller's variables that have a value for each row, in the order of the rows."""
    found = {}
    for name in sorted(names.intersection(context).difference(frame.columns)):
        value = context[name]
        if re.search(rf"(\.map\(|\.replace\(|\.isin\(|[^=]=)\s*{re.escape(name)}\s*[,)]", formula):
            continue  # a table to look values up in, or an option
        shape = getattr(value, "shape", None)
        if isinstance(value, list) or (isinstance(shape, tuple) and len(shape) in (1, 2)):
            value = _in_rows_of(frame, value, name)
            if len(value) == len(frame):
                found[name] = _as_column(value) if np.ndim(value) == 1 else value
    return found


def read_extra(value: Any, name: str, frame: Any) -> Matrix | None:
    """Read the weights or the offset, which may be the name of a column."""
    if value is None:
        return None
    if isinstance(value, str):
        require_columns([value], frame.columns, "data")
        return replace(read_vector(frame[value], name), named=True)
    value = np.full(len(frame), value) if np.isscalar(value) else _in_rows_of(frame, value, name)
    found = read_vector(value, name)
    if found.n_rows != len(frame):
        raise ValueError(
            f"{name} must have as many rows as data, {len(frame)}, but it has {found.n_rows}."
        )
    return found


def complete_rows(
    frame: Any, variables: list[str], wanted: Any, name: str, advice: str | None
) -> Any:
    """Mark the rows `wanted` that have every value. With `advice`, refuse the others."""
    missing = frame[variables].isna().to_numpy(dtype=bool).T & wanted
    if advice and missing.any():
        refuse_missing(
            Matrix(np.where(missing, np.nan, 0), tuple(variables), True), True, name, advice
        )
    return wanted & ~missing.any(axis=0)


def subset_of(frame: Any, variables: list[str], used: Any, formula: str) -> Any:
    """The rows and columns in use, in types that transforms handle without loss."""
    infer_dtype = require("pandas", "formula").api.types.infer_dtype
    subset = frame.loc[used, variables].copy()
    has_power = re.search(r"\*\*|\^|pow", formula)
    for label in variables:
        column = subset[label]
        if column.dtype == "category":
            subset[label] = column.cat.remove_unused_categories()
        elif column.dtype.kind in "OU":  # formulaic makes categories of objects, and only of those
            column = column.astype(object)
            found = column.astype(float) if infer_dtype(column) == "decimal" else column
            found = found.infer_objects()
            subset[label] = column if found.dtype.kind == "O" else found
        if subset[label].dtype.kind in "iuf":
            # Powers of integers and large products wrap round in silence. Categories keep theirs.
            wide = subset[label].astype(float)
            is_category = re.search(rf"\bC\(\W*{re.escape(str(label))}\W", formula)
            is_safe = not has_power and wide.abs().max() < 256
            is_whole = subset[label].dtype.kind != "f" and (is_category or is_safe)
            subset[label] = subset[label].astype(np.int64) if is_whole else wide
    return subset


def like_fitted(column: Any, kind: str) -> Any:
    """formulaic goes by the new rows' type, and would take a category's code for a quantity."""
    if kind == "O" and column.dtype.kind != "O":
        return column.astype("category")
    if kind in "fiub" and column.dtype.kind not in "fiub":
        column = column.astype(object).infer_objects()
        if column.dtype.kind not in "fiub":
            raise TypeError(
                f"X[{column.name!r}] must hold numbers, as it did in the fit, but it holds "
                f"{column.iloc[0]!r}. Convert the column to floats."
            )
    return column
