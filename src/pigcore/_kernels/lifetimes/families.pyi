from pigcore._common.types import Floats, Ints, Key
from pigcore._kernels.runtime.batches import BatchKernel

LAW_CODES: dict[str, int]
FIT_FIELDS: tuple[str, ...]
ESTIMATES: str
MAX_ORDER: int
STATISTIC_CODES: dict[str | None, int]
fit: BatchKernel
fit_with_statistic: BatchKernel
known_statistic: BatchKernel
rounding: BatchKernel
cumulants: BatchKernel
fitted_cumulants: BatchKernel

def replicate(
    family: str,
    statistic: str,
    fits: Floats,
    sizes: Ints,
    steps: Floats | None,
    length: int,
    key: Key,
    n_resamples: int,
    start: int,
    out: Floats,
    is_known: bool = False,
) -> None: ...
def take_logs(x: Floats, sizes: Ints, y: Floats) -> None: ...
def resample_cumulants(
    y: Floats,
    sizes: Ints,
    size: int,
    key: Key,
    first_row: int,
    n_resamples: int,
    start: int,
    out: Floats,
) -> None: ...
def fill_beta_logits(key: Key, block: int, a: Floats, b: Floats, out: Floats) -> None: ...
