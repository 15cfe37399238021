"""The factors of a formula: the columns and the pieces of code that its terms multiply.

As in formulaic, a factor may be numeric or categorical. formulaic never expands a category's rows
into dummy variables here: it is given one row for each level, and returns the levels' coding.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pigcore._common.containers import is_pandas
from pigcore._common.extras import require
from pigcore._common.input.labels import differ_altogether
from pigcore._common.input.table import (
    Column,
    Frame,
    as_category,
    levels_in_use,
    read_column,
    recode,
    unseen_error,
    unseen_levels,
)
from pigcore._kernels.runtime.codes import look_up
from pigcore._regression.design.blocks import Coded, ColumnBlock, Dense, sparse_block
from pigcore._regression.formula.evaluation import evaluate, is_arithmetic, model_spec

#: Code that calls one of these deals with missing values itself.
_FILLS = re.compile(r"\b(fillna|isna|notna|isnull|notnull|isnan|nan_to_num)\(")
#: Code that makes categories or text, in which an integer must not show as a float.
_MAKES_LEVELS = re.compile(r"\bC\(|\bstr\b")
#: A column marked as a category, with no option but perhaps a reference level that is written out.
_DUMMIES = re.compile(
    r"C\((?P<name>\w+)(, (Treatment\((reference=)?|contr\.treatment\((base=)?)"
    r"('(?P<text>[^'\\]*)'|(?P<number>\d+))\))?\)"
)
_NOT_LEVELS = ("date", "time", "period", "complex")


class UnknownNameError(ValueError):
    """Its argument is a name that is neither a column nor one of the caller's variables."""


class Values(NamedTuple):
    """The values of a factor at some rows, with any of formulaic's `metadata`.

    A factor with several numeric columns, such as a spline, has values of shape (columns, rows),
    and `fields` names those columns. A category without metadata is coded by dummy variables,
    against the level `reference` or else the first.
    """

    column: Column
    metadata: Any = None
    fields: list[Any] | None = None
    reference: Any = None

    @property
    def spans_intercept(self) -> bool:
        return (
            self.column.kind != "number" if self.metadata is None else self.metadata.spans_intercept
        )

    def take_rows(self, rows: Any) -> "Values":
        return self._replace(column=self.column.take_rows(rows))

    def kept_fields(self, reduced: bool) -> list[int]:
        """The indices of the `fields` to keep.

        A spline basis that spans the intercept drops one column when it is `reduced`.
        """
        drops = reduced and self.spans_intercept
        fields = enumerate(self.fields or ())
        return [k for k, name in fields if not (drops and name == self.metadata.drop_field)]


@dataclass
class Factor:
    """A column of the data, or Python `code`, with the state learnt from the fitted rows.

    `variables` maps each name in the code to the label of its column. A category has `levels`, and
    `codings`: the full coding under the key False, and the one reduced by a column under True. A
    coding is either a vector with the dummy column of each level (-1 for none), or a contrast
    matrix with a row for each level.
    """

    label: str
    code: str | None
    variables: dict[str, str]
    #: Whether the code gets integer columns as integers. Otherwise it gets them as floats, whose
    #: arithmetic cannot wrap round.
    keeps_integers: bool = False
    state: dict[str, Any] = field(default_factory=dict)
    levels: list[Any] | None = None
    reference: int = 0
    codings: dict[bool, Any] = field(default_factory=dict)

    @property
    def required(self) -> list[str]:
        """The columns whose missing values make the factor missing."""
        return [] if _FILLS.search(self.code or "") else list(self.variables.values())

    def first_values(self, frame: Frame, context: Mapping[str, Any]) -> Values:
        """Evaluate the factor at the fitted rows.

        If the formula lists the factor's levels, a row with any other value counts as missing.
        """
        if self.code is None:
            return self.values(frame, context)
        found = self._typed_values(frame, context)
        if not (named := self._named_levels(found)):
            return found
        codes = recode(found.column, named)
        missing = codes < 0 if codes.min() < 0 else None
        return found._replace(column=Column("category", codes, named, missing))

    def _named_levels(self, found: Values) -> list[Any] | None:
        """The levels that the formula lists, as in ``C(x, levels=...)``, or None.

        formulaic's encoder reports exactly those when it is run on no rows.
        """
        if "levels" not in self.label or getattr(found.metadata, "encoder", None) is None:
            return None
        return _encode(found, [], False)[1].get("categories")

    def _typed_values(self, frame: Frame, context: Mapping[str, Any]) -> Values:
        """Evaluate the factor, and decide whether its code gets integer columns as floats.

        Floats come first, unless the code makes categories or text, or would lose digits of
        integers above 2**53. Integers are tried if floats fail or give no numeric result.
        """
        assert self.code is not None
        own = (frame.columns[label] for label in self.variables.values())
        integers = [c.values for c in own if c.kind == "number" and c.values.dtype.kind in "iu"]
        if not integers:
            return self.values(frame, context)
        if not (_MAKES_LEVELS.search(self.code) or _would_lose_digits(self.code, integers)):
            try:
                if (found := self.values(frame, context)).column.kind == "number":
                    return found
            except ValueError:
                pass  # The code may need integers, for indexing or bitwise operations.
        try:
            self.keeps_integers, self.state = True, {}
            return self.values(frame, context)
        except ValueError:
            self.keeps_integers, self.state = False, {}
            return self.values(frame, context)

    def values(self, frame: Frame, context: Mapping[str, Any]) -> Values:
        if self.code is None:
            found = Values(frame.columns[self.label])
        else:
            found = self._as_dummies(frame, context) or self._run(frame, context)
        if found.column.kind == "text" and getattr(found.metadata, "encoder", None) is None:
            _refuse_times(found.column.levels, self.label)
        return found

    def _as_dummies(self, frame: Frame, context: Mapping[str, Any]) -> Values | None:
        """The column itself, if all that the code does is to have formulaic make its dummies."""
        written = _DUMMIES.fullmatch(self.code or "")
        if written is None or list(self.variables) != [written["name"]]:
            return None
        functions = re.findall(r"(?<![.\w])(\w+)[.(]", written[0])
        if any(name in context or name in self.variables for name in functions):
            return None
        column = as_category(self._input(frame, self.variables[written["name"]]))
        column = column._replace(kind="category") if column.kind == "text" else column
        reference = written["text"] if written["number"] is None else int(written["number"])
        return Values(column, reference=reference)

    def _input(self, frame: Frame, label: str) -> Column:
        """A column of the data, in the type that the code gets it."""
        column = frame.columns[label]
        if column.kind != "number" or column.values.dtype.kind not in "iu" or self.keeps_integers:
            return column
        return column._replace(values=column.values.astype(float))

    def _inputs(self, frame: Frame, context: Mapping[str, Any]) -> dict[str, Any]:
        """The columns that the code reads, by name. They are Series unless arrays will do."""
        assert self.code is not None
        columns = {name: self._input(frame, label) for name, label in self.variables.items()}
        are_floats = all(c.values.dtype.kind == "f" and c.missing is None for c in columns.values())
        if are_floats and is_arithmetic(self.code, columns, context):
            return {name: column.values for name, column in columns.items()}
        series = {}
        for name, column in columns.items():
            if column.kind == "text" and re.fullmatch(rf"C\({re.escape(name)}(, .*)?\)", self.code):
                column = column._replace(kind="category")  # which spares a second encoding
            series[name] = column.to_pandas(frame.labels)
            series[name].name = self.variables[name]
        return series

    def _run(self, frame: Frame, context: Mapping[str, Any]) -> Values:
        assert self.code is not None
        data = self._inputs(frame, context)
        try:
            value = evaluate(self.code, data, context, self.state)
        except Exception as error:  # The code is the user's, and may raise anything.
            if isinstance(error, NameError) and not re.search(rf"{error.name}[.(]", self.code):
                raise UnknownNameError(error.name) from None
            advice = " For a category, write C(x)." * bool(re.match(r"(as\.)?factor\(", self.code))
            raise ValueError(
                f"The formula must be valid for the data, but {self.label!r} gives "
                f"{type(error).__name__}: {error}.{advice}"
            ) from error
        if self.code.isidentifier() and not hasattr(value, "__len__") and not np.isscalar(value):
            raise UnknownNameError(self.code)  # such as Python's own id or type
        return _as_values(value, frame.labels, self.label)

    def learn_columns(self, found: Values, reduced: bool) -> list[str]:
        """Settle the factor's columns, in full or reduced, and return their names."""
        metadata = found.metadata
        if found.column.kind == "number" and found.fields is None:
            return [self.label]
        if found.fields is not None:
            is_reduced = reduced and found.spans_intercept
            form = (is_reduced and metadata.format_reduced) or metadata.format
            fields = [found.fields[k] for k in found.kept_fields(reduced)]
        elif getattr(metadata, "encoder", None) is None:
            form, fields = self._learn_dummies(found, reduced)
        else:
            form, fields = self._learn_contrasts(found, reduced)
        return [form.format(name=self.label, field=name) for name in fields]

    def _learn_dummies(self, found: Values, reduced: bool) -> tuple[str, Any]:
        self.levels = levels = levels_in_use(found.column)
        if found.reference is not None and len(levels) > reduced:
            self.reference = _place_of_reference(found.reference, levels)
        self.codings[reduced] = coding = np.arange(len(levels), dtype=np.int32)
        if not reduced:
            return "{name}[{field}]", levels
        coding[self.reference :] -= 1
        coding[self.reference] = -1
        return "{name}[T.{field}]", levels[: self.reference] + levels[self.reference + 1 :]

    def _learn_contrasts(self, found: Values, reduced: bool) -> tuple[str, Any]:
        self.levels = self._named_levels(found) or levels_in_use(found.column)
        table, state = _encode(found, self.levels, reduced)
        self.learn_coding(table.__wrapped__, reduced, state.get("contrasts"))
        metadata = table.__formulaic_metadata__
        return metadata.format, metadata.column_names

    def learn_coding(self, table: Any, reduced: bool, contrasts: Any) -> None:
        """Store a coding, from formulaic's sparse contrast matrix and its contrasts' state."""
        assert self.levels is not None
        block, base = sparse_block(table), getattr(getattr(contrasts, "contrasts", 0), "base", None)
        counts = np.diff(block.starts)
        self.reference = next((k for k, level in enumerate(self.levels) if level == base), 0)
        if counts.max() > 1 or (block.values != 1).any():
            self.codings[reduced] = block.filled().T
        else:
            self.codings[reduced] = np.full(len(counts), -1, np.int32)
            self.codings[reduced][counts > 0] = block.places

    def codes(self, found: Values) -> Any:
        """Each row's place among the fitted levels."""
        assert self.levels is not None
        column = as_category(found.column)
        if column.levels is self.levels and column.missing is None:
            return column.values
        if (codes := recode(column, self.levels)).min() < 0:
            raise unseen_error(unseen_levels(column, self.levels), self.levels, self.label)
        return codes

    def width(self, found: Values, reduced: bool) -> int:
        """How many columns the factor's `block` has."""
        if self.levels is None:
            return 1 if found.fields is None else len(found.kept_fields(reduced))
        coding = self.codings[reduced]
        return int(coding.max()) + 1 if coding.ndim == 1 else coding.shape[1]

    def block(self, found: Values, reduced: bool) -> ColumnBlock:
        if self.levels is None:
            if found.column.kind != "number":
                raise TypeError(f"The term {self.label!r} must hold numbers, as it did in the fit.")
            values = found.column.values.astype(float, copy=False)
            return Dense(values[None if found.fields is None else found.kept_fields(reduced)])
        coding, codes = self.codings[reduced], self.codes(found)
        if coding.ndim == 1:
            return Coded(self.width(found, reduced), look_up(coding, codes))
        is_full = np.count_nonzero(coding) > coding.size / 4
        return (Dense(coding.T) if is_full else sparse_block(coding)).take_rows(codes)


def _refuse_times(levels: list[Any], label: str) -> None:
    if levels and isinstance(levels[0], str):
        return
    kind = require("pandas", "formula").api.types.infer_dtype(levels)
    if kind.startswith(_NOT_LEVELS):
        raise TypeError(
            f"The term {label!r} must hold numbers or categories, but it holds {kind}. Convert it "
            "to a number, such as the days since a start."
        )


def _place_of_reference(reference: Any, levels: list[Any]) -> int:
    if reference not in levels:  # formulaic words the error, as it does for its other contrasts.
        transforms = require("formulaic.transforms", "formula")
        transforms.ContrastsRegistry.treatment(reference).get_coding_column_names(levels)
    return levels.index(reference)


def _would_lose_digits(code: str, integers: list[Any]) -> bool:
    """Whether floats would round some integers, in code that has no product to overflow."""
    if re.search(r"\*|pow|poly", code):
        return False
    return any(max(int(values.max()), -int(values.min())) > 2**53 for values in integers)


def _encode(found: Values, levels: list[Any], reduced: bool) -> tuple[Any, dict[str, Any]]:
    """formulaic's columns for one row of each level, and what it learnt from them."""
    rows = Column("category", np.arange(len(levels)), levels).to_pandas()
    state: dict[str, Any] = {}
    return found.metadata.encoder(rows, reduced, [], state, model_spec("sparse")), state


def _as_values(value: Any, labels: Any, name: str) -> Values:
    """Convert the result of a factor's code to `Values`, with the rows in the data's order."""
    metadata = getattr(value, "__formulaic_metadata__", None)
    plain = value if metadata is None else getattr(value, "__wrapped__", value)
    plain = [plain] * len(labels) if np.isscalar(plain) else _in_order(plain, labels, name)
    if isinstance(plain, dict) or getattr(plain, "ndim", 1) == 2:
        found = _several_columns(plain, metadata, len(labels))
    elif metadata is None or metadata.kind.value == "unknown":
        found = Values(read_column(plain, name))
    else:
        column = read_column(plain, name)
        found = Values(
            as_category(column) if metadata.kind.value == "categorical" else column, metadata
        )
    if (count := found.column.values.shape[-1]) != len(labels):
        raise ValueError(
            f"The term {name!r} must have a value for each of the {len(labels)} rows, but it has "
            f"{count}. Make it a column of the data."
        )
    return found


def _several_columns(value: Any, metadata: Any, n: int) -> Values:
    from formulaic.materializers.types import FactorValues
    from formulaic.utils.cast import as_columns

    typed = FactorValues(value, metadata=metadata)
    parts = as_columns(typed)
    fields = [key for key in parts if not str(key).startswith("__")]
    stacked = np.array([np.ravel(_filled(parts[key])) for key in fields], float)
    column = Column("number", stacked.reshape(len(fields), -1 if fields else n))
    return Values(column, typed.__formulaic_metadata__, fields)


def _filled(column: Any) -> Any:
    return column.toarray() if hasattr(column, "tocsr") else column


def _in_order(value: Any, labels: Any, name: str) -> Any:
    """Code may bring in a Series from outside the data, which is paired by label."""
    if not is_pandas(value) or value.index.equals(labels) or differ_altogether(value.index, labels):
        return value
    if value.index.is_unique and labels.isin(value.index).all():
        return value.loc[labels]
    if not value.index.equals(require("pandas", "formula").RangeIndex(len(labels))):
        raise ValueError(f"The term {name!r} must have the index of the data. Make it a column.")
    return value  # The default index of a Series made from an array: pair by position.
