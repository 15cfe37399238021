"""The base of the two laws' SciPy distributions."""

from typing import Any

import numpy as np
from scipy import special, stats

from pigcore._common.containers import as_floats
from pigcore._common.sampling import sampler
from pigcore._common.types import Floats
from pigcore._kernels import ufuncs


def scaled_expn(order: int, z: Floats) -> Floats:
    """exp(z) E_order(z), by its asymptotic series where exp(z) would overflow."""
    low, high = np.minimum(z, 500), np.maximum(z, 500)
    series = np.ones_like(high)
    for k in range(order + 9, order - 1, -1):
        series = 1 - k / high * series
    return np.where(z < 500, np.exp(low) * special.expn(order, low), series / high)


class KernelLaw(stats.rv_continuous):
    """Hands SciPy's methods to the kernels whose names start with the law's.

    `stats.make_distribution` passes the parameters by name, and `rv_continuous` by position. Raw
    moments are `_mom1_sc`: given `_munp`, the former would find the variance by subtracting them.
    """

    law: str
    may_be_infinite: tuple[str, ...] = ()

    def __init_subclass__(cls) -> None:
        for name in ("pdf", "logpdf", "cdf", "sf", "logcdf", "logsf", "ppf", "isf"):
            setattr(cls, f"_{name}", _method(getattr(ufuncs, f"{cls.law}_{name}")))

    def _parameters(self, shapes: tuple[Any, ...], named: dict[str, Any]) -> dict[str, Floats]:
        names = self.shapes.split(", ")
        values = shapes or [named[name] for name in names]
        return {name: np.asarray(v, dtype=float) for name, v in zip(names, values, strict=True)}

    def _shape_info(self) -> list[Any]:
        from scipy.stats._distn_infrastructure import _ShapeInfo

        return [
            _ShapeInfo(name, False, (0, np.inf), (False, name in self.may_be_infinite))
            for name in self.shapes.split(", ")
        ]

    def _rvs(
        self, *shapes: Floats, size: Any = None, random_state: Any = None, **named: Any
    ) -> Any:
        if isinstance(random_state, np.random.RandomState):
            random_state = random_state.randint(2**32, size=4, dtype=np.uint32)
        parameters = self._parameters(shapes, named)
        draw = sampler(self.law, lambda *_: {k: as_floats(v, k) for k, v in parameters.items()})
        first, second = parameters.values()
        return draw(first, second, size, random_state, None, 1)


def _method(ufunc: np.ufunc) -> Any:
    def method(self: KernelLaw, x: Floats, *shapes: Floats, **named: Floats) -> Floats:
        return ufunc(np.asarray(x, dtype=float), *self._parameters(shapes, named).values())

    return method
