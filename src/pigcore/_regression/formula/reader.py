"""Making a design from a formula and a table."""

import re
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import collected, is_pandas, refuse_text
from pigcore._common.input.censored import warn_of_blank_bounds
from pigcore._common.input.labels import align_rows
from pigcore._common.input.source_table import SourceTable, require_columns
from pigcore._common.input.table import Frame, read_column
from pigcore._common.types import Floats
from pigcore._kernels.runtime.samples import all_between
from pigcore._regression.design import arrays
from pigcore._regression.design.design import Design, Layout, Response, assemble
from pigcore._regression.formula.factors import Factor, UnknownNameError, Values
from pigcore._regression.formula.predictors import Evaluated, make_predictor, response_terms
from pigcore._regression.formula.syntax import Parsed, Side, parse, words_in
from pigcore._regression.formula.terms import complete_rows, defined_rows, marks_all, rows_of
from pigcore._regression.formula.typos import warn_of_typos


def read_formula(
    formula: str,
    table: SourceTable,
    layout: Layout,
    options: Mapping[str, Any],
    nan_policy: str,
    scopes: Sequence[Mapping[str, Any]],
    keys: Sequence[str] = (),
) -> tuple[Design, Frame]:
    """Evaluate a formula on a table. Return the checked design, and the columns read at its rows.

    `options` holds the weights, the offset and the censoring options, as values or column names.
    `scopes` hold the caller's variables, the innermost last. Incomplete rows are dropped before any
    term is evaluated, so that a transform such as ``center(x)`` depends only on the remaining rows.
    `keys` names further columns that a row must have, such as the groups of a mixed model.
    """
    check.choice(nan_policy, "nan_policy", ("raise", "omit"))
    advice = arrays.LEAVE_OUT if nan_policy == "raise" else None
    options = {name: value for name, value in options.items() if value is not None}
    if "censored" in options and "high" in options:
        raise ValueError(
            "censored and high must not both be given. For a unit still running, write inf in high."
        )
    sources = {name: value for name, value in options.items() if isinstance(value, str)}
    slots = list({p.argument: p for p in reversed(layout.predictors) if p.argument}.values())[::-1]
    context = _callers_variables(formula, scopes)
    parsed = parse(formula, table, [*map(sources.get, arrays.CENSORING), *keys], len(slots))
    frame = table.read(dict.fromkeys([*table.among(parsed.variables), *sources.values(), *keys]))
    borrowed = _borrow_columns(frame, parsed, context, formula)
    factors = _factors(parsed, frame)
    required = factors | {key: Factor(key, None, {key: key}) for key in keys}

    extras, used = _read_options(options, frame, advice)
    complete = _some(complete_rows(frame, required, used, "data", advice))
    rows = rows_of(frame, complete)
    _warn_of_typos(rows, factors, [*keys, *parsed.sides[0].labels])
    values = _evaluate(parsed, factors, rows, complete, context, table)
    values, used = defined_rows(values, frame, factors, complete, "data", advice)
    response = _read_response(parsed.sides[0], values, _some(used), extras)
    if response.bounds is not None and not marks_all(kept := arrays.is_informative(response, None)):
        values = {label: own.take_rows(kept) for label, own in values.items()}
        response, used = response.take_rows(np.flatnonzero(kept)), used.copy()
        used[used] = kept
    if used is not complete:
        rows = rows_of(frame, _some(used))

    found = Evaluated(factors, values, rows, context, borrowed)
    left = response_terms(parsed.sides[0], found)
    pairs = zip(slots, parsed.sides[1:], strict=False)
    given = {slot.argument: make_predictor(slot, side, found) for slot, side in pairs}
    if rows is not frame:
        extras = {name: extras[name][used] for name in extras.keys() & {"weights", "offset"}}
    design = assemble(
        layout,
        layout.weighted(response, extras.get("weights")),
        given,
        extras.get("offset"),
        used,
        labels=rows.labels,
        nan_policy=nan_policy,
        sources=sources,
        response_formula=left,
    )
    return design, rows


def _some(used: Any) -> Any:
    if not np.count_nonzero(used):
        raise ValueError(f"data must have complete rows to fit, but none of its {len(used)} is.")
    return used


def _callers_variables(formula: str, scopes: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Those of the caller's variables that the formula may name."""
    if not isinstance(formula, str):
        raise TypeError(f'formula must be a string such as "y ~ a + b", but it is {formula!r:.60}.')
    words, called = words_in(formula)
    named = {word: scope[word] for scope in scopes for word in words if word in scope}
    # The caller's own `C = 3` or `I = np.eye(2)` must not hide the transform of that name.
    for word in called:
        if word in named and not callable(named[word]):
            del named[word]
    if "offset" in called and "offset" not in named:
        raise ValueError(
            f"formula must not have an offset() term, but it is {formula!r}. Pass the values, or "
            "the name of their column, as the option `offset`."
        )
    return named


def _borrow_columns(
    frame: Frame, parsed: Parsed, context: dict[str, Any], formula: str
) -> Frame | None:
    """Add to the frame each variable of the caller's that has one value for each row.

    Return the frame if any was added. A matrix stays in `context`, with its rows put in order.
    """
    count = len(frame.columns)
    for name in sorted(parsed.variables.intersection(context).difference(frame.columns)):
        shape = getattr(context[name], "shape", None)
        if not (
            isinstance(context[name], list) or (isinstance(shape, tuple) and len(shape) in (1, 2))
        ):
            continue
        if re.search(rf"(\.map\(|\.replace\(|\.isin\(|[^=]=)\s*{name}\s*[,)]", formula):
            continue  # a table to look values up in, or an option
        value = _in_rows_of(frame, context[name], name)
        if len(value) == len(frame.labels) and np.ndim(value) == 1:
            frame.columns[name] = read_column(value, name)
        elif len(value) == len(frame.labels):
            context[name] = value
    return frame if len(frame.columns) > count else None


def _factors(parsed: Parsed, frame: Frame) -> dict[str, Factor]:
    """The formula's factors by label, which have learnt nothing yet."""
    factors = {}
    for symbol in parsed.symbols:
        own = {name: label for name, label in symbol.variables if label in frame.columns}
        code = None if symbol.code in own else symbol.code
        factors[symbol.label] = Factor(symbol.label, code, own)
    return factors


def _in_rows_of(frame: Frame, value: Any, name: str) -> Any:
    """Pair a value with the rows of the data. One that has more rows is matched by label."""
    value = collected(value)
    is_longer = is_pandas(value) and len(value) > len(frame.labels) and value.index.is_unique
    if is_longer and frame.labels.isin(value.index).all():
        return value.loc[frame.labels]
    return align_rows({name: value}, frame.labels, "data")[name]


def _read_options(
    options: Mapping[str, Any], frame: Frame, advice: str | None
) -> tuple[dict[str, Floats], Any]:
    """Read the per-row options, and mark the rows that have them all and a weight other than 0."""
    extras, used = {}, np.ones(len(frame.labels), bool)
    for name, value in options.items():
        extras[name] = values = _option_values(value, name, frame)
        if all_between(values, -np.inf, np.inf):
            continue
        missing, label = np.isnan(values), value if isinstance(value, str) else name
        if name == "high":
            warn_of_blank_bounds(missing)
        if advice and missing.any():
            arrays.refuse_rows(missing, label, np.nan, f"{name} must be {arrays.COMPLETE}", advice)
        if name != "high":  # which is infinite for a unit still running
            arrays.missing_rows({name: values}, True, "omit", "")
        used &= ~missing
    if "weights" in extras and not all_between(extras["weights"], 0, np.inf):
        used &= arrays.check_weights(extras["weights"], allow_zero=True) != 0
    return extras, used


def _option_values(value: Any, name: str, frame: Frame) -> Floats:
    """Read a per-row option, such as the weights, from its values or from its column's name."""
    if not isinstance(value, str):
        values = arrays.read_vector(_in_rows_of(frame, value, name), name, len(frame.labels))
        arrays.require_same_rows({"data": frame.labels, name: values})
        return values
    column = frame.columns[value]
    if column.kind == "number" and column.missing is None:
        return column.values.astype(float, copy=False)
    return arrays.read_vector(column.to_pandas(), name)


def _warn_of_typos(rows: Frame, factors: dict[str, Factor], exempt: Sequence[str]) -> None:
    """The `exempt` columns make no factor by mistake, even if their text is nearly all numbers."""
    for label, column in rows.columns.items():
        if column.kind != "number":
            pattern = rf"C\(`?{re.escape(label)}`?[,)]"
            is_meant = (
                column.kind != "text" or label in exempt or re.search(pattern, " ".join(factors))
            )
            warn_of_typos(column, label, not is_meant)


def _evaluate(
    parsed: Parsed,
    factors: dict[str, Factor],
    rows: Frame,
    used: Any,
    context: dict[str, Any],
    table: SourceTable,
) -> dict[str, Values]:
    """Each factor at the `rows`, which are those of the data that `used` marks."""
    for name, value in context.items():
        if getattr(value, "ndim", 0) == 2 and len(value) == len(used):
            context[name] = value[used].set_axis(rows.labels) if is_pandas(value) else value[used]
    try:
        return {label: factor.first_values(rows, context) for label, factor in factors.items()}
    except UnknownNameError as error:
        require_columns([parsed.labels.get(name := error.args[0], name)], table.names, "data")
        raise


def _read_response(
    side: Side, values: dict[str, Values], used: Any, extras: dict[str, Floats]
) -> Response:
    symbols = [symbol for term in side.terms for symbol in term]
    found = [values[symbol.label].column for symbol in symbols if not symbol.is_literal]
    if len(symbols) == len(found) == 1 and found[0].kind != "number":
        refuse_text(found[0].to_pandas().to_numpy(object), f"The response {side.text!r}")
    if (
        len(side.terms) != 1
        or len(found) < len(symbols)
        or any(c.kind != "number" or c.values.ndim > 1 for c in found)
    ):
        raise TypeError(
            "formula must have one numeric response, but its left side, "
            f"{' and '.join(symbol.label for symbol in symbols):.200}, is not one. Convert the "
            "response to floats."
        )
    y = reduce(np.multiply, [column.values.astype(float, copy=False) for column in found])
    if extras.keys().isdisjoint(arrays.CENSORING):
        return Response(side.text, y)
    return Response(side.text, *_censored_response(y, side.text, used, extras)[1:])


def _censored_response(y: Floats, name: str, used: Any, extras: dict[str, Floats]) -> Response:
    """The response at the rows `used`. An error gives the position in the user's data."""
    is_whole, in_place = len(y) == len(used), y
    if not is_whole:
        in_place = np.full(len(used), np.nan)
        in_place[used] = y
    if not all_between(y, 0, np.inf):
        may_be_zero = ("high" in extras) | (extras.get("censored", 0) == 1)
        check.POSITIVE.check(np.where((in_place == 0) & may_be_zero, 1, in_place), name)
    response = arrays.read_response(arrays.censored_by(in_place, extras), True)
    return response if is_whole else response.take_rows(np.flatnonzero(used))
