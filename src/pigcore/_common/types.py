"""Names for the types that recur in signatures."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Key: TypeAlias = NDArray[np.uint64]

#: A Python scalar for one sample, and an array for a batch of them.
Batched: TypeAlias = Any

# The public fields of results use these types in place of `Batched`. Whether a field is a scalar or
# an array depends on the shape of the data, which a type checker cannot see. A union would make it
# refuse both `round(fit.mu)` and `fit.mu[0]`, so it is shown a class that has the members of both.
if TYPE_CHECKING:

    class FloatOrArray(float, Floats): ...  # type: ignore[misc]

    class IntOrArray(int, Ints): ...  # type: ignore[misc]

    class BoolOrArray(bool, NDArray[np.bool]): ...  # type: ignore[misc]

    class StrOrArray(str, NDArray[np.str_]): ...  # type: ignore[misc]

    class ArrayOrSeries(Floats):
        def __getitem__(self, key: Any) -> Any: ...
        def __getattr__(self, name: str) -> Any: ...

else:
    FloatOrArray, IntOrArray = float | Floats, int | Ints
    BoolOrArray, StrOrArray = bool | NDArray[np.bool], str | NDArray[np.str_]
    ArrayOrSeries = Any

#: The default of a field that pigcore always fills. Code that builds the result itself, and was
#: written before the field existed, may leave it out.
UNSET: Any = None

Alternative: TypeAlias = Literal["two-sided", "less", "greater"]
ALTERNATIVES = get_args(Alternative)
Errors: TypeAlias = Literal["raise", "coerce"]
NanPolicy: TypeAlias = Literal["raise", "omit"]
FilePath: TypeAlias = str | os.PathLike[str]
Seed: TypeAlias = (
    "int | Sequence[int] | np.random.SeedSequence | np.random.BitGenerator | np.random.Generator"
    " | None"
)
Size: TypeAlias = int | Sequence[int] | None
Shape: TypeAlias = tuple[int, ...]

#: For each axis, its labels and its xarray dimension. Either may be None.
Axes: TypeAlias = tuple[tuple[Any, Any], ...]
