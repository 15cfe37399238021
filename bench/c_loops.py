"""Loops in C, compiled against the installed library."""

import ctypes
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import pigcore


@cache
def library(name: str) -> ctypes.CDLL:
    """The functions of a C file in this folder."""
    source = Path(__file__).with_name(name)
    paths = f"-I{pigcore.get_include()}", f"-L{pigcore.get_library_dir()}"
    with tempfile.TemporaryDirectory() as folder:
        flags = "-O2", "-shared", "-fPIC", "-Wl,-Bsymbolic", "-o", f"{folder}/loops.so"
        subprocess.run(["cc", *flags, *paths, source, "-lpigcore", "-lm"], check=True)
        return ctypes.CDLL(f"{folder}/loops.so")
