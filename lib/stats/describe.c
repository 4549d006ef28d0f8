#include "stats/describe.h"

#include "base/parallel.h"
#include "io/file/cell.h"
#include "io/netcdf/write.h"
#include "numeric/nearest.h"
#include "stats/cells.h"

#include <stdlib.h>

enum { SITES_PER_JOB = 64, HEADING_SIZE = NFF_REAL_TEXT + sizeof "above" };
enum { COUNT, MEAN, STD, SKEW, FIRST_QUANTILE };

bool nff_parse_levels(const char *text, bool are_probabilities, nff_levels *levels,
                      nff_error *error) {
    levels->count = 0;
    for (char *end = NULL; !end || *end; text = end + 1) {
        const double level = strtod(text, &end) + 0.0;
        if (end == text || (*end && *end != ',') ||
            !(are_probabilities ? level >= 0 && level <= 1 : isfinite(level)))
            return nff_misuse(error, are_probabilities
                                         ? "expected numbers from 0 to 1, such as 0.05,0.5,0.95"
                                         : "expected numbers, such as 35,50");
        if (levels->count == NFF_MOST_LEVELS)
            return nff_misuse(error, "more than %d %s", NFF_MOST_LEVELS,
                              are_probabilities ? "quantiles" : "levels");
        for (size_t i = 0; i < levels->count; i++)
            if (levels->at[i] == level)
                return nff_misuse(error, "%g is listed twice", level);
        levels->at[levels->count++] = level;
    }
    return true;
}

typedef struct {
    const nff_levels *probabilities, *above;
    size_t width; /* statistics per site */
    nff_output *output;
    nff_cube *cube; /* NULL for CSV */
    bool started;
    const nff_tally *tally;
    double *statistics; /* of the tally: width × sites */
} table;

static const char *heading_of(const table *t, size_t column, char text[HEADING_SIZE]) {
    static const char *const moments[] = {"n", "mean", "std", "skew"};
    if (column < FIRST_QUANTILE)
        return moments[column];
    const size_t q = column - FIRST_QUANTILE, count = t->probabilities->count;
    const int used = sprintf(text, q < count ? "q" : "above");
    nff_format_real(q < count ? t->probabilities->at[q] : t->above->at[q - count], text + used);
    return text;
}

static bool find_statistics(void *context, size_t job, size_t worker, nff_error *error) {
    (void)worker;
    const table *t = context;
    const size_t sites = t->tally->sites.count, quantiles = t->probabilities->count,
                 levels = t->above->count;
    nff_distribution distribution = {0};
    bool ok = true;
    for (size_t site = job * SITES_PER_JOB; ok && site < nff_min((job + 1) * SITES_PER_JOB, sites);
         site++) {
        const nff_moments *m = &t->tally->moments[site];
        double *own = t->statistics + site;
        own[COUNT * sites] = m->count;
        own[MEAN * sites] = nff_moments_mean(m);
        own[STD * sites] = nff_moments_std(m);
        own[SKEW * sites] = nff_moments_skew(m);
        ok = quantiles == 0 || nff_distribution_of(&t->tally->sketches[site], &distribution, error);
        for (size_t q = 0; ok && q < quantiles; q++)
            own[(FIRST_QUANTILE + q) * sites] =
                nff_distribution_quantile(&distribution, t->probabilities->at[q]);
        for (size_t l = 0; l < levels; l++)
            own[(FIRST_QUANTILE + quantiles + l) * sites] =
                t->tally->above[site * levels + l] / m->count;
    }
    nff_distribution_free(&distribution);
    return ok;
}

static bool print_site(const table *t, const nff_summary *summary, size_t site, nff_error *error) {
    const nff_site_index *sites = &t->tally->sites;
    if (!summary->of_formula) {
        nff_print_labels(t->output, summary, t->tally);
        nff_print_reals(t->output, sites->coords + site * summary->dim, summary->dim);
    } else if (summary->conditional) {
        nff_output_name(t->output, summary->name);
    }
    nff_output_print(t->output, "%s%.0f", summary->of_formula && !summary->conditional ? "" : ",",
                     t->statistics[site]);
    for (size_t column = MEAN; column < t->width; column++)
        nff_print_reals(t->output, &t->statistics[column * sites->count + site], 1);
    return nff_end_row(t->output, error);
}

static bool print_field(const table *t, const nff_summary *summary, nff_error *error) {
    const nff_site_index *sites = &t->tally->sites;
    size_t *order = nff_order_points(sites->coords, sites->count, sites->dim, error);
    bool ok = order != NULL;
    for (size_t i = 0; ok && i < sites->count; i++)
        ok = print_site(t, summary, order[i], error);
    free(order);
    return ok;
}

static bool add_layers(const table *t, const nff_summary *summary, nff_error *error) {
    const nff_site_index *sites = &t->tally->sites;
    char heading[HEADING_SIZE], name[NFF_MAX_NAME + 1 + HEADING_SIZE];
    nff_layer layer = {summary->conditional ? summary->name : NULL,
                       0,
                       name,
                       sites->count,
                       sites->dim,
                       sites->coords,
                       t->statistics,
                       summary->lonlat};
    for (size_t column = 0; column < t->width; column++, layer.values += sites->count) {
        snprintf(name, sizeof name, "%s_%s", t->tally->name, heading_of(t, column, heading));
        if (!nff_cube_add(t->cube, &layer, error))
            return false;
    }
    return true;
}

static bool print_headings(const table *t, const nff_summary *summary, nff_error *error) {
    char heading[HEADING_SIZE];
    if (!summary->of_formula) {
        nff_print_label_headings(t->output, summary);
        nff_print_axis_headings(t->output, summary->dim);
    }
    nff_output_text(t->output, !summary->of_formula   ? ",n"
                               : summary->conditional ? "snapshot,n"
                                                      : "n");
    for (size_t column = MEAN; column < t->width; column++)
        nff_output_print(t->output, ",%s", heading_of(t, column, heading));
    return nff_end_row(t->output, error);
}

static bool describe_summary(void *context, nff_summary *summary, nff_error *error) {
    table *t = context;
    if (t->cube && summary->of_formula)
        return nff_misuse(error, "--of gives no map, so its table cannot be NetCDF");
    bool ok = t->started || t->cube || print_headings(t, summary, error);
    t->started = true;
    for (size_t f = 0; ok && f < summary->field_count; f++) {
        t->tally = summary->fields[f];
        const size_t sites = t->tally->sites.count;
        t->statistics = calloc(sites * t->width, sizeof *t->statistics);
        ok = (t->statistics || nff_out_of_memory(error)) &&
             nff_parallel_for((sites + SITES_PER_JOB - 1) / SITES_PER_JOB, find_statistics, t,
                              error) &&
             (t->cube ? add_layers(t, summary, error) : print_field(t, summary, error));
        free(t->statistics);
    }
    return ok;
}

bool nff_describe(const nff_query *query, const nff_levels *probabilities, bool as_netcdf,
                  nff_output *output, nff_error *error) {
    static const nff_levels none;
    nff_cube cube = {0};
    table t = {probabilities, query->detail.above ? query->detail.above : &none, .output = output,
               .cube = as_netcdf ? &cube : NULL};
    t.width = FIRST_QUANTILE + probabilities->count + t.above->count;
    const bool ok = nff_gather(query, describe_summary, &t, error) &&
                    (!as_netcdf || nff_write_netcdf(&cube, output, error));
    nff_cube_free(&cube);
    return ok;
}
