#include "plot/figure.h"

#include "base/pool.h"
#include "io/file/file.h"
#include "plot/gnuplot.h"
#include "plot/panel.h"

#include <math.h>
#include <string.h>
#include <strings.h>

enum {
    PANEL_WIDTH = 520, /* pixels */
    PANEL_HEIGHT = 400,
    HISTORY_WIDTH = 1000,
    TITLE_HEIGHT = 30,
};

typedef struct {
    size_t count, rows, columns;
    double size[2], title_height; /* pixels, or characters in text */
    nff_plot_panel panels[NFF_MOST_PANELS];
} layout;

bool nff_picture_of_path(const char *path, nff_picture *picture, nff_error *error) {
    static const char *const endings[] = {[NFF_PICTURE_TEXT] = ".txt",
                                          [NFF_PICTURE_SVG] = ".svg",
                                          [NFF_PICTURE_PNG] = ".png",
                                          [NFF_PICTURE_PDF] = ".pdf"};
    const size_t length = strlen(path);
    const size_t end = length - (length > 3 && strcmp(path + length - 3, ".gz") == 0 ? 3 : 0);
    *picture = NFF_PICTURE_TEXT;
    for (nff_picture kind = 0; end >= 4 && kind < NFF_LENGTH(endings); kind++) {
        if (strncasecmp(path + end - 4, endings[kind], 4) == 0) {
            *picture = kind;
            return true;
        }
    }
    return strcmp(path, "-") == 0 ||
           nff_misuse(error, "%s: the name must end in .svg, .png, .pdf or .txt", path);
}

static bool same_panel(const nff_plot_panel *a, const nff_plot_panel *b) {
    if (a->view != b->view || a->path != b->path || a->of_std != b->of_std)
        return false;
    if (a->view == NFF_VIEW_MAP)
        return a->trace == b->trace;
    return a->view == NFF_VIEW_BARS ||
           (strcmp(a->trace->field, b->trace->field) == 0 && a->trace->column == b->trace->column);
}

static bool add_panel(layout *self, nff_plot_panel panel, nff_error *error) {
    for (size_t i = self->count; i-- > 0;)
        if (same_panel(&self->panels[i], &panel))
            return true;
    if (self->count == NFF_MOST_PANELS)
        return nff_fail(error, "more than %d panels; choose fewer with --field or -n",
                        NFF_MOST_PANELS);
    self->panels[self->count++] = panel;
    return true;
}

static bool add_panels(layout *self, const nff_plot_series *series, const nff_trace *trace,
                       nff_error *error) {
    nff_plot_panel panel = {.view = nff_view_of(series), .series = series, .trace = trace};
    if (panel.view == NFF_VIEW_CURVES || panel.view == NFF_VIEW_SPECTRUM)
        return add_panel(self, panel, error);
    for (size_t i = 0; i < trace->count; i++) {
        panel.path = trace->marks[i].path;
        panel.of_std = false;
        if (!add_panel(self, panel, error))
            return false;
        panel.of_std = series->kind == NFF_SERIES_SUMMARY && !isnan(trace->marks[i].std);
        if (!add_panel(self, panel, error))
            return false;
    }
    return true;
}

/* Text goes down the terminal. Pictures are near square, and keep a mean beside its std. */
static size_t count_columns(const nff_figure *figure, const layout *self) {
    if (figure->picture == NFF_PICTURE_TEXT)
        return 1;
    if (self->panels->series->kind == NFF_SERIES_HISTORY)
        return 1;
    if (self->count > 1 && self->panels[1].of_std)
        return self->count > 6 ? 4 : 2;
    return self->count <= 3 ? self->count : (size_t)ceil(sqrt((double)self->count));
}

/* Panels are alike in size, which the first map decides if there is one. */
static void size_panel(const nff_figure *figure, const layout *self, double size[2]) {
    const bool is_history = self->panels->series->kind == NFF_SERIES_HISTORY;
    size[0] = is_history ? HISTORY_WIDTH : self->columns > 1 ? PANEL_WIDTH : PANEL_WIDTH * 1.25;
    size[1] = PANEL_HEIGHT;
    for (size_t i = self->count; i-- > 0;)
        if (self->panels[i].view == NFF_VIEW_MAP)
            nff_size_map(&self->panels[i], size);
    if (figure->picture == NFF_PICTURE_TEXT) {
        size[0] = NFF_TEXT_WIDTH;
        size[1] = NFF_TEXT_HEIGHT;
    }
}

static void arrange(const nff_figure *figure, layout *self) {
    double panel[2];
    self->columns = count_columns(figure, self);
    self->rows = (self->count - 1) / self->columns + 1;
    size_panel(figure, self, panel);
    self->title_height = figure->picture != NFF_PICTURE_TEXT && (figure->title || *figure->snapshot)
                             ? TITLE_HEIGHT
                             : 0;
    self->size[0] = figure->width ? (double)figure->width : round((double)self->columns * panel[0]);
    self->size[1] = figure->height ? (double)figure->height
                                   : round((double)self->rows * panel[1] + self->title_height);
    for (size_t i = 0; i < self->count; i++) {
        nff_plot_panel *own = &self->panels[i];
        const size_t from_left = i % self->columns,
                     from_bottom = self->rows - 1 - i / self->columns;
        memcpy(own->picture, self->size, sizeof own->picture);
        own->size[0] = self->size[0] / (double)self->columns;
        own->size[1] = fmax(self->size[1] - self->title_height, 1) / (double)self->rows;
        own->corner[0] = own->size[0] * (double)from_left;
        own->corner[1] = own->size[1] * (double)from_bottom;
    }
}

static void put_terminal(FILE *script, const nff_figure *figure, const layout *self) {
    const bool in_text = figure->picture == NFF_PICTURE_TEXT;
    const size_t width = (size_t)self->size[0], height = (size_t)self->size[1];
    fputs("set encoding utf8\nset terminal ", script);
    if (in_text)
        fprintf(script, "dumb nofeed size %zu, %zu", width, height);
    else if (figure->picture == NFF_PICTURE_SVG)
        fprintf(script, "svg size %zu, %zu font 'sans-serif,13' background 'white'", width, height);
    else if (figure->picture == NFF_PICTURE_PNG)
        fprintf(script, "pngcairo size %zu, %zu font 'sans,10'", width, height);
    else
        fprintf(script, "pdfcairo size %.3f, %.3f font 'sans,11' linewidth 0.8", (double)width / 96,
                (double)height / 96);
    fputs(" noenhanced\n", script);
}

static void start_figure(FILE *script, const nff_figure *figure, const layout *self) {
    put_terminal(script, figure, self);
    fprintf(script, "set multiplot layout %zu, %zu", self->rows, self->columns);
    if (figure->title || *figure->snapshot) {
        char snapshot[NFF_MAX_NAME + sizeof "snapshot "];
        snprintf(snapshot, sizeof snapshot, "snapshot %s", figure->snapshot);
        fputs(" title ", script);
        nff_gnuplot_text(script, figure->title ? figure->title : snapshot, NULL, NULL);
    }
    fputc('\n', script);
}

/* `reset` would also lose the panel's place in the layout. */
static void start_panel(FILE *script, const nff_figure *figure) {
    fputs("unset title\nunset ylabel\nunset logscale\nunset offsets\nunset margins\n"
          "set autoscale\nset xlabel offset 0, 0\n"
          "set xtics autofreq\nset ytics autofreq\nset format xy '%.10g'\nset format cb "
          "'%.10g'\n"
          "set key default\nset key below Left reverse samplen 2.5\n",
          script);
    fputs(figure->picture == NFF_PICTURE_TEXT
              ? "set tics nomirror scale 0\nset border back\n"
              : "set tics out nomirror scale 0.6\nset key height 1\n",
          script);
}

static bool write_script(FILE *script, const nff_figure *figure, const layout *self,
                         nff_error *error) {
    start_figure(script, figure, self);
    for (size_t i = 0; i < self->count; i++) {
        const nff_plot_panel *panel = &self->panels[i];
        start_panel(script, figure);
        if (panel->view == NFF_VIEW_CURVES)
            nff_draw_curves(script, figure, panel);
        else if (panel->view == NFF_VIEW_SPECTRUM)
            nff_draw_spectrum(script, figure, panel);
        else if (panel->view == NFF_VIEW_BARS)
            nff_draw_bars(script, figure, panel);
        else if (!nff_draw_map(script, figure, panel, error))
            return false;
    }
    fputs("unset multiplot\n", script);
    return true;
}

bool nff_figure_draw(const nff_figure *figure, nff_output *output, nff_error *error) {
    layout self = {0};
    for (size_t s = 0; s < figure->series_count; s++)
        for (size_t t = 0; t < figure->series[s].trace_count; t++)
            if (!add_panels(&self, &figure->series[s], &figure->series[s].traces[t], error))
                return false;
    if (self.count == 0)
        return nff_fail(error, "there is nothing to draw");
    arrange(figure, &self);
    FILE *script = nff_scratch_file(error);
    if (!script)
        return false;
    const bool ok =
        write_script(script, figure, &self, error) && nff_gnuplot_run(script, output, error);
    fclose(script);
    if (ok && figure->picture == NFF_PICTURE_TEXT)
        nff_output_print(output, "\n"); /* gnuplot leaves the last line open */
    return ok;
}
