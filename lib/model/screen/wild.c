#include "model/screen/wild.h"

#include "base/report.h"

#include <stdlib.h>
#include <string.h>

bool nff_wild_add(nff_wild_list *self, nff_wild_reading reading, const double *point,
                  nff_error *error) {
    nff_wild_reading *items = nff_grow(self->items, &self->room, self->count + 1, sizeof *items);
    if (!items)
        return nff_out_of_memory(error);
    self->items = items;
    reading.snapshot = nff_pool_text(&self->pool, reading.snapshot);
    reading.field = nff_pool_text(&self->pool, reading.field);
    memcpy(reading.point, point, reading.dim * sizeof *point);
    if (!nff_pool_ok(&self->pool, error))
        return false;
    items[self->count++] = reading;
    return true;
}

/* A step has had a warning of its own. */
void nff_wild_warn(const nff_wild_list *self, const char *fate) {
    const nff_wild_reading *worst = NULL;
    size_t count = 0;
    for (size_t i = 0; i < self->count; i++)
        if (self->items[i].reason != NFF_BEFORE_STEP) {
            count++;
            worst = !worst || self->items[i].score > worst->score ? &self->items[i] : worst;
        }
    char place[NFF_POINT_TEXT];
    if (worst)
        nff_warn("%zu wild reading%s; the worst is %s = %.10g in snapshot %s at %s, where about "
                 "%.3g was "
                 "expected. %s",
                 count, count == 1 ? "" : "s", worst->field, worst->value, worst->snapshot,
                 nff_point_text(worst->point, worst->dim, place), worst->expected, fate);
}

void nff_wild_write(const nff_wild_list *self, size_t dim, nff_output *output) {
    static const char *const reasons[] = {"neighbours", "times", "step"};
    nff_output_print(output, "snapshot,field,%.*svalue,expected,score,reason\n", (int)(2 * dim),
                     "x,y,z,");
    for (size_t i = 0; i < self->count; i++) {
        const nff_wild_reading *reading = &self->items[i];
        nff_output_name(output, reading->snapshot);
        nff_output_text(output, ",");
        nff_output_name(output, reading->field);
        for (size_t d = 0; d <= dim; d++) {
            nff_output_text(output, ",");
            nff_output_real(output, d < dim ? reading->point[d] : reading->value);
        }
        nff_output_print(output, ",%.6g,%.3g,%s\n", reading->expected, reading->score,
                         reasons[reading->reason]);
    }
}

void nff_wild_free(nff_wild_list *self) {
    free(self->items);
    nff_pool_free(&self->pool);
    *self = (nff_wild_list){0};
}
