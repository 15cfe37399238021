"""The inverse Gaussian (`ig`) and proportional inverse Gaussian (`pig`) laws, with inference."""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from pigcore import _old_pickles
from pigcore._common import stored as _stored
from pigcore._common.input.censored import Censored
from pigcore._common.input.grouped import Grouped
from pigcore._common.output import config as _config
from pigcore._common.output.config import (
    get_include,
    get_library_dir,
    get_shared_library,
    show_config,
)
from pigcore._common.output.results import (
    Influence,
    Interval,
    MarginalEffects,
    NestedModelResult,
    RefitResults,
    SignificanceResult,
)
from pigcore._common.output.summary import RegressionSummary
from pigcore._common.warnings import ConvergenceWarning, DataWarning
from pigcore._kernels.runtime.isa import VERSION as __version__

if TYPE_CHECKING:
    from pigcore import (
        betag,
        datasets,
        ig,
        inflated,
        lifetimes,
        logcumulants,
        multivariate,
        pig,
        plot,
        studies,
    )

_MODULES = (
    "betag",
    "datasets",
    "ig",
    "inflated",
    "lifetimes",
    "logcumulants",
    "multivariate",
    "pig",
    "plot",
    "studies",
)

__all__ = [
    "Censored",
    "ConvergenceWarning",
    "DataWarning",
    "Grouped",
    "Influence",
    "Interval",
    "MarginalEffects",
    "NestedModelResult",
    "RefitResults",
    "RegressionSummary",
    "SignificanceResult",
    "__version__",
    "betag",
    "datasets",
    "get_include",
    "get_library_dir",
    "get_shared_library",
    "ig",
    "inflated",
    "lifetimes",
    "logcumulants",
    "multivariate",
    "pig",
    "plot",
    "show_config",
    "studies",
]


def __getattr__(name: str) -> ModuleType:
    """Import a submodule on first use, so that nobody pays for those they do not need."""
    if name in _MODULES:
        return importlib.import_module(f"pigcore.{name}")
    raise AttributeError(f"module 'pigcore' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


_stored.publish(globals())
_old_pickles.install()
_config.warn_of_ignored_override()
