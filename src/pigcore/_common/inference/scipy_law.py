"""The base class of the SciPy distributions for the IG and PIG laws."""

from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import stats

from pigcore._common.containers import as_floats
from pigcore._common.inference import scipy_fit
from pigcore._common.input.sampling import sampler
from pigcore._common.types import Floats
from pigcore._common.validation import least_positive
from pigcore._kernels.distributions import ufuncs


class Mean(np.ndarray):
    """An array of means that also supplies the law's central moments to SciPy.

    The random variables of `stats.make_distribution` take raw moments from `_munp`, or the variance
    from `_stats`, but never both. Given `_munp`, they find central moments by re-centring the raw
    ones on the mean, which loses digits to cancellation in a narrow law. That calculation starts by
    broadcasting (0, mean, *moments). This class intercepts the call, and returns zeros and the
    central moment, which the re-centring then leaves unchanged. If SciPy stopped making that call,
    it would only fall back on the subtraction.
    """

    central: Callable[[int], Floats] | None = None

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        is_recentring = function is np.broadcast_arrays and len(args) > 4
        if is_recentring and self.central and type(args[1]) is type(args[3]) is Mean:
            args = (*[0.0] * (len(args) - 1), self.central(len(args) - 3))
        return super().__array_function__(function, types, args, kwargs)


def positive_shapes(law: Any, may_be_infinite: tuple[str, ...] = ()) -> list[Any]:
    """What `stats.fit` and `stats.make_distribution` need to know of the parameters."""
    return [
        SimpleNamespace(
            name=name,
            integrality=False,
            endpoints=(0, np.inf),
            inclusive=(False, name in may_be_infinite),
            domain=[least_positive(), np.inf],
        )
        for name in law.shapes.split(", ")
    ]


class KernelLaw(stats.rv_continuous):
    """A SciPy distribution whose methods call the compiled ufuncs named ``{law}_pdf`` and so on.

    `stats.make_distribution` passes the parameters by name, and `rv_continuous` by position. Every
    method here is one that SciPy documents for subclasses, except `_shape_info`.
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
        return positive_shapes(self, self.may_be_infinite)

    def _moment(self, order: int, first: Floats, second: Floats, *, central: bool) -> Floats:
        raise NotImplementedError

    def _munp(self, n: Any, *shapes: Floats, **named: Floats) -> Floats:
        first, second = self._parameters(shapes, named).values()
        with np.errstate(all="ignore"):
            moment = np.asarray(self._moment(int(n), first, second, central=False))
        if n == 1 and named:
            moment = moment.view(Mean)
            moment.central = partial(self._moment, first=first, second=second, central=True)
        return moment

    def _estimate(self, z: Floats) -> tuple[Floats, Floats]:
        """The maximum-likelihood estimates for each row of `z`."""
        raise NotImplementedError

    def fit(self, data: Any, *args: Any, **kwds: Any) -> tuple[float, ...]:
        """As SciPy's, but from this library's estimators, so that the units do not matter."""
        return scipy_fit.fit(self, super().fit, data, args, kwds)

    def _rvs(
        self, *shapes: Floats, size: Any = None, random_state: Any = None, **named: Any
    ) -> Any:
        if isinstance(random_state, np.random.RandomState):
            random_state = random_state.randint(2**32, size=4, dtype=np.uint32)
        parameters = self._parameters(shapes, named)
        draw = sampler(self.law, lambda *_: {k: as_floats(v, k) for k, v in parameters.items()})
        return draw(tuple(parameters.values()), size, random_state, None, 1)


def _method(ufunc: np.ufunc) -> Any:
    def method(self: KernelLaw, x: Floats, *shapes: Floats, **named: Floats) -> Floats:
        return ufunc(np.asarray(x, dtype=float), *self._parameters(shapes, named).values())

    return method
