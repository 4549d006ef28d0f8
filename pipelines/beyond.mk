# Two problems that the paper does not attempt, for the default model alone.
.PHONY: beyond
beyond_seeds := $(wordlist 1,3,$(seeds))
.INTERMEDIATE: $(call runs,default truth,inverse-2d,0 $(beyond_seeds),summary)

# An inverse problem on the square: 3 sensors on k and 25 on u, in 500 snapshots.
lattice = <(awk 'BEGIN { print "x,y"; for (i = 0; i < 25; i++) print (i % 5 + 1) / 6 "," (int(i / 5) + 1) / 6 }')
inverse-2d.space = square
inverse-2d.fields = gen-gp $(draw) $(if $(is_reference)$(TINY),,-n 500) --sigma 0.5 --length 0.3 \
  --map 'exp(g)' | pde-mc
inverse-2d.sensors = $(mask) --field k --at <(printf 'x,y\n0.25,0.25\n0.75,0.5\n0.4,0.8\n') --keep 3 | \
  $(mask) --field u --at $(lattice) --keep 25
inverse-2d.fit = --pde elliptic --domain 0:1,0:1 --source 1 $(if $(TINY),--grid 9x9)
inverse-2d.exact = awk -f pipelines/scripts/mixture.awk -v sigma=0.5
inverse-2d.reference_draws = $(shell expr $(REFERENCE_DRAWS) / 10)

beyond: $(FIGURES)/inverse-2d.csv $(FIGURES)/heads.csv
	@awk -f pipelines/scripts/columns.awk -v show=case,field,mean_error,std_error $<
	@echo; echo 'k given 7 readings of u, in fresh snapshots of the 1-D inverse problem:'
	@awk -f pipelines/scripts/columns.awk -v show=field,crps,rmse,cover90 $(word 2,$^)

$(FIGURES)/inverse-2d.csv: $(call runs,default,inverse-2d,$(beyond_seeds),errors.csv) $(SEED_STAMP)
$(FIGURES)/heads.csv: $(call runs,default,inverse,$(beyond_seeds),heads.csv) $(SEED_STAMP)

$(RUNS)/%/heads.csv: $(RUNS)/%/model.nff | $(PROGRAMS)
	gen-gp -n $(if $(TINY),5,200) --seed 100$(seed) --map '$(MIXED)' | pde-mc -o $(@D)/fresh.nff
	$(mask) $(@D)/fresh.nff --drop k | $(mask) --sensors 13 --keep 7 | \
	  nff-sample $< --given - --field k -n 200 | \
	  stats --score <(mask-sensors --drop u $(@D)/fresh.nff) -o $@
