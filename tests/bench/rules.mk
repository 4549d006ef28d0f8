# make bench [ROWS='gen-gp stats'] [REPEATS=3] [DATA=FOLDER] [TINY=1]: see README.md here.
.PHONY: bench

BENCH := $(BUILD)/bench
BENCH_PYTHON ?= $(BENCH)/venv/bin/python
TORCH_INDEX ?= https://download.pytorch.org/whl/cpu
REPEATS ?= 3
PEAKS := $(KERNEL_SETS:%=$(BENCH)/peak-%)

bench: $(PROGRAMS) $(PEAKS) $(if $(filter $(BENCH)/venv/%,$(BENCH_PYTHON)),$(BENCH)/venv/ready)
	@$(BENCH_PYTHON) -B tests/bench/bench.py --build $(BUILD) --repeats $(REPEATS) \
	  $(if $(DATA),--data '$(DATA)') $(if $(TINY),--tiny) $(ROWS)

# PyTorch's own index has a build without CUDA, which is far smaller than PyPI's.
$(BENCH)/venv/ready:
	python3 -m venv $(@D)
	$(@D)/bin/pip install -q numpy scipy gstools pyamg
	$(@D)/bin/pip install -q --retries 1 --index-url $(TORCH_INDEX) torch || \
	  $(@D)/bin/pip install -q torch
	@touch $@

$(PEAKS): $(BENCH)/peak-%: tests/bench/peak.c lib/simd/vector.h $(LIBRARY)
	@mkdir -p $(@D)
	$(LINK) $(NFF_CPPFLAGS) -O2 $(KERNEL_FLAGS_$*) -ffp-contract=fast $< $(LIBRARY) \
	  $(NFF_LIBS) $(LDLIBS) -o $@
