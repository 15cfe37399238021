"""Write the API reference from the package's signatures and docstrings.

Run ``python tools/write_reference.py``. A test fails when the page is out of date.
"""

import dataclasses
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pigcore
from pigcore._common.output.results import Result
from pigcore._common.stored import PUBLIC_PATHS

PAGE = Path(__file__).parents[1] / "docs/reference.md"
MODULES = (
    "ig",
    "pig",
    "inflated",
    "multivariate",
    "lifetimes",
    "logcumulants",
    "betag",
    "studies",
    "plot",
    "datasets",
)

INTRODUCTION = """\
# API reference

Every public name, written by `tools/write_reference.py`. `help(name)` has the details of each.
The compiled interfaces are in [embedding](embedding.md).

| Option | Meaning |
|---|---|
| `axis=0` | the axis along which a sample lies; other axes make a batch, with arrays as results |
| `nan_policy="raise"` | or `"omit"`, for NaN, null and masked entries |
| `errors="raise"` | or `"coerce"`: an empty, short, constant or out-of-range sample gives NaN |
| `rng=None` | anything that `numpy.random.default_rng` takes |
| `workers=1` | threads, or -1 for all cores; results never depend on it |
| `progress` | `True` for a bar, or `None` for one on a terminal if the work is long |
| `confidence_level=0.95` | the coverage of an interval |

Data may be lists, NumPy arrays of any real type and layout, or pandas or polars columns, and are
never changed. Elementwise functions give NaN for an invalid parameter. Everything else raises
`ValueError` or `TypeError`, and says what to do. A fit that fails says so by a `converged` flag and
a `ConvergenceWarning`. Results are frozen, can be pickled, and have `to_pandas()`."""


def summary(item: Any) -> str:
    text = " ".join((inspect.getdoc(item) or "").split("\n\n")[0].split())
    return text.replace("``", "`").replace("|", r"\|")


def home(item: Any) -> str:
    """The package that pickles name for a function or a class."""
    return PUBLIC_PATHS.get(item, item.__module__).partition(":")[0]


def call(name: str, function: Any) -> str:
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self" and not parameter.name.startswith("_")
    ]
    return f"`{name}{inspect.Signature(parameters)}`".replace("'", '"')


def class_rows(name: str, cls: type) -> Iterator[tuple[str, str]]:
    members = {
        key: value
        for key in dir(cls)
        if not key.startswith("_")
        and getattr(cls, key) is not Result.to_pandas
        and any(key in vars(base) for base in cls.__mro__ if base.__module__.startswith("pigcore"))
        and (value := getattr(cls, key)) is not None
    }
    methods = {
        key: value for key, value in members.items() if inspect.isroutine(value) and callable(value)
    }
    fields = (
        [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    )
    attributes = [
        key for key in dict.fromkeys([*fields, *members]) if key[0] != "_" and key not in methods
    ]
    is_returned = re.search(
        "Results?$|Interval|Calibration|Comparison|Table|Parameters|Dataset|Warning|Influence|Effects|RegressionSummary",
        name,
    )
    listed = f" Attributes: {', '.join(f'`{key}`' for key in attributes)}." if attributes else ""
    yield f"**`{name}`**" if is_returned else f"**{call(name, cls)}**", summary(cls) + listed
    for key, method in methods.items():
        yield call(f".{key}", method), summary(method)


def section(module: Any) -> str:
    rows: list[tuple[str, str]] = []
    described: dict[tuple, str] = {}
    items = {name: getattr(module, name) for name in module.__all__}
    for name, item in sorted(items.items(), key=lambda pair: inspect.isclass(pair[1])):
        if callable(item) and home(item) != module.__name__:
            rows.append((f"`{name}`", f"The same as `{home(item)}.{name}`."))
        elif inspect.isclass(item):
            heading, *methods = class_rows(name, item)
            twin = described.setdefault(tuple(methods), name) if len(methods) > 1 else name
            rows += [heading, *(methods if twin == name else [("", f"The methods of `{twin}`.")])]
        elif callable(item):
            rows.append((call(name, item), summary(item)))
        elif name.isupper():
            rows.append((f"`{name}`", f"`{item!r}`"))
    table = [f"| {left} | {right} |" for left, right in rows]
    top = [
        f"## `{module.__name__}`",
        "",
        summary(module),
        "",
        "| Name | Purpose |",
        "|---|---|",
    ]
    return "\n".join(top + table)


def text() -> str:
    modules = [pigcore, *(getattr(pigcore, name) for name in MODULES)]
    return "\n\n".join([INTRODUCTION, *map(section, modules)]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
