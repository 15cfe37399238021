/* The distribution functions of pigcore.h. */
#include <pigcore.h>

#include "api/outputs.h"
#include "distributions/gradients.h"
#include "distributions/reference_laws.h"
#include "simd/dispatch.h"

const char *pigcore_isa(void) { return pigcore__isa_name(pc_isa()); }

#define ELEMENTWISE(name, function, form)                                                          \
    DISPATCHER(double, pigcore_##name, pigcore__scalar_##name,                                     \
               (double x, double first, double second), (x, first, second))                        \
    void pigcore_##name##_array(int64_t n, const double *x, double first, double second,           \
                                double *out) {                                                     \
        if (pc_can_fill(x != NULL, n, out))                                                        \
            pigcore__##function(form, n, x, &(pc_parameters){&first, &second, 0, 0}, out);         \
    }                                                                                              \
    void pigcore_##name##_each(int64_t n, const double *x, const double *first,                    \
                               const double *second, double *out) {                                \
        if (pc_can_fill(x && first && second, n, out))                                             \
            pigcore__##function(form, n, x, &(pc_parameters){first, second, 1, 1}, out);           \
    }
#include "distributions/elementwise.def"

static int can_fill_any(int is_valid, int64_t n, double *const out[3]) {
    int found = 0;
    for (int j = 0; j < 3; j++) found |= pc_can_fill(is_valid, n, out[j]);
    return found;
}

#define GRADIENT(name, function, form)                                                             \
    void pigcore_##name(double x, double first, double second, double out[3]) {                    \
        if (out) pigcore_##name##_array(1, &x, first, second, out, out + 1, out + 2);              \
    }                                                                                              \
    void pigcore_##name##_array(int64_t n, const double *x, double first, double second,           \
                                double *by_x, double *by_first, double *by_second) {               \
        double *const out[3] = {by_x, by_first, by_second};                                        \
        if (can_fill_any(x != NULL, n, out))                                                       \
            pigcore__##function(form, n, x, &(pc_parameters){&first, &second, 0, 0}, out);         \
    }                                                                                              \
    void pigcore_##name##_each(int64_t n, const double *x, const double *first,                    \
                               const double *second, double *by_x, double *by_first,               \
                               double *by_second) {                                                \
        double *const out[3] = {by_x, by_first, by_second};                                        \
        if (can_fill_any(x && first && second, n, out))                                            \
            pigcore__##function(form, n, x, &(pc_parameters){first, second, 1, 1}, out);           \
    }
#include "distributions/gradients.def"

double pigcore_t_sf(double x, double df) {
    double tail;
    pigcore__t_cdf(1, &(pc_statistic_with_df){df, -x}, &tail);
    return tail;
}

double pigcore_t_isf(double p, double df) { return pigcore__t_isf(df, p); }

double pigcore_f_sf(double x, double df1, double df2) {
    double tail;
    pigcore__f_sf(1, &(pc_f_statistic){df1, df2, x}, &tail);
    return tail;
}

double pigcore_f_isf(double p, double df1, double df2) {
    return pigcore__f_quantiles(df1, df2, p).high;
}

double pigcore_chi2_cdf(double x, double df) { return pigcore__f_cdf(df, INFINITY, x / df); }

double pigcore_chi2_sf(double x, double df) {
    double tail;
    pigcore__chi_square_sf(1, &(pc_statistic_with_df){df, x}, &tail);
    return tail;
}

double pigcore_chi2_ppf(double p, double df) {
    return df * pigcore__f_quantiles(df, INFINITY, p).low;
}

double pigcore_chi2_isf(double p, double df) { return df * pigcore_f_isf(p, df, INFINITY); }
