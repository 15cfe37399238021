"""The layers and seams that docs/architecture.md describes."""

import ast
import inspect
import pickle
import re
from pathlib import Path

import numpy as np
import pin_release
import pytest

import pigcore
from pigcore import cython_api, ig, lifetimes, numba_api, pig
from pigcore._kernels.distributions import ufuncs
from pigcore._kernels.lifetimes import families
from pigcore.lifetimes._families import LAWS

SOURCE = Path(__file__).parents[1] / "src/pigcore"
C_SOURCE = SOURCE / "_kernels/c"
LAYERS = [
    "_kernels",
    "_common",
    "_regression",
    "ig pig betag",
    "lifetimes",
    "logcumulants inflated multivariate",
    "__init__ __main__ _demo _reproduce studies plot datasets numba_api",
]
C_LAYERS = [
    "simd",
    "random",
    "distributions",
    "numerics",
    "pig",
    "ig",
    "lifetimes",
    "regression",
    "api",
]
FOLDER_LAYERS = {
    "_common": ["output", "input", "inference"],
    "_kernels": ["runtime", "distributions", "pig", "ig", "lifetimes", "regression"],
}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module == "pigcore":
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("pigcore."):
            yield node.module.split(".")[1]


def test_python_imports_only_from_lower_layers():
    height = {name: k for k, names in enumerate(LAYERS) for name in names.split()}
    for path in SOURCE.rglob("*.py"):
        own = path.relative_to(SOURCE).with_suffix("").parts[0]
        assert all(height[part] <= height[own] for part in imported_parts(path)), path


@pytest.mark.parametrize(("package", "folders"), FOLDER_LAYERS.items())
def test_shared_folders_import_only_from_lower_ones(package, folders):
    for height, folder in enumerate(folders):
        for path in (SOURCE / package / folder).glob("*.p[xy]*"):
            named = re.findall(rf"from pigcore\.{package}\.(\w+)", path.read_text())
            assert set(named).isdisjoint(folders[height + 1 :]), path


def test_c_includes_only_from_lower_layers_and_no_two_files_share_a_name():
    paths = list(C_SOURCE.glob("*/*"))
    assert len({path.name for path in paths}) == len(paths)
    for path in paths:
        for folder in re.findall(r'#include "(\w+)/', path.read_text()):
            assert C_LAYERS.index(folder) <= C_LAYERS.index(path.parent.name), path


def test_no_switch_has_a_default():
    assert [path.name for path in C_SOURCE.glob("*/*") if "default:" in path.read_text()] == []


def test_public_classes_and_functions_name_a_public_module():
    for path, item in pin_release.public_names():
        if inspect.isclass(item) or inspect.isfunction(item):
            assert "._" not in item.__module__, path
            assert pickle.loads(pickle.dumps(item)) is item


@pytest.mark.parametrize("name", ufuncs.NAMES)
def test_each_row_of_the_elementwise_table_reaches_every_interface(name):
    law, _, function = name.partition("_")
    header = (Path(pigcore.get_include()) / "pigcore.h").read_text()
    for symbol in (name, f"{name}_array", f"{name}_each"):
        assert f" pigcore_{symbol}(" in header
        assert symbol in cython_api.__pyx_capi__
        assert symbol in numba_api.__all__
    assert function in getattr(pigcore, law).__all__


def test_every_law_of_the_kernels_has_a_record():
    assert set(LAWS) == set(families.LAW_CODES)
    assert pigcore.logcumulants.fit is lifetimes.fit


def test_a_link_that_does_not_suit_the_kernel_of_a_law_gives_nan():
    for law, other in (pig, "ig"), (ig, "pig"):
        (likelihood,) = law.Regression([0.2, 0.3, 0.5, 0.4], np.ones(4))._estimation.likelihoods
        likelihood.row_law = other
        assert np.isnan(likelihood.derivatives(np.ones(2))[0])
