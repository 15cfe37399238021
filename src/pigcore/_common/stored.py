"""What a pickle holds: the public path of a class, the number of a format, and plain data."""

import copyreg
import pkgutil
from abc import ABCMeta
from collections.abc import Callable
from typing import Any

from pigcore._common import docstrings

FORMAT = 5
#: The migrations of earlier formats. Each takes an object, its stored data and their format, and
#: returns data of the current format. The first two formats had no number, and are both given as 2.
UPGRADES: list[Callable[[Any, dict[str, Any], int], Any]] = []

PUBLIC_PATHS: dict[type, str] = {}


class PublicClass(ABCMeta):
    """The metaclass of classes that pickle by their public path, but keep their `__module__`."""

    __instancecheck__ = type.__instancecheck__  # which is several times faster than ABCMeta's


def _reduce_class(cls: type) -> Any:
    path = PUBLIC_PATHS.get(cls)
    return cls.__qualname__ if path is None else (pkgutil.resolve_name, (path,))


copyreg.pickle(PublicClass, _reduce_class)


def public_name(item: Any) -> str:
    """The name of an object's class, with the package of a public one, as in "pig.FitResult"."""
    path = PUBLIC_PATHS.get(type(item), type(item).__name__)
    return path.replace(":", ".").removeprefix("pigcore.")


def publish(package: dict[str, Any]) -> None:
    """Register a package's public names for pickling, and expand their docstrings' shared entries.

    `package` is the package's ``globals()``. A name that another package has published already
    keeps that first path.
    """
    for name in package["__all__"]:
        if isinstance(item := package.get(name), type):
            PUBLIC_PATHS.setdefault(item, f"{package['__name__']}:{name}")
        elif callable(item) and "._" in item.__module__:
            item.__module__ = package["__name__"]
        if callable(item):
            docstrings.fill(item)


class Stored(metaclass=PublicClass):
    """The base of the public classes. By default, the data are an object's attributes."""

    __slots__ = ()

    def _as_data(self) -> dict[str, Any]:
        return dict(vars(self))

    def _restore(self, data: dict[str, Any]) -> None:
        vars(self).update(data)

    def __getstate__(self) -> tuple[int, dict[str, Any]]:
        return FORMAT, self._as_data()

    def __setstate__(self, state: Any) -> None:
        version, data = (2, state) if isinstance(state, dict) else state
        if version > FORMAT:
            raise ValueError(
                f"The pickle must have a format up to {FORMAT}, but it has the format {version}, "
                "from a later pigcore. Upgrade pigcore to open it."
            )
        for upgrade in UPGRADES if version < FORMAT else ():
            data = upgrade(self, data, version)
        self._restore(data)
