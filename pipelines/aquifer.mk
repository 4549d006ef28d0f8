# A made-up aquifer, in metres and seconds. A river holds the head along its west side, no water
# crosses the others, rain recharges it, and two pumps draw on it. k is its transmissivity.
# The case aquifer uses all of one survey, and no-heads only its values of k.
.PHONY: fig-aquifer
aquifer_cases := aquifer no-heads
aquifer_shape := --region data/aquifer-outline.csv --fixed-where 'x<1'
aquifer_flow := $(aquifer_shape) --boundary '400 + y/1000' --source 1e-8 --wells data/aquifer-pumps.csv
aquifer_box := --domain 0:1000,0:800
aquifer_truth = $(RUNS)/truth/aquifer/$(seed)
aquifer_files := $(addprefix data/aquifer-,outline.csv pumps.csv)
aquifer_cells := $(if $(TINY),16,32)
aquifer_grid := $(if $(TINY),17x17,33x33)
aquifer_draws := $(if $(TINY),20,200)

# By linearity, the drawdown of a new well is the rise that it gives alone as a source.
proposed_well = <(printf 'x,y,rate\n562.5,400,0.001\n')
drawdown = pde-mc -q $(aquifer_shape) --source 0 --wells $(proposed_well) | \
  mask-sensors --drop k --at $(proposed_well) | nff-cat --csv

.PRECIOUS: $(addprefix $(RUNS)/%/,aquifer.nff survey.csv survey.nff k.nff)

# The truth is solved on a grid four times as fine as the model's.
$(RUNS)/%/aquifer.nff: $(aquifer_files) $(SIZE_STAMP) | $(PROGRAMS)
	@mkdir -p $(@D)
	gen-gp -n 1 --seed $(seed) $(aquifer_box) --grid $(if $(TINY),33x33,129x129) --kernel matern52 \
	  --sigma 0.8 --length 200 --map '2e-3*exp(g)' | pde-mc $(aquifer_flow) -o $@

# 25 values of k and 40 heads, read to a centimetre, at random places in the aquifer.
$(RUNS)/%/survey.csv: $(RUNS)/%/aquifer.nff | $(PROGRAMS)
	$(mask) $< --field k --at <(mask-sensors $< --drop k) --keep 25 | \
	  $(mask) --field u --moving --sensors 40 --keep 40 --noise 0.01 | nff-cat --csv -o $@

$(RUNS)/%/survey.nff: $$(aquifer_truth)/survey.csv | $(PROGRAMS)
	@mkdir -p $(@D)
	$(if $(filter no-heads,$(case)),mask-sensors --drop u,nff-cat) $< -o $@

$(RUNS)/%/k.nff: $(RUNS)/%/survey.nff | $(PROGRAMS)
	nff-fit -q --pde elliptic $(aquifer_box) --grid $(aquifer_grid) $(aquifer_flow) $< | \
	  nff-sample --seed $(seed) --given $< --field k -n $(aquifer_draws) --grid $(aquifer_grid) \
	  --region data/aquifer-outline.csv -o $@

true_k = mask-sensors $(aquifer_truth)/aquifer.nff --drop u --at $< --keep $$(($$(stats $< | wc -l) - 1))

$(RUNS)/%/k-score.csv: $(RUNS)/%/k.nff | $(PROGRAMS)
	stats $< --score <($(true_k)) -o $@

$(RUNS)/%/k-map.csv: $(RUNS)/%/k.nff | $(PROGRAMS)
	stats $< -o $@

$(RUNS)/%/drawdown.csv: $(RUNS)/%/k.nff | $(PROGRAMS)
	<$< $(drawdown) -o $@

# The true k and its drawdown, on the grid of the draws.
$(RUNS)/%/true-k.csv: $(RUNS)/%/k.nff | $(PROGRAMS)
	$(true_k) | nff-cat --csv -o $@

$(RUNS)/%/true-drawdown.csv: $(RUNS)/%/true-k.csv | $(PROGRAMS)
	<$< $(drawdown) -o $@

$(FIGURES)/fig-aquifer-scores.csv: $(call runs,default,$(aquifer_cases),$(seeds),k-score.csv) \
  $(SEED_STAMP)

$(FIGURES)/fig-aquifer.svg $(FIGURES)/fig-aquifer.png: pipelines/scripts/aquifer.gp $(SEED_STAMP) \
  $(foreach file,k-map.csv drawdown.csv,$(call runs,default,$(aquifer_cases),1,$(file))) \
  $(addprefix $(RUNS)/default/aquifer/1/,true-k.csv true-drawdown.csv) \
  $(RUNS)/truth/aquifer/1/survey.csv
	gnuplot -d -e "runs='$(RUNS)'; cells=$(aquifer_cells); format='$(suffix $@)'" $< $(into_target)

fig-aquifer: $(addprefix $(FIGURES)/fig-aquifer,-scores.csv .svg .png)
	@awk -f pipelines/scripts/columns.awk -v show=case,crps,rmse,cover90,runs $<
