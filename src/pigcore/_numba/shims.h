/* The C functions that Numba calls, by name. The build writes a shim for each function of
 * pigcore.h.
 *
 * Numba's ufuncs warn of every floating-point flag, and the kernels raise some in values that they
 * discard. So a shim leaves the flags as they were. Numba caches compiled code with these names in
 * it, so a shim must keep its parameters in later releases. */
#pragma once

#include <pigcore.h>
#include <stdlib.h>

#include "distributions/single_variates.h"
#include "simd/flags.h"

#define QUIETLY(call)                                                                              \
    const int flags = pc_save_flags();                                                             \
    call;                                                                                          \
    pc_restore_flags(flags)

/* The generator comes apart from the options, so that Numba keeps it alive. `total` counts the
 * values of one sample, or of one set of groups. */
#define PROCEDURE_PARAMETERS pigcore_options *options, pigcore_rng *rng, int64_t total

/* Runs a procedure, given an expression that calls it and has its status. One that needs work space
 * says so before it does anything, and is then run again. */
#define RUN(status)                                                                                \
    options->rng = rng;                                                                            \
    QUIETLY(if ((status)&PIGCORE_NO_WORK_SPACE) {                                                  \
        options->work = malloc(pigcore_work_size(total, options));                                 \
        (void)(status);                                                                            \
        free(options->work);                                                                       \
    })

typedef struct {
    const char *name;
    void (*function)(void);
} pc_named_function;

#define ENTRY(name, function)                                                                      \
    { name, (void (*)(void))function }

#include "numba_shims.h"

static const pc_named_function OWN_ENTRIES[] = {ENTRY("ig_variate", pigcore__ig_variate),
                                                ENTRY("pig_variate", pigcore__pig_variate)};

enum {
    N_SHIMS = sizeof SHIMS / sizeof *SHIMS,
    N_OWN_ENTRIES = sizeof OWN_ENTRIES / sizeof *OWN_ENTRIES
};
