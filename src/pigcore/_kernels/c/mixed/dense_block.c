/* The dense linear algebra that dense_block.h declares. */
#include "mixed/dense_block.h"

#include <string.h>

#include "numerics/cholesky.h"

int pigcore__factor_block(const pc_lapack *lapack, int size, double *matrix,
                          const pc_checkpoints *checks) {
    if (size <= PC_SMALL_BLOCK) return pigcore__cholesky(size, matrix, 0, matrix, NULL);
    double one = 1, minus_one = -1;
    for (int first = 0, width; first < size; first += width) {
        width = (int)smaller(pc_panel_width(size), size - first);
        int rest = size - first - width, failed;
        double *corner = matrix + (int64_t)first * (size + 1);
        lapack->dpotrf("U", &width, corner, &size, &failed);
        if (failed) return 0;
        if (!rest) break;
        double *below = corner + (int64_t)width * size;
        lapack->dtrsm("L", "U", "T", "N", &width, &rest, &one, corner, &size, below, &size);
        lapack->dsyrk("U", "T", &rest, &width, &minus_one, below, &size, &one, below + width, &size);
        TRY(pc_pass_checkpoint(checks, (int64_t)rest * rest * width / 64));
    }
    return 1;
}

/* A trailing block of the inverse depends only on the same block of the factor. So each panel of
 * rows is solved for from its diagonal on, and the other triangle is copied. */
int pigcore__invert_block(const pc_lapack *lapack, int size, const double *lower, double *out,
                          const pc_checkpoints *checks) {
    memset(out, 0, (size_t)size * size * sizeof(double));
    for (int64_t i = 0; i < size; i++) out[i * (size + 1)] = 1;
    if (size <= PC_SMALL_BLOCK) {
        for (int i = 0; i < size; i++) pigcore__cholesky_solve(size, lower, out + i * size);
        return 0;
    }
    for (int first = 0, width; first < size; first += width) {
        int rest = size - first, failed;
        width = (int)smaller(smaller(pc_panel_width(size), 24 + size / 8), rest);
        const int64_t corner = (int64_t)first * (size + 1);
        lapack->dpotrs("U", &rest, &width, lower + corner, &size, out + corner, &size, &failed);
        TRY(pc_pass_checkpoint(checks, (int64_t)rest * rest * width / 32));
    }
    for (int64_t i = 0; i < size; i++) {
        for (int64_t j = 0; j < i; j++) out[i * size + j] = out[j * size + i];
        TRY(pc_pass_checkpoint(checks, i / 4));
    }
    return 0;
}
