"""Reading the rows to predict at. Only what the prediction needs is read, and NaN stays NaN."""

from collections.abc import Collection
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import is_pandas
from pigcore._common.input.labels import align_rows, label_order
from pigcore._common.input.source_table import SourceTable, is_table
from pigcore._common.warnings import DataWarning, warn
from pigcore._regression.design import arrays
from pigcore._regression.design.columns import copy_of
from pigcore._regression.design.design import Design, Layout, Predictor, Response


def read_rows(
    design: Design,
    layout: Layout,
    X: Any,
    given: dict[str, Any],
    nan_policy: str | None,
    needs: Collection[str],
) -> Design:
    """The design of the new rows `X`, or the fitted design if `X` is None.

    `given` holds the other arguments that describe the new rows, such as the offset. `needs` names
    the predictors to read, and "weights" and "y" if those are needed too.
    """
    policy = design.nan_policy if nan_policy is None else nan_policy
    check.choice(policy, "nan_policy", ("raise", "omit"))
    given = {name: value for name, value in given.items() if value is not None}
    if X is None:
        if given:
            raise ValueError(f"{' and '.join(given)} can only describe new rows: pass X as well.")
        return design
    for name in given.keys() - {"y", "weights", "offset", *design.given}:
        raise ValueError(f"{name} must be None, since the model has no {name} submodel.")
    parts: dict[str, Any] = {}
    parts["X"], labels = read_like(design.mean, X, "X", policy)
    own_labels = labels is not None and (design.mean.formula is None or is_pandas(X))
    given = align_rows(given, labels if own_labels else None, "X")
    n, table = parts["X"].columns.n_rows, SourceTable(X, "X") if is_table(X) else None
    for name, label in design.sources.items():
        if name in ("offset", *needs) and name not in given and table and label in table.names:
            given[name] = table.raw([label])[0][label]
    if design.mean.offset is not None and "offset" not in given:
        raise ValueError(
            "offset must be given for new rows, since the model has one. Pass offset=0 for none."
        )
    response = Response("y", None)
    if "y" in needs:
        y = (
            given["y"]
            if "y" in given
            else _response_in(design, layout.takes_censored, table, policy)
        )
        response = arrays.read_response(y, layout.takes_censored, n)
        parts["y"] = response.y
    for name in given.keys() & {"offset", "weights"} & {"offset", *needs}:
        parts[name] = arrays.read_vector(given[name], name, n)
    if "weights" in parts:
        arrays.check_weights(parts["weights"], allow_zero=layout.weights == "frequencies")

    predictors = {}
    for name, fitted in design.predictors.items():
        if name not in needs and name != "mean":
            continue
        if fitted.is_absent or fitted.argument not in design.given:
            predictors[name] = (
                fitted.intercept(n) if fitted.names else fitted.fixed(n, fitted.fixed_value)
            )
            continue
        if fitted.argument not in parts:
            source = _source_of(fitted, given, table)
            parts[fitted.argument] = read_like(fitted, given.get(source, X), source, policy)[0]
        predictors[name] = parts[fitted.argument].in_place_of(fitted)
    arrays.require_same_rows(parts)
    # Columns made by a formula were checked for missing values when it was evaluated.
    unchecked = {k: part for k, part in parts.items() if getattr(part, "formula", None) is None}
    arrays.missing_rows(unchecked, True, policy, arrays.PREDICT_NAN)
    predictors["mean"] = predictors["mean"].shifted(parts.get("offset"))
    labels = arrays.first_index(given.values()) if labels is None else labels
    return Design(layout.weighted(response, parts.get("weights")), predictors, labels)


def _source_of(fitted: Predictor, given: dict[str, Any], table: SourceTable | None) -> str:
    name = fitted.argument
    if name not in given and not (fitted.is_named and table):
        raise ValueError(
            f"{name} must be given for new rows, since the model has such a submodel. "
            f"Pass its columns ({', '.join(fitted.names):.300})."
        )
    return name if name in given else "X"


def _response_in(
    design: Design, takes_censored: bool, table: SourceTable | None, nan_policy: str
) -> Any:
    if design.response_formula is None or table is None:
        raise ValueError("y must be given with X: pass the response of each new row.")
    values, unknown, _ = design.response_formula.at_new_rows(table, nan_policy)
    y = values.filled()[0] + (0 if unknown is None else unknown)
    named = {name: label for name, label in design.sources.items() if name in arrays.CENSORING}
    fitted = design.response
    is_censored = fitted.bounds is not None and np.any(fitted.bounds[0] < fitted.bounds[1])
    if is_censored and named.keys().isdisjoint({"censored", "high"}):
        raise ValueError("y must be given with X, as Censored: the model has no such column.")
    counts = fitted.frequencies if takes_censored else None
    for name, own in {"entry": fitted.entry, "counts": counts}.items():
        if own is not None and name not in named:
            warn(
                f"The model has `{name}`, which was not named as a column, so the new rows are "
                "taken to have none. Pass their y as Censored.",
                DataWarning,
            )
    if not named:
        return y
    columns = table.raw(named.values())[0]
    return arrays.censored_by(y, {k: arrays.read_vector(columns[v], v) for k, v in named.items()})


def read_like(fitted: Predictor, value: Any, name: str, nan_policy: str) -> tuple[Predictor, Any]:
    """Read new rows for the predictor `fitted`. Return the new predictor and the rows' labels.

    A table goes through the predictor's formula, or is matched by column name. An array is matched
    by position, unless both it and the fit have column labels.
    """
    formula, labels = fitted.formula, value.index if is_pandas(value) else None
    if formula and not is_table(value) and list(formula.types) == [getattr(value, "name", None)]:
        value = {value.name: value}  # A Series named as the formula's only variable.
    if not is_table(value) and len(fitted.names) > 1 and np.ndim(value) == 1:  # a single row
        labels = None
        # a row of a data frame, whose keys are the column names
        if fitted.is_named and hasattr(value, "keys"):
            value = {key: [item] for key, item in value.items()}
        else:
            value = arrays.as_vector_or_matrix(value, name)[None]
            _require_intercept(fitted, value[0], name)
    if is_table(value) and formula is not None:
        columns, unknown, labels = formula.at_new_rows(SourceTable(value, name), nan_policy)
        return fitted._replace(columns=columns, offset=unknown), labels
    if is_table(value) and fitted.is_named:
        return arrays.read_named_columns(SourceTable(value, name), fitted.names, fitted), labels
    found = arrays.read_matrix([value] if np.isscalar(value) else value, fitted, name)
    if len(found.names) != len(fitted.names):
        raise ValueError(
            f"{name} must have the {len(fitted.names)} columns of the fit "
            f"({', '.join(fitted.names):.300}), but it has {len(found.names)}. Include the "
            "intercept column, if the model has one."
        )
    own, wanted = (list(p.names) if p.is_named else p.labels for p in (found, fitted))
    if (order := label_order(own, wanted, name, "the fit")) is not None:
        found = found._replace(columns=copy_of(found.columns.filled()[order].T, name))
    return found, labels


def _require_intercept(fitted: Predictor, row: Any, name: str) -> None:
    """Refuse a vector whose entry in the intercept's place is not the intercept's value.

    A vector is read as one row of the design matrix. This catches one that was meant as several
    values of a covariate.
    """
    j = fitted.columns.constant
    if j is None or len(row) != len(fitted.names):
        return
    if abs(row[j] - (constant := fitted.columns.column(j)[0])) > 0:
        raise ValueError(
            f"{name} must be one row ({', '.join(fitted.names)}) if it has one dimension, but its "
            f"{fitted.names[j]} is {row[j]:g}, not {constant:g}. For several rows, pass a data "
            "frame, or a two-dimensional array with the intercept column."
        )
