"""A design as plain data, for pickles. The bases and all else that a fit needs are made again.

The keys here are the stored format: a change to them needs a new format number and a migration.
"""

from typing import Any

from pigcore._common.input.table import Column, Frame
from pigcore._regression.design.blocks import from_parts
from pigcore._regression.design.columns import Columns
from pigcore._regression.design.design import Design, Layout, Predictor, Response
from pigcore._regression.formula.factors import Factor
from pigcore._regression.formula.terms import Product, Terms

#: The fields of a predictor that are stored as they are. The law supplies its name, its link and
#: its argument.
STORED_FIELDS = "names", "offset", "is_named", "labels", "terms"
#: What a block's `parts` are.
BLOCK_FIELDS = "width", "values", "places", "starts"


def design_as_data(design: Design) -> dict[str, Any]:
    """The design as dictionaries, tuples and arrays.

    The formula of the response is left out if it uses any of the caller's variables, since a user's
    function may be impossible to pickle.
    """
    left = design.response_formula
    return design._asdict() | {
        "response": design.response._asdict(),
        "predictors": {name: predictor_as_data(p) for name, p in design.predictors.items()},
        "response_formula": None if left is None or left.context else _terms_as_data(left),
    }


def restore_design(data: dict[str, Any], layout: Layout) -> Design:
    response = Response(**data["response"])
    predictors = {
        slot.name: restore_predictor(data["predictors"][slot.name], slot, len(response.y))
        for slot in layout.predictors
    }
    data["used"].setflags(write=False)
    left = _restore_terms(data["response_formula"])
    data = data | {"response": response, "predictors": predictors, "response_formula": left}
    return Design(**data)


def predictor_as_data(predictor: Predictor) -> dict[str, Any]:
    data = {name: getattr(predictor, name) for name in STORED_FIELDS}
    return data | {
        "columns": [
            dict(zip(BLOCK_FIELDS, block.parts(), strict=True))
            for block in predictor.columns.blocks
        ],
        "formula": predictor.formula and _terms_as_data(predictor.formula),
    }


def restore_predictor(data: dict[str, Any], slot: Predictor, n: int) -> Predictor:
    columns = Columns([from_parts(**parts) for parts in data["columns"]], n)
    data = data | {"columns": columns, "formula": _restore_terms(data["formula"])}
    return slot._replace(**data)


def _terms_as_data(terms: Terms) -> dict[str, Any]:
    return vars(terms) | {
        "factors": [vars(factor) for factor in terms.factors.values()],
        "products": [product._asdict() for product in terms.products],
        "types": _frame_as_data(Frame(terms.types, None)),
        "data": _frame_as_data(terms.data),
        "trials": [
            {"rows": _frame_as_data(rows), "columns": columns} for rows, columns in terms.trials
        ],
        "borrowed": _frame_as_data(terms.borrowed),
    }


def _restore_terms(data: dict[str, Any] | None) -> Terms | None:
    if data is None:
        return None
    restored = {
        "factors": {factor["label"]: Factor(**factor) for factor in data["factors"]},
        "products": [Product(**product) for product in data["products"]],
        "types": _restore_frame(data["types"]).columns,
        "data": _restore_frame(data["data"]),
        "trials": [(_restore_frame(trial["rows"]), trial["columns"]) for trial in data["trials"]],
        "borrowed": _restore_frame(data["borrowed"]),
    }
    return Terms(**data | restored)


def _frame_as_data(frame: Frame | None) -> Any:
    if frame is None:
        return None
    columns = {name: column._asdict() for name, column in frame.columns.items()}
    return {"columns": columns, "labels": frame.labels}


def _restore_frame(data: Any) -> Any:
    if data is None:
        return None
    return Frame(
        {name: Column(**column) for name, column in data["columns"].items()}, data["labels"]
    )
