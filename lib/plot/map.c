/* Panels that show a field over the plane: cells on a grid, and discs at scattered sites. */
#include "physics/mesh.h"
#include "plot/gnuplot.h"
#include "plot/panel.h"

#include <math.h>
#include <string.h>

/* A map in text is shaded with these, from low to high. */
static const char SHADES[] = ".:+x#@";
enum { SHADE_COUNT = sizeof SHADES - 1 };

typedef struct {
    nff_pool pool;
    nff_sites *sites;
    double *values;
    nff_box box;
    nff_mesh mesh;
    bool on_grid; /* then the sites are the mesh's nodes, in order */
} map;

static double value_of(const nff_panel *panel, const nff_mark *mark) {
    return panel->of_std ? mark->std : mark->value;
}

static bool is_shown(const nff_panel *panel, const nff_mark *mark) {
    return mark->path == panel->path && !isnan(value_of(panel, mark));
}

static bool gather(map *self, const nff_panel *panel, nff_error *error) {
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
    self->box = nff_box_around(self->sites->coords, count, 2);
    nff_error no_grid;
    const size_t *nodes = nff_mesh_of_sites(self->sites, &self->pool, &self->mesh, &no_grid);
    self->on_grid = nodes && self->mesh.count[0] > 1 && self->mesh.count[1] > 1;
    for (size_t i = 0; self->on_grid && i < count; i++)
        self->on_grid = nodes[i] == i;
    return nff_pool_ok(&self->pool, error);
}

/* Maps of one quantity share a scale, so that they can be compared. */
static void find_scale(const nff_figure *figure, const nff_panel *panel, double scale[2]) {
    scale[0] = INFINITY;
    scale[1] = -INFINITY;
    for (size_t s = 0; s < figure->series_count; s++) {
        const nff_trace *trace = nff_series_trace(&figure->series[s], panel->trace->field);
        if (nff_view_of(&figure->series[s]) != NFF_VIEW_MAP ||
            figure->series[s].kind != panel->series->kind)
            continue;
        for (size_t i = 0; trace && i < trace->count; i++) {
            scale[0] = fmin(scale[0], value_of(panel, &trace->marks[i]));
            scale[1] = fmax(scale[1], value_of(panel, &trace->marks[i]));
        }
    }
    if (scale[1] - scale[0] <= 1e-9 * fabs(scale[0])) {
        const double margin = scale[0] == 0 ? 1 : 0.01 * fabs(scale[0]);
        scale[0] -= margin;
        scale[1] += margin;
    }
}

static bool is_even(const nff_mesh *mesh) {
    for (size_t d = 0; d < 2; d++) {
        const double *axis = mesh->axis[d], step = axis[1] - axis[0];
        for (size_t i = 2; i < mesh->count[d]; i++)
            if (fabs(axis[i] - axis[i - 1] - step) > 0.01 * step)
                return false;
    }
    return true;
}

/* x, y and value, and with `cells` the ends of the node's cell along x and y. */
static void put_values(FILE *script, const map *self, bool cells) {
    for (size_t i = 0; i < self->sites->count; i++) {
        const double *point = self->sites->coords + 2 * i;
        fprintf(script, "%.12g %.12g %.12g", point[0], point[1], self->values[i]);
        for (size_t d = 0; cells && d < 2; d++) {
            const size_t tick = d == 0 ? i / self->mesh.count[1] : i % self->mesh.count[1];
            const double *axis = self->mesh.axis[d];
            fprintf(script, " %.12g %.12g", (point[d] + axis[tick ? tick - 1 : 0]) / 2,
                    (point[d] + axis[nff_min(tick + 1, self->mesh.count[d] - 1)]) / 2);
        }
        fputc('\n', script);
    }
}

/* Enough points to put a character in every position. */
static void put_samples(FILE *script, const map *self, const nff_figure *figure) {
    const size_t count[2] = {figure->width ? figure->width : NFF_TEXT_WIDTH,
                             figure->height ? figure->height : NFF_TEXT_HEIGHT};
    for (size_t i = 0; i < count[0] * count[1]; i++) {
        const size_t tick[2] = {i / count[1], i % count[1]};
        double point[2];
        for (size_t d = 0; d < 2; d++)
            point[d] = self->box.lower[d] + (self->box.upper[d] - self->box.lower[d]) *
                                                ((double)tick[d] + 0.5) / (double)count[d];
        nff_blend blend;
        if (nff_mesh_blend(&self->mesh, point, &blend))
            fprintf(script, "%.12g %.12g %.12g\n", point[0], point[1],
                    nff_blend_value(&blend, self->values));
    }
}

/* A round step that cuts the length into between two and five parts. */
static double tick_step(double length) {
    const double power = pow(10, floor(log10(length / 2))), parts = length / power;
    return power * (parts <= 4 ? 1 : parts < 10 ? 2 : 5);
}

/* SVG does not clip an image, so the frame must hold its outermost cells whole. */
static double find_margin(const map *self, size_t d, double span) {
    if (!self->on_grid)
        return span > 0 ? 0.05 * span : 1;
    return is_even(&self->mesh) ? span / (double)(self->mesh.count[d] - 1) / 2 : 0;
}

static void put_frame(FILE *script, const map *self, const nff_panel *panel, bool true_shape) {
    double length[2];
    for (size_t d = 0; d < 2; d++) {
        const char axis = d == 0 ? 'x' : 'y';
        const double span = self->box.upper[d] - self->box.lower[d];
        const double margin = find_margin(self, d, span);
        length[d] = span + 2 * margin;
        nff_label_coordinate(script, axis, panel->series->axis[d]);
        fprintf(script, "set %crange [%.12g:%.12g]\nset %ctics %g\n", axis,
                self->box.lower[d] - margin, self->box.upper[d] + margin, axis,
                tick_step(length[d]));
    }
    if (true_shape && length[0] < 3 * length[1] && length[1] < 3 * length[0])
        fputs("set size ratio -1\n", script);
}

static void put_title(FILE *script, const nff_panel *panel) {
    const char *what = panel->of_std ? "std" : "mean";
    if (panel->series->kind == NFF_SERIES_SNAPSHOTS)
        what = panel->path < NFF_MOST_PANELS ? panel->series->path_names[panel->path] : NULL;
    fputs("set title ", script);
    nff_gnuplot_text(script, panel->series->label, panel->trace->field, what);
    fputc('\n', script);
}

static void plot_in_text(FILE *script, const double scale[2], bool has_readings) {
    const double step = (scale[1] - scale[0]) / SHADE_COUNT;
    fprintf(script,
            "shade(v) = v >= %.12g ? %d : v <= %.12g ? 0 : floor((v - %.12g) / (1.0 * %.12g))\n",
            scale[1] - step, SHADE_COUNT - 1, scale[0], scale[0], step);
    fputs("set key outside right top vertical\nplot ", script);
    for (int i = SHADE_COUNT - 1; i >= 0; i--)
        fprintf(script, "$d0 u 1:(shade($3) == %d ? $2 : NaN) w p pt '%c' title '%.4g', ", i,
                SHADES[i], scale[0] + (i + 0.5) * step);
    fputs(has_readings ? "$d1 w p pt 'o' title 'sensors'\n" : "\n", script);
}

/* Readings of the very snapshot that is shown are coloured. Others only mark the sensors. */
static void plot_in_colour(FILE *script, const map *self, const double scale[2], bool has_readings,
                           bool coloured) {
    fprintf(script, "set cbrange [%.12g:%.12g]\n", scale[0], scale[1]);
    fputs("set palette defined (0 '#440154', 1 '#3b528b', 2 '#21918c', 3 '#5ec962', 4 '#fde725')\n"
          "plot $d0 ",
          script);
    if (!self->on_grid)
        fprintf(script, "w p pt 7 ps %.2f palette",
                fmax(0.3, fmin(1.8, 15 / sqrt((double)self->sites->count))));
    else if (is_even(&self->mesh))
        fputs("w image", script);
    else
        fputs("u 1:2:4:5:6:7:3 w boxxyerror fs solid fc palette", script);
    fputs(" notitle", script);
    if (has_readings)
        fprintf(script,
                ", $d1 w p pt 7 ps 0.8 %s notitle, $d1 w p pt 6 ps 0.8 lc 'black' title '%s'",
                coloured ? "palette" : "lc 'white'", coloured ? "readings" : "sensors");
    fputc('\n', script);
}

static void put_map(FILE *script, const map *self, const nff_figure *figure,
                    const nff_panel *panel) {
    const bool in_text = figure->picture == NFF_PICTURE_TEXT;
    const nff_trace *readings = nff_series_trace(figure->readings, panel->trace->field);
    fputs("$d0 << END\n", script);
    if (in_text && self->on_grid)
        put_samples(script, self, figure);
    else
        put_values(script, self, self->on_grid && !is_even(&self->mesh));
    fputs("END\n$d1 << END\n", script);
    for (size_t i = 0; readings && i < readings->count; i++) {
        const nff_mark *mark = &readings->marks[i];
        fprintf(script, "%.12g %.12g %.12g\n", mark->at[panel->series->axis[0]],
                mark->at[panel->series->axis[1]], mark->value);
    }
    fputs("END\n", script);
    put_frame(script, self, panel, !in_text);
    put_title(script, panel);
    double scale[2];
    find_scale(figure, panel, scale);
    if (in_text)
        plot_in_text(script, scale, readings);
    else
        plot_in_colour(script, self, scale, readings, *figure->snapshot && !panel->of_std);
}

bool nff_draw_map(FILE *script, const nff_figure *figure, const nff_panel *panel,
                  nff_error *error) {
    map self = {0};
    const bool ok = gather(&self, panel, error);
    if (ok)
        put_map(script, &self, figure, panel);
    nff_sites_release(self.sites);
    nff_pool_free(&self.pool);
    return ok;
}
