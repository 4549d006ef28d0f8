# Section 4.1.3: the models of the mixed field, given one reading at a random place. It is taken
# from the snapshot after the last one they were trained on.
unseen = $(shell expr $(SNAPSHOTS) + 1)
posterior = $(RUNS)/truth/inference/$(seed)
.PRECIOUS: $(RUNS)/truth/inference/%/reading.csv $(RUNS)/truth/inference/%/exact.csv

$(RUNS)/truth/inference/%/reading.csv: $(SIZE_STAMP) | $(PROGRAMS)
	@mkdir -p $(@D)
	gen-gp -n $(unseen) --shard $(unseen)/$(unseen) --seed $(seed) --map '$(MIXED)' | \
	  $(mask) --sensors 1 --moving | nff-cat --csv -o $@

$(RUNS)/truth/inference/%/exact.csv: $(RUNS)/truth/inference/%/reading.csv | $(PROGRAMS)
	gen-gp -n 3 | stats | $(MIXED_EXACT) -v reading=$< $(into_target)

# Plain Monte Carlo here is as many draws from the exact posterior as there are snapshots.
$(RUNS)/truth/inference/%/summary: $(RUNS)/truth/inference/%/reading.csv | $(PROGRAMS)
	gen-gp -n $(SNAPSHOTS) --seed $(seed) --sigma 0.3 | nff-cat --csv | \
	  $(MIXED_EXACT) -v reading=$< -v seed=$(seed) | stats --partial -o $@

$(call runs,$(MODELS),inference,$(seeds),summary): $(RUNS)/$$(model)/mixed/$$(seed)/model.nff \
  $$(posterior)/reading.csv | $(PROGRAMS)
	@mkdir -p $(@D)
	nff-sample $< -n $(DRAWS) --seed $(seed) --given $(posterior)/reading.csv | stats --partial -o $@

$(call runs,$(MODELS) truth,inference,$(seeds),errors.csv): $$(@D)/summary $$(posterior)/exact.csv
	stats $< --against $(posterior)/exact.csv -o $@

$(eval $(call figure,fig-inference,inference,rows='inference k \"Given one reading\"'; \
  reading='$(RUNS)/truth/inference/1/reading.csv',exact.csv))
$(FIGURES)/fig-inference.svg $(FIGURES)/fig-inference.png: $(RUNS)/truth/inference/1/reading.csv
