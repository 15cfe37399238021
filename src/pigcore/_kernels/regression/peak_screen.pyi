from pigcore._common.types import Floats

def row_suspicions(
    responses: Floats,
    means: Floats,
    leverages: Floats,
    weights: Floats | None,
    power: float,
    threshold: float,
) -> Floats: ...
