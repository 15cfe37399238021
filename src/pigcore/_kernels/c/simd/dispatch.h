/* Run-time choice of instruction set.
 *
 * Every *.simd.c file is compiled once per instruction set. KERNEL gives each copy of a
 * function its own name, and the baseline copy also gets the plain-named function that
 * picks one. */
#pragma once

#include <stdatomic.h>

enum { PC_ISA_UNCHOSEN = -1, PC_ISA_BASELINE, PC_ISA_AVX2, PC_ISA_AVX512, PC_ISA_COUNT };

const char *pigcore__isa_name(int isa);
int pigcore__isa_supported(int isa);

/* The instruction set that the environment variable PIGCORE_ISA names, if the CPU supports it, and
 * otherwise the best one that the CPU supports. */
int pigcore__isa_default(void);

/* Where the chosen instruction set is stored. Each extension module links its own copy of the
 * library, and points this at one variable that all the modules share. */
extern atomic_int *pigcore__isa_choice;

static inline void pc_isa_select(int isa) {
    atomic_store_explicit(pigcore__isa_choice, isa, memory_order_relaxed);
}

static inline int pc_isa(void) {
    int isa = atomic_load_explicit(pigcore__isa_choice, memory_order_relaxed);
    if (__builtin_expect(isa == PC_ISA_UNCHOSEN, 0)) {
        isa = pigcore__isa_default(); /* threads that race here all store the same value */
        pc_isa_select(isa);
    }
    return isa;
}

/* VARIANT(name) is the name of this instruction set's copy of a function. */
#if defined(PC_TARGET_AVX512)
#define VARIANT(name) name##_avx512
#elif defined(PC_TARGET_AVX2)
#define VARIANT(name) name##_avx2
#else
#define VARIANT(name) name##_baseline
#endif

/* Defines the function `name`, which calls the chosen copy of `kernel`. */
#ifdef __x86_64__
#define DISPATCHER(type, name, kernel, parameters, arguments)                                      \
    type kernel##_avx512 parameters;                                                               \
    type kernel##_avx2 parameters;                                                                 \
    __attribute__((noinline)) type kernel##_baseline parameters;                                   \
    type name parameters {                                                                         \
        int isa = pc_isa();                                                                        \
        return isa == PC_ISA_AVX512 ? kernel##_avx512 arguments                                    \
               : isa == PC_ISA_AVX2 ? kernel##_avx2 arguments                                      \
                                    : kernel##_baseline arguments;                                 \
    }
#else
#define DISPATCHER(type, name, kernel, parameters, arguments)                                      \
    type kernel##_baseline parameters;                                                             \
    type name parameters { return kernel##_baseline arguments; }
#endif

/* KERNEL(type, name, (parameters), (arguments)) { body } */
#if defined(PC_TARGET_AVX512) || defined(PC_TARGET_AVX2)
#define KERNEL(type, name, parameters, arguments) type VARIANT(name) parameters
#else
#define KERNEL(type, name, parameters, arguments)                                                  \
    DISPATCHER(type, name, name, parameters, arguments)                                            \
    type VARIANT(name) parameters
#endif
