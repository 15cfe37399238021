"""The text of the parameters that many functions share, written once.

In the Parameters section of a public docstring, a line that only lists names stands for their
entries. Each comes from the first of these tables that has it: the `_PARAMETERS` of a method's
class or its bases, the `PARAMETERS` of the docstring's module, and `COMMON`.
"""

import inspect
import re
import sys
from typing import Any

_SECTION = re.compile(r"(?<=\nParameters\n----------\n).*?(?=\n\n[\w ]+\n---|\Z)", re.DOTALL)
_BARE_NAMES = re.compile(r"^\*?\w+(?:, \w+)*$(?!\n )", re.MULTILINE)


def parameters(text: str) -> dict[str, str]:
    """Split the entries of a numpydoc Parameters section, by the name of each."""
    entries = re.split(r"\n(?=\S)", inspect.cleandoc(text))
    return {entry.partition(" :")[0]: entry for entry in entries}


COMMON = parameters("""
    axis : int or None
        The axis that each sample lies along. The other axes make a batch, whose results are arrays.
        None makes one sample of everything.
    nan_policy : {"raise", "omit"}
        What to do with NaN, null and masked entries.
    errors : {"raise", "coerce"}
        With "coerce", a sample that is empty, too short, constant or out of range gives NaN, and
        spoils no other. So does one whose likelihood has no maximum.
    confidence_level : float
        The coverage that the interval aims at.
    rng : int or numpy.random.Generator, optional
        The source of randomness: anything that `numpy.random.default_rng` takes.
    workers : int
        The number of threads, or -1 for all cores. Results do not depend on it.
    progress : bool or None
        Whether to show a progress bar, which needs the ``progress`` extra. With None, long work
        shows one on a terminal.
    size : int or tuple of ints, optional
        The shape of the draws. By default that of `out`, or else of the parameters together.
    out : ndarray of float64, optional
        An array to write the result in, of any layout.
""")


def fill(item: Any) -> None:
    """Write out the shared entries in a function's docstring, or a class's and its methods'."""
    _fill_one(item, item)
    for base in getattr(item, "__mro__", ()):
        for name, member in vars(base).items() if base.__module__.startswith("pigcore") else ():
            if name[0] != "_" and inspect.isfunction(method := getattr(member, "__func__", member)):
                _fill_one(method, base)


def _fill_one(item: Any, owner: Any) -> None:
    def entries(names: re.Match[str]) -> str:
        module = getattr(item, "__globals__", None) or vars(sys.modules[item.__module__])
        known = COMMON | module.get("PARAMETERS", {}) | getattr(owner, "_PARAMETERS", {})
        return "\n".join(known[name] for name in names[0].split(", "))

    if "Parameters\n" in (item.__doc__ or ""):
        text = inspect.cleandoc(item.__doc__)
        item.__doc__ = _SECTION.sub(lambda section: _BARE_NAMES.sub(entries, section[0]), text)
