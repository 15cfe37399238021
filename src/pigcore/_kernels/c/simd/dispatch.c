#include "simd/dispatch.h"

#include <stdlib.h>
#include <string.h>

static atomic_int own_choice = PC_ISA_UNCHOSEN;
atomic_int *pc_isa_choice = &own_choice;

const char *pc_isa_name(int isa) {
    static const char *const names[PC_ISA_COUNT] = {"baseline", "avx2", "avx512"};
    return names[isa];
}

int pc_isa_supported(int isa) {
#if defined(__x86_64__)
    __builtin_cpu_init(); /* a C++ caller may get here from a static constructor */
    if (isa == PC_ISA_AVX2) return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (isa == PC_ISA_AVX512)
        return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
#endif
    return isa == PC_ISA_BASELINE;
}

int pc_isa_default(void) {
    const char *wanted = getenv("PIGCORE_ISA");
    int best = PC_ISA_BASELINE;
    for (int isa = 0; isa < PC_ISA_COUNT; isa++) {
        if (!pc_isa_supported(isa)) continue;
        if (wanted && strcmp(wanted, pc_isa_name(isa)) == 0) return isa;
        best = isa;
    }
    return best;
}
