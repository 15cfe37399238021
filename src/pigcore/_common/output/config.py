"""Where this installation keeps its C files, and which instruction set it runs on."""

import os
import platform
import warnings
from pathlib import Path

import numpy as np

from pigcore._kernels.runtime import isa


def show_config() -> None:
    """Print the version, the instruction set in use, and those this CPU could use.

    Set the environment variable ``PIGCORE_ISA`` to ``baseline``, ``avx2`` or ``avx512`` before
    the import to override the choice.

    Examples
    --------
    >>> show_config()  # doctest: +ELLIPSIS
    pigcore ...
    instruction set: ...
    available on this CPU: ...
    Python ..., NumPy ...
    """
    print(f"pigcore {isa.VERSION}")
    print(f"instruction set: {isa.current()}")
    print(f"available on this CPU: {', '.join(isa.supported())}")
    print(f"Python {platform.python_version()}, NumPy {np.__version__}, {platform.machine()}")


def get_include() -> str:
    """The folder that holds ``pigcore.h``, for a compiler's ``-I``, and Fortran's ``pigcore.f90``.

    Returns
    -------
    str
        The folder's path.

    Examples
    --------
    >>> import os
    >>> os.path.basename(get_include())
    'include'
    """
    return str(Path(__file__).parents[2] / "include")


def get_library_dir() -> str:
    """The folder that holds the static library, for ``-L``. Link with ``-lpigcore -lm``.

    Its subfolder ``pkgconfig`` is for ``PKG_CONFIG_PATH``, and ``cmake`` for ``CMAKE_PREFIX_PATH``.

    Returns
    -------
    str
        The folder's path.

    Examples
    --------
    >>> import os
    >>> os.path.basename(get_library_dir())
    'lib'
    """
    return str(Path(__file__).parents[2] / "lib")


def get_shared_library() -> str:
    """The shared library that exports ``pigcore.h``, for ctypes, R's ``dyn.load`` and the like.

    Returns
    -------
    str
        The file's path. It lies in `get_library_dir`, where ``-lpigcore_shared`` finds it.

    Examples
    --------
    >>> import ctypes
    >>> library = ctypes.CDLL(get_shared_library())
    >>> library.pigcore_rng_status(None) != 0
    True
    """
    files = Path(get_library_dir()).glob("*pigcore_shared.*")
    return str(next(path for path in files if path.suffix in (".so", ".dylib", ".dll")))


def warn_of_ignored_override() -> None:
    wanted = os.environ.get("PIGCORE_ISA")
    if wanted and wanted != isa.current():
        warnings.warn(
            f"PIGCORE_ISA must be one of {', '.join(isa.supported())} on this CPU, but it is "
            f"{wanted!r}. Using {isa.current()}.",
            RuntimeWarning,
            stacklevel=2,
        )
