from typing import Any

from pigcore._common.types import Floats, Ints
from pigcore._kernels.regression.newton import Climber
from pigcore._kernels.regression.screens import Screen

RIVAL_GAP: float

class FirstPeak:
    peaks: Any
    point: Floats
    screen: Any
    loglik: float
    suspicion: float
    pooled_suspicion: float
    n_iter: int
    converged: bool
    is_firm: bool

class Solver(Climber):
    def first_peak(
        self, y: Floats, starts: Floats, screen: Screen, multistart: bool, may_run_off: bool
    ) -> FirstPeak: ...
    def fit(self, y: Floats, starts: Floats, screen: Screen, multistart: bool) -> Any: ...
    def standard_errors(
        self, y: Floats, points: Floats, to_params: Floats, is_expected: bool
    ) -> Floats: ...
    def probe(self, y: Floats, peaks: Any, screen: Screen, count: int, grave: float) -> Any: ...
    def climb_from_each(self, y: Floats, starts: Floats, pins: Ints) -> Any: ...
