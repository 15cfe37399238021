"""The layers and seams that docs/architecture.md describes."""

import ast
import graphlib
import inspect
import pickle
import re
import sys
import threading
from pathlib import Path

import numpy as np
import pin_release
import pytest
from cython_attributes import python_attributes

import pigcore
from pigcore import cython_api, ig, lifetimes, numba_api, pig
from pigcore._kernels.distributions import ufuncs
from pigcore._kernels.lifetimes import families
from pigcore.lifetimes._families import LAWS

SOURCE = Path(__file__).parents[1] / "src/pigcore"
C_SOURCE = SOURCE / "_kernels/c"
LAYERS = {
    "pigcore": [
        "_kernels",
        "_common",
        "_regression",
        "ig pig betag",
        "lifetimes",
        "logcumulants inflated multivariate",
        "__main__ _demo _old_pickles _reproduce studies plot datasets cython_api numba_api _numba",
    ],
    "pigcore._common": ["output", "input", "inference"],
    "pigcore._kernels": [
        "runtime",
        "distributions",
        "pig",
        "ig",
        "lifetimes",
        "regression",
        "mixed",
    ],
    "pigcore._regression": ["design", "formula", "fitting", "inference", "storage", "model"],
}
C_LAYERS = [
    "simd",
    "random",
    "distributions",
    "numerics",
    "pig",
    "ig",
    "lifetimes",
    "regression",
    "mixed",
    "api",
]


def module_of(path):
    parts = path.relative_to(SOURCE.parent).with_suffix("").parts
    return ".".join(parts[:-1] if parts[-1] == "__init__" else parts)


def named_modules(path):
    """Those in every import and cimport: inside functions and for typing too."""
    text = path.read_text(encoding="utf-8")
    if path.suffix != ".py":
        text = re.sub(r"\(([^()]*)\)", lambda found: found[1].replace("\n", " "), text)
        lines = re.findall(
            r"^ *(from pigcore\S* c?import .*?|c?import pigcore.*?),? *$", text, re.M
        )
        text = "\n".join(lines).replace("cimport", "import")
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.ImportFrom):
            for alias in node.names:
                yield (
                    f"{node.module}.{alias.name}"
                    if f"{node.module}.{alias.name}" in MODULES
                    else node.module
                )
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


PATHS = [
    path for path in SOURCE.rglob("*") if path.suffix in (".py", ".pyx", ".pxd", ".pxi", ".pyi")
]
MODULES = set(map(module_of, PATHS))
IMPORTS = {module: set() for module in MODULES}
for source in PATHS:
    # The stubs of the kernels name the aliases of types, which import nothing.
    IMPORTS[module_of(source)] |= MODULES.intersection(named_modules(source)) - {
        module_of(source),
        "pigcore._common.types",
    }


def test_the_imports_of_python_and_of_cython_are_both_seen():
    assert "pigcore._kernels.regression.newton" in IMPORTS["pigcore._kernels.regression.solver"]
    assert "pigcore._regression.formula.terms" in IMPORTS["pigcore._old_pickles"]


def test_no_modules_import_each_other_in_a_circle():
    graphlib.TopologicalSorter(IMPORTS).prepare()


@pytest.mark.parametrize(("package", "layers"), LAYERS.items())
def test_modules_import_only_from_lower_layers(package, layers):
    heights = {f"{package}.{name}": k for k, names in enumerate(layers) for name in names.split()}

    def height(module):
        return heights.get(".".join(module.split(".")[: package.count(".") + 2]))

    for module, imported in IMPORTS.items():
        if height(module) is not None:
            assert [other for other in imported if (height(other) or 0) > height(module)] == [], (
                module
            )
        else:
            assert package != "pigcore" or module == package


def test_nothing_but_the_package_itself_knows_of_old_pickles():
    assert [name for name in IMPORTS if "pigcore._old_pickles" in IMPORTS[name]] == ["pigcore"]


@pytest.mark.parametrize(
    "path", sorted(SOURCE.glob("_kernels/*/*.pyx")), ids=lambda path: path.stem
)
def test_cython_reads_none_of_our_python_objects_by_attribute(path):
    """It may call on NumPy and on Python itself."""
    owners = np, np.ndarray, np.random.Generator, np.random.PCG64, bytes, dict, slice, str, re, sys
    allowed = {name for owner in (*owners, threading, threading.Event) for name in dir(owner)}
    allowed |= {"__enter__", "register_at_fork"}  # Windows has no fork.
    allowed |= {"cancelled", "generator"}  # These are the kernels' own, on a threading.local.
    assert python_attributes(path) - allowed == set()


def test_c_includes_only_from_lower_layers_and_no_two_files_share_a_name():
    paths = list(C_SOURCE.glob("*/*"))
    assert len({path.name for path in paths}) == len(paths)
    for path in paths:
        for folder in re.findall(r'#include "(\w+)/', path.read_text()):
            assert C_LAYERS.index(folder) <= C_LAYERS.index(path.parent.name), path


def test_no_switch_has_a_default():
    assert [path.name for path in C_SOURCE.glob("*/*") if "default:" in path.read_text()] == []


def test_public_classes_and_functions_have_their_source_and_pickle_by_a_public_path():
    for path, item in pin_release.public_names():
        if inspect.isclass(item) or inspect.isfunction(item):
            assert b"._" not in pickle.dumps(item, 0), path
            assert pickle.loads(pickle.dumps(item)) is item
        if inspect.isclass(item):
            assert f"class {item.__name__}" in inspect.getsource(item)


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
