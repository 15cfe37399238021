"""Drawing responses from a fit, and refitting them."""

from pigcore._common.input.sampling import draw_key
from pigcore._common.types import Floats, Seed
from pigcore._regression.family import Estimate, Refits
from pigcore._regression.problem import Problem


def as_observations(problem: Problem) -> Problem:
    """The same problem with a row for each observation, as simulation needs."""
    if problem.family.frequency_weights and problem.design.weights is not None:
        return problem.on(problem.design.expanded())
    return problem


class Simulator:
    """Each response has its own stream, so the order of the work is free."""

    def __init__(self, problem: Problem, estimate: Estimate, rng: Seed) -> None:
        self.family, self.key = problem.family, draw_key(rng)
        self.linear, tau = estimate.predictors(problem.design)
        self.law = self.family.parameters(self.linear, tau, problem.design.weights)

    def draw(self, start: int, out: Floats) -> Floats:
        self.family.draw(self.key, start, self.law, out)
        return out

    def refit(self, problem: Problem, responses: Floats) -> Refits:
        return problem.refit(responses, self.linear)
