"""Reading a mixed model's data, and new rows, through the front end of the other regressions.

The columns of each random term pass through it as one more predictor. So rows are paired by label,
and left out for a missing value, once for the whole model.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pigcore._common.containers import is_pandas
from pigcore._common.input.keys import key_columns
from pigcore._common.input.labels import align_rows
from pigcore._common.input.source_table import SourceTable, is_table
from pigcore._common.input.table import Column, read_column
from pigcore._common.types import Floats
from pigcore._regression.design import arrays
from pigcore._regression.design.design import Design, Layout, Predictor
from pigcore._regression.design.new_rows import read_like
from pigcore._regression.formula.reader import read_formula
from pigcore._regression.formula.typos import warn_of_typos
from pigcore.ig._mixed.syntax import split_formula
from pigcore.ig._mixed.terms import Grouping, RandomTerm, named_terms


def _with_slots(layout: Layout, names: Sequence[str]) -> Layout:
    """The layout with a predictor for each of `names`, and with no argument for the shape."""
    mean, shape = layout.predictors
    slots = (Predictor(name, mean.link, name) for name in names)
    return layout._replace(
        predictors=(mean, *slots, shape._replace(argument="")), takes_censored=False
    )


def _fixed_part(design: Design, layout: Layout) -> Design:
    shape = design.predictors["shape"]._replace(argument=layout.predictors[1].argument)
    return design._replace(predictors={"mean": design.mean, "shape": shape}, given=("X",))


def read_mixed_formula(
    formula: str,
    table: SourceTable,
    layout: Layout,
    offset: Any,
    nan_policy: str,
    scopes: Sequence[Mapping[str, Any]],
) -> tuple[Design, list[RandomTerm]]:
    if not isinstance(formula, str):
        raise TypeError(
            f'formula must be a string such as "y ~ x + (1 | g)", but it is {formula!r:.60}.'
        )
    fixed, written = split_formula(formula)
    slots = {term.columns: f"({term.columns} | ...)" for term in written}
    keys = list(dict.fromkeys(key for term in written for key in term.keys))
    text, whole = " | ".join([fixed, *slots]), _with_slots(layout, list(slots.values()))
    try:
        design, rows = read_formula(
            text, table, whole, {"offset": offset}, nan_policy, scopes, keys
        )
    except ValueError as error:  # It may quote the formula, which should be the user's own.
        error.args = (str(error).replace(text, formula).replace(text.removeprefix(fixed), ""),)
        raise
    groupings = {
        own: Grouping.of(rows.select(own).columns) for own in {term.keys for term in written}
    }
    parts: list[Any] = []
    for term in written:
        source = design.predictors[slots[term.columns]]
        places = range(len(source.names))
        each = [places] if term.is_correlated or not places else [[j] for j in places]
        parts += [(groupings[term.keys], source, own) for own in each]
    return _fixed_part(design, layout), named_terms(parts)


def _arguments_of(random: Any, n: int) -> tuple[dict[str, Any], list[dict[str, str]]]:
    """The parts of `random`, by their names in errors, and each term's keys among those."""
    is_list = isinstance(random, list | tuple) and len(random)
    if not is_list or not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in random):
        raise TypeError(
            f"random must be a list of pairs (columns, groups), but it is {random!r:.60}. For "
            "a random intercept, pass [(None, groups)]."
        )
    arguments, keys = {}, []
    for k, (columns, groups) in enumerate(random):
        if not (columns is None or (np.isscalar(columns) and columns == 1)):
            arguments[f"random[{k}][0]"] = columns
        if np.isscalar(groups) or groups is None:
            raise TypeError(
                f"random[{k}][1] must have a group for each row, but it is {groups!r:.60}. "
                "Pass the column itself, or name it in from_formula."
            )
        named = key_columns(groups, n)
        own = {}
        for j, (name, values) in enumerate(named):
            suffix = f"[{j}]" if named[1:] else ""
            own[f"group{k + 1}{suffix}" if name is None else str(name)] = f"random[{k}][1]{suffix}"
            arguments[f"random[{k}][1]{suffix}"] = values
        keys.append(own)
    return arguments, keys


def read_mixed_arrays(
    y: Any, X: Any, random: Any, layout: Layout, offset: Any, nan_policy: str
) -> tuple[Design, list[RandomTerm]]:
    arguments, keys = _arguments_of(random, len(y) if hasattr(type(y), "__len__") else 0)
    given = align_rows({"y": y, "X": X, "offset": offset} | arguments)
    matrices, columns = {name: given[name] for name in ("X", *arguments)}, {}
    for label, name in (pair for own in keys for pair in own.items()):
        columns[name] = column = read_column(given[name], name)
        # The front end sees only which of a grouping's rows are missing.
        matrices[name] = {label: np.where(_is_missing(column), np.nan, 0.0)}
        if column.kind != "number":
            warn_of_typos(column, label, may_be_numbers=False)
    sources = [f"random[{k}][0]" for k in range(len(keys))]
    whole = _with_slots(layout, [*sources, *columns])
    design = arrays.read_design(whole, given["y"], matrices, None, given["offset"], nan_policy)
    parts = []
    for name, own in zip(sources, keys, strict=True):
        used = {label: columns[key].take_rows(design.used) for label, key in own.items()}
        source = design.predictors[name]
        parts.append((Grouping.of(used), source, range(len(source.names))))
    return _fixed_part(design, layout), named_terms(parts)


def _is_missing(column: Column) -> Any:
    return np.zeros(len(column.values), bool) if column.missing is None else column.missing


def as_one_table(X: Any, design: Design, terms: Sequence[RandomTerm]) -> Any:
    """A dictionary of new rows, or one row of a frame, with all the model's columns of one length.

    The fixed part and each term then read their own columns, and find the same rows.
    """
    if (
        is_pandas(X)
        and X.ndim == 1
        and all(key in X for term in terms for key in term.grouping.keys)
    ):
        X = dict(X)
    if design.mean.formula is None or not isinstance(X, Mapping):
        return X
    names = {*design.mean.formula.types, *design.sources.values()}
    for term in terms:
        names |= {*term.source.formula.types, *term.grouping.keys}
    table = SourceTable(X, "X")
    return table.of_one_length(table.among(names))[0]


def _new_terms(
    terms: Sequence[RandomTerm], X: Any, random: Any, rows: Design, nan_policy: str
) -> list[tuple[Predictor, list[Column]]]:
    """Each term's source and keys at new rows, from the table `X` or from the pairs `random`."""
    n = rows.mean.columns.n_rows
    if terms[0].source.formula is not None:
        if random is not True or not is_table(X):
            raise ValueError(
                "X must be a data frame that holds the groups too, and random must be True "
                "or False, since the model has a formula. For a typical group, pass random=False."
            )
        frame = SourceTable(X, "X").read({key for term in terms for key in term.grouping.keys})
        return [
            (
                read_like(term.source, X, "X", nan_policy)[0],
                [frame.columns[key] for key in term.grouping.keys],
            )
            for term in terms
        ]
    arguments, keys = _arguments_of(random, n) if random is not True else ({}, [])
    if list(map(len, keys)) != [len(term.grouping.keys) for term in terms]:
        raise ValueError(
            f"random must list the new rows' columns and groups, in {len(terms)} pairs like the "
            "model's. For a typical group, pass random=False."
        )
    given, found = align_rows(arguments, rows.labels, "X"), []
    for k, (term, own) in enumerate(zip(terms, keys, strict=True)):
        name = f"random[{k}][0]"
        if name not in given and (len(term.names) > 1 or term.source.columns.constant is None):
            raise ValueError(f"{name} must have the columns of {term}, but it is None.")
        source = (
            read_like(term.source, given[name], name, nan_policy)[0]
            if name in given
            else term.source.intercept(n)
        )
        columns = {key: read_column(given[key], key) for key in own.values()}
        arrays.require_same_rows(
            {"X": rows.mean, name: source} | {key: c.values for key, c in columns.items()}
        )
        arrays.missing_rows({name: source}, True, nan_policy, arrays.PREDICT_NAN)
        found.append((source, list(columns.values())))
    return found


def random_part(
    terms: Sequence[RandomTerm],
    modes: Sequence[Floats],
    rows: Design,
    X: Any,
    random: Any,
    *,
    allow_new_levels: bool,
    nan_policy: str,
) -> Floats:
    """What the conditional `modes` add to the linear predictor of the new `rows`."""
    total = np.zeros(rows.mean.columns.n_rows)
    for term, effects, (source, keys) in zip(
        terms, modes, _new_terms(terms, X, random, rows, nan_policy), strict=True
    ):
        grouping = term.grouping
        is_missing = np.any([_is_missing(key) for key in keys], axis=0)
        if nan_policy == "raise" and is_missing.any():
            rule = f"The groups must be {arrays.COMPLETE}"
            arrays.refuse_rows(is_missing, grouping.name, np.nan, rule, arrays.PREDICT_NAN)
        codes = grouping.look_up(keys)
        if not allow_new_levels and (is_new := (codes == grouping.n_levels) & ~is_missing).any():
            row = int(np.argmax(is_new))
            values = (
                key.values[row].item() if key.levels is None else key.levels[key.values[row]]
                for key in keys
            )
            raise ValueError(
                f"The rows must have only levels of {grouping.name} that the fit saw, but row "
                f"{row} has {':'.join(map(repr, values)):.200} ({is_new.sum()} of "
                f"{len(codes)} rows are new). Pass allow_new_levels=True to give them effects of 0."
            )
        part = term.combine(np.vstack([effects, np.zeros(len(term.places))]), source, codes)
        total += np.where(
            is_missing, np.nan, part if source.offset is None else part + source.offset
        )
    return total
