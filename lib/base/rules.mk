# For the set of cores, RTLD_NEXT and MAP_ANONYMOUS.
$(call products_of,lib/base/blas lib/base/host lib/base/loading): NFF_CPPFLAGS += -D_GNU_SOURCE
