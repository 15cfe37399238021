"""Keeping the private layout out of new pickles, and opening those that recorded an older one."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: Modules that stored pickles name, and where their contents are now.
MOVED = {
    "pigcore._config": ["pigcore"],
    "pigcore._results": ["pigcore"],
    "pigcore._scipy_laws": ["pigcore.ig._scipy_law", "pigcore.pig._scipy_law"],
    "pigcore._warnings": ["pigcore"],
    "pigcore.ig._groups": ["pigcore.ig"],
    "pigcore.ig._origin": ["pigcore.ig"],
    "pigcore.ig._pairs": ["pigcore.ig"],
    "pigcore.ig._regression_anova": ["pigcore.ig"],
    "pigcore.ig._regression_family": ["pigcore.ig._regression.family"],
    "pigcore.lifetimes._kumaraswamy": ["pigcore.lifetimes._scipy_laws"],
    "pigcore.logcumulants._families": ["pigcore.lifetimes"],
    "pigcore.logcumulants._fit": ["pigcore.lifetimes"],
    "pigcore.logcumulants._kumaraswamy": ["pigcore.lifetimes._scipy_laws"],
}
#: Attributes that stored pickles hold, and their names now.
RENAMED = {"_root": "_cov_root", "_spread": "_cv2", "level": "unit_tau", "thorough": "multistart"}


def restore_state(self: Any, state: dict[str, Any]) -> None:
    """The `__setstate__` of a class that has an attribute in `RENAMED`."""
    vars(self).update({RENAMED.get(name, name): value for name, value in state.items()})


def publish(package: dict[str, Any]) -> None:
    """Make a package the `__module__` of its public names, unless another already is."""
    for item in map(package.get, package["__all__"]):
        if callable(item) and "._" in item.__module__:
            item.__module__ = package["__name__"]


class MovedModules:
    """An import hook. It comes last, so it sees only the modules that nothing else can find."""

    def find_spec(self: Any, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for source in map(importlib.import_module, MOVED[module.__name__]):
            vars(module).update(item for item in vars(source).items() if item[0][0] != "_")


def serve_moved_modules() -> None:
    sys.meta_path.append(MovedModules())
