/* The array functions of pigcore.h. */
#include <pigcore.h>

#include "distributions/laws.h"
#include "simd/dispatch.h"

const char *pigcore_isa(void) { return pc_isa_name(pc_isa()); }

#define ELEMENTWISE(name, function, form)                                                          \
    void pigcore_##name##_array(int64_t n, const double *x, double first, double second,           \
                                double *out) {                                                     \
        pc_##function(form, n, x, &(pc_parameters){&first, &second, 0, 0}, out);                   \
    }
#include "distributions/elementwise.def"
