"""Lifetimes that are known only to lie in intervals."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.containers import as_floats, bounds_of, collected, complete_values, is_censored
from pigcore._common.input import labels
from pigcore._common.output.results import Result, annotate, result
from pigcore._common.types import Axes, Floats
from pigcore._common.warnings import DataWarning, warn

AT_ZERO = (
    "For a unit that failed at once, give Censored the bounds 0 and the shortest time that could "
    "have been recorded."
)


@result
class Censored(Result):
    """A sample in which each lifetime is known to lie between `low` and `high`.

    Parameters
    ----------
    low, high : array_like
        They broadcast together, and more dimensions make a batch. ``low == high`` is an exact
        value. ``high = inf`` is a unit still running, and ``low = 0`` one that was found failed at
        its first inspection. NaN in either makes the unit missing, with a warning unless in both.

    Examples
    --------
    >>> x = Censored.right([12, 30, 45], [False, True, False])
    >>> x.high
    array([12., inf, 45.])
    >>> Censored([0, 10, 20], [10, 20, np.inf])[1:].low
    array([10., 20.])
    """

    low: Any
    high: Any

    def __post_init__(self) -> None:
        (low, high), axes = _read({"low": self.low, "high": self.high})
        is_missing = np.isnan(low) | np.isnan(high)
        if is_missing.any() and (count := np.count_nonzero(np.isnan(low) != np.isnan(high))):
            warn(
                f"{count} of {low.size} units have one blank bound, which makes them missing, and "
                'nan_policy="omit" drops them. For an open end, write 0 in low or inf in high.',
                DataWarning,
            )
        low = np.where(is_missing, np.nan, np.where(low == -np.inf, 0, low))
        high = np.where(is_missing, np.nan, high)
        for values, bad, name, rule, advice in (
            (low, (low < 0) | (low == np.inf), "low", "finite and at least 0", "0 is an open end."),
            (high, high <= 0, "high", "positive", f"inf is an open end. {AT_ZERO}"),
            (high, high < low, "high", "at least low", "Swap the bounds, or correct them."),
        ):
            if bad.any():
                check.refuse(values, bad, name, rule, advice)
        vars(self).update(low=low, high=high)
        annotate(self, axes)
        super().__post_init__()

    @classmethod
    def right(cls, x: ArrayLike, censored: ArrayLike) -> Self:
        """Lifetimes `x`, of which those marked `censored` were still running at that time.

        A column that marks the failures, often named status or event, is the opposite.
        """
        x, flags, axes = _read_flagged(x, censored)
        return annotate(cls(x, np.where(flags, np.inf, x)), axes)

    @classmethod
    def left(cls, x: ArrayLike, censored: ArrayLike) -> Self:
        """Lifetimes `x`, of which those marked `censored` had already ended by that time."""
        x, flags, axes = _read_flagged(x, censored)
        return annotate(cls(np.where(flags, 0, x), x), axes)

    @property
    def shape(self) -> tuple[int, ...]:
        """That of `low` and `high`."""
        return self.low.shape

    def __len__(self) -> int:
        return len(self.low)

    def __getitem__(self, key: Any) -> Self:
        """Index by position, as in NumPy. A choice of rows keeps their labels."""
        if self._axes and labels.row_labels(key) is not None:
            key = np.asarray(labels.align_rows({"key": key}, self._axes[0][0], "the data")["key"])
        found = type(self)(self.low[key], self.high[key])
        if not self._axes or isinstance(key, tuple) or len(found.shape) != len(self.shape):
            return found
        (rows, dim), *rest = self._axes
        return annotate(found, ((None if rows is None else rows[key], dim), *rest))

    def __array__(self, *arguments: Any, **options: Any) -> Floats:
        return np.array(complete_values(self, "The sample"), *arguments, **options)

    def _advice(self) -> str:
        return f"{np.count_nonzero(self.low < self.high)} of {self.low.size} values are censored."


def _read(arguments: dict[str, Any]) -> tuple[tuple[Floats, ...], Axes]:
    aligned, axes = labels.align({name: collected(value) for name, value in arguments.items()})
    arrays = {name: as_floats(value, name) for name, value in zip(arguments, aligned, strict=True)}
    shape = check.broadcast(shapes := {name: array.shape for name, array in arrays.items()})
    if len(shape) == 2 and shape[0] > 1 and set(shapes.values()) == {shape[:1], (shape[0], 1)}:
        raise ValueError(
            f"{' and '.join(shapes)} must have a value for each unit, but one is a column and the "
            f"other is flat, which would make {shape[0]} samples. Pass both flat."
        )
    check.require_memory(4 * math.prod(shape), " and ".join(arrays))
    return np.broadcast_arrays(*arrays.values()), axes


def _read_flagged(x: Any, censored: Any) -> tuple[Floats, Any, Axes]:
    (x, flags), axes = _read({"x": x, "censored": censored})
    if (bad := (flags != 0) & (flags != 1) & ~np.isnan(flags)).any():
        advice = "Compare a column of codes with the one for censoring, as in status == 0."
        check.refuse(flags, bad, "censored", "true or false", advice)
    if (bad := (x == 0) & (flags == 0)).any():
        check.refuse(x, bad, "x", "positive and finite", AT_ZERO)
    check.POSITIVE.check(np.where((x == 0) & (flags == 1), 1, x), "x")
    x = np.where(np.isnan(flags), np.nan, x)
    return x, (flags == 1) & ~np.isnan(x), axes


def as_censored(x: Any) -> Censored:
    """Ours as it is, SciPy's converted, and anything else as exact values."""
    if isinstance(x, Censored):
        return x
    return Censored(*bounds_of(x)) if is_censored(x) else Censored.right(x, False)
