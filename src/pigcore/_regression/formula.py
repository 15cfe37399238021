"""Formulas, through formulaic. Nothing else in the regressions needs it, or pandas."""

import importlib
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import is_pandas
from pigcore._common.types import Floats
from pigcore._common.warnings import DataWarning, warn
from pigcore._regression import algebra
from pigcore._regression import formula_data as tables
from pigcore._regression.basis import CollinearError, orthogonalise
from pigcore._regression.design import LEAVE_OUT, PREDICT_NAN, refuse_cells, refuse_missing
from pigcore._regression.formula_syntax import factors_of, is_code, names_in, parse
from pigcore._regression.matrices import Matrix, require_columns, right_censored

#: Modules whose functions keep no state that a user changes.
_STATELESS = ("math", "numpy", "pandas", "scipy")


def _materialize(*arguments: Any, **options: Any) -> Any:
    from pigcore._regression.materializer import materialize  # It needs the extra to be imported.

    return materialize(*arguments, **options)


class Encoder:
    """One part of a formula, with the categories and the transforms' state of the fitted data.

    `data` has the columns that it reads. If that is one column of numbers, so has `covariate`.
    """

    data: Any = None
    #: The columns that were dropped, and the matrix that gives them from the others.
    dropped: Sequence[str] = ()
    aliases: Floats | None = None
    #: The fitted data, if some of its columns were the caller's own variables.
    fitted_data: Any = None
    #: Whether the terms worked row by row at the fit, but call code that may change afterwards.
    may_change = False

    def __init__(self, values: Any, data: Any, context: Mapping[str, Any]) -> None:
        spec = self.spec = values.model_spec
        self.data, self.variables, self.covariate = data, list(data.columns), None
        self.kinds = {label: dtype.kind for label, dtype in data.dtypes.items()}
        if (
            len(self.variables) == 1
            and not spec.factor_contrasts
            and data.dtypes.iloc[0].kind in "fiub"
        ):
            self.covariate = np.array(data.iloc[:, 0], dtype=float)
        borrowed = {name.partition(".")[0] for name in spec.variables_by_source.get("context", ())}
        self.context = {name: context[name] for name in borrowed}
        # A module cannot be pickled, but its name can.
        self.modules = {
            name: self.context.pop(name).__name__
            for name in borrowed
            if isinstance(context[name], ModuleType)
        }
        # Some fitted rows with their values, to try the terms' code on before it meets new rows.
        self.trials = []
        if borrowed or any(map(is_code, factors_of(spec.formula))):
            count = min(16, (len(data) + 1) // 2)
            for rows in slice(count), slice(-count, None):
                self.trials.append((data.iloc[rows].copy(), np.array(_dense(values[rows]))))
        sources = [
            getattr(value, "__module__", None) or ""
            for value in self.context.values()
            if not np.isscalar(value)
        ]
        if any(
            name.partition(".")[0] not in _STATELESS for name in [*sources, *self.modules.values()]
        ):
            self.may_change = self._repeats_the_fit()

    def __call__(self, data: Any, nan_policy: str) -> Matrix:
        frame = self._with_borrowed(tables.as_frame(data, "X"))
        require_columns(self.variables, frame.columns, "X")
        advice = PREDICT_NAN if nan_policy == "raise" else None
        used = tables.complete_rows(frame, self.variables, True, "X", advice)
        names = self.spec.column_names
        dropped = list(map(names.index, self.dropped))
        if not used.any():
            empty = np.full((len(names), len(frame)), np.nan)
            return _without(Matrix(empty, tuple(names), True, frame.index, tuple(names)), dropped)
        subset = tables.subset_of(frame, self.variables, used, str(self.spec.formula))
        for label, kind in self.kinds.items():
            subset[label] = tables.like_fitted(subset[label], kind)
        self._require_row_by_row()
        found = _as_matrix(self._encode(subset), used, frame.index)
        return self._estimable(found, dropped) if dropped else found

    def _with_borrowed(self, frame: Any) -> Any:
        """Rows of the fitted data itself need not bring the caller's variables along."""
        known = self.fitted_data
        if known is None or not (known.index.is_unique or known.index.equals(frame.index)):
            return frame
        known = known.reindex(frame.index)
        shared = [label for label in known.columns if label in frame.columns]
        return known if shared and known[shared].equals(frame[shared]) else frame

    def _estimable(self, found: Matrix, dropped: list[int]) -> Matrix:
        """Drop the same columns as the fit, and put NaN in the rows that need them."""
        assert self.aliases is not None
        kept, actual = _without(found, dropped), algebra.as_dense(found.columns[dropped])
        sizes = np.abs(self.aliases) @ abs(kept.columns) + np.abs(actual)
        slack = 1e-7 * (sizes + np.abs(self.aliases).max(axis=1, keepdims=True, initial=0))
        is_unknown = (np.abs(self.aliases @ kept.columns - actual) > slack).any(axis=0)
        if not is_unknown.any():
            return kept
        warn(
            f"{is_unknown.sum()} of {len(is_unknown)} rows, first row {np.argmax(is_unknown)}, lie "
            "in a cell for which the fit had too few data, so the result is NaN there.",
            DataWarning,
        )
        return replace(kept, columns=np.where(is_unknown, np.nan, algebra.as_dense(kept.columns)))

    def drop_aliased(self, matrix: Matrix, used: Any) -> Matrix:
        """Drop the columns that an interaction with a category makes for cells that lack data."""
        categories = {factor.expr for factor in self.spec.factor_contrasts}
        suspects = {
            j
            for term, columns in self.spec.term_indices.items()
            if len(term.factors) > 1 and not categories.isdisjoint(f.expr for f in term.factors)
            for j in columns
        }
        if not suspects:
            return matrix
        fitted = matrix.take_rows(used)
        dropped = sorted(
            suspects.intersection(np.flatnonzero(abs(fitted.columns).sum(axis=1) == 0).tolist())
        )
        while True:
            try:
                basis = orthogonalise(fitted.without(dropped), "X")
                break
            except CollinearError as error:
                place = matrix.names.index(error.args[1])
                if place not in suspects:
                    return matrix  # The model will refuse it.
                dropped = sorted([*dropped, place])
        if dropped:
            self.dropped = [matrix.names[j] for j in dropped]
            self.aliases = (
                basis.project(algebra.as_dense(fitted.columns[dropped])) @ basis.to_params.T
            )
        return _without(matrix, dropped)

    def _encode(self, rows: Any) -> Any:
        modules = {name: importlib.import_module(path) for name, path in self.modules.items()}
        return _materialize(self.spec, rows, self.context | modules, "X")

    def _repeats_the_fit(self) -> bool:
        for rows, fitted in self.trials:
            try:
                values = _dense(self._encode(rows))
            except ValueError:
                return False
            slack = 1e-9 * np.abs(fitted).max(axis=0)
            if values.shape != fitted.shape or not np.all(np.abs(values - fitted) <= slack):
                return False
        return True

    def _require_row_by_row(self) -> None:
        """A term such as ``I(x - x.mean())`` would mean something else on new rows."""
        if self._repeats_the_fit():
            self.trials = self.trials if self.may_change else []
        elif self.may_change:
            raise ValueError(
                f"The formula {str(self.spec.formula)!r} must give the fitted rows the values that "
                f"it gave in the fit, but {', '.join([*self.context, *self.modules])} or a global "
                "variable that it reads has changed since. Restore it, or fit the model again."
            )
        else:
            raise ValueError(
                "The formula must compute each row from that row alone to predict at new "
                f"rows, but a term of {str(self.spec.formula)!r} uses other rows or an array "
                "outside the data. Use center(x) or scale(x), which remember the fitted data, "
                "or make the term a column."
            )


def _without(matrix: Matrix, dropped: list[int]) -> Matrix:
    if not dropped:
        return matrix
    terms = tuple(np.delete(matrix.terms or matrix.names, dropped).tolist())
    return replace(matrix.without(dropped), index=matrix.index, terms=terms, encode=matrix.encode)


def evaluate(
    formula: str,
    frame: Any,
    given: Mapping[str, Any],
    nan_policy: str,
    context: Mapping[str, Any],
    sides: Sequence[str],
) -> dict[str, Any]:
    """Turn a formula into the arguments of a model. A row that is left out has a NaN in each.

    `given` has the weights and the like. `sides` names the arguments that the parts of the right
    side stand for. Rows go before any term is evaluated, so that a centring or a category depends
    only on the rest.
    """
    check.choice(nan_policy, "nan_policy", ("raise", "omit"))
    if not isinstance(formula, str):
        raise TypeError(f'formula must be a string such as "y ~ a + b", but it is {formula!r:.60}.')
    # The caller's own `C = 3` or `I = np.eye(2)` must not hide the transform of that name.
    called = set(re.findall(r"(\w+)\(", formula))
    context = {name: v for name, v in context.items() if name not in called or callable(v)}
    if "offset" in called and "offset" not in context:
        raise ValueError(
            f"formula must not have an offset() term, but it is {formula!r}. Pass the values, or "
            "the name of their column, as the option `offset`."
        )
    parsed = parse(formula, frame, len(sides))
    words = list(map(names_in, parsed))
    borrowed = tables.borrow(frame, set().union(*words), context, formula)
    columns = {name: value for name, value in borrowed.items() if np.ndim(value) == 1}
    frame = frame.assign(**columns) if columns else frame

    extras = {name: tables.read_extra(value, name, frame) for name, value in given.items()}
    wanted = np.ones(len(frame), dtype=bool)
    for name, extra in extras.items():
        if extra is not None:
            wanted &= ~np.isnan(extra.columns[0]) & ((extra.columns[0] != 0) | (name != "weights"))
    variables = [[label for label in frame.columns if label in names] for names in words]
    every = list(dict.fromkeys(name for names in variables for name in names))
    used = tables.complete_rows(
        frame, every, wanted, "data", LEAVE_OUT if nan_policy == "raise" else None
    )
    if nan_policy == "raise":
        for name, extra in extras.items():
            if extra is not None:
                refuse_missing(extra, True, name, LEAVE_OUT)
    if not used.any():
        raise ValueError(f"data must have complete rows to fit, but none of its {len(frame)} is.")

    subset = tables.subset_of(frame, every, used, formula)
    parts: list[Matrix] = []
    for name in borrowed.keys() - columns.keys():
        value = borrowed[name]
        if is_pandas(value):
            context[name] = value[used].set_axis(subset.index)
        elif isinstance(value, np.ndarray):
            context[name] = value[used]
    for part, names in zip(parsed, variables, strict=True):
        count = _count_columns(part, subset)
        algebra.require_memory(count, 0, len(subset), "The formula's design")
        output = "sparse" if count > algebra.MAX_NARROW else "numpy"
        values = _materialize(part, subset, context, "data", na_action="ignore", output=output)
        encoder = Encoder(values, subset[names], context)
        if not columns.keys().isdisjoint(names):
            encoder.fitted_data = frame[every].copy()
        matrix = replace(_as_matrix(values, used, frame.index), encode=encoder)
        parts.append(encoder.drop_aliased(matrix, used) if parts else matrix)
    if len(parts[0]) != 1 or parts[0].terms != parts[0].names:
        raise TypeError(
            "formula must have one numeric response, but its left side gives the columns "
            f"{', '.join(parts[0].names):.200}. Convert the response to floats."
        )
    if (flags := extras.pop("censored", None)) is not None:
        parts[0] = right_censored(parts[0], flags)
    return dict(zip(("y", *sides), parts, strict=False)) | extras


def _count_columns(part: Any, frame: Any) -> int:
    """Roughly how many columns the categories of one part make, before any is made."""

    def levels(factor: Any) -> int:
        called = re.match(r"C\(\s*`?([^`,()]+?)`?\s*[,)]", factor.expr) if is_code(factor) else None
        label = called[1] if called else factor.expr
        is_category = label in frame.columns and (called or frame[label].dtype.kind == "O")
        return frame[label].nunique() if is_category else 1

    return sum(math.prod(map(levels, term.factors)) for term in part)


def _dense(values: Any) -> Any:
    return np.asarray(values.toarray() if algebra.is_sparse(values) else values, dtype=float)


def _as_matrix(values: Any, used: Any, index: Any) -> Matrix:
    spec, places = values.model_spec, np.flatnonzero(used)
    shape = len(spec.column_names), len(used)
    if shape[0] and np.iscomplexobj(values):
        raise TypeError("The formula's terms must be real, but one holds complex numbers.")
    if algebra.is_sparse(values):
        from scipy.sparse import coo_array

        cells, gaps = values.tocoo(), np.flatnonzero(~used)
        columns = coo_array((cells.data, (cells.col, places[cells.row])), shape)
        columns += coo_array((np.full(len(gaps), np.nan), (0 * gaps, gaps)), shape)
    else:
        columns = np.full(shape, np.nan)
        if shape[0]:
            columns[:, used] = _dense(values).T
    terms = tuple(str(term) for term, own in spec.term_indices.items() for _ in own)
    found = Matrix(algebra.owned(columns), tuple(spec.column_names), True, index, terms)
    advice = "Check the data and the term's domain: a logarithm needs positive values."
    refuse_cells(found, lambda x: ~np.isfinite(x), used, "The formula's terms", "finite", advice)
    return found
