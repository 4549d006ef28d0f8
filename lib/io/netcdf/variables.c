#include "io/netcdf/variables.h"

#include "io/file/file.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum { PADDING = 1 << 13 };

static const char unreadable[] = "truncated or damaged NetCDF";

static bool map(nff_netcdf_file *file, int descriptor, nff_error *error) {
    struct stat status;
    void *bytes = fstat(descriptor, &status) != 0
                      ? MAP_FAILED
                      : mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, descriptor, 0);
    if (bytes == MAP_FAILED)
        return errno == ENOMEM ? nff_out_of_memory(error) : nff_fail(error, "%s", strerror(errno));
    file->bytes = bytes;
    file->size = (size_t)status.st_size;
    return true;
}

static bool map_copy(nff_netcdf_file *file, nff_input *input, nff_error *error) {
    FILE *copy = nff_scratch_file(error);
    if (!copy)
        return false;
    nff_window next;
    bool ok = true;
    while ((ok = nff_input_peek(input, 1, &next, error)) && next.size > 0 &&
           fwrite(next.bytes, next.size, 1, copy) == 1)
        nff_input_skip(input, next.size);
    ok = ok &&
         ((fflush(copy) == 0 && !ferror(copy)) ||
          nff_fail(error, "a scratch file in TMPDIR: %s", strerror(errno))) &&
         map(file, fileno(copy), error);
    fclose(copy);
    return ok;
}

/* The library gets bytes and never a name, which it might take for a URL. What is piped or gzipped
 * is first copied. */
static bool map_input(nff_netcdf_file *file, nff_input *input, const char *path, nff_error *error) {
    const int descriptor = path && nff_input_fraction(input) >= 0 ? open(path, O_RDONLY) : -1;
    char first = 0;
    const bool plain = descriptor >= 0 && pread(descriptor, &first, 1, 0) == 1 && first != '\x1f';
    const bool ok = plain ? map(file, descriptor, error) : map_copy(file, input, error);
    if (descriptor >= 0)
        close(descriptor);
    return ok;
}

const char *nff_netcdf_attribute(const nff_netcdf_file *file, const nff_variable *variable,
                                 const char *name, char text[NFF_ATTRIBUTE_SIZE]) {
    nc_type type = NC_NAT;
    size_t length = 0;
    char *string = NULL;
    *text = '\0';
    if (nff_nc.inq_att(file->id, variable->id, name, &type, &length) != NC_NOERR)
        return text;
    if (type == NC_CHAR && length < NFF_ATTRIBUTE_SIZE &&
        nff_nc.get_att_text(file->id, variable->id, name, text) == NC_NOERR)
        text[length] = '\0';
    if (type == NC_STRING && length == 1 &&
        nff_nc.get_att_string(file->id, variable->id, name, &string) == NC_NOERR) {
        snprintf(text, NFF_ATTRIBUTE_SIZE, "%s", string ? string : "");
        nff_nc.free_string(1, &string);
    }
    return text;
}

/* How many numbers it read: none if there are more than `most`. */
static size_t get_numbers(const nff_netcdf_file *file, const nff_variable *v, const char *name,
                          size_t most, double *values) {
    size_t length = 0;
    return nff_nc.inq_att(file->id, v->id, name, NULL, &length) == NC_NOERR && length <= most &&
                   nff_nc.get_att_double(file->id, v->id, name, values) == NC_NOERR
               ? length
               : 0;
}

static void read_packing(const nff_netcdf_file *file, nff_variable *v) {
    static const double unwritten[NC_STRING + 1] = {[NC_BYTE] = NAN,
                                                    [NC_UBYTE] = NAN,
                                                    [NC_SHORT] = NC_FILL_SHORT,
                                                    [NC_USHORT] = NC_FILL_USHORT,
                                                    [NC_INT] = NC_FILL_INT,
                                                    [NC_UINT] = NC_FILL_UINT,
                                                    [NC_INT64] = (double)NC_FILL_INT64,
                                                    [NC_UINT64] = (double)NC_FILL_UINT64,
                                                    [NC_FLOAT] = NC_FILL_FLOAT,
                                                    [NC_DOUBLE] = NC_FILL_DOUBLE};
    char text[NFF_ATTRIBUTE_SIZE];
    double range[2] = {-INFINITY, INFINITY};
    v->scale = 1;
    const bool packed = get_numbers(file, v, "scale_factor", 1, &v->scale) +
                            get_numbers(file, v, "add_offset", 1, &v->offset) >
                        0;
    v->fills[0] = packed ? NAN : unwritten[v->type];
    get_numbers(file, v, "_FillValue", 1, v->fills);
    v->fill_count = 1 + get_numbers(file, v, "missing_value", NFF_MOST_FILLS - 1, v->fills + 1);
    for (size_t i = 0; v->type == NC_FLOAT && i < v->fill_count; i++)
        v->fills[i] = (float)v->fills[i];
    /* A range in floating point on packed integers is in unpacked units, against the conventions.
     */
    static const char *const limits[] = {"valid_range", "valid_min", "valid_max"};
    for (size_t i = 0; i < NFF_LENGTH(limits); i++) {
        nc_type type = NC_NAT;
        if (nff_nc.inq_att(file->id, v->id, limits[i], &type, NULL) == NC_NOERR &&
            (!packed || type == v->type))
            get_numbers(file, v, limits[i], i == 0 ? 2 : 1, range + (i == 2));
    }
    if (strcasecmp(nff_netcdf_attribute(file, v, "_Unsigned", text), "true") == 0)
        v->wrap = v->type == NC_BYTE    ? 0x1p8
                  : v->type == NC_SHORT ? 0x1p16
                  : v->type == NC_INT   ? 0x1p32
                                        : 0;
    v->least = range[0] + (range[0] < 0 ? v->wrap : 0);
    v->most = range[1] + (range[1] < 0 ? v->wrap : 0);
}

static nff_role role_by_attributes(const nff_netcdf_file *file, nff_variable *v) {
    char units[NFF_ATTRIBUTE_SIZE], standard[NFF_ATTRIBUTE_SIZE], text[NFF_ATTRIBUTE_SIZE];
    nff_netcdf_attribute(file, v, "units", units);
    nff_netcdf_attribute(file, v, "standard_name", standard);
    const bool east = nff_is_listed("degrees_east,degree_east,degrees_e,degree_e", units) ||
                      strcmp(standard, "longitude") == 0;
    const bool north = nff_is_listed("degrees_north,degree_north,degrees_n,degree_n", units) ||
                       strcmp(standard, "latitude") == 0;
    v->is_degrees = east || north || nff_is_listed("lon,longitude,lat,latitude", v->name);
    nff_netcdf_attribute(file, v, "axis", text);
    if (east || strcmp(text, "X") == 0 ||
        nff_is_listed("projection_x_coordinate,grid_longitude", standard))
        return NFF_ROLE_X;
    if (north || strcmp(text, "Y") == 0 ||
        nff_is_listed("projection_y_coordinate,grid_latitude", standard))
        return NFF_ROLE_Y;
    if (strcmp(text, "T") == 0 || strstr(units, " since "))
        return NFF_ROLE_SNAPSHOT;
    return strcmp(text, "Z") == 0 || *nff_netcdf_attribute(file, v, "positive", text)
               ? NFF_ROLE_Z
               : NFF_ROLE_UNKNOWN;
}

static nff_role role_by_name(const nff_variable *v) {
    const nff_meaning meaning = nff_heading_meaning(v->name);
    if (v->is_axis && nff_is_listed("draw,realization,member,ensemble,number", v->name))
        return NFF_ROLE_DRAW;
    if (v->is_axis &&
        (meaning.role == NFF_ROLE_DEPTH || nff_is_listed("z,lev,plev,altitude", v->name)))
        return NFF_ROLE_Z;
    if ((meaning.role == NFF_ROLE_X || meaning.role == NFF_ROLE_Y ||
         meaning.role == NFF_ROLE_SNAPSHOT) &&
        (v->is_axis || meaning.sureness != NFF_LIKELY_NAME) &&
        (!nff_is_text(v) || meaning.role == NFF_ROLE_SNAPSHOT))
        return meaning.role;
    return v->is_axis || nff_is_text(v) || v->rank == 0 ? NFF_ROLE_REMARK : NFF_ROLE_UNKNOWN;
}

static int read_item(const nff_netcdf_file *file, const nff_variable *v, const size_t *start,
                     unsigned char bytes[sizeof(double)]) {
    static const size_t ones[NFF_MOST_DIMS] = {1, 1, 1, 1, 1, 1, 1, 1};
    double item = 0;
    const int status = v->type == NC_CHAR
                           ? nff_nc.get_vara_text(file->id, v->id, start, ones, (char *)&item)
                           : nff_nc.get_vara_double(file->id, v->id, start, ones, &item);
    memcpy(bytes, &item, sizeof item);
    return status;
}

/* A classic file does not know its own size, as HDF5 does. It is whole if each variable's last item
 * can be read, and does not change with the padding. */
static bool check_end(const nff_netcdf_file *file, const nff_variable *v, nff_error *error) {
    size_t last[NFF_MOST_DIMS] = {0};
    for (size_t d = 0; d < v->rank; d++)
        last[d] = v->lengths[d] - 1;
    for (size_t d = 0; d < v->rank; d++)
        if (v->lengths[d] == 0)
            return true;
    unsigned char items[2][sizeof(double)];
    for (int pass = 0; pass < 2 && *(const char *)file->bytes == 'C'; pass++) {
        if (file->padding)
            memset(file->padding, pass, PADDING);
        const int status = read_item(file, v, last, items[pass]);
        if (!nff_netcdf_ok(pass && memcmp(items[0], items[1], sizeof items[0]) != 0 ? EPERM
                                                                                    : status,
                           unreadable, error))
            return false;
    }
    return true;
}

static bool describe(const nff_netcdf_file *file, nff_variable *v, nff_error *error) {
    int rank = 0;
    char dimension[NC_MAX_NAME + 1] = "";
    v->role = NFF_ROLE_REMARK;
    if (!nff_netcdf_ok(nff_nc.inq_varndims(file->id, v->id, &rank), unreadable, error))
        return false;
    if (rank > NFF_MOST_DIMS)
        return true;
    v->rank = (size_t)rank;
    int status = nff_nc.inq_var(file->id, v->id, v->name, &v->type, NULL, v->dims, NULL);
    for (size_t d = v->rank; status == NC_NOERR && d-- > 0;)
        status = nff_nc.inq_dim(file->id, v->dims[d], dimension, &v->lengths[d]);
    if (!nff_netcdf_ok(status, unreadable, error) || !check_end(file, v, error))
        return false;
    if (v->type > NC_STRING)
        return true;
    v->rank -= v->type == NC_CHAR && v->rank > 0;
    v->is_axis = v->rank == 1 && strcmp(dimension, v->name) == 0;
    read_packing(file, v);
    v->role = nff_is_text(v) ? NFF_ROLE_UNKNOWN : role_by_attributes(file, v);
    if (v->role == NFF_ROLE_UNKNOWN)
        v->role = role_by_name(v);
    return true;
}

/* Bounds, flags, labels and the indices of ragged arrays are not data. */
static void set_aside_metadata(nff_netcdf_file *file, nff_variable *v) {
    static const char *const marks[] = {"flag_meanings", "cf_role", "sample_dimension",
                                        "instance_dimension"};
    static const char *const lists[] = {"bounds", "climatology", "ancillary_variables",
                                        "coordinates"};
    char text[NFF_ATTRIBUTE_SIZE], *rest = NULL;
    for (size_t i = 0; i < NFF_LENGTH(marks); i++)
        if (*nff_netcdf_attribute(file, v, marks[i], text))
            v->role = NFF_ROLE_REMARK;
    for (size_t i = 0; i < NFF_LENGTH(lists); i++) {
        nff_netcdf_attribute(file, v, lists[i], text);
        for (const char *name = strtok_r(text, " ", &rest); name;
             name = strtok_r(NULL, " ", &rest)) {
            const nff_variable *named = nff_netcdf_find(file, name);
            if (named && (named->role == NFF_ROLE_UNKNOWN || i < 2))
                file->variables[named->id].role =
                    strcmp(name, "z") == 0 ? NFF_ROLE_Z : NFF_ROLE_REMARK;
        }
    }
}

/* The library reads a header in blocks, and so past the end of a file that has little else. */
static bool open_bytes(nff_netcdf_file *file, nff_error *error) {
    int status = nff_nc.open_mem("input", NC_NOWRITE, file->size, file->bytes, &file->id);
    if (status == EPERM) {
        unsigned char *copy = NFF_NEW(&file->pool, unsigned char, file->size + PADDING);
        if (!nff_pool_ok(&file->pool, error))
            return false;
        memcpy(copy, file->bytes, file->size);
        file->padding = copy + file->size;
        status = nff_nc.open_mem("input", NC_NOWRITE, file->size + PADDING, copy, &file->id);
    }
    return nff_netcdf_ok(status, unreadable, error);
}

bool nff_netcdf_open(nff_netcdf_file *file, nff_input *input, const char *path, nff_error *error) {
    int count = 0;
    file->is_open =
        nff_netcdf_load(error) && map_input(file, input, path, error) && open_bytes(file, error);
    if (!file->is_open || !nff_netcdf_ok(nff_nc.inq_nvars(file->id, &count), unreadable, error))
        return false;
    if (count == 0)
        return nff_fail(error, "%s: it has no variables", unreadable);
    file->variables = NFF_NEW(&file->pool, nff_variable, (size_t)count);
    if (!nff_pool_ok(&file->pool, error))
        return false;
    for (int id = 0; id < count; id++, file->count++) {
        file->variables[id].id = id;
        if (!describe(file, &file->variables[id], error))
            return false;
    }
    for (size_t i = 0; i < file->count; i++)
        set_aside_metadata(file, &file->variables[i]);
    return true;
}

void nff_netcdf_close(nff_netcdf_file *file) {
    if (file->is_open)
        nff_nc.close(file->id);
    if (file->bytes)
        munmap(file->bytes, file->size);
    nff_pool_free(&file->pool);
}

const nff_variable *nff_netcdf_find(const nff_netcdf_file *file, const char *name) {
    for (size_t i = 0; i < file->count; i++)
        if (strcmp(file->variables[i].name, name) == 0)
            return &file->variables[i];
    return NULL;
}

size_t nff_dimension_of(const nff_variable *variable, int dim) {
    size_t d = 0;
    while (d < variable->rank && variable->dims[d] != dim)
        d++;
    return d;
}

bool nff_netcdf_numbers(const nff_netcdf_file *file, const nff_variable *v, const size_t *start,
                        const size_t *count, double *values, nff_error *error) {
    if (!nff_netcdf_ok(nff_nc.get_vara_double(file->id, v->id, start, count, values), v->name,
                       error))
        return false;
    size_t total = 1;
    for (size_t d = 0; d < v->rank; d++)
        total *= count[d];
    for (size_t i = 0; i < total; i++) {
        const double stored = values[i] + (values[i] < 0 ? v->wrap : 0);
        bool valid = stored >= v->least && stored <= v->most;
        for (size_t f = 0; f < v->fill_count; f++)
            valid &= values[i] != v->fills[f];
        values[i] = valid ? stored * v->scale + v->offset : NAN;
        if (isinf(values[i]))
            return nff_fail(error, "variable %s has a value that is not finite", v->name);
    }
    return true;
}

bool nff_netcdf_text(const nff_netcdf_file *file, const nff_variable *v, size_t item,
                     char text[NFF_ATTRIBUTE_SIZE], nff_error *error) {
    const size_t start[] = {item, 0}, count[] = {1, nff_min(v->lengths[1], NFF_ATTRIBUTE_SIZE - 1)};
    char *string = NULL;
    memset(text, 0, NFF_ATTRIBUTE_SIZE);
    if (v->type == NC_CHAR)
        return nff_netcdf_ok(nff_nc.get_vara_text(file->id, v->id, start, count, text), v->name,
                             error);
    if (!nff_netcdf_ok(nff_nc.get_vara_string(file->id, v->id, start, count, &string), v->name,
                       error))
        return false;
    snprintf(text, NFF_ATTRIBUTE_SIZE, "%s", string ? string : "");
    nff_nc.free_string(1, &string);
    return true;
}
