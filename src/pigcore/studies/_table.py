"""The result of a study, and how its figures are written."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pigcore._common import validation as check
from pigcore._common.extras import require
from pigcore._common.output.results import Private, Result, private, result, unwrap_scalar
from pigcore._common.output.tables import html_table, text_table
from pigcore._common.types import Floats
from pigcore.studies._grid import describe, levels
from pigcore.studies._replicates import Replicates, gather, same_column


@result
class Table(Result):
    """The figures of a study, a row for each setting and method.

    ``table["power"]`` is a column, and ``table["power_se"]`` its Monte Carlo standard error.
    ``table["n_failed"]`` counts the replicates that a row's figures leave out. Iterating gives
    the rows as dictionaries.

    Attributes
    ----------
    labels, figures : tuple of str
        The columns that say what a row is, and those that were estimated.
    n_replicates : int
        The replicates simulated for each row, failed ones included.
    replicates : Replicates or None
        Each replicate's outcomes, if the study was run with ``keep=True``.
    """

    labels: tuple[str, ...]
    figures: tuple[str, ...]
    n_replicates: int
    _arrays: Private[tuple[NDArray[Any], ...]] = ()
    _replicates: Private[Replicates | None] = private(default=None)

    @property
    def replicates(self) -> Any:
        return self._replicates

    @property
    def columns(self) -> tuple[str, ...]:
        """The labels, each figure followed by its standard error, and ``n_failed``."""
        return column_names(self.labels, self.figures)

    def __len__(self) -> int:
        return len(self._arrays[-1])

    def __getitem__(self, column: str) -> NDArray[Any]:
        if column not in self.columns:
            raise KeyError(f"The columns are {', '.join(self.columns)}; there is no {column!r}.")
        return self._arrays[self.columns.index(column)]

    def __contains__(self, column: object) -> bool:
        return column in self.columns

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for row in zip(*(array.tolist() for array in self._arrays), strict=True):
            yield dict(zip(self.columns, row, strict=True))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Table)
            and (self.columns, self.n_replicates, len(self))
            == (other.columns, other.n_replicates, len(other))
            and all(map(same_column, self._arrays, other._arrays))
        )

    def where(self, **wanted: Any) -> "Table":
        """The rows whose labels have the given values: ``table.where(n=[10, 25], lam=2)``.

        Parameters
        ----------
        **wanted
            For each label's name, the value to keep or a sequence of them.

        Returns
        -------
        Table
            The rows that match on every name. If there are none, ValueError is raised.
        """
        keep = np.ones(len(self), dtype=bool)
        for name, values in wanted.items():
            check.choice(name, "A label's name", self.labels)
            choices, column = levels(values, name), self[name].tolist()
            keep &= [
                _matches(label, values) or any(_matches(label, choice) for choice in choices)
                for label in column
            ]
            if not keep.any():
                raise ValueError(
                    f"No row has {describe(wanted)}. The values of {name} are "
                    f"{', '.join(dict.fromkeys(map(write_label, column)))}."
                )
        arrays = tuple(array[keep] for array in self._arrays)
        kept = self._replicates and self._replicates._rows(keep)
        return Table(self.labels, self.figures, self.n_replicates, arrays, _replicates=kept)

    def to_pandas(self) -> Any:
        """A data frame of `columns`, with `n_replicates` in its ``attrs``.

        Returns
        -------
        pandas.DataFrame
            The table's rows, in order.
        """
        frame = require("pandas", "formula").DataFrame({name: self[name] for name in self.columns})
        frame.attrs["n_replicates"] = self.n_replicates
        return frame

    def _layout(self) -> tuple[str, list[tuple[str, ...]], list[str | None]]:
        """The heading, the rows and the notes."""
        labels = {name: [write_label(v) for v in self[name].tolist()] for name in self.labels}
        shared = {name: texts[0] for name, texts in labels.items() if len(set(texts)) == 1}
        columns = [[name, *texts] for name, texts in labels.items() if name not in shared]
        for name in self.figures:
            columns.append([name, *write_figures(self[name], self[f"{name}_se"])])
        columns.append(["n_failed", *map(str, self["n_failed"])])
        heading = ", ".join(f"{name} = {text}" for name, text in shared.items())
        footing = f"{self.n_replicates:,} replicates a row; standard errors in brackets."
        return heading, [*zip(*columns, strict=True)], [footing, self._note]

    def __repr__(self) -> str:
        heading, rows, notes = self._layout()
        return "\n".join(filter(None, [heading, *text_table(rows, ">"), *notes]))

    def _repr_html_(self) -> str:
        heading, rows, notes = self._layout()
        return html_table(rows, ">", caption=heading, notes=notes)


class Row(NamedTuple):
    """A finished row. Each figure is a value and its standard error. `kept` may be None."""

    labels: Mapping[str, Any]
    figures: dict[str, tuple[float, float]]
    n_failed: int
    kept: Any = None


def tabulate(rows: Sequence[Row], n_replicates: int) -> Table:
    names = dict.fromkeys(name for row in rows for name in row.labels)
    labels = {name: _label_column([row.labels.get(name) for row in rows]) for name in names}
    figures = tuple(dict.fromkeys(name for row in rows for name in row.figures))
    arrays = list(labels.values())
    for name in figures:
        pairs = [row.figures.get(name, (math.nan, math.nan)) for row in rows]
        arrays += [np.array(column) for column in zip(*pairs, strict=True)]
    arrays.append(np.array([row.n_failed for row in rows], dtype=np.int64))
    kept = rows[0].kept and gather(labels, [row.kept for row in rows], n_replicates)
    return Table(tuple(labels), figures, n_replicates, tuple(arrays), _replicates=kept)


def column_names(labels: Iterable[str], figures: Iterable[str]) -> tuple[str, ...]:
    names = (*labels, *(name + end for name in figures for end in ("", "_se")), "n_failed")
    if len(set(names)) < len(names):
        repeated = [name for name in names if names.count(name) > 1]
        raise ValueError(
            f"Settings and outcomes must make distinct columns, but {repeated[0]!r} occurs twice "
            f"in {names}. Rename one."
        )
    return names


def _label_column(values: list[Any]) -> NDArray[Any]:
    kinds = {type(unwrap_scalar(value)) for value in values}
    if kinds <= {int, float} or kinds in ({str}, {bool}):
        return np.array(values)
    return np.fromiter(values, dtype=object, count=len(values))


def _matches(label: Any, wanted: Any) -> bool:
    if isinstance(label, float) and isinstance(wanted, float):
        return math.isclose(label, wanted, rel_tol=1e-12)  # np.linspace makes 0.30000000000000004
    return np.array_equal(label, wanted)


def write_label(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    text = " ".join(str(getattr(value, "__name__", value)).split())
    return text if len(text) <= 40 else text[:37] + "..."


def decimals_for(errors: Sequence[float] | Floats) -> int:
    """The number of decimals that shows two digits of the lower quartile of these errors."""
    usable = sorted(error for error in errors if 0 < error < math.inf)
    return max(0, 1 - math.floor(math.log10(usable[len(usable) // 4]))) if usable else 4


def write_number(value: float, decimals: int, digits: int = 4) -> str:
    """Fixed decimals, unless they would hide the value or run very long."""
    if value == 0 or (decimals <= 9 and 0.5 * 10.0**-decimals <= abs(value) < 1e9):
        return f"{value:.{min(decimals, 9)}f}"
    return f"{value:.{digits}g}"


def write_figures(values: Floats, errors: Floats) -> list[str]:
    decimals = decimals_for(errors)
    brackets = [f"({write_number(error, decimals, digits=2)})" for error in errors]
    width = max(map(len, brackets))
    places = 0 if values.dtype.kind == "i" else decimals
    return [
        f"{write_number(value, places)} {bracket:>{width}}"
        for value, bracket in zip(values, brackets, strict=True)
    ]
