# make bench [ROWS='gen-gp stats'] [REPEATS=3] [DATA=FOLDER] [BASELINE=FOLDER] [LIMIT=SECONDS]
# [TINY=1]: see README.md here.
.PHONY: bench bench-deps

BENCH := $(BUILD)/bench
BENCH_PYTHON ?= $(BENCH)/venv/bin/python
TORCH_INDEX ?= https://download.pytorch.org/whl/cpu
REPEATS ?= 3
PEAKS := $(KERNEL_SETS:%=$(BENCH)/peak-%)

bench: $(PROGRAMS) $(PEAKS) $(if $(filter $(BENCH)/venv/%,$(BENCH_PYTHON)),$(BENCH)/venv/ready)
	@$(BENCH_PYTHON) -B tests/bench/bench.py --build $(BUILD) --repeats $(REPEATS) \
	  $(if $(DATA),--data '$(DATA)') $(if $(BASELINE),--baseline '$(BASELINE)') \
	  $(if $(LIMIT),--limit $(LIMIT)) $(if $(TINY),--tiny) $(ROWS)

bench-deps:
	$(if $(filter 0,$(shell id -u)),,sudo) apt-get install -y -qq --no-install-recommends \
	  python3-venv r-cran-gstat

# PyTorch's own index has a build without CUDA, which is far smaller than PyPI's.
$(BENCH)/venv/ready: tests/bench/rules.mk
	python3 -m venv $(@D)
	$(@D)/bin/pip install -q numpy scipy gstools pyamg gpboost
	$(@D)/bin/pip install -q --retries 1 --index-url $(TORCH_INDEX) torch || \
	  $(@D)/bin/pip install -q torch
	@touch $@

$(PEAKS): $(BENCH)/peak-%: tests/bench/peak.c lib/simd/vector.h $(LIBRARY)
	@mkdir -p $(@D)
	$(LINK) $(NFF_CPPFLAGS) -O2 $(KERNEL_FLAGS_$*) -ffp-contract=fast $< $(LIBRARY) \
	  $(NFF_LIBS) $(LDLIBS) -o $@
