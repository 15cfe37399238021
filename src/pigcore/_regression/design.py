"""The checked data of a regression, and of new rows to predict at."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import column_labels
from pigcore._common.labels import align_rows
from pigcore._common.types import Floats
from pigcore._kernels.samples import all_between
from pigcore._regression.matrices import (
    Matrix,
    is_table,
    ones,
    read_like,
    read_matrix,
    read_vector,
    with_index,
)

LEAVE_OUT = 'Pass nan_policy="omit" to leave those rows out.'
PREDICT_NAN = 'Pass nan_policy="omit" to get NaN for those rows.'


@dataclass(frozen=True)
class Rows:
    """Everything that sets the law of each response. `index` labels the rows, for pandas users."""

    mean: Matrix
    precision: Matrix
    weights: Floats | None
    offset: Floats | None
    index: Any

    def predictors(self, coefficients: Floats, rows: Any = None) -> tuple[Floats, Floats]:
        """The linear predictors of the mean and of the log precision, for one fit or a batch."""
        p, mean, precision = len(self.mean), self.mean.columns, self.precision.columns
        if rows is not None:
            mean, precision = mean[:, rows], precision[:, rows]
        linear = coefficients[..., :p] @ mean
        if self.offset is not None:
            linear += self.offset if rows is None else self.offset[rows]
        return linear, coefficients[..., p:] @ precision

    def labelled(self, values: Floats, columns: Any = None) -> Any:
        """Give values, one or more a row, the rows' pandas index if they have one."""
        return with_index(values, self.index, columns)


@dataclass(frozen=True)
class Design(Rows):
    """The rows that a model is fitted to.

    `used` marks them among the user's rows. `sources` has the offset and the weights that were
    named as columns of a formula's data, so that new data can supply them too.
    """

    y: Floats
    response: str
    used: Any
    has_precision_model: bool
    nan_policy: str
    sources: dict[str, str]

    def shifted(self, mean: Matrix, shift: Floats) -> "Design":
        return replace(
            self, mean=mean, offset=shift if self.offset is None else self.offset + shift
        )

    def expanded(self) -> "Design":
        """The same data with each row repeated as often as its frequency weight says."""
        if self.weights is None:
            return self
        fractional = self.weights != np.round(self.weights)
        if fractional.any():
            advice = "Simulation draws each row as often as its frequency says: round them."
            check.refuse(self.weights, fractional, "weights", "whole numbers", advice)
        width = 3 * (len(self.mean) + len(self.precision)) + 8
        check.require_memory(int(self.weights.sum()) * width, "the rows that the weights stand for")
        rows = np.repeat(np.arange(len(self.y)), self.weights.astype(np.int64))
        return replace(
            self,
            y=self.y[rows],
            mean=self.mean.take_rows(rows),
            precision=self.precision.take_rows(rows),
            weights=None,
            offset=None if self.offset is None else self.offset[rows],
            index=None,
        )


def read_design(
    y: Any, X: Any, precision: Any, weights: Any, offset: Any, domain: check.Domain, nan_policy: str
) -> Design:
    """Check the data, and leave out the rows with no weight or, if asked, with a missing value."""
    check.choice(nan_policy, "nan_policy", ("raise", "omit"))
    given = {"y": y, "X": X, "precision": precision, "weights": weights, "offset": offset}
    y, X, precision, weights, offset = align_rows(given).values()
    parts = {"y": read_vector(y, "y"), "X": read_matrix(X, "X")}
    parts |= _optional_parts(parts["y"].n_rows, weights=weights, offset=offset)
    if precision is not None:
        parts["precision"] = read_matrix(precision, "precision")
    index = _common_index(parts)
    response, used = parts["y"].names[0], np.ones(parts["y"].n_rows, dtype=bool)
    if weights is not None:
        _check_weights(parts["weights"].columns[0], allow_zero=True)
        used = parts["weights"].columns[0] != 0
    missing = _missing_rows(parts, used, nan_policy, LEAVE_OUT)
    if missing is not None:
        used &= ~missing
    values = parts["y"].columns[0]
    if np.count_nonzero(used) < len(used):
        values = np.where(used, values, np.nan)  # an error gives the position in the user's data
        parts = {name: part.take_rows(used) for name, part in parts.items()}
        index = None if index is None else index[used]
    if not all_between(values, domain.low, domain.high):
        domain.check(values, response)
    used.setflags(write=False)
    return Design(
        mean=parts["X"],
        precision=ones(parts["y"].n_rows) if precision is None else parts["precision"],
        weights=_values(parts, "weights"),
        offset=_values(parts, "offset"),
        index=index,
        y=parts["y"].columns[0],
        response=response,
        used=used,
        has_precision_model=precision is not None,
        nan_policy=nan_policy,
        sources={
            name: parts[name].names[0]
            for name in ("weights", "offset")
            if name in parts and parts[name].named
        },
    )


def read_rows(
    design: Design,
    X: Any,
    precision: Any,
    weights: Any,
    offset: Any,
    nan_policy: str | None,
    *,
    needs_precision: bool,
) -> Rows:
    """Read the rows to predict at: those of the fit if `X` is None. Missing values stay NaN."""
    policy = design.nan_policy if nan_policy is None else nan_policy
    check.choice(policy, "nan_policy", ("raise", "omit"))
    if X is None:
        if not (precision is None and weights is None and offset is None):
            raise ValueError("precision, weights and offset describe new rows: pass X as well.")
        return design
    given = {"X": X, "precision": precision, "weights": weights, "offset": offset}
    X, precision, weights, offset = align_rows(given).values()
    parts = {"X": read_like(design.mean, X, "X", policy)}
    n = parts["X"].n_rows
    given = {"weights": weights, "offset": offset}
    for name, label in design.sources.items():
        if given[name] is None and is_table(X) and label in column_labels(X):
            given[name] = X[label]
    if design.offset is not None and given["offset"] is None:
        raise ValueError(
            "offset must be given for new rows, since the model has one. Pass offset=0 for none."
        )
    parts |= _optional_parts(n, **given)
    if "weights" in parts:
        _check_weights(parts["weights"].columns[0], allow_zero=False)

    submodel = ones(n)
    if precision is not None and not design.has_precision_model:
        raise ValueError("precision must be None, since the model has no precision submodel.")
    if design.has_precision_model and needs_precision:
        if precision is None and not (design.precision.named and is_table(X)):
            raise ValueError(
                "precision must be given for new rows, since the model has a precision submodel. "
                f"Pass its columns ({', '.join(design.precision.names)})."
            )
        source, name = (X, "X") if precision is None else (precision, "precision")
        submodel = parts["precision"] = read_like(design.precision, source, name, policy)
    elif design.has_precision_model:
        submodel = Matrix(np.broadcast_to(0.0, (len(design.precision), n)), design.precision.names)
    index = _common_index(parts)
    # A formula has checked its own data. Any NaN that is left in its columns is meant.
    unchecked = {k: part for k, part in parts.items() if part.terms is None}
    _missing_rows(unchecked, True, policy, PREDICT_NAN)
    return Rows(parts["X"], submodel, _values(parts, "weights"), _values(parts, "offset"), index)


def _optional_parts(n: int, **given: Any) -> dict[str, Matrix]:
    return {
        name: read_vector(np.full(n, value) if np.isscalar(value) else value, name)
        for name, value in given.items()
        if value is not None
    }


def _values(parts: dict[str, Matrix], name: str) -> Floats | None:
    return parts[name].columns[0] if name in parts else None


def _check_weights(weights: Floats, *, allow_zero: bool) -> None:
    bad = weights < 0 if allow_zero else weights <= 0
    if bad.any():
        rule = "zero or positive" if allow_zero else "positive"
        check.refuse(weights, bad, "weights", rule, "Drop or correct those rows.")


def _common_index(parts: dict[str, Matrix]) -> Any:
    """Check that the parts describe the same rows, and return their pandas index, if any."""
    first, n = next((name, part.n_rows) for name, part in parts.items())
    for name, part in parts.items():
        if part.n_rows != n:
            raise ValueError(
                f"{name} must have as many rows as {first}, {n}, but it has {part.n_rows}."
            )
    return next((part.index for part in parts.values() if part.index is not None), None)


def _missing_rows(parts: dict[str, Matrix], wanted: Any, nan_policy: str, advice: str) -> Any:
    """Mark the rows that hold NaN, or return None. Refuse infinities in the others `wanted`."""
    suspects = {name: part for name, part in parts.items() if not part.is_finite()}
    if not suspects:
        return None
    if nan_policy == "raise":
        for name, part in suspects.items():
            refuse_missing(part, wanted, name, advice)
    missing = np.any([part.rows_where(np.isnan) for part in suspects.values()], axis=0)
    for name, part in suspects.items():
        advice = "Drop or correct those rows."
        refuse_cells(part, np.isinf, wanted & ~missing, name, "finite", advice)
    return missing


def refuse_missing(part: Matrix, wanted: Any, name: str, advice: str) -> None:
    refuse_cells(part, np.isnan, wanted, name, "free of missing values", advice)


def refuse_cells(
    part: Matrix, is_bad: Callable[[Floats], Any], wanted: Any, name: str, rule: str, advice: str
) -> None:
    """Raise a ValueError about the first bad cell of the rows `wanted`, if there is one."""
    bad = part.rows_where(is_bad) & wanted
    if not bad.any():
        return
    if len(part) == 1 and not part.named:
        check.refuse(part.column(0), bad, name, rule, advice)
    rows = np.flatnonzero(bad)
    values = part.row(rows[0])
    column = int(np.argmax(is_bad(values)))
    raise ValueError(
        f"{name} must be {rule}, but column {part.names[column]!r} is {float(values[column])!r} "
        f"in row {rows[0]} ({len(rows)} of {part.n_rows} rows "
        f"{'fails' if len(rows) == 1 else 'fail'}). {advice}"
    )
