from pigcore._common.types import Floats, Ints, Key

class Resampler:
    def __init__(
        self,
        use_mm: bool,
        max_iter: int,
        laws: Floats,
        sizes: Ints,
        length: int,
        key: Key,
        n_resamples: int,
    ) -> None: ...
    def statistics(self, null: int, alternative: int, start: int, values: Floats) -> None: ...
    def pivots(self, for_phi: bool, by_profile: bool, start: int, out: Floats) -> None: ...

class LaneResampler(Resampler): ...
