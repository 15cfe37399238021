/* The distribution functions of pigcore.h. */
#include <pigcore.h>

#include "distributions/laws.h"
#include "simd/dispatch.h"

const char *pigcore_isa(void) { return pc_isa_name(pc_isa()); }

#define DEFINE(name, kernel, form)                                                                 \
    void name##_array(int64_t n, const double *x, double first, double second, double *out) {      \
        kernel(form, n, x, &(pc_parameters){&first, &second, 0, 0}, out);                          \
    }                                                                                              \
    double name(double x, double first, double second) {                                           \
        name##_array(1, &x, first, second, &x);                                                    \
        return x;                                                                                  \
    }

#define DEFINE_LAW(law)                                                                            \
    DEFINE(pigcore_##law##_pdf, pc_##law##_density, 0)                                             \
    DEFINE(pigcore_##law##_logpdf, pc_##law##_density, PC_LOG)                                     \
    DEFINE(pigcore_##law##_cdf, pc_##law##_tail, 0)                                                \
    DEFINE(pigcore_##law##_sf, pc_##law##_tail, PC_UPPER)                                          \
    DEFINE(pigcore_##law##_logcdf, pc_##law##_tail, PC_LOG)                                        \
    DEFINE(pigcore_##law##_logsf, pc_##law##_tail, PC_LOG | PC_UPPER)                              \
    DEFINE(pigcore_##law##_ppf, pc_##law##_quantile, 0)                                            \
    DEFINE(pigcore_##law##_isf, pc_##law##_quantile, PC_UPPER)                                     \
    DEFINE(pigcore_##law##_ilogcdf, pc_##law##_quantile, PC_LOG)                                   \
    DEFINE(pigcore_##law##_ilogsf, pc_##law##_quantile, PC_LOG | PC_UPPER)

DEFINE_LAW(ig)
DEFINE_LAW(pig)
DEFINE(pigcore_pig_b_integral, pc_pig_b_integral, 0)
