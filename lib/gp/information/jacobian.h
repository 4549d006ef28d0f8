/* The gradients of a batch's channels, over just the parameters that they depend on. */
#ifndef NFF_GP_INFORMATION_JACOBIAN_H
#define NFF_GP_INFORMATION_JACOBIAN_H

#include "gp/likelihood/block_density.h"

/* The parameters of one channel, or of another group. */
typedef struct {
    size_t first, count;
} nff_columns_of;

/* Starts as {0}, and keeps its memory. A parameter may have a column in several groups. */
typedef struct {
    size_t count;
    size_t *index;  /* in θ, of each column */
    double *matrix; /* points × count */
    size_t *column; /* scratch, per parameter */
    nff_basis_entry *entries;
    size_t index_room, matrix_room;
    nff_pool pool;
} nff_jacobian;

/* Forgets the columns. */
bool nff_jacobian_begin(nff_jacobian *self, const nff_layout *layout, nff_error *error);

/* Appends columns, whose `index` is left to the caller. */
bool nff_jacobian_add(nff_jacobian *self, size_t count, nff_columns_of *columns, nff_error *error);

/* Appends those of a channel. */
bool nff_jacobian_add_channel(nff_jacobian *self, const nff_block_density *density, size_t channel,
                              nff_columns_of *columns, nff_error *error);

/* After the last column: the first zeroes the matrix, and the second fills a channel's part. */
bool nff_jacobian_finish(nff_jacobian *self, size_t points, nff_error *error);
void nff_jacobian_fill(nff_jacobian *self, const nff_block_density *density, size_t channel,
                       nff_columns_of columns);

void nff_jacobian_free(nff_jacobian *self);

#endif
