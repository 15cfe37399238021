"""Formulas, through formulaic. Nothing else in the regressions needs it, or pandas."""

import importlib
import math
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.extras import require
from pigcore._regression import algebra
from pigcore._regression.design import refuse_cells, refuse_missing
from pigcore._regression.matrices import (
    Matrix,
    column_labels,
    is_table,
    read_vector,
    require_columns,
)


class Encoder:
    """One part of a formula, with the categories and the transforms' state of the fitted data.

    If it reads a single column, as a number, `covariate` keeps those values for plotting against.
    """

    def __init__(self, values: Any, data: Any, context: Mapping[str, Any]) -> None:
        spec = self.spec = values.model_spec
        self.variables, self.covariate = list(data.columns), None
        self.kinds = {label: dtype.kind for label, dtype in data.dtypes.items()}
        # Some fitted rows with their values, to try the terms' code on before it meets new rows.
        self.trials = []
        if any(map(_is_code, _factors(spec.formula))):
            count = min(16, (len(data) + 1) // 2)
            for rows in slice(count), slice(-count, None):
                self.trials.append((data.iloc[rows].copy(), np.array(_dense(values[rows]))))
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

    def __call__(self, data: Any, nan_policy: str) -> Matrix:
        frame = _as_frame(data, "X")
        require_columns(self.variables, frame.columns, "X")
        used = _complete_rows(frame, self.variables, True, "X", nan_policy)
        if not used.any():
            names = tuple(self.spec.column_names)
            return Matrix(np.full((len(names), len(frame)), np.nan), names, True, frame.index)
        subset = _subset(frame, self.variables, used, str(self.spec.formula))
        for label, kind in self.kinds.items():
            subset[label] = _like_fitted(subset[label], kind)
        self._require_row_by_row()
        return _as_matrix(self._encode(subset), used, frame.index)

    def _encode(self, rows: Any) -> Any:
        modules = {name: importlib.import_module(path) for name, path in self.modules.items()}
        with _plain_errors("X", self.spec):
            return self.spec.get_model_matrix(rows, context=self.context | modules)

    def _require_row_by_row(self) -> None:
        """A term such as ``I(x - x.mean())`` would mean something else on new rows."""
        for rows, fitted in self.trials:
            try:
                values = _dense(self._encode(rows))
            except ValueError:
                values = np.empty(0)
            slack = 1e-9 * np.abs(fitted).max(axis=0)
            if values.shape != fitted.shape or not np.all(np.abs(values - fitted) <= slack):
                raise ValueError(
                    "The formula must compute each row from that row alone to predict at new "
                    f"rows, but a term of {str(self.spec.formula)!r} uses other rows or an array "
                    "outside the data. Use center(x) or scale(x), which remember the fitted data, "
                    "or make the term a column."
                )
        self.trials = []


def _like_fitted(column: Any, kind: str) -> Any:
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


def evaluate(
    formula: str,
    data: Any,
    weights: Any,
    offset: Any,
    nan_policy: str,
    context: Mapping[str, Any],
    *,
    allow_precision: bool,
) -> dict[str, Any]:
    """Turn a formula into the arguments of a model. A row that is left out has a NaN in each.

    Rows go before any term is evaluated, so that a centring or a category depends only on the rest.
    """
    formulaic = require("formulaic", "formula")
    check.choice(nan_policy, "nan_policy", ("raise", "omit"))
    if not isinstance(formula, str):
        raise TypeError(f'formula must be a string such as "y ~ a + b", but it is {formula!r:.60}.')
    frame = _as_frame(data, "data")
    # The caller's own `C = 3` or `I = np.eye(2)` must not hide the transform of that name.
    called = set(re.findall(r"(\w+)\(", formula))
    context = {name: v for name, v in context.items() if name not in called or callable(v)}
    if "offset" in called and "offset" not in context:
        raise ValueError(
            f"formula must not have an offset() term, but it is {formula!r}. Pass the values, or "
            "the name of their column, as the option `offset`."
        )
    with _plain_errors("data"):
        available = {"__formulaic_variables_available__": list(frame.columns)}
        parsed = formulaic.Formula(formula, _context=available)
    sides = getattr(parsed, "rhs", ())
    sides = sides if isinstance(sides, tuple) else (sides,)
    if not 1 <= len(sides) <= 1 + allow_precision or isinstance(parsed.lhs, tuple):
        form = '"y ~ a + b" or "y ~ a + b | c"' if allow_precision else '"y ~ a + b", with no "|"'
        raise ValueError(f"formula must have the form {form}, but it is {formula!r}.")

    extras = {
        "weights": _extra(weights, "weights", frame),
        "offset": _extra(offset, "offset", frame),
    }
    wanted = np.ones(len(frame), dtype=bool)
    for name, extra in extras.items():
        if extra is not None:
            wanted &= ~np.isnan(extra.columns[0]) & ((extra.columns[0] != 0) | (name == "offset"))
    variables = [_variables(part, frame) for part in (parsed.lhs, *sides)]
    every = list(dict.fromkeys(name for names in variables for name in names))
    used = _complete_rows(frame, every, wanted, "data", nan_policy)
    if nan_policy == "raise":
        for name, extra in extras.items():
            if extra is not None:
                refuse_missing(extra, True, name)
    if not used.any():
        raise ValueError(f"data must have complete rows to fit, but none of its {len(frame)} is.")

    subset, parts = _subset(frame, every, used, formula), []
    for part, names in zip((parsed.lhs, *sides), variables, strict=True):
        _refuse_times(part, subset)
        count = _count_columns(part, subset)
        algebra.require_memory(count, 0, len(subset), "The formula's design")
        output = "sparse" if count > algebra.MAX_NARROW else "numpy"
        with _plain_errors("data"):
            values = formulaic.model_matrix(
                part, subset, context=context, na_action="ignore", output=output
            )
        encoder = Encoder(values, subset[names], context)
        parts.append(replace(_as_matrix(values, used, frame.index), encode=encoder))
    if len(parts[0]) != 1 or parts[0].terms != parts[0].names:
        raise TypeError(
            "formula must have one numeric response, but its left side gives the columns "
            f"{', '.join(parts[0].names):.200}. Convert the response to floats."
        )
    return dict(zip(("y", "X", "precision"), parts, strict=False)) | extras


def _as_frame(data: Any, name: str) -> Any:
    pandas = require("pandas", "formula")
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
    for label, column in columns.items():
        if isinstance(column, pandas.Series | pandas.Index | pandas.api.extensions.ExtensionArray):
            continue
        if type(getattr(column, "dtype", None)).__name__ == "Enum":  # polars' ordered levels
            columns[label] = pandas.Categorical(column.to_numpy(), list(column.dtype.categories))
        elif hasattr(column, "to_numpy"):
            columns[label] = column.to_numpy()
        elif isinstance(column, np.ndarray) and not column.dtype.isnative:
            columns[label] = column.astype(column.dtype.newbyteorder())
    return pandas.DataFrame(columns)


def _extra(value: Any, name: str, frame: Any) -> Matrix | None:
    """Read the weights or the offset, which may be the name of a column."""
    if value is None:
        return None
    if isinstance(value, str):
        require_columns([value], frame.columns, "data")
        return replace(read_vector(frame[value], name), named=True)
    found = read_vector(np.full(len(frame), value) if np.isscalar(value) else value, name)
    if found.n_rows != len(frame):
        raise ValueError(
            f"{name} must have as many rows as data, {len(frame)}, but it has {found.n_rows}."
        )
    return found


def _factors(part: Any) -> list[Any]:
    return [factor for term in part for factor in term.factors]


def _is_code(factor: Any) -> bool:
    return factor.eval_method.value == "python"


def _refuse_times(part: Any, frame: Any) -> None:
    for label in (factor.expr for factor in _factors(part) if not _is_code(factor)):
        if label in frame.columns and frame[label].dtype.kind in "mM":
            raise TypeError(
                f"data[{label!r}] must hold numbers or categories, but it holds "
                f"{frame[label].dtype}. Convert it to a number, such as the days since a start."
            )


def _count_columns(part: Any, frame: Any) -> int:
    """Roughly how many columns the categories of one part make, before any is made."""

    def levels(factor: Any) -> int:
        called = (
            re.match(r"C\(\s*`?([^`,()]+?)`?\s*[,)]", factor.expr) if _is_code(factor) else None
        )
        label = called[1] if called else factor.expr
        is_category = label in frame.columns and (called or frame[label].dtype.kind == "O")
        return frame[label].nunique() if is_category else 1

    return sum(math.prod(map(levels, term.factors)) for term in part)


def _variables(part: Any, frame: Any) -> list[str]:
    """The columns that one part of a formula reads: as a term, or in a term's code.

    formulaic's `required_variables` will not do. It leaves out the argument of ``center(x)``, the
    operands of ``(a + b).abs()`` and a column named ``scale``, and takes ``a.b`` for ``a``.
    """
    words = set()
    for factor in _factors(part):
        if not _is_code(factor):
            words.add(factor.expr)
            continue
        # Backticks, Q("name"), any other string (skipped), or a name that is not called or set.
        pattern = r"""`(.+?)`|\bQ\(['"](.+?)['"]\)|'.*?'|".*?"|(?<![.\w])(\w+)\b(?!\(|=[^=])"""
        words.update("".join(groups) for groups in re.findall(pattern, factor.expr))
    return [label for label in frame.columns if label in words]


def _complete_rows(frame: Any, variables: list[str], wanted: Any, name: str, policy: str) -> Any:
    missing = frame[variables].isna().to_numpy(dtype=bool).T & wanted
    if policy == "raise" and missing.any():
        refuse_missing(Matrix(np.where(missing, np.nan, 0), tuple(variables), True), True, name)
    return wanted & ~missing.any(axis=0)


def _subset(frame: Any, variables: list[str], used: Any, formula: str) -> Any:
    """The rows and columns in use, in types that transforms handle without loss."""
    infer_dtype = require("pandas", "formula").api.types.infer_dtype
    subset = frame.loc[used, variables].reset_index(drop=True)
    has_power = re.search(r"\*\*|pow", formula)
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


@contextmanager
def _plain_errors(name: str, spec: Any = None) -> Iterator[None]:
    """Make ValueErrors of formulaic's errors, and of its warning that it zeroed a category."""
    errors = require("formulaic.errors", "formula")
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("error", errors.DataMismatchWarning)
            yield
    except errors.DataMismatchWarning as error:
        unseen = re.search(r"\{.*\}", str(error))
        known = "; ".join(
            f"{factor}: {', '.join(map(str, state.levels)):.200}"
            for factor, state in (spec.factor_contrasts if spec else {}).items()
        )
        raise ValueError(
            f"{name} must hold only categories that the model knows, but it has the unseen "
            f"{unseen[0] if unseen else error}. Drop or recode those rows."
            + (f" The fit saw {known}." if known else "")
        ) from None
    except (errors.FormulaicError, SyntaxError) as error:
        raise ValueError(f"The formula must be valid for {name}, but it is not: {error}") from error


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
