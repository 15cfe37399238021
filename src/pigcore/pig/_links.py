"""The links between a mean in (0, 1) and its linear predictor."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pigcore._common.inference import special
from pigcore._common.types import Floats
from pigcore._kernels.regression.columns import exp, log

Function = Callable[[Floats], Floats]


class UnitLink(NamedTuple):
    """`mean` is a cdf, and `linearise` its inverse. `complement` keeps its digits near 0."""

    linearise: Function
    mean: Function
    complement: Function
    density: Function
    dlog_density: Function


def _symmetric(linearise: Function, mean: Function, *derivatives: Function) -> UnitLink:
    return UnitLink(linearise, mean, lambda x: mean(-x), *derivatives)


def _cauchit(mean: Floats) -> Floats:
    return np.sign(mean - 0.5) / np.tan(math.pi * np.maximum(np.minimum(mean, 1 - mean), 1e-140))


LINKS = {
    "logit": _symmetric(
        lambda mean: log(mean / (1 - mean)),
        lambda x: 1 / (1 + exp(-x)),
        lambda x: 1 / (2 + exp(x) + exp(-x)),
        lambda x: -np.tanh(x / 2),
    ),
    "probit": _symmetric(
        lambda mean: special.ndtri(mean),
        lambda x: special.ndtr(x),
        lambda x: exp(-x * x / 2) / math.sqrt(2 * math.pi),
        lambda x: -x,
    ),
    "cloglog": UnitLink(
        lambda mean: log(-np.log1p(-mean)),
        lambda x: -np.expm1(-exp(x)),
        lambda x: exp(-exp(x)),
        lambda x: exp(x - exp(x)),
        lambda x: 1 - exp(np.minimum(x, 700)),
    ),
    "loglog": UnitLink(
        lambda mean: -log(-log(mean)),
        lambda x: exp(-exp(-x)),
        lambda x: -np.expm1(-exp(-x)),
        lambda x: exp(-x - exp(-x)),
        lambda x: exp(np.minimum(-x, 700)) - 1,
    ),
    "cauchit": _symmetric(
        _cauchit,
        lambda x: np.arctan2(1, -x) / math.pi,
        lambda x: 1 / (math.pi * (1 + x * x)),
        lambda x: -2 * x / (1 + x * x),
    ),
}
