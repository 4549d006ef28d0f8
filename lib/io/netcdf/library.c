#include "io/netcdf/library.h"

#include <dlfcn.h>
#include <errno.h>
#include <string.h>

nff_netcdf_library nff_nc;

/* ISO C has no cast from an object's pointer to a function's. */
static bool find(void *library, const char *name, void *function) {
    void *address = dlsym(library, name);
    memcpy(function, &address, sizeof address);
    return address != NULL;
}

bool nff_netcdf_load(nff_error *error) {
    static bool loaded;
    if (loaded)
        return true;
    void *library = dlopen(NETCDF_FOLDER "/" NETCDF_SONAME, RTLD_LAZY);
    if (!library)
        library = dlopen(NETCDF_SONAME, RTLD_LAZY);
    loaded = library != NULL;
#define FIND(name) loaded = loaded && find(library, "nc_" #name, &nff_nc.name);
    NFF_NETCDF_FUNCTIONS(FIND)
#undef FIND
    return loaded ||
           nff_fail(error, "NetCDF needs libnetcdf, which is not installed, or out of memory: %s",
                    dlerror());
}

bool nff_netcdf_ok(int status, const char *doing, nff_error *error) {
    if (status == NC_ENOMEM || status == ENOMEM)
        return nff_out_of_memory(error);
    /* That is how the library refuses to read past the end of memory. */
    if (status == EPERM)
        return nff_fail(error, "%s: the file ends too soon", doing);
    return status == NC_NOERR || nff_fail(error, "%s: %s", doing, nff_nc.strerror(status));
}
