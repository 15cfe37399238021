"""Our figures beside published ones, and the rule that says whether they agree."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from pigcore.studies._engine import Study

#: Two simulated figures agree if they lie within this many standard errors of their difference.
ALLOWED_ERRORS = 3


@dataclass(frozen=True)
class Options:
    """What the command line asks of a study."""

    quick: bool = False
    workers: int = 1
    seed: int = 0

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    def engine(self, *, full: int, quick: int) -> dict[str, Any]:
        """Keywords for any study of `pigcore.studies`, with `full` or `quick` replicates."""
        count = quick if self.quick else full
        return {"n_replicates": count, "rng": self.rng, "workers": self.workers}

    def study(self, *, full: int, quick: int) -> Study:
        """A `Study` with the keywords of `engine`, for settings that do not form a grid."""
        others: dict[str, Any] = {"executor": None, "progress": None, "store": None, "keep": False}
        return Study("reproduce", {}, **self.engine(full=full, quick=quick), **others)


@dataclass(frozen=True)
class Printed:
    """A published figure as it was printed, from a simulation of `n_replicates`.

    `rounding` is the most that printing can have moved it: by default, half its last digit.
    """

    text: str
    n_replicates: int
    rounding: float | None = None

    @property
    def value(self) -> float:
        return float(self.text)

    @property
    def slack(self) -> float:
        if self.rounding is not None:
            return self.rounding
        return 0.5 * 10.0 ** int(Decimal(self.text).as_tuple().exponent)


@dataclass(frozen=True)
class Cell:
    """One of our figures, in the `row` with these labels and the `column` with this heading.

    `printed` is None if nothing was published for it. `is_rate` marks a share of replicates.
    `erratum` explains a known fault of the printed figure; cells may share one.
    """

    row: Mapping[str, Any]
    column: str
    value: float
    se: float
    n_replicates: int
    printed: Printed | None = None
    is_rate: bool = False
    erratum: str | None = None
    n_failed: int = 0

    @property
    def se_of_difference(self) -> float:
        """The standard error of our figure minus the printed one, if both simulate the same law."""
        assert self.printed is not None
        ours, theirs = self.n_replicates - self.n_failed, self.printed.n_replicates
        if not self.is_rate:
            return self.se * math.sqrt(1 + ours / theirs)
        # Pool the two rates, since one that happens to be 0 or 1 has an estimated variance of 0.
        pooled = (ours * self.value + theirs * self.printed.value) / (ours + theirs)
        return math.sqrt(pooled * (1 - pooled) * (1 / max(ours, 1) + 1 / theirs))

    @property
    def agrees(self) -> bool | None:
        """Whether our figure agrees with the printed one, or None if none was printed."""
        if self.printed is None:
            return None
        allowed = ALLOWED_ERRORS * self.se_of_difference + self.printed.slack
        return math.isfinite(self.value) and abs(self.value - self.printed.value) <= allowed


def cell_from(
    found: Mapping[str, Any],
    figure: str,
    n_replicates: int,
    *,
    row: Sequence[str] | Mapping[str, Any],
    column: str,
    **details: Any,
) -> Cell:
    """The cell for one `figure` in the row `found` of a `studies.Table`.

    `row` gives the cell's labels, or the names under which `found` holds them.
    """
    labels = row if isinstance(row, Mapping) else {name: found[name] for name in row}
    value, se = found[figure], found[f"{figure}_se"]
    return Cell(labels, column, value, se, n_replicates, n_failed=found["n_failed"], **details)


@dataclass(frozen=True)
class Comparison:
    """A table of cells. Rows and columns appear in the order first met, and may have gaps."""

    title: str
    cells: Sequence[Cell]
    remark: str = ""
