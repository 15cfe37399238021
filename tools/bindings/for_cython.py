"""A build step: write the Cython API's constants, structs and wrappers from pigcore.h.

Usage: ``for_cython.py HEADER DECLARATIONS DEFINITIONS``. The API has structs of its own, so that
its users need no header but NumPy's.
"""

import re
import sys
from dataclasses import replace
from pathlib import Path

import header
from header import PREFIX, Function, Header, Variable

#: What cython_api.pxd and cython_api.pyx declare themselves.
OWN_STRUCTS = "pigcore_rng", "pigcore_ig_fit_t", "pigcore_pig_fit_t"
OWN_FUNCTIONS = ("rng_seed",)
#: The samplers that make a lone variate straight from random words, and how many each takes.
WORDS = {"ig_rvs": 3, "pig_rvs": 4}
#: Cython takes keywords, so its own names for a gradient's outputs must stay.
RENAMED = {
    "by_mu": "by_first",
    "by_theta1": "by_first",
    "by_lam": "by_second",
    "by_theta2": "by_second",
}

WRAPPER = """
cdef extern from "pigcore.h" nogil:
    {c_returns} pigcore_{c_name}({c_parameters})

cdef {returns} {name}({parameters}) noexcept nogil:
    {body}
"""

COPYING = """cdef {c_returns} returned = {call}
    cdef {returns} copy
    memcpy(&copy, &returned, sizeof(copy))
    return copy"""

ON_BITGEN = """
cdef {returns} {c_name}(bitgen_t *bitgen, {parameters}) noexcept nogil:
    cdef stream_t stream
    stream_from_bitgen(&stream, bitgen)
    {result}{name}(&stream, {passed})
"""

FROM_WORDS = """
cdef extern from "distributions/single_variates.h" nogil:
    double pigcore__{law}_from_words(const uint64_t *, double, double)

cdef double {c_name}(bitgen_t *bitgen, {parameters}) noexcept nogil:
    cdef uint64_t words[{words}]
    draw_words(bitgen, {words}, words)
    return pigcore__{law}_from_words(words, {passed})
"""


def own_type(c_type: str) -> str:
    if not c_type.startswith(PREFIX):
        return c_type
    name = c_type.removeprefix(PREFIX).removesuffix("_t")
    return "stream_t" if name == "rng" else f"{name}_t"


def declared(variables: list[Variable]) -> str:
    return ", ".join(item.declared(own_type(item.type)) for item in variables)


def passed(item: Variable) -> str:
    return f"<{item.type} *>{item.name}" if item.type.startswith(PREFIX) else item.name


def wrappers(function: Function) -> str:
    """A function without its prefix. A law's sampler has a form on a stream and one on a bitgen."""
    names = RENAMED | {"rng": "stream"}
    own = [replace(item, name=names.get(item.name, item.name)) for item in function.parameters]
    fields = {
        "c_name": function.name,
        "name": function.name.replace("_rvs", "_stream_rvs").replace("rng_", "stream_"),
        "c_returns": function.returns,
        "returns": own_type(function.returns),
        "result": "return " * (function.returns != "void"),
        "call": f"pigcore_{function.name}({', '.join(map(passed, own))})",
    }
    body = COPYING if function.returns.startswith(PREFIX) else "{result}{call}"
    text = WRAPPER.format(
        **fields,
        c_parameters=", ".join(item.declared() for item in function.parameters),
        parameters=declared(own),
        body=body.format(**fields),
    )
    if not re.match(r"[pg]?ig_.*rvs", function.name):
        return text
    return text + (FROM_WORDS if function.name in WORDS else ON_BITGEN).format(
        **fields,
        parameters=declared(own[1:]),
        passed=", ".join(item.name for item in own[1:]),
        law=function.name.removesuffix("_rvs"),
        words=WORDS.get(function.name),
    )


def types_and_constants(found: Header) -> list[str]:
    lines = ["cdef enum:"]
    lines += [f"    {name} = {value}" for name, value in found.constants.items() if value.isdigit()]
    lines += ["", "cdef extern from *:"]
    lines += [f'    const double PIGCORE_NONE "({found.macros["PIGCORE_NONE"]})"']
    for name, fields in found.structs.items():
        if name not in OWN_STRUCTS:
            lines += ["", f"ctypedef struct {own_type(name)}:"]
            lines += [f"    {declared([field])}" for field in fields]
    return lines


def main(source: Path, declarations: Path, definitions: Path) -> None:
    found = header.read(source)
    text = f"# {header.NOTICE}\n\nfrom libc.string cimport memcpy\n\n"
    text += 'cdef extern from "pigcore.h":\n'
    text += "".join(f"    ctypedef struct {name}:\n        pass\n" for name in found.structs)
    text += "".join(
        f"assert sizeof({name}) == sizeof({own_type(name)})\n" for name in found.structs
    )
    text += "".join(wrappers(item) for item in found.functions if item.name not in OWN_FUNCTIONS)
    prototypes = re.findall(r"^(cdef .* noexcept nogil):$", text, flags=re.MULTILINE)
    lines = [f"# {header.NOTICE}", "", *types_and_constants(found), "", *prototypes, ""]
    declarations.write_text("\n".join(lines), encoding="utf-8")
    definitions.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
