#include "base/pool.h"
#include "base/report.h"
#include "cli/tool.h"
#include "plot/figure.h"

#include <stdio.h>
#include <string.h>

enum { MOST_INPUTS = 16, LEAST_SIZE = 16, MOST_SIZE = 10000, SNAPSHOTS_FOR_SENSORS = 100 };

static nff_choice choice;
static nff_texts labels;
static nff_shape size;
static bool lonlat;
static const char *readings, *snapshot, *title;

static const nff_option options[] = {
    {"field", "NAME", NFF_OPTION_TEXTS, &choice.fields.names,
     .help = "Draw only this field. May be repeated."},
    {"snapshot", "NAME", NFF_OPTION_TEXT, &snapshot,
     .help = "Draw only this snapshot. Of conditional draws, and of their statistics, the first "
             "snapshot is drawn unless this names another."},
    {"column", "NAME", NFF_OPTION_TEXTS, &choice.columns,
     .help = "Draw this column of a table, such as q0.95 or above50, instead of the mean and std. "
             "May be repeated."},
    {"lonlat", .target = &lonlat,
     .help =
         "x and y are longitude and latitude: label them so, and keep the map's true proportions."},
    {"station", "NAME", NFF_OPTION_TEXT, &choice.station,
     .help = "Draw one station through time, from a table of nff-fill or stats. NAME may be its "
             "coordinates, as X,Y. --snapshot then takes a range, FROM..TO."},
    {"low", "FILE", NFF_OPTION_TEXT, &choice.low,
     .help = "With --station and a wide table: nff-fill's table of the same name, for the band."},
    {"high", "FILE", NFF_OPTION_TEXT, &choice.high, .help = "The same, for the band's upper edge."},
    {"count", "N", NFF_OPTION_COUNT, &choice.paths, .letter = 'n', .least = 1, .most = 1e6,
     .help = "Snapshots to draw from each file, instead of 20 on a line or 4 on a plane."},
    {"readings", "FILE", NFF_OPTION_TEXT, &readings, .help = "Draw these sensor readings on top."},
    {"label", "TEXT", NFF_OPTION_TEXTS, &labels,
     .help = "Name an input in the legend. Give it once for each input, in their order."},
    {"title", "TEXT", NFF_OPTION_TEXT, &title, .help = "A heading for the picture."},
    {"size", "WxH", NFF_OPTION_SHAPE, &size,
     .help = "Width and height in pixels, or in characters for text. A PDF has 96 to the inch."},
    {0},
};

static bool check_options(size_t inputs, nff_error *error) {
    if (labels.count && labels.count != inputs)
        return nff_misuse(error, "give --label once for each of the %zu inputs", inputs);
    if (size.dim && (size.dim != 2 || nff_min(size.count[0], size.count[1]) < LEAST_SIZE ||
                     nff_max(size.count[0], size.count[1]) > MOST_SIZE))
        return nff_misuse(error, "--size takes a width and a height from %d to %d, as in 800x500",
                          LEAST_SIZE, MOST_SIZE);
    if ((choice.low || choice.high) && !(choice.low && choice.high && choice.station))
        return nff_misuse(error, "--low, --high and --station go together");
    if (snapshot && strlen(snapshot) > NFF_MAX_NAME)
        return nff_misuse(error, "--snapshot takes at most %d bytes", NFF_MAX_NAME);
    snprintf(choice.snapshot, sizeof choice.snapshot, "%s", snapshot ? snapshot : "");
    return true;
}

static bool read_inputs(const nff_call *call, nff_plot_series *series, size_t count,
                        nff_error *error) {
    for (size_t i = 0; i < count; i++) {
        const char *path = i ? call->operands[i] : call->input;
        series[i].name = strcmp(path, "-") == 0 ? "standard input" : path;
        series[i].label = labels.count ? labels.items[i] : count > 1 ? series[i].name : NULL;
        if (!nff_plot_series_read(&series[i], path, &choice, error))
            return false;
        if (series[i].trace_count == 0)
            return nff_fail(error, "%s: there is nothing to draw%s", series[i].name,
                            choice.fields.names.count || *choice.snapshot
                                ? " of the chosen field and snapshot"
                                : "");
        series[i].lonlat = (series[i].lonlat || lonlat) && series[i].coordinates > 1;
        if (!nff_plot_series_find_axes(&series[i], error))
            return nff_fail_in(error, "%s", series[i].name);
    }
    return nff_selection_check(&choice.fields, count == 1 ? series->name : "the inputs", error);
}

/* They follow the inputs in `series`. */
static bool read_readings(nff_plot_series *series, size_t inputs, nff_error *error) {
    nff_plot_series *own = &series[inputs];
    if (series->dim == 2)
        choice.paths = SNAPSHOTS_FOR_SENSORS;
    choice.columns.count = 0;
    choice.station = NULL;
    if (!nff_plot_series_read(own, readings, &choice, error))
        return false;
    if (own->kind != NFF_SERIES_SNAPSHOTS)
        return nff_fail(error, "%s: --readings needs readings, not a table of results", readings);
    if (own->trace_count == 0)
        nff_warn("%s has no readings of the chosen field and snapshot", readings);
    for (size_t i = 0; own->trace_count && i < inputs; i++)
        if (series[i].coordinates && series[i].coordinates != own->coordinates)
            return nff_fail(error, "%s is %zu-D, but %s is %zu-D", readings, own->coordinates,
                            series[i].name, series[i].coordinates);
    for (size_t i = 0; i < inputs; i++)
        series[i].lonlat |= own->lonlat && series[i].coordinates > 1;
    return true;
}

static bool run(const nff_call *call, nff_error *error) {
    const size_t inputs = nff_max(1, call->operand_count);
    static nff_plot_series series[MOST_INPUTS + 1];
    nff_figure figure = {.width = size.count[0],
                         .height = size.count[1],
                         .title = title,
                         .snapshot = choice.snapshot,
                         .series_count = inputs,
                         .series = series,
                         .readings = &series[inputs]};
    if (!check_options(inputs, error) || !nff_picture_of_path(call->output, &figure.picture, error))
        return false;
    nff_output *output = nff_output_open(call->output, NFF_OUTPUT_TEXT, error);
    const bool ok = output && read_inputs(call, series, inputs, error) &&
                    (!readings || read_readings(series, inputs, error)) &&
                    nff_figure_draw(&figure, output, error) && nff_output_commit(output, error);
    nff_output_close(output);
    for (size_t i = 0; i <= inputs; i++)
        nff_plot_series_free(&series[i]);
    return ok;
}

int main(int argc, char **argv) {
    static const nff_tool tool = {
        .name = "nff-plot",
        .operands = "[FILE...]",
        .summary = "Draw snapshots, or the other tools' tables: as text, or with -o as SVG, "
                   "PNG or PDF.",
        .most_operands = MOST_INPUTS,
        .options = options,
        .run = run};
    return nff_tool_main(&tool, argc, argv);
}
