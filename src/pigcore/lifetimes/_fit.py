"""Maximum-likelihood fits of the eight families."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.parallel import block_size, run_blocks
from pigcore._common.results import Result, result
from pigcore._common.samples import Samples, per_sample, read_samples, shaped
from pigcore._common.types import Batched, Floats, NanPolicy
from pigcore._common.warnings import warn, warn_unconverged
from pigcore._kernels import families as kernels
from pigcore.lifetimes._families import FAMILIES, LAWS, KernelForm
from pigcore.lifetimes._parameters import Parameters

FIT = np.dtype([(name, np.float64) for name in kernels.FIT_FIELDS])
LAW_NAMES = np.array(sorted(kernels.LAW_CODES, key=kernels.LAW_CODES.__getitem__))
#: The statistics of the empirical distribution function, which need a sorted sample.
EDF_STATISTICS = ("ad", "cvm")


@result
class FitResult(Result):
    """A fitted law. For a batch, each field but `family` and each parameter is an array.

    Attributes
    ----------
    family : str
        The family that was fitted.
    law, boundary
        The law that came out, and whether that is a limit of the family and not a member. Dagum's
        limits are ``"frechet"`` and ``"power"``, and Kumaraswamy's is ``"weibull"``.
    params : Parameters
        The estimates for `law`, as a tuple that also takes their names. In a batch they are the
        family's and those of any limit reached, with NaN where a sample's law has no such one.
    upper
        The upper bound of a Kumaraswamy law; None for the others.
    loglik, aic, nobs
        The maximised log-likelihood, Akaike's criterion, and the observations used. `aic` counts
        the family's parameters, even at a limit.
    converged
        Whether the maximum was found, with estimates that a double can hold.
    """

    family: str
    law: Batched
    params: Parameters
    upper: Batched
    loglik: Batched
    aic: Batched
    nobs: Batched
    converged: Batched
    boundary: Batched

    def distribution(self) -> Any:
        """The fitted law as a frozen SciPy distribution, for its density, quantiles or draws."""
        laws = np.unique(self.law).tolist() or [self.family]
        if len(laws) > 1:
            raise ValueError(
                f"A batch must have one law to make a distribution, but it has {', '.join(laws)}. "
                "Fit the samples at a limit apart from the rest: see `boundary`."
            )
        law = LAWS[laws[0]]
        return law.scipy_law(*(self.params[n] for n in law.names), *[self.upper] * law.takes_upper)

    def log_cumulants(self, order: int = 3) -> Floats:
        """The fitted law's k1 to k_order, to set beside `sample`'s. NaN if the fit failed."""
        count = check.integer(order, "order", most=kernels.MAX_ORDER)
        found = np.full((*np.shape(self.law), count), np.nan)
        values = {"upper": self.upper, **self.params}
        for name in np.unique(self.law).tolist():
            law, rows = LAWS[name], (np.asarray(self.law) == name) & self.converged
            params = (np.asarray(values[key])[rows] for key in law.names)
            cumulants = law.mellin_law(*params).log_cumulants(count)
            if law.upper_end:
                cumulants[:, 0] += np.log(np.asarray(values[law.upper_end])[rows])
            found[rows] = cumulants
        return found


@dataclass(frozen=True)
class KernelFits:
    """The kernel's fits of log(x/unit) for a batch of samples, and a statistic of each."""

    samples: Samples
    family: str
    statistic: str | None
    upper: Floats
    units: Floats
    table: Floats
    statistics: Floats

    @property
    def records(self) -> Any:
        return self.table.view(FIT)[:, 0]

    @property
    def cost(self) -> int:
        """Approximate cost of one fit, for sizing thread blocks."""
        return (self.samples.values.shape[1] + 32) * LAWS[self.family].cost

    def _kernel_form(self, rows: Any) -> KernelForm:
        records, units = self.records[rows], self.units[rows]
        location = records["location"]
        log_scale = np.log(units) + location
        scale = np.where(np.abs(location) < 700, units * np.exp(location), np.exp(log_scale))
        return KernelForm(records["shape"], records["slope"], scale, log_scale)

    def to_result(self) -> FitResult:
        records, shape, family = self.records, self.samples.shape, LAWS[self.family]
        codes, converged = records["law"].astype(int), records["converged"] == 1
        columns = {name: np.full(len(codes), np.nan) for name in (family.names if shape else ())}
        present = np.flatnonzero(np.bincount(codes))
        for code in present:
            law, rows = LAWS[LAW_NAMES[code]], slice(None) if len(present) == 1 else codes == code
            with np.errstate(all="ignore"):  # an estimate that overflows fails the check below
                estimates = law.from_kernel(self._kernel_form(rows))
            for name, values in zip(law.names, estimates, strict=True):
                columns.setdefault(name, np.full(len(codes), np.nan))[rows] = values
                converged[rows] &= np.isfinite(values) & ((values > 0) | (name in law.any_sign))
        laws, loglik = LAW_NAMES[codes], records["loglik"].copy()
        per_row = {
            "law": laws,
            "loglik": loglik,
            "aic": 2 * len(family.names) - 2 * loglik,
            "nobs": self.samples.sizes,
            "converged": converged,
            "boundary": laws != self.family,
        }
        return FitResult(
            family=self.family,
            params=Parameters({name: shaped(values, shape) for name, values in columns.items()}),
            upper=shaped(self.upper.copy(), shape) if family.takes_upper else None,
            **{name: shaped(values, shape) for name, values in per_row.items()},
        )


def fit_with_statistic(
    samples: Samples, family: str, statistic: str | None, upper: Floats | None, workers: int
) -> KernelFits:
    """Fit every row. `upper` has a bound for each, which only a family that takes one reads."""
    count = len(samples)
    bounds = np.ones(count) if upper is None else upper
    units, values = np.empty((2, count))
    table = np.empty((count, len(kernels.FIT_FIELDS)))
    fits = KernelFits(samples, family, statistic, bounds, units, table, values)

    def task(rows: slice) -> None:
        x, sizes = samples.packed(rows), samples.sizes[rows]
        if statistic in EDF_STATISTICS:
            x = np.sort(x, axis=1)
        np.fmax.reduce(x, axis=1, out=units[rows])
        kernels.fit_with_statistic(
            family, statistic, x, sizes, units[rows], bounds[rows], table[rows], values[rows]
        )

    run_blocks(task, count, block_size(fits.cost), workers)
    return fits


def uses_upper(upper: ArrayLike | None, families: Iterable[str]) -> bool:
    """Whether one of `families` takes the bound. If none does, it must not be given."""
    is_used = any(LAWS[family].takes_upper for family in families)
    if upper is not None and not is_used:
        raise ValueError(
            f'upper must be None unless "kumaraswamy" is fitted, but it is {upper!r:.60}. '
            "The other families have no upper bound: leave it out."
        )
    return is_used


def read_upper(samples: Samples, upper: ArrayLike | None, families: Iterable[str]) -> Floats | None:
    """Kumaraswamy's bound for each sample, which must lie above all its values."""
    if not uses_upper(upper, families):
        return None
    bounds = per_sample(
        check.positive(1 if upper is None else upper, "upper"), samples.shape, "upper"
    )
    beyond = samples.values >= bounds[:, None]
    if beyond.any():
        row, column = np.unravel_index(np.argmax(beyond), beyond.shape)
        where = f"x[{column}]"
        if samples.shape:
            where = f"value {column} of {check.position('sample ', int(row), samples.shape)}"
        rule = "1" if upper is None else f"upper = {float(bounds[row])!r}"
        raise ValueError(
            f"x must be below {rule} for the Kumaraswamy law, but {where} is "
            f"{float(samples.values[row, column])!r} ({beyond.sum()} of {samples.sizes.sum()} "
            "values fail). Pass the data's known bound as `upper`, such as 100 for percentages. "
            "It is never guessed, because the fit depends strongly on it."
        )
    return bounds


def warn_of_failures(fitted: FitResult) -> None:
    advice = f"The values are too close together, or too far apart, for a {fitted.family} law."
    warn_unconverged(fitted.converged, advice)


def warn_of_limits(fitted: FitResult) -> None:
    if not np.any(fitted.boundary):
        return
    laws = " or ".join(np.unique(np.asarray(fitted.law)[fitted.boundary]))
    subject = f"The {fitted.family} fit"
    if np.ndim(fitted.boundary):
        subject = f"{np.sum(fitted.boundary)} of {np.size(fitted.boundary)} {fitted.family} fits"
    warn(
        f"{subject} ran to a limit of the family, the {laws} law, which is returned in its place: "
        "see `boundary` and `law`."
    )


def fit(
    x: ArrayLike,
    family: str,
    *,
    upper: ArrayLike | None = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> FitResult:
    """Fit one family by maximum likelihood, with no starting values and no location parameter.

    Parameters
    ----------
    x : array_like
        Positive values, not all equal. More dimensions make a batch of samples.
    family : str
        With its parameters and, for z = x/scale, its cdf:

        - "weibull" (shape, scale): 1 - exp(-z**shape)
        - "frechet" (shape, scale): exp(-z**-shape)
        - "kumaraswamy" (alpha, beta): 1 - (1 - (x/upper)**alpha)**beta
        - "dagum" (a, scale, shape): (1 + z**-shape)**-a
        - "loglogistic" (scale, shape): 1/(1 + z**-shape)
        - "gamma" (shape, scale), "lognormal" (mu, sigma) and "ig" (mu, lam)
    upper : array_like, optional
        For "kumaraswamy", the known bound that the data lie below, if it is not 1.
    axis : int or None
        The axis along which a sample lies. None pools all the values.
    nan_policy : {"raise", "omit"}
        What to do with missing values.
    workers : int
        Threads, or -1 for all cores. The result does not depend on it.

    Returns
    -------
    FitResult

    Warns
    -----
    ConvergenceWarning
        If a limit of the family fits better than any member, and is returned in its place.

    Examples
    --------
    >>> fitted = fit([1.2, 0.7, 2.9, 1.8, 0.4, 1.1], "weibull")
    >>> fitted.params
    shape=1.75..., scale=1.52...
    >>> print(fitted.distribution().ppf(0.9).round(1))
    2.5
    """
    check.choice(family, "family", FAMILIES)
    samples = read_samples(x, "x", check.POSITIVE, axis=axis, nan_policy=nan_policy)
    bounds = read_upper(samples, upper, [family])
    fitted = fit_with_statistic(samples, family, None, bounds, workers).to_result()
    warn_of_failures(fitted)
    warn_of_limits(fitted)
    return fitted
