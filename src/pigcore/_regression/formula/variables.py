"""How the columns of fitted formulas depend on one variable, for marginal effects.

A variable's effect is either a derivative, or a set of contrasts between its levels. A *product* is
a `terms.Product`: the adjacent columns made by multiplying some factors.
"""

import math
import re
from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np

from pigcore._common.input.keys import combine, encode
from pigcore._common.input.table import Column, Frame, as_category
from pigcore._common.types import Floats, Ints
from pigcore._common.warnings import DataWarning, warn
from pigcore._regression.design.columns import Columns
from pigcore._regression.design.design import Predictor
from pigcore._regression.formula.factors import Factor, Values
from pigcore._regression.formula.terms import Product

#: A numeric variable that enters only through step functions, one of which reads other variables
#: too, gets contrasts if it has at most this many distinct values.
MAX_VALUES = 20
#: Code with one of these may jump between the rows, although it has a slope at each of them.
_MAY_JUMP = re.compile(r"[<>%]|//|floor|ceil|round|rint|trunc|sign|mod|astype|heaviside|digitize")


class Part:
    """A fitted predictor with every column of its formula. Dropped ones have the coefficient 0."""

    def __init__(self, predictor: Predictor, coefficients: Floats) -> None:
        self.formula, self.columns = formula, columns = predictor.formula, predictor.columns
        self.kept, self.aliases = np.arange(columns.width), np.empty((columns.width, 0))
        if formula is not None and formula.aliases is not None:
            self.columns = formula.columns(self.values, columns.n_rows)
            self.kept, self.aliases = np.array(formula.kept), formula.aliases
        self.coefficients = np.zeros(self.columns.width)
        self.coefficients[self.kept] = coefficients

    @cached_property
    def values(self) -> dict[str, Values]:
        if self.formula.data is None:
            raise ValueError(
                "marginal_effects needs the formula's data, but this fit was stored without them. "
                "Make the model again."
            )
        self.formula.require_row_by_row()
        return self.formula.values(self.formula.data)

    @cached_property
    def products_reading(self) -> dict[str, list[tuple[Product, range]]]:
        """For each variable, the products that read it, with the indices of their columns."""
        found: dict[str, list[tuple[Product, range]]] = {label: [] for label in self.formula.types}
        factors, start = self.formula.factors, 0
        for product in self.formula.products:
            width = 1
            variables: set[str] = set()
            for label, reduced in product.factors:
                width *= factors[label].width(self.values[label], reduced)
                variables.update(factors[label].variables.values())
            for variable in variables:
                found[variable].append((product, range(start, start + width)))
            start += width
        return found

    def bare_column(self, variable: str) -> int | None:
        """The index of the column that is the numeric variable itself, if no other reads it."""
        if len(products := self.products_reading[variable]) != 1:
            return None
        ((product, places),) = products
        is_bare = product == (1, ((variable, False),)) and not self.formula.factors[variable].code
        return places[0] if is_bare and _is_numeric(self.formula.types[variable]) else None

    def columns_with(self, variable: str, changed: dict[str, Values]) -> tuple[Ints, Columns]:
        """The indices and the new columns of the products that contain a `changed` factor.

        Those factors all read the `variable`.
        """
        indices: list[int] = []
        blocks, values, n = [], self.values | changed, self.columns.n_rows
        for product, places in self.products_reading[variable]:
            if any(label in changed for label, _ in product.factors):
                indices += places
                blocks.append(self.formula.block(product, values, n))
        return np.array(indices, np.int64), Columns(blocks, n)


class Variable:
    """One column of the data, in the formulas of some predictors."""

    def __init__(self, label: str, parts: dict[str, Part], is_offset: bool) -> None:
        self.label, self.is_offset = label, is_offset
        self.parts = {name: part for name, part in parts.items() if label in part.formula.types}
        #: Each factor that reads the variable, with its values and a `Part` that contains it.
        self.readers = {
            factor.label: (factor, part.values[factor.label], part)
            for part in self.parts.values()
            for factor in part.formula.factors.values()
            if label in factor.variables.values()
        }
        self.column: Column = next(iter(self.parts.values())).formula.data.columns[label]

    def _is_alone(self, labels: Collection[str]) -> bool:
        """Whether each of these factors reads this variable and no other."""
        return all(k in self.readers and len(self.readers[k][0].variables) == 1 for k in labels)

    @property
    def is_additive(self) -> bool:
        """Whether the variable only shifts one predictor, by an amount that no other affects."""
        if len(self.parts) > 1 or self.is_offset:
            return False
        (part,) = self.parts.values()
        return all(self._is_alone(dict(p.factors)) for p, _ in part.products_reading[self.label])

    @cached_property
    def _rates(self) -> dict[str, Floats | None]:
        """Each factor's derivative, or None if it moves only by steps."""
        return {k: _derivative(*reader, self.label) for k, reader in self.readers.items()}

    @property
    def _has_slope(self) -> bool:
        """Whether the variable is a number that moves some predictor other than by steps."""
        if not _is_numeric(self.column):
            return False
        return self.is_offset or any(rates is not None for rates in self._rates.values())

    def levels(self) -> tuple[list[str], Ints] | None:
        """The name of each level and a row that has it, with the reference level first.

        Return None if the variable's effect is a derivative, and not a set of contrasts.
        """
        if not any(factor.levels for factor, _, _ in self.readers.values()) and self._has_slope:
            return None
        column = self.column
        count = len(rows := _distinct_rows(column))
        for factor, values, _ in self.readers.values():
            if factor.levels and len(factor.levels) == count and self._is_alone([factor.label]):
                codes = factor.codes(values.take_rows(rows))
                rows = rows[np.where(codes == factor.reference, -1, codes).argsort()]
                break
        else:
            if _is_numeric(column):
                if self._has_slope:
                    return None
                if self._is_alone(self.readers):
                    return self._classes(rows)
                if count > MAX_VALUES:
                    return None
        if column.values.dtype == bool:
            return [self.label] * count, rows
        return [f"{self.label}[T.{text}]" for text in _texts(column, rows)], rows

    def _classes(self, rows: Ints) -> tuple[list[str], Ints]:
        """Make levels by grouping the variable's values that no factor tells apart.

        `rows` holds one row for each distinct value, in sorted order. The result is as in `levels`.
        """
        columns = [values.column for _, values, _ in self.readers.values()]
        parts = [row[rows] for column in columns for row in np.atleast_2d(column.values)]
        classes = combine([encode(part, self.label) for part in parts]).codes
        firsts = np.sort(np.unique(classes, return_index=True)[1])
        is_single, rows = np.bincount(classes)[classes[firsts]] == 1, rows[firsts]
        steps = map(", ".join, zip(*(_texts(column, rows) for column in columns), strict=True))
        texts = np.where(is_single, _texts(self.column, rows), list(steps))
        return [f"{self.label}[T.{text}]" for text in texts], rows

    def columns(self, row: int | None = None) -> dict[str, tuple[Ints, Columns]]:
        """For each predictor, the indices and the values of the columns that read the variable.

        The values are as fitted, or else with the variable set everywhere to its value in `row`.
        """
        changed = {}
        for label, (factor, values, part) in self.readers.items():
            if row is not None and self._is_alone([label]):
                values = values.take_rows(np.full(part.columns.n_rows, row))
            elif row is not None:
                column = self.column.take_rows(np.full(part.columns.n_rows, row))
                values = _evaluate(factor, part, part.formula.data, self.label, column)
            changed[label] = values
        return {name: part.columns_with(self.label, changed) for name, part in self.parts.items()}

    def rates(self) -> Iterator[tuple[str, Ints, Columns]]:
        """The derivatives of the columns, a factor at a time by the product rule."""
        for label, rates in self._rates.items():
            for name, part in self.parts.items():
                if rates is not None and label in part.values:
                    values = part.values[label]._replace(
                        column=Column("number", np.nan_to_num(rates))
                    )
                    yield name, *part.columns_with(self.label, {label: values})

    def has_derivative(self) -> bool:
        """Whether the average derivative is defined. Warn if it is not, or if it omits jumps."""
        steps = [label for label, rates in self._rates.items() if rates is None]
        rough = [
            k for k, rates in self._rates.items() if rates is not None and np.isnan(rates).any()
        ]
        is_defined = not rough and (self.is_offset or len(steps) < len(self._rates))
        steps += [k for k in self._rates if k not in steps and _jumps(*self.readers[k], self.label)]
        if steps or rough:
            outcome = "the slope between the jumps, and leaves them out" if is_defined else "NaN"
            warn(
                f"{', '.join(rough or steps)} jumps, or has no finite slope, at some values of "
                f"{self.label}, whose effect is therefore {outcome}. For the change between two "
                "values, compare predict at each.",
                DataWarning,
            )
        return is_defined


def _is_numeric(column: Column) -> bool:
    """Whether a column holds quantities, and not categories or truth values."""
    return column.kind == "number" and column.values.dtype != bool


def _distinct_rows(column: Column) -> Ints:
    """A row for each of the column's values, in their order. A missing category comes first."""
    coded = as_category(column._replace(missing=None))
    rows = np.full(1 + len(coded.levels), -1)
    rows[np.add(coded.values, 1, dtype=np.intp)] = np.arange(len(coded.values))
    rows = rows[1:] if column.kind == "number" else rows
    return rows[rows >= 0]


def _texts(column: Column, rows: Ints) -> list[str]:
    values = column.values[..., rows].T.tolist()
    return [
        str(v if column.levels is None else column.levels[v] if v >= 0 else None) for v in values
    ]


def _evaluate(factor: Factor, part: Part, data: Frame, label: str, column: Column) -> Values:
    return factor.values(Frame(data.columns | {label: column}, data.labels), part.formula.scope)


def _jumps(factor: Factor, values: Values, part: Part, label: str) -> bool:
    """Whether a factor is discontinuous in the variable `label`, with the others as in row 0.

    Each round refines a grid around the largest second difference. That difference keeps its size
    at a jump, and shrinks at a kink.
    """
    if not _MAY_JUMP.search(factor.code or ""):
        return False
    x, sizes = part.formula.data.columns[label].values, []
    rows = part.formula.data.select(set(factor.variables.values())).take_rows(np.zeros(512, int))
    ends = np.nanmin(x), np.nanmax(x)
    for _ in range(3):
        grid = np.linspace(*ends, 512)
        heights = np.atleast_2d(
            _evaluate(factor, part, rows, label, Column("number", grid)).column.values
        )
        bends = np.nan_to_num(np.abs(np.diff(heights, 2))).max(axis=0)
        ends = grid[bends.argmax()], grid[bends.argmax() + 2]
        sizes.append(bends.max())
    return bool(sizes[2] > max(sizes[1] / 2, 1e-9 * np.nanmax(np.abs(values.column.values))))


def _derivative(factor: Factor, values: Values, part: Part, label: str) -> Floats | None:
    """A factor's derivative by the variable `label`, or None if it changes only by steps.

    This takes central differences inside the data's range, and shrinks each row's step until two
    successive estimates agree. They never agree across a jump or on an infinite slope, and the
    derivative is NaN there.
    """
    data, shape = (
        part.formula.data.select(set(factor.variables.values())),
        values.column.values.shape,
    )
    if factor.code is None:
        return np.ones(shape)
    if not _is_numeric(values.column):
        return None
    x = data.columns[label].values.astype(float)
    low, high, sizes = np.nanmin(x), np.nanmax(x), np.abs(x)
    low, high = (low, high) if low < high else (-np.inf, np.inf)
    step = 2.0 ** (math.frexp(np.nanstd(x) or np.nanmax(sizes) or 1)[1] - 11)
    least_steps = np.where(
        x == 0, 2.0**-70 * np.min(sizes, initial=1, where=sizes > 0), 2.0**-46 * sizes
    )
    rates, rows = np.zeros(np.atleast_2d(values.column.values).shape), np.flatnonzero(x == x)
    rates[:, rows], earlier = np.nan, None
    while len(rows):
        own = data if len(rows) == len(x) else data.take_rows(rows)
        ends = np.maximum(x[rows] - step, low), np.minimum(x[rows] + step, high)
        try:
            below, above = (
                np.atleast_2d(
                    _evaluate(factor, part, own, label, Column("number", end)).column.values
                )
                for end in ends
            )
        except ValueError:  # The code takes whole numbers alone.
            return None
        with np.errstate(all="ignore"):
            slopes = (above - below) / (ends[1] - ends[0])
            is_open = np.ones(len(rows), bool)
            if earlier is None:
                floor = 1e-7 * np.median(
                    np.nan_to_num(np.abs(slopes[:, :: 1 + len(rows) // 256]).max(axis=0))
                )
            else:
                noise = 1e-15 * np.abs(above) / (ends[1] - ends[0])
                slack = 3e-7 * np.abs(slopes).max(axis=0) + noise + floor * (x[rows] == 0)
                is_open = ~(np.abs(slopes - earlier) <= slack).all(axis=0)
                rates[:, rows] = np.where(is_open, np.nan, earlier)
                is_open &= step / 32 > least_steps[rows]
        rows, earlier, step = rows[is_open], slopes[:, is_open], step / 32
    is_flat = not np.nan_to_num(rates).any() and np.ptp(values.column.values) > 0
    return None if is_flat else rates.reshape(shape)
