"""The PIG law's density, tails, quantiles and variates."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.docstrings import parameters
from pigcore._common.input.elementwise import apply, operands_of
from pigcore._common.input.labels import align
from pigcore._common.input.sampling import check_range, sampler
from pigcore._common.types import Floats, Seed, Size
from pigcore._kernels.distributions import ufuncs

_NAMES = ("x", "theta1", "theta2")
PARAMETERS = parameters("""
    x : array_like
        The points at which to evaluate the function. They broadcast against the parameters.
    theta1 : array_like
        The first parameter, ``eta * phi`` for the mean eta and the precision phi. It is positive.
    theta2 : array_like
        The second parameter, ``(1 - eta) * phi``. It is positive.
""")


def pdf(x: ArrayLike, theta1: ArrayLike, theta2: ArrayLike, *, out: Floats | None = None) -> Any:
    """The density at `x`, under PIG(theta1, theta2).

    Parameters
    ----------
    x, theta1, theta2, out

    Returns
    -------
    float or ndarray
        The density, or NaN for an invalid parameter.

    Examples
    --------
    >>> round(float(pdf(0.3, 2, 6)), 4)
    2.1715
    """
    return apply(ufuncs.pig_pdf, _NAMES, x, theta1, theta2, out)


def logpdf(x: ArrayLike, theta1: ArrayLike, theta2: ArrayLike, *, out: Floats | None = None) -> Any:
    """The logarithm of the density, finite even where the density underflows.

    Parameters
    ----------
    x, theta1, theta2, out

    Returns
    -------
    float or ndarray
        The log-density, or NaN for an invalid parameter.

    Examples
    --------
    >>> round(float(logpdf(0.3, 2, 6)), 4)
    0.7754
    """
    return apply(ufuncs.pig_logpdf, _NAMES, x, theta1, theta2, out)


def logpdf_grad(x: ArrayLike, theta1: ArrayLike, theta2: ArrayLike) -> tuple[Any, ...]:
    """The derivatives of `logpdf` with respect to `x`, `theta1` and `theta2`.

    Parameters
    ----------
    x, theta1, theta2

    Returns
    -------
    tuple of three floats or ndarrays
        The derivatives, in the order of the arguments. They are NaN outside the support.

    Examples
    --------
    >>> np.round(logpdf_grad(0.3, 1.3, 0.4), 3).tolist()
    [3.49, -1.212, 3.107]
    """
    return apply(ufuncs.pig_logpdf_grad, _NAMES, x, theta1, theta2, None)


def cdf(x: ArrayLike, theta1: ArrayLike, theta2: ArrayLike, *, out: Floats | None = None) -> Any:
    """P(X <= x), accurate far into the lower tail, under PIG(theta1, theta2).

    Parameters
    ----------
    x, theta1, theta2, out

    Returns
    -------
    float or ndarray
        The probability, or NaN for an invalid parameter.

    Examples
    --------
    >>> round(float(cdf(0.3, 2, 6)), 4)
    0.6929
    """
    return apply(ufuncs.pig_cdf, _NAMES, x, theta1, theta2, out)


def sf(x: ArrayLike, theta1: ArrayLike, theta2: ArrayLike, *, out: Floats | None = None) -> Any:
    """P(X > x), accurate far into the upper tail, under PIG(theta1, theta2).

    Parameters
    ----------
    x, theta1, theta2, out

    Returns
    -------
    float or ndarray
        The probability, or NaN for an invalid parameter.

    Examples
    --------
    >>> round(float(sf(0.3, 2, 6)), 4)
    0.3071
    """
    return apply(ufuncs.pig_sf, _NAMES, x, theta1, theta2, out)


def logcdf(x: ArrayLike, theta1: ArrayLike, theta2: ArrayLike, *, out: Floats | None = None) -> Any:
    """The log of P(X <= x), for probabilities below 1e-308 too, under PIG(theta1, theta2).

    Parameters
    ----------
    x, theta1, theta2, out

    Returns
    -------
    float or ndarray
        The log-probability, or NaN for an invalid parameter.

    Examples
    --------
    >>> round(float(logcdf(0.001, 2, 6)), 2)
    -60.2
    """
    return apply(ufuncs.pig_logcdf, _NAMES, x, theta1, theta2, out)


def logsf(x: ArrayLike, theta1: ArrayLike, theta2: ArrayLike, *, out: Floats | None = None) -> Any:
    """The log of P(X > x), for probabilities below 1e-308 too, under PIG(theta1, theta2).

    Parameters
    ----------
    x, theta1, theta2, out

    Returns
    -------
    float or ndarray
        The log-probability, or NaN for an invalid parameter.

    Examples
    --------
    >>> round(float(logsf(0.999, 2, 6)), 2)
    -189.15
    """
    return apply(ufuncs.pig_logsf, _NAMES, x, theta1, theta2, out)


def logcdf_grad(x: ArrayLike, theta1: ArrayLike, theta2: ArrayLike) -> tuple[Any, ...]:
    """The derivatives of `logcdf`, accurate in both tails.

    Parameters
    ----------
    x, theta1, theta2

    Returns
    -------
    tuple of three floats or ndarrays
        The derivatives by `x`, `theta1` and `theta2`. They are NaN where `x` is 0 or less, and 0
        where it is 1 or more.

    Examples
    --------
    >>> np.round(logcdf_grad(0.3, 2, 3), 4).tolist()
    [6.226, -0.8371, 0.4648]
    """
    return apply(ufuncs.pig_logcdf_grad, _NAMES, x, theta1, theta2, None)


def logsf_grad(x: ArrayLike, theta1: ArrayLike, theta2: ArrayLike) -> tuple[Any, ...]:
    """The derivatives of `logsf`, accurate in both tails.

    Parameters
    ----------
    x, theta1, theta2

    Returns
    -------
    tuple of three floats or ndarrays
        The derivatives by `x`, `theta1` and `theta2`. They are 0 where `x` is 0 or less, and NaN
        where it is 1 or more.

    Examples
    --------
    >>> np.round(logsf_grad(0.7, 3, 2), 4).tolist()
    [-6.226, 0.4648, -0.8371]
    """
    return apply(ufuncs.pig_logsf_grad, _NAMES, x, theta1, theta2, None)


def ppf(x: ArrayLike, theta1: ArrayLike, theta2: ArrayLike, *, out: Floats | None = None) -> Any:
    """The point whose `cdf` is the probability `x`, under PIG(theta1, theta2).

    Parameters
    ----------
    x : array_like
        Lower-tail probabilities, from 0 to 1. They broadcast against the parameters.
    theta1, theta2, out

    Returns
    -------
    float or ndarray
        The quantile, or NaN for an invalid parameter.

    Examples
    --------
    >>> round(float(ppf(0.5, 2, 6)), 4)
    0.2253
    """
    return apply(ufuncs.pig_ppf, _NAMES, x, theta1, theta2, out)


def isf(x: ArrayLike, theta1: ArrayLike, theta2: ArrayLike, *, out: Floats | None = None) -> Any:
    """The point whose `sf` is the probability `x`, under PIG(theta1, theta2).

    Parameters
    ----------
    x : array_like
        Upper-tail probabilities, from 0 to 1. They broadcast against the parameters.
    theta1, theta2, out

    Returns
    -------
    float or ndarray
        The quantile, or NaN for an invalid parameter.

    Examples
    --------
    >>> round(float(isf(0.05, 2, 6)), 4)
    0.5052
    """
    return apply(ufuncs.pig_isf, _NAMES, x, theta1, theta2, out)


def ilogcdf(
    x: ArrayLike, theta1: ArrayLike, theta2: ArrayLike, *, out: Floats | None = None
) -> Any:
    """The point whose `logcdf` is `x`, under PIG(theta1, theta2).

    Parameters
    ----------
    x : array_like
        Logs of lower-tail probabilities, at most 0. They broadcast against the parameters.
    theta1, theta2, out

    Returns
    -------
    float or ndarray
        The quantile, or NaN for an invalid parameter.

    Examples
    --------
    >>> print(f"{ilogcdf(-1000, 2, 6):.3e}")
    4.007e-06
    """
    return apply(ufuncs.pig_ilogcdf, _NAMES, x, theta1, theta2, out)


def ilogsf(x: ArrayLike, theta1: ArrayLike, theta2: ArrayLike, *, out: Floats | None = None) -> Any:
    """The point whose `logsf` is `x`, under PIG(theta1, theta2).

    Parameters
    ----------
    x : array_like
        Logs of upper-tail probabilities, at most 0. They broadcast against the parameters.
    theta1, theta2, out

    Returns
    -------
    float or ndarray
        The quantile, or NaN for an invalid parameter.

    Examples
    --------
    >>> round(float(ilogsf(-1000, 2, 6)), 6)
    0.999964
    """
    return apply(ufuncs.pig_ilogsf, _NAMES, x, theta1, theta2, out)


def b_integral(
    x: ArrayLike, theta1: ArrayLike, theta2: ArrayLike, *, out: Floats | None = None
) -> Any:
    """The weight of the MM algorithms: the mean of 1/S, for the latent S = Y1 + Y2, given X = x.

    It equals K2(z)/(z K1(z)), with z^2 = theta1^2/x + theta2^2/(1 - x), and is 0 outside (0, 1).
    K1 and K2 are modified Bessel functions of the second kind.

    Parameters
    ----------
    x, theta1, theta2, out

    Returns
    -------
    float or ndarray
        The conditional mean of 1/S, or NaN for an invalid parameter.

    Examples
    --------
    >>> round(float(b_integral(0.3, 1.3, 0.4)), 12)
    0.688038111379
    """
    return apply(ufuncs.pig_b_integral, _NAMES, x, theta1, theta2, out)


def theta(eta: ArrayLike, phi: ArrayLike) -> tuple[Any, Any]:
    """Convert a mean `eta` and a precision `phi` to the pair (theta1, theta2).

    Parameters
    ----------
    eta : array_like
        The mean, strictly between 0 and 1.
    phi : array_like
        The precision, positive and finite. It broadcasts against `eta`.

    Returns
    -------
    theta1 : float or ndarray
        ``eta * phi``, or NaN where either argument is invalid.
    theta2 : float or ndarray
        ``(1 - eta) * phi``, or NaN in the same places.

    Examples
    --------
    >>> theta1, theta2 = theta(0.25, 8)
    >>> print(theta1, theta2)
    2.0 6.0
    """
    mean, precision = operands_of({"eta": eta, "phi": phi})
    valid = (mean > 0) & (mean < 1) & (precision > 0) & (precision < np.inf)
    with np.errstate(invalid="ignore", over="ignore"):
        # valid/valid is 1 or NaN. Unlike np.where, it keeps a pandas or xarray container.
        precision = precision * np.divide(valid, valid, dtype=float)
        return mean * precision, (1 - mean) * precision


def rvs(
    theta1: ArrayLike,
    theta2: ArrayLike,
    size: Size = None,
    *,
    low: ArrayLike = 0,
    high: ArrayLike = 1,
    rng: Seed = None,
    out: Floats | None = None,
    workers: int = 1,
) -> Any:
    """Draw PIG variates, all strictly between 0 and 1.

    Parameters
    ----------
    theta1, theta2 : array_like
        Positive parameters; see `theta` for a mean and a precision. They broadcast against `size`.
    size
    low, high : array_like
        Truncate the law to this range, however narrow or far out. They broadcast too.
    rng, out, workers

    Returns
    -------
    float or ndarray
        The draws, written in `out` if that is given.

    See Also
    --------
    pigcore.inflated.rvs : Draws that can be exactly 0 or 1.
    pigcore.multivariate.rvs : Draws of compositions.

    References
    ----------
    Yun Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".

    Michael, Schucany and Haas, "Generating random variates using transformations with multiple
    roots".

    Examples
    --------
    >>> rvs(2.0, [1.0, 5.0, 25.0], size=(4, 3), rng=1).shape
    (4, 3)
    """
    return _SAMPLER((theta1, theta2, low, high), size, rng, out, workers)


def distribution(theta1: ArrayLike, theta2: ArrayLike) -> Any:
    """A frozen SciPy distribution on these kernels, with moments, entropy and sampling.

    It can be pickled, and works wherever SciPy takes one: `kstest`, `probplot` and the like.

    Parameters
    ----------
    theta1, theta2

    Returns
    -------
    frozen SciPy distribution
        The law PIG(theta1, theta2).

    Examples
    --------
    >>> law = distribution(2.0, 6.0)
    >>> print(law.mean(), law.var().round(5))
    0.25 0.01743
    """
    from pigcore.pig import _scipy_law

    parameters = _check_parameters(theta1, theta2).values()
    return _scipy_law.pig(*(value.astype(float)[()] for value in parameters))


def _check_parameters(theta1: ArrayLike, theta2: ArrayLike) -> dict[str, Floats]:
    (theta1, theta2), _ = align({"theta1": theta1, "theta2": theta2})
    return {
        "theta1": check.positive(theta1, "theta1", allow_float32=True),
        "theta2": check.positive(theta2, "theta2", allow_float32=True),
    }


def _check_truncated(theta1: Any, theta2: Any, low: Any, high: Any) -> dict[str, Floats]:
    (theta1, theta2, low, high), _ = align(
        {"theta1": theta1, "theta2": theta2, "low": low, "high": high}
    )
    return _check_parameters(theta1, theta2) | check_range(low, high, 1)


_SAMPLER = sampler("pig", _check_truncated)
