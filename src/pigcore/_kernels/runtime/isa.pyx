"""The choice of instruction set, which every compiled module follows."""

cdef extern from "simd/dispatch.h" nogil:
    const char *PIGCORE_VERSION
    int PC_ISA_COUNT
    void *pc_isa_choice
    const char *pc_isa_name(int isa)
    int pc_isa_supported(int isa)
    int pc_isa()
    void pc_isa_select(int isa)

VERSION = PIGCORE_VERSION.decode()
NAMES = tuple([pc_isa_name(isa).decode() for isa in range(PC_ISA_COUNT)])


cdef void *shared_choice() noexcept nogil:
    return pc_isa_choice


def supported():
    return [name for isa, name in enumerate(NAMES) if pc_isa_supported(isa)]


def current():
    return NAMES[pc_isa()]


def select(name):
    if name not in supported():
        raise ValueError(f"this CPU runs {', '.join(supported())}, but not {name!r}")
    pc_isa_select(NAMES.index(name))
