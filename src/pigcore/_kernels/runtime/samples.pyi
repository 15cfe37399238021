from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from pigcore._common.types import Batched, Floats, Shape

T = TypeVar("T")

class Samples:
    values: Floats
    sizes: Batched
    shape: Shape
    length: int
    axes: Any
    invalid: Batched
    starts: Any
    lengths: Any
    def __init__(
        self, values: Floats, sizes: Batched, starts: Any = None, lengths: Any = None
    ) -> None: ...

def is_readable(value: Any, allow_float32: bool) -> bool: ...
def all_between(value: Batched, low: float, high: float) -> bool: ...
def checked_samples(
    values: Floats, low: float, high: float, least: int, omit: bool
) -> Samples | None: ...
def unchecked_samples(
    values: Floats, low: float, high: float, least: int, check: Callable[[], object]
) -> Samples | None: ...
def usable_sizes(samples: Samples, low: float, high: float, least: int) -> Any: ...

RESULT_FIELDS: dict[type, tuple[str, ...]]

def freeze(values: Iterable[Any]) -> None: ...
def make_result(cls: type[T], axes: Any, outputs: Any = None, /, **fields: Any) -> T: ...
