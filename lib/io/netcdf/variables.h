/* The variables of a NetCDF file, with what the CF conventions say of each. */
#ifndef NFF_IO_NETCDF_VARIABLES_H
#define NFF_IO_NETCDF_VARIABLES_H

#include "base/pool.h"
#include "io/file/input.h"
#include "io/netcdf/library.h"
#include "io/table/headings.h"

enum { NFF_MOST_DIMS = 8, NFF_MOST_FILLS = 8, NFF_ATTRIBUTE_SIZE = 1024 };

typedef struct {
    int id;
    nc_type type;
    char name[NC_MAX_NAME + 1];
    size_t rank; /* for text, without the dimension of its characters */
    int dims[NFF_MOST_DIMS];
    size_t lengths[NFF_MOST_DIMS];
    /* X, Y, Z, SNAPSHOT or DRAW for a coordinate, UNKNOWN for data, and REMARK for the rest. */
    nff_role role;
    bool is_axis;    /* named as its only dimension is */
    bool is_degrees; /* a longitude or a latitude */
    double scale, offset, least, most, wrap;
    size_t fill_count;
    double fills[NFF_MOST_FILLS];
} nff_variable;

/* Starts as {0}. */
typedef struct {
    int id;
    bool is_open;
    void *bytes;
    size_t size, count;
    unsigned char *padding; /* after a copy of a small file, or NULL */
    nff_variable *variables;
    nff_pool pool;
} nff_netcdf_file;

/* `path` names the input's file, or is NULL. A file that was cut short is an error. */
bool nff_netcdf_open(nff_netcdf_file *file, nff_input *input, const char *path, nff_error *error);
void nff_netcdf_close(nff_netcdf_file *file);

/* NULL if there is none. */
const nff_variable *nff_netcdf_find(const nff_netcdf_file *file, const char *name);

/* Returns `text`, which is empty if there is no such attribute. */
const char *nff_netcdf_attribute(const nff_netcdf_file *file, const nff_variable *variable,
                                 const char *name, char text[NFF_ATTRIBUTE_SIZE]);

/* The position of a dimension among the variable's, or its rank. */
size_t nff_dimension_of(const nff_variable *variable, int dim);

static inline bool nff_is_text(const nff_variable *variable) {
    return variable->type == NC_CHAR || variable->type == NC_STRING;
}

/* A block of numbers, unpacked, with NaN for those that are missing. */
bool nff_netcdf_numbers(const nff_netcdf_file *file, const nff_variable *variable,
                        const size_t *start, const size_t *count, double *values, nff_error *error);

/* One item of a list of text. */
bool nff_netcdf_text(const nff_netcdf_file *file, const nff_variable *variable, size_t item,
                     char text[NFF_ATTRIBUTE_SIZE], nff_error *error);

#endif
