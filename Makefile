# make              the tools in build/bin, and the manual in build/man
# make deps         install missing packages; may lead other goals, as in `make deps test`
# make deps-dev     the same, with what lint, fuzz and test-install need
# make test         also test-sanitize, test-openblas, test-install, lint and fuzz: see tests/
# make install      also uninstall, deb and dist: see cmd/install.mk
VERSION := 0.1.0
BUILD ?= build
CFLAGS ?= -O2 -g
PKG_CONFIG ?= pkg-config

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SUFFIXES:
MAKEFLAGS += --no-print-directory

ifneq ($(filter deps deps-dev,$(MAKECMDGOALS)),)

# The other goals run in a second make, which finds the compiler and the libraries in place.
LATER_GOALS := $(filter-out deps deps-dev,$(MAKECMDGOALS))
.PHONY: $(MAKECMDGOALS)
$(filter-out $(firstword $(MAKECMDGOALS)),$(sort $(MAKECMDGOALS))):
	@:
$(firstword $(MAKECMDGOALS)):
	@.ci/deps $(if $(filter deps-dev,$(MAKECMDGOALS)),--dev)
	@$(if $(LATER_GOALS),$(MAKE) $(LATER_GOALS))

else

.PHONY: all clean libraries FORCE

MSGPACK := $(shell $(PKG_CONFIG) --exists msgpack-c 2>/dev/null && echo msgpack-c || echo msgpack)
PACKAGES := gsl openblas lapacke $(MSGPACK) zlib libdeflate muparser
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes \
  -Wmissing-prototypes -Wcast-qual -Wformat=2 -Wvla -Wundef -Wno-pass-failed
NFF_CPPFLAGS := -Ilib -D_XOPEN_SOURCE=700 -DNFF_VERSION='"$(VERSION)"' \
  $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags $(PACKAGES) 2>/dev/null))
NFF_CFLAGS = -std=c11 -fopenmp-simd -pthread -fno-math-errno $(WARNINGS) $(if $(STRICT),-Werror)
# OpenBLAS stands in for GSL's own CBLAS, which is plain loops.
NFF_LIBS := $(filter-out -lgslcblas,$(shell $(PKG_CONFIG) --libs $(PACKAGES) 2>/dev/null)) -ldl -lm
# The shared LAPACKE loads a second LAPACK, and with it a tool cannot start in 50 MB.
STATIC_LAPACKE := $(filter /%,$(shell $(CC) -print-file-name=liblapacke.a 2>/dev/null))
NFF_LIBS := $(if $(STATIC_LAPACKE),$(STATIC_LAPACKE) $(filter-out -llapacke,$(NFF_LIBS)),$(NFF_LIBS))
COMPILE = $(CC) $(NFF_CPPFLAGS) $(CPPFLAGS) $(NFF_CFLAGS) $(CFLAGS) -MMD -MP
LINK = $(CC) $(NFF_CFLAGS) $(CFLAGS) $(LDFLAGS)

TOOLS := $(basename $(notdir $(wildcard cmd/*.c)))
PROGRAMS := $(TOOLS:%=$(BUILD)/bin/%)
PAGES := $(patsubst man/%,$(BUILD)/man/%,$(wildcard man/*.[157]))
LIBRARY := $(BUILD)/libnff.a
LIBRARY_OBJECTS := $(patsubst %.c,$(BUILD)/obj/%.o,\
  $(filter-out lib/simd/kernels/%,$(wildcard lib/*/*.c lib/*/*/*.c)))

all: $(PROGRAMS) $(PAGES)

# Naming another compiler or other flags rebuilds everything. Naming none keeps what is built, so
# that `sudo make install` compiles nothing.
SETTINGS := $(BUILD)/obj/settings
SETTING_NAMES := CC CPPFLAGS CFLAGS LDFLAGS LDLIBS STRICT
setting_values := $(strip $(VERSION) $(foreach name,$(SETTING_NAMES),$($(name))))
named_settings := $(filter command environment,$(foreach name,$(SETTING_NAMES),$(origin $(name))))
ifneq ($(setting_values),$(shell cat $(SETTINGS) 2>/dev/null))
$(SETTINGS): $(if $(named_settings),FORCE)
endif
$(SETTINGS): | $(if $(wildcard $(SETTINGS)),,libraries)
	@mkdir -p $(@D)
	@printf '%s\n' '$(subst ','\'',$(setting_values))' >$@

# require PACKAGE...: a recipe that names whatever pkg-config cannot find.
define require
@missing=; \
for tool in $(firstword $(CC)) $(PKG_CONFIG); do \
  command -v $$tool >/dev/null || missing="$$missing $$tool"; \
done; \
[ -n "$$missing" ] || $(PKG_CONFIG) --exists $1 || for package in $1; do \
  $(PKG_CONFIG) --exists $$package || missing="$$missing $$package"; \
done; \
[ -z "$$missing" ] || { echo "Not installed:$$missing. Run 'make deps'." >&2; exit 1; }
endef

libraries:
	$(call require,$(PACKAGES))

# A folder of the library may add objects and flags of its own.
products_of = $(1:%=$(BUILD)/obj/%.o) $(1:%=$(BUILD)/lint/%.ok)
include $(wildcard lib/*/rules.mk)

$(LIBRARY_OBJECTS) $(WIDE_KERNELS): $(SETTINGS)

$(BUILD)/obj/%.o: %.c $(SETTINGS)
	@mkdir -p $(@D)
	$(COMPILE) -c $< -o $@

$(LIBRARY): $(LIBRARY_OBJECTS)
	@rm -f $@
	@$(AR) rcs $@ $^

$(PROGRAMS): $(BUILD)/bin/%: $(BUILD)/obj/cmd/%.o $(LIBRARY)
	@mkdir -p $(@D)
	$(LINK) $^ $(NFF_LIBS) $(LDLIBS) -o $@

# A tool's page takes its options from the tool's own table.
$(BUILD)/man/%.1: man/%.1 $(BUILD)/bin/%
	@mkdir -p $(@D)
	@$(BUILD)/bin/$* --help=mdoc >$@.options
	@sed -e '/^\.\\" OPTIONS$$/{r $@.options' -e 'd;}' $< >$@
	@rm $@.options

$(BUILD)/man/%: man/%
	@mkdir -p $(@D)
	@cp $< $@

clean:
	rm -rf $(BUILD)

include cmd/install.mk tests/rules.mk tests/lint.mk
include $(wildcard tests/*/*.mk pipelines/rules.mk)
-include $(wildcard $(BUILD)/obj/*/*.d $(BUILD)/obj/*/*/*.d $(BUILD)/obj/*/*/*/*.d)

endif
