#include "gp/information/jacobian.h"

#include <stdlib.h>
#include <string.h>

bool nff_jacobian_begin(nff_jacobian *self, const nff_layout *layout, nff_error *error) {
    if (!self->column) {
        self->column = NFF_NEW(&self->pool, size_t, layout->parameter_count);
        self->entries = NFF_NEW(&self->pool, nff_basis_entry, layout->parameter_count);
    }
    self->count = 0;
    return nff_pool_ok(&self->pool, error);
}

bool nff_jacobian_add(nff_jacobian *self, size_t count, nff_columns_of *columns, nff_error *error) {
    size_t *index =
        nff_grow(self->index, &self->index_room, self->count + count + 1, sizeof *index);
    if (!index)
        return nff_out_of_memory(error);
    self->index = index;
    *columns = (nff_columns_of){self->count, count};
    self->count += count;
    return true;
}

static size_t gradient_at(const nff_jacobian *self, const nff_block_density *density, size_t row,
                          size_t channel) {
    return nff_basis_gradient(density->at->basis, density->at->reference.structure,
                              density->batch->points[row], channel, self->entries);
}

/* A stale entry of `column` is told by its column naming another parameter. */
bool nff_jacobian_add_channel(nff_jacobian *self, const nff_block_density *density, size_t channel,
                              nff_columns_of *columns, nff_error *error) {
    const size_t first = self->count;
    if (!nff_jacobian_add(self, density->at->basis->layout->parameter_count, columns, error))
        return false;
    self->count = first;
    for (size_t row = 0; row < density->table.count; row++)
        for (size_t e = 0, count = gradient_at(self, density, row, channel); e < count; e++) {
            const size_t index = self->entries[e].index, known = self->column[index];
            if (known >= first && known < self->count && self->index[known] == index)
                continue;
            self->column[index] = self->count;
            self->index[self->count++] = index;
        }
    columns->count = self->count - first;
    return true;
}

bool nff_jacobian_finish(nff_jacobian *self, size_t points, nff_error *error) {
    const size_t size = points * self->count;
    double *matrix = nff_grow(self->matrix, &self->matrix_room, size + 1, sizeof *matrix);
    if (!matrix)
        return nff_out_of_memory(error);
    self->matrix = memset(matrix, 0, size * sizeof *matrix);
    return true;
}

void nff_jacobian_fill(nff_jacobian *self, const nff_block_density *density, size_t channel,
                       nff_columns_of columns) {
    for (size_t row = 0; columns.count > 0 && row < density->table.count; row++) {
        const nff_point *point = &density->points[row];
        /* The gradients of σ and the gain are of their logs. */
        const double rate = channel == NFF_SCALE  ? point->log_slope[0]
                            : channel == NFF_GAIN ? point->log_slope[1]
                                                  : 1;
        for (size_t e = 0, count = gradient_at(self, density, row, channel); e < count; e++)
            self->matrix[row * self->count + self->column[self->entries[e].index]] =
                rate * self->entries[e].weight;
    }
}

void nff_jacobian_free(nff_jacobian *self) {
    free(self->index);
    free(self->matrix);
    nff_pool_free(&self->pool);
}
