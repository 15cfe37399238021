"""Maximum-likelihood fits of the eight families."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.parallel import thread_count
from pigcore._common.results import Result, make_result, result, unwrap_scalar
from pigcore._common.samples import Samples, flat, per_sample, read_samples, with_sizes
from pigcore._common.types import Batched, Errors, Floats, NanPolicy
from pigcore._common.warnings import warn, warn_unconverged
from pigcore._kernels import families as kernels
from pigcore._kernels.samples import all_between
from pigcore.lifetimes._families import FAMILIES, LAWS, KernelForm
from pigcore.lifetimes._parameters import Parameters

BOUNDED = frozenset(family for family in FAMILIES if LAWS[family].takes_upper)
LAW_NAMES = tuple(sorted(kernels.LAW_CODES, key=kernels.LAW_CODES.__getitem__))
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

    def _columns(self) -> dict[str, Any]:
        columns = self._shown()
        return {"family": self.family, "law": self.law, **columns.pop("params"), **columns}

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


class KernelFits(NamedTuple):
    """What the kernel gives for each sample. `record` is its own form of the fit, a `pc_fit`."""

    shape: Batched
    slope: Batched
    scale: Batched
    log_scale: Batched
    law: Batched
    loglik: Batched
    nobs: Batched
    converged: Batched
    boundary: Batched
    statistic: Batched
    largest: Batched
    tie_excess: Batched
    record: Floats


def fit_with_statistic(
    samples: Samples, family: str, statistic: str | None, upper: Batched, workers: int
) -> KernelFits:
    """Fit every sample. Only a family that takes `upper` reads it."""
    codes = kernels.LAW_CODES[family], kernels.STATISTIC_CODES[statistic]
    threads, cost = thread_count(workers), LAWS[family].cost
    fits = KernelFits._make(
        kernels.fit_with_statistic(samples, *codes, upper, threads=threads, cost=cost)
    )
    if samples.invalid is None:
        return fits
    return fits._replace(law=unwrap_scalar(np.where(samples.invalid, codes[0], fits.law)))


def _estimates(name: str, fits: Any) -> tuple[dict[str, Batched], Batched]:
    """A law's parameters, and whether a double can hold them."""
    law = LAWS[name]
    valid: Batched = True
    estimates = dict(zip(law.names, law.from_kernel(fits), strict=True))
    for key, value in estimates.items():
        valid &= (value < math.inf) & (value > (-math.inf if key in law.any_sign else 0))
    return estimates, valid


def _batch_estimates(family: str, fits: KernelFits) -> tuple[dict[str, Floats], Any]:
    """The family's parameters and those of any limit reached, with NaN in the other samples."""
    columns = {name: np.full(fits.law.shape, np.nan) for name in LAWS[family].names}
    valid, present = np.ones(fits.law.shape, bool), np.flatnonzero(np.bincount(fits.law.ravel()))
    for code in present:
        rows = ... if len(present) == 1 else fits.law == code
        with np.errstate(all="ignore"):  # an estimate that overflows is marked as invalid
            found, valid[rows] = _estimates(
                LAW_NAMES[code], KernelForm(*(v[rows] for v in fits[:4]))
            )
        for name, values in found.items():
            columns.setdefault(name, np.full(fits.law.shape, np.nan))[rows] = values
    return columns, valid


def to_result(samples: Samples, family: str, fits: KernelFits, upper: Batched) -> FitResult:
    record, law = LAWS[family], fits.law
    if type(law) is int:
        law = LAW_NAMES[law]
        estimates, valid = _estimates(law, fits)
    else:
        law, upper = np.array(LAW_NAMES)[law], np.full(law.shape, upper)
        estimates, valid = _batch_estimates(family, fits)
    return make_result(
        FitResult,
        samples.axes,
        family,
        law,
        Parameters(estimates),
        upper if record.takes_upper else None,
        fits.loglik,
        2 * len(record.names) - 2 * fits.loglik,
        fits.nobs,
        fits.converged & valid,
        fits.boundary,
    )


def uses_upper(upper: ArrayLike | None, families: Iterable[str]) -> bool:
    """Whether one of `families` takes the bound. If none does, it must not be given."""
    is_used = not BOUNDED.isdisjoint(families)
    if upper is not None and not is_used:
        raise ValueError(
            f'upper must be None unless "kumaraswamy" is fitted, but it is {upper!r:.60}. '
            "The other families have no upper bound: leave it out."
        )
    return is_used


def read_upper(
    samples: Samples, upper: ArrayLike | None, families: Iterable[str], errors: str
) -> tuple[Samples, Batched]:
    """The samples that lie below Kumaraswamy's bound, and that bound. It is 1 if it is not used."""
    if not uses_upper(upper, families):
        return samples, 1.0
    bounds = 1.0 if upper is None else per_sample(upper, "upper", check.positive, samples)
    if type(bounds) is float and all_between(samples.values, 0, bounds):
        return samples, bounds
    limits = flat(bounds, samples.shape)
    values = samples.values.reshape(len(limits), samples.length)
    beyond = values >= limits[:, None]
    if errors == "coerce":
        sizes = np.where(beyond.any(axis=1).reshape(samples.shape), 0, samples.sizes)
        return with_sizes(samples.values, sizes, samples.axes), bounds
    if beyond.any():
        row, column = np.unravel_index(np.argmax(beyond), beyond.shape)
        where = f"x[{column}]"
        if samples.shape:
            where = f"value {column} of {check.position('sample ', int(row), samples.shape)}"
        rule = "1" if upper is None else f"upper = {float(limits[row])!r}"
        raise ValueError(
            f"x must be below {rule} for the Kumaraswamy law, but {where} is "
            f"{float(values[row, column])!r} ({beyond.sum()} of {np.sum(~np.isnan(values))} "
            "values fail). Pass the data's known bound as `upper`, such as 100 for percentages. "
            "It is never guessed, because the fit depends strongly on it."
        )
    return samples, bounds


def warn_of_failures(fitted: FitResult) -> None:
    if fitted.converged is not True:
        advice = f"The values are too close together, or too far apart, for a {fitted.family} law."
        warn_unconverged(fitted.converged, advice, invalid=fitted.nobs == 0)


def warn_of_limits(fitted: FitResult) -> None:
    if fitted.boundary is False or not np.any(fitted.boundary):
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
    errors: Errors = "raise",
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
    errors : {"raise", "coerce"}
        With "coerce", a sample that is empty, too short, constant or out of range gives NaN, and
        spoils no other.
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
    samples = read_samples(x, "x", check.POSITIVE, axis=axis, nan_policy=nan_policy, errors=errors)
    samples, bounds = read_upper(samples, upper, [family], errors)
    fits = fit_with_statistic(samples, family, None, bounds, workers)
    fitted = to_result(samples, family, fits, bounds)
    warn_of_failures(fitted)
    warn_of_limits(fitted)
    return fitted
