#include "stats/describe.h"

#include "base/parallel.h"
#include "numeric/nearest.h"
#include "stats/cells.h"

#include <stdlib.h>

enum { SITES_PER_JOB = 64 };

bool nff_parse_probabilities(const char *text, nff_probabilities *probabilities, nff_error *error) {
    probabilities->count = 0;
    for (char *end = NULL; !end || *end; text = end + 1) {
        const double p = strtod(text, &end) + 0.0;
        if (end == text || (*end && *end != ',') || !(p >= 0 && p <= 1))
            return nff_misuse(error, "expected numbers from 0 to 1, such as 0.05,0.5,0.95");
        if (probabilities->count == NFF_MOST_QUANTILES)
            return nff_misuse(error, "more than %d quantiles", NFF_MOST_QUANTILES);
        for (size_t i = 0; i < probabilities->count; i++)
            if (probabilities->at[i] == p)
                return nff_misuse(error, "%g is listed twice", p);
        probabilities->at[probabilities->count++] = p;
    }
    return true;
}

typedef struct {
    const nff_probabilities *probabilities;
    nff_output *output;
    bool started;
    const nff_tally *tally;
    double *quantiles; /* of the tally: sites × probabilities */
} table;

static bool find_quantiles(void *context, size_t job, size_t worker, nff_error *error) {
    (void)worker;
    const table *t = context;
    const size_t count = t->probabilities->count;
    const size_t end = nff_min((job + 1) * SITES_PER_JOB, t->tally->sites.count);
    nff_distribution distribution = {0};
    bool ok = true;
    for (size_t site = job * SITES_PER_JOB; ok && site < end; site++) {
        ok = nff_distribution_of(&t->tally->sketches[site], &distribution, error);
        for (size_t q = 0; ok && q < count; q++)
            t->quantiles[site * count + q] =
                nff_distribution_quantile(&distribution, t->probabilities->at[q]);
    }
    nff_distribution_free(&distribution);
    return ok;
}

static bool print_site(const table *t, const nff_summary *summary, size_t site, nff_error *error) {
    const nff_moments *m = &t->tally->moments[site];
    const double moments[] = {nff_moments_mean(m), nff_moments_std(m), nff_moments_skew(m)};
    const size_t count = t->probabilities->count;
    nff_print_labels(t->output, summary, t->tally);
    nff_print_reals(t->output, t->tally->sites.coords + site * summary->dim, summary->dim);
    nff_output_print(t->output, ",%.0f", m->count);
    nff_print_reals(t->output, moments, NFF_LENGTH(moments));
    nff_print_reals(t->output, t->quantiles + site * count, count);
    return nff_end_row(t->output, error);
}

static bool print_field(table *t, const nff_summary *summary, nff_error *error) {
    const nff_site_index *sites = &t->tally->sites;
    const size_t count = t->probabilities->count;
    const size_t jobs = count ? (sites->count + SITES_PER_JOB - 1) / SITES_PER_JOB : 0;
    size_t *order = nff_order_points(sites->coords, sites->count, sites->dim, error);
    t->quantiles = calloc(sites->count * count + 1, sizeof *t->quantiles);
    bool ok = order && (t->quantiles || nff_out_of_memory(error)) &&
              nff_parallel_for(jobs, find_quantiles, t, error);
    for (size_t i = 0; ok && i < sites->count; i++)
        ok = print_site(t, summary, order[i], error);
    free(t->quantiles);
    free(order);
    return ok;
}

static bool print_headings(const table *t, const nff_summary *summary, nff_error *error) {
    nff_print_label_headings(t->output, summary);
    nff_print_axis_headings(t->output, summary->dim);
    nff_output_text(t->output, ",n,mean,std,skew");
    for (size_t q = 0; q < t->probabilities->count; q++) {
        nff_output_text(t->output, ",q");
        nff_output_real(t->output, t->probabilities->at[q]);
    }
    return nff_end_row(t->output, error);
}

static bool print_summary(void *context, nff_summary *summary, nff_error *error) {
    table *t = context;
    bool ok = t->started || print_headings(t, summary, error);
    t->started = true;
    for (size_t f = 0; ok && f < summary->field_count; f++) {
        t->tally = summary->fields[f];
        ok = print_field(t, summary, error);
    }
    return ok;
}

bool nff_describe(const nff_query *query, const nff_probabilities *probabilities,
                  nff_output *output, nff_error *error) {
    table t = {.probabilities = probabilities, .output = output};
    return nff_gather(query, print_summary, &t, error);
}
