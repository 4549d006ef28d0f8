/* libnetcdf, loaded when it is first needed: with HDF5 and curl behind it, linking it would slow
 * the start of every tool. */
#ifndef NFF_IO_NETCDF_LIBRARY_H
#define NFF_IO_NETCDF_LIBRARY_H

#include "base/error.h"

#include <netcdf.h>
#include <netcdf_mem.h>

// clang-format off
#define NFF_NETCDF_FUNCTIONS(X) \
    X(open_mem) X(create) X(enddef) X(close) X(strerror) X(free_string) \
    X(inq_nvars) X(inq_dim) X(inq_var) X(inq_varndims) X(inq_att) \
    X(get_att_text) X(get_att_string) X(get_att_double) \
    X(get_vara_text) X(get_vara_string) X(get_vara_double) \
    X(def_dim) X(def_var) X(put_att_text) X(put_att_double) X(put_vara_text) X(put_vara_double)
// clang-format on

typedef struct {
#define NFF_DECLARE(name) __typeof__ (&nc_##name)(name);
    NFF_NETCDF_FUNCTIONS(NFF_DECLARE)
#undef NFF_DECLARE
} nff_netcdf_library;

/* Filled by nff_netcdf_load. One thread at a time. */
extern nff_netcdf_library nff_nc;

bool nff_netcdf_load(nff_error *error);

/* Whether a call succeeded. If not, the message is `doing` and the library's reason. */
bool nff_netcdf_ok(int status, const char *doing, nff_error *error);

#endif
