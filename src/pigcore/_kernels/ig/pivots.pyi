from pigcore._common.types import Floats
from pigcore._kernels.runtime.calls import Options

DEFAULT_PIVOTS: int

def draw_pivots(
    summaries: Floats, mu: Floats, lam: Floats, *, options: Options, threads: int
) -> None: ...
