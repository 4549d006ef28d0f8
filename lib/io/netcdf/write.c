#include "io/netcdf/write.h"

#include "base/times.h"
#include "io/file/file.h"
#include "io/netcdf/library.h"
#include "io/raster.h"

#include <ctype.h>
#include <errno.h>
#include <gsl/gsl_sort.h>
#include <math.h>
#include <string.h>
#include <strings.h>

enum { MOST_DIMS = 2 + NFF_MAX_DIM };

/* The first failure sticks in `status`, and later calls do nothing that matters. */
typedef struct {
    nff_cube *cube;
    nff_pool pool;
    int file, status;
    nff_mesh mesh;
    bool on_grid;
    size_t cell_count, *cells; /* of a layer, and that of each site */
    double *times;             /* in order, or NULL if snapshots have other names */
    size_t *positions;         /* of each snapshot along its dimension */
    int rank, dims[MOST_DIMS]; /* snapshots, draws, and then stations or z, y and x */
    size_t lengths[MOST_DIMS];
    int snapshot_id, draw_id, axis_ids[NFF_MAX_DIM], *variable_ids;
} drafter;

bool nff_is_netcdf_path(const char *path) {
    size_t length = strlen(path);
    length -= length > 3 && strcmp(path + length - 3, ".gz") == 0 ? 3 : 0;
    return length > 3 && strncasecmp(path + length - 3, ".nc", 3) == 0;
}

bool nff_cube_add_snapshot(nff_cube *cube, const nff_snapshot *snapshot, nff_error *error) {
    for (const nff_field *f = snapshot->fields; f < snapshot->fields + snapshot->field_count; f++)
        if (!nff_cube_add(cube,
                          &(nff_layer){snapshot->name, snapshot->draw, f->name, f->sites->count,
                                       f->sites->dim, f->sites->coords, f->values,
                                       snapshot->lonlat},
                          error))
            return false;
    return true;
}

static void note(drafter *d, int status) {
    d->status = d->status != NC_NOERR ? d->status : status;
}

/* A mesh has its last axis fastest, and CF has x fastest. */
static bool place_sites(drafter *d, nff_error *error) {
    const nff_site_index *index = &d->cube->sites;
    nff_sites *sites = nff_sites_new(index->count, index->dim, index->coords, error);
    if (!sites)
        return false;
    const size_t *nodes = index->count > 1 ? nff_raster_of(sites, &d->pool, &d->mesh) : NULL;
    nff_sites_release(sites);
    d->on_grid = nodes != NULL;
    d->cell_count = nodes ? nff_mesh_nodes(&d->mesh) : index->count;
    d->cells = NFF_NEW(&d->pool, size_t, index->count);
    for (size_t i = 0; d->cells && i < index->count; i++) {
        d->cells[i] = nodes ? 0 : i;
        for (size_t axis = index->dim, node = nodes ? nodes[i] : 0; nodes && axis-- > 0;
             node /= d->mesh.count[axis])
            d->cells[i] = d->cells[i] * d->mesh.count[axis] + node % d->mesh.count[axis];
    }
    return nff_pool_ok(&d->pool, error);
}

/* CF wants times distinct and in order. */
static bool place_snapshots(drafter *d, nff_error *error) {
    const nff_names *names = &d->cube->snapshots;
    double *seconds = NFF_NEW(&d->pool, double, names->count),
           *times = NFF_NEW(&d->pool, double, names->count);
    size_t *order = NFF_NEW(&d->pool, size_t, names->count);
    d->positions = NFF_NEW(&d->pool, size_t, names->count + 1);
    if (!nff_pool_ok(&d->pool, error))
        return false;
    nff_date_order unknown = NFF_ANY_ORDER;
    bool timed = nff_parse_times(names->items, names->count, &unknown, seconds) == NFF_TIMES;
    if (timed)
        gsl_sort_index(order, seconds, 1, names->count);
    for (size_t i = 0; timed && i < names->count; i++) {
        times[i] = seconds[order[i]];
        timed = i == 0 || times[i] > times[i - 1];
    }
    for (size_t i = 0; i < names->count; i++)
        d->positions[timed ? order[i] : i] = i;
    d->times = timed ? times : NULL;
    return true;
}

static void attach(drafter *d, int variable, const char *name, const char *text) {
    note(d, nff_nc.put_att_text(d->file, variable, name, strlen(text), text));
}

static int add_dimension(drafter *d, const char *name, size_t length) {
    d->lengths[d->rank] = length;
    note(d, nff_nc.def_dim(d->file, name, length, &d->dims[d->rank]));
    return d->dims[d->rank++];
}

static int add_variable(drafter *d, const char *name, nc_type type, int rank, const int *dims) {
    int id = 0;
    note(d, nff_nc.def_var(d->file, name, type, rank, dims, &id));
    return id;
}

static void define_snapshots(drafter *d) {
    const nff_names *names = &d->cube->snapshots;
    if (d->times) {
        d->snapshot_id =
            add_variable(d, "time", NC_DOUBLE, 1, &(int){add_dimension(d, "time", names->count)});
        attach(d, d->snapshot_id, "standard_name", "time");
        attach(d, d->snapshot_id, "units", "seconds since 1970-01-01 00:00:00");
        attach(d, d->snapshot_id, "calendar", "proleptic_gregorian");
        attach(d, d->snapshot_id, "axis", "T");
    } else if (names->count > 0) {
        size_t longest = 1;
        for (size_t i = 0; i < names->count; i++)
            longest = nff_max(longest, strlen(names->items[i]));
        int dims[] = {add_dimension(d, "snapshot", names->count), 0};
        note(d, nff_nc.def_dim(d->file, "name_length", longest, &dims[1]));
        d->snapshot_id = add_variable(d, "snapshot", NC_CHAR, 2, dims);
        attach(d, d->snapshot_id, "_Encoding", "utf-8");
    }
    if (d->cube->draw_count > 0) {
        d->draw_id = add_variable(d, "draw", NC_INT, 1,
                                  &(int){add_dimension(d, "draw", d->cube->draw_count)});
        attach(d, d->draw_id, "standard_name", "realization");
    }
}

static void define_sites(drafter *d) {
    static const char *const names[][5] = {
        {"x", "X", "projection_x_coordinate", "longitude", "degrees_east"},
        {"y", "Y", "projection_y_coordinate", "latitude", "degrees_north"},
        {"z", "Z"}};
    const int station = d->on_grid ? 0 : add_dimension(d, "station", d->cell_count);
    for (size_t axis = d->cube->sites.dim; axis-- > 0;) {
        const char *const *own = names[axis];
        const int dim = d->on_grid ? add_dimension(d, own[0], d->mesh.count[axis]) : station;
        const int id = d->axis_ids[axis] = add_variable(d, own[0], NC_DOUBLE, 1, &dim);
        attach(d, id, "axis", own[1]);
        if (axis < 2)
            attach(d, id, "standard_name", own[d->cube->lonlat ? 3 : 2]);
        if (axis < 2 && d->cube->lonlat)
            attach(d, id, "units", own[4]);
    }
    if (d->cube->lonlat)
        attach(d, add_variable(d, "crs", NC_INT, 0, NULL), "grid_mapping_name",
               "latitude_longitude");
    if (!d->on_grid && d->times && d->cube->draw_count == 0)
        attach(d, NC_GLOBAL, "featureType", "timeSeries");
}

/* A name that NetCDF cannot have, or has already, gets underscores. */
static int define_data(drafter *d, const char *name) {
    char plain[NC_MAX_NAME + 1];
    size_t length =
        (size_t)snprintf(plain, NC_MAX_NAME - 16, "%s%s",
                         isalnum((unsigned char)*name) || *name & 0x80 ? "" : "_", name);
    length = nff_min(length, strlen(plain));
    for (char *c = plain; *c; c++)
        *c = (char)(*c == '/' || *c == ' ' || iscntrl((unsigned char)*c) ? '_' : *c);
    int id = 0, status = NC_NOERR;
    while ((status = nff_nc.def_var(d->file, plain, NC_DOUBLE, d->rank, d->dims, &id)) ==
               NC_ENAMEINUSE &&
           length < NC_MAX_NAME)
        memcpy(plain + length++, "_", 2);
    note(d, status);
    note(d, nff_nc.put_att_double(d->file, id, "_FillValue", NC_DOUBLE, 1, &(double){NAN}));
    attach(d, id, "long_name", name);
    if (!d->on_grid)
        attach(d, id, "coordinates", (const char *[]){"x", "x y", "x y z"}[d->cube->sites.dim - 1]);
    if (d->cube->lonlat)
        attach(d, id, "grid_mapping", "crs");
    return id;
}

static void put_coordinates(drafter *d) {
    const nff_cube *cube = d->cube;
    for (size_t i = 0; i < cube->snapshots.count; i++) {
        const char *name = cube->snapshots.items[i];
        note(d, d->times ? nff_nc.put_vara_double(d->file, d->snapshot_id, &i, &(size_t){1},
                                                  &d->times[i])
                         : nff_nc.put_vara_text(d->file, d->snapshot_id, (size_t[]){i, 0},
                                                (size_t[]){1, strlen(name)}, name));
    }
    for (size_t i = 0; i < cube->draw_count; i++)
        note(d, nff_nc.put_vara_double(d->file, d->draw_id, &i, &(size_t){1},
                                       &(double){(double)i + 1}));
    for (size_t axis = 0, dim = cube->sites.dim; axis < dim; axis++)
        for (size_t i = 0; i < (d->on_grid ? d->mesh.count[axis] : d->cell_count); i++)
            note(d, nff_nc.put_vara_double(d->file, d->axis_ids[axis], &i, &(size_t){1},
                                           d->on_grid ? &d->mesh.axis[axis][i]
                                                      : &cube->sites.coords[i * dim + axis]));
}

static bool put_layers(drafter *d, nff_error *error) {
    nff_cube *cube = d->cube;
    const size_t snapshots = nff_max(cube->snapshots.count, 1),
                 draws = nff_max(cube->draw_count, 1);
    double *cells = NFF_NEW(&d->pool, double, d->cell_count);
    bool *written = NFF_NEW(&d->pool, bool, cube->variables.count *snapshots *draws);
    if (!nff_pool_ok(&d->pool, error) || !nff_cube_rewind(cube, error))
        return false;
    for (size_t l = 0; l < cube->layer_count && d->status == NC_NOERR; l++) {
        nff_stored_layer layer;
        if (!nff_cube_take(cube, &layer, error))
            return false;
        bool *mark = &written[(layer.variable * snapshots + layer.snapshot) * draws + layer.draw];
        for (size_t i = 0; i < d->cell_count; i++)
            cells[i] = NAN;
        for (size_t i = 0; i < layer.count; i++) {
            *mark |= !isnan(cells[d->cells[cube->numbers[i]]]);
            cells[d->cells[cube->numbers[i]]] = cube->values[i];
        }
        if (*mark)
            return nff_fail(error,
                            "%s has two values at one site under one snapshot's name; nff-cat "
                            "--renumber keeps snapshots apart",
                            cube->variables.items[layer.variable]);
        *mark = true;
        size_t start[MOST_DIMS] = {d->positions[layer.snapshot], layer.draw}, count[MOST_DIMS];
        memcpy(count, d->lengths, sizeof count);
        for (size_t i = 0; i < (size_t)(cube->snapshots.count > 0) + (cube->draw_count > 0); i++)
            count[i] = 1;
        note(d,
             nff_nc.put_vara_double(d->file, d->variable_ids[layer.variable], start, count, cells));
    }
    return true;
}

static bool draft(drafter *d, FILE *scratch, nff_error *error) {
    const nff_names *variables = &d->cube->variables;
    char path[32];
    snprintf(path, sizeof path, "/dev/fd/%d", fileno(scratch));
    d->variable_ids = NFF_NEW(&d->pool, int, variables->count);
    if (!place_sites(d, error) || !place_snapshots(d, error) ||
        !nff_netcdf_ok(nff_nc.create(path, NC_CLOBBER | NC_64BIT_OFFSET, &d->file),
                       "NetCDF in TMPDIR", error))
        return false;
    attach(d, NC_GLOBAL, "Conventions", "CF-1.8");
    attach(d, NC_GLOBAL, "source", "nff " NFF_VERSION);
    define_snapshots(d);
    define_sites(d);
    for (size_t v = 0; v < variables->count; v++)
        d->variable_ids[v] = define_data(d, variables->items[v]);
    note(d, nff_nc.enddef(d->file));
    if (d->status == NC_NOERR)
        put_coordinates(d);
    const bool ok = d->status != NC_NOERR || put_layers(d, error);
    note(d, nff_nc.close(d->file));
    return ok && nff_netcdf_ok(d->status, "writing NetCDF in TMPDIR", error);
}

static bool copy_out(FILE *scratch, nff_output *output, nff_error *error) {
    char bytes[1 << 14];
    const bool rewound = fseek(scratch, 0, SEEK_SET) == 0;
    for (size_t size; rewound && (size = fread(bytes, 1, sizeof bytes, scratch)) > 0;)
        if (!nff_output_write(output, bytes, size, error))
            return false;
    return (rewound && !ferror(scratch)) ||
           nff_fail(error, "a scratch file in TMPDIR: %s", strerror(errno));
}

bool nff_write_netcdf(nff_cube *cube, nff_output *output, nff_error *error) {
    if (cube->sites.count == 0)
        return nff_fail(error, "there are no readings to write as NetCDF");
    if (cube->draw_count > INT32_MAX)
        return nff_fail(error, "too many draws for NetCDF");
    drafter d = {.cube = cube};
    FILE *scratch = nff_netcdf_load(error) ? nff_scratch_file(error) : NULL;
    const bool ok = scratch && draft(&d, scratch, error) && copy_out(scratch, output, error);
    if (scratch)
        fclose(scratch);
    nff_pool_free(&d.pool);
    return ok;
}
