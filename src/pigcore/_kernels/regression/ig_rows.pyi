from pigcore._common.types import Floats
from pigcore._kernels.regression.columns import PackedColumns

class FittedRows:
    deviances: Floats
    def __init__(
        self, link: str, shape_power: float, y: Floats, weights: Floats | None, linear: Floats
    ) -> None: ...
    @property
    def deviance(self) -> float: ...
    @property
    def log_terms(self) -> float: ...
    def suspicions(self, leverages: Floats, is_weighted: bool, threshold: float) -> Floats: ...

def ray_heights(
    shape_power: float, y: Floats, weights: Floats | None, columns: PackedColumns, rays: Floats
) -> tuple[Floats, Floats]: ...
