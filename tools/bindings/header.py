"""A reader of pigcore.h, from which the build writes the interface for each other language.

It knows only the plain C that the header uses: constants, structs and prototypes.
"""

import re
from dataclasses import dataclass
from pathlib import Path

PREFIX = "pigcore_"
NOTICE = "Written by pigcore's build, from pigcore.h."


@dataclass(frozen=True)
class Variable:
    """A parameter or a field. `shape` is that of an array, and is empty for anything else."""

    type: str
    name: str
    is_pointer: bool = False
    is_const: bool = False
    shape: tuple[int, ...] = ()

    def declared(self, type: str | None = None) -> str:
        """As C and Cython declare it, with its own type or another."""
        sides = "".join(f"[{side}]" for side in self.shape)
        pointer = "*" * self.is_pointer
        return f"{'const ' * self.is_const}{type or self.type} {pointer}{self.name}{sides}"


@dataclass(frozen=True)
class Function:
    """`name` has no prefix. `comment` is the one above the function, or above its group."""

    returns: str
    name: str
    parameters: tuple[Variable, ...]
    comment: str

    @property
    def is_procedure(self) -> bool:
        """Whether it takes options, and returns or writes structs of results."""
        has_options = any(item.name == "options" for item in self.parameters)
        return has_options and self.name not in ("work_size", "ig_pivots")

    @property
    def options(self) -> list[str]:
        """The options that a procedure's comment lists."""
        listed = re.search(r"Options: ([\w, ]+)\.", self.comment)
        return listed[1].split(", ") if listed else []


@dataclass(frozen=True)
class Header:
    """Each constant's value is as C writes it. `flags` and `choices` are the two enumerations."""

    macros: dict[str, str]
    flags: dict[str, str]
    choices: dict[str, str]
    structs: dict[str, list[Variable]]
    functions: list[Function]

    @property
    def constants(self) -> dict[str, str]:
        return self.macros | self.flags | self.choices


def _variables(declaration: str) -> list[Variable]:
    """Those in a declaration such as ``double a, b[2]``."""
    found = re.fullmatch(r"(const )?(\w+) (.+)", declaration.strip())
    assert found, f"pigcore.h has a declaration that cannot be read: {declaration!r}"
    return [
        Variable(
            found[2],
            re.findall(r"\w+", item)[0],
            is_pointer="*" in item,
            is_const=bool(found[1]),
            shape=tuple(map(int, re.findall(r"\[(\d+)]", item))),
        )
        for item in found[3].split(",")
    ]


def _parameter(declaration: str) -> Variable:
    """An array among the parameters is a pointer."""
    (found,) = _variables(declaration)
    return Variable(found.type, found.name, found.is_pointer or bool(found.shape), found.is_const)


def _functions(text: str) -> list[Function]:
    functions, comment = [], ""
    pattern = rf"^/\*(.*?)\*/|^(\w[\w *]*?)\s*\b{PREFIX}(\w+)\(([^)]*)\);"
    for above, returns, name, listed in re.findall(pattern, text, re.MULTILINE | re.DOTALL):
        if above:
            comment = " ".join(above.replace("\n *", " ").split())
            continue
        items = [] if listed == "void" else " ".join(listed.split()).split(",")
        functions.append(Function(returns, name, tuple(map(_parameter, items)), comment))
    return functions


def read(path: Path) -> Header:
    text = path.read_text(encoding="utf-8")
    code = " ".join(re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL).split())
    flags, choices = (
        dict(re.findall(r"(\w+) = (\d+)", body)) for body in re.findall(r"enum {(.*?)}", code)
    )
    structs = {
        name: [field for item in body.split(";")[:-1] for field in _variables(item)]
        for name, body in re.findall(r"typedef struct (\w+) {(.*?)}", code)
    }
    macros = dict(re.findall(r"^#define (PIGCORE_\w+) \(?([^)\n]+)", text, re.MULTILINE))
    return Header(macros, flags, choices, structs, _functions(text))
