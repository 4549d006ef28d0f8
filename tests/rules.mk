# Each test program, bats file and page of examples is a goal of its own, so that -j helps and
# one can be run alone: make test-unit/io/test_damage test-cli/stats test-examples/man/nff.7
UNIT_NAMES := $(patsubst tests/unit/%.c,%,$(wildcard tests/unit/*/test_*.c))
UNIT_TESTS := $(UNIT_NAMES:%=$(BUILD)/tests/%)
UNIT_SUPPORT := $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard tests/unit/support/*.c))
UNIT_GOALS := $(UNIT_NAMES:%=test-unit/%)
CLI_GOALS := $(patsubst tests/cli/%.bats,test-cli/%,$(wildcard tests/cli/*.bats))
BLAS_GOALS := $(addprefix test-openblas/,pthread openmp serial)
EXAMPLE_GOALS := $(addprefix test-examples/,$(wildcard README.md man/*.[157]))
INSTALL_GOALS := test-install/tarball test-install/clone
SANITIZE := -O1 -g1 -DNFF_SANITIZED -fsanitize=address,undefined -fno-sanitize-recover=all

.PHONY: test test-unit test-cli test-examples test-sanitize test-install test-openblas \
  test-libraries $(BLAS_GOALS) $(UNIT_GOALS) $(CLI_GOALS) $(EXAMPLE_GOALS) $(INSTALL_GOALS)

test: test-unit test-cli test-examples
test-unit: $(UNIT_GOALS)
test-cli: $(CLI_GOALS)
test-examples: $(EXAMPLE_GOALS)
test-openblas: $(BLAS_GOALS)
test-install: $(INSTALL_GOALS)

test-libraries:
	$(call require,cmocka)

$(UNIT_SUPPORT) $(UNIT_NAMES:%=$(BUILD)/obj/tests/unit/%.o): | test-libraries

$(UNIT_TESTS): $(BUILD)/tests/%: $(BUILD)/obj/tests/unit/%.o $(UNIT_SUPPORT) $(WIDE_KERNELS) $(LIBRARY)
	@mkdir -p $(@D)
	$(LINK) $^ -lcmocka $(NFF_LIBS) $(LDLIBS) -o $@

$(UNIT_GOALS): test-unit/%: $(BUILD)/tests/%
	@$<

$(CLI_GOALS): test-cli/%: all
	@MAKEFLAGS= NFF_BUILD=$(abspath $(BUILD)) bats tests/cli/$*.bats

$(EXAMPLE_GOALS): test-examples/%: all
	@tests/examples/run $(BUILD)/bin $*

# Debian's three builds of OpenBLAS. They are unpacked, since installing one may change the system's.
$(BUILD)/openblas/%/libopenblas.so.0:
	@rm -rf $(@D) && mkdir -p $(@D)
	@cd $(@D) && apt-get download -qq -o APT::Sandbox::User="$$(id -un)" libopenblas0-$* && \
	  dpkg-deb -x *.deb . && mv usr/lib/*/openblas-$*/* . && rm -r usr *.deb

$(BLAS_GOALS): test-openblas/%: $(BUILD)/openblas/%/libopenblas.so.0 $(BUILD)/tests/base/test_host all
	@export LD_LIBRARY_PATH=$(abspath $(<D)) && ldd $(BUILD)/bin/nff-fit | grep -F $(abspath $<) && \
	  $(BUILD)/tests/base/test_host && \
	  MAKEFLAGS= NFF_BUILD=$(abspath $(BUILD)) bats tests/cli/resources.bats

# A report must not pass for a tool's own exit status 1. The tests of recipes reach no more C.
test-sanitize:
	@ASAN_OPTIONS=exitcode=99:allocator_may_return_null=1 UBSAN_OPTIONS=exitcode=99 \
	  $(MAKE) BUILD=$(BUILD)/sanitize CFLAGS='$(SANITIZE)' STRICT= test-unit \
	  $(filter-out test-cli/make test-cli/pipelines,$(CLI_GOALS))

# Each builds everything afresh, so `test` leaves them out.
$(INSTALL_GOALS): test-install/%:
	@MAKEFLAGS= bats --filter $* tests/install/install.bats
