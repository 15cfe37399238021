"""Maximum-likelihood fits of the eight families."""

import math
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.docstrings import parameters
from pigcore._common.inference.censored_fits import refuse_obstacles, warn_of_edges
from pigcore._common.input.censored import Censored
from pigcore._common.input.censored_samples import Bounds, if_censored, read_bounds
from pigcore._common.input.grouped import SampleLike
from pigcore._common.input.sample_values import beside_values, count_present, largest, one_sample
from pigcore._common.input.samples import Samples, flat, per_sample, read_samples, with_sizes
from pigcore._common.output.results import make_result, unwrap_scalar
from pigcore._common.threads import thread_count
from pigcore._common.types import Batched, Errors, Floats, NanPolicy
from pigcore._common.warnings import warn
from pigcore._kernels.lifetimes import censored
from pigcore._kernels.lifetimes import families as kernels
from pigcore._kernels.runtime.samples import all_between
from pigcore.lifetimes._families import FAMILIES, LAWS, KernelForm, check_family
from pigcore.lifetimes._parameters import Parameters
from pigcore.lifetimes._result import FitResult

PARAMETERS = parameters("""
    x : array_like, Grouped, Censored or scipy.stats.CensoredData
        Positive values, not all equal. More dimensions make a batch of samples.
    family : str
        One of `FAMILIES`. `fit` lists them with their parameters.
    upper : array_like, optional
        For "kumaraswamy", the known bound that the data lie below, if it is not 1.
    errors : {"raise", "coerce"}
        With "coerce", a sample that is empty, too short, constant or out of range gives NaN, and
        spoils no other. So does a censored one whose likelihood has no maximum.
""")

BOUNDED = frozenset(family for family in FAMILIES if LAWS[family].takes_upper)
LAW_NAMES = tuple(sorted(kernels.LAW_CODES, key=kernels.LAW_CODES.__getitem__))
_LAW_TYPE = np.array(LAW_NAMES).dtype
#: The statistics of the empirical distribution function, which need a sorted sample.
EDF_STATISTICS = ("ad", "cvm")


def fit_with_statistic(
    samples: Samples, family: str, statistic: str | None, upper: Batched, workers: int
) -> SimpleNamespace:
    """Fit every sample, and compute its goodness-of-fit `statistic`.

    The outputs include what a parametric bootstrap needs. Only Kumaraswamy's fit reads `upper`.
    """
    codes = kernels.LAW_CODES[family], kernels.STATISTIC_CODES[statistic]
    threads, cost = thread_count(workers), LAWS[family].cost
    return kernels.fit_with_statistic(samples, *codes, upper, threads=threads, cost=cost)


def _estimates(name: str, fits: Any) -> tuple[dict[str, Batched], Batched]:
    """The parameters of the law `name`, and whether they are free of overflow and underflow."""
    law = LAWS[name]
    valid: Batched = True
    estimates = dict(zip(law.names, law.from_kernel(fits), strict=True))
    for key, value in estimates.items():
        least = -math.inf if key in law.any_sign else 0
        if key not in law.infinite and not all_between(value, least, math.inf):
            valid &= (value < math.inf) & (value > least)
    return estimates, valid


def _estimates_with_limits(
    family: str, fits: SimpleNamespace
) -> tuple[Any, dict[str, Floats], Any]:
    """Like `_estimates`, for a batch in which some fits ran to a limiting law of the family.

    Return the name of each sample's law, the parameters, and whether they are valid. The parameters
    are those of the family and of any limit reached, with NaN for a sample whose law has no such
    parameter.
    """
    codes = np.where(fits.boundary, fits.law, kernels.LAW_CODES[family])
    columns = {name: np.full(codes.shape, np.nan) for name in LAWS[family].names}
    valid, form = np.ones(codes.shape, bool), _kernel_form(fits)
    for code in np.flatnonzero(np.bincount(codes.ravel())):
        rows = codes == code
        found, valid[rows] = _estimates(LAW_NAMES[code], KernelForm(*(v[rows] for v in form)))
        for name, values in found.items():
            columns.setdefault(name, np.full(codes.shape, np.nan))[rows] = values
    return np.array(LAW_NAMES)[codes], columns, valid


def _kernel_form(fits: SimpleNamespace) -> KernelForm:
    return KernelForm(fits.shape, fits.slope, fits.scale, fits.log_scale)


def to_result(
    samples: Samples, family: str, fits: SimpleNamespace, upper: Batched, has_entry: bool = False
) -> FitResult:
    record = LAWS[family]
    law: Batched
    if type(fits.law) is int:
        law = LAW_NAMES[fits.law] if fits.boundary else family
        estimates, valid = _estimates(law, fits)
    else:
        with np.errstate(all="ignore"):  # an estimate that overflows is marked as invalid
            if fits.boundary.any():
                law, estimates, valid = _estimates_with_limits(family, fits)
            else:
                law = np.broadcast_to(np.array(family, _LAW_TYPE), fits.law.shape)
                estimates, valid = _estimates(family, fits)
        upper = np.full(fits.law.shape, upper) if record.takes_upper else None
    # With late entry, the maximum can lie so near the edge of the parameter space that the scale
    # underflows. Such a fit is reported as on the boundary.
    if has_entry and valid is not True:
        underflows = np.logical_and(fits.converged, np.logical_not(valid))
        fits.boundary = unwrap_scalar(underflows | fits.boundary)
    return make_result(
        FitResult,
        samples.axes,
        family=family,
        law=law,
        params=Parameters(estimates),
        upper=upper if record.takes_upper else None,
        loglik=fits.loglik,
        aic=-2 * (fits.loglik - len(record.names)),
        nobs=fits.nobs,
        converged=fits.converged if valid is True else fits.converged & valid,
        boundary=fits.boundary,
        _kernel_fit=(fits.shape, fits.slope, fits.scale, fits.log_scale, fits.errors),
    )


def uses_upper(upper: ArrayLike | None, families: Iterable[str]) -> bool:
    """Whether one of `families` takes the bound `upper`. Raise if it is given and none does."""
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
    """Check that the samples lie below Kumaraswamy's bound, and return them with that bound.

    Under ``errors="coerce"``, a sample that reaches the bound is marked as invalid. The bound
    returned is 1 if none of `families` uses it.
    """
    if not uses_upper(upper, families):
        return samples, 1.0
    bounds = 1.0 if upper is None else per_sample(upper, "upper", check.positive, samples)
    if type(bounds) is float and all_between(samples.values, 0, bounds):
        return samples, bounds
    reaches_bound = largest(samples) >= np.asarray(bounds)
    if errors == "coerce":
        return with_sizes(samples, np.where(reaches_bound, 0, samples.sizes)), bounds
    if reaches_bound.any():
        _refuse_beyond(samples, int(np.argmax(reaches_bound)), bounds, upper is None)
    return samples, bounds


def _refuse_beyond(samples: Samples, first: int, bounds: Batched, is_default: bool) -> NoReturn:
    is_beyond, values = samples.values >= beside_values(samples, bounds), one_sample(samples, first)
    place = int(np.argmax(one_sample(samples, first, is_beyond)))
    where = f"value {place} of {check.which_sample(first, samples)}"
    rule = "1" if is_default else f"upper = {float(flat(bounds, samples.shape)[first])!r}"
    raise ValueError(
        f"x must be below {rule} for the Kumaraswamy law, but "
        f"{where if samples.shape else f'x[{place}]'} is {float(values[place])!r} "
        f"({is_beyond.sum()} of {count_present(samples).sum()} values fail). Pass the data's known "
        "bound as `upper`, such as 100 for percentages. It is never guessed, because the fit "
        "depends strongly on it."
    )


def warn_of_failures(fitted: FitResult) -> None:
    if fitted.converged is not True:
        advice = f"The values are too close together, or too far apart, for a {fitted.family} law."
        warn_of_edges(fitted, fitted._axes, advice)


def warn_of_limits(fitted: FitResult) -> None:
    if fitted.boundary is False or not np.any(at_limit := fitted.boundary & fitted.converged):
        return
    laws = " or ".join(np.unique(np.asarray(fitted.law)[at_limit]))
    subject = f"The {fitted.family} fit"
    if np.ndim(at_limit):
        subject = f"{np.sum(at_limit)} of {np.size(at_limit)} {fitted.family} fits"
    warn(
        f"{subject} ran to a limit of the family, the {laws} law, which is returned in its place: "
        "see `boundary` and `law`."
    )


def read_lifetimes(
    x: Any, axis: int | None, nan_policy: str, errors: str, for_kernel: bool = False
) -> Samples | Bounds:
    if (bounds := if_censored(x)) is not None:
        return read_bounds(bounds, axis, nan_policy, errors)
    return read_samples(
        x,
        "x",
        check.POSITIVE,
        axis=axis,
        nan_policy=nan_policy,
        errors=errors,
        for_kernel=for_kernel,
    )


def read_any_upper(
    data: Samples | Bounds, upper: ArrayLike | None, families: Iterable[str], errors: str
) -> tuple[Samples | Bounds, Batched]:
    """`read_upper` for complete or censored data. The kernel checks censored data itself."""
    if not isinstance(data, Bounds):
        return read_upper(data, upper, families, errors)
    is_given = uses_upper(upper, families) and upper is not None
    return data, per_sample(upper, "upper", check.positive, data.low) if is_given else 1.0


def fit_family(
    data: Samples | Bounds, upper: Batched, family: str, errors: str, workers: int
) -> FitResult:
    """Fit complete or censored samples, and warn of any failure."""
    code, threads, cost = kernels.LAW_CODES[family], thread_count(workers), LAWS[family].cost
    if isinstance(data, Bounds):
        end = upper if family in BOUNDED else math.inf
        fits = censored.fit(*data.columns, code, end, threads=threads, cost=cost**2)
        refuse_obstacles(fits.obstacle, data, errors)
        fitted = to_result(data.low, family, fits, upper, data.entry is not None)
    else:
        no_statistic = kernels.STATISTIC_CODES[None]
        fits = kernels.fit(data, code, no_statistic, upper, threads=threads, cost=cost)
        fitted = to_result(data, family, fits, upper)
    warn_of_failures(fitted)
    return fitted


def fit(
    x: SampleLike | Censored,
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
    x
    family : str
        One of these, shown with its parameters and, for z = x/scale, its cdf:

        - "weibull" (shape, scale): ``1 - exp(-z**shape)``
        - "frechet" (shape, scale): ``exp(-z**-shape)``
        - "kumaraswamy" (alpha, beta): ``1 - (1 - (x/upper)**alpha)**beta``
        - "dagum" (a, scale, shape): ``(1 + z**-shape)**-a``
        - "loglogistic" (scale, shape): ``1/(1 + z**-shape)``
        - "gamma" (shape, scale), "lognormal" (mu, sigma) and "ig" (mu, lam)
    upper, axis, nan_policy, errors, workers

    Returns
    -------
    FitResult
        The estimates, their standard errors, the log-likelihood and the AIC.

    Warns
    -----
    ConvergenceWarning
        If a limit of the family fits better than any member, and is returned in its place. Or if,
        with late entry, the likelihood rises toward an edge of the family.

    See Also
    --------
    pigcore.lifetimes.compare : Rank several families by AIC.
    pigcore.lifetimes.quantile_interval : A confidence interval for a quantile.
    pigcore.logcumulants.goodness_of_fit : Test whether the family fits.

    References
    ----------
    Lawless, "Statistical Models and Methods for Lifetime Data".

    Examples
    --------
    >>> fitted = fit([1.2, 0.7, 2.9, 1.8, 0.4, 1.1], "weibull")
    >>> fitted.params
    shape=1.75..., scale=1.52...
    >>> print(fitted.distribution().ppf(0.9).round(1))
    2.5
    """
    check_family(family)
    has_no_bound = upper is None and family not in BOUNDED  # A bound is checked before the fit.
    data = read_lifetimes(x, axis, nan_policy, errors, for_kernel=has_no_bound)
    fitted = fit_family(*read_any_upper(data, upper, [family], errors), family, errors, workers)
    warn_of_limits(fitted)
    return fitted
