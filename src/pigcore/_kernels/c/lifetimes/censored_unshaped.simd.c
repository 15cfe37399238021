/* The passes over a censored sample, for the laws with only an intercept and a slope. */
#define EACH_LAW(CASE)                                                                             \
    CASE(PC_WEIBULL)                                                                               \
    CASE(PC_FRECHET)                                                                               \
    CASE(PC_KUMARASWAMY) CASE(PC_LOGLOGISTIC) CASE(PC_LOGNORMAL) CASE(PC_POWER) CASE(PC_IG)
#define IN_SET(name) pigcore__##name##_unshaped
#include "lifetimes/censored_passes.h"
