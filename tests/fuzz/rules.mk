# make fuzz [FUZZ_SECONDS=600]: runs libFuzzer on each reader; fuzz/stream, fuzz/model and
# fuzz/table run one. The corpus and any failing input stay in $(BUILD)/fuzz.
FUZZ_SECONDS ?= 600
FUZZ_CC ?= clang
FUZZ := $(BUILD)/fuzz
FUZZERS := stream model table
FUZZ_GOALS := $(FUZZERS:%=fuzz/%)
.PHONY: fuzz fuzzers $(FUZZ_GOALS)

fuzz: $(FUZZ_GOALS)

fuzzers:
	@$(MAKE) BUILD=$(FUZZ) CC=$(FUZZ_CC) STRICT= CFLAGS='$(SANITIZE) -fsanitize=fuzzer-no-link' \
	  $(FUZZERS:%=$(FUZZ)/fuzzers/%)

$(FUZZERS:%=$(BUILD)/fuzzers/%): $(BUILD)/fuzzers/%: $(BUILD)/obj/tests/fuzz/%.o \
  $(BUILD)/obj/tests/fuzz/support.o $(BUILD)/obj/tests/unit/support/bytes.o $(LIBRARY)
	@mkdir -p $(@D)
	$(LINK) -fsanitize=fuzzer $^ $(NFF_LIBS) $(LDLIBS) -o $@

$(FUZZ_GOALS): fuzz/%: fuzzers $(PROGRAMS)
	@mkdir -p $(FUZZ)/corpus/$*
	cd $(FUZZ)/corpus/$* && PATH=$(abspath $(BUILD))/bin:$$PATH $(CURDIR)/tests/fuzz/seeds.sh $*
	$(FUZZ)/fuzzers/$* -max_total_time=$(FUZZ_SECONDS) -timeout=10 -malloc_limit_mb=1024 \
	  -dict=tests/fuzz/words.dict -artifact_prefix=$(FUZZ)/$*- $(FUZZ)/corpus/$*
