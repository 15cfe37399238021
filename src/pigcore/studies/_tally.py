"""Running totals of a study's outcomes, from which come its figures and their standard errors."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pigcore._common.containers import as_floats
from pigcore._common.output.results import unwrap_scalar
from pigcore._common.types import Floats
from pigcore.studies._grid import describe


class Reduction(NamedTuple):
    """What becomes of a block's outcomes. `details` are never averaged, and only ever kept."""

    median: tuple[str, ...] = ()
    details: tuple[str, ...] = ()
    keep: bool = False


@dataclass
class Mean:
    """A running mean and its standard error, in constant memory.

    `root_sum_squares` is the square root of the sum of squared deviations from the mean.
    """

    count: int
    total: float
    root_sum_squares: float

    @classmethod
    def of(cls, values: Any) -> "Mean":
        if (count := len(values)) == 0:
            return cls(0, 0.0, 0.0)
        if values.dtype == bool:
            total = float(np.count_nonzero(values))
            return cls(count, total, math.sqrt(total * (count - total) / count))
        with np.errstate(all="ignore"):  # an infinite outcome leaves a mean, but no variance
            total = float(values.sum())
            deviations = values - total / count
            scale = float(np.abs(deviations).max()) or 1.0
            return cls(count, total, scale * math.sqrt(np.square(deviations / scale).sum()))

    def merge(self, other: "Mean") -> None:
        """The pairwise update of Chan, Golub and LeVeque, which does not cancel."""
        between = 0.0
        if self.count and other.count:
            gap = self.total / self.count - other.total / other.count
            between = gap * math.sqrt(self.count * other.count / (self.count + other.count))
        self.root_sum_squares = math.hypot(self.root_sum_squares, other.root_sum_squares, between)
        self.count += other.count
        self.total += other.total

    def estimate(self) -> tuple[float, float]:
        if self.count < 2:
            return (self.total if self.count else math.nan), math.nan
        return self.total / self.count, self.root_sum_squares / math.sqrt(
            self.count * (self.count - 1)
        )


class Median:
    """A median, for which every value is kept until its setting is finished."""

    def __init__(self, values: Floats) -> None:
        self.parts = [values.astype(float)]  # a copy, in case the function reuses its array

    def merge(self, other: "Median") -> None:
        self.parts += other.parts

    def estimate(self) -> tuple[float, float]:
        """The median and its standard error.

        The error is the length of the distribution-free 95% interval, between two order statistics,
        divided by 2 z, where z is the normal deviate that corresponds to their ranks.
        """
        values = np.concatenate(self.parts)
        count = len(values)
        if count < 2:
            return (float(values[0]) if count else math.nan), math.nan
        outer = max(0, round((count - 1) / 2 - 0.98 * math.sqrt(count)))
        ranks = [outer, (count - 1) // 2, count // 2, count - 1 - outer]
        values.sort()  # NumPy vectorises a sort, but not a partition at several ranks.
        low, left, right, high = values[ranks].tolist()
        z = (count - 1 - 2 * outer) / math.sqrt(count)  # ranks are whole, so not quite 1.96
        return left / 2 + right / 2, 0.0 if low == high else (high - low) / (2 * z)


@dataclass
class Tally:
    """The running totals for one row of a table. Each of `figures` is a `Mean` or a `Median`.

    `kept` has the outcomes of one block's replicates, if they are to be kept.
    """

    labels: dict[str, Any]
    figures: dict[str, Any]
    n_failed: int
    kept: dict[str, Any] | None = None

    def merge(self, other: "Tally") -> None:
        self.n_failed += other.n_failed
        for name, figure in self.figures.items():
            figure.merge(other.figures[name])

    def continues(self, other: "Tally") -> bool:
        """Whether two blocks gave the same labels and outcomes. A label of NaN equals itself."""
        is_same = self.labels == other.labels and list(self.figures) == list(other.figures)
        return is_same or self.layout() == other.layout()

    def layout(self) -> str:
        return f"{describe(self.labels)} {list(self.figures)}".lstrip()


def tally(returned: Any, size: int, reduction: Reduction) -> list[Tally]:
    """Check and reduce what a study's function returned for `size` replicates."""
    if hasattr(returned, "columns"):  # a data frame
        returned = {name: returned[name] for name in returned.columns}
    rows = [returned] if isinstance(returned, Mapping) else returned
    if not (isinstance(rows, list | tuple) and rows and all(isinstance(r, Mapping) for r in rows)):
        raise TypeError(
            "function must return a dictionary of outcomes, or a list of them, but it returned "
            f"{returned!r:.60}. Name each array: {{'estimate': values}}."
        )
    return [_tally_row(row, size, reduction) for row in rows]


def _tally_row(row: Mapping[str, Any], size: int, reduction: Reduction) -> Tally:
    labels, outcomes, details, median = {}, {}, {}, reduction.median
    for name, value in row.items():
        if name in reduction.details:
            details[name] = value
        elif type(value) is np.ndarray and value.ndim and value.dtype == bool:
            outcomes[str(name)] = value
        elif type(value) in (str, float) or np.ndim(value) == 0:
            labels[str(name)] = unwrap_scalar(value)
        else:
            outcomes[str(name)] = as_floats(value, f"The outcome {str(name)!r}")
    if not outcomes:
        raise ValueError(
            f"function must return at least one array of {size} outcomes, but it returned only "
            f"{describe(labels) or 'an empty dictionary'}. Leave the averaging to the study."
        )
    if unknown := [name for name in median if name not in outcomes]:
        raise ValueError(
            f"median must name outcomes among {list(outcomes)}, but it has {unknown[0]!r}."
        )
    failed = np.zeros(size, dtype=bool)
    for name, values in outcomes.items():
        if values.shape != (size,):
            raise ValueError(
                f"The outcome {name!r} must have one value for each replicate, shape ({size},), "
                f"but it has shape {values.shape}. Draw `size` samples, and check `axis`."
            )
        if values.dtype != bool:
            failed |= np.isnan(values)
    kept = None
    if reduction.keep:  # These are copies, in case the function reuses its arrays.
        kept = {
            name: values.astype(bool if values.dtype == bool else float)
            for name, values in (outcomes | details).items()
        }
    if n_failed := int(np.count_nonzero(failed)):
        outcomes = {name: values[~failed] for name, values in outcomes.items()}
    figures = {
        name: (Median if name in median else Mean.of)(values) for name, values in outcomes.items()
    }
    return Tally(labels, figures, n_failed, kept)
