from collections.abc import Sequence

from pigcore._common.types import Floats
from pigcore._kernels.regression.columns import PackedColumns

class Climber:
    def __init__(
        self,
        law: str,
        link: str,
        shape_power: float,
        predictors: Sequence[tuple[PackedColumns, Floats | None, Floats | None]],
        *,
        inflation: float,
        basis_weights: Floats | None,
        unit: Floats,
        bounds: Floats | None,
        entry: Floats | None,
        frequencies: Floats | None,
        variance_weights: Floats | None,
        nobs: float,
        effective_nobs: float,
        use_mm: bool,
        max_iter: int,
    ) -> None: ...
    def derivatives(
        self, y: Floats, point: Floats, information: Floats | None, row_scores: Floats | None
    ) -> tuple[float, Floats]: ...
