"""Opening the pickles of earlier formats. No other module knows those formats.

Formats 1 and 2 name private modules and classes that are gone. An import hook supplies those
modules, with `Record` in place of each private class, and `upgrade` converts the records.

Formats 3 and 4 stored some parts of a model as tuples, which are now dictionaries. The fields that
formats 4 and 5 added, such as counts and a known lam, have defaults.
"""

import importlib
import re
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

import numpy as np

from pigcore._common import stored

#: Each removed module, and the modules that hold its public contents.
MOVED = {
    "pigcore._config": ["pigcore"],
    "pigcore._regression.nested": ["pigcore"],
    "pigcore._results": ["pigcore"],
    "pigcore._scipy_laws": ["pigcore.ig._scipy_law", "pigcore.pig._scipy_law"],
    "pigcore._warnings": ["pigcore"],
    "pigcore.ig._groups": ["pigcore.ig"],
    "pigcore.ig._origin": ["pigcore.ig"],
    "pigcore.ig._pairs": ["pigcore.ig"],
    "pigcore.ig._regression_anova": ["pigcore.ig"],
    "pigcore.lifetimes._kumaraswamy": ["pigcore.lifetimes._scipy_laws"],
    "pigcore.logcumulants._families": ["pigcore.lifetimes"],
    "pigcore.logcumulants._fit": ["pigcore.lifetimes"],
    "pigcore.logcumulants._kumaraswamy": ["pigcore.lifetimes._scipy_laws"],
    "pigcore.plot._regression": ["pigcore.plot"],
}
#: Removed modules that held a regression's private classes.
PRIVATE = {
    *(
        f"pigcore._regression.{name}"
        for name in ("basis", "family", "matrices", "problem", "summary")
    ),
    *(f"pigcore.ig._regression{name}" for name in (".censored", ".family", "_family")),
    *("pigcore.inflated._masses", "pigcore.inflated._regression_problem"),
    "pigcore.pig._regression_family",
}
#: The old names of results' attributes, and their current names.
RENAMED = {"_root": "_cov_root", "_spread": "_cv2"}


class Record:
    """A stand-in for an object of a removed private class. An attribute that it lacks is None."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)


class GoneModules:
    """An import hook that supplies the modules in `MOVED` and `PRIVATE`.

    It comes last in `sys.meta_path`, so it sees only the modules that nothing else can find.
    """

    def find_spec(self: Any, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED or name in PRIVATE else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for source in map(importlib.import_module, MOVED.get(module.__name__, ())):
            vars(module).update(item for item in vars(source).items() if item[0][0] != "_")
        if module.__name__ in PRIVATE:
            summary = sys.modules["pigcore"].RegressionSummary
            vars(module).update(Summary=summary, __getattr__=_record_class)
            # Old pickles also name classes in `design` and `formula`. Those exist as packages, so
            # this hook never sees them. But a pickle names a module of PRIVATE before either, so
            # their stand-ins can be added here.
            vars(importlib.import_module("pigcore._regression.design"))["Design"] = Record
            vars(importlib.import_module("pigcore._regression.formula"))["Encoder"] = Record


def _record_class(name: str) -> type:
    if not name[0].isupper():
        raise AttributeError(name)
    return Record


def install() -> None:
    sys.meta_path.append(GoneModules())
    stored.UPGRADES.append(upgrade)


def upgrade(item: Any, state: dict[str, Any], version: int) -> dict[str, Any]:
    """Convert the unpickled data of `item` to the current format."""
    if version > 2:
        is_model = state.keys() == {"attributes", "law", "design"}
        return state | {"design": _named_design(state["design"])} if is_model else state
    state = {RENAMED.get(name, name): value for name, value in state.items()}
    if not isinstance(problem := state.get("_problem"), Record):
        return state
    del state["_problem"]
    return _results(state, problem) if "_estimate" in state else _model(item, state, problem)


def _named(fields: str, values: Any) -> dict[str, Any]:
    return dict(zip(fields.split(), values, strict=True))


def _named_design(design: dict[str, Any]) -> dict[str, Any]:
    predictors = {
        name: predictor
        | {
            "columns": [
                _named("width values places starts", block) for block in predictor["columns"]
            ],
            "formula": _named_terms(predictor["formula"]),
        }
        for name, predictor in design["predictors"].items()
    }
    return design | {
        "predictors": predictors,
        "response_formula": _named_terms(design["response_formula"]),
    }


def _named_terms(terms: dict[str, Any] | None) -> dict[str, Any] | None:
    if terms is None:
        return None
    return terms | {
        "products": [_named("scale factors", product) for product in terms["products"]],
        "trials": [
            {"rows": _named_frame(rows), "columns": columns} for rows, columns in terms["trials"]
        ],
        **{name: _named_frame(terms[name]) for name in ("types", "data", "borrowed")},
    }


def _named_frame(frame: Any) -> dict[str, Any] | None:
    if frame is None:
        return None
    columns, labels = frame
    fields = "kind values levels missing"
    return {
        "columns": {name: _named(fields, column) for name, column in columns.items()},
        "labels": labels,
    }


def _results(state: dict[str, Any], problem: Any) -> dict[str, Any]:
    """Convert the state of a regression's results.

    A fit on the boundary, or with separation, is refitted: the old formats did not store the
    directions in which its coefficients diverge.
    """
    from pigcore._regression.fitting.likelihood import DEFAULT_MAX_ITER, Estimate

    solver, old = problem.interior or problem, state["_estimate"]
    method = "mm" if solver.use_mm else "newton"
    settings = {"method": method, "max_iter": solver.max_iter or DEFAULT_MAX_ITER[method]}
    estimate = Estimate(
        old.coefficients, old.loglik, old.converged, old.n_iter, bool(old.multimodal)
    )
    if state.get("on_boundary") or state.get("separated"):
        estimate = state["model"]._estimation.using(**settings).maximise()
    limit = estimate.limit and estimate.limit._asdict()
    return state | {"_estimate": estimate._asdict() | {"limit": limit}, "_estimation": settings}


def _model(model: Any, state: dict[str, Any], problem: Any) -> dict[str, Any]:
    """Convert the state of a regression model, by rebuilding its law and its design."""
    from pigcore._regression import storage
    from pigcore._regression.design.design import Response, assemble

    old, options = problem.design, {"link": problem.family.link}
    if state.pop("_family", None) is not None:
        options["shape_power"] = problem.family.shape_power
    law, censored = model._law_type(**options), state.pop("_censored_column", None)
    matrices = {"X": old.mean, "precision": old.has_precision_model and old.precision}
    slots = {slot.argument: slot for slot in law.layout.predictors}
    given = matrices | {"inflation": old.inflation}
    design = assemble(
        law.layout,
        Response(old.response, old.y, old.bounds, **{law.layout.weights: old.weights}),
        {name: _predictor(matrix, slots[name]) for name, matrix in given.items() if matrix},
        old.offset,
        old.used,
        labels=old.index,
        nan_policy=old.nan_policy,
        sources=old.sources | ({} if censored is None else {"censored": censored}),
        response_formula=old.encode_response and _terms(old.encode_response),
    )
    data = storage.design_as_data(law.completed(design))
    return {"attributes": state, "law": options, "design": data}


def _predictor(matrix: Any, slot: Any) -> Any:
    from pigcore._regression.design.columns import copy_of

    return slot._replace(
        columns=copy_of(matrix.columns.T, slot.argument),
        names=matrix.names,
        is_named=matrix.named,
        labels=matrix.labels,
        terms=matrix.terms,
        formula=matrix.encode and _terms(matrix.encode),
    )


def _frame(data: Any) -> Any:
    from pigcore._common.input.source_table import SourceTable

    return None if data is None else SourceTable(data, "data").read(list(data.columns))


def _terms(encoder: Any) -> Any:
    """Rebuild a formula's `Terms` from the old encoder, which held formulaic's model spec."""
    from pigcore._common.input.table import Column, Frame
    from pigcore._regression.formula.terms import Product, Terms

    factors: dict[str, Any] = {}
    spec, data, products = encoder.spec, _frame(encoder.data), []
    types = {
        label: Column("text", np.zeros(0, np.int32), [])
        if kind not in "fiub"
        else Column("number", np.zeros(0, {"f": float, "b": bool}.get(kind, np.int64)))
        for label, kind in encoder.kinds.items()
    }
    if data is not None:
        types = data.take_rows(slice(0)).columns
    elif encoder.covariate is not None:
        labels = importlib.import_module("pandas").RangeIndex(len(encoder.covariate))
        data = Frame(dict.fromkeys(types, Column("number", encoder.covariate)), labels)
    for scoped in (scoped for row in spec.structure for scoped in row.scoped_terms):
        keys = tuple((part.factor.expr, part.reduced) for part in scoped.factors)
        for label, reduced in keys:
            factors[label] = _factor(factors.get(label), label, reduced, spec, types)
        products.append(Product(scoped.scale, keys))
    found = Terms(str(spec.formula), factors, products, len(spec.column_names), types, data)
    found.context, found.modules = encoder.context, encoder.modules
    found.trials = [(_frame(rows), values.T) for rows, values in encoder.trials]
    found.borrowed = _frame(encoder.fitted_data)
    if encoder.dropped:
        dropped = list(map(spec.column_names.index, encoder.dropped))
        found.kept = sorted(set(range(found.width)).difference(dropped))
        found.dropped, found.aliases = tuple(encoder.dropped), np.eye(found.width)[:, dropped]
        found.aliases[found.kept] = -encoder.aliases.T * (np.abs(encoder.aliases.T) > 1e-9)
    return found


def _factor(factor: Any, label: str, reduced: bool, spec: Any, types: dict[str, Any]) -> Any:
    from pigcore._regression.formula.factors import Factor

    if factor is None and label in types:
        factor = Factor(label, None, {label: label})
    elif factor is None:
        variables = {
            name: name for name in types if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", label)
        }
        factor = Factor(label, label, variables, True, spec.transform_state)
    state = spec.encoder_state.get(label, (None, {}))[1]
    if "contrasts" in state:
        factor.levels = list(state["categories"])
        table = state["contrasts"].get_coding_matrix(reduced, sparse=True)
        factor.learn_coding(table, reduced, state["contrasts"])
    return factor
