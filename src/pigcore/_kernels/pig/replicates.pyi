from pigcore._common.types import Floats, Ints, Key
from pigcore._kernels.runtime.calls import Options

class Resampler:
    def __init__(
        self, options: Options, laws: Floats, sizes: Ints, length: int, key: Key, n_resamples: int
    ) -> None: ...
    def statistics(self, null: int, alternative: int, start: int, values: Floats) -> None: ...
