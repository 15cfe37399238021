/* The kernels of pigcore.h's scalar functions. They are the source of the array kernels, compiled
 * for vectors of one lane and with no loop over values. Their measured errors are in
 * docs/accuracy.md. */
#define PC_ONE_LANE
#define TILE_VECTORS 1

#include "distributions/ig.h"
#include "distributions/pig_density.h"
#include "distributions/pig_tails.h"

#define ELEMENTWISE(name, function, form)                                                          \
    double VARIANT(pigcore__scalar_##name)(double x, double first, double second) {                \
        double result;                                                                             \
        function(form, 1, &x, &(pc_parameters){&first, &second, 0, 0}, &result);                   \
        return result;                                                                             \
    }
#include "distributions/elementwise.def"
