"""The statistics of a sample against a law that is given, and not fitted."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.input.samples import Samples, per_sample
from pigcore._common.threads import thread_count
from pigcore._common.types import Batched
from pigcore._kernels.lifetimes import families as kernels
from pigcore._kernels.runtime.samples import all_between
from pigcore.lifetimes._families import LAWS

#: The range of a standard law's shape in which its tails and six cumulants keep their digits.
MIN_SHAPE, MAX_SHAPE = 1e-12, 1e12


def _read_params(params: Any, family: str, samples: Samples) -> list[Batched]:
    """The family's parameters in its own order, from a mapping or a sequence."""
    law = LAWS[family]
    rule = f"params must give {' and '.join(law.names)} for the family {family!r}"
    advice = "Pass them in that order, or as a dictionary."
    if hasattr(params, "keys"):
        if set(keys := list(params.keys())) != set(law.names):
            raise ValueError(f"{rule}, but it has {', '.join(map(repr, keys)):.200}. {advice}")
        params = [params[name] for name in law.names]
    elif isinstance(params, str | bytes | set) or not np.iterable(params):
        raise TypeError(f"{rule}, but it is {params!r:.60}. {advice}")
    if len(params := list(params)) != len(law.names):
        raise ValueError(f"{rule}, but its length is {len(params)}. {advice}")
    rules = [check.finite if name in law.any_sign else check.positive for name in law.names]
    return [
        per_sample(value, f"params[{name!r}]", own, samples)
        for name, value, own in zip(law.names, params, rules, strict=True)
    ]


def known_statistics(
    samples: Samples, family: str, params: Any, statistic: str, upper: Batched, workers: int
) -> SimpleNamespace:
    """Each sample's statistic, with what its simulation needs, as `fit_with_statistic` gives."""
    if statistic == "hotelling":
        raise ValueError(
            'statistic="hotelling" rests on the errors of a fit, but params leaves nothing to fit. '
            'Use "logcumulant", "ad" or "cvm".'
        )
    law = LAWS[family]
    with np.errstate(all="ignore"):
        form = law.to_kernel(*_read_params(params, family, samples), *[upper] * law.takes_upper)
    ranges = (form.shape, MIN_SHAPE, MAX_SHAPE), (form.slope, 1e-100, 1e100)
    if not all(all_between(*given) for given in (*ranges, (form.log_scale, -math.inf, math.inf))):
        raise ValueError(
            f"params must give a law that is neither extremely narrow nor extremely wide, but they "
            f"are {params!r:.100}. Check that they are {' and '.join(law.names)}, in x's units."
        )
    codes = kernels.STATISTIC_CODES[statistic], kernels.LAW_CODES[family]
    return kernels.known_statistic(samples, *codes, *form, threads=thread_count(workers))
