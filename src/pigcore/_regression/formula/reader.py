"""Making a design from a formula and a table."""

import math
import re
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import collected, is_pandas
from pigcore._common.input.censored import warn_of_blank_bounds
from pigcore._common.input.labels import align_rows
from pigcore._common.input.source_table import SourceTable, require_columns
from pigcore._common.input.table import Frame, read_column
from pigcore._common.types import Floats
from pigcore._regression.design import arrays
from pigcore._regression.design.basis import CollinearError, independent_part
from pigcore._regression.design.columns import require_memory
from pigcore._regression.design.design import Design, Layout, Predictor, Response, assemble
from pigcore._regression.formula.factors import Factor, UnknownNameError, Values
from pigcore._regression.formula.syntax import Parsed
from pigcore._regression.formula.terms import Product, Terms, complete_rows, defined_rows
from pigcore._regression.formula.typos import warn_of_typos


def read_formula(
    formula: str,
    table: SourceTable,
    layout: Layout,
    options: Mapping[str, Any],
    nan_policy: str,
    context: Mapping[str, Any],
) -> Design:
    """Evaluate a formula on a table, and return the checked design.

    `options` holds the weights, the offset and the censoring options, as values or column names.
    `context` holds the caller's variables. Incomplete rows are dropped before any term is
    evaluated, so that a transform such as ``center(x)`` depends only on the remaining rows.
    """
    check.choice(nan_policy, "nan_policy", ("raise", "omit"))
    advice = arrays.LEAVE_OUT if nan_policy == "raise" else None
    if options.get("censored") is not None and options.get("high") is not None:
        raise ValueError(
            "censored and high must not both be given. For a unit still running, write inf in high."
        )
    sources = {name: value for name, value in options.items() if isinstance(value, str)}
    slots = list({p.argument: p for p in reversed(layout.predictors) if p.argument}.values())[::-1]
    parsed, context = _parse(formula, table, sources, len(slots), context)
    factors, frame = _read_variables(parsed, table, sources, context, formula)
    extras = {k: _read_option(v, k, frame, advice) for k, v in options.items() if v is not None}
    used = np.ones(len(frame.labels), bool) & ~np.isnan([*extras.values()]).any(axis=0)
    if "weights" in extras:
        used &= arrays.check_weights(extras["weights"], allow_zero=True) != 0
    used = _some(complete_rows(frame, factors, used, "data", advice))
    values = _evaluate(parsed, factors, frame, used, context, table)
    values, used = defined_rows(values, frame, factors, used, "data", advice)

    response = _read_response(parsed, values, _some(used), extras)
    if not (is_kept := arrays.is_informative(response, None)).all():
        values = {label: found.take_rows(is_kept) for label, found in values.items()}
        response, used[used] = response.take_rows(np.flatnonzero(is_kept)), is_kept
    rows = frame if used.all() else frame.take_rows(_some(used))
    left, *sides = (
        _learn_terms(part, slot, parsed, factors, values, rows, context)
        for part, slot in zip(parsed.parts, [slots[0], *slots], strict=False)
    )
    if not table.names.keys() >= frame.columns.keys():
        for predictor in left, *sides:
            predictor.formula.borrowed = frame
    weights, offset = (extras[k][used] if k in extras else None for k in ("weights", "offset"))
    return assemble(
        layout,
        layout.weighted(response, weights),
        {side.argument: side for side in sides},
        offset,
        used,
        labels=rows.labels,
        nan_policy=nan_policy,
        sources=sources,
        response_formula=left.formula,
    )


def _some(used: Any) -> Any:
    if not used.any():
        raise ValueError(f"data must have complete rows to fit, but none of its {len(used)} is.")
    return used


def _parse(
    formula: str,
    table: SourceTable,
    sources: dict[str, str],
    limit: int,
    context: Mapping[str, Any],
) -> tuple[Parsed, dict[str, Any]]:
    """The parsed formula, and those of the caller's variables that it may name."""
    if not isinstance(formula, str):
        raise TypeError(f'formula must be a string such as "y ~ a + b", but it is {formula!r:.60}.')
    # The caller's own `C = 3` or `I = np.eye(2)` must not hide the transform of that name.
    called, words = set(re.findall(r"(\w+)\(", formula)), set(re.findall(r"\w+", formula))
    named = {
        k: context[k] for k in words if k in context and (k not in called or callable(context[k]))
    }
    if "offset" in called and "offset" not in named:
        raise ValueError(
            f"formula must not have an offset() term, but it is {formula!r}. Pass the values, or "
            "the name of their column, as the option `offset`."
        )
    return Parsed(formula, table, list(map(sources.get, arrays.CENSORING)), limit), named


def _read_variables(
    parsed: Parsed,
    table: SourceTable,
    sources: dict[str, str],
    context: dict[str, Any],
    formula: str,
) -> tuple[dict[str, Factor], Frame]:
    """The formula's factors, and a frame of the columns that they and the options read.

    A variable of the caller's that has one value for each row is added to the frame as a column.
    """
    each = {f.expr: f for part in parsed.parts for term in part for f in term.factors}
    variables = {expr: parsed.variables(factor) for expr, factor in each.items()}
    labels = {label for names in variables.values() for label in names.values()}
    frame = table.read(
        list({k: k for k in table.names if k in labels} | {k: k for k in sources.values()})
    )
    for name in sorted((labels & context.keys()) - table.names.keys()):
        if re.search(rf"(\.map\(|\.replace\(|\.isin\(|[^=]=)\s*{name}\s*[,)]", formula):
            continue  # a table to look values up in, or an option
        shape = getattr(context[name], "shape", None)
        if isinstance(context[name], list) or (isinstance(shape, tuple) and len(shape) in (1, 2)):
            value = _in_rows_of(frame, context[name], name)
            if len(value) == len(frame.labels) and np.ndim(value) == 1:
                frame.columns[name] = read_column(value, name)
            elif len(value) == len(frame.labels):
                context[name] = value
    factors = {}
    for expr, factor in each.items():
        if factor.eval_method.value != "literal":
            own = {name: label for name, label in variables[expr].items() if label in frame.columns}
            code = None if expr in own else expr
            factors[parsed.shown(expr)] = Factor(parsed.shown(expr), code, own)
    return factors, frame


def _in_rows_of(frame: Frame, value: Any, name: str) -> Any:
    """Pair a value with the rows of the data. One that has more rows is matched by label."""
    value = collected(value)
    is_longer = is_pandas(value) and len(value) > len(frame.labels) and value.index.is_unique
    if is_longer and frame.labels.isin(value.index).all():
        return value.loc[frame.labels]
    return align_rows({name: value}, frame.labels, "data")[name]


def _read_option(value: Any, name: str, frame: Frame, advice: str | None) -> Floats:
    """Read a per-row option, such as the weights, from its values or from its column's name."""
    label, n = value if isinstance(value, str) else name, len(frame.labels)
    value = frame.columns[value].to_pandas() if label is value else _in_rows_of(frame, value, name)
    values = arrays.read_vector(value, name, n)
    arrays.require_same_rows({"data": frame.labels, name: values})
    if name == "high":
        warn_of_blank_bounds(np.isnan(values))
    if advice and (missing := np.isnan(values)).any():
        arrays.refuse_rows(missing, label, np.nan, f"{name} must be {arrays.COMPLETE}", advice)
    if name != "high":  # which is infinite for a unit still running
        arrays.missing_rows({name: values}, True, "omit", "")
    return values


def _evaluate(
    parsed: Parsed,
    factors: dict[str, Factor],
    frame: Frame,
    used: Any,
    context: dict[str, Any],
    table: SourceTable,
) -> dict[str, Values]:
    """Each factor at the rows `used`."""
    rows = frame if used.all() else frame.take_rows(used)
    for name, value in context.items():
        if getattr(value, "ndim", 0) == 2 and len(value) == len(used):
            context[name] = value[used].set_axis(rows.labels) if is_pandas(value) else value[used]
    texts = " ".join(factors)
    for label, column in rows.columns.items():
        if column.kind != "number":
            is_meant = column.kind != "text" or re.search(rf"C\(`?{re.escape(label)}`?[,)]", texts)
            warn_of_typos(column, label, not is_meant)
    try:
        return {label: factor.first_values(rows, context) for label, factor in factors.items()}
    except UnknownNameError as error:
        require_columns([parsed.labels.get(name := error.args[0], name)], table.names, "data")
        raise


def _read_response(
    parsed: Parsed, values: dict[str, Values], used: Any, extras: dict[str, Floats]
) -> Response:
    labels = [parsed.shown(factor.expr) for term in parsed.parts[0] for factor in term.factors]
    found = [values[label].column for label in labels if label in values]
    if (
        len(parsed.parts[0]) != 1
        or len(found) < len(labels)
        or any(c.kind != "number" or c.values.ndim > 1 for c in found)
    ):
        raise TypeError(
            "formula must have one numeric response, but its left side, "
            f"{' and '.join(labels):.200}, is not one. Convert the response to floats."
        )
    y, name = math.prod((column.values for column in found), start=1.0), ":".join(labels)
    if extras.keys().isdisjoint(arrays.CENSORING):
        return Response(name, y)
    in_place = np.full(len(used), np.nan)  # An error gives the position in the user's data.
    in_place[used] = y
    may_be_zero = ("high" in extras) | (extras.get("censored", 0) == 1)
    check.POSITIVE.check(np.where((in_place == 0) & may_be_zero, 1, in_place), name)
    return arrays.read_response(arrays.censored_by(in_place, extras)[used], True)._replace(
        name=name
    )


def _scoped_terms(part: list[Any], parsed: Parsed, values: dict[str, Values]) -> Any:
    """formulaic's choice of the factors to reduce in each term, to avoid collinear columns."""
    from formulaic.materializers import PandasMaterializer
    from formulaic.materializers.types import EvaluatedFactor, FactorValues

    materializer = PandasMaterializer(None)
    for factor in {factor for term in part for factor in term.factors}:
        if (found := values.get(parsed.shown(factor.expr))) is None:
            typed = FactorValues(float(factor.expr), kind="constant")
        else:
            typed = FactorValues(0, kind="numerical", spans_intercept=found.spans_intercept)
        materializer.factor_cache[factor.expr] = EvaluatedFactor(factor, typed)
    return materializer._get_scoped_terms(part)


def _learn_terms(
    part: list[Any],
    slot: Predictor,
    parsed: Parsed,
    factors: dict[str, Factor],
    values: dict[str, Values],
    rows: Frame,
    context: dict[str, Any],
) -> Predictor:
    """Make the predictor of one part of the formula, with the `Terms` that make its columns."""
    labels = [[parsed.shown(factor.expr) for factor in term.factors] for term in part]
    own, n = {k: factors[k] for term in labels for k in term if k in factors}, len(rows.labels)
    sizes = {k: min(len(values[k].column.levels or values[k].fields or [0]), n) for k in own}
    require_memory(
        sum(math.prod(sizes.get(k, 1) for k in t) for t in labels), 0, n, "The formula's design"
    )
    names: list[str] = []
    cells: list[Any] = []
    products, terms, known = [], [], {}
    for (_, scoped_terms), term in zip(_scoped_terms(part, parsed, values), labels, strict=True):
        for scoped in scoped_terms:
            keys = tuple((parsed.shown(f.factor.expr), f.reduced) for f in scoped.factors)
            joined = [""] if keys else [":Intercept"]
            for label, reduced in keys:
                if (label, reduced) not in known:
                    known[label, reduced] = own[label].learn_columns(values[label], reduced)
                joined = [f"{a}:{b}" for b in known[label, reduced] for a in joined]
            products.append(Product(scoped.scale, keys))
            if len(keys) > 1 and any(own[label].levels for label, _ in keys):
                cells += range(len(names), len(names) + len(joined))
            names += [name[1:] for name in joined]
            terms += [":".join(term)] * len(joined)
    read = {label for factor in own.values() for label in factor.variables.values()}
    data = rows.select([label for label in rows.columns if label in read])
    types = {label: column.take_rows(slice(0)) for label, column in data.columns.items()}
    found = Terms(" + ".join(map(":".join, labels)), own, products, len(names), types, data)
    code = " ".join(factor.code for factor in own.values() if factor.code)
    for name in context.keys() & set(re.findall(r"(?<![.\w])\w+", code)) - read:
        if isinstance(context[name], ModuleType):  # which cannot be pickled, but its name can
            found.modules[name] = context[name].__name__
        else:
            found.context[name] = context[name]
    columns = found.columns(values, n)
    if code:
        found.keep_trials(columns)
    predictor = slot._replace(
        columns=columns, names=tuple(names), is_named=True, terms=tuple(terms), formula=found
    )
    if len(names) - len(cells) > n:  # The model will refuse it, whichever cells are empty.
        return predictor
    return _without_empty_cells(predictor, set(cells)) if cells else predictor


def _without_empty_cells(predictor: Predictor, cells: set[int]) -> Predictor:
    """Drop the columns that an interaction with a category makes for cells that lack data."""
    try:
        kept, aliases = independent_part(predictor, cells)
    except CollinearError:
        return predictor  # The model will refuse it.
    if not aliases.size:
        return predictor
    formula = predictor.formula
    formula.kept, formula.aliases = kept, aliases
    formula.dropped = tuple(np.delete(predictor.names, kept).tolist())
    assert predictor.terms is not None
    return predictor.keep(kept)._replace(terms=tuple(predictor.terms[j] for j in kept))
