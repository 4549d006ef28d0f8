# The experiments. Each other file here describes cases, by variables named after the case:
#
#   CASE.fields   a pipeline that writes complete snapshots; give gen-gp $(draw)
#   CASE.sensors  a pipeline that leaves only the sensors' readings
#   CASE.fit      flags of nff-fit; CASE.default has those for the default model alone
#   CASE.space    line (if not set), square or cube: its domain and grids, as below
#   CASE.exact    a filter for the reference's table from stats, to put closed forms in
#   CASE.reference_grid, CASE.reference_draws   if not the scored grid and REFERENCE_DRAWS
#   CASE.draws    if not DRAWS
#   CASE.where    a condition on snapshots, and CASE.model the case whose models to use
#
# A run lives in $(RUNS)/MODEL/CASE/SEED. Runs are not repeated when the tools change: delete a
# model's folder to repeat its runs.
.PHONY: figures error-table

ifdef TINY
SEEDS ?= 1
SNAPSHOTS ?= 60
DRAWS ?= 100
REFERENCE_DRAWS ?= 200
paper.flags = --preset paper --epochs 2
line.fine = 121
square.fine = 33x33
square.scored = 9x9
cube.fine = 9x9x9
cube.scored = 5x5x5
endif
SEEDS ?= 10
SNAPSHOTS ?= 1000
DRAWS ?= 100000
REFERENCE_DRAWS ?= 500000
RESULTS ?= $(BUILD)$(if $(TINY),/tiny)
RUNS := $(RESULTS)/runs
FIGURES := $(RESULTS)/figures
ERROR_TABLE ?= pipelines/README.md

MODELS := default paper
paper.flags ?= --preset paper

# Snapshots are made on the fine grid, which holds the scored one and every layout of sensors.
line.domain = -1:1
line.fine ?= 1321
line.scored = 121
square.domain = 0:1,0:1
square.fine ?= 65x65
square.scored ?= 33x33
cube.domain = 0:1,0:1,0:1
cube.fine ?= 33x33x33
cube.scored ?= 17x17x17

MIXED := exp(0.3*(g + s*sin(pi*x/2)))
MIXED_EXACT := awk -f pipelines/scripts/mixture.awk -v sigma=0.3 -v shift=0.3 -v l=0.2

# What a recipe knows from its target's path. The reference is the run with seed 0.
path = $(subst /, ,$(@:$(RUNS)/%=%))
model = $(word 1,$(path))
case = $(word 2,$(path))
seed = $(word 3,$(path))
space = $(or $($(case).space),line)
is_reference = $(filter 0,$(seed))
count = $(if $(is_reference),$(or $($(case).reference_draws),$(REFERENCE_DRAWS)),$(SNAPSHOTS))
scored = $($(space).scored)
grid = $(if $(is_reference),$(or $($(case).reference_grid),$(scored)),$($(space).fine))
thin = $(if $(filter-out $(scored),$(grid)),mask-sensors --sensors $(scored) \
  --keep $(shell echo $$(($(subst x,*,$(scored))))) |)
draw = -n $(count) --seed $(seed) --domain $($(space).domain) --grid $(grid)
mask = mask-sensors --seed $(seed)
fit = nff-fit --seed $(seed) $($(model).flags) $($(case).fit) $($(case).$(model))
summarise = spectra --partial $(if $($(case).where),--where '$($(case).where)') -o $@
reference = $(RUNS)/truth/$(case)/0

# $(call runs,MODELS,CASES,SEEDS,FILE)
runs = $(foreach c,$2,$(foreach m,$1,$(foreach s,$3,$(RUNS)/$m/$c/$s/$4)))
seeds := $(shell seq $(SEEDS))

# The tools' -o leaves a whole file or none, and so does this for other commands.
into_target = >$@.part && mv $@.part $@
average = awk -f pipelines/scripts/average.awk $(filter $(RUNS)/%.csv,$^) $(into_target)

PIPELINES := $(RUNS)/% $(FIGURES)/% demo surveys
$(PIPELINES): private SHELL := bash
$(PIPELINES): private .SHELLFLAGS := -o pipefail -c
$(PIPELINES): export PATH := $(abspath $(BUILD)/bin):$(PATH)
$(RUNS)/% $(FIGURES)/%: export LC_ALL := C.UTF-8
$(RUNS)/%: export OMP_NUM_THREADS := 1

# A stamp is named after its settings, so other settings repeat whatever depends on it.
SIZE_STAMP := $(RUNS)/size.$(SNAPSHOTS)-$(DRAWS)-$(REFERENCE_DRAWS)
SEED_STAMP := $(RUNS)/seeds.$(SEEDS)
$(SIZE_STAMP) $(SEED_STAMP):
	@mkdir -p $(RUNS) $(FIGURES) && rm -f $(basename $@).* && touch $@

.SECONDEXPANSION:
.PRECIOUS: $(RUNS)/%/readings.nff $(RUNS)/%/model.nff $(RUNS)/%/stats.csv $(RUNS)/%/spectra.csv \
  $(RUNS)/truth/%/stats.csv

$(RUNS)/%/readings.nff: $(SIZE_STAMP) | $(PROGRAMS)
	@mkdir -p $(@D)
	$($(case).fields) | $($(case).sensors) -o $@

$(RUNS)/%/model.nff: $(RUNS)/truth/$$(case)/$$(seed)/readings.nff | $(PROGRAMS)
	@mkdir -p $(@D)
	$(fit) $< -o $@

# Draws never reach the disk. Their summary serves both stats and spectra, and is then deleted.
$(RUNS)/%/summary: $(RUNS)/$$(model)/$$(or $$($$(case).model),$$(case))/$$(seed)/model.nff | $(PROGRAMS)
	@mkdir -p $(@D)
	nff-sample $< -n $(or $($(case).draws),$(DRAWS)) --seed $(seed) --domain $($(space).domain) --grid $(scored) | $(summarise)

# With seed 0 this is the reference. With the others it is plain Monte Carlo, for scale.
$(RUNS)/truth/%/summary: $(SIZE_STAMP) | $(PROGRAMS)
	@mkdir -p $(@D)
	$($(case).fields) | $(thin) $(summarise)

$(RUNS)/%/stats.csv: $(RUNS)/%/summary | $(PROGRAMS)
	stats $< $(if $(and $(is_reference),$($(case).exact)),| $($(case).exact)) $(into_target)

$(RUNS)/%/spectra.csv: $(RUNS)/%/summary | $(PROGRAMS)
	spectra $< -o $@

$(RUNS)/%/errors.csv: $(RUNS)/%/summary $(RUNS)/%/spectra.csv $$(reference)/stats.csv \
  $$(reference)/spectra.csv | $(PROGRAMS)
	stats $< --against $(reference)/stats.csv | \
	  awk -f pipelines/scripts/eigenvalues.awk $(reference)/spectra.csv $(@D)/spectra.csv - $(into_target)

# $(call figure,NAME,CASES,SETTINGS,TRUTH) draws scripts/figure.gp with SETTINGS. A figure whose
# truth differs from run to run names that file as TRUTH, and has no spectra.
define figure
.PHONY: $1
.INTERMEDIATE: $(call runs,$(MODELS) truth,$2,0 $(seeds),summary)
figures: $1
$1: $(FIGURES)/$1.svg $(FIGURES)/$1.png
ERROR_FILES += $(FIGURES)/$1-errors.csv $(if $4,,$(FIGURES)/$1-spectra.csv)

$(FIGURES)/$1-errors.csv: $(call runs,$(MODELS) truth,$2,$(seeds),errors.csv) $(SEED_STAMP)
$(FIGURES)/$1-profiles.csv: $(call runs,truth,$2,$(if $4,1,0),$(or $4,stats.csv)) \
  $(call runs,$(MODELS),$2,1,stats.csv)
$(FIGURES)/$1-spectra.csv: $(call runs,truth,$2,0,spectra.csv) \
  $(call runs,$(MODELS),$2,$(seeds),spectra.csv) $(SEED_STAMP)

$(FIGURES)/$1.svg $(FIGURES)/$1.png: $(addprefix $(FIGURES)/$1-,errors.csv profiles.csv \
  $(if $4,,spectra.csv)) pipelines/scripts/figure.gp
	gnuplot -d -e "data='$(FIGURES)/$1'; format='$$(suffix $$@)'; $3" \
	  pipelines/scripts/figure.gp $$(into_target)
endef

$(FIGURES)/%.csv: pipelines/scripts/average.awk
	@mkdir -p $(@D)
	@$(average)

include $(addprefix pipelines/,lognormal.mk mixed.mk inference.mk forward.mk inverse.mk square.mk \
  real.mk hard-fields.mk screening.mk beyond.mk aquifer.mk demo.mk)

error-table: $(ERROR_FILES)
	awk -f pipelines/scripts/table.awk $^ $(ERROR_TABLE) >$(FIGURES)/table.md
	cp $(FIGURES)/table.md $(ERROR_TABLE)
