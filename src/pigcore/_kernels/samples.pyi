from collections.abc import Iterable
from typing import Any

from pigcore._common.types import Batched, Floats, Shape

class Samples:
    values: Floats
    sizes: Batched
    shape: Shape
    length: int
    def __init__(self, values: Floats, sizes: Batched) -> None: ...

def is_readable(value: Any, allow_float32: bool) -> bool: ...
def all_between(value: Batched, low: float, high: float) -> bool: ...
def checked_samples(
    values: Floats, low: float, high: float, least: int, omit: bool
) -> Samples | None: ...
def freeze(values: Iterable[Any]) -> None: ...
