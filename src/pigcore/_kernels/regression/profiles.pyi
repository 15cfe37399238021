from collections.abc import Callable

def profile_end(
    root_at: Callable[[float], float], cutoff: float, first: float, farthest: float
) -> float: ...
