/* Panels that overlay their series: curves, spectra and bars. */
#include "base/pool.h"
#include "base/times.h"
#include "plot/gnuplot.h"
#include "plot/panel.h"

#include <math.h>
#include <string.h>

/* Paths with fewer sites are sensor readings, and show where they were taken. */
enum { FEW_SITES = 30 };

/* Series differ in dashes, symbols and hatching as well as colour, to survive printing in grey. */
typedef struct {
    const char *colour;
    int dashes, symbol, hatching;
    char letter;
} style;

static style style_of(size_t series) {
    static const style styles[] = {{"#0b4f8a", 1, 7, 3, '*'},
                                   {"#d55e00", 2, 4, 4, 'x'},
                                   {"#009e73", 4, 9, 1, '#'},
                                   {"#7b3294", 3, 12, 5, '%'},
                                   {"#555555", 5, 2, 0, '='}};
    return styles[series % NFF_LENGTH(styles)];
}

nff_view nff_view_of(const nff_plot_series *series) {
    if (series->kind == NFF_SERIES_SPECTRUM)
        return NFF_VIEW_SPECTRUM;
    if (series->kind == NFF_SERIES_SCORES)
        return NFF_VIEW_BARS;
    return series->dim == 2 ? NFF_VIEW_MAP : NFF_VIEW_CURVES;
}

void nff_label_coordinate(FILE *script, char axis, const nff_plot_series *series,
                          size_t coordinate) {
    static const char *const names[][NFF_MAX_DIM] = {{"x", "y", "z"},
                                                     {"longitude", "latitude", "z"}};
    fprintf(script, "set %clabel '%s'\n", axis, names[series->lonlat][coordinate]);
}

/* In text there is no room for it beside the axis. */
static void label_values(FILE *script, const nff_figure *figure, const char *name,
                         const char *quantity) {
    fputs(figure->picture == NFF_PICTURE_TEXT ? "set title " : "set ylabel ", script);
    nff_gnuplot_text(script, name, quantity, NULL);
    fputc('\n', script);
}

/* What the panel shows of a series, or NULL. */
static const nff_trace *shown(const nff_figure *figure, const nff_plot_panel *panel,
                              size_t series) {
    const nff_plot_series *own = &figure->series[series];
    return nff_view_of(own) == panel->view
               ? nff_plot_series_trace(own, panel->trace->field, panel->trace->column)
               : NULL;
}

/* Place, value, low and high, with a blank line between paths. */
static void put_marks(FILE *script, size_t block, const nff_trace *trace, size_t axis) {
    fprintf(script, "$d%zu << END\n", block);
    for (size_t i = 0; i < trace->count; i++) {
        const nff_mark *mark = &trace->marks[i];
        fprintf(script, "%s%.17g %.12g %.12g %.12g\n", i && mark->path != mark[-1].path ? "\n" : "",
                mark->at[axis], mark->value, mark->low, mark->high);
    }
    fputs("END\n", script);
}

static void put_blocks(FILE *script, const nff_figure *figure, const nff_plot_panel *panel) {
    for (size_t s = 0; s < figure->series_count; s++)
        if (shown(figure, panel, s))
            put_marks(script, s, shown(figure, panel, s), figure->series[s].axis[0]);
}

/* Ends one element of a plot command. gnuplot allows a comma after the last. */
static void put_key(FILE *script, const char *label, const char *what) {
    fputs(" title ", script);
    nff_gnuplot_text(script, label, what, NULL);
    fputs(", ", script);
}

static bool has_band(const nff_trace *trace) {
    for (size_t i = 0; i < trace->count; i++)
        if (trace->marks[i].low < trace->marks[i].high)
            return true;
    return false;
}

static bool is_sparse(const nff_trace *trace) {
    return trace->count <
           FEW_SITES * (trace->marks[trace->count - 1].path - trace->marks->path + 1);
}

/* The first band is shaded. Later ones are outlined, so as not to hide it. */
static void put_band(FILE *script, const nff_figure *figure, size_t s, bool shaded) {
    const style own = style_of(s);
    if (figure->picture == NFF_PICTURE_TEXT)
        fprintf(script, "$d%zu u 1:3 w p pt '.' notitle, $d%zu u 1:4 w p pt '.'", s, s);
    else if (shaded)
        fprintf(script, "$d%zu u 1:3:4 w filledcurves fc '%s' fs transparent solid 0.2 noborder", s,
                own.colour);
    else
        fprintf(script, "$d%zu u 1:3 w l lc '%s' dt %d notitle, $d%zu u 1:4 w l lc '%s' dt %d", s,
                own.colour, own.dashes, s, own.colour, own.dashes);
    put_key(script, figure->series[s].label, figure->series[s].band);
}

static void put_line(FILE *script, const nff_figure *figure, size_t s, bool with_symbols,
                     double width) {
    const style own = style_of(s);
    fprintf(script, "$d%zu u 1:2 ", s);
    if (figure->picture == NFF_PICTURE_TEXT)
        fprintf(script, "w p pt '%c'", own.letter);
    else if (with_symbols)
        fprintf(script, "w lp lc '%s' dt %d lw %g pt %d ps 0.7", own.colour, own.dashes, width,
                own.symbol);
    else
        fprintf(script, "w l lc '%s' dt %d lw %g", own.colour, own.dashes, width);
}

/* Ticks on the calendar, few enough for their dates not to collide. */
static void put_time_axis(FILE *script, const nff_figure *figure, const nff_plot_panel *panel) {
    enum { HOUR = 3600, DAY = 24 * HOUR, MONTH = 2629800, YEAR = 12 * MONTH };
    static const double steps[] = {60,         600,        HOUR,        3 * HOUR,    6 * HOUR,
                                   12 * HOUR,  DAY,        2 * DAY,     7 * DAY,     14 * DAY,
                                   MONTH,      2 * MONTH,  3 * MONTH,   6 * MONTH,   YEAR,
                                   2.0 * YEAR, 5.0 * YEAR, 10.0 * YEAR, 50.0 * YEAR, 500.0 * YEAR};
    const double first = panel->trace->marks->at[0],
                 last = panel->trace->marks[panel->trace->count - 1].at[0];
    const double most = figure->picture == NFF_PICTURE_TEXT ? 4 : fmax(2, panel->size[0] / 130);
    size_t i = 0;
    while (i + 1 < NFF_LENGTH(steps) && last - first > most * steps[i])
        i++;
    const int months = (int)(steps[i] / MONTH),
              start = months ? 12 * nff_date_at(first).year / months * months : 0;
    fputs("unset xlabel\nset xtics (", script);
    for (int k = 0;; k++) {
        const double at = months ? nff_date_seconds((nff_date){0, 1 + start + k * months, 1, 0})
                                 : (floor(first / steps[i]) + k) * steps[i];
        char label[NFF_MAX_NAME + 1];
        nff_iso_time(nff_date_at(at), steps[i] < DAY, label);
        fprintf(script, "'%.*s' %.0f%s",
                months >= 12 ? 4
                : months     ? 7
                             : 16,
                label, at, at < last ? ", " : ")\n");
        if (at >= last)
            return;
    }
}

static const char *name_of_line(const nff_plot_series *series, const nff_trace *trace) {
    return trace->column                        ? trace->column
           : series->kind == NFF_SERIES_SUMMARY ? "mean"
           : series->kind == NFF_SERIES_HISTORY ? series->station
                                                : "snapshots";
}

void nff_draw_curves(FILE *script, const nff_figure *figure, const nff_plot_panel *panel) {
    const bool is_history = panel->series->kind == NFF_SERIES_HISTORY;
    const nff_trace *readings =
        panel->trace->column || is_history
            ? NULL
            : nff_plot_series_trace(figure->readings, panel->trace->field, NULL);
    put_blocks(script, figure, panel);
    if (readings)
        put_marks(script, figure->series_count, readings, panel->series->axis[0]);
    nff_label_coordinate(script, 'x', panel->series, panel->series->axis[0]);
    if (is_history)
        fputs("set xlabel 'snapshot'\n", script);
    if (panel->series->is_timed)
        put_time_axis(script, figure, panel);
    label_values(script, figure, panel->trace->field, panel->trace->column);
    fputs("set autoscale xfix\nplot ", script);
    for (size_t s = 0, bands = 0; s < figure->series_count; s++) {
        const nff_trace *trace = shown(figure, panel, s);
        const nff_plot_series_kind kind = figure->series[s].kind;
        if (!trace)
            continue;
        if (kind != NFF_SERIES_SNAPSHOTS && has_band(trace))
            put_band(script, figure, s, bands++ == 0);
        put_line(script, figure, s, is_sparse(trace),
                 kind == NFF_SERIES_SUMMARY   ? 2.2
                 : kind == NFF_SERIES_HISTORY ? 1.2
                                              : 0.7);
        put_key(script, figure->series[s].label, name_of_line(&figure->series[s], trace));
        if (kind == NFF_SERIES_HISTORY && has_band(trace))
            fprintf(script,
                    "$d%zu u 1:($3 < $4 ? $2 : NaN) w p pt %s lc '#d55e00' title 'filled', ", s,
                    figure->picture == NFF_PICTURE_TEXT ? "'o'" : "7 ps 0.5");
    }
    if (readings)
        fprintf(script, "$d%zu u 1:2 w p pt %s lc 'black' title 'readings'", figure->series_count,
                figure->picture == NFF_PICTURE_TEXT ? "'o'" : "6 lw 1.3");
    fputc('\n', script);
}

void nff_draw_spectrum(FILE *script, const nff_figure *figure, const nff_plot_panel *panel) {
    const double last = panel->trace->marks[panel->trace->count - 1].at[0];
    put_blocks(script, figure, panel);
    label_values(script, figure, panel->trace->field, "eigenvalue");
    fputs("set xlabel 'rank'\nset logscale y\nset offsets 0.5, 0.5, 0, 0\nset autoscale xfix\n",
          script);
    fputs("set format y '%g'\n", script);
    if (last <= 10)
        fputs("set xtics 1\n", script);
    fputs("plot ", script);
    for (size_t s = 0; s < figure->series_count; s++) {
        if (shown(figure, panel, s)) {
            put_line(script, figure, s, true, 1.5);
            put_key(script, figure->series[s].label, NULL);
        }
    }
    fputc('\n', script);
}

/* The position of a field among those with scores, which `fields` gathers as they come. */
static size_t place_of(nff_texts *fields, const char *field) {
    size_t i = 0;
    while (i < fields->count && strcmp(fields->items[i], field) != 0)
        i++;
    if (i == fields->count && i < NFF_LENGTH(fields->items))
        fields->items[fields->count++] = field;
    return i;
}

static void put_bars(FILE *script, const nff_plot_series *series, size_t score, double shift,
                     nff_texts *fields) {
    for (size_t t = 0; t < series->trace_count; t++) {
        const nff_trace *trace = &series->traces[t];
        for (size_t i = 0; i < trace->count; i++)
            if (trace->marks[i].path == score)
                fprintf(script, "%g %.12g\n", (double)place_of(fields, trace->field) + shift,
                        trace->marks[i].value);
    }
}

void nff_draw_bars(FILE *script, const nff_figure *figure, const nff_plot_panel *panel) {
    double count = 0;
    for (size_t s = 0; s < figure->series_count; s++)
        count += figure->series[s].kind == NFF_SERIES_SCORES;
    const double width = 0.7 / count;
    double shift = (1 - count) / 2 * width;
    nff_texts fields = {0};
    for (size_t s = 0; s < figure->series_count; s++) {
        if (figure->series[s].kind != NFF_SERIES_SCORES)
            continue;
        fprintf(script, "$d%zu << END\n", s);
        put_bars(script, &figure->series[s], panel->path, shift, &fields);
        fputs("END\n", script);
        shift += width;
    }
    fputs("set xtics scale 0 (", script);
    for (size_t i = 0; i < fields.count; i++) {
        nff_gnuplot_tick(script, fields.items[i]);
        fprintf(script, " %zu%s", i, i + 1 < fields.count ? ", " : ")\n");
    }
    label_values(script, figure, nff_score_columns[panel->path], NULL);
    fprintf(script, "set xlabel 'field'\nset boxwidth %g\nplot [-0.5:%g] [0:*] ", 0.9 * width,
            (double)fields.count - 0.5);
    for (size_t s = 0; s < figure->series_count; s++) {
        if (figure->series[s].kind == NFF_SERIES_SCORES) {
            fprintf(script, "$d%zu w boxes lc '%s' fs pattern %d", s, style_of(s).colour,
                    style_of(s).hatching);
            put_key(script, figure->series[s].label, NULL);
        }
    }
    fputc('\n', script);
}
