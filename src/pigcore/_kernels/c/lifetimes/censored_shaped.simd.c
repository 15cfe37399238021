/* The passes over a censored sample, for the laws that also have a shape. */
#define PARAMETERS 3
#define EACH_LAW(CASE) CASE(PC_GAMMA) CASE(PC_DAGUM)
#define IN_SET(name) pigcore__##name##_shaped
#include "lifetimes/censored_passes.h"
