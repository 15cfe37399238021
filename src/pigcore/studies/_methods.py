"""The interval methods of a coverage study: ours by name, and the user's own functions."""

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import as_floats
from pigcore._common.docstrings import parameters
from pigcore._common.types import Floats
from pigcore._common.warnings import simulating
from pigcore.studies._engine import PARAMETERS as RUN_PARAMETERS
from pigcore.studies._grid import Setting, levels

Method: TypeAlias = str | Callable[..., Any]
Methods: TypeAlias = Method | Sequence[Method] | Mapping[str, Method]

PARAMETERS = RUN_PARAMETERS | parameters("""
    n_resamples : int or sequence of int
        The resamples behind each bootstrap interval. A sequence gives a row for each number, all
        on the same samples.
""")


@dataclass(frozen=True)
class OwnMethod:
    """A user's function from a batch to two ends, and the study's keywords that it takes."""

    name: str
    function: Callable[..., Any]
    keywords: frozenset[str]

    def __call__(
        self, samples: Sequence[Floats], labels: Setting, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """`samples` have a replicate in each row, and the function gets copies of the transposes.

        Its generator is spawned, so that its draws do not change those of the other methods.
        """
        options = {
            name: value
            for name, value in labels.items()
            if name in self.keywords and value is not None
        }
        if "rng" in self.keywords:
            options["rng"] = rng.spawn(1)[0]
        with simulating():
            returned = self.function(*(x.T.copy() for x in samples), **options)
        size, rule = len(samples[0]), f"The method {self.name!r} must return two ends"
        try:
            ends = (returned.low, returned.high) if hasattr(returned, "low") else tuple(returned)
        except TypeError:
            raise TypeError(f"{rule}, low and high, but it returned {returned!r:.60}.") from None
        shapes = list(map(np.shape, ends))
        if len(ends) != 2 or not set(shapes) <= {(), (size,)} or (size > 1 and not any(shapes)):
            raise ValueError(
                f"{rule} of shape ({size},), but it returned shapes {shapes!r:.60}. Each "
                "sample is a column of its batch: reduce along axis 0."
            )
        low, high = (
            np.broadcast_to(as_floats(end, f"An end of {self.name!r}"), size) for end in ends
        )
        if (is_swapped := low > high).any():
            raise ValueError(
                f"{rule}, the lower first, but {is_swapped.sum()} of {size} are reversed."
            )
        return low, high


def _name_of(function: Any) -> str:
    if isinstance(function, partial):
        return _name_of(function.func)
    return str(getattr(function, "__name__", type(function).__name__))


def _own_method(name: str, function: Any, varied: Mapping[str, list[Any]]) -> OwnMethod:
    try:
        declared = inspect.signature(function).parameters
    except (TypeError, ValueError):  # A compiled function may have no signature.
        declared = {}  # type: ignore[assignment]
    takes_any = any(item.kind is item.VAR_KEYWORD for item in declared.values())
    offered = {*varied, "n_resamples", "rng"} - set(getattr(function, "keywords", ()))
    keywords = frozenset(offered if takes_any else offered & declared.keys())
    for key, values in varied.items():
        if len(values) > 1 and key not in keywords:
            raise ValueError(
                f"{key} must be one value for the method {name!r}, which has no free argument of "
                f"that name, but it is {values}. Pass {key}={values[0]!r}, or add the argument."
            )
    return OwnMethod(name, function, keywords)


def read_methods(
    method: Methods, ours: Collection[str], **varied: list[Any]
) -> tuple[list[str], dict[str, OwnMethod]]:
    """The names of all the methods, and the user's own by name.

    `varied` has the values of the study's arguments that say which interval is wanted.
    """
    names: list[str] = []
    own: dict[str, OwnMethod] = {}
    for item in levels(method, "method"):
        for name, each in item.items() if isinstance(item, Mapping) else [(None, item)]:
            if callable(each):
                name = _name_of(each) if name is None else str(name)
            else:
                check.choice(each, "method", ours)
                if name not in (None, each):
                    raise ValueError(
                        f"method may rename only a function, but {name!r} is {each!r}."
                    )
                name = each
            if name in own or (callable(each) and name in names):
                raise ValueError(
                    f"method must have distinct names, but {name!r} occurs twice. Name a function "
                    'in a dictionary, as in ["exact", {"mine": function}].'
                )
            names.append(name)
            if callable(each):
                own[name] = _own_method(name, each, varied)
    levels(names, "method")  # An empty dictionary names none.
    return names, own


def resample_counts(n_resamples: Any, confidence_levels: list[float], *, used: bool) -> list[int]:
    level = max(confidence_levels) if used else None
    return [check.resamples(n, confidence_level=level) for n in levels(n_resamples, "n_resamples")]


def with_resamples(
    intervals: list[Setting], counts: Sequence[int | None], resampled: Collection[str]
) -> list[Setting]:
    """Give each interval of a `resampled` method a row for each count, and the others None."""
    return [
        labels | {"n_resamples": count}
        for labels in intervals
        for count in (counts if labels["method"] in resampled else [None])
    ]


def resampling(ours: Collection[str], own: Mapping[str, OwnMethod]) -> set[str]:
    """The names of the methods that resample, given `ours` that do."""
    return {*ours} - own.keys() | {name for name in own if "n_resamples" in own[name].keywords}


def identities(names: list[str], own: Mapping[str, OwnMethod]) -> list[Any]:
    """The methods as a store compares them."""
    return [{name: own[name].function} if name in own else name for name in names]
