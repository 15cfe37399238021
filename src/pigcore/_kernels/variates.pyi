from numpy.typing import ArrayLike

from pigcore._common.types import Floats, Key, Seed

BLOCK: int
IG_VARIATE_ADDRESS: int
PIG_VARIATE_ADDRESS: int

def draw_key(rng: Seed) -> Key: ...
def draw_one(law: str, rng: Seed, first: ArrayLike, second: ArrayLike) -> float: ...
def fill(law: str, key: Key, start: int, first: Floats, second: Floats, out: Floats) -> None: ...
def draw_rows(
    law: str, key: Key, start: int, first: Floats, second: Floats, out: Floats
) -> None: ...
