"""Named columns of numbers, read from arrays, sparse matrices, frames and dictionaries."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import as_floats, column_labels, is_frame, is_pandas, require_real
from pigcore._common.input.censored import Censored
from pigcore._common.input.labels import axes_of, label_order
from pigcore._common.types import Floats
from pigcore._kernels.regression.columns import ones_column
from pigcore._kernels.runtime.samples import all_between
from pigcore._regression.algebra import Columns, as_dense, is_sparse, owned, take_rows

if TYPE_CHECKING:
    from pigcore._regression.formula import Encoder


@dataclass(frozen=True)
class Matrix:
    """Columns that we own, one to a row of `columns`, with NaN for what is missing.

    `named` says whether the user gave the names, and `index` is the pandas index, if any. A formula
    adds `terms`, the term behind each column, and `encode`, which makes the columns for new data.
    `labels` are those that xarray gave the columns. A censored response has two rows of `bounds`,
    and its column holds a value within them.
    """

    columns: Columns
    names: tuple[str, ...]
    named: bool = False
    index: Any = None
    terms: tuple[str, ...] | None = None
    encode: "Encoder | None" = None
    labels: Any = None
    bounds: Any = None

    @property
    def dropped(self) -> Sequence[str]:
        """The formula's columns that were left out, since the others determine them."""
        return () if self.encode is None else self.encode.dropped

    def __len__(self) -> int:
        return len(self.names)

    @property
    def n_rows(self) -> int:
        return self.columns.shape[1]

    @property
    def is_sparse(self) -> bool:
        return is_sparse(self.columns)

    def column(self, j: int) -> Floats:
        return self.columns[[j]].toarray()[0] if self.is_sparse else self.columns[j]

    def row(self, i: int) -> Floats:
        return as_dense(self.columns[:, [i]])[:, 0]

    def is_finite(self) -> bool:
        return all_between(self.columns.data if self.is_sparse else self.columns, -np.inf, np.inf)

    def rows_where(self, test: Callable[[Floats], Any]) -> Any:
        """Mark the rows in which some value passes `test`, which 0 must fail."""
        if not self.is_sparse:
            return test(self.columns).any(axis=0)
        marks = np.zeros(self.n_rows, dtype=bool)
        marks[self.columns.indices[test(self.columns.data)]] = True
        return marks

    @cached_property
    def constant(self) -> int | None:
        """Which column is the intercept, missing values apart."""
        full = np.diff(self.columns.indptr) == self.n_rows if self.is_sparse else None
        for j in range(len(self)) if full is None else np.flatnonzero(full).tolist():
            column = self.column(j)
            varies = column[0] < column[-1] or column[0] > column[-1]
            if not varies and np.fmin.reduce(column) == np.fmax.reduce(column) != 0:
                return j
        return None

    def factor_levels(self, least: int = 8) -> Any:
        """Each row's place in the longest run of disjoint indicators, if it has `least` of them."""
        if len(self) < least:
            return None
        best: tuple[int, Any] = 0, None
        levels, count = np.zeros(self.n_rows, np.int64), 0
        for j in range(len(self)):
            if self.is_sparse:
                cells = slice(*self.columns.indptr[j : j + 2])
                rows, values = self.columns.indices[cells], self.columns.data[cells]
            else:
                values = self.columns[j, rows := np.flatnonzero(self.columns[j])]
            is_indicator = len(rows) < self.n_rows and (values == 1).all()
            if count and (not is_indicator or levels[rows].any()):
                levels, count = np.zeros_like(levels), 0
            if is_indicator:
                levels[rows] = count = count + 1
                best = (count, levels) if count > best[0] else best
        return best[1] if best[0] >= least else None

    def take_rows(self, rows: Any) -> "Matrix":
        bounds = None if self.bounds is None else np.ascontiguousarray(self.bounds[:, rows])
        return replace(self, columns=take_rows(self.columns, rows), index=None, bounds=bounds)

    def without(self, dropped: Sequence[int]) -> "Matrix":
        kept = sorted(set(range(len(self))).difference(dropped))
        return Matrix(owned(self.columns[kept]), tuple(self.names[j] for j in kept), self.named)


def ones(n: int, name: str = "const") -> Matrix:
    return Matrix(ones_column(n), (name,))


def is_table(value: Any) -> bool:
    """Whether `value` has named columns: a data frame, a dictionary or a structured array."""
    if isinstance(value, np.ndarray):
        return value.dtype.names is not None
    return is_frame(value) or (isinstance(value, Mapping) and not is_sparse(value))


def pandas_index(value: Any) -> Any:
    return value.index if is_pandas(value) else None


def with_index(values: Floats, index: Any, columns: Any = None) -> Any:
    """A Series or a data frame, or the values as they are if `index` is None."""
    if index is None:
        return values
    import pandas

    if values.ndim == 1:
        return pandas.Series(values, index=index)
    return pandas.DataFrame(values, index=index, columns=columns)


def read_vector(value: Any, name: str) -> Matrix:
    if isinstance(value, Matrix):
        return value
    values = as_floats(value, name)
    if values.ndim != 1 and values.shape[1:] != (1,):
        raise ValueError(
            f"{name} must have one value for each row, but it has shape {values.shape}. "
            "Pass a single column."
        )
    label = getattr(value, "name", None)
    label = label if isinstance(label, str) and label else name
    return Matrix(values.reshape(1, -1).copy(), (label,), index=pandas_index(value))


def read_response(value: Any, may_be_censored: bool) -> Matrix:
    if type(value).__name__ == "CensoredData":
        raise TypeError(
            "y must keep the order of its rows, but SciPy's CensoredData sorts them by their kind "
            "of censoring. Use pigcore.Censored."
        )
    if not (may_be_censored and isinstance(value, Censored)):
        return read_vector(value, "y")
    return with_bounds(replace(read_vector(value.low, "y"), index=_pandas_rows(value)), value)


def _pandas_rows(value: Censored) -> Any:
    return next((labels for labels, dim in value._axes[:1] if dim is None), None)


def with_bounds(y: Matrix, censored: Censored) -> Matrix:
    """Give a response its bounds, unless all are exact. A row with none is missing."""
    low, high = bounds = np.stack([censored.low.ravel(), censored.high.ravel()])
    inside = np.where(high < np.inf, np.where(low < high, low / 2 + high / 2, low), low)
    inside[(low == 0) & (high == np.inf)] = np.nan
    return replace(y, columns=inside[None], bounds=bounds if (low < high).any() else None)


def right_censored(y: Matrix, flags: Matrix) -> Matrix:
    check.POSITIVE.check(y.columns[0], y.names[0])
    return with_bounds(y, Censored.right(y.columns[0], flags.columns[0]))


def read_matrix(value: Any, name: str) -> Matrix:
    """Read covariates. One dimension is one column, and unnamed columns are const, x1, x2, ..."""
    if isinstance(value, Matrix):
        return value
    if is_table(value):
        return _read_table(value, column_labels(value), name)
    if is_sparse(value) and value.ndim == 2:
        require_real(value.dtype, name)
        values = value.tocsr()
    else:
        values = as_floats(value.toarray() if is_sparse(value) else value, name)
    if values.ndim not in (1, 2):
        raise ValueError(
            f"{name} must have a row for each observation and a column for each covariate, but it "
            f"has shape {values.shape}. Use numpy.column_stack."
        )
    columns = owned(values.T if values.ndim == 2 else values[None], name)
    label = getattr(value, "name", None)
    if isinstance(label, str) and label:
        return Matrix(columns, (label,), True, pandas_index(value))
    names = [f"x{j + 1}" for j in range(columns.shape[0])]
    axes = axes_of(value)
    found = Matrix(
        columns, tuple(names), index=pandas_index(value), labels=axes[1][0] if axes[1:] else None
    )
    if found.n_rows < 2 or found.constant is None:
        return found
    names.insert(found.constant, "const")
    return Matrix(columns, tuple(names[:-1]), index=found.index, labels=found.labels)


def _read_table(table: Any, labels: Sequence[Any], name: str) -> Matrix:
    names = tuple(map(str, labels))
    if len(set(names)) < len(names):
        twice = next(label for label in names if names.count(label) > 1)
        raise ValueError(f"{name} must have distinct column names, but {twice!r} is repeated.")
    try:
        parts = [read_vector(table[label], f"{name}[{label!r}]").columns for label in labels]
    except TypeError as error:
        raise TypeError(f"{error} To encode categories, use from_formula.") from None
    if len({part.size for part in parts}) != 1:
        raise ValueError(
            f"{name} must have one or more columns of the same length, but their lengths are "
            f"{[part.size for part in parts]}."
        )
    return Matrix(owned(np.concatenate(parts), name), names, True, pandas_index(table))


def read_like(fitted: Matrix, value: Any, name: str, nan_policy: str) -> Matrix:
    """Read new rows for a fitted matrix: a table by its formula or names, an array by position."""
    label = getattr(value, "name", None)
    if is_sparse(value) and value.ndim == 1:
        value = value.toarray()
    if fitted.encode is not None and isinstance(label, str) and fitted.encode.variables == [label]:
        value = value if is_table(value) else {label: value}  # the formula's one column
    if is_table(value) and fitted.encode is not None:
        return fitted.encode(value, nan_policy)
    if is_table(value) and fitted.named:
        labels = {str(label): label for label in column_labels(value)}
        require_columns(fitted.names, labels, name)
        return _read_table(value, [labels[label] for label in fitted.names], name)
    if not is_table(value) and len(fitted) > 1 and np.ndim(value) == 1:  # a single row
        labels = {str(label): label for label in getattr(value, "keys", tuple)()}
        if fitted.named and labels:  # of a frame
            return read_like(
                fitted, {key: [value[key]] for key in labels.values()}, name, nan_policy
            )
        value = as_floats(value, name)[None]
        _require_intercept(fitted, value[0], name)
    found = read_matrix([value] if np.isscalar(value) else value, name)
    if len(found) != len(fitted):
        raise ValueError(
            f"{name} must have the {len(fitted)} columns of the fit ({', '.join(fitted.names)}), "
            f"but it has {len(found)}. Include the intercept column, if the model has one."
        )
    wanted = list(fitted.names) if fitted.named else fitted.labels
    order = label_order(list(found.names) if found.named else found.labels, wanted, name, "the fit")
    return found if order is None else replace(found, columns=found.columns[order])


def _require_intercept(fitted: Matrix, row: Floats, name: str) -> None:
    """Tell one row of the design matrix from a list of a covariate's values."""
    j = fitted.constant
    if j is not None and len(row) == len(fitted) and abs(row[j] - fitted.column(j)[0]) > 0:
        raise ValueError(
            f"{name} must be one row ({', '.join(fitted.names)}) if it has one dimension, but its "
            f"{fitted.names[j]} is {row[j]:g}, not {fitted.column(j)[0]:g}. For several rows, "
            "pass a data frame, or a two-dimensional array with the intercept column."
        )


def require_columns(wanted: Sequence[str], present: Any, name: str) -> None:
    absent = [label for label in wanted if label not in present]
    if absent:
        raise ValueError(
            f"{name} must have the columns that the model uses, but it lacks "
            f"{', '.join(map(repr, absent))}. It has {', '.join(map(repr, present))}."
        )
