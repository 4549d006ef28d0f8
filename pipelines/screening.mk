# What wild readings cost, and how many clean ones are set aside, and how single surveys fare.
.PHONY: screening surveys
SCREENED := gaussian-network lognormal-network
screening_seeds := $(wordlist 1,3,$(seeds))
CLEAN_CASES = $(LOGNORMAL) mixed $(HARD_FIELDS) rain

gaussian-network.value = 15 + 3 * g
lognormal-network.value = exp(2 + 0.7 * g)

# Dry for 70% of the time, with a long tail.
rain.space = square
rain.fields = gen-gp $(draw) --kernel matern32 --length 0.3 --map 'max(0, exp(g - 0.5244) - 1)'
rain.sensors = $(mask) --sensors 5x5 --keep 21
rain.default = --lower 0

screening: $(FIGURES)/wild.csv $(FIGURES)/set-aside.csv
	@awk -f pipelines/scripts/columns.awk -v show=clean_crps,training,given_10,given_3_30,case $<
	@echo; awk -f pipelines/scripts/columns.awk -v show=readings,set_aside,case $(word 2,$^)

surveys: | $(PROGRAMS)
	pipelines/scripts/surveys.sh $(if $(TINY),2,100)

$(FIGURES)/wild.csv: $(call runs,default,$(SCREENED),$(screening_seeds),wild.csv) $(SEED_STAMP)
$(FIGURES)/set-aside.csv: $(call runs,default,$(CLEAN_CASES),$(screening_seeds),set-aside.csv) $(SEED_STAMP)

$(RUNS)/%/wild.csv: pipelines/scripts/wild.sh $(SIZE_STAMP) | $(PROGRAMS)
	@mkdir -p $(@D)
	$< $(SNAPSHOTS) $(seed) '$($(case).value)' $(into_target)

$(RUNS)/%/set-aside.csv: $(RUNS)/truth/$$(case)/$$(seed)/readings.nff | $(PROGRAMS)
	@mkdir -p $(@D)
	$(fit) $< --set-aside $(@D)/list.csv >/dev/null
	nff-cat --csv $< | awk 'FNR > 1 { rows[NR == FNR]++ } END { \
	  print "readings,set_aside"; print rows[1] "," rows[0] + 0 }' - $(@D)/list.csv $(into_target)
