"""The shared library through ctypes, with its types read from the installed pigcore.h."""

import ctypes
from pathlib import Path
from types import SimpleNamespace

import header
import numpy as np

import pigcore

HEADER = header.read(Path(pigcore.get_include(), "pigcore.h"))
FLAGS = SimpleNamespace(**{name[8:]: int(value) for name, value in HEADER.flags.items()})
TYPES = {
    "void": None,
    "const char *": ctypes.c_char_p,
    **{name: getattr(ctypes, f"c_{name}") for name in ("double", "int", "size_t")},
    "int64_t": ctypes.c_int64,
    "uint64_t": ctypes.c_uint64,
}


def type_of(variable):
    found = ctypes.c_void_p if variable.is_pointer else TYPES[variable.type]
    for side in reversed(variable.shape):
        found *= side
    return found


for struct, members in HEADER.structs.items():
    fields = [(member.name, type_of(member)) for member in members]
    TYPES[struct] = type(struct, (ctypes.Structure,), {"_fields_": fields})

#: Each function, without its prefix.
c = SimpleNamespace()
_library = ctypes.CDLL(pigcore.get_shared_library())
for declared in HEADER.functions:
    function = vars(c)[declared.name] = _library[header.PREFIX + declared.name]
    function.restype = TYPES[declared.returns]
    function.argtypes = list(map(type_of, declared.parameters))
PROCEDURES = {function.name: function for function in HEADER.functions if function.is_procedure}


def choice(word):
    return int(HEADER.choices["PIGCORE_" + word.upper().replace("-", "_")])


def seeded(number):
    """A generator, as an array of its words."""
    rng = np.empty(168, np.uint64)
    c.rng_seed(rng.ctypes, 1, 2, number)
    return rng


def twin_of(rng):
    """A NumPy generator from which Python takes the key that a C procedure would take from `rng`.

    That key is the next word of each of the first two xoshiro256++ lanes.
    """
    first, last = rng[:2], rng[24:26]
    total = first + last
    bits = np.random.Philox()
    key = np.resize((total << np.uint64(23) | total >> np.uint64(41)) + first, 4)
    bits.state = bits.state | {"buffer": np.roll(key, 1), "buffer_pos": 1}
    return np.random.Generator(bits)


def call(name, *data, rng=None, work=True, **options):
    """Call a procedure as Numba does, and return its result, or its results as a record array.

    The work space is followed by a guard, which the call must leave alone.
    """
    function, settings, given, arguments = PROCEDURES[name], c.default_options(), list(data), {}
    for key, value in options.items():
        setattr(settings, key, choice(value) if isinstance(value, str) else value)
    for key in (item.name for item in function.parameters):
        if key in ("x", "y", "sizes"):
            array = np.ascontiguousarray(given.pop(0), np.int64 if key == "sizes" else float)
            arguments |= {
                key: array.ctypes,
                {"x": "n", "y": "m", "sizes": "k"}[key]: array.shape[-1],
            }
            arguments.setdefault("count", len(array))
        elif key not in ("count", "n", "m", "k", "options", "out"):
            value = given.pop(0)
            arguments[key] = choice(value) if isinstance(value, str) else value
    arguments["options"] = ctypes.byref(settings)
    size = c.work_size(arguments["n"], arguments["options"])
    space = np.empty(1 + size + 64, np.uint8)
    space[1 + size :] = 77
    settings.work = space.ctypes.data + 1 if work else None
    settings.rng = None if rng is None else rng.ctypes.data
    if function.returns == "int":
        count = arguments["count" if name.endswith("_many") else "k"]
        out = np.zeros(count, TYPES[function.parameters[-1].type]).view(np.recarray)
        arguments["out"] = out.ctypes
    found = getattr(c, name)(*(arguments[item.name] for item in function.parameters))
    assert (space[1 + size :] == 77).all()
    if function.returns != "int":
        return found
    assert found == np.bitwise_or.reduce(out.status)
    return out
