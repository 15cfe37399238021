"""The result of fitting a lifetime family: its estimates, standard errors and fitted law."""

import math
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.output.results import Private, Result, private, result, unwrap_scalar
from pigcore._common.types import BoolOrArray, FloatOrArray, Floats, IntOrArray, StrOrArray
from pigcore._kernels.lifetimes import families as kernels
from pigcore.lifetimes._families import LAWS, Family, KernelForm
from pigcore.lifetimes._parameters import Parameters


@result
class FitResult(Result):
    """A fitted law. For a batch, each field but `family` and each parameter is an array.

    Attributes
    ----------
    family : str
        The family that was fitted.
    law, boundary
        The law that came out, and whether that is a limit of the family and not a member. Dagum's
        limits are ``"frechet"`` and ``"power"``, and Kumaraswamy's is ``"weibull"``. With
        censored data IG's is ``"levy"``, which has ``mu = inf``. With late entry a fit may
        also run to an edge where there is no law at all; it has then not `converged`.
    params : Parameters
        The estimates for `law`, as a tuple that also takes their names. In a batch they are the
        family's and those of any limit reached, with NaN where a sample's law lacks one.
    se, cov
        The standard errors of `params` and their covariance, from the observed information. They
        are NaN for an infinite mean, and for the upper end (`scale`) of a "power" law when an
        observation fixes it.
    upper
        The upper bound of a Kumaraswamy law; None for the others.
    loglik, aic, nobs
        The maximised log-likelihood, Akaike's criterion, and the observations used. `aic` counts
        the family's parameters, even at a limit.
    converged
        Whether the maximum was found, with estimates that a double can hold.
    """

    family: str
    law: StrOrArray
    params: Parameters
    upper: FloatOrArray | None
    loglik: FloatOrArray
    aic: FloatOrArray
    nobs: IntOrArray
    converged: BoolOrArray
    boundary: BoolOrArray
    #: The four fields of `KernelForm`, and then the errors of log shape, log slope and log scale,
    #: as `Family.errors` takes them. A pickle from an older release lacks them.
    _kernel_fit: Private[Any] = private(compare=False)

    def _errors(self) -> Floats:
        """A square root R of the covariance of `params`, which is R R'.

        A parameter's row gives its error as a combination of three independent standard normal
        variates.
        """
        found = np.full((*np.shape(self.law), len(self.params), 3), np.nan)
        names = np.unique(self.law).tolist() if np.any(self.boundary) else [self.family]
        for name in names if self._kernel_fit else ():
            rows = (np.asarray(self.law) == name) & self.converged
            *form, errors = (np.asarray(values)[rows] for values in self._kernel_fit)
            places = [self.params.names.index(key) for key in LAWS[name].names]
            block = found[rows]
            block[:, places] = LAWS[name].errors(KernelForm(*form), errors)
            found[rows] = block
        return found

    @property
    def se(self) -> Parameters:
        """The standard error of each of `params`."""
        if self.converged is True and self.boundary is False and self._kernel_fit:
            return self._lone_se()
        errors = np.moveaxis(np.hypot.reduce(self._errors(), axis=-1), -1, 0)
        return Parameters(dict(zip(self.params.names, map(unwrap_scalar, errors), strict=True)))

    def _lone_se(self) -> Parameters:
        """For one ordinary fit, arrays would take longer than the fit did."""
        law, errors = LAWS[self.family], {}
        relative = law.powers.dot(self._kernel_fit[-1]).tolist()
        for name, value, own in zip(law.names, self.params, relative, strict=True):
            errors[name] = math.hypot(*own) * (1 if name in law.any_sign else value)
        return Parameters(errors)

    @property
    def cov(self) -> Floats:
        """The covariance of `params`, on the last two axes."""
        errors = self._errors()
        with np.errstate(over="ignore", invalid="ignore"):
            return errors @ errors.mT

    def _shown(self) -> dict[str, Any]:
        return {"family": None, "law": None, "params": None, "se": self.se} | super()._shown()

    def _columns(self) -> dict[str, Any]:
        columns = self._shown()
        errors = {f"{name}_se": value for name, value in dict(columns.pop("se")).items()}
        return {"family": None, "law": None, **columns.pop("params"), **columns, **errors}

    def distribution(self) -> Any:
        """The fitted law as a frozen SciPy distribution, for its density, quantiles or draws.

        Returns
        -------
        frozen scipy.stats distribution
            For a batch its parameters are arrays, and the samples must share one kind of `law`.
        """
        laws = np.unique(self.law).tolist() or [self.family]
        if len({LAWS[name].scipy_law for name in laws}) > 1:
            raise ValueError(
                f"A batch must have one law to make a distribution, but it has {', '.join(laws)}. "
                "Fit the samples at a limit apart from the rest: see `boundary`."
            )
        law = LAWS[laws[0]]
        return law.scipy_law(*self._arguments(law))

    def log_cumulants(self, order: int = 3) -> Floats:
        """The fitted law's log-cumulants, to compare with those of `logcumulants.sample`.

        Parameters
        ----------
        order : int
            The highest order, at most 6.

        Returns
        -------
        ndarray
            The cumulants of log x from order 1 up, along the last axis. NaN if the fit failed.
        """
        count = check.integer(order, "order", most=kernels.MAX_ORDER)
        if self.converged is False:
            return np.full(count, np.nan)
        if type(self.law) is str:
            return self._log_cumulants(self.law, count)
        found = self._log_cumulants(self.family, count)
        at_limit = np.logical_and(self.boundary, self.converged)
        for name in np.unique(np.asarray(self.law)[at_limit]).tolist() if at_limit.any() else ():
            rows = np.asarray(self.law) == name
            found[rows] = self._log_cumulants(name, count)[rows]
        found[np.logical_not(self.converged)] = np.nan
        return found

    def _log_cumulants(self, name: str, count: int) -> Floats:
        """The log-cumulants of the law `name`, with the estimates of each sample."""
        law = LAWS[name]
        with np.errstate(all="ignore"):  # The estimates of a failed fit may be anything.
            form = law.to_kernel(*self._arguments(law))
        code = kernels.LAW_CODES[name]
        return kernels.fitted_cumulants(
            code, form.shape, form.slope, form.log_scale, parts=count
        ).cumulants

    def _arguments(self, law: Family) -> list[Any]:
        """The parameters of `law`, followed by "upper" if it takes that."""
        return [self.params[name] for name in law.names] + [self.upper] * law.takes_upper
