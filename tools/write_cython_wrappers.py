"""A build step: write the Cython API's wrappers for each row of the elementwise table.

Usage: ``write_cython_wrappers.py TABLE DECLARATIONS DEFINITIONS``.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

PARAMETERS = {"ig": ("mu", "lam"), "pig": ("theta1", "theta2")}
HEADING = "# Written by pigcore's build from its table of elementwise functions.\n"


def prototypes(table: str) -> Iterator[tuple[str, str, str]]:
    """The result type, name and parameters of each scalar function and of its array form."""
    for name in re.findall(r"^ELEMENTWISE\((\w+),", table, flags=re.MULTILINE):
        law = ", ".join(f"double {item}" for item in PARAMETERS[name.partition("_")[0]])
        yield "double", name, f"double x, {law}"
        yield "void", f"{name}_array", f"int64_t n, const double *x, {law}, double *out"


def main(table: Path, declarations: Path, definitions: Path) -> None:
    declared, defined = [HEADING], [HEADING]
    for result, name, parameters in prototypes(table.read_text(encoding="utf-8")):
        head = f"cdef {result} {name}({parameters}) noexcept nogil"
        arguments = ", ".join(re.findall(r"(\w+)(?:,|$)", parameters))
        declared.append(head)
        defined += [
            'cdef extern from "pigcore.h" nogil:',
            f"    {result} pigcore_{name}({parameters})",
            f"{head}:",
            f"    {'' if result == 'void' else 'return '}pigcore_{name}({arguments})\n",
        ]
    declarations.write_text("\n".join(declared) + "\n", encoding="utf-8")
    definitions.write_text("\n".join(defined), encoding="utf-8")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
