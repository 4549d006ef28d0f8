# CHOLMOD has no pkg-config file before SuiteSparse 7.
CHOLMOD_CFLAGS ?= $(shell $(PKG_CONFIG) --cflags CHOLMOD 2>/dev/null || echo -I/usr/include/suitesparse)
CHOLMOD_LIBS ?= $(shell $(PKG_CONFIG) --libs CHOLMOD 2>/dev/null || echo -lcholmod)
NFF_CPPFLAGS += $(patsubst -I%,-isystem %,$(CHOLMOD_CFLAGS))
NFF_LIBS := $(CHOLMOD_LIBS) $(NFF_LIBS)
