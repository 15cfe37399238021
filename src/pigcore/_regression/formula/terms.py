"""The terms of one part of a formula, with the state needed to make its columns at new rows."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from pigcore._common.input.source_table import SourceTable
from pigcore._common.input.table import Column, Frame, cast_like
from pigcore._common.types import Floats
from pigcore._common.warnings import DataWarning, warn
from pigcore._kernels.regression.columns import ones_column
from pigcore._kernels.runtime.samples import all_between
from pigcore._regression.design.arrays import COMPLETE, PREDICT_NAN, refuse_rows
from pigcore._regression.design.blocks import Coded, ColumnBlock, Dense, interact
from pigcore._regression.design.columns import Columns, tidied
from pigcore._regression.formula.factors import Factor, Values

#: The number of rows, at each end of the data, that `Terms.require_row_by_row` recomputes.
TRIAL_ROWS = 16


class Product(NamedTuple):
    """Adjacent columns of a term: `scale` times the product of some factors.

    Each factor is given as its label, and whether its coding is reduced by one column.
    """

    scale: float
    factors: tuple[tuple[str, bool], ...]


@dataclass
class Terms:
    text: str
    factors: dict[str, Factor]
    products: list[Product]
    #: The number of columns that the products make, dropped ones included.
    width: int
    #: The data columns that the factors read. `types` has them with no rows, to record their types,
    #: and `data` has them at the fitted rows.
    types: dict[str, Column]
    data: Frame | None
    #: The caller's variables that the code reads. Modules are kept apart, by import name.
    context: dict[str, Any] = field(default_factory=dict)
    modules: dict[str, str] = field(default_factory=dict)
    #: Some fitted rows with their design columns, for `require_row_by_row`.
    trials: list[tuple[Frame, Floats]] = field(default_factory=list)
    #: All the rows that the model was given, if the formula took some of its columns from the
    #: caller's variables and not from the data.
    borrowed: Frame | None = None
    #: If cells of an interaction lacked data: the indices of the columns kept, and the names of
    #: those dropped. For each dropped column, `aliases` has a direction of all the coefficients
    #: along which no fitted row's predictor changes.
    kept: list[int] | None = None
    dropped: tuple[str, ...] = ()
    aliases: Floats | None = None

    @property
    def has_code(self) -> bool:
        return any(factor.code for factor in self.factors.values())

    @property
    def scope(self) -> dict[str, Any]:
        return self.context | {k: importlib.import_module(v) for k, v in self.modules.items()}

    def values(self, frame: Frame) -> dict[str, Values]:
        scope = self.scope
        return {label: factor.values(frame, scope) for label, factor in self.factors.items()}

    def block(self, product: Product, values: Mapping[str, Values], n: int) -> ColumnBlock:
        blocks = [self.factors[k].block(values[k], reduced) for k, reduced in product.factors]
        if not blocks:
            block: ColumnBlock = Dense(ones_column(n))
        elif len(blocks) == 1:
            block = blocks[0]
        elif all(block.width for block in blocks):
            block = reduce(interact, blocks)
        else:
            block = Dense(np.empty((0, n)))
        return block if product.scale == 1 else block.scaled(np.full(n, float(product.scale)))

    def columns(self, values: Mapping[str, Values], n: int) -> Columns:
        """Every column, the dropped ones too."""
        return tidied([self.block(product, values, n) for product in self.products], n)

    def at_new_rows(
        self, table: SourceTable, nan_policy: str
    ) -> tuple[Columns, Floats | None, Any]:
        """The design columns at new rows, an offset, and the rows' labels.

        The offset is NaN in the rows that cannot be predicted, for a missing value or an empty
        cell, and 0 in the others. It is None if every row can be.
        """
        frame = self._read(table)
        advice, n = PREDICT_NAN if nan_policy == "raise" else None, len(frame.labels)
        used = complete_rows(frame, self.factors, np.ones(n, bool), table.name, advice)
        if np.count_nonzero(used):
            self.require_row_by_row()
            values = self.values(rows_of(frame, used))
            values, used = defined_rows(values, frame, self.factors, used, table.name, advice)
        if count := int(np.count_nonzero(used)):
            columns = self.columns(values, count)
            if count < n:  # An unknown row copies the first known one; its offset is NaN.
                columns = columns.take_rows((np.cumsum(used) - 1) * used)
        else:
            columns = Columns([Coded(self.width, np.full(n, -1, np.int32))], n)
        if self.aliases is not None:
            is_unknown, columns = columns.moved_by(self.aliases) & used, columns.keep(self.kept)
            if is_unknown.any():
                warn(
                    f"{is_unknown.sum()} of {n} rows, first row {np.argmax(is_unknown)}, lie in a "
                    "cell for which the fit had too few data, so the result is NaN there.",
                    DataWarning,
                )
            used &= ~is_unknown
        return columns, None if marks_all(used) else np.where(used, 0, np.nan), frame.labels

    def _read(self, table: SourceTable) -> Frame:
        """Read the columns that the factors need, and cast them to their fitted types.

        If the table holds rows of the fitted data, it may lack the columns that came from the
        caller's variables: those are taken from `borrowed`.
        """
        known = self.borrowed
        if known is not None and not all(label in table for label in self.types):
            shared = table.read([label for label in known.columns if label in table])
            if shared.columns and not shared.labels.equals(known.labels) and known.labels.is_unique:
                known = known.take_rows(known.labels.get_indexer(shared.labels))
            columns = shared.columns.items()
            is_same = (v.to_pandas().equals(known.columns[k].to_pandas()) for k, v in columns)
            if columns and shared.labels.equals(known.labels) and all(is_same):
                return known.select(self.types)
        frame = table.read(self.types)
        for label, fitted in self.types.items():
            frame.columns[label] = cast_like(
                frame.columns[label], fitted, f"{table.name}[{label!r}]"
            )
        return frame

    def keep_trials(self, columns: Columns) -> None:
        assert self.data is not None
        n, count = columns.n_rows, min(TRIAL_ROWS, (columns.n_rows + 1) // 2)
        rows = np.arange(2 * count)
        rows[count:] += n - 2 * count
        blocks = [block.take_rows(rows).filled() for block in columns.blocks]
        ends = np.concatenate([np.empty((0, len(rows))), *blocks])
        self.trials = [
            (self.data.take_rows(slice(count)), ends[:, :count]),
            (self.data.take_rows(slice(n - count, n)), ends[:, count:]),
        ]

    def require_row_by_row(self) -> None:
        """Refuse a formula whose value at a row depends on other rows.

        A term such as ``I(x - x.mean())`` would mean something else on new rows. It is detected by
        evaluating the `trials` on their own, and comparing with their fitted columns.
        """
        if all(self._repeats(*trial) for trial in self.trials):
            self.trials = self.trials if self.context or self.modules else []
            return
        names = ", ".join([*self.context, *self.modules])
        changed = f" Or {names} or a global variable that it reads has changed since. Restore it."
        raise ValueError(
            "The formula must compute each row from that row alone to predict at new rows, but a "
            f"term of {self.text!r} uses other rows or an array outside the data. Use center(x) or "
            f"scale(x), which remember the fitted data, or make the term a column."
            f"{changed if names else ''}"
        )

    def _repeats(self, rows: Frame, fitted: Floats) -> bool:
        try:
            found = self.columns(self.values(rows), len(rows.labels)).filled()
        except ValueError:
            return False
        slack = 1e-9 * np.abs(fitted).max(axis=1, keepdims=True)
        return found.shape == fitted.shape and bool(np.all(np.abs(found - fitted) <= slack))


def marks_all(marks: Any) -> bool:
    """Whether a mask is true in every row. On short masks `all` takes several times as long."""
    return np.count_nonzero(marks) == len(marks)


def rows_of(frame: Frame, marks: Any) -> Frame:
    """The rows that are marked, without a copy if they all are."""
    if marks_all(marks):
        return frame
    rows = marks.nonzero()[0]
    columns = {label: column.take_rows(rows) for label, column in frame.columns.items()}
    return Frame(columns, frame.labels.take(rows))


def complete_rows(
    frame: Frame, factors: Mapping[str, Factor], wanted: Any, name: str, advice: str | None
) -> Any:
    """Mark the rows `wanted` that have no missing value in a column that the factors require.

    If `advice` is given, an incomplete row raises an error that ends with that text.
    """
    if all(column.missing is None for column in frame.columns.values()):
        return wanted
    for label in dict.fromkeys(label for factor in factors.values() for label in factor.required):
        if (missing := frame.columns[label].missing) is not None:
            if advice and (missing & wanted).any():
                refuse_rows(missing & wanted, label, np.nan, f"{name} must be {COMPLETE}", advice)
            wanted = wanted & ~missing
    return wanted


def defined_rows(
    values: dict[str, Values],
    frame: Frame,
    factors: Mapping[str, Factor],
    used: Any,
    name: str,
    advice: str | None,
) -> tuple[dict[str, Values], Any]:
    """Drop the rows at which an evaluated factor is missing, or if `advice` is given refuse them.

    `values` are those of the rows `used`; both are returned, updated. A number that is not finite
    is always refused, unless it comes from a missing input.
    """
    defined = used
    for label, found in values.items():
        column = found.column
        is_float = column.values.dtype.kind == "f"
        if all_between(column.values, -np.inf, np.inf) if is_float else column.missing is None:
            continue
        bad = np.zeros(len(used), bool)
        if not is_float:
            bad[used] = column.missing
        else:
            bad[used] = ~np.atleast_2d(np.isfinite(column.values)).all(axis=0)
            inputs = (frame.columns[k].missing for k in factors[label].variables.values())
            wrong = bad & ~np.any([marks for marks in inputs if marks is not None], axis=0)
            if wrong.any():
                row = np.atleast_2d(column.values)[:, np.argmax(wrong[used])]
                hint = "Check the data and the term's domain: a logarithm needs positive values."
                rule = "The formula's terms must be finite"
                refuse_rows(wrong, label, row[~np.isfinite(row)][0], rule, hint)
        if advice and bad.any():
            refuse_rows(
                bad, label, np.nan, f"The terms made from {name} must be {COMPLETE}", advice
            )
        defined = defined & ~bad
    if defined is used:
        return values, used
    return {label: found.take_rows(defined[used]) for label, found in values.items()}, defined
