/* Panels that show a field over the plane: an image of a grid, and discs at scattered sites. */
#include "io/raster.h"
#include "plot/gnuplot.h"
#include "plot/panel.h"

#include <math.h>
#include <string.h>

/* A map in text is shaded with these, from low to high. */
static const char SHADES[] = ".:+x#@";
enum { SHADE_COUNT = sizeof SHADES - 1 };

enum {
    SMOOTH_FROM = 10, /* nodes along each axis; a coarser grid is shown as its cells */
    SAMPLES = 300,    /* along each axis of an image, at least */
    MOST_SAMPLES = 1200,
    MOST_STRETCH = 8, /* a map that is longer than this many widths gives up true proportions */
};

/* In pixels: the longer side of a map, and the room for labels and the colour bar. */
static const double map_side = 520, below = 60, after[2] = {100, 36};

typedef struct {
    nff_pool pool;
    nff_sites *sites;
    double *values;
    nff_box frame;
    nff_mesh mesh;
    double *nodes; /* the values on the mesh, NaN if masked; NULL if the sites are scattered */
    bool is_smooth;
} map;

static double value_of(const nff_plot_panel *panel, const nff_mark *mark) {
    return panel->of_std ? mark->std : mark->value;
}

static bool is_shown(const nff_plot_panel *panel, const nff_mark *mark) {
    return mark->path == panel->path && !isnan(value_of(panel, mark));
}

static bool gather(map *self, const nff_plot_panel *panel, nff_error *error) {
    const nff_trace *trace = panel->trace;
    size_t count = 0;
    for (size_t i = 0; i < trace->count; i++)
        count += is_shown(panel, &trace->marks[i]);
    self->values = NFF_NEW(&self->pool, double, count);
    self->sites = nff_sites_new(count, 2, NULL, error);
    if (!self->sites || !nff_pool_ok(&self->pool, error))
        return false;
    for (size_t i = 0, next = 0; i < trace->count; i++) {
        if (!is_shown(panel, &trace->marks[i]))
            continue;
        for (size_t d = 0; d < 2; d++)
            self->sites->coords[2 * next + d] = trace->marks[i].at[panel->series->axis[d]];
        self->values[next++] = value_of(panel, &trace->marks[i]);
    }
    const size_t *nodes = nff_raster_of(self->sites, &self->pool, &self->mesh);
    const size_t narrowest = nodes ? nff_min(self->mesh.count[0], self->mesh.count[1]) : 0;
    if (narrowest > 1 && isnan(trace->overall))
        self->nodes = NFF_NEW(&self->pool, double, nff_mesh_nodes(&self->mesh));
    for (size_t i = 0; self->nodes && i < nff_mesh_nodes(&self->mesh); i++)
        self->nodes[i] = NAN;
    for (size_t i = 0; self->nodes && i < count; i++)
        self->nodes[nodes[i]] = self->values[i];
    self->is_smooth = narrowest >= SMOOTH_FROM;
    self->frame = nff_box_around(self->sites->coords, count, 2);
    for (size_t d = 0; d < 2; d++) {
        const double span = self->frame.upper[d] - self->frame.lower[d];
        const double margin = !self->nodes      ? (span > 0 ? 0.05 * span : 1)
                              : self->is_smooth ? 0
                                                : span / (double)(self->mesh.count[d] - 1) / 2;
        self->frame.lower[d] -= margin;
        self->frame.upper[d] += margin;
    }
    return nff_pool_ok(&self->pool, error);
}

static bool is_column(const nff_plot_panel *panel, const char *start) {
    return panel->trace->column && strncmp(panel->trace->column, start, strlen(start)) == 0;
}

/* What a good result would be, where that is the middle of the scale; else NaN. */
static double centre_of(const nff_plot_panel *panel) {
    return is_column(panel, "bias") ? 0 : is_column(panel, "cover90") ? 0.9 : NAN;
}

/* Maps of one quantity share a scale, so that they can be compared. */
static void find_scale(const nff_figure *figure, const nff_plot_panel *panel, double scale[2]) {
    scale[0] = INFINITY;
    scale[1] = -INFINITY;
    for (size_t s = 0; s < figure->series_count; s++) {
        const nff_trace *trace =
            nff_plot_series_trace(&figure->series[s], panel->trace->field, panel->trace->column);
        if (nff_view_of(&figure->series[s]) != NFF_VIEW_MAP ||
            figure->series[s].kind != panel->series->kind)
            continue;
        for (size_t i = 0; trace && i < trace->count; i++) {
            scale[0] = fmin(scale[0], value_of(panel, &trace->marks[i]));
            scale[1] = fmax(scale[1], value_of(panel, &trace->marks[i]));
        }
    }
    if (is_column(panel, "bias")) {
        scale[1] = fmax(-scale[0], scale[1]);
        scale[0] = -scale[1];
    } else if (is_column(panel, "above") || is_column(panel, "cover90")) {
        scale[0] = fmin(scale[0], is_column(panel, "above") ? 0 : 0.8);
        scale[1] = fmax(scale[1], 1);
    }
    if (scale[1] - scale[0] <= 1e-9 * fabs(scale[0])) {
        const double margin = scale[0] == 0 ? 1 : 0.01 * fabs(scale[0]);
        scale[0] -= margin;
        scale[1] += margin;
    }
}

/* A point takes after its nearest node, or else blends those around it that are not masked. */
static double value_at(const map *self, double point[2]) {
    for (size_t d = 0; d < 2; d++)
        point[d] = fmin(fmax(point[d], self->mesh.axis[d][0]),
                        self->mesh.axis[d][self->mesh.count[d] - 1]);
    nff_blend blend;
    if (!nff_mesh_blend(&self->mesh, point, &blend))
        return NAN;
    double sum = 0, weight = 0;
    size_t nearest = 0;
    for (size_t i = 0; i < blend.count; i++) {
        nearest = blend.weight[i] > blend.weight[nearest] ? i : nearest;
        if (!isnan(self->nodes[blend.node[i]])) {
            sum += blend.weight[i] * self->nodes[blend.node[i]];
            weight += blend.weight[i];
        }
    }
    return !self->is_smooth ? self->nodes[blend.node[nearest]] : weight >= 0.5 ? sum / weight : NAN;
}

/* The centres of an image's pixels, or in text enough points to put a character everywhere. */
static void put_samples(FILE *script, const map *self, const nff_figure *figure) {
    size_t count[2] = {figure->width ? figure->width : NFF_TEXT_WIDTH,
                       figure->height ? figure->height : NFF_TEXT_HEIGHT};
    for (size_t d = 0; figure->picture != NFF_PICTURE_TEXT && d < 2; d++)
        count[d] = nff_min(nff_max(SAMPLES, self->mesh.count[d]), MOST_SAMPLES);
    for (size_t i = 0; i < count[0] * count[1]; i++) {
        const size_t tick[2] = {i / count[1], i % count[1]};
        double point[2];
        for (size_t d = 0; d < 2; d++)
            point[d] = self->frame.lower[d] + (self->frame.upper[d] - self->frame.lower[d]) *
                                                  ((double)tick[d] + 0.5) / (double)count[d];
        fprintf(script, "%.12g %.12g ", point[0], point[1]);
        const double value = value_at(self, point);
        fprintf(script, isnan(value) ? "NaN\n" : "%.10g\n", value);
    }
}

/* A round step that cuts the length into between two and five parts. */
static double tick_step(double length) {
    const double power = pow(10, floor(log10(length / 2))), parts = length / power;
    return power * (parts <= 4 ? 1 : parts < 10 ? 2 : 5);
}

/* Height over width, on the ground. A degree of longitude shrinks with the cosine of latitude. */
static double proportions(const nff_box *box, const nff_plot_series *series) {
    const double middle = (box->lower[1] + box->upper[1]) / 2 * M_PI / 180;
    const double shrinkage = series->lonlat && series->axis[1] == 1 ? fabs(cos(middle)) : 1;
    const double ratio =
        (box->upper[1] - box->lower[1]) / (box->upper[0] - box->lower[0]) / shrinkage;
    return ratio < MOST_STRETCH && ratio > 1.0 / MOST_STRETCH ? ratio : ratio > 1 ? 1.25 : 0.6;
}

/* Room for the label of y, and for ticks as long as those of UTM. */
static double left_margin(const nff_box *box) {
    const double largest = fmax(fabs(box->lower[1]), fabs(box->upper[1]));
    const double digits =
        ceil(log10(fmax(largest, 1.5))) + fmax(0, 1 - floor(log10(box->upper[1] - box->lower[1])));
    return 56 + 9 * fmin(fmax(digits + (box->lower[1] < 0), 3), 11);
}

void nff_size_map(const nff_plot_panel *panel, double size[2]) {
    nff_box box = {2, {INFINITY, INFINITY}, {-INFINITY, -INFINITY}};
    for (size_t i = 0; i < panel->trace->count; i++)
        for (size_t d = 0; d < 2; d++) {
            box.lower[d] = fmin(box.lower[d], panel->trace->marks[i].at[panel->series->axis[d]]);
            box.upper[d] = fmax(box.upper[d], panel->trace->marks[i].at[panel->series->axis[d]]);
        }
    const double ratio = proportions(&box, panel->series);
    size[0] = map_side * fmin(1, 1 / ratio) + left_margin(&box) + after[0];
    size[1] = map_side * fmin(1, ratio) + below + after[1];
}

/* As large as the panel allows, in true proportions. Returns the width in pixels. */
static double put_margins(FILE *script, const map *self, const nff_plot_panel *panel) {
    const double ratio = proportions(&self->frame, panel->series);
    const double before[] = {left_margin(&self->frame), below};
    double room[2], from[2], to[2];
    for (size_t d = 0; d < 2; d++)
        room[d] = fmax(panel->size[d] - before[d] - after[d], panel->size[d] / 4);
    const double width = fmin(room[0], room[1] / ratio), side[] = {width, width * ratio};
    for (size_t d = 0; d < 2; d++) {
        const double spare = panel->size[d] - side[d];
        from[d] = (panel->corner[d] + fmax(spare + before[d] - after[d], spare / 2) / 2) /
                  panel->picture[d];
        to[d] = from[d] + side[d] / panel->picture[d];
    }
    fprintf(script, "set margins at screen %.5f, at screen %.5f, at screen %.5f, at screen %.5f\n",
            from[0], to[0], from[1], to[1]);
    fprintf(script, "set colorbox user origin screen %.5f, %.5f size screen %.5f, %.5f\n",
            to[0] + 12 / panel->picture[0], from[1], 14 / panel->picture[0], to[1] - from[1]);
    fprintf(script, "set key at screen %.5f, %.5f right top\n", to[0] + 70 / panel->picture[0],
            from[1] - 22 / panel->picture[1]);
    return width;
}

static void put_frame(FILE *script, const map *self, const nff_plot_panel *panel, bool in_text) {
    const double width = in_text ? map_side : put_margins(script, self, panel);
    for (size_t d = 0; d < 2; d++) {
        const char axis = d == 0 ? 'x' : 'y';
        const double length = self->frame.upper[d] - self->frame.lower[d];
        nff_label_coordinate(script, axis, panel->series, panel->series->axis[d]);
        fprintf(script, "set %crange [%.12g:%.12g]\nset %ctics %g\n", axis, self->frame.lower[d],
                self->frame.upper[d], axis,
                tick_step(length * (d == 0 && width < map_side / 3 ? 2 : 1)));
    }
    if (!in_text)
        fputs("set xlabel offset 0, 0.6\n", script);
}

static void put_title(FILE *script, const nff_plot_panel *panel, bool in_text) {
    const nff_trace *trace = panel->trace;
    const char *what = trace->column ? trace->column : panel->of_std ? "std" : "mean";
    char with_overall[NFF_MAX_NAME + 64];
    snprintf(with_overall, sizeof with_overall, "%.*s (%.3g for all)", NFF_MAX_NAME, what,
             trace->overall);
    if (panel->series->kind == NFF_SERIES_SNAPSHOTS)
        what = panel->path < NFF_MOST_PANELS ? panel->series->path_names[panel->path] : NULL;
    fputs("set title ", script);
    nff_gnuplot_text(script, panel->series->label, trace->field,
                     isnan(trace->overall) ? what : with_overall);
    fputs(in_text ? "\n" : " offset 0, -0.5\n", script);
}

static void plot_in_text(FILE *script, const double scale[2], bool has_readings) {
    const double step = (scale[1] - scale[0]) / SHADE_COUNT;
    fprintf(script,
            "shade(v) = v != v ? -1 : v >= %.12g ? %d : v <= %.12g ? 0 : floor((v - %.12g) / (1.0 "
            "* %.12g))\n",
            scale[1] - step, SHADE_COUNT - 1, scale[0], scale[0], step);
    fputs("set key outside right top vertical\nplot ", script);
    for (int i = SHADE_COUNT - 1; i >= 0; i--)
        fprintf(script, "$d0 u 1:(shade($3) == %d ? $2 : NaN) w p pt '%c' title '%.4g', ", i,
                SHADES[i], scale[0] + (i + 0.5) * step);
    fputs(has_readings ? "$d1 w p pt 'o' title 'sensors'\n" : "\n", script);
}

/* Readings of the very snapshot that is shown are coloured. Others only mark the sensors. */
static void plot_in_colour(FILE *script, const map *self, const double scale[2], double centre,
                           bool has_readings, bool coloured) {
    const double disc = fmax(0.3, fmin(2.2, 20 / sqrt((double)self->sites->count)));
    fprintf(script, "set cbrange [%.12g:%.12g]\n", scale[0], scale[1]);
    if (isnan(centre))
        fputs("set palette defined (0 '#440154', 1 '#3b528b', 2 '#21918c', 3 '#5ec962', 4 "
              "'#fde725')\n",
              script);
    else
        fprintf(script, "set palette defined (0 '#b35806', %g '#f7f7f7', 1 '#542788')\n",
                (centre - scale[0]) / (scale[1] - scale[0]));
    fputs("plot $d0 ", script);
    if (self->nodes)
        fputs("w image", script);
    else
        fprintf(script, "w p pt 7 ps %.2f palette", disc);
    if (!self->nodes && !isnan(centre)) /* or a white disc would vanish */
        fprintf(script, " notitle, $d0 w p pt 6 ps %.2f lc 'grey50'", disc);
    fputs(" notitle", script);
    if (has_readings)
        fprintf(script,
                ", $d1 w p pt 7 ps 0.8 %s notitle, $d1 w p pt 6 ps 0.8 lc 'black' title '%s'",
                coloured ? "palette" : "lc 'white'", coloured ? "readings" : "sensors");
    fputc('\n', script);
}

static void put_map(FILE *script, const map *self, const nff_figure *figure,
                    const nff_plot_panel *panel) {
    const bool in_text = figure->picture == NFF_PICTURE_TEXT;
    const nff_trace *readings = nff_plot_series_trace(figure->readings, panel->trace->field, NULL);
    fputs("$d0 << END\n", script);
    if (self->nodes)
        put_samples(script, self, figure);
    for (size_t i = 0; !self->nodes && i < self->sites->count; i++)
        fprintf(script, "%.12g %.12g %.12g\n", self->sites->coords[2 * i],
                self->sites->coords[2 * i + 1], self->values[i]);
    fputs("END\n$d1 << END\n", script);
    for (size_t i = 0; readings && i < readings->count; i++) {
        const nff_mark *mark = &readings->marks[i];
        fprintf(script, "%.12g %.12g %.12g\n", mark->at[panel->series->axis[0]],
                mark->at[panel->series->axis[1]], mark->value);
    }
    fputs("END\n", script);
    put_frame(script, self, panel, in_text);
    put_title(script, panel, in_text);
    double scale[2];
    find_scale(figure, panel, scale);
    if (in_text)
        plot_in_text(script, scale, readings);
    else
        plot_in_colour(script, self, scale, centre_of(panel), readings,
                       *figure->snapshot && !panel->of_std && !panel->trace->column);
}

bool nff_draw_map(FILE *script, const nff_figure *figure, const nff_plot_panel *panel,
                  nff_error *error) {
    map self = {0};
    const bool ok = gather(&self, panel, error);
    if (ok)
        put_map(script, &self, figure, panel);
    nff_sites_release(self.sites);
    nff_pool_free(&self.pool);
    return ok;
}
