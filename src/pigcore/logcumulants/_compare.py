"""Fitting and testing several families at once."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.extras import require
from pigcore._common.frames import tidy_frame
from pigcore._common.results import Result, result, unwrap_scalar
from pigcore._common.samples import Samples, read_samples
from pigcore._common.sampling import draw_key
from pigcore._common.tables import text_table
from pigcore._common.types import Batched, Errors, Floats, NanPolicy, Seed
from pigcore.lifetimes._families import LAWS, read_families
from pigcore.lifetimes._fit import FitResult, read_upper
from pigcore.logcumulants._goodness_of_fit import (
    MIN_SIZE,
    GoodnessOfFitResult,
    Statistic,
    fit_and_test,
    read_method,
    read_resolution,
)


@result
class Comparison(Result):
    """Families ranked by AIC, best first; for a batch, by their mean AIC.

    ``table["gamma"]`` and ``table[0]`` are a family's `GoodnessOfFitResult`, and iterating gives
    them in order. `aic`, `delta_aic` and `pvalue` have the families on their last axis.

    Attributes
    ----------
    results : tuple of GoodnessOfFitResult
    left_out : tuple of str
        The families that were not asked for by name and do not suit the data.
    """

    results: tuple[GoodnessOfFitResult, ...]
    left_out: tuple[str, ...]

    @property
    def families(self) -> tuple[str, ...]:
        return tuple(tested.fit.family for tested in self)

    @property
    def aic(self) -> Floats:
        return np.stack([tested.fit.aic for tested in self], axis=-1)

    @property
    def delta_aic(self) -> Floats:
        """Each AIC less the lowest for its sample, and inf where the fit failed."""
        aic = np.stack([_aic_if_converged(tested.fit) for tested in self], axis=-1)
        return aic - np.nan_to_num(aic.min(axis=-1, keepdims=True))

    @property
    def pvalue(self) -> Floats:
        return np.stack([tested.pvalue for tested in self], axis=-1)

    @property
    def best(self) -> Batched:
        """The name of the family with the lowest AIC, for each sample; "" for an invalid one."""
        names = np.array(self.families)[self.delta_aic.argmin(axis=-1)]
        return unwrap_scalar(np.where(self.results[0].fit.nobs, names, ""))

    def __len__(self) -> int:
        return len(self.results)

    def __iter__(self) -> Iterator[GoodnessOfFitResult]:
        return iter(self.results)

    def __contains__(self, family: object) -> bool:
        return family in self.families

    def __getitem__(self, key: str | int) -> GoodnessOfFitResult:
        if isinstance(key, str) and key not in self:
            raise KeyError(f"The families are {', '.join(self.families)}; there is no {key!r}.")
        return self.results[self.families.index(key) if isinstance(key, str) else key]

    def to_pandas(self) -> Any:
        """A data frame indexed by family, and for a batch by family and the sample's labels."""
        pandas, delta = require("pandas", "formula"), self.delta_aic
        frames = []
        for k, tested in enumerate(self):
            fitted = tested.fit
            columns = {"law": fitted.law, "loglik": fitted.loglik, "aic": fitted.aic}
            columns |= {"delta_aic": delta[..., k], "statistic": tested.statistic}
            columns |= {"pvalue": tested.pvalue, "converged": fitted.converged}
            columns |= dict(zip(fitted.params.names, fitted.params, strict=True))
            axes = tested._axes
            frames.append(
                tidy_frame(columns if axes else {n: np.ravel(v) for n, v in columns.items()}, axes)
            )
        names = frames[0].index.names
        names = ["sample"] if list(names) == [None] else names
        frame = pandas.concat(frames, keys=self.families, names=["family", *names])
        return frame if delta.ndim > 1 else frame.droplevel("sample")

    def _rows(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = [("family", "AIC", "dAIC", "p-value", "parameters")]
        for tested, delta in zip(self, self.delta_aic.ravel(), strict=True):
            fitted, law = tested.fit, _only(tested.fit.law)
            names = LAWS[law].names
            text = ", ".join(f"{name}={_only(fitted.params[name]):.4g}" for name in names)
            text += f" (at its {law} limit)" * _only(fitted.boundary)
            text += " (did not converge)" * (not _only(fitted.converged))
            figures = f"{_only(fitted.aic):.2f}", f"{delta:.2f}", f"{_only(tested.pvalue):.3g}"
            rows.append((fitted.family, *figures, text))
        return rows

    def _batch_rows(self) -> list[tuple[str, ...]]:
        best = np.ravel(self.best)
        rows: list[tuple[str, ...]] = [("family", "best", "p <= 0.05", f"(of {len(best)} samples)")]
        for tested in self:
            counts = np.sum(best == tested.fit.family), np.sum(tested.pvalue <= 0.05)
            rows.append((tested.fit.family, *map(str, counts), ""))
        return rows

    def __repr__(self) -> str:
        first = self.results[0]
        rows = self._batch_rows() if np.size(first.pvalue) != 1 else self._rows()
        lines = text_table(rows, "<" + ">" * (len(rows[0]) - 2) + "<")
        source = f"{first.n_resamples:,} resamples" if first.n_resamples else "asymptotic"
        lines.append(f"p-values: {first.method} statistic, {source}.")
        lines += [f"Left out: {name}, which needs x < 1 or `upper`." for name in self.left_out]
        return "\n".join(lines)


def _only(value: Batched) -> Any:
    """The value for a single sample, which a frame of one column gives as a batch of one."""
    return np.asarray(value).item()


def _aic_if_converged(fitted: FitResult) -> Floats:
    return np.where(fitted.converged, fitted.aic, np.where(fitted.nobs, np.inf, np.nan))


def _reaches_one(samples: Samples) -> bool:
    return bool(np.any((samples.values >= 1).any(axis=-1) & (samples.sizes > 0)))


def compare(
    x: ArrayLike,
    families: str | Iterable[str] | None = None,
    *,
    statistic: Statistic = "logcumulant",
    n_resamples: int | None = 999,
    resolution: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    rng: Seed = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
) -> Comparison:
    """Which law fits the data? Fit and test several families, and rank them by AIC.

    AIC says which family is best, and the p-value whether even that one fits.

    Parameters
    ----------
    x : array_like
        At least three positive values. More dimensions make a batch of samples.
    families : sequence of str, optional
        By default all of `FAMILIES`, but "kumaraswamy" only if `upper` is given or x < 1.
    statistic, n_resamples, resolution, upper, rng, axis, nan_policy, errors, workers
        As in `goodness_of_fit`, which for the same seed gives the same result for each family.
        A fit at a limit of its family is marked in the table, without a warning.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> x = np.random.default_rng(1).weibull(3, size=300)
    >>> table = compare(x, ["gamma", "weibull", "lognormal"], rng=1)
    >>> table.families
    ('weibull', 'gamma', 'lognormal')
    >>> table["lognormal"].pvalue
    0.001
    """
    chosen = read_families(families)
    count = read_method(statistic, n_resamples)
    samples = read_samples(
        x, "x", check.POSITIVE, axis=axis, nan_policy=nan_policy, errors=errors, least=MIN_SIZE
    )
    is_unbounded = families is None and upper is None and _reaches_one(samples)
    left_out = tuple(family for family in chosen if is_unbounded and LAWS[family].takes_upper)
    chosen = [family for family in chosen if family not in left_out]
    samples, bounds = read_upper(samples, upper, chosen, errors)
    step = read_resolution(samples, resolution, count)
    key = None if count is None else draw_key(rng)
    results = [
        fit_and_test(
            samples, family, statistic, bounds, count, key, workers, step, family == chosen[0]
        )
        for family in chosen
    ]
    results.sort(key=lambda tested: float(np.nansum(_aic_if_converged(tested.fit))))
    return Comparison(tuple(results), left_out)
