"""The choice of instruction set, which every compiled module follows."""

cdef extern from "pigcore.h":
    const char *PIGCORE_VERSION

cdef extern from "simd/dispatch.h" nogil:
    int PC_ISA_COUNT
    void *pigcore__isa_choice
    const char *pigcore__isa_name(int isa)
    int pigcore__isa_supported(int isa)
    int pc_isa()
    void pc_isa_select(int isa)

VERSION = PIGCORE_VERSION.decode()
NAMES = tuple([pigcore__isa_name(isa).decode() for isa in range(PC_ISA_COUNT)])


cdef void *shared_choice() noexcept nogil:
    return pigcore__isa_choice


def supported():
    return [name for isa, name in enumerate(NAMES) if pigcore__isa_supported(isa)]


def current():
    return NAMES[pc_isa()]


def select(name):
    if name not in supported():
        raise ValueError(f"this CPU runs {', '.join(supported())}, but not {name!r}")
    pc_isa_select(NAMES.index(name))
