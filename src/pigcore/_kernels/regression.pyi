from enum import IntEnum

from pigcore._common.types import Floats

class Record(IntEnum):
    LOGLIK = ...
    N_ITER = ...
    CONVERGED = ...
    COEFFICIENTS = ...

class Solver:
    def __init__(
        self,
        family: str,
        link: str,
        shape_power: float,
        least_squares: bool,
        columns: Floats,
        n_mean: int,
        n: int,
        weights: Floats | None,
        offset: Floats | None,
        unit_tau: Floats,
        nobs: float,
        use_mm: bool,
        max_iter: int,
    ) -> None: ...
    def fit_rows(
        self, y: Floats, starts: Floats, rays: Floats | None, multistart: bool, records: Floats
    ) -> None: ...
    def derivatives(
        self, y: Floats, point: Floats, score: Floats, information: Floats
    ) -> float: ...
