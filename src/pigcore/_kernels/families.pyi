from pigcore._common.types import Floats, Ints, Key

LAW_CODES: dict[str, int]
FIT_FIELDS: tuple[str, ...]
MAX_ORDER: int

def fit_with_statistic(
    family: str,
    statistic: str | None,
    x: Floats,
    sizes: Ints,
    units: Floats,
    upper: Floats,
    fits: Floats,
    values: Floats,
) -> None: ...
def replicate(
    family: str,
    statistic: str,
    fits: Floats,
    sizes: Ints,
    length: int,
    key: Key,
    n_resamples: int,
    start: int,
    out: Floats,
) -> None: ...
def take_logs(x: Floats, sizes: Ints, y: Floats) -> None: ...
def cumulants(y: Floats, sizes: Ints, out: Floats) -> None: ...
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
