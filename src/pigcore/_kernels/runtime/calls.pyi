from collections.abc import Callable

from pigcore._common.types import Key

class Options:
    def __init__(
        self,
        method: str | None = None,
        *,
        parameter: str | None = None,
        alternative: str = "two-sided",
        contrast: str = "ratio",
        confidence_level: float = 0.95,
        small_sample: bool = False,
        n_resamples: int = 0,
        max_iter: int = 0,
        equal_lam: bool = True,
        statistic: str | None = None,
    ) -> None: ...
    @property
    def n_resamples(self) -> int: ...
    def start_resampling(
        self, key: Key, threads: int, advance: Callable[[int], object] | None
    ) -> None: ...
