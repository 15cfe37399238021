from enum import IntEnum

from pigcore._types import Floats, Key

LINKS: tuple[str, ...]

class Record(IntEnum):
    LOGLIK = 0
    N_ITER = 1
    CONVERGED = 2
    COEFFICIENTS = 3

class Solver:
    def __init__(
        self,
        link: str,
        shape_power: float,
        least_squares: bool,
        columns: Floats,
        n_mean: int,
        n: int,
        weights: Floats | None,
        offset: Floats | None,
        level: Floats,
        count: float,
        use_mm: bool,
        max_iter: int,
    ) -> None: ...
    def fit_rows(
        self, y: Floats, starts: Floats, rays: Floats | None, thorough: bool, records: Floats
    ) -> None: ...
    def derivatives(
        self, y: Floats, point: Floats, score: Floats, information: Floats
    ) -> float: ...

def draw_rows(
    is_ig: bool, key: Key, start: int, first: Floats, second: Floats, out: Floats
) -> None: ...
