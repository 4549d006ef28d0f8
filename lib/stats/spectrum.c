#include "stats/spectrum.h"

#include "base/report.h"
#include "numeric/nearest.h"
#include "stats/cells.h"
#include "stats/eigen.h"

#include <stdlib.h>

typedef struct {
    size_t top;
    nff_output *output, *modes;
    bool started;
} tables;

static void print_headings(const tables *t, const nff_summary *summary) {
    nff_print_label_headings(t->output, summary);
    nff_output_text(t->output, ",rank,eigenvalue\n");
    if (!t->modes)
        return;
    nff_print_label_headings(t->modes, summary);
    nff_output_text(t->modes, ",rank");
    nff_print_axis_headings(t->modes, summary->dim);
    nff_output_text(t->modes, ",value\n");
}

/* The sign makes the entry of largest size positive. */
static bool print_mode(nff_output *output, const nff_summary *summary, const nff_tally *tally,
                       const size_t *order, size_t rank, const double *vector, nff_error *error) {
    double largest = 0;
    for (size_t i = 0; i < tally->sites.count; i++)
        largest = fabs(vector[i]) > fabs(largest) ? vector[i] : largest;
    for (size_t i = 0; i < tally->sites.count; i++) {
        const double value = largest < 0 ? -vector[order[i]] : vector[order[i]];
        nff_print_labels(output, summary, tally);
        nff_output_print(output, ",%zu", rank);
        nff_print_reals(output, tally->sites.coords + order[i] * summary->dim, summary->dim);
        nff_print_reals(output, &value, 1);
        if (!nff_end_row(output, error))
            return false;
    }
    return true;
}

static bool find_covariance(nff_tally *tally, nff_error *error) {
    const size_t size = tally->sites.count, unknown = nff_products_to_covariance(&tally->products);
    if (unknown == size * (size + 1) / 2)
        return nff_fail(error, "a covariance needs two snapshots with a site in common");
    if (unknown > 0)
        nff_warn("field %s: %zu covariances rest on fewer than two snapshots, and are taken as 0",
                 tally->name, unknown);
    return true;
}

static bool print_field(const tables *t, const nff_summary *summary, nff_tally *tally,
                        nff_error *error) {
    const size_t size = tally->sites.count, top = nff_min(t->top, size);
    nff_progress(-1, "eigenvalues of %s", tally->name);
    size_t *order = nff_order_points(tally->sites.coords, size, summary->dim, error);
    double *values = calloc(top + top * size, sizeof *values);
    bool ok =
        order && (values || nff_out_of_memory(error)) &&
        ((find_covariance(tally, error) &&
          nff_top_eigenpairs(tally->products.products, size, top, values, values + top, error)) ||
         nff_fail_in(error, "field %s", tally->name));
    nff_progress_clear();
    for (size_t k = 0; ok && k < top; k++) {
        const double variance = fmax(values[k], 0);
        nff_print_labels(t->output, summary, tally);
        nff_output_print(t->output, ",%zu", k + 1);
        nff_print_reals(t->output, &variance, 1);
        ok = nff_end_row(t->output, error) &&
             (!t->modes ||
              print_mode(t->modes, summary, tally, order, k + 1, values + top + k * size, error));
    }
    free(values);
    free(order);
    return ok;
}

static bool print_summary(void *context, nff_summary *summary, nff_error *error) {
    tables *t = context;
    if (!t->started)
        print_headings(t, summary);
    t->started = true;
    for (size_t f = 0; f < summary->field_count; f++)
        if (!print_field(t, summary, summary->fields[f], error))
            return false;
    return true;
}

bool nff_spectra(const nff_query *query, size_t top, nff_output *output, nff_output *modes,
                 nff_error *error) {
    return nff_gather(query, print_summary, &(tables){top, output, modes, false}, error);
}
