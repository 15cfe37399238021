"""Names for the types that recur in signatures."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Key: TypeAlias = NDArray[np.uint64]

#: A Python scalar for one sample, and an array for a batch of them.
Batched: TypeAlias = Any

Errors: TypeAlias = Literal["raise", "coerce"]
NanPolicy: TypeAlias = Literal["raise", "omit"]
Seed: TypeAlias = (
    "int | Sequence[int] | np.random.SeedSequence | np.random.BitGenerator | np.random.Generator"
    " | None"
)
Size: TypeAlias = int | Sequence[int] | None
Shape: TypeAlias = tuple[int, ...]

#: For each axis, its labels and its xarray dimension. Either may be None.
Axes: TypeAlias = tuple[tuple[Any, Any], ...]
