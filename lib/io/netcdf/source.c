#include "io/netcdf/source.h"

#include "io/file/cell.h"
#include "io/file/utf8.h"
#include "io/netcdf/slab.h"
#include "io/netcdf/time_units.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* One item of a slab. `time` is 0 unless the file is ragged. */
typedef struct {
    double time, point[NFF_MAX_DIM];
    size_t number;
} item;

struct nff_netcdf_source {
    const nff_choices *choices;
    nff_netcdf_file file;
    nff_netcdf_structure structure;
    nff_slab slab;
    item *items; /* those that have a place and a time, in order */
    size_t item_count, next_item;
    double *values[NFF_MAX_FIELDS]; /* of the slab */
    nff_sites *last_sites[NFF_MAX_FIELDS];
    double *times; /* per snapshot, or per item if the file is ragged */
    nff_time_units units;
    bool has_units, has_clock, ended;
    double sentinels[NFF_MAX_FIELDS];
    size_t returned;
    nff_pool pool;
};

bool nff_looks_like_netcdf(nff_window start) {
    return start.size >= 4 && (memcmp(start.bytes, "\x89HDF", 4) == 0 ||
                               (memcmp(start.bytes, "CDF", 3) == 0 && start.bytes[3] <= 5));
}

/* 51.3 in single precision stands for 51.3, which a table of the same sites will have. */
static double shorten(double value) {
    char text[NFF_REAL_TEXT];
    for (int digits = FLT_DIG; digits < FLT_DECIMAL_DIG; digits++) {
        snprintf(text, sizeof text, "%.*g", digits, value);
        if (strtof(text, NULL) == (float)value)
            return strtod(text, NULL);
    }
    return value;
}

static int by_time_and_place(const void *left, const void *right) {
    const item *a = left, *b = right;
    const int order = a->time != b->time ? nff_compare_points(&a->time, &b->time, 1)
                                         : nff_compare_points(a->point, b->point, NFF_MAX_DIM);
    return order ? order : (a->number > b->number) - (a->number < b->number);
}

static bool list_items(nff_netcdf_source *s, nff_error *error) {
    const nff_netcdf_structure *structure = &s->structure;
    double *scratch = s->values[0];
    for (size_t d = 0; d < structure->dim; d++) {
        const nff_variable *v = structure->coords[d];
        if (!nff_slab_read(&s->slab, v, scratch, error))
            return false;
        for (size_t i = 0; i < s->slab.size; i++)
            s->items[i].point[d] =
                (v->type == NC_FLOAT && v->scale == 1 && v->offset == 0 ? shorten(scratch[i])
                                                                        : scratch[i]) +
                0.0;
    }
    for (size_t i = 0; i < s->slab.size; i++) {
        item next = s->items[i];
        next.number = i;
        next.time = structure->is_ragged ? s->times[i] : 0;
        if (!isnan(next.time + next.point[0] + next.point[1] + next.point[2]))
            s->items[s->item_count++] = next;
    }
    qsort(s->items, s->item_count, sizeof *s->items, by_time_and_place);
    return true;
}

static bool read_times(nff_netcdf_source *s, nff_error *error) {
    const nff_variable *time = s->structure.time;
    char units[NFF_ATTRIBUTE_SIZE], calendar[NFF_ATTRIBUTE_SIZE];
    if (!time || nff_is_text(time))
        return true;
    const size_t count = s->structure.is_ragged ? s->slab.size : time->rank ? time->lengths[0] : 1;
    s->times = NFF_NEW(&s->pool, double, count);
    s->has_units = strstr(nff_netcdf_attribute(&s->file, time, "units", units), " since ") != NULL;
    if (!nff_pool_ok(&s->pool, error) ||
        !(s->structure.is_ragged
              ? nff_slab_read(&s->slab, time, s->times, error)
              : nff_netcdf_numbers(&s->file, time, &(size_t){0}, &count, s->times, error)) ||
        (s->has_units &&
         !nff_parse_time_units(units, nff_netcdf_attribute(&s->file, time, "calendar", calendar),
                               &s->units, error)))
        return false;
    for (size_t i = 0; s->has_units && i < count; i++)
        s->has_clock |=
            !isnan(s->times[i]) && nff_date_in_units(&s->units, s->times[i]).second != 0;
    return true;
}

static size_t variable_count(const nff_netcdf_source *s) {
    return s->structure.field_count + s->structure.covariate_count;
}

static bool read_slab(nff_netcdf_source *s, nff_error *error) {
    s->next_item = 0;
    for (size_t f = 0; f < variable_count(s); f++) {
        if (!nff_slab_read(&s->slab, s->structure.fields[f], s->values[f], error))
            return false;
        for (size_t m = 0; m < s->choices->missing.count; m++)
            for (size_t i = 0; i < s->slab.size; i++)
                if ((float)s->values[f][i] == (float)s->sentinels[m])
                    s->values[f][i] = NAN;
    }
    return true;
}

static bool start(nff_netcdf_source *s, nff_input *input, const char *path, const char *name,
                  nff_error *error) {
    const nff_choices *choices = s->choices;
    if (!nff_netcdf_open(&s->file, input, path, error) ||
        !nff_find_structure(&s->file, choices, name, &s->structure, error) ||
        !nff_slab_open(&s->slab, &s->file, &s->structure, error))
        return false;
    if (choices->field && s->structure.field_count > 1)
        return nff_fail(error,
                        "--field names one field, but there are several; choose one with --value");
    nff_warn_of_unused(choices, "snapshot,coords,value,field,ignore,missing,covariate", name,
                       "NetCDF");
    for (size_t m = 0; m < choices->missing.count; m++)
        if (!nff_parse_real(choices->missing.items[m], '.', &s->sentinels[m]))
            s->sentinels[m] = NAN;
    s->items = NFF_NEW(&s->pool, item, s->slab.size);
    for (size_t f = 0; f < variable_count(s); f++)
        s->values[f] = NFF_NEW(&s->pool, double, s->slab.size);
    return nff_pool_ok(&s->pool, error) && read_times(s, error) && list_items(s, error) &&
           read_slab(s, error);
}

nff_netcdf_source *nff_netcdf_source_open(nff_input *input, const char *path, const char *name,
                                          const nff_choices *choices, nff_error *error) {
    nff_netcdf_source *s = calloc(1, sizeof *s);
    if (s)
        s->choices = choices;
    if (s ? start(s, input, path, name, error) : nff_out_of_memory(error))
        return s;
    nff_netcdf_source_close(s);
    return NULL;
}

static bool name_snapshot(const nff_netcdf_source *s, double ragged_time, nff_snapshot *snapshot,
                          nff_error *error) {
    const nff_netcdf_structure *structure = &s->structure;
    const size_t rank = structure->fields[0]->rank;
    const size_t number =
        structure->snapshot_axis < rank ? s->slab.start[structure->snapshot_axis] : 0;
    const double time = structure->is_ragged ? ragged_time
                        : s->times           ? s->times[structure->time->rank ? number : 0]
                                             : (double)number + 1;
    char name[NFF_ATTRIBUTE_SIZE];
    if (isnan(time))
        return nff_fail(error, "time %zu is missing", number + 1);
    if (structure->time && nff_is_text(structure->time)) {
        if (!nff_netcdf_text(&s->file, structure->time, number, name, error))
            return false;
        if (!*name || !nff_is_utf8(name, strlen(name)))
            return nff_fail(error, "name %zu in %s is empty, or not UTF-8", number + 1,
                            structure->time->name);
    } else if (s->has_units) {
        nff_iso_time(nff_date_in_units(&s->units, time), s->has_clock, name);
    } else {
        nff_format_real(time, name);
    }
    snapshot->lonlat = structure->dim > 1 && structure->coords[0]->is_degrees &&
                       structure->coords[1]->is_degrees && structure->coords[0]->role == NFF_ROLE_X;
    return nff_snapshot_reset(
        snapshot, name, structure->draw_axis < rank ? s->slab.start[structure->draw_axis] + 1 : 0,
        error);
}

/* Equal sets of sites stay one object, so that callers can cache by serial number. */
static bool add_field(nff_netcdf_source *s, size_t f, const item *first, const item *end,
                      nff_snapshot *snapshot, nff_error *error) {
    const size_t dim = s->structure.dim;
    const double *values = s->values[f];
    size_t count = 0;
    for (const item *i = first; i < end; i++)
        count += (size_t)!isnan(values[i->number]);
    if (count == 0)
        return true;
    nff_sites *sites = nff_sites_new(count, dim, NULL, error);
    if (!sites)
        return false;
    double *point = sites->coords;
    for (const item *i = first; i < end; i++)
        for (size_t d = 0; d < dim && !isnan(values[i->number]); d++)
            *point++ = i->point[d];
    const bool same = s->last_sites[f] && nff_sites_equal(s->last_sites[f], sites);
    nff_sites_release(same ? sites : s->last_sites[f]);
    s->last_sites[f] = same ? s->last_sites[f] : sites;
    const char *name =
        f == 0 && s->choices->field ? s->choices->field : s->structure.fields[f]->name;
    double *target = nff_snapshot_add(snapshot, name, s->last_sites[f], error);
    for (const item *i = first; target && i < end; i++)
        if (!isnan(values[i->number]))
            *target++ = values[i->number];
    return target != NULL;
}

/* The items of the slab that share the next time. */
static bool take_run(nff_netcdf_source *s, nff_snapshot *snapshot, nff_error *error) {
    const item *first = s->items + s->next_item;
    while (s->next_item < s->item_count && s->items[s->next_item].time == first->time)
        s->next_item++;
    bool ok = name_snapshot(s, first->time, snapshot, error);
    for (size_t f = 0;
         ok && f < variable_count(s) && (f < s->structure.field_count || snapshot->field_count > 0);
         f++)
        ok = add_field(s, f, first, s->items + s->next_item, snapshot, error);
    return ok;
}

bool nff_netcdf_source_next(nff_netcdf_source *s, nff_snapshot *snapshot, bool *found,
                            nff_error *error) {
    for (*found = false; !*found; *found = snapshot->field_count > 0) {
        const bool spent = s->next_item == s->item_count;
        s->ended = s->ended || s->item_count == 0 || (spent && !nff_slab_advance(&s->slab));
        if (s->ended)
            return s->returned > 0 || nff_fail(error, "every reading is missing");
        if ((spent && !read_slab(s, error)) || !take_run(s, snapshot, error))
            return false;
    }
    s->returned++;
    return true;
}

void nff_netcdf_source_close(nff_netcdf_source *s) {
    if (!s)
        return;
    for (size_t f = 0; f < NFF_MAX_FIELDS; f++)
        nff_sites_release(s->last_sites[f]);
    nff_slab_free(&s->slab);
    nff_netcdf_close(&s->file);
    nff_pool_free(&s->pool);
    free(s);
}
