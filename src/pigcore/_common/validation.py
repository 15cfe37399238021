"""Checks of input. An error names the argument, the rule, the offender and a way out."""

import math
import operator
import os
import sys
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, NoReturn

import numpy as np

from pigcore._common.containers import as_floats
from pigcore._common.types import Axes, Floats, Shape
from pigcore._kernels.runtime.samples import all_between

MAX_RESAMPLES = 10**8
#: An allocation of fewer doubles than this is allowed without checking the machine's memory.
ALWAYS_FITS = 2**24
_SUBNORMAL = 5e-324
_CHOICE_TYPES = (str, int, float, type(None))


def position(name: str, flat_index: int, shape: tuple[int, ...]) -> str:
    """Write an element's place as the user would index it: ``x[3, 17]``."""
    if not shape:
        return name
    return f"{name}[{', '.join(map(str, np.unravel_index(flat_index, shape)))}]"


def sample_label(number: int, shape: Shape, axes: Axes) -> str:
    """The labels of sample `number` of a batch, as in ``wood='oak'``.

    Only axes that have names count, such as that of grouped data. With none, the result is "".
    """
    pairs: list[tuple[Any, Any]] = []
    places = np.unravel_index(number, shape) if len(axes) == len(shape) else ()
    for (labels, name), place in zip(axes, places, strict=False):
        if name is not None and labels is not None and place < len(labels):
            label = labels[int(place)]
            pairs += zip(name, label, strict=True) if type(name) is tuple else [(name, label)]
    return ", ".join(f"{k}={repr(str(v)) if isinstance(v, str) else v}" for k, v in pairs)


def which_sample(number: int, batch: Any) -> str:
    """Name a sample in a message: ``sample [3] (wood='oak')``, or "it" if it is alone."""
    if not batch.shape:
        return "it"
    label = sample_label(number, batch.shape, batch.axes)
    return position("sample ", number, batch.shape) + (f" ({label})" if label else "")


def refuse(values: Floats, bad: Any, name: str, rule: str, advice: str) -> NoReturn:
    """Raise a ValueError about the first of the values marked `bad`."""
    first, count = int(np.argmax(bad)), np.count_nonzero(bad)
    offender = f"{position(name, first, values.shape)} is {float(values.flat[first])!r}"
    if values.size > 1:
        offender += f" ({count} of {values.size} values {'fails' if count == 1 else 'fail'})"
    raise ValueError(f"{name} must be {rule}, but {offender}. {advice}".rstrip())


def least_positive() -> float:
    """The least positive number.

    It is the least normal one while the processor treats subnormal numbers as 0, which XLA and
    libraries built with -Ofast can make it do at any time.
    """
    return _SUBNORMAL if _SUBNORMAL > 0 else sys.float_info.min


@dataclass(frozen=True)
class Domain:
    """The open interval that values must lie in, and advice that depends on those that do not."""

    low: float
    high: float
    rule: str
    advise: Callable[[Floats], str]
    #: The values at which the law has a point mass.
    atoms: tuple[float, ...] = ()

    def check(self, values: Floats, name: str) -> None:
        """Raise unless every value is inside. NaN passes, and is left to the caller."""
        bad = (values <= self.low) | (values >= self.high)
        if bad.any():
            refuse(values, bad, name, self.rule, self.advise(values[bad]))


def _advise_proportions(bad: Floats) -> str:
    if bad.min() >= 0 and 1 < bad.max() <= 100:
        return "If these are percentages, divide them by 100."
    if np.isin(bad, (0, 1)).all():
        return (
            "The PIG law puts no mass at exactly 0 or 1: use pigcore.inflated, the "
            "zero-one-inflated law. The other remedies have a price: squeezing the data with "
            "(y * (n - 1) + 0.5) / n biases the mean toward 1/2 and makes the precision depend on "
            "the squeeze, and dropping those values biases the fit toward the interior."
        )
    return "Drop or correct them: a proportion lies between 0 and 1."


REALS = Domain(-math.inf, math.inf, "finite", lambda bad: "Drop or correct them.")
PROPORTIONS = Domain(0, 1, "strictly between 0 and 1", _advise_proportions)
POSITIVE = Domain(
    0,
    math.inf,
    "positive and finite",
    lambda bad: "Drop or correct them: the law puts all its mass on finite values above zero.",
)


def closed_proportions() -> Domain:
    """The values from 0 to 1, with a point mass at each. Its open end follows `least_positive`."""
    return _closed_proportions(-least_positive())


@cache
def _closed_proportions(low: float) -> Domain:
    return Domain(low, 1 + math.ulp(1), "between 0 and 1", _advise_proportions, (0, 1))


def positive(
    value: Any, name: str, *, allow_infinite: bool = False, allow_float32: bool = False
) -> Floats:
    """A parameter, or an array of them, above zero."""
    values = as_floats(value, name, allow_float32)
    if not all_between(values, 0, math.inf):
        bad = ~(values > 0) | (np.isinf(values) & (not allow_infinite))
        if bad.any():
            rule = "positive" if allow_infinite else "positive and finite"
            refuse(values, bad, name, rule, "Pass a value above 0.")
    return values


def non_negative(value: Any, name: str) -> Floats:
    """A finite number, or an array of them, with none below zero."""
    if (bad := (values := finite(value, name)) < 0).any():
        refuse(values, bad, name, "at least 0", "Correct it.")
    return values


def finite(value: Any, name: str) -> Floats:
    """A real number, or an array of them, with none infinite or missing."""
    values = as_floats(value, name)
    if not all_between(values, -math.inf, math.inf):
        refuse(values, ~np.isfinite(values), name, "finite", "Pass real numbers.")
    return values


def probability(value: Any, name: str) -> Floats:
    """A number, or an array of them, strictly between 0 and 1."""
    values = as_floats(value, name)
    if not all_between(values, 0, 1):
        advice = "Give it as a fraction: 0.95 for 95%."
        refuse(values, ~((values > 0) & (values < 1)), name, "strictly between 0 and 1", advice)
    return values


def scalar(values: Floats, name: str) -> float:
    if values.ndim:
        raise ValueError(
            f"{name} must be a single number, but it has shape {values.shape}. "
            "Call once for each value."
        )
    return float(values)


def level(value: Any, name: str = "confidence_level") -> float:
    if type(value) is float and 0 < value < 1:
        return value
    return scalar(probability(value, name), name)


def choice(value: Any, name: str, options: Collection[Any]) -> None:
    if not (isinstance(value, _CHOICE_TYPES) and value in options):
        raise ValueError(
            f"{name} must be one of {', '.join(map(repr, options))}, but it is {value!r}."
        )


def flag(value: Any, name: str) -> bool:
    if value is not False and value is not True and not isinstance(value, np.bool_):
        choice(value, name, (False, True))
    return bool(value)


def _is_whole(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim == 0 and value.dtype.kind in "iu"
    return hasattr(value, "__index__") and not isinstance(value, bool | np.bool_)


def integer(value: Any, name: str, *, least: int = 1, most: int = 2**62) -> int:
    if type(value) is not int and not _is_whole(value):
        raise TypeError(f"{name} must be an integer, but it is {value!r}. Pass an int.")
    number = operator.index(value)
    if not least <= number <= most:
        bound = f"at least {least:,}" if number < least else f"at most {most:,}"
        raise ValueError(f"{name} must be {bound}, but it is {number:,}.")
    return number


def resamples(
    value: Any, *, confidence_level: float | None = None, alternative: str = "two-sided"
) -> int:
    """Check `n_resamples`. For an interval, it must be enough to leave a replicate in each tail."""
    count = integer(value, "n_resamples", most=MAX_RESAMPLES)
    if confidence_level is not None:
        n_tails = 2 if alternative == "two-sided" else 1
        least = math.ceil(n_tails / (1 - confidence_level) - 1 - 1e-9)
        if count < least:
            raise ValueError(
                f"n_resamples must be at least {least:,} for confidence_level={confidence_level}, "
                f"but it is {count:,}. Ask for more resamples, or a lower level."
            )
    return count


def broadcast(
    shapes: dict[str, Shape], to: Shape | None = None, rule: str = "broadcast together"
) -> Shape:
    """The shape that named arguments broadcast to, which must be `to` if that is given.

    `rule` follows "must" in the message, with ``{}`` standing for `to`.
    """
    distinct = {*shapes.values(), to or ()} - {()}
    try:
        shape = np.broadcast_shapes(*distinct) if len(distinct) > 1 else max(distinct, default=())
        if to in (None, shape):
            return shape
    except ValueError:
        pass
    join = (" and " if len(shapes) == 2 else ", ").join
    found = "their shapes are" if len(shapes) > 1 else "it has shape"
    raise ValueError(
        f"{join(shapes)} must {rule.format(to)}, but {found} {join(map(str, shapes.values()))}."
    )


def writeable(out: Floats) -> None:
    if not out.flags.writeable:
        raise ValueError("out must be writeable, but it is read-only. Pass a copy.")


def require_memory(doubles: int, name: str, advice: str = "Work in smaller pieces.") -> None:
    """Refuse an allocation of this many doubles if it exceeds the machine's memory.

    A system that overcommits would grant it, and fail only once the pages were written.
    """
    if doubles < ALWAYS_FITS:
        return
    installed = _memory_limit()
    if 8 * doubles > installed:
        raise ValueError(
            f"{name} must fit in memory, but it needs {-(-doubles // 2**27):,} GiB and this "
            f"machine has {installed // 2**30:,} GiB. {advice}"
        )


def _memory_limit() -> int:
    """The bytes installed, or fewer under `ulimit -v` or in a container."""
    limits = [2**47]  # the size of the address space, in case no other limit can be read
    if sys.platform == "win32":
        import ctypes

        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its size, then the bytes installed
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        limits.append(status[1])
    else:
        with suppress(ImportError):
            import resource

            limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
        with suppress(AttributeError, OSError, ValueError):
            limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        with suppress(OSError, ValueError), open("/sys/fs/cgroup/memory.max") as file:
            limits.append(int(file.read()))
    return min(limit for limit in limits if limit > 0)
