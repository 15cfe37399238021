"""Maximum-likelihood fits of the eight families."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pigcore import _validation as check
from pigcore._kernels import families as kernels
from pigcore._parallel import block_size, run_blocks
from pigcore._results import Result, result
from pigcore._samples import Samples, per_sample, read_samples, shaped
from pigcore._types import Batched, Floats, NanPolicy
from pigcore._warnings import warn, warn_unconverged
from pigcore.logcumulants._families import (
    FAMILIES,
    PARAMETER_NAMES,
    Family,
    Parameters,
    mellin_law,
    parameters_of,
    scipy_law,
)

FIT = np.dtype([(name, np.float64) for name in kernels.FIT_FIELDS])
#: The statistics that work on a sorted sample.
RANKED = ("ad", "cvm")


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
        params = Parameters({name: self.params[name] for name in PARAMETER_NAMES[laws[0]]})
        return scipy_law(laws[0], params, self.upper)

    def log_cumulants(self, order: int = 3) -> Floats:
        """The fitted law's k1 to k_order, to set beside `sample`'s. NaN if the fit failed."""
        count = check.integer(order, "order", most=kernels.MOST_ORDER)
        found = np.full((*np.shape(self.law), count), np.nan)
        for law in np.unique(self.law).tolist():
            rows = (np.asarray(self.law) == law) & self.converged
            params = [np.asarray(self.params[name])[rows] for name in PARAMETER_NAMES[law]]
            cumulants = mellin_law(law, params).log_cumulants(count)
            if law in ("power", "kumaraswamy"):
                cumulants[:, 0] += np.log(
                    params[1] if law == "power" else np.asarray(self.upper)[rows]
                )
            found[rows] = cumulants
        return found


@dataclass(frozen=True)
class Assessment:
    """The kernel's fits of log(x/unit) for a batch of samples, and a statistic of each."""

    samples: Samples
    family: str
    statistic: str | None
    upper: Floats
    units: Floats
    fits: Floats
    values: Floats

    @property
    def records(self) -> Any:
        return self.fits.view(FIT)[:, 0]

    @property
    def cost(self) -> int:
        """That of one sample, in observations."""
        return (self.samples.values.shape[1] + 32) * (4 if self.family == "dagum" else 1)

    def describe(self) -> FitResult:
        records, shape = self.records, self.samples.shape
        laws = np.array(kernels.LAWS)[records["law"].astype(int)]
        converged = records["converged"] == 1
        names = PARAMETER_NAMES[self.family] if shape else ()
        columns = {name: np.full(len(laws), np.nan) for name in names}
        codes = np.flatnonzero(np.bincount(records["law"].astype(int)))
        for code in codes:
            law, rows = (
                kernels.LAWS[code],
                slice(None) if len(codes) == 1 else records["law"] == code,
            )
            found = parameters_of(law, records[rows], self.units[rows])
            for name, values in found.items():
                columns.setdefault(name, np.full(len(laws), np.nan))[rows] = values
                converged[rows] &= np.isfinite(values) & ((values > 0) | (law == "lognormal"))
        loglik = records["loglik"].copy()
        per_row = {
            "law": laws,
            "loglik": loglik,
            "aic": 2 * len(PARAMETER_NAMES[self.family]) - 2 * loglik,
            "nobs": self.samples.sizes,
            "converged": converged,
            "boundary": laws != self.family,
        }
        return FitResult(
            family=self.family,
            params=Parameters({name: shaped(values, shape) for name, values in columns.items()}),
            upper=shaped(self.upper.copy(), shape) if self.family == "kumaraswamy" else None,
            **{name: shaped(values, shape) for name, values in per_row.items()},
        )


def assess(
    samples: Samples, family: str, statistic: str | None, upper: Floats | None, workers: int
) -> Assessment:
    """Fit every row. `upper` has a bound for each, and only Kumaraswamy's fit reads it."""
    rows = len(samples)
    bounds = np.ones(rows) if upper is None else upper
    units, values, fits = np.empty(rows), np.empty(rows), np.empty((rows, len(kernels.FIT_FIELDS)))
    done = Assessment(samples, family, statistic, bounds, units, fits, values)

    def task(block: slice) -> None:
        x, sizes = samples.packed(block), samples.sizes[block]
        if statistic in RANKED:
            x = np.sort(x, axis=1)
        np.fmax.reduce(x, axis=1, out=units[block])
        kernels.assess(
            family, statistic, x, sizes, units[block], bounds[block], fits[block], values[block]
        )

    run_blocks(task, rows, block_size(done.cost), workers)
    return done


def require_bounded_family(upper: ArrayLike | None, *, is_used: bool) -> None:
    if upper is not None and not is_used:
        raise ValueError(
            f'upper must be None unless "kumaraswamy" is fitted, but it is {upper!r:.60}. '
            "The other families have no upper bound: leave it out."
        )


def read_upper(samples: Samples, upper: ArrayLike | None, *, is_used: bool) -> Floats | None:
    """Kumaraswamy's bound for each sample, which must lie above all its values."""
    require_bounded_family(upper, is_used=is_used)
    if not is_used:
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
    family: Family,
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
    bounds = read_upper(samples, upper, is_used=family == "kumaraswamy")
    fitted = assess(samples, family, None, bounds, workers).describe()
    warn_of_failures(fitted)
    warn_of_limits(fitted)
    return fitted
