from enum import IntFlag

from pigcore._common.types import Floats, Ints, Key

class Draws(IntFlag):
    MEAN = ...
    LAM = ...
    STUDENTIZED = ...
    MOMENTS = ...

def summarise(x: Floats, sizes: Ints, logs: bool, out: Floats) -> None: ...
def bootstrap(
    draws: int,
    sizes: Ints,
    cv2s: Floats,
    key: Key,
    first_row: int,
    total: int,
    lower: int,
    upper: int,
    out: Floats,
) -> None: ...
def contrast_tails(pivots: Floats, difference: bool, nulls: Floats, out: Floats) -> None: ...
def contrast_quantiles(pivots: Floats, difference: bool, targets: Floats, out: Floats) -> None: ...
def simulate_contrast(
    pivots: Floats,
    difference: bool,
    nulls: Floats,
    key: Key,
    first_row: int,
    total: int,
    rank: int,
    ends: Floats,
    hits: Floats,
) -> None: ...
def modified_roots(
    sizes: Floats, cv2s: Floats, log_nulls: Floats, z: float, out: Floats
) -> None: ...
