"""The families' parameters, and how the kernels' fits translate into them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Self, get_args

import numpy as np

from pigcore import _validation as check
from pigcore import betag
from pigcore._types import Batched, Floats

Family = Literal[
    "weibull", "frechet", "kumaraswamy", "dagum", "loglogistic", "gamma", "lognormal", "ig"
]
FAMILIES: tuple[Family, ...] = get_args(Family)

PARAMETER_NAMES = {
    "weibull": ("shape", "scale"),
    "frechet": ("shape", "scale"),
    "kumaraswamy": ("alpha", "beta"),
    "dagum": ("a", "scale", "shape"),
    "loglogistic": ("scale", "shape"),
    "gamma": ("shape", "scale"),
    "lognormal": ("mu", "sigma"),
    "ig": ("mu", "lam"),
    "power": ("shape", "scale"),
}


def read_families(families: Any) -> list[Family]:
    """One name or several, without repeats."""
    is_one = isinstance(families, str) or not np.iterable(families)
    names = [families] if is_one else list(families)
    if not names:
        raise ValueError("families must name a family, but it is empty. Leave it out for all.")
    for name in names:
        check.choice(name, "Each of families", FAMILIES)
    return list(dict.fromkeys(names))


class Parameters(tuple[Batched, ...]):
    """A tuple of estimates that also knows their `names`: ``params["scale"]``, ``dict(params)``."""

    _names: tuple[str, ...]

    def __new__(cls, named: Mapping[str, Batched]) -> Self:
        self = super().__new__(cls, named.values())
        self._names = tuple(named)
        for value in self:
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(zip(self._names, self, strict=True)),)

    @property
    def names(self) -> tuple[str, ...]:
        return self._names

    def keys(self) -> Iterable[str]:
        return self._names

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str) and key not in self._names:
            raise KeyError(f"The parameters are {', '.join(self._names)}; there is no {key!r}.")
        return super().__getitem__(self._names.index(key) if isinstance(key, str) else key)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Parameters):
            return super().__eq__(other)
        return self._names == other._names and np.array_equal(self, other, equal_nan=True)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__

    def __repr__(self) -> str:
        style: Any = {"float_kind": "{:.6g}".format}
        texts = (
            np.array2string(np.asarray(value), formatter=style, threshold=6, edgeitems=2)
            for value in self
        )
        return ", ".join(f"{name}={text}" for name, text in zip(self._names, texts, strict=True))


def parameters_of(law: str, fits: Any, units: Floats) -> dict[str, Floats]:
    """Name the estimates in some kernel fits of log(x/units). They may overflow."""
    shape, slope, location = fits["shape"], fits["slope"], fits["location"]
    with np.errstate(all="ignore"):
        log_scale = np.log(units) + location
        scale = np.where(np.abs(location) < 700, units * np.exp(location), np.exp(log_scale))
        values = {
            "kumaraswamy": (slope, shape),
            "dagum": (shape, scale, slope),
            "loglogistic": (scale, slope),
            "gamma": (shape, scale / shape),
            "lognormal": (log_scale, 1 / slope),
            "ig": (scale, scale * shape),
        }.get(law, (slope, scale))
    return dict(zip(PARAMETER_NAMES[law], values, strict=True))


def mellin_law(law: str, params: Sequence[Any]) -> Any:
    """The law as `betag` has it, which for the two with an upper end puts that at 1."""
    if law == "dagum":
        return betag.BetaLogLogistic(params[0], 1, *params[1:])
    if law == "power":
        return betag.BetaKumaraswamy(1, 1, params[0], 1)
    classical = {"gamma": betag.Gamma, "lognormal": betag.Lognormal, "ig": betag.InverseGaussian}
    if law in classical:
        return classical[law](*params)
    baselines = {
        "weibull": betag.BetaWeibull,
        "frechet": betag.BetaFrechet,
        "kumaraswamy": betag.BetaKumaraswamy,
        "loglogistic": betag.BetaLogLogistic,
    }
    return baselines[law](1, 1, *params)


def scipy_law(law: str, params: Parameters, upper: Batched) -> Any:
    from scipy import stats

    from pigcore import ig

    if law == "ig":
        return ig.distribution(*params)
    if law == "kumaraswamy":
        from pigcore.logcumulants._kumaraswamy import kumaraswamy

        return kumaraswamy(*params, scale=upper)
    if law == "lognormal":
        return stats.lognorm(params["sigma"], scale=np.exp(params["mu"]))
    if law == "dagum":
        return stats.burr(params["shape"], params["a"], scale=params["scale"])
    generator = {
        "weibull": stats.weibull_min,
        "frechet": stats.invweibull,
        "loglogistic": stats.fisk,
        "gamma": stats.gamma,
        "power": stats.powerlaw,
    }[law]
    return generator(params["shape"], scale=params["scale"])
