"""The checked data of a regression, and of new rows to predict at."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import column_labels, is_censored
from pigcore._common.input.labels import align_rows
from pigcore._common.types import Floats, Ints
from pigcore._kernels.runtime.samples import all_between
from pigcore._regression.matrices import (
    Matrix,
    is_table,
    ones,
    read_like,
    read_matrix,
    read_response,
    read_vector,
    with_index,
)

ENDS = ("zero", "one")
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
    #: The columns behind the log odds of a 0 and of a 1, if the response can take that value.
    zero: Matrix | None = field(default=None, kw_only=True)
    one: Matrix | None = field(default=None, kw_only=True)

    @property
    def submodels(self) -> dict[str, Matrix]:
        """In the order of the coefficients."""
        found = {name: getattr(self, name) for name in ("mean", "precision", *ENDS)}
        return {name: matrix for name, matrix in found.items() if matrix is not None}

    @property
    def places(self) -> dict[str, slice]:
        """Where the coefficients of each submodel lie."""
        stops = list(accumulate(map(len, self.submodels.values()), initial=0))
        return dict(zip(self.submodels, map(slice, stops, stops[1:]), strict=True))

    def predictors(self, coefficients: Floats, rows: Any = None) -> tuple[Floats, Floats]:
        """The linear predictors of the mean and of the log precision, for one fit or a batch.

        With masses at the ends, the first is a stack of the mean's and those of both `ENDS`.
        """
        p, mean, precision = len(self.mean), self.mean.columns, self.precision.columns
        if rows is not None:
            mean, precision = mean[:, rows], precision[:, rows]
        linear = coefficients[..., :p] @ mean
        if self.offset is not None:
            linear += self.offset if rows is None else self.offset[rows]
        tau = coefficients[..., p : p + len(self.precision)] @ precision
        if self.zero is None and self.one is None:
            return linear, tau
        stack = np.stack([linear, *np.full((2, *linear.shape), -np.inf)])
        for k, end in enumerate(ENDS, 1):
            if end in self.submodels:
                stack[k] = coefficients[..., self.places[end]] @ self.submodels[end].columns
        return stack, tau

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
    #: The covariates of the masses at the ends, and what makes the response from a formula's data.
    inflation: Matrix | None = None
    encode_response: Any = None
    #: Two rows, for a censored response. `y` is then a value within them.
    bounds: Any = None

    def __getstate__(self) -> dict[str, Any]:
        """A function of the user's on the left of a formula must not stand in a pickle's way."""
        is_plain = self.encode_response is None or not self.encode_response.context
        return vars(self) if is_plain else vars(self) | {"encode_response": None}

    def is_modelled(self, submodel: str) -> bool:
        """Whether a submodel other than the mean's was given, and is not the default intercept."""
        return self.inflation is not None if submodel in ENDS else self.has_precision_model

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
        width = 3 * sum(map(len, self.submodels.values())) + 8
        check.require_memory(int(self.weights.sum()) * width, "the rows that the weights stand for")
        rows = np.repeat(np.arange(len(self.y)), self.weights.astype(np.int64))
        return replace(self, weights=None).take_rows(rows)

    def take_rows(self, rows: Ints) -> "Design":
        vectors = {"y": self.y, "weights": self.weights, "offset": self.offset}
        parts: dict[str, Any] = {k: v.take(rows) for k, v in vectors.items() if v is not None}
        parts |= {name: matrix.take_rows(rows) for name, matrix in self.submodels.items()}
        return replace(self, index=None, **parts)


def read_design(
    y: Any,
    X: Any,
    precision: Any,
    weights: Any,
    offset: Any,
    domain: check.Domain,
    nan_policy: str,
    inflation: Any = None,
) -> Design:
    """Check the data, and leave out the rows with no weight or, if asked, with a missing value."""
    check.choice(nan_policy, "nan_policy", ("raise", "omit"))
    given = {"y": y, "X": X, "precision": precision, "weights": weights, "offset": offset}
    if inflation is not None:
        given["inflation"] = inflation
    y, X, precision, weights, offset, *inflations = align_rows(given).values()
    parts = {"y": read_response(y, domain is check.POSITIVE), "X": read_matrix(X, "X")}
    parts |= _optional_parts(parts["y"].n_rows, weights=weights, offset=offset)
    if precision is not None:
        parts["precision"] = read_matrix(precision, "precision")
    if inflations:
        is_shared = inflations[0] is X  # a common model, which needs no second copy
        parts["inflation"] = parts["X"] if is_shared else read_matrix(inflations[0], "inflation")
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
        inflation=parts.get("inflation"),
        encode_response=parts["y"].encode,
        bounds=parts["y"].bounds,
    )


def read_rows(
    design: Design, X: Any, given: dict[str, Any], nan_policy: str | None, *, needs_precision: bool
) -> tuple[Rows, Floats | None]:
    """Read the rows to predict at: those of the fit if `X` is None. Missing values stay NaN.

    `given` has the other arguments that describe them. If it has a "y", that is returned too:
    as two rows of bounds, if it is censored.
    """
    policy = design.nan_policy if nan_policy is None else nan_policy
    check.choice(policy, "nan_policy", ("raise", "omit"))
    given = {name: value for name, value in given.items() if value is not None}
    if X is None:
        if given:
            raise ValueError(f"{' and '.join(given)} can only describe new rows: pass X as well.")
        return design, design.y if design.bounds is None else design.bounds
    given = align_rows({"X": X} | given)
    X = given["X"]
    parts = {"X": read_like(design.mean, X, "X", policy)}
    n = parts["X"].n_rows
    for name, label in design.sources.items():
        if name not in given and is_table(X) and label in column_labels(X):
            given[name] = X[label]
    if design.offset is not None and "offset" not in given:
        raise ValueError(
            "offset must be given for new rows, since the model has one. Pass offset=0 for none."
        )
    if is_censored(given.get("y")):
        parts["y"] = read_response(given.pop("y"), True)
    parts |= _optional_parts(n, **{name: given.get(name) for name in ("y", "weights", "offset")})
    if "weights" in parts:
        _check_weights(parts["weights"].columns[0], allow_zero=False)

    fitted = {"precision": design.precision if design.has_precision_model else None}
    for name, matrix in (fitted | {"inflation": design.inflation}).items():
        if matrix is None and name in given:
            raise ValueError(f"{name} must be None, since the model has no {name} submodel.")
        if matrix is None or (name == "precision" and not needs_precision):
            continue
        if name not in given and not (matrix.named and is_table(X)):
            raise ValueError(
                f"{name} must be given for new rows, since the model has such a submodel. "
                f"Pass its columns ({', '.join(matrix.names)})."
            )
        source = name if name in given else "X"
        parts[name] = read_like(matrix, given[source], source, policy)
    index = _common_index(parts)
    # A formula has checked its own data. Any NaN that is left in its columns is meant.
    unchecked = {k: part for k, part in parts.items() if part.terms is None}
    _missing_rows(unchecked, True, policy, PREDICT_NAN)
    precision = parts.get("precision", ones(n))
    if design.has_precision_model and not needs_precision:
        precision = Matrix(np.broadcast_to(0.0, (len(design.precision), n)), design.precision.names)
    ends = {end: parts.get("inflation", ones(n)) for end in ENDS if end in design.submodels}
    weights, offset = _values(parts, "weights"), _values(parts, "offset")
    y = _values(parts, "y") if "y" not in parts or parts["y"].bounds is None else parts["y"].bounds
    return Rows(parts["X"], precision, weights, offset, index, **ends), y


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
