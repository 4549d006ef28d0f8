# For O_TMPFILE and F_SETPIPE_SZ, which are used where the system has them.
$(call products_of,lib/io/file/file lib/io/file/target): NFF_CPPFLAGS += -D_GNU_SOURCE

# libnetcdf is loaded only when it is needed, by the name that the linker would have recorded.
PACKAGES += netcdf
NETCDF_FOLDER = $(shell $(PKG_CONFIG) --variable=libdir netcdf 2>/dev/null)
NETCDF_SONAME = $(shell objdump -p $(NETCDF_FOLDER)/libnetcdf.so 2>/dev/null | sed -n 's/^ *SONAME *//p')
NFF_CPPFLAGS += $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags netcdf 2>/dev/null))
$(call products_of,lib/io/netcdf/library): NFF_CPPFLAGS += \
  -DNETCDF_FOLDER='"$(NETCDF_FOLDER)"' -DNETCDF_SONAME='"$(or $(NETCDF_SONAME),libnetcdf.dylib)"'
