.PHONY: test test-unit test-cli

UNIT_TESTS := $(patsubst tests/unit/%.c,$(BUILD)/tests/%,$(wildcard tests/unit/test_*.c))
UNIT_SUPPORT := $(patsubst %.c,$(BUILD)/obj/%.o,\
  $(filter-out tests/unit/test_%,$(wildcard tests/unit/*.c)))

$(UNIT_TESTS): $(BUILD)/tests/%: $(BUILD)/obj/tests/unit/%.o $(UNIT_SUPPORT) $(WIDE_KERNELS) $(LIBRARY)
	@mkdir -p $(@D)
	$(LINK) $^ -lcmocka $(NFF_LIBS) $(LDLIBS) -o $@

test: test-unit test-cli

test-unit: $(UNIT_TESTS)
	@set -e; for program in $^; do $$program; done

test-cli: all
	NFF_BUILD=$(abspath $(BUILD)) bats tests/cli
