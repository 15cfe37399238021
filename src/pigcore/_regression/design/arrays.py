"""Reading a regression's arguments from arrays, sparse matrices, frames and dictionaries."""

import math
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any, NoReturn

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import as_floats, extras_of, is_pandas, require_real
from pigcore._common.input.censored import Censored
from pigcore._common.input.labels import align_rows, axes_of
from pigcore._common.input.source_table import SourceTable, is_table
from pigcore._common.types import Floats
from pigcore._kernels.regression.bounds import inner_values
from pigcore._kernels.runtime.samples import all_between
from pigcore._regression.design.columns import copy_of
from pigcore._regression.design.design import Design, Layout, Predictor, Response, assemble

LEAVE_OUT = 'Pass nan_policy="omit" to leave those rows out.'
PREDICT_NAN = 'Pass nan_policy="omit" to get NaN for those rows.'
COMPLETE = "free of missing values"
#: The options of `from_formula` that give the response's censoring, entry times and counts.
CENSORING = ("censored", "high", "entry", "counts")


def read_design(
    layout: Layout, y: Any, matrices: dict[str, Any], weights: Any, offset: Any, nan_policy: str
) -> Design:
    """Check the data and make a design.

    Uninformative rows are left out (see `is_informative`), and under ``nan_policy="omit"`` so are
    rows with a missing value.
    """
    check.choice(nan_policy, "nan_policy", ("raise", "omit"))
    given = {"y": y, **matrices, "weights": weights, "offset": offset}
    given = align_rows({name: value for name, value in given.items() if value is not None})
    response = read_response(given.get("y"), layout.takes_censored)
    predictors: dict[str, Predictor] = {}
    for predictor in layout.predictors:
        if (name := predictor.argument) not in predictors and (name == "X" or name in given):
            is_shared = name != "X" and given[name] is given["X"]  # and needs no second copy
            predictors[name] = (
                predictors["X"] if is_shared else read_matrix(given.get(name), predictor, name)
            )
    parts: dict[str, Any] = {"y": response.y, **predictors}
    n = len(response.y)
    if weights is not None:
        weights = parts["weights"] = read_vector(given["weights"], "weights", n)
    if offset is not None:
        offset = parts["offset"] = read_vector(given["offset"], "offset", n)
    require_same_rows(parts)
    used = is_informative(response, weights)
    if (missing := missing_rows(parts, used, nan_policy, LEAVE_OUT)) is not np.False_:
        used &= ~missing
    response, labels = layout.weighted(response, weights), first_index(given.values())
    if np.count_nonzero(used) < n:
        rows = np.flatnonzero(used)
        predictors = {name: predictor.take_rows(rows) for name, predictor in predictors.items()}
        response, offset = response.take_rows(rows), None if offset is None else offset[rows]
        labels = None if labels is None else labels[rows]
    return assemble(
        layout, response, predictors, offset, used, labels=labels, nan_policy=nan_policy
    )


def first_index(values: Collection[Any]) -> Any:
    """The pandas index of the first argument that has one."""
    for value in values:
        axes = axes_of(value)
        if axes and axes[0][1] is None and (is_pandas(value) or type(value) is Censored):
            return axes[0][0]
    return None


def read_vector(value: Any, name: str, n: int | None = None) -> Floats:
    """Copy a vector with a value for each row. If n is given, a scalar is repeated n times."""
    values = as_floats(np.full(n, value) if n is not None and np.isscalar(value) else value, name)
    if values.ndim != 1 and values.shape[1:] != (1,):
        raise ValueError(
            f"{name} must have one value for each row, but it has shape {values.shape}. "
            "Pass a single column."
        )
    return values.flatten()


def read_response(value: Any, takes_censored: bool, n: int | None = None) -> Response:
    if type(value).__name__ == "CensoredData":
        raise TypeError(
            "y must keep the order of its rows, but SciPy's CensoredData sorts them by their kind "
            "of censoring. Use pigcore.Censored."
        )
    if not (takes_censored and isinstance(value, Censored)):
        return Response(_name_of(value) or "y", read_vector(value, "y", n))
    bounds = np.array([read_vector(value.low, "y"), value.high.ravel()])
    extras = {name: values.flatten() for name, values in extras_of(value).items()}
    return Response(
        "y", inner_values(bounds), bounds, extras.get("counts"), entry=extras.get("entry")
    )


def censored_by(y: Floats, columns: Mapping[str, Floats]) -> Censored:
    """Make a `Censored` from a formula's response and the `columns` of its `CENSORING` options."""
    extras = {name: columns.get(name) for name in ("counts", "entry")}
    if "high" in columns:
        return Censored(y, np.where(np.isnan(y), np.nan, columns["high"]), **extras)
    return Censored.right(y, columns.get("censored", False), **extras)


def is_informative(response: Response, weights: Floats | None) -> Any:
    """Mark the rows that inform the fit: all but those of weight or count 0, or censored at 0."""
    if response.bounds is None:
        marks = np.empty(len(response.y), bool)
        marks.fill(True)
    else:
        marks = response.y.astype(bool)
        if response.frequencies is not None:
            marks &= response.frequencies != 0
    return marks if weights is None else marks & (check_weights(weights, allow_zero=True) != 0)


def check_weights(weights: Floats, *, allow_zero: bool) -> Floats:
    if (bad := weights < 0 if allow_zero else weights <= 0).any():
        rule = "zero or positive" if allow_zero else "positive"
        check.refuse(weights, bad, "weights", rule, "Drop or correct those rows.")
    return weights


def _name_of(value: Any) -> str | None:
    name = getattr(value, "name", None)
    return name if isinstance(name, str) and name else None


def read_matrix(value: Any, predictor: Predictor, name: str) -> Predictor:
    """Read covariates. One dimension is one column, and unnamed columns are const, x1, x2, ..."""
    if is_table(value):
        table = SourceTable(value, name)
        if len(names := list(map(str, table.listed))) > len(set(names)):
            twice = next(label for label in names if names.count(label) > 1)
            raise ValueError(f"{name} must have distinct column names, but {twice!r} is repeated.")
        return read_named_columns(table, names, predictor)
    is_sparse = hasattr(value, "tocsr")
    if is_sparse and value.ndim == 2:
        require_real(value.dtype, name)
    values = value if is_sparse and value.ndim == 2 else as_vector_or_matrix(value, name)
    columns, label = copy_of(values if values.ndim == 2 else values[:, None], name), _name_of(value)
    if label is not None and values.ndim == 1:
        return predictor.filled(columns, (label,), is_named=True)
    constant = columns.constant if label is None and columns.n_rows > 1 else None
    defaults, axes = _default_names(columns.width, constant), axes_of(value)
    labels = axes[1][0] if axes[1:] else None
    return predictor.filled(columns, defaults, is_named=defaults == (label,), labels=labels)


@lru_cache(64)
def _default_names(count: int, constant: int | None) -> tuple[str, ...]:
    names = [f"x{j + 1}" for j in range(count)]
    if constant is not None:
        names.insert(constant, "const")
    return tuple(names[:count])


def as_vector_or_matrix(value: Any, name: str) -> Floats:
    values = as_floats(value.toarray() if hasattr(value, "tocsr") else value, name)
    if values.ndim not in (1, 2):
        raise ValueError(
            f"{name} must have a row for each observation and a column for each covariate, but it "
            f"has shape {values.shape}. Use numpy.column_stack."
        )
    return values


def read_named_columns(
    table: SourceTable, names: Collection[str], predictor: Predictor
) -> Predictor:
    columns = table.raw(names)[0].items()
    try:
        parts = [read_vector(value, f"{table.name}[{name!r}]") for name, value in columns]
    except TypeError as error:
        raise TypeError(f"{error} To encode categories, use from_formula.") from None
    if len(set(map(len, parts))) != 1:
        raise ValueError(
            f"{table.name} must have one or more columns of the same length, but their lengths are "
            f"{list(map(len, parts))}."
        )
    copy = copy_of(np.array(parts).T, table.name)
    return predictor.filled(copy, tuple(names), is_named=True)


def require_same_rows(parts: dict[str, Any]) -> None:
    first, n = None, 0
    for name, part in parts.items():
        size = part.columns.n_rows if type(part) is Predictor else len(part)
        if first is None:
            first, n = name, size
        elif size != n:
            raise ValueError(f"{name} must have as many rows as {first}, {n}, but it has {size}.")


def missing_rows(parts: dict[str, Any], wanted: Any, nan_policy: str, advice: str) -> Any:
    """Mark the rows in which a vector or a predictor holds NaN. Refuse infinities in those left."""
    suspects = {name: part for name, part in parts.items() if not _is_finite(part)}
    missing = np.False_
    for name, part in suspects.items():
        if nan_policy == "raise":
            _refuse_values(part, np.isnan, wanted, name, COMPLETE, advice)
        missing = missing | _rows_where(part, np.isnan)
    for name, part in suspects.items():
        advice = "Drop or correct those rows."
        _refuse_values(part, np.isinf, wanted & ~missing, name, "finite", advice)
    return missing


def _is_finite(part: Any) -> bool:
    if type(part) is not Predictor:
        return all_between(part, -math.inf, math.inf)
    blocks = part.columns.blocks  # An array is read as one block, or none if it has no columns.
    return not blocks or all_between(blocks[0].values, -math.inf, math.inf)


def _rows_where(part: Any, test: Any) -> Any:
    if type(part) is not Predictor:
        return test(part)
    (block,) = part.columns.blocks
    return block._replace(values=test(block.values)).matrix().sum(axis=1) > 0


def _refuse_values(part: Any, test: Any, wanted: Any, name: str, rule: str, advice: str) -> None:
    if not (bad := _rows_where(part, test) & wanted).any():
        return
    if type(part) is not Predictor:
        check.refuse(part, bad, name, rule, advice)
    values = part.columns.take_rows(np.flatnonzero(bad)[:1]).filled()[:, 0]
    j = int(np.argmax(test(values)))
    refuse_rows(bad, part.names[j], values[j], f"{name} must be {rule}", advice)


def refuse_rows(bad: Any, column: str, value: float, rule: str, advice: str) -> NoReturn:
    """Raise a ValueError about the first of the rows marked `bad`, which has this value."""
    count = np.count_nonzero(bad)
    raise ValueError(
        f"{rule}, but column {column!r} is {float(value)!r} in row {np.argmax(bad)} ({count} of "
        f"{len(bad)} rows {'fails' if count == 1 else 'fail'}). {advice}"
    )
