#include "stats/against.h"

#include "base/report.h"
#include "stats/cells.h"
#include "stats/totals.h"

#include <stdlib.h>

enum { MEAN_MISS, MEAN_NORM, STD_MISS, STD_NORM };

typedef struct {
    const char *path;
    nff_summaries reference;
    nff_totals norms;
    char unmatched[NFF_MAX_NAME + 1]; /* a field that the reference lacks */
} comparison;

typedef struct {
    size_t snapshot, field, dim;
    size_t numbers[2 + NFF_MAX_DIM]; /* the mean, the std and the coordinates */
} table_layout;

static bool is_table_of_stats(const nff_table *table, table_layout *layout) {
    static const char *const headings[] = {"mean", "std", "x", "y", "z"};
    size_t found = 0;
    while (found < NFF_LENGTH(headings) &&
           (layout->numbers[found] = nff_table_column(table, headings[found])) != NFF_NO_COLUMN)
        found++;
    layout->dim = found > 2 ? found - 2 : 0;
    layout->snapshot = nff_table_column(table, "snapshot");
    layout->field = nff_table_column(table, "field");
    return layout->dim > 0 && nff_table_column(table, "value") == NFF_NO_COLUMN;
}

static bool add_row(nff_summaries *summaries, const char *given, const char *field,
                    const double *numbers, size_t dim, nff_error *error) {
    nff_summary *summary = nff_summaries_need(summaries, given, (nff_detail){0}, error);
    nff_tally *tally =
        summary ? nff_summary_place(summary, field, numbers + 2, 1, dim, error) : NULL;
    if (!tally)
        return false;
    nff_moments *moments = &tally->moments[tally->numbers[0]];
    if (moments->count > 0)
        return nff_fail(error, "a second row for this site of field %s", field);
    /* Those of two values with this mean and standard deviation. */
    *moments = (nff_moments){.count = 2, .origin = numbers[0], .squares = numbers[1] * numbers[1]};
    return true;
}

static bool read_row(nff_table *table, const table_layout *layout, nff_summaries *summaries,
                     nff_error *error) {
    double numbers[2 + NFF_MAX_DIM] = {0};
    for (size_t i = 0; i < 2 + layout->dim; i++) {
        if (!nff_table_number(table, layout->numbers[i], &numbers[i], error))
            return false;
        if (isnan(numbers[i])) {
            (void)nff_fail(error, "%s is missing", nff_table_heading(table, layout->numbers[i]));
            return nff_table_blame(table, error);
        }
    }
    const char *given =
        layout->snapshot == NFF_NO_COLUMN ? NULL : nff_table_text(table, layout->snapshot);
    const char *field = layout->field == NFF_NO_COLUMN ? "k" : nff_table_text(table, layout->field);
    return add_row(summaries, given, field, numbers, layout->dim, error) ||
           nff_table_blame(table, error);
}

static bool read_reference(const nff_query *query, nff_reader *reader, nff_summaries *summaries,
                           nff_error *error) {
    const nff_content content = nff_reader_content(reader);
    nff_table *table = content == NFF_CONTENT_TABLE ? nff_reader_table(reader, error) : NULL;
    table_layout layout;
    if (content == NFF_CONTENT_TABLE && !table)
        return false;
    if (!table || !is_table_of_stats(table, &layout)) {
        const nff_query same = {.fields = query->fields,
                                .where = content == NFF_CONTENT_PARTIAL ? NULL : query->where};
        return nff_gather_file(&same, reader, summaries, error);
    }
    bool ok = true, found = false;
    while (ok && (ok = nff_table_next(table, &found, error)) && found)
        ok = read_row(table, &layout, summaries, error);
    return ok && (summaries->count > 0 || nff_fail(error, "%s: no rows", nff_reader_name(reader)));
}

static void add_site(const nff_moments *got, const nff_moments *want, double *norms) {
    const double mean = nff_moments_mean(want), std = nff_moments_std(want);
    norms[MEAN_MISS] = hypot(norms[MEAN_MISS], nff_moments_mean(got) - mean);
    norms[MEAN_NORM] = hypot(norms[MEAN_NORM], mean);
    norms[STD_MISS] = hypot(norms[STD_MISS], nff_moments_std(got) - std);
    norms[STD_NORM] = hypot(norms[STD_NORM], std);
}

/* The smaller set of sites must lie within the larger: an error over a chance overlap of two
 * grids would mislead. */
static bool compare_field(const nff_tally *got, const nff_tally *want, double *norms,
                          nff_error *error) {
    const size_t dim = got->sites.dim;
    if (want->sites.dim != dim)
        return nff_fail(error, "is %zu-D, but the input is %zu-D", want->sites.dim, dim);
    const bool by_input = got->sites.count <= want->sites.count;
    const nff_site_index *few = by_input ? &got->sites : &want->sites;
    size_t *match = calloc(few->count, sizeof *match);
    bool ok = (match || nff_out_of_memory(error)) &&
              nff_site_index_match(by_input ? &want->sites : &got->sites, few->coords, few->count,
                                   match, error);
    for (size_t i = 0; ok && i < few->count; i++) {
        char place[NFF_POINT_TEXT];
        if (match[i] == NFF_NO_SITE)
            ok = nff_fail(error, "%s has no site at %s; draw both on one grid, or with --at",
                          by_input ? "the reference" : "the input",
                          nff_point_text(few->coords + i * dim, dim, place));
        else
            add_site(&got->moments[by_input ? i : match[i]],
                     &want->moments[by_input ? match[i] : i], norms);
    }
    free(match);
    return ok;
}

static bool compare_summary(void *context, nff_summary *summary, nff_error *error) {
    comparison *c = context;
    const nff_summary *reference = c->reference.items[0];
    if (reference->conditional && summary->conditional)
        reference = nff_summaries_find(&c->reference, summary->name);
    else if (c->reference.count > 1)
        return nff_fail(error, "%s: is grouped by snapshot, but the input is not conditional draws",
                        c->path);
    if (!reference)
        return nff_fail(error, "%s: has no snapshot %s", c->path, summary->name);
    for (size_t f = 0; f < summary->field_count; f++) {
        const nff_tally *got = summary->fields[f], *want = nff_summary_find(reference, got->name);
        if (!want) {
            memcpy(c->unmatched, got->name, sizeof c->unmatched);
            continue;
        }
        double *norms = nff_totals_of(&c->norms, got->name, error);
        if (!norms || !compare_field(got, want, norms, error))
            return nff_fail_in(error, "%s: field %s", c->path, got->name);
    }
    return true;
}

/* ‖estimate − reference‖ / ‖reference‖ */
static double relative_error(double miss, double norm, const char *field, const char *what) {
    if (norm > 0)
        return miss / norm;
    if (miss > 0)
        nff_warn("the reference's %s of %s is 0 everywhere, so that error is absolute", what,
                 field);
    return miss;
}

static bool print_errors(const comparison *c, nff_output *output, nff_error *error) {
    if (c->norms.count == 0)
        return nff_fail(error, "%s: has no field %s", c->path, c->unmatched);
    if (c->unmatched[0])
        nff_warn("%s has no field %s, which is left out", c->path, c->unmatched);
    nff_output_text(output, "field,mean_error,std_error\n");
    for (size_t f = 0; f < c->norms.count; f++) {
        const char *field = c->norms.names[f];
        const double *norms = c->norms.sums[f];
        const double errors[] = {relative_error(norms[MEAN_MISS], norms[MEAN_NORM], field, "mean"),
                                 relative_error(norms[STD_MISS], norms[STD_NORM], field, "std")};
        if (!isfinite(errors[0] + errors[1]))
            return nff_fail(error, "field %s: its errors are too large to represent", field);
        nff_output_name(output, field);
        nff_print_reals(output, errors, NFF_LENGTH(errors));
        if (!nff_end_row(output, error))
            return false;
    }
    return true;
}

bool nff_compare_against(const nff_query *query, const char *reference_path, nff_output *output,
                         nff_error *error) {
    nff_reader *reader = nff_reader_open(reference_path, error);
    comparison c = {.path = reader ? nff_reader_name(reader) : NULL};
    const bool ok = reader && read_reference(query, reader, &c.reference, error) &&
                    nff_gather(query, compare_summary, &c, error) &&
                    print_errors(&c, output, error);
    nff_summaries_free(&c.reference);
    nff_reader_close(reader);
    return ok;
}
