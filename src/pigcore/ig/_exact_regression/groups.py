"""Exact inference for group means with a common lam, after Woldie.

With two distinct x, a straight line and a reciprocal line both pass through the two group means,
so this is also the exact theory of those regressions.
"""

from dataclasses import field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.docstrings import parameters
from pigcore._common.input.labels import align_rows, arrange, axes_of, common_axes
from pigcore._common.output.frames import tidy_frame
from pigcore._common.output.results import (
    Interval,
    Private,
    Result,
    SignificanceResult,
    annotate,
    private,
    result,
    unwrap_scalar,
)
from pigcore._common.stored import Stored
from pigcore._common.types import Axes, Batched, FloatOrArray, Floats, Ints
from pigcore.ig import _exact
from pigcore.ig._exact_regression.pairs import (
    Calibration,
    as_column,
    calibration,
    calibration_estimate,
    exact_interval,
    read_known,
    read_replicates,
    read_responses,
)

#: For the methods of `GroupMeansResults`.
PARAMETERS = parameters("""
    y0 : array_like
        One or more positive responses at the same unknown x. Axes after the first make a batch.
""")

Link = Literal["identity", "inverse"]

#: Each link is its own inverse.
LINKS: dict[str, np.ufunc] = {"identity": np.positive, "inverse": np.reciprocal}


class GroupMeans(Stored):
    """The model ``y ~ IG(mean of its group, lam)``, which includes every two-point design.

    Parameters
    ----------
    y : array_like
        Positive responses. Axes after the first make a batch on the same design.
    x : array_like
        The group of each response: labels, or the values of a regressor. Sizes may differ.

    See Also
    --------
    equal_means_test : The test of equal means, from separate samples.
    OriginRegression : The other model with exact inference.
    Regression : Any covariates and link, with approximate inference.

    References
    ----------
    Woldie, "Inverse Gaussian regression models".

    Examples
    --------
    >>> groups = GroupMeans([4, 6, 2, 3, 1, 2], [1, 1, 2, 2, 4, 4]).fit()
    >>> [round(end, 3) for end in groups.mean_interval(1)]
    [2.126, inf]
    """

    _axes: Axes = ()

    def __init__(self, y: ArrayLike, x: ArrayLike) -> None:
        y, x = align_rows({"y": y, "x": x}).values()
        self._axes = axes_of(y)[1:]
        self.y = read_responses(y, "y", 2)
        self.x = as_column(_read_labels(x), "x", len(self.y))

    def fit(
        self,
        *,
        lam: float | None = None,
        line: tuple[float, float] | None = None,
        link: Link = "identity",
    ) -> "GroupMeansResults":
        """Estimate by maximum likelihood what is not given as known.

        Parameters
        ----------
        lam : float, optional
            The shape, if it is known.
        line : (intercept, slope), optional
            The line, if it is known. Any design will then do, with or without replicates.
        link : {"identity", "inverse"}
            Whether a line, known or through two groups, gives the mean or its reciprocal.

        Returns
        -------
        GroupMeansResults
            The estimates, with methods for exact tests and intervals.

        See Also
        --------
        pigcore.ig.GroupMeansResults.equal_means_test : The exact test of equal means.

        References
        ----------
        Woldie, "Inverse Gaussian regression models".
        """
        check.choice(link, "link", LINKS)
        lam, known = read_known(lam, "lam"), None if line is None else _read_line(line)
        levels, index, sizes = np.unique(self.x, return_inverse=True, return_counts=True)
        y, n = np.moveaxis(self.y[np.argsort(index, kind="stable")], 0, -1), len(index)
        starts = np.cumsum(sizes) - sizes
        # Summing the differences from a group's first value gives a constant group its exact mean.
        firsts = y[..., starts]
        means = firsts + np.add.reduceat(y - firsts.repeat(sizes, -1), starts, -1) / sizes

        def deviance(centres: Floats) -> Batched:
            return _exact.pivot(y, 1, centres.repeat(sizes, -1)).sum(axis=-1)

        within = deviance(means)
        total = within if known is None else deviance(_line_at(known, link, levels))
        if lam is None and np.any(total == 0):
            raise ValueError(
                "y must vary about its means, but it equals them, which says nothing about spread. "
                "Supply a group with values that differ, or a known lam."
            )
        if known is None and _numeric(levels) and len(levels) == 2:
            low, high = np.moveaxis(LINKS[link](means), -1, 0)
            slope = (high - low) / float(levels[1].item() - levels[0].item())
            coefficients = unwrap_scalar(low - slope * levels[0]), unwrap_scalar(slope)
        else:
            coefficients = known or (None, None)
        found = GroupMeansResults(
            levels=levels,
            sizes=sizes,
            means=means,
            lam=unwrap_scalar(n / total if lam is None else np.full_like(total, lam)),
            intercept=coefficients[0],
            slope=coefficients[1],
            link=link,
            nobs=n,
            x=self.x,
            y=self.y,
            _deviances=(within, total),
            _known=(known, lam),
        )
        return annotate(found, self._axes)


@result
class GroupMeansResults(Result):
    """Fitted group means, whose tests and intervals are exact.

    A method's `x` is one of `levels`, or an array of them. An interval has unequal tails, and may
    end at inf.

    Attributes
    ----------
    levels, sizes, means
        The distinct x in order, with the size and the sample mean of each group on the last axis.
    lam
        The maximum-likelihood estimate, or the known value.
    intercept, slope, link
        The known line, or the one through the means at two numeric x; else None.
    nobs, x, y
        The data.
    """

    levels: np.ndarray
    sizes: Ints
    means: Floats
    lam: FloatOrArray
    intercept: FloatOrArray
    slope: FloatOrArray
    link: str
    nobs: int
    x: np.ndarray = field(repr=False)
    y: Floats = field(repr=False)
    # The deviance about the group means, and that about the known line (the same if there is none).
    _deviances: Private[tuple[Batched, Batched]] = private(compare=False)
    _known: Private[tuple[tuple[float, float] | None, float | None]] = private()

    def to_pandas(self) -> Any:
        """A data frame with a row for each group, of each response in a batch.

        Returns
        -------
        pandas.DataFrame
            The columns are "size", "mean" and "lam".
        """
        columns = {"size": self.sizes, "mean": self.means, "lam": np.expand_dims(self.lam, -1)}
        return tidy_frame(columns, (*self._axes, (self.levels.tolist(), "level")))

    def equal_means_test(self) -> SignificanceResult:
        """Test exactly whether the groups have the same mean, by the analysis of reciprocals.

        For a line through two groups, this tests whether the slope is 0.

        Returns
        -------
        SignificanceResult
            With k groups and n responses, the statistic is F with ``df = (k - 1, n - k)``. If `lam`
            is known it is chi-square with ``df = k - 1``.

        See Also
        --------
        pigcore.ig.equal_means_test : The same test, from separate samples.

        References
        ----------
        Tweedie, "Statistical properties of inverse Gaussian distributions I".

        Woldie, "Inverse Gaussian regression models".
        """
        between = len(self.levels) - 1
        if between == 0:
            raise ValueError("x must have two or more groups to compare, but it has 1.")
        dispersion, df = self._dispersion()
        grand = np.sum(self.sizes / self.nobs * self.means, axis=-1, keepdims=True)
        between_deviance = _exact.pivot(self.means, self.sizes, grand).sum(axis=-1) / dispersion
        pvalue = unwrap_scalar(_exact.pvalue(between_deviance / between, df, between))
        statistic = unwrap_scalar(between_deviance / (1 if np.isinf(df) else between))
        found = SignificanceResult(statistic, between if np.isinf(df) else (between, df), pvalue)
        return annotate(found, self._axes)

    def mean_interval(self, x: ArrayLike, *, confidence_level: float = 0.95) -> Interval:
        """The interval for the mean of group `x`. Invert its ends for the reciprocal.

        Parameters
        ----------
        x : array_like
            One or more of `levels`.
        confidence_level

        Returns
        -------
        Interval
            The exact interval for each `x`.

        See Also
        --------
        pigcore.ig.GroupMeansResults.prediction_interval : The interval for a new response.

        References
        ----------
        Woldie, "Inverse Gaussian regression models".
        """
        x, axes = self._paired(x)
        level, (mean, size) = check.level(confidence_level), self._group(x)
        dispersion, df = self._dispersion()
        coefficient = _exact.critical(level, df) * dispersion * mean
        return exact_interval(_exact.interval(mean, c2=coefficient / size), level, axes)

    def prediction_interval(self, x: ArrayLike, *, confidence_level: float = 0.95) -> Interval:
        """The interval for a new response in group `x`, or at any `x` if the line is known.

        Parameters
        ----------
        x : array_like
            One or more of `levels`, or if the line is known, any values at which it is positive.
        confidence_level

        Returns
        -------
        Interval
            The exact interval for each `x`.

        See Also
        --------
        pigcore.ig.GroupMeansResults.mean_interval : The interval for a group's mean.

        References
        ----------
        Woldie, "Inverse Gaussian regression models".
        """
        level, (x, axes) = check.level(confidence_level), self._paired(x)
        mean, size, dispersion, df = self._estimates(x)
        coefficient = _exact.critical(level, df) * dispersion * mean
        return exact_interval(
            _exact.interval(mean, c1=coefficient, c2=coefficient / size), level, axes
        )

    def variance_umvue(self, x: ArrayLike) -> Batched:
        """The uniformly minimum-variance unbiased estimate of a response's variance at `x`.

        Parameters
        ----------
        x : array_like
            One or more of `levels`, or if the line is known, any values at which it is positive.

        Returns
        -------
        float or ndarray
            The estimate for each `x`.

        See Also
        --------
        pigcore.ig.fit : Its result has the same estimate for one sample.

        References
        ----------
        Woldie, "Inverse Gaussian regression models".
        """
        mean, size, dispersion, df = self._estimates(self._paired(x)[0])
        df = min(df, 1e20)  # as good as infinite
        return unwrap_scalar(_exact.variance(mean, size, df * dispersion, df))

    def calibration_estimate(self, y0: ArrayLike) -> Batched:
        """The x that gave the responses `y0`: where the known or fitted line meets their mean.

        Parameters
        ----------
        y0

        Returns
        -------
        float or ndarray
            The estimate of x. It is infinite or NaN if the line is flat.
        """
        if self.slope is None:
            raise ValueError(
                f"calibration_estimate needs a line, but there are {len(self.levels)} groups and "
                "none is known. Give two numeric x, or see Regression."
            )
        mean = read_replicates(y0, self._axes)[1]
        return calibration_estimate(LINKS[self.link](mean), self.intercept, self.slope)

    def calibration_interval(self, y0: ArrayLike, *, confidence_level: float = 0.95) -> Calibration:
        """The estimate of, and the interval for, the one unknown x that gave the responses `y0`.

        It needs a known line, and is not clipped to the range of the design.

        Parameters
        ----------
        y0, confidence_level

        Returns
        -------
        Calibration
            The exact interval, and the `estimate` of x.

        See Also
        --------
        pigcore.ig.GroupMeansResults.calibration_estimate : The estimate alone, for any line.

        References
        ----------
        Woldie, "Inverse Gaussian regression models".
        """
        level, line = check.level(confidence_level), self._known[0]
        if line is None or line[1] == 0:
            raise ValueError(
                f"line must be known and not flat for an exact calibration, but it is {line}. "
                "Pass fit(line=(intercept, slope)), or for a fitted line use calibration_estimate."
            )
        count, mean, replicate_deviance = read_replicates(y0, self._axes)
        dispersion, df = self._dispersion(about_line=True)
        if np.isfinite(df):
            dispersion, df = (
                (df * dispersion + replicate_deviance / mean) / (df + count - 1),
                df + count - 1,
            )
        ends = _exact.interval(mean, c2=_exact.critical(level, df) * dispersion * mean / count)
        means = np.broadcast_arrays(mean, *ends)
        estimate, first, second = (LINKS[self.link](means) - line[0]) / line[1]
        return calibration(estimate, (first, second), level, self._axes)

    def _paired(self, x: ArrayLike) -> tuple[Any, Axes]:
        """The labels `x`, which need not be numbers, in the batch's order, and the common axes."""
        own = axes_of(x)
        axes = common_axes([self._axes, own])
        return arrange(np.asarray(x), own, axes, "x", "y") if own else x, axes

    def _dispersion(self, *, about_line: bool = False) -> tuple[Batched, float]:
        """The estimate of 1/lam and its degrees of freedom, which are infinite if lam is known."""
        if self._known[1] is not None:
            return 1 / self.lam, np.inf
        deviance = self._deviances[about_line]
        if np.any(deviance == 0):
            raise ValueError(
                "y must vary within a group for inference on the group means, but it does not. "
                "Supply replicates, or a known lam."
            )
        df = self.nobs if about_line else self.nobs - len(self.levels)
        return deviance / df, df

    def _estimates(self, x: ArrayLike) -> tuple[Batched, Batched, Batched, float]:
        """The mean at `x`, the sample size behind it, and the two results of `_dispersion`."""
        line = self._known[0]
        if line is None:
            return *self._group(x), *self._dispersion()
        return _line_at(line, self.link, x), np.inf, *self._dispersion(about_line=True)

    def _group(self, x: ArrayLike) -> tuple[Batched, Batched]:
        labels = _read_labels(x)
        found = np.isin(labels, self.levels) & (_numeric(labels) == _numeric(self.levels))
        if not found.all():
            raise ValueError(
                f"x must be among the groups {np.array2string(self.levels, threshold=8)}, but it "
                f"holds {labels[~found].tolist()[0]!r}. Exact results exist only at those: for "
                "other x, see Regression."
            )
        index = np.searchsorted(self.levels, labels)
        batch = np.indices(self.means.shape[:-1], sparse=True)
        return self.means[*batch, index], self.sizes[index]


def _numeric(labels: np.ndarray) -> bool:
    return labels.dtype.kind != "U"


def _read_labels(x: Any) -> np.ndarray:
    """A private copy of labels, as strings, integers or finite floats."""
    array = np.asarray(x)
    if array.dtype.kind in "USOT" and any(isinstance(item, str | bytes) for item in array.flat):
        for item in np.asarray(x, dtype=object).flat:
            if not isinstance(item, str | bytes):
                raise ValueError(
                    f"x must be all strings or all numbers, but it holds {item!r} among strings. "
                    "Drop the rows whose label is missing."
                )
        return np.array(array.tolist(), dtype=str)
    values = check.finite(x, "x")
    return (array if array.dtype.kind in "iu" else values).copy()  # long ids must stay distinct


def _read_line(line: Any) -> tuple[float, float]:
    pair = check.finite(line, "line")
    if pair.shape != (2,):
        raise ValueError(f"line must be a pair (intercept, slope), but it has shape {pair.shape}.")
    return float(pair[0]), float(pair[1])


def _line_at(line: tuple[float, float], link: str, x: Any) -> Floats:
    at = check.finite(x, "x")
    values = line[0] + line[1] * at
    if np.any(values <= 0):
        rule = f"where the line {line} is positive"
        check.refuse(at, values <= 0, "x", rule, "An IG mean is positive: check the line.")
    return LINKS[link](values)
