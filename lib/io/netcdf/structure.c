#include "io/netcdf/structure.h"

#include "base/report.h"

#include <stdio.h>
#include <string.h>

typedef struct {
    const nff_netcdf_file *file;
    const nff_choices *choices;
    nff_netcdf_structure *structure;
} search;

static bool fail_among(const search *s, const char *problem, const char *name, const char *advice,
                       nff_error *error) {
    char names[400] = "";
    for (size_t i = 0, used = 0; i < s->file->count && used < sizeof names - 50; i++)
        used += (size_t)snprintf(names + used, sizeof names - used, "%s%.40s", i ? ", " : "",
                                 s->file->variables[i].name);
    return nff_fail(error, "%s%.64s among the variables %s%s", problem, name, names, advice);
}

static bool take_named(const search *s, const char *names, const nff_variable **list, size_t most,
                       size_t *count, nff_error *error) {
    for (const char *next = names; next; next = *next ? next + 1 : NULL) {
        char name[NC_MAX_NAME + 1];
        const size_t length = strcspn(next, ",");
        snprintf(name, sizeof name, "%.*s", (int)nff_min(length, NC_MAX_NAME), next);
        next += length;
        if (*count == most)
            return nff_misuse(error, "'%s' names too many variables", names);
        const nff_variable *v = list[(*count)++] = nff_netcdf_find(s->file, name);
        if (!v || (nff_is_text(v) && list != &s->structure->time))
            return fail_among(s, "no numbers named ", name, "", error);
    }
    return true;
}

static bool has_dimension(const nff_variable *v, int dim) {
    return nff_dimension_of(v, dim) < v->rank;
}

/* Whether each item of the field has one item of `v`. */
static bool goes_with(const nff_netcdf_structure *structure, const nff_variable *v,
                      const nff_variable *field) {
    for (size_t d = 0; d < v->rank; d++)
        if (!has_dimension(field, v->dims[d]) &&
            !(structure->link && v->dims[d] == structure->station_dim))
            return false;
    return true;
}

/* An axis before any other, and then a list before a single number. */
static const nff_variable *find_coordinate(const search *s, const nff_variable *field,
                                           nff_role role) {
    const nff_variable *best = NULL;
    for (const nff_variable *v = s->file->variables; v < s->file->variables + s->file->count; v++)
        if (v->role == role && v != field && goes_with(s->structure, v, field) &&
            (!best || v->is_axis > best->is_axis || (best->rank == 0 && v->rank > 0)))
            best = v;
    return best;
}

static void find_link(const search *s) {
    char text[NFF_ATTRIBUTE_SIZE];
    for (const nff_variable *v = s->file->variables; v < s->file->variables + s->file->count; v++) {
        if (v->rank != 1 || (!*nff_netcdf_attribute(s->file, v, "sample_dimension", text) &&
                             !*nff_netcdf_attribute(s->file, v, "instance_dimension", text)))
            continue;
        for (const nff_variable *x = s->file->variables; x < s->file->variables + s->file->count;
             x++)
            if (x->role == NFF_ROLE_X && x->rank == 1) {
                s->structure->link = v;
                s->structure->station_dim = x->dims[0];
            }
    }
}

static bool is_candidate(const search *s, const nff_variable *v) {
    bool taken = v->role != NFF_ROLE_UNKNOWN || nff_is_covariate(s->choices, v->name) ||
                 nff_is_listed(s->choices->coords, v->name) ||
                 nff_is_listed(s->choices->snapshot, v->name);
    for (size_t i = 0; i < s->choices->ignored.count; i++)
        taken |= nff_is_listed(s->choices->ignored.items[i], v->name);
    return !taken;
}

static bool have_one_shape(const nff_variable *a, const nff_variable *b) {
    for (size_t d = 0; d < a->rank; d++)
        if (!has_dimension(b, a->dims[d]))
            return false;
    return a->rank == b->rank;
}

/* Data that have a place count most, then those that have a time. So elevation is no field beside
 * temperature. */
static size_t merit(const search *s, const nff_variable *v) {
    const nff_variable *time = find_coordinate(s, v, NFF_ROLE_SNAPSHOT);
    return v->rank +
           (size_t)NFF_MOST_DIMS *
               (2 * (size_t)(find_coordinate(s, v, NFF_ROLE_X) != NULL) + (time && time->rank > 0));
}

static void take_all_fields(const search *s, const char *file_name) {
    nff_netcdf_structure *structure = s->structure;
    const nff_variable *const first = s->file->variables, *const end = first + s->file->count,
                              *best = NULL;
    for (const nff_variable *v = first; v < end; v++)
        if (is_candidate(s, v) && (!best || merit(s, v) > merit(s, best)))
            best = v;
    for (const nff_variable *v = first; best && v < end; v++)
        if (is_candidate(s, v) && have_one_shape(v, best) &&
            structure->field_count < NFF_MAX_FIELDS - s->choices->covariates.count)
            structure->fields[structure->field_count++] = v;
        else if (is_candidate(s, v) &&
                 merit(s, v) / NFF_MOST_DIMS == merit(s, best) / NFF_MOST_DIMS)
            nff_warn("%s: skipped %s, which is not laid out as %s is; --value chooses", file_name,
                     v->name, best->name);
}

/* A station's height is no axis, unless it is plainly called z. */
static bool find_coords(const search *s, nff_error *error) {
    nff_netcdf_structure *structure = s->structure;
    if (s->choices->coords)
        return take_named(s, s->choices->coords, structure->coords, NFF_MAX_DIM, &structure->dim,
                          error);
    for (size_t d = 0; d < NFF_MAX_DIM && structure->dim == d; d++) {
        const nff_variable *v =
            find_coordinate(s, structure->fields[0], (nff_role)(NFF_ROLE_X + d));
        const bool is_level =
            v && v->rank > 0 && v->lengths[0] > 1 &&
            !has_dimension(structure->coords[0] ? structure->coords[0] : v, v->dims[v->rank - 1]);
        if (v && (d < 2 || is_level || strcmp(v->name, "z") == 0))
            structure->coords[structure->dim++] = v;
    }
    return structure->dim > 0 || fail_among(s, "no coordinates of ", structure->fields[0]->name,
                                            "; choose with nff-cat --coords", error);
}

static bool places_along(const nff_netcdf_structure *structure, int dim) {
    for (size_t d = 0; d < structure->dim; d++)
        if (has_dimension(structure->coords[d], dim))
            return true;
    return false;
}

static const nff_variable *find_axis(const search *s, int dim) {
    for (size_t i = 0; i < s->file->count; i++)
        if (s->file->variables[i].is_axis && s->file->variables[i].dims[0] == dim)
            return &s->file->variables[i];
    return NULL;
}

/* A dimension that neither places nor times the readings counts snapshots, or else draws. */
static bool assign_dimensions(const search *s, nff_error *error) {
    nff_netcdf_structure *structure = s->structure;
    const nff_variable *field = structure->fields[0], *time = structure->time;
    structure->snapshot_axis = structure->draw_axis = field->rank;
    structure->is_ragged =
        time && time->rank > 0 &&
        (structure->link || time->rank > 1 || places_along(structure, time->dims[0]));
    if (time && time->rank == 1 && !structure->is_ragged)
        structure->snapshot_axis = nff_dimension_of(field, time->dims[0]);
    for (size_t d = 0; d < field->rank; d++) {
        const nff_variable *axis = find_axis(s, field->dims[d]);
        const bool is_draw = axis && axis->role == NFF_ROLE_DRAW;
        if (places_along(structure, field->dims[d]) ||
            (time && has_dimension(time, field->dims[d])) || (field->lengths[d] == 1 && !is_draw))
            continue;
        char name[NC_MAX_NAME + 1] = "";
        nff_nc.inq_dim(s->file->id, field->dims[d], name, NULL);
        if (time && is_draw && structure->draw_axis == field->rank && !structure->is_ragged) {
            structure->draw_axis = d;
        } else if (structure->snapshot_axis == field->rank && !structure->is_ragged) {
            structure->snapshot_axis = d;
            structure->time = axis;
        } else {
            return nff_fail(
                error,
                "%s varies along %s, which is neither a coordinate nor time; if it is a "
                "third coordinate, name all three with nff-cat --coords",
                field->name, name);
        }
    }
    return true;
}

static bool check_shapes(const search *s, nff_error *error) {
    const nff_netcdf_structure *structure = s->structure;
    const nff_variable *field = structure->fields[0];
    const size_t count = structure->field_count + structure->covariate_count;
    for (size_t i = 0; i <= count + structure->dim; i++) {
        const nff_variable *v = i < count    ? structure->fields[i]
                                : i == count ? structure->time
                                             : structure->coords[i - count - 1];
        if (v && (!goes_with(structure, v, field) ||
                  (i < structure->field_count && !have_one_shape(v, field)) ||
                  (nff_is_text(v) && (v->rank != 1 || structure->is_ragged))))
            return nff_fail(error, "the dimensions of %s do not fit those of %s", v->name,
                            field->name);
    }
    return !structure->link || field->rank == 1 ||
           nff_fail(error, "%s is ragged, but has several dimensions", field->name);
}

bool nff_find_structure(const nff_netcdf_file *file, const nff_choices *choices, const char *name,
                        nff_netcdf_structure *structure, nff_error *error) {
    const search s = {file, choices, structure};
    *structure = (nff_netcdf_structure){0};
    find_link(&s);
    if (!choices->value)
        take_all_fields(&s, name);
    if (!take_named(&s, choices->value, structure->fields, NFF_MAX_FIELDS, &structure->field_count,
                    error))
        return false;
    if (structure->field_count == 0)
        return fail_among(&s, "no data", "", "; choose with nff-cat --value", error);
    size_t count = structure->field_count, times = 0;
    for (size_t i = 0; i < choices->covariates.count; i++)
        if (!take_named(&s, choices->covariates.items[i], structure->fields, NFF_MAX_FIELDS, &count,
                        error))
            return false;
    structure->covariate_count = count - structure->field_count;
    if (!find_coords(&s, error))
        return false;
    structure->time = find_coordinate(&s, structure->fields[0], NFF_ROLE_SNAPSHOT);
    for (size_t d = 0; d < structure->dim; d++)
        structure->time = structure->time == structure->coords[d] ? NULL : structure->time;
    return take_named(&s, choices->snapshot, &structure->time, 1, &times, error) &&
           assign_dimensions(&s, error) && check_shapes(&s, error);
}
