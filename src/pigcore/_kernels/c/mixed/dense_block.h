/* Factoring and inverting a dense symmetric matrix, which is stored by rows.
 *
 * A large one goes to LAPACK a panel at a time, so that Ctrl-C can stop it. The library links no
 * LAPACK: its caller lends the routines. They take a lower triangle stored by rows as an upper one
 * stored by columns. */
#pragma once

#include "numerics/solver.h"

typedef struct {
    void (*dpotrf)(const char *, int *, double *, int *, int *);
    void (*dpotrs)(const char *, int *, int *, const double *, int *, double *, int *, int *);
    void (*dtrsm)(const char *, const char *, const char *, const char *, int *, int *, double *,
                  const double *, int *, double *, int *);
    void (*dsyrk)(const char *, const char *, int *, int *, double *, const double *, int *,
                  double *, double *, int *);
    void (*dsymm)(const char *, const char *, int *, int *, double *, const double *, int *,
                  const double *, int *, double *, double *, int *);
    void (*dsyev)(const char *, const char *, int *, double *, int *, double *, double *, int *,
                  int *);
} pc_lapack;

/* Up to this size, a call of LAPACK costs more than it saves. */
enum { PC_SMALL_BLOCK = 24 };

/* How many vectors a matrix of this size can be multiplied by in a fraction of a second. */
static inline int pc_panel_width(int64_t size) {
    return (int)larger(8, smaller(256, 2e9 / larger(1, (double)size * (double)size)));
}

/* Replaces the lower triangle by its Cholesky factor. Returns 1, or 0 if the matrix is not positive
 * definite, or -1 if interrupted. */
int pigcore__factor_block(const pc_lapack *lapack, int size, double *matrix,
                          const pc_checkpoints *checks);

/* Writes both triangles of the inverse of the matrix with this factor. */
int pigcore__invert_block(const pc_lapack *lapack, int size, const double *lower, double *out,
                          const pc_checkpoints *checks);
