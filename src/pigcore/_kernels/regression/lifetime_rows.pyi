from pigcore._common.types import Floats
from pigcore._kernels.regression.newton import Climber

def row_terms(
    law: str,
    first: Floats,
    second: Floats,
    y: Floats,
    low: Floats,
    high: Floats,
    entry: Floats | None,
) -> Floats: ...
def row_bounds(
    at: Climber,
    y: Floats,
    peak: Floats,
    *,
    second_start: Floats | None,
    is_interior: bool,
    failures: float,
    columns: Floats,
    offsets: Floats,
    variance_weights: Floats,
    is_quantile: bool,
    targets: Floats,
    guesses: Floats,
    roots: tuple[float, float],
    is_modified: bool,
) -> Floats: ...
