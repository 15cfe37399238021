from typing import Any

from pigcore._common.types import Floats
from pigcore._kernels.regression.columns import PackedColumns

class MixedKernel:
    size: int
    work_size: int
    def __init__(
        self,
        link: str,
        fixed: PackedColumns,
        offset: Floats | None,
        random: list[dict[str, Any]],
        free_rows: Any,
        free_columns: Any,
        pattern: dict[str, Any],
        quadrature: dict[str, Any] | None,
        routines: dict[str, Any],
    ) -> None: ...
    def marginal(self, y: Floats, parameters: Floats) -> tuple[float, Floats]: ...
    def fit(
        self, y: Floats, parameters: Floats, max_iter: int, with_modes: bool
    ) -> dict[str, Any]: ...
