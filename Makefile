VERSION := 0.1.0
BUILD ?= build
CFLAGS ?= -O2 -g
PKG_CONFIG ?= pkg-config

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SUFFIXES:
.PHONY: all clean

# OpenBLAS stands in for GSL's own CBLAS, which is plain loops.
MSGPACK = $(shell $(PKG_CONFIG) --exists msgpack-c && echo msgpack-c || echo msgpack)
PACKAGES = openblas lapacke $(MSGPACK) zlib libdeflate muparser
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes \
  -Wmissing-prototypes -Wcast-qual -Wformat=2 -Wvla -Wundef
NFF_CPPFLAGS = -Ilib -D_XOPEN_SOURCE=700 -DNFF_VERSION='"$(VERSION)"' \
  $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags gsl $(PACKAGES)))
NFF_CFLAGS = -std=c11 -fopenmp -pthread -fno-math-errno $(WARNINGS) $(if $(STRICT),-Werror)
NFF_LIBS = $(filter-out -lgslcblas,$(shell $(PKG_CONFIG) --libs gsl $(PACKAGES))) -llbfgs -lm
COMPILE = $(CC) $(NFF_CPPFLAGS) $(CPPFLAGS) $(NFF_CFLAGS) $(CFLAGS) -MMD -MP
LINK = $(CC) $(NFF_CFLAGS) $(CFLAGS) $(LDFLAGS)

TOOLS := $(basename $(notdir $(wildcard cmd/*.c)))
PROGRAMS := $(TOOLS:%=$(BUILD)/bin/%)
PAGES := $(patsubst man/%,$(BUILD)/man/%,$(wildcard man/*.[157]))
LIBRARY := $(BUILD)/libnff.a
LIBRARY_OBJECTS := $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard lib/*/*.c))

# A folder of the library may add objects and flags of its own.
include $(wildcard lib/*/rules.mk)

all: $(PROGRAMS) $(PAGES)

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) -c $< -o $@

$(LIBRARY): $(LIBRARY_OBJECTS)
	rm -f $@
	$(AR) rcs $@ $^

$(PROGRAMS): $(BUILD)/bin/%: $(BUILD)/obj/cmd/%.o $(LIBRARY)
	@mkdir -p $(@D)
	$(LINK) $^ $(NFF_LIBS) $(LDLIBS) -o $@

# A tool's page takes its options from the tool's own table.
$(BUILD)/man/%.1: man/%.1 $(BUILD)/bin/%
	@mkdir -p $(@D)
	$(BUILD)/bin/$* --help=mdoc >$@.options
	sed -e '/^\.\\" OPTIONS$$/{r $@.options' -e 'd;}' $< >$@
	@rm $@.options

$(BUILD)/man/%: man/%
	@mkdir -p $(@D)
	cp $< $@

clean:
	rm -rf $(BUILD)

include $(wildcard tests/*.mk tests/*/*.mk pipelines/rules.mk)
-include $(wildcard $(BUILD)/obj/*/*.d $(BUILD)/obj/*/*/*.d)
