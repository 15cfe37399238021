"""The lifetime families, each as one record that holds all that the Python layer knows of it."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property, partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from pigcore import betag, ig
from pigcore._common import validation as check
from pigcore._common.types import Batched, Floats


class KernelForm(NamedTuple):
    """The parameters in which the kernels fit every family.

    ``(x / scale)**slope`` has the family's standard law with this `shape`. `log_scale` is
    log(scale).
    """

    shape: Batched
    slope: Batched
    scale: Batched
    log_scale: Batched


class ErrorLaw(NamedTuple):
    """The standard law of e, for a family in which ``log(x) = location + sigma * e``."""

    scipy_name: str
    #: The signs s for which E[exp(sigma e)] is the product of Gamma(1 + s sigma). The normal law
    #: has no such form, and no signs.
    signs: tuple[int, ...]
    skewness: float


#: The skewness of the largest extreme value.
GUMBEL_SKEWNESS = 1.1395470994046487


@dataclass(frozen=True)
class Family:
    """A lifetime family, or a law that is a limit of one.

    `from_kernel` converts a `KernelForm` to the public parameters, in the order of `names`.
    `to_kernel`, `scipy_law` and `sampler` take the parameters in that order.
    """

    names: tuple[str, ...]
    from_kernel: Callable[[KernelForm], tuple[Floats, ...]]
    #: The inverse of `from_kernel`. It takes "upper" last, if the family has that bound.
    to_kernel: Callable[..., KernelForm]
    #: Makes a frozen SciPy distribution. It too takes any "upper" last.
    scipy_law: Callable[..., Any]
    #: ``sampler(rng, *parameters, size)``, with any "upper" at 1. A limiting law has none.
    sampler: Callable[..., Floats] | None = None
    #: The parameters that need not be positive.
    any_sign: tuple[str, ...] = ()
    #: The parameters that are always infinite, such as the mean of the Levy law.
    infinite: tuple[str, ...] = ()
    #: What bounds the law above: the argument "upper", or one of `names`.
    upper_end: str | None = None
    #: The degrees of freedom of the log-cumulant statistic.
    df: int = 2
    #: The relative cost of a fit, for sizing thread blocks.
    cost: int = 1
    #: Its name in a sentence.
    title: str = ""
    #: Only a family that has one can be used in `lifetimes.Regression`, or on probability paper.
    error_law: ErrorLaw | None = None
    #: The grey and the style of its curve in the log-cumulant diagram, unless it fills a region.
    line: tuple[str, str] | None = None

    @cached_property
    def takes_upper(self) -> bool:
        return self.upper_end == "upper"

    @cached_property
    def powers(self) -> Floats:
        """The powers of shape, slope and scale in each parameter. One of `any_sign` is a log."""
        at_one = KernelForm(np.ones(1), np.ones(1), np.ones(1), np.zeros(1))
        return self.errors(at_one, np.eye(3)[None])[0]

    def errors(self, fit: KernelForm, logs: Floats) -> Floats:
        """Carry estimation errors from `KernelForm` to the public parameters, by the delta method.

        An error is a row of coefficients of three independent standard normal variates. For each
        fit on the first axis, `logs` has the rows of log shape, log slope and log scale, and the
        result has a row for each parameter. Complex-step differentiation gives the derivatives of
        `from_kernel` exactly.
        """
        step, (shape, slope, scale, log_scale) = 1e-20j, (values[:, None] for values in fit)
        with np.errstate(all="ignore"):
            moves = (1 + step * np.nan_to_num(logs)).swapaxes(0, 1)
            moved = KernelForm(
                shape * moves[0], slope * moves[1], scale * moves[2], log_scale + (moves[2] - 1)
            )
            found = np.stack(self.from_kernel(moved), axis=1).imag / step.imag
        for k, name in enumerate(self.names):
            is_unknown = np.isnan(logs[:, 2 if name == self.upper_end else 1]).any(axis=1)
            found[is_unknown | (name in self.infinite), k] = np.nan
        return found


def _form(scale: Batched, *, slope: Batched = 1.0, shape: Batched = 1.0) -> KernelForm:
    return KernelForm(shape, slope, scale, np.log(scale))


def _beta_g(make_law: Callable[..., Any]) -> Callable[..., Floats]:
    """The sampler of a family whose members `make_law` gives as beta-G laws."""
    return lambda rng, *arguments: make_law(*arguments[:-1]).rvs(arguments[-1], rng=rng)


def _stats(name: str) -> Callable[..., Any]:
    """A function of (shapes..., scale) that freezes the law `name` of `_scipy_laws`.

    That module is imported at the first call, because scipy.stats loads slowly.
    """
    return lambda *p: getattr(import_module("pigcore.lifetimes._scipy_laws"), name)(
        *p[:-1], scale=p[-1]
    )


FAMILY_RECORDS = {
    "weibull": Family(
        ("shape", "scale"),
        from_kernel=lambda fit: (fit.slope, fit.scale),
        to_kernel=lambda shape, scale: _form(scale, slope=shape),
        scipy_law=_stats("weibull_min"),
        sampler=_beta_g(partial(betag.BetaWeibull, 1, 1)),
        title="Weibull",
        error_law=ErrorLaw("gumbel_l", (1,), -GUMBEL_SKEWNESS),
        line=("0.1", "-"),
    ),
    "frechet": Family(
        ("shape", "scale"),
        from_kernel=lambda fit: (fit.slope, fit.scale),
        to_kernel=lambda shape, scale: _form(scale, slope=shape),
        scipy_law=_stats("invweibull"),
        sampler=_beta_g(partial(betag.BetaFrechet, 1, 1)),
        title="Fréchet",
        error_law=ErrorLaw("gumbel_r", (-1,), GUMBEL_SKEWNESS),
        line=("0.1", ":"),
    ),
    "kumaraswamy": Family(
        ("alpha", "beta"),
        from_kernel=lambda fit: (fit.slope, fit.shape),
        to_kernel=lambda alpha, beta, upper: _form(upper, slope=alpha, shape=beta),
        scipy_law=_stats("kumaraswamy"),
        sampler=_beta_g(partial(betag.BetaKumaraswamy, 1, 1)),
        upper_end="upper",
        title="Kumaraswamy",
    ),
    "dagum": Family(
        ("a", "scale", "shape"),
        from_kernel=lambda fit: (fit.shape, fit.scale, fit.slope),
        to_kernel=lambda a, scale, shape: _form(scale, slope=shape, shape=a),
        scipy_law=lambda a, scale, shape: _stats("burr")(shape, a, scale),
        sampler=_beta_g(lambda a, scale, shape: betag.BetaLogLogistic(a, 1, scale, shape)),
        cost=4,
        title="Dagum",
    ),
    "loglogistic": Family(
        ("scale", "shape"),
        from_kernel=lambda fit: (fit.scale, fit.slope),
        to_kernel=lambda scale, shape: _form(scale, slope=shape),
        scipy_law=lambda scale, shape: _stats("fisk")(shape, scale),
        sampler=_beta_g(partial(betag.BetaLogLogistic, 1, 1)),
        title="log-logistic",
        error_law=ErrorLaw("logistic", (1, -1), 0),
        line=("0.45", "-"),
    ),
    "gamma": Family(
        ("shape", "scale"),
        from_kernel=lambda fit: (fit.shape, fit.scale / fit.shape),
        to_kernel=lambda shape, scale: _form(shape * scale, shape=shape),
        scipy_law=_stats("gamma"),
        sampler=np.random.Generator.gamma,
        title="gamma",
        line=("0.1", "--"),
    ),
    "lognormal": Family(
        ("mu", "sigma"),
        from_kernel=lambda fit: (fit.log_scale, 1 / fit.slope),
        to_kernel=lambda mu, sigma: KernelForm(1.0, 1 / sigma, np.exp(mu), mu),
        scipy_law=lambda mu, sigma: _stats("lognorm")(sigma, np.exp(mu)),
        sampler=np.random.Generator.lognormal,
        any_sign=("mu",),
        df=1,
        title="lognormal",
        error_law=ErrorLaw("norm", (), 0),
        line=("0.45", "-"),
    ),
    "ig": Family(
        ("mu", "lam"),
        from_kernel=lambda fit: (fit.scale, fit.scale * fit.shape),
        to_kernel=lambda mu, lam: _form(mu, shape=lam / mu),
        # `ig.distribution` would refuse the NaN estimates of a failed fit, but its `dist` does not.
        scipy_law=lambda mu, lam: ig.distribution(1, 1).dist(mu, lam),
        sampler=lambda rng, *arguments: ig.rvs(*arguments, rng=rng),
        title="IG",
        line=("0.1", "-."),
    ),
}
FAMILIES = tuple(FAMILY_RECORDS)

#: What a fit can return: a family, or a law that is only ever the limit of one.
LAWS = FAMILY_RECORDS | {
    "power": Family(
        ("shape", "scale"),
        from_kernel=lambda fit: (fit.slope, fit.scale),
        to_kernel=lambda shape, scale: _form(scale, slope=shape),
        scipy_law=_stats("powerlaw"),
        upper_end="scale",
    ),
    "levy": Family(
        ("mu", "lam"),
        from_kernel=lambda fit: (fit.scale + math.inf, fit.scale),
        to_kernel=lambda mu, lam: _form(lam),
        scipy_law=FAMILY_RECORDS["ig"].scipy_law,
        infinite=("mu",),
    ),
}

OTHER_NAMES = {
    "inversegaussian": "ig",
    "invgauss": "ig",
    "wald": "ig",
    "expon": "exponential",
    "exp": "exponential",
}
#: How to fit the laws that a procedure may be asked for, but does not take.
ELSEWHERE = {
    "ig": (
        "For an IG regression use ig.Regression, which takes censoring too. To draw an IG fit on "
        'probability paper, pass "ig" as a fit.'
    ),
    "exponential": (
        'That is the Weibull law with shape 1, so pass "weibull". In a lifetimes.Regression, which '
        'may have an intercept alone, lr_test("sigma") tests it, and that test\'s llnull is the '
        "exponential log-likelihood."
    ),
    "pig": "For proportions, use pig.fit, pig.goodness_of_fit or pig.Regression.",
}


def check_family(name: Any, argument: str = "family", choices: Collection[str] = FAMILIES) -> None:
    """Refuse a family that is not among the `choices`, with the way to fit it if there is one."""
    if isinstance(name, str) and name not in choices:
        key = name.lower().replace("-", "").replace("_", "").replace(" ", "")
        key = OTHER_NAMES.get(key, key)
        if advice := f"Write {key!r}." if key in choices else ELSEWHERE.get(key):
            listed = ", ".join(map(repr, choices))
            raise ValueError(f"{argument} must be one of {listed}, but it is {name!r}. {advice}")
    check.choice(name, argument, choices)


def read_families(families: Any) -> list[str]:
    """Check one family's name or several, and list them without repeats. None stands for all."""
    if families is None:
        return list(FAMILIES)
    is_one = isinstance(families, str) or not np.iterable(families)
    names = [families] if is_one else list(families)
    if not names:
        raise ValueError("families must name a family, but it is empty. Leave it out for all.")
    for name in names:
        check_family(name, "Each of families")
    return list(dict.fromkeys(names))
