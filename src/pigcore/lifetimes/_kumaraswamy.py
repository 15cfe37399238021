"""The Kumaraswamy law, which SciPy lacks. Imported on first use, since scipy.stats loads slowly."""

from collections.abc import Callable
from typing import Any

from scipy import stats

from pigcore._common.types import Floats
from pigcore.betag import BetaKumaraswamy


def _handed_over(method: str) -> Callable[..., Any]:
    def call(self: Any, x: Floats, alpha: Floats, beta: Floats) -> Any:
        return getattr(BetaKumaraswamy(1, 1, alpha, beta), method)(x)

    return call


class Kumaraswamy(stats.rv_continuous):
    _pdf, _logpdf = _handed_over("pdf"), _handed_over("logpdf")
    _cdf, _logcdf = _handed_over("cdf"), _handed_over("logcdf")
    _sf, _logsf = _handed_over("sf"), _handed_over("logsf")
    _ppf, _isf = _handed_over("ppf"), _handed_over("isf")
    _munp = _handed_over("moment")


kumaraswamy = Kumaraswamy(a=0, b=1, name="kumaraswamy", shapes="alpha, beta")
