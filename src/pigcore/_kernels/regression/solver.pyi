from typing import Any

from pigcore._common.types import Floats, Ints
from pigcore._kernels.regression.newton import Climber

class Solver(Climber):
    def fit(self, y: Floats, starts: Floats, unit: Floats, multistart: bool) -> Any: ...
    def climb_from_each(self, y: Floats, starts: Floats, unit: Floats, pins: Ints) -> Any: ...
