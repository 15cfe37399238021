"""A build step: write the Numba API from pigcore.h.

Usage: ``for_numba.py HEADER PYTHON SHIMS``. Each function becomes a jitted Python function and a C
shim, since Numba cannot take a struct by value. `pigcore._numba` has what the two are built on.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

import header
from header import PREFIX, Function, Header, Variable

#: These are written by hand, are hidden by the wrappers, or have a fuller form ending in _with.
SKIPPED = "isa", "work_size", "status_message", "ig_fit", "pig_fit"
#: Only a shim is written for these. Python code of its own calls it.
SHIM_ONLY = "rng_seed", "default_options"
#: The forms of these on a NumPy generator are written by hand, to skip starting a stream.
OWN_SAMPLERS = "ig_rvs", "pig_rvs"
#: The options whose values are words.
WORDED = "method", "alternative", "contrast", "statistic"
NUMBERS = {"double": "f8", "int": "i4", "int64_t": "i8", "uint64_t": "u8"}

PYTHON = '''\
"""{notice}"""

from typing import Any, NamedTuple

from numpy import float64

from pigcore._numba.arguments import input_at, output_at, sample_of, sizes_of
from pigcore._numba.calling import THREE_DOUBLES, address, external, jit, layout, local, records
from pigcore._numba.streams import resampler_at, stream_at, stream_from_generator

_default_options = external("default_options", None, "pointer")

{body}

__all__ = {names!r}
RESULTS = {results!r}
'''

SHIMS = """\
/* {notice} */
{shims}
static const pc_named_function SHIMS[] = {{
{entries}
}};
"""


def kind_of(item: Variable) -> str:
    return "pointer" if item.is_pointer else NUMBERS[item.type]


def definition(name: str, parameters: list[str], summary: str, body: list[str]) -> str:
    lines = [f"@jit\ndef {name}({', '.join(parameters)}):", f'"""{summary}"""', *body]
    return "\n    ".join(lines)


# Distribution functions and samplers


def plain_shim(function: Function) -> str:
    parameters = [item.declared() for item in function.parameters]
    call = f"pigcore_{function.name}({', '.join(item.name for item in function.parameters)})"
    returns, body = function.returns, f"QUIETLY({call});"
    if returns.startswith(PREFIX):
        parameters.append(f"{returns} *out")
        returns, body = "void", f"*out = {call};"
    elif returns != "void":
        body = f"QUIETLY(const {returns} found = {call}); return found;"
    return f"static {returns} shim_{function.name}({', '.join(parameters)}) {{ {body} }}"


def plain_argument(item: Variable) -> str:
    if item.name == "rng":
        return "stream_at(stream)"
    if item.is_pointer:
        return f"{'input' if item.is_const else 'output'}_at({item.name}, n)"
    return item.name


def plain_functions(function: Function) -> Iterator[tuple[str, str]]:
    """The name and the source of each of its forms."""
    name = function.name.replace("_rvs", "_stream_rvs").replace("rng_", "stream_")
    names = ["stream" if item.name == "rng" else item.name for item in function.parameters]
    arguments = list(map(plain_argument, function.parameters))
    body = [f"return _{function.name}({', '.join(arguments)})"]
    if function.name.endswith("_grad"):
        names.pop()
        body = [
            "out = local(THREE_DOUBLES)",
            f"_{function.name}({', '.join(names)}, address(out))",
            'return out["first"], out["second"], out["third"]',
        ]
    kinds = ", ".join(
        map(repr, [NUMBERS.get(function.returns), *map(kind_of, function.parameters)])
    )
    source = definition(name, names, f"`{PREFIX}{function.name}` of pigcore.h.", body)
    yield name, f"_{function.name} = external({function.name!r}, {kinds})\n\n\n{source}"

    if re.match(r"[pg]?ig_.*rvs", function.name) and function.name not in OWN_SAMPLERS:
        summary = f"`{name}`, on a stream that is started from a NumPy generator."
        body = [f"return {name}({', '.join(['stream_from_generator(rng)', *names[1:]])})"]
        yield function.name, definition(function.name, ["rng", *names[1:]], summary, body)


# Structs


def class_name(struct: str) -> str:
    words = struct.removeprefix(PREFIX).split("_")
    return "".join(word.upper() if word in ("ig", "pig", "mm") else word.title() for word in words)


def described(found: Header, struct: str) -> list[tuple]:
    """A struct as a description for `numpy.dtype`."""
    return [
        (
            item.name,
            "uintp" if item.is_pointer else NUMBERS.get(item.type) or described(found, item.type),
            item.shape,
        )
        for item in found.structs[struct]
    ]


def shown_fields(found: Header, struct: str) -> list[Variable]:
    return [item for item in found.structs[struct] if item.name != "reserved"]


def value_of(found: Header, c_type: str, path: str, shape: tuple[int, ...] = ()) -> str:
    """An expression for a field of the record or the array `out`, whose layout is flat."""
    if shape:
        items = (value_of(found, c_type, f"{path}.{k}", shape[1:]) for k in range(shape[0]))
        return f"({', '.join(items)})"
    if c_type in found.structs:
        fields = shown_fields(found, c_type)
        items = (value_of(found, f.type, f"{path}.{f.name}".lstrip("."), f.shape) for f in fields)
        return f"{class_name(c_type)}({', '.join(items)})"
    is_flag = c_type == "int" and not path.endswith("status")
    return f"out[{path!r}]{' != 0' * is_flag}"


def result_class(found: Header, struct: str) -> str:
    lines = [f"class {class_name(struct)}(NamedTuple):", f'"""`{struct}` of pigcore.h."""']
    return "\n    ".join(lines + [f"{item.name}: Any" for item in shown_fields(found, struct)])


def chooser(found: Header) -> str:
    """A function from Python's word for a choice to its number. C refuses a wrong word's -1."""
    by_length: dict[int, list[str]] = {}
    for name, number in list(found.choices.items())[1:]:  # The default has no word.
        word = name.removeprefix(PREFIX.upper()).lower().replace("_", "-")
        by_length.setdefault(len(word), []).append(f"    if word == {word!r}: return {number}")
    body = [line for n, tests in by_length.items() for line in (f"if len(word) == {n}:", *tests)]
    return definition("_choice", ["word"], "The number of a choice.", [*body, "return -1"])


# Procedures


def result_of(function: Function) -> str:
    return function.returns if function.returns != "int" else function.parameters[-1].type


def procedure_shim(function: Function) -> str:
    names = ", ".join(item.name for item in function.parameters)
    call = f"pigcore_{function.name}({names})"
    status = call if function.returns == "int" else f"(*out = {call}).status"
    own = [item.declared() for item in function.parameters if item.name not in ("options", "out")]
    parameters = [*own, "PROCEDURE_PARAMETERS", f"{result_of(function)} *out"]
    return f"static void shim_{function.name}({', '.join(parameters)}) {{ RUN({status}); }}"


def read_options(function: Function) -> list[str]:
    """The lines that fill the record `options` from the keywords."""
    body = ["options = local(PIGCORE_OPTIONS)", "_default_options(address(options))"]
    for option in function.options:
        value = f"_choice({option})" if option in WORDED else option
        body += [f"if {option} is not None: options[{option!r}] = {value}"] * (option != "rng")
    return body


def procedure(found: Header, function: Function) -> tuple[str, str]:
    """Its name and its source. Arrays carry their sizes, and the options are keywords."""
    name, result = function.name.removesuffix("_with"), result_of(function)
    own = [item for item in function.parameters if item.name not in ("options", "out")]
    names = [item.name for item in own]
    is_many = "count" in names
    arguments = {
        "count": "len(x)",
        "x": "x.ctypes",
        "y": "y.ctypes",
        "sizes": "sizes.ctypes",
        "n": "x.shape[-1]",
        "m": "y.shape[-1]",
        "k": "len(sizes)",
        "parameter": "_choice(parameter)",
    }
    body = [f"{x} = sample_of({x}, {1 + is_many})" for x in ("x", "y") if x in names]
    if "y" in names and is_many:
        body += ['if len(x) != len(y): raise ValueError("x and y must have as many rows.")']
    if "sizes" in names:
        body += ["sizes = sizes_of(sizes, x.shape[-1])"]
    body += read_options(function)
    if function.returns == "int":
        body += [f"out = records(len({'x' if is_many else 'sizes'}), {result.upper()})"]
    else:
        body += [f"out = local({result.upper()})"]
    passed = [arguments.get(key, key) for key in names] + [
        "address(options)",
        f"resampler_at({'rng' if 'rng' in function.options else None})",
        "x.shape[-1]",
        "out.ctypes" if function.returns == "int" else "address(out)",
    ]
    body += [f"_{name}({', '.join(passed)})", f"return {value_of(found, result, '')}"]

    parameters = [key for key in names if key not in ("count", "n", "m", "k")]
    parameters += [f"{option}=None" for option in function.options]
    summary = function.comment + " Each row is a sample, and each field an array." * is_many
    kinds = [None, *map(kind_of, own), "pointer", "pointer", "i8", "pointer"]
    shim = f"_{name} = external({function.name!r}, {', '.join(map(repr, kinds))})"
    return name, f"{shim}\n\n\n{definition(name, parameters, summary, body)}"


# The pivots, whose result is two arrays of the length that an option sets

PIVOTS_CLASS = """\
class IGPivots(NamedTuple):
    \"""The draws of `pigcore_ig_pivots`, and its status.\"""
    mu: Any
    lam: Any
    status: Any"""

PIVOTS_SHIM = """\
static int shim_ig_pivots(const double *x, int64_t n, pigcore_options *options, pigcore_rng *rng,
                          double *mu, double *lam) {
    options->rng = rng;
    QUIETLY(const int status = pigcore_ig_pivots(x, n, options, mu, lam));
    return status;
}"""


def pivots(function: Function) -> tuple[str, str]:
    """The arrays are empty if C would refuse `n_resamples`."""
    body = [
        "x = sample_of(x, 1)",
        *read_options(function),
        'count = options["n_resamples"] or 10000',
        "mu = records(count if 0 < count <= 10**8 else 0, float64)",
        "lam = records(len(mu), float64)",
        "status = _ig_pivots("
        "x.ctypes, len(x), address(options), resampler_at(rng), mu.ctypes, lam.ctypes)",
        "return IGPivots(mu, lam, status)",
    ]
    shim = '_ig_pivots = external("ig_pivots", "i4", "pointer", "i8", *["pointer"] * 4)'
    source = definition("ig_pivots", ["x", "n_resamples=None", "rng=None"], function.comment, body)
    return "ig_pivots", f"{shim}\n\n\n{source}"


def shim_of(function: Function) -> str:
    if function.name == "ig_pivots":
        return PIVOTS_SHIM
    return procedure_shim(function) if function.is_procedure else plain_shim(function)


def main(source: Path, python: Path, shims: Path) -> None:
    found = header.read(source)
    functions = [item for item in found.functions if item.name not in SKIPPED]
    results = list(dict.fromkeys(result_of(item) for item in functions if item.is_procedure))
    public = {name: f"{name} = {value}" for name, value in found.flags.items()}
    for item in functions:
        if item.is_procedure:
            public.update([procedure(found, item)])
        elif item.name == "ig_pivots":
            public.update([pivots(item)])
        elif item.name not in SHIM_ONLY:
            public.update(plain_functions(item))
    parts = [
        f"{s.upper()} = layout({described(found, s)!r})" for s in ("pigcore_options", *results)
    ]
    parts += [
        *(result_class(found, struct) for struct in results),
        PIVOTS_CLASS,
        chooser(found),
        *public.values(),
    ]
    text = PYTHON.format(
        notice=header.NOTICE,
        body="\n\n\n".join(parts),
        names=list(public),
        results=[*map(class_name, results), "IGPivots"],
    )
    python.write_text(text, encoding="utf-8")

    text = SHIMS.format(
        notice=header.NOTICE,
        shims="\n".join(map(shim_of, functions)),
        entries="\n".join(f'    ENTRY("{f.name}", shim_{f.name}),' for f in functions),
    )
    shims.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
