"""What this machine is, and which of the peers it has."""

import platform
import re
import shutil
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

import r_session
from case import Case

from pigcore._kernels.runtime import isa

#: Anything else that a case or a peer needs is a Python package.
R, C_COMPILER = "R", "cc"
R_PACKAGES = SURVIVAL, STATMOD, LME4 = "survival in R", "statmod in R", "lme4 in R"


@cache
def is_installed(need: str) -> bool:
    if need == C_COMPILER:
        return shutil.which("cc") is not None
    if need == R:
        return shutil.which("Rscript") is not None
    if need in R_PACKAGES:
        question = f"as.numeric(requireNamespace('{need.split()[0]}', quietly = TRUE))"
        return is_installed(R) and bool(r_session.evaluate(question)[0])
    return find_spec(need) is not None


def version(need: str) -> str:
    if need in (R, *R_PACKAGES):
        package = "base" if need == R else need.split()[0]
        parts = r_session.evaluate(f"unlist(packageVersion('{package}'))")
        return ".".join(f"{part:.0f}" for part in parts)
    return metadata.version(need)


def processor() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{found[1] if found else platform.machine()} ({isa.current()})"


def description(cases: Iterable[Case]) -> str:
    """The processor, the versions of what these cases use, and what they had to do without."""
    needs = {need for case in cases for need in (*case.needs, *(p.needs for p in case.peers))}
    names = sorted(needs - {None}, key=str.lower)
    present = ["NumPy", "SciPy", "pandas", *filter(is_installed, names)]
    versions = ", ".join(f"{name} ({version(name)})" for name in present if name != C_COMPILER)
    text = f"Measured on {processor()}, with Python {platform.python_version()}, {versions}."
    if missing := [name for name in names if not is_installed(name)]:
        text += (
            f"\n\n**Not installed, and so not timed: {', '.join(missing)}.** "
            "A peer that is missing may be faster than those shown."
        )
    return text
