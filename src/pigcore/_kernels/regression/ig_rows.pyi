from pigcore._common.types import Floats
from pigcore._kernels.regression.columns import PackedColumns

class DevianceSums:
    deviance: float
    curvature: float
    log_terms: float
    largest: float

class FittedRows(DevianceSums):
    deviances: Floats
    curvatures: Floats
    def __init__(
        self,
        link: str,
        shape_power: float,
        y: Floats,
        weights: Floats | None,
        frequencies: Floats | None,
        linear: Floats,
    ) -> None: ...

def ray_heights(
    shape_power: float,
    y: Floats,
    weights: Floats | None,
    frequencies: Floats | None,
    columns: PackedColumns,
    rays: Floats,
) -> tuple[Floats, Floats]: ...
