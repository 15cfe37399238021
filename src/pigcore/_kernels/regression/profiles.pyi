from collections.abc import Callable

from pigcore._common.types import Floats
from pigcore._kernels.regression.newton import Climber
from pigcore._kernels.regression.screens import Screen

def contour_ends(
    at: Climber, screen: Screen, y: Floats, peak: Floats, gradients: Floats, fall: float
) -> tuple[Floats, Floats, float]: ...
def profile_end(
    root_at: Callable[[float], float], cutoff: float, first: float, farthest: float
) -> float: ...
