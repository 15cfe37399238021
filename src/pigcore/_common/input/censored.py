"""Lifetimes that are known only to lie in intervals."""

import math
from dataclasses import field
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.containers import as_floats, bounds_of, collected, complete_values, is_censored
from pigcore._common.docstrings import parameters
from pigcore._common.input import labels
from pigcore._common.output.results import Result, annotate, result
from pigcore._common.types import Axes, Floats
from pigcore._common.warnings import DataWarning, warn
from pigcore._kernels.runtime.samples import all_between, is_readable

PARAMETERS = parameters("""
    counts : array_like of whole numbers, optional
        How many units each row stands for.
    entry : array_like, optional
        The age at which each unit came under observation, if it would have gone unrecorded had it
        failed earlier. This is left truncation. A lower bound of 0 is raised to this age.
""")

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
        The bounds of each lifetime. They broadcast together, and more dimensions make a batch.
        ``low == high`` is an exact value. ``high = inf`` is a unit still running, and ``low = 0``
        one that was found failed at its first inspection. NaN in either bound makes the unit
        missing, with a warning if the other bound is not NaN.
    counts, entry

    Examples
    --------
    >>> x = Censored.right([12, 30, 45], [False, True, False])
    >>> x.high
    array([12., inf, 45.])
    >>> Censored([0, 10, 20], [10, 20, np.inf])[1:].low
    array([10., 20.])
    """

    low: Floats
    high: Floats
    counts: Floats | None = field(default=None, kw_only=True)
    entry: Floats | None = field(default=None, kw_only=True)

    if TYPE_CHECKING:

        def __init__(
            self,
            low: ArrayLike,
            high: ArrayLike,
            *,
            counts: ArrayLike | None = None,
            entry: ArrayLike | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        given, axes = _read(vars(self))
        self._hold(_checked(given), axes)

    def _hold(self, fields: dict[str, Floats], axes: Axes) -> Self:
        vars(self).update(fields, counts=fields.get("counts"), entry=fields.get("entry"))
        super().__post_init__()
        return annotate(self, axes)

    @classmethod
    def right(
        cls,
        x: ArrayLike,
        censored: ArrayLike,
        *,
        counts: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> Self:
        """Lifetimes `x`, of which those marked `censored` were still running at that time.

        Parameters
        ----------
        x : array_like
            The time at which each unit failed, or was last seen running.
        censored : array_like of bool
            True or 1 for a unit that was still running. A column that marks the failures, often
            named status or event, is the opposite.
        counts, entry

        Returns
        -------
        Censored
            The sample, with ``high = inf`` for the censored units.
        """
        return cls.__new__(cls)._hold(*_read_flagged(x, censored, counts, entry, "high"))

    @classmethod
    def left(
        cls,
        x: ArrayLike,
        censored: ArrayLike,
        *,
        counts: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> Self:
        """Lifetimes `x`, of which those marked `censored` had already ended by that time.

        Parameters
        ----------
        x : array_like
            The time at which each unit failed, or was found to have failed.
        censored : array_like of bool
            True or 1 for a unit that failed at an unknown time before `x`.
        counts, entry

        Returns
        -------
        Censored
            The sample. The `low` of a censored unit is 0, or its `entry` if that is given.
        """
        return cls.__new__(cls)._hold(*_read_flagged(x, censored, counts, entry, "low"))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of `low` and `high`."""
        return self.low.shape

    def __len__(self) -> int:
        return len(self.low)

    def __getitem__(self, key: Any) -> Self:
        """Index by position, as in NumPy. A choice of rows keeps their labels."""
        if self._axes and labels.row_labels(key) is not None:
            key = np.asarray(labels.align_rows({"key": key}, self._axes[0][0], "the data")["key"])
        found = type(self)(**{name: values[key] for name, values in self._shown().items()})
        if not self._axes or isinstance(key, tuple) or len(found.shape) != len(self.shape):
            return found
        (rows, dim), *rest = self._axes
        return annotate(found, ((None if rows is None else rows[key], dim), *rest))

    def __array__(self, *arguments: Any, **options: Any) -> Floats:
        return np.array(complete_values(self, "The sample"), *arguments, **options)

    def _advice(self) -> str:
        counts = np.ones(self.shape) if self.counts is None else np.nan_to_num(self.counts)
        return (
            f"{counts[self.low < self.high].sum():.0f} of {counts.sum():.0f} values are censored."
        )


def warn_of_blank_bounds(is_half_blank: Any) -> None:
    if count := np.count_nonzero(is_half_blank):
        warn(
            f"{count} of {is_half_blank.size} units have one blank bound, which makes them "
            'missing, and nan_policy="omit" drops them. For an open end, write 0 in low or inf '
            "in high.",
            DataWarning,
        )


def _read(given: dict[str, Any]) -> tuple[dict[str, Floats], Axes]:
    """Broadcast the arguments. Of the optional ones, those that are None are left out."""
    arguments = {
        name: collected(value)
        for name, value in given.items()
        if value is not None or name not in ("counts", "entry")
    }
    aligned, axes = labels.align(arguments)
    arrays = {name: as_floats(value, name) for name, value in zip(arguments, aligned, strict=True)}
    shapes = {array.shape for array in arrays.values()}
    if len(shapes) > 1:
        shape = check.broadcast({name: array.shape for name, array in arrays.items()})
        if len(shape) == 2 and shape[0] > 1 and shapes >= {shape[:1], (shape[0], 1)}:
            raise ValueError(
                f"{' and '.join(arrays)} must have a value for each unit, but one is a column and "
                f"the other is flat, which would make {shape[0]} samples. Pass both flat."
            )
        arrays = {name: np.broadcast_to(array, shape) for name, array in arrays.items()}
    else:
        (shape,) = shapes
    check.require_memory(4 * math.prod(shape), " and ".join(arrays))
    return arrays, axes


def _checked(given: dict[str, Floats]) -> dict[str, Floats]:
    """Checked copies of the bounds, counts and entry times. A missing unit is NaN in them all."""
    if all(np.count_nonzero(values == values) == values.size for values in given.values()):
        found = {name: np.array(values) for name, values in given.items()}
    else:
        warn_of_blank_bounds(np.isnan(given["low"]) != np.isnan(given["high"]))
        is_missing = np.any([np.isnan(values) for values in given.values()], axis=0)
        found = {name: np.where(is_missing, np.nan, values) for name, values in given.items()}
    low, high = found["low"], found["high"]
    if not all_between(low, 0, math.inf):
        low[low == -np.inf] = 0
        is_bad = (low < 0) | (low == np.inf)
        _refuse_any(low, is_bad, "low", "finite and at least 0", "0 is an open end.")
    _refuse_any(high, high <= 0, "high", "positive", f"inf is an open end. {AT_ZERO}")
    _refuse_any(high, high < low, "high", "at least low", "Swap the bounds, or correct them.")
    if (counts := found.get("counts")) is not None:
        is_bad = (counts < 0) | (counts > 2**53) | (counts > np.floor(counts))
        _refuse_any(counts, is_bad, "counts", "whole and at least 0", "Correct those rows.")
    if (entry := found.get("entry")) is not None:
        is_late = np.where((low == 0) & (high < np.inf), entry >= high, entry > low)
        advice = "Both are ages, from the same origin. Use 0 for a unit seen from the start."
        _refuse_any(entry, (entry < 0) | is_late, "entry", "from 0 to its unit's time", advice)
        np.maximum(low, entry, out=low)
    return found


def _refuse_any(values: Floats, is_bad: Any, name: str, rule: str, advice: str) -> None:
    if np.count_nonzero(is_bad):
        check.refuse(values, is_bad, name, rule, advice)


def _read_flagged(
    x: Any, censored: Any, counts: Any, entry: Any, open_end: str
) -> tuple[dict[str, Floats], Axes]:
    """The fields of a sample whose `censored` units have the bound `open_end` at 0 or infinity."""
    if counts is None and entry is None and _are_plain(x, censored):
        return _opened(x, censored, open_end), ()
    fields, axes = _read({"x": x, "censored": censored, "counts": counts, "entry": entry})
    x, flags = fields.pop("x"), fields.pop("censored")
    is_censored = flags == 1
    is_ordinary = np.count_nonzero(flags) == np.count_nonzero(is_censored)
    if not (is_ordinary := is_ordinary and all_between(x, 0, math.inf)):
        advice = "Compare a column of codes with the one for censoring, as in status == 0."
        is_bad = (flags != 0) & ~is_censored & ~np.isnan(flags)
        _refuse_any(flags, is_bad, "censored", "true or false", advice)
        _refuse_any(x, (x == 0) & (flags == 0), "x", "positive and finite", AT_ZERO)
        check.POSITIVE.check(np.where((x == 0) & is_censored, 1, x), "x")
        x = np.where(np.isnan(flags), np.nan, x)
        is_censored = is_censored & ~np.isnan(x)
    bounds = _opened(x, is_censored, open_end)
    return bounds if is_ordinary and not fields else _checked(bounds | fields), axes


def _are_plain(x: Any, censored: Any) -> bool:
    """Whether these are arrays of valid times and of truth values, which need no more reading."""
    if not (is_readable(x, False) and type(censored) is np.ndarray and censored.dtype == bool):
        return False
    is_small = 4 * x.size < check.ALWAYS_FITS
    return is_small and x.shape == censored.shape and all_between(x, 0, math.inf)


def _opened(x: Floats, is_censored: Any, open_end: str) -> dict[str, Floats]:
    if open_end == "high":
        return {"low": np.array(x), "high": np.where(is_censored, np.inf, x)}
    return {"low": np.where(is_censored, 0, x), "high": np.array(x)}


def as_censored(x: Any) -> Censored:
    """`x` as a `Censored`. SciPy's `CensoredData` is converted, and plain values count as exact."""
    if isinstance(x, Censored):
        return x
    return Censored(*bounds_of(x)) if is_censored(x) else Censored.right(x, False)
