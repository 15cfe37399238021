"""A build step: write the Fortran module from pigcore.h.

Usage: ``for_fortran.py HEADER MODULE``.
"""

import sys
import textwrap
from pathlib import Path

import header
from header import PREFIX, Function, Variable

TYPES = {
    "double": "real(c_double)",
    "int": "integer(c_int)",
    "int64_t": "integer(c_int64_t)",
    "uint64_t": "integer(c_int64_t)",
    "size_t": "integer(c_size_t)",
}
TEXT = "const char *"

MODULE = """\
! pigcore for Fortran 2018. {notice}
!
! Compile this file with your program, and link with -lpigcore. The names and the rules are those of
! pigcore.h. Where C takes a null pointer, leave the argument out.
module pigcore
  use, intrinsic :: iso_c_binding
  implicit none
  private :: from_c

{constants}

{types}

  interface
{interfaces}
  end interface

contains

{wrappers}

  function from_c(address) result(text)
    type(c_ptr), intent(in) :: address
    character(:), allocatable :: text
    character(kind=c_char), pointer :: letters(:)
    integer :: i
    call c_f_pointer(address, letters, [huge(i)])
    text = ""
    do i = 1, huge(i) - 1
      if (letters(i) == c_null_char) exit
      text = text // letters(i)
    end do
  end function
end module
"""

TEXT_WRAPPER = """\
function {name}({names}) result(text)
{parameters}  character(:), allocatable :: text
  interface
{interface}
  end interface
  text = from_c(in_c({names}))
end function"""


def type_of(c_type: str) -> str:
    return "type(c_ptr)" if c_type == TEXT else TYPES.get(c_type, f"type({c_type})")


def constant(name: str, value: str) -> str:
    if value.startswith('"'):
        return f"character(*), parameter :: {name} = {value}"
    if value.isdigit():
        return f"integer(c_int), parameter :: {name} = {value}"
    return f"real(c_double), parameter :: {name} = {value}_c_double"


def field(item: Variable) -> str:
    if item.is_pointer:
        return f"type(c_ptr) :: {item.name}"
    shape = f"({', '.join(map(str, reversed(item.shape)))})" if item.shape else ""
    # A generator starts as zeros, so that one which was never seeded is refused.
    return f"{type_of(item.type)} :: {item.name}{shape}{' = 0' * (item.name == 'opaque')}"


def derived_type(name: str, fields: list[Variable]) -> str:
    return "\n".join([f"type, bind(C) :: {name}", *(f"  {field(f)}" for f in fields), "end type"])


def parameter(item: Variable) -> str:
    if not item.is_pointer:
        return f"{type_of(item.type)}, value :: {item.name}"
    intent = "in" if item.is_const else "inout"
    optional = ", optional" * (item.name == "options" or item.name.startswith("by_"))
    shape = "(*)" * (item.name not in ("options", "rng"))
    return f"{type_of(item.type)}, intent({intent}){optional} :: {item.name}{shape}"


def interface(function: Function, name: str) -> str:
    kind = "subroutine" if function.returns == "void" else "function"
    # A function of numbers alone may be called inside `do concurrent`.
    pure = "pure " * (not any(item.is_pointer for item in function.parameters))
    names = ", ".join(item.name for item in function.parameters)
    lines = [f"{pure}{kind} {name}({names}) &", f'    bind(C, name="{PREFIX}{function.name}")']
    lines += ["  import", *(f"  {parameter(item)}" for item in function.parameters)]
    if kind == "function":
        lines.append(f"  {type_of(function.returns)} :: {name}")
    return "\n".join([*lines, f"end {kind}"])


def text_wrapper(function: Function) -> str:
    """A function that returns a C string, as one that returns Fortran's own kind."""
    return TEXT_WRAPPER.format(
        name=PREFIX + function.name,
        names=", ".join(item.name for item in function.parameters),
        parameters="".join(f"  {parameter(item)}\n" for item in function.parameters),
        interface=textwrap.indent(interface(function, "in_c"), "    "),
    )


def main(source: Path, module: Path) -> None:
    found = header.read(source)
    plain = [item for item in found.functions if item.returns != TEXT]
    of_text = [item for item in found.functions if item.returns == TEXT]
    parts = {
        "constants": "\n".join(constant(*item) for item in found.constants.items()),
        "types": "\n\n".join(derived_type(*item) for item in found.structs.items()),
        "interfaces": textwrap.indent(
            "\n\n".join(interface(item, PREFIX + item.name) for item in plain), "  "
        ),
        "wrappers": "\n\n".join(map(text_wrapper, of_text)),
    }
    indented = {name: textwrap.indent(text, "  ") for name, text in parts.items()}
    module.write_text(MODULE.format(notice=header.NOTICE, **indented), encoding="utf-8")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
