from pigcore._common.types import Floats
from pigcore._kernels.regression.ig_rows import DevianceSums
from pigcore._kernels.regression.newton import Climber

SUSPECT_SHARE: float

class Screen: ...

class ProportionScreen(Screen):
    def __init__(self, counted: bool) -> None: ...

class LeverageScreen(Screen):
    def __init__(self, leverages: Floats) -> None: ...

class DevianceScreen(Screen):
    sums: DevianceSums
    def __init__(
        self, leverages: Floats, count: int, is_weighted: bool, has_depth: bool
    ) -> None: ...
    def row_suspicions(self, at: Climber, y: Floats, points: Floats) -> Floats: ...
