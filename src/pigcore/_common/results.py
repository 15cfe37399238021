"""The base of every result, and the results that several procedures share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, TypeVar, dataclass_transform

import numpy as np

from pigcore._common.compatibility import restore_state
from pigcore._common.types import Batched
from pigcore._kernels.samples import freeze

T = TypeVar("T")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def result(cls: type[T]) -> type[T]:
    """Make a subclass of `Result` a frozen dataclass that keeps Result's printing and equality."""
    return dataclass(frozen=True, repr=False, eq=False)(cls)


@result
class Result:
    """Named, read-only fields that pickle, compare by value and print one to a line."""

    def __post_init__(self) -> None:
        freeze(self.__dict__.values())

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in vars(self)}  # with nothing deferred

    def __setstate__(self, state: dict[str, Any]) -> None:
        restore_state(self, state)
        Result.__post_init__(self)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            _same(getattr(self, f.name), getattr(other, f.name)) for f in fields(self) if f.compare
        )

    def __repr__(self) -> str:
        names = [f.name for f in fields(self) if f.repr and getattr(self, f.name) is not None]
        width = max(map(len, names))
        indent = "\n" + " " * (width + 4)
        lines = (f"  {n:<{width}}  " + show(getattr(self, n)).replace("\n", indent) for n in names)
        return "\n".join([type(self).__name__, *lines])


class Deferred(partial[Any]):
    """A call that stands for a field until the field is read. See `deferrable`."""


def deferrable(*names: str) -> Callable[[type[T]], type[T]]:
    """Let some seldom-read fields of a result be given as `Deferred` calls."""

    def read(name: str, self: Any) -> Any:
        value = vars(self)[name]
        if type(value) is Deferred:
            value = vars(self)[name] = value()
            freeze([value])
        return value

    def write(name: str, self: Any, value: Any) -> None:
        self.__dict__[name] = value

    def decorate(cls: type[T]) -> type[T]:
        for name in names:
            setattr(cls, name, property(partial(read, name), partial(write, name), doc=""))
        return cls

    return decorate


def unwrap_scalar(value: Any) -> Any:
    """A NumPy scalar as the Python one, and anything else as it is."""
    if type(value) is np.float64:
        return float(value)
    is_scalar = isinstance(value, (np.generic, np.ndarray)) and value.ndim == 0
    return value.item() if is_scalar and value is not np.ma.masked else value


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, tuple) and isinstance(b, tuple):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, np.ndarray | float):
        return np.array_equal(a, b, equal_nan=np.asarray(a).dtype.kind == "f")
    return bool(a == b)


def show(value: Any, edgeitems: int = 3, threshold: int = 12) -> str:
    if isinstance(value, np.ndarray):
        style: Any = {"float_kind": "{:.6g}".format}
        return np.array2string(value, formatter=style, threshold=threshold, edgeitems=edgeitems)
    return f"{value:.6g}" if isinstance(value, float) else str(value)


@result
class Interval(Result):
    """An interval from `low` to `high`, which also unpacks as that pair.

    An end may be 0 or infinite. `n_failed` counts the bootstrap refits that were left out, and is
    None for a method that refits nothing.
    """

    low: Batched
    high: Batched
    confidence_level: float
    method: str
    n_failed: Batched = None

    def __iter__(self) -> Iterator[Batched]:
        return iter((self.low, self.high))


@result
class SignificanceResult(Result):
    """A test's statistic and p-value. `df` is a pair where the reference law is F."""

    statistic: Batched
    df: Batched
    pvalue: Batched


@result
class NestedModelResult(SignificanceResult):
    """A likelihood-ratio test that some coefficients of a regression are 0.

    Attributes
    ----------
    statistic, df, pvalue
        Twice the gain in log-likelihood, the coefficients it took, and the p-value.
    llf, llnull
        The maximised log-likelihoods with and without those coefficients.
    converged
        Whether both fits did. If not, `statistic` and `pvalue` are NaN.
    n_resamples, n_failed
        For a bootstrap p-value, the replicates drawn and those whose refit failed; else None.
    """

    llf: float
    llnull: float
    converged: bool
    n_resamples: int | None
    n_failed: int | None
