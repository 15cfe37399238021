from typing import Any

from pigcore._common.types import Floats, Key

def draw_mixed(
    key: Key,
    start: int,
    out: Floats,
    *,
    link: str,
    lam: float,
    fixed_part: Floats,
    loadings: Floats,
    places: Any,
    n_effects: int,
) -> bool: ...
