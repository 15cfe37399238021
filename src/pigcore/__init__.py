"""The inverse Gaussian (`ig`) and proportional inverse Gaussian (`pig`) laws, with inference."""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from pigcore import _config
from pigcore._config import get_include, get_library_dir, show_config
from pigcore._kernels.isa import VERSION as __version__
from pigcore._results import Interval, SignificanceResult
from pigcore._warnings import ConvergenceWarning

if TYPE_CHECKING:
    from pigcore import betag, datasets, ig, logcumulants, pig, plot, studies

_MODULES = ("betag", "datasets", "ig", "logcumulants", "pig", "plot", "studies")

__all__ = [
    "ConvergenceWarning",
    "Interval",
    "SignificanceResult",
    "__version__",
    "betag",
    "datasets",
    "get_include",
    "get_library_dir",
    "ig",
    "logcumulants",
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


_config.warn_of_ignored_override()
