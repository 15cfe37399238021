"""Formulas, through formulaic. Nothing else in the regressions needs it, or pandas."""

import importlib
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from pigcore import _validation as check
from pigcore._extras import require
from pigcore._regression.design import OMIT_ADVICE, refuse_cells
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

    def __init__(self, spec: Any, data: Any, context: Mapping[str, Any]) -> None:
        self.spec, self.variables, self.covariate = spec, list(data.columns), None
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
        modules = {name: importlib.import_module(path) for name, path in self.modules.items()}
        if not used.any():
            names = tuple(self.spec.column_names)
            return Matrix(np.full((len(names), len(frame)), np.nan), names, True, frame.index)
        subset = _subset(frame, self.variables, used, str(self.spec.formula))
        with _plain_errors("X", self.spec):
            values = self.spec.get_model_matrix(subset, context=self.context | modules)
        return _as_matrix(values, used, frame.index)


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
    """Turn a formula into the arguments of a model. A row that is left out is NaN in each.

    Rows go before any term is evaluated, so that a centring or a category depends only on the rest.
    """
    formulaic = require("formulaic", "formula")
    check.choice(nan_policy, "nan_policy", ("raise", "omit"))
    if not isinstance(formula, str):
        raise TypeError(f'formula must be a string such as "y ~ a + b", but it is {formula!r:.60}.')
    frame = _as_frame(data, "data")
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
                absent = np.isnan(extra.columns)
                refuse_cells(extra, absent, name, "free of missing values", OMIT_ADVICE)
    if not used.any():
        raise ValueError(f"data must have complete rows to fit, but none of its {len(frame)} is.")

    subset, parts = _subset(frame, every, used, formula), []
    for part, names in zip((parsed.lhs, *sides), variables, strict=True):
        with _plain_errors("data"):
            values = formulaic.model_matrix(
                part, subset, context=context, na_action="ignore", output="numpy"
            )
        encoder = Encoder(values.model_spec, subset[names], context)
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
        if hasattr(column, "to_numpy") and not isinstance(column, pandas.Series):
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


def _variables(part: Any, frame: Any) -> list[str]:
    """The columns that one part of a formula reads: as a term, or in a term's code."""
    words = set()
    for factor in (factor for term in part for factor in term.factors):
        if factor.eval_method.value != "python":
            words.add(factor.expr)
            continue
        # Backticks, Q("name"), any other string (skipped), or a name that is not called or set.
        pattern = r"""`(.+?)`|\bQ\(['"](.+?)['"]\)|'.*?'|".*?"|(?<![.\w])(\w+)\b(?!\(|=[^=])"""
        words.update("".join(groups) for groups in re.findall(pattern, factor.expr))
    return [label for label in frame.columns if label in words]


def _complete_rows(frame: Any, variables: list[str], wanted: Any, name: str, policy: str) -> Any:
    missing = frame[variables].isna().to_numpy(dtype=bool).T & wanted
    if policy == "raise" and missing.any():
        cells = Matrix(np.full(missing.shape, np.nan), tuple(variables), named=True)
        refuse_cells(cells, missing, name, "free of missing values", OMIT_ADVICE)
    return wanted & ~missing.any(axis=0)


def _subset(frame: Any, variables: list[str], used: Any, formula: str) -> Any:
    """The rows and columns in use, in types that transforms handle without loss."""
    subset = frame.loc[used, variables].reset_index(drop=True)
    for label in variables:
        column = subset[label]
        if column.dtype == "category":
            subset[label] = column.cat.remove_unused_categories()
        elif column.dtype == object:
            subset[label] = column.infer_objects()
        if subset[label].dtype.kind in "iuf":
            # Powers and products of large integers wrap round in silence. Categories keep theirs.
            wide = subset[label].astype(float)
            is_code = re.search(rf"\bC\(\W*{re.escape(str(label))}\W", formula)
            is_whole = subset[label].dtype.kind != "f" and (is_code or wide.abs().max() < 256)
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


def _as_matrix(values: Any, used: Any, index: Any) -> Matrix:
    spec = values.model_spec
    columns = np.zeros((len(spec.column_names), len(used)))
    if len(columns):
        if np.iscomplexobj(values):
            raise TypeError("The formula's terms must be real, but one holds complex numbers.")
        columns[:, used] = np.asarray(values, dtype=float).T
    terms = tuple(str(term) for term, places in spec.term_indices.items() for _ in places)
    found = Matrix(columns, tuple(spec.column_names), True, index, terms)
    advice = "Check the data and the term's domain: a logarithm needs positive values."
    refuse_cells(found, ~np.isfinite(columns), "The formula's terms", "finite", advice)
    columns[:, ~used] = np.nan
    return found
