"""Drawing responses from a fit."""

from pigcore._common.input.sampling import draw_key
from pigcore._common.types import Floats, Seed
from pigcore._regression.fitting.estimation import Estimation
from pigcore._regression.fitting.likelihood import Estimate


class Simulator:
    """Draws response vectors from a fit. Each has its own stream, so their order is immaterial."""

    def __init__(self, estimation: Estimation, estimate: Estimate, rng: Seed) -> None:
        self.key, self.linear = draw_key(rng), estimation.linear(estimate)
        self.parameters = estimation.law.parameters(self.linear, estimation.design.response)
        self.sampler = estimation.sampler(estimate, self.parameters)

    def draw(self, start: int, out: Floats) -> Floats:
        self.sampler(self.key, start, out)
        return out
